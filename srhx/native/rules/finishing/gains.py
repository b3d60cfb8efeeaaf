"""What each live choice of a part can gain over a reference point, found for eight ratios at a time.

The reference is a mean of each group's choices. Let a ratio be ρ there, with the denominator C. A point's
choice in group g changes the numerator by ``Δa_g`` and the denominator by ``Δb_g``. For any *slope* κ >= 0,
call ``p_g = Δa_g - (ρ + κ) Δb_g`` the choice's *residual*, and P their sum. Then exactly

    N/D = ρ + κ (sum of Δb_g) / C + P/D - κ (D - C)² / (C D).

The second term is linear. The third is at most the sum of each ``p_g / D`` at one end of the range that D has
with that choice made. The last, the *bend*, is never positive, and serves in one of two ways:

- It is concave in D. So each choice that by itself forces D away from C may be charged the bend there.
- Or it holds D near C: over all D, the last two terms are at most ``P s(P)``, where
  ``s(P) = 2 / (C + C sqrt(1 - P / (κ C)))``. So 1/D may be clipped to the range that s has in the part.

The slope is fitted to make the residuals small. The slack S gets κ = 0, and is bounded from both sides.
"""

import math

from srhx.native.compiler.kernels import kernel
from srhx.native.compiler.lanes import WIDTH, absolute, if_less, larger, load, root, smaller, spread, store
from srhx.native.rules.finishing.memory import (
    BOTTOM,
    LEAST_SIZE,
    SLACK_TOP,
    TOP,
    Finishing,
    Part,
    table_row,
)

_STEEPEST = 1e3
"""A slope is at most this many times the ratio's size, since the allowance for rounding grows with it."""
_MOST_RESIDUAL = 0.9
"""s(P) is used while P is below this share of κ C. Nearer to 1, its root would magnify the rounding."""
_WORTH_CLIPPING = 0.9
"""The bend is used for clipping if that leaves at most this share of the range of 1/D."""


@kernel
def _start_block(own: Finishing, depth: int, i: int) -> None:
    """Begin the sums of the ratios from i on with the chosen variables."""
    path = own.path
    block = own.block
    store(block.top, 0, load(path.top, (depth, i)))
    store(block.slack_top, 0, load(path.slack_top, (depth, i)))
    store(block.top_size, 0, load(path.top_size, (depth, i)))
    store(block.bottom_size, 0, load(path.bottom_size, (depth, i)))
    store(block.floor, 0, load(own.table.floor, i))
    for sums in (block.centre, block.lower, block.upper, block.cap):
        store(sums, 0, load(path.bottom, (depth, i)))
    for sums in (block.largest, block.covariance, block.variance):
        store(sums, 0, spread(0.0))


@kernel
def _add_group(own: Finishing, part: Part, g: int, i: int) -> None:
    """Add a group to the block's sums, and fill in the steps from its reference to its choices."""
    entries = own.table.entries
    choices = own.choices[part.start :]
    block = own.block
    steps = own.steps
    first = own.starts[g]
    end = own.starts[g + 1]
    offset = table_row(own.table, i, 0)
    top = spread(0.0)
    slack_top = spread(0.0)
    bottom = spread(0.0)
    top_size = spread(0.0)
    least = spread(math.inf)
    most = spread(-math.inf)
    for k in range(first, end):
        row = offset + choices[k].variable
        share = choices[k].share
        top += share * load(entries, (row, TOP))
        slack_top += share * load(entries, (row, SLACK_TOP))
        bottom += share * load(entries, (row, BOTTOM))
        top_size += absolute(load(entries, (row, TOP))) + absolute(load(entries, (row, SLACK_TOP)))
        least = smaller(load(entries, (row, BOTTOM)), least)
        most = larger(load(entries, (row, BOTTOM)), most)

    covariance = load(block.covariance, 0)
    variance = load(block.variance, 0)
    for k in range(first, end):
        row = offset + choices[k].variable
        top_step = load(entries, (row, TOP)) - top
        entry = load(entries, (row, BOTTOM))
        store(steps.slack_top, k * WIDTH, load(entries, (row, SLACK_TOP)) - slack_top)
        store(steps.top, k * WIDTH, top_step)
        store(steps.bottom, k * WIDTH, entry - bottom)
        store(steps.over_least, k * WIDTH, entry - least)
        store(steps.under_most, k * WIDTH, most - entry)
        covariance += top_step * (entry - bottom)
        variance += (entry - bottom) * (entry - bottom)
    store(block.covariance, 0, covariance)
    store(block.variance, 0, variance)

    store(block.top, 0, load(block.top, 0) + top)
    store(block.slack_top, 0, load(block.slack_top, 0) + slack_top)
    store(block.centre, 0, load(block.centre, 0) + bottom)
    store(block.top_size, 0, load(block.top_size, 0) + top_size)
    store(block.bottom_size, 0, load(block.bottom_size, 0) + absolute(least) + absolute(most))
    store(block.lower, 0, load(block.lower, 0) + least)
    store(block.upper, 0, load(block.upper, 0) + most)
    if choices[end - 1].variable == own.table.blank:
        store(block.largest, 0, larger(most, load(block.largest, 0)))
    else:
        store(block.cap, 0, load(block.cap, 0) + most)


@kernel
def _find_levels(own: Finishing, most_filled: int, unit: float) -> None:
    """Fill in the levels and the slopes, make the ranges safe, and add the block to the totals."""
    block = own.block
    totals = own.totals
    floor = load(block.floor, 0)
    top_size = load(block.top_size, 0)
    bottom_size = load(block.bottom_size, 0)
    # A reference that breaks a row may have a denominator under the floor.
    shortfall = larger(floor - load(block.centre, 0), 0.0)
    centre = larger(load(block.centre, 0), floor)
    rounding = unit * bottom_size
    lower = load(block.lower, 0) - rounding
    cap = load(block.cap, 0) + float(most_filled) * load(block.largest, 0) + rounding
    store(block.centre, 0, centre)
    store(block.lower, 0, lower)
    store(block.upper, 0, load(block.upper, 0) + rounding)
    store(block.cap, 0, larger(cap, centre))

    level = load(block.top, 0) / centre
    slack_level = load(block.slack_top, 0) / centre
    fitted = load(block.covariance, 0) / load(block.variance, 0) - level
    slope = smaller(larger(fitted, 0.0), _STEEPEST * top_size / centre)
    store(block.level, 0, level)
    store(block.slack_level, 0, slack_level)
    store(block.slope, 0, slope)

    level_size = absolute(level) + absolute(slack_level) + slope + LEAST_SIZE
    size = top_size + level_size * bottom_size
    over_lower = 1.0 / larger(lower, floor)
    allowance = (level_size * shortfall + unit * size) * over_lower + unit * level_size
    store(totals.level, 0, load(totals.level, 0) + level)
    store(totals.slack_level, 0, load(totals.slack_level, 0) + slack_level)
    store(totals.allowance, 0, load(totals.allowance, 0) + allowance)
    store(totals.size, 0, load(totals.size, 0) + (size + bottom_size) * (1.0 + over_lower))


@kernel
def _find_residuals(own: Finishing, part: Part) -> None:
    """Fill in the residuals, the range of their sum, and the stakes."""
    choices = own.choices[part.start :]
    block = own.block
    steps = own.steps
    rate = load(block.level, 0) + load(block.slope, 0)
    least_sum = spread(0.0)
    most_sum = spread(0.0)
    mean_size = spread(0.0)
    for g in range(part.groups):
        least = spread(0.0)
        most = spread(0.0)
        for k in range(own.starts[g], own.starts[g + 1]):
            residual = load(steps.top, k * WIDTH) - rate * load(steps.bottom, k * WIDTH)
            store(steps.residual, k * WIDTH, residual)
            least = smaller(residual, least)
            most = larger(residual, most)
            mean_size += choices[k].share * absolute(residual)
        least_sum += least
        most_sum += most
    store(block.least_residual, 0, least_sum)
    store(block.most_residual, 0, most_sum)
    store(block.stake, 0, mean_size / load(block.centre, 0))


@kernel
def _use_bend(own: Finishing) -> None:
    """Decide for each ratio whether its bend clips 1/D, or is charged to the choices."""
    block = own.block
    centre = load(block.centre, 0)
    reach = load(block.slope, 0) * centre
    highest = 2.0 / (centre * (1.0 + root(1.0 - load(block.most_residual, 0) / reach)))
    highest = if_less(load(block.most_residual, 0), _MOST_RESIDUAL * reach, highest, math.inf)
    lowest = 2.0 / (centre * (1.0 + root(1.0 - load(block.least_residual, 0) / reach)))
    lowest = if_less(0.0, reach, lowest, 0.0)
    over_lower = 1.0 / larger(load(block.lower, 0), load(block.floor, 0))
    over_upper = 1.0 / smaller(load(block.upper, 0), load(block.cap, 0))
    width = smaller(highest, over_lower) - larger(lowest, over_upper)
    worthwhile = _WORTH_CLIPPING * (over_lower - over_upper)
    store(block.lowest_inverse, 0, if_less(width, worthwhile, lowest, 0.0))
    store(block.highest_inverse, 0, if_less(width, worthwhile, highest, math.inf))
    store(block.is_charged, 0, if_less(width, worthwhile, 0.0, 1.0))


@kernel
def _add_gains(own: Finishing, count: int) -> None:
    """Add the block's terms to the gains of the `count` live choices."""
    block = own.block
    steps = own.steps
    gains = own.gains
    floor = load(block.floor, 0)
    centre = load(block.centre, 0)
    over_centre = 1.0 / centre
    lowest = load(block.lowest_inverse, 0)
    highest = load(block.highest_inverse, 0)
    for at in range(0, count * WIDTH, WIDTH):
        step = load(steps.bottom, at)
        lower = larger(load(block.lower, 0) + load(steps.over_least, at), floor)
        upper = larger(smaller(load(block.upper, 0) - load(steps.under_most, at), load(block.cap, 0)), floor)
        over_lower = 1.0 / lower
        over_upper = 1.0 / upper

        above = larger(lower - centre, 0.0)
        below = larger(centre - upper, 0.0)
        bend = above * over_centre * (above * over_lower) + below * over_centre * (below * over_upper)
        gain = load(block.slope, 0) * (step * over_centre - load(block.is_charged, 0) * bend)
        residual = load(steps.residual, at)
        at_lower = residual * smaller(larger(over_lower, lowest), highest)
        at_upper = residual * smaller(larger(over_upper, lowest), highest)
        store(gains.value, at, load(gains.value, at) + gain + larger(at_lower, at_upper))

        slack_residual = load(steps.slack_top, at) - load(block.slack_level, 0) * step
        slack_at_lower = slack_residual * over_lower
        slack_at_upper = slack_residual * over_upper
        store(gains.most_slack, at, load(gains.most_slack, at) + larger(slack_at_lower, slack_at_upper))
        store(gains.least_slack, at, load(gains.least_slack, at) + smaller(slack_at_lower, slack_at_upper))

        push = load(block.stake, 0) * (step * over_lower)
        store(gains.position, at, load(gains.position, at) + push)
        store(gains.looseness, at, load(gains.looseness, at) + absolute(push) + absolute(at_lower - at_upper))


@kernel
def find_gains(own: Finishing, depth: int, most_filled: int, unit: float) -> None:
    """Fill in the gains and the totals of a part whose groups are listed.

    At most `most_filled` of its optional groups can have a one. `unit` is the relative rounding of its sums.
    """
    part = own.parts[depth]
    gains = own.gains
    totals = own.totals
    count = part.end - part.start
    for sums in (totals.level, totals.slack_level, totals.allowance, totals.size):
        store(sums, 0, spread(0.0))
    for sums in (gains.value, gains.most_slack, gains.least_slack, gains.position, gains.looseness):
        for k in range(count):
            store(sums, k * WIDTH, spread(0.0))
    for i in range(0, own.table.ratios, WIDTH):
        _start_block(own, depth, i)
        for g in range(part.groups):
            _add_group(own, part, g, i)
        _find_levels(own, most_filled, unit)
        _find_residuals(own, part)
        _use_bend(own)
        _add_gains(own, count)

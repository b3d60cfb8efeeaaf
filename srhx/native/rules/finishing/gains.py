"""The bound on a part: what each choice can gain over a reference point.

The reference makes one choice in each group. Let a ratio be ρ there, and let the choice that a point makes in
group g change its numerator by ``Δa_g`` and its denominator by ``Δb_g``. Then exactly

    N/D = ρ + sum over g of (Δa_g - ρ Δb_g) / D.

Each term is at most its value at one end of the range that D has with that choice made. So a sum of ratios
is at most its value at the reference plus a gain for each choice, with an error of second order in the part's
size. One pass bounds L and S from above and S from below, which gives a bound on each mixture of the two.
"""

import math

from srhx.native.compiler.kernels import EPSILON, kernel
from srhx.native.compiler.lanes import (
    WIDTH,
    Lanes,
    absolute,
    any_less,
    larger,
    load,
    smaller,
    spread,
    store,
    total,
)
from srhx.native.compiler.lanes import first as first_lane
from srhx.native.dense import copy, dot, fill
from srhx.native.memory import Node
from srhx.native.rules.finishing.memory import Finishing, Part
from srhx.native.rules.finishing.parts import group_end, may_stay_empty

EMPTY = 0
OPEN = 1
OVERFLOWN = 2
"""What `bound_part` can find."""
_LARGEST_SIZE = 1e290
"""Below this, no sum of the terms overflows."""


@kernel
def best_choice(own: Finishing, first: int, end: int) -> int:
    """The one of these choices that has the most merit."""
    best = first
    for k in range(first + 1, end):
        if own.choices[k].merit > own.choices[best].merit:
            best = k
    return best


@kernel
def _find_span(own: Finishing, first: int, end: int) -> None:
    """Fill in the least and the most that the group with these choices adds to each denominator."""
    for i in range(0, own.table.ratios, WIDTH):
        least = spread(math.inf)
        most = spread(-math.inf)
        for k in range(first, end):
            bottom = load(own.table.bottom, (own.choices[k].variable, i))
            least = smaller(bottom, least)
            most = larger(bottom, most)
        store(own.ratios.least, i, least)
        store(own.ratios.most, i, most)


@kernel
def _add_group(own: Finishing, first: int, end: int) -> None:
    """Add a group to the reference, to the denominators' ranges and to the sizes."""
    table = own.table
    ratios = own.ratios
    reference = own.choices[best_choice(own, first, end)].variable
    is_optional = may_stay_empty(own, end)
    _find_span(own, first, end)
    for i in range(0, table.ratios, WIDTH):
        least = load(ratios.least, i)
        most = load(ratios.most, i)
        top_size = load(ratios.top_size, i)
        for k in range(first, end):
            at = (own.choices[k].variable, i)
            top_size += absolute(load(table.top, at)) + absolute(load(table.slack_top, at))
        store(ratios.top_size, i, top_size)
        store(ratios.bottom_size, i, load(ratios.bottom_size, i) + absolute(least) + absolute(most))
        store(ratios.top, i, load(ratios.top, i) + load(table.top, (reference, i)))
        store(ratios.slack_top, i, load(ratios.slack_top, i) + load(table.slack_top, (reference, i)))
        store(ratios.bottom, i, load(ratios.bottom, i) + load(table.bottom, (reference, i)))
        store(ratios.lower, i, load(ratios.lower, i) + least)
        store(ratios.upper, i, load(ratios.upper, i) + most)
        if is_optional:
            store(ratios.largest, i, larger(most, load(ratios.largest, i)))
        else:
            store(ratios.cap, i, load(ratios.cap, i) + most)


@kernel
def _add_up_groups(own: Finishing, depth: int) -> int:
    """Fill in the reference's sums, the ranges and the sizes. Return the number of groups that need a one."""
    m = own.table.ratios
    path = own.path
    ratios = own.ratios
    part = own.parts[depth]
    copy(path.top[depth], ratios.top, m)
    copy(path.slack_top[depth], ratios.slack_top, m)
    copy(path.top_size[depth], ratios.top_size, m)
    copy(path.bottom_size[depth], ratios.bottom_size, m)
    for sums in (ratios.bottom, ratios.lower, ratios.upper, ratios.cap):
        copy(path.bottom[depth], sums, m)
    fill(ratios.largest, 0.0, m)
    needed = 0
    first = part.start
    while first < part.end:
        end = group_end(own, part, first)
        _add_group(own, first, end)
        needed += not may_stay_empty(own, end)
        first = end
    return needed


@kernel
def _find_levels(own: Finishing, most: int, unit: float) -> tuple[float, float, float]:
    """Fill in the levels, and make the ranges safe where at `most` so many optional groups are filled.

    Return the sums of the levels of L and of S, and an allowance for the rounding of the ratios in either.
    """
    ratios = own.ratios
    levels = spread(0.0)
    slack_levels = spread(0.0)
    allowances = spread(0.0)
    sizes = spread(0.0)
    for i in range(0, own.table.ratios, WIDTH):
        floor = load(own.table.floor, i)
        bottom = load(ratios.bottom, i)
        bottom_size = load(ratios.bottom_size, i)
        rounding = unit * bottom_size
        lower = load(ratios.lower, i) - rounding
        store(ratios.lower, i, lower)
        store(ratios.upper, i, load(ratios.upper, i) + rounding)
        store(ratios.cap, i, load(ratios.cap, i) + float(most) * load(ratios.largest, i) + rounding)

        inverse = 1.0 / larger(bottom, floor)
        level = load(ratios.top, i) * inverse
        slack_level = load(ratios.slack_top, i) * inverse
        store(ratios.level, i, level)
        store(ratios.slack_level, i, slack_level)
        levels += level
        slack_levels += slack_level

        # A reference that breaks a row may have a denominator under the floor, and then leaves a remainder.
        level_size = absolute(level) + absolute(slack_level)
        remainder = level_size * larger(floor - bottom, 0.0)
        size = load(ratios.top_size, i) + level_size * bottom_size
        allowances += (remainder + unit * size) / larger(lower, floor) + unit * level_size
        sizes += size + bottom_size
        store(ratios.stake, i, load(ratios.top_size, i) / larger(bottom_size, floor))
    is_safe = total(sizes) < _LARGEST_SIZE and total(allowances) < unit * _LARGEST_SIZE
    return total(levels), total(slack_levels), total(allowances) if is_safe else math.inf


@kernel
def _find_gain(own: Finishing, part: Part, k: int, reference: int) -> None:
    """Fill in the gains of choice k over the variable `reference`, after `_find_span` of their group."""
    table = own.table
    ratios = own.ratios
    j = own.choices[k].variable
    gains = spread(0.0)
    slack_gains = spread(0.0)
    slack_losses = spread(0.0)
    influences = spread(0.0)
    for i in range(0, table.ratios if j != reference else 0, WIDTH):
        floor = load(table.floor, i)
        bottom = load(table.bottom, (j, i))
        lower = load(ratios.lower, i) + (bottom - load(ratios.least, i))
        upper = smaller(load(ratios.upper, i) + (bottom - load(ratios.most, i)), load(ratios.cap, i))
        over_lower = 1.0 / larger(lower, floor)
        over_upper = 1.0 / larger(upper, floor)
        step = bottom - load(table.bottom, (reference, i))
        change = load(table.top, (j, i)) - load(table.top, (reference, i)) - load(ratios.level, i) * step
        gains += larger(change * over_lower, change * over_upper)
        change = load(table.slack_top, (j, i)) - load(table.slack_top, (reference, i))
        change -= load(ratios.slack_level, i) * step
        slack_gains += larger(change * over_lower, change * over_upper)
        slack_losses -= smaller(change * over_lower, change * over_upper)
        influences += load(ratios.stake, i) * absolute(step) * (over_lower - over_upper)
    mixtures = own.mixtures
    gain = (total(gains) + table.linear[j] - own.choices[k].charge) * load(mixtures.weight, 0)
    gain += (total(slack_gains) + table.slack_linear[j]) * load(mixtures.rise, 0)
    gain += (total(slack_losses) - table.slack_linear[j]) * load(mixtures.fall, 0)
    store(own.gains, (k - part.start, 0), gain)
    own.choices[k].influence = total(influences)


@kernel
def _best_gains(own: Finishing, part: Part, first: int, end: int) -> Lanes:
    """The largest gains of these choices."""
    best = spread(-math.inf)
    for k in range(first, end):
        best = larger(load(own.gains, (k - part.start, 0)), best)
    return best


@kernel
def _rank(own: Finishing, gains: Lanes, length: int) -> None:
    """Sort these gains into places 1 to `length` of the ranking, lane by lane."""
    if any_less(load(own.ranking, (length, 0)), gains):
        for place in range(1, length + 1):
            earlier = load(own.ranking, (place, 0))
            store(own.ranking, (place, 0), larger(earlier, gains))
            gains = smaller(earlier, gains)


@kernel
def _sum_of_gains(own: Finishing, part: Part, least: int, most: int) -> Lanes:
    """Fill in the gains. Return their largest sums with from `least` to `most` optional groups filled."""
    store(own.ranking, (0, 0), spread(math.inf))
    for place in range(1, most + 2):
        store(own.ranking, (place, 0), spread(-math.inf))
    sums = spread(0.0)
    first = part.start
    while first < part.end:
        end = group_end(own, part, first)
        reference = own.choices[best_choice(own, first, end)].variable
        _find_span(own, first, end)
        for k in range(first, end):
            _find_gain(own, part, k, reference)
        if may_stay_empty(own, end):
            empty = _best_gains(own, part, end - 1, end)
            sums += empty
            _rank(own, _best_gains(own, part, first, end - 1) - empty, most + 1)
        else:
            sums += _best_gains(own, part, first, end)
        first = end
    for place in range(1, most + 1):
        ranked = load(own.ranking, (place, 0))
        sums += ranked if place <= least else larger(ranked, 0.0)
    return sums


@kernel
def _drop_hopeless(own: Finishing, part: Part, margins: Lanes, least: int, most: int) -> int:
    """Drop each choice that costs some mixture more than its bound's `margins` over its target."""
    ranking = own.ranking
    # What it costs to make room for one more filled group, and what is won back when one is emptied.
    room = smaller(larger(load(ranking, (most, 0)), 0.0), load(ranking, (least, 0)))
    refund = smaller(larger(load(ranking, (most + 1, 0)), 0.0), load(ranking, (least + 1, 0)))
    kept = part.start
    first = part.start
    while first < part.end:
        end = group_end(own, part, first)
        earlier = kept
        last_variable = end - may_stay_empty(own, end)
        filled = _best_gains(own, part, first, last_variable)
        empty = _best_gains(own, part, last_variable, end)
        for k in range(first, end):
            if k == last_variable:
                losses = larger(filled - empty - refund, 0.0)
            else:
                losses = filled if last_variable == end else larger(filled, empty + room)
                losses -= load(own.gains, (k - part.start, 0))
            if not any_less(margins, losses):
                own.choices[kept] = own.choices[k]
                own.choices[kept].merit = -first_lane(losses)
                kept += 1
        if kept == earlier:
            return EMPTY
        first = end
    part.end = kept
    return OPEN


@kernel
def _outside_ratios(own: Finishing, depth: int) -> tuple[float, float]:
    """The rows' slack at their prices, and the size of all terms outside the ratios."""
    table = own.table
    part = own.parts[depth]
    size = part.linear_size
    if part.start == part.end:
        return 0.0, size
    for k in range(part.start, part.end):
        j = own.choices[k].variable
        size += abs(table.linear[j]) + abs(table.slack_linear[j])
    for r in range(len(table.row_index)):
        size += own.rows.prices[r] * (abs(own.path.excess[depth, r]) + 2 * part.ones + part.end - part.start)
    return -dot(own.rows.prices, own.path.excess[depth], len(table.row_index)), size


@kernel
def _count_groups(own: Finishing, part: Part) -> int:
    groups = 0
    for k in range(part.start, part.end):
        groups += k == part.start or own.choices[k].group != own.choices[k - 1].group
    return groups


@kernel
def bound_part(own: Finishing, node: Node, depth: int, cutoff: float) -> int:
    """Drop the choices of a settled part that leave no feasible point above the cutoff."""
    part = own.parts[depth]
    mixtures = own.mixtures
    needed = _add_up_groups(own, depth)
    least = max(node.head.least - part.ones - needed, 0)
    most = min(node.head.most - part.ones, _count_groups(own, part)) - needed
    if least > most:
        return EMPTY
    unit = EPSILON * (own.table.ratios + len(own.table.row_index) + part.ones + part.end - part.start + 8)
    value, slack, allowance = _find_levels(own, most, unit)
    priced_rows, size = _outside_ratios(own, depth)
    size += abs(cutoff)
    if not (allowance < math.inf and size < _LARGEST_SIZE):
        return OVERFLOWN
    allowance += unit * size
    value += part.linear + priced_rows - cutoff
    slack += part.slack_linear
    margins = _sum_of_gains(own, part, least, most)
    margins += (allowance + value) * load(mixtures.weight, 0)
    margins += (allowance + slack) * load(mixtures.rise, 0)
    margins += (allowance - slack) * load(mixtures.fall, 0)
    if any_less(margins, 0.0):
        return EMPTY
    return _drop_hopeless(own, part, margins, least, most)

"""The bound on a part: the best choice of each group by its gains, for eight mixtures of L and S at once."""

import math

from srhx.native.compiler.kernels import EPSILON, kernel
from srhx.native.compiler.lanes import WIDTH, Lanes, any_less, larger, load, smaller, spread, store, total
from srhx.native.compiler.lanes import first as first_lane
from srhx.native.dense import dot
from srhx.native.memory import Node
from srhx.native.rules.finishing.gains import find_gains
from srhx.native.rules.finishing.memory import Finishing, Part
from srhx.native.rules.finishing.parts import group_end, may_stay_empty

EMPTY = 0
OPEN = 1
OVERFLOWN = 2
"""What `bound_part` can find."""
_LARGEST_SIZE = 1e290
"""Below this, no sum of the terms overflows."""
_PULL = 0.33
"""Each bound moves the reference this share of the way to its best choices, which tightens the next bound."""
_LEAST_SHARE = 1e-9
"""Every choice keeps so much of the reference, so that a group's shares never all vanish."""


@kernel
def _list_groups(own: Finishing, part: Part) -> int:
    """Fill in where the groups start, and make each one's shares add up to 1. Return how many need a one."""
    needed = 0
    part.groups = 0
    first = part.start
    while first < part.end:
        end = group_end(own, part, first)
        whole = 0.0
        for k in range(first, end):
            whole += own.choices[k].share
        for k in range(first, end):
            own.choices[k].share /= whole
        needed += not may_stay_empty(own, end)
        part.groups += 1
        own.starts[part.groups] = end - part.start
        first = end
    return needed


@kernel
def _mix_gains(own: Finishing, part: Part) -> None:
    """Add up each choice's gains over the ratios, with its terms outside them, for each mixture."""
    table = own.table
    gains = own.gains
    mixtures = own.mixtures
    for k in range(part.end - part.start):
        choice = own.choices[part.start + k]
        at = k * WIDTH
        value = total(load(gains.value, at)) + table.linear[choice.variable] - choice.charge
        most_slack = total(load(gains.most_slack, at)) + table.slack_linear[choice.variable]
        least_slack = total(load(gains.least_slack, at)) + table.slack_linear[choice.variable]
        slack = most_slack * load(mixtures.rise, 0) - least_slack * load(mixtures.fall, 0)
        store(gains.mixed, at, value * load(mixtures.weight, 0) + slack)
        choice.looseness = total(load(gains.looseness, at))
        choice.position = total(load(gains.position, at))


@kernel
def _best_gains(own: Finishing, first: int, end: int) -> Lanes:
    """The largest mixed gains of these choices, which are counted from the part's first."""
    best = spread(-math.inf)
    for k in range(first, end):
        best = larger(load(own.gains.mixed, k * WIDTH), best)
    return best


@kernel
def _rank(own: Finishing, gains: Lanes, length: int) -> None:
    """Sort these gains into places 1 to `length` of the ranking, lane by lane."""
    ranking = own.ranking
    if any_less(load(ranking, (length, 0)), gains):
        for place in range(1, length + 1):
            earlier = load(ranking, (place, 0))
            store(ranking, (place, 0), larger(earlier, gains))
            gains = smaller(earlier, gains)


@kernel
def _largest_sums(own: Finishing, part: Part, least: int, most: int) -> Lanes:
    """The largest sums of the mixed gains, with from `least` to `most` optional groups filled."""
    store(own.ranking, (0, 0), spread(math.inf))
    for place in range(1, most + 2):
        store(own.ranking, (place, 0), spread(-math.inf))
    sums = spread(0.0)
    for g in range(part.groups):
        first = own.starts[g]
        end = own.starts[g + 1]
        if may_stay_empty(own, part.start + end):
            empty = _best_gains(own, end - 1, end)
            sums += empty
            _rank(own, _best_gains(own, first, end - 1) - empty, most + 1)
        else:
            sums += _best_gains(own, first, end)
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
    for g in range(part.groups):
        first = own.starts[g]
        end = own.starts[g + 1]
        earlier = kept
        variables_end = end - may_stay_empty(own, part.start + end)
        filled = _best_gains(own, first, variables_end)
        empty = _best_gains(own, variables_end, end)
        to_beat = filled if variables_end == end else larger(filled, empty + room)
        for k in range(first, end):
            if k < variables_end:
                losses = to_beat - load(own.gains.mixed, k * WIDTH)
            else:
                losses = larger(filled - empty - refund, 0.0)
            if not any_less(margins, losses):
                own.choices[kept] = own.choices[part.start + k]
                choice = own.choices[kept]
                is_best = first_lane(losses) <= 0
                choice.share += _PULL * (is_best - choice.share) + _LEAST_SHARE
                kept += 1
        if kept == earlier:
            return EMPTY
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
def bound_part(own: Finishing, node: Node, depth: int, cutoff: float) -> int:
    """Drop the choices of a settled part that leave no feasible point above the cutoff."""
    table = own.table
    part = own.parts[depth]
    totals = own.totals
    mixtures = own.mixtures
    needed = _list_groups(own, part)
    least = max(node.head.least - part.ones - needed, 0)
    most = min(node.head.most - part.ones, part.groups) - needed
    if least > most:
        return EMPTY
    terms = table.ratios + len(table.row_index) + part.ones + 2 * (part.end - part.start)
    unit = EPSILON * (terms + 8)
    find_gains(own, depth, most, unit)
    priced_rows, size = _outside_ratios(own, depth)
    size += abs(cutoff)
    allowance = total(load(totals.allowance, 0)) + unit * size
    if not total(load(totals.size, 0)) + size + allowance < _LARGEST_SIZE:
        return OVERFLOWN
    value = total(load(totals.level, 0)) + part.linear + priced_rows - cutoff
    slack = total(load(totals.slack_level, 0)) + part.slack_linear
    _mix_gains(own, part)
    margins = _largest_sums(own, part, least, most)
    margins += (allowance + value) * load(mixtures.weight, 0)
    margins += (allowance + slack) * load(mixtures.rise, 0)
    margins += (allowance - slack) * load(mixtures.fall, 0)
    if any_less(margins, 0.0):
        return EMPTY
    return _drop_hopeless(own, part, margins, least, most)

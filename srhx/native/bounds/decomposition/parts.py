"""The bound on one part of a ratio's search: some variables chosen, some live, and D between L and U.

For a level μ and a denominator d, ``φ = μ + (N - μ D) / d - prices·x`` is linear in x, so its maximum is a
maximum in each group and a selection among the groups. With ``1/D = t/L + (1 - t)/U``, exactly

    N/D - prices·x = t φ_L + (1 - t) φ_U + t (D/L - 1) (μ_L - μ_U),   and   D/L - 1 <= (1 - t) (U/L - 1).

So the maxima at the two ends bound the part, with an error of second order in its width. The lanes try four
levels at each end at once.
"""

import math

from srhx.base.arrays import Floats
from srhx.native.bounds.decomposition.copies import Copies, Part, Trials
from srhx.native.compiler.kernels import kernel
from srhx.native.compiler.lanes import (
    WIDTH,
    Lanes,
    absolute,
    any_less,
    if_less,
    larger,
    load,
    smaller,
    spread,
    store,
)

_ROUNDS = 2
"""Rounds of levels for a part; two more follow while the best level is an outer one."""
_LEVELS = WIDTH // 2
"""The levels that are tried at each end. The lower end has the first lanes."""
_WIDER = 1.6
_CLOSER = 0.5
"""The levels move further apart while the best is an outer one, and otherwise close in on it."""
_HUGE = 1e290
"""Sums of a few numbers below this cannot overflow."""


@kernel
def _between(at_lower: float, at_upper: float, bulge: float) -> float:
    """The largest ``t at_lower + (1 - t) at_upper + t (1 - t) bulge`` for t from 0 to 1."""
    rise = bulge - abs(at_lower - at_upper)
    top = max(at_lower, at_upper)
    return top + rise * (rise / bulge) / 4 if rise > 0 else top


@kernel
def _lowered(part: Part, low_loss: Lanes, high_loss: Lanes) -> Lanes:
    """`_between` in each lane, for the part's ends less these losses."""
    at_lower = part.at_lower - low_loss
    at_upper = part.at_upper - high_loss
    rise = part.bulge - absolute(at_lower - at_upper)
    return larger(at_lower, at_upper) + if_less(0.0, rise, rise * (rise / part.bulge) * 0.25, 0.0)


@kernel
def _absorb(own: Copies, i: int, part: Part, j: int) -> None:
    """Make j one of the part's chosen variables."""
    a = own.a[i, j]
    b = own.b[i, j]
    price = own.columns.open[j]
    part.top += a
    part.bottom += b
    part.price += price
    part.top_size += abs(a)
    part.bottom_size += abs(b)
    part.price_size += abs(price)
    part.lo -= 1
    part.hi -= 1
    own.exact.path[part.path] = j
    part.path += 1


@kernel
def _drop_misfits(own: Copies, i: int, part: Part, most_rise: float, most_fall: float, unit: float) -> bool:
    """Drop the items that take D too far from its least or its most; False if a group is left short."""
    exact = own.exact
    items = own.exact.items
    kept = part.start
    required = 0
    last = -1
    top_size = 0.0
    bottom_size = 0.0
    price_size = 0.0
    for item in items[part.start : part.start + part.count]:
        j = item >> 1
        is_required = item & 1
        g = own.group[j]
        b = own.b[i, j]
        allowance = unit * abs(b)
        if b - exact.least_b[g] - allowance > most_rise or exact.most_b[g] - b - allowance > most_fall:
            continue
        if is_required or part.hi > part.required:
            items[kept] = item
            kept += 1
            required += is_required and g != last
            last = g
            top_size += abs(own.a[i, j])
            bottom_size += abs(b)
            price_size += abs(own.columns.open[j])
    part.count = kept - part.start
    part.live_top = part.top_size + top_size
    part.live_bottom = part.bottom_size + bottom_size
    part.live_price = part.price_size + price_size
    return required == part.required


@kernel
def tidy(own: Copies, i: int, part: Part, unit: float) -> bool:
    """Choose what is forced, narrow D, and drop what does not fit; False if the part is empty."""
    exact = own.exact
    items = own.exact.items
    b = own.b[i]
    at = part.start
    end = part.start + part.count
    kept = part.start
    groups = 0
    part.required = 0
    # `least` and `most` are what the groups must add to D. The optional ones can add `extra`.
    least = 0.0
    least_size = 0.0
    most = 0.0
    most_size = 0.0
    extra = 0.0
    largest = 0.0
    while at < end:
        first = kept
        is_required = items[at] & 1
        g = own.group[items[at] >> 1]
        # An optional group may add nothing.
        low = math.inf if is_required else 0.0
        high = -math.inf if is_required else 0.0
        while at < end and own.group[items[at] >> 1] == g:
            low = min(low, b[items[at] >> 1])
            high = max(high, b[items[at] >> 1])
            items[kept] = items[at]
            kept += 1
            at += 1
        if is_required and kept == first + 1:
            kept = first
            _absorb(own, i, part, items[first] >> 1)
            continue
        exact.least_b[g] = low
        exact.most_b[g] = high
        groups += 1
        part.required += is_required
        least += low
        least_size += abs(low)
        most_size += abs(high)
        if is_required:
            most += high
        else:
            extra += high
            largest = max(largest, high)
    part.count = kept - part.start
    if max(part.lo, part.required) > min(part.hi, groups):
        return False
    least += part.bottom - unit * (least_size + part.bottom_size)
    most += part.bottom + unit * (most_size + part.bottom_size)
    part.lower = max(part.lower, least)
    part.upper = min(part.upper, most + min(extra, (part.hi - part.required) * largest))
    most_rise = part.upper - least + unit * part.upper
    most_fall = most + extra - part.lower + unit * part.lower
    return part.lower <= part.upper and _drop_misfits(own, i, part, most_rise, most_fall, unit)


@kernel
def _select(ranking: Floats, groups: int, lo: int, hi: int, trials: Trials) -> Lanes:
    """The largest sum of between `lo` and `hi` of the first `groups` rows. It sets room and refund."""
    tops = ranking[groups:]
    count = min(hi, groups)
    for k in range(count + 1):
        store(tops, (k, 0), spread(-math.inf))
    for g in range(groups):
        entry = load(ranking, (g, 0))
        if any_less(load(tops, (count, 0)), entry):
            for k in range(min(count, g) + 1):
                old = load(tops, (k, 0))
                store(tops, (k, 0), larger(old, entry))
                entry = smaller(old, entry)
    sums = spread(0.0)
    room = spread(0.0)
    refund = larger(load(tops, (count, 0)), 0.0)
    for k in range(count):
        sums += load(tops, (k, 0)) if k < lo else larger(load(tops, (k, 0)), 0.0)
    if 0 < hi <= groups:
        room = larger(load(tops, (hi - 1, 0)), 0.0)
    if lo > 0:
        room = if_less(load(tops, (lo - 1, 0)), 0.0, load(tops, (lo - 1, 0)), room)
        refund = if_less(load(tops, (lo, 0)), 0.0, load(tops, (lo, 0)), refund)
    store(trials.room, 0, room)
    store(trials.refund, 0, refund)
    return sums


@kernel
def _count_may_bind(counts: Lanes, groups: int, lo: int, hi: int) -> bool:
    """Whether, at some level, the number of optional groups that gain reaches an end of its range."""
    return (groups > hi and any_less(hi - 0.5, counts)) or (lo > 0 and any_less(counts, lo + 0.5))


@kernel
def _try_levels(own: Copies, i: int, part: Part, unit: float) -> float:
    """Fill in the trials; return inf if their terms overflow, -inf if too few groups are left, or else 0."""
    trials = own.exact.trials
    items = own.exact.items
    ranking = own.exact.ranking
    prices = own.columns.open
    offset = load(trials.offset, 0)
    upper = load(trials.end, 0)
    a = own.a[i]
    b = own.b[i]
    level = if_less(
        upper, 0.5, part.low_level + offset * part.low_step, part.high_level + offset * part.high_step
    )
    factor = if_less(upper, 0.5, 1 / part.lower, 1 / part.upper)
    sizes = (part.live_top + absolute(level) * part.live_bottom) * factor + absolute(level) + part.live_price
    if any_less(0.0, if_less(sizes, _HUGE, 0.0, 1.0)):
        return math.inf
    value = level + (part.top - level * part.bottom) * factor - part.price + unit * sizes
    at = part.start
    end = part.start + part.count
    groups = 0
    gains = spread(0.0)
    counts = spread(0.0)
    while at < end:
        j = items[at] >> 1
        is_required = items[at] & 1
        top = (a[j] - level * b[j]) * factor - prices[j]
        limit = 2 * own.starts[own.group[j] + 1]
        at += 1
        while at < end and items[at] < limit:
            j = items[at] >> 1
            at += 1
            top = larger((a[j] - level * b[j]) * factor - prices[j], top)
        if is_required:
            value += top
        else:
            store(ranking, (groups, 0), top)
            gains += larger(top, 0.0)
            counts += if_less(0.0, top, 1.0, 0.0)
            groups += 1
    lo = part.lo - part.required
    hi = part.hi - part.required
    if groups < lo:
        return -math.inf
    store(trials.room, 0, spread(0.0))
    store(trials.refund, 0, spread(0.0))
    if _count_may_bind(counts, groups, lo, hi):
        gains = _select(ranking, groups, lo, hi, trials)
    store(trials.level, 0, level)
    store(trials.value, 0, value + gains)
    return 0.0


@kernel
def _best_levels(trials: Trials, width: float) -> tuple[int, int]:
    """The lanes of the two levels, one at each end, that together give the least bound."""
    best_low = 0
    best_high = _LEVELS
    least = math.inf
    for low in range(_LEVELS):
        for high in range(_LEVELS, WIDTH):
            bulge = width * (trials.level[low] - trials.level[high])
            score = _between(trials.value[low], trials.value[high], bulge)
            # With this, an end that does not count still improves.
            score += 0.01 * (trials.value[low] + trials.value[high])
            if score < least:
                best_low = low
                best_high = high
                least = score
    return best_low, best_high


@kernel
def _take_levels(part: Part, trials: Trials, low: int, high: int) -> bool:
    """Give the part the levels in these lanes, and its next steps. Return whether either is an outer one."""
    part.low_level = trials.level[low]
    part.at_lower = trials.value[low]
    part.low_room = trials.room[low]
    part.low_refund = trials.refund[low]
    part.high_level = trials.level[high]
    part.at_upper = trials.value[high]
    part.high_room = trials.room[high]
    part.high_refund = trials.refund[high]
    low_is_outer = low == 0 or low == _LEVELS - 1
    high_is_outer = high == _LEVELS or high == WIDTH - 1
    part.low_step *= _WIDER if low_is_outer else _CLOSER
    part.high_step *= _WIDER if high_is_outer else _CLOSER
    return low_is_outer or high_is_outer


@kernel
def bound_part(own: Copies, i: int, part: Part, unit: float, enough: float) -> float:
    """The part's bound, with its levels improved a few times unless it falls to `enough`."""
    trials = own.exact.trials
    width = (part.upper - part.lower) / part.lower * (1 + unit)
    bound = math.inf
    for turn in range(_ROUNDS + 2):
        own.exact.findings.visits += 60 + part.count
        fault = _try_levels(own, i, part, unit)
        if fault != 0:
            return fault
        if not width < _HUGE:
            return math.inf
        low, high = _best_levels(trials, width)
        is_outer = _take_levels(part, trials, low, high)
        part.bulge = width * (part.low_level - part.high_level) * (1 + unit)
        bound = _between(part.at_lower, part.at_upper, part.bulge)
        if bound <= enough or (turn + 1 >= _ROUNDS and not is_outer):
            break
    return bound if bound < math.inf else math.inf


@kernel
def force_items(own: Copies, i: int, part: Part) -> None:
    """Fill in the live items' bounds, after a finite `bound_part`."""
    items = own.exact.items
    live = own.exact.live
    prices = own.columns.open
    a = own.a[i]
    b = own.b[i]
    low_factor = 1 / part.lower
    high_factor = 1 / part.upper
    k = 0
    while k < part.count:
        first = k
        item = items[part.start + k]
        limit = 2 * own.starts[own.group[item >> 1] + 1]
        low_top = -math.inf
        high_top = -math.inf
        while k < part.count and items[part.start + k] < limit:
            j = items[part.start + k] >> 1
            low = (a[j] - part.low_level * b[j]) * low_factor - prices[j]
            live.low_gain[k] = low
            high = (a[j] - part.high_level * b[j]) * high_factor - prices[j]
            live.high_gain[k] = high
            low_top = max(low_top, low)
            high_top = max(high_top, high)
            k += 1
        for t in range(first, k):
            live.low_top[t] = low_top
            live.high_top[t] = high_top
            live.is_required[t] = item & 1
    for k in range(0, part.count, WIDTH):
        low = load(live.low_top, k)
        high = load(live.high_top, k)
        is_required = load(live.is_required, k)
        without = _lowered(part, larger(low - part.low_refund, 0.0), larger(high - part.high_refund, 0.0))
        low = if_less(is_required, 0.5, larger(low, part.low_room), low) - load(live.low_gain, k)
        high = if_less(is_required, 0.5, larger(high, part.high_room), high) - load(live.high_gain, k)
        store(live.chosen, k, _lowered(part, low, high))
        store(live.emptied, k, if_less(is_required, 0.5, without, -math.inf))
    own.exact.findings.visits += 3 * part.count

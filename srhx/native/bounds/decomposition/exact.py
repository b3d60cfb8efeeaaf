"""A safe bound on one ratio less its prices, by a depth-first search that splits D and the groups."""

import math

from srhx.native.bounds.decomposition.copies import Copies, Part
from srhx.native.bounds.decomposition.parts import (
    bound_part,
    force_items,
    tidy,
)
from srhx.native.compiler.kernels import EPSILON, kernel
from srhx.native.compiler.lanes import WIDTH, larger, load, store
from srhx.native.dense import fill
from srhx.native.memory import Memory
from srhx.native.structure.data import Data

_MOST_VISITS = 4_000_000
_VISITS_FOR_EACH = 10_000
"""A search settles for a looser bound after the first number of visits, plus the second for each variable."""
_CYCLES = 12
"""The work of a visit to an item."""
_MANY_DROPPED = 0.4
"""A part that has lost this share of its items is bounded again before it is split."""


@kernel
def _close(own: Copies, i: int, part: Part, bound: float) -> None:
    """Count the part as searched, with this bound on it."""
    exact = own.exact
    findings = own.exact.findings
    held = own.exact.held
    if bound <= findings.best - findings.reach or not (findings.reach > 0 and bound < math.inf):
        findings.rest = max(findings.rest, bound)
        return
    findings.leaves = max(findings.leaves, bound)
    fill(held.absent, bound, own.size.free)
    for j in exact.path[: part.path]:
        held.at_one[j] = max(held.at_one[j], bound)
        held.absent[j] = -math.inf
    if part.count:
        force_items(own, i, part)
    for k in range(part.count):
        j = exact.items[part.start + k] >> 1
        held.at_one[j] = max(held.at_one[j], exact.live.chosen[k])
        if own.starts[own.group[j] + 1] - own.starts[own.group[j]] == 1:
            held.absent[j] = exact.live.emptied[k]
    for j in range(0, own.size.free, WIDTH):
        store(held.at_zero, j, larger(load(held.absent, j), load(held.at_zero, j)))


@kernel
def _found(own: Copies, value: float, size: int) -> None:
    """Keep the first `size` variables of the path in ``own.x``, if their `value` is the best."""
    findings = own.exact.findings
    if value > findings.best:
        # Once the guess has proved far off, a close bound is of no use.
        findings.slack = max(findings.slack, min(0.1 * (value - findings.best), 1e300))
        findings.best = value
        findings.size = size
        for k in range(size):
            own.x[k] = own.exact.path[k]


@kernel
def _try_likeliest(own: Copies, i: int, part: Part) -> None:
    """Try the point that makes, in each group, the choice with the highest bound."""
    items = own.exact.items
    live = own.exact.live
    path = own.exact.path
    size = part.path
    last = -1
    top = part.top
    bottom = part.bottom
    price = part.price
    height = 0.0
    for k in range(part.count):
        if live.chosen[k] > live.emptied[k]:
            j = items[part.start + k] >> 1
            if own.group[j] != last:
                path[size] = j
                size += 1
                last = own.group[j]
                height = live.chosen[k]
            elif live.chosen[k] > height:
                path[size - 1] = j
                height = live.chosen[k]
    for j in path[part.path : size]:
        top += own.a[i, j]
        bottom += own.b[i, j]
        price += own.columns.open[j]
    if part.lo <= size - part.path <= part.hi and bottom >= own.exact.findings.floor:
        _found(own, top / bottom - price, size)


@kernel
def _close_point(own: Copies, i: int, part: Part, unit: float) -> None:
    """Close a part with no live items."""
    ratio = part.top / max(part.bottom, part.lower)
    _found(own, ratio - part.price, part.path)
    sizes = (part.top_size + abs(ratio) * part.bottom_size) / part.lower + part.price_size
    bound = ratio - part.price + 2 * unit * sizes
    _close(own, i, part, bound if abs(bound) < math.inf else math.inf)


@kernel
def _split_score(own: Copies, i: int, part: Part, j: int, bound: float) -> float:
    """How far choosing j moves the denominator; almost nothing if its `bound` cannot beat the best point."""
    findings = own.exact.findings
    score = _step(own, i, j) + 1e-9 * part.upper
    return score * (1.0 if bound > findings.best + findings.slack else 1e-12)


@kernel
def _sift(own: Copies, i: int, part: Part) -> int:
    """Drop the items and the empty choices that fall short. Return the item to split on; -1 if none is left.

    That is the one that moves the denominator most, among those that may beat the best point.
    """
    items = own.exact.items
    live = own.exact.live
    findings = own.exact.findings
    short = findings.best - findings.reach
    kept = part.start
    pick = part.start
    top = -1.0
    k = 0
    short += findings.slack * (findings.reach == 0)
    while k < part.count:
        first = kept
        is_required = items[part.start + k] & 1
        g = own.group[items[part.start + k] >> 1]
        if not is_required and live.emptied[k] <= short:
            is_required = 1
            findings.rest = max(findings.rest, live.emptied[k])
        while k < part.count and own.group[items[part.start + k] >> 1] == g:
            item = items[part.start + k]
            bound = live.chosen[k]
            k += 1
            if bound <= short:
                findings.rest = max(findings.rest, bound)
                continue
            score = _split_score(own, i, part, item >> 1, bound)
            if score > top:
                pick = kept
                top = score
            items[kept] = item | is_required
            kept += 1
        if is_required and kept == first:
            return -1
    part.count = kept - part.start
    return pick


@kernel
def _halve(part: Part, child: Part) -> None:
    """Give the `child` the more promising half of the denominator's range, and the `part` the other."""
    middle = math.sqrt(part.lower) * math.sqrt(part.upper)
    level = (part.low_level + part.high_level) / 2
    step = max(abs(part.low_level - part.high_level) / 4, part.low_step, part.high_step)
    below, above = (child, part) if part.at_lower > part.at_upper else (part, child)
    below.upper = middle
    below.high_level = level
    below.high_step = step
    above.lower = middle
    above.low_level = level
    above.low_step = step


@kernel
def _step(own: Copies, i: int, j: int) -> float:
    """The most that choosing j, and not something else in its group, changes the denominator."""
    g = own.group[j]
    return max(own.b[i, j] - own.exact.least_b[g], own.exact.most_b[g] - own.b[i, j])


@kernel
def _split_group(own: Copies, i: int, part: Part, child: Part, pick: int, near: float) -> None:
    """Make the `child` choose an item whose b is `near` that of `pick`, and take those from the `part`."""
    items = own.exact.items
    j = own.exact.items[pick] >> 1
    kept = part.start
    others = 0
    is_required = items[pick] & 1
    for item in items[part.start : child.start]:
        same = own.group[item >> 1] == own.group[j]
        taken = same and (item >> 1 == j or abs(own.b[i, item >> 1] - own.b[i, j]) < near)
        items[child.start + child.count] = item | taken
        items[kept] = item
        child.count += taken or not same
        kept += not taken
        others += same and not taken
    part.count = kept - part.start
    if is_required and not others:
        part.hi = -1  # The group has nothing left to choose.
    child.low_step = 2 * child.low_step
    child.high_step = 2 * child.high_step


@kernel
def _split(own: Copies, i: int, depth: int, pick: int, bound: float) -> None:
    """Split the part at this depth in two, and put the one to search first above it."""
    exact = own.exact
    items = own.exact.items
    findings = own.exact.findings
    exact.parts[depth + 1] = exact.parts[depth]
    part = exact.parts[depth]
    child = exact.parts[depth + 1]
    step = _step(own, i, items[pick] >> 1)
    width = part.upper - part.lower
    child.start = part.start + part.count
    child.count = 0
    curved = 2 * (bound - max(part.at_lower, part.at_upper)) > bound - findings.best - findings.slack
    wide = curved or width > min(0.5 * part.lower, 2 * step)
    if wide and width > max(0.3 * step, 1e-7 * part.lower):
        for k in range(part.count):
            items[child.start + k] = items[part.start + k]
        child.count = part.count
        _halve(part, child)
    else:
        _split_group(own, i, part, child, pick, step / 2)


@kernel
def _begin(data: Data, memory: Memory, own: Copies, i: int) -> None:
    view = memory.reduced
    part = own.exact.parts[0]
    exact = own.exact
    part.top = view.a0[i]
    part.bottom = view.b0[i]
    part.price = 0.0
    part.price_size = 0.0
    part.top_size = view.a0_size[i]
    part.bottom_size = view.b0_size[i]
    part.lo = own.counts[i, 0]
    part.hi = own.counts[i, 1]
    part.lower = data.floor[i]
    part.upper = math.inf
    part.low_level = own.levels[i, WIDTH // 2]
    part.high_level = part.low_level
    part.low_step = 0.2 * own.spans[i]
    part.high_step = part.low_step
    part.start = 0
    part.count = 0
    part.path = 0
    for j in range(own.size.free):
        exact.items[part.count] = 2 * j + own.needed[i, own.group[j]]
        part.count += own.scale[i, j] > 0
    fill(exact.held.at_one, -math.inf, own.size.free)
    fill(exact.held.at_zero, -math.inf, own.size.free)
    exact.findings.leaves = -math.inf
    exact.findings.rest = -math.inf
    exact.findings.size = -1
    exact.findings.visits = 0
    exact.findings.floor = data.floor[i]


@kernel
def _bound_or_close(memory: Memory, own: Copies, i: int, depth: int, unit: float) -> tuple[bool, float]:
    """Bound the part at this depth. Return whether it stays open, and if so its bound."""
    exact = own.exact
    findings = exact.findings
    part = exact.parts[depth]
    findings.visits += 20 + 3 * part.count
    if not tidy(own, i, part, unit):
        return False, 0.0
    if part.count == 0:
        if part.lo <= 0:
            _close_point(own, i, part, unit)
        return False, 0.0
    enough = findings.best + findings.slack
    aim = enough if findings.reach == 0 else findings.best - findings.reach
    bound = bound_part(own, i, part, unit, aim)
    is_over_budget = findings.visits > _MOST_VISITS + _VISITS_FOR_EACH * own.size.free
    must_end = memory.best.tally.stop or is_over_budget or depth + 2 >= len(exact.parts)
    if bound <= enough or must_end or bound == math.inf:
        _close(own, i, part, bound)
        return False, 0.0
    return True, bound


@kernel
def search(data: Data, memory: Memory, own: Copies, i: int, aims: tuple[float, float, float]) -> float:
    """A value that ratio i less the open prices exceeds at no point of its copy.

    `aims` is (a value that it reaches, the slack allowed above the best point, the reach). If a better point
    is found, it is left in ``own.x``, and its number of ones in ``findings.size``. With a reach above 0, the
    bounds with each variable held are followed down to that far below the best point, but not below
    ``findings.rest``.
    """
    exact = own.exact
    findings = own.exact.findings
    tally = memory.best.tally
    depth = 0
    findings.best, findings.slack, findings.reach = aims
    unit = EPSILON * (own.size.free + memory.reduced.size.ones + 8)
    _begin(data, memory, own, i)
    while depth >= 0:
        is_open, bound = _bound_or_close(memory, own, i, depth, unit)
        if not is_open:
            depth -= 1
            continue
        part = exact.parts[depth]
        force_items(own, i, part)
        _try_likeliest(own, i, part)
        count_before = part.count
        pick = _sift(own, i, part)
        if pick < 0:
            depth -= 1
        elif part.count > (1 - _MANY_DROPPED) * count_before:
            _split(own, i, depth, pick, bound)
            depth += 1
    tally.work += 200.0 + _CYCLES * findings.visits
    return max(findings.leaves, findings.rest)

"""From the centre to a 0/1 point, and from there to one that fills the priced rows well.

Under a budget, a good point differs from the rounded centre in several groups at once, so that what one
change frees another uses. All small sets of the cheapest changes are tried on the objective's tangent plane.
"""

import math

from srhx.native.bounds.decomposition.arranging import best_of_linear
from srhx.native.bounds.decomposition.copies import (
    CHANGES,
    Copies,
)
from srhx.native.bounds.decomposition.starting import charge_rows
from srhx.native.compiler.kernels import kernel
from srhx.native.compiler.lanes import WIDTH, any_less, load, spread, store
from srhx.native.dense import copy, fill
from srhx.native.incumbent import adopt, evaluate
from srhx.native.memory import POLISH, Memory

_LOSS, _GAIN, _OLD, _NEW, _GROUP = range(WIDTH, WIDTH + 5)
"""A row of ``Copies.changes`` starts with what the change adds to the count, to minus the count, and to six
rows; then come these. Row CHANGES is for the point itself."""
_TURNS = 3
"""The tangent plane is exact only at the point, so the search is repeated from the point that it finds."""


@kernel
def _offer(memory: Memory, own: Copies) -> None:
    """Evaluate ``point.x``, and adopt it if it is the best."""
    view = memory.reduced
    point = memory.point
    count = 0.0
    value, violation = evaluate(view, point, len(own.a))
    for j in range(own.size.free):
        count += point.x[j]
    allowed = view.size.lo <= count <= view.size.hi and violation == 0
    if allowed and value > memory.best.tally.value and memory.flags & POLISH:
        adopt(memory.best, memory.node, view, point, value)


@kernel
def _list_change(own: Copies, listed: int, old: int, new: int, level: float) -> int:
    """Keep the change from `old` to `new` among those with the least loss; `free` stands for none."""
    changes = own.changes
    costs = own.columns.costs
    free = own.size.free
    at = listed
    loss = costs[old] - costs[new] + level * (int(old == free) - int(new == free))
    while at > 0 and changes[at - 1, _LOSS] > loss:
        copy(changes[at - 1], changes[at], 2 * WIDTH)
        at -= 1
    changes[at, _LOSS] = loss
    changes[at, _OLD] = old
    changes[at, _NEW] = new
    return min(listed + 1, CHANGES)


@kernel
def _list_changes(memory: Memory, own: Copies) -> int:
    """List the cheapest changes to ``point.x``, which has just been evaluated. Return their number."""
    m = len(own.a)
    free = own.size.free
    point = memory.point
    slopes = own.columns.slopes
    costs = own.columns.costs
    copy(own.columns.linear, slopes, free)
    for i in range(m):
        ratio = point.top[i] / point.bottom[i]
        factor = 1 / point.bottom[i]
        for j in range(0, free, WIDTH):
            store(slopes, j, load(slopes, j) + factor * (load(own.a, (i, j)) - ratio * load(own.b, (i, j))))
    copy(slopes, costs, free)
    charge_rows(own, costs, own.rates.mean_rate)
    level = best_of_linear(memory, own, m, costs)[1]
    listed = 0
    chosen = own.columns.chosen
    slopes[free] = 0.0
    costs[free] = 0.0
    for g in range(own.size.groups):
        old = free
        for j in range(own.starts[g], own.starts[g + 1]):
            chosen[j] = point.x[own.in_view[j]]
            old = j if chosen[j] else old
        for j in range(own.starts[g], own.starts[g + 1]):
            if j != old or not own.needed[m, g]:
                listed = _list_change(own, listed, old, free if j == old else j, level)
    return listed


@kernel
def _fill_in(memory: Memory, own: Copies, listed: int) -> None:
    """Complete the changes, with the first six rows that have a rate or are broken."""
    changes = own.changes
    free = own.size.free
    chosen = own.columns.chosen
    count = 0.0
    lane = 2
    for change in changes[:listed]:
        old = int(change[_OLD])
        new = int(change[_NEW])
        store(change, 0, spread(0.0))
        change[0] = int(old == free) - int(new == free)
        change[1] = -change[0]
        change[_GROUP] = own.group[min(old, new)]
        change[_GAIN] = own.columns.slopes[new] - own.columns.slopes[old]
    for j in range(free):
        count += chosen[j]
    store(changes, (CHANGES, 0), spread(0.0))
    changes[CHANGES, 0] = count - memory.reduced.size.hi
    changes[CHANGES, 1] = memory.reduced.size.lo - count
    for r in range(own.size.rows):
        row = own.rows[r]
        excess = -own.rates.limit[r]
        for j in range(free):
            excess += row[j] * chosen[j]
        if lane < WIDTH and (excess > 0 or own.rates.mean_rate[r] > 0):
            for change in changes[:listed]:
                change[lane] = row[int(change[_NEW])] - row[int(change[_OLD])]
            changes[CHANGES, lane] = excess
            lane += 1


@kernel
def _best_set(own: Copies, listed: int) -> tuple[int, int, int, int]:
    """The up to four changes, in different groups, that gain most and fit. -1 fills the other places."""
    changes = own.changes
    start = load(own.changes, (CHANGES, 0))
    top = -math.inf if any_less(0.0, start) else 0.0
    best = (-1, -1, -1, -1)
    gains = changes[:, _GAIN]
    groups = changes[:, _GROUP]
    # The four loops are written out, and their tests joined by &, because this runs 36,000 times in a call.
    for a in range(listed):
        one = start + load(changes, (a, 0))
        if gains[a] > top and not any_less(0.0, one):
            top = gains[a]
            best = (a, -1, -1, -1)
        for b in range(a):
            two = one + load(changes, (b, 0))
            gain = gains[a] + gains[b]
            if groups[b] == groups[a]:
                continue
            if gain > top and not any_less(0.0, two):
                top = gain
                best = (a, b, -1, -1)
            for c in range(b):
                three = two + load(changes, (c, 0))
                more = gain + gains[c]
                if groups[c] == groups[a] or groups[c] == groups[b]:
                    continue
                if (more > top) & (not any_less(0.0, three)):
                    top = more
                    best = (a, b, c, -1)
                for d in range(c):
                    better = (more + gains[d] > top) & (not any_less(0.0, three + load(changes, (d, 0))))
                    if better and groups[d] not in (groups[a], groups[b], groups[c]):
                        top = more + gains[d]
                        best = (a, b, c, d)
    return best


@kernel
def round_centre(memory: Memory, own: Copies) -> None:
    """Put the 0/1 point nearest the centre in ``point.x``, and offer it."""
    costs = own.columns.costs
    centre = own.columns.centre
    for g in range(own.size.groups):
        empty = 1.0
        for j in range(own.starts[g], own.starts[g + 1]):
            empty -= centre[j]
        for j in range(own.starts[g], own.starts[g + 1]):
            costs[j] = centre[j] - empty
    fill(memory.point.x, 0.0, own.size.free)
    size = best_of_linear(memory, own, len(own.a), costs)[0]
    for j in own.x[:size]:
        memory.point.x[own.in_view[j]] = 1.0
    _offer(memory, own)


@kernel
def fill_rows(memory: Memory, own: Copies) -> None:
    """After `round_centre`, make the best set of changes a few times, and offer each point."""
    for _ in range(_TURNS):
        listed = _list_changes(memory, own)
        _fill_in(memory, own, listed)
        best = _best_set(own, listed)
        memory.best.tally.work += listed**4 / 6 + (len(own.a) + own.size.rows + 30.0) * own.size.free
        if best[0] < 0:
            return
        for k in best:
            if k < 0:
                break
            for column in (_OLD, _NEW):
                j = int(own.changes[k, column])
                if j < own.size.free:
                    memory.point.x[own.in_view[j]] = column == _NEW
        _offer(memory, own)

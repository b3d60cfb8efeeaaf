"""The node as the copies see it, and the best point of a linear function there."""

import math

from srhx.base.arrays import Floats, Ints
from srhx.native.bounds.decomposition.copies import Copies
from srhx.native.compiler.kernels import kernel
from srhx.native.compiler.lanes import WIDTH, spread, store
from srhx.native.memory import FREE, Memory
from srhx.native.selection import kth_largest
from srhx.native.splits import is_wanted


@kernel
def _reorder(source: Floats, places: Ints, free: int, target: Floats) -> None:
    for j in range(free):
        target[j] = source[places[j]]
    store(target, free, spread(0.0))


@kernel
def _list_groups(memory: Memory, own: Copies) -> None:
    """Number the free variables group by group, and note which groups still need a one."""
    layout = own.layout
    state = memory.node.state
    m = len(own.a)
    free = 0
    groups = 0
    listed = -1
    taken = -1
    for j in layout.order:
        group = layout.group_of[j]
        if state[j] == 1:
            taken = group
        elif state[j] == FREE:
            if group != listed:
                own.starts[groups] = free
                groups += 1
                listed = group
            own.index[free] = j
            own.group[free] = groups - 1
            own.in_view[free] = memory.reduced.place[j]
            free += 1
            own.needed[m, groups - 1] = layout.exact[j] or is_wanted(memory.node, j)
        if group == listed == taken:
            own.needed[m, groups - 1] = False
    own.size.free = free
    own.size.groups = groups
    own.starts[groups] = free
    own.size.required = 0
    for g in range(groups):
        own.size.required += own.needed[m, g]
    own.counts[m, 0] = memory.reduced.size.lo
    own.counts[m, 1] = min(memory.reduced.size.hi, groups)


@kernel
def _restrict(memory: Memory, own: Copies, i: int) -> None:
    """Mark ratio i's variables with a scale of 1, and work out what its copy must meet."""
    layout = own.layout
    m = len(own.a)
    everywhere = len(own.layout.touched) == 0
    lo = own.counts[m, 0]
    hi = own.counts[m, 1]
    ones = 0
    for j in range(0, own.size.free + WIDTH, WIDTH):
        store(own.scale, (i, j), spread(0.0))
    for g in range(own.size.groups):
        whole = True
        for j in range(own.starts[g], own.starts[g + 1]):
            touched = everywhere or layout.touched[i, own.index[j]] != 0
            own.scale[i, j] = touched
            whole = whole and touched
        own.needed[i, g] = whole and own.needed[m, g]
        lo -= not whole
    if not everywhere:
        for j in range(len(layout.order)):
            ones += layout.touched[i, j] * (memory.node.state[j] == 1)
        lo = max(lo, layout.counts[i, 0] - ones)
        hi = min(hi, layout.counts[i, 1] - ones)
    own.counts[i, 0] = max(lo, 0)
    own.counts[i, 1] = hi


@kernel
def _list_rows(memory: Memory, own: Copies) -> None:
    """The rows that need rates. The range of sum(x) is one, unless every copy meets it."""
    view = memory.reduced
    free = own.size.free
    rows = 0
    for r in range(view.size.rows):
        if own.layout.priced[view.row_index[r]]:
            _reorder(view.rows[r], own.in_view, free, own.rows[rows])
            own.row_index[rows] = view.row_index[r]
            own.rates.limit[rows] = view.limit[r]
            own.rates.rate[rows] = max(memory.node.prices[view.row_index[r]], 0.0)
            rows += 1
    if len(own.layout.touched):
        for sign in (-1, 1):
            for j in range(free + WIDTH):
                own.rows[rows, j] = sign * (j < free)
            own.row_index[rows] = -1
            own.rates.rate[rows] = 0.0
            own.rates.limit[rows] = view.size.hi if sign > 0 else -view.size.lo
            rows += 1
    own.size.rows = rows


@kernel
def arrange(memory: Memory, own: Copies) -> None:
    """Copy the view in the layout's order."""
    view = memory.reduced
    _list_groups(memory, own)
    _list_rows(memory, own)
    _reorder(view.linear, own.in_view, own.size.free, own.columns.linear)
    for i in range(len(own.a)):
        _reorder(view.a[i], own.in_view, own.size.free, own.a[i])
        _reorder(view.b[i], own.in_view, own.size.free, own.b[i])
        _restrict(memory, own, i)
    memory.best.tally.work += 8.0 * (len(own.a) + own.size.rows) * (own.size.free + 10)


@kernel
def _add_leaders(own: Copies, size: int, optional: int, wanted: int, level: float) -> int:
    """Add to ``own.x`` the leaders above the `level`, and as many at it as are `wanted` in all."""
    tops = own.columns.tops
    end = size + wanted
    for k in range(optional):
        own.x[size] = own.leaders[k]
        size += tops[k] > level
    if size < end:
        for k in range(optional):
            own.x[size] = own.leaders[k]
            size += tops[k] == level and size < end
    return size


@kernel
def best_of_linear(memory: Memory, own: Copies, i: int, costs: Floats) -> tuple[int, float]:
    """List in ``own.x`` the point of copy i with the most `costs`, where -inf bars a variable.

    Return its number of ones, and the cost from which a group that needs no one gets one.
    """
    tops = own.columns.tops
    size = 0
    optional = 0
    positive = 0
    for g in range(own.size.groups):
        leader = own.starts[g]
        top = -math.inf
        for j in range(own.starts[g], own.starts[g + 1]):
            if costs[j] > top:
                leader = j
                top = costs[j]
        if own.needed[i, g]:
            own.x[size] = leader
            size += 1
        else:
            tops[optional] = top
            own.leaders[optional] = leader
            optional += top > -math.inf
            positive += top > 0
    memory.best.tally.work += 50.0 + 3 * own.size.free + 8 * optional
    wanted = min(max(positive, own.counts[i, 0] - size), own.counts[i, 1] - size, optional)
    level = 0.0
    if wanted <= 0:
        return size, level
    if wanted != positive:
        level = kth_largest(tops, optional, wanted, 0.0, memory.point.scratch)
    return _add_leaders(own, size, optional, wanted, level), level

"""Finishing a node that has few points by trying them all."""

import math

from srhx.native.compiler.kernels import kernel
from srhx.native.dense import copy, fill
from srhx.native.heuristics.neighbours import price_flips
from srhx.native.incumbent import adopt, evaluate, list_point
from srhx.native.memory import MOST_COMPLETED, Best, Memory, Node, Path, Point, View, ViewSize


@kernel
def completion_steps(size: ViewSize) -> float:
    """At most how many points `complete` extends: those with fewer than `hi` ones."""
    if size.hi > MOST_COMPLETED:
        return math.inf
    steps = 0.0
    ways = 1.0
    for k in range(size.hi):
        steps += ways
        ways *= (size.free - 1 - k) / (k + 1)
    return steps


@kernel
def _take(best: Best, node: Node, view: View, point: Point, value: float) -> bool:
    """Adopt or list ``point.x``; False if a listing has no room for it."""
    if len(best.listed):
        return list_point(best, node, view, point)
    adopt(best, node, view, point, value)
    return True


@kernel
def _try_last_ones(m: int, memory: Memory, depth: int, first: int) -> bool:
    """Try the path's point with each variable from `first` on added; False if a listing has no room."""
    view = memory.reduced
    point = memory.point
    path = memory.path
    sums = (path.top[depth], path.bottom[depth], path.excess[depth])
    price_flips(view, point, m, first, sums, path.linear[depth])
    for last in range(first, view.size.free):
        if point.values[last] > memory.best.tally.value and point.violations[last] == 0:
            point.x[last] = 1.0
            if not _take(memory.best, memory.node, view, point, point.values[last]):
                return False
            point.x[last] = 0.0
    return True


@kernel
def _extend(m: int, view: View, path: Path, depth: int, j: int) -> None:
    """Choose variable j as the path's next one. Sums only ever grow along a path, so nothing cancels."""
    for i in range(m):
        path.top[depth + 1, i] = path.top[depth, i] + view.a[i, j]
        path.bottom[depth + 1, i] = path.bottom[depth, i] + view.b[i, j]
    for r in range(view.size.rows):
        path.excess[depth + 1, r] = path.excess[depth, r] + view.rows[r, j]
    path.linear[depth + 1] = path.linear[depth] + view.linear[j]
    path.chosen[depth] = j


@kernel
def _begin_path(m: int, memory: Memory) -> bool:
    """Start the path at the point with no free ones, and try that; False if a listing has no room."""
    view = memory.reduced
    size = view.size
    point = memory.point
    path = memory.path
    fill(point.x, 0.0, size.free)
    value, violation = evaluate(view, point, m)
    is_good = size.lo == 0 and violation == 0 and value > memory.best.tally.value
    if is_good and not _take(memory.best, memory.node, view, point, value):
        return False
    copy(point.top, path.top[0], m)
    copy(point.bottom, path.bottom[0], m)
    copy(point.excess, path.excess[0], size.rows)
    path.linear[0] = size.linear
    return True


@kernel
def complete(m: int, memory: Memory) -> bool:
    """Try every point of the node, depth first; False if a listing ran out of room first."""
    view = memory.reduced
    size = view.size
    point = memory.point
    path = memory.path
    if not _begin_path(m, memory):
        return False
    depth = 0
    j = 0
    extended = True
    while size.hi:
        if extended and depth + 1 >= size.lo and not _try_last_ones(m, memory, depth, j):
            return False
        extended = depth + 1 < size.hi and j + max(size.lo - depth, 2) <= size.free
        if extended:
            _extend(m, view, path, depth, j)
            point.x[j] = 1.0
            depth += 1
        elif depth == 0:
            break
        else:
            depth -= 1
            j = path.chosen[depth]
            point.x[j] = 0.0
        j += 1
    return True

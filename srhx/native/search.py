"""The search loop of one worker: take a node, tighten it while that pays, and split it."""

import math
from typing import Any

from srhx.native.branching import branch, split_anyhow, split_for_curvature, split_for_lagrangian
from srhx.native.curvature import curvature_bound
from srhx.native.data import COMPLETION, CURVATURE, ENVELOPE, POLISH, SIGNS, SUBMODULAR, Data
from srhx.native.envelope import build_polygons
from srhx.native.incumbent import hopeless, set_cutoff
from srhx.native.jit import kernel
from srhx.native.lagrange import lagrangian_bound
from srhx.native.leading import bounds_due, judge
from srhx.native.memory import Memory, Pool
from srhx.native.neighbours import complete, completion_steps, polish
from srhx.native.pool import pop
from srhx.native.propagation import gather
from srhx.native.ranges import narrow_denominators
from srhx.native.signs import fix_by_signs

_CLOSED, _AGAIN, _OPEN = range(3)
"""What a step leaves of a node: nothing, so much less that it is worth starting over, or about as much."""
_DIVING = 1e290
_FEW_STEPS = 100
_MANY_FIXED = 0.25
_SHRUNK = 0.8
_POLISHING_SHARE = 0.1


@kernel
def _much_smaller(size: Any) -> bool:
    return size.changes > _MANY_FIXED * size.free or size.width < _SHRUNK


@kernel
def _reduce(data: Data, memory: Memory) -> int:
    """Propagate, and finish the node by enumeration if it has few points."""
    node, view, tally, m = memory.node, memory.reduced, memory.best.tally, len(data.a0)
    size = view.size
    tally.work += 500.0 + 5 * len(node.state) + 2 * (m + len(data.limit)) * (size.free + size.ones + 10)
    if not gather(data, node, view, memory.point):
        return _CLOSED
    steps = completion_steps(size)
    if size.free == 0 or (data.methods & COMPLETION and steps < _FEW_STEPS):
        tally.work += steps * (m + size.rows + 4) * (size.free + 8) / 2
        complete(node, view, memory.best, memory.point, memory.levels)
        return _CLOSED
    split_anyhow(node, view)
    if data.methods & SUBMODULAR:
        return _OPEN
    tally.work += 2 * m * len(node.state)
    return _OPEN if narrow_denominators(data, node, view, memory.point.scratch[0]) else _CLOSED


@kernel
def _lagrangian(data: Data, memory: Memory) -> float:
    """The envelope or the submodular bound; NaN if fixing by signs has made the view too stale for it."""
    node, view, best, point, dual = memory.node, memory.reduced, memory.best, memory.point, memory.dual
    if data.methods & ENVELOPE:
        best.tally.work += len(data.a0) * (3.0 * len(node.state) + 20 * view.size.free + 200)
        if not build_polygons(data, node, view, dual, point.scratch):
            return -math.inf
        if data.methods & SIGNS:
            fix_by_signs(data, node, view, dual, point)
            if view.size.changes > 0.1 * view.size.free:
                return math.nan
    bound = lagrangian_bound(data, memory)
    if best.tally.cutoff < bound < math.inf:
        split_for_lagrangian(data, memory, bound)
    return bound


@kernel
def _bound(data: Data, memory: Memory) -> float:
    """The node's leading bound, or when the other one is due a trial, the better of the two."""
    node, size, tally, m = memory.node, memory.reduced.size, memory.best.tally, len(data.a0)
    methods = bounds_due(data, node, size, tally)
    first = _lagrangian(data, memory) if methods & ~CURVATURE else math.inf
    if not (methods & CURVATURE and first > tally.cutoff):
        return first
    if methods & ENVELOPE and _much_smaller(size):
        return first
    before = tally.work
    second, promise = curvature_bound(data, memory)
    if methods & ENVELOPE:
        judge(node, tally, m, (first, promise), tally.work - before)
    if second < math.inf and (methods == CURVATURE or node.head.leader == CURVATURE):
        split_for_curvature(memory)
    return min(first, second)


@kernel
def _tighten(data: Data, memory: Memory) -> int:
    """Bound the node, fix what the bound allows, and look for a better incumbent near its maximiser."""
    node, view, tally = memory.node, memory.reduced, memory.best.tally
    head, size = node.head, view.size
    bound = _bound(data, memory)
    if math.isnan(bound):
        return _AGAIN
    head.bound, cutoff = min(head.bound, bound), tally.cutoff
    if (
        data.methods & POLISH
        and cutoff < bound < math.inf
        and tally.polishing < _POLISHING_SHARE * tally.work
    ):
        polish(data, node, view, memory.best, memory.point)
    if hopeless(tally, head.bound):
        return _CLOSED
    narrowed = head.most - head.least < 0.5 * (size.hi - size.lo)
    overtaken = tally.cutoff - cutoff > 0.3 * (head.bound - cutoff)
    return _AGAIN if narrowed or overtaken or _much_smaller(size) else _OPEN


@kernel
def advance(data: Data, memory: Memory, pool: Pool, work: float, nodes: int, roomy: int) -> None:
    """Search until the pool is empty or full, or the tally reaches `work` or `nodes`, or is told to stop.

    With more than `roomy` nodes open, or no incumbent, the deepest node is taken instead of the best.
    """
    node, tally = memory.node, memory.best.tally
    if tally.value > -math.inf:
        set_cutoff(tally)
    while 0 != tally.open < len(pool.keys) and tally.work < work and tally.nodes < nodes and not tally.stop:
        if tally.open > 0:
            pop(pool, tally, node)
        else:
            tally.open = 0
        if hopeless(tally, node.head.bound):
            continue
        tally.nodes += 1
        state = _AGAIN
        while state == _AGAIN:
            state = _reduce(data, memory)
            if state == _OPEN and not tally.stop:
                state = _tighten(data, memory)
        if state == _OPEN:
            node.head.wait -= 1
            diving = tally.open > roomy or tally.value == -math.inf
            branch(data, node, pool, tally, _DIVING * (node.head.depth + 1) if diving else node.head.bound)

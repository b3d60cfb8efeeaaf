"""The work at one node: tighten it while that pays."""

import math

from srhx.native.compiler.kernels import kernel
from srhx.native.heuristics.neighbours import polish
from srhx.native.incumbent import hopeless
from srhx.native.memory import COMPLETION, POLISH, Memory
from srhx.native.reductions.completion import complete, completion_steps
from srhx.native.reductions.propagation import gather
from srhx.native.reductions.ranges import narrow_denominators
from srhx.native.splits import PAUSE, split_variable
from srhx.native.structure.data import Data
from srhx.native.tree.leading import Links, bound_node, compute, much_smaller

_CLOSED, _AGAIN, _OPEN = range(3)
"""What a step leaves of a node: nothing, so much less that it is worth starting over, or about as much."""
_FEW_STEPS = 100
"""A node whose enumeration takes fewer steps is cheaper to finish than to bound."""
_POLISHING_SHARE = 0.1
"""The share of the work that may go to polishing points, early in a search."""
_LATE_POLISHING_SHARE = 0.02
_EARLY_WORK = 1e8
"""Polishing gets that share of the work beyond this much, since the contest's heuristics then take over."""
_NARROWED = 0.5
_OVERTAKEN = 0.3
"""A node is bounded again if its range of sum(x) has shrunk below that share, or if a new incumbent has
removed this share of its gap. Either lets the bound fix more."""


@kernel
def _reduce(data: Data, memory: Memory) -> int:
    """Propagate, and finish the node by enumeration if it has few points."""
    node = memory.node
    view = memory.reduced
    tally = memory.best.tally
    m = len(data.a0)
    size = view.size
    tally.work += 500.0 + 5 * len(node.state) + 2 * (m + len(data.limit)) * (size.free + size.ones + 10)
    if not gather(data, node, view):
        return _CLOSED
    steps = completion_steps(size)
    if size.free == 0 or (memory.flags & COMPLETION and steps < _FEW_STEPS):
        tally.work += steps * (m + size.rows + 4) * (size.free + 8) / 2
        if complete(m, memory):
            return _CLOSED
    split_variable(node, view.index[0], 0.5)  # It stands if no bound has a better one.
    tally.work += 2 * len(node.d_lower) * len(node.state)
    return _OPEN if narrow_denominators(memory) else _CLOSED


@kernel
def _tighten(data: Data, memory: Memory, bounds: Links) -> int:
    """Bound the node, fix what the bound allows, and look for a better incumbent near its maximiser."""
    node = memory.node
    view = memory.reduced
    tally = memory.best.tally
    head = node.head
    size = view.size
    bound = bound_node(data, memory, bounds)
    if math.isnan(bound):
        return _AGAIN
    head.bound = min(head.bound, bound)
    cutoff = tally.cutoff
    allowed = min(_POLISHING_SHARE * tally.work, _LATE_POLISHING_SHARE * (tally.work + 4 * _EARLY_WORK))
    if memory.flags & POLISH and cutoff < bound < math.inf and tally.polishing < allowed:
        polish(data, node, view, memory.best, memory.point)
    if hopeless(tally, head.bound):
        return _CLOSED
    if node.split.kind == PAUSE:
        return _OPEN
    narrowed = head.most - head.least < _NARROWED * (size.hi - size.lo)
    overtaken = tally.cutoff - cutoff > _OVERTAKEN * (head.bound - cutoff)
    return _AGAIN if narrowed or overtaken or much_smaller(size) else _OPEN


@kernel
def process(data: Data, memory: Memory, bounds: Links, finishers: Links) -> bool:
    """Tighten the node in hand; True if a part of it is left, to be split as ``node.split`` says."""
    state = _AGAIN
    while state == _AGAIN:
        state = _reduce(data, memory)
        if state == _OPEN and len(bounds) and not memory.best.tally.stop:
            state = _tighten(data, memory, bounds)
            if state != _CLOSED and len(finishers) and compute(data, memory, finishers[0]) == -math.inf:
                state = _CLOSED
    return state == _OPEN

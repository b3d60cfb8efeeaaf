"""Bounding a node: which of a tree's two bounds leads in a subtree, and when the other one gets a trial."""

import math

import numpy as np
from numpy.typing import NDArray

from srhx.native.compiler.kernels import call, kernel
from srhx.native.compiler.records import Record
from srhx.native.memory import Memory, Node, Tally, ViewSize
from srhx.native.structure.data import Data


class Link(Record):
    """How a worker reaches one of its tree's bounds, and what it has spent on it."""

    bound: int
    split: int
    cost: int
    """The addresses of its kernels."""
    own: int
    warm: int
    """The addresses of its structs."""
    work: float
    nodes: int
    last_node: int
    """The tally's count of nodes when it was last computed."""


LINK = np.dtype(Link)
Links = NDArray[np.void]
"""A `Link` for each of a tree's bounds."""

_FIRST = 1
_SECOND = 2
_BOTH = _FIRST | _SECOND
"""A tree's bounds as bits."""
_MANY_RATIOS = 7
"""From this many ratios on, the second bound gets its first trial whatever it costs."""
_EVEN_RATIOS = 10
"""With fewer, splitting denominators closes the first bound's gap so fast that it may lead from behind."""
_TRIAL_SHARE = 0.07
"""The share of all work that may go to trials that the second bound loses."""
_MANY_FIXED = 0.25
_SHRUNK = 0.7
"""A new view pays once that share of its variables is fixed, or the intervals have this share of their
width."""


@kernel
def much_smaller(size: ViewSize) -> bool:
    """Whether the node has shrunk so much since its view was filled that a new view pays."""
    return size.changes > _MANY_FIXED * size.free or size.width < _SHRUNK


@kernel
def _run(data: Data, memory: Memory, link: Link, entry: int) -> float:
    tally = memory.best.tally
    before = tally.work
    result = call(entry, data, memory, link.own, link.warm)
    link.work += tally.work - before
    return result


@kernel
def compute(data: Data, memory: Memory, link: Link) -> float:
    """Call the link's bound, and count the node and the work."""
    nodes = memory.best.tally.nodes
    link.nodes += link.last_node != nodes
    link.last_node = nodes
    return _run(data, memory, link, link.bound)


@kernel
def _due(data: Data, memory: Memory, bounds: Links) -> int:
    """The bounds to compute at the node."""
    head = memory.node.head
    tally = memory.best.tally
    cost = _run(data, memory, bounds[1], bounds[1].cost) if len(bounds) > 1 else math.inf
    if cost == math.inf:
        return _FIRST
    if head.leader == 0 and len(data.a0) >= _MANY_RATIOS:
        return _BOTH
    if head.wait <= 0 and (head.leader == _SECOND or tally.trials + cost < _TRIAL_SHARE * tally.work):
        return _BOTH
    return head.leader or _FIRST


@kernel
def _judge(node: Node, tally: Tally, m: int, values: tuple[float, float], cost: float) -> None:
    """Choose the leader from the two bounds' `values`. A loser waits twice as long."""
    head = node.head
    handicap = min((m / _EVEN_RATIOS) ** 2, 2.0)
    leader = _SECOND if values[1] - tally.cutoff < handicap * (values[0] - tally.cutoff) else _FIRST
    if leader == head.leader == _FIRST:
        tally.trials += cost
    head.patience = 2 * head.patience + 1 if leader == head.leader else 1
    head.leader = leader
    head.wait = head.patience


@kernel
def forget_loser(bounds: Links, node: Node) -> None:
    """Drop the second bound's warm start, which can be large, unless that bound leads."""
    if len(bounds) > 1 and node.head.leader != _SECOND:
        node.used[1] = 0


@kernel
def _second_bound(data: Data, memory: Memory, link: Link, first: float, is_trial: bool) -> float:
    """Compute the second bound, and in a trial compare it with the `first`. The leader splits the node."""
    node = memory.node
    size = memory.reduced.size
    tally = memory.best.tally
    work_before = tally.work
    size.promise = math.nan
    second = compute(data, memory, link)
    if is_trial and not math.isnan(second):
        promise = second if math.isnan(size.promise) else size.promise
        _judge(node, tally, len(data.a0), (first, promise), tally.work - work_before)
    if tally.cutoff < second < math.inf and node.head.leader == _SECOND:
        _run(data, memory, link, link.split)
    return second


@kernel
def bound_node(data: Data, memory: Memory, bounds: Links) -> float:
    """The leading bound, or in a trial the better of the two. The leader also chooses the split."""
    size = memory.reduced.size
    tally = memory.best.tally
    due = _due(data, memory, bounds)
    first = math.inf
    if due & _FIRST:
        first = compute(data, memory, bounds[0])
        if tally.cutoff < first < math.inf:
            _run(data, memory, bounds[0], bounds[0].split)
        if due == _FIRST or not first > tally.cutoff or much_smaller(size):
            return first
    second = _second_bound(data, memory, bounds[1], first, due == _BOTH)
    return first if first < second else second

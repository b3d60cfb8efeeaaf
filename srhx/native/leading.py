"""Which of the envelope and the curvature bound leads in a subtree, and when the other one gets a trial."""

from typing import Any

from srhx.native.data import CURVATURE, ENVELOPE, SUBMODULAR, Data
from srhx.native.jit import kernel
from srhx.native.memory import MOST_QUADRATIC, Node

_MANY_RATIOS = 7
"""From this many ratios on, the curvature bound gets its first trial whatever it costs."""
_EVEN_RATIOS = 10
"""With fewer, splitting denominators closes the envelope's gap so fast that it may lead from further off."""
_TRIAL_SHARE = 0.07
"""The share of all work that may go to trials that the curvature bound loses."""


@kernel
def bounds_due(data: Data, node: Node, size: Any, tally: Any) -> int:
    """The bounds to compute at the node, as flags."""
    head, m, methods = node.head, len(data.a0), data.methods & (ENVELOPE | CURVATURE | SUBMODULAR)
    if size.free > MOST_QUADRATIC:
        return methods & ~CURVATURE
    if methods != ENVELOPE | CURVATURE or (head.leader == 0 and m >= _MANY_RATIOS):
        return methods
    cost = size.free**2 * (size.free / 15 + m / 7 + 20)
    if head.wait <= 0 and (head.leader == CURVATURE or tally.trials + cost < _TRIAL_SHARE * tally.work):
        return methods
    return head.leader or ENVELOPE


@kernel
def judge(node: Node, tally: Any, m: int, bounds: Any, cost: float) -> None:
    """Choose the leader from the envelope's and the curvature's `bounds`. A loser waits twice as long."""
    head, handicap = node.head, min((m / _EVEN_RATIOS) ** 2, 2.0)
    leader = CURVATURE if bounds[1] - tally.cutoff < handicap * (bounds[0] - tally.cutoff) else ENVELOPE
    if leader == head.leader == ENVELOPE:
        tally.trials += cost
    head.patience = 2 * head.patience + 1 if leader == head.leader else 1
    head.leader, head.wait = leader, head.patience

"""Points of the view: their value, and their comparison with the incumbent."""

from typing import Any

from srhx.native.dense import dot, multiply
from srhx.native.jit import kernel
from srhx.native.memory import Best, Node, Point, View

LEAST_GAP = 1e-11
"""A smaller relative gap is within the bounds' allowance for rounding, and could not be closed."""


@kernel
def hopeless(tally: Any, bound: float) -> bool:
    """Whether a part with this bound may be discarded, which the caller then does. NaN never may."""
    if not bound <= tally.cutoff:
        return False
    tally.discarded = max(tally.discarded, bound)
    return True


@kernel
def set_cutoff(tally: Any) -> None:
    """Raise the cutoff to match the incumbent's value."""
    # Part of the gap is held back: a value whose denominator nearly cancels depends on the order of sums.
    allowed = max(0.9 * max(tally.gap, LEAST_GAP) * abs(tally.value), tally.tolerance)
    if tally.value + allowed > tally.cutoff:
        tally.cutoff = tally.value + allowed


@kernel
def evaluate(view: View, point: Point, m: int) -> tuple[float, float]:
    """Fill in the sums of ``point.x``; return its value and by how much it breaks the rows."""
    size = view.size
    multiply(view.a, point.x, view.a0, point.top, m, size.free)
    multiply(view.b, point.x, view.b0, point.bottom, m, size.free)
    value, violation = size.linear + dot(view.linear, point.x, size.free), 0.0
    for i in range(m):
        value += point.top[i] / point.bottom[i]
    for r in range(size.rows):
        point.excess[r] = dot(view.rows[r], point.x, size.free) - view.limit[r]
        violation += max(point.excess[r], 0.0)
    return value, violation


@kernel
def adopt(best: Best, node: Node, view: View, point: Point, value: float) -> None:
    """Make the feasible ``point.x`` the incumbent."""
    for j in range(len(best.x)):
        best.x[j] = node.state[j] if view.place[j] < 0 else point.x[view.place[j]] > 0.5
    best.tally.value = value
    set_cutoff(best.tally)

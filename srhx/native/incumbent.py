"""Points of the view: their value, and their comparison with the incumbent."""

import math

import numpy as np
from numpy.typing import NDArray

from srhx.native.compiler.kernels import kernel
from srhx.native.compiler.lanes import WIDTH, absolute, load, spread, total
from srhx.native.dense import dot, multiply
from srhx.native.memory import Best, Node, Point, Tally, View

_LEAST_GAP = 5e-12
"""A smaller relative gap is within the bounds' allowance for rounding, and could not be closed."""
_RESOLUTION = 1e-12
"""Values that differ by this share of their terms' sizes count as equal, even if the terms cancel."""
_JUDGING = 3000.0
"""The rough cycles that Python spends on a listed point."""
_HASH_FACTOR = 0x5851F42D4C957F2D
"""A large odd number, which carries each variable's number into the high bits."""


@kernel
def hopeless(tally: Tally, bound: float) -> bool:
    """Whether a part with this bound may be discarded, which the caller then does. NaN never may."""
    if not bound <= tally.cutoff:
        return False
    tally.discarded = max(tally.discarded, bound)
    return True


@kernel
def cutoff_for(value: float, size: float, gap: float) -> float:
    """The bound that counts as no better than a point of this value and size. Python may call it too."""
    # Part of the gap is held back: a value whose denominator nearly cancels depends on the order of sums.
    return value + max(0.9 * gap, _LEAST_GAP) * abs(value) + _RESOLUTION * size


@kernel
def evaluate(view: View, point: Point, m: int) -> tuple[float, float]:
    """Fill in the sums of ``point.x``; return its value and by how much it breaks the rows."""
    size = view.size
    multiply(view.a, point.x, view.a0, point.top, m, size.free)
    multiply(view.b, point.x, view.b0, point.bottom, m, size.free)
    value = size.linear + dot(view.linear, point.x, size.free)
    violation = 0.0
    for i in range(m):
        value += point.top[i] / point.bottom[i]
    for r in range(size.rows):
        point.excess[r] = dot(view.rows[r], point.x, size.free) - view.limit[r]
        violation += max(point.excess[r], 0.0)
    return value, violation


@kernel
def _write_out(node: Node, view: View, point: Point, x: NDArray[np.int8]) -> None:
    """Put ``point.x`` and the node's fixed variables together as a point of the whole problem."""
    for j in range(len(x)):
        x[j] = node.state[j] if view.place[j] < 0 else point.x[view.place[j]] > 0.5


@kernel
def is_listing_due(best: Best) -> bool:
    """Whether a listing's room is half full, so that the search should return for it to be emptied."""
    return 0 < len(best.listed) <= 2 * best.tally.listed


@kernel
def list_point(best: Best, node: Node, view: View, point: Point) -> bool:
    """Add the feasible ``point.x`` to a listing; False if there is no room.

    The last place is kept for a node that is a single point, because that cannot be split instead.
    """
    tally = best.tally
    room = len(best.listed) if view.size.free == 0 else len(best.listed) - 1
    if tally.listed >= room:
        return False
    _write_out(node, view, point, best.listed[tally.listed])
    tally.listed += 1
    tally.work += _JUDGING + len(best.x)
    return True


@kernel
def _list_if_new(best: Best, node: Node, view: View, point: Point) -> None:
    """List a point that was met by chance, unless it seems to have been listed lately.

    That lets the caller raise the threshold early. A point left out here is listed when its node is finished.
    """
    if is_listing_due(best):
        return
    _write_out(node, view, point, best.x)
    code = 1
    for j in range(len(best.x)):
        if best.x[j]:
            code = (code + j) * _HASH_FACTOR
    slot = (code >> 32) % len(best.recent)
    if best.recent[slot] != code:
        best.recent[slot] = code
        list_point(best, node, view, point)


@kernel
def adopt(best: Best, node: Node, view: View, point: Point, value: float) -> None:
    """Make the feasible ``point.x`` the incumbent. In a listing, the value and the cutoff do not change."""
    if len(best.listed):
        _list_if_new(best, node, view, point)
        return
    _write_out(node, view, point, best.x)
    size = view.size.linear_size
    for j in range(view.size.free):
        size += abs(view.linear[j]) * point.x[j]
    for i in range(view.a.shape[0]):
        tops = spread(0.0)
        bottoms = spread(0.0)
        for j in range(0, view.size.free, WIDTH):
            tops += absolute(load(view.a, (i, j))) * load(point.x, j)
            bottoms += load(view.b, (i, j)) * load(point.x, j)
        size += (view.a0_size[i] + total(tops)) / (view.b0[i] + total(bottoms))
    best.tally.value = value
    best.tally.cutoff = cutoff_for(value, size if 0 < size < math.inf else 0.0, best.tally.gap)

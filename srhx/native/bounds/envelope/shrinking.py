"""Narrowing the denominators' intervals to what a point that beats the cutoff can reach.

Such a point has ``constant + costs @ x > cutoff``. So for any weight w >= 0, ``b @ x`` is at most the largest
``b @ x + w (constant + costs @ x - cutoff)`` over the node, which a selection finds.
"""

import math

from srhx.base.arrays import Floats
from srhx.native.bounds.envelope.polygons import Envelope
from srhx.native.compiler.kernels import EPSILON, kernel
from srhx.native.compiler.lanes import WIDTH, load, store
from srhx.native.dense import dot
from srhx.native.incumbent import hopeless
from srhx.native.memory import Memory
from srhx.native.selection import largest_sum

Terms = tuple[float, float, float, float]
"""The linear bound's constant less the cutoff, its gap, its selection's level, and the size of its terms."""


@kernel
def _reach(
    memory: Memory, own: Envelope, i: int, side: float, limit: float, costs: Floats, terms: Terms
) -> float:
    """Lower the `limit` on ``side`` times denominator i. `terms` describes the linear bound."""
    surplus, gap, level, magnitude = terms
    view = memory.reduced
    point = memory.point
    size = view.size
    head = memory.node.head
    b = view.b[i]
    mixed = own.columns.mixed
    middle = side * (view.b0[i] + dot(b, point.x, size.free))
    unit = EPSILON * (size.free + size.ones + 4)
    # The reach grows about as the square root of the gap, which suggests this weight.
    weight = abs(limit - middle) / (2 * gap)
    for j in range(0, size.free, WIDTH):
        store(mixed, j, side * load(b, j) + weight * load(costs, j))
    memory.best.tally.work += 100 + 6 * size.free
    lo = head.least - size.ones
    hi = head.most - size.ones
    reach = largest_sum(mixed, size.free, lo, hi, weight * level, point.scratch)[0]
    reach += side * view.b0[i] + weight * surplus
    reach += unit * (own.ratios.b_size[i] + weight * magnitude)
    return reach if -math.inf < reach < limit else limit


@kernel
def shrink_intervals(memory: Memory, own: Envelope, constant: float, costs: Floats, bound: float) -> float:
    """Narrow the intervals, given the linear function behind `bound` and its maximiser in ``point.x``.

    Return the mean share of their width that is left.
    """
    node = memory.node
    size = memory.reduced.size
    tally = memory.best.tally
    m = len(memory.node.d_lower)
    magnitude = abs(constant) + abs(tally.cutoff)
    left = 0.0
    for j in range(size.free):
        magnitude += abs(costs[j])
    level = largest_sum(costs, size.free, size.lo, size.hi, 0.0, memory.point.scratch)[1]
    terms = (constant - tally.cutoff, bound - tally.cutoff, level, magnitude)
    hopeless(tally, tally.cutoff)
    for i in range(m):
        lower = node.d_lower[i]
        upper = node.d_upper[i]
        node.d_lower[i] = -_reach(memory, own, i, -1.0, -lower, costs, terms)
        node.d_upper[i] = _reach(memory, own, i, 1.0, upper, costs, terms)
        left += (node.d_upper[i] - node.d_lower[i]) / (upper - lower) if upper > lower else 1.0
    return left / m

"""Bounds that hold whatever errors the simplex method made.

For any prices y of the rows, ``cost @ z = (cost - y @ matrix) @ z`` at every solution z, and each term of
that has a largest value within its variable's limits. With no cost, a sum below 0 shows that there is no z.
"""

import math

from srhx.native.bounds.linear.basis import add_row
from srhx.native.bounds.linear.program import Simplex
from srhx.native.bounds.linear.simplex import INFEASIBLE
from srhx.native.compiler.kernels import EPSILON, kernel
from srhx.native.compiler.lanes import WIDTH, absolute, larger, load, spread, store, total


@kernel
def _largest(lp: Simplex, ray: float) -> float:
    """The bound from the basis's prices or, if `ray` is 1 or -1, from that times the leaving row."""
    matrix = lp.matrix
    slopes = lp.slopes
    errors = lp.errors
    p = lp.state.leaving
    width = matrix.width
    size = matrix.width + matrix.height
    weight = 1 - abs(ray)
    for j in range(0, size, WIDTH):
        store(slopes, j, weight * load(lp.cost, j))
        store(errors, j, absolute(load(slopes, j)))
    for r in range(matrix.height):
        if ray:
            price = ray * (lp.inverse[lp.slot[r], p] if lp.slot[r] >= 0 else lp.basic[p] == width + r)
        else:
            price = lp.reduced[width + r] if lp.slot[r] >= 0 else 0.0
        if price:
            lp.state.work += 2 * add_row(matrix, matrix.entries, r, price, slopes)
            add_row(matrix, matrix.sizes, r, abs(price), errors)
            slopes[width + r] = price
    sums = spread(0.0)
    sizes = spread(0.0)
    for j in range(0, size, WIDTH):
        error = EPSILON * (lp.state.tight + 4) * load(errors, j) + 1e-300
        low = load(lp.lower, j)
        high = load(lp.upper, j)
        cost = load(slopes, j)
        terms = larger(cost * low + error * absolute(low), cost * high + error * absolute(high))
        # The last product is NaN if an overflow has spoilt the numbers, which the maximum could hide.
        sums += terms
        sizes = sizes + absolute(terms) + 0.0 * (error * (high - low))
        store(errors, j, error)
    lp.state.work += size + 5 * matrix.height
    return total(sums) + EPSILON * (size // WIDTH + 8) * total(sizes)


@kernel
def certify(lp: Simplex, status: int) -> float:
    """A bound on the program after a solve: -inf if it has no solution, and inf if nothing is known.

    If it is finite, variable j's term has the slope ``slopes[j]``, within ``errors[j]``.
    """
    p = lp.state.leaving
    if status == INFEASIBLE and -math.inf < _largest(lp, 1.0 if lp.level[p] > lp.ceiling[p] else -1.0) < 0:
        return -math.inf
    bound = _largest(lp, 0.0)
    return bound if abs(bound) < math.inf else math.inf

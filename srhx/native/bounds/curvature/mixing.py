"""Choosing the diagonal that makes a quadratic function of 0/1 variables concave at least cost.

The best diagonal solves a semidefinite program. This finds a close one by the mixing method: each variable
is a vector v on the sphere ``|v|² = v[0]``, turned in its turn towards its gradient, whose length is the
variable's entry. Nothing here needs to be exact, because the result is certified afterwards.
"""

import math

from srhx.base.arrays import Floats
from srhx.native.bounds.curvature.quadratic import Prices, Quadratic
from srhx.native.chance import Chance, draw_fraction
from srhx.native.compiler.kernels import kernel
from srhx.native.compiler.lanes import WIDTH, first, load, spread, store, total
from srhx.native.dense import dot, fill, multiply
from srhx.native.memory import Memory, View, Warm
from srhx.native.selection import kth_largest

KEPT_SIZE = 1 + WIDTH
"""The warm start holds each free variable's number, and then its vector."""

_SWEEPS = 12
"""The children go on from the node's vectors, so a node need not converge."""
_STIFFNESS = 3.0
"""The first weight of the constraints' penalties, in multiples of a variable's typical coupling."""
_SETTLED = 0.03
"""Sweeps end once the estimate moves by less than this share of its distance from the cutoff."""
_MISCOUNT = 0.4
"""The vectors may miss the count of ones by this much. While they miss it by more, the penalties double."""


@kernel
def _sweep(view: View, own: Quadratic, count: float, stiffness: float, prices: Prices) -> tuple[float, float]:
    """Turn every vector once; return an estimate of the program's value, and how far the count is off.

    The constraints carry multipliers, and quadratic penalties of the given `stiffness`.
    """
    free = view.size.free
    form = own.form
    vectors = own.vectors
    columns = own.columns
    multiplier = load(prices.level, 0)
    axis = load(prices.axis, 0)
    rates = prices.rates
    excess = prices.excess
    residual = -count * axis
    value = 0.0
    for j in range(free):
        residual += load(vectors, (j, 0))
    for j in range(free):
        row = form[j]
        old = load(vectors, (j, 0))
        cost = columns.cost[j]
        store(vectors, (j, 0), spread(0.0))
        s0 = s1 = s2 = s3 = spread(0.0)
        for k in range(0, free, 4):
            s0 += row[k] * load(vectors, (k, 0))
            s1 += row[k + 1] * load(vectors, (k + 1, 0))
            s2 += row[k + 2] * load(vectors, (k + 2, 0))
            s3 += row[k + 3] * load(vectors, (k + 3, 0))
        coupling = s0 + s1 + (s2 + s3)
        residual -= old
        charge = stiffness
        for r in range(view.size.rows):
            entry = view.rows[r, j]
            charge += entry * max(rates[r] + stiffness * (excess[r] + entry * (0.5 - first(old))), 0.0)
        pull = (cost - charge) * axis - multiplier + 2.0 * (coupling - stiffness * residual)
        length = math.sqrt(total(pull * pull)) + 1e-300
        new = 0.5 * axis + (0.5 / length) * pull
        store(vectors, (j, 0), new)
        columns.pull[j] = length
        residual += new
        value += cost * first(new) + total(new * coupling)
        for r in range(view.size.rows):
            excess[r] += view.rows[r, j] * first(new - old)
    multiplier += stiffness * residual
    store(prices.level, 0, multiplier)
    for r in range(view.size.rows):
        rates[r] = max(rates[r] + 0.5 * stiffness * excess[r], 0.0)
        value -= rates[r] * excess[r]
    return value - total(multiplier * residual), abs(first(residual))


@kernel
def _start(memory: Memory, own: Quadratic, count: int) -> tuple[float, float]:
    """Set the costs and the first multipliers; return the function's constant, and a stiffness to suit it."""
    view = memory.reduced
    point = memory.point
    prices = own.prices
    free = view.size.free
    form = own.form
    columns = own.columns
    centre = columns.centre
    bent = columns.bent
    merit = columns.merit
    fill(bent, 0.0, free)
    multiply(form, centre, bent, bent, free, free)
    coupling = 0.0
    scatter = 0.0
    for j in range(free):
        cost = columns.gradient[j] + view.linear[j] + form[j, j]
        merit[j] = cost - 2 * form[j, j] * centre[j]
        columns.cost[j] = cost - 2 * bent[j]
        coupling += dot(form[j], form[j], free) - form[j, j] ** 2 - (free % WIDTH > 0) * form[j, free] ** 2
    for r in range(view.size.rows):
        prices.rates[r] = memory.node.prices[view.row_index[r]]
        prices.excess[r] = -view.limit[r]
        for j in range(free):
            prices.excess[r] += view.rows[r, j] * own.vectors[j, 0]
            merit[j] -= prices.rates[r] * view.rows[r, j]
    level = kth_largest(merit, free, max(count, 1), 0.0, point.scratch)
    level = (level + kth_largest(merit, free, min(count + 1, free), level, point.scratch)) / 2
    for j in range(free):
        scatter += abs(merit[j] - level) / free
    store(prices.level, 0, spread(0.0))
    store(prices.axis, 0, spread(0.0))
    prices.level[0] = level
    prices.axis[0] = 1.0
    constant = view.size.linear + dot(bent, centre, free) - dot(columns.gradient, centre, free)
    return constant, _STIFFNESS * (math.sqrt(max(coupling, 0.0)) + scatter) / free


@kernel
def _keep_vectors(view: View, own: Quadratic, warm: Warm, usable: bool) -> None:
    for j in range(view.size.free):
        warm.values[KEPT_SIZE * j] = view.index[j]
        store(warm.values, KEPT_SIZE * j + 1, load(own.vectors, (j, 0)) if usable else spread(0.0))
    warm.size.used = KEPT_SIZE * view.size.free * usable


@kernel
def mix(memory: Memory, own: Quadratic, warm: Warm, value: float, count: int) -> tuple[float, float, float]:
    """Run the method for `count` ones, given the ratios' `value` at the centre. The node keeps the vectors.

    Return the estimate of the bound, its last change, and the stiffness.
    """
    view = memory.reduced
    tally = memory.best.tally
    constant, stiffness = _start(memory, own, count)
    free = view.size.free
    stiffness += 1e-14 * abs(value + constant)
    estimate = math.inf
    change = math.inf
    miscount = math.inf
    earlier = math.inf
    for turn in range(_SWEEPS):
        tally.work += free * (free + 100.0 + 6 * view.size.rows)
        if turn and miscount > max(_MISCOUNT, 0.7 * earlier):
            stiffness *= 2
        before = estimate
        earlier = miscount
        estimate, miscount = _sweep(view, own, float(count), stiffness, own.prices)
        estimate += value + constant
        change = max(abs(estimate - before), change / 3 if turn > 1 else 0.0)
        is_settled = miscount < _MISCOUNT and change < _SETTLED * abs(estimate - tally.cutoff)
        if tally.stop or (turn > 1 and is_settled):
            break
    _keep_vectors(view, own, warm, abs(estimate) < math.inf)
    return estimate, change, stiffness


@kernel
def embed(vectors: Floats, j: int, fraction: float, fresh: bool, chance: Chance) -> None:
    """Give vector j the first entry `fraction`, keeping its direction, or drawing one if `fresh`."""
    length = 1e-300
    for k in range(1, WIDTH):
        noise = draw_fraction(chance) - 0.5
        vectors[j, k] = noise if fresh else vectors[j, k] + 0.01 * noise
        length += vectors[j, k] ** 2
    store(vectors, (j, 0), load(vectors, (j, 0)) * math.sqrt(fraction * (1 - fraction) / length))
    vectors[j, 0] = fraction

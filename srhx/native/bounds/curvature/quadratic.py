"""A quadratic function above the objective, built around a fractional point.

A ratio does not change when its constant and all the variables are scaled alike. So count the constant as
`mass` variables, and scale a point with q ones by ``t = (mass + q^) / (mass + q)``, where x^ has q^.
Then ``d = t x - x^`` and ``d0 = t - 1`` satisfy ``sum(d) + mass d0 = 0``, whatever q is, and exactly

    r(x) = r^ + P / D^ - P E / (D^ t D(x)),   P = (a - r^ b)·(d, d0),   E = b·(d, d0).

The columns in P and E may be centred, and ``-P E`` is a difference of two squares, each bounded by
the range of ``t D(x)``. The squares of different ratios largely cancel in their sum.
"""

import math
from dataclasses import dataclass

from srhx.base.arrays import Floats
from srhx.native.chance import Chance, new_chance
from srhx.native.compiler.kernels import kernel
from srhx.native.compiler.lanes import WIDTH, absolute, load, spread, store, total
from srhx.native.compiler.structs import Struct, Vectors, floats, padded
from srhx.native.dense import dot, fill, subtract_block
from srhx.native.memory import Memory, View
from srhx.native.reductions.ranges import denominator_range
from srhx.native.structure.data import Data, Survey

MOST_FREE = 2500
"""The bound, whose cost is cubic, waits until a node has at most this many free variables."""
CHUNK = 64
"""The form is built from this many ratios at a time."""


@dataclass(frozen=True)
class Columns(Vectors):
    """Each vector has an entry for each free variable."""

    real: Floats
    """1 at the free variables, and 0 in the padding."""
    centre: Floats
    """The fractional point around which the function is built."""
    ascent: Floats
    """The objective's gradient while the centre is being placed."""
    weight: Floats
    """How undecided the variable is at the centre."""
    gradient: Floats
    """The ratios' gradient at the centre."""
    bent: Floats
    """The form times the centre."""
    cost: Floats
    """The linear part of the function, as one of x."""
    merit: Floats
    """The slope at the centre less the rows' prices, by which the count's first multiplier is set."""
    pull: Floats
    """The length of the gradient of the variable's vector."""
    diagonal: Floats
    """The multiple of ``z (t - z)`` that is added."""
    linear: Floats
    """The linear term, less the multiples of the count and the rows."""
    spread: Floats
    """The diagonal of the inverse matrix."""
    at_zero: Floats
    at_one: Floats
    """The bound with the variable held."""
    fraction: Floats
    """The first entry of the variable's vector."""


@dataclass(frozen=True)
class Parts(Vectors):
    """Three linear parts, or what is solved from them: those that go with 1, with t - 1 and with 1/t."""

    plain: Floats
    drift: Floats
    inverse: Floats


@dataclass(frozen=True)
class Counts(Vectors):
    """Each vector has an entry for each count of ones."""

    scale: Floats
    """The factor t."""
    bound: Floats


@dataclass(frozen=True)
class Slopes(Vectors):
    """The derivatives of each ratio in its numerator and its denominator, while the centre is placed."""

    top: Floats
    bottom: Floats


@dataclass(frozen=True)
class Prices(Vectors):
    """The multipliers of the mixing method."""

    level: Floats
    """The count's multiplier, a vector of eight."""
    axis: Floats
    """The unit vector of eight."""
    rates: Floats
    excess: Floats
    """Each row's multiplier and excess."""
    charges: Floats
    """The rates, negated."""


@dataclass(frozen=True)
class Quadratic(Struct):
    """The working arrays of the curvature bound."""

    form: Floats
    """The symmetric matrix of the quadratic function."""
    factor: Floats
    inverse: Floats
    """The Cholesky factor of the concave function's matrix, and the inverse of its transpose."""
    left: Floats
    right: Floats
    """The squares of a chunk of ratios, whose product goes into the form."""
    vectors: Floats
    """The mixing method's vector for each variable."""
    columns: Columns
    solved: Parts
    """The linear parts, solved against the factor."""
    peak: Parts
    """The concave function's maximiser, less the centre."""
    counts: Counts
    slopes: Slopes
    prices: Prices
    chance: Chance


def new_quadratic(survey: Survey) -> Quadratic:
    """The arrays for a problem."""
    side = padded(min(survey.form.n, MOST_FREE) + 4)
    return Quadratic(
        form=floats(side, side),
        factor=floats(side, side),
        inverse=floats(side, side),
        left=floats(2 * CHUNK, side),
        right=floats(2 * CHUNK, side),
        vectors=floats(side, WIDTH),
        columns=Columns.zeros(side),
        solved=Parts.zeros(side),
        peak=Parts.zeros(side),
        counts=Counts.zeros(side),
        slopes=Slopes.zeros(survey.form.m),
        prices=Prices.zeros(max(len(survey.data.limit), WIDTH)),
        chance=new_chance(survey.seed),
    )


@kernel
def constant_mass(view: View, m: int, real: Floats) -> float:
    """How many average variables the denominators' constants are worth."""
    mass = 0.0
    for i in range(m):
        mean = dot(view.b[i], real, view.size.free) / view.size.free
        mass += min(max(view.b0[i] / mean, 0.5), 1e3) if mean > 0 else 1e3
    return mass / m


@kernel
def _squares(
    view: View, own: Quadratic, i: int, row: int, limits: tuple[float, float], frame: tuple[float, float]
) -> tuple[float, float, float]:
    """Write ratio i's two squares to `row` and the next of the factors, and add its gradient.

    `limits` is the range of ``t D(x)``. `frame` is the constant's mass, and half the range of t.
    Return the ratio at the centre, its gradient in d0, and the size of its terms.
    """
    free = view.size.free
    columns = own.columns
    mass, reach = frame
    a = view.a[i]
    b = view.b[i]
    weight = columns.weight
    bottom = view.b0[i] + dot(b, columns.centre, free)
    ratio = (view.a0[i] + dot(a, columns.centre, free)) / bottom
    scale = 1 / bottom if bottom > 0 else math.nan
    b_mean = dot(b, weight, free) * scale
    all_weight = dot(weight, columns.real, free)
    p_mean = (dot(a, weight, free) * scale - ratio * b_mean) / all_weight
    b_mean /= all_weight
    slope = (view.a0[i] - ratio * view.b0[i]) * scale
    p0 = slope - mass * p_mean
    e0 = view.b0[i] * scale - mass * b_mean
    convex = own.right[row]
    concave = own.right[row + 1]
    p_norm = spread(0.0)
    e_norm = spread(0.0)
    a_size = spread(0.0)
    b_size = spread(0.0)
    for j in range(0, free, WIDTH):
        e = load(b, j) * scale
        p = load(a, j) * scale - ratio * e
        store(columns.gradient, j, load(columns.gradient, j) + p)
        a_size += absolute(p)
        b_size += absolute(e)
        p -= p_mean * load(columns.real, j)
        e -= b_mean * load(columns.real, j)
        p_norm += load(weight, j) * p * p
        e_norm += load(weight, j) * e * e
        store(convex, j, p)
        store(concave, j, e)
    b_total = total(b_size) + view.b0_size[i] * scale + mass * abs(b_mean)
    a_total = total(a_size) + view.a0_size[i] * scale + mass * abs(p_mean) + 2 * abs(ratio) * b_total
    # -P E = ((k P - E/k)² - (k P + E/k)²) / 4 for any k. The loss is least where k P and E/k are of one size.
    balance = (total(e_norm) + (reach * e0) ** 2 + 1e-24 * b_total**2) / (
        total(p_norm) + (reach * p0) ** 2 + 1e-24 * a_total**2 + 1e-200
    )
    balance = math.sqrt(math.sqrt(balance))
    most = bottom / (4 * limits[0])
    least = bottom / (4 * limits[1])
    for j in range(free + -free % WIDTH, free + 1, WIDTH):
        store(convex, j, spread(0.0))
        store(concave, j, spread(0.0))
    convex[free] = p0
    concave[free] = e0
    for j in range(0, free + 1, WIDTH):
        p = balance * load(convex, j)
        e = load(concave, j) * (1 / balance)
        store(convex, j, p - e)
        store(concave, j, p + e)
        store(own.left, (row, j), -most * (p - e))
        store(own.left, (row + 1, j), least * (p + e))
    return ratio, slope, a_total * (1 + 4 * most * (1 + b_total))


@kernel
def build_form(data: Data, memory: Memory, own: Quadratic, mass: float) -> tuple[float, float, float]:
    """Fill in the gradient and the symmetric matrix, whose last row and column belong to d0.

    Return the ratios' sum at the centre, its gradient in d0, and the size of the terms in all of these.
    """
    node = memory.node
    view = memory.reduced
    tally = memory.best.tally
    m = len(data.a0)
    size = view.size
    form = own.form
    columns = own.columns
    free = size.free
    whole = mass + dot(columns.centre, columns.real, size.free)
    smallest = whole / (mass + size.hi)
    largest = whole / (mass + size.lo)
    for j in range(free + 1):
        fill(form[j], 0.0, free + 1)
    fill(columns.gradient, 0.0, free)
    value = 0.0
    slope = 0.0
    magnitude = 0.0
    for first in range(0, m, CHUNK):
        if tally.stop:
            return value, slope, math.inf
        count = min(CHUNK, m - first)
        for i in range(first, first + count):
            lower = node.d_lower[i] * smallest
            upper = node.d_upper[i] * largest
            if size.lo < size.hi:
                least, most = denominator_range(memory, i, mass)
                lower = max(lower, least * whole)
                upper = min(upper, most * whole)
            frame = (mass, (largest - smallest) / 2)
            ratio, own_slope, own_size = _squares(view, own, i, 2 * (i - first), (lower, upper), frame)
            value += ratio
            slope += own_slope
            magnitude += own_size
        for j in range(0, free + 1, WIDTH):
            for k in range(j, free + 1, WIDTH):
                subtract_block(form, j, k, own.left, own.right, 0, 2 * count)
    tally.work += 3000.0 + m * (200 + free * (free / 7 + 4))
    for j in range(free + 1):
        for k in range(j + 1, free + 1):
            form[k, j] = form[j, k]
    return value, slope, magnitude

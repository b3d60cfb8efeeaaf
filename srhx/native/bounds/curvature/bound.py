"""The curvature bound: the quadratic function above the objective, made concave and maximised exactly.

At a 0/1 point ``z = t x`` has ``z (t - z) = 0``, so any multiple u of that may be added. A Cholesky factor
proves that the result is concave, and gives in closed form, for every count of ones, the maximum and what
it costs to force each variable to 0 or to 1.
"""

import math

from srhx.native.bounds.base import Bound
from srhx.native.bounds.curvature.centre import place_centre
from srhx.native.bounds.curvature.forcing import fix_by_curvature
from srhx.native.bounds.curvature.mixing import KEPT_SIZE, mix
from srhx.native.bounds.curvature.quadratic import (
    MOST_FREE,
    Quadratic,
    build_form,
    constant_mass,
    new_quadratic,
)
from srhx.native.compiler.kernels import EPSILON, kernel
from srhx.native.compiler.lanes import WIDTH, load, store
from srhx.native.dense import add_rows, cholesky, dot, fill
from srhx.native.incumbent import hopeless
from srhx.native.memory import FREE, Memory, View, Warm
from srhx.native.selection import round_point
from srhx.native.splits import split_count, split_variable
from srhx.native.structure.data import Data

_ATTEMPTS = 8
"""Each attempt at a Cholesky factor triples the diagonal's shift. After so many, the bound would be
useless."""
_PENALTY = 30.0
"""The weight of the count's squared error, which is zero at every point, against the diagonal's."""

Triple = tuple[float, float, float]
Maximum = tuple[Triple, Triple, float, float]
"""The maximum as a function of t: the coefficients of 1, t - 1 and (t - 1)²; those of 1/t, (t - 1)/t and
1/t²; the size of its terms; and the size of those that go with (t - 1)²."""


@kernel
def _factorise(
    memory: Memory, own: Quadratic, mass: float, shift: float, penalties: tuple[float, float]
) -> bool:
    """Factorise the concave function's matrix with its three linear parts beside it; False if not concave."""
    free = memory.reduced.size.free
    stiffness, penalty = penalties
    form = own.form
    factor = own.factor
    columns = own.columns
    for j in range(free):
        u = columns.pull[j] + form[j, j] - stiffness + shift
        columns.diagonal[j] = u
        for k in range(j - j % WIDTH, free + 3, WIDTH):
            store(factor, (j, k), penalty - load(form, (j, k)))
        factor[j, j] += u
        factor[j, free] = (columns.gradient[j] + u * (1 - 2 * columns.centre[j])) / 2
        factor[j, free + 1] = form[j, free] - penalty * mass + u / 2
        factor[j, free + 2] = columns.linear[j] / 2
    return cholesky(factor, free, free + 3, memory.best.tally)


@kernel
def _peak_terms(view: View, own: Quadratic, terms: Triple, mass: float, penalty: float) -> Maximum:
    """The maximum is a polynomial in t, 1/t and q: return its coefficients, and the size of what is in it."""
    value, slope, magnitude = terms
    free = view.size.free
    columns = own.columns
    first = own.solved.plain
    second = own.solved.drift
    third = own.solved.inverse
    for part in (first, second, third):
        fill(part, 0.0, free)
    once = 0.0
    twice = 0.0
    root = 0.0
    for j in range(free):
        first[j] = own.factor[j, free]
        second[j] = own.factor[j, free + 1]
        third[j] = own.factor[j, free + 2]
        u = columns.diagonal[j]
        x = columns.centre[j]
        once += u * x
        twice += u * x * x
        root += math.sqrt(abs(u) + abs(own.form[j, j]) + penalty)
        magnitude += abs(columns.linear[j]) + abs(view.linear[j])
    norms = dot(first, first, free), dot(second, second, free), dot(third, third, free)
    plain = (
        value + once - twice + norms[0],
        slope + once + 2 * dot(first, second, free),
        own.form[free, free] - penalty * mass * mass + norms[1],
    )
    linear = dot(columns.linear, columns.centre, free) + 2 * dot(first, third, free)
    magnitude += root * root + norms[0] + norms[2]
    return (
        plain,
        (linear, 2 * dot(second, third, free), norms[2]),
        magnitude,
        norms[1] + penalty * mass * mass,
    )


@kernel
def _make_concave(memory: Memory, own: Quadratic, mass: float, mixed: Triple) -> float:
    """Raise the mixing method's diagonal until it has a factor; return the count's penalty, or NaN."""
    view = memory.reduced
    tally = memory.best.tally
    estimate, change, stiffness = mixed
    free = view.size.free
    undecided = 0.1
    pull = 0.0
    for j in range(free):
        undecided += own.vectors[j, 0] * (1 - own.vectors[j, 0])
        pull += own.columns.pull[j] / free
    penalty = _PENALTY * (pull + stiffness)
    # A shift of the diagonal raises the bound by about `undecided` times as much.
    affordable = 0.03 * min(abs(estimate - tally.cutoff), abs(estimate))
    shift = max(affordable, 3.5 * change) / undecided + 1e-3 * stiffness
    for _ in range(_ATTEMPTS):
        tally.work += free * free * (free / 40 + 3)
        if not tally.stop and _factorise(memory, own, mass, shift, (stiffness, penalty)):
            return penalty
        shift = 3 * shift + 0.1 * stiffness
    return math.nan


@kernel
def _price_constraints(memory: Memory, own: Quadratic) -> tuple[float, float]:
    """Fill in the linear term, less the multiples of the count and the rows; return its constant and size."""
    view = memory.reduced
    prices = own.prices
    linear = own.columns.linear
    size = view.size
    constant = size.linear
    magnitude = abs(size.linear) + abs(prices.level[0]) * size.free
    fill(linear, 0.0, size.free)
    for j in range(size.free):
        linear[j] = view.linear[j] - prices.level[0]
    for r in range(size.rows):
        rate = prices.rates[r]
        memory.node.prices[view.row_index[r]] = rate
        prices.charges[r] = -rate
        constant += rate * view.limit[r]
        magnitude += rate * (abs(view.limit[r]) + size.free + size.ones)
    add_rows(linear, prices.charges, view.rows, size.rows, size.free)
    return constant, magnitude


@kernel
def _bound_counts(memory: Memory, own: Quadratic, peak: Maximum, mass: float, constant: float) -> float:
    """Fill in t and the bound for each count of ones; return the largest bound."""
    bounds = own.counts.bound
    plain, linear, magnitude, drifting = peak
    size = memory.reduced.size
    columns = own.columns
    whole = mass + dot(columns.centre, columns.real, size.free)
    level = own.prices.level[0]
    unit = EPSILON * (len(memory.node.d_lower) + size.free + size.ones + size.rows + 8)
    largest = -math.inf
    for q in range(size.lo, size.hi + 1):
        t = whole / (mass + q)
        own.counts.scale[q] = t
        d0 = t - 1
        top = plain[0] + d0 * (plain[1] + d0 * plain[2]) + (linear[0] + d0 * linear[1] + linear[2] / t) / t
        bounds[q] = top + constant + level * q + unit * (magnitude * max(t, 1 / t) ** 2 + drifting * d0 * d0)
        largest = max(largest, bounds[q] if abs(bounds[q]) < math.inf else math.inf)
    return largest


@kernel
def _narrow(memory: Memory, own: Quadratic, count: int) -> None:
    """Drop hopeless counts and values from a node that stays open, and round its vectors to ``point.x``."""
    bounds = own.counts.bound
    head = memory.node.head
    size = memory.reduced.size
    tally = memory.best.tally
    point = memory.point
    # The other bound may have dropped every count that this one leaves hopeful. The range then ends empty.
    while head.least <= head.most and hopeless(tally, bounds[head.least - size.ones]):
        head.least += 1
    while head.least <= head.most and hopeless(tally, bounds[head.most - size.ones]):
        head.most -= 1
    if bounds[count] > tally.cutoff:
        fix_by_curvature(memory, own)
    for j in range(size.free):
        own.columns.fraction[j] = own.vectors[j, 0]
    round_point(own.columns.fraction, size.free, count, point.x, point.scratch)


@kernel
def _bound(data: Data, memory: Memory, own: Quadratic, warm: Warm) -> float:
    """Its promise is the bound at the middle count, where it is built and so at its best."""
    view = memory.reduced
    if view.size.free > MOST_FREE:
        return math.inf
    count = (view.size.lo + view.size.hi) // 2
    place_centre(memory, own, warm, count)
    mass = constant_mass(view, len(data.a0), own.columns.real)
    value, slope, magnitude = build_form(data, memory, own, mass)
    if not magnitude < 1e100:
        return math.inf
    mixed = mix(memory, own, warm, value, count)
    if not warm.size.used:
        return math.inf
    constant, priced = _price_constraints(memory, own)
    penalty = _make_concave(memory, own, mass, mixed)
    if math.isnan(penalty):
        return math.inf
    peak = _peak_terms(view, own, (value, slope, magnitude + priced), mass, penalty)
    bound = _bound_counts(memory, own, peak, mass, constant)
    view.size.promise = own.counts.bound[count] if bound < math.inf else math.inf
    if memory.best.tally.cutoff < bound < math.inf:
        _narrow(memory, own, count)
    return bound


@kernel
def _split(data: Data, memory: Memory, own: Quadratic, warm: Warm) -> None:
    """Halve the cardinality range, or else take a likely variable that is strongly coupled to the others."""
    node = memory.node
    view = memory.reduced
    top = -math.inf
    if node.head.least < node.head.most:
        split_count(node)
        return
    for j in range(view.size.free):
        fraction = own.vectors[j, 0]
        score = fraction * math.sqrt(math.sqrt(abs(1 - fraction))) * own.columns.pull[j] ** 2
        if score > top and node.state[view.index[j]] == FREE:
            top = score
            split_variable(node, view.index[j], fraction)


@kernel
def _cost(data: Data, memory: Memory, own: Quadratic, warm: Warm) -> float:
    free = memory.reduced.size.free
    return free**2 * (free / 15 + len(data.a0) / 7 + 20) if free <= MOST_FREE else math.inf


BOUND = Bound(
    "curvature",
    memory=new_quadratic,
    warm_size=lambda survey: KEPT_SIZE * min(survey.form.n, MOST_FREE),
    first_cost=lambda survey: survey.form.n**2 * (survey.form.n + survey.form.m) / 7,
    bound=_bound,
    split=_split,
    intervals=True,
    cost=_cost,
)

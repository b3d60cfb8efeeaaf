"""Minimising a bound that is linear in x over its multipliers and the prices of the rows.

The envelope and the submodular bound are of this kind. Each has a `Dual` as ``own.dual``, and passes five
kernels to `lagrangian_bound`, all of which take ``(data, memory, own)``:

- ``start(..., warm)`` sets its `current` multipliers and their `scales`, and returns a row price's scale;
- ``price(...)`` adds its coefficients to `trial`, and returns its constant and the size of the terms in it;
- ``assess(...)`` does what `evaluate` does for the maximiser in ``memory.point``;
- ``slope(...)`` then sets its `gradient`;
- ``keep(..., warm)`` leaves the `kept` multipliers for the node's children.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, TypeVar

from srhx.base.arrays import Floats
from srhx.native.compiler.kernels import EPSILON, kernel
from srhx.native.compiler.lanes import WIDTH, absolute, if_less, load, spread, store, total
from srhx.native.compiler.records import Record
from srhx.native.compiler.structs import Struct, Vectors, floats
from srhx.native.dense import add_rows, copy, dot, fill
from srhx.native.incumbent import adopt
from srhx.native.memory import FREE, POLISH, Memory, View, Warm
from srhx.native.reductions.costs import fix_by_costs
from srhx.native.selection import choose, largest_sum
from srhx.native.splits import split_variable
from srhx.native.structure.data import Data

_FIRST_STEPS = 100
"""A descent without a warm start has far to go, and all the nodes below it gain from its multipliers."""
_PATIENCE = 4
"""After this many steps without a better bound, a step aims a third as far: its ambition falls."""
_LEAST_AMBITION = 0.05
"""Steps that aim at a smaller share of the gap would not close the node, so the descent ends."""
_OVERSHOOT = 1e-5
"""Steps aim this share below the cutoff, or they would approach it without ever passing it."""


class Found(Record):
    """The least `bound` of a descent, and the `constant` of the linear function that gave it."""

    bound: float
    constant: float


class Pace(Record):
    """A descent from a warm start has so many `steps`. The first aims at this share of the node's gap."""

    steps: int
    ambition: float


@dataclass(frozen=True)
class Multipliers(Vectors):
    """Each vector has two entries for each ratio, and then one for the price of each row."""

    current: Floats
    kept: Floats
    """Those of the least bound."""
    direction: Floats
    gradient: Floats
    scales: Floats
    """The size of a step in each entry."""


@dataclass(frozen=True)
class Columns(Vectors):
    """Each vector has an entry for each free variable."""

    trial: Floats
    """The coefficients of the linear function in hand."""
    costs: Floats
    """Those of the least bound."""
    average: Floats
    """The mean of the functions' maximisers."""
    need: Floats
    """How much the rows need the variable."""


@dataclass(frozen=True)
class Dual(Struct):
    """The arrays of a descent."""

    found: Found
    pace: Pace
    multipliers: Multipliers
    columns: Columns
    row_weights: Floats
    """The rows' prices, negated."""
    heights: Floats
    """``price`` may leave a number for each ratio here."""
    kept_heights: Floats
    """Those of the least bound."""


class _HasDual(Protocol):
    @property
    def dual(self) -> Dual: ...


Own = TypeVar("Own", bound=_HasDual)
"""A bound's own memory. The module's opening says what the kernels of the following types do."""
Start = Callable[[Data, Memory, Own, Warm], float]
Price = Callable[[Data, Memory, Own], tuple[float, float]]
Assess = Callable[[Data, Memory, Own], tuple[float, float]]
Slope = Callable[[Data, Memory, Own], None]
Keep = Callable[[Data, Memory, Own, Warm], None]


def new_dual(data: Data, steps: int = 14, ambition: float = 1.0) -> Dual:
    """The arrays for descents of `steps` steps from a warm start, at first with this `ambition`."""
    m, n = data.a.shape
    rows = len(data.limit)
    heights, kept_heights = floats(2, m)
    return Dual(
        found=Found(),
        pace=Pace(steps=steps, ambition=ambition),
        multipliers=Multipliers.zeros(2 * m + rows),
        columns=Columns.zeros(n),
        row_weights=floats(rows),
        heights=heights,
        kept_heights=kept_heights,
    )


@kernel
def _majorant(data: Data, memory: Memory, own: Own, price: Price[Own]) -> float:
    """The constant of the linear function of the current multipliers; its coefficients go to `trial`."""
    view = memory.reduced
    dual = own.dual
    m = len(data.a0)
    size = view.size
    current = dual.multipliers.current
    costs = dual.columns.trial
    copy(view.linear, costs, size.free)
    constant, magnitude = price(data, memory, own)
    for r in range(size.rows):
        current[2 * m + r] = max(current[2 * m + r], 0.0)
        dual.row_weights[r] = -current[2 * m + r]
        constant += current[2 * m + r] * view.limit[r]
        magnitude += current[2 * m + r] * (abs(view.limit[r]) + size.free + size.ones)
    add_rows(costs, dual.row_weights, view.rows, size.rows, size.free)
    sizes = spread(0.0)
    for j in range(0, size.free, WIDTH):
        for entries in (load(costs, j), load(view.linear, j)):
            sizes += absolute(entries)
    magnitude += total(sizes) + abs(size.linear)
    return constant + size.linear + EPSILON * (m + size.rows + size.free + size.ones + 8) * magnitude


@kernel
def _step(m: int, view: View, dual: Dual, excess: Floats, drop: float) -> bool:
    """Move the multipliers so that the bound would fall by `drop`, along a deflected subgradient."""
    current = dual.multipliers.current
    direction = dual.multipliers.direction
    gradient = dual.multipliers.gradient
    scales = dual.multipliers.scales
    length = 2 * m + view.size.rows
    for r in range(view.size.rows):
        gradient[2 * m + r] = -excess[r]
        if current[2 * m + r] == 0:
            gradient[2 * m + r] = min(gradient[2 * m + r], 0.0)
            direction[2 * m + r] = min(direction[2 * m + r], 0.0)
    for k in range(0, length, WIDTH):
        store(gradient, k, load(gradient, k) * load(scales, k))
    along = dot(gradient, direction, length)
    keep = -along / dot(direction, direction, length) if along < 0 else 0.0
    for k in range(0, length, WIDTH):
        store(direction, k, load(gradient, k) + keep * load(direction, k))
    step = drop / max(dot(direction, direction, length), 1e-2 * dot(gradient, gradient, length))
    if not step < math.inf:
        return False
    for k in range(0, length, WIDTH):
        store(current, k, load(current, k) - step * load(direction, k) * load(scales, k))
    return True


@kernel
def _start(data: Data, memory: Memory, own: Own, warm: Warm, start: Start[Own]) -> None:
    node = memory.node
    view = memory.reduced
    dual = own.dual
    m = len(data.a0)
    size = view.size
    current = dual.multipliers.current
    scales = dual.multipliers.scales
    for vector in (current, dual.multipliers.direction, dual.multipliers.gradient, scales):
        fill(vector, 0.0, 2 * m + size.rows)
    reach = start(data, memory, own, warm)
    for r in range(size.rows):
        current[2 * m + r] = node.prices[view.row_index[r]]
        norm = math.sqrt(dot(view.rows[r], view.rows[r], size.free))
        scales[2 * m + r] = math.sqrt(reach if reach else 1.0) / norm
    fill(dual.columns.average, 0.0, size.free)


@kernel
def _keep_as_least(dual: Dual, view: View, m: int) -> None:
    """Keep the linear function in hand and its multipliers, as those of the least bound."""
    copy(dual.columns.trial, dual.columns.costs, view.size.free)
    copy(dual.multipliers.current, dual.multipliers.kept, 2 * m + view.size.rows)
    copy(dual.heights, dual.kept_heights, m)


@kernel
def _use_maximiser(data: Data, memory: Memory, own: Own, assess: Assess[Own], turn: int) -> float:
    """Offer ``point.x`` as an incumbent, and add it to the mean. Return its value."""
    point = memory.point
    average = own.dual.columns.average
    objective, violation = assess(data, memory, own)
    if violation == 0 and objective > memory.best.tally.value and memory.flags & POLISH:
        adopt(memory.best, memory.node, memory.reduced, point, objective)
    for j in range(0, memory.reduced.size.free, WIDTH):
        store(average, j, load(average, j) + 2 / (turn + 2) * (load(point.x, j) - load(average, j)))
    return objective


@kernel
def _descend(
    data: Data,
    memory: Memory,
    own: Own,
    warm: Warm,
    price: Price[Own],
    assess: Assess[Own],
    slope: Slope[Own],
) -> tuple[float, float]:
    """The least bound found, and the constant of its linear function, whose coefficients go to `costs`."""
    view = memory.reduced
    point = memory.point
    dual = own.dual
    m = len(data.a0)
    size = view.size
    tally = memory.best.tally
    steps = dual.pace.steps if warm.size.used else _FIRST_STEPS
    ambition = dual.pace.ambition if warm.size.used else 1.0
    bound = math.inf
    kept_constant = math.inf
    level = 0.0
    failures = 0
    for turn in range(steps):
        tally.work += 200.0 + 3 * m + (0.3 * size.rows + 6) * size.free
        constant = _majorant(data, memory, own, price)
        value, level = largest_sum(dual.columns.trial, size.free, size.lo, size.hi, level, point.scratch)
        value += constant
        if not abs(value) < math.inf:
            break
        failures += 1
        if value < bound:
            bound = value
            kept_constant = constant
            failures = 0
            _keep_as_least(dual, view, m)
        if bound <= tally.cutoff:
            break
        choose(dual.columns.trial, size.free, size.lo, size.hi, level, point.x)
        objective = _use_maximiser(data, memory, own, assess, turn)
        if failures >= _PATIENCE:
            ambition = ambition / 3
            failures = 0
        if ambition < _LEAST_AMBITION or tally.stop or bound <= tally.cutoff:
            break
        target = max(tally.value, tally.cutoff - _OVERSHOOT * abs(tally.cutoff))
        # Without an incumbent the target is far too low, and the size of the values takes its place.
        aim = ambition * min(bound - target, abs(bound) + abs(objective))
        slope(data, memory, own)
        if not _step(m, view, dual, point.excess, value - bound + aim):
            break
    return bound, kept_constant


@kernel
def lagrangian_bound(
    data: Data,
    memory: Memory,
    own: Own,
    warm: Warm,
    start: Start[Own],
    price: Price[Own],
    assess: Assess[Own],
    slope: Slope[Own],
    keep: Keep[Own],
) -> float:
    """Bound the node and fix what the bound allows. Afterwards ``point.x`` is a promising point."""
    node = memory.node
    view = memory.reduced
    tally = memory.best.tally
    point = memory.point
    dual = own.dual
    _start(data, memory, own, warm, start)
    bound, constant = _descend(data, memory, own, warm, price, assess, slope)
    dual.found.bound = bound
    dual.found.constant = constant
    if tally.cutoff < bound < math.inf:
        keep(data, memory, own, warm)
        for r in range(view.size.rows):
            node.prices[view.row_index[r]] = dual.multipliers.kept[2 * len(data.a0) + r]
        fix_by_costs(node, view, tally, constant, dual.columns.costs, point.x, point.scratch)
    return bound


@kernel
def _weigh_needs(view: View, need: Floats) -> None:
    """How much the rows need each variable: the squared shares of their slack that go with it, added up."""
    fill(need, 0.0, view.size.free)
    for r in range(view.size.rows):
        scale = 1 / max(view.limit[r] - view.lowest[r], 1e-100)
        if view.lowest[r] < 0:
            for j in range(0, view.size.free, WIDTH):
                share = scale * load(view.rows, (r, j))
                store(need, j, load(need, j) + if_less(share, 0.0, share * share, 0.0))


@kernel
def split_by_weight(memory: Memory, dual: Dual, weights: Floats) -> None:
    """Split on a weighty or much needed variable that the maximisers often choose."""
    node = memory.node
    view = memory.reduced
    average = dual.columns.average
    top = -math.inf
    need = dual.columns.need
    _weigh_needs(view, need)
    for j in range(view.size.free):
        score = (min(average[j], 0.5) + 0.01) * weights[j] * (0.1 + need[j]) ** 2
        if score > top and node.state[view.index[j]] == FREE:
            top = score
            split_variable(node, view.index[j], average[j])

"""A plugin's `api.Bound` or `api.Heuristic` as a bound or a heuristic of the search.

The plugin's kernel sees only an `api.Node`, so the search's own structs are free to change.
"""

import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from srhx.base.arrays import Floats, Ints
from srhx.base.component import Component
from srhx.errors import NotApplicable, PluginError
from srhx.native import api
from srhx.native.bounds.base import Bound
from srhx.native.chance import new_chance
from srhx.native.compiler.kernels import EPSILON, KERNELS, Unit, kernel
from srhx.native.compiler.outside import Kernel, fingerprint
from srhx.native.compiler.structs import Field, Real, Struct, floats
from srhx.native.heuristics.base import Heuristic
from srhx.native.memory import Best, Memory, Warm, allocate, new_best, warm_start
from srhx.native.methods.base import Method
from srhx.native.selection import round_point
from srhx.native.splits import split_variable
from srhx.native.structure.data import Data, Survey, example
from srhx.native.units import compiled
from srhx.standard import StandardForm

_FIRST_NODES = 20
"""A tree shows what it can do after about this many nodes."""
_CALL_COST = 100.0
"""The cycles of making a plugin's `api.Node` and calling its kernel, however small the node."""


class _Arrays(Struct):
    """A plugin's own arrays and numbers."""

    def __init__(self, given: Mapping[str, Field]) -> None:
        self.given = dict(given)

    def fields(self) -> dict[str, Field]:
        """See `Struct.fields`."""
        return self.given

    def __getstate__(self) -> dict[str, dict[str, Field]]:  # type: ignore[override]
        return {"given": self.given}


@dataclass(frozen=True)
class _Own(Struct):
    """What an adapter needs beside the search's memory. `variables` and `infinities` are for a heuristic."""

    arrays: _Arrays
    cost: Real
    point: Floats
    chance: api.Stream
    data: Data
    variables: Ints
    infinities: Floats


def _new_own(survey: Survey, arrays: _Arrays, cost: float) -> _Own:
    m, n = survey.data.a.shape
    chance = api.Stream(new_chance(survey.seed))
    return _Own(arrays, Real(cost), floats(n), chance, survey.data, np.arange(n), np.full(m, np.inf))


@kernel
def _node_in_hand(memory: Memory, own: _Own) -> api.Node:
    view = memory.reduced
    size = view.size
    m = len(memory.node.d_lower)
    free = size.free
    own.point[:free] = (size.lo + size.hi) / 2 / free
    return api.Node(
        view.a0[:m],
        view.a[:, :free],
        view.b0[:m],
        view.b[:, :free],
        view.linear[:free],
        size.linear,
        size.lo,
        size.hi,
        view.rows[: size.rows, :free],
        view.limit[: size.rows],
        memory.node.d_lower,
        memory.node.d_upper,
        view.index[:free],
        memory.best.tally.cutoff,
        own.point[:free],
        own.chance,
    )


@kernel
def _round_relaxation(memory: Memory, own: _Own) -> None:
    """Bring the plugin's point into the unit cube, and put a 0/1 point near it in ``point.x``."""
    size = memory.reduced.size
    total = 0.0
    for j in range(size.free):
        own.point[j] = min(own.point[j], 1.0) if own.point[j] > 0 else 0.0
        total += own.point[j]
    count = min(max(int(total + 0.5), size.lo), size.hi)
    round_point(own.point, size.free, count, memory.point.x, memory.point.scratch)


@kernel
def _with_allowance(memory: Memory, bound: float) -> float:
    """The bound, raised for the rounding in the node's constants and in sums whose terms do not cancel."""
    if bound == -math.inf:
        return bound
    view = memory.reduced
    lower = memory.node.d_lower
    size = abs(bound) + view.size.linear_size
    for i in range(len(lower)):
        size += (view.a0_size[i] + abs(view.a0[i]) * (view.b0_size[i] / lower[i])) / lower[i]
    raised = bound + EPSILON * (len(lower) + len(view.place) + 8) * size
    return raised if raised < math.inf else math.inf


@kernel
def _split(data: Data, memory: Memory, own: _Own, warm: Warm) -> None:
    pick = 0
    for j in range(memory.reduced.size.free):
        if abs(own.point[j] - 0.5) < abs(own.point[pick] - 0.5):
            pick = j
    split_variable(memory.node, memory.reduced.index[pick], own.point[pick])


def _bound_unit(compute: Kernel, arrays: _Arrays) -> tuple[tuple[Kernel, ...], tuple[Struct, ...]]:
    """The entries around a bound's kernel, and structs of the types that they take."""

    def bound(data: Data, memory: Memory, own: _Own, warm: Warm) -> float:
        size = memory.reduced.size
        memory.best.tally.work += _CALL_COST + own.cost * (len(data.a0) + size.rows) * size.free
        value = float(compute(_node_in_hand(memory, own), own.arrays))
        _round_relaxation(memory, own)
        return _with_allowance(memory, value)

    survey = example()
    memory = allocate(survey, [0], True, 0)
    return (bound, _split), (survey.data, memory, _new_own(survey, arrays, 0), warm_start(memory.node, 0))


@kernel
def _whole_problem(best: Best, own: _Own) -> api.Node:
    data = own.data
    n = len(data.linear)
    for j in range(n):
        own.point[j] = best.x[j] if best.tally.value > -math.inf else 0
    return api.Node(
        data.a0,
        data.a,
        data.b0,
        data.b,
        data.linear,
        0.0,
        data.least,
        data.most,
        data.rows,
        data.limit,
        data.floor,
        own.infinities,
        own.variables,
        best.tally.cutoff,
        own.point[:n],
        own.chance,
    )


@kernel
def _sum_at(row: Floats, point: Floats) -> float:
    total = 0.0
    for j in range(len(row)):
        if point[j] > 0.5:
            total += row[j]
    return total


@kernel
def _keep_if_better(best: Best, own: _Own) -> None:
    data = own.data
    count = 0
    for j in range(len(data.linear)):
        count += own.point[j] > 0.5
    if not data.least <= count <= data.most:
        return
    for r in range(len(data.limit)):
        if _sum_at(data.rows[r], own.point) > data.limit[r]:
            return
    value = _sum_at(data.linear, own.point)
    for i in range(len(data.a0)):
        value += (data.a0[i] + _sum_at(data.a[i], own.point)) / (data.b0[i] + _sum_at(data.b[i], own.point))
    if value > best.tally.value:
        best.tally.value = value
        best.tally.cutoff = max(best.tally.cutoff, value)
        for j in range(len(data.linear)):
            best.x[j] = own.point[j] > 0.5


def _heuristic_unit(improve: Kernel, arrays: _Arrays) -> tuple[tuple[Kernel, ...], tuple[Struct, ...]]:
    """The entry around a heuristic's kernel, and structs of the types that it takes."""

    def advance(best: Best, own: _Own) -> None:
        tally = best.tally
        entries = (len(own.data.a0) + len(own.data.limit)) * len(own.data.linear)
        while tally.work < tally.work_limit and not tally.stop:
            tally.work += _CALL_COST + (own.cost + 2) * entries  # Checking the point takes the other two.
            improve(_whole_problem(best, own), own.arrays)
            _keep_if_better(best, own)

    return (advance,), (new_best(1), _new_own(example(), arrays, 0))


_loaded: dict[str, tuple[Kernel, ...]] = {}
"""The entries of the plugins' units in this process, by their digests."""
_failed: dict[str, str] = {}
"""Why a unit did not compile, so that the next problem does not wait to be told the same."""


class _Adapter:
    """A plugin's function, whose first answer was `first`. Each thread and each part asks it again."""

    def __init__(self, component: Component, first: api.Bound | api.Heuristic) -> None:
        self._component = component
        self._culprit = f"contender {component.name!r} (from {component.source})"
        self._first = first
        self.digest = self._digest(first)

    def entries(self) -> tuple[Kernel, ...]:
        """The entries around the plugin's kernel, compiled and loaded."""
        from srhx.native.compiler.cache import load_plugin

        if self.digest in _failed:
            raise PluginError(_failed[self.digest])
        if self.digest not in _loaded:
            make = _bound_unit if isinstance(self._first, api.Bound) else _heuristic_unit
            entries, structs = make(self._first.kernel, _Arrays(_samples(self._arrays(self._first))))
            unit = Unit("plugin", entries, lambda: structs, self._culprit, self.digest)
            try:
                compiled().update(load_plugin(unit))
            except PluginError as error:
                _failed[self.digest] = str(error)
                raise
            _loaded[self.digest] = entries
        return _loaded[self.digest]

    def objection(self, survey: Survey) -> str | None:
        """What the plugin needs, if it does not take this problem."""
        try:
            self._component.function(survey.form, **self._component.chosen)
        except NotApplicable as reason:
            return f"does not apply: {reason}"
        return None

    def memory(self, survey: Survey) -> _Own:
        """One thread's arrays."""
        answer = self._component(survey.form)
        if type(answer) is not type(self._first) or self._digest(answer) != self.digest:
            raise PluginError(
                f"{self._culprit} must give the same kernel, and the same types in `own`, for every problem"
            )
        return _new_own(survey, _Arrays(self._arrays(answer)), answer.cost)

    def _arrays(self, answer: api.Bound | api.Heuristic) -> dict[str, Field]:
        arrays: dict[str, Field] = {}
        for name, value in answer.own.items():
            if isinstance(value, np.ndarray) and value.ndim in (1, 2) and value.dtype.kind in "biuf":
                # A copy is the thread's alone, and can be written to.
                arrays[name] = np.array(value, value.dtype.newbyteorder("="), order="C")
            elif isinstance(value, numbers.Integral):
                arrays[name] = int(value)
            elif isinstance(value, numbers.Real):
                arrays[name] = Real(value)
            else:
                raise PluginError(
                    f"{self._culprit}: own[{name!r}] must be a number, or a NumPy vector or matrix of numbers"
                )
        return arrays

    def _digest(self, answer: api.Bound | api.Heuristic) -> str:
        if answer.kernel not in KERNELS:
            raise PluginError(f"{self._culprit}: mark its kernel with @srhx.native.api.kernel")
        if not (isinstance(answer.cost, numbers.Real) and 0 < answer.cost < math.inf):
            raise PluginError(f"{self._culprit}: its cost must be a positive number, not {answer.cost!r}")
        kinds = {name: _kind(value) for name, value in self._arrays(answer).items()}
        return f"{type(answer).__name__} {fingerprint(answer.kernel)} {kinds}"


def _kind(value: Field) -> str:
    return f"{value.dtype} {value.ndim}" if isinstance(value, np.ndarray) else type(value).__name__


def _samples(arrays: Mapping[str, Field]) -> dict[str, Field]:
    """Fields of the same types, and of the least size."""
    return {
        name: np.zeros((1,) * value.ndim, value.dtype) if isinstance(value, np.ndarray) else value
        for name, value in arrays.items()
    }


def contender_of(component: Component, form: StandardForm) -> Bound | Heuristic | Method:
    """What a function of the hook `contender` gives for this problem, compiled if it is a plugin's."""
    answer = component(form)
    if isinstance(answer, Bound | Heuristic | Method):
        return answer
    if not isinstance(answer, api.Bound | api.Heuristic):
        raise PluginError(
            f"contender {component.name!r} (from {component.source}) must return a Bound or a Heuristic of "
            f"srhx.native.api, not {type(answer).__name__}"
        )
    adapter = _Adapter(component, answer)
    entries = adapter.entries()
    if isinstance(answer, api.Heuristic):
        return Heuristic(component.name, adapter.memory, entries[0], adapter.objection)
    return Bound(
        component.name,
        memory=adapter.memory,
        warm_size=lambda survey: 0,
        first_cost=lambda survey: _FIRST_NODES * answer.cost * (survey.data.a.size + survey.data.rows.size),
        bound=entries[0],
        split=entries[1],
        objection=adapter.objection,
        intervals=True,
    )

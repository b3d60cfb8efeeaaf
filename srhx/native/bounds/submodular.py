"""The submodular bound, for ratios that are a constant minus c/D with c >= 0 and b >= 0.

At a node, such a ratio can still gain ``room * g(t)``, where ``g(t) = t / (1 + t)`` and t is what the free
variables add to the denominator, as a share of it. For any level s in [0, 1],

    g(sum of t_j) <= s² + sum of (g(t_j) - s² if g(t_j) > s else (1 - s)² t_j),

because the summand is concave and zero at zero. Level 0 gives the sum of marginal gains. Higher levels give
the tangent where columns are small, and the dual of facility location where they are large.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from srhx.base.arrays import Floats, Ints
from srhx.native.bounds.base import Bound
from srhx.native.bounds.history import NOTE_SIZE, History, expected_fall, learn, leave_note, new_history
from srhx.native.bounds.lagrange import (
    Dual,
    lagrangian_bound,
    new_dual,
)
from srhx.native.compiler.kernels import EPSILON, kernel
from srhx.native.compiler.lanes import (
    WIDTH,
    Lanes,
    any_less,
    if_less,
    larger,
    load,
    root,
    smaller,
    spread,
    store,
    total,
)
from srhx.native.compiler.records import Record
from srhx.native.compiler.structs import Struct, Vectors, floats
from srhx.native.dense import fill
from srhx.native.incumbent import evaluate
from srhx.native.memory import FREE, Memory, Warm
from srhx.native.splits import split_variable
from srhx.native.structure.data import Data, Survey

_RARELY_CHOSEN = 0.02
"""A variable that fewer of the maximisers choose is not rated for a split: fixing it to 0 changes little."""
_NEGLIGIBLE = 2.0**-200
"""The bound takes data that stray from its shape by this share of one site's gain, and adds the amount."""


class Fixed(Record):
    """The ratios' sum at the node's fixed ones, and the size of its terms."""

    base: float
    size: float
    stray: float
    """See `_Shape`."""


@dataclass(frozen=True)
class Ratios(Vectors):
    """Each vector has an entry for each ratio, in the order of ``Submodular.order``."""

    room: Floats
    """What it can still gain."""
    share: Floats
    """1 over its denominator at the node's fixed ones."""
    gains: Floats
    squares: Floats
    """The sums of the free variables' marginal gains, and of their squares."""
    reach: Floats
    """The highest level that can be of use."""
    level: Floats
    tangent: Floats
    """The tangent's slope in b."""
    threshold: Floats
    """The b above which the tangent is not used."""
    added: Floats
    """What the maximiser adds to the denominator."""
    cover: Floats
    """The maximiser's columns, each as a share of the threshold but at most 1, added up."""
    cover_rate: Floats
    """1 over the threshold, kept finite."""


@dataclass(frozen=True)
class Submodular(Struct):
    """Ratio ``order[i]`` is a constant minus ``depth[i] / denominator``, and has ``columns[:, i]`` for b.

    Ratios with the same largest column are neighbours, so few lanes of a column hold a large entry.
    """

    dual: Dual
    history: History
    order: Ints
    depth: Floats
    columns: Floats
    ratios: Ratios
    fixed: Fixed


class _Shape(NamedTuple):
    """Each ratio's depth, and the most that the objective can differ from that shape through underflow."""

    depths: Floats
    stray: float


def _shape(survey: Survey) -> _Shape | None:
    """None unless each numerator's columns are a multiple of its denominator's, with no negative depth."""
    form = survey.form
    if not (form.b.min() >= 0 and form.b0.min() > 0):
        return None
    largest = np.arange(form.m), form.b.argmax(axis=1)
    varies = form.b[largest] > 0
    with np.errstate(all="ignore"):
        ceiling = np.where(varies, form.a[largest] / form.b[largest], form.a0 / form.b0)
        depths = np.where(varies, ceiling * form.b0 - form.a0, 0)
        if not ((depths >= 0) & (depths < np.inf)).all():
            return None
        residual = np.abs(form.a - ceiling[:, None] * form.b)
        # Rounding is allowed for by the size of the terms. Entries that underflowed are off by more.
        residual[residual <= EPSILON * np.abs(form.a)] = 0.0
        stray = 2 * float((residual.sum(axis=1) / form.b0).sum())
        best_gain = float(np.abs(form.a[largest] / (form.b0 + form.b[largest])).max())
    return _Shape(depths, stray) if stray <= _NEGLIGIBLE * best_gain else None


def _objection(survey: Survey) -> str | None:
    if survey.once(_shape):
        return None
    return (
        "needs every ratio to be a constant minus c/D, with c >= 0 and no negative coefficient in D, "
        "as in maximum capture"
    )


def _transposed(survey: Survey) -> tuple[Ints, Floats]:
    b = survey.data.b
    order = np.argsort(b.argmax(axis=1), kind="stable")
    columns = floats(*b.shape[::-1])
    columns[:, : len(b)] = b[order].T
    return order, columns


def _memory(survey: Survey) -> Submodular:
    shape = survey.once(_shape)
    assert shape, "the bound does not apply"
    order, columns = survey.once(_transposed)
    m = survey.form.m
    return Submodular(
        dual=new_dual(survey.data),
        history=new_history(survey.form.n),
        order=order,
        depth=shape.depths[order],
        columns=columns,
        ratios=Ratios.zeros(m),
        fixed=Fixed(stray=shape.stray),
    )


@kernel
def _gain(t: Lanes) -> Lanes:
    """The g of the module's opening, safe for an infinite t."""
    return if_less(t, 1e100, t / (1.0 + t), 1.0)


@kernel
def _measure_reach(data: Data, memory: Memory, own: Submodular) -> None:
    """Fill in the sums of the marginal gains, and the level above which none can be of use."""
    view = memory.reduced
    ratios = own.ratios
    m = len(data.a0)
    fill(ratios.gains, 0.0, m)
    fill(ratios.squares, 0.0, m)
    for j in view.index[: view.size.free]:
        for i in range(0, m, WIDTH):
            gain = _gain(load(own.columns, (j, i)) * load(ratios.share, i))
            store(ratios.gains, i, load(ratios.gains, i) + gain)
            store(ratios.squares, i, load(ratios.squares, i) + gain * gain)
    for i in range(0, m, WIDTH):
        reach = smaller(load(ratios.gains, i), root(float(view.size.hi) * load(ratios.squares, i)))
        store(ratios.reach, i, smaller(reach, 1.0))


@kernel
def _start(data: Data, memory: Memory, own: Submodular, warm: Warm) -> float:
    """Take the node's levels. The multipliers are their squares."""
    view = memory.reduced
    ratios = own.ratios
    current = own.dual.multipliers.current
    scales = own.dual.multipliers.scales
    base = 0.0
    size = 0.0
    rooms = 0.0
    for i, k in enumerate(own.order):
        share = 1 / view.b0[k]
        ratios.share[i] = share
        ratios.room[i] = own.depth[i] * share
        base += view.a0[k] * share
        size = size + view.a0_size[k] * share + abs(data.a0[k] / data.b0[k])
        rooms += ratios.room[i]
    own.fixed.base = base
    own.fixed.size = size
    _measure_reach(data, memory, own)
    for i in range(0, len(data.a0), WIDTH):
        room = load(ratios.room, i)
        reach = load(ratios.reach, i)
        # The node holds the denominator at which the tangent touches, which its children can use as it is.
        level = smaller(1.0 - load(warm.values, i) / load(ratios.share, i), reach)
        if not warm.size.used:
            level = smaller(0.5 * view.size.hi / view.size.free * load(ratios.gains, i), 0.9 * reach)
        level = larger(level, 0.0)
        store(current, i, level * level)
        store(scales, i, if_less(1e-200, room * reach * reach, (level + 0.2 * reach) / root(room), 0.0))
    memory.best.tally.work += len(data.a0) * (20 + 1.5 * view.size.free)
    return rooms / view.size.free


@kernel
def _price(data: Data, memory: Memory, own: Submodular) -> tuple[float, float]:
    view = memory.reduced
    ratios = own.ratios
    current = own.dual.multipliers.current
    m = len(data.a0)
    constant = spread(0.0)
    size = spread(0.0)
    for i in range(0, m, WIDTH):
        room = load(ratios.room, i)
        reach = load(ratios.reach, i)
        share = load(ratios.share, i)
        square = smaller(larger(load(current, i), 0.0), reach * reach)
        level = root(square)
        store(current, i, if_less(0.0, room, square, load(current, i)))  # Row prices may lie in the padding.
        store(ratios.level, i, level)
        store(ratios.tangent, i, room * (1.0 - level) * (1.0 - level) * share)
        store(ratios.threshold, i, if_less(0.0, room, level / (1.0 - level) / share, math.inf))
        constant += room * square
        size += room * (square + float(view.size.hi) * level)
    for j in range(view.size.free):
        column = own.columns[view.index[j]]
        sums = spread(0.0)
        for i in range(0, m, WIDTH):
            b = load(column, i)
            threshold = load(ratios.threshold, i)
            term = load(ratios.tangent, i) * b
            if any_less(threshold, b):
                gain = _gain(b * load(ratios.share, i))
                level = load(ratios.level, i)
                term = if_less(threshold, b, load(ratios.room, i) * (gain - level * level), term)
            sums += term
        own.dual.columns.trial[j] += total(sums)
    memory.best.tally.work += m * (12 + 0.6 * view.size.free)
    return own.fixed.base + total(constant) + own.fixed.stray, own.fixed.size + total(size)


@kernel
def _assess(data: Data, memory: Memory, own: Submodular) -> tuple[float, float]:
    """The same as `evaluate`, from the chosen columns alone. It also fills in `cover`."""
    view = memory.reduced
    point = memory.point
    ratios = own.ratios
    m = len(data.a0)
    fill(ratios.added, 0.0, m)
    fill(ratios.cover, 0.0, m)
    for i in range(0, m, WIDTH):
        level = load(ratios.level, i)
        factor = (1.0 - level) / (level + 1e-9 * load(ratios.reach, i) + 1e-100) * load(ratios.share, i)
        store(ratios.cover_rate, i, factor)
    for j in range(view.size.free):
        if point.x[j]:
            for i in range(0, m, WIDTH):
                b = load(own.columns, (view.index[j], i))
                store(ratios.added, i, load(ratios.added, i) + b)
                store(ratios.cover, i, load(ratios.cover, i) + smaller(load(ratios.cover_rate, i) * b, 1.0))
    gains = spread(0.0)
    for i in range(0, m, WIDTH):
        gains += load(ratios.room, i) * _gain(load(ratios.added, i) * load(ratios.share, i))
    memory.best.tally.work += m * (8 + 0.5 * view.size.hi)
    value, violation = evaluate(view, point, 0)
    value += own.fixed.base + total(gains)
    close = value > memory.best.tally.value - 1e-12 * (own.fixed.size + abs(value))
    return evaluate(view, point, m) if close and violation == 0 else (value, violation)


@kernel
def _slope(data: Data, memory: Memory, own: Submodular) -> None:
    for i in range(0, len(data.a0), WIDTH):
        rise = load(own.ratios.room, i) * (1.0 - load(own.ratios.cover, i))
        rise = if_less(0.0, load(own.ratios.level, i), rise, smaller(rise, 0.0))
        store(own.dual.multipliers.gradient, i, rise)


@kernel
def _keep(data: Data, memory: Memory, own: Submodular, warm: Warm) -> None:
    warm.size.used = len(data.a0) + NOTE_SIZE
    for i in range(len(data.a0)):
        warm.values[i] = (1 - math.sqrt(max(own.dual.multipliers.kept[i], 0.0))) * own.ratios.share[i]


@kernel
def _bound(data: Data, memory: Memory, own: Submodular, warm: Warm) -> float:
    note = warm.values[len(data.a0) :]
    inherited = warm.size.used > 0
    bound = lagrangian_bound(data, memory, own, warm, _start, _price, _assess, _slope, _keep)
    if inherited:
        learn(memory, own.history, note, bound)
    leave_note(note, -1, bound, (0.0, 0.0))
    return bound


@kernel
def _bend(data: Data, own: Submodular, j: int) -> float:
    """How far the ratios curve away from their tangents when the problem's variable j is added."""
    sums = spread(0.0)
    for i in range(0, len(data.a0), WIDTH):
        rest = 1.0 - load(own.ratios.level, i)
        gain = _gain(load(own.columns, (j, i)) * load(own.ratios.share, i) * rest)
        sums += load(own.ratios.room, i) * rest * gain * gain
    return total(sums)


@kernel
def _split(data: Data, memory: Memory, own: Submodular, warm: Warm) -> None:
    """Take the variable whose two values promise the largest product of falls.

    Fixing one that the maximisers always choose still tightens the bound, by raising the denominators.
    """
    top = -1.0
    for k in range(memory.reduced.size.free):
        j = memory.reduced.index[k]
        share = own.dual.columns.average[k]
        if memory.node.state[j] == FREE and (share > _RARELY_CHOSEN or top < 0):
            weight = math.sqrt(_bend(data, own, j)) + 1e-150
            guesses = (share + 0.01) * weight, (3 - share) * weight
            score = math.sqrt(expected_fall(own.history, j, 0, guesses[0]))
            score *= math.sqrt(expected_fall(own.history, j, 1, guesses[1]))
            if score > top:
                top = score
                split_variable(memory.node, j, share)
                leave_note(warm.values[len(data.a0) :], j, own.dual.found.bound, guesses)


BOUND = Bound(
    "submodular",
    memory=_memory,
    warm_size=lambda survey: survey.form.m + NOTE_SIZE,
    first_cost=lambda survey: 200.0 * survey.form.a.size,
    bound=_bound,
    split=_split,
    objection=_objection,
)

"""A block's good choices: those met so far, and a local search for a better one at new prices.

Nothing here gives a bound. A choice that is missed costs time, never a proof.
"""

import math
from dataclasses import dataclass

import numpy as np

from srhx.base.arrays import Floats
from srhx.native.compiler.kernels import Unit, kernel
from srhx.native.compiler.lanes import WIDTH, if_less, load, spread, store
from srhx.native.compiler.records import Record
from srhx.native.compiler.structs import Struct, floats
from srhx.native.dense import copy, dot, multiply
from srhx.problem import Problem
from srhx.standard import StandardForm

_REMEMBERED = 32
"""Prices settle where a few choices of a block tie; this leaves room for those that tied a while ago."""
_NONE = -1
_LEAST_GAIN = 1e-13
"""A move must gain this share of the terms' size, so that rounding cannot lead the search in a circle."""


class State(Record):
    """The counts of a `Choices`, and what its last search found."""

    n: int
    m: int
    row_count: int
    least: int
    most: int

    stored: int
    """The number of remembered points."""
    searches: int

    value: float
    """The ratios' sum at the point in hand."""
    priced: float
    """That plus its linear term at the present prices."""
    record: float
    """The highest priced value met since the last `choose`."""
    worth_of_one: float
    """What a variable of the last `choose`'s point earns on average."""

    dropped: int
    added: int
    """The best move so far, either of which may be _NONE."""
    reached: float
    """The priced value after that move."""


@dataclass(frozen=True)
class Choices(Struct):
    """A block's data with padded rows, and its remembered points."""

    state: State
    a0: Floats
    a: Floats
    b0: Floats
    b: Floats
    rows: Floats
    minus_limit: Floats

    linear: Floats
    """The linear term less the prices. The caller writes it."""
    noise: Floats
    """What `explore` adds to it, in units of `worth_of_one`. The caller writes it too."""
    undisturbed: Floats
    """Where `explore` keeps `linear` meanwhile."""
    x: Floats
    """The point in hand, which is the best one after `choose`."""

    tops: Floats
    bottoms: Floats
    excess: Floats
    """The numerators, the denominators and the rows' excess at `x`."""
    after_adding: Floats
    """For each variable, the priced value if it is added."""

    points: Floats
    values: Floats
    """Each remembered point's sum of ratios."""
    last_used: Floats
    """The search in which each was last the best, or new."""


def _padded(matrix: Floats) -> Floats:
    result = floats(*matrix.shape)
    result[:, : matrix.shape[1]] = matrix
    return result


def new_choices(form: StandardForm, linear: Floats, noise: Floats, x: Floats) -> Choices:
    """No remembered points yet. The three padded vectors are those that the caller writes and reads."""
    row_count = len(form.rows.limit)
    return Choices(
        State(n=form.n, m=form.m, row_count=row_count, least=form.least, most=form.most),
        a0=np.array(form.a0),
        a=_padded(form.a),
        b0=np.array(form.b0),
        b=_padded(form.b),
        rows=_padded(form.rows.matrix),
        minus_limit=-form.rows.limit,
        linear=linear,
        noise=noise,
        undisturbed=floats(form.n),
        x=x,
        tops=floats(form.m),
        bottoms=floats(form.m),
        excess=floats(row_count),
        after_adding=floats(form.n),
        points=floats(_REMEMBERED, form.n),
        values=floats(_REMEMBERED),
        last_used=floats(_REMEMBERED),
    )


@kernel
def _evaluate(own: Choices) -> float:
    """Fill in the sums at the point in hand, and return the size of its terms."""
    state = own.state
    multiply(own.a, own.x, own.a0, own.tops, state.m, state.n)
    multiply(own.b, own.x, own.b0, own.bottoms, state.m, state.n)
    multiply(own.rows, own.x, own.minus_limit, own.excess, state.row_count, state.n)
    state.value = 0.0
    size = 0.0
    for i in range(state.m):
        ratio = own.tops[i] / own.bottoms[i]
        state.value += ratio
        size += abs(ratio)
    linear = dot(own.linear, own.x, state.n)
    state.priced = state.value + linear
    return size + abs(linear)


@kernel
def _value_moves(own: Choices, dropped: int) -> float:
    """Fill in `after_adding` once this variable, or _NONE, is dropped; return the value if none is added."""
    state = own.state
    taken = 0.0 if dropped == _NONE else 1.0
    column = max(dropped, 0)
    linear = state.priced - state.value - taken * own.linear[column]
    after_dropping = linear
    for j in range(0, state.n, WIDTH):
        store(own.after_adding, j, linear + load(own.linear, j))
    for i in range(state.m):
        top = own.tops[i] - taken * own.a[i, column]
        bottom = own.bottoms[i] - taken * own.b[i, column]
        after_dropping += top / bottom
        for j in range(0, state.n, WIDTH):
            ratios = (top + load(own.a, (i, j))) / (bottom + load(own.b, (i, j)))
            store(own.after_adding, j, load(own.after_adding, j) + ratios)
    # A move that breaks a row is worth -inf.
    for r in range(state.row_count):
        room = taken * own.rows[r, column] - own.excess[r]
        if room < 0:
            after_dropping = -math.inf
        for j in range(0, state.n, WIDTH):
            kept = if_less(spread(room), load(own.rows, (r, j)), spread(-math.inf), load(own.after_adding, j))
            store(own.after_adding, j, kept)
    return after_dropping


@kernel
def _try_moves(own: Choices, dropped: int, ones: int) -> None:
    """Note the best feasible move that drops this variable, or _NONE, and adds at most one."""
    state = own.state
    after_dropping = _value_moves(own, dropped)
    may_only_drop = dropped != _NONE and ones > state.least
    if may_only_drop and after_dropping > state.reached:
        state.reached = after_dropping
        state.dropped = dropped
        state.added = _NONE
    may_add = dropped != _NONE or ones < state.most
    if not may_add:
        return
    for j in range(state.n):
        if own.after_adding[j] > state.reached and own.x[j] == 0:
            state.reached = own.after_adding[j]
            state.dropped = dropped
            state.added = j


@kernel
def _climb(own: Choices) -> None:
    """Add, drop and swap variables of the feasible point in hand while that gains."""
    state = own.state
    # A climb that is cut short goes on in the next search, from the point that it reached.
    for _ in range(state.n):
        size = _evaluate(own)
        needed = state.priced + _LEAST_GAIN * size
        state.reached = needed
        ones = int(dot(own.x, own.x, state.n))
        _try_moves(own, _NONE, ones)
        for j in range(state.n):
            if own.x[j] != 0:
                _try_moves(own, j, ones)
        if not state.reached > needed:
            return
        if state.dropped != _NONE:
            own.x[state.dropped] = 0.0
        if state.added != _NONE:
            own.x[state.added] = 1.0
    _evaluate(own)


@kernel
def remember(own: Choices) -> None:
    """Keep the feasible point in hand, if need be in place of the one that was longest out of use."""
    state = own.state
    _evaluate(own)
    ones = dot(own.x, own.x, state.n)
    stalest = 0
    for p in range(state.stored):
        point = own.points[p]
        if own.values[p] == state.value and dot(point, own.x, state.n) == ones == dot(point, point, state.n):
            own.last_used[p] = state.searches
            return
        if own.last_used[p] < own.last_used[stalest]:
            stalest = p
    place = stalest
    if state.stored < _REMEMBERED:
        place = state.stored
        state.stored += 1
    copy(own.x, own.points[place], state.n)
    own.values[place] = state.value
    own.last_used[place] = state.searches


@kernel
def choose(own: Choices) -> float:
    """Climb from the best remembered point at the present prices; return the priced value reached."""
    state = own.state
    state.searches += 1
    best = 0
    best_priced = -math.inf
    for p in range(state.stored):
        priced = own.values[p] + dot(own.linear, own.points[p], state.n)
        if priced > best_priced:
            best = p
            best_priced = priced
    copy(own.points[best], own.x, state.n)
    _climb(own)
    remember(own)
    state.record = state.priced
    state.worth_of_one = abs(state.value) / max(dot(own.x, own.x, state.n), 1.0)
    return state.priced


@kernel
def explore(own: Choices) -> None:
    """After `choose`: climb at disturbed prices, then at the true ones, and keep a better point."""
    state = own.state
    copy(own.linear, own.undisturbed, state.n)
    for j in range(state.n):
        own.linear[j] += state.worth_of_one * own.noise[j]
    _climb(own)
    copy(own.undisturbed, own.linear, state.n)
    _climb(own)
    if state.priced > state.record:
        state.record = state.priced
        remember(own)


def _example() -> tuple[Struct, ...]:
    form = StandardForm.of(Problem([0], [[1]], [1], [[1]]))
    return (new_choices(form, floats(1), floats(1), floats(1)),)


UNIT = Unit("choices", (choose, explore, remember), _example)

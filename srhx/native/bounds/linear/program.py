"""The arrays of the linear program.

Its columns are the problem's variables x, and then a value t for each ratio whose denominator varies. Its
rows are sum(x), the objective, the denominators, two planes for each ratio, and the rules. Row r has a slack
variable, number ``width + r``, which equals the row's sum. So the matrix is ``[-rows, identity]``, the right
side is 0, and all that a node changes, but for the planes, is the limits of variables.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from srhx.base.arrays import Floats, Ints
from srhx.native.bounds.history import History, new_history
from srhx.native.bounds.linear.rows import Row, tight_rows
from srhx.native.compiler.kernels import EPSILON
from srhx.native.compiler.records import Record
from srhx.native.compiler.structs import WIDTH, Struct, floats
from srhx.native.structure.data import Survey
from srhx.native.structure.lists import Lists
from srhx.native.structure.whole import whole_form

COUNT_ROW, OBJECTIVE_ROW, FIRST_DENOMINATOR = range(3)
_DENSE_SHARE = 1 / 6
"""A row with this share of the columns is stored whole: lanes add it faster than an index does."""
_MOST_RATIOS = 40
_MOST_PLANE_ENTRIES = 5e5
"""Each ratio adds three dense rows. Beyond these limits they would make every pivot slow."""


@dataclass(frozen=True)
class Matrix(Struct):
    """The rows, negated. `entries` and their absolute `sizes` lie as the columns in `by_row` do.

    A dense row lists every column up to `width`. `by_column` lists places in `entries`, and `row_at` gives
    their rows.
    """

    by_row: Lists
    by_column: Lists
    row_at: Ints
    entries: Floats
    sizes: Floats
    width: int
    height: int


class SimplexState(Record):
    """The numbers of a `Simplex`."""

    tight: int
    """The rows whose slack is not basic."""
    listed: int
    """The entries of `basis`."""
    leaving: int
    """The place of the variable that is to leave the basis."""
    work: float
    """The work that the tally has not been given yet."""
    deadline: float
    """Solves end when the tally's work reaches it."""


class ProgramState(Record):
    """The numbers of a `Program`. The problem's objective is at most ``offset + unit * (objective @ z)``."""

    offset: float
    unit: float
    grain: float
    """If it is not 0, ``objective @ z`` is always a multiple of it."""
    target: float
    """What ``objective @ z`` reaches at a point that beats the cutoff."""
    optimum: float
    """The certified bound on ``objective @ z`` at the node."""
    tightening: float
    """The work spent on narrowing ranges."""
    alone: bool
    """Whether one ratio is the whole objective."""
    unfinished: bool
    """Whether a solve at this node missed its deadline."""


@dataclass(frozen=True)
class Simplex(Struct):
    """Maximise ``cost @ z`` over ``matrix @ z = 0`` and ``lower <= z <= upper``, all limits being finite.

    The variable at place p of the basis is ``basic[p]``, and `place` is the inverse, or -1. The basis's
    inverse has a unit column for each row whose slack is basic. The other ``state.tight`` columns are the
    first rows of `inverse`: ``row_in[s]`` is the row in slot s, and `slot` the inverse, or -1.
    """

    matrix: Matrix
    state: SimplexState
    basic: Ints
    place: Ints
    inverse: Floats
    row_in: Ints
    slot: Ints
    basis: Floats
    """A basis to `restore`, as a list."""
    waiting: Ints
    """In `restore`, the tight rows that have no basic column yet."""

    # By variable
    cost: Floats
    lower: Floats
    upper: Floats
    reduced: Floats
    """The reduced costs."""
    value: Floats
    """The value outside the basis; 0 inside."""
    direction: Floats
    """Where it may move from that value; 0 if it is basic or fixed."""
    pivot_row: Floats
    """The leaving row of the inverse times the matrix."""
    slopes: Floats
    errors: Floats
    """Each variable's slope in the last certificate, and the most that rounding has changed it."""

    # By place
    level: Floats
    floor: Floats
    ceiling: Floats
    """The value of the basic variable, and its limits."""
    basic_cost: Floats
    norms: Floats
    """The squared lengths of the inverse's rows."""
    urgency: Floats
    """The squared distance of the level from its limits, over the norm."""
    column: Floats
    """The inverse times the entering variable's column."""

    sums: Floats
    """By row, what moves outside the basis have changed, for the basis to make up."""
    candidates: Ints
    steps: Floats
    """The variables that may enter, and the step in the prices at which each would."""


@dataclass(frozen=True)
class Program(Struct):
    """The linear program of a problem, for one thread."""

    simplex: Simplex
    state: ProgramState
    objective: Floats
    ratios: Ints
    """The ratios that have a t."""
    limits: Floats
    """Each rule's lower and upper limit at the root."""
    grains: Floats
    """If a row's entry is not 0, its sum is always a multiple of that."""
    solution: Floats
    """All the variables at the node's optimum."""
    history: History
    """The pseudo-costs. Each trial counts as a guess of 1 for the fall per distance."""
    scores: Floats
    """What each split promises; see `splitting`."""
    impossible: int
    """1 if the rules contradict each other."""


class _Objective(NamedTuple):
    costs: Floats
    offset: float
    unit: float
    grain: float


def varying_ratios(survey: Survey) -> Ints:
    """The ratios that are not linear functions."""
    return np.flatnonzero(survey.data.b.any(axis=1) & (survey.data.a.any(axis=1) | (survey.data.a0 != 0)))


def ratios_with_planes(survey: Survey) -> Ints:
    """The varying ratios, or none if they are too many. The program then only looks for a feasible point."""
    varying = survey.once(varying_ratios)
    few = len(varying) <= max(_MOST_RATIOS, len(survey.form.matrix) / 2)
    return varying if few and len(varying) * survey.form.n <= _MOST_PLANE_ENTRIES else varying[:0]


def new_program(survey: Survey) -> Program:
    """The program with no planes yet."""
    n = survey.form.n
    ratios = ratios_with_planes(survey)
    rules = survey.once(tight_rows)
    height = FIRST_DENOMINATOR + 3 * len(ratios) + len(rules or [])
    columns = n + len(ratios)
    objective = _objective(survey)
    width = columns + -columns % WIDTH
    costs = floats(columns)
    costs[:n] = objective.costs
    costs[n:columns] = 1
    everything = np.arange(columns)
    own = [np.ones(n), costs[:columns], *np.ones((3 * len(ratios), columns))]
    rows = [Row(everything[: len(entries)], entries, 0, 0, False) for entries in own] + (rules or [])
    scales = np.array([1.0] * len(own) + [_scale(max(map(abs, row.entries.tolist()))) for row in rules or []])
    alone = len(ratios) == 1 and not objective.costs.any()
    state = ProgramState(offset=objective.offset, unit=objective.unit, grain=objective.grain, alone=alone)
    splits = n + 1 + len(ratios)
    return Program(
        _simplex(_matrix(rows, scales, width), min(height, columns)),
        state,
        costs,
        ratios,
        limits=scales[:, None] * [(row.lower, row.upper) for row in rows],
        grains=scales * [row.whole for row in rows],
        solution=floats(width + height),
        history=new_history(splits),
        scores=np.zeros(splits),
        impossible=int(rules is None),
    )


def _scale(size: float) -> float:
    """A power of two near ``1 / size``."""
    return 2.0 ** min(max(1 - math.frexp(size)[1], -900), 900)


def _objective(survey: Survey) -> _Objective:
    """The linear term with the ratios that are linear, rounded up, and in a unit that makes it about 1."""
    data = survey.data
    varying = survey.once(varying_ratios)
    constant = ~data.b.any(axis=1)
    with np.errstate(all="ignore"):
        if len(varying) > len(ratios_with_planes(survey)):
            tops = np.maximum(data.a0, 0) + np.maximum(data.a, 0).sum(axis=1)
            ceiling = (tops / data.floor).sum() + np.maximum(data.linear, 0).sum()
            return _Objective(np.zeros_like(data.linear), 2 * ceiling + 1e-300, 1, 0)
        terms = np.column_stack([data.a[constant], data.a0[constant]]) / data.b0[constant, None]
        terms = np.vstack([terms, np.append(data.linear, 0)])
        sums = terms.sum(axis=0)
        errors = EPSILON * (len(terms) - 1) * np.abs(terms).sum(axis=0)
        if not len(varying) and (found := whole_form(sums[:-1])):
            whole, unit = found
            errors[:-1] += np.abs(sums[:-1] - unit * whole) + EPSILON * np.abs(sums[:-1])
            grain = _scale(np.median(np.abs(whole[whole != 0])))
            return _Objective(grain * whole, sums[-1] + errors.sum(), unit / grain, grain)
        tops, bottoms = (np.abs(c[varying]).sum(axis=1) for c in (data.a, data.b))
        sizes = (tops + np.abs(data.a0[varying])) / (bottoms + np.abs(data.b0[varying]))
        sizes = sizes if len(varying) else np.abs(sums[:-1][sums[:-1] != 0])
        scale = _scale(np.median(sizes)) if len(sizes) else 1.0
        return _Objective(scale * (sums + errors)[:-1], (sums + errors)[-1], 1 / scale, 0)


def _matrix(rows: list[Row], scales: Floats, width: int) -> Matrix:
    columns = []
    entries = []
    for row, scale in zip(rows, scales, strict=True):
        if len(row.columns) < _DENSE_SHARE * width:
            columns.append(row.columns)
            entries.append(-scale * row.entries)
        else:
            columns.append(np.arange(width))
            entries.append(np.zeros(width))
            entries[-1][row.columns] = -scale * row.entries
    row_at = np.repeat(np.arange(len(rows)), [len(c) for c in columns])
    flat = np.concatenate(entries)
    by_row = Lists.of(row_at, np.concatenate(columns), len(rows))
    used = np.flatnonzero(flat)
    by_column = Lists.of(by_row.items[used], used, width)
    return Matrix(by_row, by_column, row_at, flat, np.abs(flat), width, len(rows))


def _simplex(matrix: Matrix, slots: int) -> Simplex:
    height = matrix.height
    variables = matrix.width + matrix.height
    return Simplex(
        matrix=matrix,
        state=SimplexState(),
        basic=np.zeros(height, np.int64),
        place=np.zeros(variables, np.int64),
        inverse=floats(slots + 1, height),
        row_in=np.zeros(slots + 1, np.int64),
        slot=np.zeros(height, np.int64),
        basis=floats(2 * slots),
        candidates=np.zeros(variables + 1, np.int64),
        waiting=np.zeros(slots + 1, np.int64),
        cost=floats(variables),
        lower=floats(variables),
        upper=floats(variables),
        reduced=floats(variables),
        value=floats(variables),
        direction=floats(variables),
        pivot_row=floats(variables),
        slopes=floats(variables),
        errors=floats(variables),
        steps=floats(variables),
        level=floats(height),
        floor=floats(height),
        ceiling=floats(height),
        basic_cost=floats(height),
        norms=floats(height),
        urgency=floats(height),
        column=floats(height),
        sums=floats(height),
    )

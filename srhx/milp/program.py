"""A model as sparse arrays: assembled from a formulation, scaled for a solver, and bounded safely."""

import math
from typing import NamedTuple

import numpy as np

from srhx.base.arrays import Bools, Floats, Ints
from srhx.bounds import Domain
from srhx.linear_model import LinearModel, RowBlock
from srhx.standard import StandardForm

ROUNDING = 2e-13
"""The share of a row's terms that rounding may have cost it. It covers the constraints' own allowance."""
_LEAST_NORMAL = float(np.finfo(float).tiny)
"""Below this size a float's rounding no longer shrinks with it."""

# The senses of a row. Each is also the sign that a valid price of such a row has.
AT_MOST = 1
EQUAL = 0
AT_LEAST = -1
_SENSES = {"<=": AT_MOST, "==": EQUAL, ">=": AT_LEAST}
_NOISE_TO_SCALE = 1e6
"""A row is divided by at least this many times its error, so that the error stays near a tolerance."""
_MERE_NOISE = 10.0
"""A row whose numbers are all under this many times its error says nothing."""
_LARGEST_COST = 100.0
"""Solvers' tolerances are absolute, so they get the objective scaled to this largest coefficient."""


class Frame(NamedTuple):
    """How columns are scaled: a column is ``shift + width * v`` for its scaled value v."""

    shift: Floats
    width: Floats


class DualBound(NamedTuple):
    """An upper bound on an LP, and the reduced costs that go with it."""

    bound: float
    reduced: Floats


class Rows(NamedTuple):
    """Rows to put after those of a `Program`, in its layout. `key` tells a solver which it has already."""

    row: Ints
    column: Ints
    value: Floats
    sense: Ints
    limit: Floats
    error: Floats
    key: Ints

    def select(self, keep: Bools) -> "Rows":
        """The rows where `keep` is true."""
        entries = keep[self.row]
        renumbered = np.cumsum(keep) - 1
        return Rows(
            row=renumbered[self.row[entries]],
            column=self.column[entries],
            value=self.value[entries],
            sense=self.sense[keep],
            limit=self.limit[keep],
            error=self.error[keep],
            key=self.key[keep],
        )

    def scaled(self, shift: Floats, width: Floats) -> "Rows":
        """These rows for the scaled program whose `frame` is given."""
        value, limit, size = _in_frame(self, shift, width)
        return self._replace(value=value / size[self.row], limit=limit / size, error=self.error / size)

    def plus(self, other: "Rows") -> "Rows":
        """These rows, then `other`."""
        other = other._replace(row=other.row + len(self.limit))
        return Rows._make(np.concatenate(pair) for pair in zip(self, other, strict=True))


_NO_INTS = np.zeros(0, np.int64)
_NO_FLOATS = np.zeros(0)
NO_ROWS = Rows(
    row=_NO_INTS,
    column=_NO_INTS,
    value=_NO_FLOATS,
    sense=_NO_INTS,
    limit=_NO_FLOATS,
    error=_NO_FLOATS,
    key=_NO_INTS,
)


class Program(NamedTuple):
    """Maximise ``constant + cost @ v`` for ``lower <= v <= upper``, where the first `n` columns are x.

    Entry k of the matrix is `value[k]` at (`row[k]`, `column[k]`), in order of rows. Row i compares with
    `limit[i]` as `sense[i]` says; the last two are the least and the most of sum(x). `error` bounds what
    rounding has done to each row, and `cost_error` to the objective. `integer` marks x and the other
    columns that take whole values.
    """

    n: int
    constant: float
    cost: Floats
    lower: Floats
    upper: Floats
    row: Ints
    column: Ints
    value: Floats
    sense: Ints
    limit: Floats
    error: Floats
    cost_error: float
    integer: Bools

    def is_finite(self) -> bool:
        """Whether no number has overflowed."""
        return math.isfinite(self.error.sum() + self.cost_error)

    def has_pattern_of(self, other: "Program") -> bool:
        """Whether the two programs differ only in their numbers."""
        pairs = ((self.sense, other.sense), (self.row, other.row), (self.column, other.column))
        return len(self.cost) == len(other.cost) and all(a is b or np.array_equal(a, b) for a, b in pairs)

    def on(self, domain: Domain) -> "Program":
        """This program with the fixed variables and the cardinality range of `domain`."""
        lower = self.lower.copy()
        lower[: self.n] = domain.ones
        upper = self.upper.copy()
        upper[: self.n] = domain.ones | domain.free
        limit = self.limit.copy()
        limit[-2:] = domain.least, domain.most
        return self._replace(lower=lower, upper=upper, limit=limit)

    def scaled(self) -> "Program":
        """The same program with each continuous column on [0, 1] and each row's largest entry at most 1.

        A solver's absolute tolerances then mean the same everywhere. The rows of lemma 1 also stop
        depending on the bounds, so that readjusting changes few entries and keeps the basis useful.
        """
        shift, width = self.frame()
        value, limit, size = _in_frame(self, shift, width)
        size[-2:] = 1  # `on` writes unscaled limits into the rows of sum(x)
        return self._replace(
            constant=self.constant + float(self.cost @ shift),
            cost=self.cost * width,
            lower=np.where(self.integer, self.lower, 0),
            upper=np.where(self.integer, self.upper, 1),
            value=value / size[self.row],
            limit=limit / size,
            error=self.error / size,
        )

    def frame(self) -> Frame:
        """How `scaled` scales the columns. It leaves the integer ones as they are."""
        width = np.maximum(self.upper - self.lower, 0)
        return Frame(np.where(self.integer, 0, self.lower), np.where(self.integer, 1, width))

    def unit(self) -> float:
        """The unit in which a solver gets the objective."""
        return max(float(np.abs(self.cost).max()), self.cost_error) / _LARGEST_COST

    def rows_of(self, blocks: list[RowBlock]) -> Rows:
        """More rows over this program's columns, with keys from 0."""
        lengths, columns, values, sense, limit = _flatten(blocks)
        count = len(limit)
        reach = np.maximum(np.abs(self.lower), np.abs(self.upper))
        index = np.arange(count).repeat(lengths)
        error = _row_errors(index, values, reach[columns], limit)
        used = values != 0
        width = len(reach)
        pattern = _Pattern.of((index * width + columns)[used], width)
        value = pattern.add_up(values[used])
        return Rows(pattern.row, pattern.column, value, sense, limit, error, np.arange(count))

    def plus(self, rows: Rows) -> "Program":
        """This program with `rows` at its end, after which `on` no longer applies."""
        if len(rows.key) == 0:
            return self
        return self._replace(
            row=np.concatenate([self.row, rows.row + len(self.limit)]),
            column=np.concatenate([self.column, rows.column]),
            value=np.concatenate([self.value, rows.value]),
            sense=np.concatenate([self.sense, rows.sense]),
            limit=np.concatenate([self.limit, rows.limit]),
            error=np.concatenate([self.error, rows.error]),
        )

    def dual_bound(self, prices: Floats) -> DualBound:
        """An upper bound on the optimum from any row `prices`, and the reduced costs that go with it.

        This is weak duality over the columns' box, widened by every rounding error. It holds however
        inaccurate the prices are, so nothing rests on the solver's tolerances.
        """
        prices = np.where(np.isfinite(prices) & (prices * self.sense >= 0), prices, 0)
        with np.errstate(over="ignore", invalid="ignore"):
            reduced = self.cost - np.bincount(self.column, self.value * prices[self.row], len(self.cost))
            box = np.maximum(reduced * self.lower, reduced * self.upper).sum()
            bound = self.constant + prices @ self.limit + box + np.abs(prices) @ self.error + self.cost_error
        if not math.isfinite(bound):
            return DualBound(math.inf, np.zeros_like(reduced))
        return DualBound(float(bound), reduced)

    def elastic(self) -> "Program":
        """Minus the least total violation of the rows: a negative bound on it proves that they conflict."""
        # Each side of a row gets a new column for its violation.
        above = np.flatnonzero(self.sense != AT_LEAST)
        below = np.flatnonzero(self.sense != AT_MOST)
        rows = np.concatenate([above, below])
        old = len(self.cost)
        largest = np.abs(self.value) * np.maximum(np.maximum(-self.lower, self.upper), 1)[self.column]
        reach = np.bincount(self.row, largest, len(self.limit)) + np.abs(self.limit)
        row = np.concatenate([self.row, rows])
        order = np.argsort(row, kind="stable")
        return self._replace(
            constant=0.0,
            cost=np.concatenate([np.zeros(old), -np.ones(len(rows))]),
            lower=np.concatenate([self.lower, np.zeros(len(rows))]),
            upper=np.concatenate([self.upper, reach[rows]]),
            row=row[order],
            column=np.concatenate([self.column, old + np.arange(len(rows))])[order],
            value=np.concatenate([self.value, -np.ones(len(above)), np.ones(len(below))])[order],
            cost_error=0.0,
            integer=np.concatenate([self.integer, np.zeros(len(rows), bool)]),
        )


class _Pattern(NamedTuple):
    """The entries of a matrix with `width` columns, whose terms are at `places`: ``row * width + column``.

    Terms at the same place add up. Term k belongs to entry ``entry[k]``, which is at (`row`, `column`).
    """

    places: Ints
    width: int
    entry: Ints
    row: Ints
    column: Ints

    @classmethod
    def of(cls, places: Ints, width: int) -> "_Pattern":
        distinct, entry = np.unique(places, return_inverse=True)
        row, column = np.divmod(distinct, width)
        return cls(places, width, entry, row, column)

    def add_up(self, terms: Floats) -> Floats:
        """Each entry's value."""
        return _totals(self.entry, terms, len(self.row))


class Assembler:
    """Turns a problem's models into programs. It keeps the last sparsity pattern, which seldom changes."""

    def __init__(self, problem: StandardForm) -> None:
        self._side = _flatten(_side_rows(problem))
        self._pattern = _Pattern.of(_NO_INTS, width=1)

    def assemble(self, model: LinearModel) -> Program:
        """`model`, then the side constraints, then the cardinality range."""
        assert model.objective is not None
        lower = np.concatenate([block.lower for block in model.blocks])
        upper = np.concatenate([block.upper for block in model.blocks])
        parts = zip(_flatten(model.rows), self._side, strict=True)
        lengths, columns, values, sense, limit = (np.concatenate(pair) for pair in parts)
        rows = np.arange(len(limit)).repeat(lengths)
        width = len(lower)
        places = rows * width + columns
        if width != self._pattern.width or not np.array_equal(places, self._pattern.places):
            self._pattern = _Pattern.of(places, width)
        pattern = self._pattern
        reach = np.maximum(np.abs(lower), np.abs(upper))
        terms, costs, constant = model.objective.arrays()
        return Program(
            n=model.n,
            constant=float(constant),
            cost=_totals(terms, costs, width),
            lower=lower,
            upper=upper,
            row=pattern.row,
            column=pattern.column,
            value=pattern.add_up(values),
            sense=sense,
            limit=limit,
            error=_row_errors(rows, values, reach[columns], limit),
            cost_error=ROUNDING * float(np.abs(costs) @ reach[terms] + abs(constant) + _LEAST_NORMAL),
            integer=np.repeat([b.integer for b in model.blocks], [len(b.lower) for b in model.blocks]),
        )


def sides(lower: float, upper: float) -> list[tuple[str, float]]:
    """The rows that state ``lower <= ... <= upper``, as (sense, limit)."""
    if lower == upper:
        return [("==", lower)]
    return [(sense, limit) for sense, limit in ((">=", lower), ("<=", upper)) if math.isfinite(limit)]


def ranges(senses: Ints, limits: Floats) -> tuple[Floats, Floats]:
    """The lower and the upper sides of rows."""
    return np.where(senses == AT_MOST, -np.inf, limits), np.where(senses == AT_LEAST, np.inf, limits)


def _in_frame(rows: Program | Rows, shift: Floats, width: Floats) -> tuple[Floats, Floats, Floats]:
    """The entries and limits over scaled columns, and the size to divide each row by.

    A row of mere noise, as for a variable whose range is only rounding, is emptied. A solver could find
    that it conflicts with the others, or give it a huge price.
    """
    value = rows.value * width[rows.column]
    limit = rows.limit - np.bincount(rows.row, rows.value * shift[rows.column], len(rows.limit))
    largest = np.zeros(len(limit))
    np.maximum.at(largest, rows.row, np.abs(value))
    is_noise = np.maximum(largest, np.abs(limit)) <= _MERE_NOISE * rows.error
    if is_noise.any():
        value[is_noise[rows.row]] = 0
        limit[is_noise] = 0
    return value, limit, np.maximum(largest, rows.error * _NOISE_TO_SCALE)


def _row_errors(rows: Ints, values: Floats, reach: Floats, limit: Floats) -> Floats:
    """What rounding may have done to each row, given the largest size of each entry's column."""
    return ROUNDING * (_totals(rows, np.abs(values) * reach, len(limit)) + np.abs(limit) + _LEAST_NORMAL)


def _totals(groups: Ints, values: Floats, count: int) -> Floats:
    return np.bincount(groups, values, count).astype(float, copy=False)


def _side_rows(problem: StandardForm) -> list[RowBlock]:
    rows = [
        (coefficients, sense, limit)
        for coefficients, lower, upper in zip(problem.matrix, problem.lower, problem.upper, strict=True)
        for sense, limit in sides(lower, upper)
    ]
    rows += [(np.ones(problem.n), ">=", problem.least), (np.ones(problem.n), "<=", problem.most)]
    return [
        RowBlock(np.flatnonzero(row)[None], row[row != 0][None], sense, np.array([limit], float))
        for row, sense, limit in rows
    ]


class _FlatRows(NamedTuple):
    """Blocks of rows, end to end. `columns` and `coefficients` are by term, and the others by row."""

    lengths: Ints
    columns: Ints
    coefficients: Floats
    sense: Ints
    limit: Floats


def _flatten(blocks: list[RowBlock]) -> _FlatRows:
    counts = [len(block.limit) for block in blocks]
    return _FlatRows(
        lengths=np.array([block.columns.shape[1] for block in blocks], np.int64).repeat(counts),
        columns=np.concatenate([_NO_INTS, *[block.columns.ravel() for block in blocks]]),
        coefficients=np.concatenate([_NO_FLOATS, *[block.coefficients.ravel() for block in blocks]]),
        sense=np.array([_SENSES[block.sense] for block in blocks], np.int64).repeat(counts),
        limit=np.concatenate([_NO_FLOATS, *[block.limit for block in blocks]]),
    )

"""A linear model as matrices: as it was written, for anyone to read, and as a MIP solver gets it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from srhx.base.arrays import Bools, Floats
from srhx.bounds import Domain
from srhx.errors import ProblemError
from srhx.linear_model import LinearModel
from srhx.milp.program import Assembler, Program, Rows, ranges
from srhx.milp.separation import Separators
from srhx.standard import StandardForm

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_TIGHTEST_TOLERANCE = 1e-9
"""No MIP solver is asked to meet a row more closely, and some take a smaller entry for zero."""
_MOST_AMPLIFIED = 1e-7
"""A solver divides by a row's entries to bound its columns, which multiplies the row's error. This is as much
of that as it can bear: `error` is a bound, and the true rounding is a hundred times less."""
_CLEARLY_BROKEN = 1e-7
"""A solver must see that its point breaks a separated row, or it could come back with it for ever."""


class RangedRows(NamedTuple):
    """The rows ``lower <= matrix @ v <= upper``. A side that does not apply is infinite."""

    matrix: "csr_array"
    lower: Floats
    upper: Floats


@dataclass(frozen=True, eq=False)
class Matrices:
    """A mixed 0/1 linear model as arrays.

    Maximise ``constant + cost @ v`` for ``lower <= v <= upper`` and ``row_lower <= matrix @ v <= row_upper``.

    Attributes
    ----------
    n
        The number of the problem's own 0/1 variables, which are the first columns.
    constant, cost
        The objective's constant, and its coefficient for each column.
    lower, upper
        Each column's finite bounds.
    integer
        A mask of the columns that take whole values.
    matrix
        A `scipy.sparse.csr_array`.
    row_lower, row_upper
        Each row's sides. One that does not apply is infinite.
    cuts, lazy
        The model's separators, or None where it has none. Each takes the values of all the columns, and
        returns the rows that they break as ``(matrix, lower, upper)``. `lazy` finds no row unless the integer
        columns are whole. A solver that calls either must turn off its dual reductions.

    Examples
    --------
    >>> import srhx
    >>> form = srhx.StandardForm.of(srhx.Problem([0], [[1, 3]], [1], [[1, 1]]))
    >>> model = srhx.LinearModel(form.n)
    >>> model.maximise([2, 5] @ model.x + 1)
    >>> matrices = srhx.Matrices.of(model, form)
    >>> matrices.constant, matrices.cost.tolist(), matrices.integer.tolist()
    (1.0, [2.0, 5.0], [True, True])
    """

    n: int
    constant: float
    cost: Floats
    lower: Floats
    upper: Floats
    integer: Bools
    matrix: "csr_array"
    row_lower: Floats
    row_upper: Floats
    cuts: Callable[[Floats], RangedRows] | None = None
    lazy: Callable[[Floats], RangedRows] | None = None

    @classmethod
    def of(cls, model: LinearModel, problem: StandardForm, domain: Domain | None = None) -> "Matrices":
        """A formulation's model, unscaled, with its columns in the order in which they were made.

        Parameters
        ----------
        model
            What the formulation returned.
        problem
            The problem that it models. Its constraints and its range of sum(x) become the last rows.
        domain
            The domain of the bounds that the model was made for. By default it is the whole problem.

        Examples
        --------
        >>> import srhx
        >>> def show_size(run):
        ...     bounds = run.bounds()
        ...     print(srhx.Matrices.of(run.formulate(bounds), run.problem, bounds.domain).matrix.shape)
        ...     return run.delegate("enumerate")
        >>> result = srhx.solve(srhx.Problem([0], [[1, 3]], [1], [[1, 1]]), show_size, "lin3")
        (9, 5)
        """
        if model.objective is None:
            raise ProblemError("the model has no objective; call maximise")
        program = Assembler(problem).assemble(model).on(domain or Domain.of(problem))
        separators = Separators(model, program)
        columns = len(program.cost)

        def cuts(point: Floats) -> RangedRows:
            return _as_ranges(separators.broken_rows(point, lazy=False), columns)

        def lazy(point: Floats) -> RangedRows:
            return _as_ranges(separators.broken_rows(point, lazy=True), columns)

        return cls(
            program.n,
            program.constant,
            program.cost,
            program.lower,
            program.upper,
            program.integer,
            *_as_ranges(program, columns),
            cuts=cuts if model.cut_separators else None,
            lazy=lazy if model.lazy_separators else None,
        )


def for_solver(program: Program) -> Matrices:
    """A scaled program for a MIP solver, with its objective in units of `program.unit()`."""
    unit = program.unit()
    return Matrices(
        program.n,
        program.constant / unit,
        program.cost / unit,
        program.lower,
        program.upper,
        program.integer,
        *_loosened(program, program.lower, program.upper),
    )


def rows_for_solver(rows: Rows, program: Program, point: Floats) -> RangedRows:
    """Those of some rows, separated for a scaled program, that a MIP solver will see `point` break."""
    matrix, lower, upper = _loosened(rows, program.lower, program.upper)
    activity = matrix @ point
    broken = np.flatnonzero(np.maximum(lower - activity, activity - upper) > _CLEARLY_BROKEN)
    return RangedRows(matrix[broken], lower[broken], upper[broken])


def _loosened(rows: Program | Rows, least: Floats, most: Floats) -> RangedRows:
    """Rows over the box from `least` to `most` that no solution breaks by more than a solver's tolerance.

    A solver takes every row as exact, and scales it as it likes. Where a variable's range is little more
    than rounding, so are the rows in it, and as they stand they can cut off any solution. So each row is
    widened by its rounding error, and by its entries that are too small to keep.
    """
    count = len(rows.limit)
    largest = np.zeros(count)
    np.maximum.at(largest, rows.row, np.abs(rows.value))
    size = np.where(largest > 0, largest, 1.0)
    value = rows.value / size[rows.row]
    at_least = value * least[rows.column]
    at_most = value * most[rows.column]

    too_small = np.abs(value) < _TIGHTEST_TOLERANCE
    lost = np.bincount(rows.row, np.maximum(np.abs(at_least), np.abs(at_most)) * too_small, count)
    error = rows.error / size + lost
    smallest = np.ones(count)
    np.minimum.at(smallest, rows.row[~too_small], np.abs(value[~too_small]))
    matters = (error > _TIGHTEST_TOLERANCE) | (error > _MOST_AMPLIFIED * smallest)
    # A solver would take two sides within its tolerance of each other for an equation.
    widening = np.where(matters, np.maximum(error, _TIGHTEST_TOLERANCE), 0.0)
    lower, upper = ranges(rows.sense, rows.limit / size)
    lower = lower - widening
    upper = upper + widening

    lowest = np.bincount(rows.row, np.minimum(at_least, at_most), count)
    highest = np.bincount(rows.row, np.maximum(at_least, at_most), count)
    always_holds = (lower <= lowest) & (highest <= upper)
    is_noise = (widening > 0) | (largest == 0)
    kept = np.flatnonzero(~(always_holds & is_noise))
    matrix = _matrix(rows, np.where(too_small, 0.0, value), len(least))
    return RangedRows(matrix[kept], lower[kept], upper[kept])


def _as_ranges(rows: Program | Rows, columns: int) -> RangedRows:
    return RangedRows(_matrix(rows, rows.value, columns), *ranges(rows.sense, rows.limit))


def _matrix(rows: Program | Rows, value: Floats, columns: int) -> "csr_array":
    from scipy.sparse import csr_array

    used = value != 0
    places = (rows.row[used].astype(np.int32), rows.column[used].astype(np.int32))
    return csr_array((value[used], places), shape=(len(rows.limit), columns))

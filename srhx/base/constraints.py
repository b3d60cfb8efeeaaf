"""Linear constraints as users state them: one at a time, or many as the rows of a matrix."""

import math
import reprlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import TYPE_CHECKING, NamedTuple, Protocol, TypeGuard, cast, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from srhx.base.arrays import Bools, Floats, Ints, as_list, as_matrix, as_names, as_number, as_vector, frozen
from srhx.base.feasibility import EXACT_BELOW, ROUNDING
from srhx.base.labelled import Axis, Labels, are_positions, labels_of, unlabelled
from srhx.base.limits import MOST_COEFFICIENTS
from srhx.base.matrices import (
    Sparse,
    Stored,
    absolute_sums,
    as_sparse,
    count_nonzeros,
    from_parts,
    is_sparse,
    mapped,
    row_entries,
    stacked,
    to_dense,
    to_sparse,
)
from srhx.errors import ProblemError

_FEW_CELLS = 1 << 16
"""Beside dense ratios, sparse rows with up to this many cells are stored dense: SciPy's calls cost more."""


class SparseRow(NamedTuple):
    """A row of `size` coefficients that are 0 but for `entries`, in the sorted and distinct `columns`."""

    columns: Ints
    entries: Floats
    size: int

    @classmethod
    def of(cls, columns: ArrayLike, entries: ArrayLike, size: int) -> "SparseRow":
        """The row with `entries`, or with one number, in distinct `columns` of any order."""
        places = np.asarray(columns, dtype=np.int64)
        values = np.broadcast_to(np.asarray(entries, dtype=float), places.shape)
        order = np.argsort(places)
        order = order[values[order] != 0]
        return cls(frozen(places[order]), frozen(values[order]), size)

    def dense(self) -> Floats:
        """All the coefficients."""
        row = np.zeros(self.size)
        row[self.columns] = self.entries
        return frozen(row)


@dataclass(frozen=True, eq=False, init=False)
class Constraint:
    """The linear constraint ``lower <= coefficients · x <= upper``.

    Parameters
    ----------
    coefficients
        A list in the order of the variables, a sparse row, or a Series or dict keyed by their names. A dict
        may leave out the variables whose coefficient is 0.
    lower, upper
        The limits. Give at least one; a side that is left out is None.
    name
        What results and messages call it. By default it is "constraint k" in its problem.
    labels
        The variables' names, for coefficients that have none of their own. The attribute holds either.

    Examples
    --------
    >>> import srhx
    >>> shelf = srhx.Constraint({"milk": 3}, upper=2, name="shelf")
    >>> problem = srhx.Problem([0], [[1, 3]], [1], [[1, 1]], variables=["tea", "milk"], constraints=[shelf])
    >>> result = srhx.solve(problem)
    >>> result.selected, result.slacks
    (('tea',), {'shelf': 2.0})
    """

    coefficients: Floats
    lower: float | None
    upper: float | None
    name: str | None
    labels: Labels | None = None
    _partial = False
    if TYPE_CHECKING:
        _stored: Floats | SparseRow = field(init=False)
    else:
        # A sparse row is filled in at each use, so that a loop over many rows does not keep them all.
        coefficients = property(lambda self: _filled(self._stored))

    def __init__(
        self,
        coefficients: ArrayLike | Mapping[str, float] | Mapping[int, float] | SparseRow,
        lower: float | None = None,
        upper: float | None = None,
        name: str | None = None,
        *,
        labels: Iterable[str] | None = None,
    ) -> None:
        if name is not None and not isinstance(name, str):
            raise ProblemError(f"a constraint's name must be text, not {reprlib.repr(name)}")
        place = f"constraint {name!r}" if name else "constraint"
        low, high = _as_limits(lower, upper, place)
        row = _as_row(coefficients, f"{place}: coefficients")
        own = labels_of(coefficients)
        if own is None and labels is not None:
            own = as_names(labels, f"{place}: labels", row.size, "coefficient")
        vars(self).update(
            _stored=row,
            labels=own,
            _partial=isinstance(coefficients, Mapping),
            lower=None if low == -math.inf else low,
            upper=None if high == math.inf else high,
            name=name or None,
        )

    def __setstate__(self, state: Mapping[str, object]) -> None:
        for name, value in state.items():
            vars(self)["_stored" if name == "coefficients" else name] = value

    @property
    def limits(self) -> tuple[float, float]:
        """(lower, upper), infinite where a side is left out."""
        return (
            -math.inf if self.lower is None else self.lower,
            math.inf if self.upper is None else self.upper,
        )

    def slack(self, x: ArrayLike) -> float:
        """The distance from the nearer limit: 0 within rounding, and negative if the constraint is broken.

        Parameters
        ----------
        x
            A 0/1 point, by position or, as a dict or a Series, by name.
        """
        labels = labels_of(x)
        if labels is None or (self.labels is None and are_positions(labels)):
            coefficients = self.coefficients
        elif self.labels is None:
            raise ProblemError("x has labels and the constraint has none to match them; pass a list or array")
        else:
            coefficients = self._over(Axis.named("variable", labels), "the constraint").coefficients
        terms = coefficients[as_vector(unlabelled(x), "x", len(coefficients)) != 0]
        return _slack(terms.tolist(), *self.limits)

    def _over(self, variables: Axis, place: str) -> "Constraint":
        """This constraint without labels, with a coefficient for each of `variables` in their order."""
        n = len(variables.names)
        if self.labels is None:
            _check_width(self._stored.size, n, f"{place}: coefficients")
            return self
        columns = variables.positions(self.labels, place, partial=self._partial)
        return Constraint(SparseRow.of(columns, self.coefficients, n), *self.limits, self.name)


def sparse_row(constraint: Constraint) -> SparseRow:
    """The nonzeros of a constraint. Pass them to `Constraint` for the same row with other limits."""
    row = constraint._stored
    if isinstance(row, SparseRow):
        return row
    columns = np.flatnonzero(row)
    return SparseRow(columns, row[columns], len(row))


@runtime_checkable
class LinearConstraint(Protocol):
    """What is read of a `scipy.optimize.LinearConstraint`: ``lb <= A @ x <= ub``."""

    A: Stored
    lb: Floats
    ub: Floats


class ConstraintTable(NamedTuple):
    """Checked constraints: a row of `matrix`, a row (lower, upper) of `limits` and a name or None each."""

    matrix: Stored
    limits: Floats
    names: tuple[str | None, ...]

    def constraints(self) -> tuple[Constraint, ...]:
        """Each row as a `Constraint`."""
        rows: Iterable[Floats | SparseRow] = self.matrix
        if is_sparse(self.matrix):
            rows = (SparseRow(*row, self.matrix.shape[1]) for row in row_entries(self.matrix))
        described = zip(rows, self.limits.tolist(), self.names, strict=True)
        return tuple(Constraint(row, lower, upper, name) for row, (lower, upper), name in described)

    def slacks(self, x: Bools) -> list[float]:
        """Each row's `Constraint.slack` at `x`."""
        chosen = self.matrix[:, x]
        if not is_sparse(chosen):
            return [
                _slack(row, *sides) for row, sides in zip(chosen.tolist(), self.limits.tolist(), strict=True)
            ]
        # Whole numbers add up exactly, so many rows of them can be done at once.
        activity = chosen.sum(axis=1)
        slacks = np.minimum(activity - self.limits[:, 0], self.limits[:, 1] - activity)
        sides = np.where(np.isfinite(self.limits), self.limits, 0)
        fractions = absolute_sums(mapped(chosen, lambda entries: entries % 1)) + (sides % 1).sum(axis=1)
        sizes = absolute_sums(chosen) + np.abs(sides).max(axis=1)
        others = np.flatnonzero((fractions > 0) | (sizes >= EXACT_BELOW))
        for r, (_, entries) in zip(others.tolist(), row_entries(chosen[others]), strict=True):
            slacks[r] = _slack(entries.tolist(), *self.limits[r].tolist())
        return slacks.tolist()


Part = Constraint | LinearConstraint | ConstraintTable
"""An entry of an argument `constraints`."""


class StatedConstraints:
    """The argument `constraints` of a problem, before the order of the variables is known."""

    def __init__(self, constraints: object) -> None:
        self._parts: dict[str, Constraint | ConstraintTable] = {}
        """Each part, under the words by which a message refers to it."""
        self.names: list[str | None] = []
        for k, part in enumerate(as_parts(constraints), 1):
            place = f"constraint {k}"
            if isinstance(part, Constraint):
                self._parts[place + (f" ({part.name!r})" if part.name else "")] = part
                self.names.append(part.name)
            else:
                self._parts[place] = table = _as_table(part, place)
                self.names += table.names
        if any(self.names):
            as_names(full_names(self.names), "constraints", len(self.names), "constraint")

    def labels(self) -> dict[str, Labels | None]:
        """The labels of the constraints that must name every variable."""
        single = {place: part for place, part in self._parts.items() if isinstance(part, Constraint)}
        return {place: part.labels for place, part in single.items() if not part._partial}

    def nonzeros(self) -> int:
        """The number of coefficients that are not 0."""
        total = 0
        for part in self._parts.values():
            held = part._stored if isinstance(part, Constraint) else part.matrix
            total += len(held.entries) if isinstance(held, SparseRow) else count_nonzeros(held)
        return total

    def table(self, variables: Axis, sparse: bool) -> ConstraintTable:
        """All the rows over `variables`. They are stored sparse if asked, or if many are stated so."""
        n = len(variables.names)
        rows: list[Stored | SparseRow] = []
        limits: list[Sequence[float]] = []
        for place, part in self._parts.items():
            if isinstance(part, Constraint):
                rows.append(part._over(variables, place)._stored)
                limits.append(part.limits)
            else:
                _check_width(part.matrix.shape[1], n, f"{place}: each row")
                rows.append(part.matrix)
                limits += part.limits.tolist()
        stated_sparse = not all(isinstance(part, np.ndarray) for part in rows)
        if sparse or len(limits) * n > (_FEW_CELLS if stated_sparse else MOST_COEFFICIENTS):
            matrix = _sparse_stack(rows, n)
        else:
            matrix = frozen(np.vstack([np.zeros((0, n)), *map(_filled, rows)]))
        return ConstraintTable(matrix, frozen(np.array(limits).reshape(-1, 2)), tuple(self.names))


def as_parts(constraints: object) -> list[Part]:
    """The entries of an argument `constraints`, which `Problem` checks. A table needs no list around it."""
    if isinstance(constraints, ConstraintTable) or _is_linear_constraint(constraints):
        return [constraints]
    if constraints is None:
        return []
    return cast(list[Part], as_list(constraints, "constraints", "srhx.Constraint"))


def in_order(constraints: object, items: Axis) -> list[Part]:
    """`as_parts`, with the coefficients that have labels put in the order of `items`."""
    return [
        part._over(items, f"constraint {k}")
        if isinstance(part, Constraint) and part.labels is not None
        else part
        for k, part in enumerate(as_parts(constraints), 1)
    ]


def full_names(names: Iterable[str | None]) -> tuple[str, ...]:
    """Each name, or "constraint k" where there is none."""
    return tuple([name or f"constraint {k}" for k, name in enumerate(names, 1)])


def _filled(rows: Stored | SparseRow) -> Floats:
    return rows.dense() if isinstance(rows, SparseRow) else to_dense(rows, "the constraints")


def _sparse_stack(parts: Sequence[Stored | SparseRow], n: int) -> Stored:
    """One sparse matrix of single rows and matrices. Each run of single rows is joined in one step."""
    matrices = [to_sparse(np.zeros((0, n)))]
    for single, run in groupby(parts, lambda part: isinstance(part, SparseRow) or len(part.shape) == 1):
        if not single:
            matrices += run
            continue
        rows = [row if isinstance(row, SparseRow) else SparseRow.of(np.arange(n), row, n) for row in run]
        starts = np.cumsum([0] + [len(row.columns) for row in rows])
        entries = np.concatenate([row.entries for row in rows])
        matrices.append(from_parts(entries, np.concatenate([row.columns for row in rows]), starts, n))
    return to_sparse(matrices[-1]) if len(matrices) <= 2 else stacked(matrices)


def _as_row(coefficients: object, place: str) -> Floats | SparseRow:
    if isinstance(coefficients, SparseRow):
        return coefficients
    if not is_sparse(coefficients):
        return as_vector(unlabelled(coefficients), place)
    row = cast("Sparse", coefficients)
    matrix = as_sparse(row.reshape(1, -1) if row.ndim == 1 else row, place)
    if matrix.shape[0] != 1:
        raise ProblemError(
            f"{place} has {matrix.shape[0]} rows; state many rows as a scipy.optimize.LinearConstraint"
        )
    return SparseRow(matrix.indices, matrix.data, matrix.shape[1])


def _is_linear_constraint(part: object) -> TypeGuard[LinearConstraint]:
    # The first test spares most objects the second, which is slow.
    return hasattr(part, "lb") and isinstance(part, LinearConstraint)


def _as_table(part: object, place: str) -> ConstraintTable:
    if isinstance(part, ConstraintTable):
        return part
    if not _is_linear_constraint(part):
        raise ProblemError(
            f"{place} must be a srhx.Constraint or SciPy's LinearConstraint, not {reprlib.repr(part)}"
        )
    if is_sparse(part.A):
        matrix = as_sparse(part.A, place)
    else:
        matrix = as_matrix(part.A, place) if len(part.A) else np.zeros(np.shape(part.A))
    count = matrix.shape[0]
    limits = np.column_stack([np.broadcast_to(side, count) for side in (part.lb, part.ub)]).astype(float)
    lower, upper = limits.T
    for r in np.flatnonzero(~(lower <= upper) | (lower == math.inf) | (upper == -math.inf)):
        _check_limits(lower[r], upper[r], f"{place}, row {r + 1}")
    return ConstraintTable(matrix, limits, (None,) * count)


def _as_limits(lower: object, upper: object, place: str) -> tuple[float, float]:
    """The two limits, checked, and infinite where one is left out."""
    if lower is None and upper is None:
        raise ProblemError(f"{place} needs a lower or an upper limit")
    low = -math.inf if lower is None else as_number(lower, f"{place}: lower", infinite=True)
    high = math.inf if upper is None else as_number(upper, f"{place}: upper", infinite=True)
    _check_limits(low, high, place)
    return low, high


def _check_limits(lower: float, upper: float, place: str) -> None:
    if not lower <= upper or lower == math.inf or upper == -math.inf:
        raise ProblemError(f"{place}: no value lies between lower {lower:g} and upper {upper:g}")


def _check_width(width: int, n: int, place: str) -> None:
    if width != n:
        raise ProblemError(f"{place} has {width} entries but needs {n}, one for each variable")


def _slack(terms: list[float], lower: float, upper: float) -> float:
    """The distance of the sum of `terms` from the nearer limit; 0 within the rounding of fractions."""
    activity = math.fsum(terms)
    slack, limit = min((activity - lower, lower), (upper - activity, upper))
    size = sum(map(abs, terms)) + abs(limit)
    if not abs(slack) <= ROUNDING * size < math.inf:
        return slack
    whole = size < EXACT_BELOW and limit % 1 == 0 and not any(term % 1 for term in terms)
    return slack if whole else 0.0

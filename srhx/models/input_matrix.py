"""Reading a model's matrix from rows, a DataFrame, pairs or a sparse matrix, and turning it as needed."""

import contextlib
import copy
import numbers
import reprlib
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence, ValuesView
from typing import TypeGuard, cast

import numpy as np

from srhx.base.arrays import Floats, as_list
from srhx.base.labelled import Axis, Labels, SideLabels, are_allowed, is_series, labels_of, number_from
from srhx.base.limits import check_size
from srhx.base.matrices import Sparse, is_sparse
from srhx.errors import ProblemError
from srhx.models.inputs import ByName
from srhx.models.pairs import Pairs


class InputMatrix:
    """A matrix as the user gave it, before its numbers are checked and put in the order of two axes.

    Parameters
    ----------
    given
        Rows, an array, a DataFrame, values keyed by (row, column), a sparse matrix or `Pairs`. A vector is
        taken as one row.
    place
        The argument's name, for messages.
    sparse
        Whether a pair that a sparse matrix omits stays omitted. Otherwise it is filled with 0.

    Attributes
    ----------
    rows, columns
        The labels of each side, if it has any.
    values
        The entries, which may be of any type: the whole table, or those of the pairs that are `listed`.
    listed
        The pairs, where the matrix is kept as such.
    """

    def __init__(self, given: object, place: str, *, sparse: bool = False) -> None:
        self.place = place
        self.rows: SideLabels | None = None
        self.columns: SideLabels | None = None
        self.listed = _as_pairs(given, place, sparse)
        self._series_names: list[str] = []
        """The names of the rows that are Series. They count as labels only where they match an axis."""
        self._side_names = _side_names(given)
        self.values: np.ndarray = self.listed.values if self.listed else self._read_table(given)

    @property
    def shape(self) -> tuple[int, ...]:
        """The numbers of rows and of columns."""
        return self.listed.shape if self.listed else self.values.shape

    def holding(self, values: np.ndarray) -> "InputMatrix":
        """A matrix with the same labels and other `values`."""
        other = copy.copy(self)
        other.values = values
        return other

    # Reading

    def _read_table(self, given: object) -> np.ndarray:
        """All the entries as an array. The labels that they carry go into `rows` and `columns`."""
        if isinstance(given, Iterator | ValuesView):
            given = list(given)
        if is_sparse(given) and len(_shape_of(given)) == 1:
            given = cast(Sparse, given).toarray()
        if is_paired(given):
            given = _nested(given, self.place)
        shape = _shape_of(given)
        if len(shape) == 2:
            check_size(max(shape), min(shape))
        table = self._without_labels(given)
        if table.ndim != 2 or not table.size:
            raise ProblemError(
                f"{self.place} must be a table of numbers with at least one row and one column"
            )
        return table

    def _without_labels(self, given: object) -> np.ndarray:
        if hasattr(given, "columns") and len(_shape_of(given)) == 2:
            self.rows = _side(getattr(given, "index", None))
            self.columns = _side(given.columns)
            return np.asarray(given)
        if not is_matrix(given):
            self.columns = _side(labels_of(given))
            return _array([_entries(given, self.place)])
        if isinstance(given, Mapping | list | tuple):
            self.rows = _side(labels_of(given))
            return _array(self._aligned(_entries(given, self.place)))
        return np.asarray(given.toarray() if hasattr(given, "toarray") else given)

    def _aligned(self, rows: Sequence[object]) -> list[Sequence[object]]:
        """The entries of each row, in the order of the first row that has labels."""
        width = len(_entries(rows[0], f"{self.place}, row 1,"))
        check_size(max(len(rows), width), min(len(rows), width))
        labels = _first_labels(rows)
        self.columns = _side(labels)
        self._series_names = [str(row.name) for row in rows if is_series(row)]
        columns = Axis("column", width, labels)
        return [columns.entries(row, f"{self.place}, row {i},") for i, row in enumerate(rows, 1)]

    # Turning

    def turn_towards(self, *per_column: object, per_row: Sequence[object] = (), item: str = "") -> None:
        """Transpose a labelled matrix whose rows carry what its columns should.

        The evidence is the labels of `per_column` data, else those of `per_row` data, else that pandas calls
        the rows by the word `item`.
        """
        if self._is_sideways(_first_labels(per_column), _first_labels(per_row), item):
            self.transpose()

    def _is_sideways(self, column_labels: Labels | None, row_labels: Labels | None, item: str) -> bool:
        rows = set(self.rows or ())
        columns = set(self.columns or ())
        if rows != columns:
            if column_labels and set(column_labels) in (rows, columns):
                return set(column_labels) == rows
            if row_labels and set(row_labels) in (rows, columns):
                return set(row_labels) == columns
        name_of_rows, name_of_columns = self._side_names
        return bool(item) and name_of_rows == item and name_of_columns != item

    def transpose(self) -> None:
        """Swap the rows and the columns of a whole table."""
        former_rows = self.rows
        self.rows = self.columns
        self.columns = former_rows
        self.values = self.values.T
        self._side_names = self._side_names[::-1]

    # Checking

    def matrix(self, rows: Axis, columns: Axis, least: float | None = None) -> Floats:
        """The numbers, in the axes' order. Minus infinity passes only where it is `least`."""
        m, n = self.shape
        row_labels: Sequence[str] | None = self.rows
        if not row_labels and sorted(self._series_names) == sorted(rows.names):
            row_labels = self._series_names
        values = self.values[rows.order(row_labels, m, f"each column of {self.place}")]
        values = values[:, columns.order(self.columns, n, f"each row of {self.place}")]
        if values.dtype.kind in "biuf":
            values = values.astype(np.float64)
            doubtful: Iterable[Sequence[int]] = np.argwhere(~are_allowed(values, least))[:1]
        else:
            doubtful = np.ndindex(m, n)
        for i, j in doubtful:
            number_from(values.item(i, j), self._cell(rows, i, columns, j), least)
        return np.ascontiguousarray(values, np.float64)

    def pairs(self, rows: Axis, columns: Axis, least: float | None = None) -> Pairs:
        """As `matrix`, for one that may be sparse."""
        if not self.listed:
            return Pairs.of_table(self.matrix(rows, columns, least))
        pairs = self.listed.holding(self.values)
        m, n = pairs.shape
        # Pairs have no labels, so there is only their shape to check.
        rows.order(None, m, f"each column of {self.place}")
        columns.order(None, n, f"each row of {self.place}")
        if bad := pairs.first(~are_allowed(pairs.values, least)):
            number_from(bad.value, self._cell(rows, bad.row, columns, bad.column), least)
        return pairs

    def _cell(self, rows: Axis, i: int, columns: Axis, j: int) -> str:
        return f"{self.place}, {rows.per} {rows.names[i]!r}, {columns.per} {columns.names[j]!r},"


def names_as_labels(names: object) -> object:
    """A list of names, in the form in which `InputMatrix.turn_towards` compares it."""
    is_vector = getattr(names, "ndim", 0) == 1 and not is_series(names)
    if is_vector or isinstance(names, list | tuple):
        return SideLabels.of(cast(Iterable[object], names))
    return names


def is_paired(values: object) -> TypeGuard[ByName[object]]:
    """Whether `values` is a dict or Series with a tuple as the key of each number, as `stack` makes."""
    if not (isinstance(values, Mapping) or is_series(values)):
        return False
    key, value = next(iter(values.items()), (None, None))
    return isinstance(key, tuple) and not _is_collection(value)


def is_matrix(values: object, beside: InputMatrix | None = None) -> bool:
    """Whether `values` has rows. Keys that are pairs count, unless they label a side of `beside`."""
    if is_paired(values):
        keys = set(labels_of(values) or ())
        return beside is None or keys not in (set(beside.rows or ()), set(beside.columns or ()))
    if hasattr(values, "shape"):
        return len(values.shape) > 1
    if isinstance(values, Mapping):
        return _is_collection(next(iter(values.values()), None))
    return isinstance(values, list | tuple) and len(values) > 0 and _is_collection(values[0])


def _is_collection(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str)


def _shape_of(given: object) -> tuple[int, ...]:
    return getattr(given, "shape", ())


def _side(labels: Iterable[object] | None) -> SideLabels | None:
    return None if labels is None else SideLabels.of(labels)


def _first_labels(data: Iterable[object]) -> Labels | None:
    """The labels of the first of the `data` that has any."""
    return next((labels for labels in map(labels_of, data) if labels is not None), None)


def _as_pairs(given: object, place: str, sparse: bool) -> Pairs | None:
    """The matrix as pairs, if it is given so or is to stay sparse."""
    if isinstance(given, Pairs):
        return given
    shape = _shape_of(given)
    if sparse and is_sparse(given) and len(shape) == 2 and 0 not in shape:
        return Pairs.of_sparse(cast(Sparse, given), place)
    return None


def _nested(values: ByName[object], place: str) -> dict[Hashable, dict[Hashable, object]]:
    """Values keyed by (row, column) as a dict of rows."""
    rows: dict[Hashable, dict[Hashable, object]] = {}
    for key, value in values.items():
        if not isinstance(key, tuple) or len(key) != 2:
            raise ProblemError(f"{place}: each key must be a pair, (row, column), not {reprlib.repr(key)}")
        name, column = key
        row = rows.setdefault(name, {})
        if column in row:
            raise ProblemError(f"{place}: duplicate label {key!r}")
        row[column] = value
    _check_complete(rows, place)
    return rows


def _check_complete(rows: Mapping[Hashable, Mapping[Hashable, object]], place: str) -> None:
    columns = dict.fromkeys(column for row in rows.values() for column in row)
    for name, row in rows.items():
        if len(row) < len(columns):
            missing = next(column for column in columns if column not in row)
            raise ProblemError(f"{place} has no value for the pair {(name, missing)!r}")


def _side_names(given: object) -> tuple[str, ...]:
    """What pandas calls the rows and the columns, in the singular."""
    index = getattr(given, "index", None)
    columns = getattr(given, "columns", None)
    levels = getattr(index, "names", ())
    is_stacked = is_series(given) and len(levels) == 2
    names = levels if is_stacked else [getattr(side, "name", None) for side in (index, columns)]
    return tuple(str(name).lower().removesuffix("s") for name in names)


def _entries(values: object, place: str) -> Sequence[object]:
    return list(values.values()) if isinstance(values, Mapping) else as_list(values, place, "numbers")


def _array(rows: Sequence[Sequence[object]]) -> np.ndarray:
    """Floats if all the entries are numbers that fit. Otherwise objects, so that a message can quote one."""
    array = np.empty((len(rows), len(rows[0])), object)
    for i, row in enumerate(rows):
        array[i] = np.fromiter(row, object, len(row))
    with contextlib.suppress(OverflowError):
        if all(issubclass(kind, numbers.Real) for kind in set(map(type, array.flat))):
            return array.astype(np.float64)
    return array

"""A number for each pair of a customer and a site, or a segment and a product; or only for some pairs."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from srhx.base.arrays import Bools, Floats, Ints
from srhx.base.matrices import Sparse, Stored, check_sparse, from_parts


class Pair(NamedTuple):
    """One entry of a table."""

    row: int
    column: int
    value: float


@dataclass(frozen=True, eq=False)
class Pairs:
    """The `values` of the pairs (`rows`, `columns`) in a table of this `shape`, in the order of reading.

    For a full table, `values` is that table, and `rows` and `columns` broadcast to it. So one formula,
    such as ``size[pairs.columns] / pairs.values``, serves both kinds. Unlike in a sparse matrix, a listed
    value may be 0.
    """

    rows: Ints
    columns: Ints
    values: Floats
    shape: tuple[int, int]

    @classmethod
    def of_table(cls, table: Floats) -> "Pairs":
        """All the pairs of an array."""
        m, n = table.shape
        return cls(np.arange(m)[:, None], np.arange(n), table, (m, n))

    @classmethod
    def of_sparse(cls, matrix: Sparse, place: str) -> "Pairs":
        """The pairs that a user's sparse matrix stores, with any zeros among them."""
        check_sparse(matrix, place)
        m, n = matrix.shape
        copy = matrix.astype(float, copy=False).tocsr(copy=True)
        copy.sum_duplicates()
        rows = np.repeat(np.arange(m, dtype=np.int32), np.diff(copy.indptr))
        return cls(rows, copy.indices, copy.data, (m, n))

    @property
    def is_full(self) -> bool:
        """Whether `values` is the whole table."""
        return self.values.ndim == 2

    def holding(self, values: Floats) -> "Pairs":
        """The same pairs with other values."""
        return replace(self, values=values)

    def first(self, marked: Bools) -> Pair | None:
        """The first `marked` pair, if there is one."""
        if not marked.any():
            return None
        at = np.unravel_index(marked.argmax(), marked.shape)
        row = np.broadcast_to(self.rows, marked.shape)[at]
        column = np.broadcast_to(self.columns, marked.shape)[at]
        return Pair(int(row), int(column), float(self.values[at]))

    def in_columns(self, kept: Bools) -> "Pairs":
        """The table of the `kept` columns."""
        if self.is_full:
            return Pairs.of_table(self.values[:, kept])
        inside = kept[self.columns]
        renumbered = np.cumsum(kept, dtype=self.columns.dtype) - 1
        shape = (self.shape[0], int(kept.sum()))
        return Pairs(self.rows[inside], renumbered[self.columns[inside]], self.values[inside], shape)

    def by_row(self, join: np.ufunc, empty: float) -> Floats:
        """Each row's values joined by a function such as `numpy.add`; `empty` for a row with none."""
        if self.is_full and self.shape[1]:
            return join.reduce(self.values, axis=1)
        joined = np.full(self.shape[0], empty)
        if self.values.size:
            starts = self._starts()
            filled = starts[:-1] < starts[1:]
            joined[filled] = join.reduceat(self.values, starts[:-1][filled])
        return joined

    def stored(self) -> Stored:
        """The table as a matrix, with 0 for each pair that is not listed."""
        if self.is_full:
            return self.values
        return from_parts(self.values, self.columns, self._starts(), self.shape[1])

    def _starts(self) -> Ints:
        return np.searchsorted(self.rows, np.arange(self.shape[0] + 1, dtype=self.rows.dtype))

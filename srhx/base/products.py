"""A matrix with a column for each combination of levels, which is held as two small factors."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from srhx.base.arrays import Bools, Floats, Ints, frozen

_BLOCK_ENTRIES = 1 << 20
"""Columns are multiplied out in pieces of about this many entries, which is 8 MB."""


@dataclass(frozen=True, eq=False)
class ProductMatrix:
    """Entry (i, j) is ``first[p, i] * second[q, i] * column_factors[j] * row_factors[i]``.

    Column j stands for a combination of one level of each attribute. Row p of `first` belongs to its levels
    of the first few attributes, and row q of `second` to the others. Neither has a negative entry.
    It offers ``matrix @ x``, and as arrays ``matrix[:, columns]``, ``matrix[start:stop]`` and `toarray`.
    """

    first: Floats
    second: Floats
    level_counts: tuple[int, ...]

    combinations: Ints
    """For each column, its position among all combinations, in rising order."""

    column_factors: Floats
    row_factors: Floats

    @classmethod
    def of_exponents(
        cls, exponents: Sequence[Floats], offsets: Floats, combinations: Ints
    ) -> "ProductMatrix":
        """The matrix of ``exp(offsets[i] + sum of exponents[t][i, level of attribute t])``."""
        counts = tuple(by_level.shape[1] for by_level in exponents)
        cut = min(range(len(counts) + 1), key=lambda t: math.prod(counts[:t]) + math.prod(counts[t:]))
        first = _all_sums(exponents[:cut], len(offsets))
        second = _all_sums(exponents[cut:], len(offsets))
        # With `first` at most 1, neither factor overflows unless an entry does.
        highest = first.max(axis=0)
        first -= highest
        second += highest + offsets
        with np.errstate(under="ignore"):
            factors = [frozen(np.exp(sums, out=sums)) for sums in (first, second)]
        # Four bytes for each of millions of columns, where eight are not needed.
        places: np.ndarray = frozen(combinations.astype(np.int32))
        ones = np.broadcast_to(1.0, len(combinations))
        return cls(factors[0], factors[1], counts, places, ones, frozen(np.ones(len(offsets))))

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and of columns."""
        return len(self.row_factors), len(self.combinations)

    def scaled(self, *, rows: Floats | None = None, columns: Floats | None = None) -> "ProductMatrix":
        """This matrix with its rows or its columns multiplied by factors."""
        return dataclasses.replace(
            self,
            row_factors=self.row_factors if rows is None else frozen(self.row_factors * rows),
            column_factors=self.column_factors if columns is None else frozen(self.column_factors * columns),
        )

    def factor_rows(self, columns: Ints) -> tuple[Ints, Ints]:
        """The rows of `first` and of `second` that make these columns."""
        return np.divmod(self.combinations[columns].astype(np.int64), len(self.second))

    def is_multiple_of(self, other: "ProductMatrix") -> bool:
        """Whether `other` has no factors for its rows and columns, and otherwise the same as this matrix."""
        parts = ("first", "second", "combinations")
        shared = all(np.array_equal(getattr(self, part), getattr(other, part)) for part in parts)
        return shared and bool((other.row_factors == 1).all() and (other.column_factors == 1).all())

    def largest_sizes(self) -> Floats:
        """For each row, a number that the size of no entry exceeds."""
        largest_factor = max(self.column_factors.max(), -self.column_factors.min())
        return self.first.max(axis=0) * self.second.max(axis=0) * largest_factor * np.abs(self.row_factors)

    def neighbours(self, columns: Ints) -> Ints:
        """The columns that differ from one of these in at most one level, in rising order."""
        counts = np.array(self.level_counts)
        strides = math.prod(self.level_counts) // np.cumprod(counts)
        attribute = np.repeat(np.arange(len(counts)), counts)
        level = np.concatenate([np.arange(count) for count in counts])
        own = self.combinations[columns].astype(np.int64)[:, None]
        own_level = own // strides[attribute] % counts[attribute]
        wanted = np.unique(own + (level - own_level) * strides[attribute]).astype(self.combinations.dtype)
        places = np.minimum(np.searchsorted(self.combinations, wanted), len(self.combinations) - 1)
        return places[self.combinations[places] == wanted]

    def __getitem__(self, key: slice | tuple[slice, Ints | Bools | slice]) -> Floats:
        rows, columns = key if isinstance(key, tuple) else (key, slice(None))
        first, second = self.factor_rows(columns)  # type: ignore[arg-type]
        with np.errstate(under="ignore"):
            entries = self.first[:, rows][first]
            entries *= self.second[:, rows][second]
            entries *= self.column_factors[columns][:, None]
            entries *= self.row_factors[rows]
        return entries.T

    def __matmul__(self, x: np.ndarray) -> Floats:
        chosen = np.flatnonzero(x)
        sums = np.zeros(self.shape[0])
        for piece in self._pieces(len(chosen)):
            sums += self[:, chosen[piece]] @ x[chosen[piece]]
        return sums

    def toarray(self) -> Floats:
        """All the entries."""
        table = np.empty(self.shape)
        for piece in self._pieces(self.shape[1]):
            table[:, piece] = self[:, piece]
        return table

    def _pieces(self, count: int) -> list[slice]:
        length = max(_BLOCK_ENTRIES // self.shape[0], 1)
        return [slice(start, start + length) for start in range(0, count, length)]


def _all_sums(terms: Sequence[Floats], m: int) -> Floats:
    """A row for each combination of these attributes' levels, with the sum of their terms."""
    sums = np.zeros((1, m))
    for by_level in terms:
        sums = (sums[:, None, :] + by_level.T).reshape(-1, m)
    return sums

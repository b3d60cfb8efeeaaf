"""Matrices that are stored dense or sparse, and the operations that suit both.

A sparse matrix is always a canonical, read-only `scipy.sparse.csr_array`: float entries, 32-bit indices,
sorted columns, no duplicates and no stored zeros. SciPy is imported only once one is made.
``matrix @ x``, ``abs(matrix)``, ``matrix.sum(axis=1)`` and ``matrix[rows]`` mean the same for both kinds.

The `a` and `b` of a large product line are of a third kind, a `ProductMatrix`. Only the functions that say so
take it as it is. `to_dense` and `to_sparse` list it.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, ClassVar, Protocol, TypeAlias

import numpy as np

from srhx.base.arrays import Bools, Floats, Ints, frozen
from srhx.base.limits import check_dense, check_size
from srhx.base.products import ProductMatrix
from srhx.errors import ProblemError

if TYPE_CHECKING:
    from scipy.sparse import csr_array

    Sparse: TypeAlias = csr_array
    Stored: TypeAlias = Floats | csr_array
else:

    class Sparse(Protocol):
        """One of SciPy's sparse arrays or matrices. It stands in for them, so that SciPy is not imported."""

        def tocsr(self) -> "Sparse": ...

    Stored = Floats | Sparse

_BLOCK_ENTRIES = 1 << 20
"""Dense pieces of a sparse matrix have about this many entries: 8 MB, and few enough pieces for Python."""
_PACKED_ENTRIES = 1 << 16
"""Packed rows are worked on in several passes, so they are kept within the processor's cache."""


def is_sparse(matrix: object) -> bool:
    """Whether `matrix` is one of SciPy's sparse arrays or matrices."""
    return hasattr(matrix, "tocsr")


def is_unlisted(matrix: object) -> bool:
    """Whether `matrix` is held as factors, from which its columns are made when they are needed."""
    return isinstance(matrix, ProductMatrix)


def from_parts(entries: Floats, columns: Ints, starts: Ints, width: int) -> Sparse:
    """The matrix whose row i has ``entries[starts[i]:starts[i + 1]]`` in these sorted, distinct `columns`.

    The arrays are shared where possible, and become read-only.
    """
    from scipy.sparse import csr_array

    if not entries.all():
        kept = np.flatnonzero(entries)
        entries = entries[kept]
        columns = columns[kept]
        starts = np.searchsorted(kept, starts)
    parts = (entries.astype(float, copy=False), *(p.astype(np.int32, copy=False) for p in (columns, starts)))
    matrix = csr_array(parts, shape=(len(starts) - 1, width))
    matrix.has_canonical_format = True
    for part in (matrix.data, matrix.indices, matrix.indptr):
        frozen(part)
    return matrix


def to_sparse(matrix: Stored) -> Sparse:
    """`matrix` in the canonical sparse form. It is copied unless it is in that form already."""
    from scipy.sparse import csr_array

    if _is_canonical(matrix):
        return matrix
    if is_unlisted(matrix):
        matrix = to_dense(matrix, "a matrix")
    copy = csr_array(matrix.astype(float, copy=False), copy=True)
    copy.sum_duplicates()
    return from_parts(copy.data, copy.indices, copy.indptr, copy.shape[1])


def _is_canonical(matrix: Stored) -> bool:
    from scipy.sparse import csr_array

    if not isinstance(matrix, csr_array) or matrix.dtype != float or matrix.indices.dtype != np.int32:
        return False
    writeable = any(part.flags.writeable for part in (matrix.data, matrix.indices, matrix.indptr))
    return not writeable and matrix.has_canonical_format and bool(matrix.data.all())


def to_dense(matrix: Stored, name: str) -> Floats:
    """`matrix` as an array, or a refusal that calls it `name` if that would be too large."""
    if isinstance(matrix, np.ndarray):
        return matrix
    check_dense(matrix.shape[0], matrix.shape[1], name)
    return frozen(matrix.toarray())


def as_stored(matrix: Stored) -> Stored:
    """An array as it is, and a sparse matrix in the canonical form."""
    return to_sparse(matrix) if is_sparse(matrix) else matrix


def check_sparse(values: Sparse, place: str) -> None:
    """Refuse a user's sparse matrix by its type, its size, or indices that SciPy would follow unchecked."""
    if values.dtype.kind not in "biuf":
        raise ProblemError(f"{place} must hold real numbers, not {values.dtype}")
    check_size(*values.shape, nonzeros=values.nnz)
    if values.format in ("csr", "csc") and values.nnz:
        rows, columns = values.shape
        end = columns if values.format == "csr" else rows
        indices = values.indices[: values.nnz]
        if indices.min() < 0 or indices.max() >= end or (np.diff(values.indptr) < 0).any():
            raise ProblemError(f"{place} is damaged: its indices do not fit its shape, {values.shape}")


def as_sparse(values: Sparse, place: str) -> Sparse:
    """A user's sparse matrix of finite numbers, in the canonical form."""
    if len(values.shape) != 2:
        raise ProblemError(f"{place} must have rows and columns, not the shape {values.shape}")
    check_sparse(values, place)
    matrix = to_sparse(values)
    for entry in np.flatnonzero(~np.isfinite(matrix.data))[:1]:
        row = np.searchsorted(matrix.indptr, entry, side="right")
        number = "NaN" if np.isnan(matrix.data[entry]) else matrix.data[entry]
        raise ProblemError(
            f"{place}, row {row}, entry {matrix.indices[entry] + 1}, must be a finite number, not {number}"
        )
    return matrix


def count_nonzeros(matrix: Stored) -> int:
    """The number of entries that are not 0. All those of a `ProductMatrix` count."""
    if isinstance(matrix, ProductMatrix):
        return matrix.shape[0] * matrix.shape[1]
    return int(np.count_nonzero(matrix) if isinstance(matrix, np.ndarray) else matrix.nnz)


def entry_rows(matrix: Sparse) -> Ints:
    """The row of each stored entry."""
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def with_entries(matrix: Sparse, entries: Floats) -> Sparse:
    """A matrix with other `entries` in the places of this one's."""
    return from_parts(entries, matrix.indices, matrix.indptr, matrix.shape[1])


def mapped(matrix: Stored, function: Callable[[Floats], Floats]) -> Stored:
    """`function` of each entry. It must take 0 to 0."""
    if isinstance(matrix, np.ndarray):
        return function(matrix)
    return with_entries(matrix, function(matrix.data))


def scaled_rows(matrix: Stored, factors: Floats) -> Stored:
    """Each row times its factor. A `ProductMatrix` stays one."""
    if isinstance(matrix, ProductMatrix):
        return matrix.scaled(rows=factors)
    if isinstance(matrix, np.ndarray):
        return frozen(factors[:, None] * matrix)
    return with_entries(matrix, np.repeat(factors, np.diff(matrix.indptr)) * matrix.data)


def scaled_columns(matrix: Stored, factors: Floats) -> Stored:
    """Each column times its factor."""
    if isinstance(matrix, np.ndarray):
        return frozen(matrix * factors)
    return with_entries(matrix, matrix.data * factors[matrix.indices])


def absolute_sums(matrix: Stored, chosen: Bools | None = None) -> Floats:
    """For each row, the sum of the sizes of its entries, in the `chosen` columns or in all.

    For all the columns of a `ProductMatrix`, it is an upper limit on that.
    """
    if isinstance(matrix, ProductMatrix) and chosen is None:
        return matrix.largest_sizes() * matrix.shape[1]
    return mapped(matrix if chosen is None else matrix[:, chosen], np.abs).sum(axis=1)


def stacked(matrices: Sequence[Stored]) -> Stored:
    """The rows of all the `matrices`; sparse if any of them is."""
    if not any(map(is_sparse, matrices)):
        return np.vstack(matrices)
    from scipy.sparse import vstack

    return to_sparse(vstack([to_sparse(matrix) for matrix in matrices], format="csr"))


def row_entries(matrix: Stored) -> Iterator[tuple[Ints, Floats]]:
    """For each row, the columns of its nonzeros and their values."""
    if isinstance(matrix, np.ndarray):
        for row in matrix:
            columns = np.flatnonzero(row)
            yield columns, row[columns]
        return
    for first, end in pairwise(matrix.indptr.tolist()):
        yield matrix.indices[first:end], matrix.data[first:end]


def dense_pieces(matrix: Stored) -> Iterator[Floats]:
    """The rows in their order, as arrays of moderate size."""
    length = max(_BLOCK_ENTRIES // max(matrix.shape[1], 1), 1)
    for first in range(0, matrix.shape[0], length):
        yield to_dense(matrix[first : first + length], "a row")


def paired_entries(a: Sparse, b: Sparse) -> tuple[Sparse, Floats, Floats]:
    """A matrix with an entry wherever `a` or `b` has one, and the coefficients of each in those places."""
    if np.array_equal(a.indptr, b.indptr) and np.array_equal(a.indices, b.indices):
        return b, a.data, b.data
    # As the two parts of complex numbers they are added without cancelling.
    both = a + 1j * b
    return both, both.data.real.copy(), both.data.imag.copy()


def packed(matrix: Sparse, entries: Floats | None = None) -> Iterator[tuple[Ints, Floats]]:
    """Some rows at a time, and an array of their nonzeros, moved to the left and padded with zeros.

    The arrays have at most twice the nonzeros, so a dense method that ignores the order of a row can be used
    on them, if it allows for the zeros that are left out. `entries` may stand in for the matrix's own.
    """
    values = matrix.data if entries is None else entries
    lengths = np.diff(matrix.indptr)
    widths = np.minimum(2 ** np.ceil(np.log2(np.maximum(lengths, 1))).astype(int), matrix.shape[1])
    for width in np.unique(widths).tolist():
        alike = np.flatnonzero(widths == width)
        height = max(_PACKED_ENTRIES // max(width, 1), 1)
        for first in range(0, len(alike), height):
            rows = alike[first : first + height]
            filled = np.arange(width) < lengths[rows, None]
            block = np.zeros((len(rows), width))
            block[filled] = values[(matrix.indptr[rows, None] + np.arange(width))[filled]]
            yield rows, block


def by_row(matrix: Stored, reduce: Callable[[Floats], Floats]) -> Floats:
    """One number for each row, from a function of arrays of rows that ignores their order and their zeros."""
    if isinstance(matrix, np.ndarray):
        return reduce(matrix)
    numbers = np.zeros(matrix.shape[0])
    for rows, block in packed(matrix):
        numbers[rows] = reduce(block)
    return numbers


def dense_view(name: str) -> cached_property[Floats]:
    """The attribute that offers ``stored_<name>`` as an array, made on first use."""
    return cached_property(lambda holder: to_dense(getattr(holder, f"stored_{name}"), name))


def sparse_view(name: str) -> cached_property[Sparse]:
    """The attribute that offers ``stored_<name>`` as a sparse matrix, made on first use."""
    return cached_property(lambda holder: to_sparse(getattr(holder, f"stored_{name}")))


class HoldsMatrices:
    """Pickles each of `MATRICES` once, as it is stored, and opens pickles from when all were arrays."""

    MATRICES: ClassVar[tuple[str, ...]] = ()

    def __getstate__(self) -> dict[str, object]:
        views = {"sparse", *self.MATRICES, *(f"sparse_{name}" for name in self.MATRICES)}
        return {name: value for name, value in vars(self).items() if name not in views}

    def __setstate__(self, state: Mapping[str, object]) -> None:
        for name, value in state.items():
            vars(self)[f"stored_{name}" if name in self.MATRICES else name] = value

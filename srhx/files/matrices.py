"""Sparse matrices in problem files: SciPy's compressed rows, with each part checked."""

import reprlib
from collections.abc import Mapping

import numpy as np

from srhx.base.arrays import Floats, Ints, as_integer, as_list, as_vector
from srhx.base.constraints import SparseRow
from srhx.base.limits import check_size
from srhx.base.matrices import Sparse, Stored, from_parts, is_sparse
from srhx.errors import ProblemError
from srhx.files.strict_json import check_keys

PARTS = ("shape", "indptr", "indices", "data")

_MOST_FILLED = 1_000_000
"""A sparse matrix of up to this many cells is written with its zeros, which every release can read."""


def is_written_sparse(matrix: Stored) -> bool:
    """Whether a file leaves out the zeros of `matrix`."""
    return is_sparse(matrix) and matrix.shape[0] * matrix.shape[1] > _MOST_FILLED


def to_parts(matrix: Sparse) -> dict[str, Floats | Ints]:
    """The arrays that `read_matrix` takes."""
    return {part: np.asarray(getattr(matrix, part)) for part in PARTS}


def read_matrix(parts: object, place: str) -> Sparse:
    """The matrix whose row i has ``data[k]`` in column ``indices[k]``, for k from indptr[i] to the next."""
    try:
        if not isinstance(parts, Mapping):
            raise ProblemError(f"it must be an object with {', '.join(PARTS)}, not {reprlib.repr(parts)}")
        check_keys(parts, PARTS)
        return _matrix(parts)
    except ProblemError as error:
        raise ProblemError(f"{place}: {error}") from None


def read_row(columns: object, coefficients: object, n: int) -> SparseRow:
    """The row of `n` coefficients that has these in its `columns`, and 0 elsewhere."""
    entries = as_vector(coefficients, "coefficients")
    places = _positions(columns, "columns", len(entries), n)
    if len(np.unique(places)) < len(places):
        raise ProblemError("columns lists a column twice")
    return SparseRow.of(places, entries, n)


def _matrix(parts: Mapping[str, object]) -> Sparse:
    shape = [as_integer(side, "shape") for side in as_list(parts["shape"], "shape", "two whole numbers")]
    if len(shape) != 2:
        raise ProblemError(f"shape must be [rows, columns], not {reprlib.repr(shape)}")
    m, n = shape
    entries = as_vector(parts["data"], "data")
    check_size(m, n, nonzeros=len(entries))
    columns = _positions(parts["indices"], "indices", len(entries), n)
    starts = _positions(parts["indptr"], "indptr", m + 1, len(entries) + 1)
    lengths = np.diff(starts)
    if starts[0] != 0 or starts[-1] != len(entries) or (lengths < 0).any():
        raise ProblemError(f"indptr must rise from 0 to the number of entries, {len(entries)}")
    cells = np.repeat(np.arange(m) * n, lengths) + columns
    if (np.diff(cells) <= 0).any():
        order = np.argsort(cells)
        repeated = cells[order[1:]][np.diff(cells[order]) == 0]
        if len(repeated):
            row, index = divmod(repeated[0], n)
            raise ProblemError(f"row {row + 1} has two entries with the index {index}")
        entries = entries[order]
        columns = columns[order]
    return from_parts(entries, columns, starts, n)


def _positions(values: object, place: str, count: int, end: int) -> Ints:
    """So many whole numbers from 0 to below `end`."""
    numbers = as_vector(values, place)
    if len(numbers) != count:
        raise ProblemError(f"{place} has {len(numbers)} entries but needs {count}")
    invalid = np.flatnonzero((numbers < 0) | (numbers >= end) | (numbers % 1 != 0))
    if len(invalid):
        k = invalid[0]
        raise ProblemError(
            f"{place}, entry {k + 1}, must be a whole number from 0 to {end - 1}, not {numbers[k]:g}"
        )
    return numbers.astype(np.int32)

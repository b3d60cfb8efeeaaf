"""Finds the blocks of a problem: sets of variables such that no ratio touches two of them."""

from dataclasses import dataclass

import numpy as np

from srhx.base.arrays import Bools, Ints
from srhx.base.matrices import Sparse
from srhx.standard import StandardForm

JOINING = -1
"""The block of a row that touches several."""

FEW_ROWS = 24
"""Up to this many joining rows, counting each side, the blocks' choices are combined by a small search."""

TINY = 12
"""Blocks are put together up to this many variables: searching them as one costs less than a second start."""

_MOST_STEPS = 8
"""Ratios that share variables at random are connected within a few steps. A long chain of them is not."""


@dataclass(frozen=True)
class Partition:
    """The block of each variable, each ratio and each row of ``form.matrix``, numbered from 0."""

    count: int
    of_variable: Ints
    of_ratio: Ints
    of_row: Ints

    @property
    def joining(self) -> Bools:
        """Which rows touch several blocks."""
        return self.of_row == JOINING


def may_have_blocks(form: StandardForm) -> bool:
    """A quick test that spares most dense problems the search for blocks, and its import of SciPy."""
    if form.is_sparse:
        return True
    in_denominator = form.b != 0
    # Two blocks of like size leave half of `b` zero.
    if 2 * int(np.count_nonzero(in_denominator)) > in_denominator.size:
        return False
    return not _is_plainly_connected(in_denominator | (form.a != 0), has_rows=len(form.lower) > 0)


def _is_plainly_connected(pattern: Bools, *, has_rows: bool) -> bool:
    """Whether a few steps from ratio to ratio reach all variables that could be in another block."""
    # Without rows, a variable that is in no ratio needs no search.
    needed = np.ones(pattern.shape[1], bool) if has_rows else pattern.any(axis=0)
    reached = pattern[pattern.sum(axis=1).argmax()]
    for _ in range(_MOST_STEPS):
        touched_ratios = (pattern & reached).any(axis=1)
        reached = pattern[touched_ratios].any(axis=0)
        if np.array_equal(reached, needed):
            return True
    return False


def independent_blocks(form: StandardForm, tiny: int) -> Partition:
    """Blocks that no row joins. The range of ``sum(x)`` is not looked at."""
    return _partition(form, _components(form, form.sparse_matrix), tiny)


def joined_blocks(form: StandardForm, tiny: int) -> Partition:
    """The smallest blocks that the ratios allow. A row unites variables only if none is in a ratio."""
    rows = form.sparse_matrix
    touches_a_ratio = abs(rows) @ in_a_ratio(form).astype(float) > 0
    return _partition(form, _components(form, rows[~touches_a_ratio]), tiny)


def in_a_ratio(form: StandardForm) -> Bools:
    """Which variables have an entry in `a` or `b`."""
    used = np.zeros(form.n, bool)
    used[form.sparse_a.indices] = True
    used[form.sparse_b.indices] = True
    return used


def touches_several(matrix: Sparse, of_variable: Ints, counted: Bools) -> Bools:
    """Which rows have `counted` variables of more than one block."""
    return _blocks_of(matrix[:, counted], of_variable[counted]) == JOINING


def count_is_implied(form: StandardForm) -> bool:
    """Whether the rows alone keep ``sum(x)`` within the form's range."""
    least, most = form.rows.cardinality(0, form.n)
    return form.least <= least and most <= form.most


def _ratio_pattern(form: StandardForm) -> Sparse:
    """A matrix with an entry wherever `a` or `b` has one."""
    a = form.sparse_a
    b = form.sparse_b
    alike = np.array_equal(a.indptr, b.indptr) and np.array_equal(a.indices, b.indices)
    return b if alike else abs(a) + abs(b)


def _components(form: StandardForm, rows: Sparse) -> Ints:
    """A label for each variable, shared by those that the ratios and these rows connect."""
    from scipy.sparse import csr_array, vstack
    from scipy.sparse.csgraph import connected_components

    links = _ratio_pattern(form)
    if rows.nnz:
        links = csr_array(vstack([links, rows], format="csr"))
    row_count, n = links.shape
    # The graph has a vertex for each column, and after them one for each row.
    starts = np.append(np.zeros(n, links.indptr.dtype), links.indptr)
    graph = csr_array((links.data, links.indices, starts), shape=(n + row_count, n + row_count))
    _, labels = connected_components(graph, directed=False)
    labels = labels[:n].astype(np.int64)
    untouched = np.bincount(links.indices, minlength=n) == 0
    labels[untouched] = labels[untouched.argmax()]
    return np.unique(labels, return_inverse=True)[1]


def _with_tiny_ones_together(labels: Ints, tiny: int) -> Ints:
    sizes = np.bincount(labels)
    small = np.flatnonzero(2 * sizes <= tiny)
    into = np.arange(len(sizes))
    first = 0
    filled = tiny
    for block, size in zip(small.tolist(), sizes[small].tolist(), strict=True):
        if filled + size > tiny:
            first = block
            filled = 0
        into[block] = first
        filled += size
    return np.unique(into[labels], return_inverse=True)[1]


def _partition(form: StandardForm, labels: Ints, tiny: int) -> Partition:
    of_variable = _with_tiny_ones_together(labels, tiny)
    of_ratio = _blocks_of(_ratio_pattern(form), of_variable)
    of_row = _blocks_of(form.sparse_matrix, of_variable)
    return Partition(int(of_variable.max()) + 1, of_variable, of_ratio, of_row)


def _blocks_of(matrix: Sparse, of_variable: Ints) -> Ints:
    """The block that each row touches; JOINING if it touches several, and 0 if it touches none."""
    blocks = np.zeros(matrix.shape[0], np.int64)
    filled = np.diff(matrix.indptr) > 0
    if filled.any():
        touched = of_variable[matrix.indices]
        lowest = np.minimum.reduceat(touched, matrix.indptr[:-1][filled])
        highest = np.maximum.reduceat(touched, matrix.indptr[:-1][filled])
        blocks[filled] = np.where(lowest == highest, lowest, JOINING)
    return blocks

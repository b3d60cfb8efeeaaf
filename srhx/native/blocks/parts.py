"""Cuts a form into its blocks, and puts their points together again."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from srhx.base.arrays import Floats, Ints
from srhx.base.feasibility import Rows
from srhx.base.matrices import Sparse, Stored
from srhx.native.blocks.partition import Partition
from srhx.native.methods.task import Task
from srhx.standard import StandardForm

MOST_DENSE = 500_000
"""A block with more entries than this, zeros included, is large: it stays sparse."""


@dataclass(frozen=True)
class Block:
    """The problem in the variables `columns` alone, with the rows that touch no others."""

    columns: Ints
    form: StandardForm


def block_entries(partition: Partition) -> Ints:
    """For each block, the entries of its ratios and rows, zeros included."""
    count = partition.count
    ratios = np.bincount(partition.of_ratio, minlength=count)
    rows = np.bincount(partition.of_row[~partition.joining], minlength=count)
    return (np.maximum(ratios, 1) + rows) * np.bincount(partition.of_variable)


def _members(labels: Ints, count: int) -> list[Ints]:
    order = np.argsort(labels, kind="stable")
    starts = np.searchsorted(labels[order], np.arange(count + 1))
    return [order[start:end] for start, end in pairwise(starts)]


def _submatrix(matrix: Sparse, rows: Ints, place: Ints, width: int, dense: bool) -> Stored:
    """These rows, which lie within one block, with each column at its `place` in that block."""
    from scipy.sparse import csr_array

    # SciPy's own indexing would take longer than a small block's search.
    lengths = matrix.indptr[rows + 1] - matrix.indptr[rows]
    starts = np.append(0, np.cumsum(lengths))
    entries = np.arange(starts[-1]) + np.repeat(matrix.indptr[rows] - starts[:-1], lengths)
    columns = place[matrix.indices[entries]]
    if not dense:
        return csr_array((matrix.data[entries], columns, starts), shape=(len(rows), width))
    result = np.zeros((len(rows), width))
    result[np.repeat(np.arange(len(rows)), lengths), columns] = matrix.data[entries]
    return result


def split(task: Task, partition: Partition, floor: Floats) -> list[Block]:
    """The blocks of the task's form. `floor` must hold at every point that a block's own rows allow."""
    form = task.form
    columns = _members(partition.of_variable, partition.count)
    ratios = _members(partition.of_ratio, partition.count)
    rows = _members(partition.of_row, partition.count)
    small = block_entries(partition) <= MOST_DENSE
    place = np.zeros(form.n, np.int64)
    blocks = []
    for k in range(partition.count):
        task.check()
        place[columns[k]] = np.arange(len(columns[k]))
        dense = bool(small[k]) or not form.is_sparse
        block_form = _restricted(form, floor, columns[k], ratios[k], rows[k], place, dense)
        blocks.append(Block(columns[k], block_form))
    return blocks


def _restricted(
    form: StandardForm, floor: Floats, columns: Ints, ratios: Ints, rows: Ints, place: Ints, dense: bool
) -> StandardForm:
    n = len(columns)
    matrix = _submatrix(form.sparse_matrix, rows, place, n, dense)
    own_rows = Rows.between(matrix, form.lower[rows], form.upper[rows])
    least, most = own_rows.cardinality(0, n)
    if len(ratios):
        a0 = form.a0[ratios]
        b0 = form.b0[ratios]
        a = _submatrix(form.sparse_a, ratios, place, n, dense)
        b = _submatrix(form.sparse_b, ratios, place, n, dense)
        floor = floor[ratios]
    else:
        # A form needs a ratio, so this one gets 0/1.
        a0 = np.zeros(1)
        a = np.zeros((1, n))
        b0 = np.ones(1)
        b = np.zeros((1, n))
        floor = b0
    return StandardForm(
        a0,
        a,
        b0,
        b,
        form.linear[columns],
        least,
        most,
        matrix,
        form.lower[rows],
        form.upper[rows],
        own_rows,
        floor,
    )


def assembled(blocks: Sequence[Block], points: Sequence[np.ndarray], n: int) -> Floats:
    """The point of the whole problem that has one of `points` in each block."""
    x = np.zeros(n)
    for block, point in zip(blocks, points, strict=True):
        x[block.columns] = point
    return x

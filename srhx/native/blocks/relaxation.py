"""The problem with its joining rows priced, so that each block chooses alone.

For multipliers ``π >= 0`` of the joining rows ``A x <= limit``, every feasible point has

    f(x) <= f(x) + π·(limit - A x) <= π·limit + sum over the blocks of max (f_k(x_k) - π·A_k x_k).

`guess` estimates the maxima by local search. Only a search of the `priced_forms` bounds them.
"""

import math
from copy import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from srhx.base.arrays import Floats
from srhx.base.feasibility import Rows, largest_sizes
from srhx.base.matrices import Sparse, entry_rows, stacked, to_sparse, with_entries
from srhx.native.blocks import choices
from srhx.native.blocks.batches import Batches
from srhx.native.blocks.partition import Partition, count_is_implied
from srhx.native.blocks.parts import Block
from srhx.native.compiler.kernels import EPSILON
from srhx.native.compiler.structs import floats, padded
from srhx.native.methods.task import Task
from srhx.standard import StandardForm

_DISTURBANCES = (0.05, 0.1, 0.2, 0.4)
"""The noise on the prices in each climb of `explore`, against what a chosen variable earns on average."""


class Guess(NamedTuple):
    """A choice `x` in every block, its value at the prices, and by how much it exceeds each joining row."""

    x: Floats
    priced: float
    excess: Floats


def joining_rows(form: StandardForm, partition: Partition) -> tuple[Sparse, Floats]:
    """The rows that join blocks as ``A x <= limit``, with the range of ``sum(x)`` unless the rows imply it.

    Every feasible point meets them in exact arithmetic. Each is scaled so that its largest entry is near 1.
    """
    joining = partition.joining
    matrices = [form.sparse_matrix[joining]]
    lower = form.lower[joining]
    upper = form.upper[joining]
    if not count_is_implied(form):
        matrices.append(to_sparse(np.ones((1, form.n))))
        lower = np.append(lower, form.least if form.least > 0 else -math.inf)
        upper = np.append(upper, form.most if form.most < form.n else math.inf)
    rows = Rows.between(stacked(matrices), lower, upper).widened()
    # Powers of two change no digit.
    _, exponent = np.frexp(largest_sizes(rows.sparse))
    entries = np.ldexp(rows.sparse.data, -exponent[entry_rows(rows.sparse)])
    return with_entries(rows.sparse, entries), np.ldexp(rows.limit, -exponent)


class Relaxation:
    """The `blocks` of a task with their remembered choices, and the joining rows `matrix` and `limit`."""

    def __init__(self, task: Task, blocks: list[Block], matrix: Sparse, limit: Floats) -> None:
        self.blocks = blocks
        self.form = task.form
        self.matrix = matrix
        self.limit = limit
        self.by_column = matrix.T.tocsr()
        # The kernels read each block's variables side by side, in whole lanes.
        ends = np.cumsum([padded(block.form.n) for block in blocks]).tolist()
        starts = [0, *ends[:-1]]
        self._slot = np.zeros(self.form.n, np.int64)
        self.block_of = np.zeros(self.form.n, np.int64)
        self._linear = floats(ends[-1])
        self._noise = floats(ends[-1])
        self._x = floats(ends[-1])
        self.choices: list[choices.Choices] = []
        for block, start, end in zip(blocks, starts, ends, strict=True):
            task.check()
            self.block_of[block.columns] = len(self.choices)
            self._slot[block.columns] = start + np.arange(block.form.n)
            own = slice(start, end)
            self.choices.append(
                choices.new_choices(block.form, self._linear[own], self._noise[own], self._x[own])
            )
        self._batches = Batches(task, self.choices)

    def holding(self, j: int, value: int) -> "Relaxation":
        """A copy with one more priced row, which holds variable j at `value`. It shares the choices."""
        sign = -1.0 if value else 1.0
        row = np.zeros((1, self.form.n))
        row[0, j] = sign
        other = copy(self)
        other.matrix = to_sparse(stacked([self.matrix, row]))
        other.limit = np.append(self.limit, sign * value)
        other.by_column = other.matrix.T.tocsr()
        return other

    def remember(self, x: np.ndarray) -> None:
        """Keep each block's part of `x`, which must meet that block's own rows."""
        self._x[self._slot] = x
        self._batches.run(choices.remember)

    def best_known(self, linear: Floats) -> tuple[Floats, float]:
        """The best point that a local search in each block finds under this linear term, and its value."""
        self._linear[self._slot] = linear
        values = self._batches.run(choices.choose)
        return self._x[self._slot], float(values.sum())

    def explore(self, multipliers: Floats, random: np.random.Generator) -> None:
        """Look for better choices further away: climb at disturbed prices, then at the true ones."""
        self.best_known(self.form.linear - self.by_column @ multipliers)
        for strength in _DISTURBANCES:
            self._noise[self._slot] = random.normal(0, strength, self.form.n)
            self._batches.run(choices.explore)

    def remembered(self) -> list[Floats]:
        """For each block, a matrix of its remembered points."""
        return [own.points[: own.state.stored, : own.state.n] for own in self.choices]

    def guess(self, multipliers: Floats) -> Guess:
        """The best choices that are easily found at these multipliers. Their value is no bound."""
        x, value = self.best_known(self.form.linear - self.by_column @ multipliers)
        return Guess(x, value + float(multipliers @ self.limit), self.matrix @ x - self.limit)

    def priced_linear(self, multipliers: Floats) -> Floats:
        """The linear term less the prices, rounded upwards."""
        terms = np.diff(self.by_column.indptr) + 1
        size = np.abs(self.form.linear) + abs(self.by_column) @ multipliers
        return self.form.linear - self.by_column @ multipliers + EPSILON * terms * size

    def priced_forms(self, multipliers: Floats) -> list[StandardForm]:
        """Each block's form at these multipliers."""
        linear = self.priced_linear(multipliers)
        return [replace(block.form, linear=linear[block.columns]) for block in self.blocks]

    def bound(self, multipliers: Floats, block_bounds: list[float]) -> float:
        """The bound on the whole problem that follows from bounds on the `priced_forms`."""
        terms = np.append(multipliers * self.limit, block_bounds)
        if not np.isfinite(terms).all():
            return math.inf
        return math.fsum(terms) + EPSILON * float(np.abs(terms).sum())

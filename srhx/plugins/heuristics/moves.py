"""A 0/1 point that can price its neighbours, all at once."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from srhx.base.arrays import Bools, Floats, Ints
from srhx.base.feasibility import Rows
from srhx.base.matrices import Stored, absolute_sums, entry_rows, is_sparse, paired_entries, to_dense
from srhx.standard import StandardForm


def all_rows(problem: StandardForm) -> Rows:
    """The constraints, and the sides of the cardinality range that can bind."""
    rows = problem.rows
    ones = np.ones(problem.n)
    if problem.most < problem.n:
        rows = rows.plus(ones, problem.most)
    if problem.least > 0:
        rows = rows.plus(-ones, -problem.least)
    return rows


class _Entries(NamedTuple):
    """The places where a numerator or a denominator has a nonzero, with both coefficients."""

    rows: Ints
    columns: Ints
    a: Floats
    b: Floats


class Walk:
    """A point `x`, feasible or not, with its `value` and its `violation` of the rows.

    The prices of neighbours are estimates, which cancellation can spoil on wide data; `value` is computed
    afresh after each move. A row's excess is counted in units of its typical coefficient, times `weights`.
    A sparse problem is priced from its nonzeros.
    """

    def __init__(self, problem: StandardForm, x: np.ndarray) -> None:
        self.problem = problem
        self.rows = all_rows(problem)
        matrix = self.rows.stored_matrix
        typical = absolute_sums(matrix) / np.maximum((matrix != 0).sum(axis=1), 1)
        self.weights = 1 / np.where(typical > 0, typical, 1)
        self.go_to(x)

    def go_to(self, x: np.ndarray) -> None:
        """Stand at `x`."""
        p = self.problem
        self.x: Bools = np.array(x, dtype=bool)
        point = self.x.astype(float)
        self._signs = 1 - 2 * point
        self._top = p.a0 + p.stored_a @ point
        self._bottom = p.b0 + p.stored_b @ point
        self._linear = p.linear @ point
        self.excess: Floats = self.rows.stored_matrix @ point - self.rows.limit
        self.violation = float(self.weights @ np.maximum(self.excess, 0))
        self.value = float(self._values(np.zeros((p.m, 1)), np.zeros((p.m, 1)), np.zeros(1))[0])

    def flip(self, variables: int | Ints | list[int]) -> None:
        """Change the value of each of `variables`."""
        x = self.x.copy()
        x[variables] ^= True
        self.go_to(x)

    def flips(self) -> tuple[Floats, Floats]:
        """The value and the violation after flipping each variable."""
        p = self.problem
        signs = self._signs
        if is_sparse(p.stored_a) or is_sparse(p.stored_b):
            values = self._sparse_flip_values()
        else:
            values = self._values(p.a * signs, p.b * signs, p.linear * signs)
        if is_sparse(self.rows.stored_matrix):
            return values, self._sparse_flip_violations()
        return values, self._violations(self.rows.matrix * signs)

    def swaps(self, leaving: Ints, entering: Ints) -> tuple[Floats, Floats]:
        """The value and the violation after each exchange, in the order of ``product(leaving, entering)``."""

        def change(matrix: Stored) -> Floats:
            gained = to_dense(matrix[:, entering], "the entering columns")
            lost = to_dense(matrix[:, leaving], "the leaving columns")
            return (gained[:, None, :] - lost[:, :, None]).reshape(len(gained), len(leaving) * len(entering))

        p = self.problem
        values = self._values(change(p.stored_a), change(p.stored_b), change(p.linear[None])[0])
        return values, self._violations(change(self.rows.stored_matrix))

    @cached_property
    def _entries(self) -> _Entries:
        pattern, a, b = paired_entries(self.problem.sparse_a, self.problem.sparse_b)
        return _Entries(entry_rows(pattern), pattern.indices, a, b)

    def _sparse_flip_values(self) -> Floats:
        p = self.problem
        rows, columns, a, b = self._entries
        signs = self._signs[columns]
        with np.errstate(over="ignore", invalid="ignore"):
            before = self._top / np.maximum(self._bottom, p.floor)
            after = (self._top[rows] + signs * a) / np.maximum(self._bottom[rows] + signs * b, p.floor[rows])
            gains = np.bincount(columns, after - before[rows], p.n)
            values = before.sum() + self._linear + (gains + p.linear * self._signs)
        values[~np.isfinite(values)] = -np.finfo(float).max
        return values

    def _sparse_flip_violations(self) -> Floats:
        matrix = self.rows.sparse
        n = self.problem.n
        rows = entry_rows(matrix)
        before = np.maximum(self.excess, 0)[rows]
        after = np.maximum(self.excess[rows] + self._signs[matrix.indices] * matrix.data, 0)
        violations = self.violation + np.bincount(matrix.indices, self.weights[rows] * (after - before), n)
        # Those sums cancel only within rounding, so a count of broken rows tells which flips are feasible.
        newly_broken = np.bincount(matrix.indices, np.sign(after) - np.sign(before), n)
        broken = (self.excess > 0).sum() + newly_broken
        return np.where(broken > 0, np.maximum(violations, np.finfo(float).tiny), 0.0)

    def _values(self, top: Floats, bottom: Floats, linear: Floats) -> Floats:
        """The objective after each column of changes, which it overwrites."""
        with np.errstate(over="ignore", invalid="ignore"):
            top += self._top[:, None]
            bottom += self._bottom[:, None]
            top /= np.maximum(bottom, self.problem.floor[:, None], out=bottom)
            values = top.sum(axis=0) + linear + self._linear
        values[~np.isfinite(values)] = -np.finfo(float).max
        return values

    def _violations(self, changes: Floats) -> Floats:
        changes += self.excess[:, None]
        return self.weights @ np.maximum(changes, 0, out=changes)

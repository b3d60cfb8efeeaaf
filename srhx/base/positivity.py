"""Deciding whether a linear function is positive at every 0/1 point that meets some rows.

The search drops a part of the space only by propagation, by listing its points, or by a safe bound.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from srhx.base import halves
from srhx.base.arrays import Bools, Floats
from srhx.base.deadline import check_time
from srhx.base.feasibility import NEARLY_WHOLE, Rows, Undecided, common_steps
from srhx.base.multipliers import relax

_STEP = 5_000
"""The work that any call to NumPy counts as, in array entries."""
_LP = 400_000
"""The work that setting up and solving a small LP counts as."""
_PASSES = 4
"""About how many times propagation, or a bound from multipliers, goes over the rows."""
_BELOW = 0.99
"""The floor is put at this share of a point's value, so that points of nearly that value need no search."""
_CLEARLY_POSITIVE = 1e-3
"""To be fixed, a variable must lift the bound this share above 0. Less would leave a tiny floor."""


class Effort(NamedTuple):
    """How long a list of half the variables may grow, and how many array entries may be worked on in all."""

    listed: int
    work: float


EFFORTS = (Effort(1 << 13, 3e6), Effort(1 << 13, 1e8), Effort(1 << 20, 1.5e9), Effort(1 << 13, 3e9))
"""Tried in turn. They count work and not time, so that every machine accepts the same problems."""


class Budget:
    """Work that is left. Spending more raises `Undecided`."""

    def __init__(self, work: float) -> None:
        self._left = work

    def spend(self, entries: int) -> None:
        """Count one step on so many array entries."""
        check_time()
        self._left -= entries + _STEP
        if self._left < 0:
            raise Undecided


class Verdict(NamedTuple):
    """A feasible `witness` at which the function is 0 or less, or else a positive `floor` under it."""

    floor: float
    witness: Bools | None


def decide(constant: float, terms: Floats, rows: Rows, effort: Effort) -> Verdict:
    """The verdict on ``constant + terms @ x``, or `Undecided`. With no feasible point, any floor holds."""
    with np.errstate(over="ignore", invalid="ignore"):
        return _Search(constant, terms, rows, effort).run()


def find_point(rows: Rows) -> Bools | None:
    """A 0/1 point that meets the rows, or None if there is none; `Undecided` if neither is shown."""
    rows = rows.tightened()
    for effort in EFFORTS:
        try:
            return decide(0.0, np.zeros(rows.matrix.shape[1]), rows, effort).witness
        except Undecided:
            continue
    raise Undecided


class _Search:
    """Looks for a feasible point at or under `floor`, and lowers `floor` until there is none."""

    def __init__(self, constant: float, terms: Floats, rows: Rows, effort: Effort) -> None:
        self.constant = constant
        self.terms = terms
        self.rows = rows
        self.listed = effort.listed
        self.budget = Budget(effort.work)
        self.wide = rows.widened().plus(terms, math.inf)
        """The rows, and as the last one that the function is at most `floor`."""
        self.floor = math.inf
        self.step = float(common_steps(terms[None])[0])
        """The greatest common divisor of the terms if they are whole numbers, and otherwise 0."""
        if constant == 0 and terms.min() >= 0:
            self._lower(_BELOW * terms[terms > 0].min(initial=math.inf))

    def run(self) -> Verdict:
        n = len(self.terms)
        blocks: Iterable[Bools] | None
        stack = [(np.zeros(n, bool), np.ones(n, bool))]
        while stack:
            self.budget.spend(_PASSES * self.wide.matrix.size)
            node = self.wide.propagate(*stack.pop())
            if node is None:
                continue
            ones, free = node
            blocks = halves.points(self.wide.matrix, self.wide.limit, *node, self.listed, self.budget.spend)
            if blocks is None:
                self.budget.spend(_LP + _PASSES * self.wide.matrix.size)
                blocks, children = self._branch(ones, free)
                stack += children
            for block in blocks:
                witness = self._examine(block)
                if witness is not None:
                    return Verdict(0.0, witness)
        return Verdict(self.floor, None)

    def _branch(self, ones: Bools, free: Bools) -> tuple[list[Bools], list[tuple[Bools, Bools]]]:
        """Points worth trying and the node's children, the likelier one last; nothing if the LP closes it."""
        matrix = self.wide.matrix[:-1]
        limit = self.wide.limit[:-1]
        bound, reduced, values = relax(self.constant, self.terms, matrix, limit, ones, free)
        lifted = float(self._lifted(bound))
        if lifted > 0:
            self._lower(lifted)
            return [], []
        index = np.flatnonzero(free)
        rounded = ones.copy()
        rounded[index] = values > 0.5
        tried = [np.array([ones, rounded])]
        # Fix each variable whose other value would lift the bound above 0.
        bound_if_moved = self._lifted(bound + np.abs(reduced))
        fixed = bound_if_moved > _CLEARLY_POSITIVE * abs(bound)
        self._lower(bound_if_moved[fixed].min(initial=math.inf))
        ones = ones.copy()
        ones[index[fixed & (reduced < 0)]] = True
        free = free.copy()
        free[index[fixed]] = False
        if fixed.all():
            return tried, [(ones, free)]
        j = index[np.argmin(np.abs(values - 0.5) + fixed)]  # the most fractional that is not fixed
        pick = np.arange(len(ones)) == j
        children = [(ones, free & ~pick), (ones | pick, free & ~pick)]
        return tried, children if rounded[j] else children[::-1]

    def _lifted(self, bound: Floats | float) -> Floats:
        """`bound`, raised to the next value that the function can take if its terms are whole numbers."""
        if not self.step:
            return np.asarray(bound)
        drift = NEARLY_WHOLE * (np.abs(self.terms).sum() + abs(self.constant))
        steps = np.ceil((bound - self.constant - drift) / self.step)
        return np.maximum(bound, self.constant + steps * self.step - drift)

    def _examine(self, block: Bools) -> Bools | None:
        """The block's lowest feasible point if that is a witness; otherwise the floor goes under it."""
        self.budget.spend(block.size)
        values = self.constant + block @ self.terms
        for k in np.argsort(values, kind="stable"):
            if values[k] > self.floor:
                break
            self.budget.spend(self.rows.matrix.size)
            if self.rows.hold(block[k]):
                if values[k] <= 0:
                    return block[k]
                self._lower(_BELOW * values[k])
                break
        return None

    def _lower(self, floor: float) -> None:
        self.floor = min(self.floor, float(floor))
        self.wide.limit[-1] = self.floor - self.constant

"""A bound for any problem that costs a few passes over its nonzeros. It is for those that no tree can hold.

For any threshold t, ``N/D = t + (N - t D) / D``. Keep only the positive terms of ``N - t D``, and divide each
by the least that D can be when its variable is chosen. That is linear in x:

    N/D <= t + max(a0 - t b0, 0) / floor + sum of x_j max(a_j - t b_j, 0) / least_j.

A high t gives the largest quotient of two coefficients, and a low one each variable's gain on its own. The
rows are priced, and subgradient steps improve the thresholds and the prices.
"""

import math

import numpy as np

from srhx.base.arrays import Floats
from srhx.native.compiler.kernels import EPSILON
from srhx.native.layout.entries import Entries
from srhx.standard import StandardForm

_PATIENCE = 5
"""The step is halved after so many that gave no better bound."""
_LEAST_STEP = 1e-3
"""A step aims at this share of the gap at least. Shorter ones no longer change the gap that is reported."""
_MEMORY = 0.7
"""The share of the last direction in the next, which damps zigzags."""


class ExcessBound:
    """The descent of the bound for one form. `bound` is the least so far."""

    def __init__(self, form: StandardForm) -> None:
        self._form = form
        self._a, self._b = _on_one_pattern(form)
        with np.errstate(all="ignore"):
            lowest = form.b0 + self._b.sums(np.minimum(self._b.values, 0))
            rounding = EPSILON * form.n * (np.abs(form.b0) + np.abs(lowest))
            least = self._b.by_entry(lowest - rounding) + np.maximum(self._b.values, 0)
            self._least = np.fmax(least, self._b.by_entry(form.floor))
            rows = Entries.of(form.rows.sparse)
            norms = np.abs(rows.reduced(np.hypot, rows.values))
            self._row_sizes = np.where(norms > 0, norms, 1.0)
        self._thresholds = np.zeros(form.m)
        self._prices = np.zeros(len(form.rows.limit))
        self._direction = np.zeros(form.m + len(self._prices))
        self._step = 1.0
        self._failures = 0
        self.bound = math.inf

    @property
    def converged(self) -> bool:
        """Whether further steps are of no use."""
        return self._step < _LEAST_STEP

    def start(self, x: np.ndarray | None) -> None:
        """Take the bound at the largest quotients, and go on from the ratios at the feasible point `x`."""
        form = self._form
        with np.errstate(all="ignore"):
            quotients = np.where(self._b.values > 0, self._a.values / self._b.values, -np.inf)
            at_zero = np.where(form.b0 > 0, form.a0 / form.b0, -np.inf)
            highest = np.maximum(self._b.reduced(np.maximum, quotients, -np.inf), at_zero)
            self._thresholds = np.where(np.isfinite(highest), highest, 0.0)
            self._evaluate()
            if x is not None:
                self._thresholds = (form.a0 + form.stored_a @ x) / (form.b0 + form.stored_b @ x)

    def step(self, value: float) -> None:
        """Take one step towards this value, which no bound can be below; it may be -inf."""
        with np.errstate(all="ignore"):
            before = self.bound
            bound, slopes = self._evaluate()
            self._failures = 0 if bound < before else self._failures + 1
            if self._failures >= _PATIENCE:
                self._step /= 2
                self._failures = 0
            self._direction = _MEMORY * self._direction + (1 - _MEMORY) * slopes
            distance = min(bound - value, self.bound - value, abs(bound))
            length = self._step * distance / max(self._direction @ self._direction, slopes @ slopes / 10)
            if not 0 < length < math.inf:
                self._step = 0.0
                return
            m = self._form.m
            self._thresholds -= length * self._direction[:m]
            self._prices = np.maximum(self._prices - length * self._direction[m:] / self._row_sizes, 0)

    def _evaluate(self) -> tuple[float, Floats]:
        """The bound at the present thresholds and prices, and its slopes in them."""
        form = self._form
        rows = form.rows.sparse
        charges = self._b.by_entry(self._thresholds) * self._b.values
        gains = _excess(self._a.values, charges) / self._least
        constants = _excess(form.a0, self._thresholds * form.b0) / form.floor
        column_gains = np.bincount(self._b.columns, gains, form.n)
        costs = form.linear + column_gains - self._prices @ rows
        x = best_choice(costs, form.least, form.most)
        bound = self._thresholds.sum() + constants.sum() + self._prices @ form.rows.limit + costs @ x
        size = (
            np.abs(self._thresholds).sum() + constants.sum() + column_gains.sum() + np.abs(form.linear).sum()
        )
        size += self._prices @ (np.abs(form.rows.limit) + abs(rows).sum(axis=1))
        bound += EPSILON * (form.m + form.n + len(self._prices)) * size
        if bound < self.bound:
            self.bound = float(bound)

        counted = (gains > 0) & (x > 0)[self._b.columns]
        falls = self._b.sums(np.where(counted, self._b.values / self._least, 0.0))
        falls += np.where(constants > 0, form.b0 / form.floor, 0.0)
        slack = (form.rows.limit - rows @ x) / self._row_sizes
        slack[(slack > 0) & (self._prices == 0)] = 0
        return float(bound), np.concatenate([np.maximum(1 - falls, -1), slack])


def _excess(tops: Floats, charges: Floats) -> Floats:
    """At least ``max(tops - charges, 0)``, whatever the rounding in the charges."""
    return np.maximum(tops - charges + EPSILON * np.abs(charges), 0)


def _on_one_pattern(form: StandardForm) -> tuple[Entries, Entries]:
    """The entries of a and of b, in all the places where either has one."""
    a = form.sparse_a
    b = form.sparse_b
    if np.array_equal(a.indptr, b.indptr) and np.array_equal(a.indices, b.indices):
        return Entries.of(a), Entries.of(b)
    both = Entries.of(a + 1j * b)
    return both.with_values(both.values.real.copy()), both.with_values(both.values.imag.copy())


def best_choice(costs: Floats, least: int, most: int) -> Floats:
    """A 0/1 vector with `least` to `most` ones that maximises ``costs @ x``."""
    count = min(max(int((costs > 0).sum()), least), most)
    x = np.zeros(len(costs))
    if count > 0:
        x[np.argpartition(-costs, count - 1)[:count]] = 1
    return x

"""How large sums and single ratios can be over a domain, for many rows at once.

Every answer is rounded outwards, so that it holds in floating point.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from srhx.base.arrays import Bools, Floats, Ints
from srhx.bounds import Domain
from srhx.standard import StandardForm

OUTWARD = 2e-14
"""Bounds are widened by this share of the terms that were added up."""

_MOST_STEPS = 200
"""Isbell and Marlow's method takes a few steps. A row that has not settled after so many gets no bound."""


class Sums(NamedTuple):
    """Rows of ``constant + terms @ x`` in the free variables; `size` is what was added into `constant`."""

    constant: Floats
    size: Floats
    terms: Floats

    @classmethod
    def on(cls, domain: Domain, constant: Floats, matrix: Floats) -> "Sums":
        """``constant + matrix @ x`` with the fixed variables of `domain` put in."""
        fixed = matrix[:, domain.ones]
        size = np.abs(constant) + np.abs(fixed).sum(axis=1)
        return cls(constant + fixed.sum(axis=1), size, matrix[:, domain.free])

    def both_signs(self) -> "Sums":
        """These rows, then their negatives."""
        constant, size, terms = self
        return Sums(
            np.concatenate([constant, -constant]),
            np.concatenate([size, size]),
            np.concatenate([terms, -terms]),
        )

    def repeated(self, times: int) -> "Sums":
        """These rows, `times` over."""
        return Sums(*(np.concatenate([part] * times) for part in self))

    def at(self, x: Bools) -> tuple[Floats, Floats]:
        """Each row's value at its own row of `x`, and the size of the terms in it."""
        chosen = self.terms * x
        return self.constant + chosen.sum(axis=1), self.size + np.abs(chosen).sum(axis=1)

    def greatest(self, least: int | Ints, most: int | Ints) -> Floats:
        """An upper bound on each row, when between `least` and `most` variables are chosen."""
        terms = self.terms + OUTWARD * np.abs(self.terms)
        return self.constant + OUTWARD * self.size + (terms * best_choice(terms, least, most)).sum(axis=1)


def best_choice(gains: Floats, least: int | Ints, most: int | Ints) -> Bools:
    """For each row, the columns of greatest total gain, between `least` and `most` of them."""
    chosen = gains > 0
    wanted = chosen.sum(axis=1)
    allowed = np.minimum(np.maximum(wanted, least), most)
    rows = (wanted != allowed).nonzero()[0]
    if len(rows):
        order = (-gains[rows]).argsort(axis=1)
        chosen[rows[:, None], order] = np.arange(gains.shape[1]) < allowed[rows, None]
    return chosen


class Intervals(NamedTuple):
    """A domain's numerators and denominators, the range of each denominator, and ratios by division."""

    numerators: Sums
    denominators: Sums
    d_lower: Floats
    d_upper: Floats
    r_lower: Floats
    r_upper: Floats


def intervals(problem: StandardForm, domain: Domain) -> Intervals | None:
    """Interval arithmetic on `domain`; None if it plainly has no feasible point."""
    least, most = domain.remaining
    if least > most:
        return None
    numerators = Sums.on(domain, problem.a0, problem.a)
    denominators = Sums.on(domain, problem.b0, problem.b)
    d_upper, minus_d_lower = denominators.both_signs().greatest(least, most).reshape(2, -1)
    d_lower = np.maximum(-minus_d_lower, problem.floor)
    if (d_upper < d_lower).any():
        return None
    # The greatest of each numerator, and under it the greatest of minus each numerator.
    tops = numerators.both_signs().greatest(least, most).reshape(2, -1)
    with np.errstate(over="ignore"):
        r_upper, minus_r_lower = tops / np.where(tops > 0, d_lower, d_upper)
    return Intervals(numerators, denominators, d_lower, d_upper, -minus_r_lower, r_upper)


def greatest_ratios(
    numerators: Sums,
    denominators: Sums,
    floor: Floats,
    sizes: tuple[int | Ints, int | Ints],
    start: Floats,
    check: Callable[[], None],
) -> Floats:
    """The maximum of each row's ratio, by Isbell and Marlow's method (section 3), or `start` if greater.

    A level is an upper bound once no point has ``numerator - level * denominator > 0``; until then it
    moves to the ratio of the point where that excess is greatest. If that point's denominator is under
    the `floor` of the feasible ones, ``level + excess / floor`` is a bound, though not an exact one.
    """
    level = start
    moving = np.ones(len(start), bool)
    with np.errstate(over="ignore", invalid="ignore"):
        for _ in range(_MOST_STEPS):
            check()
            x = best_choice(numerators.terms - level[:, None] * denominators.terms, *sizes)
            top, top_size = numerators.at(x)
            bottom, bottom_size = denominators.at(x)
            excess = top - level * bottom
            moving &= ~(excess <= 0)
            if not moving.any():
                return level
            possible = bottom >= floor
            bottom = np.maximum(bottom, floor)
            ratio = np.where(possible, np.maximum(top / bottom, level), level + excess / floor)
            margin = OUTWARD * (top_size + np.abs(ratio) * bottom_size) / bottom
            level = np.where(moving, ratio + margin, level)
            moving &= possible & np.isfinite(level)
            level[~np.isfinite(level)] = np.inf
    return np.where(moving, np.inf, level)

"""What a bounds plugin is asked and what it answers."""

from dataclasses import dataclass, replace

import numpy as np

from srhx.base.arrays import Bools, Floats
from srhx.standard import StandardForm


@dataclass(frozen=True, eq=False)
class Domain:
    """A part of the search space.

    Parameters
    ----------
    ones
        A mask of the variables that are fixed at 1.
    free
        A mask of those that are not fixed. The rest are fixed at 0.
    least, most
        The range of sum(x), in which the fixed variables count too.

    Examples
    --------
    >>> import srhx
    >>> form = srhx.StandardForm.of(srhx.Problem([0], [[1, 3]], [1], [[1, 1]]))
    >>> part = srhx.Domain.of(form).fix(0, 1)
    >>> part.ones.tolist(), part.free.tolist(), part.remaining
    ([True, False], [False, True], (0, 1))
    """

    ones: Bools
    free: Bools
    least: int
    most: int

    @classmethod
    def of(cls, problem: StandardForm) -> "Domain":
        """The whole search space.

        Parameters
        ----------
        problem
            The problem, such as ``run.problem``.
        """
        return cls(np.zeros(problem.n, bool), np.ones(problem.n, bool), problem.least, problem.most)

    def fix(self, j: int, value: int) -> "Domain":
        """The part of this domain in which one more variable is fixed.

        Parameters
        ----------
        j
            The number of a free variable, from 0.
        value
            0 or 1.
        """
        ones = self.ones.copy()
        ones[j] = bool(value)
        free = self.free.copy()
        free[j] = False
        return replace(self, ones=ones, free=free)

    @property
    def remaining(self) -> tuple[int, int]:
        """How many of the free variables may be chosen, (least, most); least > most if the part is empty."""
        chosen = int(self.ones.sum())
        return max(self.least - chosen, 0), min(self.most - chosen, int(self.free.sum()))


@dataclass(frozen=True, eq=False)
class Bounds:
    """Finite bounds on each ratio r and each reciprocal denominator y, at the feasible points of `domain`.

    Parameters
    ----------
    domain
        The one that was asked about, or a part of it that still holds all of its points that are as good as
        the incumbent.
    y_lower, y_upper
        For each ratio, bounds on 1 / denominator.
    r_lower, r_upper
        For each ratio, bounds on its value in the standard form.

    Examples
    --------
    >>> import srhx
    >>> def show_bounds(run):
    ...     bounds = run.bounds()
    ...     print(bounds.y_lower.round(2), bounds.y_upper.round(2), bounds.r_upper.round(2))
    ...     return run.delegate("enumerate")
    >>> result = srhx.solve(srhx.Problem([0], [[1, 3]], [1], [[1, 1]]), show_bounds)
    [0.33] [1.] [1.5]
    """

    domain: Domain
    y_lower: Floats
    y_upper: Floats
    r_lower: Floats
    r_upper: Floats

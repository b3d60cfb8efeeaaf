"""Listing: a contest that visits every point above a threshold, instead of keeping the best.

The trees treat the threshold as an incumbent's value that they may not raise. So every bound prunes and fixes
as usual, and each point that is left ends in a node that is enumerated. Several trees, or several nodes of
one, may meet the same point, so the points met are remembered here.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from srhx.native.tree.finisher import Finisher
from srhx.standard import StandardForm

Judge = Callable[[NDArray[np.int8], float], float | None]
"""It gets a point, which it may keep, and the point's value. It returns a higher threshold, or None."""


class Listing:
    """Gives `judge` each feasible point of `form` whose value exceeds the `threshold` of that moment, once.

    The points come in no particular order. One within rounding of the threshold may be passed over, so lower
    the threshold by a tolerance to get its ties. A threshold of infinity ends the search.

    A `finisher` may pass over points that the judge has no use for. `bound` then does not cover those.
    """

    def __init__(
        self, form: StandardForm, threshold: float, judge: Judge, finisher: Finisher | None = None
    ) -> None:
        self.threshold = threshold
        self.finisher = finisher
        self.bound = math.inf
        """No point that has not been judged has a higher value."""
        self._form = form
        self._judge = judge
        self._met: set[bytes] = set()

    def visit(self, points: NDArray[np.int8]) -> None:
        """Judge those rows of `points` that are new, feasible and above the threshold."""
        for x, packed in zip(points, np.packbits(points, axis=1), strict=True):
            key = packed.tobytes()
            if key in self._met:
                continue
            if self._form.is_feasible(x):
                self.offer(x.copy(), self._form.value(x))
            self._met.add(key)

    def offer(self, x: NDArray[np.int8], value: float) -> float:
        """Judge a new feasible point if it is above the threshold. Return the threshold then in force."""
        if value > self.threshold:
            raised = self._judge(x, value)
            if raised is not None and raised > self.threshold:
                self.threshold = raised
        return self.threshold

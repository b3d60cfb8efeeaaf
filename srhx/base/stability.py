"""What `stability` returns."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from srhx.base.text import in_list, some

_MIDDLE = (5, 50, 95)
"""The percentiles that a spread is given by."""
_MOST_ITEMS = 30


class Spread(NamedTuple):
    """The 5th percentile, the median and the 95th percentile."""

    low: float
    median: float
    high: float

    @classmethod
    def of(cls, values: Sequence[float | None]) -> "Spread | None":
        """The spread of the values that are known; None if none is."""
        known = [value for value in values if value is not None]
        return cls(*np.percentile(known, _MIDDLE).tolist()) if known else None

    def __str__(self) -> str:
        return f"median {self.median:.6g}; 90% from {self.low:.6g} to {self.high:.6g}"


class Stability(NamedTuple):
    """How a choice fares when the customers are drawn again with replacement.

    Attributes
    ----------
    selected, objective
        The choice, and its value on the original data.
    frequencies
        For each item of the choice or of a resample's best, the fraction of those best choices that hold it.
        The most frequent come first.
    values
        The choice's value in each resample.
    losses
        How much better each resample's best is; None where no feasible choice was found. A loss is negative
        only where the choice breaks a rule, such as a floor on the share.
    same
        In how many resamples the choice is the best.
    broken
        In how many it breaks a rule.
    unproven
        In how many a limit stopped the search. Their losses may be larger than stated.

    Examples
    --------
    >>> import srhx
    >>> problem = srhx.assortment({"tea": 4, "milk": 1}, weights=[[1, 1], [2, 1], [1, 3]])
    >>> found = srhx.stability(problem, resamples=5)
    >>> found.selected, found.same, found.resamples
    (('tea',), 5, 5)
    """

    selected: tuple[str, ...]
    objective: float | None
    frequencies: Mapping[str, float]
    values: tuple[float, ...]
    losses: tuple[float | None, ...]
    same: int
    broken: int
    unproven: int

    @property
    def resamples(self) -> int:
        """The number of resamples. Ctrl-C leaves fewer than were asked for."""
        return len(self.values)

    @property
    def value_spread(self) -> Spread | None:
        """The spread of `values`."""
        return Spread.of(self.values)

    @property
    def loss_spread(self) -> Spread | None:
        """The spread of `losses`."""
        return Spread.of(self.losses)

    def lines(self) -> list[str]:
        """The findings in words."""
        if not self.resamples:
            return ["no resample was solved"]
        lines = [f"the choice is best in {self.same} of {self.resamples} resamples"]
        lines.append(f"its value: {self.value_spread}")
        if self.loss_spread is not None:
            lines.append(f"its loss against each resample's best: {self.loss_spread}")
        if self.broken:
            lines.append(f"it breaks a rule in {self.broken}")
        if None in self.losses:
            lines.append(f"no feasible choice was found in {self.losses.count(None)}")
        if self.unproven:
            lines.append(f"the best is not proven in {self.unproven}; raise the limit")
        often = [f"{in_list(name)} {fraction:.0%}" for name, fraction in self.frequencies.items()]
        if often:
            lines.append(f"chosen: {some(often, _MOST_ITEMS)}")
        return lines

    def __str__(self) -> str:
        return "\n".join(self.lines())

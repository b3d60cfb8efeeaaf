"""How strongly each place draws each customer: in proportion to its size, and less with the distance."""

import math
from typing import NamedTuple

import numpy as np

from srhx.base.arrays import Floats, as_number
from srhx.base.context import Points
from srhx.base.labelled import Axis
from srhx.errors import ProblemError, unknown
from srhx.models.inputs import Numbers
from srhx.models.pairs import Pairs

DECAYS = ("power", "exponential", "none")
_ON_THE_EDGE = 1e-12
"""A distance that exceeds the reach by this share of it, through rounding, is within reach."""


class Region(NamedTuple):
    """The customers, the places, the distances between them, and where they lie if that is given."""

    customers: Axis
    places: Axis
    distances: Pairs
    points: Points | None = None
    unit: str = ""


class Attraction(NamedTuple):
    """The arguments of `location` that say how a place's weight falls with the distance."""

    decay: str | None
    beta: Numbers | None
    reach: float | None
    min_distance: float | None

    @classmethod
    def checked(
        cls, decay: str | None, beta: Numbers | None, reach: float | None, min_distance: float | None
    ) -> "Attraction":
        """The attraction with its two lengths checked. `utilities` checks the rest, given the customers."""
        if reach is not None:
            reach = _length(reach, "reach") * (1 + _ON_THE_EDGE)
        if min_distance is not None:
            min_distance = _length(min_distance, "min_distance")
        return cls(decay, beta, reach, min_distance)

    def utilities(self, region: Region, sizes: Floats) -> Pairs:
        """The logarithm of each place's weight for each customer."""
        distances = region.distances
        in_reach = np.isfinite(distances.values)
        if self.reach is not None:
            in_reach &= distances.values <= self.reach
        if self.min_distance is not None:
            distances = distances.holding(np.maximum(distances.values, self.min_distance))
        if self.decay == "power" and (touching := distances.first(distances.values == 0)):
            raise ProblemError(
                f"customer {region.customers.names[touching.row]!r} is at distance 0 from site "
                f"{region.places.names[touching.column]!r}, where a power decay has no value; "
                "set min_distance"
            )
        self._check_decay()
        with np.errstate(divide="ignore", over="ignore"):
            utilities = np.log(sizes)[distances.columns] - self._cost_of(distances, region.customers)
        return distances.holding(np.where(in_reach, utilities, -math.inf))

    def _check_decay(self) -> None:
        lacks_beta = self.beta is None and self.decay in ("power", "exponential")
        if self.decay is None or lacks_beta:
            raise ProblemError(
                "state how a site's weight falls with the distance d: decay='power' with beta for "
                "size / d^beta, decay='exponential' with beta for size * exp(-beta * d), or decay='none'"
            )
        if self.decay not in DECAYS:
            raise unknown("decay", self.decay, DECAYS)
        if self.decay == "none" and self.beta is not None:
            raise ProblemError("beta has no use with decay='none'")

    def _cost_of(self, distances: Pairs, customers: Axis) -> Floats:
        """The utility that each distance costs."""
        if self.decay == "none":
            return np.zeros_like(distances.values)
        remoteness = np.log(distances.values) if self.decay == "power" else distances.values
        if _is_single(self.beta):
            beta = as_number(self.beta, "beta")
            if beta <= 0:
                raise ProblemError(f"beta must be above 0, not {beta:g}")
            return beta * remoteness
        betas = customers.vector(self.beta, "beta")
        for i in np.flatnonzero(betas <= 0):
            raise ProblemError(f"beta, customer {customers.names[i]!r}, must be above 0, not {betas[i]:g}")
        return betas[distances.rows] * remoteness


def _is_single(value: object) -> bool:
    return isinstance(value, str) or getattr(value, "ndim", 1) == 0 or not hasattr(value, "__len__")


def _length(value: object, place: str) -> float:
    length = as_number(value, place)
    if length < 0:
        raise ProblemError(f"{place} must be 0 or more, not {length:g}")
    return length

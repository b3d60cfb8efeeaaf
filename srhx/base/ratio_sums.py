"""Further sums of ratios over a problem's own denominators: as rules, and as an objective's worst case."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from srhx.base.arrays import Floats, Ints, as_number, frozen
from srhx.base.digest import digest_of
from srhx.base.feasibility import ROUNDING
from srhx.base.matrices import Stored, absolute_sums, as_stored, mapped, scaled_rows
from srhx.errors import ProblemError

_DENOMINATOR_ROUNDING = 2.0**-49
"""A denominator may be off by this share of its terms, which matters where they nearly cancel."""


class Point(NamedTuple):
    """A 0/1 point `x`, all `denominators` there, and how many times their terms exceed them."""

    x: Floats
    denominators: Floats
    cancelled: Floats

    @classmethod
    def at(cls, x: np.ndarray, b0: Floats, b: Stored) -> "Point":
        """The point `x` of the problem with these denominators, none of which may be 0 there."""
        x = np.asarray(x, float)
        denominators = b0 + b @ x
        terms = np.abs(b0) + absolute_sums(b, x != 0)
        return cls(x, denominators, terms / np.abs(denominators))


@dataclass(frozen=True, eq=False)
class RatioSum:
    """``constant + linear·x + sum over k of (a0[k] + a[k]·x) / D[ratios[k]]``.

    D are the problem's denominators, and `ratios` the distinct numbers of those that occur. A denominator
    that the objective lacks is a ratio of the problem with the weight 0. `a` and `linear` may be None for 0.
    """

    ratios: Ints
    a0: Floats
    a: Stored | None = None
    linear: Floats | None = None
    constant: float = 0.0

    def checked(self, m: int, n: int, place: str) -> "RatioSum":
        """A read-only copy, or a refusal if this is no sum for a problem of m ratios and n variables."""
        ratios = np.array(self.ratios, np.int64).ravel()
        a0 = np.array(self.a0, float)
        a = self.a
        if a is not None:
            a = frozen(a.astype(float)) if isinstance(a, np.ndarray) else as_stored(a)
        linear = None if self.linear is None else frozen(np.array(self.linear, float))
        if len(np.unique(ratios)) < len(ratios) or ((ratios < 0) | (ratios >= m)).any():
            raise ProblemError(f"{place} must name distinct ratios of the problem's {m}")
        copy = RatioSum(frozen(ratios), frozen(a0), a, linear, as_number(self.constant, f"{place}: constant"))
        copy._check_coefficients(n, place)
        return copy

    def _check_coefficients(self, n: int, place: str) -> None:
        count = len(self.ratios)
        expected = (("a0", self.a0, (count,)), ("a", self.a, (count, n)), ("linear", self.linear, (n,)))
        size = abs(self.constant)
        for name, values, shape in expected:
            if values is None:
                continue
            if values.shape != shape:
                raise ProblemError(f"{place}: {name} must have the shape {shape}, not {values.shape}")
            with np.errstate(over="ignore"):
                size += float(abs(values).sum())
        if not size < math.inf:
            raise ProblemError(f"{place} has a coefficient that is not finite, or that overflows when added")

    def value(self, point: Point) -> float:
        """The sum at the point."""
        tops = self.a0 if self.a is None else self.a0 + self.a @ point.x
        linear = 0.0 if self.linear is None else float(self.linear @ point.x)
        return math.fsum([*(tops / point.denominators[self.ratios]).tolist(), linear, self.constant])

    def estimates(self, points: Floats, denominators: Floats) -> tuple[Floats, Floats]:
        """The sum and its size at each row of `points`, given a row of `denominators` for each."""
        tops = np.tile(self.a0, (len(points), 1))
        top_sizes = np.abs(tops)
        if self.a is not None:
            tops += (self.a @ points.T).T
            top_sizes += (abs(self.a) @ points.T).T
        bottoms = denominators[:, self.ratios]
        linear = np.zeros(points.shape[1]) if self.linear is None else self.linear
        values = (tops / bottoms).sum(axis=1) + points @ linear + self.constant
        sizes = (top_sizes / np.abs(bottoms)).sum(axis=1) + points @ np.abs(linear) + abs(self.constant)
        return values, sizes

    def size(self, point: Point) -> float:
        """The sum if no terms cancelled."""
        linear = 0.0 if self.linear is None else float(np.abs(self.linear) @ point.x)
        return float(self._term_sizes(point).sum()) + linear + abs(self.constant)

    def rounding(self, point: Point) -> float:
        """How far the sum may be from a limit that it meets exactly."""
        noise = float(self._term_sizes(point) @ point.cancelled[self.ratios])
        return ROUNDING * self.size(point) + _DENOMINATOR_ROUNDING * noise

    def _term_sizes(self, point: Point) -> Floats:
        tops = np.abs(self.a0) if self.a is None else np.abs(self.a0) + absolute_sums(self.a, point.x != 0)
        return tops / np.abs(point.denominators[self.ratios])

    def is_met(self, point: Point) -> bool:
        """Whether the sum is 0 or more, within its rounding."""
        value = self.value(point)
        return value >= 0 or -value <= self.rounding(point)

    def turned(self, direction: float, signs: Floats, less: float = 0.0) -> "RatioSum":
        """``direction * (self - less)``, over denominators that have been multiplied by `signs`."""
        factors = direction * signs[self.ratios]
        a = None if self.a is None else scaled_rows(self.a, factors)
        linear = None if self.linear is None else direction * self.linear
        return RatioSum(self.ratios, factors * self.a0, a, linear, direction * (self.constant - less))

    def raised(self, share: float) -> "RatioSum":
        """Over positive denominators, a sum that exceeds this one by `share` of its size."""

        def raise_entries(entries: Floats) -> Floats:
            return entries + share * np.abs(entries)

        a = None if self.a is None else mapped(self.a, raise_entries)
        linear = None if self.linear is None else raise_entries(self.linear)
        return RatioSum(
            self.ratios, raise_entries(self.a0), a, linear, self.constant + share * abs(self.constant)
        )

    @cached_property
    def digest(self) -> str:
        """A hash of its numbers."""
        return digest_of("", self._arrays(), 0 if self.a is None else math.prod(self.a.shape))

    def _arrays(self) -> list[Stored]:
        present = np.array(
            [self.a is not None, self.linear is not None, self.constant, len(self.ratios)], float
        )
        optional = [values for values in (self.a, self.linear) if values is not None]
        return [present, self.ratios.astype(float), self.a0, *optional]


@dataclass(frozen=True, eq=False)
class RatioRule:
    """``lower <= total <= upper``, within rounding. A side that is left out is infinite."""

    name: str
    total: RatioSum
    lower: float = -math.inf
    upper: float = math.inf

    @property
    def digest(self) -> str:
        """A text that only a rule with the same numbers shares."""
        return f"{self.lower!r} {self.total.digest} {self.upper!r}"

    def conditions(self, signs: Floats) -> list[RatioSum]:
        """Sums that must each be 0 or more, over denominators that have been multiplied by `signs`."""
        sides = ((1.0, self.lower), (-1.0, self.upper))
        return [
            self.total.turned(direction, signs, limit) for direction, limit in sides if math.isfinite(limit)
        ]

    def slack(self, point: Point) -> float:
        """The distance from the nearer limit: 0 within rounding, and negative if the rule is broken."""
        if not point.denominators[self.total.ratios].all():
            return -math.inf
        nearest = math.inf
        for condition in self.conditions(np.ones(len(point.denominators))):
            value = condition.value(point)
            nearest = min(nearest, 0.0 if abs(value) <= condition.rounding(point) else value)
        return nearest


def checked_rules(
    rules: Iterable[RatioRule] | None, m: int, n: int, taken: Sequence[str]
) -> tuple[RatioRule, ...]:
    """The rules of a problem with m ratios and n variables, whose constraints have the names `taken`."""
    names = set(taken)
    checked = []
    for rule in rules or ():
        if not isinstance(rule, RatioRule) or not isinstance(rule.name, str):
            raise ProblemError(f"ratio_rules must hold named RatioRules, not {type(rule).__name__}")
        place = f"rule {rule.name!r}"
        if rule.name in names:
            raise ProblemError(f"two rules are named {rule.name!r}")
        names.add(rule.name)
        lower = as_number(rule.lower, f"{place}: lower", infinite=True)
        upper = as_number(rule.upper, f"{place}: upper", infinite=True)
        if lower > upper or lower == math.inf or upper == -math.inf:
            raise ProblemError(f"{place}: no value lies between lower {lower:g} and upper {upper:g}")
        checked.append(RatioRule(rule.name, rule.total.checked(m, n, place), lower, upper))
    return tuple(checked)

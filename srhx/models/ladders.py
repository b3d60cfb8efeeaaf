"""Price ladders: the prices that a product may have, and the variables that stand for them."""

import numbers
import reprlib
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Protocol, Self, TypeAlias

import numpy as np

from srhx.base import numerals
from srhx.base.arrays import Bools, Floats, Ints, as_list, as_number
from srhx.base.context import Coding, with_context
from srhx.base.labelled import labels_of
from srhx.base.limits import MOST_VARIABLES
from srhx.errors import ProblemError, unknown
from srhx.models.inputs import ByName, has_names
from srhx.problem import Constraint, Problem

RANGE = ("lowest", "highest", "step")
"""The keys of a ladder that is given as a range."""
SAME_PRICE = 1e-12
"""Two prices that differ by this share are one."""

Ladder: TypeAlias = float | str | Iterable[float | str] | ByName[float]
"""A product's prices: one, a list, a text such as "$2; $2.50", or a range with the keys of `RANGE`."""


class Limited(Protocol):
    """A rule whose `limit`, in the user's terms, is not simply the limit of its row."""

    @property
    def name(self) -> str:
        """The rule's name."""

    @property
    def limit(self) -> float:
        """The limit as stated."""

    def at(self, limit: float) -> Self:
        """The rule with another limit."""

    def constraint(self) -> Constraint:
        """The rule as a row."""


@dataclass(frozen=True, eq=False)
class Ladders(Coding[Problem]):
    """Variable j offers the product ``products[owner[j]]`` at ``prices[j]``."""

    products: tuple[str, ...]
    owner: Ints
    prices: Floats
    limited: tuple[Limited, ...] = ()

    @property
    def names(self) -> list[str]:
        """The variables' names."""
        pairs = zip(self.owner.tolist(), self.prices.tolist(), strict=True)
        return [f"{self.products[k]} @ {price_name(price)}" for k, price in pairs]

    def variables(self, product: int) -> Ints:
        """The variables of the product at this position."""
        return np.arange(*np.searchsorted(self.owner, [product, product + 1]))

    def values(self, x: Bools) -> dict[str, float]:
        """The price of each product. One with several goes by the names of its variables, to show them."""
        chosen = np.flatnonzero(x)
        counts = np.bincount(self.owner[chosen])
        if counts.max(initial=0) <= 1:
            return {self.products[self.owner[j]]: float(self.prices[j]) for j in chosen}
        names = self.names
        keys = [names[j] if counts[self.owner[j]] > 1 else self.products[self.owner[j]] for j in chosen]
        return dict(zip(keys, self.prices[chosen].tolist(), strict=True))

    def quantities(self) -> tuple[str, ...]:
        return self.products

    def point(self, values: ByName[object]) -> Bools:
        x = np.zeros(len(self.owner), bool)
        for product, price in values.items():
            if str(product) not in self.products:
                raise unknown("product", product, self.products)
            if price is None:
                continue
            own = self.variables(self.products.index(str(product)))
            rung = rung_of(as_number(price, f"the price of {product!r}"), self.prices[own])
            if rung is None:
                rungs = reprlib.repr(self.prices[own].tolist())
                raise ProblemError(
                    f"the price {price} of {product!r} is not on its ladder {rungs}; add it there"
                )
            x[own[rung]] = True
        return x

    def limit(self, rule: str) -> float | None:
        return next((own.limit for own in self.limited if own.name == rule), None)

    def with_limit(self, problem: Problem, rule: str, limit: float) -> Problem:
        limited = {own.name: own for own in self.limited}
        limited[rule] = limited[rule].at(limit)
        rows = [limited[rule].constraint() if row.name == rule else row for row in problem.constraints]
        coding = replace(self, limited=tuple(limited.values()))
        return with_context(problem.replace(constraints=rows), coding=coding)

    def after_replace(self, objective_changed: bool, lost: Collection[str]) -> "Ladders":
        kept = tuple(own for own in self.limited if own.name not in lost)
        return self if len(kept) == len(self.limited) else replace(self, limited=kept)


def price_name(price: float) -> str:
    """A price as it stands in a name."""
    return repr(numerals.tidy(price)).removesuffix(".0")


def as_written(number: float) -> Fraction:
    """The decimal that a float stands for, so that 0.1 + 0.2 is 0.3."""
    return Fraction(repr(numerals.tidy(float(number))))


def rung_of(price: float, rungs: Floats) -> int | None:
    """The position of a price on a ladder, if it is on it."""
    distances = np.abs(rungs - price)
    return int(distances.argmin()) if distances.min() <= SAME_PRICE * abs(price) else None


def ladder(prices: object, place: str) -> Floats:
    """The different prices in a number, a list, a text such as "$2; $2.50", or a range."""
    listed = _listed(prices, place)
    if not listed:
        raise ProblemError(f"{place} has no price")
    texts = [price for price in listed if isinstance(price, str)]
    if len(texts) == len(listed):
        try:
            listed = numerals.prices(texts)
        except ProblemError as error:
            raise ProblemError(f"{place}: {error}") from None
    rungs: dict[str, float] = {}
    for k, entry in enumerate(listed, 1):
        price = as_number(entry, f"{place}, entry {k},")
        rungs.setdefault(price_name(price), price)
    return np.array(list(rungs.values()))


def _listed(prices: object, place: str) -> Sequence[object]:
    """The entries of a ladder in any form, unchecked."""
    # A Series may be a range, or a list of prices.
    is_range = isinstance(prices, Mapping) or not set(labels_of(prices) or ()).isdisjoint(RANGE)
    if is_range and has_names(prices):
        return _of_range(dict(prices.items()), place)
    if isinstance(prices, str):
        return numerals.split(prices)
    return [prices] if isinstance(prices, numbers.Number) else as_list(prices, place, "prices")


def _of_range(given: Mapping[Hashable, object], place: str) -> list[float]:
    if set(given) != set(RANGE):
        raise ProblemError(
            f"{place} must be a list of prices, or have the keys lowest, highest and step; not "
            f"{reprlib.repr(list(given))}"
        )
    lowest, highest, step = (as_number(given[key], f"{place}: {key}") for key in RANGE)
    return stepped(lowest, highest, step, place)


def stepped(lowest: float, highest: float, step: float, place: str) -> list[float]:
    """The prices from `lowest` upwards in steps, as far as they do not exceed `highest`."""
    if lowest > highest:
        raise ProblemError(f"{place}: the lowest price ({lowest:g}) exceeds the highest ({highest:g})")
    if lowest == highest:
        return [lowest]
    if step <= 0:
        raise ProblemError(f"{place}: the step must be above 0, not {step:g}")
    start = as_written(lowest)
    rise = as_written(step)
    count = (as_written(highest) - start) // rise + 1
    if count > MOST_VARIABLES:
        raise ProblemError(f"{place}: the step {step:g} gives more than {MOST_VARIABLES:,} prices")
    return [float(start + k * rise) for k in range(count)]

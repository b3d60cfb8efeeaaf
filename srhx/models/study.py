"""A conjoint study's levels and part-worths, with the prices that are to be chosen, asked or met."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from srhx.base.arrays import Floats, Ints
from srhx.base.labelled import are_positions
from srhx.models.inputs import is_frame
from srhx.models.price_scale import Price, PriceScale
from srhx.models.profiles import Attributes, as_entries


class Product(NamedTuple):
    """A profile at any price: the position of its level of each other attribute, and its price if any."""

    levels: dict[int, int]
    price: Price | None


@dataclass(frozen=True)
class Study:
    """`worths` has, for each attribute, a row for each respondent and a column for each level.

    `priced` is the position of the price among the `attributes`, and `prices` are its levels.
    """

    attributes: Attributes
    worths: list[Floats]
    priced: int | None = None
    scale: PriceScale = field(default_factory=PriceScale)
    prices: tuple[Price, ...] = ()

    def at_prices(self, prices: Sequence[Price]) -> "Study":
        """The study with these levels of the price, of which one may be given several times."""
        if self.priced is None:
            return self
        distinct = {price.name: price for price in prices}
        worths = list(self.worths)
        worths[self.priced] = np.column_stack([price.worths for price in distinct.values()])
        attributes = self.attributes.with_levels(self.priced, list(distinct))
        return replace(self, attributes=attributes, worths=worths, prices=tuple(distinct.values()))

    def products(self, entries: object, place: str) -> list[Product]:
        """The products that `entries` name."""
        found = []
        for entry in as_entries(entries, place):
            levels, price = self.attributes.profile(entry, place, self.priced)
            found.append(Product(levels, None if self.priced is None else self.scale.find(price, place)))
        return found

    def profiles(self, products: Sequence[Product]) -> Ints:
        """The positions of these products among all profiles. Their prices must be among the levels."""
        positions = []
        for levels, price in products:
            if price is not None and self.priced is not None:
                levels = levels | {self.priced: self.attributes.levels[self.priced].index(price.name)}
            positions.append(np.ravel_multi_index([levels[k] for k in sorted(levels)], self.attributes.shape))
        return np.unique(np.array(positions, np.int64))

    def utility(self, product: Product) -> Floats:
        """Each respondent's utility for a product."""
        total = np.zeros(len(self.worths[0]))
        for k, by_level in enumerate(self.worths):
            if product.price and k == self.priced:
                total += product.price.worths
            else:
                total += by_level[:, product.levels[k]]
        return total

    def described(self, product: Product) -> dict[str, str]:
        """A product's level of each attribute."""
        attributes = self.attributes
        return {
            name: product.price.name if product.price and k == self.priced else levels[product.levels[k]]
            for k, (name, levels) in enumerate(zip(attributes.names, attributes.levels, strict=True))
        }

    def amounts(self, profiles: Ints) -> Floats | None:
        """The price of each of these rising profiles, if the study has prices."""
        if self.priced is None:
            return None
        by_level = [np.zeros(size) for size in self.attributes.shape]
        by_level[self.priced] = np.array([price.amount for price in self.prices])
        return self.attributes.total(by_level, profiles)


def given_names(entries: object) -> list[str] | None:
    """The names of the products in ``{name: {attribute: level}}`` or in a DataFrame with named rows."""
    if is_frame(entries):
        names = list(map(str, entries.index))
        return None if are_positions(names) else names
    if isinstance(entries, Mapping) and all(isinstance(entry, Mapping) for entry in entries.values()):
        return list(map(str, entries))
    return None

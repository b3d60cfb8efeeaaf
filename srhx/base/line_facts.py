"""What an answer needs to know of a product line: its profiles' levels, its rivals and its bands."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from srhx.base.arrays import Bools, Floats, Ints
from srhx.base.text import and_more

_MOST_NAMED = 3


class Rival(NamedTuple):
    """A rival's product, with its `levels` by attribute.

    `part` is its fraction of each ratio's b0, so its share is the sum of ``weights * part * b0 / D``.
    """

    name: str
    levels: dict[str, str]
    price: float | None
    part: Floats


@dataclass(frozen=True, eq=False)
class LineFacts:
    """The `attributes` of a line with the `levels` of each, and each variable's combination of them."""

    attributes: tuple[str, ...]
    levels: tuple[tuple[str, ...], ...]
    combinations: Ints

    price: str | None
    """The attribute whose levels are prices."""

    price_range: tuple[float, float] | None
    """The lowest and the highest price that may be chosen."""

    rivals: tuple[Rival, ...]

    def levels_of(self, variable: int) -> dict[str, str]:
        """The level of each attribute in a profile."""
        places = np.unravel_index(self.combinations[variable], [len(names) for names in self.levels])
        described = zip(self.attributes, self.levels, places, strict=True)
        return {attribute: names[place] for attribute, names, place in described}

    def remark(self, x: np.ndarray) -> str:
        """A sentence on the products that `x` offers at several prices; empty if there are none."""
        if self.price is None:
            return ""
        asked: dict[tuple[str, ...], list[str]] = {}
        for variable in np.flatnonzero(x).tolist():
            levels = self.levels_of(variable)
            price = levels.pop(self.price)
            asked.setdefault(tuple(levels.values()), []).append(price)
        repeated = [
            f"{'/'.join(product) or 'the product'} at {' and '.join(prices)}"
            for product, prices in asked.items()
            if len(prices) > 1
        ]
        if not repeated:
            return ""
        named = "; ".join(repeated[:_MOST_NAMED])
        if len(repeated) > _MOST_NAMED:
            named += f"; {and_more(len(repeated), _MOST_NAMED)}"
        return f"This line sells one product at several prices ({named}); one_price rules that out."


@dataclass(frozen=True, eq=False)
class Bands:
    """The ratios of a logit whose weights span more than floats can hold.

    A group then has a ratio for each band of its utilities, and these divide its weight equally. Ratio r
    belongs to the group ``owners[r]``, and counts the sales of the items that row r of `counted` marks.
    """

    owners: Ints
    counted: Bools

    @property
    def siblings(self) -> Ints:
        """For each ratio, how many ratios its group has."""
        return np.bincount(self.owners)[self.owners]

    @property
    def is_first(self) -> Bools:
        """Which ratios are the first of their groups, and so have their names."""
        return np.diff(self.owners, prepend=-1) > 0

    def by_group(self, values: Floats) -> Floats:
        """For each group, the sum of its ratios' values."""
        return np.bincount(self.owners, values).astype(float)

    def in_first(self, fractions: Floats) -> Floats:
        """Fractions of each group's weight of buying nothing, as parts of its first ratio's b0."""
        return fractions[self.owners] * self.is_first * self.siblings

    def sales(self, b: Floats, columns: Bools | slice = slice(None)) -> Floats:
        """The numerators of the shares of the items in these `columns`, from the same columns of b."""
        return b * self.counted[:, columns] * self.siblings[:, None]

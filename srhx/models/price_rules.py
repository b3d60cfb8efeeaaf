"""Rules on prices: how many may change, their order, and their index."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from srhx.base.arrays import Bools, Floats, as_integer, as_list, as_number
from srhx.base.constraints import SparseRow
from srhx.base.labelled import Axis
from srhx.errors import ProblemError
from srhx.models.ladders import Ladders, as_written
from srhx.models.rules import as_groups, as_range, different_positions
from srhx.problem import Constraint

_HIGHEST_INDEX = 10
"""A larger limit on the index is taken for a slip, such as 103 for 1.03."""


@dataclass(frozen=True, eq=False)
class ChangeLimit:
    """At most `limit` products differ from today. Their number is ``base + counts·x``."""

    limit: int
    base: int
    counts: Floats
    name: str = "max_changes"

    @classmethod
    def of(cls, limit: object, ladders: Ladders, present: Bools, optional: Bools) -> "ChangeLimit":
        """The rule where today's variables are `present`. To drop or to add a product is a change too."""
        droppable = present & optional[ladders.owner]
        # Such a product changes unless it keeps its price. object other changes if it takes a new one.
        counts = np.where(np.isin(ladders.owner, ladders.owner[droppable]), 0.0, ~present)
        counts[droppable] = -1.0
        return cls(as_integer(limit, cls.name), int(droppable.sum()), counts)

    def at(self, limit: float) -> Self:
        """The rule with another limit."""
        return replace(self, limit=as_integer(limit, self.name))

    def constraint(self) -> Constraint:
        """The rule as a row."""
        return Constraint(self.counts, upper=self.limit - self.base, name=self.name)


@dataclass(frozen=True, eq=False)
class IndexLimit:
    """A limit on the sum of the `prices` over that of `today`'s, among the products that have both.

    Each array has an entry for each variable, and `today` is NaN for a product that is not sold today.
    """

    name: str
    limit: float
    is_upper: bool
    prices: Floats
    today: Floats
    total_today: float

    def at(self, limit: float) -> Self:
        """The rule with another limit."""
        return replace(self, limit=_checked_index(limit))

    def constraint(self) -> Constraint:
        """The rule as a row. Its slack is in points of the index, if no product is left out."""
        columns = np.flatnonzero(~np.isnan(self.today))
        limit = as_written(self.limit)
        # In decimals, a price that is exactly at the limit has an excess of exactly 0.
        pairs = zip(self.prices[columns].tolist(), self.today[columns].tolist(), strict=True)
        excess = np.array([float(as_written(price) - limit * as_written(today)) for price, today in pairs])
        row = SparseRow.of(columns, excess / self.total_today, len(self.prices))
        if self.is_upper:
            return Constraint(row, upper=0, name=self.name)
        return Constraint(row, lower=0, name=self.name)


def index_limits(price_index: object, ladders: Ladders, present: Bools) -> list[IndexLimit]:
    """A rule for each side of `price_index`, where today's variables are `present`."""
    least, most = _index_range(price_index)
    prices_today = ladders.prices[present]
    if (prices_today < 0).any() or not prices_today.sum() > 0:
        raise ProblemError("price_index needs today's prices to be 0 or more, and not all 0")
    by_product = np.full(len(ladders.products), np.nan)
    by_product[ladders.owner[present]] = prices_today
    by_variable = by_product[ladders.owner]

    def side(name: str, limit: float, *, is_upper: bool) -> IndexLimit:
        return IndexLimit(name, limit, is_upper, ladders.prices, by_variable, float(prices_today.sum()))

    rules = []
    if least is not None:
        rules.append(side("price_index" if most is None else "price_index at least", least, is_upper=False))
    if most is not None:
        rules.append(side("price_index", most, is_upper=True))
    return rules


def _index_range(price_index: object) -> tuple[float | None, float | None]:
    least, most = as_range(price_index, "price_index")
    if least is not None:
        least = _checked_index(least)
    if most is not None:
        most = _checked_index(most)
    if least is not None and most is not None and least > most:
        raise ProblemError(f"price_index: the least ({least:g}) exceeds the most ({most:g})")
    return least, most


def _checked_index(limit: object) -> float:
    index = as_number(limit, "price_index")
    if not 0 <= index <= _HIGHEST_INDEX:
        raise ProblemError(
            f"price_index is a multiple of today's prices, from 0 to {_HIGHEST_INDEX} (1.03 is 3% above "
            f"them), not {index:g}"
        )
    return index


def order_rules(price_order: object, ladders: Ladders, optional: Bools) -> list[Constraint]:
    """A row for each pair of products that can be next to each other in one of the orders."""
    listed = [] if price_order is None else as_list(price_order, "price_order", "tuples of names")
    if any(isinstance(order, set | frozenset) for order in listed):
        raise ProblemError("price_order needs its names in order; give a list or a tuple, not a set")
    items = Axis.named("product", ladders.products)
    pairs: dict[tuple[int, int], None] = {}
    for order in as_groups(listed, "price_order"):
        chain = different_positions(items, order, "price_order")
        pairs.update(dict.fromkeys(_neighbours(chain, optional)))
    return [_no_dearer(cheap, dear, ladders, optional) for cheap, dear in pairs]


def _neighbours(chain: list[int], optional: Bools) -> Iterator[tuple[int, int]]:
    """The pairs with only optional products between them."""
    for k, cheap in enumerate(chain):
        for dear in chain[k + 1 :]:
            yield cheap, dear
            if not optional[dear]:
                break


def _no_dearer(cheap: int, dear: int, ladders: Ladders, optional: Bools) -> Constraint:
    """``price of dear - price of cheap >= 0``. One that is left out counts at a price that breaks nothing."""
    low = ladders.variables(cheap)
    high = ladders.variables(dear)
    columns = np.concatenate([low, high])
    without_cheap = ladders.prices[columns].min() if optional[cheap] else 0.0
    without_dear = ladders.prices[columns].max() if optional[dear] else 0.0
    entries = np.concatenate([without_cheap - ladders.prices[low], ladders.prices[high] - without_dear])
    name = f"{ladders.products[cheap]} no dearer than {ladders.products[dear]}"
    row = SparseRow.of(columns, entries, len(ladders.owner))
    return Constraint(row, lower=without_cheap - without_dear, name=name)

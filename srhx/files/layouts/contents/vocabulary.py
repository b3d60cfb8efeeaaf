"""The headings that the tables of each model may have."""

from typing import NamedTuple

from srhx.files.layouts.words.headings import AXES, OUTSIDE, PAIRS, PREFERENCES, PRICE_RANGE, SLOPE

_FOR_RULES = ("fixed cost", "category", "capacity", "force", "today")


class Vocabulary(NamedTuple):
    """The words for an item and a group, and the headings that describe each, and a pair of them."""

    item: str
    group: str
    of_items: tuple[str, ...]
    of_groups: tuple[str, ...]
    of_pairs: tuple[str, ...]

    @property
    def headings(self) -> list[str]:
        """All the headings."""
        return list(dict.fromkeys((self.item, self.group, *self.of_pairs, *self.of_items, *self.of_groups)))


PRODUCTS = Vocabulary(
    item="product",
    group="segment",
    of_items=("revenue", "price", "unit cost", *_FOR_RULES),
    of_groups=("share", *OUTSIDE, "district"),
    of_pairs=PREFERENCES,
)
PRICES = PRODUCTS._replace(
    of_items=("price", "prices", *PRICE_RANGE, "unit cost", "optional", "price today", SLOPE, *_FOR_RULES),
    of_groups=(SLOPE, *PRODUCTS.of_groups),
)
SITES = Vocabulary(
    item="site",
    group="customer",
    of_items=("role", "size", *AXES, *_FOR_RULES),
    of_groups=("demand", *OUTSIDE, "district", "beta", *AXES),
    of_pairs=PAIRS,
)

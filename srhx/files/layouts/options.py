"""The options for tables. The manual's page on files says what each means."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import TypedDict

from srhx.base.arrays import as_list
from srhx.errors import unknown
from srhx.models.inputs import ByName, Labelling, Limit, Matrix, Names, Numbers
from srhx.models.ladders import Ladder
from srhx.models.product_line import Profiles

OF_EVERY_TABLE = ("columns", "ignore", "keep", "decimal", "values")
"""The options that a `Book` applies, whatever the layout."""


class Options(TypedDict, total=False):
    """What each option should be. Users may give anything, so the code that uses a value checks it."""

    # How the file is read.
    sheet: str | int
    columns: Mapping[str, str] | Sequence[Sequence[str]]
    ignore: Names
    keep: Names
    decimal: str
    values: str
    sparse: bool
    # The rules.
    min_items: int
    max_items: int
    include: Names
    exclude: Names
    if_then: ByName[Names] | Iterable[Names]
    not_both: Iterable[Names]
    one_of: Iterable[Names]
    capacities: ByName[Limit]
    category_limits: ByName[Limit]
    min_share: float | ByName[float]
    districts: Labelling
    today: Names | ByName[float] | Profiles
    # Products and prices.
    objective: str
    shares: Numbers
    no_purchase: Numbers
    rivals: Names | Profiles
    costs: Numbers
    price_coefficients: Numbers | Matrix
    optional: bool | Names
    max_changes: int
    price_order: Iterable[Names]
    price_index: Limit
    # Part-worths.
    price: str
    none: str | bool
    forbidden: Profiles
    prices: Ladder
    one_price: bool
    exponent: float
    fixed_costs: Numbers
    # Sites.
    sites: int
    own: Names
    max_closed: int
    demand: Numbers
    competitor: Numbers
    threshold: float
    decay: str
    beta: Numbers
    reach: float
    min_distance: float
    coordinates: str
    formats: ByName[ByName[object]]


def check_options(options: Options, valid: Collection[str]) -> None:
    """Refuse an option that does not apply to a layout."""
    for key in options:
        if key not in valid:
            raise unknown("option for this kind of file:", key, {*valid, *OF_EVERY_TABLE})


def as_names(names: object, option: str) -> list[str]:
    """The value of an option that holds a name or a list of them."""
    if names is None:
        return []
    if isinstance(names, str | int | float):
        return [str(names)]
    if isinstance(names, set):
        return sorted(map(str, names))
    return [str(name) for name in as_list(names, option, "names")]

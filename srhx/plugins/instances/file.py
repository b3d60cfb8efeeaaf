"""Problems read from files."""

from collections.abc import Callable
from typing import Unpack

from srhx.files import read
from srhx.hookspecs import hookimpl
from srhx.models.inputs import ByName, Names, Numbers
from srhx.models.product_line import Profiles
from srhx.models.rule_arguments import Rules, takes_rules
from srhx.problem import Problem


@takes_rules(without=("categories", "constraints", "name"))
def file(
    *,
    path: str | list[str],
    format: str | None = None,
    # How the file was saved.
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | int | None = None,
    columns: dict[str, str] | list[str] | None = None,
    ignore: Names | None = None,
    keep: Names | None = None,
    values: str | None = None,
    sparse: bool | None = None,
    # Any model.
    today: Names | ByName[float] | Profiles | None = None,
    # Products, prices and part-worths.
    objective: str | None = None,
    shares: Numbers | str | None = None,
    no_purchase: Numbers | None = None,
    rivals: Names | Profiles | None = None,
    costs: Numbers | None = None,
    price_coefficients: Numbers | None = None,
    optional: bool | Names | None = None,
    max_changes: int | None = None,
    price_order: list[Names] | None = None,
    price_index: float | list[float | None] | None = None,
    price: str | None = None,
    none: str | bool | None = None,
    forbidden: Profiles | None = None,
    prices: float | str | list[float | str] | dict[str, float] | None = None,
    one_price: bool | None = None,
    exponent: float | None = None,
    # Sites.
    demand: Numbers | None = None,
    competitor: Numbers | None = None,
    sites: int | None = None,
    own: Names | None = None,
    max_closed: int | None = None,
    formats: dict[str, ByName[object]] | None = None,
    decay: str | None = None,
    beta: float | list[float] | dict[str, float] | None = None,
    reach: float | None = None,
    min_distance: float | None = None,
    coordinates: str | None = None,
    threshold: float | None = None,
    # The benchmark formats.
    v0: float | None = None,
    capacity: float | None = None,
    block_limit: int | None = None,
    blocks: int | None = None,
    alpha: float | None = None,
    group: str | int | None = None,
    index: int | None = None,
    levels: int | None = None,
    **rules: Unpack[Rules],
) -> Problem:
    """A problem, or tables of products, prices, sites or part-worths: JSON, CSV, xlsx, Parquet or npz."""
    # The options are those of `read`. They are spelt out so that the command line can list and check them.
    options = dict(locals())
    del options["rules"]
    return read(**options, **rules)


@hookimpl
def instance() -> dict[str, Callable[..., Problem]]:
    return {"file": file}

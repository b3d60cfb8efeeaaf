"""Tables of price ladders: the pricing problem that they state."""

import math
from typing import cast

from srhx.errors import ProblemError
from srhx.files.cells import keyword
from srhx.files.layouts.choices import Choices
from srhx.files.layouts.contents import limits, named_rules
from srhx.files.layouts.contents.members import Field, Members, all_cells
from srhx.files.layouts.options import as_names, check_options
from srhx.files.layouts.readers import price_coefficients, segments
from srhx.files.layouts.readers.price_lists import prices_in
from srhx.files.layouts.words.flags import FLAGS, check_marks, flag
from srhx.files.layouts.words.headings import PRICE_RANGE
from srhx.files.table import Spot
from srhx.files.wording import as_options, counted
from srhx.models.ladders import stepped
from srhx.models.pricing import ON_THE_LADDERS, ONE_PRICE, pricing
from srhx.models.rules import as_mapping
from srhx.problem import Problem

_OWN_OPTIONS = ("price_coefficients", "optional", "max_changes", "price_order", "price_index")

Ladders = dict[str, list[float]]
"""The prices that each product may take."""


def read(choices: Choices) -> Problem:
    """Which price to ask for each product."""
    options = choices.options
    items = choices.items
    check_options(options, (*segments.OPTIONS, *_OWN_OPTIONS))
    choices.gather()
    if choices.main.scales != {"utility"}:
        raise choices.main.table.header_fault("price ladders need utilities, not weights: 'utility: SEGMENT'")
    market = segments.market(choices, "utility")
    if not market.ours.all():
        raise ProblemError("with price ladders, give a rival's utility at its price in a row [rival: NAME]")
    items.check_totals(choices.pairs["utility"].T)
    coefficients = price_coefficients.read(choices)
    ladders = _ladders(items)
    today = _prices_today(choices)
    optional = _optional(choices, ladders)
    costs = segments.costs(choices, market.ours)
    counts = choices.rules.counts(options)
    problem = pricing(
        ladders,
        utilities=choices.pairs["utility"],
        price_coefficients=coefficients,
        costs=0 if costs is None else costs,
        optional=optional,
        today=today,
        segments=choices.groups.names,
        shares=market.shares,
        no_purchase=market.no_purchase,
        price_order=named_rules.price_orders(choices.rules, items, options),
        price_index=_price_index(choices),
        max_changes=options.get("max_changes", choices.rules.count("max changes")),
        min_items=counts.min_items,
        max_items=counts.max_items,
        **choices.side_rules(market.ours, exempt=[]),
    )
    choices.note(
        len(items),
        counts,
        [name for name in problem.constraint_names if not name.startswith((ONE_PRICE, ON_THE_LADDERS))],
        counted(sum(len(set(prices)) for prices in ladders.values()), "price"),
        f"objective: {problem.context.measure}",
        segments.today_in_words(problem),
        if_unlimited="each product is offered unless it is optional",
    )
    return problem


def _price_index(choices: Choices) -> limits.Range | None:
    stated = (choices.rules.number("min price index"), choices.rules.number("max price index"))
    index = limits.overlaid(stated, choices.options.get("price_index"), "price_index")
    return None if index == limits.UNLIMITED else index


def _optional(choices: Choices, ladders: Ladders) -> bool | list[str]:
    """The products that may be left out, or True for all."""
    given = (
        choices.options["optional"] if "optional" in choices.options else choices.items.flagged("optional")
    )
    optional = given if isinstance(given, bool) else as_names(given, "optional")
    if not optional and all(len(set(prices)) == 1 for prices in ladders.values()):
        raise ProblemError(
            "each product has one price and none is optional, so there is nothing to choose. If the "
            "utilities include the price already, leave the price coefficients out. If not, to choose the "
            "range, add" + as_options({"optional": True})
        )
    return optional


def _ladders(items: Members) -> Ladders:
    """Each product's prices: from any number of cells, each of which may hold a list, or from a range."""
    fields = items.take("price", "prices").values()
    ranges = _ranges(items)
    ladders = {}
    for k, name in enumerate(items.names):
        spots = [spot for field in fields for spot in field.get(k, ()) if spot.cell != ""]
        ladders[name] = _ladder(items, k, spots, ranges.get(k))
    return ladders


def _ladder(items: Members, k: int, spots: list[Spot], in_range: list[float] | None) -> list[float]:
    name = items.names[k]
    if spots and in_range is not None:
        raise spots[0].fault(
            f"product {name!r} has both a price and a range of prices; keep one, or head this column "
            "'price today' if it is the present price"
        )
    if in_range is not None:
        return in_range
    if not spots:
        raise items.spots[k].fault(f"product {name!r} has no price; list its prices in a column 'prices'")
    return [price for spot in spots for price in prices_in(spot)]


def _ranges(items: Members) -> dict[int, list[float]]:
    """The prices of each product that has a lowest price, a highest price and a step."""
    columns = [items.numbers(word, defaults=items.for_each(math.nan)) for word in PRICE_RANGE]
    ranges = {}
    for k, name in enumerate(items.names):
        values = [math.nan if column is None else float(column[k]) for column in columns]
        if not all(map(math.isnan, values)):
            ranges[k] = _stepped(values, items.spots[k], f"the range of {name!r}")
    return ranges


def _stepped(values: list[float], spot: Spot, place: str) -> list[float]:
    for word, value in zip(PRICE_RANGE, values, strict=True):
        if math.isnan(value):
            raise spot.fault(f"{place} has no {word!r}")
    lowest, highest, step = values
    try:
        return stepped(lowest, highest, step, place)
    except ProblemError as error:
        raise spot.fault(str(error)) from None


def _prices_today(choices: Choices) -> dict[str, float | None] | None:
    """Today's prices: from the option, from a column of them, or from marks on the rows of a ladder."""
    if "today" in choices.options:
        given = as_mapping(choices.options["today"], "today", "{product: price}")
        return {str(name): cast(float, price) for name, price in given.items()}  # The model checks it.
    if statements := choices.rules.naming["today"]:
        raise statements[0].spot.fault("with price ladders, give today's prices in a column 'price today'")
    items = choices.items
    field = _cells_of_today(items)
    if field is None:
        return None
    prices = items.values(field, Spot.number, items.for_each(math.nan))
    return {name: price for name, price in zip(items.names, prices, strict=True) if not math.isnan(price)}


def _cells_of_today(items: Members) -> Field | None:
    """The cells with today's prices. A column "today" holds prices, or marks beside one column of prices."""
    field = items.take_one("price today")
    if field is not None:
        return field
    field = items.take_one("today")
    prices = items.take_one("price")
    if field is None or prices is None or len(items.take("price", "prices")) > 1:
        return field
    return _marked_prices(field, prices)


def _marked_prices(today: Field, prices: Field) -> Field:
    """The prices in the rows that `today` marks; or `today` itself, if it holds anything but such marks."""
    price_in_row = {id(spot.row): spot for spot in all_cells(prices)}
    marks = all_cells(today)
    if not all(keyword(spot.cell) in FLAGS and id(spot.row) in price_in_row for spot in marks):
        return today
    check_marks(marks)
    return {k: [price_in_row[id(spot.row)] for spot in spots if flag(spot)] for k, spots in today.items()}

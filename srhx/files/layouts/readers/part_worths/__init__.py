"""Respondents' part-worths: a row for each respondent, and columns headed attribute=level.

`columns` sorts the main table's columns, and `price_levels` reads the amounts in those of the price.
`entries` collects the costs, profiles and rules from the statements and from the other sheets.
"""

from typing import TypedDict, cast

import numpy as np

from srhx.base.arrays import Floats
from srhx.files.cells import Row, keyword
from srhx.files.layouts.book import Book
from srhx.files.layouts.checks import strays, unused_sheets
from srhx.files.layouts.contents import floors, limits, named_rules, stated_rules, statements, totals
from srhx.files.layouts.contents.members import Members, at_least
from srhx.files.layouts.contents.stated_rules import Counts, StatedRules
from srhx.files.layouts.contents.statements import Statement
from srhx.files.layouts.options import Options, check_options
from srhx.files.layouts.readers.part_worths.columns import WorthColumns
from srhx.files.layouts.readers.part_worths.entries import COSTS, Entries
from srhx.files.layouts.readers.part_worths.price_levels import PriceLevels
from srhx.files.layouts.words.flags import flag
from srhx.files.layouts.words.headings import Heading
from srhx.files.table import Spot
from srhx.files.wording import Notes, counted
from srhx.models.accounts import rules_of
from srhx.models.inputs import Numbers
from srhx.models.ladders import Ladder
from srhx.models.product_line import Profiles, product_line
from srhx.models.study import given_names
from srhx.problem import Problem


class _Arguments(TypedDict, total=False):
    """The arguments of `product_line` that the file may state, and that an option replaces whole."""

    rivals: Profiles
    today: Profiles
    forbidden: Profiles
    costs: dict[str, float]
    fixed_costs: dict[str, float]
    prices: Ladder
    shares: Numbers
    objective: str
    one_price: bool
    exponent: float


_OPTIONS = (*stated_rules.OPTIONS, *_Arguments.__annotations__, "price", "none", "category_limits")
_LARGEST_SUMMED = 1e300
"""Larger shares could overflow when they are added, and are left for the model to judge."""


def read(book: Book, options: Options) -> Problem:
    """Which profiles to offer."""
    check_options(options, _OPTIONS)
    columns = WorthColumns(book, options)
    rows, stated = _rows_and_statements(book, columns)
    price_levels = PriceLevels(columns.table, columns.price_levels)
    names = columns.names_for_the_model(price_levels.for_the_model())
    attributes = list(dict.fromkeys(name.partition("=")[0] for name in names.values()))

    respondents = _respondents(book, columns, rows)
    worths = _worths(columns, rows, names, respondents)
    arguments = _shares(columns, rows)
    entries = Entries(book, columns, names, attributes, stated)
    unused_sheets.check(book, [_level_names(book, columns), respondents], ("attribute", "level", "cost"))
    arguments.update(_amounts(entries, price_levels, options))
    if columns.price_coefficient is not None:
        price_levels.check_marks([*entries.profiles["rivals"], *entries.profiles["today"]])
    arguments.update(_profiles(entries))
    arguments.update(_settings(entries.rules))
    arguments.update(_from_options(options))

    price = _price(columns, price_levels, arguments)
    counts = entries.rules.counts(options)
    problem = product_line(
        worths,
        price=price,
        none=None if columns.none is None else "none",
        respondents=respondents.names,
        **arguments,
        min_items=counts.min_items,
        max_items=counts.max_items,
        category_limits=limits.by_level(entries.rules, options),
        **named_rules.read(entries.rules, None, options),
        **floors.read(entries.rules.floors, respondents, options, book.notes),
    )
    book.notes.read.append(_sizes_in_words(problem, attributes, len(respondents), arguments))
    _note_settings(book.notes, problem, arguments, counts)
    return problem


def _rows_and_statements(book: Book, columns: WorthColumns) -> tuple[list[Row], list[Statement]]:
    """The respondents' rows and the statements, with their cells checked and the decimal mark settled."""
    table = columns.table
    keys = [] if columns.respondent is None else [columns.respondent]
    rows, stated = statements.split(book, table, keys)
    amounts = [statement.spot.row for statement in stated if statement.word in (*COSTS, "exponent")]
    table.check_cells(rows + amounts)
    table.check_lengths(rows, full=False)
    numeric = [j for j in table.columns if j not in (columns.respondent, columns.district)]
    table.settle_decimal(rows + amounts, numeric, book.decimal)
    return rows, stated


def _respondents(book: Book, columns: WorthColumns, rows: list[Row]) -> Members:
    """The respondents, numbered if no column names them. A row named as a total or a statistic is refused."""
    table = columns.table
    if not rows:
        raise table.header_fault("there is no respondent below the header")
    respondents = Members("respondent", book)
    for number, spot in enumerate(table.spots(rows, columns.respondent or 0), 1):
        name = f"respondent {number}" if columns.respondent is None else spot.name()
        respondents.check_name(respondents.add(spot, name))
    for k in strays.statistics(respondents.names):
        if not respondents.is_confirmed(k):
            raise respondents.doubt(k, "is named as a statistic of the others; delete the row")
    if columns.district is not None:
        respondents.describe(Heading("district"), range(len(rows)), table.spots(rows, columns.district))
    return respondents


def _worths(
    columns: WorthColumns, rows: list[Row], names: dict[int, str], respondents: Members
) -> dict[str, Floats]:
    """Each column of utilities, under its name for the model."""
    values = columns.table.matrix(rows, list(names))
    respondents.check_totals(values, totals.STRONG_EVIDENCE)
    worths = dict(zip(names.values(), values.T, strict=True))
    if columns.none is not None:
        worths["none"] = columns.table.matrix(rows, [columns.none])[:, 0]
    return worths


def _level_names(book: Book, columns: WorthColumns) -> Members:
    """The words by which another sheet would name an attribute or a level."""
    words = Members("level", book)
    for j, (attribute, level) in columns.levels.items():
        for name in (f"{attribute}={level}", level):
            words.add(Spot(columns.table, columns.table.header, j), name, repeats=True)
    return words


def _shares(columns: WorthColumns, rows: list[Row]) -> _Arguments:
    if columns.share is None:
        return {}
    shares = np.array([at_least(spot, 0) for spot in columns.table.spots(rows, columns.share)])
    return {"shares": shares / shares.sum() if 0 < shares.max() < _LARGEST_SUMMED else shares}


def _amounts(entries: Entries, price_levels: PriceLevels, options: Options) -> _Arguments:
    """The costs and the prices to choose from, in the unit of the price's levels."""
    arguments: _Arguments = {}
    if entries.costs["unit cost"] and "costs" not in options:
        arguments["costs"] = price_levels.costs_in_their_unit(entries.costs["unit cost"])
    if entries.costs["fixed cost"] and "fixed_costs" not in options:
        arguments["fixed_costs"] = price_levels.costs_in_their_unit(entries.costs["fixed cost"])
    if prices := price_levels.prices_in_their_unit(entries.prices):
        arguments["prices"] = prices
    return arguments


def _profiles(entries: Entries) -> _Arguments:
    arguments: _Arguments = {"rivals": entries.rivals(), "forbidden": entries.profiles["forbidden"]}
    if entries.profiles["today"]:
        arguments["today"] = entries.profiles["today"]
    return arguments


def _settings(rules: StatedRules) -> _Arguments:
    arguments: _Arguments = {}
    if spot := rules.value("objective"):
        arguments["objective"] = keyword(spot.cell)
    if spot := rules.value("one price"):
        arguments["one_price"] = flag(spot)
    if spot := rules.value("exponent"):
        arguments["exponent"] = spot.number()
    return arguments


def _from_options(options: Options) -> _Arguments:
    return cast(
        _Arguments, {key: value for key, value in options.items() if key in _Arguments.__annotations__}
    )


def _price(columns: WorthColumns, price_levels: PriceLevels, arguments: _Arguments) -> str | None:
    """The attribute that is the price; None if its levels are codes, which serve only for the share."""
    if not price_levels.are_codes():
        return columns.price
    if arguments.get("objective") == "share":
        return None
    example = columns.table.written(min(columns.price_levels))
    raise columns.table.header_fault(
        f"the levels of {columns.price!r} are codes, not prices. Give each its price with the option "
        f"columns, as in {{{example!r}: '{columns.price}=AMOUNT'}}; or set objective to share"
    )


def _sizes_in_words(problem: Problem, attributes: list[str], respondents: int, arguments: _Arguments) -> str:
    rules = [name for name in rules_of(problem) if name is not None]
    sizes = [
        counted(problem.n, "profile"),
        counted(len(attributes), "attribute", attributes),
        counted(respondents, "respondent"),
        counted(_number_of_profiles(arguments["rivals"]), "rival"),
        counted(len(rules), "rule", rules),
    ]
    return ", ".join(sizes)


def _number_of_profiles(profiles: Profiles) -> int:
    """Profiles are in a list, or by name. Anything else is one profile."""
    if isinstance(profiles, list | tuple):
        return len(profiles)
    return len(given_names(profiles) or ()) or 1


def _note_settings(notes: Notes, problem: Problem, arguments: _Arguments, counts: Counts) -> None:
    if "shares" not in arguments:
        notes.assumed.append("respondents count equally")
    if limit := counts.in_words():
        notes.read.append(limit)
    else:
        notes.assumed.append("any number of profiles")
    notes.read.append(f"objective: mean {problem.context.measure}")
    if "exponent" in arguments:
        notes.read.append(f"exponent {arguments['exponent']:g}")

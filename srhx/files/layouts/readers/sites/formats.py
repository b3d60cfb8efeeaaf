"""The sites' sizes, and the sheet of formats: a row for each, with its size, fixed cost and uses."""

import math
from collections.abc import Collection
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

import numpy as np

from srhx.base.arrays import Floats
from srhx.errors import ProblemError, unknown
from srhx.files.cells import Row, folded, keyword, text
from srhx.files.delimited import Unsplittable
from srhx.files.layouts.book import Book, is_for_people
from srhx.files.layouts.choices import Choices
from srhx.files.layouts.contents.members import Members
from srhx.files.layouts.headers.search import MOST_TITLE_ROWS
from srhx.files.layouts.readers.sites.case import SiteCase
from srhx.files.layouts.words.headings import KEYS, meaning, meanings
from srhx.files.sheet import Sheet
from srhx.files.table import Spot, Table
from srhx.files.wording import counted, named
from srhx.models.inputs import ByName

_KEYS = ("format", "formats", "format name", "store format", "shop format")
_HEADINGS = ("size", "fixed cost", "capacity")

Formats = ByName[ByName[object]]


class Sizes(NamedTuple):
    """`location`'s arguments of these names. The `size` of a site that takes a format is NaN."""

    size: Floats | None
    formats: Formats | None


def find(book: Book) -> Table | None:
    """The table of formats, if a sheet has one. That sheet then counts as used."""
    on_sheets = (_table_on(book, sheet) for sheet in book.unused() if not is_for_people(sheet))
    tables = [table for table in on_sheets if table is not None]
    if not tables:
        return None
    if len(tables) > 1:
        titles = named("sheet", [table.sheet.name for table in tables])
        raise ProblemError(f"the {titles} each list formats; name all but one in the option ignore")
    book.use(tables[0])
    return tables[0]


def _table_on(book: Book, sheet: Sheet) -> Table | None:
    for split in sheet.splits():
        with suppress(Unsplittable):
            for written in islice(split.rows(), MOST_TITLE_ROWS):
                header = book.corrections.rename(written)
                if _is_header(header):
                    book.settle_split(sheet, split)
                    return Table(split, header, split.rows_below(written), written)
    return None


def _is_header(row: Row) -> bool:
    """Whether a row heads formats with their sizes, and not sites with their formats."""
    words = {heading.word for heading in meanings(row.cells)}
    return any(keyword(cell) in _KEYS for cell in row.cells) and "size" in words and words.isdisjoint(KEYS)


def sizes(case: SiteCase, table: Table | None) -> Sizes:
    """The sizes and the formats. A `table` of formats is for the candidates whose size is empty."""
    choices = case.choices
    candidates = case.owners.candidates
    given = choices.options.get("formats")
    has_formats = given is not None or table is not None
    may_be_empty = np.flatnonzero(candidates).tolist() if has_formats else []
    size = choices.items.numbers("size", least=0, defaults=dict.fromkeys(may_be_empty, math.nan))
    if given is not None:
        _check_option(case, size, table)
        return Sizes(size, given)
    if table is None:
        return Sizes(size, None)
    return Sizes(size, _from_table(case, table, _without_a_size(case, size)))


def _without_a_size(case: SiteCase, size: Floats | None) -> list[str]:
    """The candidates that take a format. Without any sizes, open sites could not be compared with them."""
    items = case.choices.items
    if size is not None:
        return items.named(np.isnan(size))
    return list(items.names) if case.owners.candidates.all() else []


def _check_option(case: SiteCase, size: Floats | None, table: Table | None) -> None:
    """Check and note what follows where the option gives the formats."""
    candidates = case.owners.candidates
    notes = case.choices.book.notes
    if size is None and not candidates.all():
        raise ProblemError("with formats, the sites that are open already need a column 'size'")
    if table is not None:
        notes.unused.append("the table of formats, since the option gives them")
    elif size is not None and not np.isnan(size[candidates]).all():
        notes.assumed.append("a format's size in place of a candidate's own")


def _from_table(case: SiteCase, table: Table, plots: list[str]) -> Formats | None:
    """The table's formats, for these `plots`."""
    notes = case.choices.book.notes
    if not plots:
        notes.unused.append("the table of formats, which is for candidates with an empty cell under 'size'")
        return None
    formats = _gathered(case.choices, table)
    entries = _entries(formats, table, case.rules["capacities"])
    notes.read.append(f"{counted(len(formats), 'format', formats.names)} for {named('site', plots)}")
    return {name: {**entry, "plots": plots} for name, entry in zip(formats.names, entries, strict=True)}


def _gathered(choices: Choices, table: Table) -> Members:
    """The formats in a table, with a field for each of its columns."""
    book = choices.book
    key = _key_column(table)
    columns = [j for j in table.columns if j != key]
    for j in columns:
        _check_known(book, table, j)
    book.drop_footnotes(table)
    rows = [row for row in table.rows if not book.corrections.ignores(text(row.at(key)))]
    if not rows:
        raise table.header_fault("there is no format below the header")
    table.check_cells(rows)
    table.check_lengths(rows, full=False)
    table.settle_decimal(rows, columns, book.decimal)
    formats = Members("format", book)
    positions = formats.positions(table.spots(rows, key), defining=True)
    for j in columns:
        heading = meaning(table.heading(j))
        spots = table.spots(rows, j)
        choices.units.add(heading.word, Spot(table, table.header, j), spots)
        formats.describe(heading, positions, spots)
    choices.units.check()
    return formats


def _key_column(table: Table) -> int:
    """The column of the formats' names. Of two with such a heading, an empty one is not it."""
    headed = [j for j in table.columns if keyword(table.heading(j)) in _KEYS]
    filled = [j for j in headed if any(row.at(j) != "" for row in table.rows)]
    return (filled or headed)[0]


def _check_known(book: Book, table: Table, column: int) -> None:
    if meaning(table.heading(column)).word not in _HEADINGS:
        written = table.written(column)
        raise table.header_fault(
            f"unknown column {written!r}. A format has a size, a fixed cost and 'capacity: NAME'. To pass "
            f"the column over, add{book.corrections.advise_ignore([written])}"
        )


def _entries(formats: Members, table: Table, capacities: Collection[str]) -> list[dict[str, object]]:
    """Each format as `location` takes it. `capacities` are those that the sites' table has."""
    amounts = {}
    uses = {}
    for heading, field in formats.fields.items():
        if heading.word == "capacity":
            capacity = _as_the_sites_spell(heading.label or "capacity", capacities, table)
            uses[capacity] = formats.values(field, Spot.number)
        elif heading.word == "size":
            amounts["size"] = formats.values(field, _size)
        else:
            amounts["fixed_cost"] = formats.values(field, Spot.number)
    return [{"uses": _at(uses, k), **_at(amounts, k)} for k in range(len(formats))]


def _at(columns: dict[str, list[float]], k: int) -> dict[str, float]:
    return {name: values[k] for name, values in columns.items()}


def _as_the_sites_spell(name: str, capacities: Collection[str], table: Table) -> str:
    for capacity in capacities:
        if folded(capacity) == folded(name):
            return capacity
    cause = unknown("capacity", name, capacities)
    raise table.header_fault(f"{cause} The sites need a column for it too, even if of zeros")


def _size(spot: Spot) -> float:
    size = spot.number()
    if size <= 0:
        raise spot.fault(f"a format's size must be above 0, not {size:g}")
    return size

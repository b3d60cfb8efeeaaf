"""Sheets of rules and settings: a list of statements, a table of if and then, or limits by category."""

import re
from collections.abc import Collection
from itertools import islice

from srhx.files.cells import Row, Uncalculated, is_number, keyword
from srhx.files.layouts.book import Book
from srhx.files.layouts.contents.statements import NAMING, Statement, filled_cells, parse, rule_spelt
from srhx.files.layouts.headers.header import Header
from srhx.files.layouts.headers.search import MOST_TITLE_ROWS
from srhx.files.layouts.words.headings import Heading
from srhx.files.sheet import Sheet
from srhx.files.table import Spot, Table, bracketed, is_comment, is_note

_TITLE = re.compile(r"\b(rule|constraint|setting|limit|parameter|restriction|segment)s?\b")
_WITH_WORDS = (*NAMING, "decay", "objective", "competitor", "prices")
"""The statements whose values need not be numbers."""


def read(book: Book, wanted: Collection[str]) -> list[Statement]:
    """The statements on the unused sheets. A list counts only if it has one of the `wanted` statements."""
    sheets = [*book.headless, *(header.sheet for header in book.other if _may_head_rules(header))]
    unused = [sheet for sheet in sheets if not book.is_used(sheet)]
    return [statement for sheet in unused for statement in _on_sheet(book, sheet, wanted)]


def _may_head_rules(header: Header) -> bool:
    """Whether statements may stand under this header: it has brackets below it, or a title such as Rules."""
    below = next(header.sheet.rows_below(header.row), None)
    has_brackets = below is not None and bracketed(below.filled[0])
    is_titled = re.search("rule|constraint", keyword(header.sheet.name))
    return not header.is_standard and bool(has_brackets or is_titled)


def _on_sheet(book: Book, sheet: Sheet, wanted: Collection[str]) -> list[Statement]:
    """The statements on a sheet of rules or settings; none if it is another kind of sheet."""
    top = list(islice(sheet.rows(), MOST_TITLE_ROWS))
    is_titled = bool(_TITLE.search(keyword(sheet.name)))
    for k, row in enumerate(top):
        words = [keyword(cell) for cell in row.cells]
        if _heads_if_then(words):
            return _if_then_table(_table(book, sheet, top[:k], row))
        if _heads_category_limits(words):
            return _category_table(_table(book, sheet, top[:k], row))
        if _stated_word(sheet, row, is_titled):
            is_wanted = any(_stated_word(sheet, line, is_titled) in wanted for line in top[k:])
            return _list_of_statements(book, sheet, top[:k], row) if is_wanted else []
        if _TITLE.fullmatch(next(filter(None, words), "")):
            is_titled = True
    return []


def _heads_if_then(words: list[str]) -> bool:
    """Whether a row has the headings "if" and "then", each perhaps with one more word, as "if stocked"."""
    first_words = {word.partition(" ")[0] for word in words if len(word.split()) <= 2}
    return {"if", "then"} <= first_words


def _heads_category_limits(words: list[str]) -> bool:
    return "category" in words and not {"max items", "min items", "max", "min"}.isdisjoint(
        map(rule_spelt, words)
    )


def _stated_word(sheet: Sheet, row: Row, is_titled: bool) -> str:
    """What a row states, if anything. Without brackets or a telling title, only a limit on items."""
    without_header = Table(sheet, Row(0, []), [])
    statement = parse(Spot(without_header, row, row.first_filled))
    word = statement.word
    has_a_number = any(map(_may_be_a_number, statement.values))
    if is_titled or bracketed(statement.spot.cell):
        is_complete = has_a_number or word == "one price" or (word in _WITH_WORDS and bool(statement.values))
    else:
        is_complete = has_a_number and word in ("max items", "min items")
    return word if is_complete else ""


def _may_be_a_number(spot: Spot) -> bool:
    return is_number(spot.cell) or isinstance(spot.cell, Uncalculated)


def _list_of_statements(book: Book, sheet: Sheet, above: list[Row], first: Row) -> list[Statement]:
    """A statement for each row from the `first` on. A row of words just `above` it is their header."""
    has_header = bool(above) and not any(map(is_number, above[-1].cells))
    if has_header:
        table = _table(book, sheet, above[:-1], above[-1])
    else:
        table = _table(book, sheet, above, Row(first.number - 1, []))
    book.lines_above_rules += [(sheet, row) for row in above if not is_comment(row)]
    rows_of_cells = (filled_cells(table, row) for row in table.rows)
    return [parse(cells[0]) for cells in rows_of_cells if cells]


def _table(book: Book, sheet: Sheet, titles: list[Row], header: Row) -> Table:
    """The rows below `header`, whose cells need no headings. The sheet now counts as used."""
    table = Table(sheet, header, sheet.rows_below(header))
    book.use(table)
    for row in titles:
        for j, cell in enumerate(row.cells):
            if is_number(cell):
                cause = (
                    "this number belongs to no known rule; correct it, or name the sheet in the option ignore"
                )
                raise table.fault(row, j, cause)
    width = max((len(row.cells) for row in table.rows), default=0)
    table.columns = [j for j in range(width) if not is_note(header.at(j))]
    table.check_workbook_cells()
    table.settle_decimal(table.rows, table.columns, book.decimal)
    return table


def _if_then_table(table: Table) -> list[Statement]:
    first_words = [keyword(cell).partition(" ")[0] for cell in table.header.cells]
    columns = [first_words.index("if"), first_words.index("then")]
    _check_only(table, columns)
    statements = []
    for row in table.rows:
        names = [Spot(table, row, j) for j in columns]
        statements.append(Statement(Heading("if then"), names[0], names))
    return statements


def _category_table(table: Table) -> list[Statement]:
    words = [(rule_spelt(word) or word).removesuffix(" items") for word in map(keyword, table.header.cells)]
    key = words.index("category")
    sides = [j for j, word in enumerate(words) if word in ("min", "max")]
    _check_only(table, [key, *sides])
    statements = []
    for row in table.rows:
        category = Spot(table, row, key)
        for j in sides:
            if row.at(j) == "":
                continue
            if not category.name():
                raise category.fault("the category has no name")
            heading = Heading(f"{words[j]} items", category.name())
            statements.append(Statement(heading, category, [Spot(table, row, j)]))
    return statements


def _check_only(table: Table, columns: list[int]) -> None:
    """Refuse a filled cell outside these columns."""
    for row in table.rows:
        for spot in filled_cells(table, row):
            if spot.column not in columns:
                raise spot.fault(
                    "this column is not part of the rule; head it 'note' if it is for people only"
                )

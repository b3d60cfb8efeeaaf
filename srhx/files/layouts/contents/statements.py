"""Statements: rows that state a rule or a setting, such as ``[max items], 3`` or ``if tea then milk``."""

import difflib
import re
from collections.abc import Sequence
from typing import NamedTuple

from srhx.errors import ProblemError
from srhx.files.cells import Row, by_spelling, is_number, keyword, qualified, text
from srhx.files.layouts.book import Book
from srhx.files.layouts.words.headings import UNKNOWN, Heading, meaning, word_of
from srhx.files.table import Spot, Table, bracketed, is_note
from srhx.files.wording import named

_SPELLINGS = {
    "sites": "new sites, sites to open, number of sites, number of new sites, number of sites to open",
    "max": "maximum",
    "min": "minimum",
    "if then": "if, requires",
    "not both": "at most one of, at most one",
    "one of": "exactly one of, exactly one",
    "include": "must include, must stock, force in",
    "exclude": "must exclude, force out",
    "forbidden": "prohibited",
    "max closed": "maximum closed, max closures, maximum closures",
    "max changes": "maximum changes, max price changes, maximum price changes",
    "min price index": "minimum price index",
    "max price index": "maximum price index",
    "price order": "",
    "one price": "one price each",
    "exponent": "",
    "min share": "minimum share, share floor",
    **dict.fromkeys(("decay", "beta", "reach", "min distance", "objective"), ""),
}
"""The statements that are no headings of columns, with their other spellings."""
_RULES = by_spelling(_SPELLINGS)
NAMING = ("if then", "not both", "one of", "include", "exclude", "forbidden", "today", "price order")
"""The statements whose cells hold names."""
_COUNT = re.compile(
    r"(max|min)(?:imum|\.)? (?:(?:number|no\.?|#) (?:of )?)?"
    r"(?:items|products|skus|profiles|(?:new )?(?:sites|stores))"
)
_SENTENCE = re.compile(r"if (.+?),? then (.+)|(not both|(?:exactly |at most )?one of):? (.+)", re.I)
_LONGEST_SENTENCE = 2000
"""On longer text the pattern would be slow."""
_CELLS_SEARCHED = 50
_LONGEST_COMPARED = 100
_LEAST_LIKENESS = 0.8
"""How like a known statement an unknown one must be for a suggestion, from 0 to 1."""


class Statement(NamedTuple):
    """What the cell at `spot` says, and the other filled cells of its row."""

    heading: Heading
    spot: Spot
    values: list[Spot]

    @property
    def word(self) -> str:
        """What is stated, such as "max items"; "" if that is unknown."""
        return self.heading.word


def split(book: Book, table: Table, keys: Sequence[int]) -> tuple[list[Row], list[Statement]]:
    """A table's rows of data, and its statements. The rows that the option ignore names are in neither."""
    rows = []
    statements = []
    ignored: list[str] = []
    for row in table.rows:
        statement = _statement_in(table, row, keys)
        if statement is not None:
            statements.append(statement)
            continue
        names = [text(row.at(j)) for j in keys]
        ignored_names = [name for name in names if book.corrections.ignores(name)]
        if ignored_names:
            ignored += ignored_names
        else:
            rows.append(row)
    if ignored:
        book.notes.unused.append(named("row", list(dict.fromkeys(ignored))))
    return rows, statements


def _statement_in(table: Table, row: Row, keys: Sequence[int]) -> Statement | None:
    """A row is a statement if it has brackets in a key column, or else in front."""
    for j in keys:
        if bracketed(row.at(j)):
            return parse(Spot(table, row, j))
    first = Spot(table, row, row.first_filled)
    if not bracketed(first.cell):
        return None
    statement = parse(first)
    # Before a name, brackets may be data, as a category [new] is; unless the statement is one about names.
    has_a_name = bool(keys) and row.at(keys[0]) != ""
    return None if has_a_name and statement.word not in NAMING else statement


def words_in(table: Table) -> set[str]:
    """What the statements of a table are about, before its key column is known."""
    cells = (cell for row in table.rows for cell in row.cells[:_CELLS_SEARCHED])
    opened = (cell for cell in cells if type(cell) is str and cell[:1] == "[")
    return {word_of(cell[1:-1].strip()) for cell in opened if cell.endswith("]")}


def refusal(statement: Statement, valid: list[str]) -> ProblemError:
    """The error for a statement that the layout does not know."""
    written = text(statement.spot.cell)
    word = keyword(written[:_LONGEST_COMPARED].strip("[]"))
    nearest = difflib.get_close_matches(word, valid, n=1, cutoff=_LEAST_LIKENESS)
    hint = f" Did you mean '[{nearest[0]}]'?" if nearest else ""
    rows = ", ".join(f"[{known}]" for known in valid)
    return statement.spot.fault(f"unknown row {written!r}.{hint} Valid: {rows}.")


def rule_spelt(word: str) -> str | None:
    """The rule that a keyword spells."""
    count = _COUNT.fullmatch(word)
    return f"{count[1]} items" if count else _RULES.get(word)


def parse(spot: Spot) -> Statement:
    """The statement that begins in this cell, with or without brackets."""
    written = text(spot.cell)[1:-1].strip() if bracketed(spot.cell) else text(spot.cell)
    values = [other for other in filled_cells(spot.table, spot.row) if other.column != spot.column]
    word, name = qualified(written)
    rule = rule_spelt(word)
    if rule is None:
        return _sentence(written, spot, values) or Statement(_as_property(written), spot, values)
    if rule in NAMING:
        values = [value for value in values if keyword(value.cell) != "then"]
        if name:
            values.insert(0, spot.holding(name))
    return Statement(Heading(rule, name), spot, values)


def _sentence(written: str, spot: Spot, values: list[Spot]) -> Statement | None:
    """A rule with its names in the same cell, such as "if tea then milk" or "one of tea, milk"."""
    sentence = _SENTENCE.fullmatch(written) if len(written) < _LONGEST_SENTENCE else None
    if sentence is None:
        return None
    condition, consequence, rule, names = sentence.groups()
    if condition:
        return Statement(
            Heading("if then"), spot, [spot.holding(condition), spot.holding(consequence), *values]
        )
    return Statement(Heading(_RULES[keyword(rule)]), spot, [spot.holding(names), *values])


def _as_property(written: str) -> Heading:
    """The meaning of a statement that is no rule, such as [share]: that of a column with this heading."""
    word, name = qualified(written)
    if word in ("cost", "costs") and not name:
        return Heading("unit cost")
    heading = meaning(written)
    return UNKNOWN if heading.lacks_colon else heading


def filled_cells(table: Table, row: Row) -> list[Spot]:
    """A row's cells outside the columns of notes; and numbers inside, if a statement has no other value."""
    filled = [Spot(table, row, j) for j, cell in enumerate(row.cells) if cell != ""]
    data = [spot for spot in filled if not is_note(table.header.at(spot.column))]
    lacks_a_value = len(data) == 1 and bracketed(data[0].cell)
    if lacks_a_value:
        return [spot for spot in filled if spot in data or is_number(spot.cell)]
    return data

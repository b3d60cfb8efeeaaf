"""The sheets that no table was taken from. One that may bear on the problem is refused, not passed over."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from itertools import islice
from typing import NamedTuple

from srhx.base import numerals
from srhx.errors import ProblemError
from srhx.files.cells import Cell, Row, column_letters, folded, is_number, keyword, text
from srhx.files.layouts import questions
from srhx.files.layouts.book import Book, is_for_people
from srhx.files.layouts.contents.members import Members
from srhx.files.layouts.headers.header import Header, key_column
from srhx.files.layouts.headers.search import MOST_TITLE_ROWS
from srhx.files.layouts.words import free_text
from srhx.files.layouts.words.headings import AXES, KEYS, SLOPE, is_descriptive, meaning, word_of
from srhx.files.sheet import Sheet
from srhx.files.table import is_note
from srhx.files.wording import LONGEST_SHOWN, listed, named

_BINDING = re.compile(
    r"\b(rule|constraint|restriction|limit|setting|requirement|condition|cost|cogs|budget|capacit(y|ie)"
    r"|regeln?|\w*kosten|contrainte|règle|coût|regla|restriccione|coste|costo|costi|vincoli)s?\b"
)
_PARAMETERS = re.compile(r"\b(parameter|assumption|input|option|config)")
_A_NUMBER = re.compile(r"\d|\b(one|two|three|four|five|six|seven|eight|nine|ten|both|never|must)\b", re.I)
_A_COUNT = re.compile(r"\d (new )?(product|item|sku|profile|site|store|shop)s?\b", re.IGNORECASE)
_HEADINGS_OF_RULES = {"", "rule", "constraint", "setting", "value", "limit", "note", "if", "then"}
_CATALOGUE = re.compile(r"\b(lookup|reference|master|catalog)")
_WORKINGS = {"category", "size", "price", SLOPE, *AXES}
"""What preferences and revenues may have been calculated from. It has no effect where nothing reads it."""
_SAMPLED = 500
"""How many rows and columns of a sheet are searched for names."""
_DIGITS_OF_A_CODE = 4
"""A shorter number may equal an item's name by chance."""
_SHORTEST_IN_A_SENTENCE = 3
"""A shorter name, such as A, may stand in a sentence by chance."""
_MOST_NAMES_SHOWN = 3


class _Obstacle(NamedTuple):
    """Why a sheet cannot be used, and the headings of any columns that the user could explain."""

    cause: str
    headings: Sequence[str] = ()


def check(book: Book, members: Sequence[Members], known: Collection[str]) -> None:
    """Refuse an unused sheet that is titled like rules or costs, names the `members`, or is a whole file.

    The first of the `members` are the items. `known` are the headings of the layout.
    """
    _check_lines_above_rules(book, members[0])
    headers = {header.sheet: header for header in book.other}
    for sheet in book.unused():
        header = headers.get(sheet)
        is_another_problem = header is not None and header.has_coefficients and book.sheet_is_named
        if is_another_problem:
            continue
        reason = _why_it_matters(sheet, members)
        if reason and (obstacle := _obstacle(book, sheet, header, members)):
            advice = (
                f"\n{questions.what_they_hold(book, obstacle.headings, known)}" if obstacle.headings else ""
            )
            raise ProblemError(
                f"{sheet.place.removesuffix(', ')} {reason}, but cannot be used: {obstacle.cause}. If it is "
                f"no part of the problem, name {sheet.title!r} in the option ignore.{advice}"
            )


def _check_lines_above_rules(book: Book, items: Members) -> None:
    for sheet, row in book.lines_above_rules:
        line = free_text.as_text(row)
        sets_a_limit = free_text.reads_like_a_rule(row) and _A_NUMBER.search(line)
        if sets_a_limit or _mentions(line, items):
            raise ProblemError(
                f"{sheet.place}row {row.number}: {line[: free_text.LONGEST_LINE_SHOWN]!r} is no rule that "
                "srhx knows. Write it as one, or put # in front if it is only a remark"
            )


def _mentions(line: str, items: Members) -> bool:
    words = " ".join(re.split(r"[\s,;.:]+", folded(line)))
    names = (name for name in items.names if len(name) >= _SHORTEST_IN_A_SENTENCE)
    return any(f" {folded(name)} " in f" {words} " for name in names)


def _why_it_matters(sheet: Sheet, members: Sequence[Members]) -> str:
    """What shows that a sheet bears on the problem; "" if nothing does."""
    rows = [Row(row.number, row.cells[:_SAMPLED]) for row in islice(sheet.rows(), _SAMPLED)]
    if not rows or is_for_people(sheet):
        return ""
    has_only_headings = len(rows) == 1 and set(map(keyword, rows[0].cells)) <= _HEADINGS_OF_RULES
    if _BINDING.search(keyword(sheet.name)) and not has_only_headings:
        return "is titled like rules or costs"
    by_contents = _names_in_words(rows, members) or _rule_in_words(sheet, rows)
    if by_contents:
        return by_contents
    return "was given as a part of the problem" if sheet.is_whole_file else ""


def _names_in_words(rows: list[Row], members: Sequence[Members]) -> str:
    for of_one_kind in members:
        names = _names_on(rows, of_one_kind, one_is_enough=of_one_kind is members[0])
        if names:
            return f"names the {named(of_one_kind.kind, names, _MOST_NAMES_SHOWN)}"
    return ""


def _rule_in_words(sheet: Sheet, rows: list[Row]) -> str:
    holds_parameters = bool(_PARAMETERS.search(keyword(sheet.name)))
    for row in filter(free_text.reads_like_a_rule, rows):
        line = free_text.as_text(row)
        if _A_COUNT.search(line) or (holds_parameters and any(map(is_number, row.cells))):
            return f"has {line[:LONGEST_SHOWN]!r} in row {row.number}, which reads like a rule"
    return ""


def _names_on(rows: list[Row], members: Members, *, one_is_enough: bool) -> list[str]:
    """The members that these rows name, unless by chance: a small number or a letter proves little."""
    cells = _distinct_cells(rows)
    naming = [(j, name) for j, name in cells if members.position(name) is not None]
    telling = list(dict.fromkeys(name for _, name in naming if _is_word_or_code(name)))
    if len(telling) > 1 or (one_is_enough and any(len(name) > 1 for name in telling)):
        return telling
    return _under_a_key(naming, cells)


def _distinct_cells(rows: list[Row]) -> list[tuple[int, str]]:
    """Each column with each text in it."""
    cells = ((j, text(cell)) for row in rows for j, cell in enumerate(row.cells) if cell != "")
    return list(dict.fromkeys(cells))


def _is_word_or_code(name: str) -> bool:
    return not is_number(name) or len(name) >= _DIGITS_OF_A_CODE


def _under_a_key(naming: list[tuple[int, str]], cells: list[tuple[int, str]]) -> list[str]:
    """The names in a column that has several of them, and also a heading such as "product"."""
    for column, count in Counter(j for j, _ in naming).items():
        if count > 1 and any(word_of(cell) in KEYS for j, cell in cells if j == column):
            return [name for j, name in naming if j == column]
    return []


def _obstacle(
    book: Book, sheet: Sheet, header: Header | None, members: Sequence[Members]
) -> _Obstacle | None:
    """What keeps a sheet from being used; None if it only repeats or describes what has been read."""
    if header is not None and header.has_coefficients and not header.bare:
        return _Obstacle("it holds preferences, as the main table does")
    written = _list_header(book, sheet) if header is None else header.written
    if written is None:
        return _Obstacle(
            "it is neither a table with known headings nor a list of rules, such as 'max items' and 3"
        )
    headings = _new_columns(book, sheet, written, members)
    if headings:
        return _Obstacle(f"srhx has no use for {listed(headings)} there, or has read other values", headings)
    if not _lists_all(sheet, members):
        return _Obstacle("it lists only some of the names, and no column says what sets them apart")
    return None


def _list_header(book: Book, sheet: Sheet) -> Row | None:
    """The first row with the heading of a column of names, on a sheet that has no other known heading."""
    for row in islice(sheet.rows(), MOST_TITLE_ROWS):
        if key_column(book.corrections.rename(row)) is not None and not any(map(is_number, row.cells)):
            return row
    return None


def _lists_all(sheet: Sheet, members: Sequence[Members]) -> bool:
    """Whether a sheet is a catalogue. One that picks some names, as "Delisted" does, says more."""
    if _CATALOGUE.search(keyword(sheet.name)):
        return True
    cells = {text(cell) for row in sheet.rows() for cell in row.cells}
    return any(set(map(kind.position, cells)) >= set(range(len(kind))) for kind in members)


def _new_columns(book: Book, sheet: Sheet, written: Row, members: Sequence[Members]) -> list[str]:
    """The headings of the columns that say something which the problem lacks, or contradict it."""
    header = book.corrections.rename(written)
    rows = list(sheet.rows_below(header))
    key = key_column(header)
    width = max(len(row.cells) for row in (header, *rows))
    headings = []
    for j in range(width):
        heading = text(header.at(j))
        if j != key and _holds_data(heading, rows, j) and _is_new(heading, rows, key, j, members):
            headings.append(text(written.at(j)) or f"column {column_letters(j)}")
    return headings


def _holds_data(heading: str, rows: list[Row], column: int) -> bool:
    return not is_note(heading) and not is_descriptive(heading) and any(row.at(column) != "" for row in rows)


def _is_new(written: str, rows: list[Row], key: int | None, column: int, members: Sequence[Members]) -> bool:
    """Whether the column headed `written` differs from the field that was read, or is one that was not."""
    heading = meaning(written)
    owners = next((kind for kind in members if heading in kind.fields), None)
    if owners is None or key is None:
        return heading.word not in _WORKINGS
    stated = {owners.position(text(row.at(key))): row.at(column) for row in rows}
    for k, spots in owners.fields[heading].items():
        if not all(_agree(stated.get(k, ""), spot.cell) for spot in spots):
            return True
    return False


def _agree(first: Cell, second: Cell) -> bool:
    if "" in (first, second) or folded(first) == folded(second):
        return True
    return not _readings(first).isdisjoint(_readings(second))


def _readings(cell: Cell) -> set[float | None]:
    """The numbers that a cell is under either decimal mark."""
    return {numerals.parse(text(cell), mark) for mark in ".,"} - {None}

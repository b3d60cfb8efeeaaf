"""The refusal of a file without a header: the row that comes nearest, and what it lacks."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice
from typing import NamedTuple

from srhx.files.cells import PROBLEM_COLUMNS, Row, is_number, keyword, text
from srhx.files.delimited import Unsplittable
from srhx.files.layouts.headers.search import MOST_TITLE_ROWS, Rename
from srhx.files.layouts.words.headings import GROUPS, ITEMS, KEYS, PAIRS, corrected, has_coordinates, word_of
from srhx.files.sheet import Sheet
from srhx.files.table import is_note
from srhx.files.wording import BLANK, LONGEST_SHOWN, listed

_LAYOUTS = (
    "A product table has the columns product, price or revenue, and 'utility: SEGMENT' or 'weight: SEGMENT'. "
    "A site table has site and 'utility: CUSTOMER' or 'distance: CUSTOMER', or name, role, x and y. A long "
    "table has segment, product and utility, or customer, site and distance. Part-worths are headed "
    "attribute=level. A general problem has type, name, weight, constant, lower, upper and the variables. "
    "Where the headings are names, the option values says what stands under them: utility, weight or "
    "distance. The option format (sen, hm14, guo, bcso) reads benchmark files. For a sample, see "
    "srhx --template."
)
_ESSENTIAL = (*KEYS, *PAIRS, "revenue", "price", "latitude", "longitude", "constant")
"""The headings in which a typing error can hide a header."""
_MOST_CELLS = 200
_MOST_SHOWN = 12


class Miss(NamedTuple):
    """Why no header was found, and the option `columns` for the nearest row, with blanks to fill in."""

    cause: str
    columns: dict[str, str]


class _WordedRow(NamedTuple):
    place: str
    headings: list[str]


def nearest_miss(sheets: Sequence[Sheet], rename: Rename) -> Miss:
    """The refusal of sheets on which no row is a header."""
    cause = f"no header was found in the first {MOST_TITLE_ROWS} rows."
    place, headings = max(_worded_rows(sheets, rename), key=_likeness, default=_WordedRow("", []))
    if not headings:
        return Miss(f"{cause} {_LAYOUTS}", {})
    cause += f" The nearest is {place}, which {_lacking(headings)}.\n"
    if _may_head_a_matrix(headings):
        names = listed(heading for heading in headings if not word_of(heading))
        advice = "set the option values to what stands under them: utility, weight or distance"
        return Miss(f"{cause}If {names} are the names of items or sites, {advice}", {})
    if _is_general(headings):
        return Miss(cause + _LAYOUTS, {})
    return _asking_for_meanings(cause + _LAYOUTS, headings[:_MOST_SHOWN])


def _asking_for_meanings(cause: str, headings: list[str]) -> Miss:
    taken = "; ".join(f"{heading[:LONGEST_SHOWN]!r} = {word_of(heading) or BLANK}" for heading in headings)
    cause += f"\nThe columns were taken for: {taken}."
    unknown = [heading for heading in headings if not word_of(heading)]
    if unknown:
        cause += (
            f"\nSay what a column holds, in place of {BLANK}: one of the headings above, demand, or note."
        )
    return Miss(cause, {heading: corrected(heading, _ESSENTIAL) or BLANK for heading in unknown})


def _worded_rows(sheets: Sequence[Sheet], rename: Rename) -> Iterator[_WordedRow]:
    """The words of each of the top rows, at each delimiter."""
    for sheet in chain.from_iterable(whole.splits() for whole in sheets):
        with suppress(Unsplittable):
            for row in islice(sheet.rows(), MOST_TITLE_ROWS):
                cells = rename(Row(row.number, row.cells[:_MOST_CELLS])).cells
                words = [text(cell) for cell in cells if cell and not is_number(cell) and not is_note(cell)]
                yield _WordedRow(f"{sheet.place}row {row.number}", words)


def _likeness(row: _WordedRow) -> tuple[int, int]:
    """How much a row is like a header: by its known headings, and then by its length. One cell is a title."""
    known = sum(map(_is_nearly_known, row.headings)) if len(row.headings) > 1 else 0
    return known, len(row.headings)


def _is_nearly_known(heading: str) -> bool:
    return bool(word_of(heading) or corrected(heading, _ESSENTIAL)) or keyword(heading) in PROBLEM_COLUMNS


def _may_head_a_matrix(headings: list[str]) -> bool:
    """Whether a column of groups is followed by three or more bare names."""
    words = list(map(word_of, headings))
    return words[0] in GROUPS and words.count("") > 2 and set(words).isdisjoint(PAIRS)


def _is_general(headings: list[str]) -> bool:
    """Whether a row has most of the headings of a general problem."""
    return 2 * len(set(PROBLEM_COLUMNS) & set(map(keyword, headings))) > len(PROBLEM_COLUMNS)


def _lacking(headings: list[str]) -> str:
    if _is_general(headings):
        present = set(map(keyword, headings))
        return f"lacks {listed(column for column in PROBLEM_COLUMNS if column not in present)}"
    words = set(map(word_of, headings))
    faults = []
    if has_coordinates(words):
        if words.isdisjoint(KEYS):
            faults.append("lacks a column 'name'")
    else:
        if words.isdisjoint(ITEMS):
            faults.append("lacks a column 'product' or 'site'")
        if words.isdisjoint(PAIRS):
            faults.append("has no column of utilities, weights, distances or coordinates")
    return " and ".join(faults) or "has numbers among its headings"

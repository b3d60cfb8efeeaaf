"""Which way round a matrix of bare names stands, as the lists of names on the other sheets show it."""

from collections.abc import Sequence

from srhx.errors import ProblemError
from srhx.files.cells import folded, keyword, text
from srhx.files.layouts.headers.header import Header, key_column
from srhx.files.layouts.words.headings import GROUPS, ITEMS, word_of
from srhx.files.table import bracketed, starts_with_brackets
from srhx.files.wording import BLANK, as_options

_DECISIVE = ("role", "size", "fixed cost", "capacity", "force", *GROUPS)
"""The headings that show whether the rows of a matrix are sites."""


def orient(main: Header, others: Sequence[Header], *, is_survey: bool) -> None:
    """Head the names of a matrix's rows by what they are, where the sheets or a threshold prove it."""
    key = key_column(main.row)
    if not main.bare or main.layout == "part-worths" or key is None:
        return
    heading = text(main.written.at(key))
    word = word_of(main.row.at(key))
    across = _kind_of({folded(main.written.at(j)) for j in main.bare}, others)
    if word == "site" and across == "product":
        _make_stores_segments(heading, [main, *others])
    elif not heading or word == "name":
        _settle_rows(main, key, others, across, is_survey=is_survey)


def _make_stores_segments(heading: str, headers: list[Header]) -> None:
    """Stores that choose among products are segments, on every sheet that has them under this `heading`."""
    for header in headers:
        key = key_column(header.row)
        if key is not None and keyword(header.written.at(key)) == keyword(heading):
            header.set_heading(key, "segment")


def _settle_rows(main: Header, key: int, others: Sequence[Header], across: str, *, is_survey: bool) -> None:
    """Head a `key` column that has no heading, or one such as "name". `across` is the kind of the columns."""
    down = _kind_of(_names_down(main), others) if others else ""
    heading = text(main.written.at(key))
    if _contradict(down, across):
        return
    if down in ITEMS:
        main.set_heading(key, down)
    elif not heading:
        # An empty corner is taken to stand above groups, unless the groups turn out to be across.
        if across == "group":
            main.set_heading(key, _word_for_items(others))
    elif down == "group" or across or is_survey:
        main.set_heading(key, "customer")
    elif keyword(heading) == "id" and main.layout == "site":
        _refuse_unless_described(main, heading)


def _contradict(down: str, across: str) -> bool:
    """Whether the lists make both sides of the matrix items, or both groups."""
    return bool(down and across) and (down in ITEMS) == (across in ITEMS)


def _word_for_items(others: Sequence[Header]) -> str:
    return "product" if any(header.layout == "product" for header in others) else "site"


def _kind_of(names: set[str], others: Sequence[Header]) -> str:
    """The layout of the lists on other sheets that hold most of these names; "" unless they agree."""
    kinds = set()
    for header in others:
        is_list = header.layout in (*ITEMS, "group") and not header.has_coefficients
        if is_list and 2 * len(names & _names_down(header)) > len(names):
            kinds.add(header.layout)
    return kinds.pop() if len(kinds) == 1 else ""


def _names_down(header: Header) -> set[str]:
    key = key_column(header.row)
    if key is None:
        return set()
    cells = (row.at(key) for row in header.sheet.rows_below(header.row))
    return {folded(cell) for cell in cells if cell != "" and not bracketed(cell)}


def _refuse_unless_described(main: Header, heading: str) -> None:
    """Rows under ID may be sites or respondents, unless other headings or rows in brackets describe sites."""
    has_statements = any(map(starts_with_brackets, main.sheet.rows()))
    if not has_statements and main.words.isdisjoint(_DECISIVE):
        raise ProblemError(
            f"{main.sheet.place}row {main.row.number}: {heading!r} does not say what the rows are. Write "
            f"respondent, customer or site in place of {BLANK}:{as_options({'columns': {heading: BLANK}})}"
        )

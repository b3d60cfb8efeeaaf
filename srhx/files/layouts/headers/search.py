"""Finding a sheet's header below any titles."""

import re
from collections import Counter
from collections.abc import Callable
from itertools import chain, islice

from srhx.base import limits
from srhx.files.cells import NOTES, PROBLEM_COLUMNS, Cell, Row, keyword
from srhx.files.delimited import Unsplittable
from srhx.files.layouts.headers import respelling
from srhx.files.layouts.headers.header import Header
from srhx.files.layouts.headers.respelling import Respelt
from srhx.files.sheet import Sheet

Rename = Callable[[Row], Row]
"""Applies the options columns and ignore to a row of headings."""

MOST_TITLE_ROWS = 100
_MATRIX_TITLE = re.compile(r"(distance|utility|weight)s?(?: matrix| table)?(?: \(\w+\))?")


def find_header(sheet: Sheet, rename: Rename, values: str | None) -> Header | None:
    """The best header in the first rows. `values`, or else the title, says what bare names head.

    A text is split at the first delimiter that gives it a header, and that split is the header's sheet.
    """
    if values is None and (title := _MATRIX_TITLE.fullmatch(keyword(sheet.name))):
        values = title[1]
    fault = None
    for split in sheet.splits():
        try:
            header = _Search(split, rename, values).run()
        except Unsplittable as error:
            if split is sheet:  # Only the likeliest delimiter's fault is worth a message.
                fault = error
            continue
        if header is not None:
            return header
    if fault is not None:
        raise fault
    return None


class _Search:
    """A walk down the top rows of a sheet, which keeps the best header so far."""

    def __init__(self, sheet: Sheet, rename: Rename, values: str | None) -> None:
        self._sheet = sheet
        self._rename = rename
        self._values = values
        self._best: Header | None = None

    def run(self) -> Header | None:
        rows = self._sheet.rows()
        seen: list[Row] = []
        for row in islice(rows, MOST_TITLE_ROWS):
            _check_width(row.cells)
            is_final = self._consider(row, above=seen.copy())
            seen.append(row)
            if is_final:
                break
        best = self._best
        if best is not None:
            seen_below = [row for row in seen if row.number > best.row.number]
            best.rest = chain(seen_below, rows)
        return best

    def _consider(self, row: Row, above: list[Row]) -> bool:
        """Take the row for the header if it is better. Returns whether no later row can be better still."""
        best = self._best
        if best is not None and best.layout == "general":
            return True
        if self._may_be_upper_half(above) and (joined := self._of_two_rows(row, above)):
            self._best = joined
            return True
        if best is not None and best.is_standard:
            return True
        # Below a header that has the data, a row of names is data too, and not the top of a matrix.
        values = None if best is not None and best.has_the_data else self._values
        header = self._of_one_row(row, above, values)
        if _is_better(header, best):
            self._best = header
        return False

    def _may_be_upper_half(self, above: list[Row]) -> bool:
        """Whether the last of these rows may begin a header of two rows."""
        if not above:
            return False
        best = self._best
        return best is None or not best.has_the_data or best.written is above[-1]

    def _of_one_row(self, written: Row, above: list[Row], values: str | None) -> Header:
        renamed = self._rename(written)
        plain = self._header(written, Respelt(renamed), above)
        if plain.is_standard:
            return plain
        row = respelling.without_fit(renamed)
        if coded := respelling.decoded(row, values):
            return self._header(written, coded, above)
        if plain.layout == "part-worths":
            return self._header(written, Respelt(row), above)
        if values and not plain.has_coefficients and (matrix := respelling.as_matrix(row, values)):
            return self._header(written, matrix, above)
        return plain

    def _of_two_rows(self, lower: Row, above: list[Row]) -> Header | None:
        upper = above[-1]
        joined = respelling.joined(self._rename(upper), self._rename(lower), self._values)
        if joined is None:
            return None
        lower_alone = self._header(lower, Respelt(self._rename(lower)), above)
        if lower_alone.has_the_data:
            return None
        written = Row(lower.number, [lower.at(j) or upper.at(j) for j in range(len(joined.row.cells))])
        header = self._header(written, joined, above[:-1])
        return header if header.has_coefficients else None

    def _header(self, written: Row, respelt: Respelt, titles: list[Row]) -> Header:
        return Header(self._sheet, written, respelt.row, respelt.bare, titles)


def _is_better(header: Header, best: Header | None) -> bool:
    if not header.layout:
        return False
    return best is None or (header.is_standard, header.has_the_data) > (best.is_standard, best.has_the_data)


def _check_width(cells: list[Cell]) -> None:
    """Refuse a general header with too many variables before each heading is looked at."""
    if len(cells) <= limits.MOST_VARIABLES:
        return
    counts = Counter(str(cell).lower() for cell in cells)
    if counts["type"] and counts["constant"]:
        keywords = sum(counts[word] for word in ("", *PROBLEM_COLUMNS, *NOTES))
        comments = sum(word.startswith("# ") for word in counts)
        limits.check_size(1, len(cells) - keywords - comments)

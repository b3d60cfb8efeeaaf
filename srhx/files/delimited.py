"""CSV and TSV."""

import copy
import csv
import io
from collections.abc import Iterable, Iterator, Sequence

from srhx.base import limits
from srhx.base.numerals import spell
from srhx.errors import ProblemError
from srhx.files.cells import Cell, Quoted, Row, printable, trim
from srhx.files.sheet import Sheet

DELIMITERS = ",;\t|"
_LETTERS_SAMPLED = 65_536
"""The most frequent delimiter among so many is tried first."""


class Unsplittable(ProblemError):
    """The text does not split into cells at one delimiter; it may at another."""


def sheet(content: str) -> Sheet:
    """The text as split at its most frequent delimiter."""
    limits.check_count(max(map(content.count, DELIMITERS + "\n\r")), limits.MOST_VALUES, "cells")
    return _Text(content, sorted(DELIMITERS, key=content[:_LETTERS_SAMPLED].count, reverse=True))


def dump(rows: Iterable[Sequence[Cell]], delimiter: str) -> bytes:
    """The rows in UTF-8, with the byte-order mark that Excel needs if they go beyond ASCII."""
    content = "".join(delimiter.join(map(_field, row)) + "\r\n" for row in rows)
    return content.encode("utf-8" if content.isascii() else "utf-8-sig")


def _field(cell: Cell) -> str:
    """A name is quoted at any delimiter, since a spreadsheet may split at another than the file's."""
    if not isinstance(cell, str):
        return spell(cell)
    cell = printable("'" + cell if isinstance(cell, Quoted) else cell)
    return '"' + cell.replace('"', '""') + '"' if any(c in cell for c in DELIMITERS + '"\n\r') else cell


class _Text(Sheet):
    delimiter: str

    def __init__(self, content: str, delimiters: Sequence[str]) -> None:
        self._content = content
        self._delimiters = delimiters
        self.delimiter = delimiters[0]

    def splits(self) -> Iterator[Sheet]:
        yield self
        for delimiter in self._delimiters:
            if delimiter != self.delimiter:
                split = copy.copy(self)
                split.delimiter = delimiter
                yield split

    def rows(self) -> Iterator[Row]:
        lines = io.StringIO(self._content, newline=None)
        reader = csv.reader(lines, delimiter=self.delimiter, skipinitialspace=True, strict=True)
        clean = str.strip if self._content.isascii() else trim
        number = 0
        try:
            for number, fields in enumerate(reader, 1):
                cells: list[Cell] = list(map(clean, fields))
                if any(cells):
                    yield Row(number, cells)
        except csv.Error as error:
            cause = f"a quotation mark is not closed or is misplaced, or a cell is too long ({error})"
            raise Unsplittable(f"{self.place}row {number + 1}: {cause}") from None

    def size(self, enough: int) -> int:
        ending = max("\n\r", key=self._content.count)
        if self._content.count(ending) < enough:
            return 0
        count = 0
        in_quotes = False
        for line in self._content.split(ending):
            first_letter = line.lstrip(DELIMITERS + ' "\r')[:1]
            if not in_quotes and first_letter not in ("", "#", "["):
                count += 1
            if '"' in line and line.count('"') % 2 == 1:
                in_quotes = not in_quotes
        return count

"""A table under its header: finding the header, and taking numbers and names from the cells."""

import math
import reprlib
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import filterfalse, islice
from typing import Any

from srhx.errors import ProblemError, unknown
from srhx.files import numerals
from srhx.files.cells import NOTES, SETTINGS, Cell, Row, column_letters, folded, keyword, qualified, text

MOST_TITLE_ROWS = 100
NO_HEADER = (
    f"no header was found in the first {MOST_TITLE_ROWS} rows. A product table has the columns product, "
    "revenue, and 'weight: SEGMENT' or 'utility: SEGMENT'; a site table has site and 'utility: CUSTOMER'; a "
    "general problem has type, name, weight, constant, lower, upper and the variables. The option columns "
    "renames your own headings, and the option format (sen, hm14, guo) reads benchmark files"
)
_LAYOUTS = {
    "type": {"constant", "lower", "upper"},
    "product": {"revenue", "weight", "utility"},
    "site": {"weight", "utility"},
}
"""A header holds a layout's key column and one of these."""


class Table:
    """The `header` and `rows` of a table in one `layout`: "product", "site" or "type", its key column.

    `delimiter` is None for a workbook, where a row may end at its last value.
    """

    def __init__(self, layout: str, header: Row, rows: Iterable[Row], delimiter: str | None) -> None:
        self.layout, self.header, self.delimiter = layout, header, delimiter
        self.rows: list[Row] = []
        self.columns = [j for j, cell in enumerate(header.cells) if cell != "" and not _is_note(cell)]
        self._mark, self._reason = ".", ""
        unnamed = [j for j, cell in enumerate(header.cells) if cell == ""]
        for row in filterfalse(_is_comment, rows):
            self.rows.append(row)
            for j in (*(unnamed[: len(row.cells)]), *range(len(header.cells), len(row.cells))):
                if row.at(j) != "":
                    raise self.fault(
                        row, j, f"{_shown(row.at(j))} has no heading above it{self._split_hint()}"
                    )

    @classmethod
    def find(cls, rows: Iterator[Row], renamed: Mapping[Any, Any], delimiter: str | None) -> "Table | None":
        """The table that starts below any title rows, or None. `renamed` replaces headings."""
        new = {folded(str(old)): str(heading) for old, heading in renamed.items()}
        titles: list[Row] = []
        for row in islice(rows, MOST_TITLE_ROWS):
            header = Row(row.number, [new.get(folded(cell), cell) for cell in row.cells]) if new else row
            whole, words = {keyword(c) for c in header.cells}, {qualified(c)[0] for c in header.cells}
            layout = next((key for key, others in _LAYOUTS.items() if key in whole and others & words), None)
            if layout:
                for old in sorted(new.keys() - set(map(folded, row.cells))):
                    raise unknown("heading in the option columns:", old, map(text, row.cells[:50]))
                _refuse_data(titles)
                return cls(layout, header, rows, delimiter)
            titles.append(row)
        return None

    def fault(self, row: Row, column: int, cause: str) -> ProblemError:
        """The error for one cell."""
        heading = self.header.at(column)
        named = f" ({text(heading)[:60]})" if heading != "" and row is not self.header else ""
        return ProblemError(f"row {row.number}, column {column_letters(column)}{named}: {cause}")

    def check_lengths(self, rows: Sequence[Row], *, full: bool) -> None:
        """Refuse a line whose cells may have slipped: one longer than the rest or, if `full`, a short one."""
        if self.delimiter is None or not rows:
            return
        usual = Counter(len(row.cells) for row in rows).most_common(1)[0][0]
        width = len(self.header.cells)
        for row in rows:
            if len(row.cells) > max(width, usual) or (full and len(row.cells) <= self.columns[-1]):
                hint = self._split_hint() if len(row.cells) > width else ""
                raise ProblemError(
                    f"row {row.number} has {len(row.cells)} cells but the header has {width}{hint}"
                )

    def settle_decimal(self, columns: Sequence[int], decimal: str | None) -> None:
        """Fix the decimal mark: as given, or from the first number in `columns` that allows only one."""
        if decimal is not None:
            if not isinstance(decimal, str) or decimal not in numerals.MARKS:
                raise unknown("decimal", decimal, ["point", "comma"])
            self._mark, self._reason = numerals.MARKS[decimal], "as the option decimal says"
            return
        doubt = None
        for row, j, cell in self._with_marks(columns):
            marks = numerals.marks_allowing(cell)
            if len(marks) == 1:
                self._mark, self._reason = marks[0], f"as in {cell!r} at row {row.number}"
                return
            if marks and doubt is None and (self.delimiter != "," or "," in cell):
                cause = f"{cell!r} may be a decimal or thousands; set the option decimal to point or comma"
                doubt = self.fault(row, j, cause)
        if doubt:
            raise doubt

    def number(
        self, row: Row, column: int, empty: float | None = None, infinity: float | None = None
    ) -> float:
        """The number in a cell. An empty cell is `empty`, if given; `infinity` is the one that may appear."""
        cell = row.at(column)
        if cell == "":
            if empty is None:
                raise self.fault(row, column, "the cell is empty, but needs a number")
            return empty
        number = numerals.parse(cell, self._mark) if isinstance(cell, str) else cell
        if number is None:
            other_mark = self._reason and numerals.marks_allowing(text(cell))
            how = f" with a decimal {numerals.MARK_NAMES[self._mark]}, {self._reason}" if other_mark else ""
            raise self.fault(row, column, f"{_shown(cell)} is not a number{how}")
        if not math.isfinite(number) and number != infinity:
            raise self.fault(row, column, f"{_shown(cell)} is not a finite number")
        return number

    def numbers(
        self, row: Row, columns: Sequence[int], empty: float | None = None, infinity: float | None = None
    ) -> list[float]:
        """`number` for several columns."""
        if columns and max(columns) < len(row.cells):
            cells: list[Any] = [row.cells[j] for j in columns]
            if self.delimiter is not None:
                bare = numerals.parse_bare(cells if empty != 0 else [c or "0" for c in cells], self._mark)
                if bare is not None and math.isfinite(sum(bare)):
                    return bare
        return [self.number(row, j, empty, infinity) for j in columns]

    def _with_marks(self, columns: Sequence[int]) -> Iterator[tuple[Row, int, str]]:
        wanted = set(columns)
        for row in self.rows:
            for j, cell in enumerate(row.cells):
                if isinstance(cell, str) and ("." in cell or "," in cell) and j in wanted:
                    yield row, j, cell

    def _split_hint(self) -> str:
        return f"; a name or a number with {self.delimiter!r} in it needs quotes" if self.delimiter else ""


def bracketed(cell: Cell) -> tuple[str, str] | None:
    """The keyword and the name in a cell such as ``[max items: dairy]``."""
    inside = isinstance(cell, str) and cell.startswith("[") and cell.endswith("]")
    return qualified(text(cell)[1:-1]) if inside else None


def _refuse_data(titles: list[Row]) -> None:
    for row in titles:
        filled = [cell for cell in row.cells if cell != ""]
        word = (bracketed(filled[0]) or qualified(filled[0]))[0]
        numbers = sum(bool(numerals.marks_allowing(text(cell))) for cell in filled[:100])
        if numbers > 1 or (len(filled) > 1 and word in (*SETTINGS, "sense", "cardinality")):
            raise ProblemError(f"row {row.number} holds data above the header; move it below, or delete it")


def _is_note(heading: Cell) -> bool:
    return text(heading).split()[0] == "#" or keyword(heading) in NOTES


def _is_comment(row: Row) -> bool:
    return text(row.cells[0]).startswith("#") and all(cell == "" for cell in row.cells[1:])


def _shown(cell: Cell) -> str:
    return reprlib.repr(text(cell))

"""The rows under a header, and the numbers and names in their cells."""

import math
import reprlib
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import NamedTuple, cast

import numpy as np

from srhx.base import numerals
from srhx.base.arrays import Floats
from srhx.errors import ProblemError, unknown
from srhx.files.cells import NOTES, Cell, Row, Uncalculated, as_name, column_letters, keyword, qualified, text
from srhx.files.sheet import Sheet
from srhx.files.wording import LONGEST_SHOWN

_SPREADSHEET_ERRORS = ("#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!", "#SPILL!")
_UNCALCULATED = "the formula has no stored value; open the workbook in a spreadsheet, recalculate and save it"
_LEADING_CELLS = 3
"""A statement begins within so many cells: a column of names may follow a number and a code."""


class Table:
    """The `rows` of a sheet below its `header`.

    Attributes
    ----------
    columns
        Those that hold data: they have a heading, and are not for notes.
    comments
        The rows that start with #, which are not among the `rows`.
    bare
        The columns that got their meaning when the header was respelt from what is `written`.
    mark, mark_is_given
        The decimal mark, which `settle_decimal` fixes, and whether an option gave it.
    """

    def __init__(
        self,
        sheet: Sheet,
        header: Row,
        rows: Iterable[Row],
        written: Row | None = None,
        bare: frozenset[int] = frozenset(),
    ) -> None:
        self.sheet = sheet
        self.header = header
        self.bare = bare
        self.delimiter = sheet.delimiter
        self.rows: list[Row] = []
        self.comments: list[Row] = []
        for row in rows:
            if is_comment(row):
                self.comments.append(row)
            else:
                self.rows.append(row)
        self.columns = [j for j, cell in enumerate(header.cells) if cell != "" and not is_note(cell)]
        self.mark = "."
        self.mark_is_given = False
        self._reason_for_mark = ""
        self._written = written or header

    @property
    def settled(self) -> bool:
        """Whether a number or an option has fixed the decimal mark."""
        return bool(self._reason_for_mark)

    def heading(self, column: int) -> str:
        """The text above a column."""
        return text(self.header.at(column))

    def written(self, column: int) -> str:
        """The text above a column as the file has it, by which the options name the column."""
        return text(self._written.at(column))

    def spots(self, rows: Iterable[Row], column: int) -> list["Spot"]:
        """The cells of one column."""
        return [Spot(self, row, column) for row in rows]

    def fault(self, row: Row, column: int, cause: str) -> ProblemError:
        """The error for one cell."""
        heading = " ".join(self.written(column)[:LONGEST_SHOWN].split())
        named = f" ({heading})" if heading and row is not self.header else ""
        place = f"{self.sheet.place}row {row.number}, column {column_letters(column)}{named}"
        return ProblemError(f"{place}: {cause}")

    def header_fault(self, cause: str) -> ProblemError:
        """The error for the header as a whole."""
        return self.row_fault(self.header, cause)

    def row_fault(self, row: Row, cause: str) -> ProblemError:
        """The error for a whole row."""
        return ProblemError(f"{self.sheet.place}row {row.number}: {cause}")

    def check_cells(self, rows: Iterable[Row]) -> None:
        """Refuse cells that would be lost or pass for empty: without a heading, uncalculated or merged."""
        width = len(self.header.cells)
        unheaded = [j for j, cell in enumerate(self.header.cells) if cell == ""]
        for row in rows:
            for j in (*unheaded[: len(row.cells)], *range(width, len(row.cells))):
                if row.at(j) != "" and not isinstance(row.at(j), Uncalculated):
                    raise self._lack_of_heading(row, j)
        self.check_workbook_cells()

    def check_workbook_cells(self) -> None:
        """Refuse a workbook's cells that would pass for empty: uncalculated formulas, and merged cells."""
        if self.delimiter is None:
            self._check_formulas()
            self._check_merged()

    def check_lengths(self, rows: Sequence[Row], *, full: bool) -> None:
        """Refuse a line whose cells may have slipped: one longer than the rest or, if `full`, a short one."""
        if self.delimiter is None or not rows:
            return
        usual, _ = Counter(len(row.cells) for row in rows).most_common(1)[0]
        width = len(self.header.cells)
        for row in rows:
            is_long = len(row.cells) > max(width, usual)
            is_short = full and len(row.cells) <= self.columns[-1]
            if is_long or is_short:
                hint = self._split_hint() if is_long else ""
                raise ProblemError(
                    f"{self.sheet.place}row {row.number} has {len(row.cells)} cells but the header has "
                    f"{width}{hint}"
                )

    def settle_decimal(self, rows: Sequence[Row], columns: Collection[int], decimal: str | None) -> None:
        """Fix the decimal mark: as given, or from the first of these numbers that allows only one."""
        if decimal is None:
            self._infer_decimal(rows, set(columns))
            return
        if not isinstance(decimal, str) or decimal not in numerals.MARKS:
            raise unknown("decimal", decimal, ["point", "comma"])
        self.mark = numerals.MARKS[decimal]
        self.mark_is_given = True
        self._reason_for_mark = "as the option decimal says"

    def number(
        self, row: Row, column: int, empty: float | None = None, infinity: float | None = None
    ) -> float:
        """The number in a cell. An empty cell is `empty`, if given; `infinity` is the one that may appear."""
        cell = row.at(column)
        if cell == "":
            if empty is None:
                raise self.fault(row, column, "the cell is empty, but needs a number")
            return empty
        number = numerals.parse(cell, self.mark) if isinstance(cell, str) else float(cell)
        if number is None:
            raise self.fault(row, column, f"{_shown(cell)} is not a number{self._mark_hint(cell)}")
        if not math.isfinite(number) and number != infinity:
            raise self.fault(row, column, f"{_shown(cell)} is not a finite number")
        return number

    def numbers(
        self, row: Row, columns: Sequence[int], empty: float | None = None, infinity: float | None = None
    ) -> list[float]:
        """`number` for several columns."""
        if columns and max(columns) < len(row.cells):
            plain = self._plain_numbers([row.cells[j] for j in columns], empty)
            if plain is not None and math.isfinite(sum(plain)):
                return plain
        return [self.number(row, j, empty, infinity) for j in columns]

    def prices(self, texts: Sequence[str]) -> list[float]:
        """Prices that are typed as text, in a list or in headings. Their decimal mark may be their own."""
        has_commas = any("," in entry for entry in texts)
        if self.mark_is_given or self.mark == "," or (self.settled and has_commas):
            return numerals.prices(texts, self.mark)
        # Other numbers with a decimal point do not show that 1.299 € is a little over one euro.
        return numerals.prices(texts, bare_mark="." if self.settled or self.delimiter == "," else None)

    def matrix(
        self,
        rows: Sequence[Row],
        columns: Sequence[int],
        empty: float | None = None,
        infinity: float | None = None,
    ) -> Floats:
        """`number` for several rows and columns."""
        values = np.empty((len(rows), len(columns)))
        for k, row in enumerate(rows):
            values[k] = self.numbers(row, columns, empty, infinity)
        return values

    def _plain_numbers(self, cells: list[Cell], empty: float | None) -> list[float] | None:
        """The cells at once, if all are plain numbers. Most rows take this quick way."""
        if self.delimiter is None:
            return cast(list[float], cells) if set(map(type, cells)) == {float} else None
        texts = cast(list[str], cells)
        if empty == 0:
            texts = [cell or "0" for cell in texts]
        return numerals.parse_bare(texts, self.mark)

    def _infer_decimal(self, rows: Sequence[Row], columns: set[int]) -> None:
        doubt = None
        for row, j, cell in _with_marks(rows, columns):
            marks = numerals.marks_allowing(cell)
            if len(marks) == 1:
                self.mark = marks[0]
                self._reason_for_mark = f"as in {cell!r} at row {row.number}"
                return
            is_point_between_commas = self.delimiter == "," and "," not in cell
            if marks and doubt is None and not is_point_between_commas:
                cause = f"{cell!r} may be a decimal or thousands; set the option decimal to point or comma"
                doubt = self.fault(row, j, cause)
        if doubt:
            raise doubt

    def _check_formulas(self) -> None:
        columns = set(self.columns)
        for row in (self.header, *self.rows):
            for j, cell in enumerate(row.cells):
                if isinstance(cell, Uncalculated) and (j in columns or not self.heading(j)):
                    raise self.fault(row, j, _UNCALCULATED)

    def _check_merged(self) -> None:
        rows = {row.number for row in self.rows}
        columns = set(self.columns)
        for merged in self.sheet.merged():
            if merged.row in rows and merged.column in columns:
                cause = f"the cells {merged.cells} are merged; give each its own value"
                raise ProblemError(f"{self.sheet.place}row {merged.row}: {cause}")

    def _lack_of_heading(self, row: Row, column: int) -> ProblemError:
        may_have_slipped = self.delimiter is not None and column > max(self.columns, default=-1)
        hint = (
            self._split_hint() if may_have_slipped else "; give the column one, or head it # to pass it over"
        )
        return self.fault(row, column, f"{_shown(row.at(column))} has no heading above it{hint}")

    def _split_hint(self) -> str:
        return f"; a name or a number with {self.delimiter!r} in it needs quotes"

    def _mark_hint(self, cell: Cell) -> str:
        """Why a cell is no number here, if it would be one with the other decimal mark."""
        if not self.settled or not numerals.marks_allowing(text(cell)):
            return ""
        return f" with a decimal {numerals.MARK_NAMES[self.mark]}, {self._reason_for_mark}"


class Spot(NamedTuple):
    """One cell of a table, with its place."""

    table: Table
    row: Row
    column: int

    @property
    def cell(self) -> Cell:
        """What the cell holds."""
        return self.row.at(self.column)

    @property
    def heading(self) -> str:
        """The text above the cell's column."""
        return self.table.heading(self.column)

    @property
    def is_heading(self) -> bool:
        """Whether the cell is in the header."""
        return self.row is self.table.header

    def above(self) -> "Spot":
        """The cell of the header in this column."""
        return self._replace(row=self.table.header)

    def name(self) -> str:
        """The cell as a name."""
        written = text(self.cell)
        if written in _SPREADSHEET_ERRORS:
            raise self.fault(f"{written} is a spreadsheet's error, not a name")
        return as_name(written)

    def number(self, empty: float | None = None, infinity: float | None = None) -> float:
        """The cell as a number."""
        return self.table.number(self.row, self.column, empty, infinity)

    def holding(self, cell: Cell) -> "Spot":
        """The same place with a part of its text, such as one entry of a list."""
        return self._replace(row=Row(self.row.number, [*[""] * self.column, cell]))

    def fault(self, cause: str) -> ProblemError:
        """The error for this cell."""
        return self.table.fault(self.row, self.column, cause)


def bracketed(cell: Cell) -> tuple[str, str] | None:
    """The keyword and the name in a cell such as ``[max items: dairy]``."""
    inside = isinstance(cell, str) and cell.startswith("[") and cell.endswith("]")
    return qualified(text(cell)[1:-1]) if inside else None


def starts_with_brackets(row: Row) -> bool:
    """Whether a row seems to be a statement, before the column of names is known."""
    return any(map(bracketed, row.cells[:_LEADING_CELLS]))


def is_note(heading: Cell) -> bool:
    """Whether a column with this heading is for people only."""
    return text(heading).split()[:1] == ["#"] or keyword(heading) in NOTES


def is_comment(row: Row) -> bool:
    """Whether a row has nothing but a first cell that starts with #."""
    return text(row.cells[0]).startswith("#") and all(cell == "" for cell in row.cells[1:])


def _with_marks(rows: Sequence[Row], columns: set[int]) -> Iterator[tuple[Row, int, str]]:
    for row in rows:
        for j, cell in enumerate(row.cells):
            if isinstance(cell, str) and ("." in cell or "," in cell) and j in columns:
                yield row, j, cell


def _shown(cell: Cell) -> str:
    return reprlib.repr(text(cell))

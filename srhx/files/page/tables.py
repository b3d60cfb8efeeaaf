"""A table as the page and the notebook print it: rounded, cut to length, and with its totals."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from srhx.base.text import and_more
from srhx.files.answer_tables.sheet import (
    MOST_IN_A_CELL,
    WORDS,
    Column,
    Difference,
    Kind,
    Sheet,
    Value,
    total,
)
from srhx.files.page import text
from srhx.files.page.figures import decimals_for, shown

MOST_ROWS = 500
"""The workbook has any others."""
FOLDED_ROWS = 15
"""A long table shows this many rows until it is unfolded."""
_LONGEST_UNFOLDED = 20
ROOMS = (260, 320, 350, 440, 580, 760, 1000)
"""Widths in pixels. A table that needs more room than it has is shown as a block for each row."""
_FONT_PIXELS = 13
_CELL_PADDING = 12
_LIST_PIXELS = 100
"""The least width in which a list of names reads well."""


class Names(NamedTuple):
    """A list of names after its verb, and the words for those left out."""

    verb: str
    names: Sequence[str]
    more: str


class Cell(NamedTuple):
    """What stands in a cell: `text`, or `lists`. `bar` is a share's length, in percent of the longest."""

    heading: str
    kind: Kind
    text: str = ""
    lists: Sequence[Names] = ()
    bar: float | None = None

    @property
    def is_figure(self) -> bool:
        """Whether it is aligned to the right."""
        return self.kind not in WORDS


class Row(NamedTuple):
    """The cells of a row, and its classes in the style sheet."""

    cells: list[Cell]
    style: str = ""


class Table(NamedTuple):
    """A table to print. `room` is the first of `ROOMS` that it fits, or 0. `length` is the sheet's."""

    title: str
    headings: list[Cell]
    rows: list[Row]
    totals: list[Row]
    room: int
    length: int
    is_folded: bool


def printed(sheet: Sheet, least_decimals: int = 0, most: int = MOST_ROWS) -> Table:
    """The sheet's first `most` rows. Amounts have one number of decimals, and at least the headline's."""
    shared = _shared_decimals(sheet, least_decimals)
    columns = [_Printer(column, shared.get(column.kind)) for column in sheet.columns]
    length = min(len(sheet), most)
    is_folded = length > _LONGEST_UNFOLDED
    rows = [Row([column.row(k) for column in columns], _style(sheet, k, is_folded)) for k in range(length)]
    rows += _rows_for_the_rest(sheet, columns, most, is_folded)
    totals = [Row([column.total(k) for column in columns]) for k in range(len(sheet.columns[0].totals))]
    headings = [Cell(column.heading, column.kind) for column in sheet.columns]
    room = _room(headings, rows + totals)
    return Table(sheet.title, headings, rows, totals, room, len(sheet), is_folded)


def _shared_decimals(sheet: Sheet, least_for_amounts: int) -> dict[Kind, int]:
    """The decimals of the kinds of figure that are compared across columns."""
    amounts: list[Value] = []
    prices: list[Value] = []
    for column in sheet.columns:
        if column.kind in ("amount", "gain"):
            amounts += [*column.values, *column.totals[:1]]
        elif column.kind == "price":
            prices += column.values
    for_amounts = max(least_for_amounts, decimals_for(amounts, "amount"))
    return {"amount": for_amounts, "gain": for_amounts, "price": decimals_for(prices, "price")}


def _style(sheet: Sheet, k: int, is_folded: bool) -> str:
    """The class of a row. The marked one is never folded away."""
    if k == sheet.marked:
        return "marked"
    return "folded" if is_folded and k >= FOLDED_ROWS else ""


def _rows_for_the_rest(sheet: Sheet, columns: Sequence["_Printer"], most: int, is_folded: bool) -> list[Row]:
    """A row for those that are folded away, and one for those that are cut off."""
    rows = []
    if is_folded and sheet.columns[0].totals:
        rows.append(Row(_others(columns, FOLDED_ROWS), "others while-folded"))
    if len(sheet) > most:
        rows.append(Row(_others(columns, most), "others folded" if is_folded else "others"))
    return rows


def as_percentages(sheet: Sheet) -> Sheet:
    """The sheet of an objective that is a fraction of the market."""
    columns = []
    for column in sheet.columns:
        if column.kind == "amount":
            columns.append(replace(column, kind="percent"))
        elif column.kind == "gain":
            columns.append(replace(column, heading=f"{column.heading} (points)", kind="percent gain"))
        else:
            columns.append(column)
    return replace(sheet, columns=columns)


class _Printer:
    """Makes the cells of one column, with these decimals or else its own."""

    def __init__(self, column: Column, decimals: int | None) -> None:
        self.column = column
        self.values = column.values
        self._decimals = decimals_for(column.values, column.kind) if decimals is None else decimals
        has_bars = (
            column.kind == "percent"
            and column.heading == "Share"
            and bool(column.totals)
            and len(column.values) > 1
        )
        self._longest = max(total([value]) for value in column.values) if has_bars else 0.0

    def row(self, k: int) -> Cell:
        value = self.values[k]
        cell = self.cell(value)
        if not isinstance(value, int | float):
            return cell
        if kinds := self.column.kinds:
            return cell._replace(text=shown(value, kinds[k]))
        if self._longest > 0:
            return cell._replace(bar=round(100 * max(value, 0) / self._longest, 1))
        return cell

    def cell(self, value: Value) -> Cell:
        cell = Cell(self.column.heading, self.column.kind)
        if isinstance(value, Difference):
            lists = [
                Names(verb, names[:MOST_IN_A_CELL], and_more(len(names), MOST_IN_A_CELL))
                for verb, names in value.parts
            ]
            return cell._replace(lists=lists)
        if isinstance(value, str):
            return cell._replace(text=value, kind="tag" if cell.kind == "tag" else "text")
        return cell._replace(text=shown(value, cell.kind, self._decimals))

    def total(self, k: int) -> Cell:
        return self.cell(self.column.totals[k] if k < len(self.column.totals) else None)


def _others(columns: Sequence[_Printer], start: int) -> list[Cell]:
    """One row for all from `start` on, with their sums, so that what is shown adds up."""
    label, *figures = columns
    cells = [label.cell(and_more(len(label.values), start))]
    for printer in figures:
        is_summed = bool(printer.column.totals) and bool(label.column.totals)
        cells.append(printer.cell(total(printer.values[start:]) if is_summed else None))
    return cells


def _room(headings: Sequence[Cell], rows: Sequence[Row]) -> int:
    needed = 0.0
    for j, heading in enumerate(headings):
        widths = [_least_width(row.cells[j]) for row in rows]
        needed += max(_longest_word(heading.heading), *widths) + _CELL_PADDING
    return next((room for room in ROOMS if needed <= room), 0)


def _least_width(cell: Cell) -> float:
    if cell.lists:
        names = [name for listed in cell.lists for name in listed.names]
        return max(_LIST_PIXELS, max(map(_longest_word, names)) + _CELL_PADDING)
    if cell.is_figure:
        return _FONT_PIXELS * text.width(cell.text)
    return _longest_word(cell.text) + (_CELL_PADDING if cell.kind == "tag" else 0)


def _longest_word(name: str) -> float:
    words = [word for piece in text.pieces(text.tied(name)) for word in piece.split(" ")]
    return _FONT_PIXELS * max(map(text.width, words))

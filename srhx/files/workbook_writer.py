"""Writing Excel workbooks (.xlsx)."""

import io
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

from srhx.base import limits
from srhx.files.cells import UNWRITABLE, Cell, Quoted, as_name, column_letters

if TYPE_CHECKING:
    from openpyxl.cell import Cell as StoredCell
    from openpyxl.worksheet.worksheet import Worksheet

MOST_ROWS = 1_048_576
MOST_COLUMNS = 16_384
"""The size of a sheet in Excel."""
_ROWS_MEASURED = 1000
_WIDTH_OF_A_NUMBER = 12
_MARGIN = 3
_WIDEST = 80
"""The widths are in letters."""
CREATOR = "srhx"
_ESCAPED = re.compile(f"_(?=x[0-9A-Fa-f]{{4}})|{UNWRITABLE.pattern}")


def dump(rows: Iterable[Sequence[Cell]]) -> bytes:
    """A workbook of one sheet."""
    return dump_sheets({"srhx": rows})


def dump_sheets(
    sheets: Mapping[str, Iterable[Sequence[Cell]]], formats: Mapping[str, Sequence[str]] | None = None
) -> bytes:
    """A workbook in which text is never a formula and numbers keep every digit.

    The apostrophe of a protected name becomes the cell's quote prefix, which a spreadsheet does not show.
    A sheet that has a number format for each column in `formats` is laid out for reading, under its headings.
    """
    import openpyxl

    tables = {title: list(rows) for title, rows in sheets.items()}
    for rows in tables.values():
        limits.check_count(len(rows), MOST_ROWS, "rows for a workbook (a .csv file has room)")
        width = max(map(len, rows), default=0)
        limits.check_count(width, MOST_COLUMNS, "columns for a workbook (a .csv file has room)")
    book = openpyxl.Workbook(write_only=True)
    book.properties.creator = CREATOR
    for title, rows in tables.items():
        page = book.create_sheet(title)
        patterns = formats.get(title) if formats else None
        if patterns is not None:
            _lay_out(page, rows)
        for i, row in enumerate(rows):
            cells = [None if value == "" else _stored(page, value) for value in row]
            if patterns is not None:
                _style(cells, patterns, is_header=i == 0)
            page.append(cells)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def _lay_out(page: "Worksheet", rows: Sequence[Sequence[Cell]]) -> None:
    """Keep the header in view, and make the columns wide enough."""
    page.freeze_panes = "A2"
    for j, column in enumerate(zip(*rows[:_ROWS_MEASURED], strict=True)):
        width = max(len(value) if isinstance(value, str) else _WIDTH_OF_A_NUMBER for value in column)
        page.column_dimensions[column_letters(j)].width = min(width + _MARGIN, _WIDEST)


def _style(cells: Sequence["StoredCell | None"], patterns: Sequence[str], *, is_header: bool) -> None:
    from openpyxl.styles import Font

    for cell, pattern in zip(cells, patterns, strict=True):
        if cell is None:
            continue
        if is_header:
            cell.font = Font(name="Calibri", size=11, bold=True)
        elif cell.data_type == "n":
            cell.number_format = pattern


def _stored(page: "Worksheet", value: Cell) -> "StoredCell":
    from openpyxl.cell import WriteOnlyCell

    # Left to itself, openpyxl rounds to 16 digits and takes "#N/A" for an error.
    if not isinstance(value, str):
        cell = WriteOnlyCell(page, repr(value))
        cell.data_type = "n"
        return cell
    name = as_name(value)
    cell = WriteOnlyCell(page, _ESCAPED.sub(lambda match: f"_x{ord(match[0]):04X}_", name))
    cell.data_type = "s"
    if name != value or isinstance(value, Quoted):
        cell.quotePrefix = True
    return cell

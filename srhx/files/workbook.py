"""Reading Excel workbooks (.xlsx): each sheet's cells as the spreadsheet shows them."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from srhx.base import limits
from srhx.errors import ProblemError
from srhx.files import codes
from srhx.files.archive import as_damage, unpacked_size, unpacking
from srhx.files.cells import EXACT_BELOW, Cell, Coded, Quoted, Row, Uncalculated, protect, trim
from srhx.files.sheet import Merged, Sheet
from srhx.files.workbook_writer import CREATOR, MOST_ROWS

if TYPE_CHECKING:
    from openpyxl import Workbook
    from openpyxl.cell.read_only import ReadOnlyCell
    from openpyxl.worksheet._read_only import ReadOnlyWorksheet

_FORMULA = re.compile(rb"[<:]f[ >/]")
_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3}[0-9]{1,7}:[A-Z]{1,3}[0-9]{1,7})"')
_HIDDEN = re.compile(rb'[<:](row|col) [^<>]{0,300}hidden="(?:1|true)"')
_LAST_ROW = re.compile(rb'<row [^<>]*?\br="([0-9]{1,18})"')
_RECALCULATE = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)""")
_MANUAL = re.compile(rb"""calcMode=["']manual|calcCompleted=["'](?:0|false)""")
_ESCAPE = re.compile("_x([0-9A-Fa-f]{4})_")
_STRICT = {
    b"http://purl.oclc.org/ooxml/spreadsheetml/main": b"http://schemas.openxmlformats.org/spreadsheetml/2006/main",
    b"http://purl.oclc.org/ooxml/officeDocument/": b"http://schemas.openxmlformats.org/officeDocument/2006/",
    b"http://purl.oclc.org/ooxml/drawingml/": b"http://schemas.openxmlformats.org/drawingml/2006/",
}
"""Strict Open XML differs from the usual kind in the names of its namespaces."""
_UNDERSCORE = "x005F_"
_HIDDEN_UNDERSCORE = "x005\ufdd0F_"
"""openpyxl deletes the first from shared text, which makes an escape and its look-alike the same."""
_MUCH_TEXT = 4 << 20
_PREVIEW_BYTES = _MUCH_TEXT // 16


@contextmanager
def sheets(data: bytes, *, preview: bool = False) -> Iterator[list[Sheet]]:
    """The worksheets. A `preview` holds only the start of the text, which is enough to find a header."""
    with unpacking(data, "workbook") as archive:
        _check_archive(archive, len(data))
        parts = {name: archive.read(name) for name in archive.namelist()}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")
        with as_damage("workbook"):
            book = _Book(data, parts, preview)
            found: list[Sheet] = [_Worksheet(book, page) for page in book.values.worksheets]
        if not found:
            raise ProblemError("the workbook has no worksheet; save it as plain .xlsx or .csv")
        yield found


def has_much_text(data: bytes) -> bool:
    """Whether loading all the text takes long enough for a preview to be worth it."""
    with unpacking(data, "workbook") as archive:
        return any(_is_text(m.filename) and m.file_size > _MUCH_TEXT for m in archive.infolist())


class _Book:
    """A workbook as openpyxl reads it: once for the `values`, and if need be once more for the `formulas`."""

    def __init__(self, data: bytes, parts: dict[str, bytes], preview: bool) -> None:
        for name, xml in parts.items():
            if "worksheets/" in name:
                _check_rows(xml)
        self.original = parts
        self.parts = {name: _readable(name, xml, preview) for name, xml in parts.items()}
        self.data = data if self.parts == parts else _packed(self.parts)
        settings = b"".join(xml for name, xml in parts.items() if name.endswith("workbook.xml"))
        self.asks_to_recalculate = bool(_RECALCULATE.search(settings))
        self.calculates_by_hand = bool(_MANUAL.search(settings))
        self.values = self._load(values=True)

    @cached_property
    def formulas(self) -> "Workbook":
        return self._load(values=False)

    def _load(self, *, values: bool) -> "Workbook":
        import openpyxl

        return openpyxl.load_workbook(
            io.BytesIO(self.data), read_only=True, data_only=values, keep_links=False
        )


def _check_rows(xml: bytes) -> None:
    """Refuse a sheet with too many rows, or whose last has too high a number, before it is parsed."""
    last = _LAST_ROW.match(xml, max(xml.rfind(b"<row "), 0))
    last_number = int(last[1]) if last else 0
    limits.check_count(max(xml.count(b"<row "), last_number), MOST_ROWS, "rows in a sheet")


class _Style(NamedTuple):
    """Whether a cell was typed with an apostrophe, and its number format if that can spell a code."""

    is_quoted: bool = False
    code_pattern: str = ""


_PLAIN = _Style()


class _Worksheet(Sheet):
    def __init__(self, book: _Book, page: "ReadOnlyWorksheet") -> None:
        self.title = _unescaped(page.title)
        self._book = book
        self._page = page
        self._xml = book.parts[page._worksheet_path]
        self._has_formulas = bool(_FORMULA.search(self._xml))
        creator = book.values.properties.creator
        self._is_ours = creator == CREATOR
        is_from_first_release = page.title == "srhx" and creator == "openpyxl" and b"inlineStr" in self._xml
        self._has_escapes = not is_from_first_release
        self._styles: dict[int, _Style] = {}

    def rows(self) -> Iterator[Row]:
        with as_damage("workbook"):
            formulas = _stored(self._book.formulas[self._page.title]) if self._has_formulas else None
            for number, stored in enumerate(_stored(self._page), 1):
                cells = self._cells(stored, next(formulas) if formulas else ())
                if cells:
                    yield Row(number, cells)

    def size(self, enough: int) -> int:
        rows = self._xml.count(b"</v></c></row>") + self._xml.count(b"</is></c></row>")
        if rows < enough:
            return 0
        texts = [self._xml, *(xml for name, xml in self._book.original.items() if _is_text(name))]
        statements_and_comments = sum(xml.count(b">[") + xml.count(b">#") for xml in texts)
        return rows - statements_and_comments

    def merged(self) -> Iterator[Merged]:
        from openpyxl.utils import range_boundaries

        if b"mergeCell" not in self._xml:
            return
        for match in _MERGED.finditer(self._xml):
            cells = match[1].decode()
            with as_damage("workbook"):
                column, row, _, _ = range_boundaries(cells)
            yield Merged(cells, row, column - 1)

    def remarks(self) -> list[str]:
        hidden = set(_HIDDEN.findall(self._xml)) if b"hidden=" in self._xml else set()
        stale = self._has_formulas and (self._book.calculates_by_hand or self._book.asks_to_recalculate)
        remarks = {
            "hidden rows count as data": b"row" in hidden,
            "hidden columns count as data": b"col" in hidden,
            f"the hidden sheet {self.title!r} counts as data": self._page.sheet_state != "visible",
            "formulas have their stored values, which may be out of date": stale,
        }
        return [remark for remark, holds in remarks.items() if holds]

    def _cells(self, stored: Sequence["ReadOnlyCell"], as_typed: Sequence["ReadOnlyCell"]) -> list[Cell]:
        """A row up to its last filled cell, from its `stored` values and its formulas `as_typed`."""
        cells = ["" if cell.value is None else self._cell(cell) for cell in stored]
        for j, typed in enumerate(as_typed):
            if typed.data_type == "f" and self._is_uncalculated(stored[j]):
                cells[j] = Uncalculated("=")
        while cells and cells[-1] == "":
            cells.pop()
        return cells

    def _is_uncalculated(self, cell: "ReadOnlyCell") -> bool:
        """Libraries that cannot calculate store nothing, or store 0 and ask for a calculation on loading."""
        if cell.value is None and cell.data_type == "n":
            return True
        return self._book.asks_to_recalculate and cell.value in (None, 0, "0")

    def _cell(self, cell: "ReadOnlyCell") -> Cell:
        value = cell.value
        if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
            return str(value).removesuffix(" 00:00:00")
        style = self._style(cell) if cell.has_style else _PLAIN
        if isinstance(value, float) or (type(value) is int and abs(value) < EXACT_BELOW):
            code = style.code_pattern and codes.as_code(value, style.code_pattern)
            return Coded(value, code) if code else float(value)
        return self._text(str(value), style)

    def _text(self, stored: str, style: _Style) -> str:
        name = stored.replace(_HIDDEN_UNDERSCORE, _UNDERSCORE)
        name = trim(_unescaped(name) if self._has_escapes else name)
        if not style.is_quoted:
            return name
        # Our writer made a quote prefix of the apostrophe that protects a name.
        protected = protect(name, heading=True) if self._is_ours else name
        return Quoted(name) if protected == name else protected

    def _style(self, cell: "ReadOnlyCell") -> _Style:
        try:
            style = cell.style_array
            if id(style) not in self._styles:
                self._styles[id(style)] = _Style(
                    bool(style.quotePrefix), codes.code_pattern(cell.number_format)
                )
        except IndexError:  # The cell names a style that the workbook lacks.
            return _PLAIN
        return self._styles[id(style)]


def _stored(page: "ReadOnlyWorksheet") -> Iterator[Sequence["ReadOnlyCell"]]:
    page.reset_dimensions()  # The size that a sheet declares is often wrong.
    cells = 0
    for number, row in enumerate(page.iter_rows(), 1):
        cells += len(row)
        limits.check_count(number, MOST_ROWS, "rows in a sheet")
        limits.check_count(cells, limits.MOST_VALUES, "cells")
        yield row


def _unescaped(name: str) -> str:
    if "_x" not in name:
        return name
    units = _ESCAPE.sub(lambda match: chr(int(match[1], 16)), name)
    return units.encode("utf-16", "surrogatepass").decode("utf-16", "replace")


def _check_archive(archive: zipfile.ZipFile, packed: int) -> None:
    other = _other_kind(archive.namelist())
    if other:
        raise ProblemError(f"{other}; save it as .xlsx or .csv")
    room = max(limits.FREE_EXPANSION_BYTES, limits.MOST_EXPANSION * packed)
    limits.check_count(unpacked_size(archive), room, f"bytes unpacked from a workbook of {packed:,}")


def _other_kind(names: list[str]) -> str:
    """What an archive with these members is, in words; "" if it is an .xlsx workbook."""
    if "xl/workbook.bin" in names:
        return "this is an .xlsb workbook"
    if "[Content_Types].xml" in names:
        return ""
    if "content.xml" in names and "mimetype" in names:
        return "this is an .ods workbook"
    return "this archive is neither an .xlsx workbook nor an .npz file"


def _is_text(name: str) -> bool:
    return name.lower().endswith("sharedstrings.xml")


def _readable(name: str, xml: bytes, preview: bool) -> bytes:
    """A part of the archive in the form in which openpyxl reads it right."""
    if b"purl.oclc.org/ooxml" in xml[:4096]:
        for strict, usual in _STRICT.items():
            xml = xml.replace(strict, usual)
    if not _is_text(name):
        return xml
    if preview and (end := xml.find(b"</si>", _PREVIEW_BYTES)) > 0:
        xml = xml[:end] + b"</si></sst>"
    return xml.replace(_UNDERSCORE.encode(), _HIDDEN_UNDERSCORE.encode())


def _packed(parts: dict[str, bytes]) -> bytes:
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, xml in parts.items():
            archive.writestr(name, xml)
    return buffer.getvalue()

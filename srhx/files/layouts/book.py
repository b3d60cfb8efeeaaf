"""The sheets of a file: which of them holds the main table, and what has been made of each."""

import re
from collections.abc import Sequence
from itertools import islice

from srhx.base.text import and_more
from srhx.errors import ProblemError, unknown
from srhx.files.cells import Row, folded, keyword, text
from srhx.files.layouts.corrections import Corrections
from srhx.files.layouts.headers import main_table
from srhx.files.layouts.headers.header import Header
from srhx.files.layouts.headers.nearest import nearest_miss
from srhx.files.layouts.headers.orientation import orient
from srhx.files.layouts.headers.search import MOST_TITLE_ROWS, find_header
from srhx.files.layouts.options import Options
from srhx.files.layouts.words import free_text
from srhx.files.layouts.words.headings import PAIRS
from srhx.files.sheet import Sheet
from srhx.files.table import Table, is_note
from srhx.files.wording import BLANK, LONGEST_SHOWN, Notes, counted, named
from srhx.problem import Problem

_FOR_PEOPLE = re.compile(r"#.*|notes?|read ?me|help|about|instructions|comments|glossary")
_MOST_COLUMNS_SHOWN = 16
_MOST_LINES_SHOWN = 2


class Book:
    """The sheets of one workbook, of one text file, or of several files that are read together.

    Attributes
    ----------
    main
        The header of the main table.
    other
        The headers on the other sheets.
    headless
        The sheets without a header. They may hold rules, costs or formats.
    corrections
        The options columns, ignore and keep.
    notes
        What has been read, assumed and passed over.
    taken_for
        For each table whose columns have been sorted, the meaning of each column that has one.
    lines_above_rules
        The lines of text above the first rule of a sheet of rules.
    """

    def __init__(self, sheets: Sequence[Sheet], options: Options) -> None:
        self.corrections = Corrections(options)
        self.notes = Notes()
        self.decimal = options.get("decimal")
        self.sheet_is_named = "sheet" in options
        self.taken_for: dict[Table, dict[int, str]] = {}
        self.lines_above_rules: list[tuple[Sheet, Row]] = []
        self._sheets = list(sheets)
        self._used: list[Sheet] = []

        headers = _without_help(self._find_headers(options.get("values")))
        self.main = self._main_header(headers, options.get("sheet"))
        self.other = [header for header in headers if header is not self.main]
        headed = [header.sheet for header in headers]
        self.headless = [sheet for sheet in self.unused() if sheet not in headed]

        self.main.check_size()
        orient(self.main, self.other, is_survey="threshold" in options)
        if self.corrections.may_change_headings:
            self.corrections.check_headings(self._possible_headings(headers))

    def table(self, header: Header) -> Table:
        """The table under a header, without its footnotes. Its sheet now counts as used."""
        header.check_titles()
        table = Table(header.sheet, header.row, header.rest, header.written, header.bare)
        self.use(table)
        self._note_lines("title", header.titles)
        self.drop_footnotes(table)
        return table

    def use(self, table: Table) -> None:
        """Count a table's sheet as used, and note what the table passes over."""
        self._used.append(table.sheet)
        self.notes.assumed += table.sheet.remarks()
        passed_over = [text(cell).removeprefix("# ") for cell in table.header.cells if is_note(cell)]
        if passed_over:
            self.notes.unused.append(named("column", passed_over))
        if table.comments:
            self.notes.unused.append(counted(len(table.comments), "comment row"))

    def drop_footnotes(self, table: Table) -> None:
        """Take the footnotes out of a table's rows, and note them."""
        self._note_lines("footnote", free_text.take_footnotes(table))

    def settle_split(self, sheet: Sheet, split: Sheet) -> None:
        """Take one of a sheet's `splits` for it from now on."""
        self._sheets[self._sheets.index(sheet)] = split

    def is_used(self, sheet: Sheet) -> bool:
        """Whether a table has been taken from this sheet."""
        return sheet in self._used

    def unused(self) -> list[Sheet]:
        """The sheets that have not been used, and that the option ignore does not name."""
        left = (sheet for sheet in self._sheets if not self.is_used(sheet))
        return [sheet for sheet in left if not self.corrections.ignores(sheet.name)]

    def columns_in_words(self) -> str:
        """What each column was taken for, in a line for each table."""
        return "".join(_columns_in_words(table, meanings) for table, meanings in self.taken_for.items())

    def finish(self, problem: Problem) -> Problem:
        """The problem with the notes on its reading."""
        self.corrections.check_all_found()
        if len(self._sheets) > 1:
            self._note_sheets()
        return self.notes.on(problem)

    def _note_lines(self, kind: str, rows: list[Row]) -> None:
        if rows:
            self.notes.unused.append(named(kind, list(map(free_text.as_text, rows)), _MOST_LINES_SHOWN))

    def _note_sheets(self) -> None:
        self.notes.read.append(f"from {named('sheet', [sheet.name for sheet in self._used])}")
        left = [sheet.name for sheet in self._sheets if not self.is_used(sheet) and next(sheet.rows(), None)]
        if left:
            self.notes.unused.insert(0, named("sheet", left))

    def _find_headers(self, values: str | None) -> list[Header]:
        """The header of each sheet that has one."""
        if values is not None and values not in PAIRS:
            raise unknown("values", values, PAIRS)
        headers = []
        for sheet in self.unused():
            header = find_header(sheet, self.corrections.rename, values)
            if header is not None:
                self.settle_split(sheet, header.sheet)
                headers.append(header)
        return headers

    def _main_header(self, headers: list[Header], title: str | int | None) -> Header:
        """The header of the main table, on the sheet with this `title` if there is one."""
        sheets = self._sheets if title is None else self._titled(title)
        main = main_table.choose([header for header in headers if header.sheet in sheets])
        if main is not None:
            return main
        miss = nearest_miss(sheets, self.corrections.rename)
        advice = self.corrections.advise_columns(miss.columns) if miss.columns else ""
        raise ProblemError(miss.cause + advice)

    def _titled(self, title: str | int) -> list[Sheet]:
        sheets = [sheet for sheet in self._sheets if folded(sheet.name) == folded(str(title))]
        if not sheets:
            raise unknown("sheet", title, [sheet.name for sheet in self._sheets])
        return sheets

    def _possible_headings(self, headers: list[Header]) -> list[str]:
        """The cells of the headers, and of the top rows of the sheets without one."""
        rows = [header.written for header in headers]
        for sheet in self.headless:
            rows += islice(sheet.rows(), MOST_TITLE_ROWS)
        return [text(cell) for row in rows for cell in row.filled]


def is_for_people(sheet: Sheet) -> bool:
    """Whether a sheet is titled as one of notes or help."""
    return bool(_FOR_PEOPLE.fullmatch(keyword(sheet.name)))


def _without_help(headers: list[Header]) -> list[Header]:
    """The headers, without those on sheets for people, unless only such a sheet has the data."""
    others = [header for header in headers if not is_for_people(header.sheet)]
    return others if any(header.has_the_data for header in others) else headers


def _columns_in_words(table: Table, meanings: dict[int, str]) -> str:
    shown = [
        f"{table.written(j)[:LONGEST_SHOWN]!r} = {meanings.get(j, BLANK)}"
        for j in table.columns[:_MOST_COLUMNS_SHOWN]
    ]
    if len(table.columns) > len(shown):
        shown.append(and_more(len(table.columns), len(shown)))
    where = f" in {table.sheet.place.removesuffix(', ')}" if table.sheet.place else ""
    return f"\nThe columns{where} were taken for: {'; '.join(shown)}."

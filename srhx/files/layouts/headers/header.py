"""A sheet's header, with what it says about the table below it."""

from collections.abc import Iterator

from srhx.base import limits
from srhx.errors import ProblemError
from srhx.files.cells import NOTES, PROBLEM_COLUMNS, SETTINGS, Row, is_number, qualified
from srhx.files.layouts.headers.kinds import CELLS_SEARCHED, classify
from srhx.files.layouts.words.headings import GROUPS, ITEMS, KEYS, Heading, meanings, word_of
from srhx.files.sheet import Sheet
from srhx.files.table import bracketed

_NEVER_A_TITLE = (*SETTINGS, "sense", "cardinality", "if then", "not both", "one of")
_SINGLE_ROWS = 4
"""A general table may have a row each for the title, the sense, the linear term and the cardinality."""


class Header:
    """A row of headings on a `sheet`.

    Attributes
    ----------
    written, row
        The row as the file has it, and as the options and `respelling` have made it.
    bare
        The columns whose written headings do not say what they hold: bare names, or coded levels.
    titles, rest
        The rows above, and those below.
    layout, has_coefficients, is_standard
        As in `kinds.Kind`.
    headings
        The meanings of the headings that have one.
    """

    def __init__(self, sheet: Sheet, written: Row, row: Row, bare: frozenset[int], titles: list[Row]) -> None:
        self.sheet = sheet
        self.written = written
        self.row = row
        self.bare = bare
        self.titles = titles
        self.rest: Iterator[Row] = iter(())
        self._classify()

    @property
    def words(self) -> set[str]:
        """What the headings stand for."""
        return {heading.word for heading in self.headings}

    @property
    def has_the_data(self) -> bool:
        """Whether the table holds the coefficients, or coordinates that they follow from."""
        return self.has_coefficients or self.layout == "points"

    def set_heading(self, column: int, word: str) -> None:
        """Give a column another heading, which may change the layout."""
        self.row = Row(self.row.number, [*self.row.cells[:column], word, *self.row.cells[column + 1 :]])
        self._classify()

    def check_titles(self) -> None:
        """Refuse data above the header."""
        for row in self.titles:
            if _holds_data(row):
                cause = "holds data above the header; move it below, or delete it"
                raise ProblemError(f"{self.sheet.place}row {row.number} {cause}")

    def check_size(self) -> None:
        """Refuse a table beyond the limits before its rows are split."""
        if self.layout == "general":
            self._check_general_size()
        elif self.layout in ITEMS and self.has_coefficients:
            self._check_number_of_items()

    def _classify(self) -> None:
        kind = classify(self.row.cells)
        self.layout = kind.layout
        self.has_coefficients = kind.has_coefficients
        self.is_standard = kind.is_standard and not self.bare
        self.headings: list[Heading] = [] if self.layout in ("", "general") else meanings(self.row.cells)

    def _check_general_size(self) -> None:
        """Count no more coefficients than the table surely has: a ratio takes two rows."""
        headings = sum(map(bool, self.row.cells))
        variables = max(headings - len(PROBLEM_COLUMNS) - len(NOTES), 1)
        rows = self._rows_below(enough=2 * limits.MOST_COEFFICIENTS // variables)
        ratios = (rows - _SINGLE_ROWS) // 2
        limits.check_count(ratios * variables, limits.MOST_COEFFICIENTS, "coefficients or more")

    def _check_number_of_items(self) -> None:
        named_groups = sum(heading.is_named_pair for heading in self.headings)
        has_a_row_for_each_pair = not named_groups and not self.words.isdisjoint(GROUPS)
        if has_a_row_for_each_pair:
            return
        groups = max(named_groups, 1)
        most_items = min(limits.MOST_VARIABLES, limits.MOST_COEFFICIENTS // groups)
        limits.check_size(groups, self._rows_below(enough=most_items))

    def _rows_below(self, enough: int) -> int:
        return max(self.sheet.size(enough) - len(self.titles) - 1, 0)


def key_column(header: Row) -> int | None:
    """The first column of names in a header."""
    return next((j for j, cell in enumerate(header.cells) if word_of(cell) in KEYS), None)


def _holds_data(row: Row) -> bool:
    """Whether a row is a statement with a value, or has several numbers. A title may have one, a year."""
    cells = row.filled
    word, _ = bracketed(cells[0]) or qualified(cells[0])
    is_statement = len(cells) > 1 and word in _NEVER_A_TITLE
    return is_statement or sum(map(is_number, cells[:CELLS_SEARCHED])) > 1

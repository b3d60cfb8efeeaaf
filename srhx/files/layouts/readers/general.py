"""The general problem as a table: a column for each variable, and a row for each linear expression."""

import math

import numpy as np

from srhx.base.arrays import Floats
from srhx.base.limits import check_size
from srhx.base.numerals import marks_allowing
from srhx.errors import ProblemError, unknown
from srhx.files.cells import NOTES, PROBLEM_COLUMNS, Row, as_name, keyword, text
from srhx.files.layouts.book import Book
from srhx.files.layouts.checks import unused_sheets
from srhx.files.layouts.contents import totals
from srhx.files.layouts.contents.members import Members
from srhx.files.layouts.options import Options, check_options
from srhx.files.table import Spot
from srhx.files.wording import named, outline
from srhx.models.rules import resized
from srhx.problem import Constraint, Problem

NUMBER_COLUMNS = PROBLEM_COLUMNS[2:]
EVIDENCE_WITH_SENSE = 5
"""A table with a row for the sense was most likely written by srhx, and has no totals but by chance."""

_USES = {
    "numerator": ("name", "weight", "constant", "variables"),
    "denominator": ("name", "constant", "variables"),
    "linear": ("variables",),
    "constraint": ("name", "lower", "upper", "variables"),
    "cardinality": ("lower", "upper"),
    "sense": ("name",),
    "title": ("name",),
}
"""The cells that each type of row may fill."""
_MAY_REPEAT = ("numerator", "denominator", "constraint")
_SENSES = {sense + ending: sense for sense in ("max", "min") for ending in ("", "imise", "imize", "imum")}
_RATIOS_SAMPLED = 30


def read(book: Book, options: Options) -> Problem:
    """The problem in a general table."""
    check_options(options, ("min_items", "max_items"))
    table = _GeneralTable(book)
    problem = resized(table.problem(), options)
    book.notes.read.append(outline(problem))
    if not table.has_sense:
        book.notes.assumed.append("maximise")
    return problem


def by_variable(a: Floats, b: Floats) -> Floats:
    """Each variable's first coefficients, which are enough to tell a column of totals."""
    return np.vstack([a[:_RATIOS_SAMPLED], b[:_RATIOS_SAMPLED]]).T


class _GeneralTable:
    """The main table of a book, with its columns and rows sorted and checked."""

    def __init__(self, book: Book) -> None:
        self._book = book
        self._table = book.table(book.main)
        self._table.check_cells(self._table.rows)
        self._columns: dict[str, int] = {}
        self._variables: dict[str, int] = {}
        self._sort_columns()
        self._check_header()
        self._variable_columns = list(self._variables.values())
        self._rows = self._rows_by_type()
        self._check_rows()
        numeric = [*(self._columns[column] for column in NUMBER_COLUMNS), *self._variable_columns]
        self._table.settle_decimal(self._table.rows, numeric, book.decimal)

    @property
    def has_sense(self) -> bool:
        return bool(self._rows["sense"])

    def problem(self) -> Problem:
        names, numerators, denominators = self._ratios()
        self._by_name("constraint", "constraint")  # Refuses a duplicate name.
        a = self._table.matrix(numerators, self._variable_columns, empty=0.0)
        b = self._table.matrix(denominators, self._variable_columns, empty=0.0)
        variables = self._checked_variables(by_variable(a, b))
        return Problem(
            self._numbers(numerators, "constant", 0),
            a,
            self._numbers(denominators, "constant", 0),
            b,
            weights=self._numbers(numerators, "weight", 1),
            linear=next(map(self._coefficients, self._rows["linear"]), None),
            sense=next(map(self._sense, self._rows["sense"]), "max"),
            cardinality=next(map(self._cardinality, self._rows["cardinality"]), None),
            constraints=[self._constraint(row) for row in self._rows["constraint"]],
            variables=variables,
            ratios=names,
            name=next(map(self._name, self._rows["title"]), None),
        )

    def _sort_columns(self) -> None:
        header = self._table.header
        for j in self._table.columns:
            word = keyword(header.cells[j])
            is_variable = word not in PROBLEM_COLUMNS
            columns = self._variables if is_variable else self._columns
            heading = as_name(header.cells[j]) if is_variable else word
            if heading in columns:
                raise self._table.fault(header, j, f"duplicate heading {heading!r}")
            columns[heading] = j

    def _check_header(self) -> None:
        missing = [column for column in PROBLEM_COLUMNS if column not in self._columns]
        if missing:
            lacking = f"{named('column', missing)} {'is' if len(missing) == 1 else 'are'} missing"
            raise self._table.header_fault(f"the {lacking}; all of {', '.join(PROBLEM_COLUMNS)} are needed")
        self._check_notes()
        if not self._variables:
            raise self._table.header_fault("the header names no variables")

    def _check_notes(self) -> None:
        """A column "note" with numbers may be a variable of that name."""
        notes = [j for j, cell in enumerate(self._table.header.cells) if keyword(cell) in NOTES]
        cause = "a number in a column of notes; head it with ' first if it is a variable, else with '# '"
        for row in self._table.rows:
            for j in notes:
                if marks_allowing(text(row.at(j))):
                    raise self._table.fault(row, j, cause)

    def _rows_by_type(self) -> dict[str, list[Row]]:
        rows: dict[str, list[Row]] = {kind: [] for kind in _USES}
        for row in self._table.rows:
            spot = self._spot(row, "type")
            kind = keyword(spot.cell)
            if kind not in rows:
                raise spot.fault(str(unknown("type of row", kind, _USES)))
            rows[kind].append(row)
        return rows

    def _check_rows(self) -> None:
        ratios = max(len(self._rows["numerator"]), len(self._rows["denominator"]))
        check_size(ratios, len(self._variables), len(self._rows["constraint"]))
        with_coefficients: list[Row] = []
        for kind, rows in self._rows.items():
            if len(rows) > 1 and kind not in _MAY_REPEAT:
                raise self._spot(rows[1], "type").fault(
                    f"a second {kind} row; the first is row {rows[0].number}"
                )
            self._check_unused_cells(kind, rows)
            if "variables" in _USES[kind]:
                with_coefficients += rows
        self._table.check_lengths(with_coefficients, full=True)

    def _check_unused_cells(self, kind: str, rows: list[Row]) -> None:
        unused = [j for column, j in self._columns.items() if column not in ("type", *_USES[kind])]
        if "variables" not in _USES[kind]:
            unused += self._variable_columns
        for row in rows:
            for j in unused:
                if row.at(j) != "":
                    raise self._table.fault(row, j, f"a {kind} row must leave this cell empty")

    def _ratios(self) -> tuple[list[str], list[Row], list[Row]]:
        """The ratios' names, and in the same order the rows of their numerators and denominators."""
        numerators = self._by_name("numerator", "ratio")
        denominators = self._by_name("denominator", "ratio")
        self._check_paired(numerators, denominators, "denominator")
        self._check_paired(denominators, numerators, "numerator")
        if not numerators:
            raise ProblemError("the table has no numerator and denominator rows")
        return list(numerators), list(numerators.values()), [denominators[name] for name in numerators]

    def _check_paired(self, rows: dict[str, Row], partners: dict[str, Row], kind: str) -> None:
        for name, row in rows.items():
            if name not in partners:
                raise self._spot(row, "name").fault(f"{name!r} has no {kind} row")

    def _by_name(self, kind: str, noun: str) -> dict[str, Row]:
        """The rows of one kind. One without a name is numbered, after the `noun`."""
        rows: dict[str, Row] = {}
        for k, row in enumerate(self._rows[kind], 1):
            name = self._name(row) or f"{noun} {k}"
            if name in rows:
                raise self._spot(row, "name").fault(
                    f"duplicate name {name!r}, also in row {rows[name].number}"
                )
            rows[name] = row
        return rows

    def _checked_variables(self, coefficients: Floats) -> list[str]:
        """The variables' names, unless one is a total or another sheet says more about them."""
        variables = Members("variable", self._book)
        for name, j in self._variables.items():
            variables.add(Spot(self._table, self._table.header, j), name)
        variables.check_totals(coefficients, EVIDENCE_WITH_SENSE if self.has_sense else totals.SOME_EVIDENCE)
        unused_sheets.check(self._book, [variables], ())
        return variables.names

    def _spot(self, row: Row, column: str) -> Spot:
        return Spot(self._table, row, self._columns[column])

    def _name(self, row: Row) -> str | None:
        return as_name(self._spot(row, "name").cell) or None

    def _numbers(self, rows: list[Row], column: str, empty: float) -> list[float]:
        return [self._spot(row, column).number(empty) for row in rows]

    def _coefficients(self, row: Row) -> Floats:
        return np.array(self._table.numbers(row, self._variable_columns, empty=0.0))

    def _sense(self, row: Row) -> str:
        word = keyword(self._name(row) or "")
        if word not in _SENSES:
            raise self._spot(row, "name").fault(str(unknown("sense", word, ["maximise", "minimise"])))
        return _SENSES[word]

    def _limits(self, row: Row) -> tuple[float, float]:
        lower_cell = self._spot(row, "lower")
        upper_cell = self._spot(row, "upper")
        if lower_cell.cell == upper_cell.cell == "":
            raise upper_cell.fault("a lower or an upper limit is needed")
        lower = lower_cell.number(empty=-math.inf, infinity=-math.inf)
        upper = upper_cell.number(empty=math.inf, infinity=math.inf)
        if lower > upper:
            raise lower_cell.fault(f"{lower:g} exceeds the upper limit, {upper:g}")
        return lower, upper

    def _cardinality(self, row: Row) -> tuple[int | None, int | None]:
        lower, upper = self._limits(row)
        return _whole(lower, self._spot(row, "lower")), _whole(upper, self._spot(row, "upper"))

    def _constraint(self, row: Row) -> Constraint:
        return Constraint(self._coefficients(row), *self._limits(row), name=self._name(row))


def _whole(limit: float, spot: Spot) -> int | None:
    """A limit on the number chosen; None if it is infinite."""
    if not math.isfinite(limit):
        return None
    if limit < 0 or limit % 1:
        raise spot.fault(f"{limit:g} is not a whole number, 0 or more")
    return int(limit)

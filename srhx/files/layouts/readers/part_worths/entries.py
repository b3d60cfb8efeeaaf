"""The costs, profiles and rules that go with part-worths: in statements, and in tables on other sheets."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from srhx.files.cells import Row, keyword
from srhx.files.layouts import questions
from srhx.files.layouts.book import Book
from srhx.files.layouts.contents import rule_sheets, stated_rules, statements
from srhx.files.layouts.contents.stated_rules import StatedRules
from srhx.files.layouts.contents.statements import Statement
from srhx.files.layouts.headers.search import MOST_TITLE_ROWS
from srhx.files.layouts.readers.part_worths.columns import WorthColumns
from srhx.files.layouts.words.headings import word_of
from srhx.files.sheet import Sheet
from srhx.files.table import Spot, Table

Profile = str | list[str] | dict[str, str]
"""Its levels in one text, in a list, or by attribute."""

COSTS = ("unit cost", "fixed cost")
_STATEMENTS = (
    *stated_rules.COUNTS,
    *stated_rules.BY_NAME,
    *("today", "forbidden", "objective", "competitor", "min share"),
    *COSTS,
    *("prices", "one price", "exponent"),
)
_KIND_BY_STATEMENT = {"competitor": "rivals", "today": "today", "forbidden": "forbidden"}
_TITLES = {"rivals": "rival|competit", "today": "today|current", "forbidden": "forbid|prohibit"}
"""For each kind of profile, what the title of a sheet that lists them holds."""
_HEADINGS_OF_COSTS = ("attribute", "level", *COSTS)


class _SideTable(NamedTuple):
    """A `table` of costs or profiles, with its `columns` by meaning, and those that hold `names`."""

    table: Table
    columns: dict[str, int]
    names: list[int]

    def cells(self, row: Row) -> dict[str, Spot]:
        return {word: Spot(self.table, row, j) for word, j in self.columns.items()}


class Entries:
    """What a book says besides the part-worths.

    Attributes
    ----------
    costs
        For each of `COSTS`, the cell with each level's.
    profiles
        Those of the "rivals", of "today", and the "forbidden" ones.
    prices
        The cells with the prices to choose from.
    rules
        The other statements.
    """

    def __init__(
        self,
        book: Book,
        main: WorthColumns,
        names: dict[int, str],
        attributes: list[str],
        stated: list[Statement],
    ) -> None:
        """`names` are the model's for the columns of the `main` table, and `stated` its statements."""
        self.costs: dict[str, dict[str, Spot]] = {word: {} for word in COSTS}
        self.profiles: dict[str, list[Profile]] = {kind: [] for kind in _TITLES}
        self.prices: list[Spot] = []
        self.rules = StatedRules()
        self._rival_names: list[str] = []
        self._main = main.table
        self._levels = {j: names[j] for j in main.levels}

        for side in _side_tables(book, attributes):
            if side.columns.keys().isdisjoint(COSTS):
                self._read_profiles(side)
            else:
                self._read_costs(side)
        for statement in [*stated, *rule_sheets.read(book, _STATEMENTS)]:
            self._take_in(statement)

    def rivals(self) -> list[Profile] | dict[str, Profile]:
        """The rivals' profiles: by name, if each has a name of its own."""
        profiles = self.profiles["rivals"]
        if not profiles or len(set(self._rival_names) - {""}) < len(profiles):
            return profiles
        return dict(zip(self._rival_names, profiles, strict=True))

    def _read_costs(self, side: _SideTable) -> None:
        kinds = [word for word in COSTS if word in side.columns]
        for row in side.table.rows:
            cells = side.cells(row)
            level = "=".join(cells[word].name() for word in ("attribute", "level") if word in cells)
            # A level may have only one of two kinds of cost. With neither, its empty cell is refused later.
            filled = [word for word in kinds if cells[word].cell != ""]
            for word in filled or kinds:
                self._add_cost(word, level, cells[word])

    def _read_profiles(self, side: _SideTable) -> None:
        kind = _kind_by_title(side.table.sheet)
        for row in side.table.rows:
            if kind == "rivals" and side.names:
                self._rival_names.append(Spot(side.table, row, side.names[0]).name())
            cells = side.cells(row)
            self.profiles[kind].append({word: spot.name() for word, spot in cells.items() if spot.cell != ""})

    def _take_in(self, statement: Statement) -> None:
        word = statement.word
        names = [value.name() for value in statement.values]
        if word not in _STATEMENTS:
            raise statements.refusal(
                statement, [known.replace("competitor", "rival") for known in _STATEMENTS]
            )
        if word in COSTS:
            self._take_in_costs(statement)
        elif word in _KIND_BY_STATEMENT:
            self.profiles[_KIND_BY_STATEMENT[word]] += _as_profiles(names)
        elif word == "prices":
            if not statement.values:
                raise statement.spot.fault("this row needs the prices to choose from")
            self.prices += statement.values
        elif word == "one price" and not statement.values:
            self.rules.add(statement._replace(values=[statement.spot.holding("yes")]))
        else:
            self.rules.add(statement)

    def _take_in_costs(self, statement: Statement) -> None:
        values = statement.values
        if statement.spot.table is self._main and all(value.column in self._levels for value in values):
            for value in values:
                self._add_cost(statement.word, self._levels[value.column], value)
        elif len(values) == 2:
            self._add_cost(statement.word, values[0].name(), values[1])
        else:
            raise statement.spot.fault(
                "costs stand under the levels, or as attribute=level and then the cost"
            )

    def _add_cost(self, word: str, level: str, cost: Spot) -> None:
        if level in self.costs[word]:
            raise cost.fault(f"a second cost for {level}")
        self.costs[word][level] = cost


def _as_profiles(cells: list[str]) -> list[Profile]:
    """Each cell of a statement is a whole profile, such as "small / plain", or a level of one."""
    are_whole = len(cells) == 1 or all("/" in cell or "&" in cell for cell in cells)
    return [*cells] if are_whole else [cells]


def _kind_by_title(sheet: Sheet) -> str:
    """The kind of profile that a sheet lists, or ""."""
    return next((kind for kind, pattern in _TITLES.items() if re.search(pattern, keyword(sheet.name))), "")


def _side_tables(book: Book, attributes: list[str]) -> Iterator[_SideTable]:
    by_keyword = {keyword(attribute): attribute for attribute in attributes}
    for sheet in (*book.headless, *(header.sheet for header in book.other)):
        for row in map(book.corrections.rename, islice(sheet.rows(), MOST_TITLE_ROWS)):
            words = ["unit cost" if word in ("cost", "costs") else word for word in map(keyword, row.cells)]
            valid = _valid_headings(sheet, words, by_keyword)
            if valid:
                yield _side_table(book, Table(sheet, row, sheet.rows_below(row)), words, valid)
                break


def _valid_headings(sheet: Sheet, words: list[str], attributes: dict[str, str]) -> dict[str, str]:
    """If a row of these `words` heads costs or profiles, the meaning of each word that it may have."""
    if "level" in words and any(word in words for word in COSTS):
        return {word: word for word in _HEADINGS_OF_COSTS}
    # One attribute is enough for a header if it stands alone, as above a list of forbidden brands.
    headings = sum(map(bool, words))
    enough = min(2, len(attributes), max(headings, 1))
    heads_profiles = _kind_by_title(sheet) and len(attributes.keys() & words) >= enough
    return attributes if heads_profiles else {}


def _side_table(book: Book, table: Table, words: list[str], valid: dict[str, str]) -> _SideTable:
    """Sort and check the columns of a table whose headings are these `words`."""
    book.use(table)
    columns = {valid[words[j]]: j for j in table.columns if words[j] in valid}
    names = [j for j in table.columns if word_of(table.heading(j)) in ("name", "product", "competitor")]
    unknown = sorted(set(table.columns) - {*columns.values(), *names})
    questions.refuse_unknown(book, {table: unknown}, list(valid), named_rows=True)
    table.check_cells(table.rows)
    table.settle_decimal(table.rows, [columns[word] for word in COSTS if word in columns], book.decimal)
    return _SideTable(table, columns, names)

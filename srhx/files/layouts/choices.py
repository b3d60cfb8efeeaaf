"""Gathering the items, the groups, their pairs and the rules from all the tables of a book."""

from collections.abc import Sequence
from typing import TypedDict

from srhx.base.arrays import Bools, Floats
from srhx.files.cells import Row
from srhx.files.layouts.book import Book
from srhx.files.layouts.checks import column_roles, strays, unused_sheets
from srhx.files.layouts.contents import (
    floors,
    limits,
    model_choice,
    named_rules,
    pairs,
    points,
    rule_sheets,
    stated_rules,
    statements,
)
from srhx.files.layouts.contents.columns import Columns
from srhx.files.layouts.contents.members import Facts, Members
from srhx.files.layouts.contents.stated_rules import Counts, StatedRules
from srhx.files.layouts.contents.statements import Statement
from srhx.files.layouts.contents.vocabulary import PRICES, SITES
from srhx.files.layouts.options import Options
from srhx.files.layouts.words.headings import AXES, PAIRS, meaning
from srhx.files.layouts.words.units import Units
from srhx.files.table import Spot
from srhx.files.wording import counted, named

_NOT_NUMBERS = ("category", "force", "role", "optional", "prices", "district")
"""The columns that say nothing about the decimal mark."""
_SITE_STATEMENTS = ("sites", "decay", "beta", "reach", "min distance", "max closed")


class SideRules(limits.ColumnRules, named_rules.NamedRules, floors.Floors):
    """The rules that every model takes, apart from the number of items."""


class Preferences(TypedDict, total=False):
    """One of the models' two arguments for the pairs."""

    weights: Floats
    utilities: Floats


class Choices(Facts):
    """What a book of products or sites says.

    At first only the columns are sorted. A reader checks its options, calls `gather` to read the rows, takes
    the fields and the `side_rules` for its model, and ends with `note`.

    Attributes
    ----------
    vocabulary
        That of the book's model: products, prices or sites.
    main, tables
        The columns of the main table, and of it and each side table.
    rules, units
        The rules that the rows state, and the units that they use.
    """

    def __init__(self, book: Book, options: Options) -> None:
        table = book.table(book.main)
        stated = statements.words_in(table)
        self._on_sheets = rule_sheets.read(book, model_choice.wanted_statements(book, stated))
        stated |= {statement.word for statement in self._on_sheets}
        self.vocabulary = model_choice.vocabulary(book, stated | book.main.words, options)
        sparse = options.get("sparse") is True
        super().__init__(book, self.vocabulary.item, self.vocabulary.group, sparse=sparse)

        self.options = options
        self.rules = StatedRules()
        self.units = Units()
        self._floor_names: list[str] = []
        self.main = Columns(book, book.main, table, self.vocabulary)
        self.tables = [self.main]
        for header in model_choice.side_headers(book, self.main, stated):
            self.tables.append(Columns(book, header, book.table(header), self.vocabulary))

    def gather(self, also: str = "") -> None:
        """Read the rows of all tables. A refusal of unknown columns says what is `also` needed."""
        column_roles.check(self.book, self.tables, also)
        for columns in self.tables:
            self._read(columns)
        if self.main.has_points:
            points.fill_missing_side(self)
        for members in (self.items, self.groups):
            if not members:
                raise self.main.table.header_fault(f"there is no {members.kind} below the header")
        for statement in self._on_sheets:
            self._check_known(statement, None)
            self._take_in(statement, None)
        self.units.check()
        strays.check(self, self.main)
        unused_sheets.check(self.book, [self.items, self.groups], self.vocabulary.headings)

    def side_rules(self, ours: Bools, exempt: list[int]) -> SideRules:
        """The model's rules for `ours` among the items. The `exempt` items may leave their cells empty."""
        of_all_items = limits.of_columns(self.rules, self.items, self.options, exempt)
        in_columns = limits.only_for(of_all_items, ours)
        if in_columns["categories"] is not None and not in_columns["category_limits"]:
            self.book.notes.unused.append("the categories, which no rule limits")
        on_share = floors.read(self.rules.floors, self.groups, self.options, self.book.notes)
        self._floor_names = floors.rule_names(on_share)
        by_name = named_rules.read(self.rules, self.items, self.options)
        return {**in_columns, **on_share, **by_name}

    def note(
        self, items: int, counts: Counts, rule_names: Sequence[str], *more: str, if_unlimited: str = ""
    ) -> None:
        """Note what was read, with so many `items` to choose from, and what no model has used.

        `more` are the reader's own remarks. `if_unlimited` is what it assumes where `counts` set no limit.
        """
        notes = self.book.notes
        limit = counts.in_words()
        notes.read[:0] = filter(None, [self._sizes_in_words(items, rule_names), limit, *more])
        if not limit:
            notes.assumed.append(if_unlimited or f"any number of {self.items.kind}s")
        if self._has_one_unnamed_segment() and self.main.scales == {"weight"}:
            notes.assumed.append("the column of weights holds one segment's preferences")
        unused = list(dict.fromkeys(self.items.unused() + self.groups.unused()))
        if unused:
            notes.unused.append(named("column", unused))

    def _sizes_in_words(self, items: int, rule_names: Sequence[str]) -> str:
        # Bare headings that became items are shown, so that a stray column is seen.
        shows_items = self.main.is_transposed and bool(self.main.table.bare) and len(self.items) == items
        shows_groups = self.vocabulary is not SITES and not self._has_one_unnamed_segment()
        rules = [*rule_names, *self._floor_names]
        sizes = [
            counted(items, self.items.kind, self.items.names if shows_items else ()),
            counted(len(self.groups), self.groups.kind, self.groups.names if shows_groups else ()),
            counted(len(rules), "rule", rules),
        ]
        return ", ".join(sizes)

    def _has_one_unnamed_segment(self) -> bool:
        return self.vocabulary is not SITES and self.groups.names == [self.groups.kind]

    def _read(self, columns: Columns) -> None:
        table = columns.table
        if not columns.keys and not columns.has_points:
            raise table.header_fault(f"a column {self.vocabulary.item!r} is needed, with a name in each row")
        rows, stated = statements.split(self.book, table, columns.keys)
        for statement in stated:
            self._check_known(statement, columns)
        self._check_cells(columns, rows, stated)
        for j, heading in columns.others.items():
            cells = (Spot(table, row, j) for row in rows)
            self.units.add(heading.word, Spot(table, table.header, j), cells)
        if columns.has_points:
            points.read(self, columns, rows, defining=self.main.has_points)
        elif columns.is_long:
            pairs.read_long(self, columns, rows, defining=columns is self.main)
        else:
            pairs.read_wide(self, columns, rows, defining=columns is self.main)
        for statement in stated:
            self._take_in(statement, columns)

    def _check_cells(self, columns: Columns, rows: list[Row], stated: list[Statement]) -> None:
        """Refuse cells that would be lost, and settle the decimal mark."""
        table = columns.table
        settings = [statement.spot.row for statement in stated if statement.word not in statements.NAMING]
        with_numbers = sorted([*rows, *settings], key=lambda row: row.number)
        table.check_cells(with_numbers)
        table.check_lengths(rows, full=False)
        worded = {*columns.keys, *columns.under(*_NOT_NUMBERS)}
        table.settle_decimal(with_numbers, set(table.columns) - worded, self.book.decimal)

    # A statement stands in the table of some `columns`, or on a sheet of rules if they are None.

    def _check_known(self, statement: Statement, columns: Columns | None) -> None:
        vocabulary = self.vocabulary
        items_are_across = columns is not None and columns.is_transposed
        properties = vocabulary.of_items if items_are_across else vocabulary.of_groups
        valid = [word for word in properties if word not in AXES]
        valid += stated_rules.STATEMENTS
        valid += _SITE_STATEMENTS if vocabulary is SITES else ["objective"]
        if vocabulary is PRICES:
            valid += stated_rules.ON_PRICES
        if statement.word not in (*valid, "capacity"):
            raise statements.refusal(statement, list(dict.fromkeys(valid)))

    def _take_in(self, statement: Statement, columns: Columns | None) -> None:
        """Take in a rule, or a value for each of the members that stand across the table."""
        self.units.add(statement.word, statement.spot, statement.values)
        is_in_main = columns is self.main
        items_are_across = is_in_main and self.main.is_transposed
        members = self.items if items_are_across else self.groups
        properties = self.vocabulary.of_items if items_are_across else self.vocabulary.of_groups
        is_one_beta = statement.word == "beta" and len(statement.values) == 1
        if statement.word not in properties or is_one_beta:
            self.rules.add(statement)
        elif is_in_main and not self.main.is_long and self.main.scales:
            self._describe_by_column(members, statement)
        else:
            _describe_by_value(members, statement, is_on_rule_sheet=columns is None)

    def _describe_by_column(self, members: Members, statement: Statement) -> None:
        """Each member's value stands in its own column of the main table."""
        heading, spot, values = statement
        across = self.main.under(*PAIRS)
        for value in values:
            if value.column not in across and value.column in spot.table.columns:
                raise value.fault(f"[{heading.word}] belongs under the {min(self.main.scales)} columns only")
        members.describe(heading, range(len(members)), [spot._replace(column=j) for j in across])


def preferences(scale: str, values: Floats) -> Preferences:
    """A matrix of weights or of utilities, as the models take it."""
    return Preferences(weights=values) if scale == "weight" else Preferences(utilities=values)


def _describe_by_value(members: Members, statement: Statement, *, is_on_rule_sheet: bool) -> None:
    """One value is for all members. On a sheet of rules, values may stand under members' names instead."""
    heading, spot, values = statement
    is_one_for_all = len(values) == 1
    if is_one_for_all and is_on_rule_sheet:
        is_one_for_all = members.position(_name_above(values[0])) is None
    if is_one_for_all:
        members.describe(heading, range(len(members)), values * len(members))
    elif values and is_on_rule_sheet:
        members.describe(heading, [members.find(value, _name_above(value)) for value in values], values)
    else:
        raise spot.fault(f"this row needs one number, but has {len(values)}")


def _name_above(spot: Spot) -> str:
    """The name of the group in the heading above a cell."""
    heading = meaning(spot.heading)
    return heading.label if heading.is_named_pair else spot.heading

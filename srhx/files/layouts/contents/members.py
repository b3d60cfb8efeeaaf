"""The products, sites, segments or customers of a file, and the cells that describe each."""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TypeVar

import numpy as np

from srhx.base.arrays import Bools, Floats
from srhx.errors import ProblemError
from srhx.files.cells import SETTINGS, Quoted, folded, keyword, text
from srhx.files.layouts.book import Book
from srhx.files.layouts.contents import totals
from srhx.files.layouts.words.flags import check_marks, flag
from srhx.files.layouts.words.headings import ITEMS, Heading
from srhx.files.table import Spot
from srhx.files.wording import as_options, listed

Value = TypeVar("Value")
Field = dict[int, list[Spot]]
"""For each member that has any, by position, the cells that state one of its properties."""

_APOSTROPHE_BEFORE_THE_NAME = re.compile(r"'|[^:]*:\s*'")
_MOST_SUMMANDS_SHOWN = 3


class Members:
    """The things of one `kind`, such as the products.

    Attributes
    ----------
    names, spots
        Each one's name, and the cell that first names it.
    fields
        Their properties, by heading. A reader takes those that it has a use for, and the rest are noted.
    """

    def __init__(self, kind: str, book: Book) -> None:
        self.kind = kind
        self.names: list[str] = []
        self.spots: list[Spot] = []
        self.fields: dict[Heading, Field] = {}
        self._corrections = book.corrections
        self._by_name: dict[str, int] = {}
        self._by_simplified_name: dict[str, int | None] = {}
        """None where several members are spelt alike."""
        self._first_spelling: dict[Heading, Heading] = {}
        self._taken: set[Heading] = set()

    def __len__(self) -> int:
        return len(self.names)

    # Who the members are.

    def add(self, spot: Spot, name: str, *, repeats: bool = False) -> int:
        """The position of a new member. If names may be repeated, it can be one spelt alike before."""
        if not name:
            raise spot.fault(f"the {self.kind} has no name")
        if repeats and (known := self.position(name)) is not None:
            return known
        if name in self._by_name:
            first = self.spots[self._by_name[name]]
            raise spot.fault(f"duplicate name {name!r}, also in {_where(first, spot)}")
        position = len(self)
        simple = simplified(name)
        self._by_simplified_name[simple] = None if simple in self._by_simplified_name else position
        self._by_name[name] = position
        self.names.append(name)
        self.spots.append(spot)
        return position

    def positions(self, spots: list[Spot], *, defining: bool, repeats: bool = False) -> list[int]:
        """The member that each cell names. A `defining` table adds them, and any other finds them."""
        return self._add_all(spots, repeats) if defining else self._find_all(spots)

    def position(self, name: str) -> int | None:
        """Where the member of this name stands, or else the only one spelt alike."""
        if name in self._by_name:
            return self._by_name[name]
        return self._by_simplified_name.get(simplified(name))

    def find(self, spot: Spot, name: str) -> int:
        """The position of the member that a cell names."""
        position = self.position(name)
        if position is None:
            raise spot.fault(self.lacks(name))
        return position

    def lacks(self, name: str) -> str:
        """The words that say that no member has this name."""
        return f"there is no {self.kind} {name!r} among {listed(self.names)}"

    def named(self, mask: Bools) -> list[str]:
        """The names of those that `mask` marks."""
        return [self.names[k] for k in np.flatnonzero(mask)]

    def _add_all(self, spots: list[Spot], repeats: bool) -> list[int]:
        positions = []
        for spot in spots:
            known = len(self)
            position = self.add(spot, spot.name(), repeats=repeats)
            if position == known:
                self.check_name(position)
            positions.append(position)
        return positions

    def _find_all(self, spots: list[Spot]) -> list[int]:
        found = [self.position(spot.name()) for spot in spots]
        positions = [position for position in found if position is not None]
        extra = [spot for spot, position in zip(spots, found, strict=True) if position is None]
        if extra:
            raise self._refusal_of_rows(extra, none_is_missing=len(set(positions)) == len(self))
        return positions

    def _refusal_of_rows(self, extra: list[Spot], *, none_is_missing: bool) -> ProblemError:
        """If no member is missing from a side table, its `extra` rows are no misspellings."""
        if none_is_missing and all(spot.name() for spot in extra):
            advice = self._corrections.advise_ignore([text(spot.cell) for spot in extra])
            otherwise = f"such rows are no part of the problem, add{advice}"
        else:
            otherwise = "the sheet is no part of the problem, name it in the option ignore"
        return extra[0].fault(f"{self.lacks(extra[0].name())}. Correct the name; or if {otherwise}")

    # Their properties.

    def describe(self, heading: Heading, positions: Iterable[int], spots: Iterable[Spot]) -> None:
        """Add a cell to a field for each of these members."""
        spelt = self._first_spelling.setdefault(heading._replace(name=folded(heading.name)), heading)
        for position, spot in zip(positions, spots, strict=True):
            self.fields.setdefault(spelt, {}).setdefault(position, []).append(spot)

    def take(self, *words: str) -> dict[Heading, Field]:
        """The fields under these words, which now count as used."""
        fields = {heading: field for heading, field in self.fields.items() if heading.word in words}
        self._taken.update(fields)
        return fields

    def take_one(self, word: str) -> Field | None:
        """The field under a word that takes no name, if there is one. It now counts as used."""
        return next(iter(self.take(word).values()), None)

    def for_each(self, value: Value) -> dict[int, Value]:
        """The same value for all members, as `defaults`."""
        return dict.fromkeys(range(len(self)), value)

    def values(
        self, field: Field, read: Callable[[Spot], Value], defaults: Mapping[int, Value] | None = None
    ) -> list[Value]:
        """A value for each member, as `read` finds it in a cell. One with a default needs no filled cell."""
        values = []
        for k in range(len(self)):
            filled = [spot for spot in field.get(k, ()) if spot.cell != ""]
            if filled:
                values.append(self._agreed_value(k, filled, read))
            elif defaults and k in defaults:
                values.append(defaults[k])
            elif k in field:
                values.append(read(field[k][0]))  # It is for `read` to refuse an empty cell.
            else:
                raise self._lack_of_value(k, field)
        return values

    def numbers(
        self, word: str, least: float | None = None, defaults: Mapping[int, float] | None = None
    ) -> Floats | None:
        """A number for each member, if there is such a field."""
        field = self.take_one(word)
        if field is None:
            return None
        return np.array(self.values(field, lambda spot: at_least(spot, least), defaults))

    def flagged(self, word: str) -> list[str] | None:
        """The members that a column of yes and no marks, if there is such a column."""
        field = self.take_one(word)
        if field is None:
            return None
        check_marks(all_cells(field))
        marks = self.values(field, flag, self.for_each(False))
        return [name for name, mark in zip(self.names, marks, strict=True) if mark]

    def unused(self) -> list[str]:
        """The headings of the fields that nothing has taken."""
        spots = [first_cell(field) for heading, field in self.fields.items() if heading not in self._taken]
        return [spot.table.written(spot.column) for spot in spots]

    def _agreed_value(self, k: int, spots: Sequence[Spot], read: Callable[[Spot], Value]) -> Value:
        first, *others = spots
        value = read(first)
        for other in others:
            if other.cell != first.cell and read(other) != value:
                cause = f"{text(other.cell)!r} differs from {text(first.cell)!r} in {_where(first, other)}"
                raise other.fault(f"{cause}, for the same {self.kind} {self.names[k]!r}")
        return value

    def _lack_of_value(self, k: int, field: Field) -> ProblemError:
        example = first_cell(field)
        table = example.table.sheet.place.rstrip(", ") or "the table"
        column = f"{example.heading!r} of {table}"
        return self.spots[k].fault(f"{self.kind} {self.names[k]!r} has no value under {column}")

    # Members that may be something else.

    def is_confirmed(self, k: int) -> bool:
        """Whether the user has said that this is a real member, by an apostrophe or by the option keep."""
        cell = self.spots[k].cell
        if isinstance(cell, Quoted) or _APOSTROPHE_BEFORE_THE_NAME.match(text(cell)):
            return True
        return self._corrections.keeps(self.names[k]) or self._corrections.keeps(text(cell))

    def as_written(self, k: int) -> str:
        """The heading or the name by which the option ignore would leave a member out."""
        spot = self.spots[k]
        return spot.table.written(spot.column) if spot.is_heading else self.names[k]

    def doubt(self, k: int, cause: str, **options: object) -> ProblemError:
        """The refusal of a member that may be something else, with the options for either reading.

        The `options` say what else it is. Without any, the advice is to ignore it.
        """
        name = self.names[k]
        if_not = as_options(options) if options else self._corrections.advise_ignore([self.as_written(k)])
        if_so = self._corrections.advise_keep(name)
        return self.spots[k].fault(f"{name!r} {cause}, or add{if_not}\nIf it is a {self.kind}, add{if_so}")

    def check_name(self, k: int) -> None:
        """Refuse a row whose name is that of a setting or a total."""
        word = keyword(self.names[k].rstrip(":"))
        if word in SETTINGS and self.kind in ITEMS and not self.is_confirmed(k):
            raise self.doubt(k, f"does not look like a {self.kind}; write [{word}]")
        if totals.says_total(word) and not self.is_confirmed(k):
            raise self.doubt(k, f"does not look like a {self.kind}; delete the row")

    def check_totals(self, values: Floats, evidence: float = totals.SOME_EVIDENCE) -> None:
        """Refuse a member whose row of `values` is the sum or the mean of others'."""
        if len(self) > 2 and self.kind != "variable":
            self._check_none_is_named_total()
        for k, run in totals.find(self.names, values, evidence):
            if not self.is_confirmed(k):
                summands = listed(self.names[run.start : run.stop], _MOST_SUMMANDS_SHOWN)
                raise self.doubt(k, f"holds the sum or mean of {summands}; delete it")
            cell = self.spots[k].cell
            if text(cell) == self.names[k] and not isinstance(cell, Quoted):
                # An apostrophe that only confirms the member is no part of its name.
                self.names[k] = self.names[k].removeprefix("'")

    def _check_none_is_named_total(self) -> None:
        for k, name in enumerate(self.names):
            if totals.says_total(name) and "total" in keyword(name) and not self.is_confirmed(k):
                raise self.doubt(k, f"does not look like a {self.kind}; delete it")


class Facts:
    """What the tables of a `book` have said so far.

    Attributes
    ----------
    items, groups
        The products or sites, and the segments or customers.
    pairs
        By word, a matrix with a row for each group and a column for each item.
    roles
        Whose each site is, by position, as the tables of points say.
    sparse
        Whether a pair without a value is never chosen, and not an error.
    """

    def __init__(self, book: Book, item: str, group: str, *, sparse: bool) -> None:
        self.book = book
        self.items = Members(item, book)
        self.groups = Members(group, book)
        self.pairs: dict[str, Floats] = {}
        self.roles: dict[int, str] = {}
        self.sparse = sparse


def first_cell(field: Field) -> Spot:
    """A cell that shows where a field stands."""
    return next(iter(field.values()))[0]


def all_cells(field: Field) -> list[Spot]:
    """The cells of a field, member by member."""
    return [spot for spots in field.values() for spot in spots]


def at_least(spot: Spot, least: float | None) -> float:
    """The number in a cell. Minus infinity passes only where it is `least`."""
    number = spot.number(infinity=least)
    if number < (-math.inf if least is None else least):
        raise spot.fault(f"{number:g} is negative")
    return number


def simplified(name: str) -> str:
    """What two spellings of one name have in common."""
    return folded(name).rstrip(".,;") or name


def _where(spot: Spot, seen_from: Spot) -> str:
    """The row of a cell, with its sheet if that is another."""
    sheet = "" if spot.table is seen_from.table else spot.table.sheet.place
    return f"{sheet}row {spot.row.number}"

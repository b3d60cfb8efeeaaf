"""The rules and settings that a file states, sorted by what they say."""

from typing import NamedTuple

from srhx.files.cells import folded, is_number, text
from srhx.files.layouts.contents.members import simplified
from srhx.files.layouts.contents.statements import NAMING, Statement
from srhx.files.layouts.options import Options
from srhx.files.layouts.words.headings import meaning
from srhx.files.table import Spot
from srhx.files.wording import choose

COUNTS = ("min items", "max items")
BY_NAME = ("if then", "not both", "one of", "include", "exclude")
STATEMENTS = ("min", "max", *COUNTS, *BY_NAME, "today", "min share")
"""The statements of every layout that lists its items."""
ON_PRICES = ("max changes", "price order", "min price index", "max price index")

OPTIONS = (*(word.replace(" ", "_") for word in (*COUNTS, *BY_NAME)), "today", "min_share", "districts")
"""The options of every model."""
COLUMN_OPTIONS = ("capacities", "category_limits")
"""The further options of every layout that lists its items."""

_ON_CAPACITIES = ("min", "max", "capacity")


class Setting(NamedTuple):
    """A statement that is made once: its cell, the cell of its `value`, and the `name` that it is about."""

    spot: Spot
    value: Spot
    name: str


class Counts(NamedTuple):
    """How many items are chosen: exactly so many `sites`, or between two limits. None is no limit."""

    sites: int | None = None
    min_items: int | None = None
    max_items: int | None = None

    def in_words(self) -> str:
        """Such as "choose at most 3"; empty if there is no limit."""
        least = self.sites if self.min_items is None else self.min_items
        most = self.sites if self.max_items is None else self.max_items
        return choose(least, most)


class StatedRules:
    """A file's statements, apart from those that describe its items or groups.

    Attributes
    ----------
    naming
        By word, the statements that hold names. Each may be made many times.
    floors
        The floors on the share.
    settings
        All others, by their word and a key for the capacity, category or level that they are about, or "".
    """

    def __init__(self) -> None:
        self.naming: dict[str, list[Statement]] = {word: [] for word in NAMING}
        self.floors: list[Statement] = []
        self.settings: dict[tuple[str, str], Setting] = {}

    def add(self, statement: Statement) -> None:
        """Take in a statement."""
        word = statement.word
        if word in NAMING:
            self.naming[word].append(statement)
        elif word == "min share":
            self.floors.append(statement)
        elif _is_row_of_limits(statement):
            self._add_row_of_limits(statement)
        else:
            name, value = _name_and_value(statement)
            if word in _ON_CAPACITIES:
                side = "min" if word == "min" else "max"
                self._add_setting(side, Setting(statement.spot, value, name or "capacity"))
            else:
                self._add_setting(word, Setting(statement.spot, value, name))

    def value(self, word: str, key: str = "") -> Spot | None:
        """The cell that holds a setting's value, if the file has that setting."""
        setting = self.settings.get((word, key))
        return None if setting is None else setting.value

    def number(self, word: str, key: str = "") -> float | None:
        """The number that a setting gives."""
        spot = self.value(word, key)
        return None if spot is None else spot.number()

    def count(self, word: str, key: str = "") -> int | None:
        """The whole number that a setting gives."""
        spot = self.value(word, key)
        if spot is None:
            return None
        number = spot.number()
        if number < 0 or number % 1:
            raise spot.fault(f"{number:g} is not a whole number, 0 or more")
        return int(number)

    def counts(self, options: Options) -> Counts:
        """The limits on the number of items. An exact number and a range replace each other."""
        stated = Counts(self.count("sites"), self.count("min items"), self.count("max items"))
        given = Counts(options.get("sites"), options.get("min_items"), options.get("max_items"))
        if all(limit is None for limit in given):
            return stated
        if given.sites is not None or stated.sites is not None:
            return given
        return Counts(
            min_items=options.get("min_items", stated.min_items),
            max_items=options.get("max_items", stated.max_items),
        )

    def _add_row_of_limits(self, statement: Statement) -> None:
        for value in statement.values:
            if not _is_under_a_capacity(value):
                raise value.fault(f"[{statement.word}] belongs under the capacity columns only")
        for value in statement.values:
            name = meaning(value.heading).label or "capacity"
            self._add_setting(statement.word, Setting(statement.spot, value, name))

    def _add_setting(self, word: str, setting: Setting) -> None:
        key = simplified(setting.name) if word in COUNTS else folded(setting.name)
        first = self.settings.setdefault((word, key), setting)
        if first.value.cell != setting.value.cell:
            place = f"{first.spot.table.sheet.place}row {first.spot.row.number}"
            raise setting.spot.fault(f"{text(setting.spot.cell)!r} has another value in {place}")


def _is_row_of_limits(statement: Statement) -> bool:
    """Whether a [min] or [max] has its limits under the capacities' columns. In a text file it must."""
    if statement.word not in ("min", "max") or statement.heading.name:
        return False
    is_text_file = statement.spot.table.delimiter is not None
    return is_text_file or all(map(_is_under_a_capacity, statement.values))


def _is_under_a_capacity(spot: Spot) -> bool:
    return meaning(spot.heading).word == "capacity"


def _name_and_value(statement: Statement) -> tuple[str, Spot]:
    """What a setting is about, after a colon or in a cell of its own, and its one value."""
    name = statement.heading.name
    values = statement.values
    takes_a_name = statement.word in (*_ON_CAPACITIES, *COUNTS)
    if takes_a_name and not name and len(values) == 2 and not is_number(values[0].cell):
        return values[0].name(), values[1]
    if len(values) != 1 or (name and not takes_a_name):
        raise statement.spot.fault(f"this row needs one number, but has {len(values)}")
    return name, values[0]

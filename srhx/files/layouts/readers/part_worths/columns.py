"""Sorting the columns of a table of part-worths."""

import re
from typing import NamedTuple

from srhx.files.cells import folded, keyword, trim
from srhx.files.layouts import questions
from srhx.files.layouts.book import Book
from srhx.files.layouts.options import Options
from srhx.files.layouts.words.headings import GROUPS, SLOPE, Heading, meaning
from srhx.files.table import Table
from srhx.files.wording import as_options

_NAMES = re.compile(r"(resp(ondent)?|person|sys resp) ?(id|name|no\.?|num(ber)?)?")
_HEADINGS = ("respondent", "ATTRIBUTE=LEVEL", "none", "share", "district")
_NO_NONE = "No column holds the utility of buying nothing: head it 'none', or name it with the option none."


class Level(NamedTuple):
    """What a column headed attribute=level is about."""

    attribute: str
    name: str


class WorthColumns:
    """The columns of a book's main `table`.

    Attributes
    ----------
    levels
        The level of each column that has one.
    respondent, none, share, district, price_coefficient
        The column that holds each of these, or None.
    price
        The name of the attribute that is the price.
    """

    def __init__(self, book: Book, options: Options) -> None:
        self.table = book.table(book.main)
        self.price = options.get("price", "price")
        self._none_option = options.get("none")
        self.levels: dict[int, Level] = {}
        self._others: dict[str, int] = {}
        self._unknown: list[int] = []

        _head_the_index(self.table)
        self._sort()
        self.respondent = self._others.get("respondent")
        self.none = self._others.get("none")
        self.share = self._others.get("share")
        self.district = self._others.get("district")
        self.price_coefficient = self._others.get(SLOPE)
        book.taken_for[self.table] = self._in_words()
        self._check(book)

    @property
    def price_levels(self) -> dict[int, str]:
        """The levels of the price as they are written, by column."""
        return {j: level.name for j, level in self.levels.items() if self._is_price(level.attribute)}

    def names_for_the_model(self, price_levels: dict[int, str]) -> dict[int, str]:
        """The heading of each column of part-worths, from left to right, with the price's levels spelt so."""
        names = {
            j: f"{attribute}={price_levels.get(j, name)}" for j, (attribute, name) in self.levels.items()
        }
        if self.price_coefficient is not None:
            names[self.price_coefficient] = str(self.price)
        return dict(sorted(names.items()))

    def _sort(self) -> None:
        first_spellings: dict[str, str] = {}
        for j in self.table.columns:
            heading = self.table.heading(j)
            attribute, _, name = map(trim, heading.partition("="))
            kind = self._kind(heading)
            if attribute and name and kind != "none":
                level = Level(first_spellings.setdefault(folded(attribute), attribute), name)
                if level in self.levels.values():
                    raise self.table.fault(self.table.header, j, f"duplicate heading {heading!r}")
                self.levels[j] = level
            elif kind and kind not in self._others:
                self._others[kind] = j
            else:
                self._unknown.append(j)

    def _kind(self, written: str) -> str:
        """What a column that is no level holds, such as "none" or "share"; "" if that is unknown."""
        heading = meaning(written)
        if self._is_none(written):
            return "none"
        if self._is_price(written) or heading == Heading(SLOPE):
            return SLOPE
        if heading.word in (*GROUPS, "name") or _NAMES.fullmatch(keyword(written)):
            return "respondent"
        if heading.word == "district":
            return "district"
        return "share" if heading.word in ("share", "weight") and not heading.name else ""

    def _is_none(self, written: str) -> bool:
        """Whether this is the utility of buying nothing: by the option, or without one by its heading."""
        if isinstance(self._none_option, str):
            return folded(self._none_option) == folded(written)
        heading = meaning(written)
        is_a_utility = heading.word == "no purchase" and heading.scale != "weight"
        return self._none_option is None and is_a_utility and not self._is_price(written)

    def _is_price(self, attribute: str) -> bool:
        return folded(attribute) == folded(str(self.price))

    def _in_words(self) -> dict[int, str]:
        of_levels = {j: f"a level of {level.attribute!r}" for j, level in self.levels.items()}
        return of_levels | {j: kind for kind, j in self._others.items()}

    def _check(self, book: Book) -> None:
        lacks_none = self.none is None and self._none_option is not False
        also = _NO_NONE if lacks_none else ""
        questions.refuse_unknown(book, {self.table: self._unknown}, _HEADINGS, also, named_rows=True)
        if lacks_none:
            raise self.table.header_fault(f"{_NO_NONE} If everybody buys, add{as_options({'none': False})}")


def _head_the_index(table: Table) -> None:
    """Take a column without a heading, just before the others, for the respondents, as pandas writes them."""
    before = min(table.columns) - 1
    if before >= 0 and not table.heading(before) and any(row.at(before) != "" for row in table.rows):
        table.header.cells[before] = "respondent"
        table.columns.insert(0, before)

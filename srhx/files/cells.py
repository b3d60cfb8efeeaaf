"""What the cell of a table can hold: keywords, and names that stay text in a spreadsheet."""

import re
import reprlib
import unicodedata
from typing import NamedTuple

from srhx.base.numerals import marks_allowing
from srhx.errors import ProblemError

Cell = str | float
"""Trimmed text, or a number that a workbook stored as one."""

NOTES = ("note", "notes", "comment", "comments", "remark", "remarks", "description")
"""The headings of columns that are for people only."""
SUMS = ("total", "totals", "sum", "subtotal", "grand total", "average", "mean")
PROBLEM_COLUMNS = ("type", "name", "weight", "constant", "lower", "upper")
SETTINGS = (
    *("share", "no purchase", "demand", "competitor"),
    *("min", "max", "min items", "max items", "sites"),
)
"""What may stand in brackets in the place of a product or a site."""

EXACT_BELOW = 10**15
"""A longer whole number is a code, whose digits a float would lose."""

_RESERVED = frozenset((*NOTES, *SUMS, *PROBLEM_COLUMNS, *SETTINGS))
_SPELLINGS = {
    "products": "product",
    "revenues": "revenue",
    "weights": "weight",
    "utilities": "utility",
    "shares": "share",
    "fixed costs": "fixed cost",
}
_INVISIBLE = "\ufeff\u200b\u200e\u200f\u2060"
UNWRITABLE = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")
_SURROGATE = re.compile("[\ud800-\udfff]")
_LONGEST = 32_000
"""Excel's cells hold 32,767 characters."""


class Quoted(str):
    """Text that is a name whatever it looks like. In a workbook it was typed with an apostrophe in front."""


class Uncalculated(str):
    """A formula whose value no spreadsheet has calculated."""


class Coded(float):
    """A number whose format makes it read as a code, such as 000123."""

    shown: str

    def __new__(cls, number: float, shown: str) -> "Coded":
        cell = super().__new__(cls, number)
        cell.shown = shown
        return cell


class Row(NamedTuple):
    """A row that is not empty, with its number as a spreadsheet shows it."""

    number: int
    cells: list[Cell]

    def at(self, column: int) -> Cell:
        """The cell in a column; empty beyond the row's end."""
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def filled(self) -> list[Cell]:
        """The cells that are not empty."""
        return [cell for cell in self.cells if cell != ""]

    @property
    def first_filled(self) -> int:
        """The column of the first of them."""
        return next(j for j, cell in enumerate(self.cells) if cell != "")


def trim(cell: str) -> str:
    """The text without the blanks around it."""
    return cell.strip() if cell.isascii() else cell.strip().strip(_INVISIBLE).strip()


def text(cell: Cell) -> str:
    """The cell as text."""
    if isinstance(cell, str):
        return cell
    return cell.shown if isinstance(cell, Coded) else repr(cell).removesuffix(".0")


def is_number(cell: Cell) -> bool:
    """Whether a cell is a number under either decimal mark."""
    return not isinstance(cell, str) or bool(marks_allowing(cell))


def folded(cell: Cell) -> str:
    """The text without differences of case, spacing or Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", text(cell)).casefold().split())


def keyword(cell: Cell) -> str:
    """The cell as a keyword: ``Fixed_Costs`` and ``fixed-cost`` are both ``fixed cost``."""
    word = folded(text(cell).replace("_", " ").replace("-", " "))
    return _SPELLINGS.get(word, word)


def by_spelling(spellings: dict[str, str]) -> dict[str, str]:
    """The keyword for each spelling, from each keyword's other spellings with commas between them."""
    keywords = {}
    for word, others in spellings.items():
        keywords[word] = word
        if others:
            keywords.update(dict.fromkeys(others.split(", "), word))
    return keywords


def qualified(cell: Cell) -> tuple[str, str]:
    """The keyword and the name in a cell such as ``Weight: Students``."""
    word, _, name = text(cell).partition(":")
    return keyword(word), trim(name)


def protect(name: str, *, heading: bool = False) -> str:
    """A name as a cell: an apostrophe in front keeps it from being a formula or, as a heading, a keyword."""
    plain_keyword = not heading and name[:1].isalpha()
    return "'" + name if not plain_keyword and _needs_apostrophe(name) else name


def as_name(cell: Cell) -> str:
    """The name in a cell: the inverse of `protect`."""
    name = text(cell)
    return name[1:] if name.startswith("'") and _needs_apostrophe(name) else str(name)


def check_exact(name: str, *, escapes: bool) -> str:
    """`name`, if a table gives it back unchanged. A workbook has `escapes` for control characters."""
    unwritable = (_SURROGATE if escapes else UNWRITABLE).search(name)
    if name != trim(name) or not name or unwritable or len(name) > _LONGEST:
        raise ProblemError(
            f"a table cannot hold the name {reprlib.repr(name)}, which is empty, very long, or has blanks "
            "at an end or a control character; write a .json file"
        )
    return name


def printable(name: str) -> str:
    """`name` with what a table cannot hold spelt out, as ``\\x07``."""
    return UNWRITABLE.sub(lambda match: ascii(match[0])[1:-1], name)


def column_letters(column: int) -> str:
    """A column counted from 0, as a spreadsheet labels it: A, B, ..., AA."""
    return (column_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def _needs_apostrophe(name: str) -> bool:
    bare = name.lstrip("'")
    return folded(bare).startswith(tuple("=+-@[#")) or bare.startswith("\t") or keyword(bare) in _RESERVED

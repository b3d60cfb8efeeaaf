"""A report before it has a format: tables of text and numbers."""

import math
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

MISSING = "–"
DISPUTED = "‡"
"""Marks a count of proofs where a MIP solver's own claim differs from srhx's verdict."""


# Figures outside this range are written with an exponent.
_LEAST_PLAIN = 1e-6
_MOST_PLAIN = 1e15


class Number(NamedTuple):
    """A figure: exact for a spreadsheet or for sorting, and as it is shown. The `best` are set in bold."""

    value: float | None
    text: str
    best: bool = False


Cell = str | Number


class Column(NamedTuple):
    """Neighbours with the same `group` share a heading above their own."""

    name: str
    group: str = ""

    @property
    def heading(self) -> str:
        """The heading in one line."""
        return f"{self.group} {self.name}".strip()


@dataclass
class Table:
    """Rows come in `blocks`, such as one for each size. An `alarm` is about something wrong."""

    title: str
    columns: Sequence[Column]
    blocks: Sequence[Sequence[Sequence[Cell]]]
    notes: Sequence[str] = ()
    alarm: bool = False
    sortable: bool = False

    @property
    def rows(self) -> list[Sequence[Cell]]:
        """All the rows."""
        return [row for block in self.blocks for row in block]

    @property
    def numeric(self) -> list[bool]:
        """For each column, whether it holds figures."""
        rows = self.rows
        return [any(isinstance(row[k], Number) for row in rows) for k in range(len(self.columns))]


@dataclass
class Document:
    """A title, a few sentences and the tables."""

    title: str
    lead: list[str] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)


def text_of(cell: Cell) -> str:
    """A cell on one line, without characters that would steer a terminal or reorder a page."""
    text = cell.text if isinstance(cell, Number) else cell
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() or unicodedata.category(c) == "Zs" else " " for c in text)


def figure(value: float | None, digits: int = 3, mark: str = "") -> Number:
    """`value` to `digits` significant digits, or whole if it has more."""
    if value is None:
        return Number(None, MISSING)
    if not _LEAST_PLAIN <= abs(value) < _MOST_PLAIN:
        return Number(value, f"{value:.{digits}g}{mark}")
    # Rounding comes first, since 9.996 has one more digit before the point once it is 10.0.
    rounded = float(f"{value:.{digits}g}")
    decimals = digits - 1 - math.floor(math.log10(abs(rounded)))
    return Number(value, f"{value:,.{max(decimals, 0)}f}{mark}")


def whole(value: float | None, mark: str = "") -> Number:
    """A count, or a mean of counts."""
    return Number(value, MISSING if value is None else f"{value:,.0f}{mark}")


def amount(value: float | None, mark: str = "") -> Number:
    """A figure that may or may not be a count."""
    is_count = value is not None and abs(value) < _MOST_PLAIN and value % 1 == 0
    return whole(value, mark) if is_count else figure(value, 4, mark)


def percent(value: float | None, mark: str = "") -> Number:
    """A relative gap."""
    return Number(value, MISSING if value is None else f"{value:.2%}{mark}")


def share(count: int | None, total: int) -> Number:
    """Such as "3/5"."""
    return Number(count, MISSING if count is None or not total else f"{count}/{total}")


def span(spread: tuple[float, float] | None, shown: Callable[[float], Number] = figure) -> Number:
    """Such as "0.12 – 3.40". It sorts by its upper end."""
    if spread is None:
        return Number(None, MISSING)
    return Number(spread[1], " – ".join(dict.fromkeys(shown(end).text for end in spread)))

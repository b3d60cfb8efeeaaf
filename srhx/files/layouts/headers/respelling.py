"""Headers in other documented forms, spelt out as ``utility: NAME`` or ``attribute=level``."""

import re
from collections import Counter
from typing import NamedTuple

from srhx.files.cells import Cell, Row, is_number, keyword, text
from srhx.files.layouts.words.headings import GROUPS, ITEMS, KEYS, PAIRS, Heading, meaning, word_of
from srhx.files.table import is_note

_BESIDE_A_MATRIX = {
    *("demand", "share", "price coefficient", "size", "role", "price", "prices", "revenue", "unit cost"),
    *("fixed cost", "category", "capacity", "force", "optional", "today", "price today"),
}
"""The headings that keep their meaning among bare names."""
_CODED = re.compile(r"(A\d+)[BL](\d+)|(.+)_(\d+(?:\.\d+)?)", re.IGNORECASE | re.ASCII)
"""A level as survey software heads it: ``A1B2``, ``A1L2`` or ``fabric_2``."""
_MOST_BEFORE_THE_KEY = 2
"""A matrix's column of names may follow a number and a code. Further right, "Store" is a name like any."""


class Respelt(NamedTuple):
    """A header `row`, and the `bare` columns, whose own headings did not say what they hold."""

    row: Row
    bare: frozenset[int] = frozenset()


def as_matrix(row: Row, values: str) -> Respelt | None:
    """The row with each bare name made a heading for `values`, if it starts with a key or an empty corner."""
    filled = [j for j, cell in enumerate(row.cells) if cell != ""]
    key = _key_of_matrix(row, filled)
    if key is None:
        return None
    cells = list(row.cells)
    if not cells[key]:
        cells[key] = "customer" if values == "distance" else "segment"
    rows_may_be_groups = word_of(cells[key]) in (*GROUPS, "name")
    bare = set()
    for j in filled:
        weighs_the_row = rows_may_be_groups and meaning(text(cells[j])) == Heading("weight")
        if j != key and _is_bare(cells[j]) and not weighs_the_row:
            cells[j] = f"{values}: {text(cells[j])}"
            bare.add(j)
    return Respelt(Row(row.number, cells), frozenset(bare))


def _key_of_matrix(row: Row, filled: list[int]) -> int | None:
    """The column that names the rows of a matrix, given the header's `filled` columns."""
    if len(filled) < 2:
        return None
    for j in filled[: _MOST_BEFORE_THE_KEY + 1]:
        if word_of(row.cells[j]) in KEYS:
            return j
    has_empty_corner = filled[0] > 0
    if has_empty_corner:
        return filled[0] - 1
    return next((j for j in filled if keyword(row.cells[j]) == "respondent"), None)


def joined(upper: Row, lower: Row, values: str | None) -> Respelt | None:
    """Two rows as one header, if a heading such as Utility stands above a run of bare names.

    The run ends at the next heading of the upper row. `values` outranks what that heading says.
    """
    scales = _scales_above_names(upper, lower)
    if not scales:
        return None
    cells: list[Cell] = []
    bare = set()
    scale = None
    for j in range(max(len(upper.cells), len(lower.cells))):
        if upper.at(j) != "":
            scale = scales.get(j)
        if scale and _is_a_name(lower.at(j)):
            cells.append(f"{values or scale}: {lower.at(j)}")
            bare.add(j)
        else:
            cells.append(lower.at(j) or upper.at(j))
    return Respelt(Row(lower.number, cells), frozenset(bare)) if bare else None


def _scales_above_names(upper: Row, lower: Row) -> dict[int, str]:
    """The columns where a heading such as Utility starts a run; none unless the lower row is all words."""
    scales = {}
    for j, cell in enumerate(upper.cells):
        if not isinstance(cell, str):
            continue
        heading = meaning(cell)
        if heading.word in PAIRS and not heading.name:
            scales[j] = heading.word
    if not scales or any(lower.at(j) == "" for j in scales) or any(map(is_number, lower.cells)):
        return {}
    return scales


def decoded(row: Row, values: str | None) -> Respelt | None:
    """The row with headings such as ``A1B2`` or ``fabric_2`` as attribute=level, if two attributes have them.

    Where `values` says that headings are names, it takes a column for buying nothing to make them levels.
    """
    levels = _coded_levels(row)
    if not levels or not _may_head_levels(row, values):
        return None
    sizes = _levels_by_attribute(row, levels)
    attributes = [name for name, size in sizes.items() if size > 1 and keyword(name) not in PAIRS]
    if len(attributes) < 2:
        return None
    spelt = {j: f"{attribute}={level}" for j, (attribute, level) in levels.items() if sizes[attribute] > 1}
    cells = [spelt.get(j, cell) for j, cell in enumerate(row.cells)]
    return Respelt(Row(row.number, cells), frozenset(spelt))


def _coded_levels(row: Row) -> dict[int, tuple[str, str]]:
    """The attribute and the level of each column with a coded heading."""
    levels = {}
    for j, cell in enumerate(row.cells):
        if isinstance(cell, str) and (code := _CODED.fullmatch(cell)):
            levels[j] = (code[1] or code[3], code[2] or code[4])
    return levels


def _may_head_levels(row: Row, values: str | None) -> bool:
    words = set(map(word_of, row.cells))
    return words.isdisjoint(ITEMS) and (not values or "no purchase" in words)


def _levels_by_attribute(row: Row, coded: dict[int, tuple[str, str]]) -> Counter[str]:
    """How many columns each attribute has, whether `coded` or headed attribute=level."""
    sizes = Counter(attribute for attribute, _ in coded.values())
    sizes.update(text(cell).partition("=")[0] for cell in row.cells if "=" in text(cell))
    return sizes


def without_fit(row: Row) -> Row:
    """The header of a survey's export, with RLH, the fit of each respondent's estimates, as a note."""
    if "RLH" not in row.cells:
        return row
    return Row(row.number, ["# RLH" if cell == "RLH" else cell for cell in row.cells])


def _is_bare(cell: Cell) -> bool:
    return not is_note(cell) and word_of(cell) not in _BESIDE_A_MATRIX


def _is_a_name(cell: Cell) -> bool:
    """Whether a cell in the lower row of a header names an item or a group."""
    return bool(cell) and _is_bare(cell) and word_of(cell) not in (*KEYS, *PAIRS)

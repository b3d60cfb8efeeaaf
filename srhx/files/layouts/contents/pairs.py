"""Tables with a row for each item or group (wide), or for each pair of them (long)."""

import math

import numpy as np

from srhx.base.arrays import Floats, Ints
from srhx.base.limits import check_size
from srhx.files.cells import Row, folded
from srhx.files.layouts.contents.columns import Columns
from srhx.files.layouts.contents.members import Facts
from srhx.files.layouts.contents.vocabulary import PRICES, PRODUCTS
from srhx.files.layouts.words.headings import PAIRS, SLOPE, Heading
from srhx.files.table import Spot, Table
from srhx.files.wording import as_options, counted

ABSENT = {"weight": 0.0, "utility": -math.inf, "distance": math.inf}
"""The value of a pair that is never chosen."""


def read_wide(facts: Facts, columns: Columns, rows: list[Row], *, defining: bool) -> None:
    """A row for each item and a column for each group, or the other way round; or a side table."""
    table = columns.table
    down = facts.groups if columns.item is None else facts.items
    names = table.spots(rows, columns.keys[0])
    positions = down.positions(names, defining=defining, repeats=_has_a_row_for_each_price(columns))
    pairs = columns.under(*PAIRS) if defining else {}
    revenues = _revenues_by_segment(columns)
    for j, heading in columns.others.items():
        if j not in pairs and j not in revenues:
            down.describe(heading, positions, table.spots(rows, j))
    if not defining:
        return
    _read_matrix(facts, columns, names, np.array(positions, np.int64))
    if revenues:
        facts.pairs["revenue"] = table.matrix(rows, _in_order_of_segments(columns, revenues)).T


def _has_a_row_for_each_price(columns: Columns) -> bool:
    return (
        columns.vocabulary is PRICES
        and columns.item is not None
        and Heading("price") in columns.others.values()
    )


def _revenues_by_segment(columns: Columns) -> dict[int, Heading]:
    if columns.vocabulary is not PRODUCTS:
        return {}
    return {j: heading for j, heading in columns.under("revenue", "price").items() if heading.name}


def _in_order_of_segments(columns: Columns, revenues: dict[int, Heading]) -> list[int]:
    """The columns of `revenues`, if there is one for each segment and no other."""
    by_segment = {folded(heading.name): j for j, heading in revenues.items()}
    segments = [folded(heading.name) for heading in columns.under(*PAIRS).values()]
    if len(columns.under("revenue", "price")) > len(by_segment) or by_segment.keys() != set(segments):
        cause = "one column 'revenue', or a column 'revenue: SEGMENT' for each segment"
        raise columns.table.header_fault(f"a product table needs {cause}")
    return [by_segment[segment] for segment in segments]


def _read_matrix(facts: Facts, columns: Columns, names: list[Spot], positions: Ints) -> None:
    """Add the members that stand across a wide table, and the pairs. `names` and `positions` are by row."""
    table = columns.table
    rows_are_groups = columns.item is None
    down = facts.groups if rows_are_groups else facts.items
    across = facts.items if rows_are_groups else facts.groups
    pairs = columns.under(*PAIRS)
    for j, heading in pairs.items():
        across.add(Spot(table, table.header, j), heading.label or across.kind)
    check_size(len(facts.groups), len(facts.items), len(columns.under("capacity")))
    (scale,) = columns.scales
    by_row = _values(facts, table, [spot.row for spot in names], list(pairs), scale)
    values = _merged(by_row, positions, len(down), names)
    facts.pairs[scale] = values if rows_are_groups else values.T


def read_long(facts: Facts, columns: Columns, rows: list[Row], *, defining: bool) -> None:
    """A row for each pair of an item and a group."""
    long = _LongTable(facts, columns, rows, defining=defining)
    if defining:
        # With price ladders, a pair has a row for each price.
        if columns.vocabulary is not PRICES:
            long.check_no_pair_twice()
        long.check_no_pair_missing()
    for j, heading in columns.others.items():
        long.read_column(j, heading)


class _LongTable:
    """The rows of a long table, with the item and the group of each."""

    def __init__(self, facts: Facts, columns: Columns, rows: list[Row], *, defining: bool) -> None:
        self._facts = facts
        self._table = columns.table
        self._vocabulary = columns.vocabulary
        self._rows = rows
        self._defining = defining
        item_column, group_column = columns.keys
        self._item_names = self._table.spots(rows, item_column)
        group_names = self._table.spots(rows, group_column)
        self._items = facts.items.positions(self._item_names, defining=defining, repeats=True)
        self._groups = facts.groups.positions(group_names, defining=defining, repeats=True)
        self._shape = (len(facts.groups), len(facts.items))
        check_size(*self._shape)
        self._pairs = np.array(self._groups, np.int64) * len(facts.items) + np.array(self._items, np.int64)
        """Each row's place in the flattened matrix."""

    def check_no_pair_twice(self) -> None:
        repeated = np.flatnonzero(self._rows_by_pair() > 1)
        if len(repeated):
            pair = repeated[0]
            first, second = (self._item_names[k] for k in np.flatnonzero(self._pairs == pair)[:2])
            raise second.fault(
                f"a second row for {self._in_words(pair)}; the first is row {first.row.number}"
            )

    def check_no_pair_missing(self) -> None:
        missing = np.flatnonzero(self._rows_by_pair() == 0)
        if not len(missing):
            return
        lacking = counted(len(missing), "pair")
        if not self._facts.sparse:
            raise self._table.header_fault(
                f"there is no row for {self._in_words(missing[0])} ({lacking} in all). If a "
                f"{self._facts.items.kind} without a row is never chosen, add{as_options({'sparse': True})}"
            )
        self._facts.book.notes.read.append(f"{lacking} without a row, never chosen")

    def read_column(self, column: int, heading: Heading) -> None:
        """Take a column for a property of the pairs, of the items or of the groups."""
        facts = self._facts
        word = heading.word
        if word in PAIRS and self._defining:
            values = _values(facts, self._table, self._rows, [column], word)
            facts.pairs[word] = self._as_matrix(values, ABSENT[word])
            return
        spots = self._table.spots(self._rows, column)
        if self._is_price_by_pair(word, spots):
            facts.pairs["revenue"] = self._as_matrix(self._table.matrix(self._rows, [column]))
        elif word == SLOPE and _varies(self._groups, spots):
            facts.pairs[SLOPE] = self._as_matrix(self._table.matrix(self._rows, [column]))
        elif word != SLOPE and word in (*self._vocabulary.of_items, *PAIRS):
            facts.items.describe(heading, self._items, spots)
        else:
            facts.groups.describe(heading, self._groups, spots)

    def _is_price_by_pair(self, word: str, spots: list[Spot]) -> bool:
        return word in ("revenue", "price") and self._vocabulary is PRODUCTS and _varies(self._items, spots)

    def _as_matrix(self, values: Floats, absent: float = 0) -> Floats:
        size = math.prod(self._shape)
        return _merged(values, self._pairs, size, self._item_names, absent).reshape(self._shape)

    def _rows_by_pair(self) -> Ints:
        return np.bincount(self._pairs, minlength=math.prod(self._shape))

    def _in_words(self, pair: int) -> str:
        items = self._facts.items
        groups = self._facts.groups
        i, j = divmod(pair, len(items))
        return f"{groups.kind} {groups.names[i]!r} and {items.kind} {items.names[j]!r}"


def _varies(members: list[int], spots: list[Spot]) -> bool:
    """Whether these cells give one of their members two different numbers."""
    distinct = {(k, spot.cell): spot for k, spot in zip(members, spots, strict=True) if spot.cell != ""}
    numbers = {(k, spot.number()) for (k, _), spot in distinct.items()}
    described = {k for k, _ in distinct}
    return len(numbers) > len(described)


def _values(facts: Facts, table: Table, rows: list[Row], columns: list[int], scale: str) -> Floats:
    """Weights, utilities or distances, with a row for each of `rows`."""
    absent = ABSENT[scale]
    values = table.matrix(rows, columns, empty=absent if facts.sparse else None, infinity=absent)
    if scale != "utility" and (values < 0).any():
        k, j = np.argwhere(values < 0)[0]
        hint = "; head the columns 'utility: NAME' if they hold logarithms" if scale == "weight" else ""
        raise table.fault(rows[k], columns[j], f"{values[k, j]:g} is negative{hint}")
    return values


def _merged(values: Floats, owners: Ints, size: int, names: list[Spot], absent: float = 0) -> Floats:
    """One row of `values` for each of `size` owners. Rows with the same owner must agree."""
    merged = np.full((size, values.shape[1]), absent, np.float64)
    merged[owners[::-1]] = values[::-1]  # The last assignment stays, and that is the first row's.
    differing = np.flatnonzero((merged[owners] != values).any(axis=1))
    if len(differing):
        cause = "an earlier row gives this product other utilities; state them without the price"
        raise names[differing[0]].fault(cause)
    return merged

"""Reading a table of part-worths: its columns of levels, its respondents, and its other columns."""

import re
from collections import Counter
from collections.abc import Mapping

import numpy as np

from srhx.base.arrays import Floats, as_list
from srhx.base.labelled import Axis, labels_of, unlabelled
from srhx.errors import ProblemError, unknown
from srhx.models.inputs import has_names
from srhx.models.profiles import Attributes

_NAMES = re.compile(r"(resp(ondent)?|customer|segment)?[ _]?(id|name)?", re.IGNORECASE)
"""The headings that tell by themselves that their column holds the respondents' names."""
_COEFFICIENT = "=coefficient"
"""A bare column of the price is read as the only level of an attribute, with this after its heading."""
_LARGEST_WORTH = 1e290
"""Sums of part-worths up to this size do not overflow."""


class Columns:
    """The unchecked columns of a table of part-worths, by heading.

    `none` is the heading of the utility of buying nothing, as the table spells it, if there is one.
    """

    def __init__(self, table: object, none: str | None) -> None:
        self.by_heading = _columns(table)
        self.none = _none_column(self.by_heading, none)

    def take(self, given: object, place: str) -> object:
        """An argument as it is, or the column that it names, which leaves the table."""
        if not isinstance(given, str):
            return given
        if given not in self.by_heading:
            raise ProblemError(f"{place}: {unknown('column', given, self.by_heading)}")
        return self.by_heading.pop(given)


class PartWorths:
    """The checked part-worths in the `columns`, each times the `exponent`.

    Attributes
    ----------
    attributes
        Those that the headings name.
    respondents
        They are named by `names`, else by the table's column of names, else by the labels of its rows or of
        the `shares`.
    worths
        For each attribute, a row for each respondent and a column for each level.
    no_purchase
        Each respondent's utility of buying nothing; None if everybody buys.
    has_coefficient
        Whether the attribute `price` has one column, which holds price coefficients.
    """

    def __init__(
        self, columns: Columns, price: str | None, names: object, shares: object, exponent: float
    ) -> None:
        coefficient = _coefficient_column(columns.by_heading, price)
        self.has_coefficient = coefficient is not None
        self._columns = {
            heading + _COEFFICIENT if heading == coefficient else heading: column
            for heading, column in columns.by_heading.items()
        }
        self._exponent = exponent
        headings = [heading for heading in self._columns if heading != columns.none]
        self.attributes = Attributes(filter(_is_level, headings))
        naming = _column_of_names([heading for heading in headings if not _is_level(heading)])
        if names is None and naming is not None:
            names = self._columns[naming]
        self.respondents = self._respondents(names, shares)
        self.worths = [np.column_stack(list(map(self._worths_in, own))) for own in self.attributes.headings]
        self.no_purchase = None if columns.none is None else self._worths_in(columns.none)

    def _respondents(self, names: object, shares: object) -> Axis:
        first = next(column for heading, column in self._columns.items() if _is_level(heading))
        count = len(labels_of(first) or as_list(unlabelled(first), "each column of part_worths", "numbers"))
        if not count:
            raise ProblemError("part_worths has no respondents")
        if isinstance(names, dict):  # A column of names among columns that are keyed by row.
            rows = Axis("row", count, None, names)
            for heading, column in self._columns.items():
                self._columns[heading] = rows.entries(column, f"column {heading!r}")
            names = list(names.values())
        return Axis("respondent", count, names, first, shares)

    def _worths_in(self, heading: str) -> Floats:
        place = f"part_worths, column {heading.removesuffix(_COEFFICIENT)!r}"
        worths = self.respondents.vector(self._columns[heading], place)
        if float(np.abs(worths).max()) * self._exponent > _LARGEST_WORTH:
            raise ProblemError(
                f"{place}: times the exponent {self._exponent:g}, a part-worth is too large for a float"
            )
        return worths * self._exponent


def _is_level(heading: str) -> bool:
    """Whether a heading reads attribute=level."""
    return "=" in heading


def _columns(table: object) -> dict[str, object]:
    """The table's columns by heading, from a DataFrame, a dict of columns, or a list or dict of rows."""
    entries = _entries(table)
    if not entries or any(map(_is_level, entries)):
        return entries
    headings = labels_of(next(iter(entries.values())))
    if not headings or not any(map(_is_level, headings)):
        return entries
    # The levels are named inside each entry, so the entries are rows.
    axis = Axis("column", len(headings), headings)
    return _transposed(entries, axis)


def _transposed(rows: Mapping[str, object], columns: Axis) -> dict[str, object]:
    cells = {name: columns.entries(row, f"part_worths, row {name!r},") for name, row in rows.items()}
    return {heading: {name: row[k] for name, row in cells.items()} for k, heading in enumerate(columns.names)}


def _entries(table: object) -> dict[str, object]:
    """The table's columns or rows, whichever it holds, by their names."""
    if not has_names(table):
        rows = as_list(table, "part_worths", "rows, or a DataFrame (srhx.read opens files)")
        if not all(map(has_names, rows)):
            raise ProblemError("part_worths needs headings: give a DataFrame or {heading: column}")
        return {f"respondent {k}": row for k, row in enumerate(rows, 1)}
    pairs = [(str(heading), column) for heading, column in table.items()]
    for heading, count in Counter(heading for heading, _ in pairs).items():
        if count > 1:
            raise ProblemError(f"part_worths has {count} columns headed {heading!r}")
    return dict(pairs)


def _none_column(columns: Mapping[str, object], none: str | None) -> str | None:
    if none is None or none in columns:
        return none
    for heading in columns:
        if heading.strip().casefold() == str(none).casefold():
            return heading
    raise ProblemError(
        f"part_worths has no column {none!r} with the utility of buying nothing; name that column with "
        "none=, or give none=None if everybody buys"
    )


def _coefficient_column(columns: Mapping[str, object], price: str | None) -> str | None:
    """The heading that is the bare name of the price, if there is one."""
    if price is None:
        return None
    wanted = str(price).casefold()
    of_price = [heading for heading in columns if heading.partition("=")[0].strip().casefold() == wanted]
    bare = next((heading for heading in of_price if not _is_level(heading)), None)
    if bare is not None and len(of_price) > 1:
        raise ProblemError(
            f"part_worths has both a coefficient, {bare!r}, and other columns for the price; keep one kind"
        )
    return bare


def _column_of_names(others: list[str]) -> str | None:
    """Of the headings that are no levels, that of the respondents' names. Any further one is refused."""
    naming = next((heading for heading in others if _NAMES.fullmatch(heading.strip())), None)
    if unread := [heading for heading in others if heading != naming]:
        raise ProblemError(
            f"part_worths: the columns {unread} are neither attribute=level nor the none column; leave them "
            "out, or name one in respondents= (names) or shares= (weights)"
        )
    return naming

"""The units in headings and cells. Amounts that meet in one formula must have the same."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations

from srhx.base import numerals
from srhx.errors import ProblemError
from srhx.files.cells import folded, text
from srhx.files.layouts.words.headings import AREAS, LENGTHS, MONEY, meaning
from srhx.files.table import Spot

_QUANTITIES = dict.fromkeys(MONEY, "money") | {
    "x": "length",
    "y": "length",
    "distance": "length",
    "size": "area",
}
_SPELLINGS = {"length": LENGTHS, "area": AREAS}
_NEVER_NEGATIVE = ("price", "prices", "price today", "unit cost")
_BARE_DASH = re.compile(r"\D*\d+ ?[-–]")
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")


class Units:
    """For each quantity, the first cell that states each unit. Money without one has the unit ""."""

    def __init__(self) -> None:
        self._stated: dict[str, dict[str, Spot]] = {quantity: {} for quantity in _QUANTITIES.values()}

    def add(self, word: str, heading: Spot, cells: Iterable[Spot]) -> None:
        """Take in a column or a row under this word."""
        quantity = _QUANTITIES.get(word)
        if quantity is None:
            return
        unit = _unit_in(text(heading.cell), quantity)
        if unit:
            self._stated[quantity].setdefault(unit, heading)
        if quantity == "money":
            self._add_amounts(word, [spot for spot in cells if spot.cell != ""], unit)

    def check(self) -> None:
        """Refuse two units for one quantity."""
        money = self._stated["money"]
        for first, second in combinations(money, 2):
            if not _same_money(first, second):
                raise _disagreement(money[first], money[second], "currency")
        for quantity in _SPELLINGS:
            spots = list(self._stated[quantity].values())
            if len(spots) > 1:
                raise _disagreement(spots[0], spots[1], f"unit of {quantity}")

    @property
    def length(self) -> str:
        """The unit of coordinates or distances, such as "km"; empty if no heading states it."""
        return next(iter(self._stated["length"]), "")

    def _add_amounts(self, word: str, amounts: list[Spot], unit_of_heading: str) -> None:
        for spot in amounts:
            for unit in _units_of(spot):
                self._stated["money"].setdefault(unit or unit_of_heading, spot)
        if word in _NEVER_NEGATIVE:
            _check_dashes(amounts)
        if word != "prices":
            _check_thousands(amounts)


def _unit_in(heading: str, quantity: str) -> str:
    """The unit in a heading's brackets or among its own words. A name, as in ``distance: M``, is no unit."""
    if heading.startswith("[") and heading.endswith("]"):
        heading = heading[1:-1]
    own_words = "" if meaning(heading).lacks_colon else heading.partition(":")[0]
    searched = folded(" ".join([own_words, *_BRACKETS.findall(heading)]))
    for word in re.split(r"[\s/_()\[\]-]+", searched):
        if quantity == "money" and re.fullmatch(numerals.CURRENCY, word):
            return word
        if word in _SPELLINGS.get(quantity, ()):
            return _SPELLINGS[quantity][word]
    return ""


def _units_of(spot: Spot) -> Iterator[str]:
    """The unit of each amount in a cell, which may hold a list."""
    cell = spot.cell
    if not isinstance(cell, str) or not cell.strip("0123456789.,;-+ "):
        yield ""
        return
    entries = [cell] if numerals.marks_allowing(cell) else numerals.split(cell)
    for entry in entries:
        amounts = [entry] if numerals.marks_allowing(entry) else entry.split()
        yield from map(numerals.unit_of, amounts)


def _same_money(first: str, second: str) -> bool:
    """An amount without a unit is in the others' currency, but need not be in their cents or percent."""
    if first and second:
        return numerals.one_currency([first, second])
    return not numerals.is_cents(first or second) and "%" not in (first, second)


def _check_dashes(spots: Sequence[Spot]) -> None:
    """Refuse ``5-``, which accounts write for minus five and price lists for five."""
    for spot in spots:
        if isinstance(spot.cell, str) and _BARE_DASH.fullmatch(spot.cell):
            raise spot.fault(f"{spot.cell!r} may be a whole amount or a negative one; write it plainly")


def _check_thousands(spots: Sequence[Spot]) -> None:
    """Refuse ``1.299`` among amounts such as ``999``, although the table has decimal points."""
    typed = [spot for spot in spots if isinstance(spot.cell, str)]
    with_a_point = [spot for spot in typed if "." in text(spot.cell)]
    if not with_a_point:
        return
    table = spots[0].table
    if table.mark != "." or table.mark_is_given:
        return
    if numerals.point_sets_off_thousands([text(spot.cell) for spot in typed]):
        doubtful = with_a_point[0]
        raise doubtful.fault(
            f"{doubtful.cell!r} looks like thousands, but the table has decimal points; write it without the "
            "point, or set the option decimal to point if it is a decimal"
        )


def _disagreement(first: Spot, second: Spot, what: str) -> ProblemError:
    where = f"{first.table.sheet.place}row {first.row.number}"
    return second.fault(
        f"{text(second.cell)!r} is not in the same {what} as {text(first.cell)!r} in {where}; convert the "
        "numbers, and state one unit for all"
    )

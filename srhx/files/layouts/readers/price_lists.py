"""Cells that list several prices."""

from srhx.base import numerals
from srhx.errors import ProblemError
from srhx.files.layouts.words.headings import word_of
from srhx.files.table import Spot


def prices_in(spot: Spot) -> list[float]:
    """The prices in a cell such as ``2; 2.5; 3``. Under the heading price, one number is never a list."""
    cell = spot.cell
    if not isinstance(cell, str):
        return [spot.number()]
    is_a_number = numerals.parse(cell, spot.table.mark) is not None
    if is_a_number and word_of(spot.heading) == "price":
        return [spot.number()]
    entries = _entries(spot, cell, is_a_number)
    try:
        prices = spot.table.prices(entries)
    except ProblemError as error:
        raise spot.fault(str(error)) from None
    if all(numerals.is_cents(numerals.unit_of(entry)) for entry in entries):
        return [numerals.tidy(price / 100) for price in prices]
    return prices


def _entries(spot: Spot, cell: str, is_a_number: bool) -> list[str]:
    """The texts of the prices. Blanks and commas separate them only where they cannot be part of a number."""
    pieces = numerals.split(cell)
    if pieces == [cell]:
        table = spot.table
        pieces = _at_blanks_or_commas(cell, table.mark)
        may_be_one = is_a_number or (not table.settled and numerals.marks_allowing(cell))
        if len(pieces) > 1 and may_be_one:
            raise spot.fault(
                f"{cell!r} may be one price or several; put ; between prices, or after the only one"
            )
    return [piece.strip() for piece in pieces if piece.strip()]


def _at_blanks_or_commas(cell: str, decimal_mark: str) -> list[str]:
    words = cell.split()
    if len(words) != 1 and all(map(numerals.marks_allowing, words)):
        return words
    if decimal_mark == "." or cell.count(",") > 1:
        return cell.split(",")
    return [cell]

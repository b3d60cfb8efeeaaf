"""The levels of the price in a table of part-worths: their amounts, codes and unit."""

import re
from collections.abc import Iterable
from contextlib import suppress
from itertools import pairwise

from srhx.base import numerals
from srhx.errors import ProblemError
from srhx.files.cells import text
from srhx.files.layouts.readers.price_lists import prices_in
from srhx.files.layouts.words.units import Units
from srhx.files.table import Spot, Table

_SEPARATOR_IN_A_NUMBER = re.compile(r"\d[, ']\d")
_THOUSANDS_OR_DECIMALS = re.compile(r"(?<![\d.,])[1-9]\d{0,2}[.,]\d{3}(?![\d.,])")
_HIGHEST_FIRST_CODE = 2
"""Codes start at 0 or 1, or at 2 where the first level is the reference."""


class PriceLevels:
    """The `levels` of the price as the headings of a `table` write them, by column."""

    def __init__(self, table: Table, levels: dict[int, str]) -> None:
        self._table = table
        self._levels = levels

    def for_the_model(self) -> dict[int, str]:
        """The levels as written, or as plain numbers where the model would read another amount."""
        written = list(self._levels.values())
        if not all(map(numerals.marks_allowing, written)):
            return self._levels
        try:
            prices = self._table.prices(written)
        except ProblemError as error:
            raise self._table.header_fault(str(error)) from None
        plain = dict(zip(self._levels, map(text, prices), strict=True))
        least_changed = {
            j: plain[j] if _SEPARATOR_IN_A_NUMBER.search(level) else level
            for j, level in self._levels.items()
        }
        with suppress(ProblemError):
            if numerals.prices(list(least_changed.values())) == prices:
                return least_changed
        return plain

    def are_codes(self) -> bool:
        """Whether coded headings count the prices, as price_1 and price_2 do, and do not state them."""
        numbers = sorted(float(level) for j, level in self._levels.items() if j in self._table.bare)
        if not numbers or numbers[0] > _HIGHEST_FIRST_CODE:
            return False
        return all(high - low == 1 for low, high in pairwise(numbers))

    def check_marks(self, profiles: Iterable[object]) -> None:
        """Refuse a price such as 1.299 in these profiles, if the table has decimal commas.

        The model would read it with a decimal point. Beside a coefficient, no tested levels show the mistake.
        """
        if self._table.mark != ",":
            return
        for profile in profiles:
            if doubtful := _THOUSANDS_OR_DECIMALS.search(str(profile)):
                raise ProblemError(
                    f"{doubtful[0]!r} in the profile {profile!r} may hold thousands or decimals; write "
                    "thousands without a separator, or add a fourth decimal"
                )

    def costs_in_their_unit(self, costs: dict[str, Spot]) -> dict[str, float]:
        """The costs as the model takes them, if they are in the prices' currency."""
        factor = self._factor(costs.values())
        return {level: factor * spot.number() for level, spot in costs.items()}

    def prices_in_their_unit(self, cells: list[Spot]) -> list[float]:
        """The same for the prices to choose from, in cells that may each hold a list."""
        if not cells:
            return []
        factor = self._factor(cells)
        return [numerals.tidy(factor * price) for spot in cells for price in prices_in(spot)]

    def _factor(self, amounts: Iterable[Spot]) -> int:
        """What turns these amounts into the unit of the levels. Another currency is refused."""
        header = self._table.header
        levels = [Spot(self._table, header, j).holding(level) for j, level in self._levels.items()]
        units = Units()
        for spot in (*levels, *amounts):
            units.add("prices", spot.holding(""), [spot])
        units.check()
        # The model leaves prices in cents if all of them are.
        in_cents = [numerals.is_cents(numerals.unit_of(level)) for level in self._levels.values()]
        return 100 if in_cents and all(in_cents) else 1

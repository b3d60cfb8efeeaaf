"""Numbers as a reader wants them: about four digits, and the same decimals all down a column."""

import math
import statistics
from collections.abc import Iterable

from srhx.files.answer_tables.sheet import Kind, Value

_DIGITS = 4
_LEAST_DIGITS = 2
"""A typical value of a column keeps this many digits, however large the others are."""
_MOST_EXTRA_DECIMALS = 3
_EXACT_DIGITS = 6
_PLAIN_RANGE = (1e-5, 1e15)
"""Outside this range, sizes are written with an exponent."""


def shown(value: float | None, kind: Kind = "number", decimals: int | None = None) -> str:
    """A number with so many decimals, or else with those that suit it alone."""
    if value is None:
        return ""
    if not math.isfinite(value):
        return "no limit" if value == math.inf else "–"
    if decimals is None:
        decimals = decimals_for([value], kind)
    if kind.startswith("percent"):
        return f"{_signed(100 * value, kind, decimals)}%"
    return _signed(value, kind, decimals)


def _signed(value: float, kind: Kind, decimals: int) -> str:
    """A gain has a plus sign. What is rounded to 0 has no sign."""
    digits = _digits(abs(value), decimals)
    if not digits.strip("0."):
        return digits
    if value < 0:
        return f"−{digits}"
    return f"+{digits}" if kind.endswith("gain") else digits


def _digits(size: float, decimals: int) -> str:
    smallest, largest = _PLAIN_RANGE
    if size < largest and decimals <= _decimals(smallest, _DIGITS):
        return f"{size:,.{decimals}f}"
    return f"{size:.3e}" if size else "0"


def decimals_for(values: Iterable[Value], kind: Kind) -> int:
    """The decimals with which to show all these values."""
    sizes = [abs(v) for v in values if isinstance(v, int | float) and v and math.isfinite(v)]
    if kind.startswith("percent"):
        return _for_percentages(sizes)
    if not sizes:
        return 0
    if kind in ("count", "price"):
        return _for_stated(sizes, kind)
    usual = _decimals(max(sizes), _DIGITS)
    typical = _decimals(statistics.median_low(sizes), _LEAST_DIGITS)
    return min(max(usual, typical), usual + _MOST_EXTRA_DECIMALS)


def _for_percentages(sizes: list[float]) -> int:
    needed = _decimals(100 * statistics.median(sizes), _LEAST_DIGITS) if sizes else 0
    return min(max(1, needed), _MOST_EXTRA_DECIMALS)


def _for_stated(sizes: list[float], kind: Kind) -> int:
    """Counts and prices keep their decimals. A price is 2.50, never 2.5."""
    stated = max(map(_exact_decimals, sizes))
    decimals = min(stated, _decimals(statistics.median(sizes), _EXACT_DIGITS))
    return 2 if kind == "price" and decimals == 1 else decimals


def _decimals(size: float, digits: int) -> int:
    """The decimals that give a positive number so many digits."""
    return max(0, digits - 1 - math.floor(math.log10(size)))


def _exact_decimals(size: float) -> int:
    """The decimals that a stated number has. One that was computed gets those of a rounded number."""
    for decimals in range(_decimals(size, _EXACT_DIGITS) + 1):
        if math.isclose(round(size, decimals), size, rel_tol=1e-12):
            return decimals
    return _decimals(size, _DIGITS)


def round_step(span: float, steps: int) -> float:
    """1, 2 or 5 times a power of ten, of which at most `steps` cover `span`."""
    power = 10.0 ** math.floor(math.log10(span / steps))
    return next(factor * power for factor in (1, 2, 5, 10) if factor * power * steps >= span * (1 - 1e-9))

"""The numbers in a model's formulas, and arithmetic on them that does not round.

A float of up to 12 digits is the decimal that it prints as, so 0.1 is a tenth. A longer one, such as 1 / 3 or
0.1 + 0.2, is what rounding left of some other number. It is a `Rounded`, which tracks how far off it is.
"""

import decimal
import math
import numbers
from collections.abc import Iterable
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import TypeAlias

from srhx.base.arrays import as_number

WRITTEN_DIGITS = 12
"""Fewer than one computed float in a thousand is this short by chance."""
WHOLE_FLOATS = 2**53
"""Below this, floats hold every whole number."""
TOLERATED = 3e-13
"""Within this share of its size a rounded number counts as 0. That covers a constraint's own allowance."""

_LONGEST_DENOMINATOR = 4096
"""In bits. A sum of many fractions is cut to `_TRIMMED` beyond it, or its cost would grow with each term."""
_TRIMMED = decimal.Context(prec=60, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX)
_TRIMMED_SIZE = 1e-45
"""The size, as a share of a trimmed number, whose tolerance covers the digits cut off."""

Exact: TypeAlias = int | Fraction


@dataclass(frozen=True, slots=True)
class Rounded:
    """A number made from rounded floats. `value` is exact, given those floats as they are.

    If each of them is off by a small share of itself, `value` is off by at most that share of `size`.
    """

    value: Exact
    size: float = field(compare=False)

    def __add__(self, other: "Number") -> "Rounded":
        return Rounded(self.value + face(other), self.size + size_of(other))

    def __mul__(self, other: "Number") -> "Number":
        if not isinstance(other, Rounded):
            return Rounded(self.value * other, self.size * magnitude(other)) if other else 0
        size = self.size * magnitude(other) + other.size * (magnitude(self) + TOLERATED * self.size)
        return Rounded(self.value * other.value, size)

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> "Rounded":
        return Rounded(-self.value, self.size)

    def __bool__(self) -> bool:
        return bool(self.value)


Number: TypeAlias = Exact | Rounded


def constant(given: object, place: str = "each constant in a formula") -> Number:
    """The number that a user means. Whole numbers, fractions and decimals are taken as they are."""
    if type(given) is int and abs(given) < WHOLE_FLOATS:
        return given
    nearest = as_number(given, place)
    if isinstance(given, numbers.Rational):
        return _simplest(Fraction(int(given.numerator), int(given.denominator)))
    # A decimal too small for a float may have an exponent of millions, which no fraction can spell out.
    if isinstance(given, Decimal) and nearest:
        return _simplest(Fraction(given))
    return _of_float(nearest)


@lru_cache(maxsize=4096)
def _of_float(given: float) -> Number:
    if given.is_integer() and abs(given) < WHOLE_FLOATS:
        return int(given)
    short = f"{given:.{WRITTEN_DIGITS}g}"
    if float(short) == given:
        return _simplest(Fraction(Decimal(short)))
    return Rounded(Fraction(given), abs(given))


def _simplest(fraction: Fraction) -> Exact:
    return fraction.numerator if fraction.denominator == 1 else fraction


def face(number: Number) -> Exact:
    """The number at face value."""
    return number.value if isinstance(number, Rounded) else number


def size_of(number: Number) -> float:
    """The size of the rounded floats in a number; 0 if it is exact."""
    return number.size if isinstance(number, Rounded) else 0.0


def nearest_float(number: Number) -> float:
    """The nearest float, which is infinite for a number that is too large."""
    value = face(number)
    try:
        return float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


def magnitude(number: Number) -> float:
    """The number without its sign, as a float."""
    return abs(nearest_float(number))


def sign_of(number: Number, tolerated: float = TOLERATED) -> int:
    """1, -1 or 0. A rounded number within this share of its size counts as 0."""
    value = face(number)
    if not value or (isinstance(number, Rounded) and magnitude(value) <= tolerated * number.size):
        return 0
    return 1 if value > 0 else -1


def plus(left: Number, right: Number) -> Number:
    """Their sum."""
    if type(right) is int and not right:
        return left
    result = left + right
    value = face(result)
    if value.denominator.bit_length() <= _LONGEST_DENOMINATOR:
        return result
    trimmed = Fraction(_TRIMMED.divide(value.numerator, value.denominator))
    return Rounded(trimmed, size_of(result) + _TRIMMED_SIZE * magnitude(value))


def reciprocal(number: Number) -> Number:
    """1 over a number that is not 0."""
    inverse = 1 / Fraction(face(number))
    if not isinstance(number, Rounded):
        return _simplest(inverse)
    return Rounded(inverse, number.size * magnitude(inverse) * magnitude(inverse))


def common_step(values: Iterable[Number]) -> Exact:
    """The largest number of which all are whole multiples.

    It is 0 if one of them is rounded, or if they are so unlike that floats could not count the steps.
    """
    numerators = set()
    denominators = set()
    for value in values:
        if isinstance(value, Rounded):
            return 0
        numerators.add(value.numerator)
        denominators.add(value.denominator)
    scale = 1
    finest = WHOLE_FLOATS * min(denominators, default=1)
    for denominator in denominators:
        scale = math.lcm(scale, denominator)
        if scale > finest:
            return 0
    return _simplest(Fraction(math.gcd(*numerators), scale))

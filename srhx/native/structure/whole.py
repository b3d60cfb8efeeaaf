"""Rows that are whole numbers times a unit, and what only whole numbers rule out."""

import math
from fractions import Fraction

import numpy as np

from srhx.base.arrays import Floats

_LARGEST = 2.0**40
"""Thousands of whole numbers below this add up without rounding."""
_LARGEST_DENOMINATOR = 100_000
"""It allows for decimals with five places. With a much larger one, any number would pass for a fraction."""
_NEARLY_WHOLE = 1e-14
"""A multiple may miss a whole number by this share: the rounding of a few operations."""
_MOST_MULTIPLE = 1e9
"""Beyond this, being nearly whole says too little."""
_LEAST_UNIT = 1e-290
"""Near the subnormal floats, a unit would lose digits."""
_MOST_SUMS = 1e8
"""The limit on a row's entries times the span of its sums, for listing all the sums."""
_MOST_ELIMINATED = 3e7
"""The limit on the operations of an elimination, which keeps it to some hundredths of a second."""
_PRIMES = (2, 3, 5, 7)


def whole_form(values: Floats) -> tuple[Floats, float] | None:
    """Whole numbers without a common factor and a positive unit, whose products are about `values`."""
    sizes = np.abs(values[values != 0])
    if not len(sizes) or not sizes.max() / _LARGEST < sizes.min():
        return None
    if sizes.max() < _LARGEST and not (sizes % 1).any():
        unit = float(np.gcd.reduce(sizes.astype(np.int64)))
        return values / unit, unit
    multiples = sizes / sizes.min()
    parts = 1
    while len(fractions := multiples[np.abs(multiples - np.rint(multiples)) > _NEARLY_WHOLE * multiples]):
        factor = Fraction(fractions[0]).limit_denominator(_LARGEST_DENOMINATOR).denominator
        multiples = multiples * factor
        parts *= factor
        if factor == 1 or multiples.max() > _MOST_MULTIPLE:
            return None
    unit = sizes.min() / parts
    return (np.rint(values / unit), unit) if unit > _LEAST_UNIT else None


def reachable(row: Floats, lower: float, upper: float) -> tuple[float, float]:
    """A range of whole numbers, narrowed to sums that some choice of the row's entries has."""
    sizes = np.abs(row[row != 0])
    least = np.minimum(row, 0).sum()
    if lower > upper or len(sizes) * sizes.sum() > _MOST_SUMS:
        return lower, upper
    # Bit k says whether some choice adds up to `least + k`.
    sums = 1
    for size in sizes.astype(int).tolist():
        sums |= sums << size
    range_mask = (2 << int(upper - lower)) - 1
    within = (sums >> int(lower - least)) & range_mask
    if not within:
        return math.inf, 0
    lowest_bit = within & -within
    return lower + lowest_bit.bit_length() - 1, lower + within.bit_length() - 1


def contradict(equations: Floats) -> bool:
    """Whether equations of whole numbers, the right side last, have no solution modulo a small prime."""
    count = len(equations)
    if count < 2 or count * equations.size > _MOST_ELIMINATED:
        return False
    for prime in _PRIMES:
        left = (equations % prime).astype(np.int8)
        for r, row in enumerate(left):
            j = int((row != 0).argmax())
            if row[j] == 0:
                continue
            if j == len(row) - 1:
                return True
            later = r + 1 + np.flatnonzero(left[r + 1 :, j])
            left[later] = (row[j] * left[later] - left[later, j, None] * row) % prime
    return False

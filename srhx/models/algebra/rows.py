"""Exact sums over the bits as rows of floats. This is the only place where a translation rounds.

A row of floats never cuts off a point that its exact sum allows. Where floats can, they allow no other.
"""

import math
import sys
from array import array
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from srhx.base.constraints import ConstraintTable
from srhx.base.deadline import check_time
from srhx.base.feasibility import ROUNDING
from srhx.base.matrices import Stored, from_parts
from srhx.errors import ProblemError
from srhx.models.algebra.bits import Bits
from srhx.models.algebra.constants import (
    TOLERATED,
    Exact,
    Number,
    Rounded,
    common_step,
    face,
    magnitude,
    nearest_float,
    plus,
    reciprocal,
    size_of,
)
from srhx.models.algebra.polynomials import Monomial, Polynomial, negated, scaled, terms_of, total

FloatSum = dict[Monomial, float]

_TOLD_APART = 0.25 / ROUNDING
"""In a row of up to this many steps, the allowance for rounding is less than a quarter of a step."""
_HELD_EXACTLY = 2**51
"""A row of whole numbers that add up to less than this gets no allowance."""
_UNCERTAIN = ROUNDING / 10
"""A rounded constant may be off by this share of itself, some fifty roundings, and its rule still holds."""
_BIG = 1e6
"""A coefficient this many times what its row needs would take six digits from the other terms."""
_SMALL_MATRIX = 1 << 16
"""Up to this many cells a matrix is dense, which spares a small model the import of SciPy."""
_DENSE_SHARE = 0.25
"""From this share of nonzeros on, a dense matrix takes little more memory, and is faster."""


class Row(NamedTuple):
    """``sum <= 0``, or ``sum == 0``, over the bits. `rule` is None where the row only serves the coding."""

    name: str
    rule: str | None
    sum: FloatSum
    equal: bool = False


def rows_for(name: str, rule: str | None, exact: Polynomial, *, equal: bool = False) -> list[Row]:
    """The one or two rows for ``exact <= 0``, or for ``exact == 0``."""
    place = "a tie between the model's variables" if rule is None else f"rule {rule!r}"
    held = _held(exact)
    if held is None and equal and not any(map(_has_cancelled, exact.values())):
        held = exact
    if held is not None:
        return [Row(name, rule, floats_of(held, place), equal)]
    rows = []
    for side in [exact, negated(exact)] if equal else [exact]:
        smaller = _without_big_terms(side)
        rows.append(Row(name, rule, floats_of(_held(smaller) or _loosened(smaller), place)))
    return rows


def _held(exact: Polynomial) -> Polynomial | None:
    """A multiple of the sum that keeps its sign at every point once it is rounded; None if none does."""
    step = common_step(exact.values())
    if not step:
        return None
    values = [face(coefficient) for coefficient in exact.values()]
    size = sum([value if value > 0 else -value for value in values])
    in_range = magnitude(step) >= sys.float_info.min and magnitude(size) < math.inf
    if in_range and size < int(_TOLD_APART) * step:
        return exact
    return scaled(exact, reciprocal(step)) if size < _HELD_EXACTLY * step else None


def _has_cancelled(coefficient: Number) -> bool:
    """Whether the rounded constants in it may be off by more than a row's own allowance covers."""
    if not isinstance(coefficient, Rounded):
        return False
    return _UNCERTAIN * coefficient.size > ROUNDING * magnitude(coefficient)


def _loosened(exact: Polynomial) -> Polynomial:
    """The sum, less what the rounded constants may be off by where they cancel."""
    allowances: Polynomial = {
        monomial: -_finite(_UNCERTAIN * size_of(c)) for monomial, c in exact.items() if _has_cancelled(c)
    }
    return total([exact, allowances]) if allowances else exact


def _without_big_terms(exact: Polynomial) -> Polynomial:
    """A sum that is at most 0 at the same points, with each big M cut down to what switches the row off."""
    terms = {monomial: nearest_float(c) for monomial, c in exact.items() if monomial}
    if not _may_have_big_terms(terms, nearest_float(exact.get((), 0))):
        return exact
    highest = _highest_value(exact)
    if highest <= 0:
        return exact
    big = _BIG * nearest_float(highest)
    smaller = dict(exact)
    for monomial, coefficient in terms.items():
        if coefficient > big:
            # The constant takes up the difference, so the sum stays the same where this term is chosen.
            smaller[monomial] = highest
            smaller[()] = plus(smaller.get((), 0), exact[monomial] + -highest)
        elif coefficient < -big:
            smaller[monomial] = -highest
    return smaller


def _may_have_big_terms(terms: FloatSum, constant: float) -> bool:
    """A quick test in floats, which spares most rows the exact arithmetic."""
    roughly_highest = sum(c for c in terms.values() if c > 0) + constant
    return not max(map(abs, terms.values()), default=0) <= _BIG * roughly_highest


def _highest_value(exact: Polynomial) -> Exact:
    """A limit on the sum at any point, with room for what its rounded constants may be off by."""
    at_face_value = sum(face(c) for monomial, c in exact.items() if not monomial or face(c) > 0)
    return at_face_value + _finite(TOLERATED * sum(map(size_of, exact.values())))


def _finite(size: float) -> Fraction:
    return Fraction(min(size, sys.float_info.max))


def floats_of(exact: Polynomial, place: str) -> FloatSum:
    """The nearest floats. A coefficient beyond their range is refused."""
    floats = {}
    for monomial, coefficient in terms_of(exact):
        nearest = nearest_float(coefficient)
        if coefficient and not 0 < abs(nearest) < math.inf:
            cause = "large" if math.isinf(nearest) else "small"
            raise ProblemError(
                f"multiplied out, {place} has a coefficient too {cause} for floating point; change its units"
            )
        floats[monomial] = nearest
    return floats


def matrix_of(sums: Sequence[FloatSum], bits: Bits) -> Stored:
    """A row for each sum and a column for each 0/1 variable, without the constants."""
    starts = array("q", [0])
    columns = array("q")
    entries = array("d")
    for terms in sums:
        check_time()
        for column, entry in sorted([(bits.columns[m], c) for m, c in terms.items() if m and c]):
            columns.append(column)
            entries.append(entry)
        starts.append(len(columns))
    width = len(bits.labels)
    cells = len(sums) * width
    if cells > _SMALL_MATRIX and len(entries) < _DENSE_SHARE * cells:
        return from_parts(np.array(entries), np.array(columns), np.array(starts), width)
    matrix = np.zeros((len(sums), width))
    matrix[np.repeat(np.arange(len(sums)), np.diff(starts)), np.array(columns)] = entries
    return matrix


def constants_of(sums: Iterable[FloatSum]) -> list[float]:
    """The constant of each sum."""
    return [terms.get((), 0.0) for terms in sums]


def table_for(rows: Sequence[Row], names: Sequence[str], bits: Bits) -> ConstraintTable:
    """The rows as a problem's constraints."""
    sums = [row.sum for row in rows]
    upper = 0.0 - np.array(constants_of(sums))
    lower = np.where([row.equal for row in rows], upper, -math.inf)
    return ConstraintTable(matrix_of(sums, bits), np.column_stack([lower, upper]), tuple(names))


def tie_rows(bits: Bits) -> list[Row]:
    """The rows that make the bits stand for the model's numbers."""
    return [row for name, terms in bits.ties() for row in rows_for(name, None, terms)]

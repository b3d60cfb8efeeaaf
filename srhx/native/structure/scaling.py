"""A form of extreme scale, multiplied by powers of two until its numbers are near 1.

The kernels guard against underflow and overflow with fixed numbers, such as 1e-300. Those are safe at any
scale, but they weaken a bound on a problem that lives there. A power of two changes no digit of any value.
"""

from dataclasses import replace

import numpy as np

from srhx.base.arrays import Floats, Ints
from srhx.base.feasibility import largest_sizes
from srhx.base.matrices import Stored, scaled_rows
from srhx.standard import StandardForm

_EXTREME = 2.0**100
"""Numbers between its inverse and itself are left alone. Their squares are still far from the guards."""
_MOST_SHIFT = 1000
"""Up to this exponent, a power of two and its inverse are both ordinary floats."""


def normalised(form: StandardForm) -> tuple[StandardForm, float]:
    """A form with the same points, and the `unit` by which its values are multiplied to give `form`'s."""
    if form.is_unlisted or not form.is_plain:
        return form, 1.0
    with np.errstate(all="ignore"):
        form = _with_plain_denominators(form)
        shift = _objective_shift(form)
        if not shift:
            return form, 1.0
        shifts = np.full(form.m, shift)
        a0 = _shifted(form.a0, shifts)
        a = _shifted(form.stored_a, shifts)
        linear = _shifted(form.linear, np.full(form.n, shift))
    if a0 is None or a is None or linear is None:
        return form, 1.0
    return replace(form, a0=a0, a=a, linear=linear), 2.0**-shift


def _shift_to_one(sizes: Floats | float) -> Ints:
    return np.clip(-np.frexp(sizes)[1], -_MOST_SHIFT, _MOST_SHIFT).astype(np.int64)


def _shifted(values: Stored, shifts: Ints) -> Stored | None:
    """Each row or entry times 2 to its shift; None if a number would overflow or lose a digit."""

    def times(numbers: Stored, factors: Floats) -> Stored:
        return numbers * factors if numbers.ndim == 1 else scaled_rows(numbers, factors)

    result = times(values, np.ldexp(1.0, shifts))
    restored = times(result, np.ldexp(1.0, -shifts))
    return None if (restored != values).sum() else result


def _with_plain_denominators(form: StandardForm) -> StandardForm:
    """Divide above and below the line where a denominator is always tiny, or always huge."""
    if form.floor.min() > 1 / _EXTREME and form.floor.max() < _EXTREME:
        return form
    largest = np.maximum(np.abs(form.b0), largest_sizes(form.stored_b))
    shifts = np.where(largest < 1 / _EXTREME, _shift_to_one(largest), 0)
    shifts = np.where(form.floor > _EXTREME, _shift_to_one(form.floor), shifts)
    if not shifts.any():
        return form
    given = {"a0": form.a0, "a": form.stored_a, "b0": form.b0, "b": form.stored_b, "floor": form.floor}
    parts = {name: _shifted(values, shifts) for name, values in given.items()}
    if any(part is None for part in parts.values()):
        return form
    return replace(form, **parts)  # type: ignore[arg-type]


def _is_plainly_ordinary(form: StandardForm) -> bool:
    """A quick test, without a look at each ratio, that the objective's largest term is not extreme."""
    top = max(np.abs(form.a0).max(), form.stored_a.max(), -form.stored_a.min())
    at_least = top / form.floor.max()
    at_most = max(top / form.floor.min(), np.abs(form.linear).max())
    return bool(at_least >= 1 / _EXTREME and at_most <= _EXTREME)


def _objective_shift(form: StandardForm) -> int:
    """The exponent that brings the objective near 1, if all its terms are tiny or most of them are huge."""
    if _is_plainly_ordinary(form):
        return 0
    tops = np.maximum(np.abs(form.a0), largest_sizes(form.stored_a))
    largest = max((tops / form.floor).max(), np.abs(form.linear).max())
    if 0 < largest < 1 / _EXTREME:
        return int(_shift_to_one(largest))
    if not largest > _EXTREME:
        return 0
    # A few prohibitive costs must not push the ordinary terms towards underflow.
    bottoms = np.maximum(np.abs(form.b0), largest_sizes(form.stored_b))
    by_variable = abs(scaled_rows(form.stored_a, 1 / bottoms)).sum(axis=0) + np.abs(form.linear)
    sizes = np.append(by_variable, np.abs(form.a0 / bottoms).sum())
    typical = np.median(sizes[sizes > 0])
    return int(_shift_to_one(typical)) if _EXTREME < typical < np.inf else 0

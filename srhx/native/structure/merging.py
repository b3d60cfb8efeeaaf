"""Fewer ratios with the same sum: one for each denominator, and none for a constant one."""

from dataclasses import replace

import numpy as np

from srhx.base.arrays import Bools, Floats, Ints
from srhx.standard import StandardForm

_ROUNDING = 2.0**-50
"""Entries that differ by this share, a few last digits, count as equal."""
_NEAR = 1e-10
"""Rows whose fingerprints are this near are compared. It exceeds the rounding of a long sum."""
_MOST_CANCELLED = 100.0
"""A denominator whose terms are at most this many times its floor magnifies `_ROUNDING` harmlessly."""
_LEAST_FACTOR = 1e-100
_MOST_FACTOR = 1e100
"""A numerator that is divided by a factor in this range stays far from underflow and overflow."""


def merged(form: StandardForm) -> StandardForm:
    """A form whose value differs from `form`'s only by rounding at every point; `form` if nothing merges."""
    with np.errstate(all="ignore"):
        constant = ~form.b.any(axis=1) & (form.b0 > 0)
        into, factor = _shared(form, constant)
        if (into == np.arange(form.m)).all() and not constant.any():
            return form
        # Wide sums keep a numerator that is a multiple of its denominator so, to the last digit.
        wide = np.column_stack([form.a0, form.a]).astype(np.longdouble) / factor[:, None]
        order = np.argsort(into, kind="stable")
        kept, starts = np.unique(into[order], return_index=True)
        tops: Floats = np.add.reduceat(wide[order], starts).astype(float)
        b0 = form.b0[kept]
        floor = form.floor[kept]
        linear = form.linear
        if constant.any():
            # Of the ratios with constant denominators, only a constant over 1 is left.
            at = np.flatnonzero(constant[kept])[0]
            linear = linear + tops[at, 1:]
            tops[at, 1:] = 0.0
            b0[at] = 1.0
            floor[at] = 1.0
    if not (np.isfinite(tops).all() and np.isfinite(linear).all()):
        return form
    needed = np.count_nonzero(tops, axis=1) > 0
    needed[0] |= not needed.any()
    tops = tops[needed]
    b = form.b[kept[needed]]
    return replace(form, a0=tops[:, 0], a=tops[:, 1:], b0=b0[needed], b=b, floor=floor[needed], linear=linear)


def _shared(form: StandardForm, constant: Bools) -> tuple[Ints, Floats]:
    """Denominator i is ``factor[i]`` times that of ratio ``into[i]``. A constant one is a multiple of 1."""
    into = np.arange(form.m)
    factor = np.where(constant, form.b0, 1.0)
    into[constant] = constant.argmax()
    # Two sums with irregular weights: their quotient is the same for rows that are multiples of each other.
    weights = 2 + np.sin(np.arange(1, form.n + 2) * [[1.0], [2**0.5]])
    sums = weights[:, :1] * form.b0 + weights[:, 1:] @ form.b.T
    rows = _with_a_neighbour(np.where(constant, np.nan, sums[0] / sums[1]))
    if len(rows) == 0:
        return into, factor
    bottoms = np.column_stack([form.b0[rows], form.b[rows]])
    scale = np.abs(bottoms).max(axis=1)
    # Sums miss the small entries of a row. Their logarithms tell the candidates apart.
    logarithms = np.where(bottoms != 0, np.log(np.abs(bottoms) / scale[:, None]) - 1, 0)
    head = _first_of_equals((logarithms * np.sign(bottoms)) @ weights[0])
    times = scale / scale[head]
    same = _are_multiples(bottoms, times, bottoms[head], form.floor[rows])
    into[rows[same]] = rows[head[same]]
    factor[rows[same]] = times[same]
    return into, factor


def _first_of_equals(keys: Floats) -> Ints:
    """For each key, the place of the first in its run of nearly equal keys."""
    order = np.argsort(keys, kind="stable")
    rising = keys[order]
    is_near_last = np.diff(rising) <= _NEAR * (1 + np.abs(rising[1:]))
    starts_run = np.append(True, ~is_near_last)
    first = np.empty_like(order)
    first[order] = order[starts_run][np.cumsum(starts_run) - 1]
    return first


def _are_multiples(bottoms: Floats, times: Floats, others: Floats, floor: Floats) -> Bools:
    """Whether each denominator in `bottoms` is so many `times` that in `others`, at every point."""
    sizes = np.abs(bottoms)
    error = np.abs(bottoms - times[:, None] * others)
    is_power_of_two = np.frexp(times)[0] == 0.5
    is_exact = (error == 0).all(axis=1) & is_power_of_two
    is_close = (error <= _ROUNDING * sizes).all(axis=1)
    # Terms that cancel magnify a difference in the last digit, so they must be exact.
    hardly_cancels = (bottoms >= 0).all(axis=1) | (sizes.sum(axis=1) < _MOST_CANCELLED * floor)
    is_moderate = (times > _LEAST_FACTOR) & (times < _MOST_FACTOR)
    return (is_exact | (is_close & hardly_cancels)) & is_moderate


def _with_a_neighbour(keys: Floats) -> Ints:
    """The places of the keys that nearly equal another."""
    order = np.argsort(keys)
    close = np.diff(keys[order]) <= _NEAR * np.abs(keys[order][1:])
    return np.sort(order[np.append(close, False) | np.append(False, close)])

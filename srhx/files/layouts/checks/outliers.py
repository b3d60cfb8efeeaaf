"""Columns of a matrix whose numbers are derived from the others', or are of another kind.

Each test is set so that the columns of real items or groups hardly ever meet it.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from srhx.base.arrays import Floats
from srhx.files.layouts.contents.totals import LARGEST

_ROWS_SAMPLED = 2000
_ROUNDING = 0.02
"""The share of a figure that rounding to two digits can change."""
_CLOSE = 0.005
"""A mean is within this share of the others' range of its exact value."""
_DISTINCT = 12
"""With fewer different numbers, as in ratings, a column repeats the others' by chance."""
_CHANCE = 1e-4
"""A column of whole numbers is doubted if it is less likely than this to arise by chance."""
_OTHER_SIZE = 10.0
"""How many times the largest of the others' numbers a doubted column's median is."""
_OTHER_SPREAD = 4.0
"""By what factor a doubted column's standard deviation differs from the nearest other."""
_ROWS_FOR_A_SPREAD = 15
"""With that many rows, samples of one population hardly ever differ in spread by `_OTHER_SPREAD`."""
_DETOUR = 1.5
"""Travel times break the triangle inequality by less than this factor."""
_INEXACT = 1.05
"""Rounded distances break it by less than this."""
_ROWS_FOR_A_TRIANGLE = 8
_SITES_FOR_A_TRIANGLE = 5
"""With fewer rows or columns, the test of distances has too little to go by."""
_SITES_COMPARED = 12


class Doubt(NamedTuple):
    """The `position` of a column, and the `cause` for doubting it."""

    position: int
    cause: str


def mean_by_share(values: Floats, shares: Floats | None) -> Iterator[Doubt]:
    """The column whose share is the sum of the others', if it is their mean by share."""
    values = _sample(values)
    if shares is None or not values.size or not 0 < shares.max() < LARGEST:
        return
    k = int(shares.argmax())
    other_shares = np.delete(shares, k)
    if not math.isclose(shares[k], other_shares.sum(), rel_tol=_ROUNDING):
        return
    others = np.delete(values, k, axis=1)
    errors = np.abs(others @ (other_shares / shares[k]) - values[:, k])
    if errors.max() < _ROUNDING * np.ptp(others):
        yield Doubt(k, "it is the mean of the others, and has all their shares together")


def summaries(values: Floats) -> Iterator[Doubt]:
    """The columns that hold the least, the greatest or the mean of the others."""
    values = _sample(values)
    if len(np.unique(values)) < _DISTINCT:
        return
    varies = np.ptp(values, axis=0) > 0
    for name, extremes in (("least", values.min(axis=1)), ("greatest", values.max(axis=1))):
        is_extreme = values == extremes[:, None]
        always = is_extreme.all(axis=0) & varies
        is_a_repeat = (is_extreme.sum(axis=1) > 1).all()
        if always.sum() == 1 and is_a_repeat:
            yield Doubt(int(always.argmax()), f"it repeats the {name} of the others' numbers")
    # The mean of the others is the mean of all. Midway between two, a real site or segment can stand.
    errors = np.abs(values - values.mean(axis=1, keepdims=True)).max(axis=0)
    is_mean = errors < _CLOSE * np.ptp(values, axis=1).mean()
    if values.shape[1] > 3 and is_mean.sum() == 1 and varies[is_mean].all():
        yield Doubt(int(is_mean.argmax()), "it holds the mean of the others")


def unlike_the_rest(values: Floats, scale: str) -> Iterator[Doubt]:
    """The columns that seem not to hold the `scale` that the others do: weight, utility or distance."""
    values = _sample(values)
    if not values.size:
        return
    # Weights have a long tail, and a unit of their own for each group.
    if scale != "weight":
        yield from _of_another_size(values)
        yield from _of_another_spread(values)
    yield from _whole_among_fractions(values)
    if scale == "distance":
        yield from _no_distances(values)


def _sample(values: Floats) -> Floats:
    """The first rows without an infinite number; none if there are too few rows or columns to judge by."""
    values = values[:_ROWS_SAMPLED]
    values = values[(np.abs(values) < LARGEST).all(axis=1)]
    return values if min(values.shape) > 2 else values[:0]


def _of_another_size(values: Floats) -> Iterator[Doubt]:
    sizes = np.abs(values)
    k = int(np.median(sizes, axis=0).argmax())
    if np.median(sizes[:, k]) > _OTHER_SIZE * np.delete(sizes, k, axis=1).max() > 0:
        yield Doubt(k, "its numbers are far larger than the others'")


def _of_another_spread(values: Floats) -> Iterator[Doubt]:
    spreads = values.std(axis=0)
    # A constant column is the item that the others' utilities are measured from.
    order = [k for k in np.argsort(spreads).tolist() if np.ptp(values[:, k]) > 0]
    if len(values) < _ROWS_FOR_A_SPREAD or len(order) <= 3:
        return
    if _OTHER_SPREAD * spreads[order[0]] < spreads[order[1]]:
        yield Doubt(order[0], "its numbers vary far less than the others'")
    if spreads[order[-1]] > _OTHER_SPREAD * spreads[order[-2]]:
        yield Doubt(order[-1], "its numbers vary far more than the others'")


def _whole_among_fractions(values: Floats) -> Iterator[Doubt]:
    rows, width = values.shape
    is_whole = values == values.round()
    all_whole = is_whole.all(axis=0)
    others = is_whole[:, ~all_whole]
    chance_of_a_cell = (others.sum() + 1) / (others.size + 2)  # Laplace's rule, which never gives 0.
    if others.size and width * chance_of_a_cell**rows < _CHANCE:
        for k in np.flatnonzero(all_whole & (np.ptp(values, axis=0) > 0)).tolist():
            yield Doubt(k, "it holds whole numbers, and the others do not")


def _no_distances(values: Floats) -> Iterator[Doubt]:
    """Two places' distances to a third differ by no more than the way between them through any fourth."""
    rows, width = values.shape
    if rows < _ROWS_FOR_A_TRIANGLE or width < _SITES_FOR_A_TRIANGLE:
        return
    compared = range(min(width, _SITES_COMPARED))
    differences = np.array([np.abs(values - values[:, [j]]).max(axis=0) for j in compared])
    ways = np.array([(values + values[:, [j]]).min(axis=0) for j in compared])
    far_off = differences > _DETOUR * ways
    k = int(far_off.sum(axis=0).argmax())
    others = [j for j in compared if j != k]
    others_are_distances = np.delete((differences <= _INEXACT * ways)[others], k, axis=1).all()
    if others_are_distances and 2 * far_off[others, k].sum() > len(others):
        yield Doubt(k, "no place can be at these distances, as the others are")

"""Reads a form as a covering problem: a ratio gains its whole weight once any of its variables is chosen.

With ``b >= 0`` and ``b0 > 0``, a ratio is a weighted mean of ``a0/b0`` and of the ``a_j/b_j`` of the chosen
variables. So it is at most ``a0/b0`` plus a weight if one of them is chosen. Where every ``b_j`` dwarfs `b0`
and the ``a_j/b_j`` are equal, as in maximal covering and TURF, that is its value.
"""

import math
from dataclasses import dataclass

import numpy as np

from srhx.base.arrays import Floats
from srhx.base.matrices import Sparse, entry_rows, row_entries, with_entries
from srhx.native.compiler.kernels import EPSILON
from srhx.standard import StandardForm

_TIGHT = 1e-7
"""A cover is the problem itself if no ratio falls short of its weight by more than this share of it."""
_NEARLY_WHOLE = 1e-12
"""A number counts as a multiple of a step if it misses one by at most this share."""
_MOST_STEPS = 1e9
"""With more steps in all, rounding a bound down to one gains nothing."""


@dataclass(frozen=True)
class Cover:
    """The objective is at most ``base + linear·x`` plus the `weights` of the `pattern`'s rows that x meets.

    `base` includes an allowance for rounding. `tight` says whether that bound is nearly the objective.
    """

    base: float
    weights: Floats
    pattern: Sparse
    tight: bool


def may_be_covering(form: StandardForm) -> bool:
    """A quick look at the first ratio that has a variable, which most other problems fail."""
    for b0, (_, entries) in zip(form.b0, row_entries(form.stored_b), strict=True):
        if len(entries):
            return bool(entries.min() * _TIGHT >= b0 > 0)
    return False


def cover_of(form: StandardForm) -> Cover | None:
    """The form's cover; None if a denominator can fall, or a numerator can move without it."""
    a = form.sparse_a
    b = form.sparse_b
    if form.b0.min() <= 0 or (b.data < 0).any():
        return None
    rows = entry_rows(b)
    tops = np.asarray(a[rows, b.indices]).ravel() if b.nnz else np.zeros(0)
    if np.count_nonzero(tops) < a.nnz:
        return None
    with np.errstate(over="ignore", invalid="ignore"):
        bases = form.a0 / form.b0
        targets = tops / b.data
        highest = bases.copy()
        np.maximum.at(highest, rows, targets)
        weights = highest - bases
        size = float(np.abs(bases).sum() + np.abs(highest).sum())
        alone = (form.a0[rows] + tops) / (form.b0[rows] + b.data)
        tight = (highest[rows] - np.minimum(alone, targets) <= _TIGHT * weights[rows]).all()
    if not size < math.inf:
        return None
    return Cover(math.fsum(bases) + EPSILON * size, weights, with_entries(b, np.ones(b.nnz)), bool(tight))


def common_step(numbers: Floats) -> tuple[float, float]:
    """A step of which all `numbers` are nearly multiples, or 0; and by how much they miss them in all."""
    sizes = np.abs(numbers[numbers != 0])
    if not len(sizes):
        return 0.0, 0.0
    for unit in (1.0, 0.01, float(sizes.min())):
        with np.errstate(over="ignore", invalid="ignore"):
            multiples = np.rint(sizes / unit)
            misses = np.abs(sizes - multiples * unit)
        if multiples.sum() < _MOST_STEPS and (misses <= _NEARLY_WHOLE * sizes).all():
            step = unit * int(np.gcd.reduce(multiples.astype(np.int64)))
            return step, float(misses.sum() + EPSILON * sizes.sum())
    return 0.0, 0.0

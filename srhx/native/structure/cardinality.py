"""What several rows together say about the number of ones."""

import numpy as np

from srhx.base.feasibility import Rows
from srhx.standard import StandardForm

_ROUNDING = 1e-12
"""Each limit is loosened by this share, for the rounding in scaling and adding the rows."""


def cardinality(form: StandardForm) -> tuple[int, int]:
    """The cardinality range, narrowed by the sum of rows that share no variable, such as limits by group."""
    least = form.least
    most = form.most
    if len(form.rows.limit) < 2:
        return least, most
    for sign in (1, -1):
        least, most = _sum_of_disjoint(form.rows, sign).cardinality(least, most)
    return least, most


def _sum_of_disjoint(rows: Rows, sign: int) -> Rows:
    """One row: the sum of disjoint rows whose entries all have this sign, each scaled to a largest of 1."""
    matrix = rows.matrix
    n = matrix.shape[1]
    has_sign = (sign * matrix >= 0).all(axis=1) & matrix.any(axis=1)
    sizes = np.count_nonzero(matrix, axis=1)
    used = np.zeros(n, bool)
    row = np.zeros(n)
    limit = 0.0
    # Short rows go first, because they leave room for more.
    for r in sorted(np.flatnonzero(has_sign), key=lambda r: sizes[r]):
        support = matrix[r] != 0
        if not (used & support).any():
            scale = np.abs(matrix[r]).max()
            used |= support
            row += matrix[r] / scale
            limit += (rows.limit[r] + _ROUNDING * abs(rows.limit[r])) / scale
    return Rows(row[None], np.array([limit]))

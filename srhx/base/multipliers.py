"""Lower bounds on a linear function of 0/1 variables, from multipliers of the rows.

Any multipliers of 0 or more give a valid bound. An LP solver only suggests them: neither its value nor its
status is believed.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from srhx.base.arrays import Bools, Floats
from srhx.base.deadline import interruptibly

_PENALTY = 1e6
"""The LP's price for breaking the rows by one unit, where the largest term and each row's entries are 1."""
_LP_SECONDS = 10.0
"""An LP that takes longer suggests nothing. One that is left behind after a stop ends by then too."""
_QUICK_LP = 20_000
"""An LP with up to this many cells ends within moments, and is not worth a thread."""


class Relaxation(NamedTuple):
    """A safe bound, and the LP's values of the free variables.

    The bound rises by ``reduced[j]`` if that is positive and x_j = 1, and by its size if it is negative and
    x_j = 0.
    """

    bound: float
    reduced: Floats
    values: Floats


def safe_bound(
    constant: Floats | float, terms: Floats, matrix: Floats, limit: Floats, multipliers: Floats
) -> tuple[Floats, Floats]:
    """A lower bound on ``constant + terms @ x`` over 0 <= x <= 1 with ``matrix @ x <= limit``.

    It allows for its own rounding, as do the reduced costs that come with it.
    With a row of `terms` and of `multipliers` each, it bounds many functions.
    """
    rounding = 2 * np.finfo(float).eps * (sum(matrix.shape) + 4)
    with np.errstate(over="ignore", invalid="ignore"):
        reduced = terms + multipliers @ matrix - rounding * (np.abs(terms) + multipliers @ np.abs(matrix))
        fixed = constant - multipliers @ limit - rounding * (np.abs(constant) + multipliers @ np.abs(limit))
        bound = fixed + (1 + rounding) * np.minimum(reduced, 0).sum(axis=-1)
    return np.where(np.isfinite(bound), bound, -math.inf), reduced


def relax(
    constant: float, terms: Floats, matrix: Floats, limit: Floats, ones: Bools, free: Bools
) -> Relaxation:
    """The relaxation where `ones` are chosen and only `free` may be added.

    The LP may break the rows at a high price, so rows that cannot hold show as a high bound.
    """
    rounding = np.finfo(float).eps * (int(ones.sum()) + 2)
    constant += float(terms @ ones - rounding * (abs(constant) + np.abs(terms) @ ones))
    limit = limit - matrix @ ones + rounding * (np.abs(limit) + np.abs(matrix) @ ones)
    terms = terms[free]
    matrix = matrix[:, free]
    can_bind = (np.maximum(matrix, 0).sum(axis=1) > limit) & matrix.any(axis=1)
    matrix = matrix[can_bind]
    limit = limit[can_bind]
    # A prohibitive term would push the others below the solver's tolerances.
    enough = 2 * (abs(constant) - np.minimum(terms, 0).sum())
    if enough:
        terms = np.minimum(terms, enough)
    multipliers, values = _suggested(terms, matrix, limit)
    bound, reduced = safe_bound(constant, terms, matrix, limit, multipliers)
    return Relaxation(float(bound), reduced, values)


def _suggested(terms: Floats, matrix: Floats, limit: Floats) -> tuple[Floats, Floats]:
    """The LP's multipliers of the rows, and its point. If it fails, those of the LP without rows."""
    from scipy.optimize import linprog
    from scipy.sparse import csr_array

    if len(limit):
        unit = np.abs(terms).max() or 1.0
        scale = np.abs(matrix).max(axis=1)
        # The last column is the amount by which the rows are broken.
        solve = partial(
            linprog,
            np.append(terms / unit, _PENALTY),
            A_ub=csr_array(np.column_stack([matrix / scale[:, None], -np.ones(len(limit))])),
            b_ub=limit / scale,
            bounds=[(0, 1)] * len(terms) + [(0, None)],
            options={"time_limit": _LP_SECONDS, "presolve": False},
        )
        found = solve() if matrix.size <= _QUICK_LP else interruptibly(solve)
        if found.status == 0:
            return np.maximum(-found.ineqlin.marginals, 0) * unit / scale, found.x[:-1]
    return np.zeros(len(limit)), (terms < 0).astype(float)

"""Each ratio's variables in sorted order."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from srhx.base.arrays import Floats
from srhx.native.structure.data import Survey

_BLOCK_ENTRIES = 1 << 19
"""So many entries are sorted between two looks for a stop."""


def by_slope(survey: Survey) -> NDArray[np.int32]:
    """Row i lists the variables by falling a/b in ratio i."""
    return _sorted(survey, lambda a, b: np.where(b == 0, np.inf, -a / b))


def by_b(survey: Survey) -> NDArray[np.int32]:
    """Row i lists the variables by rising b in ratio i."""
    return _sorted(survey, lambda a, b: b)


def _sorted(survey: Survey, key: Callable[[Floats, Floats], Floats]) -> NDArray[np.int32]:
    form = survey.form
    order = np.empty((form.m, form.n), np.int32)
    step = _BLOCK_ENTRIES // form.n + 1
    for first in range(0, form.m, step):
        survey.check()
        rows = slice(first, first + step)
        with np.errstate(all="ignore"):
            order[rows] = np.argsort(key(form.a[rows], form.b[rows]))
    return order

"""Variables that are never worth choosing before another."""

import numpy as np

from srhx.base.arrays import Ints
from srhx.standard import StandardForm

_LOOK_BACK = 8
"""In the order of merit, a variable is compared with only so many before it. All pairs would cost n²."""


def no_dominance(n: int) -> tuple[Ints, Ints]:
    """What `dominance` gives if no variable is linked."""
    return np.full(n, -1), np.zeros(0, np.int64)


def dominance(form: StandardForm) -> tuple[Ints, Ints]:
    """Link each variable to one with the same column of b that is nowhere worse.

    Return the `better` and the `ranked` of `srhx.native.structure.data.Data`.
    """
    with np.errstate(all="ignore"):
        fingerprint = form.b.sum(axis=0) + np.pi * form.b[0] + np.e * form.b[form.m // 2]
        if len(np.unique(fingerprint)) == form.n:
            return no_dominance(form.n)
        merits = np.vstack([form.a, form.linear, -form.rows.matrix])
        order = np.lexsort((-merits.sum(axis=0), fingerprint))
    better = np.full(form.n, -1)
    for distance in range(1, _LOOK_BACK + 1):
        first = order[:-distance]
        second = order[distance:]
        may_link = (fingerprint[first] == fingerprint[second]) & (better[second] < 0)
        first = first[may_link]
        second = second[may_link]
        same = (form.b[:, first] == form.b[:, second]).all(axis=0)
        linked = same & (merits[:, first] >= merits[:, second]).all(axis=0)
        better[second[linked]] = first[linked]
    return better, order[better[order] >= 0]

"""The formulations' option `multiply`: side constraints multiplied by the bounds on a variable."""

import numpy as np

from srhx.base.arrays import Floats
from srhx.bounds import Domain
from srhx.linear_model import Expression, LinearModel
from srhx.standard import StandardForm


def multiply_constraints(
    model: LinearModel,
    p: StandardForm,
    domain: Domain,
    v: Expression,
    lower: Floats,
    upper: Floats,
    vx: Expression,
) -> None:
    """Require each constraint's slack, and the size limit's, to keep its sign times ``v - lower`` and
    ``upper - v``. That is linear in the products ``vx[i, j] = v[i] * x[j]``."""
    rows = np.vstack([p.matrix, np.ones(p.n)])
    limits = np.concatenate([p.upper, [domain.most], -p.lower, [-domain.least]])
    for row, limit in zip(np.vstack([rows, -rows]), limits, strict=True):
        used = np.flatnonzero(row)
        if np.isfinite(limit) and len(used):
            slack = limit - row[used] @ model.x[used]
            v_slack = limit * v - vx[:, used] @ row[used]
            model.require(v_slack >= lower * slack)
            model.require(v_slack <= upper * slack)

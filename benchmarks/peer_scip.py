"""The plain bilinear model, for SCIP's spatial branch-and-bound."""

import numpy as np
import pyscipopt
from peer_models import Prepared
from pyscipopt import quicksum


def bilinear(prepared: Prepared) -> tuple[pyscipopt.Model, list[pyscipopt.Variable]]:
    """Maximise the sum of r, where r × D <= N for each ratio."""
    model = pyscipopt.Model()
    form = prepared.form
    bounds = prepared.bounds
    domain = bounds.domain
    x = [
        model.addVar(vtype="B", lb=int(one), ub=int(one or free))
        for one, free in zip(domain.ones, domain.free, strict=True)
    ]

    def dot(row: np.ndarray) -> pyscipopt.Expr:
        return quicksum(row[j] * x[j] for j in np.flatnonzero(row))

    ratios = []
    for i in range(form.m):
        ratio = model.addVar(lb=bounds.r_lower[i], ub=bounds.r_upper[i])
        denominator = model.addVar(lb=1 / bounds.y_upper[i], ub=1 / bounds.y_lower[i])
        model.addCons(denominator == form.b0[i] + dot(form.b[i]))
        model.addCons(ratio * denominator <= form.a0[i] + dot(form.a[i]))
        ratios.append(ratio)
    rows = [*zip(form.matrix, form.lower, form.upper, strict=True)]
    for row, lower, upper in [*rows, (np.ones(form.n), domain.least, domain.most)]:
        model.addCons(max(lower, -model.infinity()) <= (dot(row) <= min(upper, model.infinity())))
    model.setObjective(quicksum(ratios) + dot(form.linear), "maximize")
    return model, x

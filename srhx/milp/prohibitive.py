"""Variables whose cost dwarfs the objective. In a model they would set the scale of every tolerance."""

from dataclasses import replace

import numpy as np

from srhx.base.arrays import Bools
from srhx.bounds import Bounds, Domain
from srhx.run import Run
from srhx.standard import StandardForm

_DWARFS = 1e3
"""Such a variable loses this many times what the others can gain. Any factor over 1 would be valid."""


def affordable_bounds(run: Run, domain: Domain) -> Bounds | None:
    """The bounds on `domain`, with such variables fixed at 0: no point that has one matches the incumbent."""
    bounds = run.bounds(domain)
    if bounds is None:
        return None
    costly = _costly(run, bounds) & bounds.domain.free
    if not costly.any():
        return bounds
    return run.bounds(replace(bounds.domain, free=bounds.domain.free & ~costly))


def affordable_problem(run: Run, bounds: Bounds) -> StandardForm:
    """The problem without the coefficients of such variables, where `bounds` has them fixed at 0."""
    problem = run.problem
    kept = ~_costly(run, bounds) | bounds.domain.free | bounds.domain.ones
    if kept.all():
        return problem
    return replace(problem, a=problem.a * kept, b=problem.b * kept, linear=problem.linear * kept)


def _costly(run: Run, bounds: Bounds) -> Bools:
    """The variables that are sure to lose far more than all the others can gain over the incumbent."""
    problem = run.problem
    can_lose = problem.linear.min() < 0 or problem.a.min() < 0
    if run.x is None or not can_lose:
        return np.zeros(problem.n, bool)
    with np.errstate(over="ignore", invalid="ignore"):
        gains = (np.maximum(problem.a0, 0) + np.maximum(problem.a, 0).sum(axis=1)) @ bounds.y_upper
        losses = np.maximum(bounds.y_lower, 0) @ np.maximum(-problem.a, 0) + np.maximum(-problem.linear, 0)
        return losses > _DWARFS * (gains + np.maximum(problem.linear, 0).sum() + problem.size(run.x))

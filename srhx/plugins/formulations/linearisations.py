"""The paper's four linearisations (section 2): two changes of variable, with or without a lower bound."""

from collections.abc import Callable

import numpy as np

from srhx.base.arrays import Floats
from srhx.bounds import Bounds
from srhx.hookspecs import hookimpl
from srhx.linear_model import LinearModel
from srhx.standard import StandardForm


def lin1(problem: StandardForm, bounds: Bounds) -> LinearModel:
    """Wu's model: y is the reciprocal of a denominator, with an upper bound only (section 2.1)."""
    return _in_reciprocals(problem, np.zeros(problem.m), bounds.y_upper)


def lin2(problem: StandardForm, bounds: Bounds) -> LinearModel:
    """r is the value of a ratio, with an upper bound only (section 2.2).

    Lemma 1 needs a factor that is never negative, so a ratio that can be is shifted by its lower bound.
    """
    return _in_ratios(problem, np.minimum(bounds.r_lower, 0), bounds.r_upper)


def lin3(problem: StandardForm, bounds: Bounds) -> LinearModel:
    """LIN1 with a lower bound on y as well; the tightest in the paper's experiments (section 2.3)."""
    return _in_reciprocals(problem, bounds.y_lower, bounds.y_upper)


def lin4(problem: StandardForm, bounds: Bounds) -> LinearModel:
    """LIN2 with a lower bound on r as well (section 2.4)."""
    return _in_ratios(problem, bounds.r_lower, bounds.r_upper)


def _in_reciprocals(p: StandardForm, lower: Floats, upper: Floats) -> LinearModel:
    model = LinearModel(p.n)
    y = model.variables("y", p.m, lower, upper)
    yx = model.product(y, lower, upper)
    model.require(p.b0 * y + (p.b * yx).sum(axis=1) == 1)
    model.maximise(p.a0 @ y + (p.a * yx).sum() + p.linear @ model.x)
    return model


def _in_ratios(p: StandardForm, lower: Floats, upper: Floats) -> LinearModel:
    model = LinearModel(p.n)
    r = model.variables("r", p.m, lower, upper)
    rx = model.product(r, lower, upper, at_least=p.b > 0, at_most=p.b < 0)
    model.require(p.a0 + p.a @ model.x == p.b0 * r + (p.b * rx).sum(axis=1))
    model.maximise(r.sum() + p.linear @ model.x)
    return model


@hookimpl
def formulation() -> dict[str, Callable[..., LinearModel]]:
    return {"lin1": lin1, "lin2": lin2, "lin3": lin3, "lin4": lin4}

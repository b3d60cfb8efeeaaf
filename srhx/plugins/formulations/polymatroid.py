"""LIN3 with polymatroid cuts, after Mehmanchi, Gómez and Prokopyev."""

from collections.abc import Callable, Iterator

import numpy as np

from srhx.base.arrays import Floats
from srhx.bounds import Bounds
from srhx.errors import NotApplicable
from srhx.hookspecs import hookimpl
from srhx.linear_model import LinearModel, Relation, Value
from srhx.plugins.formulations.conic import squarable
from srhx.plugins.formulations.multiplied import multiply_constraints
from srhx.standard import StandardForm


def polymatroid(problem: StandardForm, bounds: Bounds, *, multiply: bool = False) -> LinearModel:
    """LIN3 with each ratio as a constant less t, the cone t D >= s², and s above a submodular square root.

    `multiply` adds the side constraints multiplied by the bounds on y.
    """
    p = problem
    top, c0, c = shortfall(p)
    model = LinearModel(p.n)
    x = model.x
    y = model.variables("y", p.m, bounds.y_lower, bounds.y_upper)
    yx = model.product(y, bounds.y_lower, bounds.y_upper)
    d = model.variables("d", p.m, 1 / bounds.y_upper, 1 / bounds.y_lower)
    r = model.variables("r", p.m, bounds.r_lower, bounds.r_upper)
    s = model.variables("s", p.m, np.sqrt(c0), np.sqrt(c0 + c.sum(axis=1)))
    model.require(p.b0 * y + (p.b * yx).sum(axis=1) == 1)
    model.require(p.b0 + p.b @ x == d)
    model.require(p.a0 * y + (p.a * yx).sum(axis=1) == r)
    model.maximise(r.sum() + p.linear @ x)
    if multiply:
        multiply_constraints(model, p, bounds.domain, y, bounds.y_lower, bounds.y_upper, yx)

    @model.cuts
    def greedy(value: Value) -> Iterator[Relation]:
        order = np.argsort(-value(x), kind="stable")
        roots = np.sqrt(np.column_stack([c0, c[:, order]]).cumsum(axis=1))
        sums = roots[:, 1:] + roots[:, :-1]
        steps = np.divide(c[:, order], sums, out=np.zeros_like(sums), where=sums > 0)
        hull = roots[:, 0] + steps @ x[order]
        yield s >= hull
        q = squarable(value(hull) / value(d))
        yield top - r >= 2 * q * s - q**2 * d

    return model


def shortfall(p: StandardForm) -> tuple[Floats, Floats, Floats]:
    """(top, c0, c) with no negative c0 or c, such that each ratio is ``top - (c0 + c @ x) / D``."""
    a = np.column_stack([p.a0, p.a])
    b = np.column_stack([p.b0, p.b])
    faults = {
        "a negative term in its denominator": b < 0,
        "a gain with no term in its denominator": (b == 0) & (a > 0),
    }
    for fault, where in faults.items():
        if where.any():
            raise NotApplicable(f"ratio {where.any(axis=1).argmax() + 1} has {fault}")
    top = np.divide(a, b, out=np.full(a.shape, -np.inf), where=b > 0).max(axis=1)
    c = np.maximum(top[:, None] * b - a, 0)
    if not np.isfinite(c.sum()):
        raise NotApplicable("a numerator's coefficient divided by its denominator's overflows")
    return top, c[:, 0], c[:, 1:]


@hookimpl
def formulation() -> dict[str, Callable[..., LinearModel]]:
    return {"polymatroid": polymatroid}

"""LIN3 with each denominator's equation multiplied by each variable, after He, Liu and Tawarmalani."""

from collections.abc import Callable

import numpy as np

from srhx.bounds import Bounds
from srhx.errors import NotApplicable
from srhx.hookspecs import hookimpl
from srhx.linear_model import LinearModel
from srhx.plugins.formulations.multiplied import multiply_constraints
from srhx.standard import StandardForm

MOST_PAIRS = 200_000
"""The limit on the products of a ratio and two variables. It matches that on any model's m × n products."""


def one_term(problem: StandardForm, bounds: Bounds, *, multiply: bool = False) -> LinearModel:
    """LIN3, and y D = 1 multiplied by each x[j], which is linear in the products w = y x[j] x[k].

    `multiply` adds the side constraints multiplied by the bounds on y.
    """
    p = problem
    if (size := p.m * p.n * (p.n + 1) // 2) > MOST_PAIRS:
        raise NotApplicable(f"it would have {size:,} products of two variables, and takes {MOST_PAIRS:,}")
    model = LinearModel(p.n)
    y = model.variables("y", p.m, bounds.y_lower, bounds.y_upper)
    z = model.product(y, bounds.y_lower, bounds.y_upper)
    model.require(p.b0 * y + (p.b * z).sum(axis=1) == 1)
    model.maximise(p.a0 @ y + (p.a * z).sum() + p.linear @ model.x)

    j, k = np.triu_indices(p.n)
    w = model.variables("w", (p.m, len(j)), 0, bounds.y_upper[:, None])
    model.require(w == z[:, j], where=j == k)
    model.require(w <= z[:, j], where=j < k)
    model.require(w <= z[:, k], where=j < k)
    model.require(w >= z[:, j] + z[:, k] - y[:, None], where=j < k)
    pair = np.empty((p.n, p.n), int)
    pair[j, k] = pair[k, j] = np.arange(len(j))
    model.require(p.b0[:, None] * z + (p.b[:, None, :] * w[:, pair]).sum(axis=2) == model.x)
    if multiply:
        multiply_constraints(model, p, bounds.domain, y, bounds.y_lower, bounds.y_upper, z)
    return model


@hookimpl
def formulation() -> dict[str, Callable[..., LinearModel]]:
    return {"one_term": one_term}

"""The conic model of Şen, Atamtürk and Kaminsky, with its cones as cuts."""

from collections.abc import Callable, Iterator

import numpy as np

from srhx.base.arrays import Floats
from srhx.bounds import Bounds
from srhx.hookspecs import hookimpl
from srhx.linear_model import LinearModel, Relation, Value
from srhx.plugins.formulations.multiplied import multiply_constraints
from srhx.standard import StandardForm

_ROUNDING = 1e-13
"""The bounds on a denominator are widened by this share of its terms."""


def conic(problem: StandardForm, bounds: Bounds, *, multiply: bool = False) -> LinearModel:
    """LIN3 with bounds on y conditional on each variable, and the cones y D >= 1 and z D >= x².

    `multiply` adds the side constraints multiplied by the bounds on y.
    """
    p = problem
    low0, high0 = y_given(p, bounds, 0)
    low1, high1 = y_given(p, bounds, 1)
    model = LinearModel(p.n)
    x = model.x
    y = model.variables("y", p.m, bounds.y_lower, bounds.y_upper)
    d = model.variables("d", p.m, 1 / bounds.y_upper, 1 / bounds.y_lower)
    z = model.variables("z", (p.m, p.n), 0, high1)
    model.require(z >= low1 * x)
    model.require(z <= high1 * x)
    model.require(y[:, None] - z >= low0 * (1 - x))
    model.require(y[:, None] - z <= high0 * (1 - x))
    model.require(p.b0 * y + (p.b * z).sum(axis=1) == 1)
    model.require(p.b0 + p.b @ x == d)
    model.maximise(p.a0 @ y + (p.a * z).sum() + p.linear @ x)
    if multiply:
        multiply_constraints(model, p, bounds.domain, y, bounds.y_lower, bounds.y_upper, z)

    @model.cuts
    def tangents(value: Value) -> Iterator[Relation]:
        t = squarable(1 / value(d))
        yield y >= 2 * t - t**2 * d
        t = squarable(t[:, None] * value(x))
        yield z >= 2 * t * x - t**2 * d[:, None]

    return model


def squarable(slopes: Floats) -> Floats:
    """A tangent's slopes, with 0 for those whose squares underflow: their rows would lose a term, and cut."""
    return np.where(slopes**2 < np.finfo(float).tiny, 0.0, slopes)


def y_given(p: StandardForm, bounds: Bounds, setting: int) -> tuple[Floats, Floats]:
    """The least and the greatest y[i] when x[j] has the value `setting`, as two m × n matrices."""
    domain = bounds.domain
    least, most = domain.remaining
    b = p.b[:, domain.free]
    base = (p.b0 + p.b @ domain.ones)[:, None] + setting * b
    rounding = _ROUNDING * (np.abs(p.b0) + np.abs(p.b).sum(axis=1))[:, None]
    smallest = base + _least_of_the_others(b, least - setting, most - setting) - rounding
    largest = base - _least_of_the_others(-b, least - setting, most - setting) + rounding

    # A variable that is fixed keeps the bounds that hold everywhere.
    low = bounds.y_lower[:, None].repeat(p.n, axis=1)
    high = bounds.y_upper[:, None].repeat(p.n, axis=1)
    denominator_range = (1 / bounds.y_upper[:, None], 1 / bounds.y_lower[:, None])
    low[:, domain.free] = 1 / largest.clip(*denominator_range)
    high[:, domain.free] = 1 / smallest.clip(*denominator_range)
    return low, high


def _least_of_the_others(terms: Floats, least: int, most: int) -> Floats:
    """For each entry, the least sum of between `least` and `most` other entries of its row."""
    wanted = (terms < 0).sum(axis=1, keepdims=True) - (terms < 0)
    count = wanted.clip(least, most).clip(0, terms.shape[1] - 1)
    skipped = terms.argsort(axis=1).argsort(axis=1) < count
    totals = np.column_stack([np.zeros(len(terms)), np.sort(terms, axis=1).cumsum(axis=1)])
    return np.take_along_axis(totals, count + skipped, axis=1) - terms * skipped


@hookimpl
def formulation() -> dict[str, Callable[..., LinearModel]]:
    return {"conic": conic}

"""Models with no equation for the denominators: for capture after Ljubić and Moreno, and for assortments
after Pham and Mai.

With ``v = b / b0``, the share of those who choose nothing is ``1 / (1 + v @ x)``. It is convex, so it lies
above its tangents. It is also supermodular: an item lowers it by the less, the more others are chosen. Both
kinds of row are exact at the 0/1 point that they are made for.
"""

from collections.abc import Callable, Iterator

import numpy as np

from srhx.base.arrays import Bools, Floats
from srhx.bounds import Bounds
from srhx.errors import NotApplicable
from srhx.hookspecs import hookimpl
from srhx.linear_model import LinearModel, Relation, Value
from srhx.plugins.formulations.conic import y_given
from srhx.plugins.formulations.polymatroid import shortfall
from srhx.standard import StandardForm

_ROUNDING = 1e-14
"""The share of a number by which a few operations may have changed it."""
_LEAST_NORMAL = np.finfo(float).tiny
"""Below this size a float's rounding no longer shrinks with it."""


def outer_approximation(problem: StandardForm, bounds: Bounds) -> LinearModel:
    """For capture and assortments: tangents and submodular inequalities hold each 1 / D in place."""
    p = problem
    _refuse(
        (p.b0 <= 0) | (p.b < 0).any(axis=1),
        "has no positive constant, or a negative term, in its denominator",
    )
    v = p.b / p.b0[:, None]
    _refuse(~np.isfinite(v.sum(axis=1)), "has a denominator whose terms are too far apart")
    demand = _demand(p)
    return _assortment(p, bounds, v) if demand is None else _capture(p, bounds, v, demand)


def _demand(p: StandardForm) -> Floats | None:
    """A demand of 0 or more such that each ratio is ``a0 / b0 + demand * (v @ x) / (1 + v @ x)``, if any."""
    largest = (np.arange(p.m), p.b.argmax(axis=1))
    limit = np.divide(p.a[largest], p.b[largest], out=p.a0 / p.b0, where=p.b[largest] > 0)
    error = np.abs(p.a - limit[:, None] * p.b)
    # A coefficient that has underflowed is off by more than its own rounding. `_capture` allows for that.
    is_proportional = error <= _ROUNDING * np.maximum(np.abs(p.a), _LEAST_NORMAL)
    demand = limit - p.a0 / p.b0
    return demand if is_proportional.all() and (demand >= 0).all() else None


def _capture(p: StandardForm, bounds: Bounds, v: Floats, demand: Floats) -> LinearModel:
    """One variable for each customer's share, and no products."""
    greatest = v @ (bounds.domain.ones | bounds.domain.free) + _ROUNDING * _LEAST_NORMAL * p.n
    upper = np.minimum(greatest / (1 + greatest), 1 - p.b0 * bounds.y_lower * (1 - _ROUNDING))
    underflowed = ((p.a != 0) | (p.b != 0)) & (np.abs(p.a) < _LEAST_NORMAL)
    allowance = (underflowed * (_ROUNDING * _LEAST_NORMAL) / p.b0[:, None]).sum(axis=0)
    model = LinearModel(p.n)
    x = model.x
    share = model.variables("share", p.m, 0, upper)
    model.maximise(demand @ share + (p.a0 / p.b0).sum() + (p.linear + allowance) @ x)

    def below(constant: Floats, slopes: Floats) -> Relation:
        """``share <= constant + slopes @ x``, where no slope need reach past the share's upper bound."""
        return share <= constant + np.minimum(slopes, np.maximum(upper - constant, 0)[:, None]) @ x

    @model.cuts
    @model.lazy
    def shares(value: Value) -> Iterator[Relation]:
        attraction = v @ value(x)
        yield below((attraction / (1 + attraction)) ** 2, _tangent_slopes(v, attraction))
        chosen = value(x) > 0.5
        attraction = v @ chosen
        slopes = _marginal_slopes(v, chosen)
        yield below(attraction / (1 + attraction) - slopes @ chosen, slopes)

    return model


def _assortment(p: StandardForm, bounds: Bounds, v: Floats) -> LinearModel:
    """Each ratio is its highest revenue less ``(c0 + c @ x) * y``, so y and y x need only lower limits."""
    top, c0, c = shortfall(p)
    least_if_chosen, most_if_chosen = y_given(p, bounds, 1)
    _, most_if_not = y_given(p, bounds, 0)
    model = LinearModel(p.n)
    x = model.x
    y = model.variables("y", p.m, bounds.y_lower, bounds.y_upper)
    z = model.variables("z", (p.m, p.n), 0, most_if_chosen)
    model.require(z >= least_if_chosen * x, where=c > 0)
    model.require(z >= y[:, None] - most_if_not * (1 - x), where=c > 0)
    model.maximise(top.sum() - c0 @ y - (c * z).sum() + p.linear @ x)

    def above(point: Floats | Bools, slopes: Floats) -> Relation:
        """A row that is exact at `point`. No slope need reach past the lower bound on y."""
        constant = 1 / (1 + v @ point) + slopes @ point
        reach = np.maximum(constant - p.b0 * bounds.y_lower, 0)
        return p.b0 * y >= constant - np.minimum(slopes, reach[:, None]) @ x

    @model.cuts
    @model.lazy
    def reciprocals(value: Value) -> Iterator[Relation]:
        point = value(x)
        yield above(point, _tangent_slopes(v, v @ point))
        yield above(point > 0.5, _marginal_slopes(v, point > 0.5))

    return model


def _tangent_slopes(v: Floats, attraction: Floats) -> Floats:
    """The slopes of each share ``attraction / (1 + attraction)`` in x, where `attraction` is ``v @ x``."""
    rest = 1 / (1 + attraction)[:, None]
    return v * rest * rest


def _marginal_slopes(v: Floats, chosen: Bools) -> Floats:
    """The most that adding each other item gains each share, and the least that dropping each one loses."""
    total = 1 + (v @ chosen)[:, None]
    gains = v / total / (total + v)
    return np.where(chosen, _tangent_slopes(v, v.sum(axis=1)), gains)


def _refuse(ratios: Bools, fault: str) -> None:
    if ratios.any():
        raise NotApplicable(
            f"it is for capture and assortment problems, and ratio {ratios.argmax() + 1} {fault}"
        )


@hookimpl
def formulation() -> dict[str, Callable[..., LinearModel]]:
    return {"outer_approximation": outer_approximation}

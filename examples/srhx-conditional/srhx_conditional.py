"""A fifth formulation for srhx: LIN3 with bounds on y conditional on x_j = 0 and on x_j = 1."""

from collections.abc import Callable

import numpy as np

import srhx


def lin3_conditional(problem: srhx.StandardForm, bounds: srhx.Bounds) -> srhx.LinearModel:
    """LIN3 with bounds on y conditional on each variable's value; never weaker than LIN3."""
    model = srhx.LinearModel(problem.n)
    x, y = model.x, model.variables("y", problem.m, bounds.y_lower, bounds.y_upper)
    (low0, high0), (low1, high1) = (_y_given(problem, bounds, value) for value in (0, 1))
    z = model.variables("z", (problem.m, problem.n), 0, high1)  # z[i, j] = y[i] * x[j]
    model.require(z >= low1 * x)
    model.require(z <= high1 * x)
    model.require(y[:, None] - z >= low0 * (1 - x))
    model.require(y[:, None] - z <= high0 * (1 - x))
    model.require(problem.b0 * y + (problem.b * z).sum(axis=1) == 1)
    model.maximise(problem.a0 @ y + (problem.a * z).sum() + problem.linear @ x)
    return model


def _y_given(problem: srhx.StandardForm, bounds: srhx.Bounds, value: int) -> tuple[np.ndarray, np.ndarray]:
    """The least and the greatest y[i] when x[j] has `value`, as two m × n matrices."""
    domain = bounds.domain
    low, high = (np.repeat(y[:, None], problem.n, axis=1) for y in (bounds.y_lower, bounds.y_upper))
    b, (least, most) = problem.b[:, domain.free], domain.remaining
    base = (problem.b0 + problem.b @ domain.ones)[:, None] + value * b
    rounding = 1e-13 * (np.abs(problem.b0) + np.abs(problem.b).sum(axis=1))[:, None]
    smallest = base + _least_sum_of_others(b, least - value, most - value) - rounding
    largest = base - _least_sum_of_others(-b, least - value, most - value) + rounding
    limits = 1 / bounds.y_upper[:, None], 1 / bounds.y_lower[:, None]
    low[:, domain.free], high[:, domain.free] = 1 / largest.clip(*limits), 1 / smallest.clip(*limits)
    return low, high


def _least_sum_of_others(terms: np.ndarray, least: int, most: int) -> np.ndarray:
    """For each entry, the least sum of between `least` and `most` other entries of its row."""
    rank = terms.argsort(axis=1).argsort(axis=1)
    sums = np.pad(np.sort(terms, axis=1).cumsum(axis=1), ((0, 0), (1, 0)))
    negative_others = (terms < 0).sum(axis=1, keepdims=True) - (terms < 0)
    count = negative_others.clip(least, most).clip(0, terms.shape[1] - 1)
    among = rank < count
    return np.take_along_axis(sums, count + among, axis=1) - terms * among


@srhx.hookimpl
def formulation() -> dict[str, Callable[..., srhx.LinearModel]]:
    return {"lin3_conditional": lin3_conditional}

"""Problems whose numbers are extreme, or too far apart for a MIP solver's word to count as proof."""

from dataclasses import replace

import numpy as np

from srhx.base.arrays import Floats
from srhx.bounds import Bounds
from srhx.milp.program import Program
from srhx.standard import StandardForm

# A solver's tolerances are near 1e-7 to 1e-9. Beyond these three factors they can grow to hide a better
# point.
MOST_DENOMINATOR_RANGE = 1e4
"""A denominator's largest value over its smallest."""
MOST_SPREAD = 1e6
"""The largest coefficient over the smallest, in one denominator, one constraint or the objective."""
MOST_CANCELLATION = 1e4
"""The model's largest cost over the objective's value."""
_EXTREME = 1e50
"""A formulation may square y or a denominator, which must neither overflow nor underflow."""
_COST_TOLERANCE = 1e-9
"""The share of the largest cost by which a solver may misjudge any other."""
_BOUND_TOLERANCE = 1e-7
"""The share of it that a solver's bound may lack. It is the loosest tolerance that any solver is given."""


def moderated(problem: StandardForm, bounds: Bounds) -> tuple[StandardForm, Bounds]:
    """The same problem and bounds, with both parts of a ratio scaled by a power of two if y is extreme."""
    is_extreme = (bounds.y_upper > _EXTREME) | (bounds.y_upper < 1 / _EXTREME)
    if not is_extreme.any():
        return problem, bounds
    exponent = np.where(is_extreme, np.frexp(bounds.y_upper)[1], 0)
    # A variable that is fixed at 0 may have terms far larger than the denominator.
    possible = bounds.domain.ones | bounds.domain.free
    scaled = replace(
        problem,
        a0=np.ldexp(problem.a0, exponent),
        a=np.ldexp(problem.a * possible, exponent[:, None]),
        b0=np.ldexp(problem.b0, exponent),
        b=np.ldexp(problem.b * possible, exponent[:, None]),
        floor=np.ldexp(problem.floor, exponent),
    )
    y_lower = np.ldexp(bounds.y_lower, -exponent)
    return scaled, replace(bounds, y_lower=y_lower, y_upper=np.ldexp(bounds.y_upper, -exponent))


def data_doubt(problem: StandardForm, bounds: Bounds) -> str:
    """Why the solver's tolerances could hide a better point, or "" if the data give no cause."""
    with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
        ranges = bounds.y_upper / bounds.y_lower
    if not ranges.max() <= MOST_DENOMINATOR_RANGE:
        return f"the denominator of ratio {ranges.argmax() + 1} varies by a factor of {ranges.max():.0e}"
    denominators = np.column_stack([problem.b0, problem.b])
    for what, matrix in (("the denominator of ratio", denominators), ("constraint", problem.matrix)):
        spreads = _spreads(matrix)
        if spreads.max(initial=0) > MOST_SPREAD:
            return f"the coefficients of {what} {spreads.argmax() + 1} span a factor of {spreads.max():.0e}"
    return ""


def value_doubt(program: Program, value: float) -> str:
    """Why an objective `value` is too small for the solver to tell it from its neighbours, or ""."""
    if np.abs(program.cost).max() > MOST_CANCELLATION * abs(value):
        return "the objective is tiny beside the terms of the model"
    return ""


def inaccuracy(program: Program) -> float:
    """How much any solver's bound may lack, by its tolerances. Some of those count the constant too."""
    return _BOUND_TOLERANCE * float(np.abs(program.cost).max()) + _COST_TOLERANCE * abs(program.constant)


def overlooked(program: Program) -> float:
    """How much more it may lack because some costs are too small, beside the largest, for a solver to see."""
    costs = np.abs(program.cost)
    seen_badly = costs < costs.max() / MOST_SPREAD
    errors = np.minimum(costs, _COST_TOLERANCE * costs.max()) * (program.upper - program.lower)
    return float(errors[seen_badly].sum())


def _spreads(matrix: Floats) -> Floats:
    """Each row's largest magnitude over its smallest that is not zero."""
    sizes = np.abs(matrix)
    with np.errstate(over="ignore"):
        return sizes.max(axis=1) / sizes.min(axis=1, where=sizes > 0, initial=np.inf)

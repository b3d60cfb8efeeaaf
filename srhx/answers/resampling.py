"""How sure a choice is, given the respondents or draws: the bootstrap over a problem's ratios."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Unpack

import numpy as np

from srhx.answers.choices import evaluate, improvement
from srhx.answers.points import Selection
from srhx.answers.series import Series, SolveOptions
from srhx.base.arrays import Floats, Ints, as_integer
from srhx.base.matrices import scaled_rows
from srhx.base.ratio_sums import RatioRule
from srhx.base.stability import Stability
from srhx.errors import ProblemError
from srhx.models.accounts import is_coded
from srhx.models.algebra.model import Model, as_problem
from srhx.models.shares import MIN_SHARE
from srhx.problem import Problem
from srhx.result import Result

USUAL_RESAMPLES = 20
"""Each takes a solve. Twenty tell an item that is nearly always chosen from one that is so half the time."""
_PROVEN = ("optimal", "infeasible")
_NEEDS_CUSTOMERS = "stability draws customers again, so it needs a problem with a ratio for each"


def stability(
    problem: Problem,
    resamples: int = USUAL_RESAMPLES,
    seed: int = 0,
    *,
    choice: Selection | None = None,
    **options: Unpack[SolveOptions],
) -> Stability:
    """Solve again with the customers drawn with replacement, and see how the best choice fares.

    Each resample draws as many respondents, customers or segments as there are, all equally likely. Their
    weights are scaled to the original total, and each floor on the share holds among those drawn.

    Parameters
    ----------
    problem
        One with a ratio for each respondent, customer or draw, as the logit models make.
    resamples
        How many times to draw and solve: 1 or more, and 20 by default.
    seed
        A whole number, 0 or more. The same seed gives the same resamples.
    choice
        The choice to examine, as for `evaluate`. By default the problem is solved first.
    **options
        Those of `solve`. `time_limit` is for all the solves together.

    Returns
    -------
    Stability
        How often each item is chosen, and the choice's value and loss in each resample. Print it for a
        summary.

    Examples
    --------
    >>> import srhx
    >>> problem = srhx.assortment({"tea": 3, "jam": 4}, weights=[[2, 1], [3, 1], [2, 0.5]], max_items=1)
    >>> srhx.stability(problem, resamples=10).frequencies["tea"] > 0.5
    True
    """
    if isinstance(problem, Model):
        raise ProblemError(f"{_NEEDS_CUSTOMERS}, not a Model")
    problem = as_problem(problem, "stability")
    check_resamples(problem, resamples)
    seed = as_integer(seed, "seed")
    series = Series(options)
    if choice is None:
        examined = series.solve_next(problem, resamples + 1)
        if examined.x is None:
            raise ProblemError(f"stability needs a choice, but the solve ended as {examined.status!r}")
    else:
        examined = evaluate(problem, choice)
    return stability_of(problem, examined, int(resamples), seed, series)


def check_resamples(problem: Problem, resamples: object) -> None:
    """Refuse a bad number of resamples, or a problem whose ratios are not customers to draw from."""
    as_integer(resamples, "the number of resamples", 1)
    if is_coded(problem):
        raise ProblemError(f"{_NEEDS_CUSTOMERS}, not a Model")
    if problem.worst_of or not all(rule.name.startswith(MIN_SHARE) for rule in problem.ratio_rules):
        raise ProblemError(f"{_NEEDS_CUSTOMERS}, and no other sums of ratios than floors on the share")
    if (problem.weights < 0).any():
        raise ProblemError(f"{_NEEDS_CUSTOMERS}, and no weight below 0")
    if len(np.unique(_owners(problem)[problem.weights > 0])) < 2:
        raise ProblemError(f"stability needs at least two {problem.context.group}s with a weight above 0")


def stability_of(problem: Problem, examined: Result, resamples: int, seed: int, series: Series) -> Stability:
    """The stability of the choice in `examined`, for a problem that `check_resamples` has passed."""
    chosen = Counter(dict.fromkeys(examined.selected, 0))
    values: list[float] = []
    losses: list[float | None] = []
    same = 0
    broken = 0
    unproven = 0
    for k, counts in enumerate(_draws(problem, resamples, seed)):
        if series.interrupted:
            break
        drawn = resampled(problem, counts)
        own = evaluate(drawn, examined)
        if own.objective is None:
            raise ProblemError("the choice makes a denominator 0, so it has no value")
        best = series.solve_next(drawn, resamples - k)
        is_allowed = own.status == "feasible"
        loss = improvement(problem, own.objective, best.objective)
        if is_allowed and (loss is None or loss <= 0):
            # The choice wins a tie, and stands where a stopped search has found nothing better.
            same += best.status == "optimal"
            chosen.update(own.selected)
            loss = 0.0
        else:
            chosen.update(best.selected)
        values.append(own.objective)
        losses.append(loss)
        broken += not is_allowed
        unproven += best.status not in _PROVEN
    solved = len(losses) - losses.count(None)
    frequencies = {name: count / solved for name, count in chosen.most_common()} if solved else {}
    return Stability(
        examined.selected,
        examined.objective,
        frequencies,
        tuple(values),
        tuple(losses),
        same,
        broken,
        unproven,
    )


def resampled(problem: Problem, counts: Ints) -> Problem:
    """The problem in which each ratio's customer is there `counts` times, at the same total weight."""
    floors = [_among_drawn(rule, problem.weights, counts) for rule in problem.ratio_rules]
    return problem.replace(weights=problem.weights * _factors(problem.weights, counts), ratio_rules=floors)


def _among_drawn(floor: RatioRule, weights: Floats, counts: Ints) -> RatioRule:
    """A floor on the share of its drawn members. If none is drawn, it stays a floor on them all."""
    total = floor.total
    if not weights[total.ratios] @ counts[total.ratios] > 0:
        return floor
    factors = _factors(weights[total.ratios], counts[total.ratios])
    a = None if total.a is None else scaled_rows(total.a, factors)
    return replace(floor, total=replace(total, a0=total.a0 * factors, a=a))


def _factors(weights: Floats, counts: Ints) -> Floats:
    """Multiples of `counts` that leave the sum of the weights as it is."""
    return counts * (weights.sum() / (weights @ counts))


def _draws(problem: Problem, resamples: int, seed: int) -> Iterator[Ints]:
    """For each resample, how often each ratio's customer is drawn. One without weight is no customer."""
    owners = _owners(problem)
    customers = np.unique(owners[problem.weights > 0])
    rng = np.random.default_rng(seed)
    for _ in range(resamples):
        yield np.bincount(rng.choice(customers, len(customers)), minlength=problem.m)[owners]


def _owners(problem: Problem) -> Ints:
    """The customer of each ratio. One whose utilities are split into bands has several ratios."""
    bands = problem.context.bands
    return bands.owners if bands else np.arange(problem.m)

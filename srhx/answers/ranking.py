"""The k best choices, and all choices near the best.

Once the optimum is proven, one more search lists the others. Where the strategy cannot list, each choice is
instead the optimum once those before it are ruled out.
"""

from __future__ import annotations

import dataclasses
import math
from typing import NamedTuple, Unpack

import numpy as np

from srhx.answers.runners_up import choice_of, runners_up
from srhx.answers.series import Series, SolveOptions
from srhx.base.arrays import as_integer, as_number
from srhx.errors import ProblemError
from srhx.models.accounts import account
from srhx.models.algebra.model import Model
from srhx.problem import Constraint, Problem
from srhx.result import Result
from srhx.standard import RESOLUTION

MOST_WITHIN = 1000
"""By default, `within` stops at this many choices."""


def ranked(problem: Problem | Model, k: int, **options: Unpack[SolveOptions]) -> list[Result]:
    """The `k` best different choices, best first, or all of them if there are fewer.

    Parameters
    ----------
    problem
        A problem or a model.
    k
        How many choices to list, the best included: 1 or more.
    **options
        Those of `solve`. `time_limit` is for the whole list.

    Returns
    -------
    list of Result
        The status "optimal" proves that no choice outside the list is better, and `bound` holds for all
        those. If a limit ends the list early, its last result has that status, and may have no choice.

    Examples
    --------
    >>> import srhx
    >>> problem = srhx.assortment({"tea": 3, "jam": 6, "bun": 5}, weights=[[1, 1, 1]], max_items=1)
    >>> [(result.selected, result.objective) for result in srhx.ranked(problem, 2)]
    [(('jam',), 3.0), (('bun',), 2.5)]
    """
    k = as_integer(k, "the number of choices to rank", 1)
    series = Series(options)
    translated = series.translate(problem, "ranked")
    if translated is None:
        return [series.stopped()]
    return ranked_from(translated, series.solve(translated), k, series)


def within(
    problem: Problem | Model, share: float, *, most: int = MOST_WITHIN, **options: Unpack[SolveOptions]
) -> list[Result]:
    """Every choice whose objective is within a `share` of the best, best first.

    Parameters
    ----------
    problem
        A problem or a model.
    share
        The distance allowed, relative to the best objective, from 0 to below 1: 0.01 is 1%, and 0 gives the
        optimum's ties.
    most
        The most choices to list; 1,000 by default. If there are more, the best are kept, and the last one's
        `message` says so.
    **options
        Those of `solve`. `time_limit` is for the whole list.

    Returns
    -------
    list of Result
        The statuses are those of `ranked`. The list is complete if the last is "optimal" and it is shorter
        than `most`. After a limit, it ends with the choices found so far that lack a proof of their rank.

    Examples
    --------
    >>> import srhx
    >>> problem = srhx.assortment({"tea": 3, "jam": 6, "bun": 5}, weights=[[1, 1, 1]], max_items=1)
    >>> [result.selected for result in srhx.within(problem, 0.2)]
    [('jam',), ('bun',)]
    """
    share = checked_share(share)
    most = as_integer(most, "most", 1)
    series = Series(options)
    translated = series.translate(problem, "within")
    if translated is None:
        return [series.stopped()]
    return within_from(translated, series.solve(translated), share, most, series)


def checked_share(share: object) -> float:
    """The distance of `within` as a number."""
    number = as_number(share, "within")
    if not 0 <= number < 1:
        raise ProblemError(f"within must be at least 0 and below 1 (0.01 is 1%), not {share!r}")
    return number


def ranked_from(problem: Problem, best: Result, k: int, series: Series) -> list[Result]:
    """The `k` best choices, given the result of a solve."""
    finished, stopped = _next_best(problem, best, k, -math.inf, series)
    return _in_order(problem, finished + stopped[:1])


def within_from(problem: Problem, best: Result, share: float, most: int, series: Series) -> list[Result]:
    """Up to `most` choices within a `share` of the best, given the result of a solve."""
    # One more than `most` shows whether the list is complete.
    finished, stopped = _next_best(problem, best, most + 1, _least_value(problem, best, share), series)
    found = _in_order(problem, finished) + stopped
    if not found:
        return []
    # Within the gap, or with a heuristic, a later choice can be better than the first, and raise the bar.
    leader = _in_order(problem, found)[0]
    least = _least_value(problem, leader, share)
    found = [result for result in found if result.x is None or _value(problem, result) > least]
    may_have_missed = len(finished) > most >= len(found) and _may_exceed(problem, finished[-1], least)
    if may_have_missed and series.options.get("gap") != 0:
        # The list was full, and within the gap, choices below the bar may have kept out some above it.
        with series.without_gap():
            return within_from(problem, leader, share, most, series)
    if len(found) > most and found[most].x is not None:
        note = f"More than {most:,} choices are within {100 * share:.6g}% of the best; these are the first."
        last = found[most - 1]
        return [*found[: most - 1], dataclasses.replace(last, message=f"{last.message} {note}".strip())]
    return found[:most]


def _value(problem: Problem, result: Result) -> float:
    """The result's objective as that of a maximisation; -inf if it has none."""
    if result.objective is None:
        return -math.inf
    return result.objective if problem.sense == "max" else -result.objective


def _least_value(problem: Problem, best: Result, share: float) -> float:
    """What a choice must exceed to be within a `share` of `best`, or to miss that only by rounding."""
    if best.objective is None:
        return -math.inf
    value = _value(problem, best)
    coding = problem.context.coding
    # A model's objective comes from its formula in exact arithmetic, whatever the size of its terms.
    is_exact = coding is not None and best.x is not None and coding.objective(best.x != 0) is not None
    size = abs(value) if is_exact else best.objective_size or abs(value)
    rounding = RESOLUTION * size
    return math.nextafter(value - share * abs(value) - rounding, -math.inf)


def _in_order(problem: Problem, results: list[Result]) -> list[Result]:
    return sorted(results, key=lambda result: -_value(problem, result))


def _is_finished(result: Result) -> bool:
    return result.x is not None and result.status in ("optimal", "feasible")


class _Found(NamedTuple):
    """The results whose searches are `finished`, and those that a limit has `stopped`."""

    finished: list[Result]
    stopped: list[Result]


def _next_best(problem: Problem, best: Result, count: int, least: float, series: Series) -> _Found:
    """Up to `count` results from `best` on, whose values exceed `least`."""
    if best.status == "infeasible":
        return _Found([], [])
    if not _is_finished(best):
        return _Found([], [best])
    if count == 1:
        return _Found([best], [])
    listed = runners_up(problem, best, count - 1, least, series)
    if listed.final:
        return _Found([best, *listed.proven], listed.unproven)
    return _one_by_one(problem, [best, *listed.proven], count, least, series)


def _one_by_one(problem: Problem, known: list[Result], count: int, least: float, series: Series) -> _Found:
    """The `known` results, and further ones that are each the best once those before it are ruled out."""
    found = list(known)
    ruled_out = [result.x for result in found if result.x is not None]
    choices = {choice_of(problem, x) for x in ruled_out}
    while len(found) < count:
        result = _best_other(problem, ruled_out, series)
        if result.status == "infeasible":
            break
        is_too_low = _value(problem, result) <= least
        if result.x is None or not _is_finished(result):
            return _Found(found, [_without_choice(problem, result) if is_too_low else result])
        if is_too_low and not _may_exceed(problem, result, least):
            break
        ruled_out.append(result.x)
        choice = choice_of(problem, result.x)
        if choice not in choices and not is_too_low:
            choices.add(choice)
            found.append(result)
    return _Found(found, [])


def _may_exceed(problem: Problem, result: Result, least: float) -> bool:
    """Whether a proven result leaves room, within its gap, for a choice above `least`."""
    if result.status != "optimal" or result.bound is None:
        return False
    return (result.bound if problem.sense == "max" else -result.bound) > least


def _without_choice(problem: Problem, result: Result) -> Result:
    return dataclasses.replace(result, **account(problem, None), gap=None, objective_size=None)


def _best_other(problem: Problem, points: list[np.ndarray], series: Series) -> Result:
    """The result of a solve that rules out these points."""
    prefix = "other than choice"
    while any(name.startswith(prefix) for name in problem.constraint_names):
        prefix += "'"
    cuts = [Constraint(2.0 * x - 1, upper=x.sum() - 1, name=f"{prefix} {i}") for i, x in enumerate(points)]
    others = series.prepare(lambda: problem.replace(constraints=(*problem.constraints, *cuts)))
    if others is None:
        return series.stopped()
    result = series.solve(others)
    return dataclasses.replace(result, **account(problem, result.x))

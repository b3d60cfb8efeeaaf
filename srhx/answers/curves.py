"""The best value as one limit grows: the worth of each further slot or unit of capacity."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import partial
from typing import Unpack

from srhx.answers.choices import improvement
from srhx.answers.movable_limits import MovableLimit, checked_limits, counts_around, movable_limit, row_of
from srhx.answers.series import Series, SolveOptions
from srhx.base.constraints import ConstraintTable
from srhx.base.network import MAX_CLOSED, NEW_SITES
from srhx.errors import ProblemError
from srhx.findings import Curve, Step
from srhx.models.accounts import rules_of
from srhx.models.algebra.model import Model
from srhx.models.shares import MIN_SHARE
from srhx.problem import Problem, table_of
from srhx.result import Result

_USUAL_RULES = 2
"""Unless curves are asked for by name, at most so many rules get one, beside the number chosen."""


def curve(
    problem: Problem | Model,
    rule: str | Iterable[float] | None = None,
    limits: float | Iterable[float] | None = None,
    **options: Unpack[SolveOptions],
) -> list[Step]:
    """The optimum for each of several values of one limit, and the gain from each to the next.

    Parameters
    ----------
    problem
        A problem or a model.
    rule
        The name of a capacity or of another rule. By default the limit is that on the number chosen, and its
        `limits` may then stand here.
    limits
        The values to try, in the rule's own unit. By default they are some around the present one.
    **options
        Those of `solve`. `time_limit` is for the whole curve.

    Returns
    -------
    list of Step
        One for each limit, in their order. After Ctrl-C it holds those that were reached.

    Examples
    --------
    >>> import srhx
    >>> problem = srhx.assortment({"tea": 6, "jam": 6}, weights=[[1, 1]], max_items=1)
    >>> [(step.limit, step.objective, step.gain) for step in srhx.curve(problem, limits=[1, 2])]
    [(1, 3.0, None), (2, 4.0, 1.0)]
    """
    if not isinstance(rule, str | None):
        if limits is not None:
            raise ProblemError(f"rule must be the name of a rule, not {rule!r}")
        return curve(problem, None, rule, **options)
    series = Series(options)
    translated = series.translate(problem, "curve")
    if translated is None:
        values = [] if limits is None or series.interrupted else checked_limits(limits)
        return [Step(limit, None, None, series.stopped()) for limit in values]
    return list(curve_of(translated, rule, limits, None, series).steps)


def curve_of(
    problem: Problem, rule: str | None, limits: object, known: Result | None, series: Series
) -> Curve:
    """The curve of one limit, at its usual values if `limits` is None. `known` is the problem's result."""
    moved = movable_limit(problem, rule)
    values = _usual_values(problem, moved, known, series) if limits is None else checked_limits(limits)
    steps: list[Step] = []
    for k, limit in enumerate(values):
        if series.interrupted:
            break
        if known and limit == moved.present:
            result = known
        else:
            try:
                variant = series.prepare(partial(moved.at, limit))
            except ProblemError as error:
                if limits is None:  # Such as no slot at all, where a denominator is then 0.
                    continue
                raise ProblemError(f"with the limit {limit:g} on {moved.name}: {error}") from None
            result = series.stopped() if variant is None else series.solve_next(variant, len(values) - k)
        before = steps[-1].objective if steps else None
        steps.append(Step(limit, result.objective, improvement(problem, before, result.objective), result))
    return Curve(moved.name, moved.present, tuple(steps))


def _usual_values(problem: Problem, moved: MovableLimit, known: Result | None, series: Series) -> list[float]:
    """The limit's usual values. With no limit on the number chosen, they end one past the optimum's."""
    if moved.present is not None:
        return moved.usual
    best = known or series.solve(problem, share=1 / 2)
    return counts_around(problem, problem.n if best.x is None else int(best.x.sum()), above=1)


def usual_rules(problem: Problem) -> list[str | None]:
    """The limits worth a curve when none is named: the number chosen (None), capacities, min_share."""
    context = problem.context
    may_close = context.network is not None and context.network.may_close
    table = table_of(problem)
    rules: list[str | None] = []
    for name, rows in rules_of(problem).items():
        if len(rules) == _USUAL_RULES:
            break
        if name and len(rows) == 1 and _is_usual(name, table, rows[0], may_close):
            rules.append(name)
    _, most = problem.cardinality or (0, problem.n)
    is_number_limited = may_close or most < problem.n
    has_no_other_curve = not rules and context.coding is None
    return [None, *rules] if is_number_limited or has_no_other_curve else rules


def _is_usual(name: str, table: ConstraintTable, k: int, may_close: bool) -> bool:
    """Whether the rule that is row `k`, or a ratio rule beyond the rows, is worth a curve of its own."""
    if may_close and name in (NEW_SITES, MAX_CLOSED):
        return name == MAX_CLOSED  # The curve of the number chosen is that of the new sites.
    if name.startswith("category "):
        return False
    return name == MIN_SHARE or (k < len(table.limits) and _is_capacity(table, k))


def _is_capacity(table: ConstraintTable, k: int) -> bool:
    """Whether row `k` is a finite upper limit on positive uses, other than "at most one of these"."""
    lower, upper = table.limits[k]
    if lower > -math.inf or upper == math.inf:
        return False
    uses = row_of(table, k).entries
    is_at_most_one = upper <= 1 and (uses == 1).all()
    return len(uses) > 0 and uses.min() > 0 and not is_at_most_one

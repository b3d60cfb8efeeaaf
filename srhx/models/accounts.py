"""A point of a problem in its user's terms: what is chosen, what each part earns, and how the rules stand."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import TypedDict

import numpy as np

from srhx.base.arrays import Bools, Floats
from srhx.base.context import Coding
from srhx.base.denominators import CANCELLATION
from srhx.base.matrices import Stored, absolute_sums, as_stored
from srhx.base.network import ONE_FORMAT
from srhx.errors import ProblemError
from srhx.models.pricing import ON_THE_LADDERS, ONE_PRICE
from srhx.models.site_rules import STAY_OPEN
from srhx.problem import Problem, ratio_slacks, table_of
from srhx.result import Result, relative_gap

_SUMS = 1e-14
"""The search's values and bounds may be off by this share of the objective's size: some fifty roundings."""
_FINEST_GAP = 1e-9
"""With a smaller gap, or none, this share of the objective may still be in doubt through rounding."""
_REMEDY = "Narrow the variables' bounds, or state the numbers in coarser units"
ROUNDING_NOTE = (
    "Not proven: multiplied out, the objective's terms are so large that their rounding could hide a better "
    f"point. {_REMEDY}."
)


class Figures(TypedDict):
    """The fields of a `Result` that follow from its point."""

    x: np.ndarray | None
    selected: tuple[str, ...]
    objective: float | None
    contributions: dict[str, float]
    slacks: dict[str, float]
    values: dict[str, float]
    shares: dict[str, float]
    revenues: dict[str, float]
    margins: dict[str, float]


def account(problem: Problem, x: np.ndarray | None) -> Figures:
    """The figures of a point, which are empty for None. Where a denominator is 0 there is no objective."""
    figures = Figures(
        x=x,
        selected=(),
        objective=None,
        contributions={},
        slacks={},
        values={},
        shares={},
        revenues={},
        margins={},
    )
    if x is None:
        return figures
    chosen = np.asarray(x) != 0
    coding = problem.context.coding
    names = tuple(problem.variables[j] for j in np.flatnonzero(chosen))
    coded_names = coding.selected(chosen) if coding else None
    figures["selected"] = names if coded_names is None else coded_names
    figures["slacks"] = _slacks(problem, chosen, coding)
    if coding:
        figures["values"] = coding.values(chosen)

    columns = problem.stored_b[:, chosen]
    denominators = problem.b0 + columns.sum(axis=1)
    are_zero = np.abs(denominators) <= CANCELLATION * (np.abs(problem.b0) + absolute_sums(columns))
    if are_zero.any() and not problem.is_feasible(chosen):
        return figures
    figures["objective"] = _objective(problem, chosen)
    if figures["objective"] is None:
        return figures
    figures["contributions"] = _by_group(problem, chosen)
    if coded_names is None:
        _add_sales(figures, problem, chosen, denominators)
    return figures


def _objective(problem: Problem, x: Bools) -> float | None:
    """The objective as a model's formula gives it, or else the problem's; None if it divides by 0."""
    coding = problem.context.coding
    written = coding.objective(x) if coding else None
    if written is None:
        return problem.objective(x)
    return None if math.isnan(written) else written


def confirmed(problem: Problem, result: Result, gap: float) -> Result:
    """A model's result, as far as it stands against the formulas as they were written.

    Its figures come from `account`. A point that only floats allow is refused. An optimum is withdrawn where
    the rounding of the multiplied-out objective could hide a better point, beyond the relative `gap`.
    """
    if result.x is None or not is_coded(problem):
        return result
    refuse_unless_valid(problem, result)
    if result.objective is None or result.bound is None:
        return result
    direction = 1.0 if problem.sense == "max" else -1.0
    rounding = rounding_of(problem, result)
    doubt = rounding
    if result.status == "optimal":
        doubt += max(direction * (result.bound - result.objective) - gap * abs(result.objective), 0.0)
    if is_negligible(problem, result, doubt, gap):
        return result
    return _in_doubt(result, direction * rounding)


def refuse_unless_valid(problem: Problem, result: Result) -> None:
    """Refuse a model whose search has found a point that its formulas, as written, do not allow."""
    x = np.asarray(result.x) != 0
    for rule in broken_formulas(problem, result.slacks):
        raise ProblemError(
            f"floating point cannot hold rule {rule!r}: its terms, multiplied out, are too large for the "
            f"search to see that it is broken when {problem._name_choice(x)}. {_REMEDY}"
        )
    if result.objective is None:
        raise ProblemError(f"the objective has a denominator 0 when {problem._name_choice(x)}")


def rounding_of(problem: Problem, result: Result) -> float:
    """How far the search's values near the result's point may be from those of the formula as written."""
    if result.x is None or result.objective is None:
        return 0.0
    return _SUMS * (result.objective_size or 0.0) + abs(problem.objective(result.x) - result.objective)


def is_negligible(problem: Problem, result: Result, doubt: float, gap: float) -> bool:
    """Whether a point that beats the result's by up to `doubt` either cannot exist or would not matter."""
    coding = problem.context.coding
    if doubt <= max(gap, _FINEST_GAP) * abs(result.objective or 0.0):
        return True
    return coding is not None and doubt <= coding.resolution(np.asarray(result.x) != 0)


def broken_formulas(problem: Problem, slacks: Mapping[str, float]) -> list[str]:
    """The rules with a negative slack among those that are formulas, and not plain constraints."""
    coding = problem.context.coding
    return [rule for rule, slack in slacks.items() if slack < 0 and coding and coding.limit(rule) is not None]


def _in_doubt(result: Result, shift: float) -> Result:
    """The result with each of its bounds moved by `shift`, and with no claim to be optimal."""

    def moved(bound: float | None) -> float | None:
        return None if bound is None else bound + shift

    was_optimal = result.status == "optimal"
    return dataclasses.replace(
        result,
        status="feasible" if was_optimal else result.status,
        message=f"{result.message} {ROUNDING_NOTE}".strip() if was_optimal else result.message,
        bound=moved(result.bound),
        gap=relative_gap(result.objective, moved(result.bound)),
        root_bound=moved(result.root_bound),
        trace=tuple(point._replace(bound=moved(point.bound)) for point in result.trace),
    )


def rules_of(problem: Problem) -> dict[str | None, list[int]]:
    """The constraints that make up each of the user's rules; under None, those that only serve the coding.

    The ratio rules are numbered after the linear constraints.
    """
    rules: dict[str | None, list[int]] = {}
    for k, name in enumerate((*problem.constraint_names, *(rule.name for rule in problem.ratio_rules))):
        rules.setdefault(problem.context.rule_of(name), []).append(k)
    return rules


def constraint_slacks(problem: Problem, x: Bools) -> list[float]:
    """The slack of each linear constraint, and then of each ratio rule."""
    return [*table_of(problem).slacks(x), *ratio_slacks(problem, x).values()]


def stated_slacks(slacks: Mapping[str, float]) -> dict[str, float]:
    """The slacks without those of the rules that a model adds by itself, such as "one format on Hill"."""
    return {
        rule: slack
        for rule, slack in slacks.items()
        if not rule.startswith((ONE_FORMAT, ONE_PRICE)) and rule not in (STAY_OPEN, ON_THE_LADDERS)
    }


def is_coded(problem: Problem) -> bool:
    """Whether the 0/1 variables are hidden from the user, as those of a `Model` are."""
    coding = problem.context.coding
    return coding is not None and coding.selected(np.zeros(problem.n, bool)) is not None


def remark_on(problem: Problem, x: np.ndarray | None) -> str:
    """What a reader of this choice should be told, although it breaks no rule; mostly nothing."""
    line = problem.context.line
    return "" if line is None or x is None else line.remark(x)


def count_in_words(problem: Problem) -> str:
    """The limit on the number chosen, such as "at most 3 products"; empty if there is none."""
    context = problem.context
    least, most = problem.cardinality or (0, problem.n)
    limits = {}
    if least == most:
        limits["exactly"] = most - context.held
    else:
        if least > 0:
            limits["at least"] = least - context.held
        if most < problem.n:
            limits["at most"] = most - context.held
    if not limits:
        return ""
    noun = f"new {context.item}" if context.held else context.item
    plural = "" if list(limits.values())[-1] == 1 else "s"
    return " and ".join(f"{words} {count}" for words, count in limits.items()) + f" {noun}{plural}"


def count_of_items(problem: Problem) -> int:
    """How many things there are to decide on. A product at several prices is one, and so is a plot."""
    context = problem.context
    if context.network:
        return len(set(context.network.plots))
    return len(context.coding.quantities()) if context.coding else problem.n


def _by_group(problem: Problem, x: Bools) -> dict[str, float]:
    """What each ratio contributes. The bands of a group count together, under its name."""
    names: Sequence[str] = problem.ratios
    values = problem.contributions(x)
    if bands := problem.context.bands:
        names = [names[r] for r in np.flatnonzero(bands.is_first).tolist()]
        values = bands.by_group(values)
    return dict(zip(names, values.tolist(), strict=True))


def _add_sales(figures: Figures, problem: Problem, x: Bools, denominators: Floats) -> None:
    """Fill in each selected item's share and revenue, and its margin if that is the objective."""

    def by_item(numerators: Stored) -> dict[str, float]:
        totals = problem.weights @ as_stored(numerators / denominators[:, None])
        return dict(zip(figures["selected"], totals.tolist(), strict=True))

    context = problem.context
    with np.errstate(all="ignore"):
        earnings = problem.stored_a[:, x]
        sales = problem.stored_b[:, x]
        if context.bands:
            sales = context.bands.sales(sales, x)
        takings = earnings if context.prices is None else sales * np.asarray(context.prices)[..., x]
        figures["shares"] = by_item(sales)
        figures["revenues"] = by_item(takings)
        if context.measure == "margin":
            figures["margins"] = by_item(earnings)


def _slacks(problem: Problem, x: Bools, coding: Coding | None) -> dict[str, float]:
    """Each rule's slack, in the user's units. It is negative if the rule is broken as written or as rows."""
    by_row = constraint_slacks(problem, x)
    if coding is None and not (problem.ratio_rules or problem.context.merged):
        # Each row is a rule, and there may be a million.
        return dict(zip(problem.constraint_names, by_row, strict=True))
    stated = coding.slacks(x) if coding else {}
    slacks = {}
    for rule, rows in rules_of(problem).items():
        if rule is not None:
            of_rows = min(by_row[k] for k in rows)
            as_written = stated.get(rule, of_rows)
            only_rows_are_broken = of_rows < 0 <= as_written
            slacks[rule] = of_rows if only_rows_are_broken else as_written
    return slacks

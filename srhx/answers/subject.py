"""What an answer keeps of its problem, so that its tables need only the answer."""

import math
from collections.abc import Iterable

import numpy as np

from srhx.base.arrays import Bools, Floats
from srhx.base.network import MAX_CLOSED, NEW_SITES, Site
from srhx.base.ratio_sums import Point
from srhx.findings import Item, RivalSales, Subject, Usage
from srhx.models.accounts import count_of_items, is_coded
from srhx.models.ladders import Ladders
from srhx.models.price_rules import ChangeLimit
from srhx.models.pricing import ON_THE_LADDERS
from srhx.models.site_figures import site_figures
from srhx.problem import Problem, table_of
from srhx.result import Result

_MOST_RULES = 10_000
"""Of more rules than this, an answer gives only the room left."""


def subject_of(problem: Problem, best: Result, today: Result | None) -> Subject:
    """The problem's words, and the facts about the items and rules of these two choices."""
    context = problem.context
    owned = _owned(problem)
    subject = Subject(
        name=problem.name,
        sense=problem.sense,
        item=context.item,
        group=context.group,
        measure=context.measure,
        notes=context.notes,
        variables=problem.variables,
        weights=context.bands.by_group(problem.weights) if context.bands else problem.weights,
        points=context.points,
        net=context.item != "variable" and bool(problem.linear.any()),
        owned=owned,
        candidates=count_of_items(problem) - owned,
        unit=context.network.unit if context.network else "",
        files=context.files,
        is_priced=isinstance(context.coding, Ladders),
    )
    if best.x is None:
        return subject
    x = _chosen(problem, best)
    present = _chosen(problem, today)
    usage = _usage(problem, x)
    return subject._replace(
        items={} if context.item == "variable" else _items(problem, np.flatnonzero(x | present).tolist()),
        rivals=_rivals(problem, x, None if today is None else present),
        usage=usage,
        number_chosen=usage[NEW_SITES] if _may_close(problem) and NEW_SITES in usage else _count(problem, x),
    )


def sites_of(problem: Problem, best: Result, today: Result | None) -> tuple[Site, ...]:
    """Each site's figures, if the problem is one of sites."""
    if problem.context.item != "site" or best.x is None:
        return ()
    return site_figures(problem, _chosen(problem, best), _chosen(problem, today))


def _chosen(problem: Problem, result: Result | None) -> Bools:
    return np.zeros(problem.n, bool) if result is None or result.x is None else result.x != 0


def _may_close(problem: Problem) -> bool:
    network = problem.context.network
    return network is not None and network.may_close


def _owned(problem: Problem) -> int:
    """How many sites are open already, whether they must stay open or not."""
    context = problem.context
    return len(context.today or ()) if _may_close(problem) else context.held


def _items(problem: Problem, variables: Iterable[int]) -> dict[str, Item]:
    context = problem.context
    line = context.line
    off_ladder = _row(problem, ON_THE_LADDERS) != 0
    items = {}
    for j in variables:
        edge = ""
        if isinstance(context.coding, Ladders):
            of_product = context.coding.variables(int(context.coding.owner[j]))
            on_ladder = of_product[~off_ladder[of_product]]
            prices = context.coding.prices
            edge = _edge(prices[j], prices[on_ladder].tolist())
        elif line and line.price_range and context.prices is not None:
            edge = _edge(context.prices[j], list(line.price_range))
        levels = line.levels_of(j) if line else {}
        items[problem.variables[j]] = Item(0.0 - float(problem.linear[j]), edge, levels)
    return items


def _row(problem: Problem, rule: str) -> Floats:
    """The coefficients of a rule, which are 0 if the problem has no such rule."""
    names = problem.constraint_names
    if rule not in names:
        return np.zeros(problem.n)
    k = names.index(rule)
    return np.asarray(table_of(problem).matrix[k : k + 1].sum(axis=0)).ravel()


def _edge(price: float, tried: list[float]) -> str:
    """The end of the prices tried at which a price lies. A single price is no range."""
    if len(set(tried)) < 2:
        return ""
    if price == max(tried):
        return "highest"
    return "lowest" if price == min(tried) else ""


def _rivals(problem: Problem, x: Bools, today: Bools | None) -> tuple[RivalSales, ...]:
    """The rivals of a product line. Those of sites are among an answer's sites."""
    line = problem.context.line
    if line is None or not line.rivals:
        return ()

    def not_ours(chosen: Bools) -> Floats:
        return problem.weights * problem.b0 / (problem.b0 + problem.stored_b[:, chosen].sum(axis=1))

    after = not_ours(x)
    before = None if today is None else not_ours(today)
    return tuple(
        RivalSales(
            name=rival.name,
            levels=rival.levels,
            best=float(after @ rival.part),
            today=None if before is None else float(before @ rival.part),
        )
        for rival in line.rivals
    )


def _usage(problem: Problem, x: Bools) -> dict[str, Usage]:
    """Each rule's limits and what is used of it, which is NaN if unknown. A model's rows tell neither."""
    if is_coded(problem) or len(problem.constraint_names) > _MOST_RULES:
        return {}
    usage = _usage_of_rows(problem, x)
    if _may_close(problem) and MAX_CLOSED in usage:
        # The row counts the own sites that stay open, and the user counts those that close.
        staying = usage[MAX_CLOSED]
        owned = _owned(problem)
        usage[MAX_CLOSED] = Usage(owned - staying.used, -math.inf, owned - staying.lower)
    for rule in problem.ratio_rules:
        point = Point.at(x, problem.b0, problem.stored_b)
        usage[rule.name] = Usage(rule.total.value(point), rule.lower, rule.upper)
    return usage


def _usage_of_rows(problem: Problem, x: Bools) -> dict[str, Usage]:
    """The usage of each linear constraint that is a whole rule."""
    context = problem.context
    table = table_of(problem)
    amounts = table.matrix[:, x].sum(axis=1).tolist()
    usage = {}
    for name, amount, limits in zip(problem.constraint_names, amounts, table.limits.tolist(), strict=True):
        row = Usage(float(amount), *limits)
        stated = context.coding.limit(name) if context.coding else None
        if stated is not None:
            usage[name] = _as_stated(name, row, stated)
        elif context.rule_of(name) == name:
            usage[name] = row
    return usage


def _as_stated(name: str, row: Usage, limit: float) -> Usage:
    """The usage of a rule on prices, whose `limit` is not that of its row."""
    # The row of a count of changes is only shifted. That of an index has another scale.
    used = limit - row.upper + row.used if name == ChangeLimit.name else math.nan
    return Usage(used, -math.inf, limit) if row.upper < math.inf else Usage(used, limit, math.inf)


def _count(problem: Problem, x: Bools) -> Usage | None:
    """The number chosen beside its limits, without the sites that are held open. None for a model."""
    if is_coded(problem):
        return None
    held = problem.context.held
    least, most = problem.cardinality or (0, problem.n)
    is_exact = least == most
    lower = least - held if least > held or is_exact else -math.inf
    upper = most - held if most < problem.n or is_exact else math.inf
    return Usage(int(x.sum()) - held, lower, upper)

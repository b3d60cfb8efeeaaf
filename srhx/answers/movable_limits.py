"""The limits that a curve can move: how each is set to another value, and which values are usually tried."""

import math
import numbers
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from srhx.base.arrays import Floats, as_integer, as_list, as_number
from srhx.base.constraints import ConstraintTable, SparseRow
from srhx.base.matrices import row_entries
from srhx.base.network import MAX_CLOSED, NEW_SITES
from srhx.errors import ProblemError, unknown
from srhx.models.accounts import count_of_items, is_coded, rules_of
from srhx.models.algebra.constants import WHOLE_FLOATS
from srhx.models.shares import MIN_SHARE
from srhx.problem import Constraint, Problem, table_of

SLOTS = ("slots", "max_items", "sites")
"""Names for the limit on the number chosen."""
_BELOW = 12
_ABOVE = 3
"""The usual curve of the number chosen goes this far below and above the present limit."""
_STEPS = range(-4, 5)
"""The usual curve of a rule takes four steps to either side."""
_SHARE_STEP = 0.02
"""The usual curve of a floor on the share moves it by two points at a time."""
_TYPICAL_USES = 20
"""Where a rule's uses are not known in its own unit, its limit is taken to hold about so many of them."""


class MovableLimit(NamedTuple):
    """A limit with its `present` value, if it has one. `at` gives the problem with another value for it."""

    name: str
    present: float | None
    usual: list[float]
    at: Callable[[float], Problem]


def checked_limits(limits: object) -> list[float]:
    """The limits as numbers, whole ones as integers."""
    listed = [limits] if isinstance(limits, numbers.Number) else as_list(limits, "limits", "numbers")
    return [_checked_limit(limit, f"limits, entry {k},") for k, limit in enumerate(listed, 1)]


def _checked_limit(limit: object, place: str) -> float:
    value = as_number(limit, place)
    if isinstance(limit, numbers.Integral):
        return int(limit)
    # To a model 1e30 is that power of ten, which int(1e30) is not.
    return int(value) if value.is_integer() and abs(value) < WHOLE_FLOATS else value


def row_of(table: ConstraintTable, k: int) -> SparseRow:
    """The nonzeros of row `k`."""
    [(columns, entries)] = row_entries(table.matrix[k : k + 1])
    return SparseRow(columns, entries, table.matrix.shape[1])


def movable_limit(problem: Problem, rule: str | None) -> MovableLimit:
    """The limit of the rule with this name, or that on the number chosen."""
    first_rows = {name: rows[0] for name, rows in rules_of(problem).items() if name is not None}
    if of_sites := _limit_on_sites(problem, rule, first_rows):
        return of_sites
    if rule in problem.context.merged:
        raise ProblemError(f"the rule {rule!r} has no single limit, so it has no curve")
    if rule is None or rule not in first_rows:
        _check_names_the_number(problem, rule, list(first_rows))
        return _number_chosen(problem)
    k = first_rows[rule]
    row_count = len(problem.constraint_names)
    return _row_limit(problem, rule, k) if k < row_count else _ratio_limit(problem, k - row_count)


# The number chosen


def _check_names_the_number(problem: Problem, rule: str | None, rules: list[str]) -> None:
    """Refuse a name that is none of the `rules`, unless it stands for the number chosen. A model has none."""
    slots = () if is_coded(problem) else SLOTS
    if rule is None and not slots:
        raise ProblemError(f"the curve of a model needs the name of one of its rules: {rules}")
    if rule is not None and rule not in slots:
        raise unknown("rule for a curve:", rule, [*rules, *slots[:1]])


def _number_chosen(problem: Problem) -> MovableLimit:
    context = problem.context
    least, most = problem.cardinality or (0, problem.n)
    is_exact = least == most

    def at(limit: float) -> Problem:
        count = as_integer(limit, "the number chosen") + context.held
        return problem.replace(cardinality=(count if is_exact else min(least, count), count))

    name = f"new {context.item}s" if context.held else f"{context.item}s"
    present = most - context.held if most < problem.n or is_exact else None
    return MovableLimit(name, present, counts_around(problem, most, _ABOVE), at)


def counts_around(problem: Problem, count: int, above: int) -> list[float]:
    """The usual limits on the number chosen: up to so many `above` this `count` of chosen variables.

    The limits are in the user's terms, which leave out the sites that are held open.
    """
    held = problem.context.held
    least, most = problem.cardinality or (0, problem.n)
    available = count_of_items(problem)
    first = max(held, min(count, available) - _BELOW, least if least < most else 0)
    last = min(count + above, available)
    return list(range(first - held, last - held + 1))


# Sites, where one's own may close


def _limit_on_sites(problem: Problem, rule: str | None, first_rows: Mapping[str, int]) -> MovableLimit | None:
    """The limit on closures or on new sites, if own sites may close and `rule` names one of the two."""
    network = problem.context.network
    if network is None or not network.may_close:
        return None
    if rule == MAX_CLOSED and MAX_CLOSED in first_rows:
        return _closures(problem, first_rows[MAX_CLOSED])
    names_the_number = rule in (None, *SLOTS) and rule not in first_rows
    if NEW_SITES in first_rows and (rule == NEW_SITES or names_the_number):
        return _new_sites(problem, network.plots, first_rows[NEW_SITES])
    return None


def _closures(problem: Problem, k: int) -> MovableLimit:
    """The most own sites that may close. Row `k` holds the least that stay open."""
    table = table_of(problem)
    owned = len(row_of(table, k).columns)
    present = owned - int(table.limits[k, 0])

    def at(limit: float) -> Problem:
        return _with_limits(problem, k, owned - as_integer(limit, MAX_CLOSED), math.inf)

    around = min(present, owned)
    first = max(around - _BELOW, 0)
    last = min(around + _ABOVE, owned)
    return MovableLimit(MAX_CLOSED, present, list(range(first, last + 1)), at)


def _new_sites(problem: Problem, plots: Sequence[str], k: int) -> MovableLimit:
    """The number of new sites, which row `k` counts."""
    table = table_of(problem)
    candidates = len({plots[j] for j in row_of(table, k).columns})
    least, most = table.limits[k].tolist()

    def at(limit: float) -> Problem:
        count = as_integer(limit, "the number chosen")
        return _with_limits(problem, k, count if least == most else min(least, count), count)

    first = int(max(least, 0)) if least < most else 0
    if least < candidates <= most:  # No limit is stated, so the curve shows the first few sites.
        last = first + _BELOW
    else:
        first = max(first, int(most) - _BELOW)
        last = int(most) + _ABOVE
    return MovableLimit(NEW_SITES, int(most), list(range(first, min(last, candidates) + 1)), at)


# Other rules


def _row_limit(problem: Problem, rule: str, k: int) -> MovableLimit:
    """The limit of the rule that begins with row `k`."""
    table = table_of(problem)
    row = row_of(table, k)
    if stated := _stated_limit(problem, rule, row.entries):
        return stated
    lower, upper = table.limits[k].tolist()
    if math.isinf(lower) and math.isinf(upper):
        raise ProblemError(f"the rule {rule!r} has no finite limit, so it has no curve")

    def at(limit: float) -> Problem:
        least, most = _moved(lower, upper, limit)
        moved = Constraint(row, least, most, rule)  # It refuses an upper limit below the lower.
        return _with_limits(problem, k, *moved.limits)

    present = upper if upper < math.inf else lower
    typical_use = float(np.median(np.abs(row.entries))) if len(row.entries) else _typical_use(present)
    return _limit(rule, present, _around(present, _power_of_ten_below(typical_use), row.entries), at)


def _ratio_limit(problem: Problem, k: int) -> MovableLimit:
    """The limit of ratio rule `k`."""
    rule = problem.ratio_rules[k]
    no_uses = np.zeros(0)
    if stated := _stated_limit(problem, rule.name, no_uses):
        return stated

    def at(limit: float) -> Problem:
        lower, upper = _moved(rule.lower, rule.upper, limit)
        rules = list(problem.ratio_rules)
        rules[k] = replace(rule, lower=lower, upper=upper)
        return problem.replace(ratio_rules=rules)

    present = rule.upper if rule.upper < math.inf else rule.lower
    if rule.name.startswith(MIN_SHARE):
        shares = [round(present + _SHARE_STEP * i, 12) for i in _STEPS]
        return _limit(rule.name, present, [share for share in shares if 0 <= share <= 1], at)
    return _limit(rule.name, present, _around_in_own_unit(present, no_uses), at)


def _stated_limit(problem: Problem, rule: str, uses: Floats) -> MovableLimit | None:
    """The limit of a model's rule or a rule on prices, which is not that of its row; None for any other."""
    coding = problem.context.coding
    present = coding.limit(rule) if coding else None
    if coding is None or present is None:
        return None

    def at(limit: float) -> Problem:
        return coding.with_limit(problem, rule, limit)

    return _limit(rule, present, _around_in_own_unit(present, uses), at)


def _limit(name: str, present: float, usual: list[float], at: Callable[[float], Problem]) -> MovableLimit:
    """The limit, with whole values as integers."""
    return MovableLimit(name, _checked_limit(present, f"the limit of {name!r}"), checked_limits(usual), at)


def _moved(lower: float, upper: float, limit: float) -> tuple[float, float]:
    """A rule's sides with `limit` for the upper one; for the lower if it has no upper; for both if equal."""
    if lower == upper:
        return limit, limit
    return (lower, limit) if upper < math.inf else (limit, upper)


def _with_limits(problem: Problem, k: int, lower: float, upper: float) -> Problem:
    """`problem` with these limits on row `k`."""
    table = table_of(problem)
    limits = table.limits.copy()
    limits[k] = (lower, upper)
    return problem.replace(constraints=table._replace(limits=limits))


def _typical_use(limit: float) -> float:
    return abs(limit) / _TYPICAL_USES or 1.0


def _power_of_ten_below(number: float) -> float:
    return 10.0 ** math.floor(math.log10(number))


def _around_in_own_unit(present: float, uses: Floats) -> list[float]:
    """The usual limits for a rule whose row's `uses` may be in another unit than its limit."""
    step = _power_of_ten_below(_typical_use(present))
    is_whole = present % 1 == 0 and not (uses % 1).any()
    return _around(present, max(step, 1.0) if is_whole else step, uses)


def _around(present: float, step: float, uses: Floats) -> list[float]:
    """The limits some steps to either side, as short decimals. They are below 0 only where that can hold."""
    usual = [float(f"{present + step * i:.14g}") if i else present for i in _STEPS]
    may_be_negative = present < 0 or (uses < 0).any()
    return [limit for limit in usual if limit >= 0 or may_be_negative]

"""A model as a `Problem`, and the problem's points in the model's own terms."""

import copy
import dataclasses
import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from srhx.base.arrays import Bools, as_number
from srhx.base.constraints import ConstraintTable
from srhx.base.context import Coding, Context, with_context
from srhx.base.deadline import check_time
from srhx.base.limits import check_size
from srhx.base.matrices import to_dense
from srhx.errors import ProblemError, unknown
from srhx.models.algebra.bits import Bits
from srhx.models.algebra.comparisons import rows_of
from srhx.models.algebra.constants import Number, common_step, constant, magnitude, nearest_float, sign_of
from srhx.models.algebra.empty_groups import indicator_ties
from srhx.models.algebra.expressions import Expression, Rule, Scope, Terms, rewritten
from srhx.models.algebra.polynomials import Polynomial, value
from srhx.models.algebra.rows import Row, constants_of, floats_of, matrix_of, rows_for, table_for, tie_rows
from srhx.models.algebra.sums import Draft, Ratios, is_sum_of_ratios, ratio_rule
from srhx.models.inputs import ByName
from srhx.problem import Problem, table_of

_NO_VALUE = -1.0
"""The slack of a rule whose denominator is 0."""
_NEGLIGIBLE = 1e-4
"""An objective that is known to this share of its smallest term counts as known."""
_NEARLY_ALL = 0.99
"""A doubt below a whole step of the objective hides no better value. This keeps it safely below."""


@dataclass(frozen=True, eq=False)
class Statement:
    """All that a model says at one moment."""

    name: str | None
    names: tuple[str, ...]
    bounds: tuple[tuple[int, int], ...]
    rules: dict[str, Rule]
    sense: str
    objective: Expression
    worst_of: tuple[Expression, ...] = ()
    """If there are any, the objective is the worst of these, and `objective` is 0."""
    indicators: Mapping[int, Polynomial] = field(default_factory=dict)

    @property
    def objectives(self) -> tuple[Expression, ...]:
        """The formulas whose worst is the objective."""
        return self.worst_of or (self.objective,)

    @property
    def visible(self) -> list[int]:
        """The numbers of the user's own variables."""
        return [k for k in range(len(self.names)) if k not in self.indicators]

    def to_problem(self) -> Problem:
        """The same in 0/1 variables, with a `Translation` as its coding."""
        bits = Bits(self.names, self.bounds)
        ratios = Ratios(self.objective.terms, bits)
        worst_of = [ratios.of_objective(formula.terms) for formula in self.worst_of]
        rows, sums = self._rules_in(bits, ratios)
        listed = ratios.all()
        check_size(len(listed), len(bits.labels), len(rows), nonzeros=0)
        for name, tie in indicator_ties(self.indicators, bits):
            rows += rows_for(name, None, tie)
        rows += tie_rows(bits)
        # A sum of ratios comes before its rows, so that it keeps the name of its rule.
        owners = [*sums, *(row.rule for row in rows)]
        names = _distinct([*sums, *(row.name for row in rows)], self.rules, owners)
        tops = [ratio.top for ratio in listed]
        bottoms = [ratio.bottom for ratio in listed]
        return Problem(
            constants_of(tops),
            matrix_of(tops, bits),
            constants_of(bottoms),
            matrix_of(bottoms, bits),
            linear=to_dense(matrix_of([ratios.linear], bits), "linear")[0],
            sense=self.sense,
            constraints=[table_for(rows, names[len(sums) :], bits)],
            variables=_distinct(bits.labels, (), [None] * len(bits.labels)),
            ratios=[ratio.name for ratio in listed],
            name=self.name,
            context=Context(coding=Translation(self, bits, dict(zip(names, owners, strict=True)))),
            ratio_rules=[
                ratio_rule(name, self.rules[name].relation, sums[name].finished(bits)) for name in sums
            ],
            worst_of=[draft.finished(bits) for draft in worst_of],
        )

    def _rules_in(self, bits: Bits, ratios: Ratios) -> tuple[list[Row], dict[str, Draft]]:
        """The rules' rows, and by its rule's name each sum of ratios."""
        rows = []
        sums = {}
        for name, rule in self.rules.items():
            if is_sum_of_ratios(rule):
                sums[name], guards = ratios.of_rule(name, rule)
                rows += guards
            else:
                rows += rows_of(name, rule, bits)
        return rows, sums

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update({"indicators": {}} | state)
        objective = state["objective"]
        if isinstance(objective, Terms):  # Pickled by the second release.
            vars(self)["objective"] = rewritten(objective, self._scope_of_rules())

    def _scope_of_rules(self) -> Scope:
        """The scope in which the rules are written; a new one if there are none."""
        for rule in self.rules.values():
            return rule.scope
        integers = {k for k, bounds in enumerate(self.bounds) if bounds != (0, 1)}
        return Scope(list(self.names), list(self.bounds), integers)


class Translation(Coding[Problem]):
    """How a problem stands for a statement: its bits, and the rule that each constraint is a part of."""

    _own_objective = True
    """Whether the problem's objective is still the statement's."""

    def __init__(self, statement: Statement, bits: Bits, rule_of: dict[str, str | None]) -> None:
        self.statement = statement
        self.bits = bits
        self._rule_of = rule_of

    # Points

    def values(self, x: Bools) -> dict[str, float]:
        numbers = self.bits.numbers(x)
        return {self.statement.names[k]: numbers[k] for k in self.statement.visible}

    def quantities(self) -> Sequence[str]:
        return [self.statement.names[k] for k in self.statement.visible]

    def point(self, values: ByName[object]) -> Bools:
        statement = self.statement
        given = self._checked_values(values)
        at = [0 if k in statement.indicators else given[name] for k, name in enumerate(statement.names)]
        for k, denominator in statement.indicators.items():
            at[k] = int(value(denominator, at) == 0)
        return self.bits.point(at)

    def _checked_values(self, values: ByName[object]) -> dict[str, int]:
        """The value of each of the user's variables. A binary that is not named is 0."""
        bounds = {self.statement.names[k]: self.statement.bounds[k] for k in self.statement.visible}
        numbers = {name: 0 for name, limits in bounds.items() if limits == (0, 1)}
        for key, given in values.items():
            name = _name_in(key)
            if name not in bounds:
                raise unknown("variable", name, bounds)
            numbers[name] = _whole_number(given, name, *bounds[name])
        if lacking := [name for name in bounds if name not in numbers]:
            raise ProblemError(f"the choice needs a value for {', '.join(map(repr, lacking))}")
        return numbers

    def selected(self, x: Bools) -> tuple[str, ...]:
        return tuple(name for name, number in self.values(x).items() if number)

    # The formulas as they were written

    def slacks(self, x: Bools) -> dict[str, float]:
        rules = self.statement.rules
        written = self._written([side for rule in rules.values() for side in (rule.left, rule.right)], x)
        return {name: _slack(r, written[r.left.line], written[r.right.line]) for name, r in rules.items()}

    def objective(self, x: Bools) -> float | None:
        if not self._own_objective:
            return None
        formulas = list(self.statement.objectives)
        written = self._written(formulas, x)
        values = []
        for formula in formulas:
            exact = written[formula.line]
            if exact is None:
                return math.nan
            values.append(nearest_float(exact))
        return min(values) if self.statement.sense == "max" else max(values)

    def resolution(self, x: Bools) -> float:
        if not self._own_objective:
            return math.inf
        return min(self._resolution_of(formula, x) for formula in self.statement.objectives)

    def _resolution_of(self, formula: Expression, x: Bools) -> float:
        whole, ratios = formula.terms
        varying = [c for monomial, c in whole.items() if monomial]
        at = self.bits.numbers(x)
        smallest = [magnitude(c) for c in varying if sign_of(c)]
        for denominator, numerator in ratios.items():
            if bottom := magnitude(value(dict(denominator), at)):
                smallest.append(_smallest_term(numerator) / bottom)
        # Without ratios the objective moves in steps, and a better value is better by a whole step.
        step = 0.0 if any(ratios.values()) or self.statement.worst_of else magnitude(common_step(varying))
        return max(_NEARLY_ALL * step, _NEGLIGIBLE * min(smallest, default=math.inf))

    def _written(self, formulas: list[Expression], x: Bools) -> dict[int, Number | None]:
        transcript = self.statement.objective.scope.transcript
        return transcript.values([formula.line for formula in formulas], self.bits.numbers(x))

    # Rules

    def rule_of(self, constraint: str) -> str | None:
        return self._rule_of.get(constraint, constraint)

    def limit(self, rule: str) -> float | None:
        rules = self.statement.rules
        return nearest_float(rules[rule].limit) if rule in rules else None

    def with_limit(self, problem: Problem, rule: str, limit: float) -> Problem:
        moved = self.statement.rules[rule].with_limit(constant(limit))
        if is_sum_of_ratios(moved):
            return self._with_sum_moved(problem, rule, moved)
        bits = self.bits.copy()
        rows = rows_of(rule, moved, bits)
        if len(bits.labels) > problem.n:  # Only an earlier release's bits can lack a product.
            raise ProblemError(f"rule {rule!r} cannot be moved in this stored problem; use the model itself")
        return self._with_rows_replaced(problem, rule, moved, rows)

    def _with_rows_replaced(self, problem: Problem, rule: str, moved: Rule, rows: list[Row]) -> Problem:
        """The problem with these `rows` where the first row of `rule` stood, and without its former ones."""
        old = table_of(problem)
        old_names = problem.constraint_names
        own = [k for k, name in enumerate(old_names) if self.rule_of(name) == rule]
        before = range(own[0])
        after = [k for k in range(own[0], len(old_names)) if k not in own]
        taken = {old_names[k] for k in (*before, *after)}
        names = _distinct([rule] * len(rows), taken | {rule}, [rule] * len(rows))
        new = table_for(rows, names, self.bits)
        parts = [_part(old, old_names, before), new, _part(old, old_names, after)]
        rule_of = {name: owner for name, owner in self._rule_of.items() if owner != rule}
        coding = self._changed(self.statement.rules | {rule: moved}, rule_of | dict.fromkeys(names, rule))
        return with_context(problem.replace(constraints=parts), coding=coding)

    def _with_sum_moved(self, problem: Problem, name: str, moved: Rule) -> Problem:
        """The problem with another constant in the sum of ratios of rule `name`."""
        whole = floats_of(self.bits.copy().expand(moved.excess().whole), f"rule {name!r}")
        rules = []
        for rule in problem.ratio_rules:
            total = dataclasses.replace(rule.total, constant=whole.get((), 0.0))
            rules.append(dataclasses.replace(rule, total=total) if rule.name == name else rule)
        coding = self._changed(self.statement.rules | {name: moved}, self._rule_of)
        return with_context(problem.replace(ratio_rules=rules), coding=coding)

    def after_replace(self, objective_changed: bool, lost: Collection[str]) -> "Translation | None":
        broken = {self._rule_of[name] for name in lost if name in self._rule_of}
        if None in broken:
            return None
        rules = {name: rule for name, rule in self.statement.rules.items() if name not in broken}
        rule_of = {name: rule for name, rule in self._rule_of.items() if rule not in broken}
        coding = self._changed(rules, rule_of)
        coding._own_objective = self._own_objective and not objective_changed
        return coding

    def _changed(self, rules: dict[str, Rule], rule_of: dict[str, str | None]) -> "Translation":
        changed = copy.copy(self)
        changed.statement = dataclasses.replace(self.statement, rules=rules)
        changed._rule_of = rule_of
        return changed


def _name_in(key: object) -> str:
    """The name that a key of a choice stands for. The key may be a name, a tuple or the variable itself."""
    if isinstance(key, tuple):
        return ",".join(map(str, key))
    return str(getattr(key, "name", key))


def _whole_number(given: object, name: str, lower: int, upper: int) -> int:
    number = as_number(given, f"the value of {name!r}")
    if not number.is_integer() or not lower <= number <= upper:
        raise ProblemError(f"{name!r} must be a whole number from {lower} to {upper}, not {given!r}")
    return int(number)


def _slack(rule: Rule, left: Number | None, right: Number | None) -> float:
    if left is None or right is None:
        return _NO_VALUE
    excess = left + -right + -rule.shift
    if not sign_of(excess):
        return 0.0
    # However small the distance, its sign must survive the rounding.
    distance = max(magnitude(excess), math.ulp(0.0))
    holds = rule.relation == ("<=" if sign_of(excess) < 0 else ">=")
    return distance if holds else -distance


def _smallest_term(polynomial: Polynomial) -> float:
    """The smallest coefficient of a variable, or else the constant. A rounded 0 does not count."""
    sizes = {monomial: magnitude(c) for monomial, c in polynomial.items() if sign_of(c)}
    return min((size for monomial, size in sizes.items() if monomial), default=sizes.get((), math.inf))


def _part(table: ConstraintTable, names: Sequence[str], rows: Sequence[int]) -> ConstraintTable:
    return ConstraintTable(table.matrix[list(rows)], table.limits[list(rows)], tuple(names[k] for k in rows))


def _distinct(names: list[str], reserved: Iterable[str], owners: Sequence[str | None]) -> list[str]:
    """The names, numbered where they repeat. A reserved name goes to the first entry that owns it."""
    taken = set(reserved)
    unclaimed = set(taken)
    distinct = []
    for name, owner in zip(names, owners, strict=True):
        check_time()
        candidate = name
        if owner in unclaimed:
            unclaimed.remove(name)
        else:
            repeats = 1
            while candidate in taken:
                repeats += 1
                candidate = f"{name} ({repeats})"
        taken.add(candidate)
        distinct.append(candidate)
    return distinct

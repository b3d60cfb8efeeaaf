"""The model that a user writes."""

from __future__ import annotations

import numbers
import reprlib
from collections.abc import Hashable, Iterable, Sequence
from typing import TypeAlias, TypeVar, cast

import numpy as np

from srhx.base.arrays import as_list, as_number
from srhx.base.deadline import translating
from srhx.base.labelled import Axis
from srhx.errors import ProblemError
from srhx.models.algebra.empty_groups import ratio_or
from srhx.models.algebra.expressions import (
    Expression,
    Formula,
    Rule,
    Scope,
    Terms,
    Variable,
    formula,
    rewritten,
)
from srhx.models.algebra.extremes import Cases, Extreme, Kind, extreme_of
from srhx.models.algebra.translation import Statement
from srhx.models.inputs import ByName
from srhx.problem import Problem

LARGEST_BOUND = 10**9
"""A whole number takes a 0/1 variable for each binary digit of its range, so at most 31."""

VariableName: TypeAlias = str | int | tuple[str | int, ...]
"""Text or a whole number; or a tuple of them, such as an edge, which is joined by commas."""
Key = TypeVar("Key", bound=Hashable)
VariableBounds: TypeAlias = int | Iterable[int] | ByName[int]
"""One bound for all the variables, or one for each: by position or by name."""
Formulas: TypeAlias = Formula | Extreme | Iterable[Formula | Extreme]


class Model:
    """A problem written as formulas in named binaries and bounded whole numbers.

    The objective and the rules are any sums of ratios and other terms. Variables may be multiplied by each
    other. `srhx.solve` takes a model, and ``result.values`` holds each variable's value. Formulas are
    multiplied out exactly, with 0.1 as a tenth, and each answer is checked against them.

    Parameters
    ----------
    name
        The problem's name; none by default.

    Examples
    --------
    >>> import srhx
    >>> model = srhx.Model("blend")
    >>> p = model.integer("p", 0, 9)
    >>> boost = model.binary("boost")
    >>> model.require(p + 4 * boost <= 9, "budget")
    >>> model.maximise(p / (p + 1) + boost / 2)
    >>> srhx.solve(model).values
    {'p': 5, 'boost': 1}
    """

    def __init__(self, name: str | None = None) -> None:
        self.name = name
        self._scope = Scope()
        self._taken: set[str] = set()
        self._rules: dict[str, Rule] = {}
        self._objective: tuple[str, Expression | Extreme] | None = None

    def binary(self, name: VariableName) -> Variable:
        """A new variable that is 0 or 1.

        Parameters
        ----------
        name
            Text, a whole number, or a tuple of them, which is joined by commas. No two variables share one.

        Examples
        --------
        >>> import srhx
        >>> srhx.Model().binary(("Leeds", "York")).name
        'Leeds,York'
        """
        return self.integer(name, 0, 1)

    def integer(self, name: VariableName, lower: int, upper: int) -> Variable:
        """A new variable that is a whole number.

        Parameters
        ----------
        name
            As for `binary`.
        lower, upper
            Its least and greatest values, within ±1,000,000,000. Narrow bounds make the search faster.

        Examples
        --------
        >>> import srhx
        >>> trucks = srhx.Model().integer("trucks", 1, 20)
        >>> 3 * trucks + 1
        3*trucks + 1
        """
        return self._new_variable(_name(name, "a variable"), lower, upper)

    def _new_variable(self, name: str, lower: object, upper: object) -> Variable:
        if name in self._taken:
            raise ProblemError(f"there is already a variable {name!r}")
        least = _bound(lower, f"the lower bound of {name!r}")
        most = _bound(upper, f"the upper bound of {name!r}")
        if least > most:
            raise ProblemError(f"the lower bound of {name!r} ({lower}) exceeds its upper bound ({upper})")
        scope = self._scope
        number = len(scope.names)
        self._taken.add(name)
        scope.names.append(name)
        scope.bounds.append((least, most))
        if (least, most) != (0, 1):
            scope.integers.add(number)
        return Variable(scope, number)

    def binaries(self, names: Iterable[Key], *, prefix: str = "") -> dict[Key, Variable]:
        """A binary for each name, as ``{name: variable}``.

        Parameters
        ----------
        names
            Each is as for `binary`. A dict gives its keys, and a set is sorted.
        prefix
            Goes before each name in the results, so that the same names can serve twice.

        Examples
        --------
        >>> import srhx
        >>> opened = srhx.Model().binaries(["Pier", "Mall"], prefix="open ")
        >>> opened["Pier"].name
        'open Pier'
        """
        return self.integers(names, 0, 1, prefix=prefix)

    def integers(
        self, names: Iterable[Key], lower: VariableBounds, upper: VariableBounds, *, prefix: str = ""
    ) -> dict[Key, Variable]:
        """A whole number for each name, as ``{name: variable}``.

        Parameters
        ----------
        names
            As for `binaries`.
        lower, upper
            The bounds, as for `integer`: one number for all, a list, or a dict or Series by name.
        prefix
            Goes before each name in the results.

        Examples
        --------
        >>> import srhx
        >>> model = srhx.Model()
        >>> crates = model.integers(["tea", "jam"], 0, {"jam": 2, "tea": 5})
        >>> model.maximise(sum(crates.values()))
        >>> srhx.solve(model).values
        {'tea': 5, 'jam': 2}
        """
        keys = _keys(names)
        labels = [_name(key, "a variable") for key in keys]
        # Bounds may go by the index of a Series of names.
        naming = names if hasattr(names, "iloc") else labels
        lows = _for_each(lower, naming, len(keys), "lower")
        highs = _for_each(upper, naming, len(keys), "upper")
        entries = zip(keys, labels, lows, highs, strict=True)
        return {key: self._new_variable(prefix + label, low, high) for key, label, low, high in entries}

    def ratio(self, total: Formula, count: Formula, *, empty: Formula) -> Expression:
        """A ratio that has a value where its denominator is 0.

        Parameters
        ----------
        total
            The numerator.
        count
            The denominator. Within the variables' bounds it must be never negative, or never positive.
        empty
            The ratio's value where `count` is 0.

        Examples
        --------
        >>> import srhx
        >>> model = srhx.Model()
        >>> a = model.binary("a")
        >>> b = model.binary("b")
        >>> model.maximise(model.ratio(-2 * a - 3 * b, a + b, empty=0))
        >>> srhx.solve(model).selected
        ()
        """
        return ratio_or(*(formula(part, self._scope) for part in (total, count, empty)))

    def minimum(self, *formulas: Formulas) -> Extreme:
        """The least of several formulas, to be maximised or kept above a limit.

        Parameters
        ----------
        *formulas
            Formulas and numbers, or one list of them.

        Examples
        --------
        >>> import srhx
        >>> model = srhx.Model()
        >>> p = model.integer("p", 0, 9)
        >>> model.maximise(model.minimum(p / (p + 1), 4 / (p + 1)))
        >>> srhx.solve(model).values
        {'p': 4}
        """
        return self._extreme("minimum", formulas)

    def maximum(self, *formulas: Formulas) -> Extreme:
        """The greatest of several formulas, to be minimised or kept below a limit.

        Parameters
        ----------
        *formulas
            Formulas and numbers, or one list of them.

        Examples
        --------
        >>> import srhx
        >>> model = srhx.Model()
        >>> p = model.integer("p", 0, 9)
        >>> model.minimise(model.maximum(p / (p + 1), 5 / (p + 2)))
        >>> srhx.solve(model).values
        {'p': 4}
        """
        return self._extreme("maximum", formulas)

    def _extreme(self, kind: Kind, formulas: tuple[Formulas, ...]) -> Extreme:
        listed: Iterable[object] = formulas
        if len(formulas) == 1 and isinstance(formulas[0], Iterable):
            listed = as_list(formulas[0], f"the formulas of a {kind}", "formulas")
        parts = [part if isinstance(part, Extreme) else formula(part, self._scope) for part in listed]
        return extreme_of(kind, parts)

    def require(self, rule: Rule | bool | Cases, name: str | None = None) -> None:
        """Add a rule. A ratio whose denominator is 0 does not meet its rule.

        Parameters
        ----------
        rule
            Two formulas compared by ``<=``, ``>=`` or ``==``. A limit on a minimum, a maximum or an absolute
            value becomes a rule for each case, named like "name, case 2".
        name
            Its name in ``result.slacks`` and for `curve`; by default like "constraint 1".

        Examples
        --------
        >>> import srhx
        >>> model = srhx.Model()
        >>> p = model.integer("p", 0, 9)
        >>> model.require(p / (p + 2) <= 0.75, "grade")
        >>> model.maximise(p)
        >>> srhx.solve(model).values
        {'p': 6}
        """
        name = self._next_rule_name() if name is None else _name(name, "a rule")
        if isinstance(rule, Cases):
            for k, case in enumerate(rule.rules, 1):
                self.require(case, f"{name}, case {k}")
            return
        if isinstance(rule, bool | np.bool_):  # What comparing an empty sum gives.
            rule = formula(0, self._scope) >= (0 if rule else 1)
        if not isinstance(rule, Rule):
            raise ProblemError(f"require needs one comparison, such as p + q <= 9, not {reprlib.repr(rule)}")
        if rule.scope is not self._scope:
            raise ProblemError("the rule's variables belong to another model")
        if name in self._rules:
            raise ProblemError(f"there is already a rule {name!r}")
        self._rules[name] = rule

    def _next_rule_name(self) -> str:
        """The name for a rule without one: by its position, or the next that the user has not taken."""
        number = len(self._rules) + 1
        while f"constraint {number}" in self._rules:
            number += 1
        return f"constraint {number}"

    def maximise(self, objective: Formula | Extreme) -> None:
        """Make a formula the objective, to be as large as possible. `maximize` is the same.

        Parameters
        ----------
        objective
            A formula, or the `minimum` of several. It replaces any earlier objective.

        Examples
        --------
        >>> import srhx
        >>> model = srhx.Model()
        >>> p = model.integer("p", 0, 9)
        >>> model.maximise(p / (p * p + 4))
        >>> srhx.solve(model).objective
        0.25
        """
        self._set_objective("max", objective)

    def minimise(self, objective: Formula | Extreme) -> None:
        """Make a formula the objective, to be as small as possible. `minimize` is the same.

        Parameters
        ----------
        objective
            A formula, the `maximum` of several, or an absolute value. It replaces any earlier objective.

        Examples
        --------
        >>> import srhx
        >>> model = srhx.Model()
        >>> p = model.integer("p", 1, 9)
        >>> model.minimise(p + 16 / p)
        >>> srhx.solve(model).values
        {'p': 4}
        """
        self._set_objective("min", objective)

    maximize = maximise
    minimize = minimise

    def _set_objective(self, sense: str, objective: Formula | Extreme) -> None:
        if not isinstance(objective, Extreme):
            self._objective = sense, formula(objective, self._scope).collected()
            return
        if objective.kind != ("minimum" if sense == "max" else "maximum"):
            raise ProblemError(
                "a minimum can be maximised, and a maximum or an absolute value minimised. For the other way "
                "round, solve for each of the formulas and take the best"
            )
        parts = tuple(formula(part, self._scope).collected() for part in objective.parts)
        self._objective = sense, Extreme(objective.kind, parts)

    def __iadd__(self, rule: Rule | Cases | tuple[Rule | Cases, str]) -> Model:
        """``model += rule`` and ``model += rule, name`` are `require`, as in python-mip."""
        if isinstance(rule, tuple):
            self.require(*rule)
        else:
            self.require(rule)
        return self

    def to_problem(self) -> Problem:
        """The model as it stands, in 0/1 variables. Later changes to the model do not reach it.

        Examples
        --------
        >>> import srhx
        >>> model = srhx.Model()
        >>> model.maximise(model.integer("p", 0, 3))
        >>> model.to_problem().variables
        ('p bit 0', 'p bit 1')
        """
        if not self._scope.names:
            raise ProblemError("the model has no variables; add them with binary or integer")
        if self._objective is None:
            raise ProblemError("the model has no objective; call maximise or minimise")
        sense, objective = self._objective
        worst_of: tuple[Expression, ...] = ()
        if isinstance(objective, Extreme):
            worst_of = objective.parts
            objective = formula(0, self._scope)
        statement = Statement(
            name=self.name,
            names=tuple(self._scope.names),
            bounds=tuple(self._scope.bounds),
            rules=dict(self._rules),
            sense=sense,
            objective=objective,
            worst_of=worst_of,
            indicators=dict(self._scope.indicators),
        )
        with translating():
            return statement.to_problem()

    def __repr__(self) -> str:
        name = f"{self.name!r}, " if self.name else ""
        return f"<Model {name}{len(self._taken)} variables and {len(self._rules)} rules>"

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        if self._objective is None:
            return
        sense, objective = self._objective
        if isinstance(objective, Terms):  # Pickled by the second release.
            self._set_objective(sense, rewritten(objective, self._scope))


def as_problem(problem: object, caller: str) -> Problem:
    """A problem as it is, or a model as a problem."""
    if isinstance(problem, Model):
        return problem.to_problem()
    if not isinstance(problem, Problem):
        kind = type(problem).__name__
        raise ProblemError(f"{caller} needs a srhx.Problem, not {kind}; srhx.read opens files")
    return problem


def _name(name: object, what: str) -> str:
    """Text or a whole number as a name; a tuple of them, such as an edge, is joined by commas."""
    if isinstance(name, tuple) and name:
        return ",".join(_name(part, what) for part in name)
    if isinstance(name, bool) or not isinstance(name, str | numbers.Integral) or not str(name).strip():
        raise ProblemError(f"the name of {what} must be text or a whole number, not {reprlib.repr(name)}")
    return str(name)


def _bound(value: object, place: str) -> int:
    number = as_number(value, place)
    if not number.is_integer() or abs(number) > LARGEST_BOUND:
        raise ProblemError(f"{place} must be a whole number within ±{LARGEST_BOUND:,}, not {value!r}")
    return int(number)


def _keys(names: Iterable[Key]) -> list[Key]:
    """The names in order, with NumPy's scalars as Python's."""
    if isinstance(names, set | frozenset):
        names = sorted(names, key=str)
    elif isinstance(names, dict):
        names = list(names)
    keys = [key.item() if isinstance(key, np.generic) else key for key in as_list(names, "names", "names")]
    return cast(list[Key], keys)


def _for_each(bound: object, names: object, count: int, place: str) -> Sequence[object]:
    """A bound, unchecked, for each of the `count` variables with these `names`."""
    if not isinstance(bound, Iterable):
        return [bound] * count
    if isinstance(bound, dict):
        bound = {_name(key, "a variable"): value for key, value in bound.items()}
    return Axis("variable", count, names).entries(bound, place)

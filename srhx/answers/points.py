"""A choice in any of the forms in which users give one, as a point of a problem."""

import numbers
import reprlib
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, TypeAlias, cast

import numpy as np

from srhx.base.arrays import Bools, as_list
from srhx.base.combinations import positions_of
from srhx.base.text import some
from srhx.errors import ProblemError, unknown
from srhx.models.accounts import is_coded
from srhx.models.inputs import ByName, Names, has_names
from srhx.problem import Problem
from srhx.result import Result

if TYPE_CHECKING:
    from pandas import Series

Selection: TypeAlias = Result | Names | Iterable[float] | ByName[float | None]
"""A choice: a result, the names of what is chosen, a 0/1 vector, or ``{name: value}``."""

MOST_LISTED = 20
"""A message lists at most so many names."""


def point_of(problem: Problem, choice: Selection | None) -> Bools:
    """The point for a choice, which is by default today's."""
    if choice is None:
        choice = _today(problem)
    if isinstance(choice, Result):
        return _of_result(problem, choice)
    if hasattr(choice, "iloc") and not _gives_values(problem, choice):
        return _of_list(problem, list(cast("Series", choice)))
    if has_names(choice):
        return _of_values(problem, choice)
    if isinstance(choice, str | numbers.Integral):
        return _of_list(problem, [choice])
    if isinstance(choice, set | frozenset):
        return _of_list(problem, list(choice))
    return _of_list(problem, as_list(choice, "the choice", "names"))


def _today(problem: Problem) -> tuple[str, ...]:
    if problem.context.today is None:
        raise ProblemError("this problem does not know today's choice; give the choice as a list of names")
    return problem.context.today


def _gives_values(problem: Problem, series: "Series") -> bool:
    """Whether a Series has numbers under the problem's names, rather than names as its entries."""
    coding = problem.context.coding
    variables = positions_of(problem.variables)
    quantities = set(coding.quantities() if coding else ())
    is_keyed = any(label in variables or label in quantities for label in map(str, series.index))
    return is_keyed and all(isinstance(value, numbers.Real | np.bool_) for value in series)


def _of_result(problem: Problem, result: Result) -> Bools:
    """The same choice by name, so that a result of a related problem will do."""
    if result.x is None:
        raise ProblemError(f"a result with the status {result.status!r} has no choice in it")
    coding = problem.context.coding
    if coding and is_coded(problem):
        return coding.point(result.values)
    return _named(problem, result.selected)


def _of_values(problem: Problem, given: ByName[object]) -> Bools:
    """The point for the values of a model's variables, for prices, or else for 0 and 1 by name."""
    coding = problem.context.coding
    if coding:
        return coding.point(dict(given.items()))
    entries = list(given.items())
    for name, value in entries:
        if not _is_bit(value):
            raise ProblemError(f"the choice must give {name!r} the value 0 or 1, not {reprlib.repr(value)}")
    _named(problem, [name for name, _ in entries])  # An unknown name is refused even where its value is 0.
    return _named(problem, [name for name, value in entries if value])


def _of_list(problem: Problem, entries: Sequence[object]) -> Bools:
    """The point for names or for a 0/1 vector."""
    coding = problem.context.coding
    if coding and is_coded(problem):
        return coding.point(dict.fromkeys(entries, 1))
    if len(entries) == problem.n and all(map(_is_bit, entries)):
        # Variables may be named 0 and 1, and a list of just these names is then no vector.
        labels = set(map(str, entries))
        are_names = len(labels) == len(entries) and labels <= set(problem.variables)
        if not are_names:
            return np.array(entries, bool)
    return _named(problem, entries)


def _named(problem: Problem, names: Sequence[object]) -> Bools:
    position = positions_of(problem.variables)
    if strangers := [name for name in names if str(name) not in position]:
        item = problem.context.item
        if problem.n <= MOST_LISTED and len(strangers) == 1:
            raise ProblemError(f"in the choice: {unknown(item, strangers[0], position)}")
        listed = some([repr(name) for name in strangers], MOST_LISTED)
        raise ProblemError(
            f"in the choice: there is no {item} {listed} among {reprlib.repr(problem.variables)}"
        )
    x = np.zeros(problem.n, bool)
    x[[position[str(name)] for name in names]] = True
    return x


def _is_bit(value: object) -> bool:
    return isinstance(value, numbers.Real | np.bool_) and value in (0, 1)

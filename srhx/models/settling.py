"""Settling a model's optimum where floats cannot: rule out the point that was found, and search the rest.

A point that breaks a rule as written is ruled out with all that agree with it in that rule's terms. A point
whose objective is in doubt is kept, and ruled out with all that agree with it in the objective's terms. It is
optimal once the bound on the rest, with its rounding, does not beat it.
"""

import dataclasses
import math
from collections.abc import Callable

import numpy as np

from srhx.base.arrays import Bools
from srhx.base.constraints import Constraint, SparseRow
from srhx.base.matrices import Stored
from srhx.models.accounts import (
    ROUNDING_NOTE,
    account,
    broken_formulas,
    confirmed,
    is_negligible,
    refuse_unless_valid,
    rounding_of,
    rules_of,
)
from srhx.problem import Problem, table_of
from srhx.result import Progress, Result, Status, relative_gap

_MOST_SEARCHES = 10
"""Each takes as long as the first. Doubt that so many do not settle is far wider than the values' spacing."""


def settled(problem: Problem, first: Result, gap: float, search: Callable[[Problem, int], Result]) -> Result:
    """`first` if it stands against the model's formulas, or else what further searches make of it.

    ``search(problem, nodes)`` goes on with the same solve, which has used so many nodes.
    """
    # A heuristic's point has nothing to take its place, while a stopped search still has its bound.
    if first.status == "feasible" or not broken_formulas(problem, first.slacks):
        checked = confirmed(problem, first, gap)
        if checked.status == first.status:
            return checked
    findings = _Findings(problem, first)
    rest = problem
    for _ in range(_MOST_SEARCHES):
        if findings.last.status != "optimal" or findings.is_proven(gap):
            break
        rest = rest.replace(constraints=[table_of(rest), _ruling_out(rest, findings.last)])
        findings.add(search(rest, findings.nodes))
    return findings.result(gap)


def _ruling_out(problem: Problem, result: Result) -> Constraint:
    """The constraint against every point that agrees with this one where it matters."""
    columns = np.flatnonzero(_deciding(problem, result))
    chosen = np.asarray(result.x)[columns]
    name = "ruled out"
    while name in problem.constraint_names:
        name += "'"
    return Constraint(SparseRow.of(columns, 2 * chosen - 1, problem.n), upper=chosen.sum() - 1, name=name)


def _deciding(problem: Problem, result: Result) -> Bools:
    """The variables in the terms of the rule that is broken, or else of the objective."""
    if problem.ratio_rules or problem.worst_of:
        return np.ones(problem.n, bool)
    if broken := broken_formulas(problem, result.slacks):
        return _used(table_of(problem).matrix[rules_of(problem)[broken[0]]])
    return _used(problem.stored_a) | _used(problem.stored_b) | (problem.linear != 0)


def _used(matrix: Stored) -> Bools:
    return np.asarray((matrix != 0).sum(axis=0)) > 0


class _Findings:
    """The best point that meets the rules as written, and a bound on the points that are not ruled out."""

    def __init__(self, problem: Problem, first: Result) -> None:
        self._problem = problem
        self._direction = 1.0 if problem.sense == "max" else -1.0
        self._best: Result | None = None
        self._value = -math.inf
        self._rest = math.inf
        """Like `_value`, it is turned so that more is better."""
        self.nodes = 0
        self.add(first)

    def add(self, result: Result) -> None:
        """Take in the result of one more search."""
        self.last = result
        self.nodes += result.nodes
        if result.status == "infeasible":
            self._rest = -math.inf
        elif result.bound is not None:
            self._rest = min(self._rest, self._direction * result.bound + rounding_of(self._problem, result))
        if result.x is None or broken_formulas(self._problem, result.slacks):
            return
        if result.objective is None:
            refuse_unless_valid(self._problem, result)
        elif self._direction * result.objective > self._value:
            self._best = result
            self._value = self._direction * result.objective

    def is_proven(self, gap: float) -> bool:
        """Whether no point that is left can beat the best."""
        if self._best is None:
            return False
        beyond_gap = self._rest - self._value - gap * abs(self._value)
        return is_negligible(self._problem, self._best, beyond_gap, gap)

    def result(self, gap: float) -> Result:
        """The result of all the searches together."""
        last = self.last
        best = self._best
        status: Status = last.status
        message = last.message
        if self.is_proven(gap):
            status = "optimal"
        elif last.status == "optimal":
            refuse_unless_valid(self._problem, best or last)
            status = "feasible"
            message = f"{message} {ROUNDING_NOTE}".strip()
        figures = account(self._problem, best.x if best else None)
        ceiling = max(self._rest, self._value)
        bound = self._direction * ceiling + 0.0 if math.isfinite(ceiling) else None
        return dataclasses.replace(
            last,
            **figures,
            status=status,
            message=message,
            bound=bound,
            gap=relative_gap(figures["objective"], bound),
            root_bound=None,
            nodes=self.nodes,
            objective_size=best.objective_size if best else None,
            trace=(Progress(last.seconds, figures["objective"], bound, self.nodes),),
        )

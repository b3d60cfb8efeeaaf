"""A minimal set of rules that clash, by leaving rules out for as long as the rest stay infeasible."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from srhx.base.arrays import Bools
from srhx.base.constraints import ConstraintTable
from srhx.base.matrices import as_stored, is_unlisted, to_sparse
from srhx.base.ratio_sums import RatioRule
from srhx.errors import ProblemError
from srhx.models.accounts import constraint_slacks, rules_of
from srhx.problem import Problem, table_of
from srhx.result import Result

_FIRST_NODES = 300
"""Every set of rules gets a short search first, so that one hard set does not hold up the easy ones."""
_GROWTH = 20
"""Each further round allows so many times the nodes, so that the earlier rounds cost little beside it."""


class Conflict(NamedTuple):
    """`rules` are proven to clash. If instead all the rules hold at some point, that is `x`."""

    rules: tuple[str, ...]
    minimal: bool
    x: Bools | None = None


class _Stopped(Exception):
    """The time is over, or the user has interrupted."""


def find_conflict(
    problem: Problem, search: Callable[..., Result], seconds: float, *, proven: bool
) -> Conflict:
    """The rules that clash, given the limits on the number chosen and the bounds of a model's variables.

    ``search(problem, time_limit=, node_limit=)`` must be exact. `proven` says whether such a search has
    already found all the rules together infeasible.
    """
    trials = _Trials(problem, search, time.monotonic() + seconds)
    suspects = _Suspects(list(trials.rules), are_proven=proven)
    nodes = _FIRST_NODES
    try:
        while True:
            are_all_needed = suspects.narrow(trials, nodes)
            if not suspects.are_proven:
                holds = trials.holds(suspects.rules, nodes)
                if holds:
                    return Conflict((), minimal=False, x=trials.feasible_point)
                suspects.are_proven = holds is False
            if are_all_needed and suspects.are_proven:
                return Conflict(tuple(suspects.rules), minimal=True)
            nodes *= _GROWTH
    except (_Stopped, KeyboardInterrupt):
        return Conflict(tuple(suspects.rules) if suspects.are_proven else (), minimal=False)


@dataclass
class _Suspects:
    """The `rules` that are still thought to clash, and whether a search has proven that they do."""

    rules: list[str]
    are_proven: bool

    def narrow(self, trials: "_Trials", nodes: int) -> bool:
        """Leave out halves, then quarters, down to single rules. Returns whether each one left is needed."""
        size = max(len(self.rules), 2)
        all_decided = True
        while size > 1:
            size = (size + 1) // 2
            all_decided = self._leave_out(size, trials, nodes)
        return all_decided

    def _leave_out(self, size: int, trials: "_Trials", nodes: int) -> bool:
        """Drop each run of `size` rules without which the rest clash. Returns whether all trials ended."""
        all_decided = True
        start = 0
        while start < len(self.rules):
            rest = self.rules[:start] + self.rules[start + size :]
            holds = trials.holds(rest, nodes)
            if holds is False:
                self.rules = rest
                self.are_proven = True
            else:
                all_decided &= holds is not None
                start += size
        return all_decided


class _Trials:
    """Searches for a point that meets some of a problem's rules."""

    def __init__(self, problem: Problem, search: Callable[..., Result], deadline: float) -> None:
        self.problem = problem
        self.search = search
        self.deadline = deadline
        rules = rules_of(problem)
        self.always = rules.pop(None, [])
        """The rows that only serve a model's coding, and so are never left out."""
        self.rules = {str(name): rows for name, rows in rules.items()}
        self.table = table_of(problem)
        self.columns = _columns_that_matter(problem)
        self.feasible_point: Bools | None = None
        """A point that meets all the rules, if one has been found."""
        self._broken: list[set[str]] = []
        """For each point found so far, the rules that it breaks. Any set without those holds there."""

    def holds(self, names: list[str], nodes: int) -> bool | None:
        """Whether these rules can hold together; None if `nodes` nodes do not settle it."""
        seconds = self.deadline - time.monotonic()
        if seconds <= 0:
            raise _Stopped
        if any(broken.isdisjoint(names) for broken in self._broken):
            return True
        try:
            bare, columns = self._bare(names)
        except ProblemError:
            return True  # The rules left out keep a denominator of these from 0, so they are needed.
        result = self.search(bare, time_limit=seconds, node_limit=nodes)
        if result.x is not None:
            x = np.zeros(self.problem.n, bool)
            x[columns] = result.x != 0
            self._remember(x, names)
            return True
        if result.status in ("time_limit", "interrupted"):
            raise _Stopped
        return False if result.status == "infeasible" else None

    def _remember(self, x: Bools, met: list[str]) -> None:
        """Note which further rules are broken at a point that meets the rules `met`."""
        slacks = constraint_slacks(self.problem, x)
        others = self.rules.keys() - set(met)
        broken = {name for name in others if any(slacks[k] < 0 for k in self.rules[name])}
        self._broken.append(broken)
        if not broken:
            self.feasible_point = x

    def _bare(self, names: list[str]) -> tuple[Problem, Bools | slice]:
        """The problem with only these rules and a constant objective, and the columns that it keeps."""
        problem = self.problem
        numbers = [*self.always, *(k for name in names for k in self.rules[name])]
        row_count = len(self.table.limits)
        rows = [k for k in numbers if k < row_count]
        ratio_rules = [problem.ratio_rules[k - row_count] for k in numbers if k >= row_count]
        columns = slice(None) if ratio_rules else self.columns
        matrix = as_stored(self.table.matrix[rows][:, columns])
        table = ConstraintTable(matrix, self.table.limits[rows], (None,) * len(rows))
        if ratio_rules:
            return _with_ratio_rules(problem, table, ratio_rules), columns
        # This denominator needs no proof.
        zeros = np.zeros((1, matrix.shape[1]))
        return Problem([1], zeros, [1], zeros, cardinality=problem.cardinality, constraints=[table]), columns


def _with_ratio_rules(problem: Problem, table: ConstraintTable, rules: list[RatioRule]) -> Problem:
    """A problem with these rules and the objective 0. It keeps only the denominators that they use."""
    if is_unlisted(problem.stored_b):
        return problem.replace(
            weights=np.zeros(problem.m), linear=None, constraints=[table], ratio_rules=rules
        )
    used = np.unique(np.concatenate([rule.total.ratios for rule in rules]))
    renumbered = []
    for rule in rules:
        total = replace(rule.total, ratios=np.searchsorted(used, rule.total.ratios))
        renumbered.append(replace(rule, total=total))
    b = as_stored(problem.stored_b[used])
    nothing = np.zeros(len(used))
    return Problem(
        nothing,
        b,
        problem.b0[used],
        b,
        weights=nothing,
        cardinality=problem.cardinality,
        constraints=[table],
        ratio_rules=renumbered,
    )


def _columns_that_matter(problem: Problem) -> Bools | slice:
    """All columns; but of a large product line, those in a rule and enough others to make up the number."""
    if not is_unlisted(problem.stored_a):
        return slice(None)
    kept = np.zeros(problem.n, bool)
    kept[to_sparse(table_of(problem).matrix).indices] = True
    least = problem.cardinality[0] if problem.cardinality else 0
    kept[np.flatnonzero(~kept)[: least + 1]] = True
    return kept

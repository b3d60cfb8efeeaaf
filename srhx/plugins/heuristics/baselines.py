"""The baselines of the papers on assortments and on capture."""

from collections.abc import Callable

import numpy as np

from srhx.base.arrays import Bools, Floats
from srhx.base.matrices import entry_rows
from srhx.errors import NotApplicable
from srhx.hookspecs import hookimpl
from srhx.plugins.heuristics.local_search import climb, reach_feasible
from srhx.plugins.heuristics.moves import Walk
from srhx.run import Run
from srhx.standard import StandardForm

_FITTING_ROUNDS = 100
"""Rounds of telling revenues from weights. One is enough where every ratio has every item."""


def greedy(run: Run) -> Bools | None:
    """From x = 0, add the best item while that gains, or while a constraint needs more items."""
    walk = _grown(run)
    return walk.x if walk.violation == 0 else None


def revenue_ordered(run: Run) -> Bools | None:
    """The best of the sets of the k highest revenues. An item with no room under a rule is left out."""
    walk = Walk(run.problem, np.zeros(run.problem.n))
    best = walk.x if walk.violation == 0 else None
    best_value = walk.value if walk.violation == 0 else -np.inf
    for j in np.argsort(-_revenues(run.problem), kind="stable"):
        run.check()
        violation = walk.violation
        walk.flip(j)
        if walk.violation > violation:
            walk.flip(j)
        elif walk.violation == 0 and walk.value > best_value:
            best = walk.x
            best_value = walk.value
            run.offer(best)
    return best


def exchange(run: Run) -> Bools | None:
    """From the greedy solution, add, drop and swap items until no such move gains."""
    walk = _grown(run)
    if not reach_feasible(run, walk):
        return None
    climb(run, walk)
    while _swap(run, walk):
        climb(run, walk)
    return walk.x


def _grown(run: Run) -> Walk:
    walk = Walk(run.problem, np.zeros(run.problem.n))
    while True:
        run.check()
        run.offer(walk.x)
        values, violations = walk.flips()
        gains = (values > walk.value) & (violations == 0)
        repairs = violations < walk.violation
        helps = ~walk.x & (repairs if walk.violation > 0 else gains)
        if not helps.any():
            return walk
        walk.flip(int(np.where(helps, values, -np.inf).argmax()))


def _swap(run: Run, walk: Walk) -> bool:
    """Make the best swap for the first chosen item that has one that gains; say whether there was one."""
    before = walk.value
    entering = np.flatnonzero(~walk.x)
    for leaving in np.flatnonzero(walk.x).tolist():
        run.check()
        values, violations = walk.swaps(np.array([leaving]), entering)
        better = np.flatnonzero((values > before) & (violations == 0))
        for k in better[np.argsort(-values[better], kind="stable")]:
            walk.flip([leaving, entering[k]])
            if walk.value > before and walk.violation == 0:  # the price of the move was an estimate
                return True
            walk.flip([leaving, entering[k]])
    return False


def _revenues(problem: StandardForm) -> Floats:
    """Each item's revenue, up to one factor; minus infinity for an item that is in no denominator.

    In the standard form ``a[i, j] / b[i, j]`` is the weight of ratio i times the revenue of item j. Fitting
    each in turn to the other parts them. Where revenues differ between the ratios, this gives a mean.
    """
    b = problem.sparse_b
    if (b.data < 0).any():
        raise NotApplicable("it is for assortments, and a denominator has a negative term")
    rows = entry_rows(b)
    items = b.indices
    revenues = np.ones(problem.n)
    with np.errstate(all="ignore"):
        quotients = problem.sparse_a[rows, items] / b.data if b.nnz else b.data
        row_totals = np.bincount(rows, np.abs(quotients), problem.m)
        item_totals = np.bincount(items, quotients, problem.n)
        for _ in range(_FITTING_ROUNDS):
            weights = np.nan_to_num(row_totals / np.bincount(rows, np.abs(revenues[items]), problem.m))
            revenues = np.nan_to_num(item_totals / np.bincount(items, weights[rows], problem.n))
    return np.where(np.bincount(items, minlength=problem.n) > 0, revenues, -np.inf)


@hookimpl
def heuristic() -> dict[str, Callable[..., Bools | None]]:
    return {"greedy": greedy, "revenue_ordered": revenue_ordered, "exchange": exchange}

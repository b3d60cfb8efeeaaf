"""The search under sums of ratios as rules: find good multipliers, and list the points that L leaves hopeful.

Every point that is better than the incumbent has L above it. So the search lists the points whose L exceeds
the incumbent's value, judges each by the true rules and objective, and raises the threshold as it goes.
"""

import math

import numpy as np
from numpy.typing import NDArray

from srhx.base.arrays import Floats
from srhx.native.contest.listing import Listing
from srhx.native.heuristics.local_search import local_search_of
from srhx.native.incumbent import cutoff_for
from srhx.native.methods import columns
from srhx.native.methods.task import Task
from srhx.native.rules.exchanges import MOST_CELLS, Exchanges
from srhx.native.rules.finishing.memory import new_table
from srhx.native.rules.finishing.search import finisher_for
from srhx.native.rules.lagrangian import (
    Lagrangian,
    highest,
    is_one_ratio,
    lagrangian,
    lowest,
    objective_and_slack,
    plain,
    with_rows_for_single_ratios,
    with_sums_above,
)
from srhx.native.rules.multipliers import Planes
from srhx.native.tree.finisher import Finisher

_GUESSES = 20
_GUESSES_FOR_EACH_SUM = 6
"""The multipliers get at most so many local searches before a search that gives a bound."""
_GUESSING_WORK = 3e6
_GUESSING_WORK_PER_NONZERO = 100
"""The work of each, which is a millisecond on a small problem."""
_MOST_BOUNDS = 4
"""The multipliers are sought again, at most this often, while such a search finds points that were missed."""
_SETTLED = 0.05
"""A new point changes little if it raises the estimate of the bound by less than this share of the gap."""
_SHARE_LEFT_OPEN = 0.3
"""The search for a bound may leave this share of the gap open, since the listing follows it."""
_WIDEST_GAP = 0.5
_NODES_BEFORE_LISTING = 5
"""The listing searches L again, so this search only tests the multipliers and gives an early bound."""
_EXCHANGED = 2
"""At good multipliers, the two best points tend to lie on either side of a rule."""
_MOST_LISTED_CELLS = 20_000_000
"""A listing needs dense tables, and takes about a gigabyte for this many cells."""
_MOST_FINISHED_CELLS = 5_000_000
"""The finishing search has tables of its own, which take 120 MB for this many."""


def search_with_rules(task: Task) -> bool:
    """Search a task whose form has conditions or pieces; say whether the search is complete."""
    return _Search(task).run()


class _Search:
    def __init__(self, task: Task) -> None:
        self._task = task
        self._form = with_rows_for_single_ratios(task.form)
        """The form whose sums are priced. The task's own form judges the points."""
        self._planes = Planes(self._form)
        self._lowest = lowest(task.form)
        if task.x is not None:
            self._planes.add(task.x)

    @property
    def _threshold(self) -> float:
        """Only a point whose value exceeds this is of interest."""
        return self._lowest if self._task.x is None else self._task.cutoff

    def run(self) -> bool:
        task = self._task
        multipliers = self._planes.first_multipliers()
        can_list = _can_list(task)
        if self._form.least > self._form.most:
            task.report(-math.inf)
        elif self._form.is_plain:
            self._bound(multipliers, None, math.inf)
        if task.closed or not task.nodes_left:
            return task.closed
        for _ in range(_MOST_BOUNDS):
            multipliers = self._improved(multipliers)
            self._exchange(multipliers)
            estimate = self._estimate(multipliers)
            self._bound(multipliers, estimate, _NODES_BEFORE_LISTING if can_list else math.inf)
            if task.closed or not task.nodes_left:
                return task.closed
            if self._changes_little(estimate, multipliers):
                break
            multipliers = self._next(multipliers)
        if can_list:
            return self._list(multipliers)
        self._bound(multipliers, None, math.inf)
        return task.closed

    def _estimate(self, multipliers: Floats) -> float:
        """The highest L among the points met."""
        return float(self._planes.heights(multipliers).max()) if self._planes.points else -math.inf

    def _changes_little(self, earlier_estimate: float, multipliers: Floats) -> bool:
        """Whether the points met since an estimate leave it about as it was."""
        task = self._task
        estimate = self._estimate(multipliers)
        gap = estimate - task.value if task.x is not None else _SETTLED * abs(estimate)
        return estimate - earlier_estimate <= _SETTLED * max(gap, 0.0)

    def _next(self, multipliers: Floats) -> Floats:
        found = self._planes.next_multipliers() if self._planes.points else None
        return multipliers if found is None else found

    def _part(self, above: Lagrangian, multipliers: Floats) -> Task:
        """The task of maximising L, from the best point met. Each point that it finds is offered."""
        part = self._task.subtask(above.form)
        part.forced = self._task.forced
        if self._planes.points:
            part.offer(self._planes.points[int(self._planes.heights(multipliers).argmax())])
        return part

    def _meet(self, part: Task) -> None:
        if part.x is not None:
            self._planes.add(part.x)
            self._task.offer(part.x)

    def _improved(self, multipliers: Floats) -> Floats:
        """Multipliers that are about the best, as far as local searches of L can tell."""
        form = self._form
        for _ in range(_GUESSES + _GUESSES_FOR_EACH_SUM * len(multipliers)):
            estimate = self._estimate(multipliers)
            part = self._part(lagrangian(form, multipliers), multipliers)
            _guess(part)
            self._task.report(more_nodes=part.nodes)
            self._meet(part)
            if part.x is None or self._estimate(multipliers) < self._lowest:
                break
            if self._changes_little(estimate, multipliers) and not self._planes.at_reach:
                break
            multipliers = self._next(multipliers)
        return multipliers

    def _exchange(self, multipliers: Floats) -> None:
        """Improve the points that are best under L by a local search under the true rules."""
        form = self._form
        if not self._planes.points or form.is_unlisted:
            return
        if self._task.cells * (int(self._planes.points[-1].sum()) + 1) > MOST_CELLS:
            return
        exchanges = Exchanges(form, self._task.check)
        highest_first = np.argsort(-self._planes.heights(multipliers), kind="stable")
        for k in highest_first[:_EXCHANGED].tolist():
            x = exchanges.improved(self._planes.points[k], multipliers)
            self._planes.add(x)
            self._task.offer(x)

    def _bound(self, multipliers: Floats, estimate: float | None, most_nodes: float) -> None:
        """Search L and report its bound. With an `estimate` of that, a share of the gap may stay open."""
        task = self._task
        above = lagrangian(self._form, multipliers)
        part = self._part(above, multipliers)
        part.node_limit = min(part.node_limit, most_nodes)
        if estimate is not None and part.x is not None and part.value != 0:
            left_open = _SHARE_LEFT_OPEN * abs(estimate - self._threshold)
            part.gap = min(left_open / abs(part.value), _WIDEST_GAP)
        earlier_nodes = task.nodes
        offered = part.x

        def pass_on(part: Task) -> None:
            nonlocal offered
            if part.x is not None and part.x is not offered:
                offered = part.x
                task.offer(part.x)
            self._report(_sum_upwards(part.bound, above.constant), earlier_nodes + part.nodes, root=True)

        part.watch = pass_on
        task.solve(part)
        self._meet(part)

    def _report(self, bound: float, nodes: int, *, root: bool = False) -> None:
        task = self._task
        infeasible = task.x is None and bound <= self._lowest
        task.report(-math.inf if infeasible else bound, more_nodes=nodes - task.nodes, root=root)

    def _list(self, multipliers: Floats) -> bool:
        """List the hopeful points. A piece that is one ratio becomes a row, made anew for each incumbent."""
        task = self._task
        above = lagrangian(self._form, multipliers)
        finisher = self._finisher(multipliers, above.constant)
        as_rows = [piece for piece in task.form.pieces if is_one_ratio(piece)]
        most_without_pieces = highest(plain(task.form)) if as_rows else math.inf
        while task.nodes_left and not task.closed:
            form = above.form
            threshold = self._threshold
            level = -_sum_upwards(most_without_pieces, -threshold)
            if task.x is not None and math.isfinite(level):
                form = with_sums_above(form, as_rows, level)
            if form.least > form.most:
                task.report(threshold)
            else:
                self._list_once(Lagrangian(form, above.constant), finisher, restarts=bool(as_rows))
                if self._threshold == threshold:
                    break
        return task.closed

    def _finisher(self, multipliers: Floats, offset: float) -> Finisher | None:
        """The search that finishes small nodes of a listing of L less `offset`, if its table fits."""
        form = self._form
        if form.is_unlisted or self._task.cells > _MOST_FINISHED_CELLS:
            return None
        return finisher_for(lambda survey: new_table(survey, *objective_and_slack(form, multipliers), offset))

    def _list_once(self, above: Lagrangian, finisher: Finisher | None, restarts: bool) -> None:
        """One listing. If it `restarts`, it ends at the first point above the threshold."""
        task = self._task
        part = task.subtask(above.form)
        part.forced = task.forced
        earlier_nodes = task.nodes
        best = _Best(task, self._threshold)

        def judge(x: NDArray[np.int8], _: float) -> float | None:
            if not best.consider(x):
                return None
            return math.inf if restarts else -_sum_upwards(above.constant, -best.threshold)

        def pass_on(part: Task) -> None:
            if (x := best.x) is not None and best.value > task.value:
                task.offer(x)
            task.report(more_nodes=earlier_nodes + part.nodes - task.nodes)

        listing = Listing(above.form, -_sum_upwards(above.constant, -best.threshold), judge, finisher)
        part.watch = pass_on
        complete = False
        try:
            complete = columns.list_points(part, listing)
        finally:
            pass_on(part)
            all_judged = complete and listing.threshold < math.inf
            unjudged = max(_sum_upwards(listing.bound, above.constant), best.threshold)
            self._report(best.threshold if all_judged else unjudged, task.nodes)
        task.prover = part.prover


def _guess(part: Task) -> None:
    """Look briefly for a good point of a plain task."""
    if not part.form.is_unlisted:
        search = local_search_of(part)
        search.start(part)
        search.run(part, _GUESSING_WORK + _GUESSING_WORK_PER_NONZERO * part.form.nonzeros)
    if part.form.is_unlisted or part.x is None:
        part.gap = _WIDEST_GAP
        part.solve(part)


def _can_list(task: Task) -> bool:
    form = task.form
    return form.is_unlisted or not form.is_sparse or task.cells <= _MOST_LISTED_CELLS


class _Best:
    """The best feasible point that a listing has met. Its threads may not call the task."""

    def __init__(self, task: Task, threshold: float) -> None:
        self._form = task.form
        self._gap = task.gap
        self.x: NDArray[np.int8] | None = None
        self.value = task.value
        self.threshold = threshold

    def consider(self, x: NDArray[np.int8]) -> bool:
        """Keep the point if it is feasible and above the threshold; say whether it was."""
        if not self._form.is_feasible(x):
            return False
        value = self._form.value(x)
        if not value > self.threshold:
            return False
        self.x = x
        self.value = value
        self.threshold = cutoff_for(value, self._form.size(x), self._gap)
        return True


def _sum_upwards(first: float, second: float) -> float:
    total = first + second
    return math.nextafter(total, math.inf) if first and second and math.isfinite(total) else total

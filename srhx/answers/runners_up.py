"""The choices behind a proven optimum, from one search that lists points."""

import dataclasses
import heapq
from collections.abc import Callable, Hashable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from srhx.answers.series import Series
from srhx.errors import NotApplicable, ProblemError
from srhx.models.accounts import account, confirmed, is_coded
from srhx.native.contest.listing import Listing
from srhx.native.incumbent import cutoff_for
from srhx.problem import Problem
from srhx.registry import registry_for
from srhx.result import Progress, Result, Status, relative_gap
from srhx.run import Outcome, Run, Settings
from srhx.standard import RESOLUTION, StandardForm

Lister = Callable[[Run, Listing], bool]

_MOST_UNPROVEN = 1000
"""After a stop, making more results than this would keep the user waiting."""
_FEW_VARIABLES = 60
"""One tree searches independent parts together, so that their sizes multiply. Up to here that is bearable."""


class RunnersUp(NamedTuple):
    """The `proven` next best choices in order, and those `unproven` at a limit.

    It is `final` unless further solves could add to it.
    """

    proven: list[Result]
    unproven: list[Result]
    final: bool


def choice_of(problem: Problem, x: np.ndarray) -> Hashable:
    """What tells choices apart. A model's hidden variables do not."""
    coding = problem.context.coding
    if coding is not None and is_coded(problem):
        return tuple(coding.values(x != 0).values())
    return np.flatnonzero(x).tobytes()


class _Candidate(NamedTuple):
    value: float
    seniority: int
    """Of two with equal values, the one that was met first counts as better."""
    x: NDArray[np.int8]


class _Shortlist:
    """The best `count` choices that a listing meets, apart from that of the point `best`."""

    def __init__(self, problem: Problem, best: np.ndarray, count: int, gap: float) -> None:
        self.form = StandardForm.of(problem)
        self._problem = problem
        self._count = count
        self._gap = gap
        self._met = {choice_of(problem, best)}
        self._heap: list[_Candidate] = []

    def judge(self, x: NDArray[np.int8], value: float) -> float | None:
        """Keep the point. Once the list is full, only a point that beats its last can matter."""
        choice = choice_of(self._problem, x)
        if choice in self._met:
            return None
        self._met.add(choice)
        heapq.heappush(self._heap, _Candidate(value, -len(self._met), x))
        if len(self._heap) > self._count:
            heapq.heappop(self._heap)
        if len(self._heap) < self._count:
            return None
        last = self._heap[0]
        return cutoff_for(last.value, self.form.size(last.x), self._gap)

    def in_order(self) -> list[_Candidate]:
        """Its choices, best first."""
        return sorted(self._heap, reverse=True)


def _lister(problem: Problem, best: Result, series: Series) -> Lister | None:
    """The listing search of the strategy that proved `best`, if it has one."""
    # Importing the whole search would slow down `import srhx`.
    from srhx.native import running
    from srhx.plugins.strategies import enumeration

    if best.status != "optimal":
        return None
    registry = registry_for(series.options.get("plugins", ()))
    asked = registry.find("strategy", series.options.get("strategy", "auto"))
    if asked.source != "srhx":
        return None
    if best.method["strategy"] == "enumerate":
        return enumeration.list_points
    solved_apart = "native.proof.blocks" in best.metrics and problem.n > _FEW_VARIABLES
    if best.method["strategy"] == "native" and not solved_apart:
        options = running.Options(**asked.chosen)  # type: ignore[arg-type]  # The registry has checked them.
        return partial(running.list_points, options=options)
    return None


def runners_up(problem: Problem, best: Result, count: int, least: float, series: Series) -> RunnersUp:
    """Up to `count` choices behind `best`, whose values in the standard form exceed `least`."""
    lister = _lister(problem, best, series)
    if lister is None or best.x is None or best.bound is None:
        return RunnersUp([], [], final=False)
    optimum = best.x
    best_bound = best.bound if problem.sense == "max" else -best.bound
    gap = float(series.options.get("gap", Settings.gap))
    shortlist = _Shortlist(problem, optimum, count, gap)
    threshold = least - RESOLUTION * shortlist.form.size(optimum)
    listing = Listing(shortlist.form, threshold, shortlist.judge)

    def list_choices(run: Run) -> Outcome:
        run.offer(optimum)
        run.report(bound=best_bound)
        return Outcome("feasible" if lister(run, listing) else "node_limit")

    # The limit on nodes is for each choice, as it is where each has a solve of its own.
    node_limit = series.options.get("node_limit")
    try:
        search = series.solve(problem, strategy=list_choices, node_limit=node_limit and node_limit * count)
    except NotApplicable:
        return RunnersUp([], [], final=False)
    unlisted_bound = min(listing.bound, best_bound)
    results = _Results(problem, best, search, gap, unlisted_bound)
    found = results.of_all(shortlist.in_order())
    may_have_more = results.is_stopped and len(found.proven) < count and unlisted_bound > least
    if may_have_more and not found.unproven:
        found.unproven.append(results.without_choice())
    return found


class _Results:
    """Makes the listed choices' results. The first counts the nodes and the time of the whole `search`.

    `unlisted_bound` holds, in the standard form, for all the choices that the search has not listed.
    """

    def __init__(
        self, problem: Problem, best: Result, search: Result, gap: float, unlisted_bound: float
    ) -> None:
        self._problem = problem
        self._form = StandardForm.of(problem)
        self._gap = gap
        self._unlisted_bound = unlisted_bound
        self._status = search.status
        self.is_stopped = search.status != "feasible"
        self._blank = dataclasses.replace(
            search, method=best.method, message=best.message, root_bound=best.root_bound
        )

    def of_all(self, candidates: list[_Candidate]) -> RunnersUp:
        """The results of these choices, which are given best first."""
        proven = []
        unproven: list[Result] = []
        for candidate in candidates:
            if len(unproven) == _MOST_UNPROVEN:
                break
            result = self._of(candidate, may_be_proven=not unproven)
            if result is not None and result.status == "optimal":
                proven.append(result)
            elif not self.is_stopped:
                return RunnersUp(proven, [], final=False)
            elif result is not None:
                unproven.append(dataclasses.replace(result, status=self._status))
        return RunnersUp(proven, unproven, final=True)

    def without_choice(self) -> Result:
        """The result that says that a stopped search may have missed a choice."""
        return self._make(self._status, None, self._unlisted_bound)

    def _of(self, candidate: _Candidate, *, may_be_proven: bool) -> Result | None:
        """A choice's result; None if floats allow its point and a model's formulas do not."""
        value = candidate.value
        # The proof fails if a later choice with far larger terms set a tolerance too wide for this one.
        tolerance = self._gap * abs(value) + RESOLUTION * self._form.size(candidate.x)
        is_proven = may_be_proven and self._unlisted_bound <= value + tolerance
        status: Status = "optimal" if is_proven else self._status
        try:
            return self._make(status, candidate.x, max(value, self._unlisted_bound))
        except ProblemError:
            return None

    def _make(self, status: Status, x: np.ndarray | None, standard_bound: float) -> Result:
        blank = self._blank
        figures = account(self._problem, x)
        objective = figures["objective"]
        is_maximised = self._problem.sense == "max"
        bound = standard_bound if is_maximised else -standard_bound
        if objective is not None:
            # The objective is now added up anew, and a bound is never on its wrong side.
            bound = max(bound, objective) if is_maximised else min(bound, objective)
        result = dataclasses.replace(
            blank,
            **figures,
            status=status,
            bound=bound,
            gap=relative_gap(objective, bound),
            objective_size=None if x is None else self._form.size(x),
            trace=(Progress(blank.seconds, objective, bound, blank.nodes),),
        )
        self._blank = dataclasses.replace(blank, nodes=0, seconds=0.0, stages={}, metrics={})
        return confirmed(self._problem, result, self._gap)

"""The contest of trees as a method. It takes any problem whose dense arrays fit in memory."""

import math
from collections.abc import Callable

from srhx.base.limits import MOST_COEFFICIENTS
from srhx.errors import NotApplicable
from srhx.native.bounds.registry import BOUNDS
from srhx.native.contest.contest import Contest
from srhx.native.contest.listing import Listing
from srhx.native.contest.plans import ENUMERATION, Plan, plans_for
from srhx.native.heuristics.local_search import end_local_search
from srhx.native.heuristics.registry import HEURISTICS
from srhx.native.methods import start
from srhx.native.methods.base import Method
from srhx.native.methods.task import Task
from srhx.native.structure.data import Survey
from srhx.native.structure.merging import merged

_POLL_SECONDS = 0.02
"""How often findings are passed on and a stop is looked for, while the contest's threads work."""
_LOG_GROWTH = 2.0
"""The contenders' standing is logged whenever their work has grown by this factor."""


def _survey(task: Task, dominated: bool) -> Survey:
    survey = Survey(merged(task.form), task.check, dominated=dominated, seed=task.seed)
    if survey.form is task.form or not BOUNDS["submodular"].objection(survey):
        return survey
    # The rounding in merged numerators can hide that they are multiples of their denominators.
    plain = Survey(task.form, task.check, dominated=dominated, seed=task.seed)
    return survey if BOUNDS["submodular"].objection(plain) else plain


def contest_for(task: Task, listing: Listing | None = None) -> Contest:
    """A contest on the task's form, for `resume`, or else to serve the `listing`."""
    survey = _survey(task, dominated=listing is None)
    plans = plans_for(survey, task.bounds, task.first_bound)
    known = BOUNDS | {bound.name: bound for bound in task.bounds}
    if task.forced in known:
        forced = known[task.forced]
        if objection := forced.objection(survey):
            raise NotApplicable(f"strategy.bound={task.forced} {objection}; use strategy.bound=auto")
        plans = iter([Plan.of(forced)])
    heuristics = HEURISTICS | {heuristic.name: heuristic for heuristic in task.heuristics}
    return Contest(
        survey,
        plans,
        heuristics.values(),
        threads=task.threads,
        gap=task.gap,
        listing=listing,
        needs_first_answer=not start.gave_good_answer(task),
    )


def _standing(contest: Contest) -> str:
    """Each contender's part of the work so far, for the log."""
    parts = []
    for contender in (*contest.trees, *contest.heuristics):
        if contender.work:
            parts.append(f"{contender.label} {contender.work / contest.work:.0%}")
    return f"work {contest.work:.2g}: {', '.join(parts)}"


def _run(task: Task, contest: Contest, pass_on: Callable[[], None]) -> None:
    """Run the contest within the task's limits, calling `pass_on` now and then, and at the end."""
    task.check()
    earlier_work = contest.work
    logged_work = contest.work
    earlier_spending = list(contest.spending()) if earlier_work else []
    try:
        with contest.running(contest.nodes + task.nodes_left) as ended:
            while not ended.wait(_POLL_SECONDS):
                pass_on()
                if contest.work > _LOG_GROWTH * logged_work:
                    logged_work = contest.work
                    task.log(_standing(contest))
                task.check()
    finally:
        pass_on()
        task.work += contest.work - earlier_work
        for name, work, nodes in earlier_spending:
            task.effort.add(name, -work, -nodes)
        for spent in contest.spending():
            task.effort.add(*spent)
        if contest.work > logged_work:
            task.log(_standing(contest))
    if contest.prover:
        task.prover = contest.prover.plan.names or (ENUMERATION,)


def _search(task: Task) -> bool:
    end_local_search(task)
    with task.stage("prepare"):
        contest = contest_for(task)
    return resume(task, contest)


def ends_within(task: Task, nodes: int) -> bool:
    """Give a new contest at most this many nodes, and say whether that completed the search."""
    with task.limited_to(nodes):
        return _search(task)


def resume(task: Task, contest: Contest) -> bool:
    """Run the contest from the task's incumbent, for its remaining nodes; say whether it is complete."""
    if task.x is not None and task.value > contest.incumbent.value:
        contest.offer(task.x)
    earlier_nodes = task.nodes - contest.nodes
    offered = None

    def pass_on() -> None:
        nonlocal offered
        x = contest.incumbent.x
        if x is not None and x is not offered:
            offered = x
            task.offer(x)
        task.root_bound = min(task.root_bound, contest.root_bound)
        if contest.nodes:
            task.report(contest.bound, more_nodes=earlier_nodes + contest.nodes - task.nodes)

    _run(task, contest, pass_on)
    if contest.complete and contest.incumbent.x is None:
        task.report(-math.inf)
    return contest.complete


def list_points(task: Task, listing: Listing) -> bool:
    """Give the `listing` every point of the task above its threshold; False if the nodes ran out first.

    The task's incumbent, bound and gap play no part. The judge runs in any of the search's threads, one call
    at a time, and must not call the task's methods. However this ends, ``listing.bound`` then holds.
    """
    with task.stage("prepare"):
        contest = contest_for(task, listing)
    earlier_nodes = task.nodes
    try:
        _run(task, contest, lambda: task.report(more_nodes=earlier_nodes + contest.nodes - task.nodes))
    finally:
        listing.bound = max(contest.bound, listing.threshold)
    return contest.complete


def can_hold(task: Task) -> bool:
    """Whether the task's dense tables are within the limit on them."""
    form = task.form
    return max(form.m, len(form.rows.limit)) * form.n <= MOST_COEFFICIENTS or not form.is_sparse


METHOD = Method("trees", _search, suits=can_hold, bounds=tuple(BOUNDS))

"""A `Run` as a task of the native search: its options, and its findings and metrics passed back."""

import importlib
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from srhx.base.arrays import as_integer
from srhx.base.component import Choice, Component
from srhx.errors import NotApplicable, ProblemError
from srhx.native.adapters import contender_of
from srhx.native.blas import LEAST_THREADED_CELLS, without_blas_threads
from srhx.native.bounds.base import Bound
from srhx.native.chance import SEEDS
from srhx.native.contest.listing import Listing
from srhx.native.heuristics.base import Heuristic
from srhx.native.log import Log
from srhx.native.methods import columns, trees
from srhx.native.methods.base import Method
from srhx.native.methods.registry import solve
from srhx.native.methods.task import Task
from srhx.native.structure.scaling import normalised
from srhx.native.units import compiled
from srhx.run import Outcome, Run
from srhx.standard import StandardForm

_TOO_LARGE = (
    "Not proven: the problem is too large for a tree, and the local search has stopped improving. "
    "With a time_limit, it searches until then."
)


@dataclass(frozen=True)
class Options:
    """Those of ``strategy=native``."""

    bound: Choice = "auto"
    add: Sequence[Choice] | None = None
    seed: int = 0
    log: bool | str = False


def search(run: Run, options: Options) -> Outcome:
    """Find the run's optimum."""
    with _task_of(run, options, skip_start=False) as (task, _):
        complete = solve(task)
    if not complete:
        return Outcome("feasible", _TOO_LARGE) if task.nodes_left else Outcome("node_limit")
    if task.x is not None:
        return Outcome("optimal")
    if task.bound == -math.inf:
        return Outcome("infeasible")
    return Outcome("feasible", "Not proven: the point found meets a constraint only within rounding.")


def list_points(run: Run, listing: Listing, options: Options) -> bool:
    """Give the `listing` every point above its threshold; False if the nodes ran out first."""
    with _task_of(run, options, skip_start=True) as (task, unit):
        if not task.form.is_plain or not (task.form.is_unlisted or trees.can_hold(task)):
            raise NotApplicable("no single tree can list the points of this problem")

        def judge(x: NDArray[np.int8], value: float) -> float:
            return listing.offer(x, value * unit) / unit

        scaled = Listing(task.form, listing.threshold / unit, judge)
        try:
            return columns.list_points(task, scaled)
        finally:
            listing.bound = scaled.bound * unit


@contextmanager
def _task_of(run: Run, options: Options, *, skip_start: bool) -> Iterator[tuple[Task, float]]:
    """The run's problem as a task, and the unit of the task's values. Findings go to the run as they come."""
    seed = as_integer(options.seed, "strategy.seed")
    if seed >= SEEDS:
        raise ProblemError(f"strategy.seed must be below {SEEDS}, not {seed}")
    with run.untimed():
        compiled()
        if not run.problem.is_plain:
            importlib.import_module("scipy.optimize")
    if not skip_start:
        # The search has a local search of its own, which outdoes the paper's.
        run.start(skip_plain=True)
    form, unit = normalised(run.problem)
    settings = run.settings
    task = Task(form, settings.gap, settings.threads, run.check, solve, stage=run.stage, seed=seed)
    task.has_time_limit = settings.time_limit is not None
    if settings.node_limit is not None:
        task.node_limit = settings.node_limit
    _add_contenders(run, task, options)
    if run.x is not None:
        task.offer(run.x)

    earlier_nodes = run.nodes
    blas_limit = without_blas_threads() if task.cells >= LEAST_THREADED_CELLS else nullcontext()
    with Log.opened(run, options.log) as log, blas_limit:

        def pass_on(task: Task) -> None:
            improved = task.x is not None and task.value * unit > run.value and run.offer(task.x)
            run.root_bound = min(run.root_bound, task.root_bound * unit)
            run.report(bound=task.bound * unit, nodes=max(task.nodes, earlier_nodes))
            log.progress(urgent=improved)

        task.watch = pass_on
        task.log = log.write
        try:
            yield task, unit
        finally:
            _report_effort(run, task, log)


def _add_contenders(run: Run, task: Task, options: Options) -> None:
    """Give the task the bounds and heuristics that the options name."""
    contenders: list[Bound | Heuristic | Method] = []
    if options.bound != "auto":
        component = run.find("contender", options.bound)
        contenders.append(_forced(run, component, task.form))
        task.forced = component.name
    for choice in options.add or ():
        try:
            contenders.append(_added(run, run.find("contender", choice), task.form))
        except NotApplicable as reason:
            run.note(f"{reason}.")
    task.bounds = tuple(contender for contender in contenders if isinstance(contender, Bound))
    task.heuristics = tuple(contender for contender in contenders if isinstance(contender, Heuristic))


def _forced(run: Run, component: Component, form: StandardForm) -> Bound | Method:
    """What ``strategy.bound`` names."""
    with run.untimed():
        contender = contender_of(component, form)
    if isinstance(contender, Heuristic):
        name = contender.name
        raise ProblemError(f"{name} is a heuristic, and no bound; use strategy.add=[{name}]")
    return contender


def _added(run: Run, component: Component, form: StandardForm) -> Bound | Heuristic:
    """What an entry of ``strategy.add`` names."""
    with run.untimed():
        contender = contender_of(component, form)
    if isinstance(contender, Method):
        name = component.name
        raise ProblemError(f"{name} cannot be added to a contest; use strategy.bound={name}")
    return contender


def _report_effort(run: Run, task: Task, log: Log) -> None:
    effort = task.effort
    log.progress(urgent=True)
    for name, work in effort.work.most_common():
        run.metric(f"native.work.{name}", work)
        if nodes := effort.nodes[name]:
            run.metric(f"native.nodes.{name}", nodes)
        log.write(f"{name}: work {work:.3g}" + (f", nodes {nodes:,}" if nodes else ""))
    for name in task.prover:
        run.metric(f"native.proof.{name}", 1)
    log.write(f"proof by {' and '.join(task.prover)}" if task.prover else "no proof")

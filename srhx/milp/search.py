"""The MIP solver's own branch-and-bound on the model that a `Solver` has last built."""

import math
import time
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import cast

import numpy as np

from srhx.base.arrays import Bools, Floats
from srhx.bounds import Bounds
from srhx.milp.messages import SolverReport, SolverTask
from srhx.milp.options import relayed
from srhx.milp.process import SolverCrash, SolverProcess
from srhx.milp.program import Rows
from srhx.milp.separation import INTEGRAL, MIP_TOLERANCE, Origin, Pool
from srhx.milp.solver import Solver
from srhx.run import LimitReached, Run

_MOST_POINTS = 10
"""How many of a solve's earlier solutions are checked against the lazy constraints too."""
_GRACE_SECONDS = 0.25
"""How long after the time limit the solver may take to end by itself."""
_HANDOVER_SECONDS = 0.7
"""How long a solver that is stopped may take to hand over its solution. A stop must be heard in a second."""
_GAP_SHARE = 0.9
"""Part of the gap is held back, since the solver's value of its incumbent is not exact."""
_ROUNDS_AT_A_POINT = 2
"""The rounds of cuts that `worth` separates at its point: as many as a node of the tree gets by default."""


class MipSearch:
    """One search. `progress` gets every report. `careful` and `defaults` are as in `SolverTask`."""

    def __init__(
        self,
        run: Run,
        solver: Solver,
        progress: Callable[[SolverReport], object] = lambda report: None,
        *,
        careful: bool = False,
        defaults: bool = False,
    ) -> None:
        self._run = run
        self._solver = solver
        self._progress = progress
        settings = run.settings
        self._task = SolverTask(
            gap=_GAP_SHARE * settings.gap,
            threads=settings.threads,
            log=bool(settings.solver_log),
            parameters=settings.solver_parameters,
            careful=careful,
            defaults=defaults,
        )
        self._earlier_nodes = 0
        self._points: list[Floats] = []
        self._value = -math.inf
        self._bound = math.inf
        self._unseen_value = -math.inf
        """The value of a solution that the solver has, and reports only when its search ends."""

    def solve(self, *, warm: bool) -> SolverReport:
        """The solver's answer, from the incumbent if `warm`. However it ends, the run gets its claim."""
        started = time.perf_counter()
        status = "failed"
        try:
            end = self._until_no_lazy_constraint_breaks(warm)
            status = end.status
            if end.point is not None and status == "optimal":
                self._value = end.value
            return end
        except LimitReached as limit:
            status = limit.status
            raise
        except KeyboardInterrupt:
            status = "interrupted"
            raise
        finally:
            self._run.claim(status, self._value, self._bound, time.perf_counter() - started)

    def _until_no_lazy_constraint_breaks(self, warm: bool) -> SolverReport:
        """A solver need not call the lazy separators: it is asked again with the rows that it broke."""
        run = self._run
        pool = self._solver.pool
        while True:
            end = self._solve_once(warm)
            if pool is None or not pool.has_lazy:
                return end
            self._solver.count("mip_solves", 1)
            if end.status != "optimal" or end.point is None or end.bound <= run.cutoff():
                return end
            if not self._add_lazy_constraints(pool, end.point):
                return end
            self._value = -math.inf  # its point was no solution
            if run.settings.node_limit is not None and end.nodes >= run.settings.node_limit:
                return replace(end, status="node_limit")
            self._earlier_nodes = end.nodes
            self._points.clear()
            warm = True

    def _add_lazy_constraints(self, pool: Pool, final: Floats) -> bool:
        """Say whether the `final` point breaks any. If so add them, and those that earlier points break."""
        with self._run.stage("separation"):
            if not self._solver.count("lazy_constraints", pool.add_lazy(final, MIP_TOLERANCE)):
                return False
            for point in self._points[-_MOST_POINTS:]:
                if not np.allclose(point, final):
                    self._solver.count("lazy_constraints", pool.add_lazy(point, MIP_TOLERANCE))
        return True

    def _solve_once(self, warm: bool) -> SolverReport:
        run = self._run
        run.check()
        process = self._solver.process
        if process is None:
            raise SolverCrash("the solver's process ended in a round of cuts")
        node_limit = run.settings.node_limit
        task = replace(
            self._task,
            seconds=run.remaining(),
            nodes=None if node_limit is None else node_limit - self._earlier_nodes,
            start=run.x if warm else None,
        )
        with self._solver.guarded(), relayed(process, run.settings.solver_log) as relay:
            try:
                return self._take(self._call(process, task, relay))
            except (LimitReached, KeyboardInterrupt):
                if self._unseen_value > run.cutoff():
                    self._collect(process)
                raise

    def _call(self, process: SolverProcess, task: SolverTask, relay: Callable[[], None]) -> SolverReport:
        deadline = time.monotonic() + task.seconds + _GRACE_SECONDS

        def waiting() -> None:
            relay()
            self._run.report()
            if time.monotonic() > deadline:
                raise LimitReached("time_limit")

        pool = self._solver.pool
        has_cuts = pool is not None and pool.has_cuts
        has_lazy = pool is not None and pool.has_lazy
        assert self._solver.program is not None
        program = self._solver.program.on(self._solver.domain).plus(self._solver.separated())
        arguments = (program, task, has_cuts, has_lazy)
        end = process.call(
            "search", *arguments, waiting=waiting, progress=self._take, separate=self._separate
        )
        return cast(SolverReport, end)

    def _take(self, report: SolverReport) -> SolverReport:
        """Note a report and pass it on, with the nodes of all the solves so far."""
        report = replace(report, nodes=self._earlier_nodes + report.nodes)
        if report.point is None:
            self._unseen_value = max(self._unseen_value, report.value)
        else:
            self._points = [*self._points[-_MOST_POINTS:], report.point]
        self._value = max(self._value, report.value)
        self._bound = min(self._bound, report.bound)
        self._progress(report)
        return report

    def _separate(self, point: Floats, lazy: bool) -> Rows:
        """The rows for a solver that separates in its own tree."""
        assert self._solver.pool is not None
        with self._run.stage("separation"):
            rows = self._solver.pool.broken_rows(point, lazy=lazy)
        self._solver.count("lazy_constraints" if lazy else "cuts", len(rows.limit))
        return rows

    def _collect(self, process: SolverProcess) -> None:
        """Stop a search, and take the solution that the solver holds."""
        end = process.stop(_HANDOVER_SECONDS)
        if isinstance(end, SolverReport):
            self._take(end)
        else:
            self._run.note("The solver had a better solution, but did not stop in time to hand it over.")


def worth(run: Run, solver: Solver, bounds: Bounds, x: Bools, cuts: Iterable[Origin] | None = None) -> float:
    """The model's maximum at the 0/1 point `x`: without cuts, or with these and those found at `x`."""
    fixed = replace(bounds.domain, ones=x, free=np.zeros_like(x))
    if solver.separates:
        bounds = replace(bounds)  # new bounds get a new model, without the rows separated so far
    rounds = 0 if cuts is None else _ROUNDS_AT_A_POINT
    relaxed = solver.relax(bounds, fixed, rounds=rounds, inherited=cuts or ())
    program = solver.program
    point = relaxed.point
    if program is None or relaxed.bound == -math.inf:
        return relaxed.bound
    if point is not None and np.abs(point - point.round())[program.integer].max() < INTEGRAL:
        return program.constant + float(program.cost @ point)  # the safe bound can be far above it
    end = MipSearch(run, solver, careful=True).solve(warm=False)
    return -math.inf if end.status == "infeasible" else min(end.bound, relaxed.bound)

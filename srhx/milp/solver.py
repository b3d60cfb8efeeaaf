"""A run's access to its LP and MIP solver."""

import math
import time
from collections.abc import Callable

import numpy as np

from srhx.bounds import Bounds, Domain
from srhx.errors import PluginError, ProblemError
from srhx.milp.messages import Relaxation, Request, Search
from srhx.milp.model import LinearModel
from srhx.milp.process import SolverCrash, SolverProcess
from srhx.milp.program import Assembler, Program
from srhx.run import LimitReached, Run
from srhx.standard import StandardForm

MOST_PRODUCTS = 200_000
"""The limit on ratios × variables for anything that builds a linear model."""
MOST_CONSTRAINT_ENTRIES = 5_000_000

_GRACE_SECONDS = 0.25
_HANDOVER_SECONDS = 0.7
_MOST_CRASHES = 3
_MOST_KEPT = 20_000  # a process that held a larger model is not kept, to give its memory back
_MISSING = {
    "cbc": "python-mip cannot load CBC on this machine; reinstall the packages mip and cbcbox",
    "highs": "solver=highs needs highspy 1.15; install it with: pip install 'highspy>=1.15.1,<1.16'",
}


def check_size(problem: StandardForm, user: str) -> None:
    """Refuse a problem whose linear model would be too large, before any of it is built."""
    sizes = (
        (problem.m * problem.n, MOST_PRODUCTS, "ratios × variables"),
        (np.count_nonzero(problem.matrix), MOST_CONSTRAINT_ENTRIES, "nonzero constraint coefficients"),
    )
    for size, limit, what in sizes:
        if size > limit:
            raise ProblemError(
                f"{user} takes at most {limit:,} {what} and this problem has {size:,}; "
                "strategy=native needs no linear model"
            )


def formulate(run: Run, bounds: Bounds) -> LinearModel | None:
    """The formulation's model, checked; None if a bound has overflowed, so that there is none."""
    limits = np.concatenate([bounds.y_lower, bounds.y_upper, bounds.r_lower, bounds.r_upper])
    if not np.isfinite(limits).all():
        return None
    with np.errstate(over="ignore", invalid="ignore"):
        model = run.formulate(bounds)
    if not isinstance(model, LinearModel) or model.n != run.problem.n:
        fault = "must return a srhx.LinearModel(problem.n)"
    elif model.objective is None:
        fault = "sets no objective; call maximise"
    elif np.abs(limits).max() < 1e100 and not all(np.isfinite(b.upper - b.lower).all() for b in model.blocks):
        fault = "has a variable without finite bounds"
    else:
        return model
    formulation = run.components["formulation"]
    raise PluginError(f"formulation {formulation.name!r} (from {formulation.source}) {fault}")


class Solver:
    """Solves the formulation's models in a child process, within the run's time. Use it in a `with`."""

    def __init__(self, run: Run) -> None:
        check_size(run.problem, f"strategy={run.components['strategy'].name}")
        self.program: Program | None = None
        """The scaled program last relaxed; None if its numbers overflow."""
        self._run = run
        self._assembler = Assembler(run.problem)
        self._bounds: Bounds | None = None
        self._process: SolverProcess | None = None
        self._crashes = 0

    def __enter__(self) -> "Solver":
        try:
            self._start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        process, self._process = self._process, None
        if process is not None and self._run.problem.a.size > _MOST_KEPT:
            process.kill()
        elif process is not None:
            process.release()

    def relax(self, bounds: Bounds, domain: Domain) -> Relaxation:
        """The LP relaxation of the model for `bounds`, on a part `domain` of theirs."""
        changed = bounds is not self._bounds or self._process is None
        if changed:
            self.program, self._bounds = self._build(bounds), bounds
        if self.program is None:
            return Relaxation(math.inf)
        self._run.check()
        try:
            return self._start().call(
                "relax", self.program if changed else None, domain, waiting=self._run.check
            )
        except SolverCrash:
            self.__exit__()
            self._crashes += 1
            if self._crashes >= _MOST_CRASHES:
                raise
            return Relaxation(math.inf)

    def search(self, *, careful: bool, warm: bool, progress: Callable[[Search], object]) -> Search:
        """Hand the model last relaxed to the solver's own branch-and-bound, from the incumbent if `warm`."""
        run, settings = self._run, self._run.settings
        run.check()
        deadline = time.monotonic() + run.remaining() + _GRACE_SECONDS
        held = -math.inf

        def told(state: Search) -> None:
            nonlocal held
            held = max(held, state.held)
            progress(state)

        def waiting() -> None:
            run.report()
            if time.monotonic() > deadline:
                raise LimitReached("time_limit")

        # Part of the gap is held back, since the solver's value of its incumbent is not exact.
        gap, start = 0.9 * settings.gap, run.x if warm else None
        request = Request(run.remaining(), settings.node_limit, gap, settings.threads, careful, start)
        try:
            return self._start().call("search", request, waiting=waiting, progress=told)
        except (LimitReached, KeyboardInterrupt):
            if self._process is not None and held > run.cutoff():
                if end := self._process.recall(_HANDOVER_SECONDS):
                    progress(end)
                else:
                    run.note("The solver had a better solution, but did not stop in time to hand it over.")
            raise
        except SolverCrash:
            self.__exit__()
            raise

    def _build(self, bounds: Bounds) -> Program | None:
        model = formulate(self._run, bounds)
        self._run.check()
        if model is None:
            return None
        with self._run.stage("model"), np.errstate(over="ignore", invalid="ignore"):
            program = self._assembler.assemble(model)
            self._run.check()
            return program.scaled() if program.is_finite() else None

    def _start(self) -> SolverProcess:
        if self._process is None:
            with self._run.untimed():
                name = self._run.solver()
                self._process = SolverProcess.acquire()
                if not self._process.call("open", name):
                    raise ProblemError(_MISSING[name])
        return self._process

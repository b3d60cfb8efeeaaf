"""A run's access to its LP and MIP solver."""

import math
import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import cast

import numpy as np

from srhx.base.arrays import Floats
from srhx.bounds import Bounds, Domain
from srhx.errors import NotApplicable, PluginError
from srhx.linear_model import LinearModel
from srhx.milp.messages import Relaxation
from srhx.milp.options import check_parameters
from srhx.milp.process import SolverCrash, SolverFault, SolverProcess
from srhx.milp.program import NO_ROWS, Assembler, Program, Rows
from srhx.milp.prohibitive import affordable_problem
from srhx.milp.scaling import moderated
from srhx.milp.separation import Origin, Pool
from srhx.milp.shipping import BUILT_IN, pickled
from srhx.run import Run
from srhx.standard import StandardForm

MOST_PRODUCTS = 200_000
"""The limit on ratios × variables for anything that builds a linear model."""
MOST_CONSTRAINT_ENTRIES = 5_000_000
ROOT_ROUNDS = 50
"""The default limit on the rounds of cuts at the root."""

_MOST_LAZY_ROUNDS = 100
"""The further rounds that lazy constraints may take at one node. The bound is valid wherever they end."""
_STALL = 1e-5
_STALLED_ROUNDS = 4
"""Rounds of cuts end when this many in a row have lowered the bound by under `_STALL` of it."""
_LP_TOLERANCE = 2e-9
"""By how much an LP's point may break a lazy constraint: twice the LP solver's own tolerance."""
_MOST_CRASHES = 3
"""An LP that crashes the solver gives no bound, and the search goes on, until it has crashed this often."""
_MOST_PRODUCTS_KEPT = 20_000
"""A process that held a model of more ratios × variables is not kept, to give its memory back."""
_NEAR_OVERFLOW = 1e100
"""With bounds this large, an infinite bound on a variable is overflow and no fault of the formulation."""


def check_size(problem: StandardForm, user: str, most_products: int = MOST_PRODUCTS) -> None:
    """Refuse a problem whose linear model would be too large, before any of it is built."""
    sizes = (
        (problem.m * problem.n, most_products, "ratios × variables"),
        ((problem.stored_matrix != 0).sum(), MOST_CONSTRAINT_ENTRIES, "nonzero constraint coefficients"),
    )
    for size, limit, what in sizes:
        if size > limit:
            raise NotApplicable(
                f"{user} takes at most {limit:,} {what} and this problem has {size:,}; "
                "strategy=native needs no linear model"
            )


def note_no_mip(run: Run) -> None:
    """Tell the user which of their choices for the MIP solver do nothing where only LPs are solved."""
    plugin = run.components["solver"]
    if plugin.source != BUILT_IN:
        run.note(f"solver={plugin.name} is for the MIP search of direct and warm_start; CBC solved the LPs.")
    if run.settings.solver_log or run.settings.solver_parameters:
        run.note("solver_log and solver_parameters are for the MIP search of direct and warm_start.")


def formulate(run: Run, bounds: Bounds) -> LinearModel | None:
    """The formulation's model, checked; None if a bound has overflowed, so that there is none."""
    limits = np.concatenate([bounds.y_lower, bounds.y_upper, bounds.r_lower, bounds.r_upper])
    if not np.isfinite(limits).all():
        return None
    with np.errstate(over="ignore", invalid="ignore"):
        problem, moderate_bounds = moderated(affordable_problem(run, bounds), bounds)
        model = run.formulate(moderate_bounds, problem)
    if not isinstance(model, LinearModel) or model.n != run.problem.n:
        fault = "must return a srhx.LinearModel(problem.n)"
    elif model.objective is None:
        fault = "sets no objective; call maximise"
    elif np.abs(limits).max() < _NEAR_OVERFLOW and not _is_boxed(model):
        fault = "has a variable without finite bounds"
    else:
        return model
    formulation = run.components["formulation"]
    raise PluginError(f"formulation {formulation.name!r} (from {formulation.source}) {fault}")


def _is_boxed(model: LinearModel) -> bool:
    return all(np.isfinite(block.upper - block.lower).all() for block in model.blocks)


class Solver:
    """Solves the LPs of the formulation's models in a child process. Use it in a `with`."""

    def __init__(self, run: Run, most_products: int = MOST_PRODUCTS) -> None:
        check_size(run.problem, f"strategy={run.components['strategy'].name}", most_products)
        self.program: Program | None = None
        """The scaled program last relaxed; None if its numbers overflow."""
        self.domain = Domain.of(run.problem)
        """The part of the search space on which it was relaxed."""
        self._sent: Program | None = None
        """The program that the solver's process has."""
        self._run = run
        self._assembler = Assembler(run.problem)
        self._bounds: Bounds | None = None
        self.process: SolverProcess | None = None
        self._crashes = 0
        self.pool: Pool | None = None
        """The separated rows of the model last relaxed; None if it has no separators."""
        self._next_row_key = 0
        self._counts: Counter[str] = Counter()

    def __enter__(self) -> "Solver":
        try:
            self._start()
        except BaseException:
            self._give_up_process()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._give_up_process()

    def _give_up_process(self) -> None:
        process = self.process
        self.process = self._sent = None
        if process is None:
            return
        if self._run.problem.m * self._run.problem.n > _MOST_PRODUCTS_KEPT:
            process.kill()
        else:
            process.release()

    def relax(
        self,
        bounds: Bounds,
        domain: Domain,
        *,
        rounds: int = ROOT_ROUNDS,
        inherited: Iterable[Origin] = (),
        enough: float = -math.inf,
        root: bool = False,
    ) -> Relaxation:
        """The LP relaxation of the model for `bounds`, on a part `domain` of theirs.

        It gets up to `rounds` rounds of cuts, and lazy constraints whenever its optimum is whole, until the
        bound is down to `enough`. A new model starts from the `inherited` rows. At the `root`, the bound
        is reported between rounds.
        """
        if bounds is not self._bounds or self.process is None:
            self.load(bounds, inherited)
        self.domain = domain
        if self.program is None:
            return Relaxation(math.inf)
        first = self._solve_lp(enough)
        if self.pool is None:
            return first
        return self._tightened(first, self.pool, rounds, enough, root)

    def _tightened(self, best: Relaxation, pool: Pool, rounds: int, enough: float, root: bool) -> Relaxation:
        """The relaxation after rounds of separation, which begin at the optimum of `best`."""
        past: list[float] = []
        while best.point is not None and best.binding is not None:
            pool.age(best.binding)
            if best.bound <= enough or len(past) >= rounds + _MOST_LAZY_ROUNDS:
                break
            if root:
                self._run.report(bound=max(best.bound, self._run.value), root=True)
            with_cuts = len(past) < rounds and not _stalls(past, best.bound)
            if not self._separate(pool, best.point, with_cuts):
                break
            past.append(best.bound)
            latest = self._solve_lp(enough)
            lp_has_failed = latest.point is None and latest.bound > -math.inf
            if lp_has_failed:
                break
            best = latest
        return best

    def _separate(self, pool: Pool, point: Floats, with_cuts: bool) -> int:
        """Add the lazy constraints that `point` breaks, or else the cuts, and return their number."""
        with self._run.stage("separation"):
            added = self.count("lazy_constraints", pool.add_lazy(point, _LP_TOLERANCE))
            if with_cuts and not added:
                added = self.count("cuts", pool.add_cuts(point))
        return added

    @property
    def separates(self) -> bool:
        """Whether the model last relaxed has cuts or lazy constraints."""
        return self.pool is not None

    def origins(self) -> tuple[Origin, ...]:
        """What the next model can inherit from the last relaxation."""
        return () if self.pool is None else self.pool.origins()

    def _solve_lp(self, enough: float) -> Relaxation:
        self._run.check()
        try:
            process = self._start()
            program = None if self.program is self._sent else self.program
            self._sent = self.program
            cuts = None if self.pool is None else self.pool.rows
            relaxed = process.call("relax", program, self.domain, cuts, enough, waiting=self._run.check)
            return cast(Relaxation, relaxed)
        except SolverCrash:
            self._give_up_process()
            self._crashes += 1
            if self._crashes >= _MOST_CRASHES:
                raise
            return Relaxation(math.inf)

    @contextmanager
    def guarded(self) -> Iterator[None]:
        """Give up the process after a crash. An exception in an outside plugin is that plugin's fault."""
        try:
            yield
        except SolverCrash as crash:
            self._give_up_process()
            plugin = self._run.components["solver"]
            if isinstance(crash, SolverFault) and plugin.source != BUILT_IN:
                raise PluginError(f"solver {plugin.name!r} (from {plugin.source}) failed: {crash}") from None
            raise

    def separated(self) -> Rows:
        """The cuts and lazy constraints that the model last relaxed has now."""
        return NO_ROWS if self.pool is None else self.pool.rows

    def count(self, name: str, number: int) -> int:
        """Add `number` to the run's metric `name`, and return it."""
        if number:
            self._counts[name] += number
            self._run.metric(name, self._counts[name])
        return number

    def load(self, bounds: Bounds, inherited: Iterable[Origin] = ()) -> None:
        """Build the model for `bounds`, with the `inherited` rows."""
        run = self._run
        self._bounds = bounds
        self.domain = bounds.domain
        model = formulate(run, bounds)
        if self.pool is not None:
            self._next_row_key = self.pool.key
        self.program = self.pool = None
        run.check()
        if model is None:
            return
        with run.stage("model"), np.errstate(over="ignore", invalid="ignore"):
            program = self._assembler.assemble(model)
            run.check()
            if not program.is_finite():
                return
            self.program = program.scaled()
        for name, separators in (("cuts", model.cut_separators), ("lazy_constraints", model.lazy_separators)):
            if separators:
                run.metric(name, self._counts[name])
        if model.cut_separators or model.lazy_separators:
            self.pool = Pool(model, program, self._next_row_key)
            with run.stage("separation"):
                self.pool.inherit(inherited)

    def _start(self) -> SolverProcess:
        if self.process is not None:
            return self.process
        plugin = self._run.components["solver"]
        is_built_in = plugin.source == BUILT_IN
        with self._run.untimed(), self.guarded():
            self.process = SolverProcess.acquire()
            lp_solver = plugin.name if is_built_in else "cbc"
            self.process.call("open", lp_solver, pickled(plugin), sys.path)
            if is_built_in:
                check_parameters(self.process, self._run.settings.solver_parameters)
        return self.process


def _stalls(past: list[float], bound: float) -> bool:
    """Whether the last rounds of cuts, whose bounds are `past`, gained too little to go on."""
    if len(past) < _STALLED_ROUNDS:
        return False
    return past[-_STALLED_ROUNDS] - bound <= _STALL * abs(bound)

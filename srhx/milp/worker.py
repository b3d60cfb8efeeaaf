"""The solver's process: it answers the calls of a `SolverProcess` until its parent goes."""

import ctypes
import math
import os
import pickle
import sys
import traceback
import typing
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from srhx.base.arrays import Floats
from srhx.base.child import Parent, StopRequested
from srhx.bounds import Domain
from srhx.errors import NotApplicable, PluginError, ProblemError
from srhx.milp.matrices import Matrices, RangedRows, for_solver, rows_for_solver
from srhx.milp.messages import Relaxation, SolverReport, SolverStatus, SolverTask
from srhx.milp.process import Raised, Returned, RowsWanted
from srhx.milp.program import NO_ROWS, Program, Rows
from srhx.milp.solvers import library
from srhx.milp.solvers.held import HeldLp


class Server:
    """The calls. It holds one LP, and edits it when the next program has the same shape."""

    def __init__(self, parent: Parent) -> None:
        self._parent = parent
        self._lp: HeldLp | None = None

    def open(self, lp_solver: str, pickled_plugin: bytes, module_path: list[str]) -> None:
        """Forget the last model, and load the solver plugin and the built-in solver that is to solve LPs."""
        self._lp = None
        self._library = library(lp_solver)
        sys.path += [folder for folder in module_path if folder not in sys.path]
        self._plugin: Callable[[Matrices, SolverTask], SolverReport] = pickle.loads(pickled_plugin)

    def refusal(self, name: str, value: str) -> str:
        """Why a user's parameter cannot be set, or "". The solver may print its own objection."""
        reason = self._library.refusal(name, value)
        _flush()
        return reason

    def relax(self, program: Program | None, domain: Domain, cuts: Rows | None, enough: float) -> Relaxation:
        """Bound `program`, or the last one, with any `cuts` on `domain`. Below `enough` it may be loose."""
        self._program: Program = program or self._program
        program = self._program.on(domain)
        if self._lp is not None and program.has_pattern_of(self._lp.program):
            self._lp.change(program)
        else:
            self._lp = self._library.Lp(program)
        cuts = cuts or NO_ROWS
        self._lp.hold(cuts)
        own_rows = len(program.limit)
        program = program.plus(cuts)
        solution = self._lp.relax(enough)
        if solution is None:
            return Relaxation(self._bound_without_solution(program))
        values, prices = solution
        bound, reduced = program.dual_bound(prices)
        point = np.fmin(np.fmax(values, program.lower), program.upper)  # unlike clip, these drop a NaN
        return Relaxation(bound, point[: program.n], reduced[: program.n], point, prices[own_rows:] != 0)

    def search(self, program: Program, task: SolverTask, has_cuts: bool, has_lazy: bool) -> SolverReport:
        """Have the plugin solve `program`. The LP is let go first, to free its memory."""
        self._lp = None
        model = replace(
            for_solver(program),
            cuts=partial(self._separate, program, False) if has_cuts else None,
            lazy=partial(self._separate, program, True) if has_lazy else None,
        )
        report = self._plugin(model, replace(task, tell=partial(self._tell, program)))
        _flush()
        return _checked(report, program)

    def _bound_without_solution(self, program: Program) -> float:
        """Minus infinity if the rows are proven to conflict, and otherwise the bound of the columns' box."""
        elastic = program.elastic()
        solution = self._library.Lp(elastic).relax()
        if solution is not None:
            _, prices = solution
            if elastic.dual_bound(prices).bound < 0:
                return -math.inf
        return program.dual_bound(np.zeros(len(program.limit))).bound

    def _tell(self, program: Program, report: SolverReport) -> bool:
        """Pass on a report, and say whether the parent wants the search to stop."""
        _flush()
        self._parent.send(_checked(report, program))
        return self._parent.wants_a_stop()

    def _separate(self, program: Program, lazy: bool, point: Floats) -> RangedRows:
        """The rows that `point` breaks. The separators are closures in the parent, which is asked."""
        point = np.asarray(point, dtype=float)
        self._parent.send(RowsWanted(point, lazy))
        try:
            rows = typing.cast(Rows, self._parent.receive())
        except StopRequested:  # the parent wants only the best point so far
            rows = NO_ROWS
        return rows_for_solver(rows, program, point)


def _checked(report: SolverReport, program: Program) -> SolverReport:
    """A plugin's report, with its figures in the program's units and with the value of its final point."""
    if not isinstance(report, SolverReport):
        raise PluginError(f"the solver must give a srhx.SolverReport, not {type(report).__name__}")
    if report.status not in typing.get_args(SolverStatus):
        raise PluginError(f"the solver gave the unknown status {report.status!r}")
    bound = math.inf if math.isnan(report.bound) else float(report.bound) * program.unit()
    value = float(report.value) * program.unit()
    point = None if report.point is None else np.asarray(report.point, dtype=float)
    if point is not None and (point.shape != program.cost.shape or not np.isfinite(point).all()):
        raise PluginError(
            f"the solver's point must be {len(program.cost)} finite numbers, one for each column"
        )
    if point is not None and report.status != "running":
        value = program.constant + float(program.cost @ point)
    return SolverReport(report.status, bound, int(report.nodes), point, value)


def _flush() -> None:
    """Write out what Python and the C libraries have printed."""
    sys.stdout.flush()
    if os.name == "posix":
        ctypes.CDLL(None).fflush(None)


def _described(error: Exception) -> ProblemError | str:
    """An error for the parent, which may not know its class: bad input as it is, and any other as text."""
    if isinstance(error, NotApplicable):
        return NotApplicable(str(error))
    if isinstance(error, ProblemError):
        return ProblemError(str(error))
    if isinstance(error, PluginError):
        return str(error)
    place = traceback.extract_tb(error.__traceback__)[-1]
    return f"the solver raised {error!r} in {place.name}, line {place.lineno}"


def main() -> None:
    """Serve. What the libraries print goes to a log, which the parent keeps to itself."""
    parent = Parent.of_fresh_child()
    server = Server(parent)
    while True:
        try:
            name, arguments = typing.cast(tuple[str, tuple[object, ...]], parent.receive())
        except StopRequested:
            os._exit(0)
        try:
            parent.send(Returned(getattr(server, name)(*arguments)))
        except Exception as error:
            parent.send(Raised(_described(error)))


if __name__ == "__main__":
    main()

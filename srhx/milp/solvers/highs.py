"""HiGHS, through highspy."""

import math
import time

import highspy
import numpy as np
from highspy import HighsModelStatus

from srhx.base.arrays import Floats, Ints
from srhx.milp.matrices import Matrices
from srhx.milp.messages import SolverReport, SolverStatus, SolverTask
from srhx.milp.solvers import REPORT_SECONDS, RESERVED, TIGHT
from srhx.milp.solvers.held import HeldLp, RowLists

_STATUS: dict[HighsModelStatus, SolverStatus] = {
    HighsModelStatus.kOptimal: "optimal",
    HighsModelStatus.kInfeasible: "infeasible",
    HighsModelStatus.kTimeLimit: "time_limit",
    HighsModelStatus.kInterrupt: "time_limit",
    HighsModelStatus.kSolutionLimit: "node_limit",
}
_MOST_NODES = 2**31 - 2
"""HiGHS takes its node limit as a C int."""
_RESERVED = (
    "mip_abs_gap mip_max_nodes mip_rel_gap objective_bound objective_target solve_relaxation solver "
    "threads time_limit user_bound_scale user_objective_scale"
)


def refusal(name: str, value: str) -> str:
    """Why a user's parameter cannot be set, or ""."""
    if name in _RESERVED.split():
        return RESERVED
    status = highspy.Highs().setOptionValue(name, value)
    return "" if status == highspy.HighsStatus.kOk else "HiGHS has no such option or value"


def search(model: Matrices, task: SolverTask) -> SolverReport:
    """Solve the MIP, as a minimisation."""
    highs = _new_model(-model.cost, model.lower, model.upper, task.threads)
    highs.changeObjectiveOffset(-model.constant)
    matrix = model.matrix
    rows = (model.row_lower, model.row_upper, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)
    highs.addRows(matrix.shape[0], *rows)
    whole = np.flatnonzero(model.integer)
    highs.changeColsIntegrality(len(whole), whole, np.full(len(whole), highspy.HighsVarType.kInteger))
    if task.start is not None:
        highs.setSolution(model.n, np.arange(model.n), task.start.astype(float))
    options: dict[str, float | str] = {
        "output_flag": task.log,
        "time_limit": task.seconds,
        "mip_max_nodes": _MOST_NODES if task.nodes is None else min(task.nodes, _MOST_NODES),
        "mip_rel_gap": task.gap,
        "mip_abs_gap": 0.0,
        "mip_feasibility_tolerance": 1e-8,
        "presolve": "off",  # among small coefficients it can remove the optimum
    }
    for name, value in (options | dict(task.parameters)).items():
        highs.setOptionValue(name, value)
    _watch(highs, task)
    highs.run()

    status = _STATUS.get(highs.getModelStatus(), "failed")
    info = highs.getInfo()
    has_bound = status not in ("failed", "infeasible") and math.isfinite(info.mip_dual_bound)
    has_point = info.primal_solution_status == highspy.kSolutionStatusFeasible
    return SolverReport(
        status,
        bound=-info.mip_dual_bound if has_bound else math.inf,
        nodes=max(info.mip_node_count, 0),
        point=np.array(highs.getSolution().col_value) if has_point else None,
    )


def _watch(highs: highspy.Highs, task: SolverTask) -> None:
    told = time.monotonic()

    def on_solution(event: highspy.HighsCallbackEvent) -> None:
        point = np.array(event.data_out.mip_solution)
        task.tell(SolverReport("running", point=point, value=-event.data_out.objective_function_value))

    def on_pause(event: highspy.HighsCallbackEvent) -> None:
        nonlocal told
        if time.monotonic() > told + REPORT_SECONDS:
            told = time.monotonic()
            bound = -event.data_out.mip_dual_bound
            news = SolverReport(
                "running", bound if bound > -math.inf else math.inf, event.data_out.mip_node_count
            )
            if task.tell(news):
                event.interrupt()

    highs.cbMipImprovingSolution.subscribe(on_solution)
    highs.cbMipInterrupt.subscribe(on_pause)


class Lp(HeldLp):
    """An LP in HiGHS."""

    def _create(self, costs: Floats, lower: Floats, upper: Floats) -> None:
        self._highs = _new_model(costs, lower, upper, threads=1)

    def _solve(self) -> tuple[Floats, Floats] | None:
        self._highs.run()
        if self._highs.getModelStatus() != HighsModelStatus.kOptimal:
            return None
        solution = self._highs.getSolution()
        return np.array(solution.col_value), np.array(solution.row_dual)

    def _set_entries(self, rows: list[int], columns: list[int], values: list[float]) -> None:
        for row, column, value in zip(rows, columns, values, strict=True):
            self._highs.changeCoeff(row, column, value)

    def _set_costs(self, costs: Floats) -> None:
        self._highs.changeColsCost(len(costs), np.arange(len(costs)), costs)

    def _set_limits(self, rows: Ints, lower: Floats, upper: Floats) -> None:
        for row, low, high in zip(rows.tolist(), lower.tolist(), upper.tolist(), strict=True):
            self._highs.changeRowBounds(row, low, high)

    def _set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        self._highs.changeColsBounds(len(columns), columns, lower, upper)

    def _add_rows(self, rows: RowLists) -> None:
        entries = (len(rows.values), rows.ends, rows.columns, rows.values)
        self._highs.addRows(len(rows.lower), rows.lower, rows.upper, *entries)

    def _delete_rows(self, rows: list[int]) -> None:
        self._highs.deleteRows(len(rows), rows)


def _new_model(costs: Floats, lower: Floats, upper: Floats, threads: int) -> highspy.Highs:
    """A minimisation over continuous columns."""
    highspy.Highs.resetGlobalScheduler(True)  # or the thread count of an earlier model stays in force
    highs = highspy.Highs()
    options = {
        "output_flag": False,
        "threads": threads,
        "small_matrix_value": 1e-12,
        "primal_feasibility_tolerance": TIGHT,
        "dual_feasibility_tolerance": TIGHT,
    }
    for name, value in options.items():
        highs.setOptionValue(name, value)
    highs.addVars(len(costs), lower, upper)
    highs.changeColsCost(len(costs), np.arange(len(costs)), costs)
    return highs

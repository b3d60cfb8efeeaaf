"""SCIP, through PySCIPOpt. It calls the model's separators at the nodes of its own tree."""

import math
import time
from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np
import pyscipopt
from pyscipopt import SCIP_EVENTTYPE, SCIP_LPPARAM, SCIP_PARAMSETTING, SCIP_RESULT, Variable
from pyscipopt.scip import Event, Solution

from srhx.base.arrays import Floats, Ints
from srhx.milp.matrices import Matrices, RangedRows
from srhx.milp.messages import SolverReport, SolverStatus, SolverTask
from srhx.milp.solvers import REPORT_SECONDS, RESERVED, TIGHT
from srhx.milp.solvers.held import HeldLp, RowLists

_STATUS: dict[str, SolverStatus] = {
    "optimal": "optimal",
    "gaplimit": "optimal",
    "infeasible": "infeasible",
    "timelimit": "time_limit",
    "userinterrupt": "time_limit",
    "totalnodelimit": "node_limit",
}
_RESERVED = ("limits/", "parallel/", "concurrent/", "lp/threads")
_TRUTH = {"on": True, "true": True, "1": True, "off": False, "false": False, "0": False}
_INFINITY = 1e20
_AFTER_LINEAR = -5_000_000
"""The priority of the lazy constraints: they see only points that meet SCIP's own constraints."""
_MOST_REPEATS = 100
"""If SCIP's LP has the same solution after so many additions of lazy rows, they are within its tolerance."""

Separate = Callable[[Floats], RangedRows]
Verdict = dict[str, int]


def refusal(name: str, value: str) -> str:
    """Why a user's parameter cannot be set, or ""."""
    if name.startswith(_RESERVED):
        return RESERVED
    try:
        _set(pyscipopt.Model(), name, value)
    except (LookupError, ValueError, OverflowError, TypeError):
        return "SCIP has no such parameter or value"
    return ""


def search(model: Matrices, task: SolverTask) -> SolverReport:
    """Solve the MIP, on one thread."""
    scip = pyscipopt.Model()
    columns = [
        scip.addVar(vtype="I" if whole else "C", lb=lower, ub=upper, obj=cost)
        for whole, lower, upper, cost in zip(model.integer, model.lower, model.upper, model.cost, strict=True)
    ]
    scip.setMaximize()
    scip.addObjoffset(model.constant)
    _add_constraints(scip, columns, RangedRows(model.matrix, model.row_lower, model.row_upper))
    lazy = _Lazy(columns, model.lazy)
    _add_separators(scip, columns, model, lazy)
    if task.start is not None:
        _add_start(scip, columns[: model.n], task.start)
    scip.includeEventhdlr(_Watch(columns, task), "srhx_watch", "passes on solutions and bounds")
    _configure(scip, task)
    try:
        scip.optimizeNogil()
    except Exception:  # PySCIPOpt has no class for SCIP's numerical troubles
        return SolverReport("failed")

    status = "failed" if lazy.is_stuck else _STATUS.get(scip.getStatus(), "failed")
    point = _point(scip, scip.getBestSol(), columns) if scip.getNSols() else None
    bound = math.inf if status == "failed" else _bound(scip)
    return SolverReport(status, bound, scip.getNTotalNodes(), point)


def _add_separators(scip: pyscipopt.Model, columns: list[Variable], model: Matrices, lazy: "_Lazy") -> None:
    if model.cuts is None and model.lazy is None:
        return
    if model.cuts is not None:
        scip.includeSepa(_Cuts(columns, model.cuts), "srhx_cuts", "the formulation's cuts", freq=1)
    scip.includeConshdlr(
        lazy,
        "srhx_lazy",
        "the formulation's lazy constraints",
        enfopriority=_AFTER_LINEAR,
        chckpriority=_AFTER_LINEAR,
    )
    scip.addPyCons(scip.createCons(lazy, "lazy"))


def _add_start(scip: pyscipopt.Model, x: list[Variable], values: Ints) -> None:
    """Give SCIP the values of x, from which it finds those of the other columns."""
    start = scip.createPartialSol()
    for column, value in zip(x, values.tolist(), strict=True):
        scip.setSolVal(start, column, value)
    scip.addSol(start)


def _configure(scip: pyscipopt.Model, task: SolverTask) -> None:
    scip.hideOutput(not task.log)
    if task.careful:
        scip.setPresolve(SCIP_PARAMSETTING.OFF)
    scip.setParams(
        {
            "limits/time": min(task.seconds, _INFINITY),
            "limits/totalnodes": -1 if task.nodes is None else task.nodes,
            "limits/gap": task.gap,
            "misc/catchctrlc": False,
            "numerics/feastol": 1e-8,
            "heuristics/completesol/maxunknownrate": 1.0,  # a start has only x, a small part of the columns
        }
    )
    for name, value in task.parameters.items():
        _set(scip, name, value)


def _set(scip: pyscipopt.Model, name: str, text: str) -> None:
    kind = type(scip.getParam(name))
    scip.setParam(name, _TRUTH[text.lower()] if kind is bool else kind(text))


class _Watch(pyscipopt.Eventhdlr):
    """Passes on each new solution, and now and then the bound."""

    def __init__(self, columns: list[Variable], task: SolverTask) -> None:
        self._columns = columns
        self._task = task
        self._told = time.monotonic()

    def eventinit(self) -> None:
        for kind in (SCIP_EVENTTYPE.BESTSOLFOUND, SCIP_EVENTTYPE.NODEFOCUSED, SCIP_EVENTTYPE.LPSOLVED):
            self.model.catchEvent(kind, self)

    def eventexec(self, event: Event) -> None:
        scip = self.model
        if event.getType() == SCIP_EVENTTYPE.BESTSOLFOUND:
            best = scip.getBestSol()
            point = _point(scip, best, self._columns)
            self._task.tell(SolverReport("running", point=point, value=scip.getSolObjVal(best)))
        elif time.monotonic() > self._told + REPORT_SECONDS:
            self._told = time.monotonic()
            if self._task.tell(SolverReport("running", _bound(scip), scip.getNTotalNodes())):
                scip.interruptSolve()


class _Cuts(pyscipopt.Sepa):
    """The formulation's cuts."""

    def __init__(self, columns: list[Variable], separate: Separate) -> None:
        self._columns = columns
        self._separate = separate

    def sepaexeclp(self) -> Verdict:
        scip = self.model
        result = SCIP_RESULT.DIDNOTFIND
        for terms, lower, upper in _rows_with_terms(
            self._columns, self._separate(_point(scip, None, self._columns))
        ):
            row = scip.createEmptyRowSepa(self, lhs=lower, rhs=upper, local=False)
            scip.cacheRowExtensions(row)
            for column, value in terms:
                scip.addVarToRow(row, column, value)
            scip.flushRowExtensions(row)
            node_is_empty = scip.addCut(row)
            scip.releaseRow(row)
            if node_is_empty:
                return {"result": SCIP_RESULT.CUTOFF}
            result = SCIP_RESULT.SEPARATED
        return {"result": result}


class _Lazy(pyscipopt.Conshdlr):
    """The formulation's lazy constraints, if it has any, and the locks that all separated rows need."""

    def __init__(self, columns: list[Variable], separate: Separate | None) -> None:
        self._columns = columns
        self._separate = separate
        self._last_point = np.zeros(0)
        self._repeats = 0

    @property
    def is_stuck(self) -> bool:
        """Whether SCIP keeps a point that the added rows should cut off. It would do so for ever."""
        return self._repeats > _MOST_REPEATS

    def conscheck(self, _constraints: object, solution: Solution, *_: object) -> Verdict:
        if self._separate is None:
            return {"result": SCIP_RESULT.FEASIBLE}
        broken = self._separate(_point(self.model, solution, self._columns))
        return {"result": SCIP_RESULT.INFEASIBLE if len(broken.lower) else SCIP_RESULT.FEASIBLE}

    def consenfolp(self, *_: object) -> Verdict:
        if self._separate is None:
            return {"result": SCIP_RESULT.FEASIBLE}
        point = _point(self.model, None, self._columns)
        broken = self._separate(point)
        if len(broken.lower) and not self.is_stuck:
            self._repeats = self._repeats + 1 if np.array_equal(point, self._last_point) else 0
            self._last_point = point
        if self.is_stuck:
            self.model.interruptSolve()
        _add_constraints(self.model, self._columns, broken)
        return {"result": SCIP_RESULT.CONSADDED if len(broken.lower) else SCIP_RESULT.FEASIBLE}

    def consenfops(self, *_: object) -> Verdict:
        return self.consenfolp()

    def conslock(self, _constraint: object, kind: int, down: int, up: int) -> None:
        """A cut or a lazy row may limit any column either way, so presolving must assume nothing."""
        for column in self._columns:
            self.model.addVarLocksType(column, kind, down + up, down + up)


class Lp(HeldLp):
    """An LP in SCIP's own LP solver."""

    def _create(self, costs: Floats, lower: Floats, upper: Floats) -> None:
        self._lp = pyscipopt.LP()
        self._lp.setRealParam(SCIP_LPPARAM.FEASTOL, TIGHT)
        self._lp.setRealParam(SCIP_LPPARAM.DUALFEASTOL, TIGHT)
        for cost, low, high in zip(costs.tolist(), lower.tolist(), upper.tolist(), strict=True):
            self._lp.addCol([], cost, low, high)

    def _solve(self) -> tuple[Floats, Floats] | None:
        try:
            self._lp.solve()
        except Exception:  # as in `search`
            return None
        if not self._lp.isOptimal():
            return None
        return np.array(self._lp.getPrimal()), np.array(self._lp.getDual())

    def _set_entries(self, rows: list[int], columns: list[int], values: list[float]) -> None:
        for row, column, value in zip(rows, columns, values, strict=True):
            self._lp.chgCoef(row, column, value)

    def _set_costs(self, costs: Floats) -> None:
        for column, cost in enumerate(costs.tolist()):
            self._lp.chgObj(column, cost)

    def _set_limits(self, rows: Ints, lower: Floats, upper: Floats) -> None:
        for row, low, high in zip(rows.tolist(), self._sides(lower), self._sides(upper), strict=True):
            self._lp.chgSide(row, low, high)

    def _set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        for column, low, high in zip(columns.tolist(), lower.tolist(), upper.tolist(), strict=True):
            self._lp.chgBound(column, low, high)

    def _add_rows(self, rows: RowLists) -> None:
        entries = list(zip(rows.columns, rows.values, strict=True))
        each = [entries[first:end] for first, end in pairwise(rows.ends)]
        self._lp.addRows(each, self._sides(np.array(rows.lower)), self._sides(np.array(rows.upper)))

    def _delete_rows(self, rows: list[int]) -> None:
        for row in reversed(rows):
            self._lp.delRows(row, row)

    def _sides(self, limits: Floats) -> list[float]:
        return limits.clip(-self._lp.infinity(), self._lp.infinity()).tolist()


def _point(scip: pyscipopt.Model, solution: Solution | None, columns: list[Variable]) -> Floats:
    """The columns' values in `solution`, or without one, at the current node."""
    return np.array([scip.getSolVal(solution, column) for column in columns])


def _bound(scip: pyscipopt.Model) -> float:
    bound = scip.getDualbound()
    return bound if abs(bound) < _INFINITY else math.inf


def _add_constraints(scip: pyscipopt.Model, columns: list[Variable], rows: RangedRows) -> None:
    for terms, lower, upper in _rows_with_terms(columns, rows):
        total = pyscipopt.quicksum(value * column for column, value in terms)
        scip.addCons(pyscipopt.ExprCons(total, lower, upper))


def _rows_with_terms(
    columns: list[Variable], rows: RangedRows
) -> Iterator[tuple[list[tuple[Variable, float]], float, float]]:
    """Each row's pairs of a variable and its coefficient, and its two sides."""
    matrix = rows.matrix
    terms = [
        (columns[j], value) for j, value in zip(matrix.indices.tolist(), matrix.data.tolist(), strict=True)
    ]
    lower = rows.lower.clip(-_INFINITY, _INFINITY).tolist()
    upper = rows.upper.clip(-_INFINITY, _INFINITY).tolist()
    for i, (first, end) in enumerate(pairwise(matrix.indptr.tolist())):
        yield terms[first:end], lower[i], upper[i]

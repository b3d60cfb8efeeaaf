"""COIN-OR's CBC, through python-mip.

python-mip builds and solves the models. It has no node count and no working progress callback, and is slow
to add rows, so those go to the C library directly.
"""

import math
import time
from dataclasses import replace
from typing import TypeAlias

import cffi
import mip
import mip.cbc
import numpy as np

from srhx.base.arrays import Floats
from srhx.milp.matrices import Matrices, RangedRows
from srhx.milp.messages import SolverReport, SolverStatus, SolverTask
from srhx.milp.solvers import REPORT_SECONDS, RESERVED, TIGHT
from srhx.milp.solvers.clp import Lp
from srhx.milp.solvers.held import RowLists

__all__ = ["Lp", "refusal", "search"]

_STATUS: dict[mip.OptimizationStatus, SolverStatus] = {
    mip.OptimizationStatus.OPTIMAL: "optimal",
    mip.OptimizationStatus.INFEASIBLE: "infeasible",
}
_MOST_NODES = 2**31 - 2
"""CBC counts nodes in a C int."""
_SAFETY: dict[str, float | str] = {
    # By default CBC ignores solutions that are better by less than 1e-4.
    "increment": TIGHT,
    # Its bound propagation takes slow convergence on continuous columns for a proof of infeasibility.
    "boundPropLevel": "off",
    "nodeBoundProp": "off",
    # The default kind of preprocessing can add columns, and a start then aborts the process.
    "preprocess": "on",
    "progressInterval": REPORT_SECONDS,
}
# On these models CBC's cuts and heuristics take most of the time and save few nodes. "heur" leaves the last
# two heuristics on.
_SPEED = dict.fromkeys(("cuts", "heur", "vndVariableNeighborhoodSearch", "feasibilityJump"), "off")
# On badly scaled data these give false answers, and the heuristics can loop for ever.
_CAREFUL = dict.fromkeys(("preprocess", "cuts", "heur"), "off")
_RESERVED = (
    "allowablegap cutoff direction increment maximize maxnodes maxnnifs maxsolutions minimize ratiogap "
    "seconds secnifs lpseconds threads"
)
_NUMBERED = {"strongbranching": 2, "trustpseudocosts": 5}
"""The C interface overwrites these parameters with its own copies, which are set by number."""
_LETTERS = {"<": b"L", "=": b"E", ">": b"G"}
_FINAL_EVENT = 3
"""The `kind` of the progress event that CBC sends when its search has ended."""
_DEFAULT_TOLERANCE = 1e-7
"""The tolerance of the LPs in the search, unless the data are badly scaled."""
_NO_VALUE = 1e20
"""CBC writes a bound that it does not have as a number larger than this."""

_ffi = cffi.FFI()
_ffi.cdef("""
    typedef struct {
        int size, kind; double seconds, primal, dual, gap; int nodes, has_incumbent, has_bound;
    } CbcProgress;
    int Cbc_getNodeCount(void *model);
    void Cbc_setProgressCallback(void *model, int (*)(void *, CbcProgress *, void *), void *data);
    void Cbc_addIncCallback(void *model, int (*)(void *, double, int, char **, double *, void *), void *data);
""")
_public = mip.cbc.cbclib
_private = _ffi.dlopen(mip.cbc.libfile)
# cffi looks a function up under its lock, and the garbage collector may free a model while that lock is
# already held, which would deadlock. So the function that frees a model is looked up now.
_public.Cbc_deleteModel  # noqa: B018

Pointer: TypeAlias = cffi.FFI.CData


def refusal(name: str, value: str) -> str:
    """Why a user's parameter cannot be set, or "". CBC prints most of its objections, and goes on."""
    if any(reserved.startswith(name.lower()) for reserved in _RESERVED.split()):  # it takes prefixes
        return RESERVED
    # CBC reads its parameters only when it solves.
    model = _new_model(-np.arange(1.0, 4.0), np.zeros(3), np.ones(3))
    for variable in model.vars:
        variable.var_type = mip.INTEGER
    model.add_constr(2 * mip.xsum(model.vars) <= 3)
    _public.Cbc_setParameter(model.solver._model, name.encode(), value.encode())
    return "" if model.optimize() == mip.OptimizationStatus.OPTIMAL else "CBC does not solve with it"


def search(model: Matrices, task: SolverTask) -> SolverReport:
    """Solve the MIP. CBC minimises here: when it maximises, it can call a poor start optimal."""
    cbc = _new_model(-model.cost, model.lower, model.upper)
    handle = cbc.solver._model
    _add_rows(handle, RowLists.of_matrix(RangedRows(model.matrix, model.row_lower, model.row_upper)))
    for j in np.flatnonzero(model.integer).tolist():
        cbc.vars[j].var_type = mip.INTEGER
    if task.start is not None:
        cbc.start = list(zip(cbc.vars[: model.n], task.start.tolist(), strict=True))
    _configure(cbc, task)

    most_nodes = _MOST_NODES if task.nodes is None else min(task.nodes, _MOST_NODES)
    watch = _Watch(model, task, most_nodes)
    on_progress = _ffi.callback("int(void *, CbcProgress *, void *)", watch.on_progress)
    on_incumbent = _ffi.callback("int(void *, double, int, char **, double *, void *)", watch.on_incumbent)
    _private.Cbc_setProgressCallback(handle, on_progress, _ffi.NULL)
    _private.Cbc_addIncCallback(handle, on_incumbent, _ffi.NULL)
    status = _STATUS.get(cbc.optimize(max_nodes=most_nodes), "failed")

    nodes = max(watch.last.nodes, _private.Cbc_getNodeCount(handle))
    values = [variable.x for variable in cbc.vars]
    point = None if None in values else np.array(values)
    bound = watch.last.bound
    if watch.last.status != "running":
        status = watch.last.status
    elif status == "optimal":
        bound = model.constant - cbc.objective_value
    elif status == "failed" and nodes >= most_nodes:
        status = "node_limit"
    return SolverReport(status, bound, nodes, point)


def _configure(cbc: mip.Model, task: SolverTask) -> None:
    parameters = _SAFETY | ({} if task.defaults else _SPEED) | (_CAREFUL if task.careful else {})
    for name, value in (parameters | dict(task.parameters)).items():
        _public.Cbc_setParameter(cbc.solver._model, name.encode(), str(value).encode())
        for known, number in _NUMBERED.items():
            if known.startswith(name.lower()):
                _public.Cbc_setIntParam(cbc.solver._model, number, int(value))
    cbc.verbose = int(task.log)
    cbc.max_mip_gap = cbc.max_mip_gap_abs = 0  # `_Watch` stops it at the gap, which counts the constant
    # Asked for one thread, CBC runs its parallel search with one worker, which can stall in a node's LP.
    cbc.threads = task.threads if task.threads > 1 else 0
    cbc.integer_tol = TIGHT
    cbc.infeas_tol = cbc.opt_tol = TIGHT if task.careful else _DEFAULT_TOLERANCE


class _Watch:
    """CBC's callbacks. They also stop it, as its own time limit can drop a node and leave a false bound."""

    def __init__(self, model: Matrices, task: SolverTask, most_nodes: int) -> None:
        self.last = SolverReport("running")
        self._model = model
        self._task = task
        self._most_nodes = most_nodes
        self._deadline = time.monotonic() + task.seconds

    def on_progress(self, _handle: Pointer, info: Pointer, _data: Pointer) -> bool:
        """Pass on the bound, and say whether to stop."""
        # This count has the nodes of small subtrees, which Cbc_getNodeCount and CBC's limit leave out.
        self.last = replace(self.last, nodes=max(info.nodes, self.last.nodes))
        if self.last.status != "running" or info.kind == _FINAL_EVENT:
            return self.last.status != "running"
        value = self._model.constant - info.primal if info.has_incumbent else -math.inf
        bound = self._bound(info, value)
        self.last = replace(self.last, bound=min(bound, self.last.bound), value=value)
        is_stopped = self._task.tell(self.last)
        if info.has_incumbent and bound - value <= self._task.gap * abs(value):
            self.last = replace(self.last, status="optimal")
        elif is_stopped or time.monotonic() > self._deadline:
            self.last = replace(self.last, status="time_limit")
        elif self.last.nodes > self._most_nodes:
            self.last = replace(self.last, status="node_limit")
        return self.last.status != "running"

    def _bound(self, info: Pointer, value: float) -> float:
        """The bound in a progress event whose incumbent has `value`; infinite if it has none to believe."""
        if not (info.has_bound and abs(info.dual) < _NO_VALUE):
            return math.inf
        bound = self._model.constant - info.dual
        # One that is no higher than the value is seen while no node is in the queue.
        return math.inf if bound <= value else bound

    def on_incumbent(
        self, _handle: Pointer, _value: float, count: int, names: Pointer, values: Pointer, _data: Pointer
    ) -> int:
        """Pass on a solution. CBC calls this only when its LP has a new best value too, which is seldom.

        The value is left out: it may be that of a heuristic's smaller model.
        """
        point = np.zeros(len(self._model.cost))
        for k in range(count):
            index = _ffi.string(names[k])[1:]
            if index.isdigit() and int(index) < len(point):
                point[int(index)] = values[k]
        self._task.tell(SolverReport("running", point=point))
        return 0


def _new_model(costs: Floats, lower: Floats, upper: Floats) -> mip.Model:
    """A minimisation over continuous columns, named v0, v1 and so on."""
    model = mip.Model(sense=mip.MINIMIZE, solver_name=mip.CBC)
    model.verbose = 0
    for j, (low, high, cost) in enumerate(zip(lower.tolist(), upper.tolist(), costs.tolist(), strict=True)):
        model.add_var(f"v{j}", low, high, cost)
    _public.Cbc_setPrimalTolerance(model.solver._model, TIGHT)
    _public.Cbc_setDualTolerance(model.solver._model, TIGHT)
    return model


def _add_rows(handle: Pointer, rows: RowLists) -> None:
    for columns, values, sense, limit in rows.sides():
        _public.Cbc_addRow(handle, b"", len(columns), columns, values, _LETTERS[sense], limit)

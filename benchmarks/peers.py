"""The general solvers that srhx is compared with, each on its best model.

All get the refined bounds and the tabu search's solution as a start, and their clocks cover the search alone.
"""

import math
import multiprocessing
import tempfile
import time
from collections.abc import Callable
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import srhx

_GRACE_SECONDS = 30


class Limits(NamedTuple):
    time_limit: float
    gap: float
    threads: int


class Answer(NamedTuple):
    """What a solver claims, in the problem's own sense. `objective` is recomputed from its point."""

    proven: bool
    seconds: float
    objective: float | None = None
    bound: float | None = None
    nodes: int = 0
    failure: str = ""


def native(problem: srhx.Problem, limits: Limits) -> Answer:
    """srhx as a user calls it, timed from outside."""
    start = time.perf_counter()
    result = srhx.solve(problem, **limits._asdict())
    return _from_result(result, time.perf_counter() - start)


def cbc(problem: srhx.Problem, limits: Limits) -> Answer:
    result = srhx.solve(problem, "warm_start", "lin3", "refined", "tabu", **limits._asdict())
    seconds = result.stages.get("search", 0.0) + result.stages.get("check", 0.0)
    return _from_result(result, seconds)


def highs(problem: srhx.Problem, limits: Limits) -> Answer:
    import highspy

    solver = highspy.Highs()
    options = {"time_limit": limits.time_limit, "mip_rel_gap": limits.gap, "threads": limits.threads}
    for name, value in {"output_flag": False, "mip_abs_gap": 1e-9, **options}.items():
        solver.setOptionValue(name, value)
    _load_lin3(problem, solver.readModel)
    if (start := _Preparation(problem).start) is not None:
        solver.setSolution(problem.n, np.arange(problem.n, dtype=np.int32), start)
    begun = time.perf_counter()
    solver.run()
    seconds, info, solution = time.perf_counter() - begun, solver.getInfo(), solver.getSolution()
    proven = solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    x = solution.col_value[: problem.n] if solution.value_valid else None
    return Answer(proven, seconds, _value(problem, x), info.mip_dual_bound, info.mip_node_count)


def scip(problem: srhx.Problem, limits: Limits) -> Answer:
    model = _scip_model()
    _load_lin3(problem, model.readProblem)
    columns = {v.name.split("_")[0]: v for v in model.getVars()}
    x = [columns[f"x{j + 1}"] for j in range(problem.n)]
    return _scip_answer(problem, limits, model, x, _Preparation(problem).start, 1.0)


def scip_bilinear(problem: srhx.Problem, limits: Limits) -> Answer:
    """Maximise the sum of r, where r × D <= N for each ratio."""
    from pyscipopt import quicksum

    model, prepared = _scip_model(), _Preparation(problem)
    form, bounds = prepared.form, prepared.bounds
    domain = bounds.domain
    x = [
        model.addVar(vtype="B", lb=int(one), ub=int(one or free))
        for one, free in zip(domain.ones, domain.free, strict=True)
    ]

    def dot(row: np.ndarray) -> Any:
        return quicksum(row[j] * x[j] for j in np.flatnonzero(row))

    ratios = []
    for i in range(form.m):
        ratio = model.addVar(lb=bounds.r_lower[i], ub=bounds.r_upper[i])
        denominator = model.addVar(lb=1 / bounds.y_upper[i], ub=1 / bounds.y_lower[i])
        model.addCons(denominator == form.b0[i] + dot(form.b[i]))
        model.addCons(ratio * denominator <= form.a0[i] + dot(form.a[i]))
        ratios.append(ratio)
    rows = [*zip(form.matrix, form.lower, form.upper, strict=True)]
    for row, lower, upper in [*rows, (np.ones(form.n), domain.least, domain.most)]:
        model.addCons(max(lower, -model.infinity()) <= (dot(row) <= min(upper, model.infinity())))
    model.setObjective(quicksum(ratios) + dot(form.linear), "maximize")
    return _scip_answer(problem, limits, model, x, prepared.start, 1.0 if problem.sense == "max" else -1.0)


PEERS = {peer.__name__: peer for peer in (cbc, highs, scip, scip_bilinear)}


def isolated(peer: str, problem: srhx.Problem, limits: Limits) -> Answer:
    """Run a peer in a process of its own, which is killed if it ignores its time limit."""
    context = multiprocessing.get_context("spawn")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=_serve, args=(peer, problem, limits, sender))
    process.start()
    sender.close()
    try:
        if receiver.poll(limits.time_limit + _GRACE_SECONDS):
            return receiver.recv()
        return Answer(False, limits.time_limit, failure="no answer")
    except EOFError:
        return Answer(False, limits.time_limit, failure="crashed")
    finally:
        process.kill()
        process.join()


def _serve(peer: str, problem: srhx.Problem, limits: Limits, sender: Connection) -> None:
    try:
        sender.send(PEERS[peer](problem, limits))
    except srhx.ProblemError as error:
        sender.send(Answer(False, limits.time_limit, failure=f"refused: {error}"))


class _Preparation:
    """The standard form, the refined bounds and the start, taken from a run as a strategy would."""

    def __init__(self, problem: srhx.Problem) -> None:
        srhx.solve(problem, "keep", bounds="refined", heuristic="tabu", plugins=[self])

    @srhx.hookimpl
    def strategy(self) -> dict[str, Callable[..., srhx.Outcome]]:
        def keep(run: srhx.Run) -> srhx.Outcome:
            run.start()
            self.form, self.bounds = run.problem, run.bounds()
            self.start = None if run.x is None else run.x.astype(float)
            return srhx.Outcome("node_limit")

        return {"keep": keep}


def _load_lin3(problem: srhx.Problem, read: Callable[[str], object]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.lp")
        srhx.export(problem, path, formulation="lin3", bounds="refined")
        read(str(path))


def _scip_model() -> Any:
    import pyscipopt

    model = pyscipopt.Model()
    model.hideOutput()
    return model


def _scip_answer(
    problem: srhx.Problem, limits: Limits, model: Any, x: list[Any], start: np.ndarray | None, sign: float
) -> Answer:
    model.setParams({"limits/time": limits.time_limit, "limits/gap": limits.gap, "timing/clocktype": 2})
    model.setParams({"parallel/maxnthreads": limits.threads, "heuristics/completesol/maxunknownrate": 1.0})
    if start is not None:
        partial = model.createPartialSol()
        for variable, value in zip(x, start, strict=True):
            model.setSolVal(partial, variable, value)
        model.addSol(partial)
    begun = time.perf_counter()
    model.solveConcurrent() if limits.threads > 1 else model.optimize()
    seconds, bound = time.perf_counter() - begun, model.getDualbound()
    point = [model.getVal(variable) for variable in x] if model.getNSols() else None
    return Answer(
        model.getStatus() in ("optimal", "gaplimit"),
        seconds,
        _value(problem, point),
        sign * (math.copysign(math.inf, bound) if model.isInfinity(abs(bound)) else bound),
        model.getNTotalNodes(),
    )


def _from_result(result: srhx.Result, seconds: float) -> Answer:
    return Answer(result.status == "optimal", seconds, result.objective, result.bound, result.nodes)


def _value(problem: srhx.Problem, x: Any) -> float | None:
    if x is None or not problem.is_feasible(np.round(x)):
        return None
    return problem.objective(np.round(x))

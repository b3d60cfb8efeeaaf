"""The general solvers that srhx is compared with, each on the best formulation for the problem.

They are srhx's solver plugins, and SCIP on the bilinear model. All get the refined bounds and the tabu
search's solution as a start, or on the bilinear model its value as a cutoff. Their clocks cover the rounds
of cuts and the plugin's call, but not the choice of the formulation, the start or the model's arrays.
"""

import math
import multiprocessing
import time
from collections.abc import Callable
from functools import partial
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

import numpy as np
from peer_models import MOST_PRODUCTS, SHARE, Formulation, Prepared, choose

import srhx
from srhx.milp.search import MipSearch
from srhx.milp.solver import Solver

_GRACE_SECONDS = 10
_BUILDING_SECONDS = 60
_PREPARING_STEPS = 7
_EXPANSION_FROM = {"cbc": 50, "scip": 100}
"""The terms in a denominator from which a peer gets the binary expansion. HiGHS does better on LIN3."""
_HIGHS_DEFAULTS = {
    "presolve": "choose",
    "mip_feasibility_tolerance": "1e-6",
    "primal_feasibility_tolerance": "1e-7",
    "dual_feasibility_tolerance": "1e-7",
}
_SCIP_DEFAULTS = {"numerics/feastol": "1e-6"}
_chosen: dict[tuple[str, float], Formulation | None] = {}


class Limits(NamedTuple):
    time_limit: float
    gap: float
    threads: int


class Answer(NamedTuple):
    """What a solver claims, in the problem's own sense. `objective` is recomputed from its point.

    `model` names the formulation that a peer was given.
    """

    proven: bool
    seconds: float
    objective: float | None = None
    bound: float | None = None
    nodes: int = 0
    failure: str = ""
    model: str = ""


Search = Callable[[], Answer]
"""What a peer returns when it is ready to solve."""


def native(problem: srhx.Problem, limits: Limits) -> Answer:
    """srhx as a user calls it, timed from outside."""
    start = time.perf_counter()
    result = srhx.solve(problem, **limits._asdict())
    seconds = time.perf_counter() - start
    return Answer(result.status == "optimal", seconds, result.objective, result.bound, result.nodes)


def _formulated(
    solver: str, parameters: dict[str, str], prepared: Prepared, formulation: Formulation, limits: Limits
) -> Search:
    """One of srhx's solver plugins, after rounds of cuts at the root. Its own claim is taken as it is."""
    prepared.check(formulation)

    def strategy(run: srhx.Run) -> srhx.Outcome:
        def take(report: srhx.SolverReport) -> None:
            if report.point is not None:
                run.offer(report.point[: run.problem.n] > 0.5)
            run.report(nodes=max(report.nodes, run.nodes))

        if prepared.start is not None:
            run.offer(prepared.start)
        with Solver(run, MOST_PRODUCTS) as lp:
            with run.untimed():
                lp.load(prepared.bounds)
            if lp.separates:
                root = lp.relax(prepared.bounds, prepared.bounds.domain, enough=run.cutoff(), root=True)
                run.report(bound=max(root.bound, run.value))
            MipSearch(run, lp, take).solve(warm=True)
        return srhx.Outcome("node_limit")

    def search() -> Answer:
        options = {"solver": solver, "solver_parameters": parameters, "conflict": False}
        result = srhx.solve(prepared.problem, strategy, formulation, **limits._asdict(), **options)
        claim = result.solver_claim or srhx.SolverClaim("time_limit", None, None, 0.0)
        sign = prepared.sign
        bounds = [sign * bound for bound in (claim.bound, result.root_bound) if bound is not None]
        proven = claim.status in ("optimal", "infeasible")
        return _answer(
            prepared, proven, result.seconds, result.x, min(bounds, default=math.inf), result.nodes
        )

    return search


def _scip_bilinear(prepared: Prepared, formulation: Formulation, limits: Limits) -> Search:
    from peer_scip import bilinear

    return partial(_scip_search, prepared, limits, *bilinear(prepared))


PEERS: dict[str, Callable[[Prepared, Formulation, Limits], Search]] = {
    "cbc": partial(_formulated, "cbc", {}),
    "highs": partial(_formulated, "highs", _HIGHS_DEFAULTS),
    "scip": partial(_formulated, "scip", _SCIP_DEFAULTS),
    "scip_bilinear": _scip_bilinear,
}


def isolated(peer: str, problem: srhx.Problem, limits: Limits) -> Answer:
    """Run a peer in a process of its own, which is killed if it builds too long or ignores its time limit."""
    context = multiprocessing.get_context("spawn")
    key = (problem.digest, limits.time_limit)
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=_serve, args=(peer, problem, _chosen.get(key), limits, sender))
    process.start()
    sender.close()
    stages = {
        "no model chosen": _BUILDING_SECONDS + _PREPARING_STEPS * SHARE * limits.time_limit,
        "not built": _BUILDING_SECONDS + SHARE * limits.time_limit,
        "no answer": limits.time_limit + _GRACE_SECONDS,
    }
    model = ""
    try:
        for failure, seconds in stages.items():
            if not receiver.poll(seconds):
                return Answer(False, limits.time_limit, failure=failure, model=model)
            if isinstance(news := receiver.recv(), Answer):
                break
            if news is not None:
                _chosen[key], model = news
        return news._replace(model=model)
    except EOFError:
        return Answer(False, limits.time_limit, failure="crashed", model=model)
    finally:
        process.kill()
        process.join()


def _serve(
    peer: str, problem: srhx.Problem, chosen: Formulation | None, limits: Limits, sender: Connection
) -> None:
    """Send the problem's formulation with the name of this peer's model, None when built, and the answer."""
    try:
        prepared = Prepared(problem, limits.time_limit)
        own = {"name": "bilinear"}
        if peer != "scip_bilinear":
            chosen = chosen or choose(prepared)
            own = chosen
            many = np.count_nonzero(problem.b) / problem.m >= _EXPANSION_FROM.get(peer, math.inf)
            if own["name"] in ("lin3", "lin4") and many and prepared.applies("binary_expansion"):
                own = {"name": "binary_expansion"}
        sender.send((chosen, own["name"] + " multiplied" * own.get("multiply", False)))
        search = PEERS[peer](prepared, own, limits)
        sender.send(None)
        sender.send(search())
    except srhx.ProblemError as error:
        sender.send(Answer(False, limits.time_limit, failure=f"refused: {error}"))


def _scip_search(prepared: Prepared, limits: Limits, model: Any, x: list[Any]) -> Answer:
    threads = limits.threads
    model.hideOutput()
    model.setParams({"limits/time": limits.time_limit, "limits/gap": limits.gap})
    model.setParams({"timing/clocktype": 2, "parallel/maxnthreads": threads})
    if prepared.start is not None:
        model.setObjlimit(prepared.value)
    begun = time.perf_counter()
    if threads > 1:
        model.solveConcurrent()
    else:
        model.optimize()
    seconds = time.perf_counter() - begun
    bound = model.getDualbound()
    points = [np.array([model.getSolVal(found, variable) for variable in x]) for found in model.getSols()[:5]]
    proven = model.getStatus() in ("optimal", "gaplimit", "infeasible")
    bound = math.copysign(math.inf, bound) if model.isInfinity(abs(bound)) else bound
    best = _best(prepared, [prepared.start, *points])
    return _answer(prepared, proven, seconds, best, bound, model.getNTotalNodes())


def _best(prepared: Prepared, points: list[Any]) -> Any:
    """The best feasible x among `points`, or None."""
    form = prepared.form
    rounded = [np.rint(point[: form.n]).astype(int) for point in points if point is not None]
    return max(filter(form.is_feasible, rounded), key=form.value, default=None)


def _answer(prepared: Prepared, proven: bool, seconds: float, x: Any, bound: float, nodes: int) -> Answer:
    objective = None if x is None else prepared.problem.objective(x)
    return Answer(proven, seconds, objective, prepared.sign * max(bound, prepared.value), nodes)

"""The strategies that hand a formulation to the solver (sections 4 and 5), and check what it answers."""

import contextlib
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from srhx.base.arrays import Floats, as_integer
from srhx.base.positivity import EFFORTS, Undecided, decide
from srhx.bounds import Bounds, Domain
from srhx.hookspecs import hookimpl
from srhx.milp import scaling
from srhx.milp.messages import SolverReport
from srhx.milp.process import SolverCrash
from srhx.milp.prohibitive import affordable_bounds
from srhx.milp.search import MipSearch
from srhx.milp.solver import ROOT_ROUNDS, Solver, note_no_mip
from srhx.milp.tree import Rules, Tree, closes
from srhx.plugins.heuristics.local_search import climb, reach_feasible
from srhx.plugins.heuristics.moves import Walk, all_rows
from srhx.run import Outcome, Run

_CHECK_NODES = 10_000
"""The default of `check_nodes`."""
_SOLVER_ACCURACY = 1e-8
"""A known point may beat the solver's bound by this share of its value, through the solver's tolerances."""


def relaxation(run: Run, *, root_rounds: int = ROOT_ROUNDS) -> Outcome:
    """Solve the formulation's LP relaxation, and report its value as the bound (table 1).

    A formulation with cuts gets up to `root_rounds` rounds of them.
    """
    rounds = as_integer(root_rounds, "strategy.root_rounds")
    note_no_mip(run)
    with Solver(run) as solver:
        bounds = run.bounds()
        if bounds is None:
            return _exhausted(run)
        relaxed = solver.relax(bounds, bounds.domain, rounds=rounds, root=True)
    if relaxed.bound == -math.inf:
        return _exhausted(run)
    run.report(bound=max(relaxed.bound, run.value), root=True)
    return Outcome("relaxed", "The solver could not solve the LP." if relaxed.x is None else "")


def direct(
    run: Run,
    *,
    check_nodes: int = _CHECK_NODES,
    root_rounds: int = ROOT_ROUNDS,
    solver_defaults: bool = False,
) -> Outcome:
    """Give the formulation to the MIP solver as it is (section 4).

    Where its answer is in doubt, up to `check_nodes` nodes of a safe search try to settle it. A formulation
    with cuts first gets up to `root_rounds` rounds of them. `solver_defaults` leaves the solver its own
    defaults where srhx would change them for speed.
    """
    return _solve(run, check_nodes, root_rounds, warm=False, defaults=solver_defaults)


def warm_start(
    run: Run,
    *,
    check_nodes: int = _CHECK_NODES,
    root_rounds: int = ROOT_ROUNDS,
    solver_defaults: bool = False,
) -> Outcome:
    """Give the MIP solver the heuristic's solution to start from (section 5).

    The options are those of `direct`.
    """
    return _solve(run, check_nodes, root_rounds, warm=True, defaults=solver_defaults)


def _solve(run: Run, check_nodes: int, root_rounds: int, *, warm: bool, defaults: bool) -> Outcome:
    rounds = as_integer(root_rounds, "strategy.root_rounds")
    as_integer(check_nodes, "strategy.check_nodes")
    with Solver(run) as solver:
        if warm:
            run.start()
        bounds = affordable_bounds(run, Domain.of(run.problem))
        if bounds is None:
            return _exhausted(run)
        root = solver.relax(bounds, bounds.domain, rounds=rounds, root=True)
        if root.bound == -math.inf:
            return _exhausted(run)
        run.report(bound=max(root.bound, run.value), root=True)
        if root.x is None:
            return _settle(run, solver, check_nodes, "the solver could not solve the LP relaxation")
        try:
            answer = _ask(run, solver, bounds, root.x, warm=warm, defaults=defaults)
        except SolverCrash as crash:
            answer = str(crash)
        finally:
            if run.x is None:  # a solver that is stopped early may have no point
                run.offer(root.x > 0.5)
        return answer if isinstance(answer, Outcome) else _settle(run, solver, check_nodes, answer)


def _ask(
    run: Run, solver: Solver, bounds: Bounds, relaxed: Floats, *, warm: bool, defaults: bool
) -> Outcome | str:
    """The solver's answer, or the reason to doubt it."""
    program = solver.program
    root = run.root_bound
    assert program is not None
    doubt = scaling.data_doubt(run.problem, bounds)
    inaccuracy = scaling.inaccuracy(program)
    overlooked = scaling.overlooked(program)

    def take(state: SolverReport) -> None:
        if state.point is not None:
            run.offer(state.point[: run.problem.n] > 0.5)
        believed = not doubt and state.bound > run.value and not scaling.value_doubt(program, state.bound)
        run.report(
            bound=state.bound + overlooked + inaccuracy if believed else None,
            nodes=max(state.nodes, run.nodes),
        )

    end = MipSearch(run, solver, take, careful=bool(doubt), defaults=defaults).solve(warm=warm)
    end = replace(end, bound=end.bound + overlooked)
    if closes(run, root):
        run.bound = root  # the proof does not rest on the solver, whose bounds may lie below the incumbent
        return Outcome("optimal")
    if end.status == "time_limit" or end.status == "node_limit":
        return Outcome(end.status)
    with run.stage("check"):
        doubt = doubt or _contradiction(run, end, relaxed) or scaling.value_doubt(program, run.value)
    if doubt:
        return doubt
    if run.x is None:
        return Outcome("infeasible")
    run.bound = root  # the solver's last bounds may lie a little below the incumbent
    # Only a gap that is smaller than the solver's inaccuracy keeps it from being added in full.
    run.report(bound=min(max(end.bound, run.value) + inaccuracy, run.cutoff()))
    return Outcome("optimal")


def _contradiction(run: Run, end: SolverReport, relaxed: Floats) -> str:
    """What the original data say against the solver's claim to have finished, or "".

    A better point is sought by local search, from the solver's and from the rounded LP optimum `relaxed`.
    """
    walk = Walk(run.problem, relaxed > 0.5)
    if reach_feasible(run, walk):
        climb(run, walk)
    if end.status == "infeasible":
        if run.x is None:
            _seek_point(run)
        return "" if run.x is None else "the solver missed a feasible point"
    if end.status != "optimal" or end.point is None:
        return "the solver gave up"
    x = np.rint(end.point[: run.problem.n])
    if not run.problem.is_feasible(x):
        return "the solver's point meets the constraints only within its tolerance"
    climb(run, Walk(run.problem, x))
    if run.value > min(end.bound, run.bound) + _SOLVER_ACCURACY * abs(run.value):
        return "a known point beats the solver's bound"
    return "" if closes(run, end.bound) else "the solver's value for its point differs from the true one"


def _seek_point(run: Run) -> None:
    """Offer a feasible point, if a short search in exact arithmetic finds one."""
    with contextlib.suppress(Undecided):
        found = decide(0.0, np.zeros(run.problem.n), all_rows(run.problem), EFFORTS[1]).witness
        if found is not None:
            run.offer(found)


def _settle(run: Run, solver: Solver, nodes: int, doubt: str) -> Outcome:
    """Withdraw the solver's bound, and look for a proof that does not rest on its tolerances."""
    run.bound = run.root_bound
    run.note(f"The solver's answer was in doubt: {doubt}.")
    tree = Tree(run, solver, Rules())
    if run.settings.node_limit is not None:
        nodes = min(nodes, max(run.settings.node_limit - run.nodes, 0))
    try:
        with run.stage("check"):
            if tree.search(nodes, count=False):
                return Outcome("infeasible" if run.x is None else "optimal", "A safe search settled it.")
        why = f"{nodes:,} nodes of a safe search did not settle it; raise strategy.check_nodes"
    except SolverCrash as crash:
        if run.x is None:
            raise
        why = str(crash)
    return Outcome(
        "node_limit" if run.x is None else "feasible", f"Not proven: {why} or use strategy=native."
    )


def _exhausted(run: Run) -> Outcome:
    """The outcome when no point can beat the incumbent."""
    if run.x is None:
        return Outcome("infeasible")
    run.report(bound=run.value, root=True)
    return Outcome("optimal")


@hookimpl
def strategy() -> dict[str, Callable[..., Outcome]]:
    return {"direct": direct, "warm_start": warm_start, "relaxation": relaxation}

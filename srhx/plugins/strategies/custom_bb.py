"""The paper's own branch-and-bound (section 7)."""

from collections.abc import Callable

from srhx.base.arrays import as_integer
from srhx.base.component import Choice
from srhx.hookspecs import hookimpl
from srhx.milp.process import SolverCrash
from srhx.milp.solver import Solver, note_no_mip
from srhx.milp.tree import Rules, Tree
from srhx.run import Outcome, Run


def custom_bb(
    run: Run,
    *,
    first_depth: int = Rules.first_depth,
    interval: int = Rules.interval,
    branching: Choice = Rules.branching,
    split_sizes: bool | None = Rules.split_sizes,
    fixing: bool = Rules.fixing,
    root_rounds: int = Rules.root_rounds,
    node_rounds: int = Rules.node_rounds,
) -> Outcome:
    """Branch and bound on the formulation's LP, readjusting its coefficients in the tree (section 7).

    Bounds are recomputed at depth `first_depth` and at every `interval` levels below. `branching` is a
    plugin's name or a function; the paper takes the smallest fractional LP value. Two steps are not in
    the paper: `split_sizes` branches on sum(x) before any variable (by default where a trial LP shows
    that it pays), and `fixing` fixes variables by their reduced costs. A formulation with cuts gets up to
    `root_rounds` rounds of them at the root, and `node_rounds` at each other node.
    """
    rules = Rules(
        first_depth=as_integer(first_depth, "strategy.first_depth"),
        interval=as_integer(interval, "strategy.interval", 1),
        branching=branching,
        split_sizes=split_sizes,
        fixing=fixing,
        root_rounds=as_integer(root_rounds, "strategy.root_rounds"),
        node_rounds=as_integer(node_rounds, "strategy.node_rounds"),
    )
    note_no_mip(run)
    with Solver(run) as solver:
        run.start()
        try:
            if not Tree(run, solver, rules).search(run.settings.node_limit):
                return Outcome("node_limit")
        except SolverCrash as crash:
            if run.x is None:
                raise
            return Outcome("feasible", f"Not proven: {crash}.")
    return Outcome("infeasible" if run.x is None else "optimal")


@hookimpl
def strategy() -> dict[str, Callable[..., Outcome]]:
    return {"custom_bb": custom_bb}

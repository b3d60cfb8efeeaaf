"""The default strategy, which chooses another."""

from collections.abc import Callable
from contextlib import suppress

from srhx.errors import ProblemError
from srhx.hookspecs import hookimpl
from srhx.milp.process import SolverCrash, SolverProcess
from srhx.milp.solver import check_size
from srhx.plugins.strategies.native import Search
from srhx.run import Outcome, Run

_HEAD_START = 5e7
"""The processor cycles that the native search has to itself."""


class _NativeEnded(BaseException):
    """Ends the MIP solver's part in a race."""


def auto(run: Run) -> Outcome:
    """warm_start when a formulation is named, otherwise the fastest exact method for the problem."""
    if run.settings.formulation_named:
        run.note("auto chose warm_start.")
        return run.delegate("warm_start")
    run.note("auto chose native.")
    if not _constraints_dominate(run):
        return run.delegate("native")
    run._switch("native")
    search = Search(run)
    search.go(_HEAD_START)
    if search.outcome().status == "node_limit" and (outcome := _race(run, search)):
        return outcome
    search.go()
    return search.outcome()


def _constraints_dominate(run: Run) -> bool:
    """Whether an LP may be worth more than the native bounds, which price constraints only roughly."""
    with suppress(ProblemError):
        check_size(run.problem, "auto")
        return run.settings.node_limit is None and len(run.problem.matrix) >= max(3, run.problem.m // 2)
    return False


def _race(run: Run, search: Search) -> Outcome | None:
    """Run warm_start beside the native search, on one incumbent. Return its outcome if it wins."""
    proofs: list[Outcome] = []

    def solve(poll: Callable[[], bool]) -> None:
        def watch() -> None:
            if poll():
                raise _NativeEnded

        with run._watched(watch):
            # The search goes on while the solver loads, so that time must count.
            process = SolverProcess.acquire()
            try:
                process.call("open", run.settings.solver, waiting=run.check)
            finally:
                process.release()
            run.note("As constraints dominate, warm_start ran beside it.")
            if (outcome := run.delegate("warm_start")).status in ("optimal", "infeasible"):
                proofs.append(outcome)

    try:
        with suppress(_NativeEnded, SolverCrash, ProblemError):
            search.go(meanwhile=solve)
    finally:
        if not proofs:
            run._switch("native")
    return proofs[0] if proofs else None


@hookimpl
def strategy() -> dict[str, Callable[..., Outcome]]:
    return {"auto": auto}

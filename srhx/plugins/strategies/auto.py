"""The default strategy, which chooses another."""

from collections.abc import Callable

from srhx.hookspecs import hookimpl
from srhx.run import Outcome, Run, takes_ratio_rules

_TINY = 1 << 18
"""Up to this many points times ratios, variables and rows, enumerating is as quick as starting the search."""


def _is_tiny(run: Run) -> bool:
    problem = run.problem
    limit = run.settings.node_limit
    points = 1 << problem.n
    entries = points * (problem.m + problem.n + len(problem.rows.limit))
    return entries <= _TINY and (limit is None or points <= limit)


@takes_ratio_rules
def auto(run: Run) -> Outcome:
    """warm_start when a formulation is named, otherwise the fastest exact method for the problem."""
    if run.settings.formulation_named:
        choice = "warm_start"
    elif _is_tiny(run):
        choice = "enumerate"
    else:
        choice = "native"
    run.note(f"auto chose {choice}.")
    return run.delegate(choice)


@hookimpl
def strategy() -> dict[str, Callable[..., Outcome]]:
    return {"auto": auto}

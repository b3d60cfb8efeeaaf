"""`solve` and `generate`: choose the plugins, check the settings, and run the strategy."""

import dataclasses
import math
import os
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from srhx.base.arrays import as_integer, as_number
from srhx.base.clock import Clock
from srhx.base.component import Choice, Component
from srhx.base.limits import within_memory
from srhx.errors import PluginError, ProblemError
from srhx.milp.options import as_log, as_parameters
from srhx.models.accounts import account, confirmed, count_in_words
from srhx.models.algebra.model import Model, as_problem
from srhx.models.conflict import Conflict, find_conflict
from srhx.models.preparation import GRACE_SECONDS, prepared, unsolved
from srhx.models.settling import settled
from srhx.problem import Problem
from srhx.progress_bar import ProgressBar
from srhx.registry import Registry, registry_for
from srhx.result import Progress, Result
from srhx.run import LimitReached, Outcome, Run, Settings, ledger_of
from srhx.standard import StandardForm
from srhx.verdict import result_of

MOST_THREADS = 256
_CONFLICT_SECONDS = 30.0
"""Without a time limit, the search for a conflict gets this long, or ten times the solve if that is more."""
_CONFLICT_GAP = 0.5
"""The trials of that search ask only whether there is a feasible point, so a wide gap serves."""

ShowProgress = Callable[[Progress], object]


@within_memory("solve the problem")
def solve(
    problem: Problem | Model,
    strategy: Choice = "auto",
    formulation: Choice | None = None,
    bounds: Choice = "isbell_marlow",
    heuristic: Choice = "local_search",
    time_limit: float | None = None,
    node_limit: int | None = None,
    gap: float = 1e-6,
    threads: int = 1,
    *,
    solver: Choice = "cbc",
    solver_log: bool | str | os.PathLike[str] = False,
    solver_parameters: Mapping[str, str | float] | None = None,
    progress: bool | Callable[[Progress], object] | None = None,
    plugins: Iterable[object] | Registry = (),
    conflict: bool = True,
) -> Result:
    """Solve `problem` to within the relative `gap`, or until a limit or Ctrl-C.

    A plugin is chosen by name, given as a plain function, or either with options, as in
    ``{"name": "tabu", "seed": 3}``.

    Parameters
    ----------
    problem
        What to solve.
    strategy
        The plugin that directs the search. "auto", the default, takes the fastest exact method, or
        "warm_start" if a formulation is named.
    formulation
        The plugin that writes the mixed 0/1 linear model, for the strategies that use one. By default "lin3".
    bounds
        The plugin that bounds each ratio and denominator for the formulation. By default "isbell_marlow".
    heuristic
        The plugin that finds the first solution. By default "local_search".
    time_limit
        Seconds, 0 or more, without imports and compilation. By default there is no limit.
    node_limit
        Nodes of the search, 0 or more. By default there is no limit.
    gap
        The relative gap within which a solution is optimal: at least 0 and below 1. By default 1e-6.
    threads
        From 1, the default, to 256.
    solver
        The MIP solver of the strategies that use a formulation. By default "cbc".
    solver_log
        True sends the MIP solver's log to standard error, and a path appends it to that file.
    solver_parameters
        The MIP solver's own parameters, as in ``{"cuts": "off"}``.
    progress
        True shows a bar, in a notebook or on standard error. It fills as the gap closes or a limit nears.
        A function is called with a `Progress`, up to ten times a second.
    plugins
        Modules or paths of Python files, to use beside the installed plugins.
    conflict
        Whether an infeasible problem is searched for rules that clash, in what is left of the time limit.
        By default it is.

    Returns
    -------
    Result
        The best solution found, with a bound. A limit or Ctrl-C shows in its `status`, and raises nothing.

    Raises
    ------
    ProblemError
        If a name or a setting is bad. It is a `NotApplicable` if a plugin cannot take the problem.
    PluginError
        If a plugin breaks its contract.

    Examples
    --------
    >>> import srhx
    >>> problem = srhx.Problem(a0=[0], a=[[1, 3]], b0=[1], b=[[1, 1]], variables=["tea", "milk"])
    >>> result = srhx.solve(problem, time_limit=60)
    >>> result.status, result.objective, result.selected
    ('optimal', 1.5, ('milk',))
    """
    registry = registry_for(plugins)
    choices = {
        "strategy": strategy,
        "formulation": "lin3" if formulation is None else formulation,
        "bounds": bounds,
        "heuristic": heuristic,
        "solver": solver,
    }
    components = {kind: registry.find(kind, choice) for kind, choice in choices.items()}
    settings = check_settings(
        time_limit,
        node_limit,
        gap,
        threads,
        solver=components["solver"].name,
        formulation_named=formulation is not None,
        solver_log=solver_log,
        solver_parameters=solver_parameters,
    )
    method = _Method(settings, components, registry, conflict)
    if callable(progress):
        return method.solve(problem, progress)
    if not progress:
        return method.solve(problem, None)
    with ProgressBar(settings) as bar:
        result = method.solve(problem, bar.show)
        bar.finish(result)
    return result


class _Method(NamedTuple):
    """The checked arguments of `solve` that say how to solve."""

    settings: Settings
    components: Mapping[str, Component]
    registry: Registry
    seeks_conflict: bool

    def solve(self, stated: Problem | Model, progress: ShowProgress | None) -> Result:
        """Translate a model, search, settle any doubt from rounding, and explain infeasibility."""
        settings = self.settings
        clock = Clock("search")
        if isinstance(stated, Model):
            seconds = math.inf if settings.time_limit is None else settings.time_limit + GRACE_SECONDS
            with clock.stage("translation"):
                translated = prepared(stated.to_problem, seconds)
            if not isinstance(translated, Problem):
                return unsolved(translated, clock.stages())
            stated = translated
        problem = as_problem(stated, "solve")

        def search_on(rest: Problem, nodes_used: int) -> Result:
            return self._search(rest, _with_nodes_used(settings, nodes_used), clock, None)

        first = self._search(problem, settings, clock, progress)
        result = settled(problem, first, settings.gap, search_on)
        if self.seeks_conflict and result.status == "infeasible":
            return _with_conflict(problem, result, settings)
        return result

    def _search(
        self, problem: Problem, settings: Settings, clock: Clock, progress: ShowProgress | None
    ) -> Result:
        run = Run(
            StandardForm.of(problem),
            settings,
            self.components,
            self.registry,
            direction=1.0 if problem.sense == "max" else -1.0,
            progress=progress,
            clock=clock,
        )
        return result_of(problem, run, _outcome(run, self.components["strategy"]))


def _with_nodes_used(settings: Settings, nodes_used: int) -> Settings:
    if settings.node_limit is None:
        return settings
    return dataclasses.replace(settings, node_limit=max(settings.node_limit - nodes_used, 0))


def _outcome(run: Run, strategy: Component) -> Outcome:
    """How the strategy ends, or what stops it."""
    ledger_of(run).used["strategy"] = strategy
    if run.problem.least > run.problem.most:
        return Outcome("infeasible")
    try:
        return run.delegate(strategy)
    except LimitReached as limit:
        return Outcome(limit.status)
    except KeyboardInterrupt:
        return Outcome("interrupted")


@within_memory("generate the problem")
def generate(instance: Choice, /, *, plugins: Iterable[object] | Registry = (), **options: object) -> Problem:
    """The problem that an instance plugin makes.

    Parameters
    ----------
    instance
        The plugin: its name, a plain function, or a dict of either under "name" and its options.
    plugins
        Modules or paths of Python files, to use beside the installed plugins.
    **options
        The plugin's options. ``srhx --list`` prints them with their defaults.

    Returns
    -------
    Problem
        The same one for the same options, with the built-in plugins.

    Examples
    --------
    >>> import srhx
    >>> problem = srhx.generate("paper", m=2, n=5, seed=0)
    >>> problem.m, problem.n
    (2, 5)
    """
    choice = dict(instance) if isinstance(instance, Mapping) else {"name": instance}
    if "name" in options:
        raise ProblemError("an instance has no option 'name'; name the plugin in the first argument")
    component = registry_for(plugins).find("instance", choice | options)
    problem = component()
    if not isinstance(problem, Problem | Model):
        culprit = f"instance {component.name!r} (from {component.source})"
        raise PluginError(f"{culprit} must return a srhx.Problem, not {type(problem).__name__}")
    return as_problem(problem, "generate")


def interrupted(problem: Problem, run: Run) -> Result:
    """The result of a solve that is given up as it stands, because its strategy does not return."""
    return confirmed(problem, result_of(problem, run, Outcome("interrupted")), run.settings.gap)


def check_settings(
    time_limit: float | None,
    node_limit: int | None,
    gap: float,
    threads: int,
    solver: str,
    formulation_named: bool = False,
    solver_log: object = False,
    solver_parameters: object = None,
) -> Settings:
    """The settings of a solve, or a `ProblemError` that names the bad one."""
    if time_limit is not None and as_number(time_limit, "time_limit", infinite=True) < 0:
        raise ProblemError(f"time_limit must be 0 or more seconds, not {time_limit!r}")
    if not 0 <= as_number(gap, "gap") < 1:
        raise ProblemError(f"gap must be at least 0 and below 1 (0.01 is 1%), not {gap!r}")
    if as_integer(threads, "threads", 1) > MOST_THREADS:
        raise ProblemError(f"threads must be at most {MOST_THREADS}, not {threads!r}")
    return Settings(
        time_limit=None if time_limit is None else float(time_limit),
        node_limit=None if node_limit is None else as_integer(node_limit, "node_limit"),
        gap=float(gap),
        threads=int(threads),
        solver=solver,
        formulation_named=formulation_named,
        solver_log=as_log(solver_log),
        solver_parameters=as_parameters(solver_parameters),
    )


def _with_conflict(problem: Problem, result: Result, settings: Settings) -> Result:
    """An infeasible result with the rules that clash. Only proofs that need no LP solver count."""
    if not (problem.constraint_names or problem.ratio_rules):
        return result
    clock = Clock("conflict")

    def search(rules: Problem, *, time_limit: float | None = None, node_limit: int | None = None) -> Result:
        with clock.stage(None):  # The trial's own clock leaves out imports and compilation.
            trial = solve(
                rules,
                time_limit=time_limit,
                node_limit=node_limit,
                gap=_CONFLICT_GAP,
                threads=settings.threads,
                conflict=False,
            )
        clock.charge("conflict", trial.seconds)
        return trial

    if settings.time_limit is None:
        seconds = max(_CONFLICT_SECONDS, 10 * result.seconds)
    else:
        seconds = settings.time_limit - result.seconds
    is_proven = result.method["strategy"] in ("native", "enumerate")
    found = find_conflict(problem, search, seconds, proven=is_proven)
    if found.x is None:
        result = dataclasses.replace(result, conflict=found.rules)
    else:
        result = dataclasses.replace(result, status="feasible", **account(problem, found.x))

    stages = {**result.stages, **clock.stages()}
    spent = sum(stages.values())
    result = dataclasses.replace(
        result,
        stages=stages,
        seconds=spent,
        trace=(*result.trace[:-1], result.trace[-1]._replace(seconds=spent)),
        message=f"{result.message} {_remark_on_conflict(problem, found)}".strip(),
    )
    return confirmed(problem, result, settings.gap)


def _remark_on_conflict(problem: Problem, found: Conflict) -> str:
    if found.x is not None:
        return "Not proven: the search reported no feasible point, yet one is known."
    if not found.minimal:
        lack = "The conflict is not proven minimal" if found.rules else "No conflict was found"
        return f"{lack}; a longer time_limit gives the search for it more time."
    count = count_in_words(problem)
    return f"The conflict holds given {count}." if count else ""

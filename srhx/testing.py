"""Contract tests for plugins of every kind, against enumeration on small awkward problems.

Call `check` or `check_plugin` from any test runner, or run ``python -m srhx.testing my_plugin.py``.
Broken contracts raise one AssertionError, which names the plugin, the fault and the problem of each.
"""

import argparse
import importlib
import math
import numbers
import os
import sys
import traceback
import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from srhx.base.arrays import Bools, Floats
from srhx.base.component import Component
from srhx.bounds import Bounds, Domain
from srhx.errors import NotApplicable, PluginError, ProblemError, unknown
from srhx.files import read
from srhx.hookspecs import HOOKS
from srhx.milp.messages import SolverReport
from srhx.milp.scaling import data_doubt
from srhx.milp.search import MipSearch, worth
from srhx.milp.solver import Solver
from srhx.models.algebra.model import Model, as_problem
from srhx.pipeline import generate, solve
from srhx.problem import Constraint, Problem
from srhx.registry import Choice, Registry, installed, registry_for
from srhx.result import Result
from srhx.run import Run, Settings
from srhx.standard import RESOLUTION, StandardForm

__all__ = ["check", "check_plugin", "sample_problem"]

_DEFAULTS = {
    "strategy": "custom_bb",
    "formulation": "lin3",
    "bounds": "isbell_marlow",
    "heuristic": "local_search",
    "solver": "cbc",
}
_SAMPLES = 30
_SAMPLES_PER_LOGIT_PAIR = 10
"""For so many samples, one capture problem and one assortment are added."""
_DOMAINS = 3
"""The random parts of a problem that are tried beside the whole."""
_FREE_SHARE = 0.6
"""The chance that a variable is free in such a part."""
_POINTS_PER_MODEL = 6
"""At so many points a formulation's model is compared with the objective. Each takes an LP or two."""
_CUT_ROUNDS = 5
_NODE_ROUNDS = 5
"""How many times a contender's bound gets the whole problem and its random parts."""
_MOST_VARIABLES = 20
"""A million points can still be listed at once."""
_LP_ERROR = 1e-6
_MIP_ERROR = 1e-5
"""The shares of the objective's size by which an LP and a MIP may be off, beyond the usual tolerances."""
_NEARLY_WHOLE = 1e-4
_BOUND_ROUNDING = 1e-9
"""A strategy's bound may be below the optimum by this share of it."""

Subject = TypeVar("Subject")
Problems = int | Problem | Model | Iterable[Problem | Model]


def check(
    kind: str, choice: Choice, *, plugins: Iterable[object] = (), problems: Problems = _SAMPLES
) -> None:
    """Test one component against its contract.

    A problem on which it raises `srhx.NotApplicable` is passed over, with a warning if all of them are.

    Parameters
    ----------
    kind
        The name of its hook, such as "formulation".
    choice
        Its name, a plain function, or a dict of either under "name" and its options.
    plugins
        Modules or paths of Python files, to use beside the installed plugins.
    problems
        How many sample problems to use, by default 30; or your own problems, of at most 20 variables.

    Raises
    ------
    AssertionError
        If it breaks its contract. The message names each fault, and the problems that show it.

    Examples
    --------
    >>> from srhx import testing
    >>> testing.check("heuristic", "greedy", problems=5)
    >>> testing.check("heuristic", lambda run: [2] * run.problem.n, problems=1)
    Traceback (most recent call last):
    AssertionError: heuristic=lambda ... it must return n zeros and ones
    """
    if kind not in HOOKS:
        raise unknown("kind of plugin", kind, HOOKS)
    failures = _failures(registry_for(plugins), kind, choice, _samples(problems))
    _require(not failures, "\n".join(failures))


def check_plugin(plugin: object, *, problems: Problems = _SAMPLES) -> list[str]:
    """Test every component of a plugin, each with its default options.

    Parameters
    ----------
    plugin
        A module, an object with hooks, or the path of a Python file.
    problems
        How many sample problems to use, by default 30; or your own problems, of at most 20 variables.

    Returns
    -------
    list of str
        The components, which have all passed, each as "kind=name".

    Raises
    ------
    AssertionError
        If any breaks its contract, or if there is none.

    Examples
    --------
    >>> import srhx.testing
    >>> class MyPlugin:
    ...     @srhx.hookimpl
    ...     def heuristic(self):
    ...         return {"clueless": lambda run: None}
    >>> srhx.testing.check_plugin(MyPlugin(), problems=3)
    ['heuristic=clueless']
    """
    registry = Registry([plugin])
    samples = _samples(problems)
    offered = [
        component
        for kind, components in registry.components.items()
        for name, component in components.items()
        if name not in installed().components[kind]
        or component.function.__module__ == getattr(plugin, "__name__", "")
    ]
    failures = [fault for fault in registry.faults if fault not in installed().faults]
    _require(offered or failures, f"{plugin} defines no component")
    for component in offered:
        failures += _failures(registry, component.kind, component.configure({}), samples)
    _require(not failures, "\n".join(failures))
    return [f"{component.kind}={component.name}" for component in offered]


def sample_problem(seed: int) -> Problem:
    """A small problem of 1 to 3 ratios and 1 to 7 variables, as `check` uses. Some are infeasible.

    Parameters
    ----------
    seed
        A whole number, 0 or more. Seeds vary the signs, zeros, sense, weights, linear term and constraints.

    Examples
    --------
    >>> from srhx import testing
    >>> problem = testing.sample_problem(1)
    >>> problem.m, problem.n
    (2, 6)
    """
    rng = np.random.default_rng(seed)
    m = 1 + seed % 3
    n = 7 - seed % 7
    lowest_a = -9 if seed % 2 else 0
    lowest_b = -5 if seed % 4 > 1 else 0
    a = rng.integers(lowest_a, 10, (m, n))
    b = rng.integers(lowest_b, 10, (m, n))
    b0 = np.maximum(-b, 0).sum(axis=1) + rng.uniform(0.5, 5, m)
    cardinality = None
    if seed % 5 == 3:
        cardinality = sorted(rng.integers(1, n + 1, 2).tolist())
        if seed % 10 == 8:  # a denominator that only the cardinality range keeps from zero
            b0 = np.zeros(m)
            b = np.abs(b) + 1
    rows = rng.integers(-3, 8, (rng.choice([0, 0, 1, 2]), n))
    offset = 0.5 if seed % 11 == 10 else 0.0  # which no point can meet as an equation
    middles = rows @ rng.integers(0, 2, n) + offset
    return Problem(
        rng.integers(lowest_a, 10, m),
        a,
        b0,
        b,
        weights=rng.choice([1, 1, 2.5, -1], m),
        linear=rng.normal(0, 0.3, n) * (rng.random() < 0.4),
        sense="min" if rng.random() < 0.3 else "max",
        cardinality=cardinality,
        constraints=[
            Constraint(row, lower=middle - rng.choice([0, 4]), upper=middle)
            for row, middle in zip(rows, middles, strict=True)
        ],
    )


class _Sample(NamedTuple):
    """A problem, the words that tell its author how to get it, and its feasible points with their values."""

    name: str
    problem: Problem
    points: Floats
    values: Floats

    @classmethod
    def of(cls, name: str, problem: Problem) -> "_Sample":
        if problem.n > _MOST_VARIABLES:
            raise ProblemError(
                f"srhx.testing lists every point, so it takes at most {_MOST_VARIABLES} variables; "
                f"{name} has {problem.n}"
            )
        form = StandardForm.of(problem)
        every = (np.arange(1 << form.n)[:, None] >> np.arange(form.n)[::-1] & 1).astype(float)
        counts = every.sum(axis=1)
        held = (every @ form.rows.matrix.T <= form.rows.limit).all(axis=1)
        points = every[held & (form.least <= counts) & (counts <= form.most)]
        ratios = (form.a0 + points @ form.a.T) / (form.b0 + points @ form.b.T)
        return cls(name, problem, points, ratios.sum(axis=1) + points @ form.linear)


def _samples(problems: Problems) -> list[_Sample]:
    named = (
        _built_in_problems(int(problems))
        if isinstance(problems, numbers.Integral)
        else _own_problems(problems)
    )
    if not named:
        raise ProblemError("problems must be a count of 1 or more, or a list with a problem in it")
    return [_Sample.of(name, problem) for name, problem in named.items()]


def _built_in_problems(count: int) -> dict[str, Problem]:
    """So many of `sample_problem`, and a few logit models, each under the call that makes it."""
    named = {f"srhx.testing.sample_problem({seed})": sample_problem(seed) for seed in range(count)}
    for seed in range(math.ceil(count / _SAMPLES_PER_LOGIT_PAIR)):
        for family in ("capture", "assortment"):
            named[f"srhx.generate({family!r}, m=3, n=6, seed={seed})"] = generate(family, m=3, n=6, seed=seed)
    return named


def _own_problems(problems: Problems) -> dict[str, Problem]:
    named = {}
    for k, given in enumerate(problems if isinstance(problems, Iterable) else [problems]):
        problem = as_problem(given, "srhx.testing")
        named[f"problems[{k}] ({problem.name!r})" if problem.name else f"problems[{k}]"] = problem
    return named


class _Trial:
    """One component on one sample."""

    def __init__(self, registry: Registry, kind: str, choice: Choice, sample: _Sample, seed: int) -> None:
        self.registry = registry
        self.choices = _DEFAULTS | {kind: choice}
        self.problem = sample.problem
        self.points = sample.points
        self.values = sample.values
        self.best = float(sample.values.max(initial=-math.inf))
        """The optimum of the standard form; minus infinity if there is no feasible point."""
        self.form = StandardForm.of(self.problem)
        self.rng = np.random.default_rng(seed)

    def run(self) -> Run:
        components = {kind: self.registry.find(kind, choice) for kind, choice in self.choices.items()}
        return Run(self.form, Settings(), components, self.registry)

    def domains(self) -> Iterator[Domain]:
        """The whole problem, then parts of it as a search would meet them."""
        whole = Domain.of(self.form)
        yield whole
        for x in self.rng.permutation(self.points)[:_DOMAINS]:
            free = self.rng.random(len(x)) < _FREE_SHARE
            size = int(x.sum())
            least = size - int(self.rng.integers(3))
            most = size + int(self.rng.integers(3))
            yield Domain((x == 1) & ~free, free, max(least, whole.least), min(most, whole.most))

    def inside(self, domain: Domain) -> Bools:
        """Which of the feasible points lie in `domain`."""
        sizes = self.points.sum(axis=1)
        fixed = ~domain.free
        agree = (self.points[:, fixed] == domain.ones[fixed]).all(axis=1)
        return agree & (domain.least <= sizes) & (sizes <= domain.most)


def _formulation(trial: _Trial) -> None:
    run = trial.run()
    # The LP solver's errors follow the size of the whole model, and not that of one point.
    typical = max(map(trial.form.size, trial.points[:: 1 + len(trial.points) // 8]), default=0) or 1
    with Solver(run) as solver:
        for domain in trial.domains():
            bounds = run.bounds(domain)
            if bounds is None:
                continue
            solver.relax(bounds, bounds.domain, rounds=_CUT_ROUNDS)
            cuts = solver.origins()
            for k in trial.rng.permutation(np.flatnonzero(trial.inside(domain)))[:_POINTS_PER_MODEL]:
                x = trial.points[k] == 1
                value = float(trial.values[k])
                found = worth(run, solver, bounds, x)
                error = _LP_ERROR * max(trial.form.size(x), typical)
                _require(found > -math.inf, f"its model excludes the feasible point {x.astype(int)}")
                _require(
                    abs(found - value) <= error,
                    f"its model is worth {found:.9g} at {x.astype(int)}, where the objective is {value:.9g}",
                )
                _require(
                    not solver.separates or worth(run, solver, bounds, x, cuts) >= found - error,
                    f"a cut or a lazy constraint cuts off the feasible point {x.astype(int)}",
                )


def _bounds(trial: _Trial) -> None:
    for domain in trial.domains():
        run = trial.run()
        if len(trial.points) and trial.rng.random() < 0.5:
            run.offer(trial.rng.choice(trial.points))
        bounds = run.bounds(domain)
        needed = trial.inside(domain) & (trial.values >= run.value)
        if bounds is None:
            _require(not needed.any(), "it returned None for a domain with a point as good as the incumbent")
            continue
        _require(isinstance(bounds, Bounds), "it must return a srhx.Bounds or None")
        kept = trial.inside(bounds.domain)
        _require(kept[needed].all(), "its domain drops a point as good as the incumbent")
        _require(trial.inside(domain)[kept].all(), "its domain is not a part of the one asked about")
        _check_ranges(trial.form, bounds, trial.points[kept])


def _check_ranges(form: StandardForm, bounds: Bounds, points: Floats) -> None:
    """Each y and r must lie within its bounds at each of the `points`, but for rounding."""
    y = 1 / (form.b0 + points @ form.b.T)
    r = y * (form.a0 + points @ form.a.T)
    cancellation = (np.abs(form.b0) + points @ np.abs(form.b).T) * y
    size = (np.abs(form.a0) + points @ np.abs(form.a).T) * y
    _check_range("y", bounds.y_lower, bounds.y_upper, y, RESOLUTION * y * cancellation)
    _check_range("r", bounds.r_lower, bounds.r_upper, r, RESOLUTION * size * cancellation)


def _check_range(name: str, lower: Floats, upper: Floats, actual: Floats, rounding: Floats) -> None:
    """`actual` and `rounding` have a row for each point and a column for each ratio."""
    _require(
        np.shape(lower) == np.shape(upper) == actual.shape[1:] and np.isfinite([lower, upper]).all(),
        f"{name}_lower and {name}_upper must hold a finite number for each ratio",
    )
    _require((lower <= actual + rounding).all(), f"{name}_lower cuts off a feasible point")
    _require((upper >= actual - rounding).all(), f"{name}_upper cuts off a feasible point")


def _heuristic(trial: _Trial) -> None:
    first, second = (run.components["heuristic"](run) for run in (trial.run(), trial.run()))
    if first is not None:
        x = np.asarray(first, dtype=float)
        _require(x.shape == (trial.form.n,) and np.isin(x, (0, 1)).all(), "it must return n zeros and ones")
        _require(trial.form.is_feasible(x), f"it returned the infeasible point {x.astype(int)}")
    _require(
        np.array_equal(np.asarray(first), np.asarray(second)),
        "two runs gave different points; draw from a seed option",
    )


def _strategy(trial: _Trial) -> None:
    """A strategy must prove what it claims, and say nothing false when it is stopped."""
    strategy = trial.choices["strategy"]
    attempt = partial(solve, trial.problem, strategy, plugins=trial.registry, conflict=False)
    unlimited = attempt()
    _require("Not proven" not in unlimited.message, unlimited.message)
    _check_result(trial, unlimited)
    _check_result(trial, attempt(node_limit=1))
    _check_result(trial, attempt(time_limit=0))


def _check_result(trial: _Trial, result: Result) -> None:
    is_feasible = len(trial.points) > 0
    _require(not (result.status == "infeasible" and is_feasible), "it called a feasible problem infeasible")
    _require(
        not (result.status == "feasible" and result.x is None), 'it said "feasible" and offered no point'
    )
    if is_feasible:
        _check_figures(trial, result)


def _check_figures(trial: _Trial, result: Result) -> None:
    """An optimum must be the optimum, and no bound may cut that off."""
    direction = 1 if trial.problem.sense == "max" else -1
    optimum = direction * trial.best
    size = trial.form.size(trial.points[np.argmax(trial.values)])
    if result.x is not None:
        size += trial.form.size(result.x)
    rounding = RESOLUTION * size
    if result.status == "optimal":
        objective = result.objective or 0
        least = trial.best - Settings.gap * abs(objective) - rounding
        _require(
            direction * objective >= least,
            f"it called {result.objective} optimal, and the optimum is {optimum}",
        )
    lowest_valid_bound = trial.best - max(_BOUND_ROUNDING * abs(trial.best), rounding)
    for bound in (result.bound, result.root_bound):
        is_valid = bound is None or direction * bound >= lowest_valid_bound
        _require(is_valid, f"its bound {bound} cuts off the optimum {optimum}")


def _solver(trial: _Trial) -> None:
    """The solver's own word is tested, since the checks of `direct` would hide most of its faults."""
    is_feasible = len(trial.points) > 0
    for warm in (False, True):
        run = trial.run()
        reports: list[SolverReport] = []
        if warm and is_feasible:
            run.offer(trial.points[trial.values.argmin()])
        with Solver(run) as solver:
            bounds = run.bounds()
            # srhx takes no solver's word on badly scaled data.
            if bounds is None or data_doubt(trial.form, bounds):
                return
            solver.relax(bounds, bounds.domain)
            end = MipSearch(run, solver, reports.append).solve(warm=warm)
        expected = "optimal" if is_feasible else "infeasible"
        _require(end.status == expected, f'it said "{end.status}" where the answer is "{expected}"')
        if is_feasible:
            _check_solvers_optimum(trial, end, reports)


def _check_solvers_optimum(trial: _Trial, end: SolverReport, reports: list[SolverReport]) -> None:
    if end.point is None:
        raise AssertionError('it said "optimal" and gave no point')
    best = trial.best
    error = _MIP_ERROR * max(map(trial.form.size, trial.points))
    x = np.rint(end.point[: trial.form.n])
    is_whole = np.abs(end.point[: trial.form.n] - x).max() < _NEARLY_WHOLE
    _require(is_whole and trial.form.is_feasible(x), "its point is not a solution")
    _require(trial.form.value(x) >= best - error, 'it said "optimal" of a point that is not')
    _require(end.bound <= best + error, 'it said "optimal" with a bound that is not the optimum')
    _require(all(report.bound >= best - error for report in reports), "its bound cuts off the optimum")


def _branching(trial: _Trial) -> None:
    strategy = {"name": "custom_bb", "branching": trial.choices["branching"], "fixing": False}
    first, second = (
        solve(trial.problem, strategy, "lin1", "trivial", "none", plugins=trial.registry, conflict=False)
        for _ in range(2)
    )
    _require(first.nodes == second.nodes, "two runs gave different trees; draw from a seed option")


def _contender(trial: _Trial) -> None:
    """A bound is tried at random nodes, and a heuristic must repeat itself."""
    from srhx.native.contracts import fault_of

    component = trial.registry.find("contender", trial.choices["contender"])
    nodes = (
        (domain, trial.points[trial.inside(domain)])
        for _ in range(_NODE_ROUNDS)
        for domain in trial.domains()
    )
    fault = fault_of(component, trial.form, nodes, trial.rng)
    _require(fault is None, str(fault))


def _instance(component: Component) -> None:
    first = generate(component)
    second = generate(component)
    _require(first.digest == second.digest, "it gave two different problems; draw from a seed option")


_CONTRACTS: dict[str, Callable[[_Trial], None]] = {
    "formulation": _formulation,
    "bounds": _bounds,
    "heuristic": _heuristic,
    "strategy": _strategy,
    "solver": _solver,
    "branching": _branching,
    "contender": _contender,
}


def _failures(registry: Registry, kind: str, choice: Choice, samples: list[_Sample]) -> list[str]:
    """A line for each way in which the component fails, with the samples that show it."""
    component = registry.find(kind, choice)
    culprit = f"{kind}={component.name} (from {component.source})"
    if kind == "instance":
        fault = _fault(_instance, component)
        return [f"{culprit} fails: {fault}"] if isinstance(fault, str) else []
    findings = _try_on_samples(registry, component, samples)
    if findings.refusals and not findings.was_tested:
        advice = "give it problems of your own with problems=[...], or --problems on the command line"
        warnings.warn(f"{culprit} was not tested ({findings.refusals[0]}); {advice}", stacklevel=3)
    return [f"{culprit} fails on {', '.join(names)}: {fault}" for fault, names in findings.faults.items()]


@dataclass
class _Findings:
    """Each fault with the samples that show it, and whether any sample with a solution was taken."""

    faults: dict[str, list[str]] = field(default_factory=dict)
    refusals: list[NotApplicable] = field(default_factory=list)
    was_tested: bool = False


def _try_on_samples(registry: Registry, component: Component, samples: list[_Sample]) -> _Findings:
    findings = _Findings()
    for seed, sample in enumerate(samples):
        trial = _Trial(registry, component.kind, component, sample, seed)
        if trial.form.least > trial.form.most:  # No plugin is called for such a problem.
            continue
        fault = _fault(_CONTRACTS[component.kind], trial)
        if isinstance(fault, NotApplicable):
            findings.refusals.append(fault)
            continue
        if len(sample.points):
            findings.was_tested = True
        if fault:
            findings.faults.setdefault(fault, []).append(sample.name)
    return findings


def _fault(contract: Callable[[Subject], None], subject: Subject) -> str | NotApplicable | None:
    """How the contract is broken, why it does not apply, or None if it is kept."""
    try:
        contract(subject)
    except NotApplicable as reason:
        return reason
    except (AssertionError, PluginError) as error:
        return str(error) or _raised(error)
    except Exception as error:
        return _raised(error)
    return None


def _raised(error: Exception) -> str:
    """The error with its place: the innermost line outside srhx and NumPy, if there is one."""
    frames = traceback.extract_tb(error.__traceback__)
    inside = tuple(os.path.dirname(file) + os.sep for file in (__file__, np.__file__))
    place = next((frame for frame in reversed(frames) if not frame.filename.startswith(inside)), frames[-1])
    return f"it raised {error!r} at {place.filename}, line {place.lineno}"


def _require(condition: object, fault: str) -> None:
    if not condition:
        raise AssertionError(fault)


def _main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m srhx.testing", description="Test a plugin's contracts.")
    parser.add_argument("plugin", help="a Python file, or the name of a module")
    parser.add_argument("--problems", nargs="+", metavar="FILE", help="your own problems, not the samples")
    options = parser.parse_args(arguments)
    name = options.plugin
    try:
        plugin = name if name.endswith(".py") or os.sep in name else importlib.import_module(name)
        problems = [read(path) for path in options.problems] if options.problems else _SAMPLES
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: print(f"warning: {message}", file=sys.stderr)
            print("passed:", ", ".join(check_plugin(plugin, problems=problems)))
    except (AssertionError, ProblemError, ImportError) as error:
        print(error, file=sys.stderr)
        return 1 if isinstance(error, AssertionError) else 2
    return 0


if __name__ == "__main__":
    sys.exit(_main())

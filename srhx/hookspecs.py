"""What a plugin is.

Each hook returns ``{name: function}``. A function's keyword-only parameters are its options, and the first
line of its docstring describes it. Values are those of the standard form, a maximisation.
"""

from collections.abc import Callable, Mapping

import pluggy
from numpy.typing import ArrayLike

from srhx.bounds import Bounds
from srhx.linear_model import LinearModel
from srhx.milp.messages import SolverReport
from srhx.native import api
from srhx.problem import Problem
from srhx.run import Outcome

hookspec = pluggy.HookspecMarker("srhx")
hookimpl = pluggy.HookimplMarker("srhx")
"""The decorator for a function that implements a hook. The function has the hook's name.

Examples
--------
>>> import srhx
>>> class MyPlugin:
...     @srhx.hookimpl
...     def heuristic(self):
...         return {"nothing": lambda run: [0] * run.problem.n}
>>> problem = srhx.Problem([0], [[1, 3]], [1], [[1, 1]])
>>> srhx.solve(problem, "heuristic", heuristic="nothing", plugins=[MyPlugin()]).objective
0.0
"""

ARGUMENTS = {
    "formulation": 2,
    "bounds": 2,
    "heuristic": 1,
    "strategy": 1,
    "instance": 0,
    "solver": 2,
    "branching": 3,
    "contender": 1,
}
"""How many arguments srhx passes to a function of each hook."""
HOOKS = tuple(ARGUMENTS)
KINDS = ("formulation", "bounds", "heuristic", "strategy", "instance")
"""The hooks that are Hydra groups. `solver`, or an option of a strategy, chooses from the others."""


@hookspec
def formulation() -> Mapping[str, Callable[..., LinearModel]]:
    """``f(problem: StandardForm, bounds: Bounds)``: a mixed 0/1 linear model, exact on ``bounds.domain``.

    Examples
    --------
    >>> import srhx
    >>> def in_ratios(problem, bounds):
    ...     model = srhx.LinearModel(problem.n)
    ...     r = model.variables("r", problem.m, bounds.r_lower, bounds.r_upper)
    ...     rx = model.product(r, bounds.r_lower, bounds.r_upper)
    ...     model.require(problem.a0 + problem.a @ model.x == problem.b0 * r + (problem.b * rx).sum(axis=1))
    ...     model.maximise(r.sum() + problem.linear @ model.x)
    ...     return model
    >>> @srhx.hookimpl
    ... def formulation():
    ...     return {"in_ratios": in_ratios}
    >>> problem = srhx.Problem([0], [[1, 3]], [1], [[1, 1]])
    >>> srhx.solve(problem, "direct", formulation=in_ratios).objective
    1.5
    """
    raise NotImplementedError


@hookspec
def bounds() -> Mapping[str, Callable[..., Bounds | None]]:
    """``f(run: Run, domain: Domain)``: bounds there, or None if no point of it matches the incumbent.

    Examples
    --------
    >>> import dataclasses, srhx
    >>> def looser(run, domain, *, margin=1.0):
    ...     found = run.find("bounds", "trivial")(run, domain)
    ...     return found and dataclasses.replace(found, r_upper=found.r_upper + margin)
    >>> @srhx.hookimpl
    ... def bounds():
    ...     return {"looser": looser}
    >>> problem = srhx.Problem([0], [[1, 3]], [1], [[1, 1]])
    >>> srhx.solve(problem, "custom_bb", "lin4", bounds=looser).objective
    1.5
    """
    raise NotImplementedError


@hookspec
def heuristic() -> Mapping[str, Callable[..., ArrayLike | None]]:
    """``f(run: Run)``: a good feasible 0/1 point of ``run.problem``, or None.

    Examples
    --------
    >>> import numpy as np, srhx
    >>> def best_single(run):
    ...     singles = filter(run.problem.is_feasible, np.eye(run.problem.n))
    ...     return max(singles, key=run.problem.value, default=None)
    >>> @srhx.hookimpl
    ... def heuristic():
    ...     return {"best_single": best_single}
    >>> problem = srhx.Problem([0], [[1, 3]], [1], [[1, 1]])
    >>> srhx.solve(problem, "heuristic", heuristic=best_single).selected
    ('x2',)
    """
    raise NotImplementedError


@hookspec
def strategy() -> Mapping[str, Callable[..., Outcome]]:
    """``f(run: Run)``: search, passing points to ``run.offer`` and bounds to ``run.report``.

    Examples
    --------
    >>> import srhx
    >>> def start_then_list(run):
    ...     run.start()
    ...     return run.delegate("enumerate")
    >>> @srhx.hookimpl
    ... def strategy():
    ...     return {"start_then_list": start_then_list}
    >>> problem = srhx.Problem([0], [[1, 3]], [1], [[1, 1]])
    >>> srhx.solve(problem, start_then_list).status
    'optimal'
    """
    raise NotImplementedError


@hookspec
def instance() -> Mapping[str, Callable[..., Problem]]:
    """``f()``: a problem, read or generated.

    Examples
    --------
    >>> import srhx
    >>> def ladder(*, n=3):
    ...     return srhx.Problem([0], [list(range(n))], [1], [[1] * n])
    >>> @srhx.hookimpl
    ... def instance():
    ...     return {"ladder": ladder}
    >>> srhx.generate(ladder, n=5).n
    5
    """
    raise NotImplementedError


@hookspec
def solver() -> Mapping[str, Callable[..., SolverReport]]:
    """``f(model: Matrices, task: SolverTask)``: a MIP solver's answer. It is called in a child process.

    Examples
    --------
    >>> import srhx
    >>> def scipy_milp(model, task):
    ...     from scipy.optimize import milp
    ...     rows = (model.matrix, model.row_lower, model.row_upper)
    ...     box = (model.lower, model.upper)
    ...     found = milp(-model.cost, integrality=model.integer, bounds=box, constraints=rows)
    ...     if not found.success:
    ...         return srhx.SolverReport("failed")
    ...     return srhx.SolverReport("optimal", bound=model.constant - found.mip_dual_bound, point=found.x)
    >>> @srhx.hookimpl
    ... def solver():
    ...     return {"scipy_milp": scipy_milp}
    >>> problem = srhx.Problem([0], [[1, 3]], [1], [[1, 1]])
    >>> srhx.solve(problem, "direct", solver=scipy_milp).objective
    1.5
    """
    raise NotImplementedError


@hookspec
def branching() -> Mapping[str, Callable[..., int]]:
    """``f(run: Run, domain: Domain, x)``: the free variable on which `custom_bb` branches; x is the LP's.

    Examples
    --------
    >>> import srhx
    >>> def first_free(run, domain, x):
    ...     return int(domain.free.argmax())
    >>> @srhx.hookimpl
    ... def branching():
    ...     return {"first_free": first_free}
    >>> problem = srhx.Problem([0], [[1, 3]], [1], [[1, 1]])
    >>> srhx.solve(problem, {"name": "custom_bb", "branching": first_free}).objective
    1.5
    """
    raise NotImplementedError


@hookspec
def contender() -> Mapping[str, Callable[..., api.Bound | api.Heuristic]]:
    """``f(problem: StandardForm)``: a bound or a heuristic for the native search, from `srhx.native.api`.

    Examples
    --------
    >>> import srhx
    >>> from srhx.native import api
    >>> @api.kernel
    ... def flip(node, own):
    ...     j = api.draw(node.chance, len(node.point))
    ...     node.point[j] = 1 - node.point[j]
    >>> def random_flips(problem):
    ...     return api.Heuristic(flip)
    >>> @srhx.hookimpl
    ... def contender():
    ...     return {"random_flips": random_flips}
    """
    raise NotImplementedError

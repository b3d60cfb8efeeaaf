"""What srhx and a solver say to each other."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from srhx.base.arrays import Bools, Floats, Ints

SolverStatus = Literal["running", "optimal", "infeasible", "time_limit", "node_limit", "failed"]


class Relaxation(NamedTuple):
    """A bound on an LP that is safe in floating point; minus infinity if the LP is proven infeasible.

    `x` is the LP's optimum, or None if the solver found none. Moving x[j] to the side that `reduced[j]`
    does not favour lowers the bound by at least ``abs(reduced[j])``. `point` has every column of the
    scaled program, and `binding` marks the separated rows that the bound rests on.
    """

    bound: float
    x: Floats | None = None
    reduced: Floats | None = None
    point: Floats | None = None
    binding: Bools | None = None


@dataclass(frozen=True, eq=False)
class SolverReport:
    """A MIP solver's word on its search, in the terms of the `Matrices` that it was given. srhx checks it.

    Parameters
    ----------
    status
        "optimal" (within the task's gap), "infeasible", "time_limit", "node_limit" or "failed"; "running"
        for news that is passed to `SolverTask.tell`.
    bound
        An upper bound on the model's maximum, with its constant; infinite if there is none.
    nodes
        The number of nodes so far.
    point
        The value of every column at the best solution, or None.
    value
        The objective at the best solution so far. At the end, srhx takes it from `point` instead.

    Examples
    --------
    >>> import numpy as np, srhx
    >>> report = srhx.SolverReport("optimal", bound=3.5, nodes=12, point=np.array([1.0, 0.0, 0.25]))
    >>> report.status, report.bound
    ('optimal', 3.5)
    """

    status: SolverStatus
    bound: float = math.inf
    nodes: int = 0
    point: Floats | None = None
    value: float = -math.inf


def _never_stop(report: SolverReport) -> bool:
    return False


@dataclass(frozen=True, eq=False, kw_only=True)
class SolverTask:
    """The limits and settings of one MIP search. srhx makes it, and passes it to the solver plugin.

    Attributes
    ----------
    seconds, nodes
        The limits on time, which may be infinite, and on nodes, which may be None.
    gap
        The relative gap at which to stop.
    threads
        How many threads to use.
    start
        The first n columns of a feasible point, or None.
    log
        Whether to print the solver's log. srhx passes on all that is printed.
    parameters
        The user's `solver_parameters`, as text. They override the plugin's own settings.
    careful
        Whether the data are badly scaled, so that features that fail on such data are best turned off.
    defaults
        Whether to leave out the plugin's settings for speed, and keep only those for safety.
    tell
        ``tell(SolverReport("running", ...))`` passes on a solution or a bound during the search. It returns
        true when srhx wants the search to end and hand over its best solution.

    Examples
    --------
    >>> import srhx
    >>> task = srhx.SolverTask(seconds=60.0, gap=0.01)
    >>> task.tell(srhx.SolverReport("running", bound=3.5))
    False
    """

    seconds: float = math.inf
    nodes: int | None = None
    gap: float = 0.0
    threads: int = 1
    start: Ints | None = None
    log: bool = False
    parameters: Mapping[str, str] = field(default_factory=dict)
    careful: bool = False
    defaults: bool = False
    tell: Callable[[SolverReport], bool] = _never_stop

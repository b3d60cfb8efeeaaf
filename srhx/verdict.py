"""The end of a search: its claim is checked against the run's own findings, and becomes a `Result`."""

import math
import typing
from collections.abc import Iterable

import numpy as np

from srhx.base.arrays import Ints
from srhx.base.matrices import absolute_sums
from srhx.errors import PluginError, ProblemError
from srhx.models.accounts import account, remark_on
from srhx.native.rules.lagrangian import highest
from srhx.problem import Problem
from srhx.result import Progress, Result, Status, relative_gap
from srhx.run import Outcome, Run, ledger_of
from srhx.standard import RESOLUTION, StandardForm

_STATUSES = typing.get_args(Status)
_STOPPED = ("time_limit", "node_limit", "interrupted")
_ROUNDING = 1e-9
"""A bound may lie below a known solution's value by this share of it, before it counts as wrong."""
_CUTOFF_ROUNDING = 1e-3
"""A strategy that computes the cutoff itself may exceed it by this share of the cutoff's own allowance."""
_SUM_ROUNDING = 2.0**-49
"""Sixteen roundings: how far two orders of adding may differ, as a share of the terms' absolute sum."""
_DEFAULT_GAP = 1e-6


def result_of(problem: Problem, run: Run, claim: Outcome) -> Result:
    """The result of a search that ends with `claim`. Its point is judged afresh on the original data."""
    x = run.x
    size = None if x is None else run.problem.size(x)
    outcome = _checked(run, claim, size)
    ledger = ledger_of(run)
    if x is not None and not problem.is_feasible(x != 0):
        raise PluginError(f"{ledger.culprit()} set an incumbent that breaks the constraints")
    figures = account(problem, x)
    objective = figures["objective"]
    if objective is not None and not math.isfinite(objective):
        raise ProblemError("the objective overflows at a feasible point; scale the numerators down")

    reached = -math.inf if objective is None else ledger.direction * objective
    bound = root_bound = None
    if outcome.status != "infeasible":
        bound = _final_bound(run, _best_bound(run, outcome.status), reached)
        root_bound = _final_bound(run, run.root_bound, reached)
    gap = relative_gap(objective, bound)
    notes = [*ledger.notes, outcome.message, remark_on(problem, x), _remark_on_gap(run, outcome.status, gap)]

    stages = ledger.clock.stages()
    seconds = sum(stages.values())
    trace = _without_beaten_bounds(ledger.trace, ledger.direction, reached)
    return Result(
        status=outcome.status,
        **figures,
        bound=bound,
        gap=gap,
        nodes=run.nodes,
        seconds=seconds,
        root_bound=root_bound,
        message=" ".join(filter(None, notes)),
        method=ledger.method,
        metrics=ledger.metrics,
        objective_size=size,
        solver_claim=ledger.solver_claim,
        stages=stages,
        trace=(*trace, Progress(seconds, objective, bound, run.nodes)),
    )


def _checked(run: Run, claim: Outcome, size: float | None) -> Outcome:
    """The strategy's claim, weakened wherever the run's own findings do not bear it out.

    `size` is the objective's size at the incumbent, or None without one. A bound of the run that the
    incumbent disproves is withdrawn.
    """
    if claim.status not in _STATUSES:
        raise PluginError(f"{ledger_of(run).culprit()} returned the unknown status {claim.status!r}")
    if run.x is None or size is None:
        if claim.status == "optimal":
            culprit = ledger_of(run).culprit()
            raise PluginError(f"{culprit} claimed an optimum without offering a feasible point")
        return claim

    rounding = RESOLUTION * size
    lowest_valid_bound = run.value - max(_ROUNDING * abs(run.value), rounding)
    if run.root_bound < lowest_valid_bound:
        run.root_bound = math.inf

    if claim.status == "infeasible":
        doubt = "the search reported no feasible point, yet one is known"
        run.bound = run.root_bound
    elif run.bound < lowest_valid_bound:
        doubt = "the search reported a bound that a known solution beats"
        run.bound = run.root_bound
    elif claim.status == "optimal" and _leaves_a_gap(run, run.x, rounding):
        doubt = "the reported bound does not close the gap"
    else:
        return claim
    status = claim.status if claim.status in _STOPPED else "feasible"
    return Outcome(status, f"{claim.message} Not proven: {doubt}.".strip())


def _leaves_a_gap(run: Run, x: Ints, rounding: float) -> bool:
    """Whether the bound is above the cutoff by more than rounding can explain."""
    excess = run.bound - run.cutoff() - _CUTOFF_ROUNDING * rounding
    return excess > 0 and excess > _noise(run.problem, x)


def _noise(form: StandardForm, x: Ints) -> float:
    """How far the value at `x` can depend on the order of sums, through denominators that nearly cancel."""
    denominators = form.b0 + form.stored_b @ x
    ratios = (form.a0 + form.stored_a @ x) / denominators
    cancellation = (np.abs(form.b0) + absolute_sums(form.stored_b, x != 0)) / denominators
    return _SUM_ROUNDING * float(np.abs(ratios) @ cancellation)


def _best_bound(run: Run, status: Status) -> float:
    """The run's bound. After a stop, it is no worse than the one that needs no search."""
    return min(run.bound, highest(run.problem)) if status in _STOPPED else run.bound


def _final_bound(run: Run, bound: float, reached: float) -> float | None:
    """`bound` in the problem's own sense, given the incumbent's value `reached` as it was added up anew.

    A bound that equalled the incumbent's value stays equal to it.
    """
    return ledger_of(run).own(max(bound, reached) if bound > run.value else reached)


def _remark_on_gap(run: Run, status: Status, gap: float | None) -> str:
    """Why an optimum's gap is clearly wider than the one asked for; empty if it is not."""
    if status == "optimal" and gap and gap > max(2 * run.settings.gap, _DEFAULT_GAP):
        return "The objective's terms nearly cancel; the bound is within their rounding of it."
    return ""


def _without_beaten_bounds(trace: Iterable[Progress], direction: float, reached: float) -> list[Progress]:
    """The trace, with None for each bound that the final value `reached` disproves."""
    lowest_valid_bound = reached - _ROUNDING * abs(reached)
    checked = []
    for state in trace:
        is_valid = state.bound is None or direction * state.bound >= lowest_valid_bound
        checked.append(state if is_valid else state._replace(bound=None))
    return checked

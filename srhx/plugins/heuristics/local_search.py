"""The paper's heuristic (section 5), and the choice of running none."""

from collections.abc import Callable

import numpy as np

from srhx.base.arrays import Bools
from srhx.base.feasibility import Undecided
from srhx.hookspecs import hookimpl
from srhx.plugins.heuristics.moves import Walk
from srhx.run import Run

_DEAD_ENDS = 200
"""Repair by flips gives up after so many points from which no flip helps. A tree search then takes over."""
_SAME_VIOLATION = 1e-9
"""Violations that differ by less than this share count as equal, so that rounding makes no move."""


def none(run: Run) -> None:
    """No heuristic."""


def local_search(run: Run) -> Bools | None:
    """From x = 0, take the best single flip until none improves (section 5)."""
    walk = Walk(run.problem, np.zeros(run.problem.n))
    if not reach_feasible(run, walk):
        return None
    climb(run, walk)
    return walk.x


def climb(run: Run, walk: Walk) -> None:
    """Take the best feasible flip while it improves, offering each point on the way."""
    run.offer(walk.x)
    while _improve(run, walk):
        run.offer(walk.x)


def _improve(run: Run, walk: Walk) -> bool:
    before = walk.value
    values, violations = walk.flips()
    better = np.flatnonzero((values > before) & (violations == 0))
    for j in better[np.argsort(-values[better], kind="stable")]:
        run.check()
        walk.flip(j)
        if walk.value > before and walk.violation == 0:
            return True
        walk.flip(j)
    return False


def reach_feasible(run: Run, walk: Walk) -> bool:
    """Move to a feasible point, by flips or else by a short tree search; say whether one was found."""
    if _repair(run, walk):
        return True
    try:
        x = walk.rows.find_point(run.check)
    except Undecided:
        return False
    if x is not None:
        walk.go_to(x)
    return x is not None


def _repair(run: Run, walk: Walk) -> bool:
    """Take the flip that most reduces the violation; at a dead end, weigh the broken rows more."""
    units = walk.weights
    dead_ends = 0
    while walk.violation > 0 and dead_ends < _DEAD_ENDS:
        run.check()
        values, violations = walk.flips()
        least = violations.min()
        if least < walk.violation * (1 - _SAME_VIOLATION):
            helps_most = violations <= least * (1 + _SAME_VIOLATION)
            walk.flip(int(np.argmax(np.where(helps_most, values, -np.inf))))
        else:
            dead_ends += 1
            walk.weights = walk.weights + units * (walk.excess > 0)
            walk.go_to(walk.x)
    walk.weights = units
    walk.go_to(walk.x)
    return walk.violation == 0


@hookimpl
def heuristic() -> dict[str, Callable[..., Bools | None]]:
    return {"none": none, "local_search": local_search}

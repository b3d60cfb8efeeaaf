"""Tabu search over flips and swaps."""

import math
from collections.abc import Callable

import numpy as np

from srhx.base.arrays import Bools, Floats, Ints, as_integer
from srhx.hookspecs import hookimpl
from srhx.plugins.heuristics.local_search import climb, reach_feasible
from srhx.plugins.heuristics.moves import Walk
from srhx.run import Run

_SWAP_ENTRIES = 1 << 16
"""About how many numbers are computed to price the swaps of one move. It sets the number of candidates."""
_FEWEST_CANDIDATES = 4
_MOST_CANDIDATES = 24
"""The limits on the candidates to leave, and on those to enter. Each pair of them is a swap to price."""
_SHORTEST_TENURE = 2
_MOST_EXTRA_TENURE = 10
"""A flipped variable is tabu for the shortest tenure and a random number of moves more, to avoid cycles."""
_RESTART_AFTER = 60
"""After so many moves without a better solution, the search starts again near the best one."""
_MOST_SHAKEN = 30
"""How many of the best solution's ones a restart may move."""
_PENALTY_STEP = 1.3
_PENALTY_RANGE = (1e-3, 1e6)
"""The price of violation changes by this factor at each move. The range lets it come back in a few dozen."""
_ROUNDING = 1e-12
"""A tabu move must beat the best solution by this share of the value, so that rounding allows none."""
_NEAR_OVERFLOW = 1e290
"""A larger unit of the penalty could overflow."""


def tabu(run: Run, *, seed: int = 0, patience: int = 300) -> Bools | None:
    """Tabu search over flips and swaps, until `patience` moves in a row bring no better solution.

    It starts where `local_search` ends. It may cross infeasible points, at a price per unit of violation
    that rises while it stays among them and falls while it does not.
    """
    rng = np.random.default_rng(as_integer(seed, "heuristic.seed"))
    patience = as_integer(patience, "heuristic.patience")
    n = run.problem.n
    walk = Walk(run.problem, np.zeros(n))
    if reach_feasible(run, walk):
        climb(run, walk)
    best = walk.x if walk.violation == 0 else None
    best_value = walk.value if walk.violation == 0 else -math.inf
    tabu_until = np.zeros(n, np.int64)
    extra_tenure = min(n // 3, _MOST_EXTRA_TENURE)
    unit = _typical_change(walk)
    penalty = 1.0
    step = 0
    idle = 0
    while idle < patience:
        run.check()
        step += 1
        idle += 1
        moved = _best_move(walk, tabu_until <= step, penalty * unit, best_value, rng)
        walk.flip(moved)
        tabu_until[moved] = step + _SHORTEST_TENURE + rng.integers(1 + extra_tenure, size=len(moved))
        penalty = _next_penalty(penalty, is_feasible=not walk.violation)
        if walk.violation == 0 and walk.value > best_value:
            best = walk.x
            best_value = walk.value
            idle = 0
            run.offer(best)
        elif idle % _RESTART_AFTER == 0:
            walk.go_to(_shaken(walk.x if best is None else best, rng))
    return best


def _next_penalty(penalty: float, *, is_feasible: bool) -> float:
    factor = 1 / _PENALTY_STEP if is_feasible else _PENALTY_STEP
    return float(np.clip(penalty * factor, *_PENALTY_RANGE))


def _best_move(walk: Walk, allowed: Bools, price: float, record: float, rng: np.random.Generator) -> Ints:
    """The variables to flip: the best move that is allowed, or that sets a new feasible `record`."""
    flip_values, flip_violations = walk.flips()
    leaving, entering = _swap_candidates(walk, flip_values, allowed, rng)
    swap_values, swap_violations = walk.swaps(leaving, entering)
    # The moves are numbered with the flips first, and then the swaps.
    values = np.append(flip_values, swap_values)
    violations = np.append(flip_violations, swap_violations)
    is_allowed = np.append(allowed, np.outer(allowed[leaving], allowed[entering]))
    sets_record = (values > record + _ROUNDING * abs(walk.value)) & (violations == 0)
    with np.errstate(over="ignore", invalid="ignore"):
        scores = np.where(is_allowed | sets_record, values - price * violations, -np.inf)
    move = int(np.argmax(scores))
    if move < len(allowed):
        return np.array([move])
    out, into = divmod(move - len(allowed), len(entering))
    return np.array([leaving[out], entering[into]])


def _swap_candidates(
    walk: Walk, values: Floats, allowed: Bools, rng: np.random.Generator
) -> tuple[Ints, Ints]:
    """Variables to leave and to enter: those whose own flips are best, and some at random."""
    rows = walk.problem.m + len(walk.rows.limit)
    count = int(np.clip(math.isqrt(_SWAP_ENTRIES // rows), _FEWEST_CANDIDATES, _MOST_CANDIDATES))

    def pick(side: Bools) -> Ints:
        if side.sum() <= count:
            return np.flatnonzero(side)
        pool = np.flatnonzero(side & allowed)
        pool = pool[np.argsort(-values[pool], kind="stable")]
        leaders = 2 * count // 3
        return np.append(pool[:leaders], rng.permutation(pool[leaders:])[: count - leaders])

    return pick(walk.x), pick(~walk.x)


def _typical_change(walk: Walk) -> float:
    """The median effect of a flip on the objective: the unit of the penalty."""
    with np.errstate(over="ignore", invalid="ignore"):
        values, _ = walk.flips()
        change = float(np.median(np.abs(values - walk.value)))
    return change if 0 < change < _NEAR_OVERFLOW else 1.0


def _shaken(x: Bools, rng: np.random.Generator) -> Bools:
    """`x` with a random part of its ones moved elsewhere."""
    ones = np.flatnonzero(x)
    zeros = np.flatnonzero(~x)
    most = max(min(len(ones), len(zeros), _MOST_SHAKEN), 1)
    count = rng.integers(1, most + 1)
    shaken = x.copy()
    shaken[rng.permutation(ones)[:count]] = False
    shaken[rng.permutation(zeros)[:count]] = True
    return shaken


@hookimpl
def heuristic() -> dict[str, Callable[..., Bools | None]]:
    return {"tabu": tabu}

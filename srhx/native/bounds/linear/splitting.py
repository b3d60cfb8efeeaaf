"""Choosing the split by pseudo-costs: what each split has lowered the bound by, per distance, so far.

Split j < n is variable j, split n is sum(x), and those after it are the denominators. The distance of a
denominator's split is its ratio's looseness. Untried splits of the first two kinds get strong branching.
"""

import math

from srhx.base.arrays import Floats
from srhx.native.bounds.history import all_splits, record_fall
from srhx.native.bounds.linear.planes import looseness, sums_at
from srhx.native.bounds.linear.program import COUNT_ROW, Program
from srhx.native.bounds.linear.simplex import INFEASIBLE, is_late, objective, solve
from srhx.native.compiler.kernels import kernel
from srhx.native.memory import FREE, Memory, Node, Warm
from srhx.native.splits import pause, split_count_at, split_denominator, split_variable
from srhx.native.structure.data import Data

SPLIT, AT, PARENT, DISTANCE, NOTES = range(5)
"""The first entries of a warm start: the parent's split or -1, its place, its optimum and its looseness."""

_WHOLE = 1e-6
"""A value this near a whole number gives no split."""
_LEAST_DISTANCE = 1e-3
"""A fall over a shorter distance is mostly noise, which the division would magnify."""
_RELIABLE = 2
"""A split's pseudo-costs are believed after so many trials of each side."""
_MOST_STRONG = 12
"""The most splits of a node that get strong branching, which costs two solves each."""
_OPTIMISM = 10.0
"""An unreliable split gets strong branching if this many times its score would be the best."""


@kernel
def _learn(program: Program, split: int, side: int, fall: float, distance: float) -> None:
    is_denominator = split >= len(program.scores) - len(program.ratios)
    if 0 <= fall / distance < math.inf and (distance > _LEAST_DISTANCE or is_denominator):
        record_fall(program.history, split, side, fall / distance, 1.0)


@kernel
def learn_from_parent(data: Data, memory: Memory, program: Program, notes: Floats, optimum: float) -> None:
    """Count the fall from the parent's optimum to the node's."""
    node = memory.node
    n = len(data.linear)
    split = int(notes[SPLIT])
    at = notes[AT]
    if split > n:
        side = int(node.d_lower[program.ratios[split - n - 1]] >= at)
        distance = notes[DISTANCE]
    else:
        side = int(node.head.least > at if split == n else node.state[split] == 1)
        distance = abs(math.floor(at) + side - at)
    if split >= n or (split >= 0 and node.state[split] != FREE):
        _learn(program, split, side, notes[PARENT] - max(optimum, program.state.target), distance)


@kernel
def _score(program: Program, down: float, up: float) -> float:
    gap = program.state.optimum - program.state.target
    least = 1e-6 * min(gap, 1.0)
    return max(min(down, gap), least) * max(min(up, gap), least)


@kernel
def _estimate(program: Program, split: int, side: int) -> float:
    """The mean fall per distance on this side of the split, or if it is untried, of all splits."""
    falls = program.history.falls[side]
    trials = program.history.guesses[side]
    entry = split if trials[split] else all_splits(program.history)
    return (falls[entry] + 1e-4) / max(trials[entry], 1.0)


@kernel
def _column(program: Program, split: int, n: int) -> int:
    return split if split < n else program.simplex.matrix.width + COUNT_ROW


@kernel
def _trial_fall(memory: Memory, program: Program) -> float:
    """How far the objective falls under the limits in hand, down to the target at most."""
    lp = program.simplex
    target = program.state.target
    is_empty = solve(lp, memory.best.tally, target) == INFEASIBLE
    reached = target if is_empty else max(objective(lp), target)
    return max(program.state.optimum - reached, 0.0)


@kernel
def _strong_score(memory: Memory, program: Program, split: int, j: int) -> float:
    """The score of a split of column j by solving both sides."""
    lp = program.simplex
    at = program.solution[j]
    lower = lp.lower[j]
    upper = lp.upper[j]
    below = float(math.floor(at))
    lp.upper[j] = below
    down = _trial_fall(memory, program)
    _learn(program, split, 0, down, at - below)
    lp.upper[j] = upper
    lp.lower[j] = below + 1
    up = _trial_fall(memory, program)
    _learn(program, split, 1, up, below + 1 - at)
    lp.lower[j] = lower
    return _score(program, down, up)


@kernel
def _whole_score(program: Program, split: int, fraction: float) -> float:
    """The score of a variable or of sum(x), whose value has this fractional part."""
    if not _WHOLE < fraction < 1 - _WHOLE:
        return 0.0
    down = fraction * _estimate(program, split, 0)
    up = (1 - fraction) * _estimate(program, split, 1)
    score = _score(program, down, up)
    trials = program.history.guesses
    is_reliable = min(trials[0, split], trials[1, split]) >= _RELIABLE
    return score if is_reliable else -_OPTIMISM * score


@kernel
def _denominator_score(data: Data, memory: Memory, program: Program, k: int) -> float:
    """The score of the denominator of the k-th t."""
    node = memory.node
    state = program.state
    i = program.ratios[k]
    loose = looseness(data, program, k)
    gap = state.optimum - state.target if memory.best.tally.value > -math.inf else 0.0
    is_wide = node.d_upper[i] > 1.001 * node.d_lower[i]
    may_cut = node.head.cuts < memory.reduced.size.free and not state.alone
    if not (is_wide and may_cut and loose > 1e-3 * gap + 1e-12):
        return 0.0
    split = len(data.linear) + 1 + k
    falls = program.history.falls
    trials = program.history.guesses
    # The guess before any trial is that a split removes two thirds of the looseness.
    down = (falls[0, split] + 2) / (trials[0, split] + 3)
    up = (falls[1, split] + 2) / (trials[1, split] + 3)
    return _score(program, loose * down, loose * up)


@kernel
def _rate_splits(data: Data, memory: Memory, program: Program) -> None:
    """Fill in the scores: 0 where there is no split, and times ``-_OPTIMISM`` where they are unreliable."""
    node = memory.node
    n = len(data.linear)
    for split in range(n + 1):
        at = program.solution[_column(program, split, n)]
        if split == n:
            is_open = node.head.least < at < node.head.most
        else:
            is_open = node.state[split] == FREE and 0 < at < 1
        program.scores[split] = _whole_score(program, split, at - math.floor(at)) if is_open else 0.0
    for k in range(len(program.ratios)):
        program.scores[n + 1 + k] = _denominator_score(data, memory, program, k)
    memory.best.tally.work += 15 * n * (1 + len(program.ratios))


@kernel
def _best_split(memory: Memory, program: Program, n: int) -> int:
    """The split with the best score, after strong branching on the unreliable ones that might have it."""
    scores = program.scores
    best = 0
    for trials_left in range(_MOST_STRONG, -1, -1):
        discount = 1.0 if trials_left else _OPTIMISM
        top = 0.0
        for k in range(len(scores)):
            score = scores[k] if scores[k] >= 0 else -scores[k] / discount
            if score > top:
                best = k
                top = score
        is_unreliable = scores[best] < 0
        if not (is_unreliable and trials_left) or is_late(program.simplex, memory.best.tally):
            break
        scores[best] = _strong_score(memory, program, best, _column(program, best, n))
    return best


@kernel
def _split_whole_solution(node: Node, program: Program) -> None:
    """Split on a free variable that the solution chooses, and that is cheap to change."""
    top = -math.inf
    for j in range(len(node.state)):
        score = min(program.solution[j], 1.0) - 1e-3 * abs(program.simplex.slopes[j])
        if node.state[j] == FREE and score > top:
            top = score
            split_variable(node, j, program.solution[j])


@kernel
def split(data: Data, memory: Memory, program: Program, warm: Warm) -> None:
    """Ask for the split with the best score, and note it for the children to learn from."""
    node = memory.node
    n = len(data.linear)
    notes = warm.values
    if program.state.unfinished:
        pause(node)
        return
    _rate_splits(data, memory, program)
    best = _best_split(memory, program, n)
    if not abs(program.scores[best]) > 0:
        _split_whole_solution(node, program)
        return
    if best > n:
        i = program.ratios[best - n - 1]
        middle = math.sqrt(node.d_lower[i]) * math.sqrt(node.d_upper[i])
        at = (middle + min(max(sums_at(data, i, program.solution)[1], node.d_lower[i]), node.d_upper[i])) / 2
        notes[DISTANCE] = looseness(data, program, best - n - 1)
        split_denominator(node, i, at)
    elif best == n:
        at = program.solution[_column(program, n, n)]
        split_count_at(node, int(at))
    else:
        at = program.solution[best]
        split_variable(node, best, at)
    notes[SPLIT] = best
    notes[AT] = at
    notes[PARENT] = program.state.optimum

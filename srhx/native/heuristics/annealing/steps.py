"""One step of the annealing: price a move, take it or undo it, and adapt the penalties of the rows."""

import math

import numpy as np
from numpy.typing import NDArray

from srhx.native.chance import draw_long
from srhx.native.compiler.kernels import kernel
from srhx.native.compiler.lanes import WIDTH, larger, load, store
from srhx.native.heuristics.annealing.moves import flip, propose, remember, undo
from srhx.native.heuristics.annealing.sums import add_up, price_ratios, price_rows, take_sums
from srhx.native.heuristics.annealing.walk import State, Walk
from srhx.native.memory import Best

_MOST_DRIFT = 10
"""The sums are added up anew once their updates have cost this many times as much as doing so."""
_NEAR_MISS = 0.2
"""A swap is remembered if it loses less than this share of the median loss."""
_RISE = 1.1
"""The factor on a broken row's weight at each adaptation."""
_FALL_IF_FEASIBLE = 0.97
_FALL = 0.998
"""The factors on all weights. They fall faster at a feasible point, which keeps the walk near the limits."""
_LIGHTEST = 1e-2
_HEAVIEST = 1e9
"""Between these, a weight neither overflows nor takes long to matter again."""
_MEDIAN_UP = 1.002
_MEDIAN_DOWN = 0.998
"""Equal small steps up and down settle where half the changes are larger: at their median."""
_ROWS_PER_STEP = 32
"""Lowering all weights waits a step for so many rows, which keeps its cost small beside a step's."""


@kernel
def _beats(walk: Walk, record: float) -> bool:
    """Whether the point is feasible, and better than the `record` by more than rounding."""
    state = walk.state
    feasible = not state.broken and walk.rules.least <= state.count <= walk.rules.most
    return feasible and record < state.value - 1e-13 * abs(state.value)


@kernel
def _note_flip(walk: Walk, j: int) -> None:
    """Move j to the other part of `order`, and count it as recent, perhaps in place of another variable."""
    state = walk.state
    border = state.count - 1 + walk.x[j]
    other = walk.order[border]
    walk.order[walk.place[j]] = other
    walk.place[other] = walk.place[j]
    walk.order[border] = j
    walk.place[j] = border
    state.count += 2 * walk.x[j] - 1
    if walk.is_recent[j] or walk.rules.derived[j]:
        return
    if state.recent < min(2 * state.count + 16, len(walk.x) // 4 + 1):
        at = state.recent
        state.recent += 1
    else:
        at = draw_long(state, state.recent)
        walk.is_recent[walk.recent[at]] = False
    walk.recent[at] = j
    walk.is_recent[j] = True


@kernel
def save(walk: Walk, best: Best) -> None:
    """Add up the sums afresh, and keep the point if they show that it beats the incumbent."""
    add_up(walk)
    walk.state.unsaved = False
    if _beats(walk, best.tally.value):
        best.tally.value = walk.state.value
        for j in range(len(walk.x)):
            best.x[j] = walk.x[j]


@kernel
def take(walk: Walk, best: Best) -> None:
    """Take the move that has been priced."""
    state = walk.state
    for k in range(state.length):
        _note_flip(walk, walk.flips[k])
    take_sums(walk)
    state.unsaved = _beats(walk, best.tally.value)
    if state.drift > _MOST_DRIFT * state.fresh_cost:
        save(walk, best)


@kernel
def save_if_due(walk: Walk, best: Best) -> None:
    """Keep a new best point, unless that would take over half the work, as in a long climb."""
    state = walk.state
    if state.unsaved and state.work - state.fresh_at >= state.fresh_cost:
        save(walk, best)


@kernel
def _adapt(walk: Walk) -> None:
    """Make the broken rows dearer, and all rows a little cheaper."""
    state = walk.state
    weights = walk.weights
    for k in range(state.broken):
        weights[walk.broken[k]] = min(_RISE * weights[walk.broken[k]], _HEAVIEST)
    state.fall *= _FALL if state.broken else _FALL_IF_FEASIBLE
    state.adapt_at = state.steps + 50 + min(len(walk.x) // 5, 250)
    state.work += 3 * state.broken
    if state.steps >= state.fall_due:
        for r in range(0, len(weights), WIDTH):
            store(weights, r, larger(state.fall * load(weights, r), _LIGHTEST))
        state.fall = 1.0
        state.fall_due = state.steps + len(weights) // _ROWS_PER_STEP
        state.work += len(weights) // 2


@kernel
def _update_median(state: State, change: float) -> None:
    if 0 < change < math.inf:
        factor = _MEDIAN_UP if change > state.median_change else _MEDIAN_DOWN
        state.median_change = (state.median_change or change) * factor


@kernel
def _distance(walk: Walk, count: int) -> int:
    """How far this number of ones lies outside the range of sum(x)."""
    return max(walk.rules.least - count, count - walk.rules.most, 0)


@kernel
def _accepts(walk: Walk) -> bool:
    """Whether to take the move: always if it nears the range of sum(x), and never if it leaves it."""
    state = walk.state
    nearer = _distance(walk, state.count) - _distance(walk, state.size)
    if nearer < 0:
        return False
    violation = price_rows(walk)
    if state.strict and violation > 0 and not state.broken and not nearer:
        return False
    gain = price_ratios(walk)
    if nearer > 0:
        return True
    _update_median(state, abs(gain))
    margin = gain / (state.median_change or 1.0) - violation
    if margin > -_NEAR_MISS:
        remember(walk)
    if state.unsaved:
        # The walk may leave a best point that is not kept yet only for a better one.
        return gain > 0 and violation <= 0
    return margin >= -state.temperature * walk.exponentials[draw_long(state, len(walk.exponentials))]


@kernel
def jump(walk: Walk, best: Best, x: NDArray[np.int8]) -> None:
    """Go to the point x, which must respect the groups."""
    for value in range(2):
        for j in range(len(x)):
            if x[j] == value != walk.x[j]:
                walk.state.length = 0
                flip(walk, j)
                _note_flip(walk, j)
    save(walk, best)


@kernel
def step(walk: Walk, best: Best) -> None:
    """Try one random move."""
    state = walk.state
    if propose(walk) and _accepts(walk):
        take(walk, best)
    else:
        undo(walk)
    state.temperature *= state.cooling
    state.work += 300 + 30 * state.length
    save_if_due(walk, best)
    if state.steps >= state.adapt_at:
        _adapt(walk)

"""The greedy start: first mend the broken rows, then add what gains most for the room that it uses.

It is lazy. A variable's key is found again only when it comes to the top of a heap, since for most
objectives other choices only lower it.
"""

import math

from srhx.native.compiler.kernels import kernel
from srhx.native.heuristics.annealing.moves import propose_addition, undo
from srhx.native.heuristics.annealing.steps import jump, save, take
from srhx.native.heuristics.annealing.sums import price_ratios, price_rows
from srhx.native.heuristics.annealing.walk import Greedy, Walk
from srhx.native.memory import Best

UNSTARTED, MENDING, FILLING, DONE = range(4)
_MOST_RETRIES = 1000
"""A key may fall short of the next by one part in so many for each retry. Where every choice lowers all
keys, the work would otherwise be the square of the variables."""
_MOST_REFUSALS = 20
"""A variable that so many moves have failed to add is taken to be the cause, and its rows are spared."""


@kernel
def _push(greedy: Greedy, j: int, key: float) -> None:
    place = greedy.progress.queued
    greedy.progress.queued += 1
    while place > 0 and greedy.keys[(place - 1) >> 1] < key:
        parent = (place - 1) >> 1
        greedy.keys[place] = greedy.keys[parent]
        greedy.variables[place] = greedy.variables[parent]
        place = parent
    greedy.keys[place] = key
    greedy.variables[place] = j


@kernel
def _pop(greedy: Greedy) -> int:
    top = greedy.variables[0]
    greedy.progress.queued -= 1
    last = greedy.progress.queued
    place = 0
    while 2 * place + 1 < last:
        child = 2 * place + 1
        if child + 1 < last and greedy.keys[child + 1] > greedy.keys[child]:
            child += 1
        if greedy.keys[child] <= greedy.keys[last]:
            break
        greedy.keys[place] = greedy.keys[child]
        greedy.variables[place] = greedy.variables[child]
        place = child
    greedy.keys[place] = greedy.keys[last]
    greedy.variables[place] = greedy.variables[last]
    return top


@kernel
def _key(walk: Walk, j: int) -> float:
    """Make and price the move that adds j. The result is its merit, or -inf if it is of no use.

    In filling, the rows are left to `_fits`, because a forced variable may be in very many.
    """
    state = walk.state
    state.work += 100
    if not propose_addition(walk, j) or state.size > walk.rules.most:
        return -math.inf
    if walk.greedy.progress.stage == MENDING:
        violation = price_rows(walk)
        return price_ratios(walk) / -violation if violation < 0 else -math.inf
    gain = price_ratios(walk)
    if not (gain > 0 or state.count < min(state.size, walk.rules.least)):
        return -math.inf
    used = 0.0
    for k in range(state.length):
        used += max(walk.signs[k], 0.0) * walk.greedy.uses[walk.flips[k]]
    return gain / used if gain > 0 else gain * used


@kernel
def _fits(walk: Walk) -> bool:
    """Whether the move that has a key breaks no row further."""
    refusals = walk.greedy.refusals
    if walk.greedy.progress.stage == MENDING:
        return True
    for k in range(walk.state.length):
        if walk.signs[k] > 0 and refusals[walk.flips[k]] > _MOST_REFUSALS:
            return False
    if price_rows(walk) <= 0:
        return True
    for k in range(walk.state.length):
        refusals[walk.flips[k]] += walk.signs[k] > 0
    return False


@kernel
def _is_finished(walk: Walk) -> bool:
    """Whether the present stage has nothing left to do."""
    progress = walk.greedy.progress
    if progress.stage == MENDING and not walk.state.broken:
        return True
    return progress.scanned == len(walk.x) and not progress.queued


@kernel
def greedy_step(walk: Walk, best: Best) -> None:
    """Price one variable, and choose it if it is the best."""
    greedy = walk.greedy
    progress = greedy.progress
    if progress.stage == UNSTARTED:
        jump(walk, best, walk.start)
        progress.stage = MENDING
        return
    if _is_finished(walk):
        save(walk, best)
        progress.stage += 1
        progress.scanned = 0
        progress.queued = 0
        return
    scanning = progress.scanned < len(walk.x)
    j = progress.scanned if scanning else _pop(greedy)
    progress.scanned += scanning
    key = _key(walk, j)
    rival = greedy.keys[0] if progress.queued else key
    if key > -math.inf and not scanning and not key < rival - abs(rival) * progress.retries / _MOST_RETRIES:
        if _fits(walk):
            progress.retries = 0
            take(walk, best)
        else:
            undo(walk)
        return
    undo(walk)
    if key > -math.inf:
        progress.retries += not scanning
        _push(greedy, j, key)

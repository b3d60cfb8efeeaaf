"""Solutions found by pricing all the neighbours of a point at once: local search within a node."""

import math

from srhx.base.arrays import Floats
from srhx.native.compiler.kernels import kernel
from srhx.native.compiler.lanes import WIDTH, if_less, load, spread, store
from srhx.native.dense import copy
from srhx.native.incumbent import adopt, evaluate
from srhx.native.memory import Best, Node, Point, View
from srhx.native.structure.data import Data

_SWAPPED = 5
"""Swaps are tried for only so many chosen variables, since each costs as much as pricing all the flips."""
_MOST_MOVES = 300
"""A point that is still improving after so many moves is left to the annealing."""
_LEAST_GAIN = 1e-12
"""A move must raise the value by this share, so that rounding cannot make the search cycle."""

Sums = tuple[Floats, Floats, Floats]
"""A point's numerators, its denominators, and its rows' excess."""
Quality = tuple[float, float]
"""A point's value, and by how much it breaks the rows."""


@kernel
def _is_better(value: float, violation: float, other: Quality) -> bool:
    """Less violation comes before more value."""
    other_value, other_violation = other
    return violation < other_violation or (violation == other_violation and value > other_value)


@kernel
def price_flips(view: View, point: Point, m: int, start: int, sums: Sums, linear: float) -> None:
    """The value and the violation after flipping each variable from `start` on, given the point's `sums`."""
    top, bottom, excess = sums
    for j in range(start - start % WIDTH, view.size.free, WIDTH):
        sign = 1.0 - 2.0 * load(point.x, j)
        values = linear + sign * load(view.linear, j)
        violations = spread(0.0)
        for i in range(m):
            values += (top[i] + sign * load(view.a, (i, j))) / (bottom[i] + sign * load(view.b, (i, j)))
        for r in range(view.size.rows):
            over = excess[r] + sign * load(view.rows, (r, j))
            violations += if_less(0.0, over, over, 0.0)
        store(point.values, j, values)
        store(point.violations, j, violations)


@kernel
def _best_flip(
    view: View, point: Point, m: int, allowed: tuple[bool, bool, int], to_beat: Quality
) -> tuple[int, float, float]:
    """The best flip as (variable, value, violation). The variable is -1 if none is better than `to_beat`."""
    may_add, may_drop, left_alone = allowed
    linear = view.size.linear
    for j in range(view.size.free):
        linear += view.linear[j] * point.x[j]
    price_flips(view, point, m, 0, (point.top, point.bottom, point.excess), linear)
    move = -1
    value, violation = to_beat
    for j in range(view.size.free):
        is_better = _is_better(point.values[j], point.violations[j], (value, violation))
        if is_better and j != left_alone and (may_drop if point.x[j] else may_add):
            move = j
            value = point.values[j]
            violation = point.violations[j]
    return move, value, violation


@kernel
def _best_swap(view: View, point: Point, m: int, to_beat: Quality) -> tuple[int, int]:
    """The best exchange of a chosen variable, among the few that are cheapest to drop; (-1, -1) if none."""
    size = view.size.free
    drops = point.drops
    swap = (-1, -1)
    copy(point.values, drops, size)
    for _ in range(_SWAPPED):
        drop = -1
        score = -math.inf
        for j in range(size):
            if point.x[j] and drops[j] > score:
                drop = j
                score = drops[j]
        if drop < 0:
            break
        drops[drop] = -math.inf
        point.x[drop] = 0.0
        evaluate(view, point, m)
        add, value, violation = _best_flip(view, point, m, (True, False, drop), to_beat)
        point.x[drop] = 1.0
        if add >= 0:
            swap = (drop, add)
            to_beat = (value, violation)
    return swap


@kernel
def polish(data: Data, node: Node, view: View, best: Best, point: Point) -> None:
    """Improve ``point.x``, which has an allowed number of ones, by flips and swaps, and offer the result."""
    m = len(data.a0)
    size = view.size
    tally = best.tally
    cost = 100.0 + (m + size.rows + 4) * (size.free + 16)
    before = (-math.inf, math.inf)
    for _ in range(_MOST_MOVES):
        value, violation = evaluate(view, point, m)
        count = size.ones
        for j in range(size.free):
            count += int(point.x[j])
        if violation == 0 and value > tally.value and data.least <= count <= data.most:
            adopt(best, node, view, point, value)
        if tally.stop or not _is_better(value, violation, before):
            return
        before = (value, violation)
        to_beat = (value + _LEAST_GAIN * abs(value), violation)
        move = _best_flip(view, point, m, (count < data.most, count > data.least, -1), to_beat)[0]
        tally.polishing += cost
        if move < 0:
            tally.polishing += _SWAPPED * cost
            drop, move = _best_swap(view, point, m, to_beat)
            if move < 0:
                return
            point.x[drop] = 0.0
        point.x[move] = 1.0 - point.x[move]

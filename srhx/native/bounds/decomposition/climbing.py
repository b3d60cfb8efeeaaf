"""A quick guess at the best point of one ratio less its prices, by local search on ``own.x``."""

import math

from srhx.base.arrays import Floats
from srhx.native.bounds.decomposition.arranging import best_of_linear
from srhx.native.bounds.decomposition.copies import Copies
from srhx.native.chance import draw
from srhx.native.compiler.kernels import kernel
from srhx.native.compiler.lanes import WIDTH, any_less, highest, if_less, larger, load, spread, store
from srhx.native.dense import copy
from srhx.native.memory import Memory
from srhx.native.structure.data import Data

_PASSES = 6
"""A climb starts near a peak and is only a guess, so it gets few passes."""
_SWAPPED = 30
"""In a pass, this many chosen variables are tried against all others, and so is each large one."""
_LARGE = 0.25
"""A variable is large if it makes up this share of the denominator."""
_LEAST_GAIN = 1e-12
"""A move must gain this share of the ratio's size, so that rounding cannot make the climb cycle."""

Sums = tuple[float, float, float]
"""A point's numerator and denominator, and the least that a denominator may be."""
Move = tuple[float, int]
"""The value after adding a variable, less its price, and that variable; -1 for none."""


@kernel
def open_prices(own: Copies, i: int, prices: Floats) -> None:
    """Set the open prices, which are infinite for the variables that are not ratio i's."""
    for j in range(0, own.size.free + WIDTH, WIDTH):
        store(own.columns.open, j, if_less(0.0, load(own.scale, (i, j)), load(prices, j), math.inf))


@kernel
def _best_addition(
    own: Copies, i: int, prices: Floats, span: tuple[int, int], sums: Sums, to_beat: Move
) -> Move:
    """The best addition of a variable of the `span` to the `sums`, or `to_beat` if none is better."""
    first, end = span
    top, bottom, floor = sums
    a = own.a[i]
    b = own.b[i]
    numbers = own.columns.number
    value = to_beat[0]
    # Most calls find nothing, which a first pass can tell without dividing.
    excess = spread(0.0)
    for j in range(first, end - WIDTH, WIDTH):
        excess = larger(top + load(a, j) - (value + load(prices, j)) * (bottom + load(b, j)), excess)
    j = first + (end - first - 1) // WIDTH * WIDTH
    last = top + load(a, j) - (value + load(prices, j)) * (bottom + load(b, j))
    if not any_less(0.0, larger(if_less(load(numbers, j), float(end), last, 0.0), excess)):
        return to_beat
    values = spread(value)
    choices = spread(-1.0)
    for j in range(first, end, WIDTH):
        below = bottom + load(b, j)
        number = load(numbers, j)
        trial = if_less(below, floor, -math.inf, (top + load(a, j)) / below - load(prices, j))
        trial = if_less(number, float(end), trial, -math.inf)
        choices = if_less(values, trial, number, choices)
        values = larger(trial, values)
    best = highest(values)
    return (best, int(highest(if_less(values, best, -1.0, choices)))) if best > value else to_beat


@kernel
def _occupy(own: Copies, j: int, taken: bool) -> None:
    """Keep the vacant prices infinite in the groups that have a one."""
    for k in range(own.starts[own.group[j]], own.starts[own.group[j] + 1]):
        own.columns.vacant[k] = math.inf if taken else own.columns.open[k]


@kernel
def _best_replacement(
    own: Copies, i: int, j: int, rest: Sums, value: float, may_drop: bool, may_swap: bool
) -> int:
    """What best takes the place of the chosen j, given the `rest` of the point and the `value` to beat.

    That is j itself, another member of its group, -1 for nothing, or a variable of an empty group.
    """
    top, bottom, floor = rest
    g = own.group[j]
    move = (value, j)
    if own.starts[g + 1] - own.starts[g] > 1:
        move = _best_addition(own, i, own.columns.open, (own.starts[g], own.starts[g + 1]), rest, move)
    if may_drop and bottom >= floor and top > move[0] * bottom:
        move = (top / bottom, -1)
    if may_swap:
        move = _best_addition(own, i, own.columns.vacant, (0, own.size.free), rest, move)
    return move[1]


@kernel
def _add_while_better(own: Copies, i: int, size: int, sums: Sums) -> tuple[int, float, float, int]:
    """Add ones greedily. Return the new size, numerator and denominator, and the scans of all variables."""
    top, bottom, floor = sums
    margin = _LEAST_GAIN * own.spans[i]
    scans = 0
    while size < own.counts[i, 1]:
        # A point with too few ones takes the best addition, however bad.
        value = top / max(bottom, floor) + margin if size >= own.counts[i, 0] else -1e150
        _, j = _best_addition(
            own, i, own.columns.vacant, (0, own.size.free), (top, bottom, floor), (value, -1)
        )
        scans += 1
        if j < 0:
            break
        top += own.a[i, j]
        bottom += own.b[i, j]
        own.x[size] = j
        size += 1
        _occupy(own, j, True)
    return size, top, bottom, scans


@kernel
def climb(data: Data, memory: Memory, own: Copies, i: int, size: int) -> int:
    """Improve the point by changing, dropping, swapping and adding ones. Return its new number of ones."""
    x = own.x
    a = own.a[i]
    b = own.b[i]
    prices = own.columns.open
    vacant = own.columns.vacant
    top = memory.reduced.a0[i]
    bottom = memory.reduced.b0[i]
    floor = data.floor[i]
    free = own.size.free
    margin = _LEAST_GAIN * own.spans[i]
    scans = 2
    copy(prices, vacant, free + WIDTH)
    for k in range(size):
        top += a[x[k]]
        bottom += b[x[k]]
        _occupy(own, x[k], True)
    for _ in range(_PASSES):
        moves = 0
        turn = draw(own.chance, size)
        for k in range(size - 1, -1, -1):
            turn = turn + 1 if turn + 1 < size else 0
            j = x[k]
            is_optional = not own.needed[i, own.group[j]]
            may_drop = is_optional and size > own.counts[i, 0]
            may_swap = is_optional and (turn < _SWAPPED or abs(b[j]) > _LARGE * bottom)
            scans += may_swap
            value = top / max(bottom, floor) - prices[j] + margin
            other = _best_replacement(
                own, i, j, (top - a[j], bottom - b[j], floor), value, may_drop, may_swap
            )
            if other == j:
                continue
            moves += 1
            _occupy(own, j, False)
            top -= a[j]
            bottom -= b[j]
            if other < 0:
                size -= 1
                x[k] = x[size]
            else:
                x[k] = other
                top += a[other]
                bottom += b[other]
                _occupy(own, other, True)
        size_before = size
        size, top, bottom, more_scans = _add_while_better(own, i, size, (top, bottom, floor))
        moves += size - size_before
        scans += more_scans
        memory.best.tally.work += 40.0 * size + (0.3 * scans + moves) * (free + 60)
        scans = 0
        if not moves:
            break
    return size


@kernel
def fresh_start(data: Data, memory: Memory, own: Copies, i: int) -> int:
    """Start afresh from the best point of a tangent plane, at a random size of the denominator.

    The prices tend to leave a ratio several peaks that are far apart. Each size keeps its own plane's level.
    """
    a = own.a[i]
    b = own.b[i]
    costs = own.columns.costs
    largest = spread(0.0)
    top = memory.reduced.a0[i]
    bottom = memory.reduced.b0[i]
    for j in range(0, own.size.free, WIDTH):
        largest = larger(load(b, j), largest)
    slot = draw(own.chance, WIDTH)
    base = max(bottom, data.floor[i])
    height = base * (1 + 10 * highest(largest) / base) ** ((slot + draw(own.chance, 1024) / 1024) / WIDTH)
    level = own.levels[i, slot]
    for j in range(0, own.size.free, WIDTH):
        gain = (load(a, j) - level * load(b, j)) / larger(base + load(b, j), height)
        store(costs, j, gain - load(own.columns.open, j))
    size = best_of_linear(memory, own, i, costs)[0]
    for k in range(size):
        top += a[own.x[k]]
        bottom += b[own.x[k]]
    if bottom >= data.floor[i]:
        own.levels[i, slot] = (level + top / bottom) / 2
    return size

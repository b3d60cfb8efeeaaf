"""The scale of the prices, and first prices for a node that inherits none."""

import math

from srhx.base.arrays import Floats
from srhx.native.bounds.decomposition.arranging import best_of_linear
from srhx.native.bounds.decomposition.copies import Copies
from srhx.native.compiler.kernels import kernel
from srhx.native.compiler.lanes import WIDTH, absolute, if_less, larger, load, spread, store, total
from srhx.native.dense import copy, dot, fill
from srhx.native.memory import Memory
from srhx.native.structure.data import Data

_CLIMBS = 40
"""The Frank-Wolfe steps to the first centre. Together they cost about as much as a few steps of the
descent."""
_RATE_STEPS = 8
"""The rows' rates are adjusted so many times in each of them, which is cheap beside the slopes."""
_SHORTER = 0.7
_LONGER = 1.15
"""A rate's stride shrinks when its row's excess changes sign, and grows while it does not."""
_LEAST_PENALTY = 0.003
_MOST_PENALTY = 0.6
"""Under a smaller penalty the prices would hardly move, and under a larger one the copies."""
_PULL_OF_SHARE = 0.1
"""A variable's scale is the size of its gain, plus this much of the ratio times its share of D."""


@kernel
def _gains(data: Data, memory: Memory, own: Copies, i: int) -> float:
    """Fill in each variable's gain and share of D as its group's one at the centre; return the ratio."""
    a = own.a[i]
    b = own.b[i]
    centre = own.columns.centre
    gain = own.columns.gain
    share = own.columns.share
    free = own.size.free
    floor = data.floor[i]
    group_top = own.columns.group_top
    group_bottom = own.columns.group_bottom
    for j in range(0, free, WIDTH):
        store(group_top, j, load(a, j) * load(centre, j))
        store(group_bottom, j, load(b, j) * load(centre, j))
    if own.size.groups < free:
        for g in range(own.size.groups):
            top = 0.0
            bottom = 0.0
            for j in range(own.starts[g], own.starts[g + 1]):
                top += group_top[j]
                bottom += group_bottom[j]
            for j in range(own.starts[g], own.starts[g + 1]):
                group_top[j] = top
                group_bottom[j] = bottom
    top = memory.reduced.a0[i] + dot(a, centre, free)
    bottom = max(memory.reduced.b0[i] + dot(b, centre, free), floor)
    for j in range(0, free, WIDTH):
        rest = larger(bottom - load(group_bottom, j), floor)
        factor = 1.0 / larger(rest + load(b, j), floor)
        store(gain, j, (load(a, j) - (top - load(group_top, j)) / rest * load(b, j)) * factor)
        store(share, j, load(b, j) * factor)
    memory.best.tally.work += 100.0 + (4 + 4 * (own.size.groups < free)) * free
    return top / bottom


@kernel
def weigh(data: Data, memory: Memory, own: Copies) -> bool:
    """Set the scales and the penalty at the centre, and the prices to the gains; False on an overflow."""
    m = len(own.a)
    free = own.size.free
    columns = own.columns
    fill(columns.weight, 0.0, free)
    curved = spread(1e-300)
    whole = spread(1e-300)
    for i in range(m):
        ratio = _gains(data, memory, own, i)
        largest = spread(0.0)
        for j in range(0, free, WIDTH):
            pull = _PULL_OF_SHARE * ratio * load(columns.share, j)
            scale = absolute(load(columns.gain, j)) + absolute(pull)
            scale += 0.3 / m * absolute(load(columns.linear, j))
            part = scale * load(columns.centre, j)
            curved += part * absolute(load(columns.share, j))
            whole += part
            store(columns.effect, j, scale)
            largest += scale * (load(columns.centre, j) + 1 / free)
        own.spans[i] = abs(ratio) + total(largest) + 1e-200
        for j in range(0, free, WIDTH):
            scale = load(own.scale, (i, j)) * (load(columns.effect, j) + 1e-6 * own.spans[i])
            store(own.scale, (i, j), scale)
            store(own.prices, (i, j), if_less(0.0, scale, load(columns.gain, j), 0.0))
            store(columns.weight, j, load(columns.weight, j) + scale)
        store(own.levels, (i, 0), spread(ratio))
        if not own.spans[i] < 1e200:
            return False
    # The straighter the ratios, the less it takes to change a copy's mind.
    own.descent.penalty = min(max(2 * total(curved) / total(whole), _LEAST_PENALTY), _MOST_PENALTY)
    return True


@kernel
def _adjust_rates(own: Copies, size: int) -> None:
    """Move each rate by its stride, which grows while the row's excess at ``own.x`` keeps its sign."""
    rates = own.rates
    slopes = own.columns.slopes
    for r in range(own.size.rows):
        excess = -rates.limit[r]
        row = own.rows[r]
        for k in range(size):
            excess += row[own.x[k]]
        if abs(excess) > 1e-9 and (excess > 0 or rates.rate[r] > 0):
            if rates.stride[r] == 0:
                for j in range(own.size.free):
                    rates.stride[r] += 0.1 * abs(slopes[j] * row[j])
                rates.stride[r] /= dot(row, row, own.size.free)
            agreement = excess * rates.excess[r]
            if agreement:
                rates.stride[r] *= _SHORTER if agreement < 0 else _LONGER
            rates.rate[r] = max(rates.rate[r] + math.copysign(rates.stride[r], excess), 0.0)
            rates.excess[r] = excess


@kernel
def charge_rows(own: Copies, costs: Floats, rates: Floats) -> None:
    """Subtract from `costs` the rows at these `rates`."""
    for r in range(own.size.rows):
        rate = rates[r]
        if rate:
            for j in range(0, own.size.free, WIDTH):
                store(costs, j, load(costs, j) - rate * load(own.rows, (r, j)))


@kernel
def _spread_centre(own: Copies) -> None:
    """Put the centre at a point that treats the members of each group alike."""
    m = len(own.a)
    centre = own.columns.centre
    fill(centre, 0.0, own.size.free + WIDTH)
    for j in range(own.size.free):
        g = own.group[j]
        share = 1.0 if own.needed[m, g] else min(0.3, own.counts[m, 1] / own.size.groups)
        centre[j] = share / (own.starts[g + 1] - own.starts[g])


@kernel
def _find_slopes(data: Data, memory: Memory, own: Copies) -> None:
    """Fill in the objective's slopes at the centre."""
    columns = own.columns
    copy(columns.linear, columns.slopes, own.size.free)
    if memory.best.tally.stop:
        return
    for i in range(len(own.a)):
        _gains(data, memory, own, i)
        for j in range(0, own.size.free, WIDTH):
            store(columns.slopes, j, load(columns.slopes, j) + load(columns.gain, j))


@kernel
def find_centre(data: Data, memory: Memory, own: Copies) -> float:
    """Move the centre to a good fractional point, by Frank-Wolfe steps. Return the price of a place in it."""
    m = len(own.a)
    free = own.size.free
    columns = own.columns
    level = 0.0
    centre = columns.centre
    slopes = columns.slopes
    costs = columns.costs
    vertex = columns.vertex
    _spread_centre(own)
    for vector in (own.rates.rate, own.rates.stride, own.rates.excess):
        fill(vector, 0.0, own.size.rows)
    steps = _RATE_STEPS if own.size.rows else 1
    for turn in range(_CLIMBS):
        _find_slopes(data, memory, own)
        fill(vertex, 0.0, free)
        for _ in range(steps):
            copy(slopes, costs, free)
            charge_rows(own, costs, own.rates.rate)
            size, level = best_of_linear(memory, own, m, costs)
            _adjust_rates(own, size)
            for k in range(size):
                vertex[own.x[k]] += 1 / steps
            memory.best.tally.work += own.size.rows * (0.3 * free + 2 * size)
        for j in range(0, free, WIDTH):
            store(centre, j, load(centre, j) + 3 / (turn + 5) * (load(vertex, j) - load(centre, j)))
    return 0.0 if len(own.layout.touched) else level


@kernel
def share_gains(own: Copies, level: float) -> None:
    """Turn the gains into prices: each ratio keeps a share, by its scale, of a variable's net gain."""
    m = len(own.a)
    free = own.size.free
    columns = own.columns
    whole = 1e-300
    net = columns.net
    copy(columns.linear, net, free)
    charge_rows(own, net, own.rates.rate)
    for i in range(m):
        own.stakes[i] = dot(own.scale[i], columns.centre, free)
        whole += own.stakes[i]
        for j in range(0, free, WIDTH):
            store(net, j, load(net, j) + load(own.prices, (i, j)))
    for j in range(0, free, WIDTH):
        store(net, j, (load(net, j) - level) / larger(load(columns.weight, j), 1e-300))
    for i in range(m):
        for j in range(0, free, WIDTH):
            price = load(own.prices, (i, j)) - load(net, j) * load(own.scale, (i, j))
            store(own.prices, (i, j), price - level * own.stakes[i] / whole)

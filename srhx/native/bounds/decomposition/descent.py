"""Lowering the bound by the alternating direction method of multipliers.

Each ratio mixes the points that it knows into a copy that scores well and stays near the centre. The centre
then becomes the mean of the copies, and each price moves by the copy's distance from it.
"""

import math

from srhx.base.arrays import Floats
from srhx.native.bounds.decomposition.bundles import mix, recall, remember, score_points, value_of
from srhx.native.bounds.decomposition.climbing import climb, fresh_start, open_prices
from srhx.native.bounds.decomposition.copies import Copies
from srhx.native.bounds.decomposition.starting import charge_rows
from srhx.native.chance import draw
from srhx.native.compiler.kernels import kernel
from srhx.native.compiler.lanes import WIDTH, if_less, load, spread, store, total
from srhx.native.dense import copy, dot, fill
from srhx.native.memory import Memory
from srhx.native.structure.data import Data

_ROW_PASSES = 3
"""The rates are set one row at a time, in so many passes. Later steps make up for what is left."""
_WANTED_FALL = 0.1
_MOST_STRETCH = 20.0
"""A move of the rates should take this share off the gap, but is made at most this many times longer."""


@kernel
def consider(data: Data, memory: Memory, own: Copies, i: int, size: int, prices: Floats) -> None:
    """Remember ``own.x`` if it beats the ratio's guess."""
    value = value_of(data, memory, own, i, size)
    score = value
    for k in range(size):
        score -= prices[own.x[k]]
    if score > own.guesses[i] + 1e-13 * own.spans[i]:
        own.guesses[i] = score
        remember(memory, own, i, size, value, score)


@kernel
def guess(data: Data, memory: Memory, own: Copies, i: int, prices: Floats) -> float:
    """Climb from the ratio's best point, and from another or a fresh one. Return the best score."""
    best = score_points(memory, own, i, prices)
    count = own.bundles.count[i]
    own.guesses[i] = own.bundles.scores.score[best] if count else -math.inf
    open_prices(own, i, prices)
    for turn in range(2):
        start = draw(own.chance, 2 * count) if turn else best
        is_fresh = start >= count or (turn == 1 and start == best)
        size = fresh_start(data, memory, own, i) if is_fresh else recall(own, i, start)
        consider(data, memory, own, i, climb(data, memory, own, i, size), prices)
    return own.guesses[i]


@kernel
def constant_term(memory: Memory, own: Copies, rates: Floats) -> float:
    """The fixed variables' linear term, and the rows' limits at these `rates`."""
    value = memory.reduced.size.linear
    for r in range(own.size.rows):
        value += rates[r] * own.rates.limit[r]
    return value


@kernel
def _move_centre(memory: Memory, own: Copies) -> None:
    """Put the centre where the prices will add up, with rates that keep it within the rows."""
    columns = own.columns
    free = own.size.free
    penalty = own.descent.penalty
    rates = own.rates
    target = columns.target
    give = columns.give
    copy(columns.linear, target, free)
    charge_rows(own, target, rates.rate)
    for j in range(0, free, WIDTH):
        weight = load(columns.weight, j)
        store(give, j, if_less(0.0, weight, 1.0 / (penalty * weight), 0.0))
        sums = load(target, j) + load(columns.sums, j) + penalty * load(columns.mass, j)
        store(target, j, if_less(0.0, weight, sums * load(give, j), 0.0))
    copy(rates.rate, rates.move, own.size.rows)
    for _ in range(_ROW_PASSES):
        for r in range(own.size.rows):
            row = own.rows[r]
            sums = spread(0.0)
            squares = spread(0.0)
            for j in range(0, free, WIDTH):
                sums += load(row, j) * load(target, j)
                squares += load(row, j) * load(row, j) * load(give, j)
            change = max((total(sums) - rates.limit[r]) / total(squares), -rates.rate[r])
            if 0 < abs(change) < math.inf:
                rates.rate[r] += change
                for j in range(0, free, WIDTH):
                    store(target, j, load(target, j) - change * load(row, j) * load(give, j))
    copy(target, columns.centre, free)
    memory.best.tally.work += (3 + 2.0 * own.size.rows) * (free + 30)


@kernel
def _extrapolate_rates(memory: Memory, own: Copies) -> None:
    """Carry the rates' last move further, where it was too small to take much off the gap.

    Copies that agree on a point which breaks a row, or leaves it slack, would otherwise creep towards the
    right rate. The prices follow through the target, which then stands for the centre.
    """
    columns = own.columns
    free = own.size.free
    rates = own.rates
    give = own.columns.give
    push = columns.push
    squares = spread(0.0)
    fill(push, 0.0, free)
    for r in range(own.size.rows):
        rates.move[r] = rates.rate[r] - rates.move[r]
    charge_rows(own, push, rates.move)
    for j in range(0, free, WIDTH):
        squares += load(push, j) * load(push, j) * load(give, j)
    more = _WANTED_FALL * (own.descent.estimate - memory.best.tally.cutoff) / total(squares) - 1
    if not 0 < more < math.inf:
        return
    for r in range(own.size.rows):
        rates.move[r] = max(min(more, _MOST_STRETCH) * rates.move[r], -rates.rate[r])
        rates.rate[r] += rates.move[r]
    fill(push, 0.0, free)
    charge_rows(own, push, rates.move)
    for j in range(0, free, WIDTH):
        store(columns.target, j, load(columns.target, j) + load(push, j) * load(give, j))


@kernel
def settle_prices(own: Copies, pull: float, share: float) -> None:
    """Lower the prices by `pull` times the scaled centre, add them up, and give the mean this `share`."""
    free = own.size.free
    centre = own.columns.target
    sums = own.columns.sums
    fill(sums, 0.0, free)
    for i in range(len(own.a)):
        prices = own.prices[i]
        mean = own.mean[i]
        scale = own.scale[i]
        for j in range(0, free, WIDTH):
            price = load(prices, j) - pull * load(scale, j) * load(centre, j) if pull else load(prices, j)
            store(prices, j, price)
            store(sums, j, load(sums, j) + price)
            store(mean, j, price if share == 1 else load(mean, j) + share * (price - load(mean, j)))
    for r in range(own.size.rows):
        rate = own.rates.rate[r]
        mean_rate = own.rates.mean_rate[r]
        own.rates.mean_rate[r] = rate if share == 1 else max(mean_rate + share * (rate - mean_rate), 0.0)


@kernel
def step(data: Data, memory: Memory, own: Copies, turn: int) -> None:
    """One step of the method; the first is `turn` 0."""
    size = own.size
    descent = own.descent
    value = memory.reduced.size.linear
    fill(own.columns.mass, 0.0, size.free)
    for i in range(len(own.a)):
        guess(data, memory, own, i, own.prices[i])
        value += mix(memory, own, i)
    _move_centre(memory, own)
    if size.rows:
        _extrapolate_rates(memory, own)
    settle_prices(own, descent.penalty, max(4 / (turn + 4), 0.05))
    value += dot(own.columns.linear, own.columns.centre, size.free)
    weight = max(2 / (turn + 2), 0.2)
    descent.primal = value if turn == 0 else descent.primal + weight * (value - descent.primal)
    memory.best.tally.work += len(own.a) * (600.0 + 3 * size.free)

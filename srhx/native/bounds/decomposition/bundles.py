"""The points that each ratio remembers, and the mixture of them that is its copy."""

import math

from srhx.base.arrays import Floats
from srhx.native.bounds.decomposition.copies import POINTS, Copies
from srhx.native.compiler.kernels import kernel
from srhx.native.compiler.lanes import WIDTH, highest, if_less, larger, load, spread, store
from srhx.native.dense import fill
from srhx.native.memory import Memory
from srhx.native.structure.data import Data

_MOST_EXCHANGES = 40
_SETTLED = 0.01
"""Exchanges of weight end once one gains less than this share of the best. The next step changes the prices
anyway, so an exact mixture would be wasted."""


@kernel
def value_of(data: Data, memory: Memory, own: Copies, i: int, size: int) -> float:
    """Ratio i at ``own.x``; -inf if the copy may not take that point."""
    top = memory.reduced.a0[i]
    bottom = memory.reduced.b0[i]
    for k in range(size):
        top += own.a[i, own.x[k]]
        bottom += own.b[i, own.x[k]]
    allowed = own.counts[i, 0] <= size <= own.counts[i, 1] and bottom >= data.floor[i] * (1 - 1e-9)
    return top / bottom if allowed and abs(top / bottom) < math.inf else -math.inf


@kernel
def score_points(memory: Memory, own: Copies, i: int, prices: Floats) -> int:
    """Fill in each point's score and pull, and return the best point."""
    bundles = own.bundles
    scale = own.scale[i]
    centre = own.columns.centre
    best = 0
    for k in range(bundles.count[i]):
        members = bundles.members[i * POINTS + k]
        price = 0.0
        pull = 0.0
        for t in range(bundles.sizes[i, k]):
            j = members[t]
            price += prices[j]
            pull += scale[j] * centre[j]
        bundles.scores.score[k] = bundles.values[i, k] - price
        bundles.scores.pull[k] = pull
        best = k if bundles.scores.score[k] > bundles.scores.score[best] else best
        memory.best.tally.work += 20.0 + 3 * bundles.sizes[i, k]
    return best


@kernel
def recall(own: Copies, i: int, k: int) -> int:
    """Put point k in ``own.x``, and return its number of ones."""
    for t in range(own.bundles.sizes[i, k]):
        own.x[t] = own.bundles.members[i * POINTS + k, t]
    return own.bundles.sizes[i, k]


@kernel
def _make_room(own: Copies, i: int) -> int:
    """A free place, or else that of the point with the least weight and then the lowest score."""
    bundles = own.bundles
    weights = own.bundles.weights[i]
    k = own.bundles.count[i]
    if k < POINTS:
        bundles.count[i] = k + 1
        weights[k] = 0.0 if k else 1.0
        return k
    k = 0
    scores = bundles.scores.score
    for t in range(POINTS):
        k = t if weights[t] < weights[k] or (weights[t] == weights[k] and scores[t] < scores[k]) else k
    rest = 1 - weights[k]
    weights[k] = 0.0
    for t in range(0, POINTS, WIDTH):
        store(weights, t, load(weights, t) / rest)
    return k


@kernel
def remember(memory: Memory, own: Copies, i: int, size: int, value: float, score: float) -> int:
    """Add ``own.x`` to the points, which have been scored, and return its place."""
    bundles = own.bundles
    marks = own.columns.marks
    first = i * POINTS
    k = _make_room(own, i)
    pull = 0.0
    for t in range(size):
        j = own.x[t]
        bundles.members[first + k, t] = j
        marks[j] = own.scale[i, j]
        pull += own.scale[i, j] * own.columns.centre[j]
    bundles.sizes[i, k] = size
    bundles.values[i, k] = value
    bundles.scores.score[k] = score
    bundles.scores.pull[k] = pull
    for other in range(bundles.count[i]):
        members = bundles.members[first + other]
        shared = 0.0
        for t in range(bundles.sizes[i, other]):
            shared += marks[members[t]]
        bundles.overlaps[first + k, other] = shared
        bundles.overlaps[first + other, k] = shared
    for t in range(size):
        marks[own.x[t]] = 0.0
    memory.best.tally.work += bundles.count[i] * (20.0 + 3 * size)
    return k


@kernel
def _largest(own: Copies, values: Floats, count: int) -> tuple[float, int]:
    tops = spread(-math.inf)
    places = spread(0.0)
    for k in range(0, count, WIDTH):
        number = load(own.columns.number, k)
        entries = if_less(number, float(count), load(values, k), -math.inf)
        places = if_less(tops, entries, number, places)
        tops = larger(entries, tops)
    top = highest(tops)
    return top, int(highest(if_less(tops, top, 0.0, places)))


@kernel
def _exchange_weight(memory: Memory, own: Copies, i: int, slopes: Floats) -> None:
    """Move weight between the pair of points that gains most, until the gains are small."""
    bundles = own.bundles
    first = i * POINTS
    count = own.bundles.count[i]
    largest = 0.0
    weights = bundles.weights[i]
    diagonal = bundles.scores.diagonal
    gains = bundles.scores.gains
    for _ in range(_MOST_EXCHANGES):
        memory.best.tally.work += 130.0 + 4 * count
        slope, up = _largest(own, slopes, count)
        shared = bundles.overlaps[first + up]
        least = 1e-14 * diagonal[up] + 1e-300
        for k in range(0, count, WIDTH):
            rise = slope - load(slopes, k)
            apart = larger(diagonal[up] + load(diagonal, k) - 2.0 * load(shared, k), least)
            store(gains, k, if_less(0.0, load(weights, k), rise * (rise / apart), 0.0))
        gain, down = _largest(own, gains, count)
        if not gain > max(_SETTLED * largest, 1e-20 * diagonal[up]):
            return
        largest = max(largest, gain)
        step = min(gain / (slope - slopes[down]), weights[down])
        weights[up] += step
        weights[down] -= step
        for k in range(0, count, WIDTH):
            change = load(shared, k) - load(bundles.overlaps, (first + down, k))
            store(slopes, k, load(slopes, k) - step * change)


@kernel
def mix(memory: Memory, own: Copies, i: int) -> float:
    """Choose the weights with the best score less the penalty for the copy's distance from the centre.

    Then raise the prices of what the copy takes, and add it to the mass. Return its value.
    """
    bundles = own.bundles
    first = i * POINTS
    count = own.bundles.count[i]
    penalty = own.descent.penalty
    weights = bundles.weights[i]
    slopes = bundles.scores.slopes
    for k in range(count):
        bundles.scores.diagonal[k] = bundles.overlaps[first + k, k]
        slopes[k] = bundles.scores.score[k] / penalty + bundles.scores.pull[k]
    for k in range(count):
        if weights[k] > 0:
            for t in range(0, count, WIDTH):
                store(slopes, t, load(slopes, t) - weights[k] * load(bundles.overlaps, (first + k, t)))
    _exchange_weight(memory, own, i, slopes)
    value = 0.0
    scale = own.scale[i]
    prices = own.prices[i]
    mass = own.columns.mass
    for k in range(count):
        weight = weights[k]
        members = bundles.members[first + k]
        if weight > 0:
            value += weight * bundles.values[i, k]
            for t in range(bundles.sizes[i, k]):
                j = members[t]
                prices[j] += penalty * weight * scale[j]
                mass[j] += weight * scale[j]
            memory.best.tally.work += 50.0 + 4 * bundles.sizes[i, k]
    return value


@kernel
def forget(own: Copies, i: int) -> None:
    """Empty the bundle."""
    own.bundles.count[i] = 0
    fill(own.bundles.weights[i], 0.0, POINTS)

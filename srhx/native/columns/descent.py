"""Better levels for a pool of columns. Nothing here needs to be exact: any levels give a bound.

The sum of the best scores is smoothed by choosing each column in part. The levels follow its gradient, each
at a pace set by the recent size of its own derivative, as in the method Adam.
"""

import math

from srhx.base.arrays import Floats
from srhx.native.columns.memory import Batch, Factors, Levels, entries
from srhx.native.columns.scores import (
    BULGE,
    INVERSE,
    STRIDE,
    bulge_rate,
    part_at_knot,
    score,
    tabulate,
    way_down,
)
from srhx.native.compiler.kernels import kernel
from srhx.native.compiler.lanes import WIDTH, absolute, if_less, larger, load, root, spread, store

_MOMENTUM = 0.7
_MEMORY = 0.95
"""The weights of the past in the mean gradient and in its mean square."""
_LEAST_SLOPE = 1e-3
"""A derivative counts as at least this large, so that a level which hardly matters stays where it is."""
_BISECTIONS = 20
"""They find the threshold within a millionth of the scores' range, which is ample for a gradient."""


@kernel
def _chosen_above(scores: Floats, count: int, start: float, softness: float) -> float:
    chosen = 0.0
    for j in range(count):
        chosen += min(max(scores[j] - start, 0.0), softness)
    return chosen / softness


@kernel
def _choose_in_part(own: Levels, batch: Batch) -> float:
    """Turn the results from scores into shares of being chosen, and return the sum of the scores so chosen.

    The batch's last column is the blank one, which fills the slots that the others leave.
    """
    settings = own.settings
    scores = batch.results
    count = len(scores) - 1
    blank = scores[count]
    softness = settings.softness
    start = blank - softness / 2
    wanted = _chosen_above(scores, count, start, softness)
    if not settings.needed <= wanted <= settings.slots:
        wanted = float(settings.slots if wanted > settings.slots else settings.needed)
        low = math.inf
        high = -math.inf
        for j in range(count):
            low = min(low, scores[j] - softness)
            high = max(high, scores[j])
        for _ in range(_BISECTIONS):
            start = (low + high) / 2
            if _chosen_above(scores, count, start, softness) > wanted:
                low = start
            else:
                high = start
    left = float(settings.slots)
    estimate = 0.0
    for j in range(count):
        share = min(max(scores[j] - start, 0.0) / softness, 1.0)
        estimate += share * scores[j]
        left -= share
        scores[j] = share
    scores[count] = max(left, 0.0)
    return estimate + left * blank


@kernel
def _add_gradient(factors: Factors, own: Levels, batch: Batch, j: int, i: int) -> None:
    """Add the derivatives of column j's score in the eight ratios from i on, times its share."""
    share = 1.0 / own.settings.slots
    segments = own.settings.segments
    row = own.table[i // WIDTH]
    a, b = entries(factors, batch, j, i)
    inverse = 1.0 / (load(own.bottom, i) + b)
    top = a + load(own.top, i) * share
    bottom = b + load(own.bottom, i) * share
    best = spread(-math.inf)
    best_place = spread(0.0)
    at_lower = part_at_knot(row, 0, top, bottom)
    for k in range(segments):
        at_upper = part_at_knot(row, k + 1, top, bottom)
        way = way_down(row, k, inverse)
        part = if_less(way, spread(0.0), spread(-math.inf), at_upper + way * (at_lower - at_upper))
        best_place = if_less(best, part, float(k + 1) - way, best_place)
        best = larger(part, best)
        at_lower = at_upper
    best_place = if_less(best, at_lower, spread(float(segments)), best_place)
    for k in range(segments + 1):
        visit = batch.results[j] * larger(1.0 - absolute(best_place - float(k)), spread(0.0))
        slope = share - bottom * load(row, k * STRIDE + INVERSE)
        store(own.gradient, (k, i), load(own.gradient, (k, i)) + visit * slope)
        store(own.visits, (k, i), load(own.visits, (k, i)) + visit)


@kernel
def _add_bulges(own: Levels, i: int) -> None:
    """Add the derivatives of the bulges in the eight ratios from i on. Each knot has the larger beside it."""
    segments = own.settings.segments
    row = own.table[i // WIDTH]
    zero = spread(0.0)
    below = zero
    for k in range(segments):
        bulge = load(row, k * STRIDE + BULGE)
        above = load(row, (k + 1) * STRIDE + BULGE) if k + 1 < segments else zero
        visits = if_less(below, bulge, load(own.visits, (k, i)), zero)
        visits += if_less(above, bulge, load(own.visits, (k + 1, i)), zero)
        pull = visits * bulge_rate(own, k, i)
        store(own.gradient, (k, i), load(own.gradient, (k, i)) + pull)
        store(own.gradient, (k + 1, i), load(own.gradient, (k + 1, i)) - pull)
        below = bulge


@kernel
def _move_levels(own: Levels, i: int) -> None:
    """Take a step in the eight ratios from i on, and clear their gradient."""
    settings = own.settings
    segments = settings.segments
    # The first steps have a shorter past, of which each step gets an equal share.
    past = 1.0 - 1.0 / (settings.taken + 1)
    memory = min(_MEMORY, past)
    momentum = _MOMENTUM if settings.taken else 0.0
    length = settings.rate * load(own.scale, i)
    for k in range(segments + 1):
        gradient = load(own.gradient, (k, i))
        mean = momentum * load(own.mean_gradient, (k, i)) + (1 - _MOMENTUM) * gradient
        square = memory * load(own.mean_square, (k, i)) + (1 - memory) * (gradient * gradient)
        store(own.levels, (k, i), load(own.levels, (k, i)) - length * mean / (root(square) + _LEAST_SLOPE))
        store(own.mean_gradient, (k, i), mean)
        store(own.mean_square, (k, i), square)
        store(own.gradient, (k, i), spread(0.0))
        store(own.visits, (k, i), spread(0.0))


@kernel
def descend(factors: Factors, own: Levels, batch: Batch) -> float:
    """Take the steps, unless the estimate of the bound falls to the target first. Return the last estimate.

    The results are then the shares in which the columns were last chosen.
    """
    settings = own.settings
    estimate = math.inf
    for _ in range(settings.steps):
        score(factors, own, batch)
        estimate = _choose_in_part(own, batch)
        if not settings.target < estimate < math.inf:
            break
        for i in range(0, len(own.top), WIDTH):
            for j in range(len(batch.results)):
                if batch.results[j] > 0:
                    _add_gradient(factors, own, batch, j, i)
            _add_bulges(own, i)
            _move_levels(own, i)
        settings.taken += 1
        tabulate(factors, own)
    return estimate

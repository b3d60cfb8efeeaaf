"""Sharing out the slack of the variables that no copy takes.

A step of the descent raises the prices of a few variables in each ratio. Among thousands of similar columns,
the ratio then just takes the next. So estimate what each variable would lose each ratio, and move price from
the ratios that can spare it to the others.
"""

import math

from srhx.native.bounds.decomposition.bundles import recall, score_points
from srhx.native.bounds.decomposition.copies import Copies
from srhx.native.compiler.kernels import kernel
from srhx.native.compiler.lanes import WIDTH, if_less, larger, load, smaller, store
from srhx.native.dense import fill
from srhx.native.memory import Memory
from srhx.native.structure.data import Data

_DAMPING = 0.5
_MOST_MOVED = 0.2
"""The estimates are too high where a far point would do better. So only this share of a slack is moved, and
no slack counts for more than this share of its scale."""


@kernel
def _try_each_with(data: Data, own: Copies, i: int, top: float, bottom: float, price: float) -> None:
    """Raise each variable's best score to what it has when it is added to a point with these sums."""
    values = own.columns.best_with
    for j in range(0, own.size.free, WIDTH):
        ratio = (top + load(own.a, (i, j))) / larger(bottom + load(own.b, (i, j)), data.floor[i])
        store(values, j, larger(ratio - price - load(own.mean, (i, j)), load(values, j)))


@kernel
def _best_with_each(data: Data, memory: Memory, own: Copies, i: int) -> float:
    """Fill in the best score that one swap gives each variable. Return the best of the points."""
    a = own.a[i]
    b = own.b[i]
    prices = own.mean[i]
    values = own.columns.best_with
    bundles = own.bundles
    best = bundles.scores.score[score_points(memory, own, i, prices)]
    fill(values, -math.inf, own.size.free)
    for k in range(bundles.count[i]):
        if bundles.weights[i, k] > 0:
            size = recall(own, i, k)
            top = memory.reduced.a0[i]
            bottom = memory.reduced.b0[i]
            price = 0.0
            for j in own.x[:size]:
                top += a[j]
                bottom += b[j]
                price += prices[j]
                values[j] = math.inf
            for j in own.x[:size]:
                _try_each_with(data, own, i, top - a[j], bottom - b[j], price - prices[j])
            if size < own.counts[i, 1]:
                _try_each_with(data, own, i, top, bottom, price)
            memory.best.tally.work += 1.5 * size * own.size.free
    return best


@kernel
def level_prices(data: Data, memory: Memory, own: Copies) -> None:
    """Move part of each variable's slack between the ratios, in the prices and in their mean."""
    free = own.size.free
    columns = own.columns
    m = len(own.a)
    fill(columns.slack, 0.0, free)
    for i in range(m):
        best = _best_with_each(data, memory, own, i)
        for j in range(0, free, WIDTH):
            slack = larger(best - load(columns.best_with, j), 0.0)
            slack = _DAMPING * smaller(slack, _MOST_MOVED * load(own.scale, (i, j)))
            store(own.prices, (i, j), load(own.prices, (i, j)) - slack)
            store(own.mean, (i, j), load(own.mean, (i, j)) - slack)
            store(columns.slack, j, load(columns.slack, j) + slack)
    for j in range(0, free, WIDTH):
        weight = load(columns.weight, j)
        store(columns.slack, j, if_less(0.0, weight, load(columns.slack, j) / weight, 0.0))
    for i in range(m):
        for j in range(0, free, WIDTH):
            share = load(columns.slack, j) * load(own.scale, (i, j))
            store(own.prices, (i, j), load(own.prices, (i, j)) + share)
            store(own.mean, (i, j), load(own.mean, (i, j)) + share)

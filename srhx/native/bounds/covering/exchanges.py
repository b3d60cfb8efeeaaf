"""A good point of the node: the sites that the descent chose most often, improved by exchanges."""

import math

from srhx.native.bounds.covering.arrays import Covering
from srhx.native.compiler.kernels import kernel
from srhx.native.compiler.lanes import WIDTH, load, spread, total
from srhx.native.incumbent import adopt, evaluate
from srhx.native.memory import Memory
from srhx.native.selection import round_point
from srhx.native.structure.data import Data

_LEAST_GAIN = 1e-12
"""An exchange must gain this share of the open weight, so that rounding cannot lead round in a circle."""
_MOST_PASSES = 20


@kernel
def _list_sites(own: Covering, free: int) -> None:
    """Turn the sites' lists of customers into the customers' lists of sites."""
    count = own.figures.open_count
    starts = own.sites.starts
    for i in range(count + 1):
        starts[i] = 0
    for entry in range(own.customers.starts[free]):
        starts[own.customers.items[entry]] += 1
    for i in range(count):
        starts[i + 1] += starts[i]
    # Each start now stands at the end of its list, and moves back as the list fills.
    for j in range(free):
        for entry in range(own.customers.starts[j], own.customers.starts[j + 1]):
            i = own.customers.items[entry]
            starts[i] -= 1
            own.sites.items[starts[i]] = j


@kernel
def _set_site(memory: Memory, own: Covering, j: int, change: int) -> None:
    """Open site j if `change` is 1 and close it if -1, and keep the gains up to date."""
    memory.point.x[j] += change
    touched = 0
    for entry in range(own.customers.starts[j], own.customers.starts[j + 1]):
        i = own.customers.items[entry]
        was_covered = own.cover_counts[i] > 0
        own.cover_counts[i] += change
        if was_covered != (own.cover_counts[i] > 0):
            for other in range(own.sites.starts[i], own.sites.starts[i + 1]):
                own.gains[own.sites.items[other]] -= change * own.weights[i]
            touched += own.sites.starts[i + 1] - own.sites.starts[i]
    memory.best.tally.work += 20.0 + 3 * touched


@kernel
def _best_closed(memory: Memory, own: Covering) -> int:
    """The closed site that gains most."""
    best = 0
    best_gain = -math.inf
    for j in range(memory.reduced.size.free):
        if own.gains[j] > best_gain and memory.point.x[j] == 0:
            best = j
            best_gain = own.gains[j]
    memory.best.tally.work += 2.0 * memory.reduced.size.free
    return best


@kernel
def _start(memory: Memory, own: Covering) -> None:
    """Open as many sites as the mean has, those first that it has most of."""
    view = memory.reduced
    size = view.size
    x = memory.point.x
    sums = spread(0.0)
    for j in range(0, size.free, WIDTH):
        sums += load(own.mean, j)
    count = min(max(int(total(sums) + 0.5), size.lo), size.hi)
    round_point(own.mean, size.free, count, x, memory.point.scratch)
    for i in range(own.figures.open_count):
        own.cover_counts[i] = 0
    for j in range(size.free):
        own.gains[j] = view.linear[j]
        for entry in range(own.customers.starts[j], own.customers.starts[j + 1]):
            own.gains[j] += own.weights[own.customers.items[entry]]
    for j in range(size.free):
        if x[j]:
            x[j] = 0.0
            _set_site(memory, own, j, 1)


@kernel
def _value_of_cover(memory: Memory, own: Covering) -> float:
    view = memory.reduced
    value = own.figures.base + own.figures.won + view.size.linear
    for i in range(own.figures.open_count):
        value += own.weights[i] * (own.cover_counts[i] > 0)
    for j in range(view.size.free):
        value += view.linear[j] * memory.point.x[j]
    return value


@kernel
def exchange_sites(data: Data, memory: Memory, own: Covering) -> None:
    """Find a point that no exchange of two sites improves, and adopt it if it beats the incumbent.

    The rows play no part in the exchanges, so a point that breaks one is lost.
    """
    view = memory.reduced
    tally = memory.best.tally
    before = tally.work
    _list_sites(own, view.size.free)
    _start(memory, own)
    tally.work += 8.0 * own.customers.starts[view.size.free]
    least_gain = _LEAST_GAIN * own.figures.open_weight
    for _ in range(_MOST_PASSES):
        improved = False
        for j in range(view.size.free):
            if memory.point.x[j]:
                _set_site(memory, own, j, -1)
                other = _best_closed(memory, own)
                improved |= own.gains[other] > own.gains[j] + least_gain
                _set_site(memory, own, other, 1)
        if not improved or tally.stop:
            break
    if _value_of_cover(memory, own) > tally.cutoff:
        value, violation = evaluate(view, memory.point, len(data.a0))
        tally.work += 1.0 * len(data.a0) * view.size.free
        if violation == 0 and value > tally.value:
            adopt(memory.best, memory.node, view, memory.point, value)
    own.figures.exchanging += tally.work - before

"""What a node hands to its children: the centre, the prices and the points, in single precision."""

import numpy as np

from srhx.native.bounds.decomposition.bundles import forget, remember, value_of
from srhx.native.bounds.decomposition.copies import POINTS, Copies
from srhx.native.compiler.kernels import kernel
from srhx.native.compiler.lanes import WIDTH
from srhx.native.dense import fill
from srhx.native.memory import Memory, Warm
from srhx.native.structure.data import Data

_FREE, _UNIT, PAUSES, ESTIMATE, _HEAD = range(5)
"""The first values. Then come the free variables, the centre, and each ratio's prices and points."""


@kernel
def keep(memory: Memory, own: Copies, warm: Warm) -> None:
    """Leave the mean prices, and the points, in the node."""
    packed = warm.values[_HEAD:].view(np.float32)
    bundles = own.bundles
    free = own.size.free
    unit = 0.0
    for i in range(len(own.a)):
        unit = max(unit, own.spans[i])
    warm.values[_FREE] = free
    warm.values[_UNIT] = unit
    warm.values[PAUSES] = own.descent.pauses
    warm.values[ESTIMATE] = own.descent.estimate
    at = 2 * free
    for j in range(free):
        packed[j] = own.index[j]
        packed[free + j] = min(max(own.columns.centre[j], 0.0), 1.0)
    for i in range(len(own.a)):
        for j in range(free):
            packed[at + j] = min(max(own.mean[i, j] * (1 / unit), -1e30), 1e30)
        packed[at + free] = bundles.count[i]
        at = at + free + 1
        for k in range(bundles.count[i]):
            packed[at] = bundles.weights[i, k]
            packed[at + 1] = bundles.sizes[i, k]
            for t in range(bundles.sizes[i, k]):
                packed[at + 2 + t] = bundles.members[i * POINTS + k, t]
            at += 2 + bundles.sizes[i, k]
    packed[at] = 0.0
    warm.size.used = _HEAD + (at + 1) // 2
    for r in range(own.size.rows):
        if own.row_index[r] >= 0:
            memory.node.prices[own.row_index[r]] = own.rates.mean_rate[r]
    memory.best.tally.work += 4.0 * at


@kernel
def take_centre(own: Copies, warm: Warm) -> None:
    """Take the parent's centre, and list in ``own.from_parent`` what its variables are here: -1 if fixed."""
    packed = warm.values[_HEAD:].view(np.float32)
    before = int(warm.values[_FREE])
    j = 0
    fill(own.columns.centre, 0.0, own.size.free + WIDTH)
    for k in range(before):
        own.from_parent[k] = -1
        if j < own.size.free and packed[k] == own.index[j]:
            own.from_parent[k] = j
            own.columns.centre[j] = packed[before + k]
            j += 1


@kernel
def _fill_required(own: Copies, i: int, size: int) -> int:
    """Give each empty group of ``own.x`` that needs a one the variable that the centre has most of."""
    x = own.x
    centre = own.columns.centre
    taken = own.occupied
    taken[: own.size.groups] = 0
    for k in range(size):
        taken[own.group[x[k]]] = 1
    for g in range(own.size.groups):
        if own.needed[i, g] and not taken[g]:
            x[size] = own.starts[g]
            for j in range(own.starts[g], own.starts[g + 1]):
                x[size] = j if centre[j] > centre[x[size]] else x[size]
            size += 1
    return size


@kernel
def _drop_surplus(memory: Memory, own: Copies, i: int, size: int) -> int:
    """Drop the least useful ones of ``own.x`` while it has too many. Return its new number of ones."""
    x = own.x
    a = own.a[i]
    b = own.b[i]
    while size > own.counts[i, 1]:
        top = memory.reduced.a0[i]
        bottom = memory.reduced.b0[i]
        drop = -1
        best = 0.0
        for k in range(size):
            top += a[x[k]]
            bottom += b[x[k]]
        for k in range(size):
            value = (top - a[x[k]]) / (bottom - b[x[k]]) + own.prices[i, x[k]]
            if not own.needed[i, own.group[x[k]]] and (drop < 0 or value > best):
                drop = k
                best = value
        if drop < 0:
            break
        size -= 1
        x[drop] = x[size]
    return size


@kernel
def take_prices(data: Data, memory: Memory, own: Copies, warm: Warm) -> None:
    """Take the parent's prices and points, after `take_centre`."""
    packed = warm.values[_HEAD:].view(np.float32)
    before = int(warm.values[_FREE])
    places = own.from_parent
    at = 2 * before
    unit = warm.values[_UNIT]
    for i in range(len(own.a)):
        for k in range(before):
            if places[k] >= 0:
                own.prices[i, places[k]] = packed[at + k] * unit
        forget(own, i)
        count = int(packed[at + before])
        at = at + before + 1
        whole = 0.0
        weights = own.bundles.weights[i]
        for _ in range(count):
            weight = packed[at] + 0.0
            length = int(packed[at + 1])
            size = 0
            for t in range(at + 2, at + 2 + length):
                own.x[size] = places[int(packed[t])]
                size += own.x[size] >= 0
            at = at + 2 + length
            if own.size.required:
                size = _fill_required(own, i, size)
            size = _drop_surplus(memory, own, i, size)
            value = value_of(data, memory, own, i, size)
            if value > -np.inf:
                weights[remember(memory, own, i, size, value, 0.0)] = weight
                whole += weight
        for k in range(own.bundles.count[i]):
            weights[k] = weights[k] / whole if whole > 0 else 1 / own.bundles.count[i]
    memory.best.tally.work += 6.0 * at

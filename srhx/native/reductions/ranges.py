"""The interval of each denominator at a node."""

import math

from srhx.native.compiler.kernels import EPSILON, kernel
from srhx.native.memory import Memory


@kernel
def denominator_range(memory: Memory, i: int, mass: float) -> tuple[float, float]:
    """The range of denominator i at the node, divided by ``mass + sum(x)`` unless `mass` is 0."""
    view = memory.reduced
    rising = memory.rising_b
    size = view.size
    place = view.place
    row = view.b[i]
    count = 0
    for j in memory.by_b[i]:
        rising[count] = row[place[j]]
        count += place[j] >= 0
    low = view.b0[i]
    high = low
    low_size = view.b0_size[i]
    high_size = low_size
    least = math.inf
    most = -math.inf
    unit = EPSILON * (size.hi + size.ones + 2)
    for count in range(size.hi + 1):
        if count >= size.lo:
            scale = 1 / (mass + count) if mass else 1.0
            least = min(least, (low - unit * low_size) * scale)
            most = max(most, (high + unit * high_size) * scale)
        if count < size.hi:
            small = rising[count]
            large = rising[size.free - 1 - count]
            low += small
            low_size += abs(small)
            high += large
            high_size += abs(large)
    return least, most


@kernel
def narrow_denominators(memory: Memory) -> bool:
    """Narrow the node's intervals to what its cardinality range allows; False if one becomes empty."""
    node = memory.node
    for i in range(len(node.d_lower)):
        least, most = denominator_range(memory, i, 0.0)
        node.d_lower[i] = max(node.d_lower[i], least)
        node.d_upper[i] = min(node.d_upper[i], most)
        if node.d_lower[i] > node.d_upper[i]:
            return False
    return True

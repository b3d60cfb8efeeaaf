"""What a node's fixed variables imply, and the smaller problem that they leave."""

import numpy as np
from numpy.typing import NDArray

from srhx.base.arrays import Floats
from srhx.native.compiler.kernels import EPSILON, kernel
from srhx.native.compiler.lanes import WIDTH, if_less, load, spread, total
from srhx.native.dense import fill
from srhx.native.memory import FREE, Node, View
from srhx.native.structure.data import Data


@kernel
def fix(node: Node, view: View, j: int, value: int) -> None:
    """Fix the view's variable j. The view stays as it is until the next `gather`."""
    node.state[view.index[j]] = value
    view.size.changes += 1


@kernel
def _follow_dominance(data: Data, state: NDArray[np.int8]) -> bool:
    for j in data.ranked[::-1]:
        if state[j] == 1:
            if state[data.better[j]] == 0:
                return False
            state[data.better[j]] = 1
    for j in data.ranked:
        if state[data.better[j]] == 0:
            state[j] = 0
    return True


@kernel
def _list_free(node: Node, view: View) -> bool:
    """List the free variables and the ones; False if the cardinality range cannot be met."""
    free = 0
    chosen = 0
    for j, value in enumerate(node.state):
        # Writing first and counting after avoids a branch that could not be predicted.
        view.index[free] = j
        view.place[j] = free if value == FREE else -1
        view.ones[chosen] = j
        free += value == FREE
        chosen += value == 1
    head = node.head
    head.least = max(head.least, chosen)
    head.most = min(head.most, chosen + free)
    view.size.free = free
    view.size.ones = chosen
    view.size.lo = head.least - chosen
    view.size.hi = head.most - chosen
    return head.least <= head.most


@kernel
def _restrict(source: Floats, view: View, target: Floats) -> tuple[float, float]:
    """Copy and pad the free entries of `source`. Return the fixed ones' sum, and that of their sizes."""
    index = view.index
    free = view.size.free
    fixed = 0.0
    magnitude = 0.0
    if free:
        fill(target[(free - 1) // WIDTH * WIDTH :], 0.0, WIDTH)
    for j in range(free):
        target[j] = source[index[j]]
    for k in range(view.size.ones):
        entry = source[view.ones[k]]
        fixed += entry
        magnitude += abs(entry)
    return fixed, magnitude


@kernel
def _follow_rows(data: Data, node: Node, view: View) -> bool:
    """Keep the rows that can bind, and fix what they force; False if one cannot hold."""
    size = view.size
    size.rows = 0
    for r in range(len(data.limit)):
        row = view.rows[size.rows]
        limit = data.limit[r] - _restrict(data.rows[r], view, row)[0]
        falls = spread(0.0)
        rises = spread(0.0)
        for j in range(0, size.free, WIDTH):
            entries = load(row, j)
            falls += if_less(entries, 0.0, entries, 0.0)
            rises += if_less(0.0, entries, entries, 0.0)
        if total(rises) <= limit:
            continue
        slack = limit - total(falls) * (1 + EPSILON * size.free)
        if slack < 0:
            return False
        if slack < 1:  # Rows are scaled to entries below 1.
            for j in range(size.free):
                if abs(row[j]) > slack:
                    if node.state[view.index[j]] == (row[j] > 0):
                        return False
                    fix(node, view, j, int(row[j] < 0))
        view.row_index[size.rows] = r
        view.limit[size.rows] = limit
        view.lowest[size.rows] = total(falls)
        size.rows += 1
    return True


@kernel
def gather(data: Data, node: Node, view: View) -> bool:
    """Fix all that dominance, cardinality and rows force, then fill the view; False if the node is empty."""
    size = view.size
    size.changes = 1
    size.width = 1.0
    while size.changes:
        size.changes = 0
        if not (_follow_dominance(data, node.state) and _list_free(node, view)):
            return False
        if size.free and (size.hi == 0 or size.lo == size.free):
            for j in range(size.free):
                fix(node, view, j, int(size.hi > 0))
        elif not _follow_rows(data, node, view):
            return False
    size.linear, size.linear_size = _restrict(data.linear, view, view.linear)
    for i in range(len(data.a0)):
        fixed, magnitude = _restrict(data.a[i], view, view.a[i])
        view.a0[i] = data.a0[i] + fixed
        view.a0_size[i] = abs(data.a0[i]) + magnitude
        fixed, magnitude = _restrict(data.b[i], view, view.b[i])
        view.b0[i] = data.b0[i] + fixed
        view.b0_size[i] = abs(data.b0[i]) + magnitude
    return True

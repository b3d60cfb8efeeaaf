"""Fixing a variable whose flip improves the objective everywhere in a node.

Adding j changes a ratio r with denominator D by ``(a_j - r b_j) / (D + b_j)``, and dropping it takes away
``(a_j - r b_j) / (D - b_j)``. Ties go to the point with fewer ones, which dominance never contradicts.
"""

from srhx.native.bounds.envelope.polygons import Envelope
from srhx.native.compiler.kernels import EPSILON, kernel
from srhx.native.compiler.lanes import WIDTH, if_less, load, spread, store
from srhx.native.memory import Node, View
from srhx.native.reductions.propagation import fix
from srhx.native.structure.data import Data


@kernel
def _price_changes(data: Data, node: Node, view: View, own: Envelope) -> None:
    """Fill in each variable's least gain if added, and its most loss if dropped."""
    m = len(data.a0)
    unit = EPSILON * (m + 4)
    for j in range(0, view.size.free, WIDTH):
        gain = load(view.linear, j)
        loss = gain
        for i in range(m):
            a = load(view.a, (i, j))
            b = load(view.b, (i, j))
            lower = node.d_lower[i]
            upper = node.d_upper[i]
            floor = own.ratios.least_d[i]
            least = a - b * if_less(b, 0.0, own.ratios.lower[i], own.ratios.upper[i])
            most = a - b * if_less(b, 0.0, own.ratios.upper[i], own.ratios.lower[i])
            after = if_less(least, 0.0, lower, upper) + b
            before = if_less(most, 0.0, upper, lower) - b
            least *= if_less(least, 0.0, 1 + unit, 1 - unit)
            most *= if_less(most, 0.0, 1 - unit, 1 + unit)
            gain += least / if_less(after, floor, floor, after)
            loss += most / if_less(before, floor, floor, before)
        for r in range(view.size.rows):
            entries = load(view.rows, (r, j))
            gain = if_less(0.0, entries, spread(-1.0), gain)
            loss = if_less(entries, 0.0, spread(1.0), loss)
        store(own.columns.least_gain, j, gain)
        store(own.columns.most_loss, j, loss)


@kernel
def fix_by_signs(data: Data, node: Node, view: View, own: Envelope) -> None:
    """Fix the variables whose better value is the same at every point, and never breaks a constraint."""
    size = view.size
    may_add = size.ones + min(size.hi, size.free - 1) < data.most
    may_drop = size.ones + max(size.lo, 1) > data.least
    if may_add or may_drop:
        _price_changes(data, node, view, own)
        for j in range(size.free):
            if may_add and own.columns.least_gain[j] > 0:
                fix(node, view, j, 1)
            elif may_drop and own.columns.most_loss[j] <= 0:
                fix(node, view, j, 0)

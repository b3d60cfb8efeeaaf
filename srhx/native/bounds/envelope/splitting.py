"""Where the envelope bound splits a node: the cardinality range, a denominator's interval, or a variable."""

import math

from srhx.native.bounds.envelope.polygons import Envelope
from srhx.native.bounds.lagrange import split_by_weight
from srhx.native.compiler.kernels import kernel
from srhx.native.compiler.lanes import WIDTH, absolute, load, store
from srhx.native.dense import fill, multiply
from srhx.native.memory import CUTS, Memory, Warm
from srhx.native.splits import split_count, split_denominator, split_variable
from srhx.native.structure.data import Data

_NARROWEST = 1.5
"""An interval is split only while it is wider than this many typical coefficients."""
_LEAST_SHARE = 0.12
"""A denominator is split only if it accounts for this share of the polygons' looseness."""
_LEAST_EFFECT = 0.5
"""And only if that looseness is this share of the node's gap: the rest is due to fractional variables."""
_COUNT_EFFECT = 0.6
"""Halving the range of sum(x) narrows every interval, but only this much as well as splitting it would."""


@kernel
def _looseness(memory: Memory, own: Envelope, warm: Warm, i: int) -> tuple[float, float]:
    """How much polygon i could overstate its ratio, and how much it does at the mean of the maximisers."""
    node = memory.node
    m = len(memory.node.d_lower)
    lower = node.d_lower[i]
    upper = node.d_upper[i]
    bottom = min(max(own.ratios.mean_bottom[i], lower), upper)
    own.ratios.mean_bottom[i] = bottom
    ratio = min(max(own.ratios.mean_top[i] / bottom, own.ratios.lower[i]), own.ratios.upper[i])
    plane = own.dual.kept_heights[i] + (warm.values[i] * ratio + warm.values[m + i]) * bottom
    return (upper - lower) / upper * (own.ratios.upper[i] - own.ratios.lower[i]), max(plane - ratio, 0.0)


@kernel
def _split_interval(memory: Memory, own: Envelope, warm: Warm, gap: float) -> bool:
    """Propose the cardinality range or the denominator that makes the polygons loosest, if one stands out."""
    node = memory.node
    view = memory.reduced
    m = len(memory.node.d_lower)
    multiply(view.a, own.dual.columns.average, view.a0, own.ratios.mean_top, m, view.size.free)
    multiply(view.b, own.dual.columns.average, view.b0, own.ratios.mean_bottom, m, view.size.free)
    loosest = 0.0
    by_count = 0.0
    everything = 0.0
    removable = 0.0
    choice = 0
    for i in range(m):
        possible, actual = _looseness(memory, own, warm, i)
        score = math.sqrt(possible * (actual + 0.05 * possible))
        own.ratios.looseness[i] = possible
        everything += score
        removable += actual
        width = node.d_upper[i] - node.d_lower[i]
        typical = (own.ratios.b_size[i] - view.b0_size[i]) / view.size.free
        if width > max(_NARROWEST * typical, 1e-3 * node.d_lower[i]):
            by_count += score * min((node.head.most - node.head.least) * typical / width, 1.0)
            if score > loosest:
                loosest = score
                choice = i
    stands_out = loosest > _LEAST_SHARE * everything and removable > _LEAST_EFFECT * gap
    if _COUNT_EFFECT * by_count > loosest:
        split_count(node)
    elif stands_out and node.head.cuts < view.size.free // 2:
        middle = math.sqrt(node.d_lower[choice]) * math.sqrt(node.d_upper[choice])
        split_denominator(node, choice, middle + 0.15 * (own.ratios.mean_bottom[choice] - middle))
    else:
        return False
    return True


@kernel
def _weigh_variables(memory: Memory, own: Envelope) -> None:
    """Fill in how much each variable moves the denominators of loose polygons."""
    view = memory.reduced
    fill(own.columns.weight, 0.0, view.size.free)
    for i in range(len(memory.node.d_lower)):
        possible = own.ratios.looseness[i]
        bottom = own.ratios.mean_bottom[i]
        for j in range(0, view.size.free, WIDTH):
            b = absolute(load(view.b, (i, j)))
            store(own.columns.weight, j, load(own.columns.weight, j) + possible * b / (b + bottom))


@kernel
def split(data: Data, memory: Memory, own: Envelope, warm: Warm) -> None:
    """Split an interval if the tree may and one stands out, or else a variable."""
    gap = own.dual.found.bound - memory.best.tally.cutoff
    if not (_split_interval(memory, own, warm, gap) and memory.flags & CUTS):
        split_variable(memory.node, memory.reduced.index[0], 0.5)
        _weigh_variables(memory, own)
        split_by_weight(memory, own.dual, own.columns.weight)

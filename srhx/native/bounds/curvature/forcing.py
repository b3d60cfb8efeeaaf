"""Fixing variables by the curvature bound.

Holding entry j of a concave quadratic function at a distance e from its peak lowers the maximum by e² divided
by entry (j, j) of the inverse matrix.
"""

import math

from srhx.base.arrays import Floats
from srhx.native.bounds.curvature.quadratic import Quadratic
from srhx.native.compiler.kernels import kernel
from srhx.native.compiler.lanes import WIDTH, Lanes, if_less, load, spread, store
from srhx.native.dense import invert_factor
from srhx.native.incumbent import hopeless
from srhx.native.memory import Memory
from srhx.native.reductions.propagation import fix

_TRUSTED = 0.999
"""The share of the fall that counts; the rest covers rounding in the inverse."""


@kernel
def _find_peak(own: Quadratic, free: int) -> None:
    """Fill in the peak's three parts and the inverse matrix's diagonal, and clear the forced bounds."""
    solved = own.solved
    for j in range(0, free, WIDTH):
        plain = spread(0.0)
        drift = spread(0.0)
        inverse = spread(0.0)
        squares = spread(0.0)
        for i in range(j, free):
            entries = load(own.inverse, (i, j))
            plain += solved.plain[i] * entries
            drift += solved.drift[i] * entries
            inverse += solved.inverse[i] * entries
            squares += entries * entries
        store(own.peak.plain, j, plain)
        store(own.peak.drift, j, drift)
        store(own.peak.inverse, j, inverse)
        store(own.columns.spread, j, squares)
        store(own.columns.at_zero, j, spread(-math.inf))
        store(own.columns.at_one, j, spread(-math.inf))


@kernel
def _raise_held(held: Floats, j: int, bound: float, fall: Lanes) -> None:
    """Raise eight bounds with a variable held to `bound` less their `fall`."""
    old = load(held, j)
    forced = bound - _TRUSTED * if_less(fall, math.inf, fall, 0.0)
    store(held, j, if_less(forced, old, old, forced))


@kernel
def _force_each(own: Quadratic, free: int, t: float, bound: float) -> None:
    """Raise each variable's bounds at 0 and at 1 to those for the count of ones that `t` stands for."""
    columns = own.columns
    for j in range(0, free, WIDTH):
        z = load(columns.centre, j) + load(own.peak.plain, j) + (t - 1) * load(own.peak.drift, j)
        z += (1 / t) * load(own.peak.inverse, j)
        _raise_held(columns.at_zero, j, bound, z * z / load(columns.spread, j))
        _raise_held(columns.at_one, j, bound, (t - z) * (t - z) / load(columns.spread, j))


@kernel
def fix_by_curvature(memory: Memory, own: Quadratic) -> None:
    """Fix each variable whose other value is hopeless at every count, given the counts' t and bounds."""
    node = memory.node
    view = memory.reduced
    tally = memory.best.tally
    free = view.size.free
    columns = own.columns
    tally.work += free * free * (free / 40 + 3)
    if not invert_factor(own.factor, own.inverse, free, tally):
        return
    _find_peak(own, free)
    for count in range(node.head.least - view.size.ones, node.head.most - view.size.ones + 1):
        _force_each(own, free, own.counts.scale[count], own.counts.bound[count])
    for j in range(free):
        if hopeless(tally, columns.at_zero[j]):
            fix(node, view, j, 1)
        elif hopeless(tally, columns.at_one[j]):
            fix(node, view, j, 0)

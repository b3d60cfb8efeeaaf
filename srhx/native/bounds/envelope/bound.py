"""The envelope bound: each ratio is maximised alone over the polygon that holds its (N, D).

For any multipliers, ``N/D <= h + alpha N + beta D`` on the polygon, where h is the largest value of
``N/D - alpha N - beta D`` there. Summed over the ratios, that is a linear function of x above the objective.
The multipliers are held as those of ``N - pivot D`` and of D, which are nearly independent.
"""

import math

from srhx.native.bounds.base import Bound
from srhx.native.bounds.envelope.polygons import (
    Envelope,
    build_polygons,
    new_envelope,
    peak_of,
)
from srhx.native.bounds.envelope.shrinking import shrink_intervals
from srhx.native.bounds.envelope.signs import fix_by_signs
from srhx.native.bounds.envelope.splitting import split
from srhx.native.bounds.lagrange import lagrangian_bound
from srhx.native.compiler.kernels import kernel
from srhx.native.dense import add_rows
from srhx.native.incumbent import evaluate
from srhx.native.memory import SIGNS, Memory, Warm
from srhx.native.structure.data import Data

_MANY_FIXED = 0.1
"""If signs fix this share of the variables, the polygons shrink enough to be worth building again."""


@kernel
def _start(data: Data, memory: Memory, own: Envelope, warm: Warm) -> float:
    """Take the node's multipliers, or a tangent plane if it has none, and scale them by their ranges."""
    node = memory.node
    m = len(data.a0)
    current = own.dual.multipliers.current
    scales = own.dual.multipliers.scales
    mean = 0.0
    for i in range(m):
        mean += (own.ratios.upper[i] - own.ratios.lower[i]) / m
    for i in range(m):
        lower = node.d_lower[i]
        upper = node.d_upper[i]
        pivot = own.ratios.pivot[i]
        alpha = warm.values[i]
        beta = warm.values[m + i]
        current[i] = alpha
        current[m + i] = beta + alpha * pivot
        # A tangent plane has alpha = 1/D. One a million times steeper comes from a descent gone astray.
        if not (warm.size.used and abs(alpha) * lower < 1e6):
            current[i] = 2 / (lower + upper)
            current[m + i] = 0.0
        span = own.ratios.upper[i] - own.ratios.lower[i]
        weight = math.sqrt(span / mean) if span > 0 else 0.0
        scales[i] = weight / (span * (lower + upper) / 2) if span > 0 else 0.0
        scales[m + i] = weight / (upper - lower + 1e-3 * upper)
    return 1.0


@kernel
def _price(data: Data, memory: Memory, own: Envelope) -> tuple[float, float]:
    view = memory.reduced
    dual = own.dual
    ratios = own.ratios
    m = len(data.a0)
    current = dual.multipliers.current
    constant = 0.0
    magnitude = 0.0
    for i in range(m):
        alpha = current[i]
        beta = current[m + i] - current[i] * ratios.pivot[i]
        height, ratios.peak_ratio[i], ratios.peak_denominator[i] = peak_of(own, i, alpha, beta)
        ratios.beta[i] = beta
        dual.heights[i] = height
        constant += height + ratios.allowance[i] + alpha * view.a0[i] + beta * view.b0[i]
        magnitude += abs(alpha) * ratios.a_size[i] + abs(beta) * ratios.b_size[i] + abs(height)
    add_rows(dual.columns.trial, current, view.a, m, view.size.free)
    add_rows(dual.columns.trial, ratios.beta, view.b, m, view.size.free)
    return constant, magnitude


@kernel
def _assess(data: Data, memory: Memory, own: Envelope) -> tuple[float, float]:
    memory.best.tally.work += len(data.a0) * (77 + 1.2 * memory.reduced.size.free)
    return evaluate(memory.reduced, memory.point, len(data.a0))


@kernel
def _slope(data: Data, memory: Memory, own: Envelope) -> None:
    point = memory.point
    gradient = own.dual.multipliers.gradient
    m = len(data.a0)
    for i in range(m):
        pivot = own.ratios.pivot[i]
        ratio = own.ratios.peak_ratio[i]
        denominator = own.ratios.peak_denominator[i]
        gradient[i] = point.top[i] - pivot * point.bottom[i] - (ratio - pivot) * denominator
        gradient[m + i] = point.bottom[i] - denominator


@kernel
def _keep(data: Data, memory: Memory, own: Envelope, warm: Warm) -> None:
    kept = own.dual.multipliers.kept
    m = len(data.a0)
    warm.size.used = 2 * m
    for i in range(m):
        warm.values[i] = kept[i]
        warm.values[m + i] = kept[m + i] - kept[i] * own.ratios.pivot[i]


@kernel
def _bound(data: Data, memory: Memory, own: Envelope, warm: Warm) -> float:
    node = memory.node
    view = memory.reduced
    tally = memory.best.tally
    point = memory.point
    tally.work += len(data.a0) * (3.0 * len(node.state) + 25 * view.size.free + 300)
    if not build_polygons(data, node, view, own, point.scratch):
        return -math.inf
    if memory.flags & SIGNS:
        fix_by_signs(data, node, view, own)
        if view.size.changes > _MANY_FIXED * view.size.free:
            return math.nan
    bound = lagrangian_bound(data, memory, own, warm, _start, _price, _assess, _slope, _keep)
    if tally.cutoff < bound < math.inf:
        view.size.width = shrink_intervals(
            memory, own, own.dual.found.constant, own.dual.columns.costs, bound
        )
    return bound


BOUND = Bound(
    "envelope",
    memory=new_envelope,
    warm_size=lambda survey: 2 * survey.form.m,
    first_cost=lambda survey: 200.0 * survey.form.a.size,
    bound=_bound,
    split=split,
    intervals=True,
)

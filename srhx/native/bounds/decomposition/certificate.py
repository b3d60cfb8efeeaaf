"""From prices to a safe bound, and to the variables that it fixes."""

import math

from srhx.native.bounds.decomposition.bundles import score_points
from srhx.native.bounds.decomposition.climbing import open_prices
from srhx.native.bounds.decomposition.copies import Copies
from srhx.native.bounds.decomposition.descent import consider, constant_term
from srhx.native.bounds.decomposition.exact import search
from srhx.native.bounds.decomposition.starting import charge_rows
from srhx.native.compiler.kernels import EPSILON, kernel
from srhx.native.compiler.lanes import WIDTH, absolute, if_less, larger, load, spread, store, total
from srhx.native.dense import copy, fill
from srhx.native.incumbent import hopeless
from srhx.native.memory import Memory
from srhx.native.reductions.propagation import fix
from srhx.native.structure.data import Data

_SLACK = 0.25
_REACH = 15.0
"""In shares of the gap: how loose the bound of an open node may be, and how far the losses are followed."""
_MOST_REACH = 0.05
"""In shares of a ratio: following losses further leaves the search almost nothing to drop."""
_TRUSTED = 1 - 1e-9
"""The share of a loss that counts; the rest covers the rounding in its sum over the ratios."""


@kernel
def _unpriced(memory: Memory, own: Copies) -> tuple[float, float]:
    """The part of the bound outside the ratios, at the mean prices, and the size of its terms."""
    free = own.size.free
    net = own.columns.net
    sizes = spread(0.0)
    copy(own.columns.linear, net, free)
    charge_rows(own, net, own.rates.mean_rate)
    for i in range(len(own.a)):
        for j in range(0, free, WIDTH):
            price = if_less(0.0, load(own.scale, (i, j)), load(own.mean, (i, j)), 0.0)
            store(net, j, load(net, j) + price)
            sizes += absolute(price)
    value = constant_term(memory, own, own.rates.mean_rate)
    magnitude = total(sizes) + abs(memory.reduced.size.linear)
    for j in range(free):
        value += max(net[j], 0.0)
        magnitude = magnitude + abs(own.columns.linear[j]) + abs(net[j])
    for r in range(own.size.rows):
        magnitude += own.rates.mean_rate[r] * (abs(own.rates.limit[r]) + free + memory.reduced.size.ones)
    return value, magnitude


@kernel
def _add_losses(own: Copies, i: int, height: float) -> None:
    held = own.exact.held
    rest = own.exact.findings.rest
    for bounds, losses in ((held.at_one, held.loss_at_one), (held.at_zero, held.loss_at_zero)):
        for j in range(0, own.size.free, WIDTH):
            fall = if_less(0.0, load(own.scale, (i, j)), height - larger(load(bounds, j), rest), 0.0)
            store(losses, j, load(losses, j) + fall)


@kernel
def _fix_by_losses(memory: Memory, own: Copies, bound: float) -> None:
    tally = memory.best.tally
    held = own.exact.held
    for j in range(own.size.free):
        if hopeless(tally, bound - _TRUSTED * held.loss_at_one[j]):
            fix(memory.node, memory.reduced, own.in_view[j], 0)
        elif hopeless(tally, bound - _TRUSTED * held.loss_at_zero[j]):
            fix(memory.node, memory.reduced, own.in_view[j], 1)


@kernel
def _slack(gap: float, margin: float, span: float, spans_left: float, all_spans: float) -> float:
    """How far above its best point the bound of a ratio of this `span` may be left.

    If the estimate closes the node, the ratios that are left share the `margin` by which it still does.
    """
    if not gap <= 0:
        return _SLACK * gap * span / all_spans
    if margin > 0:
        return 0.9 * margin * span / max(spans_left, span)
    return _SLACK * min(-margin, all_spans) * span / all_spans


@kernel
def certify(data: Data, memory: Memory, own: Copies) -> float:
    """A safe bound at the mean prices, for which `guesses` hold. It fixes what the bound allows.

    A ratio is searched only as closely as its share of the distance between the estimate and the cutoff.
    """
    tally = memory.best.tally
    held = own.exact.held
    m = len(own.a)
    all_spans = 0.0
    bound, magnitude = _unpriced(memory, own)
    if not magnitude < 1e290:
        return math.inf
    for i in range(m):
        all_spans += own.spans[i]
    gap = min(own.descent.estimate - tally.cutoff, all_spans)
    spans_left = all_spans
    margin = -gap
    own.descent.missed = 0.0
    fill(held.loss_at_one, 0.0, own.size.free)
    fill(held.loss_at_zero, 0.0, own.size.free)
    for i in range(m):
        span = own.spans[i]
        guessed = own.guesses[i]
        slack = _slack(gap, margin, span, spans_left, all_spans)
        reach = min(_REACH * max(gap, 0.0) / all_spans, _MOST_REACH) * span
        open_prices(own, i, own.mean[i])
        height = search(data, memory, own, i, (guessed, max(slack, 1e-13 * own.spans[i]), reach))
        if not abs(height) < math.inf:
            return height
        if reach > 0:
            _add_losses(own, i, height)
        if own.exact.findings.size >= 0:
            score_points(memory, own, i, own.mean[i])
            consider(data, memory, own, i, own.exact.findings.size, own.mean[i])
        own.descent.missed += own.guesses[i] - guessed
        bound += height
        magnitude += abs(height)
        margin -= height - guessed
        spans_left -= own.spans[i]
    bound += EPSILON * (m + own.size.rows + own.size.free + memory.reduced.size.ones + 8) * magnitude
    if bound > tally.cutoff:
        _fix_by_losses(memory, own, bound)
    return bound

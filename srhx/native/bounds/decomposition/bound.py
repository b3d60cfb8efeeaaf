"""The decomposition bound at a node: descend while that pays, then certify the prices and fix variables."""

import math

from srhx.native.bounds.base import Bound
from srhx.native.bounds.decomposition.arranging import arrange
from srhx.native.bounds.decomposition.bundles import forget
from srhx.native.bounds.decomposition.certificate import certify
from srhx.native.bounds.decomposition.copies import (
    Copies,
    Descent,
    first_cost,
    new_copies,
    objection,
    warm_size,
)
from srhx.native.bounds.decomposition.descent import consider, constant_term, guess, settle_prices, step
from srhx.native.bounds.decomposition.exact import search
from srhx.native.bounds.decomposition.levelling import level_prices
from srhx.native.bounds.decomposition.rounding import fill_rows, round_centre
from srhx.native.bounds.decomposition.splitting import split_centre
from srhx.native.bounds.decomposition.starting import find_centre, share_gains, weigh
from srhx.native.bounds.decomposition.warm import ESTIMATE, PAUSES, keep, take_centre, take_prices
from srhx.native.compiler.kernels import kernel
from srhx.native.memory import POLISH, Memory, Warm
from srhx.native.splits import pause
from srhx.native.structure.data import Data

_STEPS = 8
"""The steps in a batch, after which the progress is judged."""
_BATCHES = 4
"""The batches before a node's first pause. Each pause adds as many."""
_MOST_PAUSES = 8
"""After so many pauses a node is split, however well its bound falls."""
_RETRIES = 3
"""The most pauses if only the guesses' misses keep the descent going."""
_SLOW = 0.04
"""A batch must remove this share of the gap at the root, whose prices all nodes inherit, or while
unsettled."""
_BRISK = 0.15
"""Elsewhere it must remove this share, or a split does more for the same work."""
_SETTLED = 0.4
"""The descent has settled once its estimate and the copies' value differ by less than this share of the
gap."""
_MUCH_MISSED = 0.3
"""If the certificate finds this share of the gap beyond the guesses, its points are worth more steps."""
_SPARSE = 15
"""Prices are levelled where there are this many groups for each one that a point can have."""

_READY = 0.0
"""The result of a preparation that succeeded. Any other result is the node's bound."""


@kernel
def _find_first_point(data: Data, memory: Memory, own: Copies, i: int) -> float:
    """Give ratio i a point: by a guess, or else by a search that takes the first that it finds."""
    if guess(data, memory, own, i, own.prices[i]) != -math.inf:
        return _READY
    if search(data, memory, own, i, (-math.inf, 1e300, 0.0)) == -math.inf:
        return -math.inf
    consider(data, memory, own, i, own.exact.findings.size, own.prices[i])
    return _READY if own.bundles.count[i] else math.inf


@kernel
def _prepare(data: Data, memory: Memory, own: Copies, warm: Warm) -> float:
    """Set prices and give every ratio a point. Return `_READY`, -inf for an empty node, or inf."""
    m = len(own.a)
    level = 0.0
    inherited = warm.size.used > 0
    arrange(memory, own)
    if max(own.counts[m, 0], own.size.required) > own.counts[m, 1]:
        return -math.inf
    if inherited:
        take_centre(own, warm)
    else:
        level = find_centre(data, memory, own)
    if not weigh(data, memory, own):
        return math.inf
    if inherited:
        take_prices(data, memory, own, warm)
    else:
        share_gains(own, level)
    settle_prices(own, 0.0, 1.0)
    for i in range(m):
        if not inherited:
            forget(own, i)
        if own.bundles.count[i] == 0:
            outcome = _find_first_point(data, memory, own, i)
            if outcome != _READY:
                return outcome
    return _READY


@kernel
def _descend(data: Data, memory: Memory, own: Copies, batch: int) -> float:
    """Take a batch of steps, and return by how much the estimate at the mean prices fell."""
    size = own.size
    descent = own.descent
    before = descent.estimate
    for turn in range(batch * _STEPS, (batch + 1) * _STEPS):
        if memory.best.tally.stop:
            return math.nan
        step(data, memory, own, turn)
    if not size.required and size.groups > _SPARSE * own.counts[len(own.a), 1]:
        level_prices(data, memory, own)
    round_centre(memory, own)
    if size.rows and batch % 2 and memory.flags & POLISH:
        fill_rows(memory, own)
    descent.estimate = constant_term(memory, own, own.rates.mean_rate)
    for i in range(len(own.a)):
        descent.estimate += guess(data, memory, own, i, own.mean[i])
    return before - descent.estimate if abs(descent.estimate) < math.inf else math.nan


@kernel
def _resume(memory: Memory, own: Copies, warm: Warm) -> None:
    """Take the estimate from the warm start, and count the node's pauses."""
    descent = own.descent
    descent.estimate = warm.values[ESTIMATE] if warm.size.used else math.inf
    if not memory.node.head.paused:
        descent.pauses = 0
    elif warm.size.used:
        descent.pauses = int(warm.values[PAUSES]) + 1
    else:
        # The pool had no room for its progress, so another pause would be in vain too.
        descent.pauses = _MOST_PAUSES


@kernel
def _is_falling(memory: Memory, own: Copies, fall: float, gap: float, batch: int) -> bool:
    """Whether the estimate's recent `fall` in a batch is worth another."""
    unsettled = not abs(own.descent.estimate - own.descent.primal) < _SETTLED * gap
    wanted = _SLOW if unsettled or not memory.node.head.depth else _BRISK
    return fall > wanted * gap or (unsettled and batch == 0)


@kernel
def _reconsider(descent: Descent, fall: float, estimated_gap: float, certified_gap: float) -> None:
    """After a certificate, correct the estimate, and decide anew whether further steps are likely to pay."""
    descent.estimate += descent.missed
    if estimated_gap <= 0:
        # The estimate was low enough. More steps help only if misses, and not rounding, spoilt the proof.
        descent.falling = max(descent.missed, fall) > _BRISK * certified_gap
    elif descent.missed > _MUCH_MISSED * estimated_gap and descent.pauses < _RETRIES:
        descent.falling = True


@kernel
def _bound(data: Data, memory: Memory, own: Copies, warm: Warm) -> float:
    descent = own.descent
    tally = memory.best.tally
    _resume(memory, own, warm)
    outcome = _prepare(data, memory, own, warm)
    if outcome != _READY:
        return outcome
    batches = _BATCHES * (descent.pauses + 1)
    bound = math.inf
    fall = 0.0
    for batch in range(batches):
        last_fall = _descend(data, memory, own, batch)
        gap = descent.estimate - tally.cutoff
        fall = last_fall if batch < 2 else (last_fall + 2 * fall) / 3
        if math.isnan(fall):
            descent.falling = False
            return bound
        descent.falling = _is_falling(memory, own, fall, gap, batch)
        if gap > 0 and descent.falling and batch < batches - 1:
            continue
        bound = min(bound, certify(data, memory, own))
        _reconsider(descent, fall, gap, bound - tally.cutoff)
        if bound <= tally.cutoff or gap > 0 or not descent.falling:
            break
    descent.falling = descent.falling and descent.pauses < _MOST_PAUSES
    if bound > tally.cutoff:
        keep(memory, own, warm)
    return bound


@kernel
def _split(data: Data, memory: Memory, own: Copies, warm: Warm) -> None:
    if own.descent.falling:
        pause(memory.node)
    else:
        split_centre(memory, own)


BOUND = Bound(
    "decomposition",
    memory=new_copies,
    warm_size=warm_size,
    first_cost=first_cost,
    bound=_bound,
    split=_split,
    objection=objection,
)

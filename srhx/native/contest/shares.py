"""Each contender's share of the work, from what it has achieved for its counted work. No clock is read.

The tree with the least gap leads, and has the share 1. Another earns a share if it was ahead of the leader
at equal work, or if it is about to end. That is forecast from its history: a gap tends to fall by about the
same amount with each doubling of the work.
"""

import math
from bisect import bisect_right
from collections.abc import Sequence
from typing import NamedTuple

from srhx.native.contest.contenders import HeuristicContender, Incumbent, TreeContender
from srhx.native.contest.plans import LEAST_SHARE

# Work is in estimated processor cycles, so 3e9 is about a second. Shares are relative to the leader's.

ALONE = 1e7
"""The first tree has this much work to itself. Most small problems end within it, and so never pay for
examining the other plans."""
_LONGEST_BRIEF_ROOT = 3e7
_BRIEF_WORK = 6e7
"""A stop can wait for a root of the first cost, about 10 ms, and for this much work in all. Until then, a
contest needs no thread of its own."""
_OPENING_WORK = 6e9
"""The first two seconds or so, for which a user waits for a first answer. After them a solve counts as
long."""

# Forecasts
_LOOK_BACK = 3.0
"""The fall of a bound is measured since the tree had done this many times less work. A shorter span is noisy,
and a longer one includes the steep fall after the root."""
_MOST_DOUBLINGS = 40.0
"""A forecast is cut off here. No solve lasts so long, and a power of two stays finite."""
_LEAST_GAP = 1e-300
"""Gaps are divided by, so none is 0."""
_STALLED_GAP = 0.02
"""Within this relative gap the leader's bounds suit the problem, however slowly the gap falls."""
_STALLED_DOUBLINGS = 8.0
"""With a wider gap, the leader has stalled if it needs more doublings than this: 256 times its work so
far."""

# Trials
_EARLY_TRIAL = 0.3
"""If the leader has stalled, little is lost by trying another bound. It starts once all work so far is this
many times its first cost. Otherwise it waits until its least share of that work would have paid for it."""
_LEAST_TRIAL = 1e6
"""Setting up a tree in Python costs about this much, however small the problem."""
_VARIANT_TRIAL = 2e8
"""A variant of a tree has its full least share for this much work. After that its share follows the tree's,
because the same bounds are unlikely to do well in one and badly in the other."""

# Earned shares
_LEAST_LEAD = 1.25
"""A tree is ahead if its gap is this many times smaller than the leader's was at equal work. A smaller
difference comes and goes with the order of the nodes."""
_MOST_FOR_LEAD = 0.5
"""The most that being ahead earns: the leader still has the better bound now."""
_YOUNG_ROOTS = 3
"""A tree is young until it has spent so many times its root's work. Its nodes may be far cheaper than its
root, so its gap does not yet show what it can do."""
_YOUNG_LEAD = 0.95
"""A young tree is ahead as soon as its gap is below this share of the leader's at equal work."""
_ENDING_DOUBLINGS = 4.0
"""A forecast of the end is believed only if it is this near: its error grows with each doubling."""
_ENDING_WORK = 1 / 16
"""And only if the tree has done this share of the leader's work, since any gap falls fast at first."""
_FALLBACK_FACTOR = 4.0
"""The first tree has its full share again once the leader has spent a quarter of what the first needs in all.
That limits the loss from following the wrong leader."""

# Heuristics
_FIRST_RUN = 1.5e7
"""A heuristic gets this much work soon after the leader has stalled, in case a poor incumbent is the
cause."""
_LEAST_RUN = 3e6
"""Otherwise it starts once its least share of the work so far would have been this much, to pay for its
set-up."""
_LEAST_HEURISTIC_SHARE = 0.03
"""So little hardly delays a proof, and still finds better points in a long solve."""
_IMPROVING_SHARE = 0.3
"""The share of a heuristic that keeps raising the incumbent, which also helps the trees to prune."""
_OPENING_SHARE = 0.6
"""Its share in the opening of a solve that looks long, whose user will get an answer but perhaps no proof."""
_PATIENCE = 3
"""A heuristic counts as improving until it has done this many times the work of its last improvement."""
_LONG_WORK = 2e11
"""About a minute: a solve with this much left is likely to meet a limit, and then its incumbent matters."""
_SMALL_GAP = 1e-3
"""Within this relative gap, a better incumbent is worth little."""
_SLOW_ROOT = 5e8
"""A root that costs more would keep the user waiting for a first answer, so the heuristics go first."""
_HEAD_START_SHARE = 1 / 4
_LONGEST_HEAD_START = _OPENING_WORK / 6
"""They then get that share of the root's cost, but no more than this, so that a bound follows soon."""

# Restarts
_RESTART_WORK = 3e8
"""The first tree may start again between once and twice this work: by then the incumbent is good, and only
about a tenth of a second is lost."""
_RESTART_ROOTS = 30
"""It must have spent this many times its root's work, or else it has few splits to make better."""
_RESTART_DOUBLINGS = 4.0
"""Its end must be further off than this, so that the work lost is a small part of the whole."""


class Forecast(NamedTuple):
    """A tree's `gap`, the `doublings` of its work that would close it, and the work `remaining`."""

    gap: float
    doublings: float
    remaining: float


class _Standing(NamedTuple):
    """The state of a contest, from which all the shares follow."""

    first: TreeContender
    leader: TreeContender
    leaders_forecast: Forecast
    incumbent: Incumbent
    total_work: float

    @property
    def stalled(self) -> bool:
        """Whether the leader's gap is wide and falls slowly."""
        wide = self.leaders_forecast.gap >= _STALLED_GAP * abs(self.incumbent.value)
        return wide and self.leaders_forecast.doublings > _STALLED_DOUBLINGS


def _root_cost(tree: TreeContender) -> float:
    return sum(tree.survey.once(bound.first_cost) for bound in tree.plan.bounds)


def head_start(first: TreeContender) -> float:
    """The work that the heuristics get before the first tree: some, if its root is slow."""
    cost = _root_cost(first)
    if cost > _SLOW_ROOT:
        return min(_HEAD_START_SHARE * cost, _LONGEST_HEAD_START)
    return 0.0


def is_brief(first: TreeContender, total_work: float) -> bool:
    """Whether a contest has only just begun, and its next slice is so short that a stop can wait for it."""
    return total_work < _BRIEF_WORK and _root_cost(first) < min(_LONGEST_BRIEF_ROOT, _SLOW_ROOT)


def _bound_at(tree: TreeContender, work: float) -> tuple[float, float]:
    """The tree's last (work, bound) within this work, or else its first."""
    entries_within = bisect_right(tree.history, (work, math.inf))
    return tree.history[max(entries_within - 1, 0)]


def forecast(tree: TreeContender, incumbent: Incumbent) -> Forecast:
    """The tree's prospects."""
    gap = max(tree.bound - incumbent.cutoff, _LEAST_GAP)
    if not (incumbent.exists and gap < math.inf):
        return Forecast(math.inf, _MOST_DOUBLINGS, math.inf)
    doublings = _MOST_DOUBLINGS
    work, bound = _bound_at(tree, tree.work / _LOOK_BACK)
    if 0 < work < tree.work and bound > tree.bound:
        past_doublings = math.log2(min(tree.work / work, _LOOK_BACK))
        doublings = min(gap / (bound - tree.bound) * past_doublings, _MOST_DOUBLINGS)
    # One more cycle keeps the remaining work positive, for it is divided by.
    remaining = tree.work * (2**doublings - 1) + 1
    return Forecast(gap, doublings, remaining)


def deserves_restart(first: TreeContender, incumbent: Incumbent) -> bool:
    """Whether the first tree is young, with a long way to go.

    Its top was then split before a good incumbent was known, and such splits tend to make a larger tree.
    """
    young = max(_RESTART_WORK, _RESTART_ROOTS * first.root_work) < first.work < 2 * _RESTART_WORK
    return young and incumbent.x is not None and forecast(first, incumbent).doublings > _RESTART_DOUBLINGS


def _for_being_ahead(tree: TreeContender, own: Forecast, standing: _Standing) -> float:
    """The share of a tree whose gap is smaller than the leader's was at equal work."""
    if own.gap == math.inf:
        return 0.0
    leader = standing.leader
    _, leaders_bound_then = _bound_at(leader, tree.work)
    leaders_gap_then = leaders_bound_then - leader.bound + standing.leaders_forecast.gap
    is_young = tree.work < _YOUNG_ROOTS * tree.root_work
    if is_young and own.gap < _YOUNG_LEAD * leaders_gap_then:
        return _MOST_FOR_LEAD
    lead = leaders_gap_then / own.gap
    return min(lead / _LEAST_LEAD - 1, _MOST_FOR_LEAD)


def _for_ending(tree: TreeContender, own: Forecast, standing: _Standing) -> float:
    """The share of a tree that is about to end: as much as the leader, if it needs half the work."""
    if own.doublings < _ENDING_DOUBLINGS and tree.work > _ENDING_WORK * standing.leader.work:
        return (standing.leaders_forecast.remaining / own.remaining / 2) ** 2
    return 0.0


def _for_being_first(own: Forecast, standing: _Standing) -> float:
    """The first tree suits most problems, so only a clear lead displaces it."""
    leaders_gap = standing.leaders_forecast.gap
    return (leaders_gap / own.gap) ** 2 if leaders_gap < math.inf else 1.0


def _as_fallback(own: Forecast, standing: _Standing) -> float:
    """The first tree's least share in a long solve. It grows as the leader spends what the first would need.

    Under other bounds, a gap can keep shrinking without closing, so that its forecast is always too short.
    """
    first = standing.first
    leader = standing.leader
    if leader.work < _OPENING_WORK or leader.plan.names == first.plan.names:
        return 0.0
    return _FALLBACK_FACTOR * leader.work / (first.work + own.remaining)


def _is_due(tree: TreeContender, original: TreeContender, is_urgent: bool, total_work: float) -> bool:
    """Whether a tree is to start."""
    cost = max(tree.first_cost, _LEAST_TRIAL)
    if tree is original:
        return total_work > cost * (_EARLY_TRIAL if is_urgent else 1 / tree.least_share)
    # A variant repeats its original's root, and can only help where those bounds do.
    share = tree.least_share
    if share == LEAST_SHARE:
        share *= original.share**2
    return total_work * share > max(cost, original.root_work)


def _earned_share(tree: TreeContender, original: TreeContender, standing: _Standing) -> float:
    """The largest of the claims of a tree that has had its trial."""
    own = forecast(tree, standing.incumbent)
    claims = [LEAST_SHARE, _for_being_ahead(tree, own, standing), _for_ending(tree, own, standing)]
    if tree is standing.first:
        claims += [_for_being_first(own, standing), _as_fallback(own, standing)]
    if tree is original or tree.work < _VARIANT_TRIAL:
        claims.append(tree.least_share)
    else:
        claims.append(tree.least_share * (original.share / 2))
    return min(max(claims), 1.0)


def _tree_share(tree: TreeContender, original: TreeContender, standing: _Standing) -> float:
    """`original` is the first tree with the same bounds. Any later one is a *variant* of it."""
    if tree is standing.leader:
        return 1.0
    has_new_bounds = tree is original and tree is not standing.first and bool(tree.plan.names)
    is_urgent = standing.stalled and has_new_bounds
    if not tree.share:
        if not _is_due(tree, original, is_urgent, standing.total_work):
            return 0.0
        return 1.0 if is_urgent else tree.least_share
    is_on_trial = tree.work < tree.first_cost or not standing.incumbent.exists
    if is_urgent and is_on_trial:
        return 1.0
    return _earned_share(tree, original, standing)


def _heuristic_share(heuristic: HeuristicContender, standing: _Standing) -> float:
    if not standing.incumbent.exists:
        return 1.0
    is_affordable = standing.total_work * _LEAST_HEURISTIC_SHARE > _LEAST_RUN
    if not (heuristic.share or standing.stalled or is_affordable):
        return 0.0
    is_improving = heuristic.work < _PATIENCE * heuristic.improved
    if is_improving or (standing.stalled and heuristic.work < _FIRST_RUN):
        return _IMPROVING_SHARE
    return max(_OPENING_SHARE * _need_for_early_answer(standing), _LEAST_HEURISTIC_SHARE)


def _need_for_early_answer(standing: _Standing) -> float:
    """From 0 to 1: how surely this is the opening of a long solve with a wide gap."""
    leaders = standing.leaders_forecast
    is_wide = leaders.gap > _SMALL_GAP * abs(standing.incumbent.value)
    if not (is_wide and standing.total_work < _OPENING_WORK):
        return 0.0
    # Early forecasts are poor, so they count in full only after a third of the opening.
    trust = 3 * standing.total_work / _OPENING_WORK
    return min(leaders.remaining / _LONG_WORK, trust, 1.0)


def share_out(
    trees: Sequence[TreeContender], heuristics: Sequence[HeuristicContender], incumbent: Incumbent
) -> None:
    """Set every contender's share. It is 0 for one that has not started and should not yet."""
    forecasts = {tree: forecast(tree, incumbent) for tree in trees if tree.share}
    leader = min(forecasts, key=lambda tree: forecasts[tree].gap)
    total_work = sum(contender.work for contender in (*trees, *heuristics))
    standing = _Standing(trees[0], leader, forecasts[leader], incumbent, total_work)
    for tree in trees:
        original = next(other for other in trees if other.plan.names == tree.plan.names)
        tree.share = _tree_share(tree, original, standing)
    for heuristic in heuristics:
        heuristic.share = _heuristic_share(heuristic, standing)

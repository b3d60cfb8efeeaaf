"""The work on one node: bound it, drop its hopeless columns, and list its points if they are few."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from srhx.base.arrays import Ints
from srhx.native.columns.nodes import CHILD_STEPS, Node, Scores, splits_for
from srhx.native.columns.tuning import FIRST_RATE, Scales, ranked, ranked_above, sort_by_score, tune
from srhx.native.columns.worker import Worker

_ROOT_STEPS = 64
_MOST_STEPS = 1024
"""The steps of the root's first descent, and of the longest."""
_ROOT_PROGRESS = 0.06
_CHILD_PROGRESS = 0.5
"""A node gets another descent, twice as long, if the last removed this share of its gap."""
_CHILD_RATE = 0.04
"""Below the root, the levels are nearly right, and a descent starts with steps of this length."""

_WIDE = 4000
_MOST_COARSE_SLOTS = 3
"""A coarse bound drops most candidates of a new node with at most so many slots. That pays if it is wide."""
_COARSE_SEGMENTS = 3
_COARSE_STEPS = 32
_COARSE_RATE = 0.08
_LEADING = 1000
"""The coarse bound is tuned on so many of the first candidates."""
_LOWEST_AIM = 0.45
_HIGHEST_AIM = 0.75
"""A bound from a node's leading candidates aims to leave a share of the node's gap in this range. A low aim
suits a search that ends in a proof, and a high one lowers the bound sooner."""
_CHEAP_LEADERS = 12_000
"""The aim is as low as this many candidates allow. Scoring them costs about as much as tuning the bound."""
_MOST_LEADING = 0.7
"""If that needs a larger share of the candidates, all of them might as well be scored."""

_MOST_COMPLETION_ENTRIES = 3e8
"""A completion cannot be stopped, and this many entries take about a tenth of a second."""
_MOST_KEPT = 64
"""Of the points above the cutoff that fill a last slot, so many are passed on at once."""


@dataclass
class Findings:
    """What is left of a node after work on it."""

    children: list[Node] = field(default_factory=list)

    points: list[tuple[float, Ints]] = field(default_factory=list)
    """The value and the columns of each point that may beat the cutoff and need not be in a child."""


def _with_next_step(node: Node, has_fallen: bool) -> Node:
    """The node after a descent: due for a longer one if its bound `has_fallen` well, or else for splits."""
    is_young = node.is_root and node.steps == _ROOT_STEPS
    if (has_fallen or is_young) and node.steps < _MOST_STEPS:
        return replace(node, steps=2 * node.steps)
    count = len(node.candidates)
    steps = 2 * CHILD_STEPS if count > _WIDE else CHILD_STEPS
    return replace(node, splits=splits_for(count), steps=steps, is_root=False)


class Bounder:
    """Works on nodes with one `worker`. A completion may visit `effort` points for each candidate."""

    def __init__(self, worker: Worker, scales: Scales, effort: float) -> None:
        self.worker = worker
        self._settings = worker.own.settings
        self._scales = scales
        self._effort = effort

    def process(self, node: Node, cutoff: float) -> Findings:
        """Close a node, or improve its bound and say how to go on."""
        worker = self.worker
        findings = Findings()
        worker.fix(node.fixed)
        slots = self._settings.slots
        if self._settings.needed == 0 and worker.value() > cutoff:
            findings.points.append((worker.value(), node.fixed))
        node = self._without_misfits(node)
        if slots == 0 or len(node.candidates) < max(self._settings.needed, 1):
            return findings
        if slots == 1:
            findings.children = self._fill_last_slot(node, cutoff, findings)
        elif (required := self._required(node)) is not None:
            without = node.keeping(node.candidates != required)
            with_required = replace(without, fixed=np.append(node.fixed, required), scores=None)
            findings.children = [with_required, without]
        elif self._is_wide(node):
            findings.children = self._sift(node, cutoff, findings)
        else:
            findings.children = self._bound(node, cutoff, findings)
        return findings

    def _without_misfits(self, node: Node) -> Node:
        """The node less the candidates for which the rows have no room."""
        table = self.worker.table
        slots = self._settings.slots
        if not (table.has_rows and slots):
            return node
        fits = table.uses(node.candidates).fitting(self.worker.slack, slots)
        return node if fits.all() else node.keeping(fits)

    def _required(self, node: Node) -> int | None:
        """One of the few candidates that can mend a row which the fixed columns break, if there is one."""
        if (self.worker.slack >= 0).all():
            return None
        place = self.worker.table.uses(node.candidates).required(self.worker.slack)
        return None if place is None else int(node.candidates[place])

    def _fill_last_slot(self, node: Node, cutoff: float, findings: Findings) -> list[Node]:
        values = self.worker.values(node.candidates)
        better = np.flatnonzero(values > cutoff)
        best = better[ranked(values[better], _MOST_KEPT)]
        for j in best:
            findings.points.append((values[j], np.append(node.fixed, node.candidates[j])))
        if len(better) <= _MOST_KEPT:
            return []
        # The others matter only if these turn out not to raise the cutoff.
        rest = values > cutoff
        rest[best] = False
        return [replace(node.keeping(rest), bound=min(node.bound, values[best[-1]]))]

    def _bound(self, node: Node, cutoff: float, findings: Findings) -> list[Node]:
        """Try the node's multipliers if that is still to do, and then improve them."""
        worker = self.worker
        self._scales.start(worker, node.multipliers)
        if node.scores is None:
            node = self._scored(node, cutoff)
            if self._closes(node, cutoff, findings):
                return []
            if not node.steps:
                return [replace(node, steps=_ROOT_STEPS)]

        before = node.bound
        gap = self._scales.gap(before, cutoff)
        rate = FIRST_RATE * math.sqrt(_ROOT_STEPS / node.steps) if node.is_root else _CHILD_RATE
        order = tune(worker, node.candidates, node.steps, rate, gap, cutoff)
        node = self._scored(replace(node, candidates=order), cutoff)
        if self._closes(node, cutoff, findings):
            return []

        has_fallen = before - node.bound > (_ROOT_PROGRESS if node.is_root else _CHILD_PROGRESS) * gap
        return [_with_next_step(replace(node, multipliers=worker.multipliers()), has_fallen)]

    def _is_wide(self, node: Node) -> bool:
        is_new = node.scores is None and not (node.is_root or node.is_sifted)
        return is_new and self._settings.slots <= _MOST_COARSE_SLOTS and len(node.candidates) > _WIDE

    def _sift(self, node: Node, cutoff: float, findings: Findings) -> list[Node]:
        """Lower a wide node's bound cheaply. It may then never come up again."""
        if (by_leaders := self._bounded_by_leaders(node, cutoff)) is not None:
            return [by_leaders]
        sifted = self._coarsely_scored(node, cutoff)
        if self._closes(sifted, cutoff, findings):
            return []
        return [replace(sifted, scores=None, is_sifted=True)]

    def _bounded_by_leaders(self, node: Node, cutoff: float) -> Node | None:
        """The node with a bound from its leading candidates alone; None if those would be too many.

        The parent's scores bound the points with any other candidate.
        """
        if node.inherited is None or not math.isfinite(node.bound - cutoff):
            return None
        slots = self._settings.slots
        needed = self._settings.needed
        aim = self._aim(node.inherited, node.bound, cutoff)
        count = len(node.inherited.hopeful(slots, needed, aim).falling)
        count_at_cutoff = len(node.inherited.hopeful(slots, needed, cutoff).falling)
        if not slots <= count <= _MOST_LEADING * count_at_cutoff:
            return None
        bound = self._coarsely_scored(replace(node, candidates=node.candidates[:count]), aim).bound
        if bound <= aim < node.bound:
            return replace(node, bound=aim)
        # More candidates cannot lower this bound, so they are not tried.
        return replace(node, bound=max(bound, aim), inherited=None)

    def _aim(self, inherited: Scores, bound: float, cutoff: float) -> float:
        """The bound to try for at a node that has this `bound` and these scores from its parent."""
        lowest = cutoff + _LOWEST_AIM * (bound - cutoff)
        highest = cutoff + _HIGHEST_AIM * (bound - cutoff)
        if len(inherited.falling) <= _CHEAP_LEADERS:
            return lowest
        others = inherited.best_sum(self._settings.slots - 1, self._settings.needed - 1)
        with_a_further_candidate = inherited.base + others + float(inherited.falling[_CHEAP_LEADERS])
        return min(max(with_a_further_candidate, lowest), highest)

    def _coarsely_scored(self, node: Node, cutoff: float) -> Node:
        """`_scored`, with levels of few segments that are tuned on the first candidates."""
        worker = self.worker
        self._scales.start(worker, node.multipliers, _COARSE_SEGMENTS)
        leading = node.candidates[:_LEADING].copy()
        sort_by_score(worker, leading)
        tune(worker, leading, _COARSE_STEPS, _COARSE_RATE, self._scales.gap(node.bound, cutoff), -math.inf)
        return self._scored(node, cutoff)

    def _scored(self, node: Node, cutoff: float) -> Node:
        """The node with the bound of the worker's multipliers, less the columns that this rules out."""
        slots = self._settings.slots
        needed = self._settings.needed
        # In their own order, neighbouring columns share a factor, or lie near each other in memory.
        columns = np.sort(node.candidates)
        base, scores = self.worker.scores(columns)
        leaders = Scores(base, scores[ranked(scores, slots)])
        kept = ranked_above(scores, leaders.least_hopeful(slots, needed, cutoff), self.worker.check)
        bound = min(node.bound, leaders.bound(slots, needed))
        falling = Scores(base, scores[kept])
        return replace(node, candidates=columns[kept], scores=falling, inherited=None, bound=bound)

    def _closes(self, node: Node, cutoff: float, findings: Findings) -> bool:
        """Whether a scored node is hopeless, or has so few hopeful points that they are now in `findings`."""
        assert node.scores is not None
        worker = self.worker
        count = len(node.candidates)
        if not node.bound > cutoff or count < max(self._settings.needed, 1):
            return True
        most = int(min(self._effort * count, _MOST_COMPLETION_ENTRIES / len(worker.own.top)))
        if count > most:
            return False
        done = worker.complete(node.candidates, node.scores.falling, cutoff - node.scores.base, cutoff, most)
        for value, added in worker.found(node.candidates):
            findings.points.append((value, np.concatenate([node.fixed, added])))
        return done

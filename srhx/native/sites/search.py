"""The branch-and-bound for sites: a long descent at the root, then a tree that takes its best node."""

import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from srhx.base.arrays import Bools
from srhx.native.methods.task import Task
from srhx.native.sites.memory import LOW_SITES
from srhx.native.sites.relaxation import Certificate, Relaxation, WarmStart

_LEVEL_STEPS = 30
_LEVEL_DESCENTS = 5
"""The first descents have no strong sites. They are cheap, and give an early bound and the first levels."""
_SIZES = (8, 8, 10, 10, 10, 10, 12, 12, 12, 12, 13, 13)
"""The strong sites of the root's descents. Two more triple the cost, and remove a tenth of the gap."""
_FIRST_STEPS = 15
_MORE_STEPS = 5
_SLOWING = 0.8
"""Each of those descents is longer and slower than the last."""
_LEAST_GAIN = 0.01
"""A descent that removes a smaller share of the gap has stalled."""
_ROUGH_DESCENTS = 2
"""The first descents take large steps, and may gain nothing even though later ones will."""
_NODE_SIZE = 12
_NODE_STEPS = 15
_NODE_PACE = 0.3
"""The descent at a node. It has at most this many strong sites, and no more than the root ended with."""
_NODE_DESCENTS = 4
_GOOD_GAIN = 0.3
"""A node gets further descents while each removes this share of its gap."""
_WARM_BYTES = 150e6
"""The room for the open nodes' warm starts. Past it, a node starts from the root's."""


@dataclass(order=True)
class _Node:
    """The points with these `ones`, and any values of the `free` variables. The best node is the least."""

    negated_bound: float
    number: int
    ones: Bools = field(compare=False)
    free: Bools = field(compare=False)
    warm: WarmStart | None = field(default=None, compare=False)

    @property
    def bound(self) -> float:
        return -self.negated_bound


class SiteSearch:
    """The search of one task. `root` has the variables that are fixed for every point that can still matter.

    The generators yield after each descent, so that the caller can give other searches a turn.
    """

    def __init__(self, task: Task, relaxation: Relaxation) -> None:
        form = task.form
        self._task = task
        self._relaxation = relaxation
        self._rows = form.rows.widened()
        self.root = _Node(-math.inf, 0, np.zeros(form.n, bool), np.ones(form.n, bool))
        self.fixed_away = -math.inf
        """A bound on the points that the root's fixed variables rule out."""
        self._dropped = -math.inf
        self._open = [self.root]
        self._made = 1
        self._warm_bytes = 0.0
        self._size = 0

    @property
    def bound(self) -> float:
        """A bound on the whole task, by this search alone."""
        return max(self._open[0].bound if self._open else -math.inf, self._dropped)

    @property
    def ended(self) -> bool:
        """Whether no node is left."""
        return not self._open

    def descend_levels(self) -> Iterator[None]:
        """Bound the root without strong sites."""
        task = self._task
        form = task.form
        if not self._reduce(self.root):
            self._open.clear()
            task.report(self.bound, more_nodes=1, root=True)
            return
        x = np.full(form.n, (form.least + form.most) / 2 / form.n)
        if task.x is not None:
            x = 0.7 * task.x + 0.3 * max(task.x.mean(), 1 / form.n)
        self._relaxation.start(self.root.ones, self.root.free, x)
        for descent in range(_LEVEL_DESCENTS):
            gain = self._descend_root(0, _LEVEL_STEPS, _SLOWING**descent)
            yield
            if not self._open or gain < 3 * _LEAST_GAIN:
                return

    def branch_and_bound(self) -> Iterator[None]:
        """Bound the root with ever more strong sites, and then search the tree until no node is left."""
        task = self._task
        stalled = 0
        for descent, size in enumerate(_SIZES):
            if not self._open or stalled > 1:
                break
            self._size = min(size, self._relaxation.most_sites)
            gain = self._descend_root(self._size, _FIRST_STEPS + _MORE_STEPS * descent, _SLOWING**descent)
            stalled = stalled + 1 if gain < _LEAST_GAIN and descent >= _ROUGH_DESCENTS else 0
            yield
        self._size = min(self._size, _NODE_SIZE)
        if self._open:
            self.root.warm = self._relaxation.save()
            self._open.clear()
            self._branch(self.root, self.root.warm)
            task.report(self.bound, more_nodes=1)
        while self._open:
            yield
            self._process(heapq.heappop(self._open))
            task.report(self.bound, more_nodes=1)

    def _descend_root(self, size: int, steps: int, pace: float) -> float:
        """One descent at the root. The result is the share of the gap that it removed."""
        gain, alive = self._descend(self.root, size, steps, pace)
        self.fixed_away = self._dropped
        free = int(self.root.free.sum())
        self._task.log(f"root with {size} strong sites: bound {self.root.bound:.9g}, {free:,} variables free")
        if not alive:
            self._open.clear()
        self._task.report(self.bound, more_nodes=int(not alive), root=True)
        return gain

    def _descend(self, node: _Node, size: int, steps: int, pace: float) -> tuple[float, bool]:
        """Lower the bound of the node that the relaxation is at, and fix its variables.

        The results are the share of its gap that went, and whether it is still to be searched.
        """
        task = self._task
        relaxation = self._relaxation
        free_before = node.free
        if free_before.sum() <= size:
            size = max(int(free_before.sum()), LOW_SITES)
        certificate = relaxation.descend(size, steps, pace)
        task.offer(relaxation.x > 0.5)
        if node is self.root:
            # Valuing a point reads the whole problem, and this one is seldom good.
            task.offer(certificate.x)
        gap = node.bound - task.value if task.x is not None else abs(node.bound)
        fall = node.bound - certificate.bound
        gain = fall / gap if 0 < gap < math.inf else 1.0
        node.negated_bound = -min(node.bound, certificate.bound)
        if self._drops(node.bound):
            return gain, False
        self._fix(node, certificate)
        if not self._reduce(node):
            return gain, False
        if not np.array_equal(node.free, free_before):
            relaxation.enter(node.ones, node.free, relaxation.save())
        return gain, True

    def _drops(self, bound: float) -> bool:
        """Whether a part with this bound is dropped, which is then noted."""
        if bound <= self._task.cutoff:
            self._dropped = max(self._dropped, bound)
            return True
        return False

    def _fix(self, node: _Node, certificate: Certificate) -> None:
        """Fix the variables whose other value cannot beat the incumbent. The root keeps the incumbent."""
        fixed = node.free & (certificate.flipped <= self._task.cutoff)
        if node is self.root and self._task.x is not None:
            fixed &= certificate.x == self._task.x
        if fixed.any():
            self._dropped = max(self._dropped, float(certificate.flipped[fixed].max()))
            node.ones = node.ones | (fixed & (certificate.x > 0))
            node.free = node.free & ~fixed

    def _reduce(self, node: _Node) -> bool:
        """Fix what the rows and the size force; False if at most one point is left, which is then offered."""
        form = self._task.form
        while True:
            propagated = self._rows.propagate(node.ones, node.free)
            if propagated is None:
                return False
            node.ones, node.free = propagated
            fewest = int(node.ones.sum())
            most = fewest + int(node.free.sum())
            if fewest > form.most or most < form.least:
                return False
            if fewest == most:
                if form.is_feasible(node.ones):
                    self._task.offer(node.ones)
                    self._dropped = max(self._dropped, form.value(node.ones))
                return False
            if fewest < form.most and most > form.least:
                return True
            if most == form.least:
                node.ones = node.ones | node.free
            node.free = np.zeros(form.n, bool)

    def _process(self, node: _Node) -> None:
        warm = node.warm or self.root.warm
        assert warm is not None
        self._warm_bytes -= node.warm.nbytes / 2 if node.warm else 0
        if self._drops(node.bound) or not self._reduce(node):
            return
        self._relaxation.enter(node.ones, node.free, warm)
        for descent in range(_NODE_DESCENTS):
            gain, alive = self._descend(node, self._size, _NODE_STEPS, _NODE_PACE * _SLOWING**descent)
            if not alive:
                return
            if gain < _GOOD_GAIN:
                break
        self._branch(node, self._relaxation.save())

    def _branch(self, node: _Node, warm: WarmStart) -> None:
        """Split on a large site that the point is unsure of. Even fixing a sure one tightens the bound."""
        x = self._relaxation.x
        scores = (x + 1e-3) * (1.2 - x) * (self._relaxation.bends + 1e-300)
        j = int(np.argmax(np.where(node.free, scores, -math.inf)))
        free = node.free.copy()
        free[j] = False
        with_j = node.ones.copy()
        with_j[j] = True
        has_room = self._warm_bytes + warm.nbytes <= _WARM_BYTES
        self._warm_bytes += warm.nbytes * has_room
        for ones in (node.ones, with_j):
            # Of nodes with one bound, the latest comes first, so that a search without bounds goes deep.
            self._made += 1
            child = _Node(-node.bound, -self._made, ones, free, warm if has_room else None)
            heapq.heappush(self._open, child)

"""Blocks that are joined by a few rows, or by variables that are in no ratio, such as a chain's list.

The joining rows are priced. Local searches in the blocks find the prices, and only then is each block
searched to the end, which gives the bound. What is left of the gap is closed in one of two ways:

- Under a few rows, each block's near-best choices are listed, and the best combination of them is found.
- Otherwise the search branches on the shared variables.
"""

import math
from typing import NamedTuple

import numpy as np

from srhx.base.arrays import Floats
from srhx.base.feasibility import ROUNDING
from srhx.native.blocks.answers import Answers
from srhx.native.blocks.descent import Descent
from srhx.native.blocks.near_best import close_by_listing
from srhx.native.blocks.partition import FEW_ROWS, Partition, in_a_ratio
from srhx.native.blocks.parts import Block, assembled, split
from srhx.native.blocks.relaxation import Relaxation, joining_rows
from srhx.native.blocks.searching import PartSearch
from srhx.native.methods import trees
from srhx.native.methods.task import Task
from srhx.standard import StandardForm

_MOST_CANCELLED = 100.0
"""A denominator's terms may be this many times its least value. Beyond that, values are too noisy."""

_STEPS = 10
"""The descent takes this many steps between two looks at its progress."""
_MOST_LOOKS = 150
"""A limit for a descent that never settles. Any multipliers give a bound."""
_LOOKS_WITHOUT_POINT = 10
"""Without an incumbent the descent has no target, and never ends if the task is infeasible."""
_LEAST_PACE = 1e-4
"""Below this pace, further steps change the estimate by a negligible share of the gap."""
_EXPLORE_EVERY = 3
"""Looks. Exploring costs about as much as the steps in between."""
_OVERSHOOT = 0.05
"""The descent aims this share of the first gap below the incumbent, so as to get there in a finite time."""

_MOST_CERTIFICATES = 6
"""Prices are found again, at most this often, while the blocks' searches find choices that were missed."""
_MISSED = 0.2
"""That is worth it if those choices account for this share of the gap."""
_SHARE_FOR_BLOCKS = 0.25
"""The share of the task's tolerance that the blocks' searches may leave open."""
_SHARE_OF_WIDE_GAP = 0.02
"""If the gap will stay open anyway, they may add this share to it."""
_LEAST_FRACTION = 0.01
"""A variable whose mean is nearer than this to 0 or 1 is not worth branching on."""


def floor_without_rows(form: StandardForm) -> Floats | None:
    """The least of each denominator at any 0/1 point, or None if one of them comes near zero."""
    b = form.sparse_b
    lost = -np.asarray(b.minimum(0).sum(axis=1))
    floor = (form.b0 - lost) * (1 - _MOST_CANCELLED * ROUNDING * (lost > 0))
    steady = (floor > 0) & (form.b0 + lost <= _MOST_CANCELLED * floor)
    return floor if steady.all() else None


class _Node(NamedTuple):
    """A relaxation that holds some shared variables, multipliers to start from, and a bound on its points."""

    relaxation: Relaxation
    multipliers: Floats
    bound: float


def search_priced(task: Task, partition: Partition, floor: Floats) -> bool:
    """Search the task by pricing its joining rows; say whether the search is complete."""
    blocks = split(task, partition, floor)
    if any(block.form.least > block.form.most for block in blocks):
        task.report(-math.inf)
        return True
    start = task.x if task.x is not None else _point_in_each(task, blocks)
    if start is None:
        return task.closed
    relaxation = Relaxation(task, blocks, *joining_rows(task.form, partition))
    relaxation.remember(start)
    return _Search(task, relaxation).run()


def _point_in_each(task: Task, blocks: list[Block]) -> Floats | None:
    """A point that meets every block's own rows. None at a limit, or if the task is infeasible."""
    parts = [task.subtask(block.form) for block in blocks]
    for part in parts:
        part.gap = 1.0
        part.offer(np.zeros(part.form.n))
    PartSearch(task).search([part for part in parts if part.x is None], trees.METHOD.search)
    if any(part.bound == -math.inf for part in parts):
        task.report(-math.inf)
    points = [part.x for part in parts if part.x is not None]
    return assembled(blocks, points, task.form.n) if len(points) == len(parts) else None


class _Search:
    def __init__(self, task: Task, relaxation: Relaxation) -> None:
        self._task = task
        self._root = relaxation
        self._answers = Answers(task, relaxation)
        self._parts = PartSearch(task)
        self._random = np.random.default_rng(task.seed)
        self._shared = ~in_a_ratio(task.form)

    def run(self) -> bool:
        """Search depth first; say whether the search is complete."""
        task = self._task
        few_rows = len(self._root.limit) <= FEW_ROWS
        open_nodes = [_Node(self._root, np.zeros(len(self._root.limit)), math.inf)]
        finished = -math.inf
        while open_nodes and task.nodes_left:
            node = open_nodes.pop()
            at_root = node.relaxation is self._root
            descent, bound, block_bounds = self._bound(node, at_root)
            if bound > task.enough and few_rows and at_root:
                bound = min(
                    bound, close_by_listing(task, self._parts, self._root, descent.multipliers, block_bounds)
                )
            j = self._branching_variable(descent) if bound > task.enough else None
            if j is None:
                finished = max(finished, bound)
            else:
                open_nodes += self._children(node, descent, j, bound)
            task.report(max([finished, *(other.bound for other in open_nodes)]))
        return task.bound <= task.enough

    def _bound(self, node: _Node, at_root: bool) -> tuple[Descent, float, list[float]]:
        """Price the node. Return the last descent, the node's bound, and the blocks' bounds at its prices."""
        task = self._task
        multipliers = node.multipliers
        bound = node.bound
        block_bounds: list[float] = []
        for _ in range(_MOST_CERTIFICATES):
            descent = self._descend(node.relaxation, multipliers)
            multipliers = descent.multipliers
            will_branch = descent.value > task.enough and self._branching_variable(descent) is not None
            if will_branch and not at_root:
                task.report(more_nodes=1)
                break
            block_bounds = self._certify(node.relaxation, descent)
            bound = min(bound, node.relaxation.bound(multipliers, block_bounds))
            if at_root:
                task.report(bound, root=True)
            estimate = descent.value
            missed = descent.revalue().priced - estimate
            if bound <= task.enough or not task.nodes_left or not missed > _MISSED * (bound - task.enough):
                break
        return descent, bound, block_bounds

    def _descend(self, relaxation: Relaxation, multipliers: Floats) -> Descent:
        """Lower the estimate until it is well within the tolerance, or until it settles."""
        task = self._task
        descent = Descent(relaxation, multipliers)
        self._answers.from_guess(descent.revalue(), descent.multipliers)
        first_gap = abs(descent.value) if task.x is None else descent.value - task.value
        for look in range(1, _MOST_LOOKS + 1):
            if task.x is None and look > _LOOKS_WITHOUT_POINT:
                break
            if self._exploring_ends(relaxation, descent, look):
                break
            reference = descent.value if task.x is None else task.value
            target = reference - _OVERSHOOT * first_gap
            for _ in range(_STEPS):
                self._answers.if_feasible(descent.step(target))
            self._answers.from_guess(descent.revalue(), descent.multipliers)
        self._answers.from_remembered(descent.multipliers, descent.value)
        return descent

    def _exploring_ends(self, relaxation: Relaxation, descent: Descent, look: int) -> bool:
        """Explore if that is due. Say whether the descent seemed over, and nothing found changes that."""
        task = self._task
        low_enough = task.x is not None and 2 * descent.value <= task.value + task.enough
        seems_over = low_enough or descent.pace < _LEAST_PACE
        if not seems_over and look % _EXPLORE_EVERY:
            return False
        before = descent.value
        relaxation.explore(descent.multipliers, self._random)
        descent.revalue()
        tolerance = max(task.enough - task.value, 0.0)
        return seems_over and descent.value - before <= _SHARE_FOR_BLOCKS * tolerance

    def _gap_for_blocks(self, parts: list[Task], estimate: float) -> float:
        """The relative gap that each block's search may leave, if the bound will be near `estimate`."""
        task = self._task
        size = math.fsum(abs(part.value) for part in parts)
        if task.x is None or not 0 < size < math.inf:
            return 0.0
        within_tolerance = _SHARE_FOR_BLOCKS * (task.enough - task.value)
        within_wide_gap = _SHARE_OF_WIDE_GAP * (estimate - task.enough)
        return min(max(within_tolerance, within_wide_gap) / size, task.gap + _SHARE_OF_WIDE_GAP)

    def _certify(self, relaxation: Relaxation, descent: Descent) -> list[float]:
        """Search every block at the descent's prices, remember its best choice, and return its bound."""
        task = self._task
        guess = descent.revalue()
        parts = [task.subtask(form) for form in relaxation.priced_forms(descent.multipliers)]
        for block, part in zip(relaxation.blocks, parts, strict=True):
            part.offer(guess.x[block.columns])
        gap = self._gap_for_blocks(parts, descent.value)
        for part in parts:
            part.gap = gap

        def pass_on() -> None:
            if relaxation is self._root:
                task.report(relaxation.bound(descent.multipliers, [part.bound for part in parts]), root=True)

        self._parts.search(parts, trees.METHOD.search, pass_on)
        points = [part.x for part in parts if part.x is not None]
        if len(points) == len(parts):
            x = assembled(relaxation.blocks, points, task.form.n)
            relaxation.remember(x)
            task.offer(x)
        return [part.bound for part in parts]

    def _branching_variable(self, descent: Descent) -> int | None:
        """The shared variable that is most undecided in the recent choices, if any is."""
        fraction = np.where(self._shared, np.minimum(descent.mean, 1 - descent.mean), 0.0)
        j = int(fraction.argmax())
        return j if fraction[j] > _LEAST_FRACTION and self._task.x is not None else None

    def _children(self, node: _Node, descent: Descent, j: int, bound: float) -> list[_Node]:
        """The node with variable j held at 0 and at 1, the more promising last."""
        linear = node.relaxation.priced_linear(descent.multipliers)
        # No other choice of the shared variables gains this much, so the new row holds from the start.
        price = 2 * float(np.abs(linear[self._shared]).sum())
        multipliers = np.append(descent.multipliers, price)
        likely = round(float(descent.mean[j]))
        return [
            _Node(node.relaxation.holding(j, value), multipliers, bound) for value in (1 - likely, likely)
        ]

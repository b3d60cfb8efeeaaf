"""Giving the contest of trees what is left of a site problem once variables are fixed."""

import math

import numpy as np

from srhx.base.arrays import Bools
from srhx.base.feasibility import Rows
from srhx.base.matrices import Stored, absolute_sums, to_dense
from srhx.errors import NotApplicable
from srhx.native.compiler.kernels import EPSILON
from srhx.native.methods import trees
from srhx.native.methods.task import Task
from srhx.standard import StandardForm

_SHARE_OF_GAP = 0.9
"""The rest of the gap is left for the rounding in the constants that the fixed variables add to."""


def _columns(matrix: Stored, free: Bools) -> np.ndarray:
    return np.ascontiguousarray(to_dense(matrix[:, free], "a part of the problem"))


def restricted(form: StandardForm, ones: Bools, free: Bools) -> tuple[StandardForm, float]:
    """The problem in its `free` variables, with these `ones`; and the most that rounding lowers a value."""
    count = int(ones.sum())
    a0 = form.a0 + form.stored_a @ ones
    b0 = form.b0 + form.stored_b @ ones
    a = _columns(form.stored_a, free)
    b = _columns(form.stored_b, free)
    varies = b.any(axis=1) | a.any(axis=1)
    constant = math.fsum((a0 / b0)[~varies]) + math.fsum(form.linear[ones])
    # The sites' terms in a ratio are largest when all are open.
    everything = ones | free
    limits = absolute_sums(form.stored_a, everything) / (form.b0 + absolute_sums(form.stored_b, everything))
    size = np.abs(form.a0 / form.b0).sum() + limits.sum() + np.abs(form.linear[ones]).sum()

    rows = form.rows
    fixed_sizes = absolute_sums(rows.stored_matrix, ones)
    room = rows.limit - rows.stored_matrix @ ones + EPSILON * count * (fixed_sizes + np.abs(rows.limit))
    matrix = _columns(rows.stored_matrix, free)
    binding = np.maximum(matrix, 0).sum(axis=1) * (1 + EPSILON * form.n) > room
    matrix = matrix[binding]
    room = room[binding]
    n = int(free.sum())
    b0 = np.append(b0[varies], 1.0)
    part = StandardForm(
        a0=np.append(a0[varies], constant),
        a=np.vstack([a[varies], np.zeros(n)]),
        b0=b0,
        b=np.vstack([b[varies], np.zeros(n)]),
        linear=form.linear[free],
        least=max(form.least - count, 0),
        most=min(form.most - count, n),
        matrix=matrix,
        lower=np.full(len(room), -np.inf),
        upper=room,
        rows=Rows(matrix, room),
        floor=b0,
    )
    return part, float(EPSILON * (count + 2) * size)


class Handover:
    """A contest on the points of a task with these `ones`, which can be given one turn after another.

    No other point may be above the bound `elsewhere`. `part` is the contest's own task.
    """

    def __init__(self, task: Task, ones: Bools, free: Bools, elsewhere: float) -> None:
        self._task = task
        self._ones = ones
        self._free = free
        self._elsewhere = elsewhere
        self._counted_nodes = 0
        form, self._allowance = restricted(task.form, ones, free)
        self.part = task.subtask(form)
        self.part.gap = _SHARE_OF_GAP * task.gap
        self.part.watch = self._pass_on
        self.complete = False
        # With an incumbent, the other bounds seldom help here, and their arrays are large.
        self.part.forced = None if task.x is None else "submodular"
        try:
            self._contest = trees.contest_for(self.part)
        except NotApplicable:
            # Rounding in the new constants has hidden the structure.
            self.part.forced = None
            self._contest = trees.contest_for(self.part)

    def search(self, nodes: int) -> None:
        """Search up to so many more nodes, from the task's incumbent, and pass on what is found."""
        task = self._task
        part = self.part
        if task.x is not None:
            part.offer(task.x[self._free])
        part.node_limit = part.nodes + min(nodes, task.nodes_left)
        self.complete = trees.resume(part, self._contest)

    def _pass_on(self, part: Task) -> None:
        if part.x is not None and part.value > self._task.value + self._allowance:
            x = self._ones.astype(float)
            x[self._free] = part.x
            self._task.offer(x)
        bound = max(part.bound + self._allowance, self._elsewhere)
        self._task.report(bound, more_nodes=part.nodes - self._counted_nodes)
        self._counted_nodes = part.nodes

"""The best way to take one listed choice in each block so that the joining rows hold.

That is a linear 0/1 problem. Each block starts from its first choice, and has a variable for each other one.
"""

import math

import numpy as np

from srhx.base.arrays import Floats
from srhx.base.feasibility import ROUNDING, Rows
from srhx.native.blocks.parts import assembled
from srhx.native.blocks.relaxation import Relaxation
from srhx.native.compiler.kernels import EPSILON
from srhx.native.methods import trees
from srhx.native.methods.task import Task
from srhx.standard import StandardForm

QUICK_NODES = 2000
"""The nodes for a search that is to find a good combination, where no proof can come of it."""
_SHARE_OF_GAP = 0.5
"""The rest of the task's gap is left for the rounding in the choices' values."""


def values_of(form: StandardForm, points: Floats) -> tuple[Floats, Floats]:
    """The value of each row of `points`, and how far rounding may have moved it."""
    bottoms = form.b0 + points @ form.b.T
    values = ((form.a0 + points @ form.a.T) / bottoms).sum(axis=1) + points @ form.linear
    sizes = (np.abs(form.a0) + points @ np.abs(form.a).T) / bottoms
    magnified = (np.abs(form.b0) + points @ np.abs(form.b).T) / bottoms
    size = (sizes * magnified).sum(axis=1) + points @ np.abs(form.linear)
    return values, EPSILON * (form.m + points.sum(axis=1) + 1) * size


def combine(task: Task, relaxation: Relaxation, options: list[Floats], most_nodes: float) -> float:
    """Offer the task the best combination of the `options`, a matrix of points for each block.

    Return a bound on all such combinations, which is -inf if none meets the joining rows.
    """
    blocks = relaxation.blocks
    counts = np.array([len(points) - 1 for points in options])
    ends = np.cumsum(counts)
    form, noise = _linear_problem(relaxation, options, np.repeat(np.arange(len(options)), counts))
    if form.least > form.most:
        return -math.inf

    def pass_on(master: Task) -> None:
        if master.x is not None and master.value > task.value:
            taken = np.split(master.x, ends)[:-1]
            points = [_choice(own, x) for own, x in zip(options, taken, strict=True)]
            task.offer(assembled(blocks, points, task.form.n))

    master = task.subtask(form)
    master.gap = _SHARE_OF_GAP * task.gap
    master.node_limit = min(master.node_limit, most_nodes)
    master.watch = pass_on
    if task.x is not None:
        same = [
            (own[1:] == task.x[block.columns]).all(axis=1) for own, block in zip(options, blocks, strict=True)
        ]
        master.offer(np.append(np.concatenate(same), False).astype(float))
    try:
        trees.METHOD.search(master)
    finally:
        task.report(more_nodes=master.nodes)
    return master.bound + noise


def _choice(points: Floats, taken: np.ndarray) -> Floats:
    """The one of a block's `points` whose variable is `taken`, or else the first, which has no variable."""
    return points[1 + taken.argmax()] if taken.any() else points[0]


def _linear_problem(
    relaxation: Relaxation, options: list[Floats], owner: np.ndarray
) -> tuple[StandardForm, float]:
    """The form of the problem, and the most by which a combination's true value exceeds its value there.

    Variable j is a choice of block ``owner[j]``. A last variable does nothing, so that there always is one.
    """
    first_values = []
    gains = []
    changes = []
    noise = 0.0
    limit = relaxation.limit.copy()
    size = np.abs(limit)
    for block, points in zip(relaxation.blocks, options, strict=True):
        values, errors = values_of(block.form, points)
        first_values.append(values[0])
        gains.append(values[1:] - values[0])
        noise += 2 * errors.max()
        columns = relaxation.by_column[block.columns].toarray()
        uses = points @ columns
        changes.append(uses[1:] - uses[0])
        limit -= uses[0]
        size += (points @ np.abs(columns)).max(axis=0)

    shared = np.flatnonzero(np.bincount(owner, minlength=1) > 1)
    at_most_one = (owner == shared[:, None]).astype(float)
    matrix = np.vstack([np.concatenate(changes).T, at_most_one])
    matrix = np.column_stack([matrix, np.zeros(len(matrix))])
    # The limits allow for the rounding in these sums, so that no feasible combination is cut off.
    upper = np.append(limit + ROUNDING * size, np.ones(len(shared)))
    lower = np.full(len(upper), -math.inf)
    rows = Rows.between(matrix, lower, upper)
    n = len(owner) + 1
    least, most = rows.cardinality(0, n)
    constant = np.array([math.fsum(first_values)])
    nothing = np.zeros((1, n))
    linear = np.append(np.concatenate(gains), 0.0)
    one = np.ones(1)
    form = StandardForm(constant, nothing, one, nothing, linear, least, most, matrix, lower, upper, rows, one)
    return form, noise

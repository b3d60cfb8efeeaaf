"""The search loop of one worker: take a node from the tree's pool, process it, and put back its children.

The node with the best bound comes first, or the deepest while there is no incumbent. Once the pool is full,
a worker makes a *dive* under the best node instead: it searches the subtree depth first on a stack of its
own, but only down to a threshold, and puts the node back with the largest bound that it left open. So the
tree's bound keeps falling in a fixed memory. As in iterative deepening, each dive under a node is meant to be
a few times as large as the last, so that the repeated work is a small part.
"""

import math
from dataclasses import dataclass

import numpy as np

from srhx.native.compiler.kernels import Unit, kernel
from srhx.native.compiler.records import Record
from srhx.native.compiler.structs import Struct
from srhx.native.incumbent import hopeless, is_listing_due
from srhx.native.memory import Memory, Node, Tally, allocate
from srhx.native.structure.data import Data, example
from srhx.native.tree.branching import branch
from srhx.native.tree.leading import LINK, Links, forget_loser
from srhx.native.tree.pool import DEPTH_KEY, Pool, highest_bound, lock, new_pool, pop, push, unlock
from srhx.native.tree.processing import process

_ROOMY = 0.15
"""Once this share of the pool is in use, only the leading bound's warm start is kept."""
_FIRST_STEP = 0.1
"""The share of its gap that a node's first dive removes."""
_GROWTH = 4
"""A dive that has fewer than so many times the nodes of the last one triples the step of the next."""
_OVERRUN = 12
"""A dive that has more than so many times the nodes of the last one halves its own step."""


class Dive(Record):
    """A depth-first search under one node, which passes over nodes a `step` or more below its bound `top`."""

    top: float
    step: float
    left: float
    """The largest bound of a node that was passed over."""
    nodes: int
    budget: int
    """After so many `nodes`, the step is halved."""


@dataclass(frozen=True)
class Workspace(Struct):
    """What worker `number` of a tree searches with.

    In a `dive`, the node that it began at lies at the bottom of the `stack`.
    """

    pool: Pool
    stack: Pool
    dive: Dive
    bounds: Links
    finishers: Links
    """The link to the tree's `Finisher`, if it has one."""
    number: int


@kernel
def _begin_dive(space: Workspace, node: Node, tally: Tally) -> None:
    head = node.head
    dive = space.dive
    gap = node.head.bound - tally.cutoff
    dive.step = min(head.dive_step, gap) if head.dive_nodes else _FIRST_STEP * gap
    # Without an incumbent or a finite gap there is no threshold, and no bound compares as below NaN.
    dive.top = head.bound if tally.value > -math.inf and gap < math.inf else math.nan
    dive.left = -math.inf
    dive.nodes = 0
    dive.budget = _OVERRUN * (head.dive_nodes + _GROWTH)
    push(space.stack, node, -math.inf)
    head.warm = 0


@kernel
def _end_dive(space: Workspace, node: Node, tally: Tally) -> None:
    head = node.head
    dive = space.dive
    pop(space.stack, node)
    if not hopeless(tally, dive.left):
        head.dive_step = dive.step * (3 if dive.nodes < _GROWTH * (head.dive_nodes + 1) else 1)
        head.bound = dive.left
        head.dive_nodes = max(dive.nodes, 1)
        lock(space.pool)
        push(space.pool, node, min(head.bound, DEPTH_KEY))
        unlock(space.pool)


@kernel
def _take(space: Workspace, node: Node, tally: Tally) -> bool:
    """Take the next node in hand; False if there is none."""
    pool = space.pool
    if space.stack.count.open == 1:
        _end_dive(space, node, tally)
    if space.stack.count.open:
        pop(space.stack, node)
        return True
    lock(pool)
    found = pool.count.open > 0
    full = pool.count.spare <= pool.count.reserve
    if found:
        pop(pool, node)
    pool.held[space.number] = node.head.bound if found else -math.inf
    unlock(pool)
    if found and full and node.head.bound > tally.cutoff:
        _begin_dive(space, node, tally)
    return found


@kernel
def _ends_dive_here(space: Workspace, node: Node) -> bool:
    """Whether the dive leaves this node open: it is below the threshold, or the stack is full."""
    dive = space.dive
    if dive.nodes > dive.budget:
        dive.step = dive.step / 2
        dive.budget = 2 * dive.budget
    return node.head.bound <= dive.top - dive.step or space.stack.count.open + 2 > space.stack.extra


@kernel
def _put_children(data: Data, space: Workspace, node: Node, tally: Tally) -> None:
    head = node.head
    is_diving = space.stack.count.open > 0
    if is_diving and _ends_dive_here(space, node):
        space.dive.left = max(space.dive.left, head.bound)
        return
    head.wait -= 1
    pool = space.stack if is_diving else space.pool
    if not is_diving and pool.count.spare < (1 - _ROOMY) * len(pool.blocks):
        forget_loser(space.bounds, node)
    deepest_first = is_diving or tally.value == -math.inf or not head.bound < DEPTH_KEY
    lock(pool)
    branch(data, node, pool, DEPTH_KEY * (head.depth + 2) if deepest_first else head.bound)
    unlock(pool)


@kernel
def advance(data: Data, memory: Memory, space: Workspace) -> float:
    """Search until the pool is empty, a listing is due, or the tally reaches a limit or is told to stop.

    Return the largest bound of a node that any worker has yet to search.
    """
    node = memory.node
    tally = memory.best.tally
    pool = space.pool
    while tally.work < tally.work_limit and tally.nodes < tally.node_limit and not tally.stop:
        if is_listing_due(memory.best) or not _take(space, node, tally):
            break
        if hopeless(tally, node.head.bound):
            continue
        tally.nodes += not node.head.paused
        space.dive.nodes += 1
        if process(data, memory, space.bounds, space.finishers):
            _put_children(data, space, node, tally)
    if space.stack.count.open == 1:
        _end_dive(space, node, tally)
    lock(pool)
    if not space.stack.count.open:
        pool.held[space.number] = -math.inf
    bound = highest_bound(pool)
    unlock(pool)
    return bound


@kernel
def put(data: Data, memory: Memory, space: Workspace) -> None:
    """Add the node in hand to the pool. Another worker may start as soon as the pool's count rises."""
    lock(space.pool)
    push(space.pool, memory.node, min(memory.node.head.bound, DEPTH_KEY))
    unlock(space.pool)


@kernel
def get(data: Data, memory: Memory, space: Workspace) -> None:
    """Take the pool's first node in hand, while no worker runs."""
    pop(space.pool, memory.node)


def _example() -> tuple[Struct, ...]:
    survey = example()
    memory = allocate(survey, [0], True, 0)
    pool = new_pool(memory.node, 0, 1)
    links = np.zeros(1, LINK)
    return survey.data, memory, Workspace(pool, pool, Dive(), links, links, 0)


UNIT = Unit("search", (advance, put, get), _example)

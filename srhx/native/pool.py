"""The open nodes of one worker, as a heap with the largest key first."""

from typing import Any

from srhx.native.dense import copy
from srhx.native.jit import kernel
from srhx.native.lanes import WIDTH, load, store
from srhx.native.memory import FREE, Node, Pool


@kernel
def push(pool: Pool, tally: Any, node: Node, key: float) -> None:
    """Store a copy of the node in hand. Only its free variables' vectors are kept."""
    at = tally.open
    slot = pool.slots[at]
    tally.open += 1
    while at > 0 and pool.keys[(at - 1) // 2] <= key:
        parent = (at - 1) // 2
        pool.keys[at], pool.slots[at] = pool.keys[parent], pool.slots[parent]
        at = parent
    pool.keys[at], pool.slots[at] = key, slot

    pool.heads[slot] = node.head
    state, states, reals, end = node.state, pool.states[slot], pool.reals[slot], len(node.reals)
    copy(node.reals, reals, end)
    for j in range(len(state)):
        states[j] = state[j]
    for j in range(len(state) if node.head.embedded else 0):
        if state[j] == FREE:
            store(reals, end, load(node.vectors, (j, 0)))
            end += WIDTH


@kernel
def pop(pool: Pool, tally: Any, node: Node) -> None:
    """Take the node with the largest key in hand."""
    tally.open -= 1
    slot, key, last, at = pool.slots[0], pool.keys[tally.open], pool.slots[tally.open], 0
    while 2 * at + 1 < tally.open:
        child = 2 * at + 1
        if child + 1 < tally.open and pool.keys[child + 1] > pool.keys[child]:
            child += 1
        if pool.keys[child] <= key:
            break
        pool.keys[at], pool.slots[at] = pool.keys[child], pool.slots[child]
        at = child
    pool.keys[at], pool.slots[at] = key, last
    pool.slots[tally.open] = slot

    head, stored = node.head, pool.heads[slot]
    head.bound, head.least, head.most, head.depth = stored.bound, stored.least, stored.most, stored.depth
    head.leader, head.wait, head.patience = stored.leader, stored.wait, stored.patience
    head.cuts, head.priced, head.embedded = stored.cuts, stored.priced, stored.embedded
    state, states, reals, end = node.state, pool.states[slot], pool.reals[slot], len(node.reals)
    copy(reals, node.reals, end)
    for j in range(len(state)):
        state[j] = states[j]
    for j in range(len(state) if head.embedded else 0):
        if state[j] == FREE:
            store(node.vectors, (j, 0), load(reals, end))
            end += WIDTH

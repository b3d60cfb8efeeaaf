"""Making the children that a node's split asks for."""

from srhx.native.compiler.kernels import kernel
from srhx.native.memory import FREE, Node
from srhx.native.splits import COUNT, DENOMINATOR, FIRST_SET, OCCUPANCY, PAUSE, SECOND_SET, SETS, VARIABLE
from srhx.native.structure.data import Data
from srhx.native.tree.pool import Pool, push

_FIXED_HERE = 4
"""A mark in ``Node.sets``, beside those of the two sets, for a variable to be freed again."""
_LIKELY_ONE = 0.3
"""Above this fraction, the child with the variable at 1 is searched first. It is less than a half because a
one decides more than a zero."""


@kernel
def _middle_of_chain(data: Data, node: Node, j: int) -> int:
    """The middle one of the free variables that dominance links to j in a line."""
    for k in data.ranked:
        if data.better[k] == j and node.state[k] == FREE:
            j = k
    middle = j
    steps = 0
    while data.better[j] >= 0 and node.state[data.better[j]] == FREE:
        j = data.better[j]
        steps += 1
        middle = data.better[middle] if steps % 2 else middle
    return middle


@kernel
def _push_without(node: Node, pool: Pool, key: float, mark: int) -> None:
    """Push the child that has no one in the set with this mark, unless it is empty."""
    state = node.state
    sets = node.sets
    possible = True
    for j in range(len(state)):
        if sets[j] & mark:
            possible &= state[j] != 1
            if state[j] == FREE:
                state[j] = 0
                sets[j] = sets[j] | _FIXED_HERE
    if possible:
        push(pool, node, key)
    for j in range(len(state)):
        if sets[j] & _FIXED_HERE:
            state[j] = FREE
            sets[j] -= _FIXED_HERE


@kernel
def _branch_on_occupancy(node: Node, pool: Pool, key: float) -> None:
    _push_without(node, pool, key, FIRST_SET)
    for j in range(len(node.sets)):
        node.wanted[j >> 6] |= (node.sets[j] & FIRST_SET) << (j & 63)
    push(pool, node, key)


@kernel
def _branch_on_sets(node: Node, pool: Pool, key: float) -> None:
    first_is_likely = node.split.at > 0.5
    _push_without(node, pool, key, FIRST_SET if first_is_likely else SECOND_SET)
    _push_without(node, pool, key, SECOND_SET if first_is_likely else FIRST_SET)


@kernel
def _branch_on_count(node: Node, pool: Pool, key: float) -> None:
    head = node.head
    least = head.least
    head.least = int(node.split.at) + 1
    push(pool, node, key)
    head.least = least
    head.most = int(node.split.at)
    push(pool, node, key)


@kernel
def _branch_on_denominator(node: Node, pool: Pool, key: float) -> None:
    i = node.split.index
    lower = node.d_lower[i]
    node.d_lower[i] = node.split.at
    push(pool, node, key)
    node.d_lower[i] = lower
    node.d_upper[i] = node.split.at
    push(pool, node, key)


@kernel
def _branch_on_variable(data: Data, node: Node, pool: Pool, key: float) -> None:
    j = _middle_of_chain(data, node, node.split.index)
    likely_value = int(node.split.at > _LIKELY_ONE)
    node.state[j] = 1 - likely_value
    push(pool, node, key)
    node.state[j] = likely_value
    push(pool, node, key)


@kernel
def branch(data: Data, node: Node, pool: Pool, key: float) -> None:
    """Push the children of the node's split, the more promising one last."""
    head = node.head
    split = node.split
    head.paused = split.kind == PAUSE
    head.dive_nodes = 0
    head.depth = head.depth + 1 - head.paused
    head.cuts += split.kind == DENOMINATOR
    if head.paused or (split.kind == VARIABLE and node.state[split.index] != FREE):
        # A variable may have been fixed after the split was chosen; then too the node goes back as it is.
        push(pool, node, key)
    elif split.kind == OCCUPANCY:
        _branch_on_occupancy(node, pool, key)
    elif split.kind == SETS:
        _branch_on_sets(node, pool, key)
    elif split.kind == COUNT:
        _branch_on_count(node, pool, key)
    elif split.kind == DENOMINATOR:
        _branch_on_denominator(node, pool, key)
    else:
        _branch_on_variable(data, node, pool, key)

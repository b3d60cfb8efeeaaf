"""Where the decomposition bound splits a node: on the choice that the copies leave most undecided."""

from srhx.native.bounds.decomposition.copies import Copies
from srhx.native.compiler.kernels import kernel
from srhx.native.memory import FREE, Memory, Node
from srhx.native.splits import (
    FIRST_SET,
    SECOND_SET,
    split_count_at,
    split_occupancy,
    split_sets,
    split_variable,
)

_COUNT_FAVOUR = 0.2
"""A fractional count of ones weighs as much as this many variables, divided by the penalty. Nearly straight
ratios make the node a knapsack, where the count matters; elsewhere some small variable just makes it up."""


@kernel
def _best_cut(memory: Memory, own: Copies, g: int) -> tuple[float, int, float]:
    """The best cut through the group's levels, as (score, first level above it, the copies' share below).

    The empty choice counts as the lowest level. A cut scores by how far apart its two sides' scales are.
    """
    mean_copy = own.columns.mean_copy
    state = memory.node.state
    mass = 0.0
    weight = 0.0
    for j in range(own.starts[g], own.starts[g + 1]):
        share = mean_copy[j] * (state[own.index[j]] == FREE)
        mass += share
        weight += share * own.columns.weight[j]
    seen = not own.needed[len(own.a), g]
    below = max(1 - mass, 0.0) * seen
    passed = 0.0
    best = (-1.0, -1, 0.0)
    for j in range(own.starts[g], own.starts[g + 1]):
        if state[own.index[j]] == FREE:
            above = max(1 - below, 1e-9)
            typical = weight / mass
            step = abs((weight - passed) / above - passed / max(below, 1e-9)) + 0.02 * typical
            score = (below * above + 1e-6) * min(step, 2 * typical)
            if seen and score > best[0]:
                best = (score, j, below)
            below += mean_copy[j]
            passed += mean_copy[j] * own.columns.weight[j]
            seen = True
    return best


@kernel
def _split_group(node: Node, own: Copies, cut: int, below: float) -> None:
    """Part the levels under `cut` from the others, or the empty choice from all, if that is the likelier."""
    g = own.group[cut]
    lower = 0.0
    levels = 0
    for j in range(own.starts[g], own.starts[g + 1]):
        if node.state[own.index[j]] == FREE:
            lower += own.columns.mean_copy[j] * (j < cut)
            levels += 1
    if own.needed[len(own.a), g] or lower > 0.5 * below:
        split_sets(node, below)
    elif levels > 1:
        split_occupancy(node)
        cut = own.starts[g + 1]
    else:
        split_variable(node, own.index[cut], own.columns.mean_copy[cut])
        return
    for j in range(own.starts[g], own.starts[g + 1]):
        node.sets[own.index[j]] = FIRST_SET if j < cut else SECOND_SET


@kernel
def split_centre(memory: Memory, own: Copies) -> None:
    """Split the count of ones or a group, by the mean of the copies."""
    node = memory.node
    mean_copy = own.columns.mean_copy
    weights = own.columns.weight
    count = 0.0
    weight = 0.0
    best = (-1.0, -1, 0.0)
    for j in range(own.size.free):
        # Where the copies all agree, what they choose still comes before what they do not.
        mean = own.columns.mass[j] / weights[j]
        mean_copy[j] = mean + 1e-3 * (0.5 - mean) if mean > 0 else 1e-9
        count += mean_copy[j]
        weight += mean_copy[j] * weights[j]
    for g in range(own.size.groups):
        cut = _best_cut(memory, own, g)
        best = cut if cut[0] > best[0] else best
    below = memory.reduced.size.ones + int(count)
    part = count - int(count)
    count_score = _COUNT_FAVOUR / own.descent.penalty * part * (1 - part) * weight
    group_score, first_above, share_below = best
    if node.head.least <= below < node.head.most and count_score > group_score * count:
        split_count_at(node, below)
    elif first_above >= 0:
        _split_group(node, own, first_above, share_below)

"""The parts of a node: making them, and narrowing them by the groups and the rows."""

import math

from srhx.base.arrays import Floats
from srhx.native.compiler.kernels import EPSILON, kernel
from srhx.native.compiler.lanes import WIDTH, absolute, any_less, load, smaller, spread, store
from srhx.native.dense import copy, dot, fill
from srhx.native.memory import FREE, Node
from srhx.native.rules.finishing.memory import (
    BOTTOM,
    LEAST_SIZE,
    SLACK_TOP,
    TOP,
    Finishing,
    Part,
    Table,
    table_row,
)
from srhx.native.splits import is_wanted

_EVEN_WEIGHT = 0.5
"""In the choice of a group to split, its choices share this much weight evenly, beside the reference's 1."""


@kernel
def group_end(own: Finishing, part: Part, first: int) -> int:
    """Where the live choices end of the group that has the choice `first`."""
    end = first + 1
    while end < part.end and own.choices[end].group == own.choices[first].group:
        end += 1
    return end


@kernel
def may_stay_empty(own: Finishing, end: int) -> bool:
    """Whether the group whose live choices end at `end` still has its blank."""
    return own.choices[end - 1].variable == own.table.blank


@kernel
def _add_column(own: Finishing, depth: int, j: int) -> None:
    """Add column j of the table to the sums of the part at this depth."""
    table = own.table
    path = own.path
    part = own.parts[depth]
    for i in range(0, table.ratios, WIDTH):
        at = (depth, i)
        row = table_row(table, i, j)
        top = load(table.entries, (row, TOP))
        slack_top = load(table.entries, (row, SLACK_TOP))
        bottom = load(table.entries, (row, BOTTOM))
        store(path.top, at, load(path.top, at) + top)
        store(path.slack_top, at, load(path.slack_top, at) + slack_top)
        store(path.bottom, at, load(path.bottom, at) + bottom)
        store(path.top_size, at, load(path.top_size, at) + absolute(top) + absolute(slack_top))
        store(path.bottom_size, at, load(path.bottom_size, at) + absolute(bottom))
    for r in range(0, len(table.row_index), WIDTH):
        store(path.excess, (depth, r), load(path.excess, (depth, r)) + load(table.uses, (j, r)))
    part.linear += table.linear[j]
    part.slack_linear += table.slack_linear[j]
    part.linear_size += abs(table.linear[j]) + abs(table.slack_linear[j])


@kernel
def _choose(own: Finishing, depth: int, j: int) -> None:
    """Choose variable j in the part at this depth."""
    part = own.parts[depth]
    own.path.chosen[part.ones] = j
    part.ones += 1
    _add_column(own, depth, j)


@kernel
def _group_end_in_table(table: Table, first: int) -> int:
    """Where the group ends that starts at `first` in the table's order."""
    end = first + 1
    while end < table.blank and table.group_of[table.order[end]] == table.group_of[table.order[first]]:
        end += 1
    return end


@kernel
def _append_choice(own: Finishing, part: Part, variable: int, group: int) -> None:
    choice = own.choices[part.end]
    choice.variable = variable
    choice.group = group
    choice.share = 1.0
    part.end += 1


@kernel
def list_choices(own: Finishing, node: Node) -> float:
    """Make the node's choices those of the first part. Return the node's size.

    A free variable in no group counts 1, and a group a half more for each doubling of its choices.
    The size is inf if there is no room for them, and -inf if a group that needs a one cannot have it.
    """
    table = own.table
    part = own.parts[0]
    part.start = 0
    part.end = 0
    size = 0.0
    first = 0
    while first < table.blank:
        end = _group_end_in_table(table, first)
        earlier = part.end
        is_filled = False
        is_needed = False
        for j in table.order[first:end]:
            is_filled |= node.state[j] == 1
            is_needed |= table.exact[j] != 0 or is_wanted(node, j)
        for j in table.order[first:end]:
            if node.state[j] == FREE and not is_filled:
                if part.end + 2 >= len(own.starts):
                    return math.inf
                _append_choice(own, part, j, first)
        if part.end > earlier:
            if not is_needed:
                _append_choice(own, part, table.blank, first)
            size += (1 + math.log2(part.end - earlier)) / 2
        elif is_needed and not is_filled:
            return -math.inf
        first = end
    return size


@kernel
def open_first_part(own: Finishing, node: Node) -> None:
    """After `list_choices`, give the first part the node's ones, and take over the node's prices."""
    table = own.table
    path = own.path
    part = own.parts[0]
    rows = len(table.row_index)
    for sums in (path.top, path.slack_top, path.bottom, path.bottom_size):
        fill(sums[0], 0.0, table.ratios)
    fill(path.top_size[0], LEAST_SIZE, table.ratios)
    fill(path.excess[0], 0.0, rows)
    part.ones = 0
    part.linear = table.constants.linear
    part.slack_linear = table.constants.slack_linear
    part.linear_size = table.constants.size + LEAST_SIZE
    _add_column(own, 0, table.blank + 1)
    for j in range(table.blank):
        if node.state[j] == 1:
            _choose(own, 0, j)
    for r in range(rows):
        price = node.prices[table.row_index[r]]
        own.rows.prices[r] = price if 0 < price < math.inf else 0.0
    for k in range(part.end):
        choice = own.choices[k]
        choice.charge = dot(own.rows.prices, table.uses[choice.variable], rows)


@kernel
def settle_groups(own: Finishing, depth: int) -> None:
    """Make each choice that is the last of its group."""
    part = own.parts[depth]
    kept = part.start
    first = part.start
    while first < part.end:
        end = group_end(own, part, first)
        if end - first > 1:
            for k in range(first, end):
                own.choices[kept] = own.choices[k]
                kept += 1
        elif not may_stay_empty(own, end):
            _choose(own, depth, own.choices[first].variable)
        first = end
    part.end = kept


@kernel
def _loosest_group(own: Finishing, part: Part) -> int:
    """The group whose choices are the loosest on average. Those in the reference count most."""
    loosest = part.start
    highest = 0.0
    first = part.start
    while first < part.end:
        end = group_end(own, part, first)
        score = 0.0
        for k in range(first, end):
            score += own.choices[k].looseness * (own.choices[k].share + _EVEN_WEIGHT / (end - first))
        if score > highest:
            highest = score
            loosest = first
        first = end
    return own.choices[loosest].group


@kernel
def _middle_position(own: Finishing, part: Part, group: int) -> float:
    """A position that some of the group's choices exceed, and some do not. It needs two choices."""
    choices = own.choices
    lowest = math.inf
    highest = -math.inf
    first = part.start
    while choices[first].group != group:
        first += 1
    end = group_end(own, part, first)
    for k in range(first, end):
        lowest = min(lowest, choices[k].position)
        highest = max(highest, choices[k].position)
    middle = (lowest + highest) / 2
    if lowest <= middle < highest:
        return middle
    for k in range(first, end):
        choices[k].position = k == first
    return 0.5


@kernel
def split_part(own: Finishing, depth: int) -> None:
    """Halve a group of the settled part at this depth. A new part above it takes the heavier choices."""
    path = own.path
    choices = own.choices
    own.parts[depth + 1] = own.parts[depth]
    part = own.parts[depth]
    child = own.parts[depth + 1]
    for sums in (path.top, path.slack_top, path.bottom, path.top_size, path.bottom_size):
        copy(sums[depth], sums[depth + 1], own.table.ratios)
    copy(path.excess[depth], path.excess[depth + 1], len(own.table.row_index))
    group = _loosest_group(own, part)
    middle = _middle_position(own, part, group)
    child.start = part.end
    kept = part.start
    for k in range(part.start, child.start):
        is_shared = choices[k].group != group
        is_heavier = choices[k].position > middle
        if is_shared or is_heavier:
            choices[child.end] = choices[k]
            child.end += 1
        if is_shared or not is_heavier:
            choices[kept] = choices[k]
            kept += 1
    part.end = kept


@kernel
def _find_least_uses(own: Finishing, first: int, end: int) -> None:
    """Fill in the least that the group with these choices adds to each row."""
    for r in range(0, len(own.table.row_index), WIDTH):
        least = spread(math.inf)
        for k in range(first, end):
            least = smaller(load(own.table.uses, (own.choices[k].variable, r)), least)
        store(own.rows.least, r, least)


@kernel
def _fits(own: Finishing, uses: Floats, rounding: float) -> bool:
    """Whether the rows can hold if the group in hand adds these `uses`."""
    rows = own.rows
    for r in range(0, len(own.table.row_index), WIDTH):
        if any_less(rounding, load(rows.excess, r) + (load(uses, r) - load(rows.least, r))):
            return False
    return True


@kernel
def _drop_misfits(own: Finishing, depth: int) -> bool:
    """Drop the choices that break a row whatever the other groups choose; False if no point is left."""
    part = own.parts[depth]
    rows = own.rows
    count = len(own.table.row_index)
    if count == 0:
        return True
    # No entry of a row exceeds 1, so the sums of a row that is nearly met stay below their number of terms.
    terms = part.ones + part.end - part.start + 2
    rounding = EPSILON * terms * terms
    copy(own.path.excess[depth], rows.excess, count)
    first = part.start
    while first < part.end:
        end = group_end(own, part, first)
        _find_least_uses(own, first, end)
        for r in range(0, count, WIDTH):
            store(rows.excess, r, load(rows.excess, r) + load(rows.least, r))
        first = end
    for r in range(count):
        if rows.excess[r] > rounding:
            return False
    kept = part.start
    first = part.start
    while first < part.end:
        end = group_end(own, part, first)
        earlier = kept
        _find_least_uses(own, first, end)
        for k in range(first, end):
            if _fits(own, own.table.uses[own.choices[k].variable], rounding):
                own.choices[kept] = own.choices[k]
                kept += 1
        if kept == earlier:
            return False
        first = end
    part.end = kept
    return True


@kernel
def propagate(own: Finishing, depth: int) -> bool:
    """Settle groups and drop misfits until neither is left; False if no point is left."""
    part = own.parts[depth]
    while True:
        settle_groups(own, depth)
        end = part.end
        if not _drop_misfits(own, depth):
            return False
        if part.end == end:
            return True

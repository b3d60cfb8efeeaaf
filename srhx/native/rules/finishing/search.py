"""The depth-first search of a node, and the choice of the nodes that are worth it."""

import math
from collections.abc import Callable

from srhx.native.compiler.kernels import Unit, kernel
from srhx.native.compiler.structs import Struct
from srhx.native.memory import Best, Memory, Tally, Warm, allocate, warm_start
from srhx.native.rules.finishing.gains import EMPTY, OVERFLOWN, best_choice, bound_part
from srhx.native.rules.finishing.memory import Finishing, Part, Table, new_finishing, new_table
from srhx.native.rules.finishing.parts import (
    group_end,
    list_choices,
    may_stay_empty,
    open_first_part,
    propagate,
    settle_groups,
    split_part,
)
from srhx.native.rules.lagrangian import Lagrangian
from srhx.native.structure.data import Data, Survey, example
from srhx.native.tree.finisher import Finisher

_BUDGET = 2.0
"""A node may cost this many times the tree's mean node, since a split would cost two nodes at the least."""
_RISE = 1.15
_FALL = 0.8
"""A node that was finished, or given up, moves the limit on the nodes' bits to this multiple of its own."""
_CREEP = 1.01
"""Each node that is passed over raises the limit by this factor, so about one in twenty is tried in vain."""
_JUDGING_WORK = 1e5
"""The rough cycles that Python spends on judging a point by the rules."""
_MUCH_SMALLER = 0.8
"""A part that keeps at most this share of its choices is bounded again before it is split."""


@kernel
def _choice_to_split(own: Finishing, part: Part) -> int:
    """The best variable of the group with the most influence, in a settled part."""
    choices = own.choices
    strongest = part.start
    for k in range(part.start, part.end):
        if choices[k].influence > choices[strongest].influence:
            strongest = k
    first = strongest
    while first > part.start and choices[first - 1].group == choices[strongest].group:
        first -= 1
    end = group_end(own, part, first)
    return best_choice(own, first, end - may_stay_empty(own, end))


@kernel
def _narrow(memory: Memory, own: Finishing, depth: int) -> int:
    """Drop and settle choices for as long as that pays; return what the last `bound_part` found.

    A part that is left open is settled. If it has no choices left, it is a point that has been bounded alone.
    """
    table = own.table
    part = own.parts[depth]
    tally = memory.best.tally
    while True:
        tally.work += (part.end - part.start + 4) * (90 + 3.0 * (table.ratios + len(table.row_index)))
        if not propagate(own, depth):
            return EMPTY
        live = part.end - part.start
        outcome = bound_part(own, memory.node, depth, tally.cutoff)
        if outcome in (EMPTY, OVERFLOWN) or live == 0:
            return outcome
        settle_groups(own, depth)
        if part.end - part.start > _MUCH_SMALLER * live:
            return outcome


@kernel
def _list_point(best: Best, own: Finishing, part: Part) -> bool:
    """List the point that is all that is left of a part; False if there is no room.

    The listing's last place is kept for a node of the tree that is a single point.
    """
    tally = best.tally
    if tally.listed + 1 >= len(best.listed):
        return False
    x = best.listed[tally.listed]
    for j in range(len(x)):
        x[j] = 0
    for j in own.path.chosen[: part.ones]:
        x[j] = 1
    tally.listed += 1
    tally.work += _JUDGING_WORK
    return True


@kernel
def _search(memory: Memory, own: Finishing, work_limit: float) -> bool:
    """List the first part's hopeful points; False if the work, the stack or the listing's room ran out."""
    tally = memory.best.tally
    depth = 0
    while depth >= 0:
        part = own.parts[depth]
        outcome = _narrow(memory, own, depth)
        if outcome == OVERFLOWN or tally.work > work_limit or tally.stop:
            return False
        if outcome == EMPTY:
            depth -= 1
        elif part.start == part.end:
            if not _list_point(memory.best, own, part):
                return False
            depth -= 1
        elif depth + 1 < len(own.parts):
            split_part(own, depth, _choice_to_split(own, part))
            depth += 1
        else:
            return False
    return True


@kernel
def _budget(own: Finishing, tally: Tally) -> float:
    """The work that a node may cost."""
    return own.pace.budget * (tally.work - own.pace.work) / max(tally.nodes, 1)


@kernel
def finish(data: Data, memory: Memory, own: Finishing, warm: Warm) -> float:
    """See `Finisher.finish`."""
    tally = memory.best.tally
    pace = own.pace
    tally.work += 4.0 * len(data.linear)
    bits = list_choices(own, memory.node)
    if bits == -math.inf:
        return -math.inf
    if bits == math.inf:
        return math.inf
    if bits > pace.most_bits:
        pace.most_bits *= _CREEP
        return math.inf
    earlier_work = tally.work
    work_limit = earlier_work + _budget(own, tally)
    open_first_part(own, memory.node)
    tally.work += own.parts[0].ones * (20.0 + own.table.ratios)
    is_finished = _search(memory, own, work_limit)
    pace.work += tally.work - earlier_work
    if is_finished:
        pace.most_bits = max(pace.most_bits, _RISE * bits)
        return -math.inf
    pace.most_bits = max(_FALL * bits, 1.0)
    return math.inf


def finisher_for(table_of: Callable[[Survey], Table], budget: float = _BUDGET) -> Finisher:
    """The finisher on the table that `table_of` makes, once a tree needs it."""
    return Finisher("finishing", lambda survey: new_finishing(survey.once(table_of), budget), finish)


def _example() -> tuple[Struct, ...]:
    survey = example()
    memory = allocate(survey, [0], False, 0)
    total = Lagrangian(survey.form, 0.0)
    own = new_finishing(new_table(survey, total, total, 0.0), _BUDGET)
    return survey.data, memory, own, warm_start(memory.node, 0)


UNIT = Unit("finishing", (finish,), _example)

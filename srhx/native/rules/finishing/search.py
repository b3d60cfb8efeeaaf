"""The depth-first search of a node, and the choice of the nodes that are worth it."""

import math
from collections.abc import Callable

from srhx.native.compiler.kernels import Unit, kernel
from srhx.native.compiler.structs import Struct
from srhx.native.memory import Best, Memory, Tally, Warm, allocate, warm_start
from srhx.native.rules.finishing.bounding import EMPTY, OVERFLOWN, bound_part
from srhx.native.rules.finishing.memory import Finishing, Pace, Part, Table, new_finishing, new_table
from srhx.native.rules.finishing.parts import (
    list_choices,
    open_first_part,
    propagate,
    settle_groups,
    split_part,
)
from srhx.native.rules.lagrangian import Lagrangian
from srhx.native.structure.data import Data, Survey, example
from srhx.native.tree.finisher import Finisher

_BUDGET = 50.0
"""A node within the limit on size may cost this many of the tree's mean nodes. It is generous, because the
work on a node that is given up is lost, and the subtree of a node that needs so much is larger still."""
_MOST_WORK = 1e10
"""No node gets more, about a few seconds, since meanwhile the bound stands still and threads may idle."""
_CHEAP = 1.0
_RISE = 1.1
"""A node that is finished for less than the first, in mean nodes, raises the limit to this multiple of its
size."""
_DEAR = 8.0
_FALL = 0.9
"""One that costs more than the first, or is given up within the limit, lowers it to this multiple."""
_TRIAL = 0.005
_MOST_WASTED = 0.05
"""A larger node gets the first share of the budget, until the nodes given up have taken this share of all
work. Such a trial finishes some nodes whose variables matter little."""
_JUDGING_WORK = 1e5
"""The rough cycles that Python spends on judging a point by the rules."""
_MUCH_SMALLER = 0.85
"""A part that keeps at most this share of its choices is bounded again before it is split."""


@kernel
def _narrow(memory: Memory, own: Finishing, depth: int) -> int:
    """Drop and settle choices for as long as that pays; return what the last `bound_part` found.

    A part that is left open is settled. If it has no choices left, it is a point that has been bounded alone.
    """
    table = own.table
    part = own.parts[depth]
    tally = memory.best.tally
    while True:
        tally.work += (part.end - part.start + 4) * (150 + 5.0 * table.ratios + 3.0 * len(table.row_index))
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
            split_part(own, depth)
            depth += 1
        else:
            return False
    return True


@kernel
def _budget(pace: Pace, tally: Tally, size: float) -> float:
    """What a node of this size may cost, in mean nodes; 0 if it is not to be tried."""
    if size <= pace.most_size:
        return pace.budget
    may_try = size < math.inf and pace.wasted < _MOST_WASTED * tally.work
    return _TRIAL * pace.budget if may_try else 0.0


@kernel
def _move_limit(pace: Pace, size: float, cost: float, is_finished: bool) -> None:
    """Learn from a node of this `size`, which has had this `cost` in mean nodes."""
    if is_finished and cost < _CHEAP:
        pace.most_size = max(pace.most_size, _RISE * size)
    elif cost > _DEAR or not is_finished:
        pace.most_size = min(pace.most_size, _FALL * size)


@kernel
def finish(data: Data, memory: Memory, own: Finishing, warm: Warm) -> float:
    """See `Finisher.finish`."""
    tally = memory.best.tally
    pace = own.pace
    tally.work += 4.0 * len(data.linear)
    size = list_choices(own, memory.node)
    if size == -math.inf:
        return -math.inf
    budget = _budget(pace, tally, size)
    if not budget > 0:
        return math.inf
    earlier_work = tally.work
    mean_node = (earlier_work - pace.work) / max(tally.nodes, 1)
    open_first_part(own, memory.node)
    tally.work += own.parts[0].ones * (20.0 + own.table.ratios)
    is_finished = _search(memory, own, earlier_work + min(budget * mean_node, _MOST_WORK))
    work = tally.work - earlier_work
    pace.work += work
    _move_limit(pace, size, work / mean_node, is_finished)
    if is_finished:
        return -math.inf
    pace.wasted += work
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

"""Blocks as a method: independent ones are searched apart, and loosely joined ones are priced."""

import numpy as np

from srhx.errors import NotApplicable
from srhx.native.blocks.independent import search_apart
from srhx.native.blocks.partition import (
    FEW_ROWS,
    TINY,
    Partition,
    count_is_implied,
    in_a_ratio,
    independent_blocks,
    joined_blocks,
    may_have_blocks,
    touches_several,
)
from srhx.native.blocks.parts import MOST_DENSE, block_entries
from srhx.native.blocks.priced import floor_without_rows, search_priced
from srhx.native.methods import trees
from srhx.native.methods.base import Method
from srhx.native.methods.task import Task
from srhx.standard import StandardForm

_NAME = "blocks"
_LEAST_VARIABLES = 2 * TINY
"""With no more, tiny blocks would be put together again."""
_LEAST_PRICED_BLOCKS = 4
"""With fewer, prices leave a wide gap, and one tree over all blocks is not much larger than theirs."""
_QUICK_CELLS = 50_000
_QUICK_NODES = 100
"""Up to this size one tree gets a few nodes first, since it often ends before prices could be found."""


def _suits(task: Task) -> bool:
    return task.form.n > _LEAST_VARIABLES and may_have_blocks(task.form)


def _worth_separating(partition: Partition) -> bool:
    """Whether at most one block is large. A large block's search takes no turns, and would starve another."""
    return partition.count > 1 and int(np.count_nonzero(block_entries(partition) > MOST_DENSE)) <= 1


def _worth_pricing(form: StandardForm, partition: Partition) -> bool:
    """Whether there are enough blocks, none of them dominant, and few rows between their ratios."""
    entries = block_entries(partition)
    if len(np.unique(partition.of_ratio)) < _LEAST_PRICED_BLOCKS:
        return False
    if entries.max() > min(MOST_DENSE, entries.sum() / 2):
        return False
    between_ratios = touches_several(form.sparse_matrix, partition.of_variable, in_a_ratio(form))
    return 2 * int(np.count_nonzero(between_ratios)) <= FEW_ROWS


def _ends_at_once(task: Task) -> bool:
    """Give a small problem's contest a few nodes, and say whether that completed the search."""
    return task.cells <= _QUICK_CELLS and trees.ends_within(task, _QUICK_NODES)


def _price_if_worth_it(task: Task, partition: Partition) -> bool:
    if not _worth_pricing(task.form, partition):
        return False
    floor = floor_without_rows(task.form)
    if floor is None:
        return False
    return _ends_at_once(task) or search_priced(task, partition, floor)


def _price_or_refuse(task: Task, partition: Partition) -> bool:
    floor = floor_without_rows(task.form)
    if floor is None or partition.count < 2 or block_entries(partition).max() > MOST_DENSE:
        raise NotApplicable(
            f"strategy.bound={_NAME} needs several small sets of variables that share no ratio, and "
            "denominators that stay away from zero without the constraints; use strategy.bound=auto"
        )
    return search_priced(task, partition, floor)


def _search(task: Task) -> bool:
    form = task.form
    forced = task.forced == _NAME
    tiny = 0 if forced else TINY
    if count_is_implied(form):
        partition = independent_blocks(form, tiny)
        task.check()
        if _worth_separating(partition):
            return search_apart(task, partition)
    partition = joined_blocks(form, tiny)
    task.check()
    if forced:
        return _price_or_refuse(task, partition)
    return _price_if_worth_it(task, partition)


METHOD = Method(_NAME, _search, _suits, bounds=(_NAME,))

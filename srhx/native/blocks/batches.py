"""Runs one of the kernels of `choices` in every block, on a task's threads.

A search in one block may take only microseconds, which is too little to hand to a thread. So a thread gets a
batch of blocks, and a kernel goes through it.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from srhx.base.arrays import Floats
from srhx.native.blocks.batch import Batch, Order, call_in_each
from srhx.native.blocks.choices import Choices
from srhx.native.crew import Crew
from srhx.native.methods.task import Task
from srhx.native.units import entry_address

_ENTRIES_IN_A_BATCH = 100_000
"""A stop is looked for between batches. The slowest kernel takes about 0.05 s for this many entries."""
_LEAST_ENTRIES_FOR_A_THREAD = 10_000
"""With fewer, the quickest kernel ends in about the time that it takes to wake a thread."""


class Batches:
    """The `blocks` in batches of about equal size, the same number for each of the task's threads."""

    def __init__(self, task: Task, blocks: Sequence[Choices]) -> None:
        self._check = task.check
        self._blocks = blocks  # The batches hold only their addresses.
        self._order = Order()
        self._results = np.zeros(len(blocks))

        entries_so_far = np.cumsum([block.a.size for block in blocks])
        entries = int(entries_so_far[-1])
        useful_threads = max(entries // _LEAST_ENTRIES_FOR_A_THREAD, 1)
        self._crew = Crew(min(task.threads, useful_threads))
        rounds = math.ceil(entries / (self._crew.size * _ENTRIES_IN_A_BATCH))
        count = rounds * self._crew.size
        starts = np.searchsorted(entries_so_far, np.arange(1, count) * entries / count, side="right")

        addresses = np.array([block.address for block in blocks], np.int64)
        pieces = zip(np.split(addresses, starts), np.split(self._results, starts), strict=True)
        self._batches = [Batch(self._order, *piece) for piece in pieces]

    def run(self, entry: Callable[[Choices], float | None]) -> Floats:
        """Call the kernel in every block, and return its results. The next call overwrites them."""
        self._order.entry = entry_address(entry)
        threads = self._crew.size
        for first in range(0, len(self._batches), threads):
            self._crew.run(call_in_each, [[batch] for batch in self._batches[first : first + threads]])
            self._check()
        return self._results

"""Runs one of the kernels of `choices` in every block, on a task's threads.

A search in one block may take only microseconds, which is too little to hand to a thread. So the threads get
a batch of blocks, and each goes through it in a kernel.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from srhx.base.arrays import Floats, Ints
from srhx.native.blocks.batch import Batch, Order, call_in_each
from srhx.native.blocks.choices import Choices
from srhx.native.crew import Crew
from srhx.native.methods.task import Task
from srhx.native.units import entry_address

_ENTRIES_FOR_A_THREAD = 300_000
"""A stop is looked for between batches. The slowest kernel takes about 0.15 s for this many entries."""
_LEAST_ENTRIES_FOR_A_THREAD = 10_000
"""With fewer, the quickest kernel ends in about the time that it takes to wake a thread."""


class Batches:
    """The `blocks` in batches of about equal size."""

    def __init__(self, task: Task, blocks: Sequence[Choices]) -> None:
        self._check = task.check
        self._order = Order()
        self._results = np.zeros(len(blocks))

        entries_so_far = np.cumsum([block.a.size for block in blocks])
        entries = int(entries_so_far[-1])
        useful_threads = max(entries // _LEAST_ENTRIES_FOR_A_THREAD, 1)
        self._crew = Crew(min(task.threads, useful_threads), reached=blocks)
        count = math.ceil(entries / (self._crew.size * _ENTRIES_FOR_A_THREAD))
        starts = np.searchsorted(entries_so_far, np.arange(1, count) * entries / count, side="right")

        addresses = np.array([block.address for block in blocks], np.int64)
        pieces = zip(np.split(addresses, starts), np.split(self._results, starts), strict=True)
        self._batches = [self._for_each_thread(*piece) for piece in pieces]

    def _for_each_thread(self, addresses: Ints, results: Floats) -> list[list[Batch]]:
        """The arguments with which the threads go through one batch."""
        threads = self._crew.size
        last_turns = np.zeros(len(addresses), np.int64)
        firsts = [thread * len(addresses) // threads for thread in range(threads)]
        return [[Batch(self._order, addresses, results, last_turns, first)] for first in firsts]

    def run(self, entry: Callable[[Choices], float | None]) -> Floats:
        """Call the kernel in every block, and return its results. The next call overwrites them."""
        self._order.entry = entry_address(entry)
        self._order.turn += 1
        for calls in self._batches:
            self._crew.run(call_in_each, calls)
            self._check()
        return self._results

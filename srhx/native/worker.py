"""One thread's share of the search tree, as Python sees it."""

import math
from typing import Any

import numpy as np

from srhx.native.compiled import entry_point
from srhx.native.data import Data
from srhx.native.memory import allocate, new_pool, node_bytes

_FIRST_BYTES = 1 << 18
_MOST_GIVEN = 500

Parcel = list[Any]
"""Nodes on their way to another worker: their heads, states, reals and keys."""


class Worker:
    """A pool of open nodes, and the memory to search them with.

    The best node comes first until the pool takes `room` bytes; then the deepest, so it stops growing.
    """

    def __init__(self, data: Data, room: float) -> None:
        self.data, self.memory = data, allocate(data)
        self.tally = self.memory.best.tally
        size = node_bytes(self.memory.node)
        self.pool = new_pool(self.memory.node, _FIRST_BYTES // size + 2)
        self._roomy = int(room // size)
        self._advance = entry_point()

    @property
    def open(self) -> int:
        """The number of open nodes."""
        return abs(int(self.tally["open"]))

    def take_root(self) -> None:
        """Count the node in hand, which is the root at first, as open."""
        self.tally["open"] = -1

    def advance(self, work: float, nodes: int) -> int:
        """Search for about `work` processor cycles and at most `nodes` nodes; return how many it took."""
        self._reserve(self.open + 1)
        tally, before = self.tally, int(self.tally["nodes"])
        addresses = self.data.address, self.memory.address, self.pool.address
        self._advance(*addresses, float(tally["work"]) + work, before + nodes, self._roomy)
        return int(tally["nodes"]) - before

    def bound(self) -> float:
        """A bound on all that this worker has searched or has yet to."""
        if self.tally["open"] < 0:
            return math.inf
        bounds = self.pool.heads["bound"][self.pool.slots[: self.open]]
        return float(bounds.max(initial=max(self.tally["value"], self.tally["discarded"])))

    def give(self) -> Parcel:
        """Part with every other one of the most promising nodes."""
        pool, size = self.pool, self.open
        order = np.argsort(-pool.keys[:size], kind="stable")
        given = np.arange(1, min(size, 2 * _MOST_GIVEN), 2)
        # Falling keys form a heap; the slots given away go just behind it.
        order = np.concatenate([np.delete(order, given), order[given]])
        pool.keys[:size], pool.slots[:size] = pool.keys[order], pool.slots[order]
        self.tally["open"] = kept = size - len(given)
        slots = pool.slots[kept:size]
        return [pool.heads[slots], pool.states[slots], pool.reals[slots], pool.keys[kept:size].copy()]

    def receive(self, parcel: Parcel) -> None:
        """Fill the empty pool with another worker's nodes."""
        size = len(parcel[0])
        self._reserve(size)
        pool = self.pool
        pool.heads[:size], pool.states[:size], pool.reals[:size], pool.keys[:size] = parcel
        pool.slots[:] = np.arange(len(pool.slots))
        self.tally["open"] = size

    def _reserve(self, size: int) -> None:
        old, capacity = self.pool, len(self.pool.keys)
        if size > capacity:
            # Pages are not taken until they are written, so the last step goes well past the room.
            larger = 4 * size if 16 * size < self._roomy else 2 * max(size, self._roomy)
            self.pool = new_pool(self.memory.node, larger)
            for name, array in old.fields().items():
                getattr(self.pool, name)[:capacity] = array

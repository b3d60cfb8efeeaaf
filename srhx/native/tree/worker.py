"""A tree and its workers, as Python sees them."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from srhx.native.bounds.base import Bound
from srhx.native.memory import Memory, allocate, warm_start
from srhx.native.structure.data import Survey
from srhx.native.tree import search
from srhx.native.tree.finisher import Finisher
from srhx.native.tree.leading import LINK
from srhx.native.tree.pool import Pool, new_pool
from srhx.native.units import compiled, entry_address

_STACK_SHARE = 0.03
"""The share of a tree's room that the workers' stacks get."""
_LEAST_DEPTH = 100
"""A stack holds so many nodes however little room there is, so that a dive gets somewhere."""


class Tree:
    """A branch-and-bound with these `bounds` and `flags`, for up to `threads` workers in `room` bytes.

    A `finisher` follows the bounds at each node.
    It starts empty: the first worker has the root in hand, and `Worker.put` opens it.
    """

    def __init__(
        self,
        survey: Survey,
        bounds: Sequence[Bound],
        flags: int,
        room: float,
        threads: int = 1,
        finisher: Finisher | None = None,
    ) -> None:
        self.survey = survey
        self.bounds = bounds
        self.finishers = [finisher] if finisher and bounds else []
        self.flags = flags
        self._room = room
        self._threads = threads
        self.workers: list[Worker] = []
        self.pool: Pool | None = None

    def add_worker(self, number: int) -> "Worker":
        """Add the worker with this number, below `threads`."""
        survey = self.survey
        bounds = self.bounds
        sizes = [int(bound.warm_size(survey)) for bound in bounds]
        memory = allocate(survey, sizes, any(bound.intervals for bound in bounds), self.flags)
        if self.pool is None:
            room = (1 - _STACK_SHARE) * self._room
            self.pool = new_pool(memory.node, room, 2 * self._threads + 2, self._threads)
        # A path fixes each variable, and cuts denominators and the count fewer times than that.
        room = _STACK_SHARE * self._room / self._threads
        depth = 2 * survey.form.n + 64
        depth = min(depth, int(room / memory.node.words.nbytes) + _LEAST_DEPTH)
        worker = Worker(self, memory, self.pool, new_pool(memory.node, room, depth), number)
        self.workers.append(worker)
        return worker

    @property
    def open(self) -> int:
        """The number of nodes in the pool."""
        return self.pool.count.open if self.pool else 0

    def settled(self) -> float:
        """A bound on all that has been searched."""
        tallies = [worker.best.tally for worker in self.workers]
        return max((max(tally.value, tally.discarded) for tally in tallies), default=-math.inf)


class Worker:
    """The memory with which one thread at a time searches a tree."""

    def __init__(self, tree: Tree, memory: Memory, pool: Pool, stack: Pool, number: int) -> None:
        self.memory = memory
        self.best = memory.best
        self.own = [bound.memory(tree.survey) for bound in tree.bounds]
        self.warm = [warm_start(memory.node, k) for k in range(len(tree.bounds))]
        self.links = np.zeros(len(tree.bounds), LINK)
        for link, bound, own, warm in zip(self.links, tree.bounds, self.own, self.warm, strict=True):
            link["bound"] = entry_address(bound.bound)
            link["split"] = entry_address(bound.split)
            link["cost"] = entry_address(bound.cost)
            link["own"] = own.address
            link["warm"] = warm.address
        self.finishing = [finisher.memory(tree.survey) for finisher in tree.finishers]
        self.finisher_links = np.zeros(len(tree.finishers), LINK)
        for link, finisher, own in zip(self.finisher_links, tree.finishers, self.finishing, strict=True):
            link["bound"] = entry_address(finisher.finish)
            link["own"] = own.address
            link["warm"] = self.warm[0].address
        self.space = search.Workspace(pool, stack, search.Dive(), self.links, self.finisher_links, number)
        self._data = tree.survey.data
        self._entries = compiled()

    @property
    def is_diving(self) -> bool:
        """Whether it has nodes of its own, which no other worker can take."""
        return bool(self.space.stack.count.open)

    def advance(self) -> float:
        """Search up to the tally's limits; return the largest bound of the tree's open nodes."""
        return self._call(search.advance)

    def put(self) -> None:
        """Add the node in hand to the pool."""
        self._call(search.put)

    def get(self) -> None:
        """Take the pool's first node in hand."""
        self._call(search.get)

    def _call(self, entry: Callable[..., object]) -> float:
        return self._entries[entry](self._data.address, self.memory.address, self.space.address)

"""The two kinds of contender: a tree, and a heuristic. Neither allocates anything before it is needed.

The contest calls `reserve` and `release` under its lock, and `advance` between them without it.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from srhx.native.compiler.structs import Struct
from srhx.native.contest.plans import Plan
from srhx.native.heuristics.base import Heuristic
from srhx.native.incumbent import cutoff_for
from srhx.native.memory import Best, new_best
from srhx.native.structure.data import Survey
from srhx.native.tree.worker import Tree, Worker
from srhx.native.units import compiled
from srhx.standard import StandardForm


@dataclass(frozen=True)
class Incumbent:
    """A feasible point `x`, or None; its `value`; and the `cutoff` that a bound must exceed to matter.

    In a listing there is no point, and the value is the threshold.
    """

    x: NDArray[np.int8] | None
    value: float
    cutoff: float

    @property
    def exists(self) -> bool:
        """Whether there is a value to beat."""
        return self.value > -math.inf

    @classmethod
    def at(cls, form: StandardForm, x: np.ndarray, gap: float) -> "Incumbent":
        """The feasible point `x`, with its value and cutoff."""
        value = form.value(x)
        return cls(x.astype(np.int8), value, cutoff_for(value, form.size(x), gap))


@dataclass
class Slice:
    """One thread's turn as a contender's `worker`: what it may spend, and then what it spent and found."""

    worker: int
    work: float
    nodes: int
    incumbent: Incumbent
    gap: float
    stopped: bool = False
    best: Best | None = None
    bound: float = math.inf
    listed: NDArray[np.int8] | None = None

    def run(self, best: Best, advance: Callable[[], float]) -> float:
        """Give `best` the incumbent and the limits, call `advance`, and note what that spent."""
        tally = best.tally
        if self.incumbent.x is not None:
            best.x[:] = self.incumbent.x
        tally.value = self.incumbent.value
        tally.cutoff = self.incumbent.cutoff
        tally.gap = self.gap
        earlier_work = tally.work
        earlier_nodes = tally.nodes
        tally.work_limit = earlier_work + self.work
        tally.node_limit = earlier_nodes + self.nodes
        # In this order, a `stop` from another thread is never lost.
        tally.stop = False
        self.best = best
        if self.stopped:
            tally.stop = True
        result = advance()
        self.work = tally.work - earlier_work
        self.nodes = tally.nodes - earlier_nodes
        return result

    def stop(self) -> None:
        """End the slice soon. Any thread may call this."""
        self.stopped = True
        if self.best is not None:
            self.best.tally.stop = True


class Spent(NamedTuple):
    """The `work` that went to the bound or heuristic of this `name`, at so many `nodes`."""

    name: str
    work: float
    nodes: int


class Contender:
    """What takes turns in a contest. `work` is what it has done, and a `share` of 0 means not yet started.

    As in fair queueing, its `virtual_time` is its work divided by the share that it had at the time, and the
    contender with the earliest gets the next slice.
    """

    def __init__(self, survey: Survey) -> None:
        self.survey = survey
        self.work = 0.0
        self.share = 0.0
        self.virtual_time = 0.0
        self._taken: set[int] = set()

    def reserve(self) -> int | None:
        """The number of a worker that a thread can be now, if there is one."""
        number = self._idle_worker()
        if number is not None:
            self._taken.add(number)
        return number

    def advance(self, turn: Slice) -> None:
        """Do the slice's work, and put a better incumbent in it if one is found."""
        raise NotImplementedError

    def release(self, turn: Slice) -> None:
        """Take note of a finished slice."""
        self._taken.remove(turn.worker)
        self.work += turn.work

    @property
    def label(self) -> str:
        """Its name in the log."""
        raise NotImplementedError

    def spending(self) -> Iterator[Spent]:
        """Its work, by what it went to."""
        yield Spent(self.label, self.work, 0)

    def _idle_worker(self) -> int | None:
        return None if self._taken else 0


class TreeContender(Contender):
    """A plan's tree. `history` has its (work, bound) after each slice in which the bound fell."""

    def __init__(self, survey: Survey, plan: Plan, room: float, threads: int) -> None:
        super().__init__(survey)
        self.plan = plan
        self.room = room
        self._threads = threads
        self.tree = Tree(survey, plan.bounds, plan.flags, room, threads, plan.finisher)
        self.bound = math.inf
        self.root_bound = math.inf
        self.root_work = 0.0
        self.nodes = 0
        self.history: list[tuple[float, float]] = []
        self.first_cost = plan.first_cost(survey)
        self.least_share = plan.least_share(survey)
        self._workers: dict[int, Worker] = {}

    @property
    def complete(self) -> bool:
        """Whether no node is left."""
        busy = self._taken or self.tree.open or any(worker.is_diving for worker in self.tree.workers)
        return bool(self._workers) and not busy

    def worker_at(self, number: int) -> Worker:
        """The worker with this number, added if there is none yet. The first opens the root."""
        if number not in self._workers:
            self._workers[number] = self.tree.add_worker(number)
            if number == 0:
                self._workers[number].put()
        return self._workers[number]

    def advance(self, turn: Slice) -> None:
        """See `Contender.advance`."""
        worker = self.worker_at(turn.worker)
        if self.nodes < 2:
            # The first nodes come singly, so that `release` sees the root's bound.
            turn.nodes = 1
        turn.bound = turn.run(worker.best, worker.advance)
        tally = worker.best.tally
        if tally.value > turn.incumbent.value:
            turn.incumbent = Incumbent(worker.best.x.copy(), tally.value, tally.cutoff)
        if tally.listed:
            turn.listed = worker.best.listed[: tally.listed]
            tally.listed = 0

    def release(self, turn: Slice) -> None:
        """See `Contender.release`."""
        super().release(turn)
        self.nodes += turn.nodes
        if (bound := max(turn.bound, self.tree.settled())) < self.bound:
            self.bound = bound
            self.history.append((self.work, bound))
        if self.nodes <= 2:
            # The root may have paused, but the second node's sibling still has the root's final bound.
            self.root_bound = self.bound
            self.root_work = self.work

    @property
    def label(self) -> str:
        """See `Contender.label`."""
        return self.plan.label

    def spending(self) -> Iterator[Spent]:
        """Each bound's work, and under "tree" that of propagation and enumeration at the nodes."""
        if not self.plan.names:
            yield Spent(self.label, self.work, self.nodes)
            return
        rest = self.work
        names = [*self.plan.names, *(finisher.name for finisher in self.tree.finishers)]
        for worker in self.tree.workers:
            for name, link in zip(names, [*worker.links, *worker.finisher_links], strict=True):
                yield Spent(name, float(link["work"]), int(link["nodes"]))
                rest -= float(link["work"])
        yield Spent("tree", rest, 0)

    def _idle_worker(self) -> int | None:
        if not self._workers:
            return super()._idle_worker()
        free = [
            number
            for number in range(min(len(self._workers) + 2, self._threads))
            if number not in self._taken
        ]
        for number in free:
            if number in self._workers and self._workers[number].is_diving:
                return number
        return free[0] if free and self.tree.open else None


class HeuristicContender(Contender):
    """A heuristic. `improved` is its work when it last found a better incumbent."""

    def __init__(self, survey: Survey, heuristic: Heuristic) -> None:
        super().__init__(survey)
        self.heuristic = heuristic
        self.improved = 0.0
        self._memory: tuple[Best, Struct] | None = None

    @property
    def label(self) -> str:
        """See `Contender.label`."""
        return self.heuristic.name

    def advance(self, turn: Slice) -> None:
        """See `Contender.advance`."""
        form = self.survey.form
        if self._memory is None:
            self._memory = new_best(form.n), self.heuristic.memory(self.survey)
        best, own = self._memory
        allowed = turn.work
        turn.run(best, lambda: compiled()[self.heuristic.advance](best.address, own.address))
        turn.work = max(turn.work, allowed)  # It may have nothing left to try.
        if best.tally.value > turn.incumbent.value and form.is_feasible(best.x):
            found = Incumbent.at(form, best.x, turn.gap)
            if found.value > turn.incumbent.value:
                if found.value > turn.incumbent.cutoff:
                    self.improved = self.work + turn.work
                turn.incumbent = found

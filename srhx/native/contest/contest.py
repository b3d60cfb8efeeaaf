"""The whole search: threads that each take, in turn, a slice of the contender most behind its share.

The contenders share one incumbent. Any tree's end is the proof, and the bound is the least of the trees'.
"""

import math
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress

import numpy as np

from srhx.native.contest import shares
from srhx.native.contest.contenders import (
    Contender,
    HeuristicContender,
    Incumbent,
    Slice,
    Spent,
    TreeContender,
)
from srhx.native.contest.listing import Listing
from srhx.native.contest.plans import Plan
from srhx.native.heuristics.base import Heuristic
from srhx.native.structure.data import Survey
from srhx.standard import RESOLUTION, StandardForm

POOL_BYTES = 420e6
"""The room for the open nodes of all trees."""
_MOST_ROOM = 0.8
"""The share of it that one tree may take."""
_LEAST_SLICE = 1e6
"""The work of a slice must outweigh the Python that plans and collects it."""
_MOST_SLICE = 2e7
"""A few milliseconds, after which a thread learns of the others' incumbents and the shares are revised."""
_ALL_NODES = 1 << 40
"""Stands for no limit in a kernel's integer."""
_IDLE_SECONDS = 5e-4
"""How long an idle thread waits before it looks for open nodes again. Kernels cannot wake it."""
_MOST_EXCESS = 0.3 * RESOLUTION
"""By this share of the incumbent's size, a finished tree's bound may exceed the cutoff and remain a proof."""


class _Stopped(Exception):
    """Ends a thread that is preparing a contender."""


class Contest:
    """A search by trees of the `plans`, of which the first starts alone, and by the `heuristics` that apply.

    Its `incumbent`, `bound`, `root_bound` and `nodes` can be read at any time. With one thread, its course
    depends on nothing but its arguments. If it `needs_first_answer`, the heuristics go before a slow root.

    With a `listing`, it gives points to that and keeps no incumbent. The survey must then have no dominance,
    the heuristics are not run, and `bound` holds for the points that are not yet listed.
    """

    def __init__(
        self,
        survey: Survey,
        plans: Iterable[Plan],
        heuristics: Iterable[Heuristic] = (),
        *,
        threads: int = 1,
        gap: float = 0.0,
        room: float = POOL_BYTES,
        listing: Listing | None = None,
        needs_first_answer: bool = True,
    ) -> None:
        self._survey = survey
        self._threads = threads
        self._gap = gap
        self._room = room
        self._listing = listing
        self.incumbent = Incumbent(None, -math.inf, _below_all(survey.form))
        if listing is not None:
            if len(survey.data.ranked):
                raise ValueError("a listing needs a survey made with dominated=False")
            plans = (plan.for_listing(listing.finisher) for plan in plans)
            heuristics = ()
            self._follow_threshold(listing)
        self._waiting_plans = iter(plans)
        self._waiting_heuristics = iter(heuristics)
        first = TreeContender(survey, next(self._waiting_plans), _MOST_ROOM * room, threads)
        first.share = 1.0
        first.worker_at(0)  # Memory is quicker to get here than in a new thread.
        self.trees = [first]
        self.heuristics: list[HeuristicContender] = []
        head_start = shares.head_start(first) if needs_first_answer else 0.0
        if head_start:
            self._admit_heuristics()
            first.virtual_time = head_start
            for heuristic in self.heuristics:
                heuristic.share = 1.0
        self.nodes = 0
        self.work = 0.0
        self.work_to_incumbent = 0.0
        """The work after which the incumbent last improved by more than the tolerance."""
        self.most_first_cost = math.inf
        """A tree that has a higher first cost does not start. Its root would run to its end in one slice."""
        self.root_bound = math.inf
        self.prover: TreeContender | None = None
        """The tree that ended first."""
        self._lock = threading.Condition()
        self._ended = threading.Event()
        self._slices: dict[int, Slice] = {}
        self._nodes_left = math.inf
        self._old_bound = math.inf
        self._restarted = False
        self._retired: list[Spent] = []
        self._error: BaseException | None = None

    @property
    def complete(self) -> bool:
        """Whether a tree has ended."""
        return self.prover is not None

    @property
    def bound(self) -> float:
        """A bound on the whole problem."""
        return max(min(self._old_bound, *(tree.bound for tree in self.trees)), self.incumbent.value)

    def spending(self) -> Iterator[Spent]:
        """The work of each bound and heuristic that has run. A name may come several times."""
        yield from self._retired
        for contender in (*self.trees, *self.heuristics):
            if contender.work:
                yield from contender.spending()

    def offer(self, x: np.ndarray) -> None:
        """Start from this feasible point."""
        self.incumbent = Incumbent.at(self._survey.form, x, self._gap)

    @contextmanager
    def running(self, node_limit: float = math.inf) -> Iterator[threading.Event]:
        """Search in the background during the block. The event is set when it ends or reaches the limit."""
        self._nodes_left = node_limit - self.nodes
        self._ended.clear()
        outer_check = self._survey.check
        self._survey.check = self._check
        threads = []
        try:
            # Many a search ends within its first slices, and sooner than a thread starts.
            while self._threads == 1 and shares.is_brief(self.trees[0], self.work) and self._work_slice():
                pass
            if not self._ended.is_set():
                for _ in range(self._threads):
                    threads.append(threading.Thread(target=self._serve, daemon=True))
                    threads[-1].start()
            yield self._ended
        finally:
            self._end()
            for thread in filter(threading.Thread.is_alive, threads):
                thread.join()
            # A survey that pointed back to its contest would keep the pools until a garbage collection.
            self._survey.check = outer_check
        if self._error:
            raise self._error

    def _check(self) -> None:
        if self._ended.is_set():
            raise _Stopped

    def _end(self) -> None:
        self._ended.set()
        with self._lock:
            for turn in self._slices.values():
                turn.stop()
            self._lock.notify_all()

    def _serve(self) -> None:
        try:
            with suppress(_Stopped):
                while self._work_slice():
                    pass
        except BaseException as error:
            self._error = error
        finally:
            self._end()

    def _work_slice(self) -> bool:
        """Do one slice of work; False if there is none left."""
        if taken := self._take():
            contender, turn = taken
            planned_work = turn.work
            planned_nodes = turn.nodes
            contender.advance(turn)
            self._collect(contender, turn, planned_work, planned_nodes)
        return bool(taken)

    def _take(self) -> tuple[Contender, Slice] | None:
        """Wait for a slice of work; None once the search has ended."""
        with self._lock:
            while not self._ended.is_set() and (self._nodes_left > 0 or self._slices):
                waiting = self._started() if self._nodes_left else []
                for contender in sorted(waiting, key=lambda contender: contender.virtual_time):
                    if (worker := contender.reserve()) is not None:
                        return contender, self._plan_slice(contender, worker)
                # A running slice may open nodes at any moment.
                self._lock.wait(_IDLE_SECONDS)
        return None

    def _started(self) -> list[Contender]:
        return [contender for contender in (*self.trees, *self.heuristics) if contender.share]

    def _plan_slice(self, contender: Contender, worker: int) -> Slice:
        """Charge the contender in advance for a slice, which grows with the work that it has done."""
        least = shares.ALONE if contender is self.trees[0] else _LEAST_SLICE
        work = min(max(contender.work / 3, least), _MOST_SLICE)
        nodes = math.ceil(min(self._nodes_left / self._threads, _ALL_NODES))
        self._nodes_left -= nodes
        contender.virtual_time += work / contender.share
        turn = Slice(worker, work, nodes, self.incumbent, self._gap)
        self._slices[threading.get_ident()] = turn
        return turn

    def _collect(self, contender: Contender, turn: Slice, planned_work: float, planned_nodes: int) -> None:
        """Take in what a slice found, and correct the advance charge by what it really spent."""
        with self._lock:
            del self._slices[threading.get_ident()]
            self.work += turn.work
            self._take_findings(turn)
            contender.release(turn)
            contender.virtual_time += (turn.work - planned_work) / (contender.share or 1.0)
            self._nodes_left += planned_nodes - turn.nodes
            if isinstance(contender, TreeContender):
                self.root_bound = min(self.root_bound, contender.root_bound)
                self.nodes += turn.nodes
                if contender.complete and contender in self.trees:
                    self._finish(contender)
            if not self._ended.is_set() and self.trees[0].work >= shares.ALONE:
                self._share_out()

    def _take_findings(self, turn: Slice) -> None:
        if turn.incumbent.value > self.incumbent.cutoff:
            self.work_to_incumbent = self.work
        if turn.incumbent.value > self.incumbent.value:
            self.incumbent = turn.incumbent
        if self._listing is not None and turn.listed is not None:
            self._listing.visit(turn.listed)
            self._follow_threshold(self._listing)

    def _follow_threshold(self, listing: Listing) -> None:
        if listing.threshold > self.incumbent.cutoff:
            self.incumbent = Incumbent(None, listing.threshold, listing.threshold)

    def _finish(self, tree: TreeContender) -> None:
        """End the search, unless the tree pruned by an earlier incumbent whose tolerance was far wider."""
        x = self.incumbent.x
        excess = tree.bound - self.incumbent.cutoff
        if x is not None and excess > 0 and excess > _MOST_EXCESS * self._survey.form.size(x):
            self._restart(tree)
        else:
            self.prover = self.prover or tree
            self._end()

    def _restart(self, tree: TreeContender) -> None:
        again = TreeContender(self._survey, tree.plan, tree.room, self._threads)
        again.share = tree.share
        again.virtual_time = tree.virtual_time
        self.trees[self.trees.index(tree)] = again
        self._retired += tree.spending()

    def _admit_heuristics(self) -> None:
        fitting = [h for h in self._waiting_heuristics if not h.objection(self._survey)]
        self.heuristics += [HeuristicContender(self._survey, heuristic) for heuristic in fitting]

    def _share_out(self) -> None:
        """Admit the contenders that wait, and set all the shares of the work and the room anew."""
        room = _MOST_ROOM * self._room
        self.trees += [TreeContender(self._survey, plan, room, self._threads) for plan in self._waiting_plans]
        self._admit_heuristics()
        if not self._restarted and shares.deserves_restart(self.trees[0], self.incumbent):
            self._restarted = True
            self._old_bound = self.bound
            self._restart(self.trees[0])
        before = {contender: contender.share for contender in self._started()}
        now = min(contender.virtual_time for contender in before)
        allowed = [tree for tree in self.trees if tree.share or tree.first_cost <= self.most_first_cost]
        shares.share_out(allowed, self.heuristics, self.incumbent)
        self._share_room()
        for contender in self._started():
            # The work by which a contender is ahead counts at its new share, and nobody saves up a claim.
            work_ahead = max(contender.virtual_time - now, 0) * before.get(contender, 0)
            contender.virtual_time = now + work_ahead / contender.share

    def _share_room(self) -> None:
        """Let each pool grow by its share of the room that none has taken."""
        pools = [(tree.tree.pool, tree.share) for tree in self.trees if tree.tree.pool]
        left = max(self._room - sum(pool.bytes_taken for pool, _ in pools), 0.0)
        for pool, share in pools:
            pool.allow(pool.bytes_taken + left * share / sum(share for _, share in pools))


def _below_all(form: StandardForm) -> float:
    """A value below every feasible point's."""
    with np.errstate(all="ignore"):
        losses = (np.minimum(form.a0, 0) + np.minimum(form.a, 0).sum(axis=1)) / form.floor
        lowest = losses.sum() + np.minimum(form.linear, 0).sum()
        tops = np.abs(form.a0) + np.abs(form.a).sum(axis=1)
        bottoms = np.abs(form.b0) + np.abs(form.b).sum(axis=1)
        size = abs(lowest) + (tops / bottoms).sum() + np.abs(form.linear).sum()
        # The margin is far wider than any rounding, and positive even if all is 0.
        lowest -= 1e-3 * size + 1e-300
    return float(lowest) if lowest > -math.inf else -math.inf

"""The tree of the search among many columns. It takes the node with the best bound first."""

import math
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager

import numpy as np

from srhx.base.arrays import Ints
from srhx.native.columns.bounding import Bounder, Findings
from srhx.native.columns.exchange import Exchange
from srhx.native.columns.nodes import Node, split
from srhx.native.columns.start import start
from srhx.native.columns.table import NO_COLUMNS, Table
from srhx.native.columns.waiting import OpenNodes
from srhx.native.columns.worker import Worker
from srhx.native.incumbent import cutoff_for
from srhx.native.methods.task import Task

ROOM_BYTES = 250e6
"""The room for the open nodes."""
EFFORT = 300.0
"""A node is completed if it has at most this many hopeful points for each candidate."""
_EXCHANGE_SHARE = 0.05
"""The local search's work against the tree's."""
_LEAST_EXCHANGE_SHARE = 0.005
_PATIENCE = 2.0
"""It gets only that share once it has done this many times the work after which the incumbent last rose."""
_LEAST_PATIENT_WORK = 2e9
"""It keeps the usual share for this much work in any case, about two seconds."""
_ROOT_EXCHANGE_SHARE = 0.5
"""The same at the root, up to `_MOST_ROOT_EXCHANGE` after each descent. Each brings it a better pool."""
_MOST_ROOT_EXCHANGE = 1e9
_SAME_VALUE = 1e-14
"""A point that is better by a smaller share is not offered: it is likely the incumbent, added up anew."""
_POLL_SECONDS = 0.05
"""While the threads work, the time limit and interrupts are checked this often."""


class _Stopped(Exception):
    """Ends the work of a thread."""


class Search:
    """The search of a task whose form has no `table.objection`. With one thread, it is repeatable."""

    def __init__(self, task: Task, *, effort: float = EFFORT, room: float = ROOM_BYTES) -> None:
        self.task = task
        self.table = Table(task.form)
        self.shortlist: Ints | None = None
        """Once the root is bounded: the columns outside which no point beats the cutoff."""
        self._effort = effort
        self._open = OpenNodes(room)
        self._running: dict[Future[Findings], tuple[Node, Bounder]] = {}
        self._idle: list[Bounder] = []
        self._stop = threading.Event()
        self._exchange = Exchange(Worker(self.table, task.check), self.offer, task.seed)
        self._first_bound = task.bound
        self._owed = 0.0
        """The work that the local search has earned and not yet done."""
        self._explored = 0.0
        """The work that it has done."""
        self._explored_at_best = 0.0

    @property
    def cutoff(self) -> float:
        """The task's cutoff without its allowance for the incumbent's size, so that it never falls."""
        task = self.task
        return -math.inf if task.x is None else cutoff_for(task.value, 0.0, task.gap)

    def offer(self, value: float, columns: Ints) -> None:
        """Pass on a point of about this value. It may be infeasible, or known already."""
        is_better = value - _SAME_VALUE * abs(value) > self.task.value or value == math.inf
        if is_better and self.table.allows(columns) and self.task.offer(self.table.point(columns)):
            self._exchange.remember(columns)
            self._explored_at_best = self._explored

    def run(self, gives_up: Callable[[], bool] = lambda: False) -> bool:
        """Search until the end, the node limit, or until it `gives_up`. Say whether it is the end."""
        task = self.task
        if task.form.most == 0:
            self.offer(self.table.value(NO_COLUMNS), NO_COLUMNS)
            self._report(1, root=True)
            return True
        with np.errstate(all="ignore"), self._threads() as executor:
            leader = self._open_root(executor)
            while self._has_nodes and task.nodes_left and not gives_up():
                self._work(leader, executor)
                self._look_for_points()
        return not self._has_nodes

    @property
    def _has_nodes(self) -> bool:
        return bool(self._open or self._running)

    def _work(self, leader: Bounder, executor: ThreadPoolExecutor | None) -> None:
        only = None if self._running else self._open.only
        if only is not None and only.is_root:
            self._work_on_root(leader)
        elif executor is None:
            self._work_alone(leader, self._exchange_share())
        else:
            self._work_together(executor)

    @contextmanager
    def _threads(self) -> Iterator[ThreadPoolExecutor | None]:
        if self.task.threads == 1:
            yield None
            return
        executor = ThreadPoolExecutor(self.task.threads, initializer=np.seterr, initargs=("ignore",))
        try:
            yield executor
        finally:
            self._stop.set()
            executor.shutdown(cancel_futures=True)

    def _check_stop(self) -> None:
        if self._stop.is_set():
            raise _Stopped

    def _open_root(self, executor: ThreadPoolExecutor | None) -> Bounder:
        """Prepare the root and the threads' bounders. Return this thread's, which shares out its passes."""
        task = self.task
        worker = Worker(self.table, task.check, map if executor is None else executor.map)
        if task.x is not None:
            self._exchange.remember(np.flatnonzero(task.x))
        multipliers, scales = start(worker, self._exchange, task.seed)
        if executor is not None:
            workers = [Worker(self.table, self._check_stop) for _ in range(task.threads)]
            self._idle = [Bounder(each, scales, self._effort) for each in workers]
        everything = np.arange(task.form.n)
        self._open.push(Node(NO_COLUMNS, everything, self._first_bound, multipliers, steps=0, is_root=True))
        return Bounder(worker, scales, self._effort)

    def _work_on_root(self, leader: Bounder) -> None:
        """Take the root a step further, and let the local search use its best columns."""
        self._work_alone(leader, _ROOT_EXCHANGE_SHARE)
        self._owed = min(self._owed, _MOST_ROOT_EXCHANGE)
        root = self._open.only
        if root is None or root.scores is None:
            return
        columns = np.concatenate([root.fixed, root.candidates])
        self._exchange.choose_pool(columns)
        self._exchange.climb(columns[: self.task.form.most])
        if not root.is_root:
            self.shortlist = columns
            self.task.log(f"columns: the root leaves {len(columns):,} of {self.task.form.n:,} columns")

    def _work_alone(self, leader: Bounder, exchange_share: float) -> None:
        node = self._next_node()
        if node is None:
            self._report(0)
            return
        self._collect(leader.process(node, self.cutoff), leader, exchange_share)
        self._report(1, root=node.is_root)

    def _work_together(self, executor: ThreadPoolExecutor) -> None:
        while self._idle and self._open and len(self._running) < self.task.nodes_left:
            if (node := self._next_node()) is not None:
                bounder = self._idle.pop()
                self._running[executor.submit(bounder.process, node, self.cutoff)] = node, bounder
        done = wait(self._running, _POLL_SECONDS, FIRST_COMPLETED).done
        for future in done:
            _, bounder = self._running.pop(future)
            self._collect(future.result(), bounder, self._exchange_share())
            self._idle.append(bounder)
        self._report(len(done))

    def _next_node(self) -> Node | None:
        """The best open node, or its first child if it is due to be split. None if that is hopeless."""
        node = self._open.pop()
        if node.splits and node.bound > self.cutoff:
            node, rest = split(node, self.task.form, self.cutoff)
            if rest is not None:
                self._open.push(rest)
        return node if node.bound > self.cutoff else None

    def _collect(self, findings: Findings, bounder: Bounder, exchange_share: float) -> None:
        work = bounder.worker.take_work()
        self.task.effort.add("scores", work, 1)
        self._owed += exchange_share * work
        for value, columns in sorted(findings.points, key=lambda point: -point[0]):
            self.offer(value, columns.astype(np.int64))
        for child in findings.children:
            self._open.push(child)

    def _exchange_share(self) -> float:
        patient_work = max(_PATIENCE * self._explored_at_best, _LEAST_PATIENT_WORK)
        return _EXCHANGE_SHARE if self._explored < patient_work else _LEAST_EXCHANGE_SHARE

    def _look_for_points(self) -> None:
        if self._owed > 0 and self._has_nodes:
            self._owed -= self._exchange.run(self._owed)
        work = self._exchange.worker.take_work()
        self._explored += work
        self.task.effort.add("exchange", work)

    def _report(self, nodes: int, *, root: bool = False) -> None:
        running = [node.bound for node, _ in self._running.values()]
        self._publish(float(max(self._open.bound, self.cutoff, *running)), nodes, root)
        self.task.check()

    def _publish(self, bound: float, nodes: int, root: bool) -> None:
        self.task.report(bound, more_nodes=nodes, root=root)

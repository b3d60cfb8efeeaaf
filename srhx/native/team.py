"""Workers on one tree: they share the incumbent, and one that runs out of nodes gets some from another."""

import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from srhx.native.data import Data
from srhx.native.worker import Worker

POOL_BYTES = 200e6
_SLICE_WORK = 1e7
_SLICE_NODES = 1 << 40
_REPORT_SECONDS = 0.05


class Team:
    """A search that can be run, paused and run again. Read its findings at any time.

    `x` and `value` are the incumbent. No feasible point is worth `lowest` or less. The open nodes take
    about `room` bytes at most.
    """

    def __init__(
        self, data: Data, threads: int, gap: float, lowest: float, tolerance: float, room: float = POOL_BYTES
    ) -> None:
        self.x: np.ndarray | None = None
        self.value, self.root_bound, self.nodes = -math.inf, math.inf, 0
        self._workers = [Worker(data, room / threads) for _ in range(threads)]
        for worker in self._workers:
            worker.tally["gap"], worker.tally["cutoff"], worker.tally["tolerance"] = gap, lowest, tolerance
        self._workers[0].take_root()
        self._bounds = {worker: worker.bound() for worker in self._workers}
        self._turn = threading.Condition()
        self._paused = threading.Event()
        self._idle: list[Worker] = []
        self._nodes_left, self._work_limit = math.inf, math.inf
        self._error: BaseException | None = None

    @property
    def bound(self) -> float:
        """A bound on the whole problem."""
        with self._turn:
            return max(self.value, *self._bounds.values())

    @property
    def complete(self) -> bool:
        """Whether no node is left. Ask only while the search is paused."""
        return not any(worker.open for worker in self._workers)

    def offer(self, x: np.ndarray, value: float) -> None:
        """Take a feasible point as the incumbent if it is better."""
        with self._turn:
            if value > self.value:
                self.x, self.value = x.copy(), value

    @contextmanager
    def running(
        self, node_limit: float = math.inf, work_limit: float = math.inf
    ) -> Iterator[threading.Event]:
        """Search in the background during the block. The event is set when it ends or reaches a limit."""
        self._nodes_left, self._work_limit, self._idle = node_limit - self.nodes, work_limit, []
        self._paused.clear()
        self._signal(stop=False)
        threads = [threading.Thread(target=self._serve, args=(w,), daemon=True) for w in self._workers]
        try:
            for thread in threads:
                thread.start()
            yield self._paused
        finally:
            self._signal(stop=True)
            self._pause()
            for thread in filter(threading.Thread.is_alive, threads):
                thread.join()
        if self._error:
            raise self._error

    def _signal(self, *, stop: bool) -> None:
        for worker in self._workers:
            worker.tally["stop"] = stop

    def _pause(self) -> None:
        with self._turn:
            self._paused.set()
            self._turn.notify_all()

    def _serve(self, worker: Worker) -> None:
        try:
            due = 0.0
            while allowance := self._next_slice(worker):
                used = worker.advance(_SLICE_WORK, allowance)
                self._collect(worker, allowance, used)
                if (now := time.perf_counter()) > due or not worker.open:
                    self._publish(worker)
                    due = now + _REPORT_SECONDS + 50 * (time.perf_counter() - now)
            self._publish(worker)
        except BaseException as error:
            self._error = error
        finally:
            self._pause()

    def _next_slice(self, worker: Worker) -> int:
        """Wait for nodes, share them and the incumbent, and return how many to search; 0 to end."""
        with self._turn:
            if not worker.open:
                self._idle.append(worker)
                if len(self._idle) == len(self._workers):
                    return 0
                self._turn.wait_for(lambda: worker not in self._idle or self._paused.is_set())
            if self._paused.is_set() or worker.tally["work"] >= self._work_limit:
                return 0
            while self._idle and worker.open > 1:
                receiver = self._idle.pop()
                receiver.receive(worker.give())
                self._bounds[receiver] = receiver.bound()
                self._turn.notify_all()
            if self.value > worker.tally["value"]:
                worker.tally["value"] = self.value
            allowance = math.ceil(
                min(self._nodes_left / len(self._workers), _SLICE_NODES if self.nodes else 1)
            )
            self._nodes_left -= allowance
            return allowance

    def _collect(self, worker: Worker, allowance: int, used: int) -> None:
        with self._turn:
            self.offer(worker.memory.best.x, float(worker.tally["value"]))
            if used and not self.nodes:
                self.root_bound = worker.bound()
            self.nodes += used
            self._nodes_left += allowance - used

    def _publish(self, worker: Worker) -> None:
        bound = worker.bound()
        with self._turn:
            self._bounds[worker] = bound

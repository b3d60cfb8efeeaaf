"""Two trees for one problem, searched in turn on one incumbent until either ends.

Under overlapping covering rows, few points may be feasible. Splitting denominators then only repeats the
search for them in every part. The rows do not tell whether that is so, and the wrong choice can cost a
factor of a hundred either way, so the tree that never splits a denominator gets a third of the work.
"""

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from srhx.native.data import INTERVALS, Data
from srhx.native.team import POOL_BYTES, Team

_TURN_WORK = (4e7, 2e7)
_LEAST_OVERLAP = 2
_POLL_SECONDS = 0.01


def rows_overlap(data: Data) -> bool:
    """Whether a variable lies, on average, in more than two rows that need one of their variables chosen."""
    needs = data.limit < 0
    return int((data.rows[needs] <= data.limit[needs, None]).sum()) > _LEAST_OVERLAP * len(data.linear)


class Rivals:
    """Stands in for a `Team`."""

    def __init__(self, data: Data, threads: int, gap: float, lowest: float, tolerance: float) -> None:
        plain = replace(data, methods=data.methods & ~INTERVALS)
        self._teams = [Team(tree, threads, gap, lowest, tolerance, POOL_BYTES / 2) for tree in (data, plain)]
        self._turns = 0
        self._error: BaseException | None = None

    @property
    def x(self) -> np.ndarray | None:
        """The incumbent."""
        return max(self._teams, key=lambda team: team.value).x

    @property
    def value(self) -> float:
        """The incumbent's value."""
        return max(team.value for team in self._teams)

    @property
    def bound(self) -> float:
        """A bound on the whole problem."""
        return min(team.bound for team in self._teams)

    @property
    def root_bound(self) -> float:
        """The first tree's bound after its root."""
        return self._teams[0].root_bound

    @property
    def nodes(self) -> int:
        """The nodes of both trees."""
        return sum(team.nodes for team in self._teams)

    @property
    def complete(self) -> bool:
        """Whether a tree has no node left. Ask only while the search is paused."""
        return any(team.complete for team in self._teams)

    def offer(self, x: np.ndarray, value: float) -> None:
        """Take a feasible point as the incumbent if it is better."""
        for team in self._teams:
            team.offer(x, value)

    @contextmanager
    def running(
        self, node_limit: float = math.inf, work_limit: float = math.inf
    ) -> Iterator[threading.Event]:
        """Search in the background during the block. The event is set when it ends or reaches a limit."""
        paused = threading.Event()
        thread = threading.Thread(target=self._alternate, args=(node_limit, work_limit, paused), daemon=True)
        try:
            thread.start()
            yield paused
        finally:
            paused.set()
            if thread.is_alive():
                thread.join()
        if self._error:
            raise self._error

    def _alternate(self, node_limit: float, work_limit: float, paused: threading.Event) -> None:
        try:
            while not (paused.is_set() or self.complete or self.nodes >= node_limit):
                rounds, side = divmod(self._turns, 2)
                if rounds * sum(_TURN_WORK) >= work_limit:
                    break
                team, self._turns = self._teams[side], self._turns + 1
                with team.running(
                    node_limit - self.nodes + team.nodes, (rounds + 1) * _TURN_WORK[side]
                ) as end:
                    while not (end.wait(_POLL_SECONDS) or paused.is_set()):
                        pass
                if team.x is not None:
                    self.offer(team.x, team.value)
        except BaseException as error:
            self._error = error
        finally:
            paused.set()

"""One problem under search: the state that the methods read, improve and pass on."""

import math
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from srhx.native.bounds.base import Bound
from srhx.native.heuristics.base import Heuristic
from srhx.native.incumbent import cutoff_for
from srhx.native.methods.effort import Effort
from srhx.standard import RESOLUTION, StandardForm

_ROOM_FOR_SUMS = 0.3 * RESOLUTION
"""The cutoff takes up to 0.6 of the resolution that "optimal" allows for, so this stays within it."""


@dataclass(eq=False)
class Task:
    """A maximisation with its limits, its incumbent and its bound. Only one thread may call its methods."""

    form: StandardForm
    gap: float
    threads: int

    check: Callable[[], None]
    """Raises if the search is to stop. A method calls it several times a second."""

    solve: Callable[["Task"], bool]
    """Runs all the methods on a task, such as a `subtask`, and says whether its search is complete."""

    watch: Callable[["Task"], None] = lambda task: None
    """Called with this task after each `offer` that is taken, and after each `report`."""

    stage: Callable[[str], AbstractContextManager[object]] = nullcontext
    """Counts a block's time under a name in ``Result.stages``. A subtask's blocks are not counted apart."""

    node_limit: float = math.inf

    has_time_limit: bool = False
    """Whether `check` is sure to end the search. If not, a method that can prove nothing must end itself."""

    forced: str | None = None
    """The value of ``strategy.bound``, or None if the search chooses."""

    first_bound: str | None = None
    """A bound whose tree is to start the contest, where like tasks have shown it to be the quickest."""

    bounds: tuple[Bound, ...] = ()
    heuristics: tuple[Heuristic, ...] = ()
    """What the user has added to the contests, or named as the bound that is `forced`."""

    seed: int = 0
    """The random numbers of every method follow from it."""

    effort: Effort = field(default_factory=Effort)
    """A method adds to it what it spends, for ``Result.metrics``. Subtasks share it."""

    log: Callable[[str], None] = lambda line: None
    """Writes a line to the user's log, if one was asked for. Subtasks write nothing."""

    prover: tuple[str, ...] = field(default=(), init=False)
    """The names of the bounds, or else of the method, that completed the search."""

    x: NDArray[np.int8] | None = field(default=None, init=False)
    value: float = field(default=-math.inf, init=False)

    cutoff: float = field(default=-math.inf, init=False)
    """The incumbent's value plus the tolerance. A part whose bound is no higher may be dropped."""

    enough: float = field(default=-math.inf, init=False)
    """A bound this low proves the incumbent optimal. It exceeds the cutoff by room for the rounding in a
    bound that is put together from the bounds of several searches."""

    bound: float = field(default=math.inf, init=False)
    """No feasible point has a higher value. It is -inf once the task is proven infeasible."""

    root_bound: float = field(default=math.inf, init=False)
    nodes: int = field(default=0, init=False)

    work: float = field(default=0.0, init=False)
    """The estimated processor cycles that contests have spent on it."""

    @property
    def closed(self) -> bool:
        """Whether the bound proves the incumbent optimal, or the task infeasible."""
        return self.bound <= self.enough

    @property
    def nodes_left(self) -> float:
        """The nodes that may still be searched. A method returns when none are left."""
        return max(self.node_limit - self.nodes, 0)

    @property
    def cells(self) -> int:
        """The size of the dense tables of its ratios and rows."""
        form = self.form
        return (form.m + len(form.rows.limit)) * form.n

    def offer(self, x: np.ndarray) -> bool:
        """Make the 0/1 point `x` the incumbent if it is feasible and better; say whether it was."""
        if not self.form.is_feasible(x):
            return False
        value = self.form.value(x)
        if not value > self.value:
            return False
        self.x = x.astype(np.int8)
        self.value = value
        size = self.form.size(x)
        self.cutoff = cutoff_for(value, size, self.gap)
        self.enough = self.cutoff + _ROOM_FOR_SUMS * size
        self.watch(self)
        return True

    def report(self, bound: float = math.inf, *, more_nodes: int = 0, root: bool = False) -> None:
        """Record a bound on the whole task, found before any branching if `root`, and further nodes."""
        self.nodes += more_nodes
        # NaN fails these comparisons, so a bound that overflowed proves nothing.
        if bound < self.bound:
            self.bound = max(bound, self.value)
        if root and bound < self.root_bound:
            self.root_bound = max(bound, self.value)
        self.watch(self)

    @contextmanager
    def limited_to(self, nodes: float) -> Iterator[None]:
        """Allow at most this many further nodes during the block."""
        node_limit = self.node_limit
        self.node_limit = min(node_limit, self.nodes + nodes)
        try:
            yield
        finally:
            self.node_limit = node_limit

    def subtask(self, form: StandardForm) -> "Task":
        """A task for another form, with this one's gap, threads, seed and stop, and the nodes that are left.

        Set its `watch` to carry its findings over. Its nodes are not added to this task's.
        """
        return Task(
            form,
            self.gap,
            self.threads,
            self.check,
            self.solve,
            node_limit=self.nodes_left,
            bounds=self.bounds,
            heuristics=self.heuristics,
            seed=self.seed,
            effort=self.effort,
        )

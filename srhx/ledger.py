"""What a solve records for its result. Plugins write to it only through `srhx.Run`."""

import math
from collections.abc import Callable

from srhx.base.clock import Clock
from srhx.base.component import Component
from srhx.result import UNUSED, Progress, SolverClaim

_TRACE_POINTS = 500
_TRACE_SPACING = 1.02
"""Past so many points, each must be this many times as late as the last but one, so the trace stays short."""
_PROGRESS_SECONDS = 0.1
"""The least time between two calls of the user's `progress`."""


class Ledger:
    """The clock, the plugins that ran, their notes and metrics, and the trace of one solve.

    It takes values of the standard form. `direction` is -1 where the problem is a minimisation.
    """

    def __init__(self, direction: float, progress: Callable[[Progress], object] | None, clock: Clock) -> None:
        self.direction = direction
        self.clock = clock
        self.used: dict[str, Component] = {}
        self.solver_claim: SolverClaim | None = None
        self.notes: list[str] = []
        self.metrics: dict[str, float] = {}
        self.trace: list[Progress] = []
        self._progress = progress
        self._shown = 0.0

    @property
    def method(self) -> dict[str, str]:
        """The name of the plugin of each kind that ran."""
        names = dict.fromkeys(("strategy", "formulation", "bounds", "heuristic", "solver"), UNUSED)
        return names | {kind: part.name for kind, part in self.used.items()}

    def culprit(self) -> str:
        """The plugin that is searching at this moment, as an error message names it."""
        kind = "heuristic" if self.clock.current == "heuristic" else "strategy"
        part = self.used.get(kind)
        return f"{kind} {part.name!r} (from {part.source})" if part else "a plugin"

    def own(self, value: float) -> float | None:
        """A value in the problem's own sense; None if it is infinite."""
        return self.direction * value + 0.0 if math.isfinite(value) else None  # + 0.0 turns -0.0 into 0.0

    def record(self, value: float, bound: float, nodes: int) -> None:
        """Extend the trace. When it is full, its points lie at least 2% of the time spent apart."""
        state = self._state(value, bound, nodes)
        if len(self.trace) > _TRACE_POINTS and state.seconds < self.trace[-2].seconds * _TRACE_SPACING:
            self.trace.pop()
        self.trace.append(state)

    def show(self, value: float, bound: float, nodes: int) -> None:
        """Call the user's `progress`, unless that was done a moment ago."""
        if self._progress and self.clock.seconds() >= self._shown + _PROGRESS_SECONDS:
            state = self._state(value, bound, nodes)
            self._shown = state.seconds
            with self.clock.stage(None):
                self._progress(state)

    def _state(self, value: float, bound: float, nodes: int) -> Progress:
        return Progress(self.clock.seconds(), self.own(value), self.own(max(bound, value)), nodes)

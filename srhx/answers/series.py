"""Several solves under one time limit."""

import math
import os
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import TypedDict, Unpack

from srhx.base.arrays import as_number
from srhx.base.component import Choice
from srhx.errors import ProblemError
from srhx.models.algebra.model import Model, as_problem
from srhx.models.preparation import GRACE_SECONDS, after_stage, prepared, unsolved
from srhx.pipeline import solve
from srhx.problem import Problem
from srhx.registry import Registry
from srhx.result import Progress, Result

_LEEWAY = 2
"""One of several solves may take twice its even share of the time, since most end early."""


class SolveOptions(TypedDict, total=False):
    """The keyword arguments of `solve`, which describes them."""

    strategy: Choice
    formulation: Choice | None
    bounds: Choice
    heuristic: Choice
    time_limit: float | None
    node_limit: int | None
    gap: float
    threads: int
    solver: Choice
    solver_log: bool | str | os.PathLike[str]
    solver_parameters: Mapping[str, str | float] | None
    progress: bool | Callable[[Progress], object] | None
    plugins: Iterable[object] | Registry
    conflict: bool


class Series:
    """Solves with the same `options`, whose `time_limit` is for all of them and for making their problems.

    `conflict` is the default for the option of that name.
    """

    def __init__(self, options: SolveOptions, *, conflict: bool = False) -> None:
        self.options = options.copy()
        self.options.setdefault("conflict", conflict)
        limit = self.options.pop("time_limit", None)
        seconds = math.inf if limit is None else as_number(limit, "time_limit", infinite=True)
        if seconds < 0:
            raise ProblemError(f"time_limit must be 0 or more seconds, not {limit!r}")
        self._deadline = time.monotonic() + seconds
        self._uncharged: dict[str, float] = {}
        """The seconds of each stage that no result has counted yet."""
        self.interrupted = False

    @property
    def seconds(self) -> float:
        """The time that is left."""
        return max(self._deadline - time.monotonic(), 0.0)

    @contextmanager
    def without_gap(self) -> Iterator[None]:
        """Solve with ``gap=0`` during the block."""
        options = self.options
        self.options = options | {"gap": 0.0}
        try:
            yield
        finally:
            self.options = options

    def translate(self, problem: Problem | Model, caller: str) -> Problem | None:
        """A problem as it is, or a model as a problem; None if a stop came first."""
        if isinstance(problem, Model):
            return self.prepare(problem.to_problem, "translation")
        return as_problem(problem, caller)

    def prepare(self, make: Callable[[], Problem], stage: str = "preparation") -> Problem | None:
        """The problem that `make` returns; None if a stop came first. The next result counts the time."""
        start = time.monotonic()
        seconds = self._deadline + GRACE_SECONDS - start
        if seconds <= 0:
            return None
        made = prepared(make, seconds)
        self._uncharged[stage] = self._uncharged.get(stage, 0.0) + time.monotonic() - start
        self.interrupted |= made == "interrupted"
        return made if isinstance(made, Problem) else None

    def solve(self, problem: Problem, share: float = 1.0, **changes: Unpack[SolveOptions]) -> Result:
        """Solve within this share of the time that is left, with `changes` to the options."""
        seconds = self.seconds * min(share, 1.0)
        options = self.options | changes
        options["time_limit"] = None if seconds == math.inf else seconds
        start = time.monotonic()
        try:
            result = solve(problem, **options)
        except KeyboardInterrupt:  # Just before or after the search. The earlier results are kept.
            result = unsolved("interrupted", {})
        # Imports and compilation do not count. Small differences do, or many short solves would overrun.
        untimed = time.monotonic() - start - result.seconds
        if untimed > GRACE_SECONDS:
            self._deadline += untimed
        self.interrupted |= result.status == "interrupted"
        return self.charged(result)

    def solve_next(self, problem: Problem, left: int) -> Result:
        """Solve the first of so many problems that are `left`, in its part of the time."""
        return self.solve(problem, _LEEWAY / left)

    def stopped(self) -> Result:
        """The result for a problem that could not be made in time."""
        return self.charged(unsolved("interrupted" if self.interrupted else "time_limit", {}))

    def charged(self, result: Result) -> Result:
        """`result`, counting the time that went into making problems since the last result."""
        while self._uncharged:
            result = after_stage(result, *self._uncharged.popitem())
        return result

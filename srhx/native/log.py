"""The native search's log."""

import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import TextIO

from srhx.errors import ProblemError
from srhx.result import relative_gap
from srhx.run import Run

_LOG_SECONDS = 1.0
"""A new bound alone is logged at most this often."""


def _stream(target: bool | str) -> AbstractContextManager[TextIO]:
    if isinstance(target, bool):
        return nullcontext(sys.stderr)
    try:
        return open(target, "a", encoding="utf-8")
    except OSError as error:
        raise ProblemError(f"strategy.log: cannot write {target}: {error.strerror}") from None


class Log:
    """The lines of ``strategy.log``. Each begins with the seconds since the search began.

    Values are those of the standard form, as in a MIP solver's log.
    """

    def __init__(self, run: Run, put: Callable[[str], object] | None) -> None:
        self._run = run
        self._put = put
        self._start = time.monotonic()
        self._last_time = -math.inf
        self._last_line = ""

    @classmethod
    @contextmanager
    def opened(cls, run: Run, target: bool | str) -> Iterator["Log"]:
        """A log that goes nowhere, to standard error, or to the end of a file."""
        if not target:
            yield cls(run, None)
            return
        with _stream(target) as file:
            yield cls(run, lambda line: print(line, file=file, flush=True))

    def write(self, line: str) -> None:
        """Add a line."""
        if self._put:
            self._put(f"native {time.monotonic() - self._start:8.3f} s  {line}")

    def progress(self, *, urgent: bool) -> None:
        """Add the incumbent and the bound if they have changed, but only now and then unless `urgent`."""
        if not self._put or not (urgent or time.monotonic() > self._last_time + _LOG_SECONDS):
            return
        run = self._run
        value = run.value if run.x is not None else None
        bound = max(run.bound, run.value) if math.isfinite(run.bound) else None
        gap = relative_gap(value, bound)
        figures = [
            f"incumbent {'-' if value is None else format(value, '.9g')}",
            f"bound {'-' if bound is None else format(bound, '.9g')}",
            f"gap {'-' if gap is None else format(gap, '.3%')}",
            f"nodes {run.nodes:,}",
        ]
        line = "  ".join(figures)
        if line != self._last_line:
            self._last_time = time.monotonic()
            self._last_line = line
            self.write(line)

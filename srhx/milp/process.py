"""Calling the solver in a child process, so that it can be stopped at any moment and can crash alone.

Starting one takes about a second, so an idle one is kept for the next solve.
"""

import atexit
import contextlib
import mmap
import os
import re
import tempfile
import time
from collections.abc import Callable
from typing import NamedTuple

from srhx.base.arrays import Floats
from srhx.base.child import ChildEnded, FreshChild, NoMessage
from srhx.errors import ProblemError
from srhx.milp.messages import SolverReport
from srhx.milp.program import NO_ROWS, Rows

_LOG_BYTES = 20_000
"""How much of the end of a crashed solver's log is searched for the cause."""
_LONGEST_COMPLAINT = 200
_COMPLAINT = re.compile(r"^.*(?:Assertion|Error|what\(\)).*$", re.MULTILINE)
_idle: list["SolverProcess"] = []


class SolverCrash(RuntimeError):
    """The solver's process ended without an answer."""


class SolverFault(SolverCrash):
    """Python code raised an exception in the solver's process."""


class Returned(NamedTuple):
    """The worker's last message of a call: what the method returned."""

    value: object


class Raised(NamedTuple):
    """The worker's last message of a call that failed: bad input as it is, and any other error as text."""

    error: ProblemError | str


class RowsWanted(NamedTuple):
    """The worker's request for the cuts, or the lazy constraints, that a point breaks."""

    point: Floats
    lazy: bool


class SolverProcess:
    """A running `srhx.milp.worker`."""

    def __init__(self) -> None:
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        self._log_bytes_read = 0
        self._child = FreshChild("srhx.milp.worker", self._log, {"OPENBLAS_NUM_THREADS": "1"})
        self._is_busy = False

    @classmethod
    def acquire(cls) -> "SolverProcess":
        """An idle process, or a new one."""
        while True:
            try:
                process = _idle.pop()  # Another thread could empty the list after a test of its length.
            except IndexError:
                return cls()
            if process._child.is_alive():
                return process
            process.kill()

    def release(self) -> None:
        """Keep this process for the next solve, unless a call was cut short or one is kept already."""
        if self._is_busy or _idle:
            self.kill()
        else:
            _idle.append(self)

    def call(
        self,
        name: str,
        *arguments: object,
        waiting: Callable[[], object] = lambda: None,
        progress: Callable[[SolverReport], object] = lambda report: None,
        separate: Callable[[Floats, bool], Rows] = lambda point, lazy: NO_ROWS,
    ) -> object:
        """What the method `name` of the worker's `Server` returns.

        `waiting` is called often, and may raise to give up. `progress` gets the reports of a search that is
        running, and `separate` gives it the rows that it asks for.
        """
        self._is_busy = True
        self._child.send((name, arguments))
        while True:
            match self._next_message():
                case Returned(value):
                    self._is_busy = False
                    return value
                case Raised(error):
                    self._is_busy = False
                    raise error if isinstance(error, ProblemError) else SolverFault(error)
                case SolverReport() as report:
                    progress(report)
                case RowsWanted(point, lazy):
                    self._child.send(separate(point, lazy))
            waiting()

    def stop(self, seconds: float) -> object:
        """End a call that was cut short, and return its answer; None if that takes over `seconds`."""
        self._is_busy = True  # and so never kept
        deadline = time.monotonic() + seconds
        self._child.ask_to_stop()
        with contextlib.suppress(NoMessage, ChildEnded):
            while (left := deadline - time.monotonic()) > 0:
                match self._child.receive(left):
                    case Returned(value):
                        return value
                    case Raised():
                        return None
        return None

    def output(self) -> str:
        """What the process has printed since this was last asked."""
        start = self._log_bytes_read
        end = self._log_bytes_read = os.fstat(self._log.fileno()).st_size
        if start == end:
            return ""
        # The child writes at the same offset as this file has, so seeking would garble its output.
        with mmap.mmap(self._log.fileno(), end, access=mmap.ACCESS_READ) as printed:
            return printed[start:].decode(errors="replace")

    def kill(self) -> None:
        """End the process now."""
        self._child.kill()
        self._log.close()

    def _next_message(self) -> object:
        """The worker's next message, or None if there is none for the moment."""
        try:
            return self._child.receive()
        except NoMessage:
            return None
        except ChildEnded as ending:
            raise SolverCrash(f"the solver's process {ending}{self._last_complaint()}") from None

    def _last_complaint(self) -> str:
        """The last line of the log that looks like the cause of a crash, in brackets; or nothing."""
        size = self._log.seek(0, os.SEEK_END)
        self._log.seek(max(size - _LOG_BYTES, 0))
        complaints = _COMPLAINT.findall(self._log.read().decode(errors="replace"))
        return f" ({complaints[-1].strip()[-_LONGEST_COMPLAINT:]})" if complaints else ""


@atexit.register
def _end_idle() -> None:
    while _idle:
        _idle.pop().kill()


if hasattr(os, "register_at_fork"):
    _inherited: list[SolverProcess] = []

    def _disown() -> None:
        """A forked copy must neither use its parent's solver nor close streams that a thread was reading."""
        _inherited.extend(_idle)
        _idle.clear()

    os.register_at_fork(after_in_child=_disown)

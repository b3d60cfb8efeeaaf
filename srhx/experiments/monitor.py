"""The thread that follows a sweep's jobs while the launcher holds the main thread."""

import threading
import time
from collections.abc import Callable

from srhx.experiments import signals
from srhx.experiments.job import Report
from srhx.experiments.status_folder import StatusFolder

_POLL_SECONDS = 0.1
_STOPPING_POLL_SECONDS = 0.025
_STOPPING_SECONDS = 5.0
"""How long the running jobs have, after a stop, to save and log their best solutions."""


class Monitor(threading.Thread):
    """Adds each new report to `reports`, and passes a signal on to the jobs.

    It calls `ended` with each new report, and `running` with the names of the jobs under way.
    """

    def __init__(
        self,
        folder: StatusFolder,
        reports: dict[int, Report],
        ended: Callable[[Report], None],
        running: Callable[[list[str]], None],
    ) -> None:
        super().__init__(daemon=True)
        self._folder = folder
        self._reports = reports
        self._ended = ended
        self._running = running
        self._launcher_returned = threading.Event()

    def finish(self) -> None:
        """Say that the launcher has returned, and wait for the last reports to be collected."""
        self._launcher_returned.set()
        self.join()

    def run(self) -> None:
        while not self._launcher_returned.wait(_POLL_SECONDS) and not signals.state.requested:
            self._running([self._folder.started[number].name for number in self._collect()])
        self._folder.stop()
        deadline = time.monotonic() + _STOPPING_SECONDS
        while self._collect() and not self._launcher_returned.is_set() and time.monotonic() < deadline:
            time.sleep(_STOPPING_POLL_SECONDS)
        if not self._launcher_returned.is_set():
            # The launcher would go on waiting for the jobs in its queue.
            signals.state.raising = True
            signals.interrupt_main_thread()

    def _collect(self) -> list[int]:
        """Take in the new reports, and return the jobs that are running."""
        for number in sorted(self._folder.reports.numbers() - self._reports.keys()):
            self._reports[number] = self._folder.reports[number]
            self._ended(self._reports[number])
        return sorted(self._folder.started.numbers() - self._reports.keys())

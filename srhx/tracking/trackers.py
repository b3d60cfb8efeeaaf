"""Logging solves to an MLflow experiment, and finding them there again."""

import json
import os
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from srhx.base.text import counted
from srhx.errors import ProblemError
from srhx.result import Result
from srhx.tracking import connection, layout, links, machine, outbox
from srhx.tracking.address import Destination
from srhx.tracking.batches import Batch, Delivery, Point, fetch
from srhx.tracking.connection import Connection, never
from srhx.tracking.entries import Entry, Outcome
from srhx.tracking.experiment import open_experiment
from srhx.tracking.reading import Logged
from srhx.tracking.tags import HEARTBEAT

if TYPE_CHECKING:
    from mlflow import MlflowClient
    from mlflow.entities import Run

T = TypeVar("T")


class Finished(NamedTuple):
    """A run that has finished, and its result."""

    run_id: str
    result: Result


class Tracker:
    """One experiment, opened on first use. The methods wait out a brief outage, then raise `ProblemError`.

    Parameters
    ----------
    destination : Destination
        The store and the experiment. A sqlite store and a named experiment are created if they are missing.

    Examples
    --------
    >>> from srhx.tracking import Tracker, destination
    >>> Tracker(destination("mlflow.db", "trial")).command()
    'MLFLOW_DISABLE_TELEMETRY=true mlflow ui'
    """

    def __init__(self, destination: Destination) -> None:
        self._destination = destination
        self._uri = destination.uri
        self._store = Connection(destination.uri)
        self._experiment_id = ""
        self._experiment_name = ""
        self._is_open = False
        self._failed_starts: dict[tuple[str, str], Delivery] = {}
        """By name and configuration, the runs that `start` may have created in part."""
        self._heartbeat_stops: dict[str, threading.Event] = {}
        """By run, the event that ends its heartbeat."""

    def open(self) -> "Tracker":
        """Check that runs can be logged, send those that wait on disk, and close those that were killed."""
        if not self._is_open:
            self._call("open", lambda client: None)
            self._is_open = True
            self._send_waiting(os.getcwd())
            with suppress(ProblemError):
                self._close_abandoned()
        return self

    def start(self, entry: Entry) -> str:
        """Create the run, with all that is known before the solve, and return its id."""
        delivery = Delivery(layout.opening(entry))
        self._failed_starts[entry.name, entry.config] = delivery
        run_id = self.open()._send(delivery)
        del self._failed_starts[entry.name, entry.config]

        stop = threading.Event()
        self._heartbeat_stops[run_id] = stop
        threading.Thread(target=self._send_heartbeats, args=(run_id, stop), daemon=True).start()
        return run_id

    def finish(
        self, run_id: str | None, entry: Entry, outcome: Outcome, stopped: Callable[[], bool] = never
    ) -> str:
        """Log how the solve ended, and return the run's id.

        Parameters
        ----------
        run_id : str or None
            What `start` returned. With None, the whole run is logged.
        entry : Entry
            What was known before the solve. A run that cannot be logged is kept in ``entry.folder``.
        outcome : Outcome
            How it ended.
        stopped : callable, optional
            The wait for a store that is away ends early once this returns true.
        """
        if run_id is None:
            begun = self._failed_starts.pop((entry.name, entry.config), None)
            delivery = begun or Delivery(layout.opening(entry))
        else:
            delivery = Delivery(None, run_id=run_id)
            if run_id in self._heartbeat_stops:
                self._heartbeat_stops.pop(run_id).set()
        delivery.closing = layout.closing(entry, outcome)
        try:
            run_id = self._send(delivery, patience=0)
        except ProblemError:
            patience = connection.SHORT_PATIENCE if outcome.status == "interrupted" else None
            run_id = self._send_or_keep(delivery, entry.folder, patience, stopped)
        self._send_waiting(entry.folder)
        return run_id

    def copy(self, run: Logged, points: Sequence[Point], artifacts: Path) -> str:
        """Log a run of another store, and return its new id. One that had not ended is closed as killed."""
        tags = {**run.tags, "original_run": run.tags.get("original_run", run.id)}
        state = "KILLED" if run.state == "RUNNING" else run.state
        opening = Batch(run.started, run.name, params=dict(run.params), tags=tags)
        closing = Batch(run.ended or run.started, state=state, metrics=list(points), files=str(artifacts))
        return self._send(Delivery(opening, closing))

    def finished(self, data_hash: str, code_version: str, keys: Iterable[str]) -> Finished | None:
        """The latest finished run with this data and code, and with one of the resume `keys`."""
        wanted = set(keys)
        query = f"tags.data_hash = '{data_hash}' and tags.code_version = '{code_version}'"
        losses = []
        for run in self.open()._runs(f"{query} and attributes.status = 'FINISHED'"):
            tags = run.data.tags
            if tags.get("resume_key") in wanted and tags.get("status") != "skipped":
                info = run.info
                try:
                    return Finished(info.run_id, self._result_of(run))
                except ProblemError as error:
                    lost = f"the result of run {info.run_id[:8]} is lost: {error}"
                    losses.append(f"{info.run_name} is solved again, as {lost}")
        if losses:
            _warn(losses[0])
        return None

    def command(self) -> str | None:
        """The command that serves the MLflow UI for this store; None if the store is a server."""
        return links.ui_command(self._uri)

    def report_command(self, sweep: str | None) -> str:
        """The command that compares the runs of `sweep`, or all runs."""
        return links.report_command(self._uri, self.open()._experiment_name, sweep)

    def run_link(self, run_id: str) -> str:
        """The page of one run."""
        if not self._experiment_id:
            self.open()
        return links.run_link(self._uri, self._experiment_id, run_id)

    def share(self, sweep: str | None, names: Iterable[str] = ()) -> str:
        """Save a view of the runs of `sweep`, or of all runs, with room for `names`; return its link."""
        view = links.view(self._uri, self.open()._experiment_id, sweep, names)
        self._call(
            "log to", lambda client: client.set_experiment_tag(self._experiment_id, view.tag, view.state)
        )
        return view.link

    def _call(
        self,
        action: str,
        function: Callable[["MlflowClient"], T],
        patience: float | None = None,
        stopped: Callable[[], bool] = never,
    ) -> T:
        """`Connection.call`, once the experiment is known."""

        def in_experiment(client: "MlflowClient") -> T:
            if not self._experiment_id:
                opened = open_experiment(client, self._destination)
                self._experiment_name = opened.name
                self._experiment_id = opened.id
            return function(client)

        return self._store.call(action, in_experiment, patience=patience, stopped=stopped)

    def _send(
        self, delivery: Delivery, patience: float | None = None, stopped: Callable[[], bool] = never
    ) -> str:
        return self._call(
            "log to", lambda client: delivery.send(client, self._experiment_id), patience, stopped
        )

    def _send_or_keep(
        self, delivery: Delivery, folder: str, patience: float | None, stopped: Callable[[], bool]
    ) -> str:
        """Wait for the store. The run goes on disk first, so that a kill during the wait loses nothing."""
        with outbox.holding(folder, self._destination, delivery) as file:
            try:
                return self._send(delivery, patience, stopped)
            except ProblemError as error:
                if file is None:
                    raise
                kept = f"The run is kept in {file.parent}, and the next command there logs it"
                raise ProblemError(f"{str(error).rstrip('.')}. {kept}") from None

    def _send_waiting(self, folder: str) -> None:
        sent = 0
        for file, delivery in outbox.waiting(folder, self._destination):
            try:
                self._send(delivery, patience=0)
            except ProblemError as error:
                _warn(f"the run in {file.parent} is still not logged: {error}")
            else:
                outbox.discard(file)
                sent += 1
        if sent:
            _warn(f"logged {counted(sent, 'earlier run')} from {outbox.FOLDER}/")

    def _runs(self, query: str) -> list["Run"]:
        return self._store.runs([self._experiment_id], query)

    def _result_of(self, run: "Run") -> Result:
        text = self._call("read", partial(fetch, location=run.info.artifact_uri, name="result.json"))
        try:
            return Result.from_dict(json.loads(text))
        except ProblemError:
            raise
        except (ValueError, KeyError, TypeError, AttributeError):
            raise ProblemError("its result.json is damaged") from None

    def _send_heartbeats(self, run_id: str, stop: threading.Event) -> None:
        """Show that the run is alive to machines that cannot see its process."""

        def send_one(client: "MlflowClient") -> None:
            client.set_tag(run_id, HEARTBEAT, str(int(time.time())), synchronous=True)

        while not stop.wait(machine.HEARTBEAT_SECONDS):
            with suppress(ProblemError):
                self._call("log to", send_one, patience=0)

    def _close_abandoned(self) -> None:
        for run in self._runs("attributes.status = 'RUNNING'"):
            if machine.is_abandoned(run.data.tags):
                self._call("log to", partial(_close_if_running, run_id=run.info.run_id))


@cache
def tracker(destination: Destination) -> Tracker:
    """The tracker of a destination, one for each process.

    Parameters
    ----------
    destination : Destination
        The store and the experiment. Neither is contacted before the tracker is used.

    Examples
    --------
    >>> from srhx.tracking import destination, tracker
    >>> place = destination("mlflow.db", "trial")
    >>> tracker(place) is tracker(place)
    True
    """
    return Tracker(destination)


def _close_if_running(client: "MlflowClient", run_id: str) -> None:
    """End a run whose process is gone, at the time when it was last known to be alive."""
    run = client.get_run(run_id)  # its process may have ended properly since the search
    if run.info.status != "RUNNING":
        return
    # It may have logged its figures, and died before it could end the run.
    status = run.data.tags.get("status", "killed")
    client.set_tag(run_id, "status", status, synchronous=True)
    last_seen = max(run.info.start_time, 1000 * int(run.data.tags.get(HEARTBEAT, 0)))
    client.set_terminated(run_id, layout.state_of(status), last_seen)


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=2)

"""Reading an experiment's runs and traces out of MLflow."""

import math
import os
import sqlite3
import tempfile
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, Protocol

from srhx.errors import ProblemError
from srhx.tracking import database
from srhx.tracking.address import experiment_in_force, resolve_uri, sqlite_path
from srhx.tracking.batches import Point
from srhx.tracking.connection import Connection
from srhx.tracking.machine import is_abandoned

if TYPE_CHECKING:
    from mlflow import MlflowClient
    from mlflow.entities import Run

_ACTIVE_IN_EXPERIMENT = "experiment_id = ? AND lifecycle_stage = 'active'"


class Logged(NamedTuple):
    """A run as MLflow holds it. Times are in milliseconds since 1970."""

    id: str
    name: str
    state: str
    started: int
    params: Mapping[str, str]
    metrics: Mapping[str, float]
    tags: Mapping[str, str]
    ended: int | None = None
    location: str = ""
    """The address of its artifacts."""

    @property
    def is_solve(self) -> bool:
        """Whether srhx logged this run for one solve."""
        return "instance" in self.params and ("strategy" in self.params or "requested_strategy" in self.tags)

    @property
    def is_abandoned(self) -> bool:
        """Whether the run's process was killed before it could log the end."""
        if "status" in self.tags:
            return self.tags["status"] == "killed"
        return self.state == "RUNNING" and is_abandoned(self.tags)


class Store(Protocol):
    """What the report needs of MLflow. Nothing is ever written."""

    def experiments(self) -> dict[str, str]:
        """The id of each experiment that is not deleted, by name."""

    def runs(self, experiment_id: str) -> list[Logged]:
        """The experiment's runs that are not deleted, with the last value of each metric."""

    def histories(self, run_ids: Iterable[str], metric: str) -> dict[str, list[tuple[int, float]]]:
        """For each run, the steps and values of one metric."""

    def points(self, run: Logged) -> list[Point]:
        """Every value of every metric of the run."""

    def artifacts(
        self, run: Logged, names: Sequence[str] | None = None
    ) -> AbstractContextManager[Path | None]:
        """A folder with the run's artifacts, or at least those of `names`; None if they are out of reach."""


def open_store(uri: str | None) -> Store:
    """The store at `uri`, else at MLFLOW_TRACKING_URI, else ``mlflow.db`` here."""
    uri = resolve_uri(uri)
    path = sqlite_path(uri)
    return ClientStore(uri) if path is None else SqliteStore(path)


def default_experiment(store: Store) -> str:
    """The name of the experiment that runs go to when none is named."""
    name, number = experiment_in_force()
    if name is not None:
        return name
    for name, experiment_id in store.experiments().items():
        if experiment_id == number:
            return name
    raise ProblemError(f"MLFLOW_EXPERIMENT_ID is {number}, but the store has no such experiment")


class ClientStore:
    """Any store, through MLflow's client."""

    def __init__(self, uri: str) -> None:
        self._store = Connection(resolve_uri(uri), create=False)

    def experiments(self) -> dict[str, str]:
        return {found.name: found.experiment_id for found in self._store.experiments()}

    def runs(self, experiment_id: str) -> list[Logged]:
        return [_logged(run) for run in self._store.runs([experiment_id])]

    def histories(self, run_ids: Iterable[str], metric: str) -> dict[str, list[tuple[int, float]]]:
        def history(run_id: str) -> list[tuple[int, float]]:
            points = self._store.call("read", lambda client: client.get_metric_history(run_id, metric))
            return [(point.step, point.value) for point in points]

        return {run_id: history(run_id) for run_id in run_ids}

    def points(self, run: Logged) -> list[Point]:
        def of_all_metrics(client: "MlflowClient") -> list[Point]:
            found = [point for key in run.metrics for point in client.get_metric_history(run.id, key)]
            return [Point(point.key, point.value, point.timestamp, point.step) for point in found]

        return self._store.call("read", of_all_metrics)

    @contextmanager
    def artifacts(self, run: Logged, names: Sequence[str] | None = None) -> Iterator[Path | None]:
        def download(client: "MlflowClient") -> None:
            for artifact in client.list_artifacts(run.id):
                if names is None or artifact.path in names:
                    client.download_artifacts(run.id, artifact.path, folder)

        with tempfile.TemporaryDirectory(prefix="srhx-") as folder:
            self._store.call("read artifacts in", download)
            yield Path(folder)


def _logged(run: "Run") -> Logged:
    return Logged(
        id=run.info.run_id,
        name=run.info.run_name,
        state=run.info.status,
        started=run.info.start_time,
        params=run.data.params,
        metrics={key: value for key, value in run.data.metrics.items() if not math.isnan(value)},
        tags=run.data.tags,
        ended=run.info.end_time,
        location=run.info.artifact_uri,
    )


class SqliteStore:
    """A sqlite store, read-only and by whole tables: MLflow's client builds an object for every value."""

    def __init__(self, path: Path) -> None:
        if not os.path.isfile(path):
            raise ProblemError(f"there is no MLflow store at {path}; run srhx here first, or give --uri")
        self._path = path

    def experiments(self) -> dict[str, str]:
        with self._reading() as db:
            rows = db.execute("SELECT name, experiment_id FROM experiments WHERE lifecycle_stage = 'active'")
            return {name: str(number) for name, number in rows}

    def runs(self, experiment_id: str) -> list[Logged]:
        with self._reading() as db:
            params = _by_run(db, experiment_id, "params")
            metrics = _by_run(db, experiment_id, "latest_metrics", "NOT is_nan")
            tags = _by_run(db, experiment_id, "tags")
            columns = "run_uuid, name, status, start_time, end_time, artifact_uri"
            rows = db.execute(f"SELECT {columns} FROM runs WHERE {_ACTIVE_IN_EXPERIMENT}", [experiment_id])
            return [
                Logged(
                    id=run_id,
                    name=name,
                    state=state,
                    started=started,
                    params=params[run_id],
                    metrics=metrics[run_id],
                    tags=tags[run_id],
                    ended=ended,
                    location=location or "",
                )
                for run_id, name, state, started, ended, location in rows
            ]

    def histories(self, run_ids: Iterable[str], metric: str) -> dict[str, list[tuple[int, float]]]:
        with self._reading() as db:
            query = "SELECT step, value FROM metrics WHERE run_uuid = ? AND key = ? AND NOT is_nan"
            return {run_id: db.execute(query, [run_id, metric]).fetchall() for run_id in run_ids}

    def points(self, run: Logged) -> list[Point]:
        with self._reading() as db:
            query = "SELECT key, value, timestamp, step FROM metrics WHERE run_uuid = ? AND NOT is_nan"
            return [Point(*row) for row in db.execute(query, [run.id])]

    @contextmanager
    def artifacts(self, run: Logged, names: Sequence[str] | None = None) -> Iterator[Path | None]:
        places = (database.beside(self._path, run.location), database.local(run.location))
        yield next((place for place in places if place is not None and place.is_dir()), None)

    @contextmanager
    def _reading(self) -> Iterator[sqlite3.Connection]:
        """One transaction, so that a sweep in progress is seen at one moment."""
        address = f"{self._path.as_uri()}?mode=ro"
        try:
            with closing(sqlite3.connect(address, uri=True, timeout=database.SQLITE_TIMEOUT_SECONDS)) as db:
                db.execute("BEGIN")
                yield db
        except sqlite3.Error as error:
            raise ProblemError(f"cannot read {self._path} as an MLflow store: {error}") from error


def _by_run(
    db: sqlite3.Connection, experiment_id: str, table: str, condition: str = "TRUE"
) -> dict[str, dict]:
    """For each run of the experiment, the values by key that it has in `table` and that meet `condition`."""
    query = (
        f"SELECT run_uuid, key, value FROM {table} JOIN runs USING (run_uuid)"
        f" WHERE {_ACTIVE_IN_EXPERIMENT} AND value NOT NULL AND {condition}"
    )
    values: dict[str, dict] = defaultdict(dict)
    for run_id, key, value in db.execute(query, [experiment_id]):
        values[run_id][key] = value
    return values

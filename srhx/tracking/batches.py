"""A run as plain data, and sending it to MLflow in a way that is safe to repeat."""

import os
import tempfile
import uuid
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from srhx.tracking.environment import variables
from srhx.tracking.tags import RUN_KEY

if TYPE_CHECKING:
    from mlflow import MlflowClient


class Point(NamedTuple):
    """One value of a metric. The `time` is in milliseconds since 1970."""

    key: str
    value: float
    time: int
    step: int = 0


@dataclass
class Batch:
    """What is logged at one `time`. `texts` are artifacts by name, and `files` is a folder with more."""

    time: int
    name: str = ""
    state: str = "RUNNING"
    params: dict[str, str] = field(default_factory=dict)
    tags: dict[str, str] = field(default_factory=dict)
    metrics: list[Point] = field(default_factory=list)
    texts: dict[str, str] = field(default_factory=dict)
    files: str | None = None


@dataclass
class Delivery:
    """A run on its way. `opening` is None once it is stored; `key` finds a run whose id never came back."""

    opening: Batch | None
    closing: Batch | None = None
    run_id: str | None = None
    key: str = field(default_factory=lambda: uuid.uuid4().hex)
    was_tried: bool = False

    def send(self, client: "MlflowClient", experiment: str) -> str:
        """Store what is missing, and return the id. The run ends only once all of it is there."""
        if self.opening is not None:
            self.run_id = self.run_id or self._create(client, experiment, self.opening)
            _log(client, self.run_id, self.opening, tags={})
            self.opening = None
        assert self.run_id is not None
        if self.closing is not None:
            _log(client, self.run_id, self.closing, self.closing.tags)
            client.set_terminated(self.run_id, self.closing.state, self.closing.time)
        return self.run_id

    def _create(self, client: "MlflowClient", experiment: str, batch: Batch) -> str:
        """The id of a new run, or of the one that an earlier attempt made."""
        if self.was_tried:
            made = client.search_runs([experiment], f"tags.`{RUN_KEY}` = '{self.key}'")
            if made:
                return made[0].info.run_id
        self.was_tried = True
        run = client.create_run(experiment, batch.time, batch.tags | {RUN_KEY: self.key}, batch.name)
        return run.info.run_id


def fetch(client: "MlflowClient", location: str, name: str) -> str:
    """The text of the artifact `name` of a run whose artifacts are at `location`."""
    from mlflow.artifacts import download_artifacts

    # Asked for by the run's id, MLflow would not say why a download failed.
    with tempfile.TemporaryDirectory(prefix="srhx-") as folder:
        file = download_artifacts(f"{location}/{name}", dst_path=folder, tracking_uri=client.tracking_uri)
        return Path(file).read_text("utf-8")


def _log(client: "MlflowClient", run_id: str, batch: Batch, tags: dict[str, str]) -> None:
    import mlflow
    from mlflow.entities import Metric, Param, RunTag

    def log_values() -> None:
        client.log_batch(
            run_id,
            metrics=[Metric(*metric) for metric in batch.metrics],
            params=[Param(*param) for param in batch.params.items()],
            tags=[RunTag(*tag) for tag in tags.items()],
            synchronous=True,
        )

    if mlflow.get_active_model_id() is None:
        log_values()
    else:
        # MLflow would attach the metrics to the thread's active model, which has no part in a solve.
        with (
            variables(dict.fromkeys(["MLFLOW_ACTIVE_MODEL_ID", "_MLFLOW_ACTIVE_MODEL_ID"])),
            ThreadPoolExecutor(1) as fresh,
        ):
            fresh.submit(log_values).result()
    if batch.files is not None and os.path.isdir(batch.files):
        client.log_artifacts(run_id, batch.files)
    for name, text in batch.texts.items():
        client.log_text(run_id, text, name)

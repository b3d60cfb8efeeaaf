"""A plugin's own calls of MLflow go to a scratch store, and are copied from there into the run of its solve.

So they start no stray run in any thread or subprocess, never meet an outage, and work with tracking off.
"""

import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from srhx.tracking.batches import Point
from srhx.tracking.environment import variables

if TYPE_CHECKING:
    from mlflow import MlflowClient
    from mlflow.entities import Run

# A store of plain files costs nothing to create, whereas a database takes seconds.
_ALLOWED = {"MLFLOW_ALLOW_FILE_STORE": "true"}
_RESERVED = ("config.yaml", "result.json", "traceback.txt")
"""The names of srhx's own artifacts."""
_UNSET = (
    "RUN_ID",
    "EXPERIMENT_NAME",
    "EXPERIMENT_ID",
    "ACTIVE_MODEL_ID",
    "WORKSPACE",
    "ENABLE_ASYNC_LOGGING",
)
"""The variables, after "MLFLOW_", that point into the user's store or would delay what is logged."""
_MOST_RUNS = 50_000  # the most that MLflow returns at once


@dataclass
class Collected:
    """What a plugin logged. `metrics` has the values of each key, and `files` is a folder."""

    params: dict[str, str] = field(default_factory=dict)
    tags: dict[str, str] = field(default_factory=dict)
    metrics: dict[str, list[Point]] = field(default_factory=dict)
    files: str | None = None


@contextmanager
def diverted(folder: str | os.PathLike[str]) -> Iterator[None]:
    """Send the block's calls of MLflow, such as `mlflow.log_metric`, to a scratch store.

    It is for a worker process: if MLflow has been imported, its tracking address stays changed afterwards.

    Parameters
    ----------
    folder : str or path
        Where the store is made, if anything is logged. Give the same to `Outcome`.

    Examples
    --------
    >>> import mlflow
    >>> from srhx.tracking import diverted
    >>> with diverted("scratch"):
    ...     print(mlflow.get_tracking_uri())
    file:///.../scratch/mlflow
    >>> mlflow.set_tracking_uri(None)
    """
    uri = _store(folder).as_uri()
    had_experiment = "MLFLOW_EXPERIMENT_ID" in os.environ
    unset = {f"MLFLOW_{name}": None for name in _UNSET}
    with variables({**unset, **_ALLOWED, "MLFLOW_TRACKING_URI": uri}):
        if mlflow := sys.modules.get("mlflow"):
            # What the program has chosen through MLflow's functions counts for more than the variables.
            if mlflow.get_tracking_uri() != uri:
                mlflow.set_tracking_uri(uri)
            if had_experiment:
                mlflow.set_experiment(experiment_id="0")
        try:
            yield
        finally:
            _end_open_runs()


def collected(folder: str | os.PathLike[str] | None) -> Collected:
    """All that was logged while `diverted` to `folder`, as if in one run."""
    found = Collected()
    if folder is None or not _store(folder).is_dir():
        return found
    from mlflow import MlflowClient

    files = Path(folder, "mlflow-files")
    with variables(_ALLOWED):
        client = MlflowClient(_store(folder).as_uri())
        experiments = [experiment.experiment_id for experiment in client.search_experiments()]
        for run in client.search_runs(experiments, order_by=["start_time ASC"], max_results=_MOST_RUNS):
            _add_values(found, client, run)
            if client.list_artifacts(run.info.run_id):
                artifacts = _store(folder) / run.info.experiment_id / run.info.run_id / "artifacts"
                shutil.copytree(artifacts, files, dirs_exist_ok=True)
    if files.is_dir():
        found.files = str(files)
        for name in _RESERVED:
            with suppress(FileNotFoundError):
                (files / name).rename(files / f"plugin_{name}")
    return found


def _add_values(found: Collected, client: "MlflowClient", run: "Run") -> None:
    found.params.update(run.data.params)
    found.tags.update({key: value for key, value in run.data.tags.items() if not key.startswith("mlflow.")})
    for key in run.data.metrics:
        history = found.metrics.setdefault(key, [])
        for metric in client.get_metric_history(run.info.run_id, key):
            history.append(Point(key, metric.value, metric.timestamp, metric.step))


def _end_open_runs() -> None:
    mlflow = sys.modules.get("mlflow")
    with suppress(Exception):
        while mlflow is not None and mlflow.active_run():
            mlflow.end_run()


def _store(folder: str | os.PathLike[str]) -> Path:
    return Path(folder, "mlflow").absolute()

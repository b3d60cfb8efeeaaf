"""Finding or creating the MLflow experiment of a destination."""

import shlex
import warnings
from typing import TYPE_CHECKING, NamedTuple

from srhx.base.text import plain
from srhx.errors import ProblemError
from srhx.tracking import database
from srhx.tracking.address import Destination, shown, sqlite_path
from srhx.tracking.secrets import without_secrets

if TYPE_CHECKING:
    from mlflow import MlflowClient
    from mlflow.entities import Experiment

_TAGS = {"mlflow.experimentKind": "custom_model_development"}
"""Without this, MLflow's UI opens the experiment in its view for language models."""
_NOT_FOUND = ("RESOURCE_DOES_NOT_EXIST", "INVALID_PARAMETER_VALUE")


class Opened(NamedTuple):
    """An experiment that takes runs."""

    id: str
    name: str


def open_experiment(client: "MlflowClient", destination: Destination) -> Opened:
    """The experiment of `destination`, which is created if only a name is given."""
    name = plain(destination.experiment or "")
    if destination.number is None:
        found = client.get_experiment_by_name(name) or _created(client, destination.uri, name)
    else:
        found = _by_id(client, destination.uri, destination.number, name)
    if found.lifecycle_stage == "deleted":
        raise ProblemError(
            f"the MLflow experiment {found.name!r} has been deleted. Name another with tracking.experiment, "
            f"or restore it: MLFLOW_TRACKING_URI={shlex.quote(without_secrets(destination.uri))} "
            f"mlflow experiments restore --experiment-id {found.experiment_id}"
        )
    path = sqlite_path(destination.uri)
    if path is not None and (old := database.follow_move(path, found.experiment_id)):
        warnings.warn(
            f"the MLflow store has moved: the files of {found.name!r} are now kept beside it, not in {old}",
            stacklevel=1,
        )
    return Opened(found.experiment_id, found.name)


def _created(client: "MlflowClient", uri: str, name: str) -> "Experiment":
    """A new experiment. That of a sqlite store keeps its artifacts beside the store's file."""
    from mlflow.exceptions import MlflowException

    path = sqlite_path(uri)
    artifacts = None if path is None else (path.parent / database.ARTIFACTS / "artifacts").as_uri()
    try:
        return client.get_experiment(client.create_experiment(name, artifacts, _TAGS))
    except MlflowException:
        # Another process may have created it meanwhile.
        found = client.get_experiment_by_name(name)
        if found is None:
            raise
        return found


def _by_id(client: "MlflowClient", uri: str, number: str, name: str) -> "Experiment":
    """The experiment that MLFLOW_EXPERIMENT_ID gives. It must have `name`, unless that is empty."""
    from mlflow.exceptions import MlflowException

    try:
        found = client.get_experiment(number)
    except MlflowException as error:
        if error.error_code not in _NOT_FOUND:
            raise
        raise ProblemError(
            f"MLFLOW_EXPERIMENT_ID is {number}, but {shown(uri)} has no such experiment"
        ) from None
    if name not in ("", found.name):
        raise ProblemError(
            f"MLFLOW_EXPERIMENT_NAME is {name!r}, but MLFLOW_EXPERIMENT_ID is that of {found.name!r}"
        )
    return found

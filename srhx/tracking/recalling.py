"""Finding what a logged run needs in order to run again."""

import re
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from srhx.errors import ProblemError
from srhx.tracking.address import resolve_uri, shown, sqlite_path
from srhx.tracking.batches import fetch
from srhx.tracking.connection import Connection
from srhx.tracking.database import beside

if TYPE_CHECKING:
    from mlflow.entities import Run

_ID_OR_LINK = re.compile(r"(?:.*/runs/)?(?P<id>[0-9a-f]{4,32})(?:[/?].*)?")


class Recalled(NamedTuple):
    """A logged run, as `recall` returns it. A tag that the run lacks is empty.

    Attributes
    ----------
    id, name : str
        The run's whole id, and its name.
    config : str
        Its options in YAML, with ``***`` for secrets.
    command, folder : str
        The command that made it, and where that was given.
    experiment : str
        The name of its experiment.
    data_hash, code_version : str
        The hash of its problem, and the version of the code that solved it.

    Examples
    --------
    >>> from srhx.tracking import Recalled
    >>> Recalled("3f9c", "first", "gap: 0", "srhx gap=0", ".", "srhx", "", "").command
    'srhx gap=0'
    """

    id: str
    name: str
    config: str
    command: str
    folder: str
    experiment: str
    data_hash: str
    code_version: str


def recall(uri: str | None, run: str) -> Recalled:
    """Find a logged run in any experiment of a store.

    Parameters
    ----------
    uri : str or None
        The store. With None it is MLFLOW_TRACKING_URI, or else mlflow.db in the working folder.
    run : str
        The run's id, at least its first 4 characters, or its link.

    Raises
    ------
    ProblemError
        Unless the store exists and has exactly one such run.

    Examples
    --------
    >>> from srhx.tracking import recall
    >>> recall("missing.db", "3f9c2a1b")
    Traceback (most recent call last):
    srhx.errors.ProblemError: there is no MLflow store at ...missing.db
    """
    uri = resolve_uri(uri)
    wanted = _ID_OR_LINK.fullmatch(str(run).strip().lower())
    if wanted is None:
        raise ProblemError(f"{run!r} is not the id of a run: give it, or at least its first 4 characters")
    store = Connection(uri, create=False)
    experiments = {found.experiment_id: found.name for found in store.experiments()}
    found = _only_run(store, list(experiments), wanted["id"])
    tags = found.data.tags
    return Recalled(
        id=found.info.run_id,
        name=found.info.run_name,
        config=_config(store, found.info.artifact_uri),
        command=tags.get("command", ""),
        folder=tags.get("folder", ""),
        experiment=experiments[found.info.experiment_id],
        data_hash=tags.get("data_hash", ""),
        code_version=tags["code_version"],
    )


def _only_run(store: Connection, experiments: list[str], start: str) -> "Run":
    """The run of srhx whose id has this start."""
    matching = store.runs(experiments, f"attributes.run_id LIKE '{start}%'")
    runs = [run for run in matching if "code_version" in run.data.tags]
    if not runs:
        raise ProblemError(f"the MLflow store {shown(store.uri)} has no run of srhx with the id {start}")
    if len(runs) > 1:
        raise ProblemError(f"{len(runs)} runs have an id that starts with {start}; give more of it")
    return runs[0]


def _config(store: Connection, location: str) -> str:
    """The config.yaml among the artifacts at `location`, which may have moved with a sqlite store."""
    path = sqlite_path(store.uri)
    moved = None if path is None else beside(path, location)
    if moved is not None and (moved / "config.yaml").is_file():
        return (moved / "config.yaml").read_text("utf-8")
    return store.call("read config.yaml in", partial(fetch, location=location, name="config.yaml"))

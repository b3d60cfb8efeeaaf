"""Runs that could not be logged wait on disk, without the store's password, until it answers again."""

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from pathlib import Path

from filelock import FileLock

from srhx.errors import ProblemError
from srhx.files.atomic import write_atomically
from srhx.tracking.address import Destination, resolve_uri, sqlite_path
from srhx.tracking.batches import Batch, Delivery, Point
from srhx.tracking.secrets import without_secrets

FOLDER = "mlflow-unsent"
_FORMAT = "srhx-unsent/1"


@contextmanager
def holding(folder: str, destination: Destination, delivery: Delivery) -> Iterator[Path | None]:
    """Keep the run on disk unless the block succeeds. Yields its file, or None if none can be written."""
    file = Path(folder, FOLDER, delivery.key, "run.json")
    lock = FileLock(file.with_name("lock"))
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        lock.acquire()
        if delivery.closing and delivery.closing.files:
            shutil.copytree(delivery.closing.files, file.with_name("files"), dirs_exist_ok=True)
        # Another process cannot know what this one goes on to try.
        run = asdict(delivery) | {"was_tried": True}
        write_atomically(file, json.dumps({"format": _FORMAT, "to": _name(destination), "run": run}).encode())
    except (OSError, ProblemError):
        is_kept = False
    else:
        is_kept = True
    try:
        yield file if is_kept else None
        discard(file)
    finally:
        lock.release()


def waiting(folder: str, destination: Destination) -> Iterator[tuple[Path, Delivery]]:
    """The runs in `folder` that are meant for `destination`, and that no other process is sending."""
    for file in sorted(Path(folder, FOLDER).glob("*/run.json")):
        # A file that is locked, gone or not of this format is left alone.
        with suppress(OSError, ValueError, KeyError, TypeError), FileLock(file.with_name("lock"), timeout=0):
            kept = json.loads(file.read_bytes())
            if kept["format"] == _FORMAT and _is_for(destination, *kept["to"]):
                yield file, _delivery(kept["run"], file.with_name("files"))


def _delivery(fields: dict, files: Path) -> Delivery:
    """The run that was kept as these JSON `fields`, with its plugins' `files`."""
    opening = None if fields["opening"] is None else Batch(**fields["opening"])
    closing = Batch(**fields["closing"])
    closing.metrics = [Point(*point) for point in closing.metrics]
    closing.files = str(files)
    return Delivery(opening, closing, fields["run_id"], fields["key"], fields["was_tried"])


def discard(file: Path) -> None:
    """Remove a run that has been logged, and the folder with the last of them."""
    shutil.rmtree(file.parent, ignore_errors=True)
    with suppress(OSError):
        file.parent.parent.rmdir()


def _is_for(destination: Destination, uri: str, experiment: str | None) -> bool:
    # The second release kept a sqlite address with a query relative to the working folder.
    anchored = resolve_uri(uri) if sqlite_path(uri) else uri
    return [anchored, experiment] == _name(destination)


def _name(destination: Destination) -> list[str | None]:
    """How a kept run names its store and its experiment."""
    return [without_secrets(destination.uri), destination.experiment or destination.number]

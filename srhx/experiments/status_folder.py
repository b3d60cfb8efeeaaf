"""A folder through which a sweep and its jobs talk, whichever launcher and machine runs them."""

import os
import pickle
from pathlib import Path
from typing import Generic, NamedTuple, TypeVar

from srhx.experiments.job import Report, Values
from srhx.experiments.tuning import Trial
from srhx.files.atomic import write_atomically

T = TypeVar("T")


class Started(NamedTuple):
    """What a job writes before it solves, so that its MLflow run can be closed if the job is lost."""

    name: str
    config: Values
    run_id: str | None


class NumberedFiles(Generic[T]):
    """Values by number, each pickled in a file of `folder` whose name ends with `suffix`."""

    def __init__(self, folder: Path, suffix: str) -> None:
        self._folder = folder
        self._suffix = suffix

    def __setitem__(self, number: int, value: T) -> None:
        write_atomically(self._file(number), pickle.dumps(value))

    def __getitem__(self, number: int) -> T:
        return pickle.loads(self._file(number).read_bytes())

    def __contains__(self, number: int) -> bool:
        return self._file(number).exists()

    def numbers(self) -> set[int]:
        """The numbers that have a value."""
        names = [name for name in os.listdir(self._folder) if name.endswith(self._suffix)]
        return {int(name.removesuffix(self._suffix)) for name in names}

    def _file(self, number: int) -> Path:
        return self._folder / f"{number}{self._suffix}"


class StatusFolder:
    """Has the jobs that have `started`, the `reports` of those that have ended, and a sweeper's `trials`."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.started = NumberedFiles[Started](folder, ".started")
        self.reports = NumberedFiles[Report](folder, ".report")
        self.trials = NumberedFiles[Trial](folder, ".trial")

    def stop(self) -> None:
        """Tell running jobs to stop, and waiting ones not to start."""
        (self._folder / "stop").touch()

    def is_stopped(self) -> bool:
        """Whether the sweep has been stopped, or is over."""
        return (self._folder / "stop").exists() or not self._folder.exists()

"""Checking, before any job runs, the files that the jobs will write."""

import os
from collections.abc import Sequence
from pathlib import Path

from srhx.errors import ProblemError
from srhx.experiments.inputs import texts_in
from srhx.experiments.job import Job
from srhx.files import check_suffix
from srhx.files.atomic import check_writable


def check(jobs: Sequence[Job]) -> None:
    """Raise `ProblemError` unless every file can be written, and replaces no input or other job's file."""
    inputs = {_real(text) for job in jobs for text in texts_in(job.parts["instance"].given)}
    written = set()
    for job in jobs:
        for option, path in _files_of(job).items():
            _check_ending(option, path)
            if not _is_in_new_folder(path, job):
                check_writable(path)
            if _real(path) in inputs:
                raise ProblemError(f"{option}={path} would overwrite the problem's own file")
            if _real(path) in written and option != "solver_log":  # a log is appended to
                raise _written_twice(option, Path(path))
            written.add(_real(path))


def _files_of(job: Job) -> dict[str, str]:
    """The files that the job writes, by the option that names each."""
    log = job.settings.solver_log
    paths = {"output": job.output, "export": job.export, "solver_log": None if isinstance(log, bool) else log}
    return {option: str(path) for option, path in paths.items() if path is not None}


def _check_ending(option: str, path: str) -> None:
    if option == "output":
        check_suffix(path)
    elif option == "export" and not path.lower().endswith((".lp", ".mps")):
        raise ProblemError(f"export must name a .lp or .mps file, not {path!r}")


def _is_in_new_folder(path: str, job: Job) -> bool:
    """Whether the file's folder is one that Hydra will create when the job starts."""
    folder = Path(_real(path)).parent
    return not folder.exists() and Path(_real(job.surroundings.output)).is_relative_to(folder)


def _written_twice(option: str, path: Path) -> ProblemError:
    numbered = f"{path.stem}-${{hydra.job.num}}{path.suffix}"
    return ProblemError(f"several jobs would write {path}; give each its own file: '{option}={numbered}'")


def _real(path: str) -> str:
    return os.path.realpath(os.path.expanduser(path))

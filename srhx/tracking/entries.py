"""What a job hands to the tracker: an `Entry` before the solve, and an `Outcome` after it."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from srhx.result import Result

USAGE = ("cpu_seconds", "peak_memory_mb")
"""The metrics that say what a solve took."""


class Plugin(Protocol):
    """A chosen plugin. `source` is "srhx", a file or a package; `code` is a hash of it."""

    @property
    def name(self) -> str: ...
    @property
    def options(self) -> Mapping[str, str]: ...
    @property
    def source(self) -> str: ...
    @property
    def code(self) -> str: ...


class Facts(Protocol):
    """What is logged of a problem."""

    @property
    def name(self) -> str | None: ...
    @property
    def m(self) -> int: ...
    @property
    def n(self) -> int: ...
    @property
    def sense(self) -> str: ...
    @property
    def digest(self) -> str: ...


@dataclass(frozen=True, kw_only=True)
class Entry:
    """What is known of a run before the solve.

    Parameters
    ----------
    name : str
        The run's name in MLflow.
    parts : mapping of str to Plugin
        The plugin of each kind: "instance", "strategy", "formulation", "bounds" and "heuristic" at least.
    settings : mapping
        ``time_limit``, ``node_limit``, ``gap``, ``threads``, ``solver``, and each ``solver.NAME``.
    facts : Facts or None
        The problem's name, size, sense and hash; None if it could not be read.
    config : str
        All the options, in YAML. It is kept as config.yaml, without its secrets.
    code_version : str
        The version of the solving code.
    packages : mapping of str to str, optional
        The version of each library, by its name.
    command : sequence of str, optional
        The words of the command.
    folder : str, default the working folder
        Where the command was given. A run that cannot be logged waits there.
    sweep, study : str, optional
        The sweep's name, and the user's label for the runs of several sweeps.
    commit : str, optional
        The git commit that is checked out in `folder`.
    inputs : mapping of str to str, optional
        More texts to keep with the run, by file name.

    Examples
    --------
    >>> from srhx.tracking import Entry
    >>> entry = Entry(name="first", parts={}, settings={}, facts=None, config="gap: 0", code_version="1")
    >>> entry.name, entry.study
    ('first', None)
    """

    name: str
    parts: Mapping[str, Plugin]
    settings: Mapping[str, object]
    facts: Facts | None
    config: str = field(repr=False)
    code_version: str
    packages: Mapping[str, str] = field(default_factory=dict)
    command: Sequence[str] = field(default=(), repr=False)
    folder: str = field(default_factory=os.getcwd)
    sweep: str | None = None
    study: str | None = None
    commit: str = ""
    inputs: Mapping[str, str] = field(default_factory=dict, repr=False)


@dataclass(frozen=True)
class Outcome:
    """How a solve ended.

    Parameters
    ----------
    status : str
        The result's status, or "failed", "interrupted" or "skipped".
    result : Result, optional
        The result, if there is one.
    cause : str, optional
        Why there is none.
    traceback : str, optional
        That of the failure, which is kept as traceback.txt.
    strategy_options : mapping of str to str, optional
        The options of the strategy that in the end produced the result.
    resume_key : str, optional
        The key by which `Tracker.finished` finds the run.
    diverted : str or path, optional
        The folder that was given to `diverted`. What the plugins logged there is copied into the run.
    usage : mapping of str to float, optional
        ``cpu_seconds`` and ``peak_memory_mb``.
    solved_at : float, optional
        When the solve ended, in seconds since 1970. By default, when it is logged.

    Examples
    --------
    >>> from srhx.tracking import Outcome
    >>> Outcome("failed", cause="the file is empty").result is None
    True
    """

    status: str
    result: Result | None = None
    cause: str = ""
    traceback: str = ""
    strategy_options: Mapping[str, str] = field(default_factory=dict)
    resume_key: str = ""
    diverted: str | os.PathLike[str] | None = None
    usage: Mapping[str, float] = field(default_factory=dict)
    solved_at: float | None = None

"""One solve as the command line asks for it, and how it ended. Both travel between processes."""

from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Any, NamedTuple

from srhx.experiments.plugins import Extras
from srhx.findings import Answer
from srhx.result import Result
from srhx.run import Settings
from srhx.tracking import Destination

METHOD = ("strategy", "formulation", "bounds", "heuristic")
"""The kinds of plugin that say how a problem is solved."""
FILE_OPTIONS = ("output", "export", "solver_log")
"""The options that name a file for the job to write."""

Values = dict[str, Any]
"""Options by name, as plain data from YAML or the command line. Whoever takes one checks its type."""


class Exit(IntEnum):
    """The exit statuses."""

    ANSWERED = 0
    FAILED = 1
    BAD_INPUT = 2
    INTERRUPTED = 130


class Part(NamedTuple):
    """A chosen plugin."""

    name: str
    given: Values
    """The options that the user has set."""
    options: dict[str, str]
    """All its options, as text."""
    source: str
    """Where it comes from: "srhx", a file or a package."""
    code: str
    """A hash of its code."""

    @property
    def choice(self) -> Values:
        """The form that `srhx.solve` takes."""
        return {"name": self.name, **self.given}


@dataclass(frozen=True)
class Origin:
    """What all the jobs of a command share. It holds no password, as launchers write it to disk."""

    command: tuple[str, ...]
    folder: str
    """The working folder in which the command was given."""
    extras: Extras = field(default_factory=Extras)
    """The plugins that were given in Python."""
    sweep: str | None = None
    """The name of the sweep, if the command is one."""
    constant: frozenset[str] = frozenset()
    """The keys that have one value in the whole sweep, which a job's name leaves out."""
    root: str | None = None
    """The folder that holds all the sweep's problem files, which a job's name leaves out of their paths."""


class Surroundings(NamedTuple):
    """What Hydra sets up around a job: its output folder, its working folder and its variables."""

    output: str
    working: str
    variables: dict[str, str]


@dataclass(frozen=True)
class Job:
    """The checked options of one solve."""

    name: str
    origin: Origin
    surroundings: Surroundings
    config: Values
    """All the options, without secrets."""
    parts: dict[str, Part]
    """The plugin of each kind."""
    settings: Settings
    questions: Values
    """What `srhx.answers` is to find out after the solve."""
    plugins: Extras
    output: str | None
    export: str | None
    tracking: Destination | None
    resume: bool
    study: str | None

    def outside_hydra(self) -> "Job":
        """This job in the command's own folder, to run it before Hydra has made a folder for it."""
        here = self.surroundings._replace(output=self.origin.folder, working=self.origin.folder)
        return replace(self, surroundings=here)


class Facts(NamedTuple):
    """What is logged and shown of a problem. `names` is a hash of its names; `notes` say what was read."""

    name: str | None
    m: int
    n: int
    sense: str
    digest: str
    names: str
    notes: tuple[str, ...]


class Failure(NamedTuple):
    """Why something did not work. `details` is a traceback, where one helps.

    `skipped` marks a plugin that does not apply to the problem, which is no fault in a sweep.
    """

    cause: str
    exit: Exit = Exit.FAILED
    details: str = ""
    skipped: bool = False


@dataclass
class Report:
    """How a job ended."""

    name: str
    config: Values
    facts: Facts | None = None
    result: Result | None = None
    answer: Answer | None = None
    failure: Failure | None = None
    """Why there is no result."""
    faults: list[str] = field(default_factory=list)
    """What went wrong in explaining, saving or logging a result."""
    run_id: str | None = None
    saved: str | None = None
    """The file to which the result was written."""
    resumed: bool = False
    """Whether the result is that of an earlier run."""
    usage: dict[str, float] = field(default_factory=dict)
    """The processor time and the memory that the solve took."""

    @property
    def objective(self) -> float | None:
        """That of the result, if there is one."""
        return None if self.result is None else self.result.objective

    @property
    def status(self) -> str:
        """The result's status, "skipped", "interrupted" or "failed"."""
        if self.result is not None:
            return self.result.status
        if self.failure and self.failure.skipped:
            return "skipped"
        return "interrupted" if self.failure and self.failure.exit is Exit.INTERRUPTED else "failed"

    @property
    def exit(self) -> Exit:
        """The exit status if this were the only job."""
        if self.status == "interrupted":
            return Exit.INTERRUPTED
        if self.failure is not None:
            return self.failure.exit
        return Exit.FAILED if self.faults else Exit.ANSWERED

    @property
    def complaints(self) -> list[str]:
        """All that went wrong. A plugin that does not apply is not among it."""
        if self.failure is None or self.failure.skipped:
            return list(self.faults)
        return [self.failure.cause, *self.faults]

    def for_hydra(self) -> float | None:
        """The job's value for sweepers and callbacks, which learn of a failure by an exception."""
        if self.complaints:
            raise RuntimeError("; ".join(self.complaints))
        return self.objective

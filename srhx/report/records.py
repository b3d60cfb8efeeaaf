"""One logged run, as the report sees it."""

import ast
import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import PureWindowsPath
from typing import NamedTuple

from srhx import suites
from srhx.errors import ProblemError, unknown
from srhx.hookspecs import HOOKS
from srhx.result import UNUSED, SolverClaim, relative_gap
from srhx.standard import RESOLUTION
from srhx.tracking.entries import USAGE
from srhx.tracking.reading import Logged, Store
from srhx.tracking.tags import METRICS, OBJECTIVE_SIZE, REQUEST

KINDS = ("strategy", "formulation", "bounds", "heuristic", "solver")
SETTINGS = ("time_limit", "node_limit", "gap", "threads")
VERSION = ".@"
"""After a kind, the name under which a method holds the version of that outside plugin."""
_FORMATS = {source.format for source in suites.SOURCES.values() if source}
"""Those of the published suites, whose files are a family each."""
_FILE_FAMILIES = {(("instance", name),) for name in ("file", *_FORMATS)}
_SEEDS = {f"{kind}.seed" for kind in KINDS}
_STOPPED = ("interrupted", "killed", "unfinished")
_OPTIONS = tuple(f"{kind}." for kind in KINDS)
_ONE_INSTANCE = ("instance.m", "instance.n", "instance.seed", "instance.index")
_ABSENT = ("None", "null", "inf", UNUSED)
_STATUS_OF_STATE = {"FAILED": "failed", "KILLED": "interrupted", "FINISHED": "failed"}
SAME_VALUE = 1e-6
"""Objectives with a smaller relative difference count as equal. It is the default gap of a solve."""
_INFINITE = 1e308  # MLflow stores infinity as the largest float

Trace = list[tuple[float, float]]
"""Seconds and values, in order of time."""

Choices = tuple[tuple[str, str], ...]
"""Sorted names and values: the components, options and settings of a method, or those of an instance."""


class Size(NamedTuple):
    """The instances of one family with `m` ratios and `n` variables."""

    family: Choices
    m: int
    n: int

    @property
    def is_file(self) -> bool:
        """Whether the instances were read from files."""
        return self.family in _FILE_FAMILIES

    def __str__(self) -> str:
        return f"{self.m} × {self.n}"


class Machine(NamedTuple):
    """Both are empty for a run that did not record them."""

    name: str
    hardware: str


@dataclass(frozen=True, slots=True, eq=False)
class Record:
    """One run. A figure that it did not log is None, and a text is empty.

    Attributes
    ----------
    status
        A result's, or "failed", "skipped", "killed", "unfinished" or "resumed" (run again later).
    method
        The plugins that ran, their options and the settings, without seeds.
    repeat
        The seeds of the method's plugins.
    plugins
        The version of each outside plugin, by kind.
    requested, request
        The plugins asked for, used or not; and the tag that is equal for jobs that asked for the same.
    family, instance
        The generator with its options; and a name that tells the instance from others of its size.
    data
        The hash of the instance. It is empty if the problem was never built.
    code
        The version of srhx's code.
    metrics
        The plugins' own figures.
    case
        The instance's entry in a named suite.
    claim
        What the MIP solver said, before srhx checked it.
    usage
        The processor time and the peak memory.
    """

    id: str
    started: int
    status: str
    error: str
    method: Choices
    repeat: Choices
    plugins: Choices
    requested: Choices
    request: str
    family: Choices
    m: int
    n: int
    instance: str
    sense: str
    data: str
    time_limit: float | None
    seconds: float | None
    nodes: float | None
    objective: float | None
    objective_size: float | None
    bound: float | None
    root_bound: float | None
    sweep: str
    study: str
    code: str
    machine: Machine
    metrics: Mapping[str, float]
    params: Mapping[str, str]
    case: suites.Case | None
    claim: SolverClaim | None
    usage: Mapping[str, float]
    logged: Logged

    @classmethod
    def of(cls, run: Logged) -> "Record":
        """The record of a run of srhx. Until it ends, only its tags name its components."""
        tags = run.tags
        requested = _requested(tags)
        params = run.params if "strategy" in run.params else {**requested, **run.params}
        n = _count(params.get("n"))
        plugins = _versions(tags)
        method, repeat = _method_and_seeds(params, plugins)
        status = _status(run)
        own_metrics = tags.get(METRICS, "").split(",")
        return cls(
            id=run.id,
            started=run.started or 0,
            status=status,
            error=tags.get("message" if status == "skipped" else "error", "").strip(),
            method=method,
            repeat=repeat,
            plugins=tuple(sorted(plugins.items())),
            request=tags.get(REQUEST, ""),
            requested=tuple(requested.items()),
            family=_family(params),
            m=_count(params.get("m")),
            n=n,
            instance=_instance(params, tags),
            sense=tags.get("sense", "max"),
            data=tags.get("data_hash", "") if n else "",
            time_limit=as_finite(params.get("time_limit")),
            seconds=as_finite(run.metrics.get("seconds")),
            nodes=as_finite(run.metrics.get("nodes")),
            objective=as_finite(run.metrics.get("objective")),
            objective_size=as_finite(tags.get(OBJECTIVE_SIZE)),
            bound=as_finite(run.metrics.get("bound")),
            root_bound=as_finite(run.metrics.get("root_bound")),
            sweep=tags.get("sweep", ""),
            study=tags.get("study", ""),
            code=tags.get("code_version", ""),
            machine=Machine(tags.get("machine", ""), ", ".join(_hardware(tags))),
            metrics=_finite_metrics(run, own_metrics),
            params=params,
            case=None if "instance" in plugins else _case(params),
            claim=_claim(run),
            logged=run,
            usage={key: run.metrics[key] for key in USAGE if key in run.metrics and key not in own_metrics},
        )

    @property
    def solved(self) -> bool:
        """Whether the run ended with a proof."""
        return self.status in ("optimal", "infeasible")

    @property
    def answered(self) -> bool:
        """Whether the run came to its own end or to a limit."""
        return self.status not in ("failed", "skipped", "resumed", *_STOPPED)

    @property
    def stopped(self) -> bool:
        """Whether the run was ended from outside, or is still going."""
        return self.status in _STOPPED

    @property
    def counted(self) -> bool:
        """A failure is the method's fault and counts; an interruption says nothing about it."""
        return self.answered or self.status == "failed"

    @property
    def is_disputed(self) -> bool:
        """Whether the MIP solver claimed a proof that srhx did not accept, or another optimum."""
        claim = self.claim
        if claim is None or claim.status not in ("optimal", "infeasible"):
            return False
        if claim.status != self.status:
            return True
        # Each of the two values may be short of the optimum by the gap.
        allowed = 2 * max(as_finite(self.params.get("gap")) or 0.0, SAME_VALUE)
        rounding = RESOLUTION * (self.objective_size or 0.0)
        if claim.objective is None or self.objective is None:
            return False
        return abs(claim.objective - self.objective) > allowed * abs(self.objective) + rounding

    @property
    def strategy(self) -> str:
        """The strategy that ran."""
        return dict(self.method).get("strategy", "")

    @property
    def direction(self) -> float:
        """1 when maximising, -1 when minimising."""
        return -1.0 if self.sense == "min" else 1.0

    @property
    def gap(self) -> float | None:
        """The final relative gap."""
        return relative_gap(self.objective, self.bound)

    @property
    def size(self) -> Size:
        """The group of instances that this run's belongs to."""
        return Size(self.family, self.m, self.n)

    @property
    def place_in_tables(self) -> tuple[Size, int, str]:
        """A key that sorts by size and then by instance, with "seed 9" before "seed 10"."""
        return self.size, len(self.instance), self.instance


def read_records(store: Store, experiment: str) -> list[Record]:
    """The solves logged in `experiment`, oldest first."""
    experiments = store.experiments()
    if experiment not in experiments:
        raise unknown("experiment", experiment, experiments)
    records = [Record.of(run) for run in store.runs(experiments[experiment]) if run.is_solve]
    if not records:
        raise ProblemError(f"the experiment {experiment!r} holds no run of srhx")
    return sorted(records, key=lambda record: (record.started, record.id))


def read_traces(store: Store, records: Iterable[Record], what: str) -> dict[str, Trace]:
    """The "objective" or "bound" over time, by run id."""
    traces = {}
    for run_id, points in store.histories([record.id for record in records], f"trace_{what}").items():
        in_order = sorted(points, key=lambda point: point[0])
        # A trace is logged with its time in microseconds as MLflow's step.
        traces[run_id] = [(step / 1e6, value) for step, value in in_order if as_finite(value) is not None]
    return traces


def owner_of(key: str) -> str:
    """The kind of plugin whose option `key` is, as "strategy" for "strategy.depth"; else `key` itself."""
    return key.partition(".")[0]


def _requested(tags: Mapping[str, str]) -> dict[str, str]:
    return {kind: tags[f"requested_{kind}"] for kind in KINDS if f"requested_{kind}" in tags}


def _count(text: str | None) -> int:
    return int(as_finite(text) or 0)


def _finite_metrics(run: Logged, names: list[str]) -> dict[str, float]:
    return {name: value for name in names if (value := as_finite(run.metrics.get(name))) is not None}


def _versions(tags: Mapping[str, str]) -> dict[str, str]:
    """The hash of each outside plugin, by kind. One that a strategy's option names is the strategy's."""
    versions: dict[str, str] = {}
    for hook in HOOKS:
        if source_and_hash := tags.get(f"plugin.{hook}"):
            kind = hook if hook in ("instance", *KINDS) else "strategy"
            code = source_and_hash.split()[-1][:6]
            versions[kind] = f"{versions[kind]}+{code}" if kind in versions else code
    return versions


def _status(run: Logged) -> str:
    status = run.tags.get("status", "")
    if run.is_abandoned:
        return "killed"
    has_no_result = status in ("failed", "interrupted", "skipped")
    has_whole_result = status not in ("", "running") and "seconds" in run.metrics
    if has_no_result or has_whole_result:
        return status
    return _STATUS_OF_STATE.get(run.state, "unfinished")


def _instance(params: Mapping[str, str], tags: Mapping[str, str]) -> str:
    """The name of its file, else its seed, else the problem's own name."""
    path = params.get("instance.path", UNUSED)
    seed = params.get("seed", UNUSED)
    if path not in _ABSENT:
        # A Windows path takes either separator.
        return "+".join(PureWindowsPath(file).name or file for file in _files(path))
    if seed not in ("", *_ABSENT):
        return f"seed {seed}"
    return tags.get("problem") or params.get("instance", "")


def _files(path: str) -> list[str]:
    """The file in the param ``instance.path``, or the several files of one problem."""
    if path.startswith("['"):
        with suppress(ValueError, SyntaxError):
            return [str(file) for file in ast.literal_eval(path)]
    return [path]


def _case(params: Mapping[str, str]) -> suites.Case | None:
    options = tuple(pair for pair in params.items() if pair[0].startswith("instance."))
    return _case_with(params["instance"], options) if options else None


@lru_cache(maxsize=4096)
def _case_with(plugin: str, options: Choices) -> suites.Case | None:
    return suites.find(plugin, {key.removeprefix("instance."): value for key, value in options})


def _claim(run: Logged) -> SolverClaim | None:
    if "solver_status" not in run.tags:
        return None
    return SolverClaim(
        status=run.tags["solver_status"],
        objective=as_finite(run.metrics.get("solver_objective")),
        bound=as_finite(run.metrics.get("solver_bound")),
        seconds=run.metrics.get("solver_seconds", 0.0),
    )


def _hardware(tags: Mapping[str, str]) -> Iterator[str]:
    for key, unit in (("processor", ""), ("cores", " logical cores"), ("memory", ""), ("system", "")):
        if value := tags.get(f"machine.{key}"):
            yield value + unit


def _family(params: Mapping[str, str]) -> Choices:
    """The generator and its options. Files are one family, but for those of each published format."""
    if params.get("instance") == "file":
        format = params.get("instance.format", "")
        return (("instance", format if format in _FORMATS else "file"),)
    return tuple(sorted((key, value) for key, value in params.items() if _is_of_instance(key)))


@lru_cache(maxsize=1024)
def _is_of_method(key: str) -> bool:
    return key in KINDS or key in SETTINGS or key.startswith(_OPTIONS)


@lru_cache(maxsize=1024)
def _is_of_instance(key: str) -> bool:
    return owner_of(key) == "instance" and key not in _ONE_INSTANCE


def _method_and_seeds(params: Mapping[str, str], versions: Mapping[str, str]) -> tuple[Choices, Choices]:
    choices = [(key, value) for key, value in params.items() if _is_of_method(key)]
    choices += [(kind + VERSION, code) for kind, code in versions.items()]
    return _used_choices(tuple(choices))


@lru_cache(maxsize=4096)
def _used_choices(choices: Choices) -> tuple[Choices, Choices]:
    """The components that ran, their options and the settings, with 30 and 30.0 alike; and their seeds."""
    used = {key for key, value in choices if value not in _ABSENT} & {*KINDS, *SETTINGS}
    method = []
    seeds = []
    for key, value in sorted(choices):
        if owner_of(key) not in used:
            continue
        is_name = key in KINDS or key.endswith(VERSION)
        choice = (key, value if is_name else spelling(value))
        if key in _SEEDS:
            seeds.append(choice)
        else:
            method.append(choice)
    return tuple(method), tuple(seeds)


def spelling(value: str) -> str:
    """A param's value, with every number written one way."""
    number = as_finite(value)
    return value if number is None or value.isdigit() else repr(number).removesuffix(".0")


def as_finite(value: str | float | None) -> float | None:
    """A param or a metric as a number; None for anything else, infinity included."""
    try:
        number = math.nan if value is None else float(value)
    except ValueError:
        return None
    return number if abs(number) < _INFINITE else None

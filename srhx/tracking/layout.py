"""The layout of a run in MLflow: which params, tags, metrics and files an entry and an outcome become."""

import hashlib
import json
import math
import re
import shlex
import textwrap
import time
import warnings
from collections.abc import Container, Iterator, Mapping
from typing import TypeGuard

import yaml

from srhx.base.text import plain
from srhx.result import UNUSED, Result
from srhx.tracking import diversion, machine
from srhx.tracking.batches import Batch, Point
from srhx.tracking.entries import USAGE, Entry, Outcome
from srhx.tracking.secrets import without_echoes, without_secrets
from srhx.tracking.tags import COMMIT, HEARTBEAT, METRICS, OBJECTIVE_SIZE, REQUEST

_METHOD = ("strategy", "formulation", "bounds", "heuristic")
_LIMITS = ("time_limit", "node_limit", "gap", "threads")
_FIGURES = ("nodes", "seconds", "gap", "objective", "bound", "root_bound", "root_gap")
_CLAIMED = ("objective", "bound", "seconds")
_TRACES = ("trace_objective", "trace_bound")
_OPTIONAL_TAGS = ("status", "solver_status", "error", "message", "resume_key", "sweep", "study", "problem")
"""Tags that a run may lack, and whose names a plugin still cannot have."""
_STATES = {"failed": "FAILED", "interrupted": "KILLED", "killed": "KILLED"}

_NOTE = "mlflow.note.content"
_NOTE_FORMATS = {"objective": ".8g", "bound": ".8g", "gap": ".2%", "nodes": ",", "seconds": ".3g"}
_NOTE_WIDTH = 56  # the box on the run's page does not wrap a block of code
_LONGEST_NOTE_LINE = 500
_LEAST_WITHOUT_EXPONENT = 1e-6  # as a browser prints numbers

# Below MLflow's own limits, which are 6,000 characters for a value and 250 for a name or a key.
_LONGEST_VALUE = 5000
_LONGEST_NAME = 240
_LONGEST_KEY = 200


def state_of(status: str) -> str:
    """MLflow's state for a run with this tag ``status``."""
    return _STATES.get(status, "FINISHED")


# Before the solve


def opening(entry: Entry) -> Batch:
    """The part of a run that is logged before the solve."""
    return Batch(
        name=plain(without_secrets(entry.name))[:_LONGEST_NAME],
        time=_now(),
        params=_stored(_opening_params(entry)),
        tags=_stored(_not_empty(_version_tags(entry) | _request_tags(entry) | _place_tags(entry))),
        texts={"config.yaml": _config_without_secrets(entry.config), **entry.inputs},
    )


def _opening_params(entry: Entry) -> dict[str, object]:
    instance = entry.parts["instance"]
    params: dict[str, object] = {"instance": instance.name, "seed": instance.options.get("seed")}
    params |= _options(entry, "instance")
    params |= {key: entry.settings.get(key) for key in _LIMITS}
    if entry.facts is not None:
        params |= {"m": entry.facts.m, "n": entry.facts.n}
    return params


def _version_tags(entry: Entry) -> dict[str, str]:
    tags = {f"version.{package}": version for package, version in entry.packages.items()}
    for kind, plugin in entry.parts.items():
        if plugin.source != "srhx":
            tags[f"plugin.{kind}"] = f"{plugin.source} {plugin.code}"
    return tags | {"code_version": entry.code_version, COMMIT: entry.commit}


def _request_tags(entry: Entry) -> dict[str, str]:
    """What was asked for, and on which problem."""
    tags = {f"requested_{kind}": entry.parts[kind].name for kind in _METHOD}
    tags |= {REQUEST: _request_key(entry), "sweep": entry.sweep or "", "study": entry.study or ""}
    facts = entry.facts
    if facts is not None:
        tags |= {"data_hash": facts.digest, "sense": facts.sense, "problem": facts.name or ""}
    return tags


def _place_tags(entry: Entry) -> dict[str, str]:
    """Where the run is, and that it is alive."""
    return {
        "command": shlex.join(without_secrets(list(entry.command))),
        "folder": entry.folder,
        "mlflow.source.name": "srhx",
        HEARTBEAT: str(int(time.time())),
        **machine.tags(),
    }


def _request_key(entry: Entry) -> str:
    """A hash of the method that was asked for, by which a stopped run is known when it is run again."""
    method = [(entry.parts[kind].name, _stored(entry.parts[kind].options)) for kind in _METHOD]
    settings = {key: entry.settings.get(key) for key in (*_LIMITS, "solver")} | _solver_options(entry)
    return hashlib.sha256(json.dumps([method, _stored(settings)], sort_keys=True).encode()).hexdigest()[:12]


def _config_without_secrets(text: str) -> str:
    try:
        values = yaml.safe_load(text)
    except yaml.YAMLError:
        return without_secrets(text)
    masked = without_secrets(values)
    return text if masked == values else yaml.safe_dump(masked, sort_keys=False, allow_unicode=True)


# After the solve


def closing(entry: Entry, outcome: Outcome) -> Batch:
    """The part of a run that is logged after the solve. A plugin's names give way to srhx's."""
    now = _now()
    opened = opening(entry)
    logged = _logged_by_plugins(outcome)

    params = _method_params(entry, outcome)
    for key, value in logged.params.items():
        params[_free_key(key, {*params, *opened.params})] = value

    metrics = _own_metrics(outcome, now)
    taken = {*_FIGURES, *USAGE, *_TRACES, *(point.key for point in metrics)}
    plugins_metrics = _plugins_metrics(outcome.result, logged, taken, now)
    for history in plugins_metrics.values():
        metrics += history

    tags = _closing_tags(outcome)
    for key, value in logged.tags.items():
        tags[_free_key(key, {*tags, *opened.tags, *_OPTIONAL_TAGS})] = value
    tags[METRICS] = ",".join(plugins_metrics)

    return Batch(
        time=now,
        state=state_of(outcome.status),
        params=_stored(params),
        tags=_stored(_not_empty(tags)) | {_NOTE: _note(outcome)},
        metrics=metrics,
        texts=_closing_texts(outcome),
        files=logged.files,
    )


def _method_params(entry: Entry, outcome: Outcome) -> dict[str, object]:
    """The components that ran, with their options; without a result, those that were asked for."""
    params: dict[str, object]
    if outcome.result is None:
        params = {kind: entry.parts[kind].name for kind in _METHOD}
        params["solver"] = entry.settings.get("solver")
    else:
        params = dict(outcome.result.method)
    params |= {f"strategy.{option}": value for option, value in outcome.strategy_options.items()}
    for kind in _METHOD:
        if params[kind] != UNUSED:
            params |= _options(entry, kind)
    if params["solver"] != UNUSED:
        params |= _solver_options(entry)
    return params


def _closing_tags(outcome: Outcome) -> dict[str, str]:
    tags = {"status": outcome.status, "resume_key": outcome.resume_key}
    tags["message" if outcome.status == "skipped" else "error"] = without_echoes(outcome.cause)
    result = outcome.result
    if result is not None:
        tags["message"] = without_echoes(result.message)
        if result.solver_claim is not None:
            tags["solver_status"] = result.solver_claim.status
        if result.objective_size is not None:
            tags[OBJECTIVE_SIZE] = repr(result.objective_size)
    return tags


def _closing_texts(outcome: Outcome) -> dict[str, str]:
    texts = {}
    if outcome.result is not None:
        fields = outcome.result.to_dict() | {"message": without_echoes(outcome.result.message)}
        texts["result.json"] = json.dumps(fields, indent=1)
    if outcome.traceback:
        texts["traceback.txt"] = without_echoes(outcome.traceback).encode(errors="backslashreplace").decode()
    return texts


def _note(outcome: Outcome) -> str:
    """The description at the top of the run's page, as a block of code so that a user's text stays text."""
    headline = [outcome.status]
    if outcome.result is not None:
        for name, form in _NOTE_FORMATS.items():
            value = getattr(outcome.result, name)
            if value is not None:
                headline.append(f"{name} {value:{form}}")
    message = outcome.cause if outcome.result is None else outcome.result.message
    lines = []
    for text in (", ".join(headline), without_echoes(message)):
        lines += textwrap.wrap(plain(text)[:_LONGEST_NOTE_LINE], _NOTE_WIDTH)
    return "\n".join(f"    {line}" for line in lines)


# Metrics. MLflow can store neither None nor infinity.


def _own_metrics(outcome: Outcome, now: int) -> list[Point]:
    points = [Point(key, value, now) for key, value in outcome.usage.items()]
    if outcome.result is not None:
        figures = _figures(outcome.result).items()
        points += [Point(key, _legible(key, value), now) for key, value in figures if _is_finite(value)]
        points += _traces(outcome.result, solved_at=outcome.solved_at or now / 1000)
    return points


def _figures(result: Result) -> dict[str, float | None]:
    figures = {key: getattr(result, key) for key in _FIGURES}
    if result.solver_claim is not None:
        figures |= {f"solver_{key}": getattr(result.solver_claim, key) for key in _CLAIMED}
    for stage, seconds in result.stages.items():
        figures[_valid_key("seconds_" + re.sub(r"\W", "_", stage))] = seconds
    return figures


def _legible(key: str, value: float) -> float:
    """MLflow's table shows ten characters, so 9.00000999e-7 would read as 9. result.json has it whole."""
    may_be_rounded = key.endswith("gap") or "seconds" in key
    if may_be_rounded and value < _LEAST_WITHOUT_EXPONENT:
        return float(f"{value:.3g}")
    return float(value)


def _traces(result: Result, solved_at: float) -> Iterator[Point]:
    """Each point has the time at which it was reached, and the microseconds of solving as its step."""
    started_at = solved_at - result.seconds
    for key in _TRACES:
        previous = None
        for progress in result.trace:
            value = getattr(progress, key.removeprefix("trace_"))
            if _is_finite(value) and (value != previous or progress is result.trace[-1]):
                reached_at = round((started_at + progress.seconds) * 1e3)
                yield Point(key, float(value), reached_at, step=round(progress.seconds * 1e6))
            previous = value


def _logged_by_plugins(outcome: Outcome) -> diversion.Collected:
    try:
        return diversion.collected(outcome.diverted)
    except Exception as error:  # the plugin may have been killed as it wrote
        warnings.warn(f"what the plugin logged to MLflow itself cannot be read: {error}", stacklevel=1)
        return diversion.Collected()


def _plugins_metrics(
    result: Result | None, logged: diversion.Collected, taken: set[str], now: int
) -> dict[str, list[Point]]:
    """The metrics of ``run.metric`` and of ``mlflow.log_metric``, under keys that are not `taken`."""
    reported = {} if result is None else result.metrics
    histories = [(name, [Point(name, value, now)]) for name, value in reported.items() if _is_finite(value)]
    by_key: dict[str, list[Point]] = {}
    for name, history in [*histories, *logged.metrics.items()]:
        key = _free_key(name, taken | by_key.keys())
        by_key[key] = [point._replace(key=key, value=float(point.value)) for point in history]
    return by_key


# Keys and values as MLflow accepts them


def _options(entry: Entry, kind: str) -> dict[str, str]:
    return {f"{kind}.{option}": value for option, value in entry.parts[kind].options.items()}


def _solver_options(entry: Entry) -> dict[str, object]:
    return {key: value for key, value in entry.settings.items() if key.startswith("solver.")}


def _free_key(name: str, taken: Container[str]) -> str:
    key = _valid_key(name)
    while key in taken:
        key = f"plugin_{key}"
    return key


def _valid_key(name: str) -> str:
    """`name` as MLflow accepts it: of few characters, and harmless as a path."""
    parts = re.sub(r"[^\w./ -]", "_", name[:_LONGEST_KEY]).split("/")
    return "/".join(re.sub(r"^\.\.|^\.?$", "_", part) for part in parts)


def _not_empty(tags: Mapping[str, str]) -> dict[str, str]:
    return {key: value for key, value in tags.items() if value}


def _stored(values: Mapping[str, object]) -> dict[str, str]:
    texts = without_secrets({_valid_key(key): str(value) for key, value in values.items()})
    return {key: plain(text)[:_LONGEST_VALUE] for key, text in texts.items()}


def _is_finite(value: float | None) -> TypeGuard[float]:
    return value is not None and math.isfinite(value)


def _now() -> int:
    """The time as MLflow counts it, in milliseconds since 1970."""
    return int(time.time() * 1000)

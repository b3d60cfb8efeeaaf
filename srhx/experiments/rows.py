"""Runs as the rows of a DataFrame, whether they have just run or are read from MLflow."""

import dataclasses
import math
from collections.abc import Iterable, Mapping

import pandas as pd

from srhx.experiments.job import Facts, Report, Values
from srhx.hookspecs import KINDS
from srhx.result import Result
from srhx.tracking.entries import USAGE

_FIELDS = [field.name for field in dataclasses.fields(Result)]
_FIGURES = ["status", "objective", "bound", "gap", "nodes", "seconds"]
_NOT_COLUMNS = ("tracking", "plugins", "resume")

Cells = dict[str, object]
"""Values by the name of their column."""


def row(report: Report, sweep: str | None) -> Cells:
    """The options of a run, its instance, its result and its names."""
    cells = _options(report.config)
    cells["seed"] = cells.get("instance.seed")
    cells |= _problem(report.facts)
    cells |= _outcome(report)
    cells |= {name: report.usage.get(name, math.nan) for name in USAGE}
    error = "; ".join(report.complaints) or None
    return cells | {"run": report.name, "run_id": report.run_id, "sweep": sweep, "error": error}


def frame(rows: Iterable[Cells]) -> pd.DataFrame:
    """The rows, with the method, the size and the main figures in the first columns."""
    table = pd.DataFrame(list(rows))
    first = [*KINDS, "m", "n", "seed", *_FIGURES]
    return table.reindex(columns=list(dict.fromkeys([*first, *table.columns])))


def _options(config: Values) -> Cells:
    cells = {key: value for key, value in config.items() if key not in _NOT_COLUMNS}
    cells["gap_limit"] = cells.pop("gap", None)  # the column "gap" is the result's
    for kind in KINDS:
        options = dict(config.get(kind) or {})
        cells[kind] = options.pop("name", None)
        cells |= _prefixed(kind, options)
    return cells | _prefixed("solver_parameters", config.get("solver_parameters") or {})


def _problem(facts: Facts | None) -> Cells:
    if facts is None:
        return {"problem": None}
    return {"problem": facts.name, "m": facts.m, "n": facts.n}


def _outcome(report: Report) -> Cells:
    """The fields of the result. Without one they are None, but for the status and the message."""
    result = report.result
    if result is None:
        message = None if report.failure is None else report.failure.cause
        return dict.fromkeys(_FIELDS) | {"status": report.status, "message": message}
    fields = {name: getattr(result, name) for name in (*_FIELDS, "root_gap")}
    return fields | _prefixed("metrics", result.metrics)


def _prefixed(prefix: str, values: Mapping[str, object]) -> Cells:
    return {f"{prefix}.{name}": value for name, value in values.items()}

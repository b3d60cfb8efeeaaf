"""An answer as one long table of sections, names and values, and as a workbook."""

import math
import re
from collections.abc import Collection, Iterable, Iterator

from srhx.files import answer_tables, workbook_writer
from srhx.files.answer_tables import Difference, Value
from srhx.files.cells import Cell, protect
from srhx.findings import Answer, Stability
from srhx.result import Result

_Sections = dict[str, Iterable[tuple[Value, Value]]]
"""The names and values in each section."""

_SUMMARY = ("status", "objective", "bound", "gap", "root_bound", "nodes", "seconds", "message")
_NUMBER_FORMATS = {
    "number": "#,##0.0000",
    "amount": "#,##0.0000",
    "gain": "+#,##0.0000;-#,##0.0000;0",
    "percent": "0.0%",
    "percent gain": "+0.00%;-0.00%;0%",
}
_NOT_IN_A_TITLE = re.compile(r"[][:*?/\\'\x00-\x1f\ud800-\udfff\ufffe\uffff]")
_LONGEST_TITLE = 27
"""A sheet's title has at most 31 characters, and a number may have to follow."""


def workbook(answer: Answer) -> bytes:
    """The table of `rows` on the first sheet, and then a sheet for each table of the page."""
    sheets = {"srhx": list(rows(answer))}
    formats = {}
    for table in answer_tables.sheets(answer, "workbook"):
        title = _new_title(table.title, taken=sheets)
        headings: list[Value] = [column.heading for column in table.columns]
        sheets[title] = [[_cell(value) for value in row] for row in [headings, *table.rows]]
        formats[title] = [_NUMBER_FORMATS.get(column.kind, "General") for column in table.columns]
    return workbook_writer.dump_sheets(sheets, formats)


def _new_title(wanted: str, taken: Collection[str]) -> str:
    """A title that a workbook allows. It ignores case."""
    stem = _NOT_IN_A_TITLE.sub(" ", wanted)[:_LONGEST_TITLE].strip()
    title = stem
    number = len(taken)
    while title.casefold() in map(str.casefold, taken):
        title = f"{stem} {number}"
        number += 1
    return title


def rows(answer: Answer) -> Iterator[list[Cell]]:
    """An answer as one table of sections, names and values."""
    sections = _of_result(answer.result) | _of_today(answer) | _of_alternatives(answer)
    if answer.stability:
        sections |= _of_stability(answer.stability)
    yield ["section", "name", "value"]
    for section, entries in sections.items():
        for name, value in entries:
            yield [section, _cell(name), _cell(value)]


def _of_result(result: Result) -> _Sections:
    return {
        "summary": [(name, getattr(result, name)) for name in _SUMMARY],
        "selected": _marked(result.selected),
        "contribution": result.contributions.items(),
        "slack": result.slacks.items(),
        "method": result.method.items(),
        "solver claim": result.solver_claim._asdict().items() if result.solver_claim else (),
        "metric": result.metrics.items(),
        "share": result.shares.items(),
        "revenue": result.revenues.items(),
        "margin": result.margins.items(),
        "value": result.values.items(),
        "conflict": _marked(result.conflict),
    }


def _of_today(answer: Answer) -> _Sections:
    comparison = answer.comparison
    if not comparison:
        return {}
    return {
        "today": [*_outcome(comparison.today), ("gain", comparison.gain)],
        "add": _marked(comparison.add),
        "drop": _marked(comparison.drop),
    }


def _of_alternatives(answer: Answer) -> _Sections:
    sections: _Sections = {}
    for rank, result in enumerate(answer.ranked, 1):
        sections[f"rank {rank}"] = _outcome(result)
        sections[f"rank {rank} selected"] = result.values.items() or _marked(result.selected)
    for curve in answer.curves:
        by_limit = {step.limit: step for step in curve.steps}.items()
        sections[f"curve of {curve.name}"] = [(limit, step.objective) for limit, step in by_limit]
        sections[f"status of the curve of {curve.name}"] = [
            (limit, step.result.status) for limit, step in by_limit
        ]
    return sections


def _of_stability(stability: Stability) -> _Sections:
    return {
        "stability": [
            (name, getattr(stability, name)) for name in ("resamples", "same", "broken", "unproven")
        ],
        "stability frequency": stability.frequencies.items(),
        "stability value": enumerate(stability.values, 1),
        "stability loss": enumerate(stability.losses, 1),
    }


def _outcome(result: Result) -> list[tuple[Value, Value]]:
    return [("status", result.status), ("objective", result.objective)]


def _marked(names: Iterable[str]) -> Iterable[tuple[Value, Value]]:
    return dict.fromkeys(names, 1).items()


def _cell(value: Value) -> Cell:
    if isinstance(value, str | Difference):
        return protect(str(value))
    return "" if value is None or not math.isfinite(value) else float(value)

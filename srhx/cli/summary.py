"""Results in words and tables."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence

from srhx.base.text import aligned, counted, in_list, some
from srhx.experiments.job import Facts, Report
from srhx.models.accounts import stated_slacks
from srhx.result import UNUSED, Progress, Result

WHERE_ALL_ARE = "(output= writes them all)"
MOST_NAMES = 200
"""How many names a line lists before it refers to `output`."""
_MOST_SLACKS = 8
_LABEL_WIDTH = 11
_NATIVE = "native."
"""How the native search's metrics start. They are for its log and MLflow; a summary names only its proof."""
_PROOF = "native.proof."
_HEADINGS = ["run", "status", "objective", "bound", "gap", "nodes", "seconds"]


def of_result(facts: Facts, result: Result) -> list[str]:
    """The answer to one problem, in its own names."""
    texts = {
        "problem": _problem(facts),
        "method": " ".join(f"{kind}={name}" for kind, name in result.method.items() if name != UNUSED),
        "status": result.status,
        "objective": number(result.objective),
        "bound": number(result.bound),
        "gap": percent(result.gap),
        "nodes": _nodes(result),
        "seconds": f"{result.seconds:.3f}",
        "selected": _selected(facts, result),
        "slack": _figures(stated_slacks(result.slacks), _MOST_SLACKS),
        "metrics": _figures(_plugins_metrics(result), MOST_NAMES),
        "note": result.message,
    }
    return section("read", facts.notes) + [row(label, text) for label, text in texts.items() if text]


def _problem(facts: Facts) -> str:
    size = f"{facts.sense}imise {counted(facts.m, 'ratio')} in {counted(facts.n, 'variable')}"
    return f"{facts.name}: {size}" if facts.name else size


def _nodes(result: Result) -> str:
    provers = [name.removeprefix(_PROOF) for name in result.metrics if name.startswith(_PROOF)]
    proof = f" (proof by {' and '.join(provers)})" if provers else ""
    return f"{result.nodes:,}{proof}"


def _selected(facts: Facts, result: Result) -> str:
    if result.x is None:
        return ""
    count = f"{len(result.selected)} of {len(result.values) or facts.n}"
    names = first([in_list(name) for name in result.selected], MOST_NAMES)
    return f"{count}: {names}" if names else count


def _plugins_metrics(result: Result) -> dict[str, float]:
    return {name: value for name, value in result.metrics.items() if not name.startswith(_NATIVE)}


def _figures(values: Mapping[str, float], most: int) -> str:
    return first([f"{name} {value:.6g}" for name, value in values.items()], most)


def row(label: str, text: str) -> str:
    """One labelled line of a summary."""
    return f"{label:<{_LABEL_WIDTH}}{text}"


def section(label: str, texts: Sequence[str]) -> list[str]:
    """Lines of a summary, of which only the first has the label."""
    return [row(label if position == 0 else "", text) for position, text in enumerate(texts)]


def of_progress(state: Progress, seconds: float) -> str:
    """One line on a solve under way."""
    return (
        f"{seconds:7.1f} s  incumbent {number(state.objective)}  bound {number(state.bound)}"
        f"  gap {percent(state.gap)}  nodes {state.nodes:,}"
    )


def of_job(report: Report) -> str:
    """One line on a job that has ended."""
    if report.result is None:
        return f"{report.name}: {report.status}: {report.failure.cause if report.failure else ''}"
    value = report.result.bound if report.status == "relaxed" else report.result.objective
    when = "finished earlier" if report.resumed else f"{report.result.seconds:.3f} s"
    return f"{report.name}: {report.status} {number(value)} ({when})"


def of_jobs(reports: Sequence[Report]) -> list[str]:
    """A table with a row for each job, and why any were skipped."""
    if not reports:
        return []
    table = aligned([_HEADINGS, *map(_cells, reports)], left=(0, 1))
    reasons = [
        f"skipped {report.name}: {report.failure.cause}"
        for report in reports
        if report.failure and report.failure.skipped
    ]
    return [*table, "", *reasons]


def _cells(report: Report) -> list[str]:
    result = report.result
    if result is None:
        return [report.name, report.status] + ["-"] * (len(_HEADINGS) - 2)
    return [
        report.name,
        report.status,
        number(result.objective),
        number(result.bound),
        percent(result.gap),
        f"{result.nodes:,}",
        f"{result.seconds:.3f}",
    ]


def totals(reports: Sequence[Report], planned: int) -> str:
    """How many of the `planned` jobs of a sweep ended in each way."""
    counts = Counter(report.status for report in reports)
    if planned > len(reports):
        counts["not started"] = planned - len(reports)
    endings = ", ".join(f"{count} {status}" for status, count in counts.items())
    line = f"{counted(planned, 'job')}: {endings}"
    resumed = sum(report.resumed for report in reports)
    return f"{line}; {resumed} skipped as already finished" if resumed else line


def number(value: float | None) -> str:
    """Six decimals, or an exponent where they would hide the value."""
    if value is None:
        return "-"
    return f"{value:.6f}" if value == 0 or 1e-3 <= abs(value) < 1e12 else f"{value:.6e}"


def percent(gap: float | None) -> str:
    """A gap as a percentage, never rounded to zero."""
    if gap is None or not math.isfinite(gap):
        return "-"
    return f"{100 * gap:.2f}%" if gap >= 1e-4 else f"{100 * gap:.2g}%"


def first(items: Sequence[str], most: int) -> str:
    """The first few items of a list, and where to find the others."""
    return some(items, most) + (f" {WHERE_ALL_ARE}" if len(items) > most else "")

"""The means for a program to read: each column has one plain value, and no row is a total."""

from srhx.report.comparison import Comparison, Row, Spread, mean_over, spread_over
from srhx.report.document import Cell, Column, Table, figure, whole
from srhx.report.primal import Primal, Quality

Values = dict[str, float | None]
"""Figures by the name of their column."""

# Programs may read these by position, so a new column goes at the end.
_FIGURES = (
    "instances",
    "solved",
    "best",
    "failed",
    "stopped",
    "compared",
    "apart",
    "seconds",
    "nodes",
    "nodes_apart",
    "root_gap",
    "gap",
    "runs",
    "seconds_min",
    "seconds_max",
    "nodes_min",
    "nodes_max",
    "best_gap",
    "best_gap_min",
    "best_gap_max",
    "best_gap_sd",
    "seconds_to_best",
    "primal_integral",
    "disputed",
    "cpu_seconds",
    "peak_memory_mb",
)


def table(comparison: Comparison, primal: Primal) -> Table:
    """A row for each size and method, with the figures of all the tables in `summaries`."""
    names = ["family", "m", "n", "method", *_FIGURES, *(f"metric.{name}" for name in comparison.metrics)]
    rows = [_cells(comparison, row, primal.of(row)) for row in comparison.rows]
    return Table("Methods by size", [Column(name) for name in names], [rows])


def _cells(comparison: Comparison, row: Row, quality: Quality | None) -> list[Cell]:
    values = _of_search(row) | _of_usage(row)
    if quality is not None:
        values |= _of_solutions(quality)
    return [
        comparison.family_names[row.size.family],
        whole(row.size.m),
        whole(row.size.n),
        comparison.method_names[row.method],
        *(figure(values.get(name)) for name in _FIGURES),
        *(figure(row.metric(name)) for name in comparison.metrics),
    ]


def _of_search(row: Row) -> Values:
    return {
        "instances": row.instances,
        "runs": row.runs,
        "solved": row.solved,
        "best": row.best,
        "failed": row.failed,
        "stopped": row.stopped,
        "disputed": row.disputed,
        "compared": len(row.compared),
        "apart": row.apart,
        "seconds": row.seconds,
        "nodes": row.nodes,
        "nodes_apart": row.nodes_apart,
        "root_gap": row.root_gap,
        "gap": row.gap,
        **_ends("seconds", row.seconds_spread),
        **_ends("nodes", row.nodes_spread),
    }


def _of_usage(row: Row) -> Values:
    peaks = spread_over(row.compared, lambda record: record.usage.get("peak_memory_mb"))
    return {
        "cpu_seconds": mean_over(row.compared, lambda record: record.usage.get("cpu_seconds")),
        "peak_memory_mb": None if peaks is None else max(peaks),
    }


def _of_solutions(quality: Quality) -> Values:
    return {
        "best_gap": quality.gap,
        "best_gap_sd": quality.deviation,
        "seconds_to_best": quality.seconds_to_best,
        "primal_integral": quality.integral,
        **_ends("best_gap", quality.gap_spread),
    }


def _ends(name: str, spread: Spread | None) -> Values:
    if spread is None:
        return {}
    return {f"{name}_min": min(spread), f"{name}_max": max(spread)}

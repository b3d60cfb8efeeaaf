"""The tables of a comparison."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from dataclasses import fields

from srhx.report import methods
from srhx.report.comparison import Comparison, Row
from srhx.report.contradictions import contradictions
from srhx.report.document import Cell, Column, Number, Table, counted, figure, percent, share, whole
from srhx.report.records import Record

APART = "†"
CONTRADICTIONS = "Contradictions"
_LONGEST_CAUSE = 300


def overview(comparison: Comparison) -> list[str]:
    """What the report covers."""
    records = comparison.records
    statuses = ", ".join(f"{k:,} {status}" for status, k in Counter(r.status for r in records).most_common())
    lines = [
        f"{counted(len(records), 'run')} of {counted(len(comparison.method_names), 'method')}"
        f" on {counted(len({r.data for r in records} - {''}), 'instance')}: {statuses}."
    ]
    if same := methods.shared(comparison.method_names):
        lines.append(f"Wherever they apply: {same}.")
    if repeated := sum(bool(r.data) and r.counted for r in records) - len(comparison.latest):
        lines.append(f"Only the latest of repeated runs counts, which sets aside {counted(repeated, 'run')}.")
    if (versions := len({record.code for record in comparison.latest})) > 1:
        lines.append(f"The runs come from {versions} versions of the code.")
    return lines


def summary(comparison: Comparison) -> Table:
    """One row for each size and method. A column that would say nothing is left out."""
    rows = comparison.rows

    def mark(apart: bool) -> str:
        return APART if apart else ""

    cells: dict[str, Callable[[Row], Cell]] = {
        "Size": lambda row: comparison.size_name(row.size),
        "Method": lambda row: comparison.method_names[row.method],
        "Solved": lambda row: share(row.solved, row.instances),
        "Best found": lambda row: share(row.best, row.instances),
        "Failed": lambda row: whole(row.failed),
        "Stopped": lambda row: whole(row.stopped),
        "Compared": lambda row: whole(row.compared, mark(row.apart)),
        "Seconds": lambda row: figure(row.seconds, mark=mark(row.apart)),
        "Nodes": lambda row: whole(row.nodes, mark(row.nodes_apart)),
        "Root gap": lambda row: percent(row.root_gap, mark(row.apart)),
        "Final gap": lambda row: percent(row.gap, mark(row.apart)),
    }
    needed = {
        "Best found": any((row.best or 0) != (row.solved or 0) for row in rows),
        "Failed": any(row.failed for row in rows),
        "Stopped": any(row.stopped for row in rows),
        "Compared": any(row.apart or row.compared != row.instances for row in rows),
    }
    names = [name for name in cells if needed.get(name, True)]
    blocks = [
        [[cells[name](row) for name in names] for row in block]
        for _, block in itertools.groupby(rows, key=lambda row: row.size)
    ]
    shifts = comparison.shifts
    notes = [
        f"Seconds and nodes are geometric means shifted by {shifts.seconds:g} and {shifts.nodes:g}."
        " An unsolved run counts for at least its time limit. Nodes are over the instances solved in common."
        " The root gap is to the best known solution."
    ]
    if needed["Compared"]:
        notes.append(
            "The methods ran on different instances: means are over those compared, which they share."
        )
    if any(row.apart or (row.nodes_apart and row.nodes is not None) for row in rows):
        notes.append(f"{APART} Over the method's own instances, so not comparable with the rest of its size.")
    return Table("Methods by size", [Column(name) for name in names], blocks, notes, sortable=True)


def summary_data(comparison: Comparison) -> Table:
    """The summary for a program to read: always the same columns, each with one plain value."""
    figures = [field.name for field in fields(Row) if field.name not in ("size", "method")]
    rows: list[list[Cell]] = [
        [
            comparison.family_names[row.size.family],
            whole(row.size.m),
            whole(row.size.n),
            comparison.method_names[row.method],
            *(figure(getattr(row, name)) for name in figures),
        ]
        for row in comparison.rows
    ]
    return Table(
        "Methods by size", [Column(name) for name in ("family", "m", "n", "method", *figures)], [rows]
    )


def each_run(comparison: Comparison) -> Table:
    """One row for each run, repeated and failed ones included."""
    order = {method: k for k, method in enumerate(comparison.method_names)}
    cells: Mapping[str, Callable[[Record], Cell]] = {
        "Family": lambda r: comparison.family_names.get(r.family, dict(r.family).get("instance", "")),
        "m": lambda r: whole(r.m or None),
        "n": lambda r: whole(r.n or None),
        "Instance": lambda r: r.instance,
        "Method": lambda r: comparison.method_names[r.method],
        "Status": lambda r: r.status,
        "Objective": lambda r: figure(r.objective, 8),
        "Bound": lambda r: figure(r.bound, 8),
        "Root bound": lambda r: figure(r.root_bound, 8),
        "Gap": lambda r: percent(r.gap),
        "Nodes": lambda r: whole(r.nodes),
        "Seconds": lambda r: figure(r.seconds),
        "Run": lambda r: r.id,
    }
    records = sorted(comparison.records, key=lambda r: (r.size, len(r.instance), r.instance, order[r.method]))
    blocks = [
        [[cell(record) for cell in cells.values()] for record in block]
        for _, block in itertools.groupby(records, key=lambda record: record.size)
    ]
    return Table("Runs", [Column(name) for name in cells], blocks, sortable=True)


def conflicts(comparison: Comparison) -> Table:
    """The contradictions, one row for each run whose claim is beaten."""
    rows: list[list[Cell]] = [
        [
            f"{comparison.size_name(run.size)}, {run.instance}",
            run.title,
            claim,
            witness.title,
            Number(witness.objective, f"{witness.objective:.10g}"),
        ]
        for run, claim, witness in contradictions(comparison.records)
    ]
    columns = [Column(name) for name in ("Instance", "This run", "claims", "but this run", "found")]
    note = "Solutions are recomputed from the data, so the claim is the side to doubt."
    return Table(CONTRADICTIONS, columns, [rows], [note], alarm=True)


def failures(comparison: Comparison) -> Table:
    """The runs that gave no answer, gathered by method and cause."""
    groups: dict[tuple[str, str, str], list[Record]] = defaultdict(list)
    for record in comparison.records:
        if not record.answered:
            cause = record.error[:_LONGEST_CAUSE] + ("..." if len(record.error) > _LONGEST_CAUSE else "")
            groups[comparison.method_names[record.method], record.status, cause].append(record)
    rows: list[list[Cell]] = [
        [method, status, whole(len(records)), records[-1].title, cause]
        for (method, status, cause), records in groups.items()
    ]
    columns = [Column(name) for name in ("Method", "Status", "Runs", "Latest", "Cause")]
    note = (
        "A failed run counts as unsolved until it is run again. An interrupted or unfinished one"
        " (still running, or killed outright) is left out of the means."
    )
    return Table("Runs without an answer", columns, [rows], [note], alarm=True)

"""The tables that list runs and instances."""

import itertools
from collections import defaultdict
from collections.abc import Callable
from functools import partial

from srhx.report.comparison import Comparison, names_of_metrics
from srhx.report.contradictions import contradictions
from srhx.report.document import Cell, Column, Number, Table, amount, figure, percent, whole
from srhx.report.records import Record, Size

CONTRADICTIONS = "Contradictions"
ON_RECORD = "the value on record"
_LONGEST_CAUSE = 300


Columns = dict[str, Callable[[Record], Cell]]
"""For each heading, what gives a run's cell."""


def each_run(comparison: Comparison) -> Table:
    """One row for each run, repeated and failed ones included."""
    columns = _usual_columns(comparison) | _optional_columns(comparison.records)
    columns |= _columns_of_metrics(comparison.records)
    order = {method: position for position, method in enumerate(comparison.method_names)}
    records = sorted(comparison.records, key=lambda run: (run.place_in_tables, order[run.method]))
    blocks = [
        [[cell(run) for cell in columns.values()] for run in of_size]
        for _, of_size in itertools.groupby(records, key=lambda run: run.size)
    ]
    return Table("Runs", [Column(name) for name in columns], blocks, sortable=True)


def _usual_columns(comparison: Comparison) -> Columns:
    return {
        "Family": lambda run: comparison.family_names.get(run.family, dict(run.family).get("instance", "")),
        "m": lambda run: whole(run.m or None),
        "n": lambda run: whole(run.n or None),
        "Instance": lambda run: run.instance,
        "Method": lambda run: comparison.method_names[run.method],
        "Status": lambda run: run.status,
        "Objective": lambda run: figure(run.objective, 8),
        "Bound": lambda run: figure(run.bound, 8),
        "Root bound": lambda run: figure(run.root_bound, 8),
        "Gap": lambda run: percent(run.gap),
        "Nodes": lambda run: whole(run.nodes),
        "Seconds": lambda run: figure(run.seconds),
        "Run": lambda run: run.id,
        "Machine": lambda run: run.machine.name,
    }


def _optional_columns(records: list[Record]) -> Columns:
    """Each is there only if some run has a value for it."""
    columns: Columns = {}
    if any(run.repeat for run in records):
        columns["Repeat"] = _seeds
    if any(run.case for run in records):
        columns["On record"] = _value_on_record
    if any(run.is_disputed for run in records):
        columns["Solver claims"] = _disputed_claim
    return columns


def _columns_of_metrics(records: list[Record]) -> Columns:
    columns: Columns = {}
    if any(run.usage for run in records):
        columns["CPU seconds"] = lambda run: figure(run.usage.get("cpu_seconds"))
        columns["Peak MB"] = lambda run: whole(run.usage.get("peak_memory_mb"))
    for name in names_of_metrics(records):
        columns[f"metric.{name}"] = partial(_metric, name)
    return columns


def _seeds(run: Record) -> Cell:
    return " ".join(f"{key}={value}" for key, value in run.repeat)


def _value_on_record(run: Record) -> Cell:
    return figure(None if run.case is None else run.case.best_known, 8)


def _disputed_claim(run: Record) -> Cell:
    return run.claim.status if run.claim and run.is_disputed else ""


def conflicts(comparison: Comparison) -> Table:
    """The contradictions, one row for each run whose claim is beaten."""
    rows: list[list[Cell]] = []
    for run, claim, witness, found in contradictions(comparison.records):
        either = run or witness
        assert either is not None
        claimant = _title(comparison, run) if run else ON_RECORD
        finder = _title(comparison, witness) if witness else ON_RECORD
        rows.append(
            [comparison.instance_name(either), claimant, claim, finder, Number(found, f"{found:.10g}")]
        )
    columns = [Column(name) for name in ("Instance", "This run", "claims", "but this run", "found")]
    notes = ["Solutions are recomputed from the data, so the claim is the side to doubt."]
    if any(ON_RECORD in row for row in rows):
        notes.append("A value on record goes by a file's name and options, so check the file too.")
    return Table(CONTRADICTIONS, columns, [rows], notes, alarm=True)


def disputes(comparison: Comparison) -> Table:
    """The runs whose MIP solver claimed something other than srhx's verdict."""
    rows: list[list[Cell]] = [
        [
            comparison.instance_name(record),
            _title(comparison, record),
            record.claim.status,
            figure(record.claim.objective, 8),
            figure(record.claim.seconds),
            record.status,
            figure(record.objective, 8),
            percent(record.gap),
            figure(record.seconds),
        ]
        for record in comparison.records
        if record in comparison.latest and record.claim is not None and record.is_disputed
    ]
    columns = [Column("Instance"), Column("Run")]
    columns += [Column(name, "The solver's") for name in ("claim", "objective", "seconds")]
    columns += [Column(name, "srhx's") for name in ("verdict", "objective", "gap", "seconds")]
    note = "srhx checks a solver's answer before it accepts a proof. All other tables count srhx's verdict."
    return Table("Claims that srhx does not share", columns, [rows], [note])


def failures(comparison: Comparison) -> Table:
    """The runs that gave no answer, and have not given one since."""
    records = [
        record
        for record in comparison.records
        if record.stopped or (record.status == "failed" and (record in comparison.latest or not record.data))
    ]
    note = (
        "A failed run counts as unsolved until it is run again. One that was interrupted or killed,"
        " or is unfinished, is left out of the means."
    )
    return _by_cause(comparison, "Runs without an answer", records, note, alarm=True)


def skips(comparison: Comparison) -> Table:
    """The runs whose method does not apply to their problem."""
    records = [record for record in comparison.records if record.status == "skipped"]
    note = "The method does not apply to these problems. They are no failures, and are left out of the means."
    return _by_cause(comparison, "Skipped runs", records, note, alarm=False)


def files(comparison: Comparison) -> Table:
    """The files with their best known values, if the summary pools several under one size."""
    sizes = {size: named for size, named in sorted(comparison.instances.items()) if size.is_file}

    def row(size: Size, data: str) -> list[Cell]:
        proven = "yes" if data in comparison.proven else "no"
        return [str(size), sizes[size][data], figure(comparison.best.get(data), 8), proven]

    blocks = [
        [row(size, data) for data in sorted(names, key=names.__getitem__)] for size, names in sizes.items()
    ]
    columns = [Column(name) for name in ("Size", "File", "Best known", "Proven")]
    return Table("Files", columns, blocks if any(len(block) > 1 for block in blocks) else [], sortable=True)


def _title(comparison: Comparison, record: Record) -> str:
    return f"{comparison.method_names[record.method]} (run {record.id[:8]})"


def _place(comparison: Comparison, record: Record) -> str:
    return f"{comparison.instance_name(record) if record.data else record.instance} (run {record.id[:8]})"


def _metric(name: str, record: Record) -> Cell:
    return amount(record.metrics.get(name))


def _by_cause(comparison: Comparison, title: str, records: list[Record], note: str, *, alarm: bool) -> Table:
    groups: dict[tuple[str, str, str], list[Record]] = defaultdict(list)
    for record in records:
        cause = record.error[:_LONGEST_CAUSE] + ("..." if len(record.error) > _LONGEST_CAUSE else "")
        groups[comparison.method_names[record.method], record.status, cause].append(record)
    rows: list[list[Cell]] = [
        [method, status, whole(len(alike)), _place(comparison, alike[-1]), cause]
        for (method, status, cause), alike in groups.items()
    ]
    columns = [Column(name) for name in ("Method", "Status", "Runs", "Latest", "Cause")]
    return Table(title, columns, [[row] for row in rows], [note], alarm=alarm)

"""The tables of means: a row for each size and method, and one for all instances."""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import NamedTuple

from srhx.base.text import counted
from srhx.report.comparison import ALL, Comparison, Row
from srhx.report.document import (
    DISPUTED,
    Cell,
    Column,
    Number,
    Table,
    amount,
    figure,
    percent,
    share,
    span,
    whole,
)
from srhx.report.primal import Primal, Quality
from srhx.report.records import Size

APART = "†"
_APART_NOTE = f"{APART} Over the method's own instances, so not comparable with the rest of its size."


class _Figure(NamedTuple):
    """A column. Of the rows that have a `rank`, those with the least are the best of their size."""

    cell: Callable[[Row], Number]
    rank: Callable[[Row], float | None] = lambda row: None
    shown: bool = True


def summary(comparison: Comparison) -> Table:
    """Proofs, times, nodes and gaps. A column that would say nothing is left out."""
    rows = comparison.rows + comparison.overall
    figures = _counts(rows) | _means(comparison, rows)
    notes = [_note_on_means(comparison, rows), *_notes_on_marks(rows)]
    return _table("Methods by size", comparison, rows, figures, notes)


def _counts(rows: list[Row]) -> dict[str, _Figure]:
    return {
        "Solved": _Figure(
            cell=_solved, rank=lambda row: _missed(row.solved, row.runs), shown=_any_seeks_proof(rows)
        ),
        "Best found": _Figure(
            cell=lambda row: share(row.best, row.runs),
            rank=lambda row: _missed(row.best, row.runs),
            shown=any((row.best or 0) != (row.solved or 0) for row in rows),
        ),
        "Failed": _Figure(cell=lambda row: whole(row.failed), shown=any(row.failed for row in rows)),
        "Stopped": _Figure(cell=lambda row: whole(row.stopped), shown=any(row.stopped for row in rows)),
        "Compared": _Figure(
            cell=lambda row: whole(len(row.compared), _mark(row.apart)), shown=_instances_differ(rows)
        ),
    }


def _means(comparison: Comparison, rows: list[Row]) -> dict[str, _Figure]:
    seeks_proof = _any_seeks_proof(rows)

    def ranked_seconds(row: Row) -> float | None:
        """To end early without a proof is no merit, unless no method seeks one."""
        did_its_job = row.solved if seeks_proof else not row.failed
        return row.seconds if did_its_job else None

    return {
        "Seconds": _Figure(cell=lambda row: figure(row.seconds, mark=_mark(row.apart)), rank=ranked_seconds),
        "Seconds range": _Figure(cell=lambda row: span(row.seconds_spread), shown=_has_ranges(comparison)),
        "Nodes": _Figure(
            cell=lambda row: whole(row.nodes, _mark(row.nodes_apart)),
            rank=lambda row: None if row.nodes_apart else row.nodes,
            shown=seeks_proof,
        ),
        "Root gap": _Figure(
            cell=lambda row: percent(row.root_gap, _mark(row.apart)),
            rank=lambda row: row.root_gap,
            shown=any(row.root_gap is not None for row in rows),
        ),
        "Final gap": _Figure(
            cell=lambda row: percent(row.gap, _mark(row.apart)), rank=lambda row: row.gap, shown=seeks_proof
        ),
    }


def _any_seeks_proof(rows: list[Row]) -> bool:
    return any(row.solved is not None for row in rows)


def _instances_differ(rows: list[Row]) -> bool:
    """Whether the methods did not all run on the same instances."""
    return any(row.apart or len(row.compared) != row.instances for row in rows)


def _has_ranges(comparison: Comparison) -> bool:
    """Whether some method has several runs of one size."""
    return any(sum(map(len, row.compared)) > 1 for row in comparison.rows)


def _solved(row: Row) -> Number:
    cell = share(row.solved, row.runs)
    return cell._replace(text=cell.text + DISPUTED) if row.disputed else cell


def _note_on_means(comparison: Comparison, rows: list[Row]) -> str:
    shifts = comparison.shifts
    note = f"Seconds and nodes are geometric means shifted by {shifts.seconds:g} and {shifts.nodes:g}."
    if _has_ranges(comparison):
        note += " The range is from the fastest run to the slowest, over all seeds."
    if _any_seeks_proof(rows):
        note += (
            " An unsolved run counts for at least its time limit."
            " Nodes are over the instances solved in common."
            " The root gap is to the best known solution."
        )
    return note


def _notes_on_marks(rows: list[Row]) -> Iterator[str]:
    if _instances_differ(rows):
        yield "The methods ran on different instances: means are over those compared, which they share."
    if any(row.apart or (row.nodes_apart and row.nodes is not None) for row in rows):
        yield _APART_NOTE
    if any(row.disputed for row in rows):
        yield f"{DISPUTED} In some of these runs the MIP solver's own claim differs from srhx's verdict."


def heuristics(comparison: Comparison, primal: Primal) -> Table:
    """The gap to the best known solution, the time to it, and the primal integral."""
    rows = comparison.rows + comparison.overall
    qualities = {row: quality for row in rows if (quality := primal.of(row))}
    figures = _figures_of_quality(qualities)
    note = (
        "Best is the best known solution, in the experiment or on record; it is proven optimal on"
        f" {len(primal.instances & comparison.proven)} of {counted(len(primal.instances), 'instance')}."
        " Time to best is in seconds, over the runs that found it. The primal integral is the gap integrated"
        " over time, in seconds, up to the end of this table's slowest run on the instance."
    )
    if figures["Seed s.d."].shown:
        note += (
            " A method's seeds are its repeats; s.d. is the standard deviation of their gaps on one instance."
        )
    notes = [note]
    if any(row.apart for row in qualities):
        notes.append(_APART_NOTE)
    title = "Quality of solutions" if primal.methods & comparison.exact else "Heuristics"
    return _table(title, comparison, list(qualities), figures, notes)


def _figures_of_quality(qualities: Mapping[Row, Quality]) -> dict[str, _Figure]:
    missed = {row: _missed(quality.reached, quality.runs) for row, quality in qualities.items()}
    least_missed: dict[Size, float] = {}
    for row in qualities:
        if not row.apart:
            least_missed[row.size] = min(least_missed.get(row.size, 1.0), missed[row] or 0.0)

    def ranked_seconds(row: Row) -> float | None:
        """A method that reaches the best less often is timed only on its easier cases, so it has no rank."""
        return qualities[row].seconds_to_best if missed[row] == least_missed.get(row.size) else None

    return {
        "Best found": _Figure(
            cell=lambda row: share(qualities[row].reached, qualities[row].runs), rank=lambda row: missed[row]
        ),
        "Gap to best": _Figure(
            cell=lambda row: percent(qualities[row].gap, _mark(row.apart)),
            rank=lambda row: qualities[row].gap,
        ),
        "Gap range": _Figure(
            cell=lambda row: span(qualities[row].gap_spread, percent),
            shown=any(quality.runs > 1 for quality in qualities.values()),
        ),
        "Seed s.d.": _Figure(
            cell=lambda row: percent(qualities[row].deviation),
            shown=any(quality.deviation is not None for quality in qualities.values()),
        ),
        "Time to best": _Figure(
            cell=lambda row: figure(qualities[row].seconds_to_best, mark=_mark(row.apart)),
            rank=ranked_seconds,
        ),
        "Primal integral": _Figure(
            cell=lambda row: figure(qualities[row].integral, mark=_mark(row.apart)),
            rank=lambda row: qualities[row].integral,
        ),
    }


def metrics(comparison: Comparison) -> Table:
    """The means of the figures that plugins report."""

    def has_metrics(row: Row) -> bool:
        return any(row.metric(name) is not None for name in comparison.metrics)

    def cell(name: str, row: Row) -> Number:
        return amount(row.metric(name), _mark(row.apart))

    rows = [row for row in comparison.rows + comparison.overall if has_metrics(row)]
    figures = {name: _Figure(partial(cell, name)) for name in comparison.metrics}
    notes = ["Arithmetic means over the runs that report the figure."]
    if any(row.apart for row in rows):
        notes.append(_APART_NOTE)
    return _table("Plugins' metrics", comparison, rows, figures, notes)


def _table(
    title: str, comparison: Comparison, rows: list[Row], figures: Mapping[str, _Figure], notes: list[str]
) -> Table:
    shown = {name: column for name, column in figures.items() if column.shown}
    has_one_size = len({row.size for row in rows} - {ALL}) == 1
    if has_one_size:
        rows = [row for row in rows if row.size != ALL]
    blocks = [
        _block(comparison, list(of_size), list(shown.values()))
        for _, of_size in itertools.groupby(rows, key=lambda row: row.size)
    ]
    return Table(title, [Column(name) for name in ("Size", "Method", *shown)], blocks, notes, sortable=True)


def _block(comparison: Comparison, rows: list[Row], columns: list[_Figure]) -> list[list[Cell]]:
    """The table's lines for the `rows` of one size."""
    lines: list[list[Cell]] = [
        [comparison.size_name(row.size), comparison.method_names[row.method]] for row in rows
    ]
    for column in columns:
        cells = {row: column.cell(row) for row in rows}
        best = _best_rows(column, {row: cell for row, cell in cells.items() if not row.apart})
        for line, row in zip(lines, rows, strict=True):
            line.append(cells[row]._replace(best=row in best))
    return lines


def _best_rows(column: _Figure, cells: Mapping[Row, Number]) -> Sequence[Row]:
    """Which of these rows to set in bold. Figures that read the same tie, and none wins if all do."""
    ranks = {row: rank for row in cells if (rank := column.rank(row)) is not None}
    if not ranks:
        return []
    first = min(ranks, key=ranks.__getitem__)
    best = [row for row in ranks if ranks[row] == ranks[first] or cells[row].text == cells[first].text]
    with_figure = sum(cell.value is not None for cell in cells.values())
    return best if len(best) < with_figure else []


def _missed(count: int | None, total: int) -> float | None:
    """The share of `total` that `count` falls short of, as a rank."""
    return None if count is None or not total else 1 - count / total


def _mark(apart: bool) -> str:
    return APART if apart else ""

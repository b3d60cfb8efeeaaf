"""Runs on the same data that cannot both be right."""

from collections.abc import Iterator
from typing import NamedTuple

from srhx.report.comparison import best_objectives
from srhx.report.records import Record, as_finite
from srhx.result import ZERO_DIFFERENCE

_LEAST_TOLERANCE, _MOST_TOLERANCE = 1e-9, 1e-6


class Contradiction(NamedTuple):
    """`witness` found a solution that the `claim` of `run` rules out."""

    run: Record
    claim: str
    witness: Record


def contradictions(records: list[Record]) -> Iterator[Contradiction]:
    """Every run whose claim is beaten by a solution, with the best such solution.

    Solutions are recomputed from the data by the pipeline, so it is the claim that is in doubt.
    """
    records = [record for record in records if record.data]
    best = best_objectives(records)
    witnesses = {r.data: r for r in records if r.objective is not None and r.objective == best[r.data]}
    for record in records:
        if record.data in best and (claim := _false_claim(record, best[record.data])):
            yield Contradiction(record, claim, witnesses[record.data])


def _false_claim(record: Record, best: float) -> str:
    if record.status == "infeasible":
        return "infeasible"
    gap = as_finite(record.params.get("gap"))
    gap = _MOST_TOLERANCE if gap is None else gap
    rounding = max(min(max(gap, _LEAST_TOLERANCE), _MOST_TOLERANCE) * abs(best), ZERO_DIFFERENCE)

    def beaten(value: float | None, slack: float = 0.0) -> bool:
        return value is not None and record.direction * (best - value) > rounding + slack * abs(value)

    if record.status == "optimal" and beaten(record.objective, gap):
        return f"optimal at {record.objective:.10g}"
    for name, value in (("bound", record.bound), ("root bound", record.root_bound)):
        if beaten(value):
            return f"{name} {value:.10g}"
    return ""

"""Runs on the same data, or a run and a value on record, that cannot both be right."""

from collections.abc import Iterator
from typing import NamedTuple

from srhx.report.comparison import ROUNDING_ON_RECORD, best_objectives
from srhx.report.records import Record, as_finite
from srhx.standard import RESOLUTION
from srhx.suites import Case

# The relative allowance for rounding is a run's gap setting, kept within these.
_LEAST_TOLERANCE = 1e-9
_MOST_TOLERANCE = 1e-6
_SIZE_OF_EARLIER_RUNS = 100.0
"""The first release logged no size. This one gives its runs that release's absolute tolerance, 1e-9."""


class Contradiction(NamedTuple):
    """`witness` has a solution of the value `found`, which the `claim` of `run` rules out.

    One of the two may be None, which stands for the value on record.
    """

    run: Record | None
    claim: str
    witness: Record | None
    found: float


def contradictions(records: list[Record]) -> Iterator[Contradiction]:
    """Every run and every optimum on record whose claim is beaten by a solution, with the best such solution.

    Solutions are recomputed from the data by the pipeline, so it is the claim that is in doubt.
    """
    records = [record for record in records if record.data]
    finders = _finders_of_best(records)
    cases = {record.data: record.case for record in records if record.case is not None}
    for record in records:
        by_run = _by_another_run(record, finders.get(record.data))
        if found := by_run or _by_value_on_record(record, cases.get(record.data)):
            yield found
    for data, finder in finders.items():
        yield from _of_optimum_on_record(cases.get(data), finder)


def _finders_of_best(records: list[Record]) -> dict[str, Record]:
    """For each instance with a solution, the latest run that found the best."""
    best = best_objectives(records)
    with_solution = [record for record in records if record.objective is not None]
    return {record.data: record for record in with_solution if record.objective == best[record.data]}


def _by_another_run(record: Record, finder: Record | None) -> Contradiction | None:
    if finder is None or finder.objective is None:
        return None
    claim = _false_claim(record, finder.objective, finder)
    return Contradiction(record, claim, finder, finder.objective) if claim else None


def _by_value_on_record(record: Record, case: Case | None) -> Contradiction | None:
    if case is None:
        return None
    surely_reached = case.best_known - record.direction * ROUNDING_ON_RECORD * abs(case.best_known)
    claim = _false_claim(record, surely_reached, record)
    return Contradiction(record, claim, None, case.best_known) if claim else None


def _of_optimum_on_record(case: Case | None, finder: Record) -> Iterator[Contradiction]:
    if case is None or case.optimum is None or finder.objective is None:
        return
    allowed = _MOST_TOLERANCE + ROUNDING_ON_RECORD  # the optima on record are proven to a gap of 1e-6
    if finder.direction * (finder.objective - case.optimum) > allowed * abs(case.optimum):
        yield Contradiction(None, f"optimal at {case.optimum:.10g}", finder, finder.objective)


def _size(record: Record) -> float:
    if record.objective is None:
        return 0.0
    return _SIZE_OF_EARLIER_RUNS if record.objective_size is None else record.objective_size


def _false_claim(record: Record, best: float, witness: Record) -> str:
    """The claim of `record` that a solution of the value `best` refutes; empty if there is none."""
    if record.status == "infeasible":
        return "infeasible"
    gap = as_finite(record.params.get("gap"))
    gap = _MOST_TOLERANCE if gap is None else gap
    size = max(_size(record), _size(witness))
    tolerance = min(max(gap, _LEAST_TOLERANCE), _MOST_TOLERANCE)
    rounding = max(tolerance * abs(best), RESOLUTION * size)

    def beaten(value: float | None, slack: float = 0.0) -> bool:
        return value is not None and record.direction * (best - value) > rounding + slack * abs(value)

    if record.status == "optimal" and beaten(record.objective, gap):
        return f"optimal at {record.objective:.10g}"
    for name, value in (("bound", record.bound), ("root bound", record.root_bound)):
        if beaten(value):
            return f"{name} {value:.10g}"
    return ""

"""How good a method's solutions are, and how soon it has them: the measures that compare heuristics."""

import itertools
from collections import defaultdict
from statistics import fmean, stdev
from typing import NamedTuple

from srhx.base.measures import primal_integral
from srhx.report.comparison import Comparison, Row, Spread, is_as_good, mean_over, reaches, spread_over
from srhx.report.records import Record, Trace, read_traces
from srhx.tracking.reading import Store


class Quality(NamedTuple):
    """A row's means over its compared instances. `reached` of its `runs` found the best known solution.

    `deviation` is the standard deviation of the gap over the method's seeds, averaged over the instances.
    """

    runs: int
    reached: int
    gap: float | None
    gap_spread: Spread | None
    deviation: float | None
    seconds_to_best: float | None
    integral: float | None


def _is_measured(record: Record, comparison: Comparison, everything: bool) -> bool:
    if record.strategy == "heuristic":
        return True
    return record.objective is not None and (everything or record.method not in comparison.exact)


class Primal:
    """The measures of the heuristics, or with `everything` those of each method that seeks solutions."""

    def __init__(self, comparison: Comparison, store: Store, *, everything: bool = False) -> None:
        self._comparison = comparison
        self.methods = {
            record.method for record in comparison.latest if _is_measured(record, comparison, everything)
        }
        records = [record for record in comparison.latest if record.method in self.methods]
        self.instances = {record.data for record in records} & comparison.best.keys()
        with_solution = [record for record in records if record.objective is not None]
        self._traces = read_traces(store, with_solution, "objective")
        self._horizon: dict[str, float] = defaultdict(float)
        for record in records:
            self._horizon[record.data] = max(self._horizon[record.data], record.seconds or 0.0)

    def of(self, row: Row) -> Quality | None:
        """None for a method that is not measured. Instances without a known solution are left out."""
        if row.method not in self.methods:
            return None
        best = self._comparison.best
        instances = [repeats for repeats in row.compared if repeats[0].data in best]
        records = list(itertools.chain(*instances))
        deviations = [stdev(map(self.gap, repeats)) for repeats in instances if len(repeats) > 1]
        return Quality(
            runs=len(records),
            reached=sum(reaches(record, best[record.data]) for record in records),
            gap=mean_over(instances, self.gap),
            gap_spread=spread_over(instances, self.gap),
            deviation=fmean(deviations) if deviations else None,
            seconds_to_best=mean_over(instances, self._seconds_to_best, self._comparison.shifts.seconds),
            integral=mean_over(instances, self.integral),
        )

    def _incumbents(self, record: Record) -> Trace:
        if record.objective is None:
            return []
        return [*self._traces[record.id], (record.seconds or 0.0, record.objective)]

    def gap(self, record: Record) -> float:
        """How far the run's solution is from the best known, at most 100%."""
        best = self._comparison.best[record.data]
        if record.objective is None:
            return 1.0
        if reaches(record, best):
            return 0.0
        return min(abs(best - record.objective) / abs(best), 1.0) if best else 1.0

    def _seconds_to_best(self, record: Record) -> float | None:
        best = self._comparison.best[record.data]
        moments = [seconds for seconds, value in self._incumbents(record) if is_as_good(value, best, record)]
        return min(moments, default=None)

    def integral(self, record: Record) -> float:
        """The run's primal integral, up to the end of the slowest run on its instance."""
        return primal_integral(
            self._incumbents(record), self._comparison.best[record.data], self._horizon[record.data]
        )

"""The figures of a comparison: fair means for each method and size, and performance profiles."""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from dataclasses import dataclass
from operator import attrgetter
from statistics import fmean
from typing import NamedTuple

from srhx.base.measures import NODES_SHIFT, SECONDS_SHIFT, shifted_mean
from srhx.errors import ProblemError
from srhx.report import methods
from srhx.report.records import SAME_VALUE, Choices, Record, Size, as_finite
from srhx.result import relative_gap

SHORTEST_TIME = 1e-4
"""Times below this are noise, and count as equal in ratios."""

ALL = Size((), 0, 0)
"""Stands for every size together."""

ROUNDING_ON_RECORD = 1e-7
"""The values on record have at least eight digits."""

_MOST_SETS_TO_PAIR = 30
"""`common_instances` intersects only this many sets in pairs, which keeps it fast with many methods."""

Repeats = dict[Choices, Record]
"""The runs of one method on one instance, by the method's seeds."""

ByInstance = dict[str, Repeats]
"""The runs of one method, by the hash of the instance's data."""

ByMethod = dict[Choices, ByInstance]

Measure = Callable[[Record], float | None]

Spread = tuple[float, float]
"""The least and the greatest value."""


class Shifts(NamedTuple):
    """The shifts of the geometric means."""

    seconds: float = SECONDS_SHIFT
    nodes: float = NODES_SHIFT


@dataclass(frozen=True, eq=False)
class Row:
    """One method at one size, or at `ALL`. Counts are of all its `runs`.

    Means and spreads cover the instances `compared`, each given as its repeats, and each with equal weight.
    `apart` and `nodes_apart` say that a mean is over other instances than those of the size's other rows.
    `solved` is None for a method that seeks no proof. `disputed` runs have a solver's claim that srhx does
    not share.
    """

    size: Size
    method: Choices
    instances: int
    runs: int
    solved: int | None
    best: int | None
    failed: int
    stopped: int
    disputed: int
    compared: list[list[Record]]
    apart: bool
    seconds: float | None
    seconds_spread: Spread | None
    nodes: float | None
    nodes_spread: Spread | None
    nodes_apart: bool
    root_gap: float | None
    gap: float | None

    def metric(self, name: str) -> float | None:
        """The mean of a plugin's own figure."""
        return mean_over(self.compared, lambda record: record.metrics.get(name))


class Comparison:
    """Runs, oldest first, arranged by size, method and instance. The latest of repeated runs counts.

    The best known values are those on record and those of `known`, which may hold more runs than are
    compared. An instance goes by the hash of its data.

    Attributes
    ----------
    best, proven
        The best known objective of each instance, and the instances on which it is proven optimal.
    instances
        The name of each instance, by size.
    runs, by_method
        The runs that count, by size; and the same for all sizes together.
    latest
        The same runs as a set.
    exact
        The methods that seek a proof.
    metrics
        The names of the plugins' own figures.
    rows, overall
        The means for each size and method; and for each method on all sizes, if there are several.
    """

    def __init__(self, records: list[Record], shifts: Shifts, known: list[Record] | None = None) -> None:
        self.records = records
        self.shifts = shifts
        with_data = [record for record in records if record.data]
        self.method_names = methods.labels(record.method for record in records)
        self.family_names = methods.labels(record.family for record in with_data)
        self.exact = _exact_methods(records)
        self.best = best_known(known or records)
        self.proven = _proven(known or records, self.best)

        self.instances = _instances_by_size(with_data)
        self.runs = _runs_by_size(with_data)
        self.by_method = _all_sizes_together(self.runs)
        self.latest = _each_run_of_every_size(self.runs)
        self.metrics = names_of_metrics(self.latest)

        self._stopped = _count_stopped(with_data)
        self._slowest_solved = _slowest(self.latest, solved=True)
        self._slowest_unsolved = _slowest(self.latest, solved=False)
        self.rows = [row for size in sorted(self.runs) for row in self._rows(size, self.runs[size])]
        self.overall = self._rows(ALL, self.by_method) if len(self.runs) > 1 else []

    def label(self, labels: Sequence[Sequence[str]]) -> None:
        """Show each method or family under a text of the user's. `labels` are pairs of a name and a text."""
        names = self.method_names | self.family_names
        for name, text in labels:
            chosen = methods.picked(names, name, "--label")
            own = self.method_names if chosen in self.method_names else self.family_names
            own[chosen] = text
        for own in (self.method_names, self.family_names):
            for text, count in Counter(own.values()).items():
                if count > 1:
                    raise ProblemError(f"--label: {count} methods or families would be called {text!r}")

    def size_name(self, size: Size) -> str:
        """Such as "10 × 20", after the name of its only file, or of its family when there are several."""
        if size == ALL:
            return "All"
        if size.is_file and len(names := list(self.instances[size].values())) == 1:
            return f"{names[0]} {size}"
        return f"{self.family_names[size.family]} {size}" if len(self.family_names) > 1 else str(size)

    def instance_name(self, record: Record) -> str:
        """Such as "10 × 20, seed 3" or "shop.json 2 × 3"."""
        if record.size.is_file:
            return f"{record.instance} {record.size}"
        return f"{self.size_name(record.size)}, {record.instance}"

    def skipped(self, method: Choices) -> set[str]:
        """The instances to which `method` does not apply."""
        own = [record for record in self.records if record.status == "skipped" and record.method == method]
        declined = {record.data for record in own if record.data}
        return declined - self.by_method.get(method, {}).keys()

    def profiles(self) -> tuple[dict[Choices, list[float]], frozenset[str]]:
        """For each exact method, the sorted ratios of its solve times to the best; and the instances.

        An instance to which a method does not apply counts as one that it has not solved.
        """
        exact = [method for method in self.method_names if method in self.exact and method in self.by_method]
        tried = {method: self.by_method[method].keys() | self.skipped(method) for method in exact}
        common = common_instances(tried.values())
        if not common:
            return {}, common
        times = {
            method: _times_to_solve(self.by_method[method], common)
            for method in exact
            if common <= tried[method]
        }
        return _ratios_to_fastest(times), common

    def _rows(self, size: Size, by_method: ByMethod) -> list[Row]:
        common = common_instances([runs.keys() for runs in by_method.values()])
        common_solved = common_instances([_solved(runs) & common for runs in by_method.values()])
        return [
            self._row(size, method, by_method[method], common, common_solved)
            for method in self.method_names
            if method in by_method
        ]

    def _row(
        self, size: Size, method: Choices, runs: ByInstance, common: Set[str], common_solved: Set[str]
    ) -> Row:
        """Times and gaps are compared on the instances in `common`, and nodes on those in `common_solved`."""
        apart = not common <= runs.keys()
        compared = _repeats_on(runs, runs.keys() if apart else common)
        solved = _solved(runs)
        nodes_apart = not (common_solved and common_solved <= solved)
        searched = _repeats_on(runs, solved if nodes_apart else common_solved)
        every = _each_run(runs)
        is_exact = method in self.exact
        return Row(
            size=size,
            method=method,
            instances=len(runs),
            runs=len(every),
            solved=sum(record.solved for record in every) if is_exact else None,
            best=self._count_best(every),
            failed=sum(not record.answered for record in every),
            stopped=self._stopped[size, method],
            disputed=sum(record.is_disputed for record in every),
            compared=compared,
            apart=apart,
            seconds=mean_over(compared, self.charged, self.shifts.seconds),
            seconds_spread=spread_over(compared, self.charged),
            nodes=mean_over(searched, attrgetter("nodes"), self.shifts.nodes),
            nodes_spread=spread_over(searched, attrgetter("nodes")),
            nodes_apart=nodes_apart,
            root_gap=mean_over(compared, self.root_gap),
            gap=mean_over(compared, final_gap) if is_exact else None,
        )

    def _count_best(self, records: list[Record]) -> int | None:
        """How many of the runs found the best known solution; None if none has a solution."""
        found = [record for record in records if record.objective is not None]
        return sum(reaches(record, self.best[record.data]) for record in found) if found else None

    def charged(self, record: Record) -> float | None:
        """The time that a run counts for. Giving up, failing or a short limit must never look fast."""
        if record.solved or (record.answered and record.method not in self.exact):
            return record.seconds
        limit = self._slowest_unsolved[record.data] if record.time_limit is None else record.time_limit
        return max(limit, record.seconds or 0.0, self._slowest_solved[record.data]) or None

    def root_gap(self, record: Record) -> float | None:
        """Measured against the best known solution, so that it judges the bound alone."""
        return as_finite(relative_gap(self.best.get(record.data), record.root_bound))


def names_of_metrics(records: Iterable[Record]) -> list[str]:
    """The figures that the plugins of any of these runs reported, in order of name."""
    return sorted({name for record in records for name in record.metrics})


def mean_over(instances: list[list[Record]], measure: Measure, shift: float | None = None) -> float | None:
    """The mean over the instances of the mean over their repeats: arithmetic, or geometric with a `shift`."""

    def mean(values: Iterable[float | None]) -> float | None:
        known = [value for value in values if value is not None]
        if len(known) < 2:
            return known[0] if known else None
        return fmean(known) if shift is None else shifted_mean(known, shift)

    return mean(mean(map(measure, repeats)) for repeats in instances)


def spread_over(instances: list[list[Record]], measure: Measure) -> Spread | None:
    """The range of the single runs."""
    known = [value for repeats in instances for value in map(measure, repeats) if value is not None]
    return (min(known), max(known)) if known else None


def common_instances(sets: Iterable[Set[str]]) -> frozenset[str]:
    """The instances on which to compare methods that each ran on one of `sets`.

    Of the sets and their intersections, it is the one that allows the most comparisons: its size times one
    less than the number of methods that ran on all of it. So a stray run does not shrink a whole sweep.
    """
    counts = Counter(frozenset(found) for found in sets if found)
    if not counts:
        return frozenset()
    frequent = [found for found, _ in counts.most_common(_MOST_SETS_TO_PAIR)]
    candidates = {a & b for a, b in itertools.combinations_with_replacement(frequent, 2)}
    candidates.add(frozenset.intersection(*counts))

    def merit(candidate: frozenset[str]) -> tuple[int, int, list[str]]:
        covering = sum(count for found, count in counts.items() if candidate <= found)
        return len(candidate) * (covering - 1), len(candidate), sorted(candidate)

    return max(candidates, key=merit)


def best_objectives(records: Iterable[Record]) -> Mapping[str, float]:
    """The best objective that any run found, for each instance."""
    best: dict[str, float] = {}
    for record in records:
        if record.objective is not None:
            better = max if record.direction > 0 else min
            best[record.data] = better(best.get(record.data, record.objective), record.objective)
    return best


def best_known(records: list[Record]) -> Mapping[str, float]:
    """The same, or the value on record where no run has reached it."""
    best = dict(best_objectives(records))
    for record in records:
        if record.case is not None and record.data:
            value = record.case.best_known
            found = best.get(record.data)
            if found is None or record.direction * (value - found) > ROUNDING_ON_RECORD * abs(value):
                best[record.data] = value
    return best


def _proven(records: list[Record], best: Mapping[str, float]) -> set[str]:
    """The instances whose `best` objective is proven optimal."""
    return {record.data for record in records if _shows_optimal(record, best.get(record.data))}


def _shows_optimal(record: Record, best: float | None) -> bool:
    """Whether the run, or the record of its instance, proves that `best` is the optimum."""
    optimum = None if record.case is None else record.case.optimum
    if optimum is not None and best is not None and is_as_good(optimum, best, record):
        return True
    return record.status == "optimal" and reaches(record, best)


def reaches(record: Record, best: float | None) -> bool:
    """Whether the run's solution is as good as `best`."""
    return record.objective is not None and best is not None and is_as_good(record.objective, best, record)


def is_as_good(value: float, best: float, record: Record) -> bool:
    """Whether `value` is as good as `best` to six digits, in the sense of `record`."""
    return record.direction * (best - value) <= SAME_VALUE * abs(best)


def final_gap(record: Record) -> float:
    """The run's gap, at most 100%, which is also that of a run without a solution or a bound."""
    if record.status == "infeasible":
        return 0.0
    return 1.0 if record.gap is None else min(record.gap, 1.0)


def _instances_by_size(records: list[Record]) -> dict[Size, dict[str, str]]:
    names: dict[Size, dict[str, str]] = defaultdict(dict)
    for record in records:
        names[record.size][record.data] = record.instance
    return names


def _runs_by_size(records: list[Record]) -> dict[Size, ByMethod]:
    """The latest of identical runs. A method whose runs were all stopped has an entry without runs."""
    runs: dict[Size, ByMethod] = defaultdict(dict)
    for record in records:
        if record.counted or record.stopped:
            of_method = runs[record.size].setdefault(record.method, {})
            if record.counted:
                of_method.setdefault(record.data, {})[record.repeat] = record
    return runs


def _all_sizes_together(runs: Mapping[Size, ByMethod]) -> ByMethod:
    together: ByMethod = defaultdict(dict)
    for by_method in runs.values():
        for method, of_method in by_method.items():
            together[method] |= of_method
    return together


def _count_stopped(records: list[Record]) -> Counter[tuple[Size, Choices]]:
    counts: Counter[tuple[Size, Choices]] = Counter()
    for record in records:
        if record.stopped:
            counts[record.size, record.method] += 1
            counts[ALL, record.method] += 1
    return counts


def _slowest(records: Iterable[Record], *, solved: bool) -> dict[str, float]:
    """The seconds of the slowest solved, or unsolved, run on each instance; 0 where there is none."""
    seconds: dict[str, float] = defaultdict(float)
    for record in records:
        if record.solved == solved:
            seconds[record.data] = max(seconds[record.data], record.seconds or 0.0)
    return seconds


def _each_run(runs: ByInstance) -> list[Record]:
    return [record for repeats in runs.values() for record in repeats.values()]


def _each_run_of_every_size(runs: Mapping[Size, ByMethod]) -> set[Record]:
    records: set[Record] = set()
    for by_method in runs.values():
        for of_method in by_method.values():
            records.update(_each_run(of_method))
    return records


def _repeats_on(runs: ByInstance, instances: Set[str]) -> list[list[Record]]:
    return [list(runs[data].values()) for data in sorted(instances)]


def _solved(runs: ByInstance) -> set[str]:
    """The instances on which every repeat ended with a proof."""
    return {data for data, repeats in runs.items() if all(record.solved for record in repeats.values())}


def _times_to_solve(runs: ByInstance, instances: Set[str]) -> dict[str, float]:
    """For each of `instances` that is solved, the geometric mean of the repeats' seconds."""
    times = {}
    for data in instances & _solved(runs):
        seconds = mean_over(_repeats_on(runs, {data}), attrgetter("seconds"), shift=0)
        times[data] = max(seconds or 0, SHORTEST_TIME)
    return times


def _ratios_to_fastest(times: Mapping[Choices, Mapping[str, float]]) -> dict[Choices, list[float]]:
    def fastest(data: str) -> float:
        return min(of_method.get(data, math.inf) for of_method in times.values())

    least = {data: fastest(data) for data in set().union(*times.values())}
    return {
        method: sorted(seconds / least[data] for data, seconds in of_method.items())
        for method, of_method in times.items()
    }


def _exact_methods(records: list[Record]) -> set[Choices]:
    """All but the heuristics and relaxations, which are known by name or by never attempting a proof."""
    answered = [record for record in records if record.answered]
    attempted_proof = {record.method for record in answered if _attempts_proof(record)}
    never_answered = {record.method for record in records} - {record.method for record in answered}
    return {
        method
        for method in attempted_proof | never_answered
        if dict(method).get("strategy") not in ("heuristic", "relaxation")
    }


def _attempts_proof(record: Record) -> bool:
    has_only_solution = record.status == "feasible" and record.bound is None
    return record.status != "relaxed" and not has_only_solution

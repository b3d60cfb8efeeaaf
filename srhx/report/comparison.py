"""The figures of a comparison: fair means for each method and size, and performance profiles."""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple

from srhx.report import methods
from srhx.report.records import Choices, Record, Size
from srhx.result import ZERO_DIFFERENCE, relative_gap

SHORTEST_TIME = 1e-4
"""Times below this are noise, and count as equal in ratios."""

_SAME_VALUE = 1e-6
_MOST_SETS_TO_PAIR = 30

ByInstance = dict[str, Record]
"""One run for each instance, by the hash of its data."""


class Shifts(NamedTuple):
    """The shifts of the geometric means."""

    seconds: float = 1.0
    nodes: float = 100.0


@dataclass(frozen=True)
class Row:
    """One method at one size. Counts cover all its instances, and means the `compared` ones.

    `apart` and `nodes_apart` say that a mean is over other instances than those of the size's other rows.
    `solved` is None for a method that seeks no proof.
    """

    size: Size
    method: Choices
    instances: int
    solved: int | None
    best: int | None
    failed: int
    stopped: int
    compared: int
    apart: bool
    seconds: float | None
    nodes: float | None
    nodes_apart: bool
    root_gap: float | None
    gap: float | None


class Comparison:
    """Runs, oldest first, arranged by size, method and instance. The latest of repeated runs counts."""

    def __init__(self, records: list[Record], shifts: Shifts) -> None:
        self.records = records
        self.shifts = shifts
        self.method_names = methods.labels(record.method for record in records)
        self.family_names = methods.labels(record.family for record in records if record.data)
        self.best = best_objectives(records)
        self.runs: dict[Size, dict[Choices, ByInstance]] = defaultdict(lambda: defaultdict(dict))
        self._stopped: Counter[tuple[Size, Choices]] = Counter()
        self._longest: dict[tuple[str, bool], float] = defaultdict(float)
        for record in records:
            if record.data:
                runs = self.runs[record.size][record.method]
                if record.counted:
                    runs[record.data] = record
                else:
                    self._stopped[record.size, record.method] += 1
        self.latest = {r for size in self.runs.values() for runs in size.values() for r in runs.values()}
        self.exact = _exact_methods(records)
        for record in self.latest:
            key = record.data, record.solved
            self._longest[key] = max(self._longest[key], record.seconds or 0.0)
        self.rows = [row for size in sorted(self.runs) for row in self._rows(size)]

    def size_name(self, size: Size) -> str:
        """Such as "10 × 20", after the family's name when there are several."""
        return f"{self.family_names[size.family]} {size}" if len(self.family_names) > 1 else str(size)

    def profiles(self) -> tuple[dict[Choices, list[float]], int]:
        """For each exact method, the sorted ratios of its solve times to the best; and the instance count."""
        runs: dict[Choices, ByInstance] = defaultdict(dict)
        for size in self.runs.values():
            for method in self.exact & size.keys():
                runs[method] |= size[method]
        common = common_instances([found.keys() for found in runs.values()])
        times = {
            method: {d: max(r.seconds or 0, SHORTEST_TIME) for d in common if (r := runs[method][d]).solved}
            for method in self.method_names
            if common and common <= runs[method].keys()
        }
        fastest = {data: min(own.get(data, math.inf) for own in times.values()) for data in common}
        return {m: sorted(t / fastest[data] for data, t in own.items()) for m, own in times.items()}, len(
            common
        )

    def _rows(self, size: Size) -> Iterable[Row]:
        by_method = self.runs[size]
        solved = {method: {d for d, r in runs.items() if r.solved} for method, runs in by_method.items()}
        common = common_instances([runs.keys() for runs in by_method.values()])
        common_solved = common_instances([found & common for found in solved.values()])
        for method in (method for method in self.method_names if method in by_method):
            runs, exact = by_method[method], method in self.exact
            apart = not common <= runs.keys()
            compared = [runs[data] for data in sorted(runs if apart else common)]
            nodes_apart = not (common_solved and common_solved <= solved[method])
            searched = [runs[data].nodes for data in (solved[method] if nodes_apart else common_solved)]
            found = [record for record in runs.values() if record.objective is not None]
            yield Row(
                size=size,
                method=method,
                instances=len(runs),
                solved=len(solved[method]) if exact else None,
                best=sum(reaches(r, self.best[r.data]) for r in found) if found else None,
                failed=sum(not record.answered for record in runs.values()),
                stopped=self._stopped[size, method],
                compared=len(compared),
                apart=apart,
                seconds=shifted_mean(map(self._charged, compared), self.shifts.seconds),
                nodes=shifted_mean(searched, self.shifts.nodes),
                nodes_apart=nodes_apart,
                root_gap=self._root_gap(compared),
                gap=fmean(map(final_gap, compared)) if exact and compared else None,
            )

    def _charged(self, record: Record) -> float | None:
        """The time that a run counts for. Giving up, failing or a short limit must never look fast."""
        if record.solved or (record.answered and record.method not in self.exact):
            return record.seconds
        limit = self._longest[record.data, False] if record.time_limit is None else record.time_limit
        return max(limit, record.seconds or 0.0, self._longest[record.data, True]) or None

    def _root_gap(self, records: list[Record]) -> float | None:
        """Measured against the best known solution, so that it judges the bound alone."""
        gaps = [relative_gap(self.best.get(record.data), record.root_bound) for record in records]
        finite = [gap for gap in gaps if gap is not None and math.isfinite(gap)]
        return fmean(finite) if finite else None


def shifted_mean(values: Iterable[float | None], shift: float) -> float | None:
    """``prod(v + shift) ** (1 / k) - shift`` over the k values that are known."""
    shifted = [value + shift for value in values if value is not None]
    if not shifted:
        return None
    return max(math.exp(fmean(map(math.log, shifted))) - shift, 0.0) if min(shifted) > 0 else 0.0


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


def reaches(record: Record, best: float) -> bool:
    """Whether the run's solution is as good as `best`, to six digits."""
    allowance = max(_SAME_VALUE * abs(best), ZERO_DIFFERENCE)
    return record.objective is not None and record.direction * (best - record.objective) <= allowance


def final_gap(record: Record) -> float:
    """The run's gap, at most 100%, which is also that of a run without a solution or a bound."""
    if record.status == "infeasible":
        return 0.0
    return 1.0 if record.gap is None else min(record.gap, 1.0)


def _exact_methods(records: list[Record]) -> set[Choices]:
    """All but the heuristics and relaxations, which are known by name or by never attempting a proof."""
    attempts = {
        r.method
        for r in records
        if r.answered and r.status != "relaxed" and (r.status != "feasible" or r.bound is not None)
    }
    silent = {r.method for r in records} - {r.method for r in records if r.answered}
    return {m for m in attempts | silent if dict(m).get("strategy") not in ("heuristic", "relaxation")}

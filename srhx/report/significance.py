"""Paired tests: whether one method beats another on the instances that they share by more than chance."""

import itertools
import math
from collections.abc import Iterator, Sequence
from operator import attrgetter
from statistics import fmean
from typing import NamedTuple

from srhx.base.measures import shifted_mean
from srhx.base.text import counted
from srhx.errors import ProblemError
from srhx.report.comparison import Comparison, Measure, final_gap, mean_over
from srhx.report.document import Cell, Column, Number, Table, figure, percent, whole
from srhx.report.primal import Primal
from srhx.report.records import Choices, Record

MEASURES = ("seconds", "nodes", "gap", "root_gap", "best_gap", "primal_integral")
LEVEL = 0.05
_SAME_GAP = 1e-6
"""Gaps that differ by less are equal, as are those of two proofs."""


class _Scale(NamedTuple):
    """A figure of which less is better, and the methods that have it. A `shift` makes its mean geometric."""

    name: str
    measure: Measure
    methods: set[Choices]
    shift: float | None = None


class _Test(NamedTuple):
    """Two methods' figures on each instance that they share. A negative difference favours the first."""

    scale: _Scale
    methods: tuple[Choices, Choices]
    figures: list[tuple[float, float]]
    differences: list[float]


def table(comparison: Comparison, primal: Primal, measures: Sequence[str], baseline: Choices | None) -> Table:
    """A row for each measure and each pair of methods, or each pair that has `baseline` in it."""
    scales = _scales(comparison, primal)
    tests = [
        test
        for name in dict.fromkeys(measures or ("seconds", "best_gap"))
        for test in _tests(comparison, scales[name], baseline)
    ]
    if not tests:
        raise ProblemError(
            "--tests found no two methods with that measure on a shared instance. Exact methods have seconds,"
            " nodes, gap and root_gap; heuristics, or all with --primal, have best_gap and primal_integral"
        )
    p_values = [wilcoxon(test.differences) for test in tests]
    rows = [
        _row(comparison, test, p_value, corrected)
        for test, p_value, corrected in zip(tests, p_values, holm(p_values), strict=True)
    ]
    blocks = [list(of_measure) for _, of_measure in itertools.groupby(rows, key=lambda row: row[0])]
    names = ["Measure", "Method", "Against", "Instances", "Wins", "Losses", "Mean", "Mean against"]
    names += ["p", "Corrected p", "Better"]
    return Table("Paired tests", [Column(name) for name in names], blocks, _notes(tests), sortable=True)


def _notes(tests: list[_Test]) -> list[str]:
    notes = [
        "Wilcoxon's signed-rank test, two-sided, on the instances that both methods ran; ties are set aside."
        f" Holm's method corrects p for this table's {counted(len(tests), 'test')}, and Better names a method"
        f" where the corrected p is below {LEVEL}. Seconds and nodes are compared as logarithms, after their"
        " shifts. An instance that neither method solves is a tie in seconds, and nodes count only where both"
        " solve."
    ]
    # The smallest p that n pairs can give is 2 / 2**n.
    needed = math.floor(math.log2(2 * len(tests) / LEVEL)) + 1
    if max(len(test.differences) for test in tests) < needed:
        notes.append(f"These are too few instances for any difference to show: it takes at least {needed}.")
    return notes


def wilcoxon(differences: Sequence[float]) -> float:
    """The two-sided p of Wilcoxon's signed-rank test, without the differences that are zero."""
    from scipy import stats

    unequal = [difference for difference in differences if difference != 0]
    return float(stats.wilcoxon(unequal).pvalue) if len(unequal) > 1 else 1.0


def holm(p_values: Sequence[float]) -> list[float]:
    """The p-values, corrected so that the chance of any false finding among them stays within the level."""
    corrected = [1.0] * len(p_values)
    highest = 0.0
    for rank, position in enumerate(sorted(range(len(p_values)), key=p_values.__getitem__)):
        highest = max(highest, (len(p_values) - rank) * p_values[position])
        corrected[position] = min(highest, 1.0)
    return corrected


def _scales(comparison: Comparison, primal: Primal) -> dict[str, _Scale]:
    exact = comparison.exact

    def where_known(measure: Measure) -> Measure:
        return lambda record: measure(record) if record.data in comparison.best else None

    scales = [
        _Scale("seconds", comparison.charged, exact, comparison.shifts.seconds),
        _Scale("nodes", attrgetter("nodes"), exact, comparison.shifts.nodes),
        _Scale("gap", final_gap, exact),
        _Scale("root_gap", comparison.root_gap, set(comparison.method_names)),
        _Scale("best_gap", where_known(primal.gap), primal.methods),
        _Scale("primal_integral", where_known(primal.integral), primal.methods),
    ]
    return {scale.name: scale for scale in scales}


def _tests(comparison: Comparison, scale: _Scale, baseline: Choices | None) -> Iterator[_Test]:
    measured = scale.methods & comparison.by_method.keys()
    methods = [method for method in comparison.method_names if method in measured]
    for first, second in _pairs(methods, baseline):
        own = comparison.by_method[first]
        others = comparison.by_method[second]
        test = _Test(scale, (first, second), [], [])
        for data in sorted(own.keys() & others.keys()):
            _add_instance(test, list(own[data].values()), list(others[data].values()))
        if test.figures:
            yield test


def _pairs(methods: list[Choices], baseline: Choices | None) -> list[tuple[Choices, Choices]]:
    if baseline is None:
        return list(itertools.combinations(methods, 2))
    if baseline not in methods:
        return []
    return [(method, baseline) for method in methods if method != baseline]


def _add_instance(test: _Test, own: list[Record], others: list[Record]) -> None:
    scale = test.scale
    proofs = [record.solved for record in (*own, *others)]
    first = mean_over([own], scale.measure, scale.shift)
    second = mean_over([others], scale.measure, scale.shift)
    if first is None or second is None or (scale.name == "nodes" and not all(proofs)):
        return
    if scale.shift is None:
        is_tie = scale.name.endswith("gap") and abs(first - second) <= _SAME_GAP
        difference = first - second
    else:
        is_tie = not any(proofs)
        difference = _logarithm(first + scale.shift) - _logarithm(second + scale.shift)
    test.figures.append((first, second))
    test.differences.append(0.0 if is_tie else difference)


def _logarithm(value: float) -> float:
    """The logarithm, kept finite for a solve of no nodes when the shift is 0."""
    return math.log(max(value, 1e-9))


def _row(comparison: Comparison, test: _Test, p_value: float, corrected: float) -> list[Cell]:
    names = [comparison.method_names[method] for method in test.methods]
    better = names[1] if _favours_second(test.differences) else names[0]
    return [
        test.scale.name,
        *names,
        whole(len(test.figures)),
        whole(sum(difference < 0 for difference in test.differences)),
        whole(sum(difference > 0 for difference in test.differences)),
        *(_mean(test.scale, side) for side in zip(*test.figures, strict=True)),
        Number(p_value, f"{p_value:.2g}"),
        Number(corrected, f"{corrected:.2g}", best=corrected < LEVEL),
        better if corrected < LEVEL else "",
    ]


def _favours_second(differences: Sequence[float]) -> bool:
    """By the signed ranks, which the test is about, and not by the means."""
    ranked = sorted((difference for difference in differences if difference != 0), key=abs)
    return sum(math.copysign(rank, difference) for rank, difference in enumerate(ranked, start=1)) > 0


def _mean(scale: _Scale, figures: Sequence[float]) -> Number:
    mean = fmean(figures) if scale.shift is None else shifted_mean(figures, scale.shift)
    return percent(mean) if scale.name.endswith("gap") else figure(mean)

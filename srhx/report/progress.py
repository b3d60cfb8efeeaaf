"""The incumbent and the bound over time: which instances to draw, and the lines of each."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from srhx.errors import unknown
from srhx.report.comparison import SHORTEST_TIME, Comparison
from srhx.report.omissions import CROWDED, leaders, not_drawn
from srhx.report.records import Choices, Record, Size, Trace, read_traces
from srhx.tracking.reading import Store

MOST_FILES = 6
"""Instances saved as plots, unless others are named."""
MOST_RUNS = 1000
"""Runs whose traces the page holds, unless instances are named."""
_MOST_REPEATS = 5

Instance = list[Record]
"""The runs to draw on one instance."""


class Line(NamedTuple):
    """One run's incumbent, or its bound, up to the end of the run."""

    method: Choices
    is_bound: bool
    points: Trace


class Progress(NamedTuple):
    """One instance's lines, and the range of values that shows them best. `note` names what is not drawn."""

    title: str
    caption: str
    lines: list[Line]
    low: float
    high: float
    note: str


def instances(comparison: Comparison, names: Sequence[str]) -> list[Instance]:
    """The instances that `names` pick, in the tables' order; all of them if there are no names."""
    found = _all_instances(comparison)
    if not names:
        return found
    titles = [comparison.instance_name(runs[0]) for runs in found]
    picked = set().union(*(_positions_of(name, titles) for name in names))
    return [found[position] for position in sorted(picked)]


def _all_instances(comparison: Comparison) -> list[Instance]:
    by_instance: dict[tuple[Size, str], Instance] = defaultdict(list)
    for record in comparison.records:
        if record in comparison.latest and record.answered and record.strategy != "relaxation":
            by_instance[record.size, record.data].append(record)
    return sorted(by_instance.values(), key=lambda runs: runs[0].place_in_tables)


def _positions_of(name: str, titles: list[str]) -> set[int]:
    matching = {k for k, title in enumerate(titles) if name == "all" or _words(name) in _words(title)}
    if not matching:
        raise unknown("instance", name, [title.replace(" × ", "x").replace(",", "") for title in titles])
    return matching


def slowest(found: list[Instance]) -> list[Instance]:
    """One instance of each of the slowest sizes: that with most methods, then most time."""

    def priority(runs: Instance) -> tuple[bool, float]:
        interest = _interest(runs)
        return interest.methods > 1, interest.seconds

    by_size = {runs[0].size: runs for runs in sorted(found, key=_interest)}
    kept = sorted(by_size.values(), key=priority)[-MOST_FILES:]
    return sorted(kept, key=lambda runs: runs[0].size)


def for_page(found: list[Instance]) -> list[Instance]:
    """As many of the slowest instances as a page can hold."""
    kept: set[Record] = set()
    for runs in [*slowest(found), *sorted(found, key=_interest, reverse=True)]:
        if len(kept) < MOST_RUNS:
            kept.update(runs)
    return [runs for runs in found if runs[0] in kept]


def read(comparison: Comparison, store: Store, found: list[Instance]) -> list[Progress]:
    """The lines of each instance that has any."""
    selections = [_select(comparison, runs) for runs in found]
    records = [record for selection in selections for record in selection.runs]
    incumbents = read_traces(store, records, "objective")
    bounds = read_traces(store, records, "bound")
    by_data: dict[str, list[Record]] = defaultdict(list)
    for record in comparison.records:
        by_data[record.data].append(record)

    plots = []
    for runs, remark in selections:
        lines = [line for run in runs for line in _lines(run, incumbents[run.id], bounds[run.id])]
        if lines:
            title = comparison.instance_name(runs[0])
            caption = f"{title}. Markers show where each run ended.{remark}"
            low, high = _range_of_values(lines)
            note = not_drawn(comparison, _reasons(by_data[runs[0].data], runs, lines))
            plots.append(Progress(title, caption, lines, low, high, note))
    return plots


def _lines(record: Record, incumbent: Trace, bound: Trace) -> Iterator[Line]:
    if incumbent:
        yield Line(record.method, is_bound=False, points=_to_the_end(incumbent, record))
    if bound:
        yield Line(record.method, is_bound=True, points=_to_the_end(bound, record))


def _reasons(everything: list[Record], chosen: Instance, lines: list[Line]) -> dict[Choices, str]:
    """Why each method that was run on an instance has no line."""
    reasons = {}
    for record in everything:
        if not record.answered:
            reasons[record.method] = record.status
        elif record.strategy == "relaxation":
            reasons[record.method] = "no search"
        elif any(record.method == other.method for other in chosen):
            reasons[record.method] = "no solution or bound"
        else:
            reasons[record.method] = CROWDED
    drawn = {line.method for line in lines}
    return {method: reason for method, reason in reasons.items() if method not in drawn}


def _words(name: str) -> str:
    """`name` as it may be typed, between spaces, so that "seed 1" is not found in "seed 12"."""
    return f" {re.sub(r'[ ,=/]+', ' ', name.lower().replace(' × ', 'x').replace('×', 'x')).strip()} "


class _Interest(NamedTuple):
    """How much an instance's plot would show."""

    methods: int
    seconds: float


def _interest(runs: Instance) -> _Interest:
    return _Interest(len({run.method for run in runs}), sum(run.seconds or 0 for run in runs))


class _Selection(NamedTuple):
    """The runs on one instance that fit in its plot, and a sentence on their seeds for the caption."""

    runs: Instance
    remark: str


def _select(comparison: Comparison, runs: Instance) -> _Selection:
    repeats: dict[Choices, list[Record]] = defaultdict(list)
    for run in runs:
        repeats[run.method].append(run)
    first_runs = [repeats[method][0] for method in comparison.method_names if method in repeats]
    methods = leaders({run.method: (run.solved, -(run.seconds or 0)) for run in first_runs})
    drawn = [run for method in methods for run in repeats[method][:_MOST_REPEATS]]
    return _Selection(drawn, _remark_on_seeds(max(len(repeats[method]) for method in methods)))


def _remark_on_seeds(most_repeats: int) -> str:
    if most_repeats == 1:
        return ""
    which = "Each" if most_repeats <= _MOST_REPEATS else f"Each of the first {_MOST_REPEATS}"
    return f" {which} of a method's seeds has its own line."


def _to_the_end(trace: Trace, record: Record) -> Trace:
    """The trace, continued to the end of the run, with times that a logarithmic axis can show."""
    last_change, last_value = trace[-1]
    end = (max(record.seconds or 0, last_change), last_value)
    return [(max(seconds, SHORTEST_TIME), value) for seconds, value in (*trace, end)]


def _range_of_values(lines: list[Line]) -> tuple[float, float]:
    """A range around the bounds and the final values. A poor first incumbent would flatten all the rest."""
    everything = []
    important = []
    for line in lines:
        values = [value for _, value in line.points]
        everything += values
        important += values if line.is_bound else values[-1:]
    for values in (important, everything):
        low = min(values)
        high = max(values)
        span = high - low
        is_more_than_rounding = span > 1e-9 * max(abs(low), abs(high))
        if is_more_than_rounding:
            # Show other values up to half the span away, and leave a margin.
            bottom = max(min(everything), low - span / 2)
            top = min(max(everything), high + span / 2)
            return bottom - span / 20, top + span / 20
    return low - (abs(low) or 1) / 100, high + (abs(high) or 1) / 100

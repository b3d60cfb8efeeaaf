"""Performance profiles, time against size, and incumbent and bound over time."""

import bisect
import io
import itertools
import math
import re
import textwrap
import warnings
from collections import defaultdict
from collections.abc import Container, Iterator, Mapping, Sequence
from typing import NamedTuple, TypedDict

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter, PercentFormatter
from matplotlib.typing import LineStyleType

from srhx.base.text import counted
from srhx.report.comparison import SHORTEST_TIME, Comparison, Row
from srhx.report.document import text_of
from srhx.report.omissions import CROWDED, leaders, not_drawn
from srhx.report.progress import Progress
from srhx.report.records import Choices, Size

_MOST_SIZE_LABELS = 14
_MOST_LEVEL_LABELS = 7  # more are tilted
_MARKERS_ON_A_PROFILE = 4
# In characters: how much fits across a figure, in the fonts of its note and of its legend.
_NOTE_WIDTH = 95
_LEGEND_WIDTH = 96
# The first seven suit colour-blind readers. Markers and dashes tell all apart in black and white.
_COLOURS = (
    *("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"),
    *("#882255", "#999933", "#332288", "#888888", "#663300", "#44aa99"),
)
_MARKERS = "os^Dv<>pXh*"
_DASHES: tuple[LineStyleType, ...] = ("-", "--", "-.", ":")
_STYLE = matplotlib.RcParams(
    {
        "font.size": 9,
        "legend.fontsize": 8,
        "axes.titlesize": 9,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.formatter.useoffset": False,
        "grid.color": "#e4e4e4",
        "axes.grid": True,
        "lines.markersize": 4.5,
        "pdf.fonttype": 42,
        "svg.hashsalt": "srhx",
        "text.parse_math": False,
        "text.usetex": False,
    }
)


class _Pen(TypedDict):
    """Matplotlib's keywords for the line of one method."""

    color: str
    marker: str
    linestyle: LineStyleType


class _Place(NamedTuple):
    """Where a size stands on the x axis. The sizes of one `series` are joined by a line."""

    series: int
    x: float


class Plot(NamedTuple):
    """`name` is safe as a file name. `note` names what is not drawn, and is written in the figure too."""

    name: str
    caption: str
    figure: Figure
    note: str

    def render(self, format: str) -> bytes:
        """The plot as a pdf, svg or png file."""
        data = io.BytesIO()
        with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            self.figure.savefig(data, format=format, dpi=200)
        return data.getvalue()


def performance(comparison: Comparison) -> list[Plot]:
    """The performance profile and the times by size, as far as these runs allow."""
    with matplotlib.rc_context(_STYLE):
        return [*_profile(comparison), *_scaling(comparison)]


def over_time(comparison: Comparison, instances: Sequence[Progress]) -> list[Plot]:
    """The incumbent and the bound on each of `instances`."""
    with matplotlib.rc_context(_STYLE):
        return [_progress(comparison, k, instance) for k, instance in enumerate(instances, start=1)]


def colour(number: int) -> str:
    """The colour of the report's method with this `number`."""
    return _COLOURS[number % len(_COLOURS)]


class _Canvas:
    """One pair of axes above a legend. A method looks the same in every plot."""

    def __init__(self, comparison: Comparison, xlabel: str, ylabel: str, title: str = "") -> None:
        self.figure = Figure(figsize=(5.6, 3.2), layout="constrained")
        self.axes: Axes = self.figure.add_subplot(xlabel=xlabel, ylabel=ylabel)
        self.axes.set_title(textwrap.shorten(text_of(title), 80), loc="left")
        self._names = comparison.method_names
        self._legend: dict[Choices, Line2D] = {}

    def pen(self, method: Choices, *, dashed: bool = False, joined: bool = True) -> _Pen:
        """How to draw `method`, which joins the legend."""
        number = list(self._names).index(method)
        pen = _Pen(color=colour(number), marker=_MARKERS[number % len(_MARKERS)], linestyle="-")
        if dashed:
            pen["linestyle"] = _DASHES[number % len(_DASHES)]
        if not joined:
            pen["linestyle"] = "none"
        self._legend[method] = Line2D([], [], **pen)
        return pen

    def logarithmic(self, which: str, low: float, high: float) -> None:
        """Give the "x" or "y" axis a logarithmic scale from `low` to `high`, labelled in plain numbers."""
        self.axes.set(**{f"{which}scale": "log", f"{which}lim": (low, high)})
        axis = getattr(self.axes, f"{which}axis")
        axis.set_major_locator(LogLocator(subs=_ticks_in_a_decade(low, high), numticks=12))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
        axis.set_minor_formatter(NullFormatter())

    def finished(self, name: str, caption: str, note: str) -> Plot:
        """The plot, made taller by its legend and by the `note` above that."""
        names = [textwrap.fill(text_of(self._names[method]), 70, max_lines=3) for method in self._legend]
        entry_width = max(map(len, names)) + 6  # with the sample of its line
        columns = min(max(_LEGEND_WIDTH // entry_width, 1), 4)
        lines = math.ceil(sum(1 + text.count("\n") for text in names) / columns)
        remarks = textwrap.wrap(text_of(note), _NOTE_WIDTH)
        self.figure.set_figheight(3.1 + 0.18 * lines + 0.14 * len(remarks))  # in inches
        handles = list(self._legend.values())
        self.figure.legend(
            handles,
            names,
            loc="outside lower center",
            ncols=columns,
            frameon=False,
            title="\n".join(remarks),
            title_fontsize=7,
        )
        return Plot(name, caption, self.figure, note)


def _ticks_in_a_decade(low: float, high: float) -> tuple[float, ...]:
    """The narrower the range, the more ticks, so that an axis always has a few."""
    if high > 300 * low:
        return (1,)
    if high > 6 * low:
        return (1, 2, 5)
    return (1, 1.5, 2, 3, 5, 7)


def _profile(comparison: Comparison) -> Iterator[Plot]:
    profiles, instances = comparison.profiles()
    if len(profiles) < 2 or not any(profiles.values()):
        return
    methods = leaders({method: _merit_of_profile(ratios) for method, ratios in profiles.items()})
    greatest = max(ratio for method in methods for ratio in profiles[method])
    end = max(2.0, greatest) ** 1.08  # a margin of 8% on the logarithmic axis
    canvas = _Canvas(comparison, "Time as a multiple of the fastest method's", "Instances solved")
    for number, method in enumerate(methods, start=1):
        # Each method's markers are shifted, so that they show where lines overlap.
        shift = number / (len(methods) + 1)
        marks = [end ** ((k + shift) / _MARKERS_ON_A_PROFILE) for k in range(_MARKERS_ON_A_PROFILE)]
        _draw_profile(canvas, method, profiles[method], len(instances), marks, end)
    canvas.logarithmic("x", 1, end)
    canvas.axes.set_ylim(-0.02, 1.03)
    canvas.axes.yaxis.set_major_formatter(PercentFormatter(1))
    caption = (
        f"The share of {counted(len(instances), 'instance')} that each method solves within a multiple of the"
        " fastest method's time. Higher is better."
    )
    yield canvas.finished(
        "profile", caption, _note_on_profile(comparison, methods, profiles.keys(), instances)
    )


def _merit_of_profile(ratios: list[float]) -> tuple[int, float]:
    """More instances solved is better, and then less time."""
    return len(ratios), -sum(map(math.log, ratios))


def _draw_profile(
    canvas: _Canvas, method: Choices, ratios: list[float], instances: int, marks: list[float], end: float
) -> None:
    steps = [1.0, *(ratio for ratio in ratios if ratio > 1), end]
    places = sorted(steps + marks)
    shares = [bisect.bisect_right(ratios, place) / instances for place in places]
    marked = [places.index(mark) for mark in marks]
    canvas.axes.step(places, shares, where="post", markevery=marked, **canvas.pen(method, dashed=True))


def _note_on_profile(
    comparison: Comparison, drawn: list[Choices], profiled: Container[Choices], instances: frozenset[str]
) -> str:
    sentences = []
    for method in drawn:
        if skipped := len(comparison.skipped(method) & instances):
            name = comparison.method_names[method]
            sentences.append(f"{name} does not apply to {counted(skipped, 'instance')}, counted as unsolved.")
    reasons = {
        method: CROWDED if method in profiled else _why_no_profile(comparison, method, instances)
        for method in comparison.method_names
        if method not in drawn
    }
    return " ".join([*sentences, not_drawn(comparison, reasons)]).strip()


def _why_no_profile(comparison: Comparison, method: Choices, instances: frozenset[str]) -> str:
    if method not in comparison.exact:
        return "no proof is sought"
    if instances <= comparison.skipped(method):
        return "applies to none of these instances"
    return f"not run to its end on all {counted(len(instances), 'instance')}"


def _scaling(comparison: Comparison) -> Iterator[Plot]:
    """A plot for each family that has several sizes, the family with most rows first."""
    families: dict[Choices, list[Row]] = defaultdict(list)
    for row in comparison.rows:
        if row.seconds is not None:
            families[row.size.family].append(row)
    varied = [rows for rows in families.values() if len({row.size for row in rows}) > 1]
    for number, rows in enumerate(sorted(varied, key=len, reverse=True), start=1):
        name = "time-by-size" if number == 1 else f"time-by-size-{number}"
        yield _time_by_size(comparison, rows, name, titled=len(families) > 1)


def _time_by_size(comparison: Comparison, rows: list[Row], name: str, *, titled: bool) -> Plot:
    family = rows[0].size.family
    family_name = comparison.family_names[family]
    canvas = _Canvas(comparison, "", "Seconds (shifted geometric mean)", family_name if titled else "")
    places = _size_axis(canvas, {row.size for row in rows})
    by_method = _rows_by_method(comparison, rows)
    methods = leaders({method: _proofs(own) for method, own in by_method.items()})
    times: list[float] = []
    for method in methods:
        _draw_sizes(canvas, by_method[method], places)
        times += map(_height, by_method[method])
    canvas.logarithmic("y", min(times) / 1.5, max(times) * 1.5)

    tried = {record.method for record in comparison.records if record.family == family}
    reasons = dict.fromkeys(tried - by_method.keys(), "no time on these instances")
    reasons |= dict.fromkeys(by_method.keys() - set(methods), CROWDED)
    caption = f"Time against size for {family_name} instances. A hollow marker includes unsolved runs."
    return canvas.finished(name, caption, not_drawn(comparison, reasons))


def _rows_by_method(comparison: Comparison, rows: list[Row]) -> dict[Choices, list[Row]]:
    """In the report's order of methods."""
    by_method: dict[Choices, list[Row]] = {method: [] for method in comparison.method_names}
    for row in rows:
        by_method[row.method].append(row)
    return {method: own for method, own in by_method.items() if own}


def _proofs(rows: list[Row]) -> int:
    return sum(row.solved or 0 for row in rows)


def _size_axis(canvas: _Canvas, sizes: set[Size]) -> dict[Size, _Place]:
    """Label the x axis, and give each size its place. Sizes of one m are a series, unless no two share it."""
    order = sorted(sizes, key=lambda size: (size.m, size.n))
    if len(order) > _MOST_SIZE_LABELS:
        products = [size.m * size.n for size in order]
        canvas.logarithmic("x", min(products) / 1.3, max(products) * 1.3)
        canvas.axes.set_xlabel("Ratios × variables (m n)")
        return {size: _Place(series=size.m, x=size.m * size.n) for size in order}
    is_one_series = len({size.m for size in order}) == len(order)
    if is_one_series:
        order.sort(key=lambda size: size.m * size.n)
    labels = [str(size) for size in order]
    if len(order) > _MOST_LEVEL_LABELS:
        canvas.axes.set_xticks(range(len(order)), labels, rotation=40, ha="right")
    else:
        canvas.axes.set_xticks(range(len(order)), labels)
    canvas.axes.set_xlabel("Ratios × variables (m × n)")
    return {size: _Place(series=0 if is_one_series else size.m, x=k) for k, size in enumerate(order)}


def _height(row: Row) -> float:
    return max(row.seconds or 0, SHORTEST_TIME)


def _draw_sizes(canvas: _Canvas, rows: list[Row], places: Mapping[Size, _Place]) -> None:
    """Draw the times of one method."""

    def draw(points: list[Row]) -> Line2D:
        (line,) = canvas.axes.plot([places[row.size].x for row in points], list(map(_height, points)), **pen)
        return line

    # Files of different sizes need have nothing in common, so no line joins them.
    pen = canvas.pen(rows[0].method, dashed=True, joined=not rows[0].size.is_file)
    in_order = sorted(rows, key=lambda row: places[row.size])
    for _, series in itertools.groupby(in_order, key=lambda row: places[row.size].series):
        draw(list(series))
    with_unsolved = [row for row in in_order if row.failed or row.solved not in (None, row.runs)]
    with_unsolved.sort(key=lambda row: places[row.size].x)
    draw(with_unsolved).set(linestyle="none", markerfacecolor="white", markersize=5.5)


def _progress(comparison: Comparison, number: int, progress: Progress) -> Plot:
    canvas = _Canvas(comparison, "Seconds", "Incumbent, and bound (dashed)", progress.title)
    for line in progress.lines:
        pen = canvas.pen(line.method)
        if line.is_bound:
            pen["linestyle"] = "--"
        times, values = zip(*line.points, strict=True)
        canvas.axes.step(times, values, where="post", markevery=[-1], linewidth=1.2, **pen)
    moments = [seconds for line in progress.lines for seconds, _ in line.points]
    canvas.logarithmic("x", min(moments) / 1.3, max(moments) * 1.3)
    canvas.axes.set_ylim(progress.low, progress.high)
    name = re.sub(r"[^a-z0-9]+", "-", progress.title.replace(" × ", "x").lower()).strip("-")[:60]
    return canvas.finished(f"progress-{number}-{name}", progress.caption, progress.note)

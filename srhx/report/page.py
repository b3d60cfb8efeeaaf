"""A document and its plots as one HTML page that needs no other file and contacts no host."""

import base64
from collections.abc import Mapping, Sequence

import jinja2

from srhx.report.document import Document, text_of
from srhx.report.formats import groups
from srhx.report.plots import Plot, colour
from srhx.report.progress import Line, Progress
from srhx.report.records import Choices, Trace

_MOST_POINTS = 200
"""About as many points of a line as the page keeps, so that a long search does not make it large."""


def as_html(
    document: Document,
    plots: Sequence[Plot],
    progress: Sequence[Progress],
    names: Mapping[Choices, str],
    left_out: int,
) -> str:
    """The page, where the reader picks from `progress`, which lacks `left_out` instances.

    Plots are images, so that no text in them can act on the page.
    """
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("srhx.report", ""),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters |= {"text": text_of, "groups": groups}
    slowest = max(progress, key=_total_seconds, default=None)
    return environment.get_template("page.html").render(
        document=document,
        plots=[(plot.caption, plot.note, base64.b64encode(plot.render("svg")).decode()) for plot in plots],
        progress=[_for_script(instance, names) for instance in progress],
        longest="" if slowest is None else slowest.title,
        left_out=left_out,
    )


def _total_seconds(instance: Progress) -> float:
    return sum(line.points[-1][0] for line in instance.lines)


def _for_script(instance: Progress, names: Mapping[Choices, str]) -> dict[str, object]:
    """The data from which progress.js draws one instance."""
    order = list(names)

    def drawn(line: Line) -> dict[str, object]:
        return {
            "name": text_of(names[line.method]),
            "colour": colour(order.index(line.method)),
            "bound": line.is_bound,
            "points": _thinned(line.points),
        }

    return instance._asdict() | {"lines": [drawn(line) for line in instance.lines]}


def _thinned(points: Trace) -> Trace:
    """Evenly chosen points, and the last two: the last change and the end of the run."""
    stride = 1 + len(points) // _MOST_POINTS
    return points[:-2:stride] + points[-2:]

"""Where the marks of a curve's chart go. The page's template draws them."""

import math
from typing import NamedTuple

from srhx.files.answer_tables.sheet import Kind
from srhx.files.page import text
from srhx.files.page.figures import decimals_for, round_step, shown
from srhx.files.page.labels import FONT_PIXELS
from srhx.findings import Curve

_HEIGHT = 210
_TOP = 14
_BOTTOM = 26
_GAP = 12
"""The least space between two labels, and between a label and the plot."""
_GRID_LINES = 5
_LEAST_SPAN = 1e-3
"""The axis covers at least this share of the values, so that rounding errors do not look like a slope."""
_SAFE_SPANS = (1e-300, 1e300)


class Mark(NamedTuple):
    """A label or a dot, with its classes in the style sheet."""

    x: float
    y: float
    label: str
    style: str = ""


class Chart(NamedTuple):
    """The `dots` of a curve, with the ticks `across` and `up`."""

    width: float
    height: float
    dots: list[Mark]
    across: list[Mark]
    up: list[Mark]


class _Grid(NamedTuple):
    """The horizontal lines, at the multiples of `step` from `lowest` to `highest`."""

    step: float
    lowest: int
    highest: int

    def labels(self, kind: Kind) -> dict[float, str]:
        """Each line's value, with its text."""
        decimals = decimals_for([100 * self.step if kind == "percent" else self.step], "count")
        values = [k * self.step for k in range(self.lowest, self.highest + 1)]
        return {value: shown(value, kind, decimals) for value in values}

    def y(self, value: float) -> float:
        """Where a value is drawn."""
        bottom = _HEIGHT - _BOTTOM
        return round(
            bottom - (bottom - _TOP) * (value / self.step - self.lowest) / (self.highest - self.lowest), 1
        )


def chart(curve: Curve, width: int, limit_kind: Kind, kind: Kind) -> Chart | None:
    """The curve's values against its limits; None unless it has two different values."""
    values = {step.limit: step.objective for step in curve.steps if step.objective is not None}
    grid = _grid(set(values.values()))
    if grid is None:
        return None
    levels = grid.labels(kind)
    limits = sorted(values)
    limit_decimals = decimals_for(limits, limit_kind)
    names = [shown(limit, limit_kind, limit_decimals) for limit in limits]

    name_width = FONT_PIXELS * max(map(text.width, names))
    axis = FONT_PIXELS * max(map(text.width, levels.values())) + _GAP / 2
    left = max(axis + _GAP, name_width / 2)
    right = width - max(_GAP, name_width / 2)

    dots = []
    ticks: list[Mark] = []
    for limit, name in zip(limits, names, strict=True):
        x = round(left + (right - left) * (limit - limits[0]) / (limits[-1] - limits[0]), 1)
        value = values[limit]
        dots.append(Mark(x, grid.y(value), f"{name}: {shown(value, kind)}", _style(curve, limit)))
        has_room = not ticks or x - ticks[-1].x >= name_width + _GAP / 2
        if has_room:
            ticks.append(Mark(x, _HEIGHT - _GAP / 2, name))
    lines = [Mark(round(axis, 1), grid.y(level), label) for level, label in levels.items()]
    return Chart(width, _HEIGHT, dots, ticks, lines)


def _grid(values: set[float]) -> _Grid | None:
    """Round lines that enclose these values; None if there is only one, or floats cannot span them."""
    if len(values) < 2:
        return None
    least = min(values)
    greatest = max(values)
    span = max(greatest - least, _LEAST_SPAN * max(abs(least), abs(greatest)))
    if not _SAFE_SPANS[0] < span < _SAFE_SPANS[1]:
        return None
    step = round_step(span, _GRID_LINES)
    lowest = math.floor(least / step)
    return _Grid(step, lowest, max(math.ceil(greatest / step), lowest + 1))


def _style(curve: Curve, limit: float) -> str:
    is_unproven = any(step.limit == limit and step.result.status != "optimal" for step in curve.steps)
    styles = {"present": limit == curve.present, "unproven": is_unproven}
    return " ".join(style for style, applies in styles.items() if applies)

"""The polygon that holds a ratio's (N, D) at a node, and the peak of a function on it."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from srhx.base.arrays import Floats, Ints
from srhx.native.bounds.lagrange import Dual, new_dual
from srhx.native.compiler.kernels import EPSILON, kernel
from srhx.native.compiler.lanes import WIDTH, absolute, any_less, if_less, load, spread, store, total
from srhx.native.compiler.structs import Struct, Vectors
from srhx.native.memory import Node, View
from srhx.native.selection import largest_sum
from srhx.native.structure.data import Data, Survey
from srhx.native.structure.orders import by_slope

_CAPPED = 0.5
"""The numerators are capped where the number of ones has a range below this share of the free variables."""

Peak = tuple[float, float, float]
"""The height of a function at a point of a polygon, and the ratio and the denominator there."""


@dataclass(frozen=True)
class Corners(Vectors):
    """The corners of all polygons, one polygon after another."""

    ratio: Floats
    denominator: Floats


@dataclass(frozen=True)
class Ratios(Vectors):
    """Each vector has an entry for each ratio."""

    lower: Floats
    upper: Floats
    """The ratio's range on its polygon."""
    pivot: Floats
    """The middle of that range."""
    allowance: Floats
    """The allowance for rounding in the corners."""
    a_size: Floats
    b_size: Floats
    """The sizes of the terms in the numerator and the denominator."""
    least_d: Floats
    """The least denominator at the node, whatever its interval."""
    beta: Floats
    """The denominator's multiplier."""
    peak_ratio: Floats
    peak_denominator: Floats
    """The ratio and the denominator at the last peak."""
    mean_top: Floats
    mean_bottom: Floats
    """The numerator and the denominator at the mean of the maximisers."""
    looseness: Floats
    """How much the polygon could overstate the ratio."""
    top_level: Floats
    bottom_level: Floats
    """First guesses for `largest_sum`, for the largest and for the least numerator."""


@dataclass(frozen=True)
class Columns(Vectors):
    """Each vector has an entry for each free variable."""

    rises: Floats
    runs: Floats
    """The edges of the polygon in hand, by falling slope."""
    signed: Floats
    """The numerator in hand, or its negative."""
    mixed: Floats
    """A denominator plus a multiple of the bound's linear function."""
    least_gain: Floats
    most_loss: Floats
    """What adding the variable gains at least, and what dropping it loses at most."""
    weight: Floats
    """How much it moves the denominators of loose polygons."""


@dataclass(frozen=True)
class Peaks(Vectors):
    """The best corner that each lane has met."""

    height: Floats
    ratio: Floats
    denominator: Floats


@dataclass(frozen=True)
class Envelope(Struct):
    """Polygon i has the `corners` from ``starts[i]`` on."""

    dual: Dual
    by_slope: NDArray[np.int32]
    corners: Corners
    starts: Ints
    ratios: Ratios
    columns: Columns
    peaks: Peaks


def new_envelope(survey: Survey) -> Envelope:
    """The arrays for a problem."""
    m, n = survey.data.a.shape
    return Envelope(
        dual=new_dual(survey.data, steps=18, ambition=0.85),
        by_slope=survey.once(by_slope),
        corners=Corners.zeros(m * (2 * n + 4 + 2 * WIDTH)),
        starts=np.zeros(m + 1, np.int64),
        ratios=Ratios.zeros(m),
        columns=Columns.zeros(n + 1),
        peaks=Peaks.zeros(WIDTH),
    )


@kernel
def _chain(
    corners: Corners,
    end: int,
    start: tuple[float, float, float],
    edges: tuple[Floats, Floats, range],
    limits: tuple[float, float],
) -> tuple[int, float]:
    """Append the corners, as (ratio, denominator), of the part of a chain within the denominator's `limits`.

    Also return the largest share that the numerator's terms, taken as positive, make of a denominator.
    """
    top, bottom, magnitude = start
    rises, runs, order = edges
    lower, upper = limits
    share = 0.0
    if bottom >= lower:
        corners.ratio[end] = top / bottom
        corners.denominator[end] = bottom
        share = magnitude / bottom
        end += 1
    for k in order:
        rise = rises[k]
        run = runs[k]
        reach = bottom + run
        if bottom < lower <= reach:
            part = (lower - bottom) / run
            corners.ratio[end] = (top + part * rise) / lower
            corners.denominator[end] = lower
            end += 1
            share = (magnitude + part * abs(rise)) / lower
        if reach > upper:
            rise *= (upper - bottom) / run
            reach = upper
        top += rise
        bottom = reach
        magnitude += abs(rise)
        if bottom >= lower:
            corners.ratio[end] = top / bottom
            corners.denominator[end] = bottom
            end += 1
            share = max(share, magnitude / bottom)
        if bottom >= upper:
            break
    return end, share


@kernel
def _cap(corners: Corners, first: int, end: int, cap: float, side: float) -> int:
    """Cut a chain off where `side` times its numerator exceeds `cap`, and return its new end.

    The chain bulges towards that side, so its corners beyond the cap are consecutive.
    """
    start = first
    while start < end and not side * corners.ratio[start] * corners.denominator[start] > cap:
        start += 1
    stop = start + 1
    while stop < end and side * corners.ratio[stop] * corners.denominator[stop] > cap:
        stop += 1
    if stop - start < 2:
        return end
    for outer, inner, at in (
        (start, max(start - 1, first), start),
        (stop - 1, min(stop, end - 1), start + 1),
    ):
        d = corners.denominator[outer]
        d_inner = corners.denominator[inner]
        over = side * corners.ratio[outer] * d - cap
        under = cap - side * corners.ratio[inner] * d_inner
        if inner != outer:
            d = d_inner + (d - d_inner) * (under / (over + under))
        corners.ratio[at] = side * cap / d
        corners.denominator[at] = d
    for k in range(stop, end):
        corners.ratio[start + 2 + k - stop] = corners.ratio[k]
        corners.denominator[start + 2 + k - stop] = corners.denominator[k]
    return start + 2 + end - stop


@kernel
def _largest_numerator(view: View, own: Envelope, i: int, side: float, scratch: Floats) -> float:
    """The most that `side` times the free part of numerator i can be, given the number of ones."""
    size = view.size
    levels = own.ratios.bottom_level if side < 0 else own.ratios.top_level
    for j in range(0, size.free, WIDTH):
        store(own.columns.signed, j, side * load(view.a, (i, j)))
    most, levels[i] = largest_sum(own.columns.signed, size.free, size.lo, size.hi, levels[i], scratch)
    return most + EPSILON * (size.free + 4) * size.hi * abs(levels[i])


@kernel
def _cap_chains(
    view: View, own: Envelope, i: int, middle: int, end: int, allowance: float, scratch: Floats
) -> int:
    """Cut polygon i to the numerators that the number of ones allows, and return the new end of its corners.

    Its upper chain ends at `middle`, where the lower one begins.
    """
    corners = own.corners
    cap = _largest_numerator(view, own, i, -1.0, scratch) - view.a0[i] + allowance
    end = _cap(corners, middle, end, cap, -1.0)
    cap = _largest_numerator(view, own, i, 1.0, scratch) + view.a0[i] + allowance
    dropped = middle - _cap(corners, own.starts[i], middle, cap, 1.0)
    for k in range(middle, end):
        corners.ratio[k - dropped] = corners.ratio[k]
        corners.denominator[k - dropped] = corners.denominator[k]
    return end - dropped


@kernel
def _list_edges(view: View, own: Envelope, i: int) -> int:
    """List ratio i's free columns with b other than 0 as edges, turned to the right. Return their number."""
    a = view.a[i]
    b = view.b[i]
    place = view.place
    rises = own.columns.rises
    runs = own.columns.runs
    count = 0
    for j in own.by_slope[i]:
        k = place[j]
        rises[count] = -a[k] if b[k] < 0 else a[k]
        runs[count] = abs(b[k])
        count += (k >= 0) & (b[k] != 0)
    return count


@kernel
def _close_polygon(own: Envelope, i: int, end: int) -> tuple[float, float]:
    """Pad polygon i with copies of its last corner, and return the range of its corners' ratios."""
    first = own.starts[i]
    least = math.inf
    most = -math.inf
    for k in range(first, end):
        least = min(least, own.corners.ratio[k])
        most = max(most, own.corners.ratio[k])
    for vector in (own.corners.ratio, own.corners.denominator):
        store(vector, end, spread(vector[end - 1]))
    own.starts[i + 1] = end + 1 + (first - end) % WIDTH
    return least, most


@kernel
def _polygon(data: Data, node: Node, view: View, own: Envelope, i: int, scratch: Floats) -> bool:
    """Store the corners of ratio i's polygon, and the ratio's range; False if the polygon is empty."""
    a = view.a[i]
    b = view.b[i]
    rises = own.columns.rises
    runs = own.columns.runs
    # Both chains start at the least denominator, with the columns that have b < 0. Of those with b = 0,
    # the upper chain has the gains and the lower one the losses.
    above = spread(0.0)
    below = spread(0.0)
    turned = spread(0.0)
    a_size = spread(0.0)
    b_size = spread(0.0)
    a_start = spread(0.0)
    for j in range(0, view.size.free, WIDTH):
        rise = load(a, j)
        run = load(b, j)
        gain = if_less(0.0, rise, rise, 0.0)
        loss = if_less(rise, 0.0, rise, 0.0)
        above += if_less(run, 0.0, rise, if_less(0.0, run, 0.0, gain))
        below += if_less(run, 0.0, rise, if_less(0.0, run, 0.0, loss))
        turned += if_less(run, 0.0, run, 0.0)
        a_start += if_less(0.0, run, 0.0, gain - loss)
        a_size += gain - loss
        b_size += absolute(run)
    count = _list_edges(view, own, i)

    unit = EPSILON * (view.size.free + view.size.ones + 4)
    bottom = view.b0[i] + total(turned)
    spent = view.b0_size[i] - 2 * total(turned)
    drift = unit * (spent - bottom)
    lower = node.d_lower[i] * (1 - unit) - drift
    limits = (max(lower, node.d_lower[i] / 2), node.d_upper[i] * (1 + unit) + drift)
    first = own.starts[i]
    magnitude = view.a0_size[i] + total(a_start)
    start = (view.a0[i] + total(above), bottom, magnitude)
    middle, upper_share = _chain(own.corners, first, start, (rises, runs, range(0, count, 1)), limits)
    start = (view.a0[i] + total(below), bottom, magnitude)
    end, lower_share = _chain(own.corners, middle, start, (rises, runs, range(count - 1, -1, -1)), limits)
    if end == first:
        return False
    if view.size.hi - view.size.lo < _CAPPED * view.size.free:
        end = _cap_chains(view, own, i, middle, end, unit * (view.a0_size[i] + total(a_size)), scratch)

    least, most = _close_polygon(own, i, end)
    allowance = max(upper_share, lower_share) * (unit + drift / limits[0])
    # Nothing is claimed if rounding may have halved the denominator, or if a numerator may overflow.
    if not (lower == limits[0] and limits[1] * max(-least, most, 1.0) < 1e300):
        allowance = math.inf
    own.ratios.lower[i] = least - allowance
    own.ratios.upper[i] = most + allowance
    own.ratios.pivot[i] = (least + most) / 2
    own.ratios.allowance[i] = allowance
    own.ratios.a_size[i] = view.a0_size[i] + total(a_size)
    own.ratios.b_size[i] = spent + total(b_size)
    own.ratios.least_d[i] = max(bottom - unit * spent, data.floor[i])
    return True


@kernel
def build_polygons(data: Data, node: Node, view: View, own: Envelope, scratch: Floats) -> bool:
    """Every ratio's polygon and range; False if the node is empty."""
    for i in range(len(data.a0)):  # noqa: SIM110
        if not _polygon(data, node, view, own, i, scratch):
            return False
    return True


@kernel
def _inside_edges(corners: Corners, first: int, alpha: float, beta: float, peak: Peak) -> Peak:
    """The better of `peak` and the inner points of eight edges."""
    for k in range(first, first + WIDTH):
        r1 = corners.ratio[k]
        d1 = corners.denominator[k]
        r2 = corners.ratio[k + 1]
        d2 = corners.denominator[k + 1]
        price = (alpha * r1 + beta) * d1
        gain = r2 - r1
        cost = (alpha * r2 + beta) * d2 - price
        if d2 > d1 and gain * d2 > cost * d1 and gain * d1 < cost * d2:
            early = math.sqrt(gain) * math.sqrt(d2)
            late = math.sqrt(cost) * math.sqrt(d1)
            height = r1 - price + (early - late) * ((early - late) / (d2 - d1))
            if height > peak[0]:
                d = min(d1 * (early / late), d2)
                peak = (height, r1 + gain * (1 - d1 / d) * (d2 / (d2 - d1)), d)
    return peak


@kernel
def peak_of(own: Envelope, i: int, alpha: float, beta: float) -> Peak:
    """The largest ``N/D - alpha N - beta D`` on polygon i, and the ratio and the denominator there."""
    corners = own.corners
    peak = (-math.inf, 0.0, 1.0)
    heights = spread(-math.inf)
    ratios = spread(0.0)
    denominators = spread(1.0)
    for k in range(own.starts[i], own.starts[i + 1] - 1, WIDTH):
        r1 = load(corners.ratio, k)
        d1 = load(corners.denominator, k)
        r2 = load(corners.ratio, k + 1)
        d2 = load(corners.denominator, k + 1)
        price = (alpha * r1 + beta) * d1
        gain = r2 - r1
        cost = (alpha * r2 + beta) * d2 - price
        height = r1 - price
        ratios = if_less(heights, height, r1, ratios)
        denominators = if_less(heights, height, d1, denominators)
        heights = if_less(heights, height, height, heights)
        if any_less(d1, if_less(cost * d1, gain * d2, if_less(gain * d1, cost * d2, d2, d1), d1)):
            peak = _inside_edges(corners, k, alpha, beta, peak)
    lanes = own.peaks
    store(lanes.height, 0, heights)
    store(lanes.ratio, 0, ratios)
    store(lanes.denominator, 0, denominators)
    top = 0
    for k in range(1, WIDTH):
        top = k if lanes.height[k] > lanes.height[top] else top
    if peak[0] > lanes.height[top]:
        return peak
    return lanes.height[top], lanes.ratio[top], lanes.denominator[top]

"""The step of the fractional point: along the sites' profits, and back onto the rows."""

import math

from srhx.native.compiler.kernels import kernel
from srhx.native.sites.memory import Arrays, Copies, Part, Point

_SWEEPS = 2
"""Passes over the rows in a step. Their prices carry over, so later steps finish what one leaves."""
_TRIES = 10
"""The most Newton steps for one row's price. A row's excess is piecewise linear, so few are needed."""
_CLOSE = 1e-3
"""A row, whose largest entry is about 1, is met well enough within this."""


@kernel
def _excess_after(point: Point, r: int, rise: float) -> tuple[float, float]:
    """A row's excess if its price rose by so much, and how fast a further rise would lower it."""
    rows = point.rows
    excess = -point.limit[r]
    rate = 0.0
    for entry in range(rows.starts[r], rows.starts[r + 1]):
        j = rows.columns[entry]
        response = rows.values[entry] * point.mobility[j]
        target = point.target[j] - rise * response
        excess += rows.values[entry] * min(max(target, 0.0), 1.0)
        rate += rows.values[entry] * response * ((target > 0.0) & (target < 1.0))
    return excess, rate


@kernel
def _full_rate(point: Point, r: int) -> float:
    """The rate of `_excess_after` if no site were held at 0 or 1."""
    rows = point.rows
    rate = 0.0
    for entry in range(rows.starts[r], rows.starts[r + 1]):
        rate += rows.values[entry] * rows.values[entry] * point.mobility[rows.columns[entry]]
    return rate


@kernel
def _needed_rise(point: Point, r: int) -> float:
    """The change of a row's price that just meets it, or makes the price 0: Newton's method in a bracket."""
    lowest = -point.row_prices[r]
    low = -math.inf
    high = math.inf
    rise = 0.0
    for attempt in range(_TRIES):
        excess, rate = _excess_after(point, r, rise)
        if abs(excess) < _CLOSE or (excess < 0 and rise <= lowest):
            break
        if excess > 0:
            low = rise
        else:
            high = rise
        if not rate > 0:
            rate = _full_rate(point, r) / (1 << attempt)
        if not rate > 0:
            return lowest
        rise = max(rise + excess / rate, lowest)
        if not low < rise < high:
            rise = 0.5 * (low + high)
    return rise if abs(rise) < math.inf else 0.0


@kernel
def _charge(point: Point, r: int, price: float) -> None:
    rows = point.rows
    if price != 0:
        for entry in range(rows.starts[r], rows.starts[r + 1]):
            j = rows.columns[entry]
            point.target[j] -= price * rows.values[entry] * point.mobility[j]


@kernel
def _aim(point: Point, threads: int) -> None:
    """Set the target: a step from the point along each site's profit. The discounts are then cleared."""
    for j in range(len(point.free)):
        profit = point.linear[j] + point.gains[j]
        for thread in range(threads):
            profit -= point.discounts[thread, j]
            point.discounts[thread, j] = 0.0
        point.target[j] = point.x[j] + point.mobility[j] * profit


@kernel
def _meet_rows(point: Point) -> None:
    """Move the rows' prices, and the target with them, until it nearly meets the rows."""
    for r in range(len(point.limit)):
        _charge(point, r, point.row_prices[r])
    for _ in range(_SWEEPS if len(point.limit) > 2 else 1):
        for r in range(len(point.limit)):
            rise = _needed_rise(point, r)
            point.row_prices[r] = max(point.row_prices[r] + rise, 0.0)
            _charge(point, r, rise)


@kernel
def _count_votes(copies: Copies, threads: int) -> None:
    for p in range(len(copies.agreement)):
        votes = 0.0
        for thread in range(threads):
            votes += copies.votes[thread, p]
            copies.votes[thread, p] = 0.0
        copies.agreement[p] = votes * copies.vote_scale[p]


@kernel
def move_point(arrays: Arrays, part: Part) -> None:
    """End a round: move the point and the rows' prices, and count the clusters' votes on the pairs."""
    point = arrays.point
    pace = arrays.pace
    _aim(point, part.count)
    _meet_rows(point)
    if pace.averaging:
        for r in range(len(point.limit)):
            point.row_prices_sum[r] += point.row_prices[r]
    for j in range(len(point.free)):
        moved = min(point.target[j], 1.0) if point.target[j] > 0 else 0.0
        point.ahead[j] = 2 * moved - point.x[j]
        point.x[j] = moved
        point.recent[j] = (point.recent[j] if pace.round else 0.0) + moved / pace.rounds
        point.x_sum[j] += pace.averaging * moved
    _count_votes(arrays.copies, part.count)
    pace.round = (pace.round + 1) % pace.rounds

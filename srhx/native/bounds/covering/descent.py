"""The covering bound at given prices, and the search for good prices by the volume algorithm.

Let each open customer pay a price u, from 0 to its weight w, to every chosen site that covers it. A covered
customer pays at least once, so the weight covered is at most ``sum(w - u)`` plus the incomes of the chosen
sites. The rows are priced too. At the best prices this is the bound of the linear program.
"""

import math

from srhx.native.bounds.covering.arrays import Covering
from srhx.native.compiler.kernels import EPSILON, kernel
from srhx.native.compiler.lanes import WIDTH, if_less, larger, load, smaller, spread, store, total
from srhx.native.dense import copy, dot, fill
from srhx.native.memory import Memory
from srhx.native.selection import choose, largest_sum
from srhx.native.volume import next_pace, weight_of_newest

_LEAST_PACE = 2e-3
"""At this pace the prices have settled. `srhx.native.volume` explains it, and the next three numbers."""
_FASTER = 1.15
_SLOWER = 0.66
_MOST_WEIGHT = 0.15
_LOWER_LEVEL = 0.8
_MOST_LEVELS = 40
"""The first prices try levels that fall by this factor, down to a ten-thousandth of the largest site."""


@kernel
def _value_at_prices(memory: Memory, own: Covering) -> tuple[float, float]:
    """The bound at the prices in hand and its constant. The incomes' maximiser goes to ``point.x``."""
    view = memory.reduced
    size = view.size
    figures = own.figures
    starts = own.customers.starts
    members = own.customers.items
    paid = 0.0
    for j in range(size.free):
        income = 0.0
        for entry in range(starts[j], starts[j + 1]):
            income += own.prices[members[entry]]
        own.incomes[j] = income + view.linear[j]
        paid = max(paid, income + abs(view.linear[j]))
    kept = spread(0.0)
    for i in range(0, figures.open_count, WIDTH):
        kept += load(own.weights, i) - load(own.prices, i)
    constant = figures.won + total(kept) + size.linear
    magnitude = figures.won + figures.open_weight + size.linear_size + paid * size.hi
    for r in range(size.rows):
        constant += own.row_prices[r] * view.limit[r]
        magnitude += own.row_prices[r] * (abs(view.limit[r]) + size.hi + size.ones)
        for j in range(0, size.free, WIDTH):
            store(own.incomes, j, load(own.incomes, j) - own.row_prices[r] * load(view.rows, (r, j)))
    terms = len(own.number) + size.rows + size.free + size.ones + 8
    constant += figures.base + EPSILON * (terms * magnitude + abs(figures.base))
    income, level = largest_sum(
        own.incomes, size.free, size.lo, size.hi, own.incomes[0], memory.point.scratch
    )
    choose(own.incomes, size.free, size.lo, size.hi, level, memory.point.x)
    memory.best.tally.work += 2.0 * starts[size.free] + 3 * figures.open_count + (20 + size.rows) * size.free
    return constant + income, constant


@kernel
def _measure_point(memory: Memory, own: Covering) -> float:
    """Fill in the customers' surplus and the rows' excess at ``point.x``; return the slope downhill."""
    view = memory.reduced
    point = memory.point
    fill(own.surplus, -1.0, own.figures.open_count)
    for j in range(view.size.free):
        if point.x[j]:
            for entry in range(own.customers.starts[j], own.customers.starts[j + 1]):
                own.surplus[own.customers.items[entry]] += 1.0
    fall = -dot(own.surplus, own.direction, own.figures.open_count)
    for r in range(view.size.rows):
        point.excess[r] = dot(view.rows[r], point.x, view.size.free) - view.limit[r]
        fall += point.excess[r] * own.row_direction[r]
    return fall


@kernel
def _weight_of_point(own: Covering) -> float:
    """The share of the new surplus in the mean that leaves the least slope for the prices that can move."""
    along = spread(0.0)
    squares = spread(0.0)
    for i in range(0, own.figures.open_count, WIDTH):
        mean = load(own.mean_surplus, i)
        change = load(own.surplus, i) - mean
        direction = load(own.direction, i)
        moving = if_less(0.0, direction * direction, load(own.weights, i), 0.0)
        along += moving * mean * change
        squares += moving * change * change
    return weight_of_newest(total(along), total(squares), _MOST_WEIGHT)


@kernel
def _mix(memory: Memory, own: Covering, weight: float) -> None:
    """Add the point in hand to the means."""
    point = memory.point
    for i in range(0, own.figures.open_count, WIDTH):
        mean = load(own.mean_surplus, i)
        store(own.mean_surplus, i, mean + weight * (load(own.surplus, i) - mean))
    for j in range(0, memory.reduced.size.free, WIDTH):
        mean = load(own.mean, j)
        store(own.mean, j, mean + weight * (load(point.x, j) - mean))
    for r in range(memory.reduced.size.rows):
        own.mean_excess[r] += weight * (point.excess[r] - own.mean_excess[r])


@kernel
def _move_prices(memory: Memory, own: Covering, fall: float) -> bool:
    """Step from the best prices so that the bound would `fall` this far; False if no price can move."""
    view = memory.reduced
    count = own.figures.open_count
    slopes = spread(0.0)
    for i in range(0, count, WIDTH):
        weight = load(own.weights, i)
        price = load(own.best_prices, i)
        direction = -1.0 * weight * load(own.mean_surplus, i)
        direction = if_less(0.0, price, direction, larger(direction, 0.0))
        direction = if_less(price, weight, direction, smaller(direction, 0.0))
        store(own.direction, i, direction)
        slopes -= direction * load(own.mean_surplus, i)
    slope = total(slopes)
    worth_of_site = own.figures.open_weight / max(view.size.hi, 1)
    for r in range(view.size.rows):
        excess = own.mean_excess[r] if own.best_row_prices[r] > 0 else max(own.mean_excess[r], 0.0)
        own.row_direction[r] = excess * worth_of_site / dot(view.rows[r], view.rows[r], view.size.free)
        slope += excess * own.row_direction[r]
    length = fall / slope
    if not 0 < length < math.inf:
        return False
    for i in range(0, count, WIDTH):
        price = load(own.best_prices, i) + length * load(own.direction, i)
        store(own.prices, i, smaller(larger(price, 0.0), load(own.weights, i)))
    for r in range(view.size.rows):
        own.row_prices[r] = max(own.best_row_prices[r] + length * own.row_direction[r], 0.0)
    return True


@kernel
def _keep(memory: Memory, own: Covering, bound: float, constant: float) -> None:
    own.figures.bound = bound
    own.figures.constant = constant
    copy(own.prices, own.best_prices, own.figures.open_count)
    copy(own.row_prices, own.best_row_prices, memory.reduced.size.rows)
    copy(own.incomes, own.best_incomes, memory.reduced.size.free)


@kernel
def _price_by_level(own: Covering, level: float) -> None:
    for i in range(0, own.figures.open_count, WIDTH):
        share = level / larger(load(own.largest_site, i), level)
        store(own.prices, i, share * load(own.weights, i))


@kernel
def guess_prices(memory: Memory, own: Covering) -> None:
    """Set prices at which no site takes in more than some level, and take the level with the least bound."""
    fill(own.largest_site, 0.0, own.figures.open_count)
    level = 0.0
    for j in range(memory.reduced.size.free):
        covered = 0.0
        for entry in range(own.customers.starts[j], own.customers.starts[j + 1]):
            covered += own.weights[own.customers.items[entry]]
        level = max(level, covered)
        for entry in range(own.customers.starts[j], own.customers.starts[j + 1]):
            i = own.customers.items[entry]
            own.largest_site[i] = max(own.largest_site[i], covered)
    fill(own.prices, 0.0, own.figures.open_count)
    if level == 0:
        return
    least = math.inf
    for _ in range(_MOST_LEVELS):
        _price_by_level(own, level)
        bound = _value_at_prices(memory, own)[0]
        if not bound < least:
            break
        least = bound
        level *= _LOWER_LEVEL
    _price_by_level(own, level / _LOWER_LEVEL)


@kernel
def begin(memory: Memory, own: Covering) -> None:
    """Start a descent at the prices in hand."""
    bound, constant = _value_at_prices(memory, own)
    _keep(memory, own, bound, constant)
    fill(own.direction, 0.0, own.figures.open_count)
    fill(own.mean_surplus, 0.0, own.figures.open_count)
    fill(own.row_direction, 0.0, memory.reduced.size.rows)
    fill(own.mean_excess, 0.0, memory.reduced.size.rows)
    fill(own.mean, 0.0, memory.reduced.size.free)
    _measure_point(memory, own)
    _mix(memory, own, 1.0)


@kernel
def descend(memory: Memory, own: Covering, steps: int, patience: int, pace: float, enough: float) -> float:
    """Take so many `steps`, or stop at a bound of `enough`. Return the pace, or 0 once it has settled."""
    figures = own.figures
    # Aiming a little too low gets there in a finite time. Without an incumbent, the aim is a tenth lower.
    gap = min(figures.bound - enough, 0.1 * (figures.open_weight + abs(figures.bound)))
    target = figures.bound - 1.1 * gap
    failures = 0
    for _ in range(steps):
        if figures.bound <= enough or memory.best.tally.stop:
            break
        if pace < _LEAST_PACE or not _move_prices(memory, own, pace * (figures.bound - target)):
            return 0.0
        bound, constant = _value_at_prices(memory, own)
        still_downhill = _measure_point(memory, own) > 0
        failures += 1
        if bound < figures.bound:
            _keep(memory, own, bound, constant)
            failures = 0
        pace = next_pace(pace, failures, still_downhill, patience, (_FASTER, _SLOWER))
        _mix(memory, own, _weight_of_point(own))
    return pace

"""The bound of bands: a decomposition in which each ratio's own search is replaced by a formula.

Each ratio pays a price λ_j for each column, and the k best columns by their sums of prices are paid back.
What is left to bound is N/D - λ·x over the points with at most k ones. With b >= 0, D lies between b0 and b0
plus the k largest weights. Knots cut that range into *bands*, and a level μ is linear in D on each. Then

    N/D = μ(D) + (N - μ(D) B) / D   at D = B,   where N and B are the point's sums.

For a fixed point, the second term is linear in 1/D on a band. The first lies above its chord by at most a
*bulge*, as in `columns.scores`. So the ratio is at most that expression plus the bulge at one of the band's
two knots. At a knot it is linear in x, and for any threshold ν >= 0 its terms g_j add up to at most

    k ν + sum over j of max(g_j - ν, 0),   with g_j = (a_j - μ b_j) / D - λ_j.

Only columns that fit under the next knot count. Unlike scores, this lets a ratio take a column only once.
"""

import math
from dataclasses import dataclass

from srhx.base.arrays import Floats
from srhx.native.compiler.kernels import Unit, kernel
from srhx.native.compiler.lanes import (
    WIDTH,
    Lanes,
    if_less,
    larger,
    load,
    root,
    smaller,
    spread,
    store,
    total,
)
from srhx.native.compiler.records import Record
from srhx.native.compiler.structs import Struct, floats

MOMENTUM = 0.7
MEMORY = 0.95
"""The weights of the past in the mean of a derivative, and in its mean square."""
_LEAST_SLOPE = 0.03
"""A price's derivative counts as at least this large, so that a price which hardly matters stays put."""
_LEAST_CHANCE = 0.005
"""A knot with a smaller share of a ratio's choice is left out of the prices' step."""


class Pace(Record):
    """The length of a step of the prices, as a share of their `strides`."""

    rate: float


@dataclass(frozen=True)
class Knots(Struct):
    """A row for each of some ratios, with an entry for each knot."""

    inverses: Floats
    """1/D."""
    levels: Floats
    thresholds: Floats
    rooms: Floats
    """The largest weight that fits under the next knot."""

    values: Floats
    """It has the terms that depend on no column, and the kernels add the rest."""
    counts: Floats
    loads: Floats
    """The number of columns above the threshold and their weight, both smoothed."""
    chances: Floats
    """The smoothed choice of the knot with the largest value."""

    term_softness: Floats
    knot_softness: Floats
    """One number for each ratio: the ranges over which a column and a knot come to be chosen."""


@dataclass(frozen=True)
class Entries(Struct):
    """The same ratios' rows. Only the `prices` are padded."""

    a: Floats
    b: Floats
    prices: Floats
    a_row: Floats
    b_row: Floats
    """Padded copies of the row in hand. The padding is so heavy that it fits under no knot."""


@dataclass(frozen=True)
class Steps(Struct):
    """What a `step` needs beside those."""

    pace: Pace
    strides: Floats
    mean_slopes: Floats
    mean_squares: Floats
    chosen: Floats
    """The share in which each column is among the best by its sum of prices."""
    taken: Floats
    """Room for the share in which one ratio takes each column."""
    sums: Floats
    """The new prices are added to it."""


@kernel
def _terms(knots: Knots, i: int, knot: int) -> tuple[float, float, float, float]:
    """A knot's level, 1/D, threshold and room."""
    return knots.levels[i, knot], knots.inverses[i, knot], knots.thresholds[i, knot], knots.rooms[i, knot]


@kernel
def _excess(entries: Entries, i: int, j: int, terms: tuple[float, float, float, float]) -> Lanes:
    """g - ν for the eight columns from j on, at the knot with these `_terms`; -inf if they do not fit."""
    level, inverse, threshold, room = terms
    b = load(entries.b_row, j)
    excess = (load(entries.a_row, j) - level * b) * inverse - (load(entries.prices, (i, j)) + threshold)
    return if_less(spread(room), b, spread(-math.inf), excess)


@kernel
def _share(excess: Lanes, steepness: float) -> Lanes:
    """How much a column with this excess counts as taken."""
    return smaller(larger(excess * steepness + 0.5, spread(0.0)), spread(1.0))


@kernel
def _evaluate_ratio(knots: Knots, entries: Entries, i: int) -> None:
    """Take ratio i in hand, complete its knots' values, and fill in their counts, loads and chances."""
    for j in range(entries.a.shape[1]):
        entries.a_row[j] = entries.a[i, j]
        entries.b_row[j] = entries.b[i, j]
    count = knots.values.shape[1]
    steepness = 1.0 / knots.term_softness[i]
    best = -math.inf
    for knot in range(count):
        terms = _terms(knots, i, knot)
        values = spread(0.0)
        counts = spread(0.0)
        loads = spread(0.0)
        for j in range(0, len(entries.a_row), WIDTH):
            excess = _excess(entries, i, j, terms)
            share = _share(excess, steepness)
            values += larger(excess, spread(0.0))
            counts += share
            loads += share * load(entries.b_row, j)
        knots.values[i, knot] += total(values)
        knots.counts[i, knot] = total(counts)
        knots.loads[i, knot] = total(loads)
        best = max(best, knots.values[i, knot])
    odds = 0.0
    for knot in range(count):
        knots.chances[i, knot] = math.exp((knots.values[i, knot] - best) / knots.knot_softness[i])
        odds += knots.chances[i, knot]
    for knot in range(count):
        knots.chances[i, knot] /= odds


@kernel
def _move_prices(knots: Knots, entries: Entries, steps: Steps, i: int) -> None:
    """Raise each price of the ratio in hand where it takes the column more than that is chosen."""
    width = len(entries.a_row)
    rate = steps.pace.rate
    steepness = 1.0 / knots.term_softness[i]
    for j in range(0, width, WIDTH):
        store(steps.taken, j, spread(0.0))
    for knot in range(knots.values.shape[1]):
        chance = knots.chances[i, knot]
        if chance > _LEAST_CHANCE:
            terms = _terms(knots, i, knot)
            for j in range(0, width, WIDTH):
                share = _share(_excess(entries, i, j, terms), steepness)
                store(steps.taken, j, load(steps.taken, j) + chance * share)
    for j in range(0, width, WIDTH):
        slope = load(steps.chosen, j) - load(steps.taken, j)
        mean = MOMENTUM * load(steps.mean_slopes, (i, j)) + (1 - MOMENTUM) * slope
        square = MEMORY * load(steps.mean_squares, (i, j)) + (1 - MEMORY) * (slope * slope)
        move = rate * load(steps.strides, (i, j)) * mean / (root(square) + _LEAST_SLOPE)
        price = load(entries.prices, (i, j)) - move
        # A tiny term keeps both means from fading into the slow numbers below 1e-308.
        store(steps.mean_slopes, (i, j), mean + 1e-100)
        store(steps.mean_squares, (i, j), square + 1e-100)
        store(entries.prices, (i, j), price)
        store(steps.sums, j, load(steps.sums, j) + price)


@kernel
def evaluate(knots: Knots, entries: Entries, steps: Steps) -> None:
    """Complete the values of all these ratios' knots."""
    for i in range(entries.a.shape[0]):
        _evaluate_ratio(knots, entries, i)


@kernel
def step(knots: Knots, entries: Entries, steps: Steps) -> None:
    """Evaluate each ratio, and move its prices while its rows are still in the cache."""
    for i in range(entries.a.shape[0]):
        _evaluate_ratio(knots, entries, i)
        _move_prices(knots, entries, steps, i)


def _example() -> tuple[Struct, ...]:
    table = floats(1, 1)
    vector = floats(1)
    return (
        Knots(table, table, table, table, table, table, table, table, vector, vector),
        Entries(table, table, table, vector, vector),
        Steps(Pace(), table, table, table, vector, vector, vector),
    )


UNIT = Unit("bands", (evaluate, step), _example)

"""A bound that is a sum of one score for each column, and stores nothing of size m × n.

Let a point have exactly k columns, some of which may be a blank column of zeros, and give each a k-th of the
constants: a_j' = a_j + a0/k and b_j' = b_j + b0/k. For any function μ, which is the ratio's *level*,

    N/D = sum over the chosen j of h_j(D),   where   h_j(D) = μ(D)/k + (a_j' - μ(D) b_j') / D,

because the b_j' add up to D. With b >= 0, a point that has column j has b0 + b_j <= D <= b0 + k max(b). So
the maximum of h_j on that range bounds the column's part of the ratio, whatever the other columns are. Its
*score* is the sum of these maxima over the ratios, and no point's value exceeds the sum of its scores.

The level is linear in D between knots. On a segment from L to U, h_j is then a linear function of 1/D plus
(μ(U) - μ(L)) / (U - L) · D/k. Where the level rises, that is convex in 1/D and lies below its chord. Where it
falls, it lies above the chord by at most (μ(L) - μ(U)) / k · (√U - √L) / (√U + √L), the *bulge*.
"""

import math

from srhx.base.arrays import Floats
from srhx.native.columns.memory import (
    KNOT_FIELDS,
    KNOTS,
    SEGMENTS,
    Batch,
    Factors,
    Levels,
    entries,
)
from srhx.native.compiler.kernels import EPSILON, kernel
from srhx.native.compiler.lanes import (
    WIDTH,
    Lanes,
    absolute,
    if_less,
    larger,
    load,
    root,
    smaller,
    spread,
    store,
    total,
)

LEVEL, SHARE, INVERSE, SLOPE, OFFSET, BULGE = (field * WIDTH for field in range(KNOT_FIELDS))
"""A knot's μ, its μ/k plus the larger bulge beside it, and its 1/D. The rest are for the segment above it,
on which ``slope / D - offset`` falls from 1 to 0."""
STRIDE = KNOT_FIELDS * WIDTH
_LEAST_STEP = 1.002
"""Each knot is at least this factor above the last, so that the differences of 1/D keep 13 digits."""
_AMPLIFICATION = 4 / (_LEAST_STEP - 1)
"""How many roundings of its terms a place between two knots may be off by."""
_UNDERFLOW = 1e-320
"""More than the few products in a ratio's part can lose by underflow."""


@kernel
def place_knots(factors: Factors, own: Levels, batch: Batch) -> None:
    """Set the knots for the node's sums, and give them the values of the earlier level at those places."""
    segments = own.settings.segments
    for i in range(0, len(own.top), WIDTH):
        knot = load(own.bottom, i)
        largest = knot + load(factors.heaviest_bottom, i) * float(own.settings.slots)
        # Each square root doubles the number of equal steps across the usual denominators.
        step = 1.0 + load(own.reach, i) / knot
        steps = 1
        while steps < segments - 1:
            step = root(step)
            steps *= 2
        step = larger(step, spread(_LEAST_STEP))
        for k in range(KNOTS):
            store(own.knots, (k, i), knot)
            store(own.levels, (k, i), _earlier_level(own, i, knot))
            knot = knot * step if k < segments - 1 else larger(knot, largest) * _LEAST_STEP
    tabulate(factors, own)


@kernel
def _earlier_level(own: Levels, i: int, denominator: Lanes) -> Lanes:
    level = load(own.earlier_levels, (0, i))
    for k in range(SEGMENTS):
        start = load(own.earlier_knots, (k, i))
        way = (denominator - start) / (load(own.earlier_knots, (k + 1, i)) - start)
        rise = load(own.earlier_levels, (k + 1, i)) - load(own.earlier_levels, (k, i))
        level += rise * smaller(larger(way, spread(0.0)), spread(1.0))
    return level


@kernel
def bulge_rate(own: Levels, k: int, i: int) -> Lanes:
    """The bulge on segment k for each unit by which the level falls there."""
    low = root(load(own.knots, (k, i)))
    high = root(load(own.knots, (k + 1, i)))
    return (high - low) / ((high + low) * float(own.settings.slots))


@kernel
def tabulate(factors: Factors, own: Levels) -> None:
    """Fill in the table and the allowance for the present knots and levels."""
    settings = own.settings
    slots = float(settings.slots)
    settings.rounding = EPSILON * (_AMPLIFICATION + len(own.top) + slots)
    allowances = spread(0.0)
    for i in range(0, len(own.top), WIDTH):
        row = own.table[i // WIDTH]
        highest = spread(0.0)
        for k in range(settings.segments + 1):
            level = load(own.levels, (k, i))
            # Unlike a maximum, a sum keeps NaN.
            highest = larger(absolute(level), highest) + 0.0 * level
            store(row, k * STRIDE + LEVEL, level)
            store(row, k * STRIDE + INVERSE, 1.0 / load(own.knots, (k, i)))
        bulge_below = spread(0.0)
        for k in range(settings.segments):
            upper = load(row, (k + 1) * STRIDE + INVERSE)
            slope = 1.0 / (load(row, k * STRIDE + INVERSE) - upper)
            fall = larger(load(own.levels, (k, i)) - load(own.levels, (k + 1, i)), spread(0.0))
            store(row, k * STRIDE + SLOPE, slope)
            store(row, k * STRIDE + OFFSET, slope * upper)
            bulge = fall * bulge_rate(own, k, i)
            store(row, k * STRIDE + BULGE, bulge)
            store(row, k * STRIDE + SHARE, load(own.levels, (k, i)) / slots + larger(bulge, bulge_below))
            bulge_below = bulge
        last = settings.segments
        store(row, last * STRIDE + SHARE, load(own.levels, (last, i)) / slots + bulge_below)
        inverse = load(row, INVERSE)
        allowances += settings.rounding * (2.0 * highest + load(own.top_size, i) * inverse)
        allowances += if_less(spread(0.0), highest, _UNDERFLOW * (1.0 + inverse), spread(0.0))
        # If any term of a score could overflow, this makes the allowance NaN.
        widest = (1.0 + highest) * load(own.knots, (settings.segments, i))
        widest += load(factors.heaviest_top, i) + load(own.top_size, i)
        allowances += 0.0 * (widest * _AMPLIFICATION * (1.0 + inverse))
    settings.allowance = total(allowances)


@kernel
def part_at_knot(row: Floats, k: int, top: Lanes, bottom: Lanes) -> Lanes:
    """h and the bulge at knot k, for a column whose a' and b' are `top` and `bottom`."""
    gain = top - load(row, k * STRIDE + LEVEL) * bottom
    return load(row, k * STRIDE + SHARE) + gain * load(row, k * STRIDE + INVERSE)


@kernel
def way_down(row: Floats, k: int, inverse: Lanes) -> Lanes:
    """How far 1/D may go down segment k, from 0 at its upper end to 1; negative if it misses the segment."""
    return smaller(inverse * load(row, k * STRIDE + SLOPE) - load(row, k * STRIDE + OFFSET), spread(1.0))


@kernel
def _best_so_far(row: Floats, k: int, inverse: Lanes, at_lower: Lanes, at_upper: Lanes, best: Lanes) -> Lanes:
    """The larger of `best` and h at the least D of segment k that has ``1/D <= inverse``, if it has one."""
    way = way_down(row, k, inverse)
    part = at_upper + way * (at_lower - at_upper)
    return larger(if_less(way, spread(0.0), spread(-math.inf), part), best)


@kernel
def _score_two(factors: Factors, own: Levels, batch: Batch, j: int, other: int) -> None:
    """Score two columns at once, so that they share the table and the processor need not wait for either."""
    settings = own.settings
    share = 1.0 / settings.slots
    rounding = settings.rounding
    sums = spread(0.0)
    other_sums = spread(0.0)
    for i in range(0, len(own.top), WIDTH):
        row = own.table[i // WIDTH]
        top, bottom = entries(factors, batch, j, i)
        other_top, other_bottom = entries(factors, batch, other, i)
        inverse = 1.0 / (load(own.bottom, i) + bottom)
        other_inverse = 1.0 / (load(own.bottom, i) + other_bottom)
        sums += rounding * (absolute(top) * inverse)
        other_sums += rounding * (absolute(other_top) * other_inverse)
        top += load(own.top, i) * share
        other_top += load(own.top, i) * share
        bottom += load(own.bottom, i) * share
        other_bottom += load(own.bottom, i) * share
        best = spread(-math.inf)
        other_best = spread(-math.inf)
        lower = part_at_knot(row, 0, top, bottom)
        other_lower = part_at_knot(row, 0, other_top, other_bottom)
        for k in range(settings.segments):
            upper = part_at_knot(row, k + 1, top, bottom)
            other_upper = part_at_knot(row, k + 1, other_top, other_bottom)
            best = _best_so_far(row, k, inverse, lower, upper, best)
            other_best = _best_so_far(row, k, other_inverse, other_lower, other_upper, other_best)
            lower = upper
            other_lower = other_upper
        sums += larger(best, lower)
        other_sums += larger(other_best, other_lower)
    batch.results[j] = total(sums)
    batch.results[other] = total(other_sums)


@kernel
def score(factors: Factors, own: Levels, batch: Batch) -> None:
    """Set the results to the columns' scores, with their linear terms and the allowance for rounding."""
    settings = own.settings
    count = len(batch.first)
    for j in range(0, count, 2):
        _score_two(factors, own, batch, j, min(j + 1, count - 1))
    for j in range(count):
        linear = batch.linear[j]
        result = batch.results[j] + linear + settings.allowance + settings.rounding * abs(linear)
        batch.results[j] = result if abs(result) < math.inf else math.inf

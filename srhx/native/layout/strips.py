"""A sparse matrix by columns, cut into strips of eight rows, so that kernels read it in lanes.

Only strips with a nonzero are kept. If neighbouring rows are alike, most entries of those are nonzeros too.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from srhx.base.arrays import Floats, Ints
from srhx.native.compiler.kernels import EPSILON, Unit, kernel
from srhx.native.compiler.structs import WIDTH, Struct, floats
from srhx.native.layout.entries import Entries, Runner, starts_of

_NEGLIGIBLE = 2.0**-200
"""A share of a ratio's constants that no sum of entries can show. It lets entries that underflow pass."""


@dataclass(frozen=True)
class Strips(Struct):
    """Column j has the strips s from ``starts[j]`` up to ``starts[j + 1]``, in the order of the rows.

    Strip s has ``values[8 * s : 8 * s + 8]`` in the rows from ``first_rows[s]`` on. `twin` has the values of
    a second matrix in the same places, or is empty.
    """

    starts: Ints
    first_rows: NDArray[np.int32]
    values: Floats
    twin: Floats


@dataclass(frozen=True)
class _Packing(Struct):
    """Working arrays. Row ``order[i]`` of the matrices becomes row i of the `strips`.

    `ends` has each column's next free strip, and `last_rows` the first row of its latest. While the strips
    have no values, they are only counted.
    """

    order: Ints
    strips: Strips
    ends: Ints
    last_rows: Ints
    constants: Floats
    slopes: Floats


@kernel
def entry_at(strips: Strips, j: int, row: int) -> float:
    """The matrix's entry in this row of column j."""
    low = strips.starts[j]
    high = strips.starts[j + 1]
    first_row = row - row % WIDTH
    while low < high:
        middle = (low + high) >> 1
        if strips.first_rows[middle] < first_row:
            low = middle + 1
        elif strips.first_rows[middle] > first_row:
            high = middle
        else:
            return strips.values[WIDTH * middle + row - first_row]
    return 0.0


@kernel
def _pack_row(matrix: Entries, packing: _Packing, row: int, target: Floats) -> None:
    lane = row % WIDTH
    source = packing.order[row]
    for entry in range(matrix.starts[source], matrix.starts[source + 1]):
        j = matrix.columns[entry]
        packing.ends[j] += packing.last_rows[j] != row - lane
        packing.last_rows[j] = row - lane
        if len(target):
            strip = packing.ends[j] - 1
            packing.strips.first_rows[strip] = row - lane
            target[WIDTH * strip + lane] = matrix.values[entry]


@kernel
def _pack(matrix: Entries, twin: Entries, packing: _Packing) -> None:
    for row in range(len(packing.order)):
        _pack_row(matrix, packing, row, packing.strips.values)
        if len(twin.values):
            _pack_row(twin, packing, row, packing.strips.twin)


@kernel
def _slope(b: Entries, a: Entries, i: int, b0: float) -> float:
    """The number that row i of b must be multiplied by to give that of a, within rounding; NaN if none."""
    slope = 0.0
    largest = 0.0
    # The first pass finds the slope at the largest entry of b, and the second tests it.
    for testing in range(2):
        a_entry = a.starts[i]
        for b_entry in range(b.starts[i], b.starts[i + 1]):
            bottom = b.values[b_entry]
            top = 0.0
            if a_entry < a.starts[i + 1] and a.columns[a_entry] == b.columns[b_entry]:
                top = a.values[a_entry]
                a_entry += 1
            if testing:
                if not abs(top - slope * bottom) <= EPSILON * abs(top) + _NEGLIGIBLE * abs(slope * b0):
                    return math.nan
            elif abs(bottom) > largest:
                largest = abs(bottom)
                slope = top / bottom
        if a_entry < a.starts[i + 1] or not abs(slope * b0) < math.inf:
            return math.nan
    return slope


@kernel
def _find_slopes(b: Entries, a: Entries, packing: _Packing) -> float:
    """Fill in the slopes. The result is 1 if every row has one."""
    for i in range(len(packing.slopes)):
        packing.slopes[i] = _slope(b, a, i, packing.constants[i])
        if math.isnan(packing.slopes[i]):
            return 0.0
    return 1.0


def _new_packing(order: Ints, width: int) -> _Packing:
    nothing = np.zeros(0)
    strips = Strips(np.zeros(width + 1, np.int64), np.zeros(0, np.int32), nothing, nothing)
    return _Packing(order, strips, np.zeros(width, np.int64), np.full(width, -1), nothing, nothing)


def slopes_of(a: Entries, b: Entries, b0: Floats, run: Runner) -> Floats | None:
    """For each ratio, the factor between its rows of `b` and `a`; None unless all have one."""
    packing = _new_packing(np.zeros(0, np.int64), 0)
    packing = replace(packing, constants=np.ascontiguousarray(b0), slopes=np.zeros(len(b0)))
    return packing.slopes if run(_find_slopes, b, a, packing) else None


def strips_of(matrix: Entries, twin: Entries | None, order: Ints, run: Runner) -> Strips:
    """The strips of a matrix and perhaps its `twin`, with the rows in this `order`."""
    twin = twin or Entries.of(np.zeros((0, 0)))
    counting = _new_packing(order, matrix.width)
    run(_pack, matrix, twin, counting)
    starts = starts_of(counting.ends)
    size = WIDTH * int(starts[-1])
    twin_size = size if len(twin.values) else 0
    first_rows = np.zeros(starts[-1], np.int32)
    strips = Strips(starts, first_rows, floats(size)[:size], floats(twin_size)[:twin_size])
    filling = replace(_new_packing(order, matrix.width), strips=strips, ends=starts[:-1].copy())
    run(_pack, matrix, twin, filling)
    return strips


def in_lanes(values: Floats, filler: float = 0.0) -> Floats:
    """A copy of a vector in the fewest whole lanes, aligned to cache lines."""
    size = len(values) + -len(values) % WIDTH
    padded = floats(size)[:size]
    padded[: len(values)] = values
    padded[len(values) :] = filler
    return padded


def _example() -> tuple[Struct, ...]:
    matrix = Entries.of(np.ones((1, 1)))
    return matrix, matrix, _new_packing(np.zeros(1, np.int64), 1)


UNIT = Unit("strips", (_pack, _find_slopes), _example)

"""The dual simplex method with steepest edges and bound flips. Its results are guesses until certified.

Every variable has two finite limits, so any basis is dual feasible once the others sit at the right ones.
"""

import math

from srhx.base.arrays import Floats
from srhx.native.bounds.linear.basis import TINY, add_row, add_unit, find_column, pivot, record_basis, restore
from srhx.native.bounds.linear.program import Simplex
from srhx.native.compiler.kernels import kernel
from srhx.native.compiler.lanes import WIDTH, highest, if_less, larger, load, spread, store
from srhx.native.dense import copy, dot, fill
from srhx.native.memory import Tally

OPTIMAL, BELOW, INFEASIBLE, UNFINISHED = range(4)
"""How a solve ends. If INFEASIBLE, the variable at place ``state.leaving`` cannot reach its limits."""

# The rows and the costs are scaled to about 1. The tolerances affect a bound's strength, never its validity.
_PRIMAL_TOLERANCE = 1e-9
_DUAL_TOLERANCE = 1e-11
_LEAST_PIVOT = 1e-8
_MOST_PASSES = 200
"""Each pass of the ratio test reads all the candidates, so their number is limited."""
_ATTEMPTS = 10
"""A solve that stalls or loses accuracy builds its inverse anew, up to so many times."""
_LEAST_WORK = 5e7
"""The work after which a young search's node pauses, about 20 ms, so that other contenders get their
turns."""


@kernel
def _shift(lp: Simplex, j: int, value: float) -> None:
    """Move variable j, outside the basis, to `value`, and note in `sums` what the basis must make up for."""
    matrix = lp.matrix
    change = lp.value[j] - value
    lp.value[j] = value
    if j >= matrix.width:
        lp.sums[j - matrix.width] += change
    elif change:
        for k in range(matrix.by_column.starts[j], matrix.by_column.starts[j + 1]):
            at = matrix.by_column.items[k]
            lp.sums[matrix.row_at[at]] += change * matrix.entries[at]
        lp.state.work += 20 + 3 * (matrix.by_column.starts[j + 1] - matrix.by_column.starts[j])


@kernel
def _make_up(lp: Simplex) -> None:
    for r in range(lp.matrix.height):
        if lp.sums[r]:
            add_unit(lp, r, lp.sums[r], lp.level)
            lp.sums[r] = 0.0
    lp.state.work += 5 * lp.matrix.height


@kernel
def _start(lp: Simplex) -> None:
    """Find the reduced costs, put each variable outside the basis at the limit they favour, and solve."""
    matrix = lp.matrix
    width = lp.matrix.width
    height = lp.matrix.height
    for p in range(height):
        j = lp.basic[p]
        lp.basic_cost[p] = lp.cost[j]
        lp.floor[p] = lp.lower[j]
        lp.ceiling[p] = lp.upper[j]
    copy(lp.cost, lp.reduced, width + height)
    for s in range(lp.state.tight):
        price = dot(lp.inverse[s], lp.basic_cost, height)
        lp.state.work += add_row(matrix, matrix.entries, lp.row_in[s], -price, lp.reduced) + height // 4
        lp.reduced[width + lp.row_in[s]] = -price
    fill(lp.value, 0.0, width + height)
    fill(lp.level, 0.0, height)
    for j in range(width + height):
        if lp.place[j] >= 0:
            lp.reduced[j] = 0.0
            lp.direction[j] = 0.0
            continue
        up = lp.reduced[j] > _DUAL_TOLERANCE or (lp.direction[j] < 0 and lp.reduced[j] > -_DUAL_TOLERANCE)
        lp.direction[j] = (1 - 2 * up) * (lp.lower[j] < lp.upper[j])
        _shift(lp, j, lp.upper[j] if up else lp.lower[j])
    _make_up(lp)
    lp.state.work += 15 * (width + height)


@kernel
def _leaving(lp: Simplex) -> int:
    """The place whose variable is furthest outside its limits for its norm, or -1 if none is."""
    top = spread(0.0)
    for p in range(0, lp.matrix.height, WIDTH):
        level = load(lp.level, p)
        outside = larger(load(lp.floor, p) - level, level - load(lp.ceiling, p))
        scores = if_less(_PRIMAL_TOLERANCE, outside, outside * outside / load(lp.norms, p), 0.0)
        store(lp.urgency, p, scores)
        top = larger(scores, top)
    best = highest(top)
    if best > 0:
        for p in range(lp.matrix.height):
            if lp.urgency[p] == best:
                return p
    return -1


@kernel
def _find_row(lp: Simplex, p: int) -> None:
    """``lp.pivot_row``: row p of the inverse times the matrix."""
    matrix = lp.matrix
    row = lp.pivot_row
    work = 0
    fill(row, 0.0, matrix.width + matrix.height)
    for s in range(lp.state.tight):
        factor = lp.inverse[s, p]
        if abs(factor) > TINY:
            work += add_row(matrix, matrix.entries, lp.row_in[s], factor, row)
            row[matrix.width + lp.row_in[s]] = factor
    if lp.basic[p] >= matrix.width:
        work += add_row(matrix, matrix.entries, lp.basic[p] - matrix.width, 1.0, row)
    row[lp.basic[p]] = 1.0
    lp.state.work += work + 4 * lp.state.tight


@kernel
def _list_candidates(lp: Simplex, sign: float) -> int:
    """List the variables that can take up an excess of this `sign`, with their steps. Return their number."""
    row = lp.pivot_row
    listed = lp.candidates
    count = 0
    for j in range(lp.matrix.width + lp.matrix.height):
        listed[count] = j
        count += sign * row[j] * lp.direction[j] > _LEAST_PIVOT
    for k in range(count):
        lp.steps[k] = max(-lp.reduced[listed[k]] * lp.direction[listed[k]], 0.0) / abs(row[listed[k]])
    lp.state.work += 2 * (lp.matrix.width + lp.matrix.height) + 6 * count
    return count


@kernel
def _nearest_candidates(lp: Simplex, count: int) -> tuple[float, int, float]:
    """The least step; the candidate with the largest pivot there, or -1; and what flipping all gives."""
    row = lp.pivot_row
    steps = lp.steps
    least = math.inf
    for k in range(count):
        least = min(least, steps[k])
    least += _DUAL_TOLERANCE
    best = -1
    largest = 0.0
    relief = 0.0
    for k in range(count):
        if steps[k] <= least:
            j = lp.candidates[k]
            relief += abs(row[j]) * (lp.upper[j] - lp.lower[j])
            if abs(row[j]) > largest:
                best = j
                largest = abs(row[j])
    lp.state.work += 50 + 4 * count
    return least, best, relief


@kernel
def _flip_candidates(lp: Simplex, count: int, step: float) -> None:
    """Move the candidates up to this `step` to their other limits, and strike them off."""
    steps = lp.steps
    for k in range(count):
        if steps[k] <= step < math.inf:
            j = lp.candidates[k]
            steps[k] = math.nan
            lp.direction[j] = -lp.direction[j]
            _shift(lp, j, lp.upper[j] if lp.direction[j] < 0 else lp.lower[j])


@kernel
def _entering(lp: Simplex, excess: float) -> int:
    """The variable to take up the leaving one's `excess` over its limit, or -1. Cheaper ones are flipped."""
    count = _list_candidates(lp, math.copysign(1.0, excess))
    left = abs(excess)
    for turn in range(_MOST_PASSES):
        step, best, relief = _nearest_candidates(lp, count)
        if best < 0 or relief >= left - _PRIMAL_TOLERANCE or turn == _MOST_PASSES - 1:
            if turn or best < 0:
                _make_up(lp)
            return best
        left -= relief
        _flip_candidates(lp, count, step)
    return -1


@kernel
def objective(lp: Simplex) -> float:
    """The objective at the basis in hand, which falls with every pivot."""
    return dot(lp.reduced, lp.value, lp.matrix.width + lp.matrix.height)


@kernel
def is_late(lp: Simplex, tally: Tally) -> bool:
    """Whether the deadline has passed, or the search is told to stop."""
    return bool(tally.stop or tally.work + lp.state.work > lp.state.deadline)


@kernel
def allow_work(lp: Simplex, tally: Tally) -> None:
    """Set a deadline. It grows with the work so far, so that a node which keeps missing it loses little."""
    lp.state.deadline = tally.work + lp.state.work + max(_LEAST_WORK, tally.work)


@kernel
def _iterate(lp: Simplex, tally: Tally, target: float, pivots: int) -> int:
    size = lp.matrix.width + lp.matrix.height
    for _ in range(pivots):
        if objective(lp) < target:
            return BELOW
        p = _leaving(lp)
        lp.state.leaving = p
        if p < 0:
            return OPTIMAL
        if is_late(lp, tally):
            break
        above = lp.level[p] > lp.ceiling[p]
        leaving = lp.basic[p]
        limit = lp.ceiling[p] if above else lp.floor[p]
        _find_row(lp, p)
        j = _entering(lp, lp.level[p] - limit)
        if j < 0:
            return INFEASIBLE
        find_column(lp, j)
        # The pivot has now been computed in two ways. If they differ, the inverse has lost its accuracy.
        if not abs(lp.column[p] - lp.pivot_row[j]) < 1e-5 * abs(lp.column[p]):
            break
        fall = lp.reduced[j] / lp.pivot_row[j]
        move = (lp.level[p] - limit) / lp.column[p]
        for k in range(0, size, WIDTH):
            store(lp.reduced, k, load(lp.reduced, k) - fall * load(lp.pivot_row, k))
        for k in range(0, lp.matrix.height, WIDTH):
            store(lp.level, k, load(lp.level, k) - move * load(lp.column, k))
        lp.level[p] = lp.value[j] + move
        lp.floor[p] = lp.lower[j]
        lp.ceiling[p] = lp.upper[j]
        lp.value[j] = 0.0
        lp.direction[j] = 0.0
        lp.reduced[j] = 0.0
        lp.value[leaving] = limit
        lp.direction[leaving] = (1 - 2 * above) * (lp.lower[leaving] < lp.upper[leaving])
        pivot(lp, p, j, True)
        lp.state.work += 300 + size + 2 * lp.matrix.height
    return UNFINISHED


@kernel
def solve(lp: Simplex, tally: Tally, target: float) -> int:
    """Go on from the basis in hand until it is optimal, or its objective is below `target`."""
    status = UNFINISHED
    for _ in range(_ATTEMPTS):
        _start(lp)
        status = _iterate(lp, tally, target, 100 + 2 * lp.matrix.height)
        if status != UNFINISHED or is_late(lp, tally):
            break
        record_basis(lp)
        restore(lp, tally)
    tally.work += lp.state.work
    lp.state.work = 0.0
    return status


@kernel
def read_solution(lp: Simplex, solution: Floats) -> None:
    """All the variables at the basis in hand."""
    copy(lp.value, solution, lp.matrix.width + lp.matrix.height)
    for p in range(lp.matrix.height):
        solution[lp.basic[p]] = lp.level[p]

"""The basis and its explicit inverse: products with it, a pivot, and building it from a list."""

from srhx.base.arrays import Floats
from srhx.native.bounds.linear.program import Matrix, Simplex
from srhx.native.compiler.kernels import kernel
from srhx.native.compiler.lanes import WIDTH, larger, load, store
from srhx.native.dense import copy, fill
from srhx.native.memory import Tally

TINY = 1e-13
"""Smaller entries of the inverse count as 0."""
_LEAST_PIVOT = 1e-7
"""A column with no larger pivot makes the listed basis nearly singular, and is left out."""


@kernel
def add_row(matrix: Matrix, entries: Floats, r: int, factor: float, target: Floats) -> int:
    """Add a multiple of row r of `entries`, without its slack, to `target`; return the work."""
    start = matrix.by_row.starts[r]
    end = matrix.by_row.starts[r + 1]
    if end - start == matrix.width:
        for j in range(0, matrix.width, WIDTH):
            store(target, j, load(target, j) + factor * load(entries, start + j))
        return 20 + matrix.width // 3
    for at in range(start, end):
        target[matrix.by_row.items[at]] += factor * entries[at]
    return 20 + 2 * (end - start)


@kernel
def add_unit(lp: Simplex, r: int, factor: float, target: Floats) -> None:
    """Add a multiple of the inverse's column for row r to `target`."""
    slot = lp.slot[r]
    if slot < 0:
        target[lp.place[lp.matrix.width + r]] += factor
        return
    for p in range(0, lp.matrix.height, WIDTH):
        store(target, p, load(target, p) + factor * load(lp.inverse, (slot, p)))
    lp.state.work += 20 + lp.matrix.height // 4


@kernel
def find_column(lp: Simplex, j: int) -> None:
    """``lp.column``: the inverse times variable j's column."""
    matrix = lp.matrix
    fill(lp.column, 0.0, matrix.height)
    if j >= matrix.width:
        add_unit(lp, j - matrix.width, 1.0, lp.column)
        return
    for k in range(matrix.by_column.starts[j], matrix.by_column.starts[j + 1]):
        at = matrix.by_column.items[k]
        add_unit(lp, matrix.row_at[at], matrix.entries[at], lp.column)
    lp.state.work += 15 * (matrix.by_column.starts[j + 1] - matrix.by_column.starts[j])


@kernel
def pivot(lp: Simplex, p: int, j: int, weigh: bool) -> None:
    """Put variable j, whose `find_column` is in hand, at place p. If `weigh`, keep the norms up to date."""
    state = lp.state
    inverse = lp.inverse
    column = lp.column
    width = lp.matrix.width
    height = lp.matrix.height
    leaving = lp.basic[p]
    scale = 1 / column[p]
    norm = 0.0
    changed = 0
    if leaving >= width:
        fill(inverse[state.tight], 0.0, height)
        inverse[state.tight, p] = 1.0
        lp.row_in[state.tight] = leaving - width
        lp.slot[leaving - width] = state.tight
        state.tight += 1
    for s in range(state.tight):
        factor = scale * inverse[s, p]
        if abs(factor) > TINY:
            for k in range(0, height, WIDTH):
                old = load(inverse, (s, k))
                new = old - factor * load(column, k)
                store(inverse, (s, k), new)
                if weigh:
                    store(lp.norms, k, load(lp.norms, k) + (new * new - old * old))
            norm += factor * factor
            changed += 1
        inverse[s, p] = factor
    lp.norms[p] = norm
    for k in range(0, height * weigh, WIDTH):
        store(lp.norms, k, larger(load(lp.norms, k), 1e-6))
    if j >= width:
        slot = lp.slot[j - width]
        state.tight -= 1
        copy(inverse[state.tight], inverse[slot], height)
        moved = lp.row_in[state.tight]
        lp.row_in[slot] = moved
        lp.slot[moved] = slot
        lp.slot[j - width] = -1
    lp.basic[p] = j
    lp.place[j] = p
    lp.place[leaving] = -1
    state.work += 50 + 8 * state.tight + changed * (15 + height * (2 + weigh) // 7)


@kernel
def record_basis(lp: Simplex) -> None:
    """List the tight rows, doubled and 1 more if at the upper limit, and then the basic columns."""
    listed = 0
    for s in range(lp.state.tight):
        r = lp.row_in[s]
        lp.basis[listed] = 2 * r + (lp.direction[lp.matrix.width + r] < 0)
        listed += 1
    for j in lp.basic:
        if j < lp.matrix.width:
            lp.basis[listed] = j
            listed += 1
    lp.state.listed = listed


@kernel
def _take_slack_basis(lp: Simplex) -> None:
    width = lp.matrix.width
    height = lp.matrix.height
    lp.state.tight = 0
    fill(lp.direction, 1.0, width + height)
    for j in range(width):
        lp.place[j] = -1
    for r in range(height):
        lp.basic[r] = width + r
        lp.place[width + r] = r
        lp.slot[r] = -1


@kernel
def _find_norms(lp: Simplex) -> None:
    width = lp.matrix.width
    height = lp.matrix.height
    fill(lp.norms, 0.0, height)
    for s in range(lp.state.tight):
        for p in range(0, height, WIDTH):
            store(lp.norms, p, load(lp.norms, p) + load(lp.inverse, (s, p)) * load(lp.inverse, (s, p)))
    # A basic slack has a unit column, which is not stored. The padding must not be 0 either.
    for p in range(len(lp.norms)):
        lp.norms[p] += p >= height or lp.basic[p] >= width


@kernel
def restore(lp: Simplex, tally: Tally) -> None:
    """Build the inverse anew for the listed basis, or for as much of it as is not singular."""
    width = lp.matrix.width
    height = lp.matrix.height
    size = lp.state.listed // 2
    waiting = lp.waiting
    _take_slack_basis(lp)
    for k in range(size):
        waiting[k] = int(lp.basis[k]) >> 1
        lp.direction[width + waiting[k]] = 1 - 2 * (int(lp.basis[k]) & 1)
    left = size
    for k in range(size, 2 * size):
        if tally.stop:
            break
        find_column(lp, int(lp.basis[k]))
        best = -1
        largest = _LEAST_PIVOT
        for at in range(left):
            if abs(lp.column[waiting[at]]) > largest:
                best = at
                largest = abs(lp.column[waiting[at]])
        if best >= 0:
            pivot(lp, waiting[best], int(lp.basis[k]), False)
            left -= 1
            waiting[best] = waiting[left]
    _find_norms(lp)
    lp.state.work += 2 * width + 8 * height + size * (2 * size + height // 3)

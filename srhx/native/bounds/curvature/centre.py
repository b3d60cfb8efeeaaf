"""The fractional point that the curvature bound is built around, and the vectors that start from it."""

from srhx.base.arrays import Floats
from srhx.native.bounds.curvature.mixing import KEPT_SIZE, embed
from srhx.native.bounds.curvature.quadratic import Columns, Quadratic
from srhx.native.compiler.kernels import kernel
from srhx.native.compiler.lanes import load, spread, store
from srhx.native.dense import add_rows, copy, dot, fill
from srhx.native.incumbent import evaluate
from srhx.native.memory import Memory, Warm
from srhx.native.selection import round_point

_CLIMBS = 8
"""The bound holds around any centre, so a rough one will do."""
_NEAR_BLUR = 0.02
_FAR_BLUR = 0.1
"""How far the vectors start towards the uniform point: at 0 or 1 the mixing method cannot turn them."""


@kernel
def _climb(memory: Memory, own: Quadratic, count: int, centre: Floats) -> None:
    """Move `centre` to a good point with `count` ones, by a few Frank-Wolfe steps on the objective."""
    view = memory.reduced
    point = memory.point
    slopes = own.slopes
    m = len(memory.node.d_lower)
    free = view.size.free
    for turn in range(_CLIMBS):
        copy(centre, point.x, free)
        evaluate(view, point, m)
        for i in range(m):
            slopes.top[i] = 1 / point.bottom[i]
            slopes.bottom[i] = -point.top[i] / point.bottom[i] / point.bottom[i]
        copy(view.linear, own.columns.ascent, free)
        add_rows(own.columns.ascent, slopes.top, view.a, m, free)
        add_rows(own.columns.ascent, slopes.bottom, view.b, m, free)
        round_point(own.columns.ascent, free, count, point.x, point.scratch)
        for j in range(free):
            centre[j] += 2 / (turn + 2) * (point.x[j] - centre[j])


@kernel
def _match_count(columns: Columns, free: int, count: int) -> None:
    """Weigh each variable by how undecided it is, and move the centre's sum towards `count` by weight."""
    centre = columns.centre
    for j in range(free):
        columns.weight[j] = centre[j] * (1 - centre[j]) + 0.01
    for _ in range(3):
        share = (count - dot(centre, columns.real, free)) / dot(columns.weight, columns.real, free)
        for j in range(free):
            centre[j] = min(max(centre[j] + share * columns.weight[j], 0.0), 1.0)


@kernel
def place_centre(memory: Memory, own: Quadratic, warm: Warm, count: int) -> None:
    """Take the node's vectors, and a centre with about `count` ones, near them if their count is."""
    view = memory.reduced
    columns = own.columns
    vectors = own.vectors
    free = view.size.free
    centre = columns.centre
    fresh = warm.size.used == 0
    kept = 0
    for vector in (centre, columns.weight, columns.real):
        fill(vector, 0.0, free + 1)
    for j in range(free):
        while not fresh and warm.values[kept] < view.index[j]:
            kept += KEPT_SIZE
        store(vectors, (j, 0), load(warm.values, kept + 1))
        centre[j] = count / free if fresh else min(max(vectors[j, 0], 0.0), 1.0)
        columns.real[j] = 1.0
    for j in range(free, free + 4):
        store(vectors, (j, 0), spread(0.0))
    blur = _NEAR_BLUR
    if fresh or not abs(count - dot(centre, columns.real, free)) < 2:
        blur = _FAR_BLUR
        _climb(memory, own, count, centre)
    _match_count(columns, free, count)
    for j in range(free):
        embed(vectors, j, (1 - blur) * centre[j] + blur * count / free, fresh, own.chance)

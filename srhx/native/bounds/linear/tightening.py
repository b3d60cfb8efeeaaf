"""Narrowing the ranges of the ratios and the denominators by maximising them over the linear program."""

import math

from srhx.native.bounds.linear.certificate import certify
from srhx.native.bounds.linear.planes import outward, sums_at
from srhx.native.bounds.linear.program import OBJECTIVE_ROW, Program
from srhx.native.bounds.linear.simplex import is_late, read_solution, solve
from srhx.native.compiler.kernels import EPSILON, kernel
from srhx.native.dense import fill
from srhx.native.incumbent import adopt, evaluate
from srhx.native.memory import Memory
from srhx.native.structure.data import Data

_DINKELBACH_STEPS = 6
"""The method converges faster than linearly, and every step gives a bound, so a few are enough."""


@kernel
def try_rounding(data: Data, memory: Memory, program: Program) -> None:
    """Round the solution into ``memory.point.x``. If it was nearly whole, adopt it should it be better."""
    view = memory.reduced
    point = memory.point
    count = 0
    fractions = 0.0
    fill(point.x, 0.0, view.size.free)
    for j in range(view.size.free):
        value = program.solution[view.index[j]]
        point.x[j] = value > 0.5
        count += value > 0.5
        fractions += abs(value - point.x[j])
    if fractions < 1 and view.size.lo <= count <= view.size.hi:
        memory.best.tally.work += (2 * len(data.a0) + view.size.rows) * (view.size.free / 4 + 10)
        value, violation = evaluate(view, point, len(data.a0))
        if violation == 0 and value > memory.best.tally.value:
            adopt(memory.best, memory.node, view, point, value)


@kernel
def _maximise(
    data: Data, memory: Memory, program: Program, k: int, weights: tuple[float, float, float]
) -> float:
    """A bound on ``weights @ (N, D, t)`` for the k-th ratio; -inf if the program has no solution."""
    lp = program.simplex
    n = len(data.linear)
    i = program.ratios[k]
    fill(lp.cost, 0.0, lp.matrix.width)
    size = abs(weights[2]) + 1e-300
    for j in range(n):
        size = max(size, abs(weights[0] * data.a[i, j]) + abs(weights[1] * data.b[i, j]))
    for j in range(n):
        top = weights[0] * data.a[i, j]
        bottom = weights[1] * data.b[i, j]
        lp.cost[j] = (top + bottom + EPSILON * (abs(top) + abs(bottom))) / size
    lp.cost[n + k] = weights[2] / size
    bound = certify(lp, solve(lp, memory.best.tally, -math.inf)) * size
    read_solution(lp, program.solution)
    try_rounding(data, memory, program)
    top = weights[0] * data.a0[i]
    bottom = weights[1] * data.b0[i]
    return outward(bound + top + bottom, abs(bound) + abs(top) + abs(bottom)) if bound > -math.inf else bound


@kernel
def _largest_ratio(data: Data, memory: Memory, program: Program, k: int, sign: float) -> float:
    """A bound on `sign` times the k-th t, by Dinkelbach's method from the solution in hand."""
    node = memory.node
    i = program.ratios[k]
    most = math.inf
    for _ in range(_DINKELBACH_STEPS):
        top, bottom = sums_at(data, i, program.solution)
        level = sign * top / bottom
        excess = _maximise(data, memory, program, k, (sign, -level, 0.0))
        if not abs(excess) < math.inf:
            return excess if excess < 0 else most
        rise = excess / (node.d_lower[i] if excess > 0 else node.d_upper[i])
        most = min(most, outward(outward(level + rise, rise) / program.state.unit, 0.0))
        if rise < (1e-10 if program.state.alone else 1e-3) * abs(level):
            break
    return most


@kernel
def tighten(data: Data, memory: Memory, program: Program) -> bool:
    """Narrow every range to the solutions that reach the target; False if there are none."""
    lp = program.simplex
    node = memory.node
    size = memory.reduced.size
    n = len(data.linear)
    row = lp.matrix.width + OBJECTIVE_ROW
    lp.lower[row] = max(lp.lower[row], program.state.target)
    for k, i in enumerate(program.ratios):
        j = n + k
        before = (lp.upper[j] - lp.lower[j]) * (node.d_upper[i] - node.d_lower[i])
        for sign in (1.0, -1.0):
            bottom = _maximise(data, memory, program, k, (0.0, sign, 0.0))
            if sign > 0:
                node.d_upper[i] = min(node.d_upper[i], bottom)
            else:
                node.d_lower[i] = max(node.d_lower[i], -bottom)
            if node.d_lower[i] > node.d_upper[i] or is_late(lp, memory.best.tally):
                return node.d_lower[i] <= node.d_upper[i]
        lp.upper[j] = min(lp.upper[j], _largest_ratio(data, memory, program, k, 1.0))
        if lp.lower[j] <= lp.upper[j] and not program.state.alone:
            least = -_maximise(data, memory, program, k, (0.0, 0.0, -1.0))
            lp.lower[j] = max(lp.lower[j], least, -_largest_ratio(data, memory, program, k, -1.0))
        if lp.lower[j] > lp.upper[j]:
            return False
        after = (lp.upper[j] - lp.lower[j]) * (node.d_upper[i] - node.d_lower[i])
        if before > 1e-9 * abs(lp.upper[j]) * node.d_upper[i]:
            size.width = min(size.width, math.sqrt(after / before))
    return True

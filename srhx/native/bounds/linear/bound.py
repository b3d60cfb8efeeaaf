"""The linear bound at a node. Its warm start holds notes on the split, each t's range, and the basis."""

import math

from srhx.native.bounds.base import Bound
from srhx.native.bounds.linear.basis import record_basis, restore
from srhx.native.bounds.linear.certificate import certify
from srhx.native.bounds.linear.planes import first_ranges, lay_planes, looseness, narrow_ranges, outward
from srhx.native.bounds.linear.program import (
    COUNT_ROW,
    FIRST_DENOMINATOR,
    Program,
    ProgramState,
    new_program,
    ratios_with_planes,
)
from srhx.native.bounds.linear.simplex import allow_work, is_late, read_solution, solve
from srhx.native.bounds.linear.splitting import NOTES, SPLIT, learn_from_parent, split
from srhx.native.bounds.linear.tightening import tighten, try_rounding
from srhx.native.compiler.kernels import kernel
from srhx.native.dense import copy
from srhx.native.incumbent import hopeless
from srhx.native.memory import FREE, Memory, Node, Warm
from srhx.native.reductions.propagation import fix
from srhx.native.structure.data import Data, Survey

_MOST_ENTRIES = 1e7
"""The basis's inverse is dense, and this many entries take 80 MB for each thread."""
_MOST_GRAINS = 1e15
"""Beyond so many grains, floats no longer tell one multiple from the next."""
_LOOSE = 0.15
"""The ranges are tightened if the planes' looseness is this share of the node's gap."""
_TIGHTENING_SHARE = 0.2
"""Below the root, tightening may take this share of the work. It costs several solves for each ratio."""


@kernel
def _in_units(state: ProgramState, value: float, sign: float) -> float:
    """A value of the problem's objective as one of the program's, rounded up or down by `sign`."""
    if not abs(value) < math.inf:
        return value
    return sign * outward(sign * (value - state.offset) / state.unit, state.offset / state.unit)


@kernel
def _aim(state: ProgramState, cutoff: float) -> None:
    """Set the target: the least that the program's objective can be at a point above the cutoff."""
    state.target = _in_units(state, cutoff, -1.0)
    if state.grain and abs(state.target) < _MOST_GRAINS * state.grain:
        state.target = (math.floor(state.target / state.grain) + 1) * state.grain


@kernel
def _round_limits(program: Program, r: int) -> bool:
    """Round a whole row's limits to what its free entries' common factor allows; False if nothing is left."""
    lp = program.simplex
    grain = program.grains[r]
    factor = 0
    fixed = 0
    matrix = lp.matrix
    slack = lp.matrix.width + r
    for at in range(matrix.by_row.starts[r], matrix.by_row.starts[r + 1]):
        j = matrix.by_row.items[at]
        entry = int(-matrix.entries[at] / grain)
        if lp.lower[j] < lp.upper[j]:
            entry = abs(entry)
            while entry:
                factor, entry = entry, factor % entry  # Euclid's algorithm
            if factor == 1:
                return True
        else:
            fixed += entry * int(lp.lower[j])
    if factor:
        lower = int(lp.lower[slack] / grain)
        upper = int(lp.upper[slack] / grain)
        lp.lower[slack] = grain * (lower + (fixed - lower) % factor)
        lp.upper[slack] = grain * (upper - (upper - fixed) % factor)
    return bool(lp.lower[slack] <= lp.upper[slack])


@kernel
def _take_limits(node: Node, program: Program) -> bool:
    """Give x, sum(x) and the rules the node's limits; False if they cannot hold."""
    lp = program.simplex
    width = program.simplex.matrix.width
    for j, value in enumerate(node.state):
        lp.lower[j] = value == 1
        lp.upper[j] = value != 0
    lp.lower[width + COUNT_ROW] = node.head.least
    lp.upper[width + COUNT_ROW] = node.head.most
    for r in range(FIRST_DENOMINATOR + 3 * len(program.ratios), lp.matrix.height):
        lp.lower[width + r] = program.limits[r, 0]
        lp.upper[width + r] = program.limits[r, 1]
        if program.grains[r] and not _round_limits(program, r):
            return False
    lp.state.work += 5 * width + 60 * lp.matrix.height
    return not program.impossible


@kernel
def _save(program: Program, warm: Warm, n: int) -> None:
    """Leave the ranges and the listed basis in the warm start."""
    lp = program.simplex
    count = len(program.ratios)
    basis_start = NOTES + 2 * count
    warm.size.used = basis_start + lp.state.listed
    for k in range(count):
        warm.values[NOTES + k] = lp.lower[n + k]
        warm.values[NOTES + count + k] = lp.upper[n + k]
    for k in range(lp.state.listed):
        warm.values[basis_start + k] = lp.basis[k]


@kernel
def _inherit(program: Program, warm: Warm, n: int) -> None:
    """Take what `_save` left."""
    lp = program.simplex
    count = len(program.ratios)
    basis_start = NOTES + 2 * count
    lp.state.listed = warm.size.used - basis_start
    for k in range(count):
        lp.lower[n + k] = warm.values[NOTES + k]
        lp.upper[n + k] = warm.values[NOTES + count + k]
    for k in range(lp.state.listed):
        lp.basis[k] = warm.values[basis_start + k]


@kernel
def _optimise(data: Data, memory: Memory, program: Program) -> float:
    """The program's certified bound for the ranges in hand, from the listed basis."""
    lp = program.simplex
    state = program.state
    tally = memory.best.tally
    _aim(state, tally.cutoff)
    if not narrow_ranges(program, len(data.linear), _in_units(state, memory.node.head.bound, 1.0)):
        return -math.inf
    lay_planes(data, memory.node, program)
    restore(lp, tally)
    allow_work(lp, tally)
    copy(program.objective, lp.cost, lp.matrix.width)
    state.optimum = certify(lp, solve(lp, tally, state.target - 1e-9 * (abs(state.target) + 1)))
    state.unfinished |= is_late(lp, tally)
    if state.optimum >= state.target:
        record_basis(lp)
        read_solution(lp, program.solution)
        try_rounding(data, memory, program)
        _aim(state, tally.cutoff)
    return float(state.optimum)


@kernel
def _fix_by_costs(memory: Memory, program: Program) -> None:
    """Fix the variables, and narrow sum(x), where the certificate shows that the rest misses the target."""
    lp = program.simplex
    node = memory.node
    view = memory.reduced
    state = program.state
    room = outward(state.optimum - state.target, abs(state.optimum) + abs(state.target))
    for k in range(view.size.free):
        j = view.index[k]
        if abs(lp.slopes[j]) - 2 * lp.errors[j] > room and node.state[j] == FREE:
            fix(node, view, k, int(lp.slopes[j] > 0))
    slope = lp.slopes[lp.matrix.width + COUNT_ROW]
    head = node.head
    reach = outward(room / abs(slope), 0.0)
    if reach < head.most - head.least:
        if slope > 0:
            head.least = head.most - int(reach)
        else:
            head.most = head.least + int(reach)


@kernel
def _is_loose(data: Data, memory: Memory, program: Program) -> bool:
    """Whether tightening the ranges is likely to pay, and within its share of the work."""
    state = program.state
    is_over_share = state.tightening > _TIGHTENING_SHARE * memory.best.tally.work
    if memory.node.head.depth and (state.alone or is_over_share):
        return False
    loose = 0.0
    for k in range(len(program.ratios)):
        loose += looseness(data, program, k)
    return bool(loose > _LOOSE * (state.optimum - state.target))


@kernel
def _optimise_tighter(data: Data, memory: Memory, program: Program) -> float:
    """Tighten the ranges, and then `_optimise` again."""
    tally = memory.best.tally
    work_before = tally.work
    allow_work(program.simplex, tally)
    possible = tighten(data, memory, program)
    program.state.unfinished = is_late(program.simplex, tally)
    optimum = _optimise(data, memory, program) if possible else -math.inf
    program.state.tightening += tally.work - work_before
    return optimum


@kernel
def _as_value(state: ProgramState, optimum: float) -> float:
    """The program's optimum as a bound on the problem's objective, rounded down to a whole grain first."""
    if state.grain and abs(optimum) < _MOST_GRAINS * state.grain:
        optimum = math.floor(optimum / state.grain) * state.grain
    return outward(state.offset + state.unit * optimum, state.offset)


@kernel
def bound(data: Data, memory: Memory, program: Program, warm: Warm) -> float:
    """The certified optimum of the linear program, or the cutoff if no solution beats that."""
    node = memory.node
    tally = memory.best.tally
    state = program.state
    n = len(data.linear)
    if not _take_limits(node, program):
        return -math.inf
    fresh = warm.size.used == 0
    state.unfinished = False
    if fresh:
        first_ranges(data, node, program)
        program.simplex.state.listed = 0
    else:
        _inherit(program, warm, n)
    optimum = _optimise(data, memory, program)
    if not fresh:
        learn_from_parent(data, memory, program, warm.values, optimum)
    warm.values[SPLIT] = -1
    solved = state.target <= optimum < math.inf and not state.unfinished
    if solved and len(program.ratios) and (fresh or _is_loose(data, memory, program)):
        optimum = _optimise_tighter(data, memory, program)
    # The ranges and the fixing leave out points that are worth up to the cutoff.
    hopeless(tally, tally.cutoff)
    if optimum < state.target or optimum == -math.inf:
        return float(tally.cutoff)
    if optimum == math.inf:
        return math.inf
    _save(program, warm, n)
    _fix_by_costs(memory, program)
    return max(_as_value(state, optimum), tally.cutoff)


def _objection(survey: Survey) -> str | None:
    ratios = len(ratios_with_planes(survey))
    rows = len(survey.form.matrix)
    if (rows + 3 * ratios) * min(rows + 3 * ratios, survey.form.n + ratios) > _MOST_ENTRIES:
        return f"needs a linear program whose basis has at most {_MOST_ENTRIES:,.0f} entries"
    return None


def _warm_size(survey: Survey) -> int:
    return NOTES + 4 * len(ratios_with_planes(survey)) + 2 * survey.form.n


def _first_cost(survey: Survey) -> float:
    rows = len(survey.form.matrix) + 2
    ratios = len(ratios_with_planes(survey))
    return 1e6 + 1e5 * rows + (1 + 8 * ratios) * (rows + 3 * ratios) ** 2 * survey.form.n / 4


BOUND = Bound("linear", new_program, _warm_size, _first_cost, bound, split, _objection, intervals=True)

"""The sums of a walk. Pricing or taking a move costs only the strips of the columns that it flips."""

import math

from srhx.native.compiler.kernels import kernel
from srhx.native.compiler.lanes import WIDTH, any_less, if_less, larger, load, spread, store, total
from srhx.native.heuristics.annealing.walk import NOW, TRIAL, Touched, Walk

_CANCELLED = 1e-4
"""The sums are added up anew when a move leaves only this share of a denominator."""
_STRIP_WORK = 6
"""The cycles of adding a strip to the sums."""
_DIVISION_WORK = 8
"""The cycles of finding a strip's ratios from its sums."""


@kernel
def _try_ratios(walk: Walk, j: int, sign: float, step: int) -> None:
    """Add a column to the trial sums of the ratios."""
    strips = walk.ratios.strips
    touched = walk.touched_ratios
    count = touched.reach.count
    for strip in range(strips.starts[j], strips.starts[j + 1]):
        i = strips.first_rows[strip]
        source = _visit(touched, count, i, step)
        count += source == NOW
        b = sign * load(strips.values, WIDTH * strip)
        a = sign * load(strips.twin, WIDTH * strip) if len(strips.twin) else b * load(walk.ratios.slopes, i)
        store(walk.tops, (TRIAL, i), load(walk.tops, (source, i)) + a)
        store(walk.bottoms, (TRIAL, i), load(walk.bottoms, (source, i)) + b)
    touched.reach.count = count
    walk.state.work += 10 + _STRIP_WORK * (strips.starts[j + 1] - strips.starts[j])


@kernel
def _try_rows(walk: Walk, j: int, sign: float, step: int) -> None:
    """Add a column to the trial excess of the rows."""
    strips = walk.rules.strips
    touched = walk.touched_rows
    count = touched.reach.count
    for strip in range(strips.starts[j], strips.starts[j + 1]):
        r = strips.first_rows[strip]
        source = _visit(touched, count, r, step)
        count += source == NOW
        change = sign * load(strips.values, WIDTH * strip)
        store(walk.excess, (TRIAL, r), load(walk.excess, (source, r)) + change)
    touched.reach.count = count
    walk.state.work += _STRIP_WORK * (strips.starts[j + 1] - strips.starts[j])


@kernel
def _visit(touched: Touched, count: int, first_row: int, step: int) -> int:
    """Note a strip after the `count` touched ones. The result is the row of the sums that is up to date."""
    source = TRIAL if touched.steps[first_row >> 3] == step else NOW
    touched.steps[first_row >> 3] = step
    touched.first_rows[count] = first_row
    return source


@kernel
def price_rows(walk: Walk) -> float:
    """What the move adds to the weighted violation of the rows."""
    state = walk.state
    touched = walk.touched_rows
    touched.reach.count = 0
    if not len(walk.weights):
        return 0.0
    for k in range(state.length):
        _try_rows(walk, walk.flips[k], walk.signs[k], state.steps)
    violation = spread(0.0)
    for k in range(touched.reach.count):
        r = touched.first_rows[k]
        before = load(walk.excess, (NOW, r))
        after = load(walk.excess, (TRIAL, r))
        change = if_less(0.0, after, after + state.flat_penalty, 0.0) - if_less(
            0.0, before, before + state.flat_penalty, 0.0
        )
        violation += load(walk.weights, r) * change
    state.work += 3 * touched.reach.count
    return total(violation)


@kernel
def price_ratios(walk: Walk) -> float:
    """What the move adds to the objective, with each ratio times its emphasis."""
    state = walk.state
    touched = walk.touched_ratios
    touched.reach.count = 0
    state.linear_change = 0.0
    for k in range(state.length):
        state.linear_change += walk.signs[k] * walk.ratios.linear[walk.flips[k]]
        _try_ratios(walk, walk.flips[k], walk.signs[k], state.steps)
    gain = spread(0.0)
    for k in range(touched.reach.count):
        i = touched.first_rows[k]
        bottom = larger(load(walk.bottoms, (TRIAL, i)), load(walk.ratios.floor, i))
        gain += load(walk.emphasis, i) * (load(walk.tops, (TRIAL, i)) / bottom - load(walk.quotients, i))
    state.work += _DIVISION_WORK * touched.reach.count
    return state.linear_change + total(gain)


@kernel
def _note_broken(walk: Walk, first_row: int) -> None:
    """Bring the list of broken rows up to date for one strip."""
    state = walk.state
    for r in range(first_row, first_row + WIDTH):
        place = walk.broken_place[r]
        is_broken = walk.excess[NOW, r] > 0
        if is_broken and place < 0:
            walk.broken[state.broken] = r
            walk.broken_place[r] = state.broken
            state.broken += 1
        elif place >= 0 and not is_broken:
            state.broken -= 1
            last = walk.broken[state.broken]
            walk.broken[place] = last
            walk.broken_place[last] = place
            walk.broken_place[r] = -1
    state.work += 3 * WIDTH


@kernel
def take_sums(walk: Walk) -> None:
    """Make the trial sums of a move that has been priced the point's own."""
    state = walk.state
    change = spread(0.0)
    cancelled = False
    for k in range(walk.touched_ratios.reach.count):
        i = walk.touched_ratios.first_rows[k]
        top = load(walk.tops, (TRIAL, i))
        bottom = load(walk.bottoms, (TRIAL, i))
        quotient = top / larger(bottom, load(walk.ratios.floor, i))
        cancelled |= any_less(bottom, _CANCELLED * load(walk.bottoms, (NOW, i)))
        change += quotient - load(walk.quotients, i)
        store(walk.tops, (NOW, i), top)
        store(walk.bottoms, (NOW, i), bottom)
        store(walk.quotients, i, quotient)
    for k in range(walk.touched_rows.reach.count):
        r = walk.touched_rows.first_rows[k]
        after = load(walk.excess, (TRIAL, r))
        involved = any_less(0.0, larger(after, load(walk.excess, (NOW, r))))
        store(walk.excess, (NOW, r), after)
        if involved:
            _note_broken(walk, r)
    state.value += state.linear_change + total(change)
    work = 60 * state.length + 12 * walk.touched_ratios.reach.count + 4 * walk.touched_rows.reach.count
    state.work += work
    state.drift += math.inf if cancelled or not abs(state.value) < math.inf else work


@kernel
def add_up(walk: Walk) -> None:
    """Make the sums, the value and the list of broken rows anew from the chosen variables."""
    state = walk.state
    ratios = walk.ratios
    work_before = state.work
    # With every strip marked as touched, the columns are added to the trial sums in place.
    state.steps += 1
    for i in range(0, len(ratios.a0), WIDTH):
        store(walk.tops, (TRIAL, i), load(ratios.a0, i))
        store(walk.bottoms, (TRIAL, i), load(ratios.b0, i))
        walk.touched_ratios.steps[i >> 3] = state.steps
    for r in range(0, len(walk.weights), WIDTH):
        store(walk.excess, (TRIAL, r), 0.0 - load(walk.rules.limit, r))
        walk.touched_rows.steps[r >> 3] = state.steps
    linear = 0.0
    for k in range(state.count):
        linear += ratios.linear[walk.order[k]]
        _try_ratios(walk, walk.order[k], 1.0, state.steps)
        _try_rows(walk, walk.order[k], 1.0, state.steps)
    values = spread(0.0)
    for i in range(0, len(ratios.a0), WIDTH):
        top = load(walk.tops, (TRIAL, i))
        bottom = load(walk.bottoms, (TRIAL, i))
        store(walk.tops, (NOW, i), top)
        store(walk.bottoms, (NOW, i), bottom)
        store(walk.quotients, i, top / larger(bottom, load(ratios.floor, i)))
        values += load(walk.quotients, i)
    for r in range(0, len(walk.weights), WIDTH):
        store(walk.excess, (NOW, r), load(walk.excess, (TRIAL, r)))
        _note_broken(walk, r)
    state.value = linear + total(values)
    state.work += 50 + 2 * len(ratios.a0) + len(walk.x)
    state.drift = 0.0
    state.fresh_cost = state.work - work_before
    state.fresh_at = state.work

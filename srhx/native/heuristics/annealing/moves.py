"""Random moves that respect the groups and the if-then rules. A move is made on `x`, and may be undone."""

from srhx.native.chance import draw_long
from srhx.native.compiler.kernels import kernel
from srhx.native.heuristics.annealing.walk import NOW, State, Walk
from srhx.native.layout.strips import entry_at
from srhx.native.structure.lists import Lists

_TRIES = 6
"""A search by random draws gives up after so many, which keeps it cheap beside pricing the move."""
_EIGHTHS_TO_GO_ON = (4, 1, 0)
"""The chance, in eighths, that a move gets another flip after its first, its second and its third."""
_NONE, _SUITABLE, _ALL = range(3)
"""Which of the flips that a move releases are added to it. Under a chain of if-then rules, such as a site
that stays open over the years, one chain takes another's place only as far as the limits ask: those flips
suit."""
_RELEASES = (_ALL, _NONE, _SUITABLE, _SUITABLE)
"""Each move draws one of these."""
_MOST_TRIED = 8
"""Of a variable that releases more others, none is tried against the limits: it would cost several moves."""
_LIKE_RATIOS = 64
"""With fewer ratios, columns that are strong in the same ratio need not be alike."""


@kernel
def _any_of(state: State, lists: Lists, k: int) -> int:
    """A random item of list k, or -1 if it has none."""
    size = lists.starts[k + 1] - lists.starts[k]
    return lists.items[lists.starts[k] + draw_long(state, size)] if size else -1


@kernel
def _turn(walk: Walk, j: int) -> None:
    walk.x[j] ^= 1
    walk.state.size += 2 * walk.x[j] - 1
    if walk.rules.group[j] >= 0:
        walk.chosen_in[walk.rules.group[j]] = j if walk.x[j] else -1


@kernel
def flip(walk: Walk, j: int) -> None:
    """Add a flip of variable j to the move."""
    state = walk.state
    _turn(walk, j)
    walk.flips[state.length] = j
    walk.signs[state.length] = 2 * walk.x[j] - 1
    walk.moved[j] = state.steps
    state.length += 1


@kernel
def undo(walk: Walk) -> None:
    """Take the move back."""
    for k in range(walk.state.length - 1, -1, -1):
        _turn(walk, walk.flips[k])


@kernel
def _change(walk: Walk, j: int) -> bool:
    """Flip j, in place of its group's chosen variable; False if the move is full or has flipped either."""
    state = walk.state
    group = walk.rules.group[j]
    if walk.moved[j] == state.steps or state.length + 2 > len(walk.flips):
        return False
    if group >= 0 and not walk.x[j] and walk.chosen_in[group] >= 0:
        if walk.moved[walk.chosen_in[group]] == state.steps:
            return False
        flip(walk, walk.chosen_in[group])
    flip(walk, j)
    return True


@kernel
def _other_level(walk: Walk, j: int) -> int:
    """A neighbour of j in its group's order, or any member, perhaps j, where that order means nothing."""
    rules = walk.rules
    group = rules.group[j]
    near = rules.rank[j] + 2 * draw_long(walk.state, 2) - 1
    if rules.side[j] < 0 and rules.members.starts[group] <= near < rules.members.starts[group + 1]:
        return rules.members.items[near]
    return _any_of(walk.state, rules.members, group)


@kernel
def _vary(walk: Walk, j: int) -> bool:
    """Flip j, or if it is the chosen one of a group, perhaps take another level, most often a near one."""
    state = walk.state
    group = walk.rules.group[j]
    fills_group = group >= 0 and walk.x[j] != 0
    if fills_group and (walk.rules.exact[group] or (state.size <= walk.rules.most and draw_long(state, 2))):
        j = _other_level(walk, j)
        if walk.x[j]:
            return False
    return _change(walk, j)


@kernel
def _pick(walk: Walk, value: int) -> int:
    """A variable that is likely to have this value, half the time among those that changed lately."""
    state = walk.state
    n = len(walk.x)
    if draw_long(state, 2):
        for _ in range(min(state.recent, _TRIES)):
            j = walk.recent[draw_long(state, state.recent)]
            if walk.x[j] == value:
                return j
    chosen = state.count > 0 if value else state.count == n
    j = walk.order[
        draw_long(state, state.count) if chosen else state.count + draw_long(state, n - state.count)
    ]
    # A derived variable changes only with its factors.
    return _any_of(state, walk.rules.follows, 2 * j) if walk.rules.derived[j] else j


@kernel
def _like(walk: Walk, j: int) -> int:
    """A variable that is not chosen and whose column is like j's, or -1 if a few draws find none."""
    state = walk.state
    likeness = walk.ratios.likeness
    for _ in range(_TRIES):
        i = likeness.strong_rows[j, draw_long(state, likeness.strong_rows.shape[1])]
        other = (
            likeness.strong_columns[i, draw_long(state, likeness.strong_columns.shape[1])] if i >= 0 else -1
        )
        if other >= 0 and not walk.x[other]:
            return other
    return -1


@kernel
def _relieving(walk: Walk, row: int) -> int:
    """A variable whose flip lowers the row, or -1 if a few draws find none."""
    rows = walk.rules.rows
    if row < 0 or rows.starts[row] == rows.starts[row + 1]:
        return -1
    for _ in range(2 * _TRIES):
        entry = rows.starts[row] + draw_long(walk.state, rows.starts[row + 1] - rows.starts[row])
        j = rows.columns[entry]
        if (rows.values[entry] > 0) == walk.x[j] and walk.moved[j] != walk.state.steps:
            return j
    return -1


@kernel
def _excess_after(walk: Walk, row: int) -> float:
    """By how much the row exceeds its limit after the move."""
    excess = walk.excess[NOW, row]
    for k in range(walk.state.length):
        excess += walk.signs[k] * entry_at(walk.rules.strips, walk.flips[k], row)
    return excess


@kernel
def _strained_row(walk: Walk) -> int:
    """A row that the move breaks, or -1 if a few draws find none."""
    state = walk.state
    for _ in range(_TRIES):
        row = _any_of(state, walk.rules.rows_of, walk.flips[draw_long(state, state.length)])
        if row >= 0 and _excess_after(walk, row) > 0:
            return row
    return -1


@kernel
def remember(walk: Walk) -> None:
    """If the move swaps two variables, make each a partner of the other, in place of an older one."""
    first = walk.flips[0]
    second = walk.flips[1]
    if walk.state.length == 2 and walk.signs[0] != walk.signs[1]:
        walk.partners[first, second % walk.partners.shape[1]] = second
        walk.partners[second, first % walk.partners.shape[1]] = first


@kernel
def _on_side(walk: Walk, group: int, side: int) -> int:
    """The group's member on that side, or -1."""
    for k in range(walk.rules.members.starts[group], walk.rules.members.starts[group + 1]):
        if walk.rules.side[walk.rules.members.items[k]] == side:
            return walk.rules.members.items[k]
    return -1


@kernel
def _exchange(walk: Walk, j: int) -> bool:
    """Let j's group and one or two others pass their sides round."""
    state = walk.state
    first = walk.rules.side[j]
    other_groups = 1 + (draw_long(state, 4) == 0)
    for left in range(other_groups, -1, -1):
        other = _pick(walk, 1)
        side = walk.rules.side[other] if left else first
        target = _on_side(walk, walk.rules.group[j], side) if side >= 0 else -1
        if target < 0 or walk.x[target] or not _change(walk, target):
            return False
        j = other
    return True


@kernel
def _is_released(walk: Walk, j: int) -> bool:
    """Whether a flip of j would force nothing else."""
    rule = 2 * j + walk.x[j]
    for at in range(walk.rules.follows.starts[rule], walk.rules.follows.starts[rule + 1]):
        if walk.x[walk.rules.follows.items[at]] == walk.x[j]:
            return False
    return True


@kernel
def _derive(walk: Walk, j: int) -> None:
    """Choose the derived variables whose clauses the chosen variable j has broken."""
    rules = walk.rules
    for at in range(rules.clauses.starts[j], rules.clauses.starts[j + 1]):
        derived = rules.clauses.items[at]
        row = rules.clause_of[derived]
        excess = -rules.limit[row]
        for entry in range(rules.rows.starts[row], rules.rows.starts[row + 1]):
            excess += rules.rows.values[entry] * walk.x[rules.rows.columns[entry]]
        if excess > 0 and not walk.x[derived]:
            _change(walk, derived)
    walk.state.work += 15 * (rules.clauses.starts[j + 1] - rules.clauses.starts[j])


@kernel
def _suits_limits(walk: Walk, j: int) -> bool:
    """After the move so far, whether adding j would break no limit, or dropping it would relieve one."""
    rules = walk.rules
    state = walk.state
    is_addition = not walk.x[j]
    if state.size + is_addition > rules.most:
        return not is_addition
    for at in range(rules.rows_of.starts[j], rules.rows_of.starts[j + 1]):
        row = rules.rows_of.items[at]
        entry = entry_at(rules.strips, j, row)
        state.work += 20 * (state.length + 1)
        if entry > 0 and _excess_after(walk, row) + is_addition * entry > 0:
            return not is_addition
    return is_addition


@kernel
def _add_released(walk: Walk, flipped: int, value: int, which: int) -> None:
    """Give `value` to the variables that only `flipped` had kept from it: to all, or to the suitable."""
    follows = walk.rules.follows
    rule = 2 * flipped + value
    if which == _SUITABLE and follows.starts[rule + 1] - follows.starts[rule] > _MOST_TRIED:
        return
    for at in range(follows.starts[rule], follows.starts[rule + 1]):
        j = follows.items[at]
        is_candidate = walk.x[j] != value and (value or walk.rules.group[j] < 0) and _is_released(walk, j)
        if is_candidate and (which == _ALL or _suits_limits(walk, j)):
            _change(walk, j)
    walk.state.work += 5 * (follows.starts[rule + 1] - follows.starts[rule])


@kernel
def _follow(walk: Walk, released: int) -> bool:
    """Add all that the if-then rules force, as far as there is room; False if they contradict the move.

    `released` says which of the flips that the move has made possible are added too.
    """
    state = walk.state
    follows = walk.rules.follows
    if not len(follows.items) and not len(walk.rules.clauses.items):
        return True
    k = 0
    while k < state.length:
        flipped = walk.flips[k]
        value = walk.x[flipped]
        forced = 2 * flipped + 1 - value
        for at in range(follows.starts[forced], follows.starts[forced + 1]):
            j = follows.items[at]
            if walk.x[j] != value and not (_change(walk, j) if value else _vary(walk, j)):
                return state.length + 2 > len(walk.flips)
        if value:
            _derive(walk, flipped)
        if released != _NONE:
            _add_released(walk, flipped, value, released)
        state.work += 5 * (follows.starts[forced + 1] - follows.starts[forced])
        k += 1
    return True


@kernel
def propose_addition(walk: Walk, j: int) -> bool:
    """Make the move that chooses j, with all that it forces; False if there is none. See `propose`."""
    walk.state.length = 0
    walk.state.steps += 1
    return not walk.x[j] and _change(walk, j) and _follow(walk, _NONE)


@kernel
def _substitute(walk: Walk, j: int) -> int:
    """A variable to swap for the chosen variable j, or -1 if the move is to be of another kind."""
    state = walk.state
    if len(walk.ratios.a0) >= _LIKE_RATIOS and draw_long(state, 2):
        return _like(walk, j)
    if draw_long(state, 2):
        other = walk.partners[j, draw_long(state, walk.partners.shape[1])]
        if other >= 0 and not walk.x[other]:
            return other
    return -1


@kernel
def _next_variable(walk: Walk) -> int:
    """A variable whose flip may make up for those of the move so far."""
    state = walk.state
    if state.size < walk.rules.least or state.size > walk.rules.most:
        return _pick(walk, int(state.size > walk.rules.most))
    j = _relieving(walk, _strained_row(walk)) if len(walk.broken) and draw_long(state, 4) else -1
    if j >= 0:
        return j
    return _pick(walk, draw_long(state, 2) if state.size == state.count else int(state.size > state.count))


@kernel
def _first_variable(walk: Walk) -> int:
    """Where a move begins: half the time at a variable that relieves a broken row, if there is one."""
    state = walk.state
    if state.broken and draw_long(state, 2):
        j = _relieving(walk, walk.broken[draw_long(state, state.broken)])
        if j >= 0:
            return j
    return _pick(walk, draw_long(state, 2))


@kernel
def _vary_several(walk: Walk, j: int) -> bool:
    """Vary j, and up to two more variables that make up for it."""
    state = walk.state
    for turn in range(len(_EIGHTHS_TO_GO_ON)):
        if not _vary(walk, j):
            return False
        if walk.rules.least <= state.size <= walk.rules.most:
            if draw_long(state, 8) >= _EIGHTHS_TO_GO_ON[turn]:
                break
        elif not walk.rules.least <= state.count <= walk.rules.most:
            break
        j = _next_variable(walk)
    return True


@kernel
def _begin_move(walk: Walk) -> bool:
    """Make the flips of a random move that no rule forces."""
    j = _first_variable(walk)
    if walk.x[j]:
        if walk.rules.side[j] >= 0 and draw_long(walk.state, 8):
            return _exchange(walk, j)
        other = _substitute(walk, j)
        if other >= 0:
            return _change(walk, j) and _change(walk, other)
    return _vary_several(walk, j)


@kernel
def propose(walk: Walk) -> bool:
    """Make a random move; False if it came to nothing, though it must still be undone."""
    walk.state.length = 0
    walk.state.steps += 1
    if not _begin_move(walk):
        return False
    released = _RELEASES[draw_long(walk.state, len(_RELEASES))]
    # What suits the limits is known only once all that is forced has been flipped.
    if released == _SUITABLE and not _follow(walk, _NONE):
        return False
    return _follow(walk, released)

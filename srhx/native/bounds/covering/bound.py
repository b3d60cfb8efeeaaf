"""The covering bound at a node: its prices, the rounding of its value, what it fixes, and its split."""

import math

from srhx.native.bounds.base import Bound
from srhx.native.bounds.covering.arrays import Covering, found_cover, gather_customers, new_covering
from srhx.native.bounds.covering.descent import begin, descend, guess_prices
from srhx.native.bounds.covering.exchanges import exchange_sites
from srhx.native.bounds.history import NOTE_SIZE, expected_fall, learn, leave_note
from srhx.native.compiler.kernels import EPSILON, kernel
from srhx.native.dense import fill
from srhx.native.incumbent import hopeless
from srhx.native.memory import FREE, POLISH, Memory, Warm
from srhx.native.reductions.costs import fix_by_costs
from srhx.native.splits import split_variable
from srhx.native.structure.covers import may_be_covering
from srhx.native.structure.data import Data, Survey

_STEPS = 40
"""The descent takes this many steps between two looks at its progress."""
_ROOT_LOOKS = 60
_ROOT_PATIENCE = 12
_ROOT_PACE = 0.5
_LOOKS = 10
_PATIENCE = 6
_PACE = 0.3
"""A child starts near its best prices, and so gets fewer and shorter steps."""
_WORTH_GOING_ON = 0.15
"""Below the root, the descent ends once a look has removed less than this share of the node's gap."""
_EXCHANGING_SHARE = 0.15
"""The share of the work that may go to finding points."""


@kernel
def _round_down(own: Covering, bound: float) -> float:
    """The highest value up to this bound that the cover can take."""
    figures = own.figures
    if figures.step == 0 or not abs(bound) < math.inf:
        return bound
    noise = figures.miss + EPSILON * (abs(bound) + abs(figures.base))
    steps = (bound - figures.base + noise) // figures.step
    return min(bound, figures.base + steps * figures.step + noise)


@kernel
def _enough(own: Covering, cutoff: float) -> float:
    """A bound that is as good as the cutoff, because no value of the cover lies between them."""
    figures = own.figures
    if figures.step == 0 or not abs(cutoff) < math.inf:
        return cutoff
    noise = figures.miss + EPSILON * (abs(cutoff) + abs(figures.base) + figures.step)
    steps = (cutoff - figures.base - 2 * noise) // figures.step
    return max(cutoff, figures.base + (steps + 1) * figures.step - 4 * noise)


@kernel
def _load_prices(memory: Memory, own: Covering, warm: Warm) -> None:
    for r in range(memory.reduced.size.rows):
        own.row_prices[r] = max(memory.node.prices[memory.reduced.row_index[r]], 0.0)
    if not warm.size.used:
        guess_prices(memory, own)
        return
    fill(own.prices, 0.0, own.figures.open_count)
    for i in range(own.figures.open_count):
        inherited = warm.values[NOTE_SIZE + own.open_customers[i]]
        own.prices[i] = min(max(inherited, 0.0), own.weights[i])


@kernel
def _save_prices(memory: Memory, own: Covering, warm: Warm) -> None:
    warm.size.used = NOTE_SIZE + len(own.number)
    for i in range(own.figures.open_count):
        warm.values[NOTE_SIZE + own.open_customers[i]] = own.best_prices[i]
    for r in range(memory.reduced.size.rows):
        memory.node.prices[memory.reduced.row_index[r]] = own.best_row_prices[r]


@kernel
def _may_exchange(memory: Memory, own: Covering) -> bool:
    is_affordable = own.figures.exchanging < _EXCHANGING_SHARE * memory.best.tally.work
    return (memory.flags & POLISH) != 0 and is_affordable


@kernel
def _lower_the_bound(data: Data, memory: Memory, own: Covering, cold: bool) -> None:
    """Descend, and now and then look for a point near the mean."""
    tally = memory.best.tally
    figures = own.figures
    pace = _ROOT_PACE if cold else _PACE
    patience = _ROOT_PATIENCE if cold else _PATIENCE
    for _ in range(_ROOT_LOOKS if cold else _LOOKS):
        before = figures.bound
        pace = descend(memory, own, _STEPS, patience, pace, _enough(own, tally.cutoff))
        gap = figures.bound - _enough(own, tally.cutoff)
        if not gap > 0 or tally.stop:
            return
        slow = not cold and before - figures.bound < _WORTH_GOING_ON * gap
        if (cold or slow) and _may_exchange(memory, own):
            exchange_sites(data, memory, own)
        if slow or pace == 0:
            return


@kernel
def _fix_sites(memory: Memory, own: Covering) -> None:
    """Fix the sites whose other value would leave a bound that rounds down to the cutoff."""
    tally = memory.best.tally
    enough = _enough(own, tally.cutoff)
    shift = 0.0
    if enough > tally.cutoff and hopeless(tally, _round_down(own, enough)):
        shift = (enough - tally.cutoff) - EPSILON * (abs(enough) + abs(own.figures.constant))
    constant = own.figures.constant - max(shift, 0.0)
    point = memory.point
    fix_by_costs(memory.node, memory.reduced, tally, constant, own.best_incomes, point.x, point.scratch)


@kernel
def _bound(data: Data, memory: Memory, own: Covering, warm: Warm) -> float:
    inherited = warm.size.used > 0
    gather_customers(memory, own)
    _load_prices(memory, own, warm)
    begin(memory, own)
    if not abs(own.figures.bound) < math.inf:
        return math.inf
    _lower_the_bound(data, memory, own, not inherited)
    if inherited:
        learn(memory, own.history, warm.values, own.figures.bound)
    leave_note(warm.values, -1, own.figures.bound, (0.0, 0.0))
    bound = _round_down(own, own.figures.bound)
    if bound > memory.best.tally.cutoff:
        _save_prices(memory, own, warm)
        _fix_sites(memory, own)
    return bound


@kernel
def _split(data: Data, memory: Memory, own: Covering, warm: Warm) -> None:
    """Take the site whose two values promise the largest product of falls."""
    view = memory.reduced
    top = -1.0
    for k in range(view.size.free):
        j = view.index[k]
        if memory.node.state[j] == FREE:
            share = own.mean[k]
            guesses = (share + 1e-3, 1 - share + 1e-3)
            score = expected_fall(own.history, j, 0, guesses[0])
            score *= expected_fall(own.history, j, 1, guesses[1])
            if score > top:
                top = score
                split_variable(memory.node, j, share)
                leave_note(warm.values, j, own.figures.bound, guesses)


def _objection(survey: Survey) -> str | None:
    if survey.once(found_cover):
        return None
    return "needs denominators with no negative coefficient, and numerators with no variable beyond theirs"


def is_covering(survey: Survey) -> bool:
    """Whether the bound loses nothing by taking each ratio as won whole."""
    cover = survey.once(found_cover) if may_be_covering(survey.form) else None
    return cover is not None and cover.tight


BOUND = Bound(
    "covering",
    memory=new_covering,
    warm_size=lambda survey: NOTE_SIZE + survey.form.m,
    first_cost=lambda survey: 1000.0 * survey.form.nonzeros,
    bound=_bound,
    split=_split,
    objection=_objection,
)

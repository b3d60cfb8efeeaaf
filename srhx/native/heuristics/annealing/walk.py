"""The arrays of the annealing: the point in hand, its sums, the move that is being tried, and the runs."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from srhx.base.arrays import Bools, Floats, Ints
from srhx.native.compiler.records import Record
from srhx.native.compiler.structs import WIDTH, Struct, floats
from srhx.native.heuristics.annealing.rules import Rules
from srhx.native.layout.ratios import Ratios
from srhx.native.layout.strips import in_lanes

NOW, TRIAL = range(2)
"""The rows of the sums: at the point, and after the move in hand."""
_SHORT_MOVE = 48
"""Room for the flips of a move, apart from those that rules force."""
_PARTNERS = 8
"""The near swaps that are remembered for each variable."""
_QUANTILES = 1024
"""A table of so many quantiles takes the place of a logarithm in each step."""


class State(Record):
    """The numbers of a walk that change with every step."""

    value: float
    """The objective at the point."""
    linear_change: float
    """What the move in hand adds to its linear term."""
    count: int
    """The chosen variables before the move in hand."""
    size: int
    """The chosen variables after it."""
    length: int
    """The flips in the move."""
    broken: int
    """The entries of ``Walk.broken``."""
    recent: int
    """The entries of ``Walk.recent``."""
    median_change: float
    """A running median of the change that a move makes."""
    temperature: float
    """The temperature, as a share of `median_change`."""
    cooling: float
    """The factor by which a step lowers it."""
    flat_penalty: float
    """What a broken row counts beyond its excess."""
    strict: bool
    """Whether the walk must stay feasible once it is."""
    steps: int
    adapt_at: int
    """The step at which the rows' weights are next adapted."""
    fall: float
    """The factor by which all weights are yet to be lowered."""
    fall_due: int
    """The step from which that may be done."""
    work: float
    """All the work done."""
    drift: float
    """The work of the updates since the sums were added up afresh, as a measure of their rounding."""
    fresh_cost: float
    """The work that adding them up last took."""
    fresh_at: float
    """The work done by then."""
    unsaved: bool
    """Whether the point seems to beat the incumbent, and is yet to be checked and kept."""
    random: int
    """The state of the random numbers."""


class Schedule(Record):
    """The runs of a walk."""

    variables: int
    """The variables that are not derived, by which lengths are measured."""
    runs: int
    """The ordinary runs that have begun."""
    span: float
    """The length of the last of them, in steps for each variable."""
    end: int
    """The step at which the present run ends."""
    tilted: bool
    """Whether it is the first half of a short run, which leads away from the last point."""
    credit: float
    """The steps for each variable that are owed to tilted runs."""


class Progress(Record):
    """How far the greedy start has come."""

    stage: int
    """One of the stages in greedy.py."""
    scanned: int
    """The variables that have been given a key in this stage."""
    queued: int
    """The entries of the heap."""
    retries: int
    """The variables that were put back since one was last chosen."""


@dataclass(frozen=True)
class Greedy(Struct):
    """A heap of `variables` by falling `keys`, and the share of the rows' room that each variable `uses`."""

    progress: Progress
    variables: Ints
    keys: Floats
    uses: Floats
    refusals: Ints
    """How often the rows have refused a move that adds each variable."""


class Reach(Record):
    """The extent of the move in hand."""

    count: int
    """The entries of ``Touched.first_rows``."""


@dataclass(frozen=True)
class Touched(Struct):
    """The strips of ratios or of rows that a move changes. `steps` has the last step that changed each."""

    reach: Reach
    first_rows: Ints
    steps: Ints


@dataclass(frozen=True)
class Walk(Struct):
    """A point that walks through a problem, with all that is kept up to date for it."""

    ratios: Ratios
    rules: Rules
    exponentials: Floats
    """Quantiles of the exponential distribution."""
    state: State
    schedule: Schedule
    greedy: Greedy
    start: NDArray[np.int8]
    """The point at which the greedy start begins."""
    x: Ints
    """The point, after the move in hand."""

    tops: Floats
    bottoms: Floats
    """The numerators and the denominators, in the rows NOW and TRIAL."""
    quotients: Floats
    """The ratios' values at the point."""
    excess: Floats
    """By how much each row exceeds its limit, in the rows NOW and TRIAL."""
    touched_ratios: Touched
    touched_rows: Touched
    emphasis: Floats
    weights: Floats
    """A move is judged by the ratios times their `emphasis`, less the broken rows times their `weights`."""

    order: Ints
    """The variables, with the chosen ones first."""
    place: Ints
    """The inverse of `order`."""
    chosen_in: Ints
    """Each group's chosen variable, or -1."""
    broken: Ints
    """The rows that the point breaks."""
    broken_place: Ints
    """The inverse of `broken`; -1 for a row that holds."""
    recent: Ints
    """Some variables that changed lately."""
    is_recent: Bools
    partners: NDArray[np.int32]
    """For each variable, some for which it was nearly swapped; -1 in an empty slot."""

    flips: Ints
    """The variables of the move in hand."""
    signs: Floats
    """1 for each of them that it adds, and -1 for each that it drops."""
    moved: Ints
    """The last step that flipped each variable."""


def new_walk(ratios: Ratios, rules: Rules, seed: int) -> Walk:
    """A walk that will start with the middle member of each exact group."""
    n = len(ratios.linear)
    m = len(ratios.a0)
    rows = len(rules.limit)
    start = np.zeros(n, np.int8)
    middles = (rules.members.starts[:-1] + rules.members.starts[1:]) // 2
    start[rules.members.items[middles[rules.exact]]] = 1
    # A move may change three variables, each in place of another, with all that those force.
    longest_move = _SHORT_MOVE + 6 * int(np.diff(rules.follows.starts).max())
    return Walk(
        ratios,
        rules,
        exponentials=-np.log((np.arange(_QUANTILES) + 0.5) / _QUANTILES),
        state=State(random=seed, fall=1.0),
        schedule=Schedule(variables=max(int((~rules.derived).sum()), 1)),
        greedy=Greedy(Progress(), np.zeros(n, np.int64), np.zeros(n), _uses(rules), np.zeros(n, np.int64)),
        start=start,
        x=np.zeros(n, np.int64),
        tops=floats(2, m),
        bottoms=floats(2, m),
        quotients=floats(m),
        excess=floats(2, rows),
        touched_ratios=_untouched(m),
        touched_rows=_untouched(rows),
        emphasis=in_lanes(np.ones(m)),
        weights=in_lanes(np.ones(rows)),
        order=np.arange(n),
        place=np.arange(n),
        chosen_in=np.full(len(rules.exact), -1),
        broken=np.zeros(rows, np.int64),
        broken_place=np.full(rows, -1),
        recent=np.zeros(n, np.int64),
        is_recent=np.zeros(n, bool),
        partners=np.full((n, _PARTNERS), -1, np.int32),
        flips=np.zeros(longest_move, np.int64),
        signs=np.zeros(longest_move),
        moved=np.zeros(n, np.int64),
    )


def _untouched(size: int) -> Touched:
    return Touched(Reach(), np.zeros(size // WIDTH + 1, np.int64), np.full(size // WIDTH, -1))


def _uses(rules: Rules) -> Floats:
    """For each variable, the shares that it takes of the size limit and of each budget, added up."""
    rows = rules.rows
    limit = rules.limit[: rows.height]
    is_budget = (limit > 0) & (rows.reduced(np.minimum, rows.values) > 0)
    shares = rows.values / rows.by_entry(np.where(is_budget, np.maximum(limit, 1e-100), np.inf))
    # A size limit that a budget implies must not hide that budget's costs.
    size_share = (0.1 if is_budget.any() else 1.0) / max(rules.most, 1)
    return np.bincount(rows.columns, shares, rows.width).astype(float) + size_share

"""The decomposition bound's memory, and the structure that it is laid out for."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from srhx.base.arrays import Floats, Ints
from srhx.base.feasibility import ROUNDING, Rows
from srhx.native.chance import Chance, new_chance
from srhx.native.compiler.records import Record
from srhx.native.compiler.structs import WIDTH, Struct, Vectors, floats
from srhx.native.structure.data import Survey
from srhx.native.structure.groups import groups_of

POINTS = 40
"""The most points that a ratio remembers."""
CHANGES = 32
"""The changes to a point that `rounding` combines."""

_MOST_BYTES = 250e6
"""The most memory for each thread's arrays."""
_MOST_ROW_ENTRIES = 5e7
"""Finding each ratio's count of ones reads all the rows. It is skipped if that means more entries in all."""
_SAMPLED = 50
"""So many ratios are enough to tell whether the columns are of like size."""
_ALIKE = 0.8
"""They are if a denominator's coefficients typically deviate by less than this share of their mean."""
_TIED_COST = 15
"""The bound then needs about so many times the work."""
_DEPTH = 300
"""The stack of one ratio's search. A part at its top is closed with the bound that it has."""


class Part(Record):
    """A part of one ratio's search: some variables chosen, some live, and a range for the denominator."""

    top: float
    bottom: float
    price: float
    """The numerator, the denominator and the prices of the chosen variables."""
    top_size: float
    bottom_size: float
    price_size: float
    """The sums of the absolute values in those three."""
    live_top: float
    live_bottom: float
    live_price: float
    """The same sizes with the live variables added."""
    lower: float
    upper: float
    """The denominator's range. In the names below, "low" and "high" stand for its two ends."""
    low_level: float
    high_level: float
    low_step: float
    high_step: float
    """The distance between the levels that are tried next."""
    at_lower: float
    at_upper: float
    """The maximum of the linear function at each end."""
    bulge: float
    """Four times the most that the ratio can rise above the line between those."""
    low_room: float
    high_room: float
    """What it costs to make room for another group."""
    low_refund: float
    high_refund: float
    """What is won back when a group is left empty."""
    lo: int
    hi: int
    """The range of the number of live variables to choose."""
    start: int
    count: int
    """Where its live variables lie in ``Exact.items``."""
    path: int
    """Its chosen variables are so many first entries of ``Exact.path``."""
    required: int
    """The live groups that need a one."""


_PART = np.dtype(Part)


class Findings(Record):
    """The aims and the results of one ratio's search."""

    floor: float
    """The least denominator."""
    best: float
    """The value of the best point known."""
    slack: float
    """How far above `best` the bound may be left."""
    reach: float
    """How far below `best` the bounds with a variable held are followed."""
    leaves: float
    """The largest bound of the parts that count in those bounds."""
    rest: float
    """The largest bound of all other parts."""
    size: int
    """The ones of a better point that was found, or -1."""
    visits: int


class Size(Record):
    """The node's `free` variables, their `groups`, those groups that need a one, and the priced `rows`."""

    free: int
    groups: int
    required: int
    rows: int


class Descent(Record):
    """How the search for prices stands at the node."""

    penalty: float
    """The weight of a copy's distance from the centre."""
    estimate: float
    """The bound at the mean prices, if the guesses are right."""
    primal: float
    """A running mean of the copies' value."""
    missed: float
    """How much the last certificate found beyond the guesses."""
    falling: bool
    """Whether further steps are likely to pay."""
    pauses: int


@dataclass(frozen=True)
class Layout(Struct):
    """What holds at every node. `order` lists the variables group by group, by rising denominators.

    A variable in no group is a group by itself. Ratio i has prices only where ``touched[i]`` is set, and
    between ``counts[i, 0]`` and ``counts[i, 1]`` of those variables are chosen; `touched` is empty if it
    would be set everywhere. The rows that are not `priced` hold in the copies.
    """

    order: Ints
    group_of: Ints
    exact: NDArray[np.int8]
    touched: NDArray[np.int8]
    counts: Ints
    priced: NDArray[np.int8]


@dataclass(frozen=True)
class Scores(Vectors):
    """Each vector has an entry for each remembered point of the ratio in hand."""

    score: Floats
    """Its value less its prices."""
    pull: Floats
    """Its scale, weighted by the centre."""
    diagonal: Floats
    """Its overlap with itself."""
    slopes: Floats
    """The slope of the copy's penalised score in its weight."""
    gains: Floats
    """What moving weight from it to the steepest point would gain."""


@dataclass(frozen=True)
class Bundles(Struct):
    """The ``count[i]`` points that ratio i remembers. Point k is row ``i * POINTS + k`` of `members`.

    It has ``sizes[i, k]`` ones, and the ratio's value there is ``values[i, k]``. The ratio's copy is the mean
    of its points by `weights`. `overlaps` has the scale of the variables that two points share.
    """

    count: Ints
    members: NDArray[np.int32]
    sizes: Ints
    values: Floats
    weights: Floats
    overlaps: Floats
    scores: Scores


@dataclass(frozen=True)
class Trials(Vectors):
    """The eight levels that a part tries at once, four at each end of its range."""

    offset: Floats
    """Each level's distance from the last, in steps."""
    end: Floats
    """0 for the lower end, and 1 for the upper."""
    level: Floats
    value: Floats
    """The maximum of the level's linear function."""
    room: Floats
    """What it costs to make room for another group."""
    refund: Floats
    """What is won back when a group is left empty."""


@dataclass(frozen=True)
class Items(Vectors):
    """Each vector has an entry for each live item of the part in hand."""

    low_gain: Floats
    high_gain: Floats
    """Its coefficient in the linear function at each end."""
    low_top: Floats
    high_top: Floats
    """The largest of those in its group."""
    is_required: Floats
    """1 if its group needs a one."""
    chosen: Floats
    """The part's bound with it chosen."""
    emptied: Floats
    """The part's bound with its group left empty."""


@dataclass(frozen=True)
class Held(Vectors):
    """Each vector has an entry for each variable."""

    at_one: Floats
    at_zero: Floats
    """The ratio's bound with the variable held."""
    absent: Floats
    """The bound of the part in hand with the variable held at 0."""
    loss_at_one: Floats
    loss_at_zero: Floats
    """How far the bound of the whole node falls with it held."""


@dataclass(frozen=True)
class Exact(Struct):
    """The stack of one ratio's search. An item is ``2 j + 1`` if j's group needs a one, else ``2 j``."""

    findings: Findings
    parts: NDArray[np.void]
    items: NDArray[np.int32]
    path: Ints
    trials: Trials
    ranking: Floats
    """The best item of each group that needs no one, at the eight levels; then the largest of those."""
    least_b: Floats
    most_b: Floats
    """The range of what each group adds to the denominator."""
    live: Items
    held: Held


@dataclass(frozen=True)
class Columns(Vectors):
    """Each vector has an entry for each free variable."""

    linear: Floats
    number: Floats
    """0, 1, 2 and so on."""
    centre: Floats
    """The point that the copies are drawn to."""
    weight: Floats
    sums: Floats
    """The column sums of `scale` and of `prices`."""
    mass: Floats
    """The column sums of the copies, weighted by their scales."""
    give: Floats
    """How far the centre moves for a unit of price."""
    target: Floats
    """The centre by which the prices are lowered. It runs ahead where the rates are extrapolated."""
    push: Floats
    """What a move of the rates takes off the variable's price."""
    open: Floats
    """The prices of the ratio in hand; infinite for a variable that is not its own."""
    vacant: Floats
    """The same, but also infinite in the groups that have a one."""
    marks: Floats
    """The scales of the point being remembered; 0 at other times."""
    costs: Floats
    """A linear function whose best point is being looked for."""
    tops: Floats
    """The best of those costs in each group that needs no one."""
    group_top: Floats
    group_bottom: Floats
    """What the variable's group adds to the ratio in hand at the centre."""
    gain: Floats
    share: Floats
    """Its gain in that ratio, and its share of the denominator, as its group's one at the centre."""
    effect: Floats
    """The size of its effect on that ratio."""
    slopes: Floats
    """The objective's slope at the point in hand, or while the first centre is found, at that."""
    vertex: Floats
    """The mean of the best points of those slopes."""
    net: Floats
    """Its linear term and all its prices, less its charge in the rows."""
    best_with: Floats
    """The best score of the ratio in hand with the variable swapped in."""
    slack: Floats
    """The price that the ratios can spare for it."""
    chosen: Floats
    """1 if the point that is being rounded has it."""
    mean_copy: Floats
    """The mean of the copies."""


@dataclass(frozen=True)
class Rates(Vectors):
    """Each vector has an entry for each priced row."""

    limit: Floats
    rate: Floats
    """Its multiplier."""
    mean_rate: Floats
    """A running mean of that."""
    move: Floats
    """The rate's change in the step in hand."""
    stride: Floats
    excess: Floats
    """While the first centre is found, the rate's step, and the row's excess at the last step."""


@dataclass(frozen=True)
class Copies(Struct):
    """The node with its free variables in the layout's order: number j here is the problem's ``index[j]``."""

    size: Size
    descent: Descent
    chance: Chance
    layout: Layout
    bundles: Bundles
    exact: Exact
    index: Ints
    in_view: Ints
    """Each variable's number in the view."""
    from_parent: Ints
    """The number here of each of the parent's free variables; -1 if it is fixed."""
    group: Ints
    starts: Ints
    """Group g has the numbers from ``starts[g]`` to ``starts[g + 1]``."""
    needed: NDArray[np.int8]
    """Whether ratio i's copy needs a one in group g. The last row is for the node itself."""
    counts: Ints
    """The least and the most ones in ratio i's copy. The last row is for the node itself."""
    a: Floats
    b: Floats
    scale: Floats
    """The size of a variable's effect on a ratio; 0 if it has no price there."""
    prices: Floats
    mean: Floats
    """A running mean of the prices."""
    spans: Floats
    """The size of each ratio."""
    stakes: Floats
    """Each ratio's scale, weighted by the centre."""
    guesses: Floats
    """Each ratio's best known value less prices."""
    levels: Floats
    """The levels of each ratio's planes in `fresh_start`."""
    columns: Columns
    rows: Floats
    row_index: Ints
    rates: Rates
    x: Ints
    """The ones of the point in hand."""
    occupied: Ints
    """Whether that point has a one in each group, while it is repaired."""
    leaders: Ints
    """The variables that go with ``columns.tops``."""
    changes: Floats
    """The cheapest changes to the point that is being rounded; see `rounding`."""


class _Found(NamedTuple):
    layout: Layout
    longest: int
    """The most ones in a copy."""


def _touched(survey: Survey) -> NDArray[np.bool_]:
    """Where each ratio has prices: on its own variables if those are few, or else on all."""
    touched = (survey.data.a != 0) | (survey.data.b != 0)
    touched[2 * touched.sum(axis=1) > touched.shape[1]] = True
    touched[0] |= ~touched.any(axis=0)
    return touched


def _counts(survey: Survey, touched: NDArray[np.bool_]) -> Ints:
    """How many of each ratio's variables the rows allow, one row at a time."""
    data = survey.data
    counts = np.column_stack([np.zeros(len(touched), np.int64), touched.sum(axis=1)])
    if 0 < touched.size * len(data.limit) < _MOST_ROW_ENTRIES:
        for i in np.flatnonzero(touched.any(axis=1) & ~touched.all(axis=1)):
            survey.check()
            relief = np.maximum(-data.rows[:, ~touched[i]], 0).sum(axis=1)
            limit = data.limit + relief + ROUNDING * relief
            counts[i] = Rows(data.rows[:, touched[i]], limit).cardinality(0, int(counts[i, 1]))
    return counts


def _find(survey: Survey) -> _Found:
    data = survey.data
    groups = survey.once(groups_of)
    touched = _touched(survey)
    n = len(data.linear)
    whole = touched.all(axis=1)
    group_of = np.where(groups.of < 0, len(groups.exact) + np.arange(n), groups.of)
    sizes = np.abs(data.b).max(axis=1, keepdims=True)
    order = np.lexsort(((data.b / np.where(sizes > 0, sizes, 1)).sum(axis=0), group_of))
    layout = Layout(
        order=order,
        group_of=group_of,
        exact=np.append(groups.exact, False)[groups.of].astype(np.int8),
        touched=(touched[:0] if whole.all() else touched).astype(np.int8),
        counts=_counts(survey, touched),
        priced=(~(groups.redundant & whole.any())).astype(np.int8),
    )
    most_ones = min(len(np.unique(group_of)), data.most, layout.counts[:, 1].max())
    return _Found(layout, int(most_ones) + 1)


def warm_size(survey: Survey) -> int:
    """The floats that `warm.keep` needs at most; it packs two numbers into each."""
    m, n = survey.data.a.shape
    return (m * (n + 1 + POINTS * (survey.once(_find).longest + 2)) + 2 * n) // 2 + 2 * WIDTH


def first_cost(survey: Survey) -> float:
    """The rough cycles to a telling bound.

    Columns of like size and in no group leave the copies so many near ties that it takes far longer.
    """
    b = survey.data.b[:_SAMPLED]
    m, n = survey.data.a.shape
    with np.errstate(all="ignore"):
        alike = np.median(b.std(axis=1) / np.abs(b.mean(axis=1))) < _ALIKE
    tied = alike and not len(survey.once(groups_of).exact)
    return m * (3e5 + 4000.0 * n) * (_TIED_COST if tied else 1)


def objection(survey: Survey) -> str | None:
    """None unless the problem is too large."""
    m, n = survey.data.a.shape
    size = m * (44.0 * n + 8 * POINTS**2)
    if size < _MOST_BYTES and size + 8 * m * POINTS * survey.once(_find).longest < _MOST_BYTES:
        return None
    return f"needs more than {_MOST_BYTES / 1e6:.0f} MB for a problem of this size"


def _new_bundles(m: int, longest: int) -> Bundles:
    return Bundles(
        count=np.zeros(m, np.int64),
        members=np.zeros((m * POINTS, longest), np.int32),
        sizes=np.zeros((m, POINTS), np.int64),
        values=floats(m, POINTS),
        weights=floats(m, POINTS),
        overlaps=floats(m * POINTS, POINTS),
        scores=Scores.zeros(POINTS),
    )


def _new_exact(n: int) -> Exact:
    trials = Trials.zeros(WIDTH)
    trials.offset[:] = np.arange(WIDTH) % 4 - 1.5
    trials.end[:] = np.arange(WIDTH) // 4
    return Exact(
        findings=Findings(),
        parts=np.zeros(_DEPTH, _PART),
        items=np.zeros(n * _DEPTH, np.int32),
        path=np.zeros(n + 1, np.int64),
        trials=trials,
        ranking=floats(2 * n + 2, WIDTH),
        least_b=floats(n + WIDTH),
        most_b=floats(n + WIDTH),
        live=Items.zeros(n + WIDTH),
        held=Held.zeros(n + WIDTH),
    )


def new_copies(survey: Survey) -> Copies:
    """One thread's memory."""
    layout, longest = survey.once(_find)
    m, n = survey.data.a.shape
    rows = int(layout.priced.sum()) + 2  # The last two are for the range of sum(x).
    width = n + 2 * WIDTH
    columns = Columns.zeros(max(width, POINTS))
    columns.number[:] = np.arange(len(columns.number))
    return Copies(
        size=Size(),
        descent=Descent(),
        chance=new_chance(survey.seed),
        layout=layout,
        bundles=_new_bundles(m, longest),
        exact=_new_exact(n),
        index=np.zeros(n + 1, np.int64),
        in_view=np.zeros(n + 1, np.int64),
        from_parent=np.zeros(n + 1, np.int64),
        group=np.zeros(n + 1, np.int64),
        starts=np.zeros(n + 1, np.int64),
        needed=np.zeros((m + 1, n), np.int8),
        counts=np.zeros((m + 1, 2), np.int64),
        a=floats(m, width),
        b=floats(m, width),
        scale=floats(m, width),
        prices=floats(m, width),
        mean=floats(m, width),
        spans=floats(m),
        stakes=floats(m),
        guesses=floats(m),
        levels=floats(m, WIDTH),
        columns=columns,
        rows=floats(rows, n + WIDTH),
        row_index=np.zeros(rows, np.int64),
        rates=Rates.zeros(rows),
        x=np.zeros(n + 1, np.int64),
        occupied=np.zeros(n + 1, np.int64),
        leaders=np.zeros(n + 1, np.int64),
        changes=floats(CHANGES + 1, 2 * WIDTH),
    )

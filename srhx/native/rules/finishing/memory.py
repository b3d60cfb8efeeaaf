"""The finishing search's memory.

It knows two sums of ratios over the same denominators: L, and the *slack* S, which is the part of L that
comes from the rules. Every feasible point has ``S >= 0``, and a value of at most ``L + δ S`` for each
``δ >= -1``. A group that may stay empty is *optional*.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from srhx.base.arrays import Floats, Ints
from srhx.base.matrices import Stored, to_dense
from srhx.native.compiler.kernels import kernel
from srhx.native.compiler.records import Record
from srhx.native.compiler.structs import WIDTH, Struct, Vectors, floats
from srhx.native.rules.lagrangian import Lagrangian
from srhx.native.structure.data import Survey
from srhx.native.structure.groups import groups_of
from srhx.standard import StandardForm

TOP = 0
SLACK_TOP = WIDTH
BOTTOM = 2 * WIDTH
"""Where the numerators of L and of S, and the denominators, start in a row of ``Table.entries``."""
LEAST_SIZE = 1e-290
"""No sum counts as smaller, so that the allowance for rounding also covers underflow."""
MOST_CHOICES = 512
MOST_DEPTH = 96
"""A node with more choices, or one that needs a deeper search, is not small."""
_FIRST_SIZE = 45.0
"""Nodes of about this size cost as much to finish as a few decomposition bounds."""
_SHIFTS = (0.0, -1.0, -0.3, -0.08, 0.08, 0.3, 1.2)
"""The values of δ. They are closer near 0, because L's own multipliers are the best for the largest parts."""


class Choice(Record):
    """One way to settle a `group`: by a `variable`, or by the blank one that leaves the group empty."""

    variable: int
    group: int
    charge: float
    """Its use of the rows, at the node's prices."""
    share: float
    """Its weight in the group's reference point."""
    looseness: float
    """About how much it added to the last bound's error, in its own gain and in the other groups'."""
    position: float
    """How far it then raised the denominators, which orders the group's choices from light to heavy."""


class Part(Record):
    """A part of the node: some variables chosen, and some choices still live."""

    start: int
    end: int
    """Where its live choices lie in ``Finishing.choices``, group by group. A blank ends its group."""
    groups: int
    """Their number of groups, when the part was last bounded."""
    ones: int
    """Its chosen variables are so many first entries of ``Path.chosen``."""
    linear: float
    slack_linear: float
    """What the constants and the chosen variables add to L and to S outside the ratios."""
    linear_size: float
    """The sum of the absolute values in both."""


class Constants(Record):
    """The constants of L and of S, and the `size` of the terms that they come from."""

    linear: float
    slack_linear: float
    size: float


class Pace(Record):
    """Which nodes are tried, and what that has cost."""

    most_size: float
    """The largest node that gets the whole budget, as `parts.list_choices` measures it."""
    budget: float
    """The work that a node may cost, in mean nodes of the tree."""
    work: float
    wasted: float
    """The work on all nodes, and on those that were given up."""


@dataclass(frozen=True)
class Table(Struct):
    """The problem by columns, which all threads share.

    The variables' columns are followed by the `blank` one of zeros, and by one for the constants.
    """

    entries: Floats
    """Row `table_row` has a column's entries in eight ratios, from `TOP`, `SLACK_TOP` and `BOTTOM` on.

    The ratios are padded with zeros over one."""
    uses: Floats
    """Each column's entries in the rows that the groups do not imply. The constants are minus the limits."""
    linear: Floats
    slack_linear: Floats
    constants: Constants
    floor: Floats
    row_index: Ints
    """The problem's number of each row in `uses`."""
    order: Ints
    """The variables, group by group. A variable in no group is a group by itself."""
    group_of: Ints
    exact: NDArray[np.int8]
    """Whether the variable's group needs a one."""
    ratios: int
    blank: int


@dataclass(frozen=True)
class Path(Struct):
    """The variables `chosen` so far. Row d of each matrix has their sums in the part at depth d."""

    chosen: Ints
    top: Floats
    slack_top: Floats
    bottom: Floats
    top_size: Floats
    """The sums of the absolute values in `top` and `slack_top` together."""
    bottom_size: Floats
    excess: Floats
    """By how much they exceed the rows' limits."""


@dataclass(frozen=True)
class Block(Vectors):
    """Each vector has an entry for each of the eight ratios in hand. `gains` explains the terms."""

    top: Floats
    slack_top: Floats
    centre: Floats
    """The numerators of L and of S, and the denominator, at the reference point."""
    level: Floats
    slack_level: Floats
    """The ratios there."""
    top_size: Floats
    bottom_size: Floats
    """As in `Path`, with the live choices added."""
    floor: Floats
    lower: Floats
    upper: Floats
    """The denominator if each group adds its least, and its most."""
    cap: Floats
    """An upper limit on it that comes from the number of ones."""
    largest: Floats
    """The most that an optional group can add to it."""
    covariance: Floats
    variance: Floats
    """The sums over the choices of Δa Δb and of Δb², from which the `slope` is fitted."""
    slope: Floats
    least_residual: Floats
    most_residual: Floats
    """The range of the sum of the residuals."""
    lowest_inverse: Floats
    highest_inverse: Floats
    """What 1/D is clipped to."""
    is_charged: Floats
    """1 if the bend is charged to the choices instead, and otherwise 0."""
    stake: Floats
    """How much the bound's error grows with the denominator's relative range."""


@dataclass(frozen=True)
class Steps(Vectors):
    """Each vector has, for each live choice, an entry for each of the eight ratios in hand."""

    top: Floats
    slack_top: Floats
    bottom: Floats
    """What the choice adds, less what its group's reference does."""
    over_least: Floats
    under_most: Floats
    """How far its entry in the denominator is from the least and the most of its group."""
    residual: Floats


@dataclass(frozen=True)
class Gains(Vectors):
    """Each vector has eight entries for each live choice. All but `mixed` are to be added up."""

    value: Floats
    """The most that the choice adds to the ratios of L."""
    most_slack: Floats
    least_slack: Floats
    """The range of what it adds to those of S."""
    looseness: Floats
    position: Floats
    """See `Choice`."""
    mixed: Floats
    """The most that it adds to each of the `Mixtures`."""


@dataclass(frozen=True)
class Totals(Vectors):
    """Each vector has eight entries, which add up to a sum over all ratios."""

    level: Floats
    slack_level: Floats
    allowance: Floats
    """For the rounding of the ratios, in L as in S."""
    size: Floats
    """No number in the bound is much larger."""


@dataclass(frozen=True)
class Rows(Vectors):
    """Each vector has an entry for each row of ``Table.uses``."""

    prices: Floats
    excess: Floats
    """The least excess in the part in hand."""
    least: Floats
    """The least that the group in hand adds to it."""


@dataclass(frozen=True)
class Mixtures(Vectors):
    """Lane k stands for ``weight[k] L + (rise[k] - fall[k]) S``. The last is S alone."""

    weight: Floats
    rise: Floats
    fall: Floats


@dataclass(frozen=True)
class Finishing(Struct):
    """One thread's memory."""

    table: Table
    pace: Pace
    parts: NDArray[np.void]
    choices: NDArray[np.void]
    path: Path
    starts: Ints
    """Where each group of the part in hand starts, counted from the part's first choice."""
    block: Block
    steps: Steps
    gains: Gains
    totals: Totals
    rows: Rows
    mixtures: Mixtures
    ranking: Floats
    """In each lane, the largest gains from filling a group that may stay empty, in falling order.

    Row 0 is infinite, and the rows past the last group are -inf."""


@kernel
def table_row(table: Table, i: int, j: int) -> int:
    """The row of ``table.entries`` for column j and the eight ratios from i on."""
    return i // WIDTH * (table.blank + 2) + j


def _by_columns(constants: Floats, matrix: Stored) -> Floats:
    """The matrix with a padded row for each column of a `Table`."""
    rows, n = matrix.shape
    columns = floats(n + 2, rows)
    columns[:n, :rows] = to_dense(matrix, "a listing").T
    columns[n + 1, :rows] = constants
    return columns


def _entries(objective: StandardForm, slack: StandardForm) -> Floats:
    """``Table.entries`` for the sum of two forms with the same denominators."""
    columns = objective.n + 2
    blocks = math.ceil(objective.m / WIDTH)
    entries = floats(blocks * columns, BOTTOM + WIDTH)
    by_block = entries.reshape(blocks, columns, -1)

    def add(place: int, constants: Floats, matrix: Stored) -> None:
        padded = _by_columns(constants, matrix)[:, : blocks * WIDTH]
        by_block[:, :, place : place + WIDTH] += padded.reshape(columns, blocks, WIDTH).swapaxes(0, 1)

    add(TOP, objective.a0, objective.stored_a)
    add(TOP, slack.a0, slack.stored_a)
    add(SLACK_TOP, slack.a0, slack.stored_a)
    add(BOTTOM, objective.b0, objective.stored_b)
    last_ratios = objective.m - (blocks - 1) * WIDTH
    entries[-1, BOTTOM + last_ratios :] = 1.0
    return entries


def new_table(survey: Survey, objective: Lagrangian, slack: Lagrangian, offset: float) -> Table:
    """The table for ``L = objective + slack - offset``, under the survey's rows."""
    form = objective.form
    data = survey.data
    groups = survey.once(groups_of)
    group_of = np.where(groups.of < 0, len(groups.exact) + np.arange(form.n), groups.of)
    row_index = np.flatnonzero(~groups.redundant)
    floor = floats(form.m)
    floor[:] = 1.0
    floor[: form.m] = form.floor
    constants = Constants(
        linear=objective.constant + slack.constant - offset,
        slack_linear=slack.constant,
        size=abs(objective.constant) + abs(slack.constant) + abs(offset),
    )
    return Table(
        entries=_entries(form, slack.form),
        uses=_by_columns(-data.limit[row_index], data.rows[row_index]),
        linear=np.append(form.linear + slack.form.linear, [0.0, 0.0]),
        slack_linear=np.append(slack.form.linear, [0.0, 0.0]),
        constants=constants,
        floor=floor,
        row_index=row_index,
        order=np.argsort(group_of, kind="stable"),
        group_of=group_of,
        exact=np.append(groups.exact, False)[groups.of].astype(np.int8),
        ratios=form.m,
        blank=form.n,
    )


def _new_mixtures() -> Mixtures:
    mixtures = Mixtures.zeros(WIDTH)
    shifts = np.array([*_SHIFTS, 1.0])
    mixtures.weight[: len(_SHIFTS)] = 1.0
    mixtures.rise[:] = np.maximum(shifts, 0.0)
    mixtures.fall[:] = np.maximum(-shifts, 0.0)
    return mixtures


def new_finishing(table: Table, budget: float) -> Finishing:
    """One thread's memory, with the `budget` of `Pace`."""
    m = table.ratios
    rows = len(table.row_index)
    depth = min(MOST_DEPTH, table.blank) + 1
    choices = min(MOST_CHOICES, 2 * table.blank)
    path = Path(
        chosen=np.zeros(table.blank + 1, np.int64),
        top=floats(depth, m),
        slack_top=floats(depth, m),
        bottom=floats(depth, m),
        top_size=floats(depth, m),
        bottom_size=floats(depth, m),
        excess=floats(depth, rows),
    )
    return Finishing(
        table=table,
        pace=Pace(most_size=_FIRST_SIZE, budget=budget),
        parts=np.zeros(depth, np.dtype(Part)),
        choices=np.zeros(depth * choices, np.dtype(Choice)),
        path=path,
        starts=np.zeros(choices + 1, np.int64),
        block=Block.zeros(WIDTH),
        steps=Steps.zeros(choices * WIDTH),
        gains=Gains.zeros(choices * WIDTH),
        totals=Totals.zeros(WIDTH),
        rows=Rows.zeros(rows),
        mixtures=_new_mixtures(),
        ranking=floats(choices + 2, WIDTH),
    )

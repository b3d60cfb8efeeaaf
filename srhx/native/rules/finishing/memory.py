"""The finishing search's memory.

It knows two sums of ratios over the same denominators: L, and the *slack* S, which is the part of L that
comes from the rules. Every feasible point has ``S >= 0``, and a value of at most ``L + δ S`` for each
``δ >= -1``. A group that may stay empty is *optional*.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from srhx.base.arrays import Floats, Ints
from srhx.base.matrices import Stored, to_dense
from srhx.native.compiler.records import Record
from srhx.native.compiler.structs import WIDTH, Struct, Vectors, floats
from srhx.native.rules.lagrangian import Lagrangian
from srhx.native.structure.data import Survey
from srhx.native.structure.groups import groups_of

MOST_CHOICES = 512
MOST_DEPTH = 64
"""A node with more choices, or one that needs a deeper search, is not small."""
_FIRST_BITS = 40.0
"""Nodes of about so many bits cost as much to finish as to bound by decomposition."""
_SHIFTS = (0.0, -1.0, -0.3, -0.08, 0.08, 0.3, 1.2)
"""The values of δ. They are closer near 0, because L's own multipliers are the best for the largest parts."""


class Choice(Record):
    """One way to settle a `group`: by a `variable`, or by the blank one that leaves the group empty."""

    variable: int
    group: int
    charge: float
    """Its use of the rows, at the node's prices."""
    merit: float
    """By how much it changed the last bound on L. The best choices make the next reference point."""
    influence: float
    """How much it then loosened the bound, by moving the denominators from the reference's."""


class Part(Record):
    """A part of the node: some variables chosen, and some choices still live."""

    start: int
    end: int
    """Where its live choices lie in ``Finishing.choices``, group by group. A blank ends its group."""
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

    most_bits: float
    """The base-2 logarithm of the most points in a node that is tried."""
    budget: float
    """The work that a node may cost, in mean nodes of the tree."""
    work: float


@dataclass(frozen=True)
class Table(Struct):
    """The problem by columns, which all threads share. A matrix has a row for each variable, then a row of
    zeros for the blank, and then one for the constants.

    The ratios are padded with zeros over one. `uses` has the rows that the groups do not imply, and its
    constants are their negated limits.
    """

    top: Floats
    slack_top: Floats
    bottom: Floats
    uses: Floats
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
class Ratios(Vectors):
    """Each vector has an entry for each ratio, and is for the part in hand."""

    top: Floats
    slack_top: Floats
    bottom: Floats
    """The sums at the reference point."""
    level: Floats
    slack_level: Floats
    """The ratios of L and of S there."""
    top_size: Floats
    bottom_size: Floats
    """As in `Path`, with all live choices added."""
    lower: Floats
    upper: Floats
    """The denominator if each group adds its least, and its most."""
    cap: Floats
    """An upper limit on it that comes from the number of ones."""
    largest: Floats
    """The most that a group which may stay empty can add to it."""
    least: Floats
    most: Floats
    """What the group in hand can add to it."""
    stake: Floats
    """The size of the ratio, by which it counts in a choice's influence."""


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
    ratios: Ratios
    rows: Rows
    mixtures: Mixtures
    gains: Floats
    """For each live choice of the part in hand, the most that it adds to each mixture."""
    ranking: Floats
    """In each lane, the largest gains from filling a group that may stay empty, in falling order.

    Row 0 is infinite, and the rows past the last group are -inf."""


def _by_columns(constants: Floats, matrix: Stored) -> Floats:
    """The matrix in the layout of `Table`."""
    rows, n = matrix.shape
    columns = floats(n + 2, rows)
    columns[:n, :rows] = to_dense(matrix, "a listing").T
    columns[n + 1, :rows] = constants
    return columns


def new_table(survey: Survey, objective: Lagrangian, slack: Lagrangian, offset: float) -> Table:
    """The table for ``L = objective + slack - offset``, under the survey's rows."""
    form = objective.form
    data = survey.data
    groups = survey.once(groups_of)
    group_of = np.where(groups.of < 0, len(groups.exact) + np.arange(form.n), groups.of)
    row_index = np.flatnonzero(~groups.redundant)
    slack_top = _by_columns(slack.form.a0, slack.form.stored_a)
    top = _by_columns(form.a0, form.stored_a)
    top += slack_top
    bottom = _by_columns(form.b0, form.stored_b)
    bottom[-1, form.m :] = 1.0
    floor = floats(form.m)
    floor[:] = 1.0
    floor[: form.m] = form.floor
    constants = Constants(
        linear=objective.constant + slack.constant - offset,
        slack_linear=slack.constant,
        size=abs(objective.constant) + abs(slack.constant) + abs(offset),
    )
    return Table(
        top=top,
        slack_top=slack_top,
        bottom=bottom,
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
        pace=Pace(most_bits=_FIRST_BITS, budget=budget),
        parts=np.zeros(depth, np.dtype(Part)),
        choices=np.zeros(depth * choices, np.dtype(Choice)),
        path=path,
        ratios=Ratios.zeros(m),
        rows=Rows.zeros(rows),
        mixtures=_new_mixtures(),
        gains=floats(choices, WIDTH),
        ranking=floats(choices + 2, WIDTH),
    )

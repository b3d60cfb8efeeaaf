"""What the kernels of the search among many columns read and write. All arrays run along the ratios."""

from dataclasses import dataclass

import numpy as np

from srhx.base.arrays import Floats, Ints
from srhx.native.compiler.kernels import kernel
from srhx.native.compiler.lanes import WIDTH, Lanes, load
from srhx.native.compiler.records import Record
from srhx.native.compiler.structs import Struct, floats, padded

SEGMENTS = 9
"""The most pieces of a ratio's level: eight for its usual denominators, and one up to its largest."""
KNOTS = SEGMENTS + 1
KNOT_FIELDS = 6
"""The numbers that `Levels.table` holds for each knot of each ratio."""
MOST_FOUND = 256
"""The room for the points that one completion finds."""


@dataclass(frozen=True)
class Factors(Struct):
    """The columns as products of rows: b is ``bottoms[p] * second[q]``, and a is `tops` times more.

    A listed problem has a row p for each column, and q = 0 is a row of ones. The last row of `second` is 0.
    """

    tops: Floats
    bottoms: Floats
    second: Floats
    weights: Floats
    """Each ratio's factor of a."""

    heaviest_top: Floats
    heaviest_bottom: Floats
    """For each ratio, a number that no entry of b exceeds. `heaviest_top` does the same for the size of a."""


@dataclass(frozen=True)
class Batch(Struct):
    """Some columns, and a number for each that a kernel fills in."""

    first: Ints
    second: Ints
    """Their rows p and q of `Factors`."""

    margins: Floats
    """Their factors of a."""

    linear: Floats
    results: Floats


class Settings(Record):
    """The numbers of a node, and those of the kernel that is called on it."""

    slots: int
    """The most columns that may be added."""
    needed: int
    """The fewest."""
    segments: int
    """The pieces of each level that are in use: 1, or one more than a power of two."""
    allowance: float
    """The part of each score's allowance for rounding that does not depend on the column."""
    rounding: float
    """The share of a term's size that it allows."""

    steps: int
    """The steps that a descent is to take."""
    taken: int
    """The steps taken since its averages were cleared."""
    rate: float
    """The length of a step, as a share of `Levels.scale`."""
    softness: float
    """The range of scores over which a column goes from unchosen to chosen."""

    target: float
    """A descent stops at this bound, and a completion lists the points above this value."""
    least_score: float
    """A completion skips the points whose scores add up to no more."""
    most_points: int
    """It gives up after so many points."""
    found: int


@dataclass(frozen=True)
class Levels(Struct):
    """One thread's node: its fixed sums, each ratio's level as a function of the denominator, and room."""

    settings: Settings
    top: Floats
    bottom: Floats
    top_size: Floats
    """The numerators and denominators of the fixed columns, and the numerators if nothing cancelled."""

    scale: Floats
    """How much each ratio's level may be expected to move."""
    reach: Floats
    """What the free slots usually add at most to each denominator."""

    knots: Floats
    levels: Floats
    """A row for each knot: the denominators, and the levels there."""
    earlier_knots: Floats
    earlier_levels: Floats
    table: Floats
    """What scoring needs of them, with a row for each eight ratios."""

    gradient: Floats
    visits: Floats
    """For each knot, the share of the chosen columns whose score is decided there."""
    mean_gradient: Floats
    mean_square: Floats

    path: Ints
    path_scores: Floats
    path_tops: Floats
    path_bottoms: Floats
    """The columns that a completion has added, and its sums after each."""
    found: Ints
    found_values: Floats
    """The points that it has found, as positions in the batch followed by -1."""


def new_levels(m: int, most: int) -> Levels:
    """Room for nodes with `m` ratios and up to `most` slots."""
    return Levels(
        settings=Settings(segments=SEGMENTS),
        top=floats(m),
        bottom=floats(m) + 1,
        top_size=floats(m),
        scale=floats(m),
        reach=floats(m),
        knots=floats(KNOTS, m),
        levels=floats(KNOTS, m),
        earlier_knots=floats(KNOTS, m),
        earlier_levels=floats(KNOTS, m),
        table=floats(padded(m) // WIDTH, KNOTS * KNOT_FIELDS * WIDTH),
        gradient=floats(KNOTS, m),
        visits=floats(KNOTS, m),
        mean_gradient=floats(KNOTS, m),
        mean_square=floats(KNOTS, m),
        path=np.zeros(most + 1, np.int64),
        path_scores=np.zeros(most + 1),
        path_tops=floats(most + 1, m),
        path_bottoms=floats(most + 1, m),
        found=np.zeros((MOST_FOUND, most + 1), np.int64),
        found_values=np.zeros(MOST_FOUND),
    )


def example() -> tuple[Struct, ...]:
    """Structs of the types that every entry takes."""
    table = floats(1, 1)
    vector = floats(1)
    rows = np.zeros(1, np.int64)
    factors = Factors(table, table, table, vector, vector, vector)
    return factors, new_levels(1, 1), Batch(rows, rows, vector, vector, vector)


@kernel
def entries(factors: Factors, batch: Batch, j: int, i: int) -> tuple[Lanes, Lanes]:
    """Column j of the batch in the eight ratios from i on: its entries of a and of b."""
    first = batch.first[j]
    second = load(factors.second, (batch.second[j], i))
    top = load(factors.tops, (first, i)) * second * batch.margins[j] * load(factors.weights, i)
    return top, load(factors.bottoms, (first, i)) * second

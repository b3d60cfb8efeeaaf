"""What a worker of a tree writes to and shares with its bounds, allocated once."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from srhx.base.arrays import Floats, Ints
from srhx.native.compiler.records import Record
from srhx.native.compiler.structs import WIDTH, Struct, floats
from srhx.native.structure.data import Data, Survey
from srhx.native.structure.orders import by_b

FREE = -1
"""The state of a variable that is not fixed."""

# The flags of a tree say what it does beside bounding.
SIGNS = 1
"""Fix a variable whose flip improves every point of the node."""
COMPLETION = 2
"""Enumerate small nodes."""
POLISH = 4
"""Improve the bounds' points by local search."""
CUTS = 8
"""Split the denominators' intervals."""
LISTING = 16
"""List the points above the cutoff, instead of keeping the best."""
EVERYTHING = SIGNS | COMPLETION | POLISH | CUTS

MOST_COMPLETED = 12
"""The most ones that the enumeration of a node adds to it."""
_MOST_LISTED = 512
_LEAST_LISTED = 16
_LISTED_BYTES = 1 << 22
"""The room for listed points. The caller can raise the threshold only when it is emptied, so it is small."""
_RECENT = 1 << 12
"""The slots for the hashes of listed points: several times the room, and still within the cache."""


class Head(Record):
    """The numbers of a node."""

    bound: float
    """No point of the node has a higher value. The pool needs it to be the first field."""
    least: int
    most: int
    """The range of sum(x)."""
    depth: int
    cuts: int
    """How many of the splits above it cut a denominator's interval."""
    paused: bool
    """Whether it went back to the pool unsplit, for its bound to go on later."""
    leader: int
    """Which of the tree's two bounds leads here; 0 before their first trial."""
    wait: int
    """The splits until the next trial of both bounds."""
    patience: int
    """The length of the present wait."""
    dive_nodes: int
    """The nodes in its last dive; 0 if it has had none. `srhx.native.tree.search` explains dives."""
    dive_step: float
    """How far its next dive is to lower its bound."""
    warm: int
    """The pool's first block of its warm starts; 0 if they are not stored."""


class Split(Record):
    """How a node is to be split. `srhx.native.splits` says what `index` and `at` mean for each `kind`."""

    kind: int
    index: int
    at: float


@dataclass(frozen=True)
class Node(Struct):
    """The node in hand: a part of the search space, and where its bounds start from."""

    words: Floats
    """What the pool stores. The fields from `head` to `wanted` lie in it."""
    head: Head
    used: Ints
    """The length of each bound's warm start."""
    state: NDArray[np.int8]
    """0, 1 or FREE for each variable."""
    d_lower: Floats
    d_upper: Floats
    """The denominators' intervals; empty if no bound needs them."""
    prices: Floats
    """Multipliers of the rows, which all bounds may use."""
    wanted: Ints
    """A bit for each variable whose group is to have a one. A bound may ignore that."""
    warm: Floats
    """Row k is the warm start of the tree's bound k."""
    split: Split
    sets: NDArray[np.int8]
    """The marks of the variables in a split on sets."""


class WarmSize(Record):
    """How many values of a warm start count."""

    used: int


@dataclass(frozen=True)
class Warm(Struct):
    """One bound's part of the node in hand. Children inherit the first ``size.used`` of the `values`.

    That count is 0 at the root, and may be 0 at any node. The values beyond it are finite but arbitrary.
    """

    size: WarmSize
    values: Floats


class ViewSize(Record):
    """The numbers of a view."""

    free: int
    ones: int
    """The variables that are fixed to 1."""
    lo: int
    hi: int
    """The range of the number of free variables that may be chosen."""
    rows: int
    """The rows that can still bind."""
    linear: float
    """The linear term of the fixed ones."""
    linear_size: float
    """The sum of the absolute values in `linear`."""
    changes: int
    """The variables fixed since the view was filled."""
    width: float
    """The share of their width that the denominators' intervals have kept since then."""
    promise: float
    """A bound that is at its best on a part of the node may give its value there."""


@dataclass(frozen=True)
class View(Struct):
    """The node as a problem in its free variables alone, with zeros in the padding."""

    size: ViewSize
    index: Ints
    """Each free variable's number in the problem."""
    place: Ints
    """The inverse of `index`; -1 for a fixed variable."""
    ones: Ints
    """The problem's numbers of the variables that are fixed to 1."""
    a0: Floats
    a: Floats
    b0: Floats
    b: Floats
    linear: Floats
    row_index: Ints
    """Each row's number in the problem."""
    rows: Floats
    limit: Floats
    lowest: Floats
    """The least that the free variables can add to each row."""
    a0_size: Floats
    b0_size: Floats
    """The sums of the absolute values in `a0` and `b0`, which measure their rounding."""


class Tally(Record):
    """What a worker or a heuristic knows of the incumbent, what it has spent, and its limits."""

    value: float
    """The incumbent's."""
    cutoff: float
    """What a bound must exceed to matter."""
    discarded: float
    """The largest bound of a part that was dropped."""
    gap: float
    work: float
    """Rough processor cycles."""
    polishing: float
    """The cycles of the local search within nodes, which `work` leaves out."""
    trials: float
    """The work of the trials that a tree's second bound lost."""
    work_limit: float
    nodes: int
    node_limit: int
    stop: bool
    """Another thread may set it at any time."""
    listed: int
    """The points in ``Best.listed``."""


@dataclass(frozen=True)
class Best(Struct):
    """What a worker or a heuristic has found."""

    tally: Tally
    x: NDArray[np.int8]
    """The incumbent."""
    listed: NDArray[np.int8]
    """In a listing, the points that the caller has yet to judge. Otherwise it has no rows."""
    recent: Ints
    """In a listing, hashes of points that were listed lately."""


@dataclass(frozen=True)
class Point(Struct):
    """A point `x` of the view, with its numerators, denominators and rows' excess."""

    x: Floats
    top: Floats
    bottom: Floats
    excess: Floats
    values: Floats
    violations: Floats
    """The objective, and by how much the rows are broken, after a flip of each variable."""
    drops: Floats
    """In a search for a swap, the objective after dropping each variable that has not been tried yet."""
    scratch: Floats
    """The working space of `srhx.native.selection`."""


@dataclass(frozen=True)
class Path(Struct):
    """The variables `chosen` so far in a node's enumeration. Row d of the sums is for the first d of them."""

    chosen: Ints
    top: Floats
    bottom: Floats
    excess: Floats
    linear: Floats


@dataclass(frozen=True)
class Memory(Struct):
    """One worker's arrays, apart from those of its bounds and its pools.

    `by_b` is empty if the nodes have no intervals. `flags` is a sum of SIGNS and its like.
    """

    node: Node
    reduced: View
    best: Best
    point: Point
    path: Path
    by_b: NDArray[np.int32]
    rising_b: Floats
    """One denominator's free coefficients in rising order."""
    flags: int


def new_best(n: int, listing: bool = False) -> Best:
    """No incumbent, and no work done."""
    room = min(max(_LISTED_BYTES // n, _LEAST_LISTED), _MOST_LISTED) if listing else 0
    return Best(
        tally=Tally(value=-np.inf, cutoff=-np.inf, discarded=-np.inf),
        x=np.zeros(n, np.int8),
        listed=np.zeros((room, n), np.int8),
        recent=np.zeros(_RECENT if listing else 0, np.int64),
    )


def warm_start(node: Node, k: int) -> Warm:
    """The part of `node` that belongs to the tree's bound k."""
    return Warm(WarmSize.inside(node.used[k:]), node.warm[k])


def _root(data: Data, warm_sizes: Sequence[int], intervals: bool) -> Node:
    n = len(data.linear)
    m = len(data.a0) if intervals else 0
    state_words = math.ceil(n / 8)
    wanted_words = math.ceil(n / 64)
    sizes = [Head.word_count(), len(warm_sizes), state_words, m, m, len(data.limit), wanted_words]
    ends = list(accumulate(sizes))
    words = floats(ends[-1])[: WIDTH * math.ceil(ends[-1] / WIDTH)]
    head, used, state, lower, upper, prices, wanted = np.split(words, ends)[:-1]
    node = Node(
        words=words,
        head=Head.inside(head),
        used=used.view(np.int64),
        state=state.view(np.int8)[:n],
        d_lower=lower,
        d_upper=upper,
        prices=prices,
        wanted=wanted.view(np.int64),
        warm=floats(len(warm_sizes), max(warm_sizes, default=0)),
        split=Split(),
        sets=np.zeros(n, np.int8),
    )
    node.state[:] = FREE
    node.d_lower[:] = data.floor[:m]
    node.d_upper[:] = np.inf
    node.head.bound = np.inf
    node.head.least = data.least
    node.head.most = data.most
    return node


def _new_view(m: int, n: int, rows: int) -> View:
    return View(
        size=ViewSize(),
        index=np.zeros(n + 1, np.int64),
        place=np.zeros(n, np.int64),
        ones=np.zeros(n + 1, np.int64),
        a0=floats(m),
        a=floats(m, n),
        b0=floats(m),
        b=floats(m, n),
        linear=floats(n),
        row_index=np.zeros(rows, np.int64),
        rows=floats(rows, n),
        limit=floats(rows),
        lowest=floats(rows),
        a0_size=floats(m),
        b0_size=floats(m),
    )


def allocate(survey: Survey, warm_sizes: Sequence[int], intervals: bool, flags: int) -> Memory:
    """A worker's memory, with the root as the node in hand."""
    data = survey.data
    m, n = data.a.shape
    r = len(data.limit)
    x, values, violations, drops = floats(4, n)
    top, bottom = floats(2, m)
    point = Point(x, top, bottom, floats(r), values, violations, drops, scratch=floats(3, n + 1))
    depth = MOST_COMPLETED + 1
    path = Path(
        np.zeros(depth, np.int64), floats(depth, m), floats(depth, m), floats(depth, r), floats(depth)
    )
    order = survey.once(by_b) if intervals else np.zeros((0, 0), np.int32)
    return Memory(
        _root(data, warm_sizes, intervals),
        _new_view(m, n, r),
        new_best(n, bool(flags & LISTING)),
        point,
        path,
        order,
        floats(n + 1),
        flags,
    )

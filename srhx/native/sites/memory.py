"""The arrays of the bound for sites. The opening of relaxation.py states the bound and its words."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from srhx.base.arrays import Bools, Floats, Ints
from srhx.native.compiler.records import Record
from srhx.native.compiler.structs import WIDTH, Struct, floats
from srhx.native.layout.entries import Entries
from srhx.native.layout.strips import Strips, in_lanes

LANE_SITES = 3
"""The eight lanes hold the subsets of so many sites."""
LOW_SITES = 2 * LANE_SITES
CHUNK = 1 << LOW_SITES
"""A table is read in chunks, whose sets differ only in the first six strong sites."""
ROUNDS = 2 * WIDTH
"""The steps of the prices for each step of the levels, which needs new tables and costs about as much."""


@dataclass(frozen=True)
class Customers(Struct):
    """The ratios at a node, in whole lanes. Cluster c has those from ``clusters[c]`` up to the next start.

    A customer can still gain its `room`, and an entry of b times its `share` is the site's pull t. `odds` is
    the pull at which its tangent touches, at least `least_odds`, and `odds_sum` adds up the odds of recent
    steps. Each thread has a row of `covers`.
    """

    strips: Strips
    clusters: Ints
    cluster_of: Ints
    share: Floats
    room: Floats
    odds: Floats
    least_odds: Floats
    odds_sum: Floats
    covers: Floats


@dataclass(frozen=True)
class Point(Struct):
    """The fractional point that guides the prices. Some arrays by site have a last entry for "no site"."""

    free: Bools
    linear: Floats
    x: Floats
    ahead: Floats
    """Where x would be if it took its last step again."""
    recent: Floats
    """The mean of x over the rounds since the levels moved."""
    x_sum: Floats
    """The sum of x over the rounds that are averaged."""
    target: Floats
    """Where a step would take x, before it is cut to the range from 0 to 1."""
    gains: Floats
    """Each site's gain under the levels."""
    bends: Floats
    """How far that gain depends on other sites."""
    mobility: Floats
    """A site's step for each unit of its profit."""
    discounts: Floats
    """What the clusters take off each site's gain, in a row for each thread."""
    rows: Entries
    limit: Floats
    """The point keeps to ``rows @ x <= limit``."""
    row_prices: Floats
    row_prices_sum: Floats


@dataclass(frozen=True)
class Copies(Struct):
    """The clusters' copies of their strong sites. Most arrays have a row for each cluster."""

    sites: NDArray[np.int32]
    """The strong sites, with the strongest last. Site k is bit k of a set."""
    pulls: Floats
    """A row for each customer, with its entries of b for its cluster's sites."""
    tables: Floats
    """The cluster's gain from each set."""
    singles: Floats
    """Its gain from each site alone. In a large table, each of those lies in a cache line of its own."""
    chosen: Ints
    """The set that it chose in each of the last rounds."""
    values: Floats
    """Its largest gain less the prices."""
    live: Bools
    """The chunks of its table that lately came near that value."""

    last_turns: Ints
    """For `srhx.native.sharing`."""

    discounts: Floats
    """A site costs its gain alone less its discount."""
    weights: Floats
    """The scale of a discount's steps."""
    discounts_sum: Floats
    """The sum over the rounds that are averaged."""

    pairs: NDArray[np.int32]
    """Entry ``k (k - 1) / 2 + l`` is for its sites k > l, and has their number among all clusters' pairs."""
    pair_prices: Floats
    """What the two sites cost more if both are chosen."""
    pair_weights: Floats
    pair_prices_sum: Floats

    votes: Floats
    """A row for each thread, with the weight of the clusters that chose each pair."""
    vote_scale: Floats
    agreement: Floats
    """Each pair's votes times its `vote_scale`. Its prices lead the clusters towards that."""


class Pace(Record):
    """How the next steps are taken."""

    level_step: float
    discount_step: float
    pair_step: float
    inertia: float
    """A strong site's score counts this many times when strong sites are selected anew."""
    margin: float
    """A chunk is live if it falls short of the best by less than this share of its cluster's weights."""
    rounds: int
    """The steps of the point for each step of the levels."""
    round: int
    """How many of those have been taken."""
    rounds_left: int
    """How many the present call is still to take."""
    turn: int
    """A new number for each round, by which the threads claim clusters."""
    averaging: bool
    """Whether the steps are added to the sums."""


@dataclass(frozen=True)
class Meeting(Struct):
    """Where the threads meet between two rounds. Each has a cache line of its own in the matrices."""

    locks: Ints
    """A thread holds its own while it works on clusters, and all of them while it moves the point."""
    idling: Ints
    """What a waiting thread writes to."""
    last_ended: Ints
    """The last turn whose end a thread has claimed."""


@dataclass(frozen=True)
class Arrays(Struct):
    """What the threads share. Strong sites are selected by `appeal`, with inertia to the `former_sites`."""

    customers: Customers
    point: Point
    copies: Copies
    pace: Pace
    meeting: Meeting
    appeal: Floats
    former_sites: NDArray[np.int32]


@dataclass(frozen=True)
class Part(Struct):
    """The working space of thread `number` of `count`, whose own clusters are `first` up to `end`."""

    number: int
    count: int
    first: int
    end: int
    rests: Floats
    """``1 / (1 + odds)`` for each customer."""
    bits: Floats
    """Row k has bit k of the numbers 0 to 7."""
    low_costs: Floats
    """The price of each set within a chunk."""
    high_costs: Floats
    """The price of each chunk's own sites."""
    cross_costs: Floats
    """What those add to each low site's price."""
    high_pulls: Floats
    """A customer's pull from each set of the sites beyond the lanes' own."""
    chunk_scores: Floats
    """The best gain less price in each chunk."""
    scores: Floats
    """Those of the sets in one chunk; other kernels use it as working space."""
    members: Floats
    """Whether the cluster in hand chose each strong site in each round."""
    site_scores: Floats
    """The scores of each cluster's strong sites, while they are selected."""


def new_copies(clusters: int, customers: int, size: int, threads: int) -> Copies:
    """Copies with room for `size` strong sites each, and with no pairs numbered yet."""
    pair_count = size * (size - 1) // 2
    cells = clusters << size if size else 0
    return Copies(
        sites=np.zeros((clusters, size), np.int32),
        pulls=np.zeros((customers, size)),
        tables=floats(cells)[:cells].reshape(clusters, -1 if size else 0),
        singles=np.zeros((clusters, size)),
        chosen=np.zeros((clusters, ROUNDS), np.int64),
        values=np.zeros(clusters),
        live=np.zeros((clusters, (1 << size) // CHUNK), bool),
        last_turns=np.zeros(clusters, np.int64),
        discounts=np.zeros((clusters, size)),
        weights=np.zeros((clusters, size)),
        discounts_sum=np.zeros((clusters, size)),
        pairs=np.zeros((clusters, pair_count), np.int32),
        pair_prices=np.zeros((clusters, pair_count)),
        pair_weights=np.zeros((clusters, pair_count)),
        pair_prices_sum=np.zeros((clusters, pair_count)),
        votes=np.zeros((threads, 0)),
        vote_scale=np.zeros(0),
        agreement=np.zeros(0),
    )


def new_part(number: int, bounds: Ints, customers: int, most_sites: int) -> Part:
    """The part that takes the clusters from ``bounds[number]`` up to the next bound."""
    first = int(bounds[number])
    end = int(bounds[number + 1])
    return Part(
        number,
        len(bounds) - 1,
        first,
        end,
        rests=floats(customers),
        bits=(np.arange(WIDTH) >> np.arange(LANE_SITES)[:, None] & 1).astype(float),
        low_costs=floats(CHUNK),
        high_costs=floats(1 << (most_sites - LOW_SITES)),
        cross_costs=floats(WIDTH << (most_sites - LOW_SITES)),
        high_pulls=floats(1 << (most_sites - LANE_SITES)),
        chunk_scores=floats(1 << (most_sites - LOW_SITES)),
        scores=floats(CHUNK),
        members=floats(most_sites, ROUNDS),
        site_scores=np.zeros((end - first, most_sites)),
    )


def new_arrays(
    strips: Strips, clusters: Ints, linear: Floats, rows: Entries, limit: Floats, threads: int
) -> Arrays:
    """Arrays of zeros for a problem, with no strong sites."""
    m = int(clusters[-1])
    n = len(linear)
    customers = Customers(
        strips,
        clusters,
        cluster_of=np.repeat(np.arange(len(clusters) - 1), np.diff(clusters)),
        share=in_lanes(np.zeros(m)),
        room=in_lanes(np.zeros(m)),
        odds=in_lanes(np.zeros(m), 1.0),
        least_odds=in_lanes(np.zeros(m)),
        odds_sum=in_lanes(np.zeros(m)),
        covers=floats(threads, m),
    )
    point = Point(
        free=np.ones(n, bool),
        linear=linear,
        x=np.zeros(n + 1),
        ahead=np.zeros(n + 1),
        recent=np.zeros(n),
        x_sum=np.zeros(n),
        target=np.zeros(n),
        gains=np.zeros(n),
        bends=np.zeros(n),
        mobility=np.zeros(n),
        discounts=floats(threads, n + 1),
        rows=rows,
        limit=limit,
        row_prices=np.zeros(len(limit)),
        row_prices_sum=np.zeros(len(limit)),
    )
    copies = new_copies(len(clusters) - 1, m, 0, threads)
    meeting = Meeting(
        locks=np.zeros((threads, WIDTH), np.int64),
        idling=np.zeros((threads, WIDTH), np.int64),
        last_ended=np.zeros(1, np.int64),
    )
    return Arrays(customers, point, copies, Pace(turn=1), meeting, np.zeros(n), copies.sites)

"""The kernels of the clusters: their strong sites, their tables, and their best sets under the prices."""

import math

from srhx.native.compiler.kernels import kernel
from srhx.native.compiler.lanes import WIDTH, highest, larger, load, spread, store
from srhx.native.dense import fill
from srhx.native.layout.likeness import insert
from srhx.native.layout.strips import entry_at
from srhx.native.sharing import claim
from srhx.native.sites.levels import gain_above_level, pulls_in
from srhx.native.sites.memory import CHUNK, LANE_SITES, LOW_SITES, Arrays, Part


@kernel
def _pair(k: int, other: int) -> int:
    """The place in a cluster's row of pairs of its sites k and `other`, which is below k."""
    return (k * (k - 1) >> 1) + other


@kernel
def _consider(arrays: Arrays, part: Part, c: int, j: int, score: float) -> None:
    """Make j a strong site of cluster c if it scores more than the weakest."""
    size = arrays.copies.sites.shape[1]
    scores = part.site_scores[c - part.first]
    if arrays.pace.inertia * score > scores[size - 1]:
        for k in range(arrays.former_sites.shape[1]):
            if arrays.former_sites[c, k] == j:
                score *= arrays.pace.inertia
        if score > scores[size - 1]:
            insert(arrays.copies.sites[c], scores, j, score)


@kernel
def _offer_site(arrays: Arrays, part: Part, j: int) -> None:
    """Score site j in each of this part's clusters that it reaches. A cluster's customers are consecutive."""
    customers = arrays.customers
    strips = customers.strips
    first_row = customers.clusters[part.first]
    end_row = customers.clusters[part.end]
    c = -1
    score = 0.0
    for strip in range(strips.starts[j], strips.starts[j + 1]):
        row = strips.first_rows[strip]
        if row + WIDTH <= first_row or row >= end_row:
            continue
        pull = pulls_in(customers, strip)
        denominator = 1.0 + load(customers.odds, row)
        store(part.scores, 0, load(customers.room, row) * pull / (denominator * (denominator + pull)))
        for i in range(max(row, first_row), min(row + WIDTH, end_row)):
            if customers.cluster_of[i] != c:
                if c >= 0:
                    _consider(arrays, part, c, j, score * arrays.appeal[j])
                c = customers.cluster_of[i]
                score = 0.0
            score += part.scores[i - row]
    if c >= 0:
        _consider(arrays, part, c, j, score * arrays.appeal[j])


@kernel
def select_sites(arrays: Arrays, part: Part) -> None:
    """Give each of this part's clusters the free sites that take most from it, each times its appeal."""
    no_site = len(arrays.point.free)
    for c in range(part.first, part.end):
        for k in range(arrays.copies.sites.shape[1]):
            arrays.copies.sites[c, k] = no_site
            part.site_scores[c - part.first, k] = 0.0
    for j in range(len(arrays.point.free)):
        if arrays.point.free[j]:
            _offer_site(arrays, part, j)
    for c in range(part.first, part.end):
        _gather(arrays, part, c)


@kernel
def _gather(arrays: Arrays, part: Part, c: int) -> None:
    """Put a cluster's strongest sites last, and fill in its pulls and the weights of its steps."""
    customers = arrays.customers
    copies = arrays.copies
    sites = copies.sites[c]
    for k in range(len(sites) // 2):
        stronger = sites[k]
        sites[k] = sites[len(sites) - 1 - k]
        sites[len(sites) - 1 - k] = stronger
    taken = part.scores
    for i in range(customers.clusters[c], customers.clusters[c + 1]):
        denominator = 1.0 + customers.odds[i]
        room = customers.room[i] / denominator
        for k in range(copies.sites.shape[1]):
            j = copies.sites[c, k]
            copies.pulls[i, k] = entry_at(customers.strips, j, i) if j < len(arrays.point.free) else 0.0
            pull = copies.pulls[i, k] * customers.share[i]
            taken[k] = pull / (denominator + pull)
            copies.weights[c, k] += room * taken[k] * math.sqrt(taken[k])
            for other in range(k):
                copies.pair_weights[c, _pair(k, other)] += room * taken[k] * taken[other]


@kernel
def _build_table(arrays: Arrays, part: Part, c: int) -> None:
    """Fill in a cluster's table at the present levels."""
    customers = arrays.customers
    copies = arrays.copies
    high_pulls = part.high_pulls
    lanes = copies.tables.shape[1] // WIDTH
    table = copies.tables[c]
    fill(table, 0.0, len(table))
    for i in range(customers.clusters[c], customers.clusters[c + 1]):
        share = customers.share[i]
        low_pulls = spread(0.0)
        for k in range(LANE_SITES):
            low_pulls += copies.pulls[i, k] * share * load(part.bits, (k, 0))
        first_pulls = spread(0.0)
        for k in range(LANE_SITES):
            first_pulls += copies.pulls[i, k + LANE_SITES] * share * load(part.bits, (k, 0))
        store(high_pulls, 0, first_pulls)
        for k in range(LOW_SITES, copies.sites.shape[1]):
            half = 1 << (k - LANE_SITES)
            for s in range(0, half, WIDTH):
                store(high_pulls, half + s, load(high_pulls, s) + copies.pulls[i, k] * share)
        odds = customers.odds[i]
        rest = 1.0 / (1.0 + odds)
        room = customers.room[i]
        for s in range(lanes):
            gains = gain_above_level(low_pulls + high_pulls[s], odds, rest)
            store(table, WIDTH * s, load(table, WIDTH * s) + room * gains)
    for k in range(copies.sites.shape[1]):
        copies.singles[c, k] = table[1 << k]


@kernel
def _list_low_costs(arrays: Arrays, part: Part, c: int) -> None:
    """Fill in the price of each set of a cluster's low sites."""
    copies = arrays.copies
    pair_prices = copies.pair_prices[c]
    low_costs = spread(0.0)
    for k in range(LANE_SITES):
        price = spread(copies.singles[c, k] - copies.discounts[c, k])
        for other in range(k):
            price += pair_prices[_pair(k, other)] * load(part.bits, (other, 0))
        low_costs += price * load(part.bits, (k, 0))
    store(part.low_costs, 0, low_costs)
    for k in range(LANE_SITES, LOW_SITES):
        price = spread(copies.singles[c, k] - copies.discounts[c, k])
        for other in range(LANE_SITES):
            price += pair_prices[_pair(k, other)] * load(part.bits, (other, 0))
        for s in range(0, 1 << k, WIDTH):
            pair_cost = 0.0
            for other in range(LANE_SITES, k):
                pair_cost += pair_prices[_pair(k, other)] * (s >> other & 1)
            store(part.low_costs, (1 << k) + s, load(part.low_costs, s) + price + pair_cost)


@kernel
def _list_high_costs(arrays: Arrays, part: Part, c: int) -> None:
    """Fill in the price of each set of a cluster's high sites, and what it adds to each low site's."""
    copies = arrays.copies
    pair_prices = copies.pair_prices[c]
    part.high_costs[0] = 0.0
    store(part.cross_costs, 0, spread(0.0))
    # What site k adds to each set of the high sites before it.
    added = part.high_pulls
    for k in range(LOW_SITES, copies.sites.shape[1]):
        added[0] = copies.singles[c, k] - copies.discounts[c, k]
        for other in range(LOW_SITES, k):
            half = 1 << (other - LOW_SITES)
            for s in range(half):
                added[half + s] = added[s] + pair_prices[_pair(k, other)]
        for other in range(LOW_SITES):
            part.scores[other] = pair_prices[_pair(k, other)]
        half = 1 << (k - LOW_SITES)
        for s in range(half):
            part.high_costs[half + s] = part.high_costs[s] + added[s]
            cross_costs = load(part.cross_costs, WIDTH * s) + load(part.scores, 0)
            store(part.cross_costs, WIDTH * (half + s), cross_costs)


@kernel
def _score_chunk(arrays: Arrays, part: Part, c: int, chunk: int) -> float:
    """The largest gain less price among the sets of a chunk. Their own are left in the part's scores."""
    table = arrays.copies.tables[c]
    cross = part.cross_costs
    at = WIDTH * chunk
    costs = spread(part.high_costs[chunk])
    for k in range(LANE_SITES):
        costs += cross[at + k] * load(part.bits, (k, 0))
    best = spread(-math.inf)
    for lane in range(CHUNK // WIDTH):
        lane_costs = costs
        for k in range(LANE_SITES):
            if lane >> k & 1:
                lane_costs += cross[at + LANE_SITES + k]
        s = WIDTH * lane
        scores = load(table, CHUNK * chunk + s) - load(part.low_costs, s) - lane_costs
        store(part.scores, s, scores)
        best = larger(scores, best)
    return highest(best)


@kernel
def _mark_live(arrays: Arrays, part: Part, c: int) -> None:
    """Mark the chunks that may hold a cluster's best set before the levels next move."""
    copies = arrays.copies
    weights = 0.0
    for k in range(copies.sites.shape[1]):
        weights += copies.weights[c, k]
    for chunk in range(copies.live.shape[1]):
        copies.live[c, chunk] = not part.chunk_scores[chunk] < copies.values[c] - arrays.pace.margin * weights


@kernel
def _best_set(arrays: Arrays, part: Part, c: int, exact: bool) -> int:
    """A cluster's best set under its prices, as bits. Its score goes into the values.

    If `exact`, the table is built anew, and read whole while it is in the cache. Otherwise only the live
    chunks are read.
    """
    if exact:
        _build_table(arrays, part, c)
    _list_low_costs(arrays, part, c)
    _list_high_costs(arrays, part, c)
    live = arrays.copies.live
    best_chunk = 0
    best = -math.inf
    for chunk in range(live.shape[1]):
        if exact or live[c, chunk]:
            score = _score_chunk(arrays, part, c, chunk)
            part.chunk_scores[chunk] = score
            if score > best:
                best = score
                best_chunk = chunk
    arrays.copies.values[c] = best
    if exact:
        _mark_live(arrays, part, c)
    best = _score_chunk(arrays, part, c, best_chunk)
    s = 0
    while s < CHUNK - 1 and part.scores[s] < best:
        s += 1
    return CHUNK * best_chunk + s


@kernel
def evaluate_clusters(arrays: Arrays, part: Part) -> None:
    """Fill in the values of this part's clusters, and leave their prices as they are."""
    for c in range(part.first, part.end):
        _best_set(arrays, part, c, True)


@kernel
def _move_pair_prices(arrays: Arrays, c: int) -> None:
    """Lead a cluster towards the agreement on the pairs that the last round reached."""
    copies = arrays.copies
    step = arrays.pace.pair_step
    prices = copies.pair_prices[c]
    for p in range(len(prices)):
        prices[p] -= step * copies.pair_weights[c, p] * copies.agreement[copies.pairs[c, p]]


@kernel
def _choose_set(arrays: Arrays, part: Part, c: int) -> None:
    """Let a cluster take its best set, and make what it took dearer."""
    copies = arrays.copies
    pace = arrays.pace
    point = arrays.point
    discounts = point.discounts[part.number]
    _move_pair_prices(arrays, c)
    if pace.averaging:
        for p in range(copies.pair_prices.shape[1]):
            copies.pair_prices_sum[c, p] += copies.pair_prices[c, p]
    chosen = _best_set(arrays, part, c, pace.round == 0)
    copies.chosen[c, pace.round] = chosen
    for k in range(copies.sites.shape[1]):
        j = copies.sites[c, k]
        taken = chosen >> k & 1
        copies.discounts[c, k] -= pace.discount_step * copies.weights[c, k] * (taken - point.ahead[j])
        copies.discounts_sum[c, k] += pace.averaging * copies.discounts[c, k]
        discounts[j] += copies.discounts[c, k]
        if taken:
            for other in range(k):
                weight = (chosen >> other & 1) * copies.pair_weights[c, _pair(k, other)]
                copies.pair_prices[c, _pair(k, other)] += pace.pair_step * weight
                copies.votes[part.number, copies.pairs[c, _pair(k, other)]] += weight


@kernel
def choose_sets(arrays: Arrays, part: Part) -> None:
    """One round for the clusters that this part can claim."""
    last_turns = arrays.copies.last_turns
    for place in range(part.first, part.first + len(last_turns)):
        c = place % len(last_turns)
        if claim(last_turns, c, arrays.pace.turn):
            _choose_set(arrays, part, c)

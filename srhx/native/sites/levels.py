"""The kernels that read the columns: each site's gain under the customers' levels, and the levels' steps."""

from srhx.native.compiler.kernels import kernel
from srhx.native.compiler.lanes import WIDTH, Lanes, larger, load, root, smaller, spread, store, total
from srhx.native.dense import fill
from srhx.native.sites.memory import ROUNDS, Arrays, Customers, Part

MOST_ODDS = 1e6
"""Higher odds would lower the bound by under a millionth of a customer's room, and be slow to come back."""
_UNUSED = 1e-6
"""A site with a smaller share of the point is left out of the covers, which only guide the steps."""


@kernel
def gain_above_level(pull: Lanes, odds: Lanes, rest: Lanes) -> Lanes:
    """ψ of relaxation.py in lanes, where `rest` is ``1 / (1 + odds)``. No terms cancel in this form."""
    beyond = larger(pull, odds)
    return rest * (rest * smaller(pull, odds) + (beyond - odds) / (1.0 + beyond))


@kernel
def pulls_in(customers: Customers, strip: int) -> Lanes:
    """A site's pulls on the eight customers of one of its strips."""
    strips = customers.strips
    return load(strips.values, WIDTH * strip) * load(customers.share, strips.first_rows[strip])


@kernel
def price_sites(arrays: Arrays, part: Part) -> None:
    """Fill in the gains of this part's free sites."""
    customers = arrays.customers
    strips = customers.strips
    point = arrays.point
    rests = part.rests
    for i in range(0, len(customers.odds), WIDTH):
        store(rests, i, 1.0 / (1.0 + load(customers.odds, i)))
    for j in range(part.number, len(point.free), part.count):
        gains = spread(0.0)
        if point.free[j]:
            for strip in range(strips.starts[j], strips.starts[j + 1]):
                i = strips.first_rows[strip]
                pull = pulls_in(customers, strip)
                gain = gain_above_level(pull, load(customers.odds, i), load(rests, i))
                gains += load(customers.room, i) * gain
        point.gains[j] = total(gains)


@kernel
def measure_bends(arrays: Arrays, part: Part) -> None:
    """Fill in the bends of this part's free sites."""
    customers = arrays.customers
    strips = customers.strips
    point = arrays.point
    for j in range(part.number, len(point.free), part.count):
        bends = spread(0.0)
        if point.free[j]:
            for strip in range(strips.starts[j], strips.starts[j + 1]):
                i = strips.first_rows[strip]
                pull = pulls_in(customers, strip)
                denominator = 1.0 + load(customers.odds, i)
                taken = pull / (denominator + pull)
                bends += load(customers.room, i) / denominator * taken * root(taken)
        point.bends[j] = total(bends)


@kernel
def measure_covers(arrays: Arrays, part: Part) -> None:
    """Add up ``min(pull, odds)`` over this part's free sites, each times its recent share of the point."""
    customers = arrays.customers
    strips = customers.strips
    point = arrays.point
    covers = customers.covers[part.number]
    fill(covers, 0.0, len(customers.odds))
    for j in range(part.number, len(point.free), part.count):
        weight = point.recent[j]
        if point.free[j] and weight > _UNUSED:
            for strip in range(strips.starts[j], strips.starts[j + 1]):
                i = strips.first_rows[strip]
                pull = pulls_in(customers, strip)
                store(covers, i, load(covers, i) + weight * smaller(pull, load(customers.odds, i)))


@kernel
def add_open_sites(arrays: Arrays, part: Part) -> None:
    """Make this part's row of the covers the sum of b over its sites that are fixed at 1."""
    customers = arrays.customers
    strips = customers.strips
    point = arrays.point
    sums = customers.covers[part.number]
    fill(sums, 0.0, len(customers.odds))
    for j in range(part.number, len(point.free), part.count):
        if not point.free[j] and point.x[j] > 0:
            for strip in range(strips.starts[j], strips.starts[j + 1]):
                i = strips.first_rows[strip]
                store(sums, i, load(sums, i) + load(strips.values, WIDTH * strip))


@kernel
def _overlap(arrays: Arrays, part: Part, i: int) -> float:
    """By how much the covers overstate a customer's, because its cluster's chosen sets pass its odds."""
    copies = arrays.copies
    odds = arrays.customers.odds[i]
    overlap = spread(0.0)
    for first in range(0, ROUNDS, WIDTH):
        together = spread(0.0)
        for k in range(copies.sites.shape[1]):
            pull = min(copies.pulls[i, k] * arrays.customers.share[i], odds)
            together += pull * load(part.members, (k, first))
        overlap += larger(together - odds, 0.0)
    return total(overlap) / ROUNDS


@kernel
def move_levels(arrays: Arrays, part: Part) -> None:
    """Raise the odds of this part's customers that are covered more than once, and lower the others'."""
    customers = arrays.customers
    copies = arrays.copies
    pace = arrays.pace
    size = copies.sites.shape[1]
    for c in range(part.first, part.end):
        for k in range(size):
            for turn in range(ROUNDS):
                part.members[k, turn] = copies.chosen[c, turn] >> k & 1
        for i in range(customers.clusters[c], customers.clusters[c + 1]):
            odds = customers.odds[i]
            cover = -_overlap(arrays, part, i) if size else 0.0
            for thread in range(part.count):
                cover += customers.covers[thread, i]
            push = pace.level_step * min(max(1.0 - cover / odds, -1.0), 1.0)
            moved = odds / (1.0 + push) if push > 0 else odds * (1.0 - push)
            customers.odds[i] = min(max(moved, customers.least_odds[i]), MOST_ODDS)
            if pace.averaging:
                customers.odds_sum[i] += odds

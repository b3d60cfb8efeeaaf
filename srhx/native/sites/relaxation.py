"""The bound for sites at one node, and the descent that lowers it.

A customer can still gain ``room * g(T)``, where ``g(T) = T / (1 + T)`` and T adds up the pulls t of the free
sites that open. For any odds τ >= 0, with the level ``s = g(τ)``, replace g below τ by its tangent at τ. That
gives ``s² + ψ(T) >= g(T)``, where ψ is concave and zero at zero. So for any set of *strong* sites,

    g(T) <= s² + ψ(the pull of the strong sites that open) + the sum of ψ(t) over the others that open.

With no strong sites this is the submodular bound, which is linear in x. Otherwise neighbouring customers form
a cluster with the same strong sites, and the cluster chooses its own copy of them from a table of all their
subsets. It pays a price for each site, which the site's column earns, and a price for each pair of sites.
The prices of a pair add up to zero over the clusters, so they cancel at every 0/1 point. The bound is

    sum of room s² + sum of the clusters' best gains less prices + the best choice of columns,

with the rows priced. It holds for any levels and prices; the descent only suggests them.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from srhx.base.arrays import Bools, Floats, Ints
from srhx.native.bounds.excess import best_choice
from srhx.native.compiler.kernels import EPSILON
from srhx.native.crew import Crew
from srhx.native.sites import levels, point, rounds, tables
from srhx.native.sites.capture import Capture
from srhx.native.sites.memory import LOW_SITES, ROUNDS, new_arrays, new_copies, new_part
from srhx.native.sites.pairs import Prices, carry_over, centre, number_pairs
from srhx.native.units import run_entry

_MOST_SITES = 13
"""Each strong site doubles the tables. Beyond so many, branching removes more of the gap for the same
work."""
_TABLE_BYTES = 70e6
_TABLE_BYTES_PER_NONZERO = 16
_MOST_TABLE_BYTES = 400e6
"""The room for all tables is the larger of the first two, up to the third."""
_MOST_BUILT = 1e9
"""The most customers times subsets. Building the tables then takes under a second, so a stop is heard."""
_SHARED_CUSTOMERS = 1000
"""With fewer customers, waking another thread takes longer than its part of a round."""
_WORK_IN_A_CALL = 2e8
"""A stop is looked for after as many rounds as have this much work, about a tenth of a second."""
_LEAST_ODDS = 3e-3
"""The odds stay above this share of the first ones. Lower ones gain nothing, and are slow to come back."""
_UNDERFLOW = 1e-150
"""More than all terms can lose by underflow."""
_LEVEL_STEP = 0.05
_MOBILITY = 0.1
"""The levels and the point answer each other with a delay. At twice this product they begin to swing."""
_LONE_LEVEL_STEP = 0.3
_LONE_MOBILITY = 0.7
"""The same without strong sites, where the point takes one step for each of the levels'."""
_DISCOUNT_STEP = 0.04
_PAIR_STEP = 0.2
"""Larger steps of the prices start faster, and leave a worse mean."""
_MARGIN = 0.1
"""About how far prices move between two steps of the levels, at full pace. A tenth is too little."""
_SETTLING = 1 / 3
"""The share of a descent's steps that its mean leaves out."""
_APPEAL_POWER = 0.7
_LEAST_USAGE = 1e-4
"""A site that is not strong loosens the bound by about its pull times its share of the point. The power keeps
sites with small shares, which would grow as soon as they were left out."""
_FADING = 0.3
_LONE_FADING = 0.8
"""The weight of a descent's point in the usage at full pace, with strong sites and without."""
_INERTIA = 0.2
"""At full pace, a site must score this much more than a strong one to take its place."""


@dataclass(frozen=True)
class Certificate:
    """A `bound` on a node, and for each variable the bound where it differs from the point `x`."""

    bound: float
    x: Floats
    flipped: Floats


@dataclass(frozen=True)
class WarmStart:
    """Where a descent stood. A tangent touches at the sum of b over the open sites, plus the extra."""

    extra_pulls: Floats
    open_pulls: Floats
    x: Floats
    usage: Floats
    row_prices: Floats
    prices: Prices

    @property
    def nbytes(self) -> int:
        """About the memory that it takes."""
        return 2 * (self.extra_pulls.nbytes + self.x.nbytes) + self.row_prices.nbytes + self.prices.nbytes


def _most_sites(capture: Capture) -> int:
    form = capture.form
    table_bytes = min(max(_TABLE_BYTES, _TABLE_BYTES_PER_NONZERO * form.nonzeros), _MOST_TABLE_BYTES)
    subsets = min(table_bytes / 8 / (len(capture.clusters) - 1), _MOST_BUILT / form.m)
    return max(min(int(math.log2(subsets)), _MOST_SITES, form.n), LOW_SITES)


class Relaxation:
    """The bound of one problem, at the node that it last entered. `work` counts the cycles of all threads."""

    def __init__(self, capture: Capture, group: Ints, crew: Crew, check: Callable[[], None]) -> None:
        form = capture.form
        self._capture = capture
        self._group = np.append(group, -1)
        self._crew = crew
        self._check = check
        count = len(capture.clusters) - 1
        threads = min(crew.size, count) if form.m >= _SHARED_CUSTOMERS else 1
        # A cluster's work is about that of its customers and ten more.
        loads = capture.clusters + 10 * np.arange(count + 1)
        bounds = np.searchsorted(loads, np.linspace(0, loads[-1], threads + 1))
        self.most_sites = _most_sites(capture)
        """The largest number of strong sites whose tables fit."""
        self._parts = [new_part(k, bounds, form.m, self.most_sites) for k in range(threads)]
        ratios = capture.ratios
        self._arrays = new_arrays(
            ratios.strips, capture.clusters, ratios.linear, capture.rows, capture.limit, threads
        )
        self._open_pulls = np.zeros(form.m)
        self._base = 0.0
        self._prices = Prices.of(self._arrays.copies)
        self.usage = np.zeros(form.n)
        """A fading mean of the points of the descents."""
        self.work = 0.0

    @property
    def x(self) -> Floats:
        """The fractional point."""
        return self._arrays.point.x[:-1]

    @property
    def bends(self) -> Floats:
        """For each free site, a measure of how far its gain depends on the others."""
        return self._arrays.point.bends

    def start(self, ones: Bools, free: Bools, x: Floats) -> None:
        """Enter the first node, with levels that suit the fractional point x."""
        m = self._capture.form.m
        customers = self._arrays.customers
        self.x[:] = x
        self.usage = x.copy()
        self._fix(ones, free)
        customers.odds[:] = 1.0
        self._arrays.point.recent[:] = x
        self._run(levels.measure_covers)
        customers.odds[:m] = np.clip(customers.covers[:, :m].sum(axis=0), 1e-30, levels.MOST_ODDS)
        customers.least_odds[:m] = _LEAST_ODDS * np.minimum(customers.odds[:m], 1.0)

    def save(self) -> WarmStart:
        """What `enter` needs to go on from here."""
        m = self._capture.form.m
        customers = self._arrays.customers
        extra_pulls = customers.odds[:m] / customers.share[:m]
        row_prices = self._arrays.point.row_prices.copy()
        return WarmStart(extra_pulls, self._open_pulls, self.x.copy(), self.usage, row_prices, self._prices)

    def enter(self, ones: Bools, free: Bools, warm: WarmStart) -> None:
        """Go to the node with these variables fixed at 1 and these free, from any earlier descent."""
        m = self._capture.form.m
        customers = self._arrays.customers
        self.x[:] = warm.x
        self.usage = warm.usage
        self._arrays.point.row_prices[:] = warm.row_prices
        self._fix(ones, free)
        # The tangents touch at the same denominators as before, as far as they can.
        same_denominators = warm.extra_pulls + warm.open_pulls - self._open_pulls
        extra_pulls = np.maximum(same_denominators, 0.1 * warm.extra_pulls)
        odds = extra_pulls * customers.share[:m]
        customers.odds[:m] = np.clip(odds, customers.least_odds[:m], levels.MOST_ODDS)
        self._prices = warm.prices

    def _fix(self, ones: Bools, free: Bools) -> None:
        capture = self._capture
        m = capture.form.m
        customers = self._arrays.customers
        self._arrays.point.free[:] = free
        self.x[~free] = ones[~free]
        self._run(levels.add_open_sites)
        self._open_pulls = customers.covers[:, :m].sum(axis=0)
        b0 = capture.ratios.b0[:m]
        customers.share[:m] = 1 / (b0 + self._open_pulls)
        customers.room[:m] = capture.depth * customers.share[:m]
        gained = capture.depth / b0 * (self._open_pulls * customers.share[:m])
        self._base = float((capture.ratios.a0[:m] / b0 + gained).sum() + capture.form.linear[ones].sum())

    def descend(self, size: int, steps: int, pace: float) -> Certificate:
        """Select `size` strong sites for each cluster, take `steps` of the levels, and bound the node.

        The size is 0 or from `LOW_SITES` to `most_sites`. A `pace` of 1 suits a start far from the best.
        """
        # Slow steps take long to price a new strong site, so fewer are changed.
        self._arrays.pace.inertia = 1 + _INERTIA / pace
        self._select(size)
        self._set_pace(size, pace)
        arrays = self._arrays
        averaged = max(steps - int(_SETTLING * steps), 1)
        for step in range(steps):
            arrays.pace.averaging = step >= steps - averaged
            self._step(size)
        self._take_means(averaged)
        fading = _FADING * math.sqrt(pace) if size else _LONE_FADING
        self.usage = self.usage + fading * (self.x - self.usage)
        certificate = self._certify(size)
        self._prices = Prices.of(arrays.copies)
        return certificate

    def _run(self, entry: Callable[..., object]) -> None:
        self._crew.run(entry, [(self._arrays, part) for part in self._parts])

    def _select(self, size: int) -> None:
        """Make new copies, with the former prices as far as they have the same sites."""
        self._check()
        arrays = self._arrays
        count = len(self._capture.clusters) - 1
        m = self._capture.form.m
        # The old tables go before the new ones come.
        arrays = replace(arrays, copies=new_copies(count, m, 0, len(self._parts)))
        self._arrays = arrays
        arrays.point.discounts[:] = 0
        if not size:
            return
        arrays.appeal[:] = (self.usage + _LEAST_USAGE) ** _APPEAL_POWER
        copies = new_copies(count, m, size, len(self._parts))
        self._arrays = replace(arrays, copies=copies, former_sites=self._prices.sites)
        self._run(tables.select_sites)
        self._check()
        copies = number_pairs(copies, self._group)
        carry_over(self._prices, copies, arrays.point.x)
        self._arrays = replace(self._arrays, copies=copies)
        strip_entries = len(arrays.customers.strips.values)
        self.work += 6 * strip_entries + 40 * copies.pulls.size + 300 * copies.pairs.size

    def _set_pace(self, size: int, pace: float) -> None:
        arrays = self._arrays
        sites = arrays.point
        arrays.pace.rounds = ROUNDS if size else 1
        arrays.pace.round = 0
        arrays.pace.level_step = (_LEVEL_STEP if size else _LONE_LEVEL_STEP) * math.sqrt(pace)
        arrays.pace.discount_step = _DISCOUNT_STEP * pace
        arrays.pace.margin = _MARGIN * pace
        arrays.pace.pair_step = _PAIR_STEP * pace
        self._run(levels.measure_bends)
        # A site that bends nothing still needs a finite step.
        scales = sites.bends + 1e-3 * (np.abs(sites.linear) + sites.bends.mean()) + _UNDERFLOW
        sites.mobility[:] = sites.free * (_MOBILITY if size else _LONE_MOBILITY) / scales
        sites.ahead[:] = sites.x
        for sums in (arrays.customers.odds_sum, sites.x_sum, sites.row_prices_sum):
            sums[:] = 0

    def _step(self, size: int) -> None:
        """The rounds of the prices and the point at the present levels, and then a step of the levels."""
        self._check()
        self._run(levels.price_sites)
        if size:
            self._take_rounds(size)
        else:
            run_entry(point.move_point, self._arrays, self._parts[0])
        self._run(levels.measure_covers)
        self._run(levels.move_levels)
        self.work += self._step_work(size)

    def _take_rounds(self, size: int) -> None:
        at_once = math.ceil(_WORK_IN_A_CALL / self._round_work(size))
        for taken in range(0, ROUNDS, at_once):
            self._check()
            self._arrays.pace.rounds_left = min(at_once, ROUNDS - taken)
            self._run(rounds.take_rounds)

    def _round_work(self, size: int) -> float:
        """The cycles of one round with this many strong sites."""
        moving = 20 * self._capture.form.n + 40 * len(self._arrays.point.rows.values)
        if not size:
            return moving
        return moving + (len(self._capture.clusters) - 1) * (500 + 10 * size**2 + 0.4 * 2**size)

    def _step_work(self, size: int) -> float:
        """The cycles of one step with this many strong sites."""
        m = self._capture.form.m
        arrays = self._arrays
        strips = np.diff(arrays.customers.strips.starts)[arrays.point.free].sum()
        work = 2e5 + 15 * float(strips) + 40 * m
        if not size:
            return work + self._round_work(size)
        return work + m * (20 * size + 2**size) + ROUNDS * self._round_work(size)

    def _take_means(self, steps: int) -> None:
        """Go to the mean of the last `steps`, at which the swings of single steps cancel."""
        m = self._capture.form.m
        arrays = self._arrays
        round_count = steps * arrays.pace.rounds
        arrays.customers.odds[:m] = arrays.customers.odds_sum[:m] / steps
        arrays.point.row_prices[:] = arrays.point.row_prices_sum / round_count
        arrays.copies.discounts[:] = arrays.copies.discounts_sum / round_count
        arrays.copies.pair_prices[:] = arrays.copies.pair_prices_sum / round_count
        free = arrays.point.free
        self.x[free] = arrays.point.x_sum[free] / round_count

    def _certify(self, size: int) -> Certificate:
        """The bound at the present levels and prices."""
        capture = self._capture
        form = capture.form
        arrays = self._arrays
        copies = arrays.copies
        free = arrays.point.free
        self._run(levels.price_sites)
        unpaid = 0.0
        if size:
            unpaid = centre(copies)
            self._run(tables.evaluate_clusters)
        odds = arrays.customers.odds
        at_levels = float(arrays.customers.room @ (odds / (1 + odds)) ** 2)

        # The limits on sum(x) are kept exactly, and so need no price.
        row_prices = arrays.point.row_prices.copy()
        row_prices[len(form.rows.limit) :] = 0
        rows = capture.rows
        charges = rows.by_entry(row_prices) * rows.values
        column_charges = np.bincount(rows.columns, charges, form.n)
        ones = ~free & (self.x > 0)
        slack = float(row_prices @ capture.limit - column_charges[ones].sum())
        # "No site" is the last entry, and its discounts are 0.
        discounts = np.bincount(copies.sites.ravel(), copies.discounts.ravel(), form.n + 1)[:-1]
        profits = (form.linear + arrays.point.gains - discounts - column_charges)[free]

        terms = capture.size + np.abs(form.linear).sum() + 2 * arrays.point.gains.sum()
        terms += np.abs(copies.discounts).sum() + np.abs(copies.pair_prices).sum()
        terms += np.abs(charges).sum() + row_prices @ np.abs(capture.limit)
        allowance = EPSILON * (form.m + form.n + len(row_prices) + size**2 + 10) * terms + _UNDERFLOW
        constant = self._base + at_levels + copies.values.sum() + unpaid + slack + allowance
        count = int(ones.sum())
        return _choose(float(constant), profits, form.least - count, form.most - count, ones, free)


def _choose(constant: float, profits: Floats, least: int, most: int, ones: Bools, free: Bools) -> Certificate:
    """The certificate of ``constant + profits @ x``, where `least` to `most` of the free variables are 1."""
    chosen = best_choice(profits, least, most) > 0
    bound = constant + float(profits[chosen].sum())
    x = ones.astype(float)
    x[free] = chosen
    flipped = np.full(len(x), -math.inf)
    if not math.isfinite(bound):
        flipped[free] = math.inf
        return Certificate(math.inf, x, flipped)
    count = int(chosen.sum())
    # Another variable may take the place of one that is dropped, or give way to one that is added.
    substitute = profits[~chosen].max(initial=0.0 if count > least else -math.inf)
    displaced = profits[chosen].min(initial=0.0 if count < most else math.inf)
    flipped[free] = bound + np.where(chosen, substitute - profits, profits - displaced)
    return Certificate(bound, x, flipped)

"""Random site problems of a whole region: zones, sites and rivals lie around towns, and are stored sparse."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from srhx.base.arrays import Floats
from srhx.base.matrices import Sparse, to_sparse
from srhx.hookspecs import hookimpl
from srhx.models.distances import near_pairs
from srhx.plugins.instances.draws import at_most, chosen, counts, generator, run_sums
from srhx.problem import Constraint, Problem

_REACH = 12.0
"""In km, as are all lengths here."""
_DECAY = 0.4
"""The pull of a place at the distance d is exp(-0.4 d), so under 1% is left at the edge of its reach."""
_TOWN_RADIUS = 4.0
"""The standard deviation of each coordinate around a town's centre."""
_SITES_A_TOWN = 20
_SITES_A_RIVAL = 8
"""A region has a town, and a rival, for each so many sites. Its density is then the same at any size."""
_STAYING_HOME = 0.01
"""The pull of not shopping, which keeps a denominator above 0 where no rival is in reach."""

_SHOP_PULLS = (1, 3, 5)
_SHOP_OUTLAYS = (4, 10, 16)
_SHOP_COSTS = (0.9, 2, 3)
"""`estate` builds shops of three sizes. Its own are of the middle one, and cost 2 to run."""
_MOST_CLOSED = 5


class _Market(NamedTuple):
    """The `pull` of each site on each zone, that of everything else, and each zone's demand."""

    pull: Sparse
    outside: Floats
    demand: Floats


def region(*, m: int = 400, n: int = 40, k: int = 4, seed: int = 0) -> Problem:
    """Open k of n sites for m zones. A site reaches 12 km."""
    m, n = counts(m=m, n=n)
    k = chosen(k, n)
    pull, outside, demand = _market(m, n, seed)
    name = f"region {m}x{n} seed {seed}"
    return Problem(np.zeros(m), pull, outside, pull, weights=demand, cardinality=(k, k), name=name)


def years(*, m: int = 200, n: int = 20, periods: int = 2, k: int = 2, seed: int = 0) -> Problem:
    """`region` over several periods: open at most k more sites in each, and close none."""
    from scipy import sparse

    m, n, periods, k = counts(m=m, n=n, periods=periods, k=k)
    market = _market(m, n, seed)
    rng = generator(seed + 1, periods * m, periods * n, nonzeros=periods * (market.pull.nnz + 3 * n))
    pull = to_sparse(sparse.block_diag([market.pull] * periods))
    shape = ((periods - 1) * n, periods * n)
    closing = sparse.eye(*shape) - sparse.eye(*shape, k=n)
    return Problem(
        np.zeros(periods * m),
        pull,
        np.tile(market.outside, periods),
        pull,
        weights=np.tile(market.demand, periods) * rng.uniform(0.8, 1.3, periods * m),
        constraints=[at_most(run_sums(periods, n), k * np.arange(1, periods + 1)), at_most(closing, 0)],
        name=f"years {periods * m}x{periods * n} seed {seed}",
    )


def estate(*, m: int = 200, plots: int = 15, own: int = 6, seed: int = 0) -> Problem:
    """Build on plots in one of three sizes within a budget, and close at most five of one's own shops."""
    from scipy import sparse

    m, plots, own = counts(m=m, plots=plots, own=own)
    sizes = len(_SHOP_PULLS)
    n = sizes * plots + own
    rng = generator(seed, m, n)
    zones, new, old, rivals = _places(rng, plots, m, plots, own, 2 * plots)
    built = sparse.kron(_pull(zones, new, math.inf), [_SHOP_PULLS], "csr")
    pull = to_sparse(sparse.hstack([built, _SHOP_PULLS[1] * _pull(zones, old, math.inf)], "csr"))
    outlays = np.append(np.tile(_SHOP_OUTLAYS, plots), np.zeros(own))
    return Problem(
        np.zeros(m),
        pull,
        1.5 * _pull(zones, rivals, math.inf).sum(axis=1),
        pull,
        weights=rng.uniform(0.5, 1.5, m) * 3 * plots / m,
        linear=-np.append(np.tile(_SHOP_COSTS, plots), np.full(own, _SHOP_COSTS[1])),
        constraints=[
            at_most(run_sums(plots, sizes, n), 1),
            Constraint(outlays, upper=plots // 3),
            Constraint(np.arange(n) >= n - own, lower=own - _MOST_CLOSED),
        ],
        name=f"estate {m}x{n} seed {seed}",
    )


def _market(m: int, n: int, seed: int) -> _Market:
    rng = generator(seed, m, n, nonzeros=0)
    zones, sites, rivals = _places(rng, n, m, n, n // _SITES_A_RIVAL)
    pull = _pull(zones, sites, _REACH)
    outside = _pull(zones, rivals, _REACH).sum(axis=1) + _STAYING_HOME
    return _Market(pull, outside, rng.integers(100, 2000, m).astype(float))


def _places(rng: "np.random.Generator", sites: int, *numbers: int) -> list[Floats]:
    """So many points of each kind around the same towns, in a square that has room for the `sites`."""
    towns = rng.uniform(0, 3 * sites**0.5, (max(1, sites // _SITES_A_TOWN), 2))
    return [
        towns[rng.integers(len(towns), size=number)] + rng.normal(0, _TOWN_RADIUS, (number, 2))
        for number in numbers
    ]


def _pull(zones: Floats, places: Floats, reach: float) -> Sparse:
    """The pull of each place on each zone within its `reach`."""
    return near_pairs(zones, places, reach, lambda _zone, _place, length: np.exp(-_DECAY * length)).stored()


@hookimpl
def instance() -> dict[str, Callable[..., Problem]]:
    return {"region": region, "years": years, "estate": estate}

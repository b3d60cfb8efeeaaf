"""Random maximum capture problems: customers, sites and rivals in a 30 × 30 square."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from srhx.base.arrays import Floats, Ints
from srhx.hookspecs import hookimpl
from srhx.plugins.instances.draws import between, chosen, counts, generator
from srhx.problem import Constraint, Problem

_SIDE = 30
_MOST_BETA = 15
"""Beyond it, a distant rival's pull is too small for a float."""


class _Market(NamedTuple):
    """The `pull` of each site on each customer, against 1 for all the rivals, and each customer's demand."""

    pull: Floats
    demand: Ints

    def problem(
        self,
        name: str,
        *,
        cardinality: tuple[int, int] | None = None,
        constraints: Sequence[Constraint] = (),
        linear: Floats | None = None,
    ) -> Problem:
        """The problem of capturing the most demand."""
        m = len(self.demand)
        return Problem(
            np.zeros(m),
            self.pull,
            np.ones(m),
            self.pull,
            weights=self.demand,
            linear=linear,
            cardinality=cardinality,
            constraints=constraints,
            name=name,
        )


def sites(*, m: int = 100, n: int = 25, k: int = 5, beta: float = 0.5, seed: int = 0) -> Problem:
    """Maximum capture of m customers with k of n sites, whose pull falls as exp(-beta × distance)."""
    m, n = counts(m=m, n=n)
    market = _market(generator(seed, m, n), m, n, beta)
    k = chosen(k, n)
    return market.problem(f"sites {m}x{n} seed {seed}", cardinality=(k, k))


def budget(*, m: int = 100, n: int = 25, beta: float = 0.5, seed: int = 0) -> Problem:
    """As `sites`, with a budget of a fifth of all the sites' costs."""
    m, n = counts(m=m, n=n)
    rng = generator(seed, m, n, 1)
    market = _market(rng, m, n, beta)
    costs = rng.integers(50, 151, n)
    within_budget = Constraint(costs, upper=costs.sum() // 5)
    return market.problem(f"budget {m}x{n} seed {seed}", constraints=[within_budget])


def profit(*, m: int = 100, n: int = 25, beta: float = 0.5, seed: int = 0) -> Problem:
    """As `sites`, for the captured demand less the fixed costs of any number of sites."""
    m, n = counts(m=m, n=n)
    rng = generator(seed, m, n)
    market = _market(rng, m, n, beta)
    costs = rng.uniform(0.5, 1.5, n) * market.demand.sum() / n
    return market.problem(f"profit {m}x{n} seed {seed}", linear=-costs)


def _market(rng: "np.random.Generator", m: int, n: int, beta: float) -> _Market:
    beta = between(beta, "beta", 0, _MOST_BETA)
    customers = rng.uniform(0, _SIDE, (m, 2))
    candidates = rng.uniform(0, _SIDE, (n, 2))
    rivals = rng.uniform(0, _SIDE, (max(3, n // 10), 2))

    def pull_of(places: Floats) -> Floats:
        return np.exp(-beta * np.linalg.norm(customers[:, None] - places, axis=2))

    pull = pull_of(candidates) / pull_of(rivals).sum(axis=1, keepdims=True)
    return _Market(pull, demand=rng.integers(1, 101, m))


@hookimpl
def instance() -> dict[str, Callable[..., Problem]]:
    return {"sites": sites, "budget": budget, "profit": profit}

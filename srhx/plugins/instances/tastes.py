"""Random assortment, pricing and product line problems, for customers whose tastes differ."""

import itertools
import math
from collections.abc import Callable, Sequence

import numpy as np

from srhx.base.arrays import Floats
from srhx.errors import ProblemError
from srhx.hookspecs import hookimpl
from srhx.plugins.instances.draws import counts, draw_tastes, generator, level_counts
from srhx.problem import Constraint, Problem

_CATEGORIES = 5


def mixed(*, m: int = 20, n: int = 30, k: int = 5, spread: float = 2.0, seed: int = 0) -> Problem:
    """Assortment under a random-coefficients logit: m customers, at most k of n products."""
    m, n, k = counts(m=m, n=n, k=k)
    tastes = draw_tastes(generator(seed, m, n), m, n, spread)
    return _logit(tastes.weights(), tastes.prices, f"mixed {m}x{n} seed {seed}", most=k)


def shelf(*, m: int = 20, n: int = 60, spread: float = 2.0, seed: int = 0) -> Problem:
    """As `mixed`, with two capacities, fixed costs and a range for each of five categories."""
    m, n = counts(m=m, n=n)
    rng = generator(seed, m, n, 2 + _CATEGORIES)
    tastes = draw_tastes(rng, m, n, spread)
    uses = rng.integers(1, 10, (2, n))
    categories = rng.integers(0, _CATEGORIES, n)
    fixed_costs = rng.uniform(0, 0.4 / n, n)
    rows = [Constraint(use, upper=use.sum() // 5) for use in uses]
    rows += [Constraint(categories == k, lower=2, upper=n // 15 + 2) for k in range(_CATEGORIES)]
    name = f"shelf {m}x{n} seed {seed}"
    return _logit(tastes.weights(), tastes.prices, name, linear=-fixed_costs, constraints=rows)


def ladder(*, m: int = 5, products: int = 5, levels: int = 6, spread: float = 2.0, seed: int = 0) -> Problem:
    """Pricing: one of `levels` prices for each product, for the greatest margin over m segments."""
    m, products, levels = counts(m=m, products=products, levels=levels)
    tastes = draw_tastes(generator(seed, m, products * levels, products), m, products, spread)
    prices = (tastes.prices[:, None] * np.linspace(0.8, 3, levels)).ravel()
    owner = np.repeat(np.arange(products), levels)
    unit_costs = 0.6 * tastes.prices[owner]
    return _logit(
        np.exp(tastes.before_price[:, owner] - tastes.slopes * prices),
        prices - unit_costs,
        f"ladder {m}x{products * levels} seed {seed}",
        constraints=[Constraint(owner == product, lower=1, upper=1) for product in range(products)],
    )


def line(*, m: int = 20, attributes: Sequence[int] = (3, 3, 4), k: int = 3, seed: int = 0) -> Problem:
    """Product line: at most k of all combinations of levels. The last of `attributes` is the price."""
    m, k = counts(m=m, k=k)
    sizes = level_counts(attributes)
    if not sizes:
        raise ProblemError("instance.attributes needs at least one number of levels, that of the price")
    rng = generator(seed, m, math.prod(sizes))
    profiles = np.array(list(itertools.product(*map(range, sizes))))
    level_costs = [np.sort(rng.uniform(0, 2, size)) for size in sizes[:-1]]
    prices = np.linspace(8, 16, sizes[-1])[profiles[:, -1]]
    slopes = np.exp(rng.normal(-1, 0.5, (m, 1)))
    utilities = -slopes * (prices - 12)
    unit_costs = np.zeros(len(profiles))
    for attribute, costs in enumerate(level_costs):
        # On average, customers prefer the levels that cost more.
        worths = 0.5 * (costs - costs.mean()) + rng.normal(0, 0.8, (m, len(costs)))
        levels = profiles[:, attribute]
        utilities += worths[:, levels]
        unit_costs += costs[levels]
    no_purchase = np.exp(rng.normal(2, 1, m))
    name = f"line {m}x{len(profiles)} seed {seed}"
    return _logit(np.exp(utilities), prices - unit_costs, name, no_purchase=no_purchase, most=k)


def _logit(
    weights: Floats,
    earnings: Floats,
    name: str,
    *,
    no_purchase: Floats | float = 1.0,
    most: int | None = None,
    linear: Floats | None = None,
    constraints: Sequence[Constraint] = (),
) -> Problem:
    """The mean, over the customers, of what their purchases earn when at `most` so many are on offer."""
    m = len(weights)
    return Problem(
        np.zeros(m),
        weights * earnings,
        np.full(m, no_purchase),
        weights,
        weights=np.full(m, 1 / m),
        linear=linear,
        cardinality=None if most is None else (0, most),
        constraints=constraints,
        name=name,
    )


@hookimpl
def instance() -> dict[str, Callable[..., Problem]]:
    return {"mixed": mixed, "shelf": shelf, "ladder": ladder, "line": line}

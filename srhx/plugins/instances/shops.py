"""Random assortment problems of a whole shop or chain, stored sparse, and a random conjoint study."""

from collections.abc import Callable, Sequence

import numpy as np

from srhx.base.arrays import Floats
from srhx.base.matrices import Sparse, from_parts, scaled_columns
from srhx.errors import ProblemError
from srhx.hookspecs import hookimpl
from srhx.models.product_line import product_line
from srhx.plugins.instances.draws import at_most, counts, draw_tastes, generator, level_counts, run_sums
from srhx.problem import Problem

_SPREAD = 2
"""The spread of tastes, which is the default of the family `mixed`."""
_LOWEST_PRICE = 80
_HIGHEST_PRICE = 170
"""The prices of `conjoint` are whole numbers in this range."""


def aisles(*, categories: int = 3, m: int = 4, n: int = 10, seed: int = 0) -> Problem:
    """Categories of n products, each with m segments of its own, share a shelf that holds a tenth of all."""
    categories, m, n = counts(categories=categories, m=m, n=n)
    return _shop("aisles", categories, m, n, None, seed)


def separate(*, categories: int = 3, m: int = 4, n: int = 10, k: int = 3, seed: int = 0) -> Problem:
    """As `aisles`, with k slots for each category and no common shelf: independent problems in one."""
    categories, m, n, k = counts(categories=categories, m=m, n=n, k=k)
    return _shop("separate", categories, m, n, k, seed)


def chain(*, stores: int = 3, m: int = 4, n: int = 10, k: int = 3, listed: int = 5, seed: int = 0) -> Problem:
    """Each store stocks at most k of the `listed` products. The last n variables are the list."""
    stores, m, n, k, listed = counts(stores=stores, m=m, n=n, k=k, listed=listed)
    ratios = stores * m
    stocked = stores * n
    rng = generator(seed, ratios, stocked + n, stocked + stores + 1, nonzeros=(m + 3) * stocked + n)
    tastes = draw_tastes(rng, ratios, n, _SPREAD)
    weights = _block_diagonal(tastes.weights().reshape(stores, m, n), stocked + n)
    # A row for each product in each store: whether it is stocked, less whether it is listed.
    pairs = np.column_stack([np.arange(stocked), stocked + np.arange(stocked) % n])
    unlisted = from_parts(
        np.tile([1.0, -1.0], stocked), pairs.ravel(), 2 * np.arange(stocked + 1), stocked + n
    )
    return Problem(
        np.zeros(ratios),
        scaled_columns(weights, np.tile(tastes.prices, stores + 1)),
        np.ones(ratios),
        weights,
        weights=np.full(ratios, 1 / ratios),
        constraints=[at_most(run_sums(stores + 1, n), [k] * stores + [listed]), at_most(unlisted, 0)],
        name=f"chain {ratios}x{stocked + n} seed {seed}",
    )


def conjoint(*, m: int = 30, attributes: Sequence[int] = (3, 3, 4), k: int = 2, seed: int = 0) -> Problem:
    """At most k products, from m respondents' part-worths. The last of `attributes` is the price."""
    m, k = counts(m=m, k=k)
    sizes = level_counts(attributes)
    whole_prices = _HIGHEST_PRICE - _LOWEST_PRICE + 1
    if not sizes or sizes[-1] > whole_prices:
        raise ProblemError(
            f"instance.attributes must end with the number of prices: at most {whole_prices} prices"
        )
    rng = generator(seed, m, sum(sizes))
    slope = np.exp(rng.normal(-2.8, 0.5, m))
    worths = {}
    costs = {}
    for attribute, size in enumerate(sizes[:-1]):
        for level, cost in enumerate(np.sort(rng.uniform(0, 12, size))):
            costs[f"f{attribute}={level}"] = cost
            worths[f"f{attribute}={level}"] = 0.08 * (cost - 6) + rng.normal(0, 1, m)
    for price in np.linspace(_LOWEST_PRICE, _HIGHEST_PRICE, sizes[-1]).round():
        worths[f"price={price:.0f}"] = -slope * (price - 125)
    worths["none"] = rng.normal(3, 2, m)
    name = f"conjoint {m}x{'x'.join(map(str, sizes))} seed {seed}"
    return product_line(part_worths=worths, costs=costs, max_items=k, name=name)


def _shop(family: str, categories: int, m: int, n: int, slots: int | None, seed: int) -> Problem:
    """The categories with so many `slots` each, or else with a common shelf."""
    ratios = categories * m
    products = categories * n
    rng = generator(seed, ratios, products, nonzeros=(m + 1) * products)
    by_category = [draw_tastes(rng, m, n, _SPREAD) for _ in range(categories)]
    weights = _block_diagonal(np.array([tastes.weights() for tastes in by_category]), products)
    widths = rng.integers(1, 10, products)
    if slots is None:
        rules = at_most(widths[None], widths.sum() // 10)
    else:
        rules = at_most(run_sums(categories, n), slots)
    return Problem(
        np.zeros(ratios),
        scaled_columns(weights, np.concatenate([tastes.prices for tastes in by_category])),
        np.ones(ratios),
        weights,
        weights=np.repeat(rng.uniform(1, 5, categories), m) / m,
        constraints=[rules],
        name=f"{family} {ratios}x{products} seed {seed}",
    )


def _block_diagonal(blocks: Floats, width: int) -> Sparse:
    """The matrix with `blocks` along its diagonal, and `width` columns."""
    count, m, n = blocks.shape
    columns = np.repeat(np.arange(count * n).reshape(count, n), m, axis=0)
    return from_parts(blocks.ravel(), columns.ravel(), n * np.arange(count * m + 1), width)


@hookimpl
def instance() -> dict[str, Callable[..., Problem]]:
    return {"aisles": aisles, "separate": separate, "chain": chain, "conjoint": conjoint}

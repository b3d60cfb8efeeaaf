"""Random assortment and capture problems."""

from collections.abc import Callable

import numpy as np

from srhx.base.arrays import as_number
from srhx.base.limits import check_size
from srhx.hookspecs import hookimpl
from srhx.models import logit
from srhx.plugins.instances.draws import counts, generator
from srhx.problem import Problem

_SIDE = 30
"""The side of the square in which `capture` puts its points."""


def assortment(
    *, m: int = 10, n: int = 50, seed: int = 0, max_items: int | None = 10, no_purchase: float = 5.0
) -> Problem:
    """Random assortment: m equal segments, n products, weights on 0-1 and revenues on 1-3."""
    m, n = counts(m=m, n=n)
    rng = generator(seed, m, n)
    weights = rng.uniform(0, 1, (m, n))
    revenues = rng.uniform(1, 3, n)
    name = f"assortment {m}x{n} seed {seed}"
    return logit.assortment(
        revenues, weights=weights, no_purchase=no_purchase, max_items=max_items, name=name
    )


def capture(
    *, m: int = 100, n: int = 25, seed: int = 0, sites: int = 5, rivals: int = 3, beta: float = 1.0
) -> Problem:
    """Random capture: m customers, n sites and some rivals in a 30 × 30 square; utility -beta × distance."""
    m, n, rivals = counts(m=m, n=n, rivals=rivals)
    rng = generator(seed, m, n)
    check_size(m, rivals)
    beta = as_number(beta, "instance.beta")
    customers = _points(rng, m)
    candidates = _points(rng, n)
    others = _points(rng, rivals)
    return logit.capture(
        utilities=-beta * np.abs(customers[:, None] - candidates),
        competitor=-beta * np.abs(customers[:, None] - others),
        demand=rng.integers(1, 101, m),
        sites=sites,
        name=f"capture {m}x{n} seed {seed}",
    )


def _points(rng: "np.random.Generator", number: int) -> np.ndarray:
    """Points in the square as complex numbers, so that the size of a difference is a distance."""
    return rng.uniform(0, _SIDE, (number, 2)) @ [1, 1j]


@hookimpl
def instance() -> dict[str, Callable[..., Problem]]:
    return {"assortment": assortment, "capture": capture}

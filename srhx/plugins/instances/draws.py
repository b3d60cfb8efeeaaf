"""What the random families share: checked arguments, a seeded generator, and customers' tastes.

A family's numbers are a part of its definition, and so is the order of its draws: results on record are for
exactly these problems.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from srhx.base.arrays import Floats, Ints, as_integer, as_list, as_number
from srhx.base.constraints import ConstraintTable
from srhx.base.limits import check_size
from srhx.base.matrices import Sparse, from_parts, to_sparse
from srhx.errors import ProblemError

_MOST_SPREAD = 20
"""With a wider spread of the utilities, their exponentials would come near the limits of a float."""
_FEATURES = 6
"""A customer's liking for a product is the sum of so many features times the tastes for them."""


class Ratios(NamedTuple):
    """The first four arguments of a `Problem`."""

    a0: Ints
    a: Ints
    b0: Ints
    b: Ints


class Tastes(NamedTuple):
    """The `prices` of some products; and for each customer, in a row, a price slope and the utilities.

    At the price p, the utilities are ``before_price - slopes * p``.
    """

    prices: Floats
    slopes: Floats
    before_price: Floats

    def weights(self) -> Floats:
        """Each customer's preference weight for each product at its price."""
        return np.exp(self.before_price - self.slopes * self.prices)


def count(value: object, name: str) -> int:
    """The option as a whole number, 1 or more."""
    return as_integer(value, f"instance.{name}", 1)


def counts(**values: object) -> list[int]:
    """Each of the options as a `count`."""
    return [count(value, name) for name, value in values.items()]


def level_counts(attributes: object) -> list[int]:
    """The option `attributes` as the number of levels of each."""
    listed = as_list(attributes, "instance.attributes", "numbers of levels")
    return [as_integer(size, "each of instance.attributes", 1) for size in listed]


def between(value: object, name: str, least: float, most: float) -> float:
    """The option as a number in a range."""
    number = as_number(value, f"instance.{name}")
    if not least <= number <= most:
        raise ProblemError(f"instance.{name} must lie between {least:g} and {most:g}, not {value!r}")
    return number


def chosen(k: object, n: int) -> int:
    """The option k as a number of variables out of n."""
    return int(between(as_integer(k, "instance.k"), "k", 0, n))


def generator(
    seed: object, m: int, n: int, constraints: int = 0, *, nonzeros: int | None = None
) -> "np.random.Generator":
    """The random numbers for a problem of this size, unless it is too large. `nonzeros` makes it sparse."""
    check_size(m, n, constraints, nonzeros=nonzeros)
    return np.random.default_rng(as_integer(seed, "instance.seed"))


def draw_ratios(
    rng: "np.random.Generator", m: int, n: int, *, numerators: tuple[int, int], denominators: tuple[int, int]
) -> Ratios:
    """Ratios whose coefficients and constants are whole numbers in these ranges, with both ends included."""
    return Ratios(
        a0=rng.integers(*numerators, m, endpoint=True),
        a=rng.integers(*numerators, (m, n), endpoint=True),
        b0=rng.integers(*denominators, m, endpoint=True),
        b=rng.integers(*denominators, (m, n), endpoint=True),
    )


def draw_tastes(rng: "np.random.Generator", m: int, n: int, spread: float) -> Tastes:
    """The tastes of m customers for n products. `spread` is the standard deviation of their likings."""
    spread = between(spread, "spread", 0, _MOST_SPREAD)
    features = rng.normal(0, 1, (n, _FEATURES))
    quality = rng.normal(0, 0.5, n)
    prices = np.exp(rng.normal(1, 0.3, n) + 0.3 * quality)
    slopes = np.exp(rng.normal(-0.7, 0.5, (m, 1)))
    likings = rng.normal(0, spread / _FEATURES**0.5, (m, _FEATURES))
    return Tastes(prices, slopes, quality + likings @ features.T)


def at_most(matrix: Sparse, limits: ArrayLike) -> ConstraintTable:
    """The constraints ``matrix @ x <= limits``."""
    rows = matrix.shape[0]
    sides = np.column_stack([np.full(rows, -np.inf), np.broadcast_to(limits, rows)])
    return ConstraintTable(to_sparse(matrix), sides, (None,) * rows)


def run_sums(runs: int, length: int, width: int | None = None) -> Sparse:
    """A row of ones for each of so many `runs` of variables, from the first of `width` variables on."""
    total = runs * length
    return from_parts(np.ones(total), np.arange(total), np.arange(runs + 1) * length, width or total)

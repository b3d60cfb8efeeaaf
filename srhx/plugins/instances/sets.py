"""Random ratios, with coefficients on 1-100, under covering, partitioning and assignment rows."""

import math
from collections.abc import Callable

import numpy as np

from srhx.base.arrays import as_integer
from srhx.errors import ProblemError
from srhx.hookspecs import hookimpl
from srhx.plugins.instances.draws import Ratios, count, counts, draw_ratios, generator
from srhx.problem import Constraint, Problem

_VARIABLES_A_PLANTED_ONE = 12
"""The choice that `partition` plants has one in so many of the variables."""


def cover(*, m: int = 2, n: int = 40, seed: int = 0) -> Problem:
    """Minimise the ratios and a cost, choosing at least one variable of each of n/2 sets."""
    m, n = counts(m=m, n=n)
    sets = n // 2
    ratios = _ratios(m, n, sets, seed)
    rng = _for_rows(seed)
    members = rng.random((sets, n)) < 0.08
    members[np.arange(sets), rng.integers(n, size=sets)] = True  # No set is empty.
    return Problem(
        *ratios,
        sense="min",
        linear=rng.uniform(0.5, 1.5, n) * m / 10,
        constraints=[Constraint(row, lower=1) for row in members],
        name=f"cover {m}x{n} seed {seed}",
    )


def partition(*, m: int = 2, n: int = 60, seed: int = 0) -> Problem:
    """Choose exactly one variable of each of n/4 overlapping sets. One such choice is planted."""
    m = count(m, "m")
    n = as_integer(n, "instance.n", _VARIABLES_A_PLANTED_ONE)
    sets = n // 4
    ratios = _ratios(m, n, sets, seed)
    rng = _for_rows(seed)
    members = rng.random((sets, n)) < 0.12
    planted = rng.choice(n, n // _VARIABLES_A_PLANTED_ONE, replace=False)
    # Each set has exactly one of the planted variables.
    members[:, planted] = rng.integers(len(planted), size=(sets, 1)) == np.arange(len(planted))
    rules = [Constraint(row, lower=1, upper=1) for row in members]
    return Problem(*ratios, constraints=rules, name=f"partition {m}x{n} seed {seed}")


def assignment(*, m: int = 2, n: int = 36, seed: int = 0) -> Problem:
    """Choose one variable in each row and each column of a square of n variables."""
    m, n = counts(m=m, n=n)
    side = math.isqrt(n)
    if side**2 != n:
        raise ProblemError(f"instance.n must be a square, such as {side**2} or {(side + 1) ** 2}, not {n}")
    ratios = _ratios(m, n, 2 * side, seed)
    row_of, column_of = np.divmod(np.arange(n), side)
    rules = [Constraint(row_of == k, lower=1, upper=1) for k in range(side)]
    rules += [Constraint(column_of == k, lower=1, upper=1) for k in range(side)]
    return Problem(*ratios, constraints=rules, name=f"assignment {m}x{n} seed {seed}")


def _ratios(m: int, n: int, rows: int, seed: int) -> Ratios:
    """The ratios of a problem with so many `rows`."""
    return draw_ratios(generator(seed, m, n, rows), m, n, numerators=(1, 100), denominators=(1, 100))


def _for_rows(seed: int) -> "np.random.Generator":
    """Random numbers for the rows, apart from those of the ratios."""
    return np.random.default_rng([int(seed), 1])


@hookimpl
def instance() -> dict[str, Callable[..., Problem]]:
    return {"cover": cover, "partition": partition, "assignment": assignment}

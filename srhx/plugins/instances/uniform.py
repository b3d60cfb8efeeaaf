"""Random problems whose coefficients are small whole numbers."""

from collections.abc import Callable

import numpy as np

from srhx.hookspecs import hookimpl
from srhx.plugins.instances.draws import chosen, counts, draw_ratios, generator
from srhx.problem import Constraint, Problem


def uniform(*, m: int = 5, n: int = 30, k: int | None = None, seed: int = 0) -> Problem:
    """Numerators on 0-20 over denominators on 1-20, with exactly k ones unless k is None."""
    m, n = counts(m=m, n=n)
    rng = generator(seed, m, n)
    ratios = draw_ratios(rng, m, n, numerators=(0, 20), denominators=(1, 20))
    cardinality = None if k is None else (chosen(k, n), chosen(k, n))
    return Problem(*ratios, cardinality=cardinality, name=f"uniform {m}x{n} seed {seed}")


def signs(*, m: int = 5, n: int = 30, seed: int = 0) -> Problem:
    """Numerators of both signs, on -20 to 20, over denominators on 0-20."""
    m, n = counts(m=m, n=n)
    rng = generator(seed, m, n)
    a0 = rng.integers(-10, 11, m)
    a = rng.integers(-20, 21, (m, n))
    b0 = rng.integers(20, 101, m)
    b = rng.integers(0, 21, (m, n))
    return Problem(a0, a, b0, b, name=f"signs {m}x{n} seed {seed}")


def knapsacks(*, m: int = 2, n: int = 30, rows: int = 3, seed: int = 0) -> Problem:
    """As `uniform`, filling between 45% and 50% of each of several capacities."""
    m, n, rows = counts(m=m, n=n, rows=rows)
    free = uniform(m=m, n=n, seed=seed)
    uses = generator(seed + 1, m, n, rows).integers(1, 101, (rows, n))
    ranges = [Constraint(use, int(0.45 * use.sum()), use.sum() // 2) for use in uses]
    return free.replace(constraints=ranges, name=f"knapsacks {m}x{n} seed {seed}")


def teams(*, m: int = 3, people: int = 12, seed: int = 0) -> Problem:
    """Put each person in one of m teams of nearly equal size, for the best sum of output per cost."""
    m, people = counts(m=m, people=people)
    rng = generator(seed, m, m * people, m + people)
    team, person = np.divmod(np.arange(m * people), people)
    members = team == np.arange(m)[:, None]
    outputs = members * rng.integers(1, 21, m * people)
    costs = members * rng.integers(1, 21, m * people)
    rows = [Constraint(person == j, 1, 1) for j in range(people)]
    rows += [Constraint(row, people // m - 1, people // m + 1) for row in members]
    name = f"teams {m}x{m * people} seed {seed}"
    return Problem(np.zeros(m), outputs, np.full(m, 5.0), costs, constraints=rows, name=name)


@hookimpl
def instance() -> dict[str, Callable[..., Problem]]:
    return {"uniform": uniform, "signs": signs, "knapsacks": knapsacks, "teams": teams}

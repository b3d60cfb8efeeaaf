"""The paper's random problems (section 4)."""

from collections.abc import Callable

from srhx.hookspecs import hookimpl
from srhx.plugins.instances.draws import counts, generator
from srhx.problem import Problem


def paper(*, m: int = 10, n: int = 20, seed: int = 0) -> Problem:
    """The paper's generator: m ratios in n variables, a0 on 1-10 and the rest on 10-20."""
    m, n = counts(m=m, n=n)
    rng = generator(seed, m, n)
    a0 = rng.integers(1, 11, m)
    a = rng.integers(10, 21, (m, n))
    b0 = rng.integers(10, 21, m)
    b = rng.integers(10, 21, (m, n))
    return Problem(a0, a, b0, b, name=f"paper {m}x{n} seed {seed}")


@hookimpl
def instance() -> dict[str, Callable[..., Problem]]:
    return {"paper": paper}

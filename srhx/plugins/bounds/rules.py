"""The paper's bounds on each ratio r and each reciprocal denominator y (sections 3 and 6)."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from srhx.base.arrays import Floats, Ints
from srhx.bounds import Bounds, Domain
from srhx.hookspecs import hookimpl
from srhx.plugins.bounds.ranges import Intervals, Sums, greatest_ratios, intervals
from srhx.run import Run

_BLOCK_ENTRIES = 1 << 17
"""Sizes are bounded together in arrays of about so many numbers, which fit a processor's cache."""
_TOLERANCE = 1e-10
"""A size is kept if its bound is within this share of the incumbent's terms, so that rounding loses none."""


def trivial(run: Run, domain: Domain) -> Bounds | None:
    """y from the least and greatest denominator, r by interval arithmetic."""
    known = intervals(run.problem, domain)
    return None if known is None else _bounds(domain, known, known.r_lower, known.r_upper)


def isbell_marlow(run: Run, domain: Domain) -> Bounds | None:
    """The least and greatest value of each ratio, by Isbell and Marlow's method (section 3)."""
    known = intervals(run.problem, domain)
    return None if known is None else _exact_ratios(run, domain, known)


def _exact_ratios(run: Run, domain: Domain, known: Intervals) -> Bounds:
    floor = np.concatenate([known.d_lower] * 2)
    start = np.concatenate([known.r_lower, -known.r_upper])
    upper, minus_lower = greatest_ratios(
        known.numerators.both_signs(),
        known.denominators.repeated(2),
        floor,
        domain.remaining,
        start,
        run.check,
    ).reshape(2, -1)
    lower = np.maximum(-minus_lower, known.r_lower)
    upper = np.minimum(upper, known.r_upper)
    return _bounds(domain, known, np.minimum(lower, upper), np.maximum(lower, upper))


def refined(run: Run, domain: Domain) -> Bounds | None:
    """isbell_marlow on K1 <= sum(x) <= K2, the sizes that can match the heuristic's value (section 6)."""
    if (incumbent := run.start()) is None:
        return isbell_marlow(run, domain)
    known = intervals(run.problem, domain)
    if known is None:
        return None
    least, most = domain.remaining
    sizes = np.arange(least, most + 1)
    level = run.value - _TOLERANCE * run.problem.size(incumbent)
    low, unseen = _first_promising(run, domain, known, sizes, level)
    if len(low) == 0:
        return None
    high, _ = _first_promising(run, domain, known, unseen[::-1], level)
    both = np.concatenate([low, high])
    taken = int(domain.ones.sum())
    narrowed = replace(domain, least=taken + int(both.min()), most=taken + int(both.max()))
    if (both.min(), both.max()) == (least, most):
        return _exact_ratios(run, narrowed, known)
    return isbell_marlow(run, narrowed)


def _first_promising(
    run: Run, domain: Domain, known: Intervals, sizes: Ints, level: float
) -> tuple[Ints, Ints]:
    """Scan `sizes` in blocks until some k has B_k at least `level`: those k, and the rest."""
    length = max(_BLOCK_ENTRIES // run.problem.a.size, 1)
    promising = sizes[:0]
    while len(sizes) and not len(promising):
        block = sizes[:length]
        sizes = sizes[length:]
        promising = block[_size_bounds(run, domain, known, block) >= level]
    return promising, sizes


def _size_bounds(run: Run, domain: Domain, known: Intervals, sizes: Ints) -> Floats:
    """B_k for each k in `sizes`: every ratio, and the linear term, at its own best k free variables."""
    count = len(sizes)
    each = sizes.repeat(run.problem.m)
    floor = np.concatenate([known.d_lower] * count)
    start = np.concatenate([known.r_lower] * count)
    ratios = greatest_ratios(
        known.numerators.repeated(count),
        known.denominators.repeated(count),
        floor,
        (each, each),
        start,
        run.check,
    )
    total = np.minimum(ratios.reshape(count, -1), known.r_upper).sum(axis=1)
    if run.problem.linear.any():
        total += Sums.on(domain, np.zeros(1), run.problem.linear[None]).repeated(count).greatest(sizes, sizes)
    return total


def _bounds(domain: Domain, known: Intervals, r_lower: Floats, r_upper: Floats) -> Bounds:
    with np.errstate(over="ignore"):
        return Bounds(domain, 1 / known.d_upper, 1 / known.d_lower, r_lower, r_upper)


@hookimpl
def bounds() -> dict[str, Callable[..., Bounds | None]]:
    return {"trivial": trivial, "isbell_marlow": isbell_marlow, "refined": refined}

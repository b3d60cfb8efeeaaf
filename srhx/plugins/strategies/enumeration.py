"""Complete enumeration: the reference for small problems."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from srhx.base.arrays import Bools, Floats
from srhx.errors import NotApplicable
from srhx.exact import exact_value
from srhx.hookspecs import hookimpl
from srhx.native.contest.listing import Listing
from srhx.run import Outcome, Run, takes_ratio_rules
from srhx.standard import RESOLUTION, StandardForm

MOST_VARIABLES = 30
"""That is a billion points."""
_BLOCK_ENTRIES = 1 << 18
"""Points are evaluated together in arrays of about so many numbers, which fit a processor's cache."""
_CLEARLY_BROKEN = 1e-4
"""A condition that fails by less than this share of its terms is judged again, with its own rounding."""
_MOST_RIVALS = 32
"""So many points that rounding leaves in doubt are valued exactly. Fractions are slow, and one is usual."""


class _Rival(NamedTuple):
    """A point, and the most that rounding lets it be worth."""

    ceiling: float
    chosen: Bools


@takes_ratio_rules
def enumerate_points(run: Run) -> Outcome:
    """Evaluate every 0/1 point; at most 30 variables."""
    problem = run.problem
    rivals: list[_Rival] = []
    for points in _candidates(run):
        rivals = _strongest(rivals + _offer_best(run, points))
    if run.nodes < 1 << problem.n:
        return Outcome("node_limit")
    if run.x is None:
        return Outcome("infeasible")
    equal = run.value + RESOLUTION * problem.size(run.x)
    ceiling = _ceiling(problem, rivals, equal)
    run.report(bound=run.value if ceiling <= equal else ceiling)
    return Outcome("optimal")


def list_points(run: Run, listing: Listing) -> bool:
    """Give the `listing` every point above its threshold; False if the nodes ran out first."""
    problem = run.problem
    for points in _candidates(run):
        values, _ = _values(problem, points)
        for k in np.argsort(-values, kind="stable"):
            if not values[k] > listing.threshold:
                break
            if problem.is_feasible(points[k]):
                listing.offer(points[k].astype(np.int8), problem.value(points[k]))
    complete = run.nodes == 1 << problem.n
    if complete:
        listing.bound = listing.threshold
    return complete


def _candidates(run: Run) -> Iterator[Floats]:
    """Blocks of points that hold all feasible ones, up to the node limit. Each point is counted as a node."""
    problem = run.problem
    if problem.n > MOST_VARIABLES:
        raise NotApplicable(
            f"strategy=enumerate takes at most {MOST_VARIABLES} variables and this problem has {problem.n}; "
            "use strategy=auto"
        )
    last = 1 << problem.n
    if run.settings.node_limit is not None:
        last = min(last, run.settings.node_limit)
    block = max(_BLOCK_ENTRIES // (problem.m + problem.n + len(problem.rows.limit)), 1)
    rows = problem.rows.widened()
    run.report(nodes=0)
    for first in range(0, last, block):
        run.check()
        codes = np.arange(first, min(first + block, last))
        points = ((codes[:, None] >> np.arange(problem.n)) & 1).astype(float)
        sizes = points.sum(axis=1)
        points = points[(problem.least <= sizes) & (sizes <= problem.most)]
        yield points[(points @ rows.matrix.T <= rows.limit).all(axis=1)]
        run.report(nodes=codes[-1] + 1)


def _values(p: StandardForm, points: Floats) -> tuple[Floats, Floats]:
    """The objective at each point, and the size of its terms. It is -inf where a condition is broken."""
    with np.errstate(all="ignore"):
        bottoms = p.b0 + points @ p.b.T
        values = ((p.a0 + points @ p.a.T) / bottoms).sum(axis=1) + points @ p.linear
        sizes = ((np.abs(p.a0) + points @ np.abs(p.a).T) / bottoms).sum(axis=1) + points @ np.abs(p.linear)
        if p.pieces:
            piece_values, piece_sizes = np.stack(
                [piece.estimates(points, bottoms) for piece in p.pieces], axis=1
            )
            values += piece_values.min(axis=0)
            sizes += piece_sizes[piece_values.argmin(axis=0), np.arange(len(points))]
        for condition in p.conditions:
            slacks, slack_sizes = condition.estimates(points, bottoms)
            values[slacks < -_CLEARLY_BROKEN * slack_sizes] = -math.inf
    return values, sizes


def _offer_best(run: Run, points: Floats) -> list[_Rival]:
    """Offer the best feasible one of `points`, and return the strongest that may beat the incumbent."""
    p = run.problem
    values, sizes = _values(p, points)
    while len(values) and values.max() > run.value:
        best = np.argmax(values)
        if p.is_feasible(points[best]):
            run.offer(points[best])
            break
        values[best] = -math.inf
    ceilings = values + p.n * np.finfo(float).eps * sizes
    doubtful = np.flatnonzero(ceilings > run.value)
    strongest = doubtful[np.argsort(-ceilings[doubtful])[: _MOST_RIVALS + 1]]
    return [_Rival(float(ceilings[k]), points[k] != 0) for k in strongest]


def _strongest(rivals: list[_Rival]) -> list[_Rival]:
    """Those that may be valued exactly, and one more, whose ceiling holds for all the others."""
    return sorted(rivals, key=lambda rival: -rival.ceiling)[: _MOST_RIVALS + 1]


def _ceiling(form: StandardForm, rivals: list[_Rival], equal: float) -> float:
    """The most that any rival is worth. Values up to `equal` need not be told apart.

    An optimum of 0 has no tolerance, so in floats a point whose terms cancel to 0 might beat it.
    """
    ceilings = [rival.ceiling for rival in rivals[_MOST_RIVALS:]]
    for ceiling, chosen in rivals[:_MOST_RIVALS]:
        if ceiling <= equal or ceiling == math.inf:
            ceilings.append(ceiling)
        elif form.is_feasible(chosen):
            exact = exact_value(form, chosen)
            ceilings.append(equal if exact <= equal else ceiling)
    return max(ceilings, default=-math.inf)


@hookimpl
def strategy() -> dict[str, Callable[..., Outcome]]:
    return {"enumerate": enumerate_points}

"""Complete enumeration: the reference for small problems."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from srhx.base.arrays import Floats
from srhx.errors import NotApplicable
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


@takes_ratio_rules
def enumerate_points(run: Run) -> Outcome:
    """Evaluate every 0/1 point; at most 30 variables."""
    problem = run.problem
    ceiling = -math.inf
    for points in _candidates(run):
        ceiling = max(ceiling, _offer_best(run, points))
    if run.nodes < 1 << problem.n:
        return Outcome("node_limit")
    if run.x is None:
        return Outcome("infeasible")
    resolved = ceiling <= run.value + RESOLUTION * problem.size(run.x)
    run.report(bound=run.value if resolved else ceiling)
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


def _offer_best(run: Run, points: Floats) -> float:
    """Offer the best feasible one of `points`, and return the most that rounding lets any be worth."""
    p = run.problem
    values, sizes = _values(p, points)
    while len(values) and values.max() > run.value:
        best = np.argmax(values)
        if p.is_feasible(points[best]):
            run.offer(points[best])
            break
        values[best] = -math.inf
    return float(np.nanmax(values + p.n * np.finfo(float).eps * sizes, initial=-math.inf))


@hookimpl
def strategy() -> dict[str, Callable[..., Outcome]]:
    return {"enumerate": enumerate_points}

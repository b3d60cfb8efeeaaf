"""The contract of the hook `contender`, for `srhx.testing`."""

import math
from collections.abc import Iterable

import numpy as np

from srhx.base.arrays import Floats
from srhx.base.component import Component
from srhx.bounds import Domain
from srhx.errors import NotApplicable
from srhx.native.adapters import contender_of
from srhx.native.bounds.base import Bound
from srhx.native.contest.contenders import HeuristicContender, Incumbent, Slice
from srhx.native.heuristics.base import Heuristic
from srhx.native.memory import FREE
from srhx.native.structure.data import Survey
from srhx.native.tree.worker import Tree
from srhx.standard import RESOLUTION, StandardForm

_ROOM = 1e6
"""The bytes for the test tree's nodes, of which it opens only two."""
_SLICE = 1e6
"""The work of a heuristic's test run: hundreds of calls on a problem that can be enumerated."""


def _bound_at(bound: Bound, survey: Survey, domain: Domain, cutoff: float) -> float:
    """What a tree claims for a node after one call of the `bound`. It is at least the `cutoff`."""
    tree = Tree(survey, [bound], 0, _ROOM)
    worker = tree.add_worker(0)
    node = worker.memory.node
    node.state[:] = np.where(domain.free, FREE, domain.ones)
    node.head.least = domain.least
    node.head.most = domain.most
    tally = worker.best.tally
    tally.value = tally.cutoff = cutoff
    tally.work_limit = math.inf
    tally.node_limit = 1
    worker.put()
    return max(worker.advance(), tree.settled())


def _point_from(heuristic: Heuristic, survey: Survey) -> list[int] | None:
    """The best point that the heuristic finds in a short run from nothing."""
    turn = Slice(worker=0, work=_SLICE, nodes=0, incumbent=Incumbent(None, -math.inf, -math.inf), gap=0.0)
    HeuristicContender(survey, heuristic).advance(turn)
    return None if turn.incumbent.x is None else turn.incumbent.x.tolist()


def fault_of(
    component: Component, form: StandardForm, nodes: Iterable[tuple[Domain, Floats]], rng: np.random.Generator
) -> str | None:
    """What is wrong with a contender on this problem, given some nodes with their feasible points."""
    contender = contender_of(component, form)
    survey = Survey(form, dominated=False)
    if isinstance(contender, Heuristic):
        if _point_from(contender, survey) != _point_from(contender, survey):
            return "two runs gave different points; draw from node.chance"
    elif isinstance(contender, Bound):
        if objection := contender.objection(survey):
            raise NotApplicable(objection)
        for domain, points in nodes:
            if len(points) and (fault := _fault_at(contender, survey, domain, points, rng)):
                return fault
    return None


def _fault_at(
    bound: Bound, survey: Survey, domain: Domain, points: Floats, rng: np.random.Generator
) -> str | None:
    values = np.array([survey.form.value(x) for x in points])
    best = points[values.argmax()]
    rounding = RESOLUTION * survey.form.size(best)
    # A bound may make use of the cutoff, so that varies from far below the best value to just below it.
    cutoff = rng.choice([values.min() - 1, np.median(values), values.max()]) - 3 * rounding
    claimed = _bound_at(bound, survey, domain, cutoff)
    if claimed >= values.max() - rounding:
        return None
    node = "".join("?" if free else str(int(one)) for free, one in zip(domain.free, domain.ones, strict=True))
    return (
        f"its bound at the node {node}, with {domain.least} to {domain.most} ones, is below the value "
        f"{values.max():.9g} of the point {best.astype(int)}"
    )

"""Each bound, and all that it fixes, at random nodes."""

import numpy as np
import pytest

import srhx
from srhx.native.bounds.registry import BOUNDS
from srhx.native.incumbent import cutoff_for
from srhx.native.memory import CUTS, FREE
from srhx.native.structure.data import Survey
from srhx.native.tree.worker import Tree
from srhx.native.units import run_entry
from tests.problems import BADLY_SCALED, KINDS, feasible_values, random_problem


def random_node(rng, form, points):
    """Fixed variables, a cardinality range and denominators' intervals around one of the points."""
    anchor = points[rng.integers(len(points))]
    state = np.where(rng.random(form.n) < rng.choice([0, 0.2, 0.4]), anchor, FREE).astype(np.int8)
    count, bottom = int(anchor.sum()), form.b0 + form.b @ anchor
    least, most = (
        max(count - rng.choice([0, 1, 20]), form.least),
        min(count + rng.choice([0, 2, 20]), form.most),
    )
    stretch = np.where(rng.random((2, form.m)) < 0.2, rng.uniform(1.01, 2, (2, form.m)), np.inf)
    return state, least, most, np.maximum(bottom / stretch[0], form.floor), bottom * stretch[1]


def inside(form, points, state, least, most, lower, upper):
    counts, bottoms = points.sum(axis=1), form.b0 + points @ form.b.T
    fits = ((points == state) | (state == FREE)).all(axis=1) & (least <= counts) & (counts <= most)
    return fits & ((bottoms >= lower * (1 - 1e-13)) & (bottoms / (1 + 1e-13) <= upper)).all(axis=1)


def children(tree, worker):
    """The bound and the domain of each open node."""
    node = worker.memory.node
    while tree.open:
        worker.get()
        intervals = (node.d_lower, node.d_upper) if len(node.d_lower) else (0, np.inf)
        yield node.head.bound, (node.state, node.head.least, node.head.most, *intervals)


@pytest.mark.parametrize("name", BOUNDS)
def test_no_point_above_the_cutoff_is_lost_or_underrated(name):
    bound = BOUNDS[name]
    kinds = ("capture", "extreme") if name == "submodular" else KINDS + BADLY_SCALED
    bounded = narrowed = 0
    for seed in range(1200):
        rng = np.random.default_rng(seed)
        problem = random_problem(seed, most_variables=12, most_ratios=8, kinds=kinds)
        form, (points, values) = srhx.StandardForm.of(problem), feasible_values(problem)
        survey = Survey(form, dominated=False)
        if len(points) < 4 or bound.objection(survey):
            continue
        domain = random_node(rng, form, points)
        if not bound.intervals:
            domain = (*domain[:3], 0, np.inf)
        here = inside(form, points, *domain)
        points, values = points[here], values[here] * (1 if problem.sense == "max" else -1)

        tree = Tree(survey, [bound], CUTS, 1e6)
        worker = tree.add_worker(0)
        node, tally = worker.memory.node, worker.best.tally
        node.state[:], node.head.least, node.head.most, node.d_lower[:], node.d_upper[:] = domain
        tally.value = value = np.quantile(values, rng.choice([0.5, 0.9, 0.99])) - 1e-7
        tally.cutoff, tally.work_limit, tally.node_limit = cutoff_for(value, 0, 0), np.inf, 1
        worker.put()
        worker.advance()

        slack = 1e-12 * np.maximum(np.abs(values), 1)
        covered = values <= tree.settled() + slack
        for child_bound, child in children(tree, worker):
            covered |= inside(form, points, *child) & (values <= child_bound + slack)
            bounded += child_bound < np.inf
            narrowed += (child[0] != FREE).sum() > (domain[0] != FREE).sum() + 1
        assert covered.all(), seed
        assert tally.discarded <= tally.cutoff
    assert bounded > 300
    assert narrowed > 30


@pytest.mark.parametrize("sign", [1, -1])
def test_the_curvature_bound_stays_within_a_range_of_counts_that_is_all_hopeless(sign):
    """The first bound of a tree may have dropped the only count that the second leaves hopeful."""
    problem = srhx.Problem([1], [np.zeros(6)], [1], [np.full(6, 1e-3)], linear=np.full(6, sign * 10.0))
    survey = Survey(srhx.StandardForm.of(problem), dominated=False)
    curvature = BOUNDS["curvature"]
    worker = Tree(survey, [curvature], 0, 1e6).add_worker(0)
    node, tally = worker.memory.node, worker.best.tally
    tally.cutoff, tally.work_limit, tally.node_limit = -1e9, np.inf, 1
    worker.put()
    worker.advance()  # It leaves the view of the root.

    best_count = 6 if sign > 0 else 0
    tally.cutoff = sign * 10.0 * best_count - 4
    node.head.least = node.head.most = 3
    assert (
        run_entry(curvature.bound, survey.data, worker.memory, worker.own[0], worker.warm[0]) > tally.cutoff
    )
    assert (node.head.least, node.head.most) == (4, 3)

"""The finishing search of a listing under rules, against enumeration."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

import srhx
from srhx.base.ratio_sums import Point, RatioRule, RatioSum
from srhx.models.shares import with_min_share
from srhx.native.memory import LISTING, allocate, warm_start
from srhx.native.rules.finishing.memory import new_finishing, new_table
from srhx.native.rules.finishing.search import finish
from srhx.native.rules.lagrangian import exact_shares, lagrangian, objective_and_slack, plain
from srhx.native.structure.data import Survey
from srhx.native.units import run_entry
from tests.soak.families import FAMILIES, WELL_SCALED

N = 9
POINTS = np.array(list(itertools.product((0, 1), repeat=N)), np.int8)
SEEDS = 3


def random_sum(rng, form):
    """A share, or a sum with whole numerators of either sign."""
    ratios = np.flatnonzero(rng.random(form.m) < 0.8)
    if rng.random() < 0.5:
        return RatioSum(ratios, -form.b0[ratios], constant=1.0)
    a = rng.integers(-5, 10, (len(ratios), N)) * np.abs(form.b[ratios])
    linear = rng.integers(-2, 3, N) / 8 if rng.random() < 0.3 else None
    return RatioSum(ratios, rng.integers(-5, 6, len(ratios)) * form.b0[ratios], a, linear)


def ruled_form(rng, family, conditions, pieces):
    """A form whose conditions are met exactly by some point, and its points that meet the linear rows."""
    form = srhx.StandardForm.of(FAMILIES[family](rng, int(rng.integers(1, 12)), N, N).problem())
    points = [x for x in POINTS if form.is_feasible(x)]
    sums = []
    for _ in range(conditions if points else 0):
        total = random_sum(rng, form)
        limit = total.value(Point.at(points[rng.integers(len(points))], form.b0, form.b))
        sums += RatioRule("rule", total, lower=limit).conditions(np.ones(form.m))
    worst_of = tuple(random_sum(rng, form) for _ in range(pieces))
    return replace(form, conditions=tuple(sums), pieces=worst_of), points


def finished(form, multipliers, threshold, state, counts, prices, budget=math.inf):
    """The points that the search lists in a node, or None if it gives up."""
    above = lagrangian(form, multipliers)
    survey = Survey(above.form, dominated=False)
    memory = allocate(survey, [0], False, LISTING)
    memory.node.state[:] = state
    memory.node.head.least, memory.node.head.most = counts
    memory.node.prices[: len(prices)] = prices
    tally = memory.best.tally
    tally.cutoff = math.nextafter(threshold - above.constant, -math.inf)
    own = new_finishing(new_table(survey, *objective_and_slack(form, multipliers), above.constant), budget)
    if run_entry(finish, survey.data, memory, own, warm_start(memory.node, 0)) > -math.inf:
        return None
    return [x.tobytes() for x in memory.best.listed[: tally.listed]]


def check_nodes(family, seed):
    """Finish a few random nodes around a point of a random problem. Return how many points were wanted."""
    rng = np.random.default_rng([seed, *family.encode()])
    conditions, pieces = [(1, 0), (1, 0), (3, 0), (1, 2), (0, 2)][rng.integers(5)]
    form, points = ruled_form(rng, family, conditions, pieces)
    feasible = sorted(filter(form.is_feasible, points), key=form.value, reverse=True)
    wanted_in_all = 0
    for _ in range(4 if feasible else 0):
        anchor = feasible[rng.integers(min(len(feasible), 20))]
        scale = form.size(anchor)
        threshold = form.value(anchor) - 1e-12 * scale
        rule_multipliers = scale * 10 ** rng.uniform(-3, 1, conditions)
        multipliers = np.append(rule_multipliers, exact_shares(0.5 + rng.random(pieces)))
        state = np.where(rng.random(N) < rng.choice([0, 0.3]), anchor, -1)
        ones = int(anchor.sum())
        counts = (max(ones - rng.choice([0, 1, N]), form.least), min(ones + rng.choice([0, 1, N]), form.most))
        prices = scale * rng.random(len(form.rows.limit)) * rng.choice([0, 0.1])
        listed = finished(form, multipliers, threshold, state, counts, prices)
        if listed is None:
            assert family not in WELL_SCALED
            continue
        inside = [x for x in feasible if counts[0] <= x.sum() <= counts[1] and (state != 1 - x).all()]
        wanted = {x.tobytes() for x in inside if form.value(x) > threshold}
        assert wanted <= set(listed)
        assert len(set(listed)) == len(listed)
        wanted_in_all += len(wanted)
        if family in WELL_SCALED and (conditions, pieces) == (1, 0) and scale:
            for x in (np.frombuffer(key, np.int8) for key in set(listed) - wanted):
                point = Point.at(x, form.b0, form.b)
                assert plain(form).is_feasible(x)
                assert form.value(x) > threshold - 1e-7 * scale
                assert multipliers[0] * form.conditions[0].value(point) > -1e-7 * scale
    return wanted_in_all


@pytest.mark.parametrize("family", FAMILIES)
def test_a_finished_node_lists_every_feasible_point_above_the_threshold(family):
    assert sum(check_nodes(family, seed) for seed in range(SEEDS)) > 0


def check_logit(seed):
    """Finish the root of a ladder or an assortment whose ratios bend much, just below a good point."""
    rng = np.random.default_rng(seed)
    tastes = {"m": int(rng.choice([1, 2, 10])), "spread": float(rng.choice([0.5, 2, 4])), "seed": seed}
    if seed % 2:
        free = srhx.generate("ladder", products=5, levels=5, **tastes)
        points = np.eye(5, dtype=np.int8)[list(itertools.product(range(5), repeat=5))].reshape(-1, 25)
    else:
        free = srhx.generate("mixed", n=12, k=6, **tastes)
        points = np.array([x for x in itertools.product((0, 1), repeat=12) if sum(x) <= 6], np.int8)
    values, shares = values_and_shares(free, points)
    floor = np.quantile(shares, rng.uniform(0.3, 0.95)) - 1e-10
    values[shares < floor] = -math.inf
    threshold = np.sort(values)[-rng.integers(1, 30)] - 1e-10
    form = srhx.StandardForm.of(with_min_share(free, floor))
    multipliers = 10 ** rng.uniform(-1, 1.5, 1)
    listed = finished(form, multipliers, threshold, -1, (form.least, form.most), [])
    assert set(listed) == {x.tobytes() for x in points[values > threshold]}


def values_and_shares(problem, points):
    bottoms = problem.b0 + points @ problem.b.T
    values = ((problem.a0 + points @ problem.a.T) / bottoms) @ problem.weights
    return values, np.average(1 - problem.b0 / bottoms, axis=1, weights=problem.weights)


def test_under_one_floor_exactly_the_better_feasible_points_are_listed():
    for seed in range(60):
        check_logit(seed)


def test_a_node_that_exceeds_the_budget_is_left_to_the_tree():
    form = srhx.StandardForm.of(with_min_share(srhx.generate("mixed", m=5, n=N, k=4), 0.5))
    node = (np.full(N, -1), (0, 4), [])
    assert finished(form, np.ones(1), 0.0, *node)
    assert finished(form, np.ones(1), 0.0, *node, budget=0.0) is None


@pytest.mark.parametrize("bound", ["auto", "envelope", "decomposition"])
@pytest.mark.parametrize("seed", range(2))
def test_a_ladder_under_a_floor_gets_the_optimum_of_enumeration(bound, seed):
    free = srhx.generate("ladder", m=12, products=5, levels=6, seed=seed)
    levels = np.array(list(itertools.product(range(6), repeat=5)))
    points = np.eye(6)[levels].reshape(len(levels), -1)
    values, shares = values_and_shares(free, points)
    floor = (shares[values.argmax()] + shares.max()) / 2
    result = srhx.solve(with_min_share(free, floor), {"name": "native", "bound": bound}, gap=0)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(values[shares >= floor].max(), rel=1e-12)
    assert result.metrics["native.work.finishing"] > 0

from fractions import Fraction

import numpy as np
import pytest

import srhx
from srhx.plugins.instances.paper import paper
from srhx.registry import installed
from srhx.run import Settings
from tests.problems import BADLY_SCALED, KINDS, all_points, feasible_values, random_problem


def new_run(problem, bounds):
    choices = {"bounds": bounds, "heuristic": "local_search"}
    components = {kind: installed().find(kind, name) for kind, name in choices.items()}
    return srhx.Run(srhx.StandardForm.of(problem), Settings(), components, installed())


def holds(domain, x):
    return (x == domain.ones)[~domain.free].all() and domain.least <= x.sum() <= domain.most


def exactly(constant, row, x):
    return sum(map(Fraction, row[x == 1]), Fraction(constant))


@pytest.mark.parametrize("name", ["trivial", "isbell_marlow", "refined"])
def test_bounds_hold_in_exact_arithmetic_at_random_domains(name):
    checked = 0
    for seed in range(120):
        problem, rng = random_problem(seed, kinds=KINDS + BADLY_SCALED), np.random.default_rng(seed)
        run, points = new_run(problem, name), feasible_values(problem)[0]
        form, domain = run.problem, srhx.Domain.of(run.problem)
        for j in np.flatnonzero(rng.random(problem.n) < 0.3):
            domain = domain.fix(j, rng.integers(2))
        bounds = run.bounds(domain)
        for x in [x for x in points if holds(domain, x) and form.value(x) >= run.value][:10]:
            assert holds(bounds.domain, x)
            for i in range(form.m):
                y = 1 / exactly(form.b0[i], form.b[i], x)
                assert float(bounds.y_lower[i]) <= y <= float(bounds.y_upper[i])
                assert (
                    float(bounds.r_lower[i])
                    <= y * exactly(form.a0[i], form.a[i], x)
                    <= float(bounds.r_upper[i])
                )
            checked += 1
    assert checked > 50


def test_isbell_marlow_is_exact():
    problem, points = paper(m=4, n=10), all_points(10)
    ratios = (problem.a0 + points @ problem.a.T) / (problem.b0 + points @ problem.b.T)
    bounds = new_run(problem, "isbell_marlow").bounds()
    assert bounds.r_lower == pytest.approx(ratios.min(axis=0))
    assert bounds.r_upper == pytest.approx(ratios.max(axis=0))


def test_refined_finds_k1_and_k2():
    problem, points = paper(m=4, n=12), all_points(12)
    ratios = (problem.a0 + points @ problem.a.T) / (problem.b0 + points @ problem.b.T)
    run = new_run(problem, "refined")
    domain = run.bounds().domain
    sizes = [k for k in range(13) if ratios[points.sum(axis=1) == k].max(axis=0).sum() >= run.value]
    assert (domain.least, domain.most) == (sizes[0], sizes[-1]) != (0, 12)

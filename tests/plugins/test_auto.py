"""What `auto` chooses."""

import numpy as np
import pytest

import srhx
from srhx.native import team
from srhx.plugins.instances.paper import paper
from srhx.plugins.strategies import auto
from tests.problems import assert_solved, random_problem


def test_native_unless_a_formulation_is_named():
    problem = paper(m=3, n=6)
    plain, named = srhx.solve(problem), srhx.solve(problem, formulation="lin4")
    assert (plain.method["strategy"], plain.method["formulation"]) == ("native", "unused")
    assert (named.method["strategy"], named.method["formulation"]) == ("warm_start", "lin4")
    assert "chose native" in plain.message
    assert "chose warm_start" in named.message


def test_a_race_ends_with_the_optimum(monkeypatch):
    monkeypatch.setattr(auto, "_HEAD_START", 0.0)
    problems = [p for seed in range(200) if len((p := random_problem(seed)).constraints) >= 3]
    assert len(problems) > 15
    for problem in problems:
        assert_solved(problem, srhx.solve(problem))


def partition(rows, n, seed=0):
    """A set partitioning problem with a hidden solution, whose ratio hardly matters."""
    rng = np.random.default_rng(seed)
    sets = rng.random((rows, n)) < 3 / rows
    sets[:, : rows // 3] = np.arange(rows)[:, None] // 3 == np.arange(rows // 3)
    constraints = [srhx.Constraint(row, lower=1, upper=1) for row in sets]
    costs = rng.uniform(1, 2, n) * sets.sum(axis=0)
    return srhx.Problem(
        [1], [costs], [1e4], np.ones((1, n)), linear=costs, sense="min", constraints=constraints
    )


def test_the_solver_can_win_the_race(monkeypatch):
    serve = team.Team._serve

    def stall(self, worker):
        if self._work_limit == 0:
            return serve(self, worker)
        self._paused.wait()

    monkeypatch.setattr(auto, "_HEAD_START", 0.0)
    monkeypatch.setattr(team.Team, "_serve", stall)
    problem = partition(12, 30)
    result = srhx.solve(problem)
    assert "warm_start ran beside it" in result.message
    assert (result.status, result.method["strategy"]) == ("optimal", "warm_start")
    assert result.objective == pytest.approx(srhx.solve(problem, "warm_start").objective, rel=2e-6)


def test_a_race_keeps_the_time_limit():
    problem = partition(600, 6000)
    result = srhx.solve(problem, time_limit=1.5)
    assert (result.status, result.method["strategy"]) == ("time_limit", "native")
    assert result.bound <= problem.objective(np.arange(6000) < 200)

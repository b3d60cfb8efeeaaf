"""Limits, interrupts, threads and the pool."""

import os
import signal

import numpy as np
import pytest

import srhx
from srhx.native import data, rivals, team
from srhx.native.worker import Worker
from srhx.plugins.instances.paper import paper
from tests.problems import assert_solved, random_problem


def spread_problem(m, n, seed=0, **options):
    rng = np.random.default_rng(seed)
    a0, b0 = rng.integers(1, 101, (2, m))
    a, b = rng.integers(1, 101, (2, m, n))
    return srhx.Problem(a0, a, b0, b, **options)


def prepared(problem):
    return data.prepare(srhx.StandardForm.of(problem))


def endless():
    return spread_problem(20, 300, cardinality=(40, 40))


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("limit", [0, 1, 2, 7, 100])
def test_node_limit_leaves_a_valid_bound(limit, threads):
    problem = paper(m=5, n=200)
    best = srhx.solve(problem).objective
    result = srhx.solve(problem, node_limit=limit, threads=threads)
    assert result.status == "node_limit"
    assert result.nodes == limit if threads == 1 else result.nodes <= limit
    assert best <= result.bound
    assert result.objective is None if limit == 0 else result.objective <= best


@pytest.mark.parametrize("threads", [1, 2])
def test_time_limit_keeps_the_incumbent_and_a_bound(threads):
    result = srhx.solve(endless(), time_limit=0.5, threads=threads)
    assert result.status == "time_limit"
    assert result.objective < result.bound <= result.root_bound


@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_keeps_the_incumbent_and_a_bound(threads):
    sent = []

    def interrupt(state):
        if state.bound is not None and not sent:
            sent.append(os.kill(os.getpid(), signal.SIGINT))

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        result = srhx.solve(endless(), time_limit=60, threads=threads, progress=interrupt)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert result.status == "interrupted"
    assert result.objective < result.bound


def test_a_search_stopped_at_any_moment_has_a_valid_bound():
    problem = paper(m=5, n=200)
    for seconds in np.geomspace(1e-3, 0.05, 25):
        result = srhx.solve(problem, time_limit=seconds, threads=2)
        assert result.bound >= 6.047641773 - 1e-9


def test_one_thread_is_deterministic():
    first, second = (srhx.solve(spread_problem(6, 90, 3)) for _ in range(2))
    assert (first.nodes, first.bound, first.selected) == (second.nodes, second.bound, second.selected)


@pytest.mark.parametrize("threads", [2, 5])
def test_threads_prove_the_same_optimum(threads):
    for seed in range(6):
        problem = spread_problem(7, 70, seed, cardinality=(6, 9))
        result = srhx.solve(problem, threads=threads)
        assert result.status == "optimal"
        assert result.objective == pytest.approx(srhx.solve(problem).objective, rel=1e-6)
    for seed in range(60):
        problem = random_problem(seed, most_variables=13)
        assert_solved(problem, srhx.solve(problem, threads=threads))


def test_a_wide_gap_ends_the_search_sooner():
    problem = paper(m=5, n=200)
    exact, rough = srhx.solve(problem, gap=0), srhx.solve(problem, gap=0.2)
    assert exact.status == rough.status == "optimal"
    assert rough.nodes < exact.nodes
    assert exact.objective <= rough.bound <= 1.2 * rough.objective


def test_a_full_pool_stops_growing_and_loses_nothing():
    problem = paper(m=5, n=200)
    sizes = {}
    for room in (1e9, 1):
        worker, sizes[room] = Worker(prepared(problem), room), 0
        worker.take_root()
        while worker.open:
            worker.advance(np.inf, 5)
            sizes[room] = max(sizes[room], worker.open)
        assert worker.tally["value"] == pytest.approx(srhx.solve(problem).objective)
    assert sizes[1] < 40 < sizes[1e9]


def test_a_named_heuristic_gives_the_start():
    assert srhx.solve(paper()).method["heuristic"] == "unused"
    result = srhx.solve(paper(), heuristic="tabu", node_limit=0)
    assert (result.method["heuristic"], result.objective) == ("tabu", pytest.approx(10.118419396))


def covering(seed, n=13, m=3):
    """Overlapping rows that each need at least one, or exactly one, of their variables."""
    rng = np.random.default_rng(seed)
    rows, upper = rng.random((n // 2, n)) < max(0.12, 5.5 / n), (None, 1, 2)[seed % 3]
    constraints = [srhx.Constraint(row, 1, upper) for row in rows if row.any()]
    return spread_problem(m, n, seed, sense=("max", "min")[seed % 2], constraints=constraints)


@pytest.mark.parametrize("work", [(2e3, 2e3), (2e3, 1e9)])
def test_two_trees_in_turn_agree_with_enumeration(monkeypatch, work):
    monkeypatch.setattr(rivals, "_TURN_WORK", work)
    monkeypatch.setattr(team, "_SLICE_WORK", 1)
    problems = [p for seed in range(60) if rivals.rows_overlap(prepared(p := covering(seed)))]
    assert len(problems) > 30
    for problem in problems:
        assert_solved(problem, srhx.solve(problem, "native", threads=1 + (problem.sense == "min")))


def test_two_trees_keep_the_limits_and_are_deterministic():
    problem = covering(3, n=300)
    assert rivals.rows_overlap(prepared(problem))
    first, second = (srhx.solve(problem, "native", node_limit=400) for _ in range(2))
    assert (first.status, first.nodes) == ("node_limit", 400)
    assert (first.bound, first.selected) == (second.bound, second.selected)
    timed = srhx.solve(problem, "native", time_limit=0.3)
    assert timed.status == "time_limit"
    assert timed.bound < first.objective

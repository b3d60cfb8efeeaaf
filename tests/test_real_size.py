"""The peers of benchmarks/real_size.py solve what they are given, and its rows say what happened."""

from functools import partial
from itertools import count
from pathlib import Path

import numpy as np
import pytest

import srhx
from srhx.milp.messages import SolverTask
from srhx.milp.solvers import library
from tests.problems import optimum

LIKES = np.random.default_rng(0).random((12, 8)) < 0.25
PROBLEMS = {
    "region": lambda: srhx.generate("region", m=20, n=9, k=3),
    "estate": lambda: srhx.generate("estate", m=8, plots=2, own=6),
    "years": lambda: srhx.generate("years", m=10, n=4, periods=3, k=1),
    "aisles": lambda: srhx.generate("aisles", categories=2, m=2, n=6),
    "chain": lambda: srhx.generate("chain", stores=2, m=2, n=4, k=2, listed=3),
    "conjoint": lambda: srhx.generate("conjoint", m=5, attributes=[2, 2, 3]),
    "covering": lambda: srhx.capture(weights=LIKES, competitor=0, sites=2),
    "linear": lambda: srhx.Problem([1, 2], [[3, -1, 2], [0, 4, 1]], [2, 1], [[0, 0, 0], [1, 0, 2]]),
}


@pytest.fixture
def benchmark(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "benchmarks")
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    import real_size

    return real_size


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_sparse_model_and_the_greedy_search_reach_the_optimum(benchmark, name):
    problem = benchmark.shuffled(PROBLEMS[name]())
    form = srhx.StandardForm.of(problem)
    best = optimum(PROBLEMS[name]())
    report = library("highs").search(benchmark.sparse_model(form), SolverTask())
    assert [form.value(report.point[: form.n] > 0.5), report.bound] == pytest.approx([best, best], rel=1e-5)
    points = []
    steps = count()
    benchmark.peer_greedy.search(form, lambda: next(steps) < 600, lambda x: points.append(x.copy()))
    assert all(map(form.is_feasible, points))
    assert form.value(points[-1]) == pytest.approx(best, rel=0.02)


def test_a_row_reports_the_proof_and_a_model_that_does_not_fit(benchmark):
    small = benchmark.Case("small", partial(srhx.generate, "region", m=20, n=9, k=3))
    cells = benchmark.cells(benchmark.measure("highs", small, benchmark.Limits()), optimum(small.make()))
    assert cells[3] == "0%" and cells[4].startswith("proven")
    large = benchmark.Case("large", partial(srhx.generate, "mixed", m=9000, n=9000))
    record = benchmark.measure("highs", large, benchmark.Limits(gigabytes=0.5))
    assert benchmark.cells(record, 1)[:5] == ["–", "–", "–", "–", "out of memory"]


def test_threads_are_compared_at_the_least_gap_that_all_runs_reach(benchmark):
    import threads

    def run(*bounds):
        record = benchmark.Record()
        record.findings = [benchmark.Finding(seconds, 100, bound) for seconds, bound in bounds]
        return record

    alone = run((2, 108), (10, 104), (11, 104), (20, 102))
    threaded = run((1, 108), (5, 104), (15, 101))
    assert threads.compare(alone, threaded, alone) == pytest.approx((0.02, 20, 10, 20))

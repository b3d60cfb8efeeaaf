"""The bound and the search for site problems, against enumeration and for counted work."""

import contextlib

import numpy as np
import pytest

import srhx
from srhx.native.crew import Crew
from srhx.native.layout.ratios import ratios_of
from srhx.native.methods import sites
from srhx.native.methods.registry import solve
from srhx.native.methods.task import Task
from srhx.native.sites import relaxation as relaxation_module
from srhx.native.sites import search as search_module
from srhx.native.sites.capture import capture_of
from srhx.native.sites.handover import restricted
from srhx.native.sites.relaxation import Relaxation
from srhx.native.sites.search import SiteSearch
from srhx.native.structure.groups import find_groups
from srhx.native.units import run_entry
from tests.soak.part_sites import sites_case


def random_form(seed, most_sites=11):
    return srhx.StandardForm.of(sites_case(np.random.default_rng(seed), most_sites).problem())


def capture_for(form):
    return capture_of(form, ratios_of(form, run_entry))


def relaxation_for(form, threads=1):
    return Relaxation(capture_for(form), find_groups(form.rows).of, Crew(threads), lambda: None)


def started(form, threads=1):
    relaxation = relaxation_for(form, threads)
    relaxation.start(np.zeros(form.n, bool), np.ones(form.n, bool), np.full(form.n, form.most / form.n))
    return relaxation


def feasible_points(form):
    points = (np.arange(2**form.n)[:, None] >> np.arange(form.n) & 1).astype(float)
    counts = points.sum(axis=1)
    holds = (points @ form.rows.matrix.T <= form.rows.limit).all(axis=1)
    points = points[holds & (form.least <= counts) & (counts <= form.most)]
    ratios = (form.a0 + points @ form.a.T) / (form.b0 + points @ form.b.T)
    return points, ratios.sum(axis=1) + points @ form.linear


def random_node(rng, points):
    free = rng.random(points.shape[1]) < rng.choice([0.7, 1])
    ones = (points[rng.integers(len(points))] > 0) & ~free
    return ones, free, (points[:, ~free] == ones[~free]).all(axis=1)


@pytest.mark.parametrize("threads", [1, 3])
def test_the_bound_and_each_flipped_bound_hold_at_random_nodes(threads, monkeypatch):
    monkeypatch.setattr(relaxation_module, "_SHARED_CUSTOMERS", 0)
    tight = 0
    for seed in range(120 if threads == 1 else 12):
        rng = np.random.default_rng(seed)
        form = random_form(seed)
        points, values = feasible_points(form)
        if not len(points):
            continue
        relaxation = started(form, threads)
        for size in (0, 6, relaxation.most_sites):
            ones, free, inside = random_node(rng, points)
            relaxation.enter(ones, free, relaxation.save())
            certificate = relaxation.descend(size, int(rng.choice([1, 12])), rng.choice([0.3, 1, 10]))
            best = values[inside].max()
            assert certificate.bound >= best
            flipped = np.where(points[inside] != certificate.x, values[inside, None], -np.inf).max(axis=0)
            assert (certificate.flipped >= flipped).all()
            tight += certificate.bound <= best + 1e-3 * abs(best)
    assert tight > (60 if threads == 1 else 3)


@pytest.fixture
def short_descents(monkeypatch):
    """Full descents close nearly every small problem at its root."""
    for name in ("_LEVEL_STEPS", "_LEVEL_DESCENTS", "_FIRST_STEPS", "_NODE_STEPS"):
        monkeypatch.setattr(search_module, name, 1)
    monkeypatch.setattr(search_module, "_SIZES", (6,))


def test_the_tree_finds_and_proves_the_optimum_without_the_local_search(short_descents):
    branched = 0
    for seed in range(40):
        form = random_form(seed, most_sites=13)
        values = feasible_points(form)[1]
        task = Task(form, 1e-9, 1, lambda: None, solve)
        search = SiteSearch(task, relaxation_for(form))
        list(search.descend_levels())
        list(search.branch_and_bound())
        assert task.closed
        assert task.value == pytest.approx(values.max(initial=-np.inf), rel=2e-9, abs=0)
        assert task.bound >= values.max(initial=-np.inf) - 1e-14 * abs(values).max(initial=0)
        branched += task.nodes > 1
    assert branched > 8


def test_turns_with_the_dense_trees_prove_the_optimum(short_descents, monkeypatch):
    monkeypatch.setattr(sites, "_ends_at_once", lambda task: False)
    monkeypatch.setattr(sites, "_TURN", 3e4)
    handed_over = 0
    for seed in range(100, 160):
        form = random_form(seed, most_sites=13)
        best = feasible_points(form)[1].max(initial=-np.inf)
        task = Task(form, 1e-9, 1, lambda: None, solve)
        assert sites.METHOD.search(task)
        assert task.value == pytest.approx(best, rel=2e-9, abs=0)
        assert task.bound >= best or task.bound == pytest.approx(best, rel=1e-14)
        handed_over += task.effort.nodes.total() > 0
    assert handed_over > 5


def test_a_restricted_form_has_the_same_points_and_values():
    for seed in range(60):
        form = random_form(seed)
        points, values = feasible_points(form)
        if len(points):
            ones, free, inside = random_node(np.random.default_rng(seed), points)
            part, allowance = restricted(form, ones, free)
            own_points, own_values = feasible_points(part)
            assert np.array_equal(own_points, points[inside][:, free])
            assert own_values == pytest.approx(values[inside], rel=1e-14, abs=4 * allowance)


@pytest.mark.parametrize("scale", [1e-60, 1, 1e60])
def test_the_structure_is_found_in_any_units_and_only_if_it_is_exact(scale):
    problem = srhx.generate("region", m=30, n=12, k=3)
    b = problem.b * scale
    problem = problem.replace(a=b, b=b, b0=problem.b0 * scale)
    assert capture_for(srhx.StandardForm.of(problem)) is not None
    nearly = b * np.where(np.arange(12) == 5, 1 + 1e-12, 1)
    for other in (problem.replace(a=nearly), problem.replace(a=-b), problem.replace(a0=2 * problem.b0)):
        assert capture_for(srhx.StandardForm.of(other)) is None
    with pytest.raises(srhx.NotApplicable, match="constant minus c/D"):
        srhx.solve(problem.replace(a=nearly), {"name": "native", "bound": "sites"})


def test_strong_sites_remove_a_third_of_the_submodular_gap():
    form = srhx.StandardForm.of(srhx.generate("region", m=1000, n=200, k=10))
    optimum = 424258.021245
    relaxation = started(form)
    submodular = min(relaxation.descend(0, 50, pace).bound for pace in (1, 1, 0.5, 0.2))
    strong = min(relaxation.descend(9, 20, 0.8**descent).bound for descent in range(7))
    assert optimum < strong < optimum + 2 / 3 * (submodular - optimum) < 1.007 * optimum


def test_the_default_search_takes_turns_with_the_trees_on_the_free_sites(monkeypatch):
    monkeypatch.setattr(sites, "_LEAST_CELLS", 0)
    monkeypatch.setattr(sites, "_TURN", 1e7)
    problem = srhx.generate("region", m=600, n=150, k=8)
    result = srhx.solve(problem, "native")
    assert result.metrics["native.work.sites"] > 0
    alone = srhx.solve(problem, {"name": "native", "bound": "submodular"})
    assert result.status == "optimal"
    assert result.objective == pytest.approx(alone.objective, rel=1e-6)
    assert result.bound >= alone.objective


def test_a_large_region_gets_a_close_bound_for_little_work():
    def check():
        if task.effort.work["sites"] > 1e8:
            raise KeyboardInterrupt

    form = srhx.StandardForm.of(srhx.generate("region", m=6000, n=500, k=25))
    task = Task(form, 1e-6, 1, check, solve)
    with contextlib.suppress(KeyboardInterrupt):
        sites.METHOD.search(task)
    assert task.value < task.bound < 1.02 * task.value
    assert not {"a", "b"} & vars(form).keys()


def test_a_sparse_problem_under_many_rows_gets_this_bound_before_the_dense_trees():
    problem = srhx.generate("years", m=200, n=300, periods=4, k=5, seed=1)
    assert srhx.solve(problem, "native", node_limit=2).gap < 0.02

"""The bound of bands: true at any multipliers, and tight at good ones."""

import numpy as np
import pytest

import srhx
from srhx.native.bands.descent import Bands, _crowded_places
from srhx.native.methods import bands as method
from tests.soak.part_columns import BANDS, columns, values_of


@pytest.mark.parametrize("seed", range(40))
def test_no_point_exceeds_the_bound_on_the_way_or_after_wild_steps(seed):
    random = np.random.default_rng(seed)
    problem = columns(random).replace(constraints=None)
    form = srhx.StandardForm.of(problem)
    x = np.zeros(form.n, np.int8)
    x[random.choice(form.n, form.most, replace=False)] = 1
    optimum = values_of(problem)[0][0]
    with np.errstate(all="ignore"):
        bands = Bands(form, x, lambda: None, map)
        for length in (*np.linspace(1, 0.01, 40), 100, 1e6):
            bands.step(length)
            assert optimum <= bands.bound() < np.inf


def test_knots_cover_the_whole_range_and_crowd_near_the_centre():
    centres = np.array([0, 1e-9, 0.3, 0.9, 1])
    places = _crowded_places(centres)
    widths = np.diff(places)
    assert (places[:, 0] == 0).all() and (places[:, -1] == 1).all() and (widths > 0).all()
    narrowest = places[np.arange(len(centres)), widths.argmin(axis=1)]
    assert narrowest == pytest.approx(centres, abs=0.05)


def test_it_is_tight_where_many_are_chosen():
    problem = srhx.generate("mixed", m=40, n=1700, k=40, spread=2, seed=0)
    result = srhx.solve(problem, BANDS, node_limit=1)
    assert result.root_bound < 1.006 * result.objective


def test_the_forced_bound_finds_a_start_of_its_own():
    problem = srhx.generate("mixed", m=60, n=200, k=20, spread=2, seed=3)
    result = srhx.solve(problem, BANDS, node_limit=1)
    assert result.root_bound < 1.01 * result.objective


@pytest.mark.parametrize("seed", range(6))
def test_a_contest_goes_on_to_the_optimum_after_the_bands(seed, monkeypatch):
    for size in ("_LEAST_CELLS", "_LEAST_COLUMNS", "_LEAST_RATIOS", "_WIDE_GAP"):
        monkeypatch.setattr(method, size, 0)
    monkeypatch.setattr(method, "_TRIAL_WORK", 1)
    problem = srhx.generate("mixed", m=60, n=24, k=5, spread=4, seed=seed)
    result = srhx.solve(problem, "native")
    assert result.metrics["native.work.bands"] > 0
    assert result.status == "optimal"
    assert result.objective == pytest.approx(srhx.solve(problem, "enumerate").objective, rel=1e-6)


def test_no_slow_root_of_the_contest_delays_the_bands():
    def stop_once_tight(progress):
        if progress.bound and progress.objective and progress.bound < 1.04 * progress.objective:
            raise KeyboardInterrupt

    problem = srhx.generate("mixed", m=300, n=3000, k=150, spread=2, seed=5)
    result = srhx.solve(problem, "native", progress=stop_once_tight)
    assert result.metrics["native.work.bands"] > 0
    assert "native.work.decomposition" not in result.metrics


def test_the_forced_bound_says_what_it_needs():
    with pytest.raises(srhx.NotApplicable, match="bound=bands needs b >= 0"):
        srhx.solve(srhx.Problem([0], [[1, 2]], [1], [[1, -0.1]]), BANDS)

"""Whole forms of rows, and what they rule out, against enumeration."""

import itertools

import numpy as np
import pytest

from srhx.native.structure.whole import contradict, reachable, whole_form

POINTS = np.array(list(itertools.product((0, 1), repeat=6)))


@pytest.mark.parametrize("scale", [1, 6, 0.1, 1 / 3, np.pi * 1e-20, 1e200])
def test_the_whole_form_is_found_in_any_scaling(scale):
    whole, unit = whole_form(scale * np.array([14, 0, -21, 1001, 6.0]))
    assert whole.tolist() == [14, 0, -21, 1001, 6]
    assert unit == pytest.approx(scale)


@pytest.mark.filterwarnings("error")
def test_a_row_near_the_largest_float_does_not_overflow():
    whole, unit = whole_form(np.array([2e300, -3e300]))
    assert whole.tolist() == [2, -3]
    assert unit == pytest.approx(1e300)


def test_other_rows_have_none():
    assert whole_form(np.random.default_rng(0).random(5)) is None
    assert whole_form(np.zeros(3)) is None
    assert whole_form(np.array([1e-300, 1e300])) is None


def test_a_narrow_range_shrinks_to_the_sums_in_it():
    for seed in range(200):
        rng = np.random.default_rng(seed)
        row = np.append(rng.integers(-30, 60, 5), 20).astype(float)
        sums = POINTS @ row
        lower = float(rng.integers(sums.min(), sums.max() - 3))
        inside, found = sums[(lower <= sums) & (sums <= lower + 3)], reachable(row, lower, lower + 3)
        assert found == (inside.min(), inside.max()) if len(inside) else found[0] > found[1]


def test_only_equations_without_a_solution_contradict():
    found = 0
    for seed in range(300):
        equations = np.random.default_rng(seed).integers(-2, 3, (5, 7)).astype(float)
        found += contradict(equations)
        assert (
            not contradict(equations)
            or not (equations[:, -1] == POINTS @ equations[:, :-1].T).all(axis=1).any()
        )
        equations[:, -1] = equations[:, :-1] @ POINTS[seed % 64]
        assert not contradict(equations)
    assert found > 30

"""The first seeds of each part of the soak."""

import pytest

from tests.soak.parts import NAMES, check_part, part


@pytest.mark.parametrize("name", NAMES)
def test_a_slice_of_the_part_finds_no_fault(name):
    reports = [check_part(name, seed) for seed in range(part(name).SLICE)]
    assert {report.seed: report.faults for report in reports if report.faults} == {}
    assert any(report.counts for report in reports)


@pytest.mark.parametrize("seed", [1675, 2027, 4840])
def test_an_optimum_of_zero_is_proven_beside_a_point_that_cancels_to_zero(seed):
    assert check_part("model_sums", seed).faults == []


@pytest.mark.parametrize("seed", [2069, 3981, 14796])
def test_a_solvers_bound_allows_for_values_that_differ_by_less_than_its_tolerance(seed):
    assert check_part("formulations", seed).faults == []


def test_near_choices_are_all_listed_where_the_gap_is_wider_than_their_share():
    assert check_part("listing", 5534).faults == []


def test_a_lazy_row_within_scips_tolerance_is_not_added_for_ever():
    assert check_part("formulations", 18145).faults == []

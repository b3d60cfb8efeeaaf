"""What docs/tolerances.md promises."""

import math
from pathlib import Path

import pytest

import srhx

FAULTS = Path(__file__).parent / "faults"
TINY = srhx.Problem([0], [[1e-12, 2e-12, 0]], [1], [[0, 0, 0]], linear=[0, 0, -1e9])


@pytest.mark.parametrize("strategy", ["enumerate", "native", "custom_bb"])
@pytest.mark.parametrize(
    ("name", "optimum"),
    [
        ("wrong-optimal", 2 / 3),
        ("wrong-infeasible", 2 / 3),
        ("tiny-objective", 3.415912e-10),
        ("close-equalities", -148.72483),
        ("stated-floor", 1.0019462),
    ],
)
def test_problems_that_once_got_false_proofs(name, optimum, strategy):
    result = srhx.solve(srhx.read(FAULTS / f"{name}.json"), strategy)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=1e-6, abs=0))


@pytest.mark.parametrize("gap", [0, 1e-6, 1e-2])
def test_a_peak_inside_an_edge_is_found_when_the_widths_of_two_edges_cancel(gap):
    problem = srhx.read(FAULTS / "cancelling-edges.json")
    result = srhx.solve(problem, {"name": "native", "bound": "envelope"}, gap=gap)
    assert (result.status, result.objective) == ("optimal", -5.75)


def claiming(problem, x, bound):
    def strategy(run):
        run.offer(x)
        run.report(bound=bound)
        return srhx.Outcome("optimal")

    return srhx.solve(problem, strategy)


def test_a_cost_that_is_not_paid_widens_no_tolerance():
    result = claiming(TINY, [0, 1, 0], 3e-12)
    assert (result.status, result.gap) == ("feasible", pytest.approx(0.5))


def test_a_gap_is_zero_only_when_it_is():
    result = claiming(TINY, [1, 1, 0], 3.000001e-12)
    assert (result.status, result.gap) == ("optimal", pytest.approx(1e-6 / 3))
    assert srhx.solve(TINY, "enumerate").gap == 0


def test_an_optimum_of_zero_is_proven_to_the_rounding_of_its_terms():
    cancelling = srhx.Problem([1], [[0]], [1], [[0]], linear=[-1], cardinality=(1, 1))
    result = claiming(cancelling, [1], 1e-11)
    assert (result.status, result.gap) == ("optimal", math.inf)
    assert "terms nearly cancel" in result.message
    assert claiming(cancelling, [1], 3e-11).status == "feasible"


def test_a_full_shelf_has_no_slack():
    assert list(srhx.solve(srhx.read(FAULTS / "full-shelf.csv")).slacks.values()) == [0]


@pytest.mark.parametrize(
    ("row", "upper", "slack"),
    [
        ([0.1, 0.2], 0.3, 0),
        ([0.1, 0.2 + 1e-12], 0.3, -1e-12),
        ([4e13, 4e13 + 1], 8e13, -1),
        ([4e13, 4e13], 8e13, 0),
    ],
)
def test_a_constraint_allows_for_rounding_and_no_more(row, upper, slack):
    constraint = srhx.Constraint(row, upper=upper)
    problem = srhx.Problem([0], [[1, 1]], [1], [[0, 0]], constraints=[constraint])
    assert constraint.slack([1, 1]) == pytest.approx(slack, rel=1e-3, abs=0)
    assert srhx.solve(problem).objective == (2 if slack == 0 else 1)


@pytest.mark.parametrize(("hidden", "status"), [(0.0, "optimal"), (1e-20, "feasible")])
def test_enumeration_tells_an_exact_tie_from_a_gain_that_floats_lose(hidden, status):
    problem = srhx.Problem([0, 0, 0], [[hidden], [1], [-1]], [1, 1, 1], [[2], [2], [2]])
    result = srhx.solve(problem, "enumerate")
    assert (result.status, result.objective) == (status, 0)

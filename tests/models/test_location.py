"""Closures, formats, staying at home, cannibalisation and GeoDataFrames in `location`.

tests/soak/part_location.py compares the rules with enumeration.
"""

import re

import geopandas
import numpy as np
import pandas as pd
import pytest

import srhx
from srhx.models.accounts import stated_slacks
from srhx.models.site_figures import site_figures

ZONES = {"North": (3, 7), "West": (3, 2.5), "East": (7, 2.5), "Centre": (5, 6)}
PLACES = {"Ours": (3.7, 4.2), "Old": (6, 3), "Theirs": (4.9, 4.7), "Pier": (4.2, 0), "Mall": (7.9, 5.2)}
FORMATS = {"small": {"size": 1, "fixed_cost": 0.05}, "large": {"size": 4, "fixed_cost": 0.3}}
MARKET = {"decay": "power", "beta": 2, "own": ["Ours", "Old"], "rivals": ["Theirs"], "sites": 1}


def town(**changes):
    return srhx.location(ZONES, PLACES, **{"coordinates": "xy"} | MARKET | changes)


def test_a_dear_shop_is_closed_and_the_count_is_of_new_sites():
    problem = town(max_closed=1, fixed_costs={"Ours": 0, "Old": 2}, formats=FORMATS)
    answer = srhx.explain(problem, ranked=1)
    assert answer.comparison.drop == ("Old",)
    assert answer.comparison.add == ("Mall (large)",)
    assert [(curve.name, curve.present) for curve in answer.curves] == [("new sites", 1), ("max_closed", 1)]
    assert [[step.limit for step in curve.steps] for curve in answer.curves] == [[0, 1, 2], [0, 1, 2]]


def test_formats_may_be_a_frame_and_leave_out_the_plots_sizes():
    sizes = {"Ours": 2, "Old": 1, "Theirs": 3}
    by_frame = town(formats=pd.DataFrame(FORMATS).T, size=pd.Series(sizes).reindex(list(PLACES)))
    assert by_frame.digest == town(formats=FORMATS, size=sizes).digest


def test_own_and_rivals_may_be_marked_in_a_column():
    brand = pd.Series(["ours", "ours", "Mega", "", ""], list(PLACES))
    assert town(own=brand == "ours", rivals=brand == "Mega").digest == town().digest


def test_a_constraint_on_plots_holds_for_each_format():
    problem = town(formats=FORMATS, constraints=[srhx.Constraint({"Mall": 1}, upper=0)])
    assert srhx.solve(problem).selected[-1].startswith("Pier")


def test_formats_stay_sparse_under_a_reach():
    rng = np.random.default_rng(0)
    problem = srhx.location(
        rng.uniform(0, 100, (1000, 2)),
        rng.uniform(0, 100, (300, 2)),
        coordinates="xy",
        decay="exponential",
        beta=rng.uniform(0.1, 1, 1000),
        reach=5,
        no_purchase=0.5,
        own=["site 1", "site 2"],
        rivals=["site 3"],
        max_closed=1,
        formats=FORMATS,
    )
    assert problem.n == 2 + 2 * 297
    assert problem.stored_b.nnz < 0.02 * problem.m * problem.n
    assert problem.context.network.rival_parts.nnz < 50


def test_what_a_new_site_takes_agrees_with_people_who_keep_their_tastes():
    problem = town(max_closed=1, no_purchase=0.1)
    today = np.array([True, True, False, False])
    x = np.array([True, False, True, True])
    weights = np.column_stack([problem.b, problem.b0])
    liking = np.log(weights) + np.random.default_rng(0).gumbel(size=(50_000, *weights.shape))
    before = np.where([*today, True], liking, -np.inf).argmax(axis=2)
    after = np.where([*x, True], liking, -np.inf).argmax(axis=2)
    simulated = [((after == j) & (before < 2)).mean(axis=0).sum() for j in (2, 3)]
    rows = site_figures(problem, x, today)
    assert [row.status for row in rows] == ["kept", "closed", "new", "new", "rival"]
    assert [row.from_own for row in rows[2:4]] == pytest.approx(simulated, abs=0.008)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"max_closed": -1}, "max_closed must be a whole number, 0 or more"),
        ({"max_closed": 1, "own": []}, "max_closed needs own"),
        ({"max_closed": 1, "max_items": 2}, "give either sites"),
        ({"max_closed": 1, "sites": None, "min_items": 3}, "exceeds the number of candidates (2)"),
        ({"formats": FORMATS, "sites": 3}, "exceeds the number of candidates (2)"),
        ({"formats": {}}, "formats is empty"),
        ({"formats": ["small"]}, "formats must be a mapping"),
        ({"formats": {"small": 1000}}, "format 'small' must be a mapping"),
        ({"formats": {"small": {"fixed_cost": 1}}}, "format 'small' needs a size"),
        ({"formats": {"small": {"size": 0}}}, "must be above 0"),
        ({"formats": {"small": {"size": 1, "fixed_costs": 1}}}, "Did you mean 'fixed_cost'"),
        ({"formats": {"small": {"size": 1, "uses": {"budget": 1}}}}, "not among the capacities"),
        ({"formats": {"small": {"size": 1, "plots": ["Ours"]}}}, "'Ours' is open already"),
        ({"formats": FORMATS, "size": {"Ours": 1}}, "it lacks ['Old', 'Theirs']"),
        ({"beta": [1, 2]}, "beta has 2 entries but needs 4"),
        ({"beta": [1, 2, 0, 1]}, "beta, customer 'East', must be above 0"),
        ({"no_purchase": -1}, "no_purchase must be 0 or more"),
    ],
)
def test_a_bad_value_gets_a_message(changes, message):
    with pytest.raises(srhx.ProblemError, match=re.escape(message)):
        town(**changes)


def on_the_grid(points, crs=27700):
    """The points as km north-east of a place in Scotland, on the British National Grid."""
    east, north = 1000 * np.array(list(points.values())).T + [[320_000], [670_000]]
    shapes = geopandas.points_from_xy(east, north)
    return geopandas.GeoDataFrame({"kind": "any"}, list(points), geometry=shapes, crs=27700).to_crs(crs)


@pytest.mark.parametrize(
    ("systems", "unit", "per_km"),
    [((27700, 27700), "m", 1000), ((4326, 4326), "km", 1), ((4277, 4807), "km", 1)],
)
def test_geodataframes_are_measured_in_their_systems_unit(systems, unit, per_km):
    market = MARKET | {"decay": "exponential", "beta": 0.5 / per_km, "reach": 4.5 * per_km}
    problem = srhx.location(
        on_the_grid(ZONES, systems[0]), on_the_grid(PLACES, systems[1]).geometry, **market
    )
    plain = town(decay="exponential", beta=0.5, reach=4.5)
    assert problem.context.network.unit == unit
    assert problem.variables == plain.variables
    assert problem.b == pytest.approx(plain.b, rel=0.02)  # The globe is taken for a sphere.


@pytest.mark.parametrize(
    ("change", "both", "message"),
    [
        (lambda frame: frame.to_crs(4326), False, "places.to_crs(customers.crs)"),
        (lambda frame: frame.to_crs(3857), True, "are off by up to 79%"),
        (lambda frame: frame.set_crs(None, allow_override=True), False, "places has no coordinate system"),
        (lambda frame: frame.set_crs(None, allow_override=True), True, "customers has no coordinate system"),
        (lambda frame: frame.set_crs(4326, allow_override=True), True, "is not a latitude"),
        (lambda frame: frame.buffer(10), False, "places, site 'Ours', is a Polygon"),
        (lambda frame: frame.reindex([*frame.index, "Lost"]), False, "site 'Lost', has no geometry"),
        (lambda frame: frame.iloc[:0], False, "places is empty"),
    ],
)
def test_unclear_geometry_is_refused(change, both, message):
    zones = on_the_grid(ZONES)
    with pytest.raises(srhx.ProblemError, match=re.escape(message)):
        srhx.location(change(zones) if both else zones, change(on_the_grid(PLACES)), **MARKET)


def two_plots(**rules):
    zones = {"North": (0, 4), "South": (0, 0)}
    places = {"Ours": (1, 0), "Theirs": (1, 2), "Hill": (1, 4), "Dale": (3, 1)}
    formats = {"small": {"size": 1}, "middle": {"size": 2}, "large": {"size": 3}}
    setting = {"coordinates": "xy", "decay": "power", "beta": 2, "own": "Ours", "rivals": "Theirs"}
    return srhx.location(zones, places, formats=formats, **setting, **rules)


@pytest.mark.parametrize("rules", [{"sites": 1}, {"max_items": 1}, {}, {"sites": 1, "max_closed": 1}])
def test_the_usual_curve_of_new_sites_ends_at_the_number_of_plots(rules):
    steps = srhx.curve(two_plots(**rules), strategy="enumerate")
    assert [step.limit for step in steps] == [0, 1, 2]
    assert {step.result.status for step in steps} == {"optimal"}


def test_the_stated_slacks_leave_out_the_rules_that_the_model_adds():
    slacks = srhx.solve(two_plots(capacities={"staff": (1, 2)}), "enumerate").slacks
    assert {"one format on Hill", "own sites stay open"} < slacks.keys()
    assert stated_slacks(slacks) == {"staff": 0}


@pytest.mark.parametrize("max_closed", [None, 1])
def test_a_fault_in_the_counts_is_told_in_new_sites(max_closed):
    with pytest.raises(srhx.ProblemError, match=r"min_items \(3\) exceeds the number of candidates \(2\)"):
        two_plots(min_items=3, max_closed=max_closed)
    with pytest.raises(srhx.ProblemError, match=r"min_items \(1\) exceeds max_items \(0\)"):
        two_plots(min_items=1, max_items=0, max_closed=max_closed)


def test_coordinates_that_are_no_text_are_refused():
    with pytest.raises(srhx.ProblemError, match="unknown coordinates"):
        srhx.location({"zone": (0, 0)}, {"plot": (1, 1)}, coordinates=["xy"], reach=3)

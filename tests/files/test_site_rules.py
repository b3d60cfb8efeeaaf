"""Closures, formats, staying at home and each customer's beta in tables."""

import re

import pytest

import srhx

TABLES = {
    "customers": "Customer,x (km),y (km),Demand,Beta,No purchase\n"
    "A,0,0,50,1.5,20\nB,4,1,30,,0\nC,2,5,40,2.5,35\n",
    "sites": "Site,Role,x (km),y (km),Size,Fixed cost,Capacity: budget\nOld,own,1,1,900,25,\n"
    "Mega,rival,3,3,2500,,\nPier,candidate,5,1,,1,0\nMall,candidate,2,4,800,2,3\n",
    "formats": "Format,Size,Fixed cost,Capacity: Budget\nsmall,500,1.5,2\nlarge,2000,6,5\n",
    "rules": "Rule,Value\nsites,2\nmax closed,1\ndecay,power\nbeta,2\nmax: budget,7\n",
}
FORMATS = {
    "small": {"size": 500, "fixed_cost": 1.5, "uses": {"budget": 2}},
    "large": {"size": 2000, "fixed_cost": 6, "uses": {"budget": 5}},
}


def read(folder, old="", new="", **options):
    for name, table in TABLES.items():
        (folder / f"{name}.csv").write_text(table.replace(old, new))
    return srhx.read([folder / f"{name}.csv" for name in TABLES], **options)


def in_python(**changes):
    arguments = {
        "coordinates": "xy",
        "decay": "power",
        "beta": [1.5, 2, 2.5],
        "no_purchase": [20, 0, 35],
        "demand": [50, 30, 40],
        "size": {"Old": 900, "Mega": 2500, "Mall": 800},
        "fixed_costs": [25, 1, 2],
        "capacities": {"budget": ([0, 0, 3], 7)},
        "own": "Old",
        "rivals": "Mega",
        "sites": 2,
        "max_closed": 1,
        "formats": {name: entry | {"plots": "Pier"} for name, entry in FORMATS.items()},
    }
    customers = {"A": (0, 0), "B": (4, 1), "C": (2, 5)}
    places = {"Old": (1, 1), "Mega": (3, 3), "Pier": (5, 1), "Mall": (2, 4)}
    return srhx.location(customers, places, **arguments | changes)


def test_the_tables_state_what_python_does(tmp_path):
    problem = read(tmp_path)
    assert problem.variables == ("Old", "Pier (small)", "Pier (large)", "Mall")
    assert problem.digest == in_python().digest
    assert problem.context.network.unit == "km"


@pytest.mark.parametrize(
    "option",
    [{"max_closed": 0}, {"beta": 1}, {"no_purchase": 7}, {"formats": FORMATS}, {"min_share": {"A": 0.5}}],
)
def test_an_option_takes_the_place_of_the_tables(tmp_path, option):
    assert read(tmp_path, **option).digest == in_python(**option).digest


def test_empty_columns_of_beta_and_no_purchase_say_nothing(tmp_path):
    problem = read(tmp_path, "1.5,20\nB,4,1,30,,0\nC,2,5,40,2.5,35", ",\nB,4,1,30,,\nC,2,5,40,,")
    assert problem.digest == in_python(beta=2, no_purchase=None).digest


def test_formats_are_noted_as_unused_where_each_candidate_has_a_size(tmp_path):
    problem = read(tmp_path, "5,1,,1", "5,1,700,1")
    assert problem.variables == ("Old", "Pier", "Mall")
    assert "the table of formats" in " ".join(problem.context.notes)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("small,500", "small,0", "row 2, column B (Size): a format's size must be above 0"),
        ("small,500", "small,", "row 2, column B (Size)"),
        ("large,", "small,", "duplicate name 'small'"),
        ("Capacity: Budget", "Staff", "unknown column 'Staff'"),
        ("Capacity: Budget", "Capacity: staff", "The sites need a column for it too"),
        ("own,1,1,900", "own,1,1,", "row 2, column E (Size)"),
        ("max closed,1", "max closed,0.5", "not a whole number"),
        ("beta,2\n", "", "row 3, column E (Beta)"),
    ],
)
def test_a_bad_cell_is_named(tmp_path, old, new, message):
    with pytest.raises(srhx.ProblemError, match=re.escape(message)):
        read(tmp_path, old, new)


@pytest.mark.parametrize(
    ("formats", "extra"),
    [
        ("Format name,Format,Size\n,small,500\n,large,2000\n", "Format name"),
        ("Brand,Format,Size\nsmall,,500\nlarge,,2000\n", "Brand"),
        ("Format,Size,Plots\n,small,500\n,large,2000\n", "Plots"),
    ],
)
def test_an_extra_column_of_the_formats_is_named_as_the_cause(tmp_path, formats, extra):
    with pytest.raises(srhx.ProblemError, match=f"unknown column '{extra}'"):
        read(tmp_path, TABLES["formats"], formats)


def test_a_table_of_distances_takes_a_row_of_betas(tmp_path):
    path = tmp_path / "sites.csv"
    path.write_text("site,distance: A,distance: B\nPier,1,2\nMall,4,2\n[beta],1,2\n[no purchase],1,0.5\n")
    assert srhx.read(path, decay="power").b.ravel() == pytest.approx([1, 0.25, 0.5, 0.5])


def test_a_table_of_weights_takes_closures(tmp_path):
    path = tmp_path / "sites.csv"
    path.write_text(
        "site,role,fixed cost,weight: A\nOld,own,0.5,1\nMega,rival,,2\nPier,candidate,0,2\n"
        "Mall,candidate,0,1\n[max closed],1\n"
    )
    result = srhx.solve(srhx.read(path, sites=1))
    assert (result.selected, result.objective) == (("Pier",), pytest.approx(0.5))

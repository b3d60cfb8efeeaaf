"""Every layout that commits 3c4a53e and 19b4983 read, and the files that the second wrote.

The figures beside each table in released/ are what that commit made of it. The files that the first wrote are
stored/*-1.*, which test_round_trip.py opens.
"""

import itertools
import json
from pathlib import Path

import pytest

import srhx

RELEASED = Path(__file__).parent / "released"
TABLES = {
    f"{release} {layout}": case
    for release in ("3c4a53e", "19b4983")
    for layout, case in json.loads((RELEASED / f"tables-{release}.json").read_bytes()).items()
}


@pytest.mark.parametrize("layout", TABLES)
def test_a_released_layout_states_the_same_problem(load, layout):
    case = TABLES[layout]
    expected = case["problem"]
    problem = load(case["table"], **case["options"])
    assert list(problem.variables) == expected["variables"]
    assert list(problem.ratios) == expected["ratios"]

    points = itertools.product((0, 1), repeat=problem.n)
    values = [problem.objective(x) for x in points if problem.is_feasible(x)]
    assert len(values) == expected["solutions"]
    figures = [expected["least"], expected["greatest"], expected["sum"]]
    assert [min(values), max(values), sum(values)] == pytest.approx(figures, rel=1e-12)


@pytest.mark.parametrize("suffix", ["json", "csv", "tsv", "xlsx", "npz"])
def test_a_problem_that_the_second_release_wrote_opens(suffix):
    original = srhx.read(Path(__file__).parent / "stored" / "problem-1.json")
    problem = srhx.read(RELEASED / f"problem-19b4983.{suffix}")
    assert problem.digest == original.digest
    assert (problem.name, problem.variables) == (original.name, original.variables)


def test_an_answer_that_the_second_release_wrote_opens_as_its_result():
    result = srhx.read_result(RELEASED / "answer-19b4983.json")
    assert result.selected == ("tea", "cocoa", "latte")
    assert result.objective == 1.6330862321117798
    assert list(result.margins) == list(result.selected)

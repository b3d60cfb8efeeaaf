import pytest

from srhx.report.document import text_of
from srhx.report.paper import paper_table
from srhx.report.published import TABLES
from tests.report.stores import record

START = {"heuristic": "local_search"}
HEURISTIC = dict(START, formulation="unused", bounds="unused", solver="unused", status="feasible", bound=None)


def lines(table, size):
    return [" ".join(map(text_of, row[1:])) for row in table.rows if row[0] == size]


@pytest.mark.parametrize("number", TABLES)
def test_each_published_row_fills_its_columns(number):
    published = TABLES[number]
    assert {len(row) for row in published.rows} == {2 + sum(len(m.measures) for m in published.methods)}


def test_table_1_gives_means_or_each_instance():
    runs = [
        record(
            "relaxation", f"lin{k}", m=10, n=30, seed=seed, status="relaxed", objective=None, bound=b + seed
        )
        for seed in (0, 1)
        for k, b in enumerate((14.0, 13.0, 11.0, 12.0), start=1)
    ]
    table = paper_table(1, runs)
    assert lines(table, "10 × 30") == [
        "srhx 14.50 1.00 13.50 1.00 11.50 1.00 12.50 1.00",
        "paper 12.90 0.260 12.57 0.209 12.03 0.283 12.47 0.228",
    ]
    assert "LIN3 against LIN1: tighter on 2 of 2" in table.notes[1]
    each = lines(paper_table(1, runs, by_instance=True), "10 × 30")
    assert each[1].startswith("seed 1 15.00")
    assert each[2] == "paper 13.2 0.3 12.8 0.2 12.3 0.28 12.8 0.254"


def test_table_3_takes_runs_made_for_any_table_and_averages_the_solved():
    runs = [
        record(study="table2", seconds=2.0, nodes=40),
        record(seed=1, seconds=4.0, nodes=60),
        record(seed=2, seconds=30.0, status="time_limit", bound=11.0),
        record("warm_start", study="table4", seconds=1.0, nodes=10, **START),
        record("heuristic", study="table3", seconds=0.5, **HEURISTIC),
        record("heuristic", study="table3", seconds=0.5, seed=1, objective=9.0, **HEURISTIC),
        record("heuristic", study="table3", seconds=0.5, seed=2, **HEURISTIC),
        record(bounds="refined", seconds=99.0),
        record("warm_start", heuristic="tabu", seconds=99.0),
        record(instance="capture", seconds=99.0),
    ]
    table = paper_table(3, runs)
    assert lines(table, "5 × 10") == [
        "srhx 50 3.00 2/3 0.500 1/2 10 1.00 1/1",
        "paper 41.2 0.1 5/5 0.0003 5/5 31.8 0.082 5/5",
    ]
    assert "faster on 1 of 1, time × 0.50, nodes × 0.25" in table.notes[-1]


def test_methods_that_both_run_out_of_time_are_compared_by_gap():
    late = {"m": 10, "n": 30, "status": "time_limit"}
    table = paper_table(2, [record(bound=10.5, **late), record("direct", "lin1", bound=12.0, **late)])
    assert table.notes[-1].endswith("final gap 5.00% against 20.00%.")


def test_a_table_does_not_mix_time_limits():
    size = dict(m=10, n=20, bounds="refined", **START)
    runs = [
        record("warm_start", study="table5", time_limit=120, seconds=50.0, **size),
        record("custom_bb", study="table5", time_limit=120, seconds=5.0, options={"strategy.k": 2}, **size),
        *(record("warm_start", study="table4", seed=seed, seconds=7.0, **size) for seed in range(3)),
    ]
    assert lines(paper_table(5, runs), "10 × 20")[0] == "srhx 100 50.0 1/1 – – – 100 5.00 1/1 – – –"
    assert lines(paper_table(4, runs), "10 × 20")[0] == "srhx – – – 100 7.00 3/3"
    assert "time_limit=120, custom_bb.k=2." in paper_table(5, runs).notes[0]
    assert paper_table(1, runs) is None

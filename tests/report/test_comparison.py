import math

import pytest

from srhx.report.attribution import attributed
from srhx.report.comparison import Comparison, Shifts, common_instances, shifted_mean
from srhx.report.contradictions import contradictions
from srhx.tracking.tags import OBJECTIVE_SIZE
from tests.report.stores import record

NO_ANSWER = {"seconds": None, "nodes": None, "objective": None, "bound": None}
NO_MODEL = {"formulation": "unused", "bounds": "unused", "solver": "unused"}


def compared(*records):
    return Comparison(attributed(list(records)), Shifts())


def rows(*records):
    comparison = compared(*records)
    return {comparison.method_names[row.method]: row for row in comparison.rows}


def test_shifted_mean():
    assert shifted_mean([1, 7], 1) == pytest.approx(3)
    assert shifted_mean([2, 8, None], 0) == pytest.approx(4)
    assert shifted_mean([0, 8], 0) == 0
    assert shifted_mean([], 1) is None


@pytest.mark.parametrize(
    "ending",
    [
        {"status": "time_limit", "seconds": 29.5},
        {"status": "node_limit", "seconds": 0.1},
        {"status": "feasible", "seconds": 0.1},
        dict(status="failed", **NO_ANSWER),
    ],
)
def test_an_unsolved_run_counts_for_its_time_limit(ending):
    row = rows(record(seconds=0.0), record(seed=1, **ending))["direct lin3"]
    assert (row.solved, row.instances) == (1, 2)
    assert row.seconds == pytest.approx(math.sqrt(31) - 1)


@pytest.mark.parametrize("limit", [1, "None"])
def test_giving_up_never_beats_a_proof(limit):
    table = rows(record(seconds=20.0), record("direct", "lin1", status="node_limit", time_limit=limit))
    assert table["direct lin1"].seconds == pytest.approx(20)


def test_means_are_over_the_instances_that_methods_share():
    hard = [record(seed=seed, seconds=25.0) for seed in (2, 3)]
    easy = [record("direct", f, seed=s, seconds=t) for s in (0, 1) for f, t in (("lin3", 1.0), ("lin1", 2.0))]
    table = rows(*hard, *easy)
    assert (table["direct lin3"].instances, len(table["direct lin3"].compared)) == (4, 2)
    assert [row.seconds for row in table.values()] == pytest.approx([2, 1])


def test_a_stray_run_is_set_apart_and_does_not_shrink_a_sweep():
    runs = [record("direct", f, seed=seed) for seed in range(5) for f in ("lin1", "lin3")]
    table = rows(*runs, record("native", **NO_MODEL))
    assert [(len(row.compared), row.apart) for row in table.values()] == [(5, False), (5, False), (1, True)]


def test_common_instances():
    assert common_instances([set("abc"), set("bcd"), set("bce")]) == set("bc")
    assert common_instances([set("ab"), set("c")]) == set("ab")
    assert common_instances([set(), set()]) == set()


def test_nodes_leave_out_instances_that_a_method_did_not_finish():
    table = rows(
        record(nodes=10),
        record(seed=1, nodes=10_000),
        record("direct", "lin1", nodes=20),
        record("direct", "lin1", seed=1, nodes=3, status="time_limit"),
        record("direct", "lin2", nodes=1, status="time_limit"),
        record("direct", "lin2", seed=1, nodes=1, status="time_limit"),
    )
    assert [row.nodes for row in table.values()] == [pytest.approx(20), None, pytest.approx(10)]


def test_the_latest_of_repeated_runs_counts_but_not_an_interruption():
    row = rows(
        record(status="failed", **NO_ANSWER),
        record(seconds=9.0),
        record(seconds=2.0, time_limit=30.0),
        record(seconds=0.1, status="interrupted"),
        record(status=None, **NO_ANSWER),
    )["direct lin3"]
    assert (row.instances, row.solved, row.failed, row.stopped) == (1, 1, 0, 2)
    assert row.seconds == pytest.approx(2)


def test_gaps_judge_the_root_bound_alone_and_count_a_missing_answer_in_full():
    table = rows(
        record(),
        record(seed=1),
        record("direct", "lin1", status="time_limit", objective=8.0, bound=10.0, root_bound=12.0),
        record("direct", "lin1", seed=1, status="time_limit", objective=None, bound=11.0, root_bound=11.0),
    )
    assert table["direct lin1"].root_gap == pytest.approx(0.15)
    assert table["direct lin1"].gap == pytest.approx((0.25 + 1) / 2)


@pytest.mark.parametrize(("sense", "worse"), [("max", 9.0), ("min", 11.0)])
def test_a_heuristic_keeps_its_own_time_and_counts_the_best_it_found(sense, worse):
    quick = dict(NO_MODEL, heuristic="tabu", status="feasible", bound=None, seconds=0.5, sense=sense)
    row = rows(
        *(record(seed=seed, sense=sense) for seed in (0, 1)),
        record("heuristic", **quick),
        record("heuristic", seed=1, objective=worse, **quick),
    )["heuristic"]
    assert (row.solved, row.best, row.gap, row.seconds) == (None, 1, None, pytest.approx(0.5))


def test_runs_that_end_early_stay_with_their_method():
    asked = dict(heuristic="local_search", status="failed", **NO_ANSWER)
    table = rows(
        record(),
        record("direct", "lin1"),
        record("native", requested_strategy="auto", **NO_MODEL),
        record(seed=1, **asked),
        record("auto", seed=1, requested_strategy="auto", **asked),
        record(
            "direct", "unused", seed=1, solver="unused", status="time_limit", requested_formulation="lin1"
        ),
    )
    assert {name: (row.solved, row.instances) for name, row in table.items()} == dict.fromkeys(
        ["direct lin1", "direct lin3", "native"], (1, 2)
    )


def test_methods_are_named_by_what_tells_them_apart():
    names = rows(
        record("custom_bb", options={"strategy.depth": 2, "strategy.rule": "least"}),
        record("custom_bb", options={"strategy.depth": 4, "strategy.rule": "least"}),
        record(),
        record(time_limit=120),
    )
    assert set(names) == {
        "custom_bb lin3 depth=2",
        "custom_bb lin3 depth=4",
        "direct lin3 time_limit=30",
        "direct lin3 time_limit=120",
    }


def test_families_of_one_size_are_not_pooled():
    comparison = compared(record(), record(instance="capture"))
    assert [comparison.size_name(row.size) for row in comparison.rows] == ["capture 5 × 10", "paper 5 × 10"]


def test_profiles():
    comparison = compared(
        *(record(seed=seed, seconds=t) for seed, t in enumerate([1.0, 8.0, 3.0])),
        *(record("direct", "lin1", seed=seed, seconds=t) for seed, t in enumerate([2.0, 2.0])),
        record("direct", "lin1", seed=2, seconds=0.1, status="node_limit"),
        *(record("direct", f, seed=3, status="time_limit") for f in ("lin1", "lin3")),
        *(record("relaxation", seed=seed, status="relaxed", seconds=0.01) for seed in range(4)),
    )
    profiles, instances = comparison.profiles()
    count = len(instances)
    assert count == 4
    assert {comparison.method_names[m]: ratios for m, ratios in profiles.items()} == {
        "direct lin1": [1, 2],
        "direct lin3": [1, 1, 4],
    }


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("status", "objective", "bound", "root_bound", "gap", "claim"),
    [
        ("optimal", 10.0, 10.0, 12.0, 1e-6, None),
        ("optimal", 10 - 5e-6, 10 - 5e-6, None, 1e-6, None),
        ("optimal", 10 - 5e-6, 10 - 5e-6, None, 0, "optimal"),
        ("optimal", 9.9, 9.9, None, 1e-6, "optimal"),
        ("optimal", 9.9, None, None, 1e-6, "optimal"),
        ("optimal", 9.9, 10.2, None, 0.05, None),
        ("optimal", 9.9, 9.95, None, 0.05, "bound"),
        ("time_limit", 8.0, 11.0, None, 1e-6, None),
        ("interrupted", 8.0, 9.0, None, 1e-6, "bound"),
        ("time_limit", None, None, 9.0, 1e-6, "root"),
        ("relaxed", None, 9.0, None, 1e-6, "bound"),
        ("feasible", 3.0, None, None, 1e-6, None),
        ("infeasible", None, None, None, 1e-6, "infeasible"),
    ],
)
def test_contradictions(sign, status, objective, bound, root_bound, gap, claim):
    sense = "max" if sign > 0 else "min"
    figures = {"objective": objective, "bound": bound, "root_bound": root_bound}
    figures = {key: value and sign * value for key, value in figures.items()}
    suspect = record(status=status, sense=sense, options={"gap": gap}, **figures)
    witness = record("heuristic", status="feasible", sense=sense, objective=sign * 10.0, bound=None)
    other_data = record(seed=1, sense=sense, objective=sign * 50.0, bound=sign * 50.0)
    found = [(c.run, c.claim.split()[0], c.witness) for c in contradictions([suspect, witness, other_data])]
    assert found == ([(suspect, claim, witness)] if claim else [])


@pytest.mark.parametrize(
    ("claimed", "found", "size", "flagged"),
    [(1e-12, 2e-12, 2e-12, True), (0.0, 1e-7, 1e6, False), (0.0, 1e-4, 1e6, True), (0.0, 1e-10, None, False)],
)
def test_a_contradiction_is_measured_against_the_objectives_size(claimed, found, size, flagged):
    tags = {} if size is None else {OBJECTIVE_SIZE: repr(size)}
    suspect = record(objective=claimed, bound=claimed, root_bound=None, more_tags=tags)
    witness = record("heuristic", status="feasible", objective=found, bound=None, more_tags=tags)
    assert any(c.run is suspect for c in contradictions([suspect, witness])) == flagged

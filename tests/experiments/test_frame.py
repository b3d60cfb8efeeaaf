import functools
import os
import signal
import threading
import time
from pathlib import Path

import hydra
import numpy as np
import pytest

import srhx

SMALL = {"m": 2, "n": 5}


def first(run, *, count: int = 1):
    run.metric("count", count)
    return np.arange(run.problem.n) < count


def test_a_sweep_has_a_row_for_each_run_and_logs_it(store, logged, here, capfd):
    frame = srhx.sweep(
        formulation=["lin3", "lin4"], strategy="custom_bb", instance=SMALL | {"seed": range(2)}
    )
    assert frame[["formulation", "instance.seed"]].values.tolist() == [
        [f"lin{k}", s] for k in "34" for s in (0, 1)
    ]
    for row in frame.itertuples():
        best = srhx.solve(srhx.generate("paper", **SMALL, seed=row.seed), "enumerate")
        assert (row.status, row.selected, row.m, row.gap_limit) == ("optimal", best.selected, 2, 1e-6)
        assert row.objective == pytest.approx(best.objective)
    assert frame.run_id.tolist() == [run.info.run_id for run in logged(store)]
    assert sorted(path.name for path in here.iterdir()) == ["lab.py", "mlflow.db", "mlruns"]
    assert capfd.readouterr().out == ""


def test_functions_problems_and_files_stand_for_plugins(here):
    problem = srhx.generate("paper", **SMALL).replace(variables=["é", "b", "c", "d", "e"])
    srhx.write(problem, "p ${x}.json")
    frame = srhx.sweep(
        "time_limit=60",
        strategy="heuristic",
        heuristic=[{"name": first, "count": np.array([1, 2])}, functools.partial(first, count=3), "ones"],
        instance=[problem, {"path": Path("p ${x}.json"), "max_items": 5}],
        plugins="lab.py",
        tracking=None,
    )
    assert frame.heuristic.tolist()[::2] == ["first", "first", "first_2", "ones"]
    assert [len(names) for names in frame.selected] == [1, 1, 2, 2, 3, 3, 5, 5]
    assert frame["metrics.count"].tolist()[:6] == [1, 1, 2, 2, 3, 3]
    assert frame["instance.path"][1] == "p ${x}.json"
    assert set(frame.time_limit) == {60}


def test_a_tuple_or_a_dict_is_one_value(here):
    Path("shop.csv").write_text("product,category,revenue,weight\ncafé,é x,3,1\nthé,é x,4,1\njam,b,5,1\n")
    instance = {"path": "shop.csv", "include": [("café",), ("thé", "jam")], "category_limits": {"é x": 1}}
    frame = srhx.sweep(strategy="enumerate", instance=instance, tracking=None)
    assert frame.selected.tolist() == [("café", "jam"), ("thé", "jam")]


def test_a_sweep_and_solves_in_the_same_process_do_not_disturb_each_other(here):
    problem = srhx.generate("paper", **SMALL)
    best = srhx.solve(problem, "direct").objective
    frame = srhx.sweep(strategy=iter(["direct", "native"]), instance=problem, tracking=None)
    assert [*frame.objective, srhx.solve(problem, "direct").objective] == pytest.approx([best] * 3)


def test_failures_and_skips_are_rows(here):
    strategy = {"name": "faulty", "how": ["abort", "decline", "not"]}
    with pytest.warns(RuntimeWarning, match="SIGABRT"):
        frame = srhx.sweep(strategy=strategy, instance=SMALL, plugins=["lab.py"], tracking="none")
    assert frame.status.tolist() == ["failed", "skipped", "optimal"]
    assert frame.error.notna().tolist() == [True, False, False]
    assert "too small" in frame.message[1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"formulation": ["lin1", "lin9"]}, "unknown formulation 'lin9'"),
        ({"instance": {"mm": 3}}, "Valid: m, n, seed"),
        ({"timelimit": 3}, "Did you mean 'time_limit'"),
        ({"strategy": []}, "no values"),
        ({"strategy": 3}, "must be a name"),
        ({"heuristic": {"name": first, "count": object()}}, "functools.partial"),
        ({"heuristic": functools.partial(first, count=threading.Lock())}, "cannot be sent"),
    ],
)
def test_bad_options_are_refused_before_anything_runs(here, options, message):
    with pytest.raises(srhx.ProblemError, match=message):
        srhx.sweep(**options)
    assert [path.name for path in here.iterdir()] == ["lab.py"]


def test_resume_follows_a_functions_code_and_the_values_it_uses(store):
    def run_id(source, blank_lines=0):
        names = {"__name__": "__main__"}
        exec("\n" * blank_lines + source, names)
        return srhx.sweep(strategy="heuristic", heuristic=names["mine"], instance=SMALL, resume=True).run_id[
            0
        ]

    source = "K = 1\ndef helper(j): return j < K\ndef mine(run): return [helper(j) for j in range(5)]"
    original = run_id(source)
    assert run_id(source, blank_lines=3) == original
    assert run_id(source.replace("K = 1", "K = 2")) != original
    assert run_id(source.replace("j < K", "j > K")) != original


def test_ctrl_c_returns_and_logs_the_runs_so_far(here, store, logged, monkeypatch):
    def interrupt():
        while not list(here.glob("running-*")):
            time.sleep(0.05)
        os.kill(os.getpid(), signal.SIGINT)

    # The third job must not start, however late the thread that passes a stop on wakes up.
    monkeypatch.setattr("srhx.experiments.monitor._POLL_SECONDS", 60)
    before = signal.getsignal(signal.SIGINT)
    threading.Thread(target=interrupt, daemon=True).start()
    with pytest.warns(UserWarning, match="interrupted"):
        frame = srhx.sweep(strategy=["enumerate", "endless", "faulty"], instance=SMALL, plugins="lab.py")
    assert frame.status.tolist() == ["optimal", "interrupted"]
    assert [(run.info.status, "objective" in run.data.metrics) for run in logged(store)][1] == (
        "KILLED",
        True,
    )
    assert signal.getsignal(signal.SIGINT) is before


def test_a_callers_own_hydra_is_left_as_it_was(here):
    hydra.core.global_hydra.GlobalHydra.instance().clear()
    Path("app.yaml").write_text("answer: 42\n")
    with hydra.initialize_config_dir(str(here), version_base=None):
        assert len(srhx.sweep(strategy="enumerate", instance=SMALL, tracking=None)) == 1
        assert hydra.compose("app").answer == 42

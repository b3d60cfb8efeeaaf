import faulthandler
import os
import re
import signal
import time
from pathlib import Path

import pytest

import srhx
from srhx.tracking.connection import open_client

SMALL = "instance.m=3 instance.n=6 plugins=[lab.py]"
JOBLIB = "hydra/launcher=joblib hydra.launcher.n_jobs=2"
FAILURES = f"{SMALL} strategy=faulty -m strategy.how=abort,exit,raise,not"


def test_every_failure_is_logged_and_listed_and_the_others_go_on(cli, store, logged):
    ended = cli(FAILURES)
    runs = logged(store)
    errors = {run.data.params["strategy.how"]: run.data.tags.get("error") for run in runs}
    assert ended.status == 1
    assert sorted(run.info.status for run in runs) == ["FAILED"] * 3 + ["FINISHED"]
    assert len({run.data.tags["sweep"] for run in runs}) == 1
    assert "4 jobs: 3 failed, 1 optimal" in ended.out
    assert "[4/4]" in ended.err
    for how, cause in {"abort": "SIGABRT", "exit": "sys.exit(0)", "raise": "out of luck"}.items():
        assert cause in errors[how]
        assert f"srhx: faulty | 3x6 seed 0 strategy.how={how}: {errors[how]}" in ended.err
    sweep = logged(store)[0].data.tags["sweep"]
    assert f"--sweep {sweep}" in ended.out
    assert f"viewStateShareKey={sweep}" in ended.out
    assert sweep in store.get_experiment_by_name("srhx").tags[f"mlflow.sharedViewState.{sweep}"]


def test_parallel_jobs_on_a_new_store_lose_no_run(here, logged):
    def aborting(run, *, seed: int):
        faulthandler.disable()
        return os.abort() if seed == 0 else run.delegate("enumerate")

    with pytest.warns(RuntimeWarning, match="SIGABRT"):
        frame = srhx.sweep(
            strategy={"name": aborting, "seed": range(4)},
            instance={"m": 2, "n": 4},
            hydra={"launcher": {"name": "joblib", "n_jobs": 2}},
        )
    assert frame.status.tolist() == ["failed"] + ["optimal"] * 3
    assert sorted(run.info.status for run in logged(open_client())) == ["FAILED"] + ["FINISHED"] * 3
    assert {path.name for path in here.iterdir()} == {"lab.py", "mlflow.db", "mlruns"}


def test_resume_runs_only_what_differs_in_data_options_or_code(cli, store, logged):
    def new_runs(more):
        before = len(logged(store))
        assert cli(f"-m {SMALL} strategy=heuristic heuristic=ones resume=true {more}").status == 0
        return len(logged(store)) - before

    assert cli(f"{SMALL} strategy=heuristic heuristic=ones time_limit=30").status == 0
    assert new_runs("time_limit=30.0 study=other") == 0
    assert new_runs("time_limit=30 instance.seed=0,1 formulation=lin1,lin2") == 1
    assert new_runs("time_limit=30,40") == 1
    assert new_runs("time_limit=30 heuristic.label=given") == 1
    Path("lab.py").write_text(Path("lab.py").read_text() + "# edited\n")
    assert new_runs("time_limit=30") == 1


def test_resume_repeats_failed_runs(cli, store, logged):
    for _ in range(2):
        cli(f"-m {SMALL} strategy=faulty strategy.how=raise,not resume=true")
    assert [run.info.status for run in logged(store)] == ["FAILED", "FINISHED", "FAILED"]


def test_each_job_writes_its_own_file(cli, here):
    line = f"{SMALL} tracking=none strategy=enumerate instance.seed=3,4 -m"
    assert cli(line, "output=r${hydra.job.num}-${instance.seed}.csv").status == 0
    assert sorted(path.name for path in here.iterdir()) == ["lab.py", "r0-3.csv", "r1-4.csv"]


@pytest.mark.parametrize(
    ("launcher", "running", "stop", "group"),
    [("", 1, signal.SIGINT, True), (JOBLIB, 2, signal.SIGTERM, False)],
)
def test_a_signal_ends_the_sweep_and_keeps_the_incumbents(spawn, here, launcher, running, stop, group):
    line = f"-m {SMALL} strategy=endless instance.seed=range(8) tracking=none output=r${{instance.seed}}.json"
    ended = spawn(f"{line} {launcher}", stop=stop, group=group, running=running)
    assert ended.status == 130
    assert f"{running} interrupted, {8 - running} not started" in ended.out
    assert "Traceback" not in ended.err
    assert [srhx.read_result(file).objective > 0 for file in here.glob("r*.json")] == [True] * running


def test_a_signal_to_one_process_of_the_pool_stops_only_its_job(here):
    def signalling(run, *, seed: int):
        """The first job signals its process of the pool. The second holds the other until the third runs."""
        Path(f"job-{seed}").touch()
        if seed == 0:
            os.kill(os.getppid(), signal.SIGTERM)
        while seed < 2 and not Path("job-2").exists():
            run.check()
            time.sleep(0.05)
        return run.delegate("enumerate")

    frame = srhx.sweep(
        "hydra/launcher=joblib",
        "hydra.launcher.n_jobs=2",
        "hydra.launcher.batch_size=1",
        strategy={"name": signalling, "seed": range(3)},
        instance={"m": 2, "n": 4},
        time_limit=60,
        tracking=None,
    )
    assert frame.status.tolist() == ["interrupted", "optimal", "optimal"]


def test_submitit_jobs_outlive_a_lost_one_and_leave_no_secret_on_disk(cli, store, logged, here):
    pytest.importorskip("submitit")
    Path("pair.yaml").write_text(
        "grid:\n  jobs: [strategy.how=node, tracking=none instance.token=opensesame]\n"
    )
    line = f"--config-name pair.yaml {SMALL} strategy=faulty hydra/launcher=submitit_local"
    ended = cli(f"{line} instance=remote instance.address=postgresql://me:hunter2@127.0.0.1/db")
    assert ended.status == 1
    assert "2 jobs: 1 failed, 1 optimal" in ended.out
    assert [run.info.status for run in logged(store)] == ["FAILED"]
    assert list(here.glob("multirun/*/*/.submitit/*/*.pkl"))
    files = [file for file in here.glob("*/**/*") if file.is_file()]
    assert not [file for file in files if re.search(b"hunter2|opensesame", file.read_bytes())]


def test_a_plugin_that_does_not_apply_is_skipped_in_a_sweep_and_refused_alone(cli, store, logged):
    ended = cli(f"-m {SMALL} strategy=faulty strategy.how=decline,not")
    assert ended.status == 0
    assert "2 jobs: 1 skipped, 1 optimal" in ended.out
    assert "strategy=faulty does not apply: too small" in ended.out
    assert [run.data.tags["status"] for run in logged(store)] == ["skipped", "optimal"]
    alone = cli(f"{SMALL} strategy=faulty strategy.how=decline tracking=none")
    assert (alone.status, alone.err) == (2, "srhx: strategy=faulty does not apply: too small\n")


@pytest.mark.parametrize(
    ("path", "found"),
    [
        ("set [1]", ["p2.json", "p10.json", "é, b.csv"]),
        ("set*/p*.json", ["p2.json", "p10.json"]),
        ("**/p2.json", ["p2.json", "deep/p2.json"]),
        ("set*/p2.json,set*/*.csv", ["p2.json", "é, b.csv"]),
    ],
)
def test_a_folder_or_a_pattern_is_swept(cli, path, found):
    Path("set [1]/deep").mkdir(parents=True)
    Path("set [1]/README.md").touch()
    problems = {
        name: srhx.generate("paper", m=2, n=4, seed=seed)
        for seed, name in enumerate(["p10.json", "p2.json", "é, b.csv", "deep/p2.json"])
    }
    for name, problem in problems.items():
        srhx.write(problem, f"set [1]/{name}")
    ended = cli("-m tracking=none strategy=enumerate instance=file", f"instance.path={path}")
    assert ended.status == 0
    rows = re.findall(r"^enumerate \| (.*?) +optimal +(\S+)", ended.out, re.MULTILINE)
    assert sorted(rows) == sorted((f, f"{srhx.solve(problems[f], 'enumerate').objective:.6f}") for f in found)
    assert "deep" in str(found) or [name for name, _ in rows] == found


@pytest.mark.parametrize("launcher", ["", "hydra/launcher=joblib hydra.launcher.n_jobs=1"])
def test_resume_keeps_the_numbers_of_the_jobs(cli, store, here, launcher):
    line = f"-m {SMALL} strategy=enumerate resume=true output=r${{hydra.job.num}}-${{instance.seed}}.json"
    assert cli(line, "instance.seed=1", "output=null").status == 0
    assert "1 skipped as already finished" in cli(f"{line} {launcher} instance.seed=0,1,2").out
    assert sorted(path.name for path in here.glob("r*.json")) == ["r0-0.json", "r1-1.json", "r2-2.json"]


def test_resume_notices_a_change_in_a_module_that_a_plugin_imports(cli, store):
    Path("mine").mkdir()
    Path("mine/first.py").write_text(
        "import srhx, outer\n"
        "@srhx.hookimpl\ndef heuristic():\n    return {'first': lambda run: outer.point(run.problem.n)}\n"
    )
    Path("mine/outer.py").write_text(
        "def point(n):\n    from inner import COUNT\n    return [j < COUNT for j in range(n)]\n"
    )
    line = "plugins=[mine/first.py] strategy=heuristic heuristic=first instance.n=6 resume=true"
    for count, is_resumed in [(1, False), (1, True), (3, False)]:
        Path("mine/inner.py").write_text(f"COUNT = {count}\n")
        out = cli(line).out
        assert f"{count} of 6" in out
        assert ("resumed" in out) is is_resumed

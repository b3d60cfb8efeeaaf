"""What a run logs beside its result: processor time, memory, the times of its trace, and its inputs."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

PLUGIN = """
import subprocess, sys, time
import numpy as np, srhx
from parts.sizes import MEGABYTE

SPIN = "import time\\nwhile time.process_time() < 0.3: pass"

def costly(run, *, megabytes: int = 0, spin: str = "not"):
    run.offer(np.zeros(run.problem.n))
    np.ones(megabytes * MEGABYTE, np.uint8)
    if spin == "child":
        subprocess.run([sys.executable, "-c", SPIN])
    if spin == "untimed":
        with run.untimed():
            with run.untimed():
                pass
            subprocess.run([sys.executable, "-c", SPIN])
    time.sleep(0.05)
    return run.delegate("enumerate")

@srhx.hookimpl
def strategy():
    return {"costly": costly}
"""
LINE = "plugins=[mine.py] strategy=costly instance.m=2 instance.n=4"


@pytest.fixture(autouse=True)
def plugin(here):
    Path("mine.py").write_text(PLUGIN)
    Path("parts").mkdir()
    Path("parts/sizes.py").write_text("MEGABYTE = 10**6\n")


def test_each_run_has_its_own_processor_time_and_peak(cli, store, logged):
    assert cli(f"-m {LINE} strategy.megabytes=100,0 strategy.spin=child,untimed").status == 0
    metrics = [run.data.metrics for run in logged(store)]
    assert metrics[2]["cpu_seconds"] >= 0.25 > metrics[3]["cpu_seconds"] > 0
    if sys.platform == "linux":
        assert metrics[1]["peak_memory_mb"] - metrics[3]["peak_memory_mb"] == pytest.approx(100, abs=25)
    last = logged(store)[-1].info
    points = store.get_metric_history(last.run_id, "trace_objective")
    times = [point.timestamp for point in points]
    assert last.start_time <= times[0] <= times[-1] - 50 <= last.end_time
    assert times[-1] - times[0] == pytest.approx((points[-1].step - points[0].step) / 1000, abs=1)


def test_a_run_keeps_its_plugins_source_and_the_commit(cli, store, logged, here):
    git = ["git", "-c", "user.name=a", "-c", "user.email=a@example.org", "-c", "commit.gpgsign=false"]
    subprocess.run([*git, "init", "-q"], check=True)
    subprocess.run([*git, "commit", "-q", "--allow-empty", "-m", "Start"], check=True)
    assert cli(LINE).status == 0
    (run,) = logged(store)
    head = subprocess.check_output([*git, "rev-parse", "HEAD"], text=True).strip()
    assert run.data.tags["mlflow.source.git.commit"] == head
    kept = here / "mlruns" / "artifacts" / run.info.run_id / "artifacts"
    assert json.loads((kept / "inputs.json").read_text())["plugins"] == {"mine.py": "mine.py"}
    assert (kept / "plugins" / "mine.py").read_text() == PLUGIN
    assert (kept / "plugins" / "parts" / "sizes.py").read_text() == "MEGABYTE = 10**6\n"
    assert "parts" not in sys.modules

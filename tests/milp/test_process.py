import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import srhx
from srhx.milp import process, search
from srhx.plugins.instances.paper import paper
from tests.problems import assert_solved

SCRIPT = """
import srhx
from srhx.milp import process
from srhx.plugins.instances.paper import paper

srhx.solve(paper(m=2, n=4), "direct")
solver = process._idle[0]._child.process.pid

def announce(state):
    global solver
    if solver and state.bound is not None:
        solver = print(solver, flush=True)

result = srhx.solve(paper(m=20, n=40), {strategy!r}, "lin2", progress=announce)
print(result.status, result.objective < result.bound)
"""


def start_long_solve(tmp_path, strategy):
    """A script with no main guard, in the middle of a solve that never ends, and its solver's process id."""
    (script := tmp_path / "script.py").write_text(SCRIPT.format(strategy=strategy))
    parent = subprocess.Popen(
        [sys.executable, script], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    )
    return parent, int(parent.stdout.readline())


def ends(pid):
    for _ in range(200):
        try:
            os.kill(pid, 0)
            if sys.platform == "linux" and ") Z " in Path(f"/proc/{pid}/stat").read_text():
                return True
        except (ProcessLookupError, FileNotFoundError):
            return True
        time.sleep(0.05)
    return False


@pytest.mark.parametrize("strategy", ["warm_start", "custom_bb"])
def test_ctrl_c_returns_the_best_solution_and_nothing_else_is_printed(tmp_path, strategy):
    parent, solver = start_long_solve(tmp_path, strategy)
    with parent:
        parent.send_signal(signal.SIGINT)
        try:
            assert parent.communicate(timeout=20)[0] == "interrupted True\n"
        finally:
            parent.kill()
    assert ends(solver)


@pytest.mark.parametrize("patience", [60, 0])
def test_a_stop_collects_the_solution_that_cbc_holds_or_says_that_it_could_not(monkeypatch, patience):
    def interrupt(state):
        if state.nodes and not sent:
            sent.append(state)
            raise KeyboardInterrupt

    sent = []
    monkeypatch.setattr(search, "_HANDOVER_SECONDS", patience)
    result = srhx.solve(
        paper(m=10, n=30, seed=3), {"name": "direct", "solver_defaults": True}, "lin2", progress=interrupt
    )
    assert result.status == "interrupted"
    assert sent[0].objective < 4
    assert (result.objective > 9, "did not stop in time" in result.message) == (patience > 0, patience == 0)
    assert_solved(paper(m=3, n=6), srhx.solve(paper(m=3, n=6), "direct"))


def test_a_killed_parent_leaves_no_solver(tmp_path):
    parent, solver = start_long_solve(tmp_path, "warm_start")
    with parent:
        parent.kill()
    assert ends(solver)


@pytest.mark.parametrize("strategy", ["warm_start", "custom_bb"])
def test_the_solve_outlives_a_crash_of_the_solver(monkeypatch, strategy):
    call, crashes = process.SolverProcess.call, [signal.SIGKILL]

    def crashing(self, name, *arguments, **hooks):
        if name == {"warm_start": "search", "custom_bb": "relax"}[strategy] and crashes:
            self._child.process.send_signal(crashes.pop())
        return call(self, name, *arguments, **hooks)

    monkeypatch.setattr(process.SolverProcess, "call", crashing)
    result = srhx.solve(paper(m=3, n=8), strategy)
    assert_solved(paper(m=3, n=8), result)
    assert not crashes
    assert strategy == "custom_bb" or "signal SIGKILL" in result.message


def test_threads_get_a_solver_each():
    problems = [paper(m=3, n=9, seed=seed) for seed in range(2)]
    with ThreadPoolExecutor(2) as pool:
        for problem, result in zip(
            problems, pool.map(lambda p: srhx.solve(p, "custom_bb"), problems), strict=True
        ):
            assert_solved(problem, result)


def test_a_missing_solver_says_what_to_install(monkeypatch, tmp_path):
    monkeypatch.setattr(process, "_idle", [])
    packages = {"highs": "highspy", "scip": "pyscipopt", "gurobi": "gurobipy"}
    for package in packages.values():
        (tmp_path / f"{package}.py").write_text("raise ImportError('absent')")
    monkeypatch.setattr(sys, "path", [sys.path[0], str(tmp_path), *sys.path[1:]])
    for solver, package in packages.items():
        with pytest.raises(srhx.ProblemError, match=f"solver={solver} needs .*pip install '{package}"):
            srhx.solve(paper(), "direct", solver=solver)
    process._end_idle()


def test_freeing_a_model_never_needs_cffis_lock():
    script = """
import gc, mip.cbc
import srhx.milp.solvers.cbc
mip.Model(solver_name="CBC")
with mip.cbc.ffi._lock:
    gc.collect()
"""
    subprocess.run([sys.executable, "-c", script], check=True, timeout=120)

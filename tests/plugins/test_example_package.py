import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

import srhx
from srhx import testing
from srhx.plugins.instances.paper import paper
from tests.problems import BADLY_SCALED, assert_solved, optimum, random_problem

PACKAGE = Path(__file__).parents[2] / "examples" / "srhx-conditional"
MODULE = PACKAGE / "srhx_conditional.py"


def test_it_keeps_the_contract():
    assert testing.check_plugin(MODULE) == ["formulation=lin3_conditional"]


def test_it_is_tighter_than_lin3():
    theirs, ours = (
        srhx.solve(paper(), "relaxation", f, plugins=MODULE) for f in ("lin3_conditional", "lin3")
    )
    assert 10.118419 < theirs.bound < ours.bound - 0.01


@pytest.mark.parametrize("seed", range(10))
def test_it_is_exact_on_badly_scaled_data(seed):
    problem = random_problem(seed, kinds=BADLY_SCALED)
    assert_solved(problem, srhx.solve(problem, "custom_bb", "lin3_conditional", plugins=MODULE))


def test_installed_it_is_swept_beside_the_built_ins(tmp_path):
    source, site = shutil.copytree(PACKAGE, tmp_path / "source"), tmp_path / "site"
    options = ["--quiet", "--no-deps", "--no-build-isolation", "--no-index", "--target", site]
    subprocess.run([sys.executable, "-m", "pip", "install", *options, source], check=True)
    sweep = "-m formulation=lin3,lin3_conditional strategy=direct,custom_bb instance.m=3 instance.n=8"
    done = subprocess.run(
        [sys.executable, "-m", "srhx", *sweep.split(), "hydra/launcher=joblib", "hydra.launcher.n_jobs=2"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(site)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    with closing(sqlite3.connect(tmp_path / "mlflow.db")) as store:
        runs = store.execute(
            "select p.value, t.value, m.value from params p join tags t using (run_uuid) "
            "join latest_metrics m using (run_uuid) "
            "where p.key = 'formulation' and t.key = 'status' and m.key = 'objective' order by p.value"
        ).fetchall()
    best = pytest.approx(optimum(paper(m=3, n=8)))
    assert runs == [(name, "optimal", best) for name in ("lin3", "lin3_conditional") for _ in range(2)]

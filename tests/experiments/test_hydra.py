"""Hydra's own options do what its manual says."""

import json
import re
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
import yaml
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra.core.plugins import Plugins
from hydra.core.utils import JobReturn
from hydra.plugins.launcher import Launcher
from hydra.plugins.sweeper import Sweeper
from hydra.types import RunMode
from omegaconf import OmegaConf

import srhx
from srhx.experiments.config import Composer
from srhx.experiments.launchers import launch_numbered
from srhx.experiments.plugins import Extras
from srhx.experiments.saved import Source

QUICK = "tracking=none instance.m=2 instance.n=4 plugins=[lab.py]"
SEEING = f"{QUICK} strategy=observant"
ADDRESS = "postgresql://me:hunter2@127.0.0.1/db?password=hunter2"
CALLBACK = """
from hydra.experimental.callback import Callback

class Diary(Callback):
    def on_job_end(self, config, job_return, **more):
        print("job", job_return.status.name)

    def on_run_end(self, config, **more):
        print("run over")

    def on_multirun_end(self, config, **more):
        print("sweep over")
"""


def seen(path):
    return json.loads(Path(path).read_text())


def experiment(text):
    Path("conf/experiment").mkdir(parents=True)
    Path("conf/experiment/mine.yaml").write_text(f"# @package _global_\n{text}")
    return "--config-dir conf +experiment=mine"


def test_the_quick_loader_composes_what_hydras_own_does(here):
    composer = Composer(Source(), Extras())
    composer.offer(None)
    lines = [
        "strategy=custom_bb",
        "instance.m=3",
        "+study2=a",
        "~gap",
        "hydra.job.name=x",
        "output=${instance.m}",
    ]
    own = ConfigLoaderImpl(composer.loader.get_search_path()).load_configuration("config", lines, RunMode.RUN)
    assert OmegaConf.to_container(composer.compose(lines)) == OmegaConf.to_container(own)


def test_by_default_the_output_folder_is_the_working_one(cli, here):
    ended = cli(SEEING, "output=${hydra:runtime.output_dir}/r.json")
    assert "metrics    cuts 12" in ended.out
    assert seen("seen-0.json")["folder"] == str(here)
    assert sorted(path.name for path in here.iterdir()) == ["lab.py", "r.json", "seen-0.json"]


def test_a_single_run_has_its_folder_and_variables(cli, store, logged, here):
    srhx.write(srhx.generate("paper", m=2, n=4), "p.json")
    line = "plugins=[lab.py] strategy=observant instance=file instance.path=p.json output=r.json"
    assert (
        cli(line, "hydra.run.dir=out/a", "hydra.job.chdir=true", "+hydra.job.env_set.COLOUR=red").status == 0
    )
    assert seen("out/a/seen-0.json") == {"label": "", "colour": "red", "folder": str(here / "out/a")}
    assert sorted(path.name for path in Path("out/a").iterdir()) == [".hydra", "r.json", "seen-0.json"]
    assert len(logged(store)) == 1


def test_each_job_of_a_sweep_has_its_own_folder_name_and_variables(cli, here):
    own = experiment(
        "hydra:\n  sweep:\n    dir: runs\n    subdir: ${hydra.job.override_dirname}\n"
        "  job:\n    chdir: true\n    env_set:\n      COLOUR: ${hydra.job.num}-${instance.seed}\n"
        "    config:\n      override_dirname:\n"
        "        exclude_keys: [experiment, tracking, instance.m, instance.n, plugins, strategy]\n"
    )
    ended = cli(f"-m {own} {SEEING} instance.seed=5,6 strategy.label=${{hydra.job.override_dirname}}")
    assert ended.status == 0
    for number, seed in enumerate([5, 6]):
        folder = here / "runs" / f"instance.seed={seed}"
        expected = {"label": folder.name, "colour": f"{number}-{seed}", "folder": str(folder)}
        assert seen(folder / f"seen-{number}.json") == expected


def test_callbacks_see_each_jobs_true_status(cli):
    Path("diary.py").write_text(CALLBACK)
    line = f"{QUICK} strategy=faulty +hydra.callbacks.diary._target_=diary.Diary"
    assert "job FAILED\nrun over" in cli(line, "strategy.how=raise").out
    ended = cli(line, "-m", "strategy.how=raise,not,decline", "hydra.sweeper.max_batch_size=1")
    assert "job FAILED\njob COMPLETED\njob COMPLETED\nsweep over" in ended.out


class Recorder(Launcher):
    """A launcher of another package, which numbers a batch consecutively."""

    def __init__(self):
        self.batches = []

    def setup(self, **context):
        pass

    def launch(self, job_overrides, initial_job_idx):
        self.batches.append((initial_job_idx, job_overrides))
        return [JobReturn(overrides=lines) for lines in job_overrides]


def test_another_launcher_gets_a_batch_for_each_stretch_of_numbers():
    launcher = Recorder()
    jobs = {number: [f"seed={number}"] for number in (1, 2, 5)}
    returned = launch_numbered(launcher, jobs)
    assert launcher.batches == [(1, [["seed=1"], ["seed=2"]]), (5, [["seed=5"]])]
    assert {number: job.overrides for number, job in returned.items()} == jobs


def test_the_sweepers_params_may_be_given_as_a_mapping(cli):
    ended = cli(f"-m {QUICK} strategy=enumerate", '+hydra.sweeper.params={instance.seed:"0,1"}')
    assert "2 jobs: 2 optimal" in ended.out


def test_a_batch_size_of_nothing_is_refused(cli):
    ended = cli(f"-m {QUICK} hydra.sweeper.max_batch_size=0")
    assert ended.status == 2
    assert "hydra.sweeper.max_batch_size must be 1 or more, not 0" in ended.err


class Climber(Sweeper):
    """Chooses its jobs one at a time, and reads their values."""

    __module__ = "hydra_plugins.climber"

    def setup(self, *, hydra_context, task_function, config):
        self.launcher = Plugins.instance().instantiate_launcher(hydra_context, task_function, config)

    def sweep(self, arguments):
        fixed = [line for line in arguments if "interval" not in line]
        values = [self.launcher.launch([[*fixed, f"instance.seed={k}"]], k)[0].return_value for k in range(2)]
        print("values", *(f"{value:.6f}" for value in values))


def test_another_sweeper_chooses_the_jobs_and_gets_their_objectives(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, Climber.__module__, SimpleNamespace(Climber=Climber))
    monkeypatch.setattr("hydra_plugins.climber", sys.modules[Climber.__module__], raising=False)
    Plugins.instance().register(Climber)
    Path("conf/hydra/sweeper").mkdir(parents=True)
    Path("conf/hydra/sweeper/climber.yaml").write_text("_target_: hydra_plugins.climber.Climber\n")
    ended = cli(
        f"-m -cd conf {QUICK} strategy=enumerate hydra/sweeper=climber instance.seed=int(interval(0,9))"
    )
    optima = [srhx.solve(srhx.generate("paper", m=2, n=4, seed=k), "enumerate").objective for k in range(2)]
    assert ended.status == 0
    assert f"values {optima[0]:.6f} {optima[1]:.6f}" in ended.out
    assert "2 jobs: 2 optimal" in ended.out


def test_hydras_other_flags(cli, monkeypatch):
    assert cli(f"--run {QUICK} strategy=enumerate").status == 0
    assert "hydra/launcher: basic, joblib" in cli("--hydra-help").out
    assert "hydra_bash_completion()\n{" in cli("-sc install=bash").out
    monkeypatch.setenv("COMP_LINE", "srhx strategy=custom_bb strategy.fix")
    assert cli("-sc query=bash").out == "strategy.fixing=\n"
    assert "instance/paper" in cli("--info defaults").out


def test_a_configuration_of_ones_own(cli):
    Path("conf").mkdir()
    Path("conf/short.yaml").write_text("strategy: enumerate\ntracking: none\ninstance:\n  n: 3\n")
    Path("conf/full.yaml").write_text(
        "defaults: [config, _self_, override strategy: faulty, override tracking: none]\n"
        "plugins: [lab.py]\ninstance:\n  n: 5\n"
    )
    assert "in 3 variables" in cli("--config-path conf --config-name short").out
    assert "in 5 variables" in cli("--config-dir conf --config-name full").out


def test_saved_configurations_run_again_as_they_are(cli):
    own = experiment("grid:\n  seeds: ['instance.seed=3,4']\n")
    first = cli(f"{own} {QUICK} strategy=heuristic heuristic=ones hydra.sweep.dir=runs")
    objective = first.out.splitlines()[2].split()[-5]
    again = cli("--config-path runs/1/.hydra --config-name config")
    assert "seed 4" in again.out
    assert f"objective  {objective}" in again.out
    assert "strategy=enumerate" in cli("--config-name runs/1/.hydra/config.yaml strategy=enumerate").out
    assert "2 jobs: 2 feasible" in cli("--config-name runs/multirun.yaml hydra.sweep.dir=more").out
    assert Path("more/1/.hydra/config.yaml").read_text() == Path("runs/1/.hydra/config.yaml").read_text()


def test_a_logged_run_runs_again(cli, store, logged, here, monkeypatch):
    srhx.write(srhx.generate("paper", m=2, n=5), "é ${x}.json")
    line = "plugins=[lab.py] instance=file instance.max_items=2 strategy=faulty resume=true output=r.json"
    assert cli(line, "instance.path=é ${x}.json", "tracking.experiment=a").status == 0
    (first,) = logged(store, "a")
    assert first.data.tags["command"].startswith("srhx 'plugins=[lab.py]' instance=file")
    config = store.download_artifacts(first.info.run_id, "config.yaml", str(here))
    assert "resumed" in cli(f"--config-name {config}").out

    written = Path("r.json").read_bytes()
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    ended = cli(f"--rerun {first.info.run_id[:8]} tracking.uri=../mlflow.db time_limit=9")
    assert (ended.status, ended.err) == (0, "")
    second = logged(store, "a")[1]
    assert second.data.metrics["objective"] == first.data.metrics["objective"]
    assert (second.data.params["instance.max_items"], second.data.params["time_limit"]) == ("2", "9.0")
    assert (list(Path().iterdir()), (here / "r.json").read_bytes()) == ([], written)

    monkeypatch.chdir(here)
    srhx.write(srhx.generate("paper", m=2, n=5, seed=1), "é ${x}.json")
    assert "data differ" in cli(f"--rerun {first.info.run_id}").err


@pytest.mark.parametrize(
    ("flags", "where"), [("hydra.run.dir=out", "file"), ("-m hydra.sweep.dir=out", "line")]
)
def test_secrets_reach_the_plugin_and_nothing_else(cli, store, here, flags, where, monkeypatch):
    monkeypatch.setenv("MY_TOKEN", "hunter2")
    secrets = f"instance.address={ADDRESS} instance.token=opensesame +hydra.job.env_set.DB_PASSWORD=hunter2"
    if where == "file":
        values = {"instance": {"address": ADDRESS, "token": "opensesame"}}
        secrets = experiment(yaml.safe_dump(values | {"hydra": {"job": {"env_copy": ["MY_TOKEN"]}}}))
    line = f"plugins=[lab.py] strategy=enumerate instance=remote {secrets}"
    ended = cli(f"{line} {flags}")
    assert ended.status == 0
    files = [file for file in here.rglob("*") if file.is_file() and file.name != "mine.yaml"]
    assert [file for file in files if file.name == "hydra.yaml"]
    printed = [ended, cli(f"{line} --cfg all --resolve")]
    everything = [repr(printed).encode(), *(file.read_bytes() for file in files)]
    assert not re.findall(rb".{0,60}(?:hunter2|opensesame)", b"\n".join(everything))


def test_a_saved_address_takes_its_password_from_mlflows_variable(cli, monkeypatch):
    line = "tracking=none plugins=[lab.py] strategy=enumerate instance=remote hydra.run.dir=out"
    assert cli(line, f"instance.address={ADDRESS}").status == 0
    assert "no entry to postgresql://me@127.0.0.1/db\n" in cli("-cn out/.hydra/config.yaml").err
    monkeypatch.setenv("MLFLOW_TRACKING_URI", ADDRESS)
    assert cli("-cn out/.hydra/config.yaml").status == 0


def test_the_script_finds_a_plugins_module_as_python_m_does(here, tmp_path_factory):
    script = tmp_path_factory.mktemp("bin") / "script.py"
    script.write_text(
        "import sys\nfrom srhx.__main__ import main\n"
        "assert not {'hydra', 'mlflow', 'pandas'} & set(sys.modules)\nsys.exit(main())\n"
    )
    Path("helper.py").write_text("from lab import heuristic\n")
    Path("sub").mkdir()
    Path("sub/mine.py").write_text("from helper import heuristic\n")
    words = ["tracking=none", "plugins=[sub/mine.py]", "strategy=heuristic", "heuristic=ones"]
    assert "20 of 20" in subprocess.check_output([sys.executable, script, *words], text=True)

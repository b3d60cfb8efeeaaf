"""Handing a task to Hydra: to its job runner, or to the sweeper and the launcher that are chosen.

These are the steps of Hydra's own ``run`` and ``multirun``, which would print a failure in their own words
and end a sweep with the first one.
"""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

from hydra.core.plugins import Plugins
from hydra.core.utils import configure_log, run_job
from hydra.types import HydraContext
from hydra.utils import get_class
from omegaconf import DictConfig

from srhx.errors import ProblemError
from srhx.experiments import hydra_private
from srhx.experiments.config import Composer, writes_nothing
from srhx.experiments.diagnosis import explained
from srhx.experiments.launchers import NumberedJobs, joblib_pool_ended
from srhx.experiments.overrides import escaped, task_lines
from srhx.experiments.sweeper import PlannedSweeper

Task = Callable[[DictConfig], float | None]
"""Runs the job with this configuration, and returns its value for sweepers and callbacks."""

_JOBLIB = "hydra_plugins.hydra_joblib_launcher.joblib_launcher"
_SUBMITIT = "hydra_plugins.hydra_submitit_launcher.submitit_launcher"
_OWN_LAUNCHERS = {
    f"{_JOBLIB}.JoblibLauncher": "srhx.experiments.launchers.JoblibLauncher",
    f"{_SUBMITIT}.LocalLauncher": "srhx.experiments.cluster.LocalLauncher",
    f"{_SUBMITIT}.SlurmLauncher": "srhx.experiments.cluster.SlurmLauncher",
}
"""The launchers of Hydra's that srhx replaces with its own, which take the same options."""


def run(composer: Composer, config: DictConfig, task: Task) -> BaseException | None:
    """Run one job. Returns what `task` raised."""
    with explained():
        context = _context(composer, config)
    context.callbacks.on_run_start(config=config, config_name=composer.name)
    try:
        returned = run_job(task, config, "hydra.run.dir", None, context)
    except OSError as error:
        raise ProblemError(f"cannot write to hydra.run.dir, {error.filename}: {error.strerror}") from None
    context.callbacks.on_run_end(config=config, config_name=composer.name, job_return=returned)
    return hydra_private.error_of(returned)


def run_planned(
    composer: Composer, config: DictConfig, task: Task, jobs: NumberedJobs
) -> dict[int, BaseException]:
    """Run `jobs`, and return the error of each that failed. An error of the launcher itself is raised."""
    sweeper = PlannedSweeper(jobs, config.hydra.sweeper.max_batch_size)
    with _multirun(composer, config) as context:
        sweeper.setup(hydra_context=context, task_function=task, config=config)
        returned = sweeper.sweep(task_lines(config))
    errors = {number: hydra_private.error_of(job) for number, job in returned.items()}
    return {number: error for number, error in errors.items() if error is not None}


def run_sweeper(composer: Composer, config: DictConfig, task: Task) -> None:
    """Let the sweeper that `config` names, such as Optuna's, choose the jobs. Its error is raised."""
    with _multirun(composer, config) as context:
        sweeper = Plugins.instance().instantiate_sweeper(
            hydra_context=context, task_function=task, config=config
        )
        sweeper.sweep(task_lines(config))


@contextmanager
def _multirun(composer: Composer, config: DictConfig) -> Iterator[HydraContext]:
    """The block in which a sweeper works."""
    context = _context(composer, config)
    context.callbacks.on_multirun_start(config=config, config_name=composer.name)
    try:
        with _own_launcher(config.hydra.launcher), _sweep_folder(config.hydra):
            yield context
    finally:
        context.callbacks.on_multirun_end(config=config, config_name=composer.name)


def _context(composer: Composer, config: DictConfig) -> HydraContext:
    configure_log(config.hydra.hydra_logging, config.hydra.verbose)
    return hydra_private.context_for(composer.loader, config)


def _own_launcher(launcher: DictConfig) -> AbstractContextManager[None]:
    """Point ``hydra.launcher`` at srhx's own class, if it has one. Returns what cleans up after the sweep."""
    target = launcher["_target_"]
    if target in _OWN_LAUNCHERS:
        launcher["_target_"] = hydra_private.target_for(get_class(_OWN_LAUNCHERS[target]))
    return joblib_pool_ended() if target.startswith(_JOBLIB) else nullcontext()


@contextmanager
def _sweep_folder(hydra: DictConfig) -> Iterator[None]:
    """Unless run folders were asked for, the sweeper saves its multirun.yaml in a temporary one."""
    if not writes_nothing(hydra):
        yield
        return
    with tempfile.TemporaryDirectory(prefix="srhx-") as folder:
        hydra.sweep.dir = escaped(folder)
        try:
            yield
        finally:
            hydra.sweep.dir = "."

"""Hydra launchers that take each job's number, and the one behind ``hydra/launcher=joblib``.

Hydra's launchers number a batch consecutively. After ``resume`` the remaining jobs have gaps between their
numbers, which name their folders and files, and they should still run side by side.
"""

import itertools
import logging
from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

from hydra.core.singleton import Singleton
from hydra.core.utils import JobReturn, configure_log, filter_overrides, run_job, setup_globals
from hydra.plugins.launcher import Launcher
from hydra.types import HydraContext, TaskFunction
from omegaconf import DictConfig, open_dict

NumberedJobs = Mapping[int, Sequence[str]]
"""The overrides of each job by its ``hydra.job.num``, in rising order."""

_NUMBERS_AS_TEXT = ("pre_dispatch", "batch_size", "max_nbytes")
"""The options of joblib that take a number or a word, and that Hydra's configuration holds as text."""

_log = logging.getLogger(__name__)


def launch_numbered(launcher: Launcher, jobs: NumberedJobs) -> dict[int, JobReturn]:
    """Run `jobs` under their own numbers with any launcher, and return how each ended."""
    if isinstance(launcher, NumberedLauncher):
        return launcher.launch_numbered(jobs)
    returned: dict[int, JobReturn] = {}
    for numbers in _consecutive(list(jobs)):
        batch = [list(jobs[number]) for number in numbers]
        returned.update(zip(numbers, launcher.launch(batch, numbers[0]), strict=False))
    return returned


def _consecutive(numbers: Sequence[int]) -> Iterator[list[int]]:
    """Rising numbers, split at each gap."""
    for _, stretch in itertools.groupby(enumerate(numbers), key=lambda entry: entry[1] - entry[0]):
        yield [number for _, number in stretch]


class JobRunner:
    """Runs one job of a sweep in the process to which it is copied."""

    def __init__(self, context: HydraContext, task: TaskFunction, config: DictConfig) -> None:
        self._context = context
        self._task = task
        self._config = config
        self._hydras_state = Singleton.get_state()

    def __call__(self, number: int, overrides: Sequence[str]) -> JobReturn:
        Singleton.set_state(self._hydras_state)
        setup_globals()
        config = self._context.config_loader.load_sweep_config(self._config, list(overrides))
        job = config.hydra.job
        with open_dict(job):
            job.num = number
            job.id = self.job_id(job.name, number)
        return run_job(self._task, config, "hydra.sweep.dir", "hydra.sweep.subdir", self._context)

    def job_id(self, name: str, number: int) -> str:
        """The value of ``hydra.job.id``."""
        return f"{name}_{number}"


class NumberedLauncher(Launcher):
    """A launcher whose jobs may have any numbers. `options` are those under ``hydra.launcher``."""

    def __init__(self, **options: object) -> None:
        self.options = options

    def setup(self, *, hydra_context: HydraContext, task_function: TaskFunction, config: DictConfig) -> None:
        """Take what all the jobs share."""
        self.context = hydra_context
        self.task = task_function
        self.config = config

    def launch(self, job_overrides: Sequence[Sequence[str]], initial_job_idx: int) -> list[JobReturn]:
        """Run jobs with consecutive numbers, for a sweeper such as Optuna's."""
        jobs = dict(enumerate(job_overrides, initial_job_idx))
        return list(self.launch_numbered(jobs).values())

    def launch_numbered(self, jobs: NumberedJobs) -> dict[int, JobReturn]:
        """Run the jobs, and return how each ended."""
        configure_log(self.config.hydra.hydra_logging, self.config.hydra.verbose)
        _log.info("Launching %d jobs in %s", len(jobs), self.config.hydra.sweep.dir)
        for number, overrides in jobs.items():
            _log.info("\t#%d : %s", number, " ".join(filter_overrides(overrides)))
        return dict(zip(jobs, self.run_all(jobs), strict=True))

    @abstractmethod
    def run_all(self, jobs: NumberedJobs) -> list[JobReturn]:
        """Start the jobs and wait for them. The list is in their order."""


class JoblibLauncher(NumberedLauncher):
    """Runs the jobs in a pool of processes. The options are those of `joblib.Parallel`."""

    def run_all(self, jobs: NumberedJobs) -> list[JobReturn]:
        from joblib import Parallel, delayed

        options = dict(self.options, backend="loky")  # threads would share Hydra's global state
        for name in _NUMBERS_AS_TEXT:
            if str(options.get(name)).isdigit():
                options[name] = int(str(options[name]))
        runner = JobRunner(self.context, self.task, self.config)
        return Parallel(**options)(delayed(runner)(number, overrides) for number, overrides in jobs.items())


@contextmanager
def joblib_pool_ended() -> Iterator[None]:
    """End joblib's processes after the block: a later sweep would get this one's plugins and variables."""
    from joblib.externals.loky import get_reusable_executor

    try:
        yield
    finally:
        get_reusable_executor(reuse=True).shutdown(kill_workers=True)

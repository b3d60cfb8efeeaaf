"""The Hydra sweeper behind ``hydra/sweeper=basic``: it launches jobs that srhx has listed and checked.

Hydra's own basic sweeper would list the jobs again, without grids, suites and patterns of files. It would
also number them anew after ``resume`` has left some out, and end at the first batch with a failure.
"""

from collections.abc import Iterator
from pathlib import Path

from hydra.core.plugins import Plugins
from hydra.core.utils import JobReturn
from hydra.plugins.sweeper import Sweeper
from hydra.types import HydraContext, TaskFunction
from omegaconf import DictConfig, OmegaConf

from srhx.errors import ProblemError
from srhx.experiments.launchers import NumberedJobs, launch_numbered

_NO_LIMIT = (None, -1)  # as for Hydra's basic sweeper


class PlannedSweeper(Sweeper):
    """Gives `jobs` to the chosen launcher, at most `max_batch_size` at a time, whatever becomes of them."""

    def __init__(self, jobs: NumberedJobs, max_batch_size: int | None = None) -> None:
        if max_batch_size not in _NO_LIMIT and max_batch_size < 1:
            raise ProblemError(f"hydra.sweeper.max_batch_size must be 1 or more, not {max_batch_size}")
        self._jobs = jobs
        self._batch_size = len(jobs) if max_batch_size in _NO_LIMIT else max_batch_size

    def setup(self, *, hydra_context: HydraContext, task_function: TaskFunction, config: DictConfig) -> None:
        """Make the launcher that `config` names."""
        self.hydra_context = hydra_context
        self.config = config
        self.launcher = Plugins.instance().instantiate_launcher(hydra_context, task_function, config)

    def sweep(self, arguments: list[str]) -> dict[int, JobReturn]:
        """Run the jobs, which stand for the overrides `arguments`. Returns how each ended, by its number."""
        assert self.config is not None and self.launcher is not None
        folder = Path(self.config.hydra.sweep.dir)
        folder.mkdir(parents=True, exist_ok=True)
        OmegaConf.save(self.config, folder / "multirun.yaml")

        returned: dict[int, JobReturn] = {}
        for batch in self._batches():
            returned |= launch_numbered(self.launcher, batch)
        return returned

    def _batches(self) -> Iterator[NumberedJobs]:
        jobs = list(self._jobs.items())
        for start in range(0, len(jobs), self._batch_size):
            yield dict(jobs[start : start + self._batch_size])

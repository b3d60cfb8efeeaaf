"""Handing jobs to the Hydra launcher that the configuration names."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from hydra._internal.callbacks import Callbacks
from hydra.core.plugins import Plugins
from hydra.core.utils import JobReturn, JobStatus
from hydra.types import HydraContext
from omegaconf import DictConfig

from srhx.experiments.config import NAME, Composer


def launch(
    composer: Composer, config: DictConfig, task: Callable[[DictConfig], None], batch: Sequence[Sequence[str]]
) -> dict[int, str]:
    """Run `task` for each list of overrides in `batch`. Returns, by position, the launcher's errors."""
    try:
        callbacks = Callbacks(config)
        callbacks.on_multirun_start(config=config, config_name=NAME)
        context = HydraContext(config_loader=composer.loader, callbacks=callbacks)
        chosen = Plugins.instance().instantiate_launcher(context, task, config)
        with _waiting_for_all(config):
            returns = chosen.launch(batch, initial_job_idx=0)
        callbacks.on_multirun_end(config=config, config_name=NAME)
    except Exception as error:
        return dict.fromkeys(range(len(batch)), _line(error))
    return {k: _line(r._return_value) for k, r in enumerate(returns) if r.status is JobStatus.FAILED}


@contextmanager
def _waiting_for_all(config: DictConfig) -> Iterator[None]:
    """The submitit launcher gives up at the first job that the cluster loses; make it wait for the rest."""
    if "submitit" not in config.hydra.launcher._target_:
        yield
        return
    import submitit

    job_class: Any = submitit.Job
    results = job_class.results

    def tolerant(job: Any) -> list[JobReturn]:
        try:
            return results(job)
        except Exception as error:
            return [JobReturn(status=JobStatus.FAILED, _return_value=error)]

    job_class.results = tolerant
    try:
        yield
    finally:
        job_class.results = results


def _line(error: BaseException) -> str:
    return " ".join(str(error).split())[:500] or type(error).__name__

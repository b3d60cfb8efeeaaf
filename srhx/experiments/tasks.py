"""What a launcher calls for each job of a sweep, in the command's process or in another."""

import functools
import time
from contextlib import chdir, suppress

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from srhx.errors import ProblemError
from srhx.experiments import plan, signals
from srhx.experiments.execute import Execution
from srhx.experiments.job import Exit, Failure, Job, Origin, Report
from srhx.experiments.status_folder import Started, StatusFolder
from srhx.experiments.tuning import Tuning

_REQUEUED = Failure("the cluster requeued the job, which starts again as a new run", Exit.INTERRUPTED)
_STOP_DELAY_SECONDS = 2.0
"""How long the command may take, on a busy machine, to write a stop into the folder after a signal."""
_POLL_SECONDS = 0.05


def run_job(folder: StatusFolder, origin: Origin, config: DictConfig) -> float | None:
    """Run the job that Hydra has made current, and return its objective."""
    job = plan.running_job(config, origin)
    return _run_once(folder, HydraConfig.get().job.num, job).for_hydra()


def run_trial(folder: StatusFolder, origin: Origin, tuning: Tuning, config: DictConfig) -> float:
    """Run every job of the trial that Hydra has made current, and return its value for the sweeper."""
    trial = tuning.run(origin, functools.partial(_run_once, folder))
    folder.trials[trial.number] = trial
    return -trial.loss if tuning.maximises else trial.loss


def close_run(job: Job, run_id: str | None, failure: Failure) -> Report:
    """End the MLflow run of a job that could not do so itself."""
    with Execution(job) as execution:
        execution.report.run_id = run_id
        execution.report.failure = failure
        execution.end()
        return execution.report


def _run_once(folder: StatusFolder, number: int, job: Job) -> Report:
    """Run the job, unless it has ended already: a cluster may start one job several times."""

    def stopped() -> bool:
        # A signal reaches this process before the command has written the stop into the folder.
        return signals.state.requested or folder.is_stopped()

    signals.install()
    _forget_lone_signal(folder)
    if stopped():
        raise RuntimeError("the sweep was stopped before this job started")
    if number in folder.reports:
        return folder.reports[number]
    if number in folder.started:
        close_run(job, folder.started[number].run_id, _REQUEUED)
    with chdir(job.origin.folder), Execution(job, stopped) as execution:
        _execute(execution, folder, number)
    folder.reports[number] = execution.report
    return execution.report


def _forget_lone_signal(folder: StatusFolder) -> None:
    """Let a signal that was sent to this process of a pool alone stop no more than the job that it met.

    Ctrl-C goes to the command as well, which then stops the sweep through the folder.
    """
    if not signals.state.requested or signals.state.is_command:
        return
    deadline = time.monotonic() + _STOP_DELAY_SECONDS
    while not folder.is_stopped() and time.monotonic() < deadline:
        time.sleep(_POLL_SECONDS)
    signals.state.requested = False


def _execute(execution: Execution, folder: StatusFolder, number: int) -> None:
    """All the steps of a job. The folder always has the MLflow run that is open, if there is one."""
    job = execution.job
    report = execution.report
    without_run = Started(job.name, job.config, run_id=None)
    folder.started[number] = without_run
    try:
        execution.load()
        execution.export()
        # If the store is away, the job is solved all the same, and logged at its end.
        with suppress(ProblemError):
            execution.resume()
        with suppress(ProblemError):
            execution.begin()
        folder.started[number] = Started(job.name, job.config, report.run_id)
        execution.solve()
        if job.output is not None:
            execution.explain()
        execution.save()
    except SystemExit:
        # Submitit's signal handler exits once it has requeued the job.
        report.result = None
        report.failure = _REQUEUED
        execution.end()
        folder.started[number] = without_run
        raise
    except Exception as error:
        # The same handler raises when the cluster's time is up.
        report.failure = Failure(f"{type(error).__name__}: {error}")
    execution.end()

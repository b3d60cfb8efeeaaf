"""The launchers behind ``hydra/launcher=submitit_slurm`` and ``submitit_local``, of the extra srhx[slurm].

Unlike Hydra's, they wait for the other jobs when one is lost, and they notice the loss on a cluster that
has no accounting: submitit asks sacct, whereas every cluster has squeue.
"""

import getpass
import os
import subprocess
import time
import warnings
from abc import abstractmethod
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import submitit
from hydra.core.utils import JobReturn, JobStatus
from omegaconf import OmegaConf

from srhx.experiments.launchers import JobRunner, NumberedJobs, NumberedLauncher

_COMMON_OPTIONS = (
    "name",
    "timeout_min",
    "mem_gb",
    "nodes",
    "cpus_per_task",
    "gpus_per_node",
    "tasks_per_node",
    "stderr_to_stdout",
)
"""What `submitit.AutoExecutor` takes by its bare name. Any other option starts with the cluster's name."""

_FINAL_STATES = (
    "BOOT_FAIL",
    "CANCELLED",
    "COMPLETED",
    "DEADLINE",
    "FAILED",
    "NODE_FAIL",
    "OUT_OF_MEMORY",
    "TIMEOUT",
)
"""SLURM's states from which a job does not start again. One that is PREEMPTED may be requeued."""

_FILE_POLL_SECONDS = 1.0
_FILE_DELAY_SECONDS = 15.0  # for a result to show on a network file system; submitit allows as much
_QUEUE_POLL_SECONDS = 2.0
_LONGEST_QUEUE_POLL_SECONDS = 60.0  # the pause doubles up to this, to spare the cluster's controller

SubmittedJob = submitit.Job[JobReturn]


class _Runner(JobRunner, submitit.helpers.Checkpointable):
    """Being checkpointable, it is requeued with the same arguments when its job is preempted."""

    def job_id(self, name: str, number: int) -> str:
        return submitit.JobEnvironment().job_id


class _SubmititLauncher(NumberedLauncher):
    """Submits the jobs as one array. The options are those of Hydra's submitit launchers."""

    cluster: str

    def run_all(self, jobs: NumberedJobs) -> list[JobReturn]:
        executor = self._executor()
        self._create_sweep_folder()
        runner = _Runner(self.context, self.task, self.config)
        submitted = executor.map_array(runner, list(jobs), list(jobs.values()))
        # With tasks_per_node, the first task answers for the job.
        first_tasks = [job.task(0) for job in submitted]
        states = self.wait_for(first_tasks)
        return [_outcome(job, state) for job, state in zip(first_tasks, states, strict=True)]

    @abstractmethod
    def wait_for(self, jobs: Sequence[SubmittedJob]) -> list[str]:
        """Wait until every job has ended, and return the state of each."""

    def _executor(self) -> submitit.AutoExecutor:
        options = {
            name: OmegaConf.to_container(value, resolve=True) if OmegaConf.is_config(value) else value
            for name, value in self.options.items()
        }
        folder = str(options.pop("submitit_folder"))
        requeuing = {}
        if "max_num_timeout" in options:
            requeuing[f"{self.cluster}_max_num_timeout"] = options.pop("max_num_timeout")
        executor = submitit.AutoExecutor(folder, self.cluster, **requeuing)
        executor.update_parameters(**{self._parameter(name): value for name, value in options.items()})
        return executor

    def _parameter(self, option: str) -> str:
        return option if option in _COMMON_OPTIONS else f"{self.cluster}_{option}"

    def _create_sweep_folder(self) -> None:
        sweep = self.config.hydra.sweep
        folder = Path(sweep.dir)
        folder.mkdir(parents=True, exist_ok=True)
        if "mode" in sweep:
            folder.chmod(int(str(sweep.mode), 8))


class LocalLauncher(_SubmititLauncher):
    """Starts every job at once, each in a process on this machine."""

    cluster = "local"

    def wait_for(self, jobs: Sequence[SubmittedJob]) -> list[str]:
        for job in jobs:
            job.wait()
        return [job.state for job in jobs]


class SlurmLauncher(_SubmititLauncher):
    """Submits the jobs to SLURM."""

    cluster = "slurm"

    def wait_for(self, jobs: Sequence[SubmittedJob]) -> list[str]:
        queue = _Queue([job.job_id for job in jobs])
        return [_wait_in(queue, job) for job in jobs]


class _Ending(NamedTuple):
    """A job's final `state`, and when on the monotonic clock it was first seen to have one."""

    state: str
    seen_at: float


class _Queue:
    """What squeue says of the jobs with these ids, asked less often as time passes."""

    def __init__(self, job_ids: Sequence[str]) -> None:
        self._job_ids = job_ids
        self._endings: dict[str, _Ending] = {}
        self._pause = _QUEUE_POLL_SECONDS
        self._next_poll = time.monotonic() + self._pause

    def ending_of(self, job_id: str) -> _Ending | None:
        """How a job has ended; None if it is not known to have ended."""
        if time.monotonic() >= self._next_poll:
            self._poll()
            self._pause = min(2 * self._pause, _LONGEST_QUEUE_POLL_SECONDS)
            self._next_poll = time.monotonic() + self._pause
        return self._endings.get(job_id)

    def _poll(self) -> None:
        try:
            states = _listed_states()
        except (OSError, subprocess.CalledProcessError) as error:
            warnings.warn(f"squeue failed, so a lost job may be noticed late: {error}", stacklevel=1)
            return
        for job_id in self._job_ids:
            state = states.get(job_id, "COMPLETED")  # a job leaves the list some minutes after its end
            if state in _FINAL_STATES:
                self._endings.setdefault(job_id, _Ending(state, time.monotonic()))
            else:
                self._endings.pop(job_id, None)  # it may have been requeued by hand


def _listed_states() -> dict[str, str]:
    """The state of each of this user's jobs that SLURM still lists, by its id."""
    shown = ["--all", "--array", "--states=all", "--noheader", "--format=%i %T"]
    listing = subprocess.check_output(["squeue", f"--user={getpass.getuser()}", *shown], text=True)
    rows = (line.partition(" ") for line in listing.splitlines())
    return {job_id: state for job_id, _, state in rows}


def _wait_in(queue: _Queue, job: SubmittedJob) -> str:
    """Wait for the job's result, or for SLURM to end the job without one. Returns its state."""
    while not _has_result(job):
        ending = queue.ending_of(job.job_id)
        if ending is not None and time.monotonic() - ending.seen_at >= _FILE_DELAY_SECONDS:
            return ending.state
        time.sleep(_FILE_POLL_SECONDS)
    return "COMPLETED"


def _has_result(job: SubmittedJob) -> bool:
    file = job.paths.result_pickle
    # Listing the folder makes a network file system forget that the file was missing.
    with suppress(OSError):
        os.listdir(file.parent)
    return file.exists()


def _outcome(job: SubmittedJob, state: str) -> JobReturn:
    """What a job that has ended returned, or else a failure that says where its log is."""
    if _has_result(job):
        try:
            return job.result()
        except Exception:
            state = "FAILED"
    lost = JobReturn(status=JobStatus.FAILED)
    lost.return_value = RuntimeError(f"job {job.job_id} ended as {state}; see {job.paths.stderr}")
    return lost

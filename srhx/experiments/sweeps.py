"""A command with many jobs: all are checked, Hydra launches them, and each ends with a report."""

import dataclasses
import functools
import os
import secrets
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from hydra.types import RunMode

from srhx import tracking
from srhx.errors import ProblemError
from srhx.experiments import grid, launch, plan, signals, tasks, trials, tuning
from srhx.experiments.config import Composer, has_basic_sweeper, has_local_launcher
from srhx.experiments.diagnosis import explained
from srhx.experiments.execute import Execution
from srhx.experiments.job import Failure, Job, Origin, Report
from srhx.experiments.launchers import NumberedJobs
from srhx.experiments.monitor import Monitor
from srhx.experiments.status_folder import StatusFolder
from srhx.experiments.targets import Target

_LONGEST_ERROR = 500  # characters: a launcher's error may hold a whole log


class Sweep:
    """Making one checks every job and opens every store. `axes` vary beside the values in `lines`.

    Attributes
    ----------
    name : str
        The time and a random ending, with which the runs are tagged.
    jobs : list of Job
        In the order of their numbers. Empty if a sweeper such as Optuna's chooses them as it goes.
    reports : dict of int to Report
        Those of the jobs that have ended so far, by number.
    trackers : list of Tracker
        The experiments to which the jobs log.
    target : str or None
        What a sweeper tunes for.
    trials : list of Trial
        That sweeper's choices, with their figures for `target`.
    fault : str or None
        What ended that sweeper early.
    """

    def __init__(
        self, composer: Composer, lines: Sequence[str], origin: Origin, axes: Sequence[grid.Axis] = ()
    ) -> None:
        self.name = f"{time.strftime('%Y%m%d-%H%M%S')}-{secrets.token_hex(2)}"
        self.reports: dict[int, Report] = {}
        self.fault: str | None = None
        self.trials: list[tuning.Trial] = []
        self._composer = composer
        self._config = composer.overall(lines, RunMode.MULTIRUN)
        self._planned: list[plan.Planned] = []
        self._tuning: tuning.Tuning | None = None

        origin = dataclasses.replace(origin, sweep=self.name)
        if has_basic_sweeper(self._config):
            plan.refuse_target(self._config)
            self._folder = self._resolved_folder()
            self._planned = plan.sweep(
                composer, self._config, grid.combinations(composer, lines, axes), origin
            )
            self._checked = [planned.job for planned in self._planned]
        else:
            prepared = trials.prepare(composer, self._config, lines, origin, axes)
            self._config = prepared.config
            self._checked = prepared.jobs
            self._tuning = prepared.tuning
            self._folder = self._resolved_folder()

        self.target = None if self._tuning is None else self._tuning.target.name
        self.jobs = [planned.job for planned in self._planned]
        destinations = dict.fromkeys(job.tracking for job in self._checked if job.tracking)
        self.trackers = [tracking.tracker(destination).open() for destination in destinations]

    def skip_finished(self, looking_at: Callable[[int], None] = lambda number: None) -> None:
        """Report the jobs that ``resume`` finds. One that Hydra must set up is launched all the same."""
        for number, job in enumerate(self.jobs):
            if job.resume and not _needs_launch(job):
                looking_at(number)
                report = _earlier_report(job)
                if report is not None:
                    self.reports[number] = report

    def run(
        self,
        ended: Callable[[Report], None] = lambda report: None,
        running: Callable[[list[str]], None] = lambda names: None,
    ) -> list[Report]:
        """Launch the jobs that have no report, and return all reports. Another thread calls the functions."""
        if self._waiting() or not self._planned:
            with signals.raising(False), self._status_folder() as folder:
                errors = self._launch(folder, Monitor(folder, self.reports, ended, running))
                self._complete_reports(folder, errors)
                self.trials = [folder.trials[number] for number in sorted(folder.trials.numbers())]
        return [self.reports[number] for number in sorted(self.reports)]

    def _resolved_folder(self) -> str:
        """``hydra.sweep.dir``. OmegaConf keeps the first ${now:...}, which all the jobs then share."""
        with explained():
            return os.path.abspath(self._config.hydra.sweep.dir)

    def _waiting(self) -> NumberedJobs:
        numbered = enumerate(self._planned)
        return {number: planned.lines for number, planned in numbered if number not in self.reports}

    @contextmanager
    def _status_folder(self) -> Iterator[StatusFolder]:
        """A temporary folder, which lies in Hydra's sweep folder if other machines must reach it."""
        try:
            os.makedirs(self._folder, exist_ok=True)
            if has_local_launcher(self._config):
                folder = Path(tempfile.mkdtemp(prefix="srhx-"))
            else:
                folder = Path(self._folder, f".srhx-{self.name}")
                folder.mkdir()
        except OSError as error:
            raise ProblemError(f"cannot create hydra.sweep.dir, {self._folder}: {error.strerror}") from None
        try:
            yield StatusFolder(folder)
        finally:
            shutil.rmtree(folder, ignore_errors=True)

    def _task(self, folder: StatusFolder) -> launch.Task:
        """What the launcher is to call for each job, or for each trial."""
        origin = self._checked[0].origin
        if self._tuning is None:
            return functools.partial(tasks.run_job, folder, origin)
        complete = self._tuning
        if self.target == "primal_integral":
            target = Target(self.target, tuning.best_known(self._checked))
            complete = dataclasses.replace(complete, target=target)
        return functools.partial(tasks.run_trial, folder, origin, complete)

    def _launch(self, folder: StatusFolder, monitor: Monitor) -> dict[int, str]:
        """Run the sweeper until it ends or the monitor interrupts it. Returns the errors by job."""
        task = self._task(folder)
        waiting = self._waiting()
        errors: dict[int, BaseException] = {}
        monitor.start()
        with suppress(KeyboardInterrupt):
            try:
                if waiting:
                    errors = launch.run_planned(self._composer, self._config, task, waiting)
                else:
                    launch.run_sweeper(self._composer, self._config, task)
            except Exception as error:
                # A sweeper's jobs have no numbers beforehand, so its error is put down to the first.
                errors = dict.fromkeys(waiting or [0], error)
                if not waiting and not signals.state.requested:
                    self.fault = _one_line(error)
            finally:
                monitor.finish()
        monitor.finish()  # the monitor's interrupt may have come during the call above
        return {number: _one_line(error) for number, error in errors.items()}

    def _complete_reports(self, folder: StatusFolder, errors: dict[int, str]) -> None:
        """Give every job a report, unless the sweep was stopped before it started."""
        expected = folder.started.numbers()
        if not signals.state.requested:
            if errors and not expected:
                raise ProblemError(f"the launcher started no job: {next(iter(errors.values()))}")
            expected |= self._waiting().keys()
        for number in sorted(expected):
            if number in folder.reports:
                self.reports[number] = folder.reports[number]
            else:
                self.reports[number] = self._lost(folder, number, errors.get(number, "it left no report"))

    def _lost(self, folder: StatusFolder, number: int, cause: str) -> Report:
        """Log a job that left no report as failed."""
        job = self.jobs[number] if self.jobs else self._checked[0]
        run_id = None
        if number in folder.started:
            started = folder.started[number]
            job = dataclasses.replace(job, name=started.name, config=started.config)
            run_id = started.run_id
        return tasks.close_run(job, run_id, Failure(f"the launcher lost the job: {cause}"))


def _needs_launch(job: Job) -> bool:
    """Whether even a finished job needs the folder or the variables that Hydra sets up for it."""
    lacks_folder = job.output is not None and not os.path.isdir(job.surroundings.output)
    return lacks_folder or job.export is not None or bool(job.surroundings.variables)


def _earlier_report(job: Job) -> Report | None:
    """The report of a finished run of `job`, if there is one. Its `output` is then written again."""
    with Execution(job.outside_hydra()) as execution:
        execution.load()
        execution.resume()
        if not execution.report.resumed:
            return None
        if job.output is not None:
            execution.explain()
        execution.save()
        return execution.report


def _one_line(error: BaseException) -> str:
    message = tracking.without_secrets(" ".join(str(error).split()))
    return message[:_LONGEST_ERROR] or type(error).__name__

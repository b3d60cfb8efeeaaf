"""One job from start to end: load, solve, save, log. A fault in one of the last two spares the other."""

import os
import secrets
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from omegaconf import OmegaConf

from srhx import files, tracking
from srhx.errors import ProblemError
from srhx.experiments import inputs, passwords, plugins, resuming, signals, versions
from srhx.experiments.job import Facts, Failure, Job, Report
from srhx.experiments.overrides import escaped
from srhx.experiments.saved import mapped
from srhx.experiments.worker import INTERRUPTED, Reply, Request, Solved, Worker
from srhx.findings import Answer
from srhx.result import Progress, Result
from srhx.tracking.secrets import without_echoes

worker = Worker()
"""The process in which this one's jobs run their plugins."""


class Execution:
    """The steps of a job, which fill in `report`. `stopped` says whether to give up; `show` gets progress.

    Call the steps in the order in which they stand here. After a failure, those before `end` do nothing.
    """

    def __init__(
        self,
        job: Job,
        stopped: Callable[[], bool] = lambda: signals.state.requested,
        show: Callable[[Progress | None], None] = lambda progress: None,
    ) -> None:
        self.job = job
        self.report = Report(job.name, job.config)
        self._stopped = stopped
        self._show = show
        self._strategy_options: dict[str, str] = {}
        self._scratch = tempfile.TemporaryDirectory(prefix="srhx-", ignore_cleanup_errors=True)
        self._has_begun = False
        self._solved_at: float | None = None

    def __enter__(self) -> "Execution":
        return self

    def __exit__(self, *error: object) -> None:
        self._scratch.cleanup()

    def load(self) -> None:
        """Read or generate the problem."""
        facts = self._ask("load")
        if isinstance(facts, Facts):
            self.report.facts = facts

    def export(self) -> None:
        """Write the model, if that was asked for."""
        if self.job.export is not None:
            self._ask("export")

    def resume(self) -> None:
        """Take the result of a finished run, if that was asked for and there is one."""
        job = self.job
        report = self.report
        if not job.resume or job.tracking is None or report.facts is None:
            return
        keys = set(resuming.possible_keys(job, report.facts))
        found = tracking.tracker(job.tracking).finished(report.facts.digest, versions.code_version(), keys)
        if found is not None:
            report.run_id = found.run_id
            report.result = found.result
            report.resumed = True

    def begin(self) -> None:
        """Create the MLflow run, or raise `ProblemError`. Either way `end` will log the job."""
        if self.job.tracking and not self.report.resumed:
            self._has_begun = True
            self.report.run_id = tracking.tracker(self.job.tracking).start(self._entry())

    def solve(self) -> None:
        """Solve, unless an earlier step has failed or has found the result."""
        if self.report.resumed:
            return
        solved = self._ask("solve")
        if isinstance(solved, Solved):
            self.report.result = solved.result
            self.report.usage = solved.usage
            self._strategy_options = solved.strategy_options
            self._solved_at = time.time()

    def explain(self) -> None:
        """Answer the questions that follow the solve. The result stands whatever becomes of them."""
        result = self.report.result
        if result is None or result.status == "interrupted" or self._stopped():
            return
        # What plugins log during these further solves is no part of the run.
        scratch = os.path.join(self._scratch.name, "further")
        found = worker.ask(Request("explain", self.job, scratch, result), self._stopped, self._show)
        if isinstance(found, Answer):
            self.report.answer = found
        elif isinstance(found, Failure) and found is not INTERRUPTED and not self._stopped():
            self.report.faults.append(without_echoes(found.cause))

    def save(self) -> None:
        """Write the result to `output`."""
        if self.job.output is not None and self.report.result is not None:
            try:
                files.write(self.report.answer or self.report.result, self.job.output)
                self.report.saved = self.job.output
            except ProblemError as error:
                self.report.faults.append(str(error))

    def end(self) -> None:
        """Complete the MLflow run. After any fault, make sure that the result is in a file."""
        report = self.report
        if report.result is None and report.failure is None:
            report.failure = INTERRUPTED
        if report.status == "interrupted":
            worker.close()
        self._log()
        if report.faults and report.result is not None and report.saved is None:
            self._rescue(report.result)

    def _log(self) -> None:
        report = self.report
        has_run = self._has_begun or report.run_id is not None
        if self.job.tracking is None or not has_run or report.resumed:
            return
        try:
            tracker = tracking.tracker(self.job.tracking)
            report.run_id = tracker.finish(report.run_id, self._entry(), self._outcome(), self._stopped)
        except ProblemError as error:
            report.faults.append(str(error))
            report.run_id = None

    def _rescue(self, result: Result) -> None:
        """Write the result to a new file in the command's folder, or else in the temporary one."""
        for folder in (self.job.origin.folder, tempfile.gettempdir()):
            path = os.path.join(folder, f"srhx-result-{secrets.token_hex(4)}.json")
            try:
                files.write(result, path)
            except ProblemError:
                continue
            self.report.saved = path
            self.report.faults[-1] += f"; the result is in {path}"
            return

    def _ask(self, step: str) -> Reply:
        """What the worker answers for `step`. None if it or an earlier step fails: the report says why."""
        if self.report.failure is not None:
            return None
        if self._stopped():
            self.report.failure = INTERRUPTED
            return None
        answer = worker.ask(Request(step, self.job, self._scratch.name), self._stopped, self._show)
        if isinstance(answer, Failure):
            self.report.failure = answer._replace(
                cause=without_echoes(answer.cause), details=without_echoes(answer.details)
            )
            return None
        return answer

    def _entry(self) -> tracking.Entry:
        job = self.job
        parameters = {f"solver.{name}": value for name, value in job.settings.solver_parameters.items()}
        return tracking.Entry(
            name=job.name,
            parts=job.parts,
            settings=vars(job.settings) | parameters,
            facts=self.report.facts,
            config=OmegaConf.to_yaml(mapped(escaped, job.config)),
            code_version=versions.code_version(),
            packages=versions.packages() | versions.of_plugins(job.parts.values()),
            commit=versions.commit(job.origin.folder),
            inputs=inputs.artifacts(job),
            command=job.origin.command,
            folder=job.origin.folder,
            sweep=job.origin.sweep,
            study=job.study,
        )

    def _outcome(self) -> tracking.Outcome:
        report = self.report
        failure = report.failure or Failure("")
        resume_key = ""
        if report.facts is not None and report.result is not None:
            resume_key = resuming.key(self.job, report.facts, report.result)
        return tracking.Outcome(
            report.status,
            result=report.result,
            cause=failure.cause,
            traceback=failure.details,
            strategy_options=self._strategy_options,
            resume_key=resume_key,
            diverted=self._scratch.name,
            usage=report.usage,
            solved_at=self._solved_at,
        )


@contextmanager
def one_command() -> Iterator[None]:
    """Afterwards, end the worker and forget plugin files, stores and passwords, which may all change."""
    try:
        yield
    finally:
        worker.close()
        plugins.forget()
        passwords.forget()
        tracking.tracker.cache_clear()

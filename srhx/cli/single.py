"""A command with one job: live progress, then the answer."""

import math
import time

from srhx.cli import answers, console, summary
from srhx.experiments import signals, versions
from srhx.experiments.command import Command
from srhx.experiments.execute import Execution
from srhx.experiments.job import Exit, Facts, Job, Report
from srhx.findings import Answer
from srhx.milp.model_files import advice
from srhx.result import Progress
from srhx.tracking import Recalled, Tracker, tracker

# On a terminal. A solve that ends at once shows no progress.
_FIRST_DRAWING_SECONDS = 0.3
_REDRAWING_SECONDS = 0.1

# In a file or a pipe, where each line stays. The pause is a share of the time so far, within these limits.
_PAUSE_SHARE = 1 / 3
_SHORTEST_PAUSE_SECONDS = 1.0
_LONGEST_PAUSE_SECONDS = 30.0
_NO_NEWS_SECONDS = 5.0  # after this, lines are printed even if the strategy has reported nothing


def run(command: Command) -> Exit:
    """Solve, print, save and log. What would keep the job from being logged is reported before the solve."""

    def work(job: Job) -> Report:
        meter = _Meter()
        with Execution(job, show=meter.show) as execution:
            _prepare(execution, command.recalled)
            with signals.raising(False):
                _solve(execution, meter)
                _conclude(execution)
            return execution.report

    report = command.run(work)
    return Exit.INTERRUPTED if signals.state.requested else report.exit


def _prepare(execution: Execution, recalled: Recalled | None) -> None:
    """All that comes before the solve. Nothing is logged yet, so a signal ends the command at once."""
    job = execution.job
    report = execution.report
    with signals.raising(False):
        execution.load()
        execution.export()
    if report.failure is not None or report.facts is None:
        return
    with signals.raising(True):
        if recalled is not None:
            _compare(recalled, report.facts)
        if job.export is not None:
            console.say(summary.row("exported", job.export))
            if note := advice(job.export, report.facts.sense):
                console.say(summary.row("", note))
        if job.tracking is not None:
            tracker(job.tracking).open()
        execution.resume()


def _compare(recalled: Recalled, facts: Facts) -> None:
    """Say which run is being repeated, and what has changed since."""
    console.say(summary.row("rerun", f"{recalled.id}: {recalled.name}"))
    if recalled.data_hash not in ("", facts.digest):
        console.complain("warning: the problem's data differ from those of the logged run")
    if recalled.code_version != (now := versions.code_version()):
        console.complain(f"warning: the run was logged with srhx {recalled.code_version}, and this is {now}")


def _solve(execution: Execution, meter: "_Meter") -> None:
    report = execution.report
    if report.failure is None:
        execution.begin()
        meter.start()
        execution.solve()
        meter.stop()
    if report.facts is not None and report.result is not None:
        console.say(*summary.of_result(report.facts, report.result))
        execution.explain()
        console.say(*answers.lines(report.answer or Answer(report.result)))


def _conclude(execution: Execution) -> None:
    """Save and log the result, and say where it is and what went wrong."""
    job = execution.job
    report = execution.report
    execution.save()
    if report.resumed:
        console.say(summary.row("resumed", "skipped, as this run had already finished"))
    if report.saved is not None:
        console.say(summary.row("output", report.saved))
    execution.end()
    if job.tracking is not None and report.run_id is not None:
        experiment = tracker(job.tracking)
        show_link(experiment, experiment.run_link(report.run_id))
    if report.failure is not None:
        console.note(*report.failure.details.splitlines())
        console.complain(report.failure.cause)
    for fault in report.faults:
        console.complain(fault)


def show_link(experiment: Tracker, link: str) -> None:
    """Print how to see a run or a sweep in the MLflow UI."""
    if command := experiment.command():
        console.say(summary.row("mlflow", command))
    console.say(summary.row("link", link))


class _Meter:
    """Redraws one line on a terminal; elsewhere prints lines, less often as time passes."""

    def __init__(self) -> None:
        self._state = Progress(0.0, None, None, 0)
        # Times on the monotonic clock. Nothing is printed before `start` or after `stop`.
        self._started_at = math.inf
        self._reported_at = math.inf
        self._next_line_at = math.inf

    def start(self) -> None:
        now = time.monotonic()
        self._started_at = now
        self._reported_at = now
        self._next_line_at = now + (_FIRST_DRAWING_SECONDS if console.is_live() else _SHORTEST_PAUSE_SECONDS)

    def stop(self) -> None:
        self._next_line_at = math.inf
        console.status()

    def show(self, state: Progress | None) -> None:
        """Take a new state, or None if only time has passed."""
        now = time.monotonic()
        if state is not None:
            self._state = state
            self._reported_at = now
        if now < self._next_line_at:
            return
        line = summary.of_progress(self._state, self._state.seconds + now - self._reported_at)
        elapsed = now - self._started_at
        if console.is_live():
            console.status(line)
            self._next_line_at = now + _REDRAWING_SECONDS
        elif self._state.seconds > 0 or elapsed > _NO_NEWS_SECONDS:
            console.note(line)
            pause = max(_PAUSE_SHARE * elapsed, _SHORTEST_PAUSE_SECONDS)
            self._next_line_at = now + min(pause, _LONGEST_PAUSE_SECONDS)

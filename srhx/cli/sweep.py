"""A command with many jobs: progress, a table, and every failure."""

import math
import shlex
import time
from collections.abc import Sequence

from srhx.base.text import aligned, counted, plain
from srhx.cli import console, summary
from srhx.cli.single import show_link
from srhx.experiments import signals
from srhx.experiments.job import Exit, Report
from srhx.experiments.sweeps import Sweep


def run(sweep: Sweep) -> Exit:
    """Run the jobs and print the summary."""
    progress = _Progress(sweep)
    progress.begin()
    sweep.skip_finished(progress.looking_at)
    console.status()
    # Finished jobs belong to earlier sweeps, so only the whole experiment shows them.
    shown = None if sweep.reports else sweep.name
    names = [job.name for job in sweep.jobs]
    links = {tracker: tracker.share(shown, names) for tracker in sweep.trackers}

    with signals.raising(False):
        reports = sweep.run(progress.ended, progress.running)
        console.status()
        console.say(*(_of_trials(sweep) if sweep.trials else summary.of_jobs(reports)))
        console.say(summary.totals(reports, planned=len(sweep.jobs) or len(reports)))
        for tracker, link in links.items():
            show_link(tracker, link)
            console.say(summary.row("report", tracker.report_command(shown)))
        _complain(reports, sweep.fault)
    return _exit(reports, bool(sweep.fault))


class _Progress:
    """Prints how far a sweep is. The number of its jobs is not known if a sweeper chooses them."""

    def __init__(self, sweep: Sweep) -> None:
        self._sweep = sweep
        self._total = len(sweep.jobs)
        self._started = time.monotonic()

    def begin(self) -> None:
        size = f": {counted(self._total, 'job')}" if self._total else ""
        console.note(f"sweep {self._sweep.name}{size}")

    def looking_at(self, number: int) -> None:
        console.status(f"looking for finished runs: {number}/{self._total}")

    def ended(self, report: Report) -> None:
        console.note(f"{self._count()} {summary.of_job(report)}")

    def running(self, names: list[str]) -> None:
        console.status(f"{self._count()} {time.monotonic() - self._started:.0f} s  {'; '.join(names)}")

    def _count(self) -> str:
        ended = len(self._sweep.reports)
        return f"[{ended}/{self._total}]" if self._total else f"[{ended}]"


def _of_trials(sweep: Sweep) -> list[str]:
    """A row for each trial in place of one for each job, and the best."""
    rows = [["trial", "options", str(sweep.target)]]
    rows += [[str(trial.number), " ".join(trial.options), f"{trial.figure:.8g}"] for trial in sweep.trials]
    best = min(sweep.trials, key=lambda trial: trial.loss)
    if math.isinf(best.loss):
        verdict = "none, as every trial has a run that failed, or that ended without what the target needs"
    else:
        verdict = f"{shlex.join(best.options)} (trial {best.number}, {sweep.target} {best.figure:.8g})"
    return [*aligned(rows, left=(0, 1)), "", summary.row("best", verdict)]


def _complain(reports: Sequence[Report], sweepers_fault: str | None) -> None:
    for report in reports:
        for cause in report.complaints:
            console.complain(f"{report.name}: {plain(cause)}")
    if sweepers_fault:
        console.complain(f"the sweeper stopped: {sweepers_fault}")


def _exit(reports: Sequence[Report], has_fault: bool) -> Exit:
    """The gravest of the jobs' exit statuses. A plugin that does not apply is no fault in a sweep."""
    exits = {report.exit for report in reports if report.complaints or report.status != "skipped"}
    if signals.state.requested or Exit.INTERRUPTED in exits:
        return Exit.INTERRUPTED
    if has_fault or Exit.FAILED in exits:
        return Exit.FAILED
    return Exit.BAD_INPUT if Exit.BAD_INPUT in exits else Exit.ANSWERED

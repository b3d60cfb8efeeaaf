"""A sweeper's trials: each runs the options that the sweeper chose on a set of instances."""

import dataclasses
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from hydra.core.config_loader import ConfigLoader
from hydra.core.hydra_config import HydraConfig

from srhx import suites
from srhx.experiments import plan
from srhx.experiments.execute import Execution
from srhx.experiments.job import Job, Origin, Part, Report
from srhx.experiments.overrides import Lines, key_of, merged
from srhx.experiments.targets import Target

_DEFAULT_STRATEGY = Part(name="auto", given={}, options={}, source="srhx", code="")


class Trial(NamedTuple):
    """The `options` that the sweeper chose, and their `figure` for the target. The least `loss` is best."""

    number: int
    options: Lines
    figure: float
    loss: float


@dataclass(frozen=True)
class Tuning:
    """What a trial needs, in any process."""

    target: Target
    members: Sequence[Lines]
    """The overrides of each run of a trial, over which the sweeper's are laid."""
    fixed: frozenset[str]
    """The keys that the sweeper does not choose."""
    maximises: bool
    """The sweeper's own direction."""
    loader: ConfigLoader

    def run(self, origin: Origin, execute: Callable[[int, Job], Report]) -> Trial:
        """Let `execute` run each job of the trial that Hydra has made current, under the job's number."""
        hydra = HydraConfig.get()
        lines = list(hydra.overrides.task)
        first_number = hydra.job.num * len(self.members)
        runs = []
        for number, member in enumerate(self.members, first_number):
            job = plan.running_job_with(self.loader, merged(member, lines), origin)
            report = execute(number, job)
            if report.status == "interrupted":
                raise RuntimeError("the trial was interrupted")
            runs.append((job.settings, report))

        loss = self.target.loss(runs)
        is_negated = self.target.is_negated([report for _, report in runs])
        chosen = tuple(line for line in lines if key_of(line) not in self.fixed)
        return Trial(hydra.job.num, chosen, figure=-loss if is_negated else loss, loss=loss)


def best_known(jobs: Sequence[Job]) -> dict[str, float]:
    """By its data's hash, each instance's value on record, or else the default strategy's in the time limit.

    They are fixed before the first trial, so that all trials are measured alike.
    """
    one_for_each_instance = {repr(job.parts["instance"].choice): job for job in jobs}
    values = {}
    for job in one_for_each_instance.values():
        instance = job.parts["instance"]
        on_record = suites.find(instance.name, instance.options)
        with Execution(_by_default_strategy(job)) as execution:
            report = execution.report
            execution.load()
            if on_record is None:
                execution.solve()
        best = report.objective if on_record is None else on_record.best_known
        if report.facts is not None and best is not None:
            values[report.facts.digest] = best
    return values


def _by_default_strategy(job: Job) -> Job:
    parts = job.parts | {"strategy": _DEFAULT_STRATEGY}
    settings = dataclasses.replace(job.settings, formulation_named=False, node_limit=None, solver_log=False)
    return dataclasses.replace(job.outside_hydra(), parts=parts, settings=settings)

"""What a sweeper such as Optuna gets for a trial: one figure for the runs on all of its instances."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from statistics import fmean

from srhx.base.measures import NODES_SHIFT, SECONDS_SHIFT, primal_integral, shifted_mean
from srhx.errors import ProblemError, unknown
from srhx.experiments.job import Facts, Report
from srhx.result import Result
from srhx.run import Settings

NAMES = ("seconds", "nodes", "gap", "primal_integral", "objective")
_PENALTY = 10
"""A run without a proof counts for this many times its limit, as in PAR10, the usual score in tuning."""


@dataclass(frozen=True)
class Target:
    """One of `NAMES`. `best` has the best known objective for the primal integral, by the data's hash."""

    name: str
    best: Mapping[str, float] = field(default_factory=dict)

    def check(self, settings: Settings) -> None:
        """Raise `ProblemError` if jobs with these settings cannot be measured."""
        if self.name not in NAMES:
            raise unknown("target", self.name, NAMES)
        if self.name == "primal_integral" and settings.time_limit in (None, math.inf):
            raise ProblemError("target=primal_integral needs a time_limit, where the integral ends")

    def loss(self, runs: Sequence[tuple[Settings, Report]]) -> float:
        """The mean over the runs, of which less is better. It is infinite if one of them has no result."""
        losses = [self._of_run(settings, report) for settings, report in runs]
        if math.inf in losses:
            return math.inf
        shift = {"seconds": SECONDS_SHIFT, "nodes": NODES_SHIFT}.get(self.name)
        return fmean(losses) if shift is None else shifted_mean(losses, shift) or 0.0

    def is_negated(self, reports: Sequence[Report]) -> bool:
        """Whether the loss is minus the figure that the user has asked for."""
        senses = {report.facts.sense for report in reports if report.facts is not None}
        return self.name == "objective" and "min" not in senses

    def _of_run(self, settings: Settings, report: Report) -> float:
        result = report.result
        if result is None or report.facts is None:
            return math.inf
        if self.name == "seconds":
            return _effort(result, result.seconds, settings.time_limit)
        if self.name == "nodes":
            return _effort(result, result.nodes, settings.node_limit)
        return self._shortfall(result, report.facts, settings.time_limit or 0.0)

    def _shortfall(self, result: Result, facts: Facts, horizon: float) -> float:
        """The loss for the targets that measure a solution. A proof that there is none loses nothing."""
        if result.status == "infeasible":
            return 0.0
        if self.name == "gap":
            return 1.0 if result.gap is None else min(result.gap, 1.0)
        direction = 1.0 if facts.sense == "max" else -1.0
        if self.name == "objective":
            return math.inf if result.objective is None else -direction * result.objective
        return _integral(result, self.best.get(facts.digest), direction, horizon)


def _effort(result: Result, spent: float, limit: float | None) -> float:
    """What a proof took, or the penalty for a run that has none."""
    if result.status in ("optimal", "infeasible"):
        return spent
    return math.inf if limit is None else _PENALTY * limit


def _integral(result: Result, best: float | None, direction: float, horizon: float) -> float:
    """A solution that beats `best`, or that is found where none was known, has no gap."""
    points = [(point.seconds, point.objective) for point in result.trace]
    points.append((result.seconds, result.objective))
    found = [(seconds, value) for seconds, value in points if value is not None]
    if best is None:
        first_found_at = found[0][0] if found else horizon
        return min(first_found_at, horizon)
    capped = [(seconds, best if direction * (value - best) > 0 else value) for seconds, value in found]
    return primal_integral(capped, best, horizon)

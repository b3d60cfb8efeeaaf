"""The compiled search as a strategy. docs/native.md explains the method."""

import math
from collections.abc import Callable
from typing import Literal

import numpy as np

from srhx.errors import ProblemError
from srhx.hookspecs import hookimpl
from srhx.native import data
from srhx.run import Outcome, Run
from srhx.standard import StandardForm

Bound = Literal["auto", "envelope", "curvature", "submodular"]
_POLL_SECONDS = 0.05


def native(run: Run, *, bound: Bound = "auto") -> Outcome:
    """The compiled branch-and-bound, which needs no LP. `bound` makes it use that bound alone."""
    search = Search(run, bound)
    search.go()
    return search.outcome()


class Search:
    """The native search on a run, which it keeps told of its incumbent, bound and nodes."""

    def __init__(self, run: Run, bound: Bound = "auto") -> None:
        with run.untimed():
            from srhx.native.compiled import entry_point
            from srhx.native.rivals import Rivals, rows_overlap
            from srhx.native.team import Team

            entry_point()
        # The search has a local search of its own, which outdoes the paper's.
        if run.components["heuristic"].name not in ("none", "local_search"):
            run.start()
        with run.stage("prepare"):
            prepared = data.prepare(run.problem, data.BOUNDS.get(bound, 0), check=run.check)
            if bound == "submodular" and not prepared.methods & data.SUBMODULAR:
                raise ProblemError(
                    "strategy.bound=submodular needs every ratio to be a constant minus c/D, with c >= 0 and "
                    "no negative coefficient in D, as in maximum capture; use strategy.bound=auto"
                )
            kind = Rivals if prepared.methods & data.ENVELOPE and rows_overlap(prepared) else Team
            self._team = kind(prepared, run.settings.threads, run.settings.gap, *extent(run.problem))
        self._run, self._offered = run, -math.inf
        self._exchange()

    def go(
        self, work: float = math.inf, meanwhile: Callable[[Callable[[], bool]], None] | None = None
    ) -> None:
        """Search until the tree ends, a limit is reached, or `work` processor cycles are spent in all.

        If given, `meanwhile` runs during the search, which stops when it returns. Its argument exchanges
        findings with the run, and says whether the search has ended.
        """
        run, limit = self._run, self._run.settings.node_limit
        run.check()
        try:
            with self._team.running(math.inf if limit is None else limit, work) as ended:

                def poll() -> bool:
                    self._exchange()
                    return ended.is_set()

                if meanwhile:
                    return meanwhile(poll)
                while not ended.wait(min(_POLL_SECONDS, run.remaining())):
                    self._exchange()
                    run.check()
        finally:
            self._exchange()

    def outcome(self) -> Outcome:
        """How the search stands, given that no time limit stopped it."""
        if not self._team.complete:
            return Outcome("node_limit")
        if self._team.x is None:
            return Outcome("infeasible")
        if self._run.x is None:
            return Outcome("feasible", "Not proven: the point found meets a constraint only within rounding.")
        return Outcome("optimal")

    def _exchange(self) -> None:
        run, team = self._run, self._team
        if team.x is not None and team.value > self._offered:
            self._offered = team.value
            run.offer(team.x)
        if run.x is not None:
            team.offer(run.x, run.value)
        run.root_bound = min(run.root_bound, team.root_bound)
        run.report(bound=team.bound if team.nodes else None, nodes=max(team.nodes, run.nodes))


def extent(form: StandardForm) -> tuple[float, float]:
    """A value below every feasible point's, and the difference in value that counts as none."""
    with np.errstate(all="ignore"):
        losses = (np.minimum(form.a0, 0) + np.minimum(form.a, 0).sum(axis=1)) / form.floor
        lowest = losses.sum() + np.minimum(form.linear, 0).sum()
        tops, bottoms = (
            np.abs(c0) + np.abs(c).sum(axis=1) for c0, c in ((form.a0, form.a), (form.b0, form.b))
        )
        scale = (tops / bottoms).sum() + np.abs(form.linear).sum()
    lowest -= 1e-3 * (abs(lowest) + scale) + 1e-300
    return lowest if lowest > -math.inf else -math.inf, min(5e-10, 1e-12 * scale)


@hookimpl
def strategy() -> dict[str, Callable[..., Outcome]]:
    return {"native": native}

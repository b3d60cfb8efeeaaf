"""What the peers are given: the formulation that suits a problem, its bounds, and a start."""

import math
from collections.abc import Callable
from typing import Any

import srhx
from srhx.milp.solver import MOST_PRODUCTS as MOST_COMPARED
from srhx.milp.solver import Solver, check_size

Formulation = dict[str, Any]

SHARE = 0.25
"""The share of the time limit that the start, the bounds, and each model's rounds of cuts may take."""

MOST_PRODUCTS = 1_000_000
"""The most ratios × variables for a peer. Formulations are compared only up to srhx's own lower limit."""


class Prepared:
    """A problem's standard form, the tabu search's solution and the refined bounds."""

    def __init__(self, problem: srhx.Problem, time_limit: float) -> None:
        self.problem = problem
        self.form = srhx.StandardForm.of(problem)
        self._seconds = SHARE * time_limit
        self.start = srhx.solve(problem, "heuristic", heuristic="tabu", time_limit=self._seconds).x
        self.value = -math.inf if self.start is None else self.form.value(self.start)
        self.sign = 1 if problem.sense == "max" else -1
        found = self._step(srhx.Run.bounds, seconds=self._seconds)[0]
        if found is None:
            found = self._step(srhx.Run.bounds, bounds="trivial")[0]
        if found is None:
            raise srhx.ProblemError("the bounds show that there is no feasible point")
        self.bounds: srhx.Bounds = found

    def applies(self, name: str) -> bool:
        try:
            self._step(lambda run: run.formulate(self.bounds), {"name": name})
        except srhx.NotApplicable:
            return False
        return True

    def is_capture(self) -> bool:
        """Whether the outer approximation needs no products for this problem."""
        if not self.applies("outer_approximation"):
            return False
        model = self._step(lambda run: run.formulate(self.bounds), {"name": "outer_approximation"})[0]
        return any(block.name == "share" for block in model.blocks)

    def check(self, formulation: Formulation) -> None:
        """Raise `ProblemError` if the formulation is too large for a peer, or does not apply."""
        check_size(self.form, "a peer", MOST_PRODUCTS)
        self._step(lambda run: run.formulate(self.bounds), formulation)

    def cut(self, formulation: Formulation) -> float:
        """The gap that rounds of cuts leave at the root."""

        def rounds(run: srhx.Run) -> None:
            with Solver(run, MOST_PRODUCTS) as solver:
                relaxed = solver.relax(self.bounds, self.bounds.domain, enough=run.cutoff(), root=True)
                run.report(bound=max(relaxed.bound, run.value), root=True)

        result = self._step(rounds, formulation, seconds=self._seconds)[1]
        if result.root_bound is None or result.objective is None:
            return math.inf
        return abs(result.root_bound - result.objective)

    def _step(
        self,
        step: Callable[[srhx.Run], Any],
        formulation: Formulation | None = None,
        *,
        bounds: str = "refined",
        seconds: float | None = None,
    ) -> tuple[Any, srhx.Result]:
        """What `step` gives, None if time runs out, in a run whose incumbent is the start; and the result."""
        given = [None]

        def strategy(run: srhx.Run) -> srhx.Outcome:
            if self.start is not None:
                run.offer(self.start)
            given[0] = step(run)
            return srhx.Outcome("node_limit")

        result = srhx.solve(self.problem, strategy, formulation, bounds, "none", seconds, conflict=False)
        return given[0], result


def choose(prepared: Prepared) -> Formulation:
    """The outer approximation for capture, and otherwise the model with the best root gap for its size.

    The models are tried from the smallest up, and cuts or multiplied constraints must pay by a clear gain.
    """
    if prepared.is_capture():
        return {"name": "outer_approximation"}
    best: Formulation = {"name": "lin3"}
    if prepared.start is None or prepared.form.a.size > MOST_COMPARED:
        return best
    gap = prepared.cut(best)

    def improve(formulation: Formulation, share: float) -> None:
        nonlocal best, gap
        if prepared.applies(formulation["name"]) and (left := prepared.cut(formulation)) < share * gap:
            best = formulation
            gap = left

    improve({"name": "lin4"}, 0.9)
    improve({"name": "polymatroid"}, 0.5)
    improve({"name": "conic"}, 0.7 if best["name"] == "polymatroid" else 0.5)
    if prepared.problem.constraints or prepared.problem.cardinality:
        has_cuts = best["name"] in ("polymatroid", "conic")
        improve({"name": best["name"] if has_cuts else "conic", "multiply": True}, 0.7 if has_cuts else 0.5)
    return best

"""A depth-first branch-and-bound that readjusts the model's coefficients on its way down (section 7).

It prunes only on bounds that are safe in floating point and takes values only from the original data, so
its proofs hold however badly the problem is scaled. It branches on x alone: once x is fixed the value is
known, so a model's other integer variables and its lazy constraints serve only to tighten the bounds.
"""

import math
import numbers
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from srhx.base.arrays import Floats
from srhx.base.component import Choice
from srhx.bounds import Bounds, Domain
from srhx.errors import PluginError
from srhx.milp.messages import Relaxation
from srhx.milp.prohibitive import affordable_bounds
from srhx.milp.separation import Origin
from srhx.milp.solver import ROOT_ROUNDS, Solver
from srhx.run import Run

_WORTHWHILE = 0.9
"""The tree branches on sum(x) if fixing it closes at least this share of the gap."""


@dataclass(frozen=True)
class Rules:
    """When to readjust and how to branch; see `custom_bb`."""

    first_depth: int = 1
    interval: int = 1
    branching: Choice = "smallest"
    split_sizes: bool | None = None
    fixing: bool = True
    root_rounds: int = ROOT_ROUNDS
    node_rounds: int = 2


class Node(NamedTuple):
    """A part of the search space, with its parent's bound and cuts, and the last `Bounds` above it."""

    domain: Domain
    bound: float
    depth: int
    inherited: Bounds | None
    cuts: tuple[Origin, ...] = ()


def closes(run: Run, bound: float) -> bool:
    """Whether nothing below `bound` beats the incumbent by more than the gap, or than rounding."""
    return bound <= run.cutoff()


class Tree:
    """The open nodes of a search, and the number done."""

    def __init__(self, run: Run, solver: Solver, rules: Rules) -> None:
        self.run = run
        self.solver = solver
        self.rules = rules
        self._branching = run.find("branching", rules.branching)
        self.open = [Node(Domain.of(run.problem), math.inf, 0, None)]
        self.nodes = 0
        self._pruned = -math.inf
        self._splits_sizes = rules.split_sizes

    def search(self, node_limit: int | None, *, count: bool = True) -> bool:
        """Search until done, which returns true, or the node limit. `count` makes the nodes the run's."""
        run = self.run
        while self.open:
            if not self._prunes(self.open[-1].bound):
                if node_limit is not None and self.nodes >= node_limit:
                    return False
                run.check()
                self.nodes += 1
                self.open[-1:] = self._expand(self.open[-1])
            else:
                self.open.pop()
            bound = max(run.value, self._pruned, *[node.bound for node in self.open])
            run.report(bound=bound if bound > -math.inf else None, nodes=self.nodes if count else None)
        return True

    def _expand(self, node: Node) -> list[Node]:
        """Bound a node and return its children, the one to take first last."""
        run = self.run
        readjusted = self._readjusted(node)
        if readjusted is None:
            return []
        domain, bounds = readjusted
        relaxation = self._relax(bounds, domain, node.cuts, root=node.depth == 0)
        cuts = self.solver.origins()
        if relaxation.x is not None:
            run.offer(relaxation.x > 0.5)
        bound = min(node.bound, relaxation.bound)
        if node.depth == 0 and bound > -math.inf:
            run.report(bound=max(bound, run.value), root=True)
        if self._prunes(bound):
            return []
        rest = self._fix(domain, relaxation) if self.rules.fixing else domain
        if rest is None:
            return []
        self._decide_on_sizes(rest, bound, cuts)
        return [Node(part, bound, node.depth + 1, bounds, cuts) for part in self._split(rest, relaxation)]

    def _readjusted(self, node: Node) -> tuple[Domain, Bounds] | None:
        """What is left of a node, and the bounds for its model: new ones if they are due at its depth.

        None if nothing is left to search.
        """
        domain = self._settle(node.domain)
        if domain is None:
            return None
        if node.inherited is not None and not self._is_due(node.depth):
            return domain, node.inherited
        bounds = affordable_bounds(self.run, domain)
        if bounds is None:
            return None
        if bounds.domain is not domain:
            domain = self._settle(bounds.domain)
        return None if domain is None else (domain, bounds)

    def _relax(
        self, bounds: Bounds, domain: Domain, cuts: tuple[Origin, ...], *, root: bool = False
    ) -> Relaxation:
        rounds = self.rules.root_rounds if root else self.rules.node_rounds
        enough = self.run.cutoff()
        return self.solver.relax(bounds, domain, rounds=rounds, inherited=cuts, enough=enough, root=root)

    def _decide_on_sizes(self, domain: Domain, bound: float, cuts: tuple[Origin, ...]) -> None:
        """Unless the rules say, decide once whether to branch on sum(x): at the first incumbent."""
        if self._splits_sizes is None and self.run.x is not None:
            self._splits_sizes = self._size_matters(domain, bound, int(self.run.x.sum()), cuts)

    def _size_matters(self, domain: Domain, bound: float, size: int, cuts: tuple[Origin, ...]) -> bool:
        """Whether fixing sum(x) near the incumbent's `size` closes nearly all the gap, by one LP."""
        if domain.least == domain.most:
            return False
        size = min(max(size, domain.least), domain.most)
        bounds = self.run.bounds(replace(domain, least=size, most=size))
        probed = -math.inf if bounds is None else self._relax(bounds, bounds.domain, cuts).bound
        return bound - probed >= _WORTHWHILE * (bound - self.run.value)

    def _is_due(self, depth: int) -> bool:
        return depth >= self.rules.first_depth and (depth - self.rules.first_depth) % self.rules.interval == 0

    def _prunes(self, bound: float) -> bool:
        if not closes(self.run, bound):
            return False
        self._pruned = max(self._pruned, bound)
        return True

    def _settle(self, domain: Domain) -> Domain | None:
        """Fix what the constraints force. None if at most one point is left, which is then offered."""
        ones = domain.ones
        free = domain.free
        rows = self.run.problem.rows
        if len(rows.limit):
            forced = rows.propagate(ones, free)
            if forced is None:
                return None
            ones, free = forced
        fewest = int(ones.sum())
        largest = fewest + int(free.sum())
        least = max(domain.least, fewest)
        most = min(domain.most, largest)
        if least > most:
            return None
        if most == fewest:
            self.run.offer(ones)
            return None
        if least == largest:
            self.run.offer(ones | free)
            return None
        return Domain(ones, free, least, most)

    def _fix(self, domain: Domain, relaxation: Relaxation) -> Domain | None:
        """Fix each variable whose other value the reduced costs rule out."""
        if relaxation.reduced is None:
            return domain
        bound_if_moved = relaxation.bound - np.abs(relaxation.reduced)
        fixed = domain.free & (bound_if_moved <= self.run.cutoff())
        if not fixed.any():
            return domain
        self._pruned = max(self._pruned, bound_if_moved[fixed].max())
        ones = domain.ones | (fixed & (relaxation.reduced > 0))
        return self._settle(replace(domain, ones=ones, free=domain.free & ~fixed))

    def _split(self, domain: Domain, relaxation: Relaxation) -> list[Domain]:
        """Two halves of `domain`; the one nearer to the LP's point comes last."""
        x = np.full(self.run.problem.n, 0.5) if relaxation.x is None else relaxation.x
        if self._splits_sizes and domain.least < domain.most:
            middle = (domain.least + domain.most) // 2
            down = replace(domain, most=middle)
            up = replace(domain, least=middle + 1)
            is_nearer_up = x.sum() > middle + 0.5
        else:
            j = self._choose(domain, x)
            down = domain.fix(j, 0)
            up = domain.fix(j, 1)
            is_nearer_up = x[j] > 0.5
        return [down, up] if is_nearer_up else [up, down]

    def _choose(self, domain: Domain, x: Floats) -> int:
        """The variable that the branching rule chooses."""
        rule = self._branching
        answer = rule(self.run, domain, x.copy())
        if isinstance(answer, numbers.Integral) and not isinstance(answer, bool):
            j = int(answer)
            if 0 <= j < len(x) and domain.free[j]:
                return j
        culprit = f"branching {rule.name!r} (from {rule.source})"
        raise PluginError(f"{culprit} must return the index of a free variable, not {answer!r}")

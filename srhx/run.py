"""One solve in progress: all that a strategy, a heuristic or a bounds plugin works with."""

import math
import numbers
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, fields
from typing import TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from srhx.base.arrays import Ints, frozen
from srhx.base.clock import Clock
from srhx.base.component import Choice, Component, Finder
from srhx.base.watched import Watched
from srhx.bounds import Bounds, Domain
from srhx.errors import NotApplicable, PluginError
from srhx.ledger import Ledger
from srhx.linear_model import LinearModel
from srhx.result import Progress, SolverClaim, Status
from srhx.standard import RESOLUTION, StandardForm

PLAIN_HEURISTICS = ("none", "local_search")
"""The heuristics that a strategy with a local search of its own has no use for."""

_NEARLY_WHOLE = 1e-3
"""An offered point may be this far from 0 or 1, as an LP solver's is, and is then rounded."""

Strategy = TypeVar("Strategy", bound=Callable[..., "Outcome"])


@dataclass(frozen=True)
class Outcome:
    """How a strategy ended. The pipeline checks the claim against the run's incumbent and bound.

    Parameters
    ----------
    status
        One of the statuses of a `Result`. "optimal" and "infeasible" both say that the search is complete;
        "optimal" needs a reported bound.
    message
        A sentence for ``Result.message``.

    Examples
    --------
    >>> import srhx
    >>> def first_variable(run):
    ...     run.offer([1, 0])
    ...     return srhx.Outcome("feasible", "It tried one point.")
    >>> result = srhx.solve(srhx.Problem([0], [[1, 3]], [1], [[1, 1]]), first_variable)
    >>> result.status, result.message
    ('feasible', 'It tried one point.')
    """

    status: Status
    message: str = ""


@dataclass(frozen=True)
class Settings:
    """The limits and choices that hold for any strategy. `formulation_named` is false for the default one."""

    time_limit: float | None = None
    node_limit: int | None = None
    gap: float = 1e-6
    threads: int = 1
    solver: str = "cbc"
    formulation_named: bool = False
    solver_log: bool | str = False
    solver_parameters: Mapping[str, str] = field(default_factory=dict, hash=False)


class _WatchedSettings(Settings):
    """A run's settings. Reading the solver's name or parameters here counts as using the solver."""

    __slots__ = ("_use_solver",)
    _use_solver: Callable[[], object]

    @classmethod
    def of(cls, settings: Settings, use_solver: Callable[[], object]) -> "_WatchedSettings":
        watched = cls(**vars(settings))
        object.__setattr__(watched, "_use_solver", use_solver)
        return watched

    def __getattribute__(self, name: str) -> object:
        # A copy made by dataclasses.replace has nobody to tell.
        if name in ("solver", "solver_parameters", "__dict__") and hasattr(self, "_use_solver"):
            self._use_solver()
        return super().__getattribute__(name)

    def __reduce__(self) -> tuple[type[Settings], tuple[object, ...]]:
        return Settings, tuple(getattr(self, setting.name) for setting in fields(self))


class LimitReached(BaseException):
    """Raised by `Run.check` to end a solve; the pipeline keeps the incumbent and the bound."""

    def __init__(self, status: Status) -> None:
        self.status = status


class Run:
    """The problem in standard form, the limits, the incumbent, the bound, and the other plugins on demand.

    srhx makes it, and passes it to the plugins. A component is recorded as used once a plugin calls it, or
    reads it from `components` or `settings`.

    Parameters
    ----------
    problem
        The problem, as a maximisation. All values and bounds here are in its terms.
    settings
        The limits and choices of `solve`, such as `gap`, `node_limit` and `threads`.
    components
        The chosen plugin of each kind, with its options.
    registry
        Where `find` and `delegate` look up further plugins.
    direction
        1, the default, if the user's problem is a maximisation, and -1 if it is a minimisation.
    progress
        The function that is told of the progress, if any.
    clock
        The clock of a solve that has begun already. By default a new one starts.

    Attributes
    ----------
    x, value
        The incumbent and its value: None and -inf at first.
    bound, root_bound
        The least upper bound that was reported, and the one before any branching: inf at first.
    nodes
        The number of nodes that was last reported.

    Examples
    --------
    >>> import itertools, srhx
    >>> def try_all(run):
    ...     for x in itertools.product((0, 1), repeat=run.problem.n):
    ...         run.check()
    ...         run.offer(x)
    ...     run.report(bound=run.value)
    ...     return srhx.Outcome("optimal")
    >>> result = srhx.solve(srhx.Problem([0], [[1, 3]], [1], [[1, 1]]), try_all)
    >>> result.status, result.objective
    ('optimal', 1.5)
    """

    def __init__(
        self,
        problem: StandardForm,
        settings: Settings,
        components: Mapping[str, Component],
        registry: Finder,
        *,
        direction: float = 1.0,
        progress: Callable[[Progress], object] | None = None,
        clock: Clock | None = None,
    ) -> None:
        self.problem = problem
        self._ledger = Ledger(direction, progress, clock or Clock("search"))
        self.settings: Settings = _WatchedSettings.of(settings, self.solver)
        self.components = Watched(components, self._ledger.used.__setitem__)
        if "solver" not in components:
            self.components["solver"] = registry.find("solver", settings.solver)
        self.x: Ints | None = None
        self.value = -math.inf
        self.bound = math.inf
        self.root_bound = math.inf
        self.nodes = 0
        self._registry = registry
        self._heuristic_has_run = False
        self._heuristic_is_plain = (
            "heuristic" in components and components["heuristic"].name in PLAIN_HEURISTICS
        )
        self._size: float | None = None

    # Time

    def remaining(self) -> float:
        """Seconds left before the time limit; infinite without one."""
        limit = self.settings.time_limit
        return math.inf if limit is None else max(limit - self._ledger.clock.seconds(), 0.0)

    def check(self) -> None:
        """End the solve if the time is up. Call it at least a few times a second."""
        self._ledger.show(self.value, self.bound, self.nodes)
        if self.remaining() <= 0:
            raise LimitReached("time_limit")

    def stage(self, name: str) -> AbstractContextManager[None]:
        """Count the time of a `with` block apart from the rest.

        Parameters
        ----------
        name
            Its key in ``Result.stages``.
        """
        return self._ledger.clock.stage(name)

    def untimed(self) -> AbstractContextManager[None]:
        """Leave a block out of the solve time. For imports and compilation only."""
        return self._ledger.clock.stage(None)

    # Findings

    def offer(self, x: ArrayLike) -> bool:
        """Make a point the incumbent if it is feasible and better; say whether it was.

        Parameters
        ----------
        x
            A zero or a one for each variable.
        """
        given = np.asarray(x, dtype=float)
        point = np.rint(given)
        is_binary = (np.abs(given - point) < _NEARLY_WHOLE) & (point * point == point)
        if point.shape != (self.problem.n,) or not is_binary.all():
            raise PluginError(
                f"{self._ledger.culprit()} gave a point that is not {self.problem.n} zeros and ones"
            )
        if not self.problem.is_feasible(point):
            return False
        value = self.problem.value(point)
        if not value > self.value:
            return False
        incumbent = frozen(point.astype(np.int64))
        # No call lies between these lines, so Ctrl-C cannot leave a point with another's value.
        self.x = incumbent
        self.value = value
        self._size = None
        self._ledger.record(self.value, self.bound, self.nodes)
        return True

    def report(self, *, bound: float | None = None, nodes: int | None = None, root: bool = False) -> None:
        """Record the state of the search.

        Parameters
        ----------
        bound
            An upper bound on the whole problem. The least one is kept.
        nodes
            The number of nodes so far.
        root
            Whether `bound` is the one before any branching. By default it is not.
        """
        if nodes is not None:
            self.nodes = int(nodes)
        if bound is not None and root:
            self.root_bound = float(bound)
        if bound is not None and bound < self.bound:
            self.bound = float(bound)
            self._ledger.record(self.value, self.bound, self.nodes)
        self._ledger.show(self.value, self.bound, self.nodes)

    def note(self, text: str) -> None:
        """Add to ``Result.message``.

        Parameters
        ----------
        text
            A sentence, with its full stop.
        """
        self._ledger.notes.append(text)

    def metric(self, name: str, value: float) -> None:
        """Record a figure of the plugin's own in ``Result.metrics``.

        Parameters
        ----------
        name
            Its key there.
        value
            Any number. The last one for a name is kept.
        """
        if not (isinstance(name, str) and name.strip() and isinstance(value, numbers.Real | np.bool_)):
            raise PluginError(
                f"{self._ledger.culprit()} gave run.metric {name!r}, {value!r}; it takes a name and a number"
            )
        self._ledger.metrics[name] = float(value)

    def claim(self, status: str, objective: float, bound: float, seconds: float) -> None:
        """Keep a MIP solver's own answer in ``Result.solver_claim``. It has no effect on the verdict.

        Parameters
        ----------
        status
            How the solver says that it ended, such as "optimal" or "time_limit".
        objective, bound
            Its value for its best point, and its bound, in the standard form. Infinite if it has none.
        seconds
            How long it took.

        Examples
        --------
        >>> import srhx
        >>> def give_up(run):
        ...     run.claim("time_limit", objective=0.5, bound=2.0, seconds=60.0)
        ...     return srhx.Outcome("time_limit")
        >>> srhx.solve(srhx.Problem([0], [[1, 3]], [1], [[1, 1]]), give_up).solver_claim
        SolverClaim(status='time_limit', objective=0.5, bound=2.0, seconds=60.0)
        """
        own = self._ledger.own
        self._ledger.solver_claim = SolverClaim(str(status), own(objective), own(bound), float(seconds))

    def cutoff(self) -> float:
        """The bound at or below which a part of the search space may be dropped; -inf with no incumbent.

        It is ``value + gap * |value| + 1e-11 * problem.size(x)``, and "optimal" needs a bound within it.
        """
        if self.x is None:
            return -math.inf
        if self._size is None:
            self._size = self.problem.size(self.x)
        return self.value + self.settings.gap * abs(self.value) + RESOLUTION * self._size

    # The other plugins

    def start(self, *, skip_plain: bool = False) -> Ints | None:
        """Run the heuristic, unless it has run already, and return the incumbent.

        Parameters
        ----------
        skip_plain
            True leaves out `local_search` and `none`, for a strategy with a local search of its own.
        """
        if not self._heuristic_has_run and not (skip_plain and self._heuristic_is_plain):
            self._heuristic_has_run = True
            with self.stage("heuristic"):
                x = self.components["heuristic"](self)
                if x is not None:
                    self.offer(cast("ArrayLike", x))
        return self.x

    def bounds(self, domain: Domain | None = None) -> Bounds | None:
        """The bounds plugin's answer: None if no point there is as good as the incumbent.

        Parameters
        ----------
        domain
            The part of the search space to bound. By default it is the whole problem.
        """
        with self.stage("bounds"):
            found = self.components["bounds"](self, domain or Domain.of(self.problem))
        return cast("Bounds | None", found)

    def formulate(self, bounds: Bounds, problem: StandardForm | None = None) -> LinearModel:
        """The formulation plugin's model.

        Parameters
        ----------
        bounds
            What `bounds` returned. The model is exact on their domain.
        problem
            The problem to model. By default it is the run's.
        """
        if not (problem or self.problem).is_plain:
            raise _cannot_take_ratio_rules(self.components["formulation"])
        with self.stage("model"):
            return cast(LinearModel, self.components["formulation"](problem or self.problem, bounds))

    def solver(self) -> str:
        """The name of the chosen MIP solver."""
        return self.components["solver"].name

    def find(self, hook: str, choice: Choice) -> Component:
        """A plugin that one of the strategy's options chooses, ready to be called.

        Parameters
        ----------
        hook
            The hook that offers it, such as "branching".
        choice
            Its name, a plain function, or a dict of either under "name" and its options.

        Examples
        --------
        >>> import srhx
        >>> def by_tabu(run):
        ...     run.offer(run.find("heuristic", {"name": "tabu", "seed": 1})(run))
        ...     return srhx.Outcome("feasible")
        >>> srhx.solve(srhx.Problem([0], [[1, 3]], [1], [[1, 1]]), by_tabu).selected
        ('x2',)
        """
        return self._registry.find(hook, choice)

    def delegate(self, strategy: Choice) -> Outcome:
        """Hand the run, with its incumbent and bound, to another strategy, which is then the one recorded.

        Parameters
        ----------
        strategy
            Its name, a plain function, or a dict of either under "name" and its options.
        """
        self.components["strategy"] = self._registry.find("strategy", strategy)
        function = self.components["strategy"].function
        if not self.problem.is_plain and not getattr(function, "takes_ratio_rules", False):
            raise _cannot_take_ratio_rules(self.components["strategy"])
        outcome = self.components["strategy"](self)
        if not isinstance(outcome, Outcome):
            raise PluginError(
                f"{self._ledger.culprit()} must return a srhx.Outcome, not {type(outcome).__name__}"
            )
        return outcome


def takes_ratio_rules(strategy: Strategy) -> Strategy:
    """Declare that a strategy heeds `StandardForm.conditions` and `pieces`, or delegates such a problem."""
    vars(strategy)["takes_ratio_rules"] = True
    return strategy


def _cannot_take_ratio_rules(plugin: Component) -> NotApplicable:
    return NotApplicable(
        f"{plugin.kind}={plugin.name} cannot take a sum of ratios as a rule, such as min_share, nor the "
        "least or greatest of several sums; use strategy=auto with no formulation"
    )


def ledger_of(run: Run) -> Ledger:
    """What `run` has recorded. It is for the pipeline, and no part of the plugins' interface."""
    return run._ledger

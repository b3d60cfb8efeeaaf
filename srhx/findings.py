"""What `compare`, `curve` and `explain` return."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from srhx.base import display
from srhx.base.arrays import Floats
from srhx.base.context import Points
from srhx.base.network import NEW_SITES, Site
from srhx.base.stability import Stability
from srhx.result import FrozenDict, Result


class Comparison(NamedTuple):
    """A given choice beside the best one. `srhx.compare` returns it.

    Attributes
    ----------
    gain
        How much better the best is. It is negative if the given choice breaks a rule and beats the best,
        and None if either has no value.
    relative_gain
        The gain as a fraction of the given choice's value, or None.
    add, drop
        The names to add to the given choice, and to drop from it, to get the best.
    changes
        (old, new) for each price or whole number that differs.
    today, best
        The results of the given choice and of the best one.

    Examples
    --------
    >>> import srhx
    >>> problem = srhx.assortment({"tea": 4, "milk": 1}, weights=[[1, 1]])
    >>> comparison = srhx.compare(problem, ["milk"])
    >>> comparison.gain, comparison.add, comparison.drop
    (1.5, ('tea',), ('milk',))
    """

    gain: float | None
    relative_gain: float | None
    add: tuple[str, ...]
    drop: tuple[str, ...]
    changes: Mapping[str, tuple[float, float]]
    today: Result
    best: Result

    @property
    def caveat(self) -> str:
        """The rules that the given choice breaks, unless it only has room to grow."""
        today = self.today
        is_broken = any(slack < 0 for rule, slack in today.slacks.items() if rule != NEW_SITES)
        is_larger = len(today.selected) > len(self.best.selected) and NEW_SITES not in today.slacks
        return today.message if is_broken or is_larger or today.objective is None else ""

    def _repr_html_(self) -> str:
        return display.as_html(self)


class Step(NamedTuple):
    """The best choice under one value of a limit. `srhx.curve` returns a list of them.

    Attributes
    ----------
    limit
        The value of the limit.
    objective
        The best objective under it; None if no feasible choice is known.
    gain
        How much better that is than in the step before; None if either has no objective.
    result
        The whole result.

    Examples
    --------
    >>> import srhx
    >>> problem = srhx.assortment({"tea": 6, "coffee": 6}, weights=[[1, 1]])
    >>> [(step.limit, step.objective, step.gain) for step in srhx.curve(problem, [1, 2])]
    [(1, 3.0, None), (2, 4.0, 1.0)]
    """

    limit: float
    objective: float | None
    gain: float | None
    result: Result


class Curve(NamedTuple):
    """The steps for one limit, with the words for what it limits and its `present` value."""

    name: str
    present: float | None
    steps: tuple[Step, ...]


class Item(NamedTuple):
    """What is known of a product, a profile or a site, apart from its sales.

    `edge` is "lowest" or "highest" if the price is at that end of those tried. `levels` are by attribute.
    """

    fixed_cost: float = 0.0
    edge: str = ""
    levels: Mapping[str, str] = FrozenDict()


class RivalSales(NamedTuple):
    """A rival, with what it sells beside the best choice and beside today's, in the unit of `shares`."""

    name: str
    levels: Mapping[str, str]
    best: float
    today: float | None


class Usage(NamedTuple):
    """How much of a rule the best choice has `used`, or NaN, and the rule's limits, which may be infinite."""

    used: float
    lower: float
    upper: float


class Subject(NamedTuple):
    """What a page needs to know of a problem. The words and `points` are those of its context.

    `net` says whether fixed costs are taken off the `measure`. `items` describes the variables that are
    chosen, now or today. `number_chosen` does not count the `owned` sites, which are open already, and nor
    does the number of `candidates`. `unit` is that of distances, and `files` names the files that were read.
    `is_priced` says whether prices are chosen.
    """

    name: str | None = None
    sense: str = "max"
    item: str = "variable"
    group: str = "ratio"
    measure: str = "objective"
    notes: tuple[str, ...] = ()
    variables: tuple[str, ...] = ()
    weights: Floats | None = None
    points: Points | None = None
    net: bool = False
    items: Mapping[str, Item] = FrozenDict()
    rivals: tuple[RivalSales, ...] = ()
    usage: Mapping[str, Usage] = FrozenDict()
    number_chosen: Usage | None = None
    owned: int = 0
    candidates: int = 0
    unit: str = ""
    files: tuple[str, ...] = ()
    is_priced: bool = False

    @property
    def objective(self) -> str:
        """The objective in words."""
        return f"{self.measure} less fixed costs" if self.net else self.measure


@dataclass(frozen=True, eq=False)
class Answer:
    """A result with the answers that follow it.

    `srhx.explain` returns it, and `srhx.write` saves it as a page or a workbook.

    Attributes
    ----------
    result
        The best choice.
    comparison
        Today's choice beside it, if that is known.
    ranked
        The best few choices, beginning with the best.
    curves
        For each limit that was varied: its `name`, its `present` value and its `steps`.
    notes
        What was left out, and why.
    subject
        What the page needs to know of the problem.
    sites
        Each site's figures, if the problem is one of sites.
    stability
        How sure the choice is, if that was asked.

    Examples
    --------
    >>> import srhx
    >>> problem = srhx.assortment({"tea": 4, "milk": 1}, weights=[[1, 1]])
    >>> answer = srhx.explain(problem, today=["milk"])
    >>> answer.result.selected, answer.comparison.gain
    (('tea',), 1.5)
    """

    result: Result
    comparison: Comparison | None = None
    ranked: tuple[Result, ...] = ()
    curves: tuple[Curve, ...] = ()
    notes: tuple[str, ...] = ()
    subject: Subject = field(default=Subject(), repr=False)
    sites: tuple[Site, ...] = field(default=(), repr=False)
    stability: Stability | None = None

    def _repr_html_(self) -> str:
        return display.as_html(self)

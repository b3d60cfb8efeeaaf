"""Which trees are tried on a problem."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

from srhx.native.bounds.base import Bound
from srhx.native.bounds.covering.bound import is_covering
from srhx.native.bounds.linear.program import varying_ratios
from srhx.native.bounds.registry import BOUNDS
from srhx.native.memory import COMPLETION, CUTS, EVERYTHING, LISTING, MOST_COMPLETED, SIGNS
from srhx.native.structure.data import Survey
from srhx.native.structure.groups import groups_of
from srhx.native.structure.points import count_points
from srhx.native.tree.finisher import Finisher

ENUMERATION = "enumeration"
"""What a tree without bounds is called."""
LEAST_SHARE = 0.025
"""A tree that has started keeps at least this share, in case its early prospects were misleading."""
_LEAST_OVERLAP = 2
"""Covering rows overlap if a variable lies on average in more than so many."""
_FEW_RATIOS = 10
"""The linear bound's planes lose something on each ratio, so it seldom wins with more."""
_LONGEST_ENUMERATION = 1e15
"""Days of work. An enumeration that costs more would never get its turn."""


@dataclass(frozen=True)
class Plan:
    """A tree with the bounds of these `names`, at most two, and these `flags` of `srhx.native.memory`.

    It is tried if its bounds apply and it `suits` the problem. Its share of the work, against the leader's
    share of 1, never falls below `least_share`.
    """

    names: tuple[str, ...]
    flags: int = EVERYTHING
    suits: Callable[[Survey], bool] = lambda survey: True
    least_share: Callable[[Survey], float] = lambda survey: LEAST_SHARE
    given: Bound | None = None
    """Its one bound, if that is not looked up by its name."""
    finisher: Finisher | None = None

    @classmethod
    def of(cls, bound: Bound) -> "Plan":
        """A tree with this bound alone."""
        return cls((bound.name,), given=bound)

    @property
    def bounds(self) -> list[Bound]:
        """Its bounds."""
        return [self.given] if self.given else [BOUNDS[name] for name in self.names]

    @property
    def label(self) -> str:
        """Its name in the log."""
        if not self.names:
            return ENUMERATION
        return " and ".join(self.names) + ("" if self.flags & CUTS else " without cuts")

    def for_listing(self, finisher: Finisher | None = None) -> "Plan":
        """The same tree, listing points. Fixing by signs would drop all but the better of two."""
        return replace(self, flags=self.flags & ~SIGNS | LISTING, finisher=finisher)

    def first_cost(self, survey: Survey) -> float:
        """The rough processor cycles after which it shows what it can do; with no bound, it ends."""
        return survey.once(self.bounds[0].first_cost if self.names else _enumeration_cost)


def _enumeration_cost(survey: Survey) -> float:
    """The rough cycles of a tree without bounds."""
    data = survey.data
    groups = survey.once(groups_of)
    m, n = data.a.shape
    rows = len(data.limit)
    node_cost = 1000.0 + 5 * n + 2 * (m + rows) * (n + 10)
    # The last few ones of a point are tried without nodes, but that ignores the groups.
    if len(groups.exact):
        point_cost = node_cost
    elif data.most > MOST_COMPLETED:
        point_cost = node_cost / 20
    else:
        point_cost = 5.0 * (m + rows + 4)
    return point_cost * count_points(groups, data.least, data.most)


def _few_points(survey: Survey) -> bool:
    return survey.once(_enumeration_cost) < _LONGEST_ENUMERATION


def _not_submodular(survey: Survey) -> bool:
    return BOUNDS["submodular"].objection(survey) is not None


def _share_without_cuts(survey: Survey) -> float:
    """Half, if a variable lies on average in over two rows that need one of their variables chosen.

    Few points may then be feasible, and splitting denominators only repeats the search for them in every
    part. Neither the rows nor the bounds tell whether that is so, and either choice can cost a factor of 100.
    """
    data = survey.data
    needs = data.limit < 0
    overlap = (data.rows[needs] <= data.limit[needs, None]).sum() / len(data.linear)
    return 0.5 if overlap > _LEAST_OVERLAP else LEAST_SHARE


def _rows_lead(survey: Survey) -> bool:
    """Whether there are rows and at most one ratio, for which the linear bound's plane is exact."""
    return len(survey.data.limit) > 0 and len(survey.once(varying_ratios)) <= 1


def _rows_matter(survey: Survey) -> bool:
    """Whether rows that do not lead may yet decide the bound, or whether any point is feasible."""
    if not len(survey.data.limit) or _rows_lead(survey):
        return False
    return _few_ratios(survey) or not survey.once(groups_of).redundant.all()


def _few_ratios(survey: Survey) -> bool:
    return len(survey.once(varying_ratios)) <= max(_FEW_RATIOS, len(survey.data.limit) / 2)


def _share_of_rows(survey: Survey) -> float:
    return LEAST_SHARE if _few_ratios(survey) else LEAST_SHARE / 10


PLANS = [
    Plan(("linear",), suits=_rows_lead),
    Plan(("covering",), suits=is_covering),
    Plan(("submodular",)),
    Plan(("envelope", "curvature"), suits=_not_submodular),
    Plan(("envelope", "curvature"), EVERYTHING & ~CUTS, _not_submodular, _share_without_cuts),
    Plan(("decomposition",)),
    Plan(("linear",), suits=_rows_matter, least_share=_share_of_rows),
    Plan((), COMPLETION, _few_points, lambda survey: 1.0),
]
"""The first that fits starts alone. The others get a trial when `srhx.native.contest.shares` says so."""


def plans_for(survey: Survey, added: Iterable[Bound] = (), first: str | None = None) -> Iterator[Plan]:
    """The plans that fit the problem, each examined only when it is asked for.

    The plan with only the bound named `first` comes first, and the `added` come last.
    """
    for plan in sorted((*PLANS, *map(Plan.of, added)), key=lambda plan: plan.names != (first,)):
        if plan.suits(survey) and not any(bound.objection(survey) for bound in plan.bounds):
            yield plan

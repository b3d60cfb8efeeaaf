"""What a problem's numbers stand for. The search never looks at it; answers are put in its terms."""

import copy
import dataclasses
import math
from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

from srhx.base.arrays import Bools, Floats
from srhx.base.line_facts import Bands, LineFacts
from srhx.base.network import Network

Problem = TypeVar("Problem")
"""It stands for `srhx.Problem`, which lies in a layer above this one."""
Name = TypeVar("Name", bound=Hashable)

RESTATING = frozenset({"a0", "a", "b0", "b", "variables", "ratios"})
"""A context does not outlast a change to one of these arguments of a problem."""
_PART = " #"


class Points(NamedTuple):
    """Where things lie, as (east, north): a row for each ratio, each variable and each rival."""

    customers: Floats
    sites: Floats
    rivals: Mapping[str, tuple[float, float]]
    geographic: bool


class Coding(Generic[Problem]):
    """How a problem's 0/1 variables stand for the user's own quantities."""

    def values(self, x: Bools) -> dict[str, float]:
        """The quantities at the point `x`."""
        raise NotImplementedError

    def quantities(self) -> Sequence[str]:
        """The names of all the quantities."""
        raise NotImplementedError

    def point(self, values: Mapping[Name, object]) -> Bools:
        """The point at which the quantities have these values."""
        raise NotImplementedError

    def selected(self, x: Bools) -> tuple[str, ...] | None:
        """The names of what `x` chooses; None if they are the variables' own, which then have shares."""
        return None

    def rule_of(self, constraint: str) -> str | None:
        """The user's rule of which this constraint is a part; None if it only serves the coding."""
        return constraint

    def slacks(self, x: Bools) -> dict[str, float]:
        """The slacks of the rules that are not plain constraints of the problem."""
        return {}

    def objective(self, x: Bools) -> float | None:
        """The objective as the user wrote it: NaN where it has no value, and None if it is the problem's."""
        return None

    def resolution(self, x: Bools) -> float:
        """How far the objective may be in doubt near `x`, without that mattering in the user's terms."""
        return math.inf

    def limit(self, rule: str) -> float | None:
        """The limit that a rule states; None if it is that of the constraint with this name."""
        return None

    def with_limit(self, problem: Problem, rule: str, limit: float) -> Problem:
        """`problem`, which has this coding, with another limit for a rule that states its own."""
        raise NotImplementedError

    def after_replace(self, objective_changed: bool, lost: Collection[str]) -> "Coding[Problem] | None":
        """The coding of the problem once the constraints `lost` are gone or changed; None if it has none."""
        return self


@dataclass(frozen=True, eq=False)
class Context:
    """`item`, `group` and `measure` are the words for a variable, a ratio and the objective.

    `today` names the present choice. `prices` are the selling prices, by variable or by ratio and variable,
    where the numerators hold something else, such as margins. `notes` say what was read from the `files`.
    `held` variables are always chosen, and the user does not count them among the number chosen.
    Each of the `merged` rules consists of many rows, which `part_name` names.
    """

    item: str = "variable"
    group: str = "ratio"
    measure: str = "objective"
    today: tuple[str, ...] | None = None
    prices: Floats | None = None
    points: Points | None = None
    coding: Coding | None = None
    notes: tuple[str, ...] = ()
    held: int = 0
    merged: tuple[str, ...] = ()
    line: LineFacts | None = None
    bands: Bands | None = None
    network: Network | None = None
    files: tuple[str, ...] = ()

    def rule_of(self, constraint: str) -> str | None:
        """The user's rule of which this constraint is a part; None if it only serves the coding."""
        rule, mark, _ = constraint.rpartition(_PART)
        if mark and rule in self.merged:
            return rule
        return self.coding.rule_of(constraint) if self.coding else constraint


def part_name(rule: str, number: int) -> str:
    """The name of one row of a merged rule."""
    return f"{rule}{_PART}{number}"


def with_context(problem: Problem, **changes: object) -> Problem:
    """A copy of `problem` with these fields of its context changed. It shares the checked arrays."""
    changed = copy.copy(problem)
    vars(changed)["context"] = dataclasses.replace(vars(problem)["context"], **changes)
    return changed

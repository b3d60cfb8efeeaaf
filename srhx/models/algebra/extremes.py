"""The least or the greatest of several formulas, and so the absolute value of one."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, NoReturn

from srhx.errors import ProblemError
from srhx.models.algebra.constants import constant, sign_of

if TYPE_CHECKING:
    from srhx.models.algebra.expressions import Expression, Formula, Rule

Kind = Literal["minimum", "maximum"]
_OPPOSITE: dict[Kind, Kind] = {"minimum": "maximum", "maximum": "minimum"}
_MOST_PARTS = 1024
"""A sum of two of them has a part for each pair of their parts, so ten absolute values have this many."""


@dataclass(frozen=True, eq=False)
class Cases:
    """The rules that together limit a minimum or a maximum."""

    rules: tuple["Rule", ...]

    def __bool__(self) -> bool:
        return bool(self.rules[0])  # It raises the advice on chained comparisons.


@dataclass(frozen=True, eq=False)
class Extreme:
    """The `kind` of its `parts`, as `Model.minimum`, `Model.maximum` and `abs` make.

    Formulas can be added to it, and it can be multiplied by a number.
    """

    kind: Kind
    parts: tuple["Expression", ...]

    __array_ufunc__ = None

    def __add__(self, other: "Extreme | Formula") -> "Extreme":
        if not isinstance(other, Extreme):
            return Extreme(self.kind, tuple(part + other for part in self.parts))
        if other.kind != self.kind:
            raise ProblemError("a minimum cannot be added to a maximum or to an absolute value")
        if len(self.parts) * len(other.parts) > _MOST_PARTS:
            raise ProblemError(
                f"this sum of minima, maxima or absolute values has more than {_MOST_PARTS:,} cases; "
                "use the greatest of them, or sum fewer"
            )
        pairs = itertools.product(self.parts, other.parts)
        return Extreme(self.kind, tuple(left + right for left, right in pairs))

    def __neg__(self) -> "Extreme":
        return Extreme(_OPPOSITE[self.kind], tuple(-part for part in self.parts))

    def __sub__(self, other: "Extreme | Formula") -> "Extreme":
        return self + -other

    def __rsub__(self, other: "Formula") -> "Extreme":
        return -self + other

    def __mul__(self, factor: float) -> "Extreme":
        return Extreme(self._kind_times(factor), tuple(part * factor for part in self.parts))

    def __truediv__(self, divisor: float) -> "Extreme":
        return Extreme(self._kind_times(divisor), tuple(part / divisor for part in self.parts))

    __radd__ = __add__
    __rmul__ = __mul__

    def _kind_times(self, factor: object) -> Kind:
        number = constant(factor, f"a factor of a {self.kind} or an absolute value")
        return _OPPOSITE[self.kind] if sign_of(number) < 0 else self.kind

    def __le__(self, other: "Extreme | Formula") -> Cases:
        excess = self - other
        if excess.kind == "minimum":
            self._refuse_rule()
        return Cases(tuple(part <= 0 for part in excess.parts))

    def __ge__(self, other: "Extreme | Formula") -> Cases:
        return -self <= -other

    def _refuse_rule(self, *_: object) -> NoReturn:
        raise ProblemError(
            "a rule can keep a minimum above a limit (>=), and a maximum or an absolute value below one "
            "(<=). Any other comparison asks for one case among several; choose it with a binary"
        )

    __eq__ = __ne__ = __lt__ = __gt__ = __bool__ = _refuse_rule
    __hash__ = object.__hash__


def extreme_of(kind: Kind, formulas: Sequence["Expression | Extreme"]) -> Extreme:
    """The minimum or the maximum of formulas, among which may be others of the same kind."""
    parts: list[Expression] = []
    for entry in formulas:
        if isinstance(entry, Extreme) and entry.kind != kind:
            raise ProblemError(f"a {kind} cannot hold a {entry.kind}, and an absolute value is a maximum")
        parts += entry.parts if isinstance(entry, Extreme) else [entry]
    if not parts:
        raise ProblemError(f"a {kind} needs at least one formula")
    return Extreme(kind, tuple(parts))

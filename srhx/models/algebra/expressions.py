"""Formulas in a model's variables, and the rules that compare two of them.

A formula is held twice: with like terms collected, to be translated, and as written, to check the answer.
"""

import numbers
import reprlib
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple, NoReturn, TypeAlias, TypedDict, cast

import numpy as np

from srhx.errors import ProblemError
from srhx.models.algebra.constants import Number, constant, nearest_float, reciprocal, sign_of
from srhx.models.algebra.extremes import Extreme
from srhx.models.algebra.polynomials import Monomial, Polynomial, is_constant, negated, times, total
from srhx.models.algebra.transcript import Operation, Transcript, Unknown

Denominator = tuple[tuple[Monomial, Number], ...]
"""A polynomial in a form that can be a key, so that ratios with the same denominator are added."""
_NUMBER = numbers.Real | Decimal | np.bool_
_SHOWN_TERMS = 8
"""A printed formula shows so many terms of each polynomial."""


class Terms(NamedTuple):
    """A polynomial plus ratios, each a numerator under its denominator."""

    whole: Polynomial
    ratios: dict[Denominator, Polynomial]

    def negated(self) -> "Terms":
        """The same with the opposite sign."""
        return Terms(negated(self.whole), {bottom: negated(top) for bottom, top in self.ratios.items()})

    def times(self, factor: Polynomial, integers: set[int]) -> "Terms":
        """The same times a polynomial."""
        ratios = {bottom: times(top, factor, integers) for bottom, top in self.ratios.items()}
        return Terms(times(self.whole, factor, integers), ratios)


def sum_of(parts: list[Terms]) -> Terms:
    """The sum, with like terms collected."""
    numerators: dict[Denominator, list[Polynomial]] = {}
    for part in parts:
        for denominator, numerator in part.ratios.items():
            numerators.setdefault(denominator, []).append(numerator)
    ratios = {denominator: total(tops) for denominator, tops in numerators.items()}
    return Terms(total(part.whole for part in parts), ratios)


@dataclass(eq=False)
class Scope:
    """The variables of one model, by number, and all that has been written in them."""

    names: list[str] = field(default_factory=list)
    bounds: list[tuple[int, int]] = field(default_factory=list)
    integers: set[int] = field(default_factory=set)
    transcript: Transcript = field(default_factory=Transcript)
    indicators: dict[int, Polynomial] = field(default_factory=dict)
    """The binaries that the user does not see, each with the denominator at whose zeros it is 1."""

    def __setstate__(self, state: dict[str, object]) -> None:
        # The second release pickled neither of these.
        vars(self).update({"transcript": Transcript(), "indicators": {}} | state)


class Expression:
    """A formula in the variables of a `Model`. It is made by operators, and never directly.

    Formulas and numbers take ``+ - * /``, ``** 2``, `abs` and `sum`. A ratio cannot be multiplied by a ratio
    or stand inside one. Comparing by ``<=``, ``>=`` or ``==`` gives a rule for `Model.require`.

    Examples
    --------
    >>> import srhx
    >>> model = srhx.Model()
    >>> p = model.integer("p", 0, 9)
    >>> on = model.binary("on")
    >>> (p + 2 * on) / (p + 1) - on
    (p + 2*on) / (1 + p) - 1*on
    """

    __array_ufunc__ = None
    __hash__ = object.__hash__

    def __init__(self, scope: Scope, line: int, last: Terms, before: "Expression | None" = None) -> None:
        self.scope = scope
        self.line = line
        """Where the formula stands in the scope's transcript."""
        # A sum only points to its left operand, so that `sum` over many terms takes linear time.
        self._last = last
        self._before = before

    @property
    def terms(self) -> Terms:
        """The formula with like terms collected."""
        return self.collected()._last

    def collected(self) -> "Expression":
        """This formula, once it has collected its terms and let go of the partial sums."""
        if self._before is not None:
            parts = []
            link: Expression | None = self
            while link is not None:
                parts.append(link._last)
                link = link._before
            self._last = sum_of(parts[::-1])
            self._before = None
        return self

    def __add__(self, other: "Formula") -> "Expression":
        if isinstance(other, Extreme):
            return NotImplemented
        right = formula(other, self.scope)
        line = self.scope.transcript.add(Operation("+", self.line, right.line))
        return Expression(self.scope, line, right.terms, self)

    def __sub__(self, other: "Formula") -> "Expression":
        if isinstance(other, Extreme):
            return NotImplemented
        right = formula(other, self.scope)
        line = self.scope.transcript.add(Operation("-", self.line, right.line))
        return Expression(self.scope, line, right.terms.negated(), self)

    def __rsub__(self, other: "Formula") -> "Expression":
        return -self + other

    def __neg__(self) -> "Expression":
        return formula(0, self.scope) - self

    def __pos__(self) -> "Expression":
        return self

    def __abs__(self) -> Extreme:
        return Extreme("maximum", (self, -self))

    def __mul__(self, other: "Formula") -> "Expression":
        right = formula(other, self.scope)
        if self.terms.ratios and right.terms.ratios:
            raise ProblemError("a ratio cannot be multiplied by a ratio; write the product as one ratio")
        if right.terms.ratios:
            terms = right.terms.times(self.terms.whole, self.scope.integers)
        else:
            terms = self.terms.times(right.terms.whole, self.scope.integers)
        return Expression(self.scope, self.scope.transcript.add(Operation("*", self.line, right.line)), terms)

    def __truediv__(self, other: "Formula") -> "Expression":
        right = formula(other, self.scope)
        divisor = right.terms.whole
        if right.terms.ratios or (self.terms.ratios and not is_constant(divisor)):
            raise ProblemError("a ratio cannot stand inside another ratio; write the two as one ratio")
        if not any(map(sign_of, divisor.values())):
            raise ProblemError("a formula is divided by 0")
        if is_constant(divisor):
            terms = self.terms.times({(): reciprocal(divisor[()])}, self.scope.integers)
        else:
            terms = Terms({}, {tuple(sorted(divisor.items())): self.terms.whole})
        return Expression(self.scope, self.scope.transcript.add(Operation("/", self.line, right.line)), terms)

    def __rtruediv__(self, other: "Formula") -> "Expression":
        return formula(other, self.scope) / self

    def __pow__(self, exponent: int) -> "Expression":
        if not isinstance(exponent, numbers.Real) or exponent not in (1, 2):
            raise ProblemError(f"the only power of a formula is its square, not {reprlib.repr(exponent)}")
        return self * self if exponent == 2 else self

    __radd__ = __add__
    __rmul__ = __mul__

    def __le__(self, other: "Formula") -> "Rule":
        return NotImplemented if isinstance(other, Extreme) else Rule.of(self, "<=", other)

    def __ge__(self, other: "Formula") -> "Rule":
        return NotImplemented if isinstance(other, Extreme) else Rule.of(self, ">=", other)

    def __eq__(self, other: object) -> "Rule":  # type: ignore[override]
        return Rule.of(self, "==", other) if isinstance(other, Expression | _NUMBER) else NotImplemented

    def _strict(self, _: object) -> NoReturn:
        raise ProblemError(
            "a rule takes <=, >= or ==, not <, > or !=; for whole numbers, p < 5 is p <= 4. "
            "For min and max, use model.minimum and model.maximum"
        )

    def _no_number(self, *_: object) -> NoReturn:
        raise ProblemError(
            "a formula has no value until the model is solved, and takes only + - * /, a square and abs: not "
            "exp, log, // or %, nor if, and, or. For min and max, use model.minimum and model.maximum"
        )

    __lt__ = __gt__ = __ne__ = _strict
    __bool__ = __float__ = __rpow__ = __floordiv__ = __rfloordiv__ = __mod__ = __rmod__ = _no_number

    def __repr__(self) -> str:
        whole, ratios = self.terms
        parts = [f"({self._words(top)}) / ({self._words(dict(bottom))})" for bottom, top in ratios.items()]
        if whole or not ratios:
            parts.append(self._words(whole))
        return " + ".join(parts).replace("+ -", "- ")

    def _words(self, polynomial: Polynomial) -> str:
        terms: list[str] = []
        for monomial, coefficient in polynomial.items():
            if len(terms) == _SHOWN_TERMS:
                terms.append("...")
                break
            factors = [self.scope.names[k] for k in monomial]
            if coefficient != 1 or not factors:
                factors.insert(0, f"{nearest_float(coefficient):g}")
            terms.append("*".join(factors))
        return " + ".join(terms) or "0"

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        if "line" not in state:  # Pickled by the second release, which kept only collected floats.
            whole = rewritten(self._last, self.scope)
            if self._before is not None:
                whole = self._before + whole
            vars(self).pop("terms", None)
            vars(self).update(vars(whole))


Formula: TypeAlias = Expression | float | Fraction | Decimal
"""What can stand on either side of an operator: an expression or a number."""


class Variable(Expression):
    """A binary or a bounded whole number, as `Model.binary` and `Model.integer` make. `name` is its name."""

    def __init__(self, scope: Scope, number: int) -> None:
        super().__init__(scope, scope.transcript.add(Unknown(number)), Terms({(number,): 1}, {}))
        self.name = scope.names[number]


@dataclass(frozen=True, eq=False)
class Rule:
    """``left <relation> right + shift``. A curve moves the rule's limit by `shift`."""

    left: Expression
    relation: str
    right: Expression
    shift: Number = 0

    @classmethod
    def of(cls, left: Expression, relation: str, other: object) -> "Rule":
        """The comparison of two formulas."""
        return cls(left.collected(), relation, formula(other, left.scope).collected())

    @property
    def scope(self) -> Scope:
        """The variables that the rule is written in."""
        return self.left.scope

    @property
    def limit(self) -> Number:
        """The constant on the right."""
        return self.right.terms.whole.get((), 0) + self.shift

    def excess(self) -> Terms:
        """The left side less the right."""
        return sum_of([self.left.terms, self.right.terms.negated(), Terms({(): -self.shift}, {})])

    def with_limit(self, limit: Number) -> "Rule":
        """The same rule with another constant on the right."""
        return Rule(self.left, self.relation, self.right, limit + -self.right.terms.whole.get((), 0))

    def __bool__(self) -> NoReturn:
        raise ProblemError(
            "a rule is neither true nor false until the model is solved; write 1 <= p <= 5 as two rules, "
            "and do not use and, or, if or in on rules"
        )

    def __setstate__(self, state: dict[str, object]) -> None:
        if "numerator" in state:
            state = vars(_from_second_release(cast(_StoredRule, state)))
        vars(self).update(state)


class _StoredRule(TypedDict):
    """A rule as the second release pickled it: ``left + numerator / denominator <relation> right``."""

    scope: Scope
    left: Polynomial
    numerator: Polynomial
    denominator: Polynomial | None
    relation: str
    right: Polynomial


def _from_second_release(stored: _StoredRule) -> Rule:
    denominator = stored["denominator"]
    ratios = {} if denominator is None else {tuple(denominator.items()): stored["numerator"]}
    left = rewritten(Terms(stored["left"], ratios), stored["scope"])
    right = rewritten(Terms(stored["right"], {}), stored["scope"])
    return Rule(left, stored["relation"], right)


def formula(value: object, scope: Scope) -> Expression:
    """A number as a formula, or a formula as it is if its variables are those of `scope`."""
    if isinstance(value, Expression):
        if value.scope is not scope:
            raise ProblemError(f"{reprlib.repr(value)} belongs to another model")
        return value
    if isinstance(value, Rule):
        raise ProblemError("a rule such as p <= 5 cannot be part of a formula; give it to require")
    if isinstance(value, Extreme):
        raise ProblemError(
            f"a {value.kind} or an absolute value can only be added to formulas, and multiplied by a number"
        )
    number = constant(value)
    return Expression(scope, scope.transcript.add(number), Terms({(): number} if number else {}, {}))


def rewritten(terms: Terms, scope: Scope) -> Expression:
    """The formula for terms with floats in them, as the pickles of the second release hold."""

    def written(polynomial: Polynomial) -> Expression:
        result = formula(0, scope)
        for monomial, coefficient in polynomial.items():
            term = formula(coefficient, scope)
            for k in monomial:
                term *= Variable(scope, k)
            result += term
        return result

    ratios = (written(top) / written(dict(bottom)) for bottom, top in terms.ratios.items())
    return sum(ratios, written(terms.whole))

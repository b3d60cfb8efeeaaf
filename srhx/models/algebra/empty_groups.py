"""A ratio with a stated value where its denominator is 0, such as the mean of an empty group.

A hidden binary z is 1 exactly where the denominator D is 0. For a constant c of D's sign, the ratio is then
``(N (1 - z) + value c z) / (D + c z)``, whose denominator is never 0.
"""

from collections.abc import Iterator, Mapping

from srhx.errors import ProblemError
from srhx.models.algebra.bits import Bits
from srhx.models.algebra.comparisons import expand_denominator, range_of
from srhx.models.algebra.constants import common_step, face, reciprocal, sign_of
from srhx.models.algebra.expressions import Expression, Scope, Terms
from srhx.models.algebra.polynomials import Polynomial, is_constant, negated, scaled, times, total
from srhx.models.algebra.transcript import Operation


def ratio_or(top: Expression, bottom: Expression, empty: Expression) -> Expression:
    """``top / bottom``, and `empty` where `bottom` is 0."""
    scope = top.scope
    if any(part.terms.ratios for part in (top, bottom, empty)):
        raise ProblemError("a ratio cannot stand inside another ratio; write the two as one ratio")
    numerator = top.terms.whole
    denominator = {monomial: c for monomial, c in bottom.terms.whole.items() if sign_of(c)}
    if is_constant(denominator):
        return top / bottom if denominator else empty
    lowest, highest, _ = range_of(denominator, scope.bounds)
    if lowest < 0 < highest:
        raise ProblemError(
            f"ratio with empty= needs a denominator that keeps one sign within the variables' bounds, and "
            f"{bottom!r} does not"
        )
    if lowest < 0:
        numerator = negated(numerator)
        denominator = negated(denominator)
    terms = _filled(numerator, denominator, empty.terms.whole, scope)
    quotient = scope.transcript.add(Operation("/", top.line, bottom.line))
    return Expression(scope, scope.transcript.add(Operation("or", quotient, empty.line)), terms)


def _filled(numerator: Polynomial, denominator: Polynomial, value: Polynomial, scope: Scope) -> Terms:
    """The ratio of this module's opening, for a denominator that is never negative."""
    is_empty: Polynomial = {(_indicator(scope, denominator),): 1}
    smallest_term = min(max(face(c), -face(c)) for c in denominator.values())
    filler = scaled(is_empty, smallest_term)
    if not _vanishes_with(numerator, denominator, scope):
        numerator = total([numerator, negated(times(numerator, is_empty, scope.integers))])
    numerator = total([numerator, times(filler, value, scope.integers)])
    return Terms({}, {tuple(sorted(total([denominator, filler]).items())): numerator})


def _indicator(scope: Scope, denominator: Polynomial) -> int:
    """The number of the hidden binary that is 1 where this denominator is 0."""
    for number, known in scope.indicators.items():
        if known == denominator:
            return number
    number = len(scope.names)
    scope.indicators[number] = denominator
    scope.names.append(f"empty {len(scope.indicators)}")
    scope.bounds.append((0, 1))
    return number


def _vanishes_with(numerator: Polynomial, denominator: Polynomial, scope: Scope) -> bool:
    """Whether it is plain that the numerator is 0 wherever the denominator is, as that of a mean is."""
    never_negative = all(scope.bounds[k][0] >= 0 for monomial in denominator for k in monomial)
    if not never_negative or any(sign_of(c) < 0 for c in denominator.values()):
        return False
    return all(
        monomial in denominator or any((k,) in denominator for k in monomial) for monomial in numerator
    )


def indicator_ties(indicators: Mapping[int, Polynomial], bits: Bits) -> Iterator[tuple[str, Polynomial]]:
    """The named sums that are at most 0 just where each hidden binary is right."""
    for number, denominator in indicators.items():
        name = bits.names[number]
        steps = _in_steps(expand_denominator(denominator, bits))
        most = sum(face(c) for monomial, c in steps.items() if not monomial or face(c) > 0)
        is_filled = bits.expand({(): 1, (number,): -1})
        yield f"{name} is 1 at 0", total([is_filled, negated(steps)])
        yield f"{name} is 1 only at 0", total([steps, scaled(is_filled, -most)])


def _in_steps(expanded: Polynomial) -> Polynomial:
    """A sum of whole numbers that is 0 where a denominator that is never negative is, and else 1 or more."""
    if all(sign_of(c) > 0 for c in expanded.values()):
        return dict.fromkeys(expanded, 1)
    step = common_step(expanded.values())
    if not step:
        raise ProblemError(
            "floating point cannot tell where the denominator of a ratio with empty= is 0; write its "
            "constants as short decimals or as Fractions"
        )
    return scaled(expanded, reciprocal(step))

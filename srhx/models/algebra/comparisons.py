"""A model's rule as rows over the bits. A rule with a ratio is multiplied by its denominator.

The rows of one rule rely on no other rule, so that any set of rules can be tried alone.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from srhx.base.denominators import CANCELLATION
from srhx.errors import ProblemError
from srhx.models.algebra.bits import Bits
from srhx.models.algebra.constants import Exact, common_step, face, magnitude, sign_of, size_of
from srhx.models.algebra.expressions import Rule
from srhx.models.algebra.polynomials import Monomial, Polynomial, at_face_value, negated, total
from srhx.models.algebra.rows import Row, constants_of, floats_of, matrix_of, rows_for, table_for, tie_rows
from srhx.problem import Problem
from srhx.standard import StandardForm

_WIDEST_MARGIN = 0.01
"""A denominator's margin from 0, as a share of its smallest coefficient, must not swallow a real value."""


class Side(NamedTuple):
    """A denominator's `sign` as a sum over the bits, and the sums that are at most 0 unless it is 0."""

    sign: Polynomial
    guards: list[Polynomial]


def rows_of(name: str, rule: Rule, bits: Bits) -> list[Row]:
    """The comparison, and any rows that keep its denominator from 0."""
    whole, ratios = rule.excess()
    excess = bits.expand(whole)
    side = Side({(): 1}, [])
    if ratios:
        [(denominator, numerator)] = ratios.items()
        expanded = expand_denominator(dict(denominator), bits)
        excess = total([bits.expand(numerator), bits.product(excess, expanded)])
        side = side_of(name, dict(denominator), expanded, bits)
    if rule.relation == "==":
        rows = rows_for(name, name, excess, equal=True)
    else:
        sign = side.sign if rule.relation == "<=" else negated(side.sign)
        rows = rows_for(name, name, bits.product(excess, sign))
    return rows + [row for guard in side.guards for row in rows_for(name, name, guard)]


def expand_denominator(denominator: Polynomial, bits: Bits) -> Polynomial:
    """A denominator in the bits, without the coefficients that are only what rounding left of 0."""
    return {monomial: c for monomial, c in bits.expand(denominator).items() if sign_of(c, CANCELLATION)}


def side_of(name: str, denominator: Polynomial, expanded: Polynomial, bits: Bits) -> Side:
    """The side of a denominator, given in the numbers and `expanded` in the bits. `name` is its rule's."""
    signs = set(map(sign_of, expanded.values()))
    if len(signs) < 2:
        # Terms of one sign cannot cancel, so the sum is 0 only where it has no constant and none is chosen.
        guards = [] if () in expanded else [_some_term(expanded)]
        return Side({(): signs.pop() if signs else 1}, guards)
    if strict_sign := _strict_sign(denominator, bits):
        return Side({(): strict_sign}, [])
    return _guarded_side(name, denominator, expanded, bits)


def _strict_sign(denominator: Polynomial, bits: Bits) -> int:
    """The sign of a denominator that is never 0 and never changes sign; 0 if that is not proven."""
    lowest, highest, doubt = range_of(denominator, bits.bounds)
    if lowest > doubt:
        return 1
    if highest < -doubt:
        return -1
    # The range of a linear denominator is reached, so only one with products may yet keep its sign.
    has_products = max(map(len, denominator)) > 1
    return _proven_sign(denominator, bits) if has_products else 0


def _guarded_side(name: str, denominator: Polynomial, expanded: Polynomial, bits: Bits) -> Side:
    """The side of a denominator that may be 0. If it can have either sign, a further bit holds its sign."""
    lowest, highest, _ = range_of(denominator, bits.bounds)
    exact = at_face_value(expanded)
    step = common_step(expanded.values())
    sign: Polynomial
    if lowest >= 0 or highest <= 0:
        sign = {(): 1 if lowest >= 0 else -1}
    else:
        sign = bits.sign(f"sign in {name}", total([exact, {(): -Fraction(step, 2)}]))
    margin: Polynomial = {(): step} if step else _margin(name, denominator, expanded, bits)
    apart = total([bits.product(exact, negated(sign)), margin])
    return Side(sign, [apart] if () in margin else [apart, _some_term(expanded)])


def _some_term(expanded: Polynomial) -> Polynomial:
    """The sum that is at most 0 where at least one term of a polynomial without a constant is chosen."""
    terms: Polynomial = dict.fromkeys(expanded, -1)
    return terms | {(): 1}


def _margin(name: str, denominator: Polynomial, expanded: Polynomial, bits: Bits) -> Polynomial:
    """What rounding could leave of the terms of a denominator that does not move in steps."""
    shares = {monomial: CANCELLATION * max(size_of(c), magnitude(c)) for monomial, c in expanded.items()}
    widest = sum(shares.values())
    meant = [magnitude(c) for monomial, c in denominator.items() if monomial and sign_of(c, CANCELLATION)]
    smallest = min(meant, default=math.inf)
    # Multiplying whole numbers out can make terms far larger than any that the user wrote.
    swallows_a_term = _multiplies_integers(denominator, bits) and widest > _WIDEST_MARGIN * smallest
    if not widest < math.inf or swallows_a_term:
        raise ProblemError(
            f"floating point cannot tell where the denominator in rule {name!r} is 0: multiplied out, its "
            f"terms reach {widest / CANCELLATION:.3g}. Narrow the variables' bounds, or write its constants "
            "as short decimals or as Fractions"
        )
    return {monomial: Fraction(share) for monomial, share in shares.items()}


def _multiplies_integers(polynomial: Polynomial, bits: Bits) -> bool:
    """Whether a variable that is no binary stands in a product."""
    return any(len(monomial) > 1 and bits.bounds[k] != (0, 1) for monomial in polynomial for k in monomial)


class Range(NamedTuple):
    """Limits on a polynomial, and the `doubt` by which its rounded constants may move it."""

    lowest: Exact
    highest: Exact
    doubt: float


def range_of(polynomial: Polynomial, bounds: Sequence[tuple[int, int]]) -> Range:
    """The range of a polynomial within the variables' bounds, term by term."""
    lowest: Exact = 0
    highest: Exact = 0
    doubt = 0.0
    for monomial, coefficient in polynomial.items():
        ends = _ends_of(monomial, bounds)
        lowest += min(face(coefficient) * end for end in ends)
        highest += max(face(coefficient) * end for end in ends)
        doubt += CANCELLATION * size_of(coefficient) * max(map(magnitude, ends))
    return Range(lowest, highest, doubt)


def _ends_of(monomial: Monomial, bounds: Sequence[tuple[int, int]]) -> tuple[int, int]:
    """Limits on a product of variables."""
    ends = (1, 1)
    for k in monomial:
        corners = [end * bound for end in ends for bound in bounds[k]]
        ends = (min(corners), max(corners))
    return ends


def _proven_sign(denominator: Polynomial, bits: Bits) -> int:
    """The one sign of a denominator, by a search over its own variables alone; 0 if none is proven."""
    used = sorted({k for monomial in denominator for k in monomial})
    renumbered = {k: place for place, k in enumerate(used)}
    own = Bits([bits.names[k] for k in used], [bits.bounds[k] for k in used])
    polynomial = {tuple(renumbered[k] for k in monomial): c for monomial, c in denominator.items()}
    try:
        terms = [floats_of(expand_denominator(polynomial, own), "a denominator")]
        ties = tie_rows(own)
        table = table_for(ties, [str(k) for k in range(len(ties))], own)
        unit = Problem(
            [1], matrix_of([{}], own), constants_of(terms), matrix_of(terms, own), constraints=[table]
        )
    except ProblemError:
        return 0
    return int(StandardForm.of(unit).a0[0])

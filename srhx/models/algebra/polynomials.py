"""Polynomials, as a coefficient for each sorted tuple of variable numbers. The constant is under ().

Their arithmetic is exact, and no coefficient is 0.
"""

import math
from collections.abc import Container, Iterable, Iterator, Sequence

from srhx.base.deadline import check_time
from srhx.base.limits import check_count
from srhx.models.algebra.constants import Exact, Number, face, plus

Monomial = tuple[int, ...]
Polynomial = dict[Monomial, Number]

MOST_TERMS = 2_000_000
"""A product is refused beyond this many terms, before multiplying it out fills the memory."""


def terms_of(polynomial: Polynomial) -> Iterator[tuple[Monomial, Number]]:
    """Each monomial with its coefficient. The time limit is checked between them."""
    for term in polynomial.items():
        check_time()
        yield term


def total(polynomials: Iterable[Polynomial]) -> Polynomial:
    """Their sum."""
    result: Polynomial = {}
    for polynomial in polynomials:
        for monomial, coefficient in terms_of(polynomial):
            result[monomial] = plus(result[monomial], coefficient) if monomial in result else coefficient
    return {monomial: coefficient for monomial, coefficient in result.items() if coefficient}


def scaled(polynomial: Polynomial, factor: Number) -> Polynomial:
    """The polynomial times a number."""
    if not factor:
        return {}
    if factor == 1:
        return polynomial
    return {monomial: factor if c == 1 else c * factor for monomial, c in terms_of(polynomial)}


def negated(polynomial: Polynomial) -> Polynomial:
    """The polynomial with the opposite sign."""
    return {monomial: -coefficient for monomial, coefficient in terms_of(polynomial)}


def times(left: Polynomial, right: Polynomial, integers: Container[int] = ()) -> Polynomial:
    """Their product. A variable is its own square unless it is among `integers`."""
    if is_constant(right):
        return scaled(left, right.get((), 0))
    check_count(len(left) * len(right), MOST_TERMS, "terms in a product of two sums")
    return total({_product(u, v, integers): c * d} for u, c in left.items() for v, d in right.items())


def _product(left: Monomial, right: Monomial, integers: Container[int]) -> Monomial:
    further = [k for k in right if k in integers or k not in left]
    return tuple(sorted([*left, *further]))


def is_constant(polynomial: Polynomial) -> bool:
    """Whether no variable occurs."""
    return not any(polynomial)


def at_face_value(polynomial: Polynomial) -> Polynomial:
    """The polynomial with its rounded coefficients taken as exact."""
    return {monomial: face(coefficient) for monomial, coefficient in polynomial.items()}


def value(polynomial: Polynomial, at: Sequence[int]) -> Exact:
    """The value where variable k is ``at[k]``."""
    powers = ((c, math.prod(at[k] for k in monomial)) for monomial, c in polynomial.items())
    return sum(face(c) * power for c, power in powers if power)

"""Whole numbers and their products as 0/1 variables.

A number is its lower bound plus a sum of powers of two, and a product of bits is a further variable that
constraints tie to them. So each setting of a model's variables is exactly one feasible point.
"""

import copy
from collections.abc import Iterator, Sequence
from functools import reduce

import numpy as np

from srhx.base.arrays import Bools
from srhx.models.algebra.constants import constant
from srhx.models.algebra.polynomials import (
    Monomial,
    Polynomial,
    at_face_value,
    scaled,
    terms_of,
    times,
    total,
    value,
)


class Bits:
    """The 0/1 variables for whole numbers with these bounds. Products are added as they are met."""

    def __init__(self, names: Sequence[str], bounds: Sequence[tuple[int, int]]) -> None:
        self.names = names
        self.bounds = bounds
        self.digits: list[range] = []
        self.labels: list[str] = []
        for name, (lower, upper) in zip(names, bounds, strict=True):
            # A fixed number keeps one bit, so that no problem is without variables.
            count = max((upper - lower).bit_length(), 1)
            self.digits.append(range(len(self.labels), len(self.labels) + count))
            self.labels += [name] if (lower, upper) == (0, 1) else [f"{name} bit {k}" for k in range(count)]
        self.columns: dict[Monomial, int] = {(j,): j for j in range(len(self.labels))}
        self._signs: dict[int, Polynomial] = {}

    def copy(self) -> "Bits":
        """Bits that can be added to, while these stay as they are."""
        other = copy.copy(self)
        other.labels = self.labels.copy()
        other.columns = self.columns.copy()
        other._signs = self._signs.copy()
        return other

    def expand(self, polynomial: Polynomial) -> Polynomial:
        """A polynomial in the numbers as one in their bits."""
        terms = (scaled(self._monomial(monomial), c) for monomial, c in polynomial.items())
        return self._registered(total(terms))

    def product(self, left: Polynomial, right: Polynomial) -> Polynomial:
        """The product of two polynomials in the bits."""
        return self._registered(times(left, right))

    def sign(self, label: str, expanded: Polynomial) -> Polynomial:
        """The sign, 1 or -1, of a polynomial in the bits that is never 0, as a sum over one further bit."""
        column = next((j for j in self._signs if self.labels[j] == label), len(self.labels))
        if column not in self._signs:
            self.columns[column,] = column
            self.labels.append(label)
            self._signs[column] = expanded
            self.product(expanded, {(column,): 1})
        return {(column,): 2, (): -1}

    def _monomial(self, monomial: Monomial) -> Polynomial:
        if all(self.bounds[k] == (0, 1) for k in monomial):
            return {tuple([self.digits[k][0] for k in monomial]): 1}
        return reduce(times, map(self._number, monomial))

    def _number(self, k: int) -> Polynomial:
        return total([self._powers(k), {(): self.bounds[k][0]}])

    def _powers(self, k: int) -> Polynomial:
        return {(j,): 2**power for power, j in enumerate(self.digits[k])}

    def _registered(self, expanded: Polynomial) -> Polynomial:
        for monomial, _ in terms_of(expanded):
            if monomial and monomial not in self.columns:
                self.columns[monomial] = len(self.labels)
                self.labels.append("*".join([self.labels[j] for j in monomial]))
        return expanded

    def ties(self) -> Iterator[tuple[str, Polynomial]]:
        """The named sums that are at most 0 just where numbers keep their bounds and products are right."""
        for k, (lower, upper) in enumerate(self.bounds):
            if upper - lower + 1 < 2 ** len(self.digits[k]):
                yield f"upper bound of {self.names[k]}", total([self._powers(k), {(): lower - upper}])
        for column, expanded in self._signs.items():
            yield f"{self.labels[column]} is right", times(expanded, {(column,): -2, (): 1})
        for monomial, column in self.columns.items():
            if len(monomial) > 1:
                label = self.labels[column]
                for j in monomial:
                    yield f"{label} needs {self.labels[j]}", {monomial: 1, (j,): -1}
                factors: Polynomial = {(j,): 1 for j in monomial}
                yield f"{label} follows its factors", factors | {monomial: -1, (): 1 - len(monomial)}

    def numbers(self, x: Bools) -> list[int]:
        """The whole numbers at the point `x`."""
        bits = x.tolist()
        return [
            lower + sum(int(bits[j]) << power for power, j in enumerate(digits))
            for (lower, _), digits in zip(self.bounds, self.digits, strict=True)
        ]

    def point(self, numbers: Sequence[int]) -> Bools:
        """The point that stands for these whole numbers."""
        bits = [0] * len(self.labels)
        for number, (lower, _), digits in zip(numbers, self.bounds, self.digits, strict=True):
            for power, j in enumerate(digits):
                bits[j] = (number - lower) >> power & 1
        for column, expanded in self._signs.items():
            bits[column] = value(expanded, bits) > 0
        for monomial, column in self.columns.items():
            bits[column] = all(bits[j] for j in monomial)
        return np.array(bits, bool)

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        # The second release pickled floats.
        self._signs = {
            column: at_face_value({monomial: constant(c) for monomial, c in expanded.items()})
            for column, expanded in self._signs.items()
        }

"""A model's ratios as those of a problem, and its further sums of ratios over their denominators."""

import math
from typing import NamedTuple

import numpy as np

from srhx.base.matrices import to_dense
from srhx.base.ratio_sums import RatioRule, RatioSum
from srhx.models.algebra.bits import Bits
from srhx.models.algebra.comparisons import expand_denominator, side_of
from srhx.models.algebra.expressions import Rule, Terms
from srhx.models.algebra.polynomials import Polynomial, total
from srhx.models.algebra.rows import FloatSum, Row, constants_of, floats_of, matrix_of, rows_for


class Ratio(NamedTuple):
    """A ratio of the problem. One that only lends its denominator to a further sum has no `top`."""

    name: str
    top: FloatSum
    bottom: FloatSum


class Draft(NamedTuple):
    """A further sum, before all bits are known: its linear part, and a numerator for each ratio's number."""

    linear: FloatSum
    tops: dict[int, FloatSum]

    def finished(self, bits: Bits) -> RatioSum:
        """The sum over all the `bits`."""
        tops = list(self.tops.values())
        a = matrix_of(tops, bits) if any(any(top) for top in tops) else None
        linear = to_dense(matrix_of([self.linear], bits), "linear")[0] if any(self.linear) else None
        ratios = np.array(list(self.tops), np.int64)
        return RatioSum(ratios, np.array(constants_of(tops)), a, linear, self.linear.get((), 0.0))


class Ratios:
    """The problem's ratios: those of the objective, and then one for each other denominator that is met."""

    def __init__(self, objective: Terms, bits: Bits) -> None:
        self._bits = bits
        self.linear = floats_of(bits.expand(objective.whole), "the objective")
        self.listed: list[Ratio] = []
        self._numbers: dict[frozenset[object], int] = {}
        for i, (denominator, numerator) in enumerate(objective.ratios.items(), 1):
            top = floats_of(bits.expand(numerator), f"ratio {i}")
            self._append(top, floats_of(expand_denominator(dict(denominator), bits), f"ratio {i}"))

    def all(self) -> list[Ratio]:
        """The ratios, and one for the objective's constant if it has one or there is no other."""
        if () in self.linear or not self.listed:
            return [*self.listed, Ratio("constant", {(): self.linear.get((), 0.0)}, {(): 1.0})]
        return self.listed

    def of_objective(self, terms: Terms) -> Draft:
        """One of the sums whose worst is the objective."""
        bits = self._bits
        pairs = [
            (bits.expand(top), expand_denominator(dict(bottom), bits)) for bottom, top in terms.ratios.items()
        ]
        return self._draft(bits.expand(terms.whole), pairs, "the objective")

    def of_rule(self, name: str, rule: Rule) -> tuple[Draft, list[Row]]:
        """A rule's left side less its right, and the rows that keep its denominators from 0."""
        bits = self._bits
        whole, quotients = rule.excess()
        pairs = []
        guards: list[Row] = []
        for i, (denominator, numerator) in enumerate(quotients.items(), 1):
            expanded = expand_denominator(dict(denominator), bits)
            side = side_of(f"{name}, ratio {i}", dict(denominator), expanded, bits)
            # A problem's denominator keeps one sign, so both parts of the ratio are multiplied by this one's.
            pairs.append((bits.product(bits.expand(numerator), side.sign), bits.product(expanded, side.sign)))
            guards += [row for guard in side.guards for row in rows_for(name, name, guard)]
        return self._draft(bits.expand(whole), pairs, f"rule {name!r}"), guards

    def _draft(self, whole: Polynomial, pairs: list[tuple[Polynomial, Polynomial]], place: str) -> Draft:
        tops: dict[int, Polynomial] = {}
        for numerator, denominator in pairs:
            bottom = floats_of(denominator, place)
            number = self._numbers.get(frozenset(bottom.items()))
            if number is None:
                number = self._append({}, bottom)
            tops[number] = total([tops.get(number, {}), numerator])
        return Draft(floats_of(whole, place), {number: floats_of(top, place) for number, top in tops.items()})

    def _append(self, top: FloatSum, bottom: FloatSum) -> int:
        number = len(self.listed)
        self.listed.append(Ratio(f"ratio {number + 1}", top, bottom))
        self._numbers.setdefault(frozenset(bottom.items()), number)
        return number


def is_sum_of_ratios(rule: Rule) -> bool:
    """Whether a rule has several denominators, so that multiplying by one does not make it a row."""
    return len(rule.left.terms.ratios.keys() | rule.right.terms.ratios.keys()) > 1


def ratio_rule(name: str, relation: str, excess: RatioSum) -> RatioRule:
    """The rule that compares `excess` with 0."""
    lower = -math.inf if relation == "<=" else 0.0
    upper = math.inf if relation == ">=" else 0.0
    return RatioRule(name, excess, lower, upper)

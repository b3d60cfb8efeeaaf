"""The objective of a standard form in exact fractions, for the few points that floats cannot tell apart."""

from fractions import Fraction

from srhx.base.arrays import Bools, Floats
from srhx.base.matrices import Stored, to_dense
from srhx.base.ratio_sums import RatioSum
from srhx.standard import StandardForm


def exact_value(form: StandardForm, chosen: Bools) -> Fraction:
    """The objective at a feasible point, with each of the form's floats taken as exact."""
    denominators = _sums(form.b0, form.stored_b, chosen)
    numerators = _sums(form.a0, form.stored_a, chosen)
    value = _total(form.linear[chosen]) + _sum_of_ratios(numerators, denominators)
    if form.pieces:
        value += min(_piece_value(piece, chosen, denominators) for piece in form.pieces)
    return value


def _piece_value(piece: RatioSum, chosen: Bools, denominators: list[Fraction]) -> Fraction:
    numerators = _sums(piece.a0, piece.a, chosen)
    value = Fraction(piece.constant) + _sum_of_ratios(numerators, [denominators[i] for i in piece.ratios])
    if piece.linear is not None:
        value += _total(piece.linear[chosen])
    return value


def _sums(constants: Floats, matrix: Stored | None, chosen: Bools) -> list[Fraction]:
    """Each row's constant plus its chosen entries."""
    if matrix is None:
        return [Fraction(constant) for constant in constants.tolist()]
    rows = to_dense(matrix[:, chosen], "a point's columns")
    return [Fraction(constant) + _total(row) for constant, row in zip(constants.tolist(), rows, strict=True)]


def _total(numbers: Floats) -> Fraction:
    return sum(map(Fraction, numbers.tolist()), Fraction())


def _sum_of_ratios(numerators: list[Fraction], denominators: list[Fraction]) -> Fraction:
    return sum((top / bottom for top, bottom in zip(numerators, denominators, strict=True)), Fraction())

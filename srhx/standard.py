"""The form in which every plugin sees a problem."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, cast

import numpy as np

from srhx.base.arrays import Floats, frozen
from srhx.base.feasibility import Rows
from srhx.base.matrices import (
    HoldsMatrices,
    Sparse,
    Stored,
    absolute_sums,
    as_stored,
    count_nonzeros,
    dense_view,
    is_sparse,
    is_unlisted,
    scaled_rows,
    sparse_view,
)
from srhx.base.ratio_sums import Point, RatioSum
from srhx.problem import Problem

RESOLUTION = 1e-11
"""Values that differ by less than this share of `StandardForm.size` count as equal."""


_ARGUMENTS = ("a0", "a", "b0", "b", "linear", "least", "most", "matrix", "lower", "upper", "rows", "floor")


@dataclass(frozen=True, eq=False, init=False)
class StandardForm(HoldsMatrices):
    """Maximise ``sum((a0 + a @ x) / (b0 + b @ x)) + linear @ x`` over 0/1 vectors x such that

        least <= sum(x) <= most   and   lower <= matrix @ x <= upper.

    The weights and the sense are folded into the numerators and `linear`, and signs are turned so that
    denominator i is at least ``floor[i] > 0`` at every feasible point. Elsewhere it may be anything.
    Plugins get it as ``run.problem``, and `of` makes one.

    Parameters
    ----------
    *in_order, **named
        The attributes a0, a, b0, b, linear, least, most, matrix, lower, upper, rows and floor, in this
        order or by name. `a`, `b` and `matrix` may be dense or sparse.

    Attributes
    ----------
    a0, a, b0, b
        The numerators and denominators, as arrays with a row for each ratio.
    linear
        The linear term.
    least, most
        The range of sum(x). It includes what each constraint implies by itself.
    matrix, lower, upper
        The constraints, as arrays. A side that does not apply is infinite.
    rows
        The constraints restated one-sided, with the allowance for rounding. They decide what is feasible.
    floor
        For each denominator, a positive lower limit at the feasible points.
    sparse_a, sparse_b, sparse_matrix
        The same as `scipy.sparse.csr_array`s, with sorted columns and no stored zeros. Whichever kind is not
        stored is made on first use; an array that would be too large raises `NotApplicable`.
    conditions, pieces
        Further sums of ratios, in a form that is not `is_plain`. Each condition must be 0 or more, and the
        least of the pieces is added to the objective. Only a strategy that declares it gets such a form.

    Examples
    --------
    >>> import numpy as np, srhx
    >>> form = srhx.StandardForm.of(srhx.Problem([0], [[1, 3]], [1], [[1, 1]], sense="min"))
    >>> form.a.tolist(), form.value(np.array([0, 1]))
    ([[-1.0, -3.0]], -1.5)
    """

    MATRICES = ("a", "b", "matrix")
    a0: Floats
    stored_a: Stored
    b0: Floats
    stored_b: Stored
    linear: Floats
    least: int
    most: int
    stored_matrix: Stored
    lower: Floats
    upper: Floats
    rows: Rows
    floor: Floats
    if TYPE_CHECKING:
        a: Floats
        b: Floats
        matrix: Floats
        sparse_a: Sparse
        sparse_b: Sparse
        sparse_matrix: Sparse
    else:
        a = dense_view("a")
        b = dense_view("b")
        matrix = dense_view("matrix")
        sparse_a = sparse_view("a")
        sparse_b = sparse_view("b")
        sparse_matrix = sparse_view("matrix")
    conditions: tuple[RatioSum, ...] = ()
    pieces: tuple[RatioSum, ...] = ()

    def __init__(self, *in_order: object, **named: object) -> None:
        given = dict(zip(_ARGUMENTS[: len(in_order)], in_order, strict=True), **named)
        given.setdefault("conditions", ())
        given.setdefault("pieces", ())
        # dataclasses.replace passes the stored matrices, and beside them those that change.
        for name in self.MATRICES:
            if name in given:
                given[f"stored_{name}"] = as_stored(cast("Stored", given.pop(name)))
        if wrong := given.keys() ^ self.__dataclass_fields__.keys():
            raise TypeError(
                f"StandardForm takes {', '.join(_ARGUMENTS)}; missing or unknown: {sorted(wrong)}"
            )
        vars(self).update(given)

    @classmethod
    def of(cls, problem: Problem) -> "StandardForm":
        """The standard form of a problem.

        Parameters
        ----------
        problem
            Any problem. If it is a minimisation, the values of the form are its negated objective.
        """
        matrix, limits, rows, (least, most), (sign, floor) = problem._derived
        direction = 1.0 if problem.sense == "max" else -1.0
        factor = direction * sign * problem.weights
        return cls(
            a0=frozen(factor * problem.a0),
            a=scaled_rows(problem.stored_a, factor),
            b0=frozen(sign * problem.b0),
            b=problem.stored_b if (sign > 0).all() else scaled_rows(problem.stored_b, sign),
            linear=frozen(direction * problem.linear),
            least=least,
            most=most,
            matrix=matrix,
            lower=limits[:, 0],
            upper=limits[:, 1],
            rows=rows,
            floor=floor,
            conditions=tuple(side for rule in problem.ratio_rules for side in rule.conditions(sign)),
            pieces=tuple(total.turned(direction, sign) for total in problem.worst_of),
        )

    @property
    def m(self) -> int:
        """The number of ratios."""
        return self.stored_a.shape[0]

    @property
    def n(self) -> int:
        """The number of variables."""
        return self.stored_a.shape[1]

    @property
    def is_sparse(self) -> bool:
        """Whether any of the matrices is stored sparse."""
        return is_sparse(self.stored_a) or is_sparse(self.stored_b) or is_sparse(self.stored_matrix)

    @property
    def is_unlisted(self) -> bool:
        """Whether it is a large product line, whose `a` and `b` are written out only if they are read."""
        return is_unlisted(self.stored_a)

    @property
    def is_plain(self) -> bool:
        """Whether all its rules are linear, and its objective is one sum."""
        return not (self.conditions or self.pieces)

    @cached_property
    def nonzeros(self) -> int:
        """The nonzeros of `a` or of `b`, whichever has more, and those of `matrix`."""
        ratios = max(count_nonzeros(self.stored_a), count_nonzeros(self.stored_b))
        return ratios + count_nonzeros(self.stored_matrix)

    def value(self, x: np.ndarray) -> float:
        """The objective.

        Parameters
        ----------
        x
            A feasible 0/1 point.
        """
        value = float(((self.a0 + self.stored_a @ x) / (self.b0 + self.stored_b @ x)).sum() + self.linear @ x)
        if not self.pieces:
            return value
        point = Point.at(x, self.b0, self.stored_b)
        return value + min(piece.value(point) for piece in self.pieces)

    def size(self, x: np.ndarray) -> float:
        """The objective if no terms cancelled: the scale of its rounding.

        Parameters
        ----------
        x
            A feasible 0/1 point.
        """
        chosen = np.asarray(x) != 0
        tops = np.abs(self.a0) + absolute_sums(self.stored_a, chosen)
        size = float((tops / (self.b0 + self.stored_b @ x)).sum() + np.abs(self.linear[chosen]).sum())
        if not self.pieces:
            return size
        point = Point.at(x, self.b0, self.stored_b)
        return size + min(self.pieces, key=lambda piece: piece.value(point)).size(point)

    def is_feasible(self, x: np.ndarray) -> bool:
        """Whether a point meets the cardinality range, the constraints and the conditions.

        Parameters
        ----------
        x
            Any 0/1 point.
        """
        if not (self.least <= x.sum() <= self.most and self.rows.hold(x)):
            return False
        if not self.conditions:
            return True
        point = Point.at(x, self.b0, self.stored_b)
        return all(condition.is_met(point) for condition in self.conditions)

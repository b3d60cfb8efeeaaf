"""What a formulation returns: a mixed 0/1 linear model, written over whole arrays and tied to no solver."""

import math
from collections.abc import Callable, Iterable
from functools import lru_cache
from types import EllipsisType
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from srhx.base.arrays import Floats, Ints

Shape = tuple[int, ...]
_AxisIndex = ArrayLike | slice | EllipsisType | None
_ONE = np.ones(1)
_ZERO = np.zeros(())


class Expression:
    """An array of affine functions of a model's variables, which broadcasts as a NumPy array does.

    It has ``+``, ``-``, ``*`` and ``/`` with numbers, ``@`` with a vector, indexing and `sum`.
    ``<=``, ``>=`` and ``==`` give rows for `LinearModel.require`.
    """

    __slots__ = ("_constant", "_terms", "shape")
    __array_ufunc__ = None  # makes NumPy leave `array * expression` to this class

    def __init__(self, shape: Shape, terms: list[tuple[Ints, Floats]], constant: Floats) -> None:
        # A term's columns and coefficients broadcast to `shape` plus a last axis, over which it is summed.
        self._terms = terms
        self._constant = constant
        self.shape = shape

    def __add__(self, other: "Expression | ArrayLike") -> "Expression":
        if isinstance(other, Expression):
            shape = _broadcast(self.shape, other.shape)
            return Expression(shape, self._terms + other._terms, self._constant + other._constant)
        number = np.asarray(other, dtype=float)
        return Expression(_broadcast(self.shape, number.shape), self._terms, self._constant + number)

    def __mul__(self, other: ArrayLike) -> "Expression":
        if isinstance(other, Expression):
            raise TypeError("a product of two variables is not linear; use LinearModel.product")
        factor = np.asarray(other, dtype=float)
        each = factor[..., None]
        terms = [(columns, coefficients * each) for columns, coefficients in self._terms]
        return Expression(_broadcast(self.shape, factor.shape), terms, self._constant * factor)

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> "Expression":
        return Expression(
            self.shape, [(columns, -values) for columns, values in self._terms], -self._constant
        )

    def __sub__(self, other: "Expression | ArrayLike") -> "Expression":
        return self + (-other if isinstance(other, Expression) else -np.asarray(other, dtype=float))

    def __rsub__(self, other: ArrayLike) -> "Expression":
        return -self + other

    def __truediv__(self, other: ArrayLike) -> "Expression":
        return self * (1 / np.asarray(other, dtype=float))

    def __matmul__(self, other: ArrayLike) -> "Expression":
        if isinstance(other, Expression) or np.ndim(other) != 1:
            raise TypeError("@ after variables needs a vector of numbers")
        return (self * other).sum(axis=-1)

    def __rmatmul__(self, other: ArrayLike) -> "Expression":
        if len(self.shape) != 1:
            raise TypeError("@ needs a vector of variables; write (matrix * variables).sum(axis=...)")
        return (self * other).sum(axis=-1)

    def __le__(self, other: "Expression | ArrayLike") -> "Relation":
        return Relation(self - other, "<=")

    def __ge__(self, other: "Expression | ArrayLike") -> "Relation":
        return Relation(self - other, ">=")

    def __eq__(self, other: "Expression | ArrayLike") -> "Relation":  # type: ignore[override]
        return Relation(self - other, "==")

    def __getitem__(self, index: _AxisIndex | tuple[_AxisIndex, ...]) -> "Expression":
        columns, coefficients, constant = self.arrays()
        by_axis: tuple = index if isinstance(index, tuple) else (index,)
        with_all_terms = (*by_axis, slice(None))
        constant = np.asarray(constant[by_axis])
        return Expression(constant.shape, [(columns[with_all_terms], coefficients[with_all_terms])], constant)

    def sum(self, axis: int | None = None) -> "Expression":
        """The sum along `axis`, or of everything."""
        columns, coefficients, constant = self.arrays()
        total = np.asarray(constant.sum(axis))
        if axis is not None and axis % len(self.shape) != len(self.shape) - 1:
            # Put the axis next to that of the terms, with which it is merged.
            columns = np.moveaxis(columns, axis % len(self.shape), -2)
            coefficients = np.moveaxis(coefficients, axis % len(self.shape), -2)
        shape = (*total.shape, columns.size // max(total.size, 1))
        return Expression(total.shape, [(columns.reshape(shape), coefficients.reshape(shape))], total)

    def arrays(self) -> tuple[Ints, Floats, Floats]:
        """Each function's columns and coefficients along a last axis, and its constant."""
        shape = (*self.shape, sum([columns.shape[-1] for columns, _ in self._terms]))
        all_columns = np.empty(shape, np.int64)
        all_coefficients = np.empty(shape)
        start = 0
        for columns, coefficients in self._terms:
            end = start + columns.shape[-1]
            all_columns[..., start:end] = columns
            all_coefficients[..., start:end] = coefficients
            start = end
        constant = np.empty(self.shape)
        constant[...] = self._constant
        return all_columns, all_coefficients, constant


class Relation(NamedTuple):
    """``difference <= 0``, ``>= 0`` or ``== 0``, element by element."""

    difference: Expression
    sense: str

    def __bool__(self) -> bool:
        raise TypeError("a row has no truth value; write `low <= e <= high` as two calls of require")


class Variables(NamedTuple):
    """A block of columns."""

    name: str
    shape: Shape
    lower: Floats
    upper: Floats
    integer: bool = False


class RowBlock(NamedTuple):
    """Rows of equal length: ``(coefficients * variable[columns]).sum(axis=1)  sense  limit``."""

    columns: Ints
    coefficients: Floats
    sense: str
    limit: Floats

    @classmethod
    def of(cls, relation: Relation, where: ArrayLike | None = None) -> "RowBlock":
        """A row for each element of `relation`, or only for those `where` is true."""
        columns, coefficients, constant = relation.difference.arrays()
        if where is not None:
            keep = np.empty(constant.shape, bool)
            keep[...] = where
            columns = columns[keep]
            coefficients = coefficients[keep]
            constant = constant[keep]
        shape = (constant.size, columns.shape[-1])
        return cls(columns.reshape(shape), coefficients.reshape(shape), relation.sense, -constant.ravel())


Value = Callable[[Expression], Floats]
"""Gives an expression's values at the point to be separated."""
Separator = Callable[[Value], Relation | Iterable[Relation] | None]


class LinearModel:
    """A maximisation over the problem's `n` 0/1 variables `x` and any number of others.

    A formulation states only the objective and what defines it. srhx adds the side constraints, the
    cardinality range and the fixed variables. Variables and their expressions broadcast as NumPy arrays do.

    Parameters
    ----------
    n
        The number of the problem's variables.

    Attributes
    ----------
    x
        The problem's variables, which are the first columns.

    Examples
    --------
    The paper's LIN3, where y is the reciprocal of each denominator:

    >>> import srhx
    >>> def my_lin3(problem, bounds):
    ...     model = srhx.LinearModel(problem.n)
    ...     y = model.variables("y", problem.m, bounds.y_lower, bounds.y_upper)
    ...     yx = model.product(y, bounds.y_lower, bounds.y_upper)
    ...     model.require(problem.b0 * y + (problem.b * yx).sum(axis=1) == 1)
    ...     model.maximise(problem.a0 @ y + (problem.a * yx).sum() + problem.linear @ model.x)
    ...     return model
    >>> srhx.solve(srhx.Problem([0], [[1, 3]], [1], [[1, 1]]), "direct", my_lin3).objective
    1.5
    """

    def __init__(self, n: int) -> None:
        self.n = n
        self.blocks: list[Variables] = []
        self.rows: list[RowBlock] = []
        self.cut_separators: list[Separator] = []
        self.lazy_separators: list[Separator] = []
        self.objective: Expression | None = None
        self.x = self.binaries("x", n)

    def variables(self, name: str, shape: int | Shape, lower: ArrayLike, upper: ArrayLike) -> Expression:
        """New continuous variables. Their bounds must be finite: proofs and scaling rest on them.

        Parameters
        ----------
        name
            What an exported file calls them.
        shape
            Their number, or the shape of their array.
        lower, upper
            Finite bounds, which broadcast to `shape`.
        """
        shape = shape if isinstance(shape, tuple) else (shape,)
        first = sum([len(block.lower) for block in self.blocks])
        limits = np.empty((2, *shape))
        limits[0] = lower
        limits[1] = upper
        self.blocks.append(Variables(name, shape, limits[0].ravel(), limits[1].ravel()))
        columns = np.arange(first, first + math.prod(shape)).reshape(*shape, 1)
        return Expression(shape, [(columns, _ONE)], _ZERO)

    def integers(self, name: str, shape: int | Shape, lower: ArrayLike, upper: ArrayLike) -> Expression:
        """New variables that take whole values.

        Parameters
        ----------
        name
            What an exported file calls them.
        shape
            Their number, or the shape of their array.
        lower, upper
            Finite bounds, which broadcast to `shape`.
        """
        least = np.ceil(np.asarray(lower, dtype=float))
        most = np.floor(np.asarray(upper, dtype=float))
        variables = self.variables(name, shape, least, most)
        self.blocks[-1] = self.blocks[-1]._replace(integer=True)
        return variables

    def binaries(self, name: str, shape: int | Shape) -> Expression:
        """New 0/1 variables.

        Parameters
        ----------
        name
            What an exported file calls them.
        shape
            Their number, or the shape of their array.
        """
        return self.integers(name, shape, 0, 1)

    def require(self, relation: Relation, where: ArrayLike | None = None) -> None:
        """Add a row for each element of a comparison.

        Parameters
        ----------
        relation
            Expressions compared by ``<=``, ``>=`` or ``==``.
        where
            A mask that broadcasts to the comparison's shape. Only where it is true is there a row.
        """
        if not isinstance(relation, Relation):
            raise TypeError("require needs a comparison of variables, such as `z <= y`")
        self.rows.append(RowBlock.of(relation, where))

    def cuts(self, separate: Separator) -> Separator:
        """Add rows on demand that tighten the LP; the model is right without them. Use it as a decorator.

        Parameters
        ----------
        separate
            ``separate(value)`` yields or returns comparisons, where ``value(expression)`` is an array of
            numbers at the point to cut off. srhx adds the rows that the point breaks. They must hold at every
            solution of the model whatever the point, which may come from a node with wider bounds.
        """
        self.cut_separators.append(separate)
        return separate

    def lazy(self, separate: Separator) -> Separator:
        """Add rows on demand that the model needs to be right. Use it as a decorator.

        Parameters
        ----------
        separate
            As in `cuts`, but it sees only points whose integer variables are whole. If such a point is not a
            solution, it must give a row that the point breaks.
        """
        self.lazy_separators.append(separate)
        return separate

    def maximise(self, objective: Expression) -> None:
        """Set the objective.

        Parameters
        ----------
        objective
            A single expression, and not an array of them.
        """
        if not isinstance(objective, Expression) or objective.shape != ():
            raise TypeError("maximise needs a single expression; end it with .sum()")
        self.objective = objective

    def product(
        self,
        factor: Expression,
        lower: ArrayLike,
        upper: ArrayLike,
        *,
        by: Expression | None = None,
        at_least: ArrayLike | None = None,
        at_most: ArrayLike | None = None,
        name: str = "z",
    ) -> Expression:
        """The matrix of products ``factor[i] * x[j]``.

        This is the paper's lemma 1, applied to ``z = (factor - lower) * x``.

        Parameters
        ----------
        factor
            A vector of expressions.
        lower, upper
            Finite bounds on it.
        by
            Other 0/1 variables in place of x: a vector, or a matrix with a row for each factor.
        at_least, at_most
            Masks that save rows where the objective only ever pushes a product one way. A product is held
            at least at its true value where `at_least`, and at most at it where `at_most`. By default it is
            held both ways.
        name
            What an exported file calls the new variables. By default "z".
        """
        x = self.x if by is None else by
        v = factor[:, None]
        low = np.asarray(lower, dtype=float).reshape(-1, 1)
        high = np.asarray(upper, dtype=float).reshape(-1, 1)
        width = high - low
        z = self.variables(name, (factor.shape[0], x.shape[-1]), 0, width)
        self.require(z >= v - high + width * x, at_least)
        self.require(z <= v - low)
        self.require(z <= width * x, at_most)
        return z + low * x


def _broadcast(first: Shape, second: Shape) -> Shape:
    return first if first == second or not second else _broadcast_shapes(first, second)


_broadcast_shapes = lru_cache(maxsize=256)(np.broadcast_shapes)

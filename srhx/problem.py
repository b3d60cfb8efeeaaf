"""The problem as its user states it: checked once, then immutable."""

import math
import reprlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from srhx.base import display
from srhx.base.arrays import Bools, Floats, as_integer, as_list, as_vector
from srhx.base.changes import context_after, row_changes
from srhx.base.combinations import CombinedNames
from srhx.base.constraints import (
    Constraint,
    ConstraintTable,
    LinearConstraint,
    StatedConstraints,
    full_names,
)
from srhx.base.context import RESTATING, Context
from srhx.base.denominators import Denominators, Naming, certify
from srhx.base.digest import digest_of
from srhx.base.feasibility import Rows
from srhx.base.labelled import Axis, Labels, Matrix, labels_of, unlabelled
from srhx.base.limits import check_size, within_memory
from srhx.base.matrices import (
    HoldsMatrices,
    Sparse,
    Stored,
    absolute_sums,
    count_nonzeros,
    dense_view,
    is_sparse,
    is_unlisted,
    sparse_view,
    to_dense,
    to_sparse,
)
from srhx.base.products import ProductMatrix
from srhx.base.ratio_sums import Point, RatioRule, RatioSum, checked_rules
from srhx.errors import ProblemError, unknown

__all__ = ["Constraint", "Derived", "Problem", "table_of"]


class Derived(NamedTuple):
    """What checking a problem learns about it, kept for the standard form."""

    matrix: Stored
    limits: Floats
    rows: Rows
    sizes: tuple[int, int]
    denominators: Denominators


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Problem(HoldsMatrices):
    """Optimise ``sum_i weights[i] * (a0[i] + a[i]·x) / (b0[i] + b[i]·x) + linear·x`` over 0/1 vectors x.

    Series, DataFrames and dicts are matched by label, and their labels are the names where none are given.
    Each argument is also a read-only attribute.

    Parameters
    ----------
    a0, b0
        The constant of each of the m numerators, and of each denominator.
    a, b
        Their coefficients, with a row for each ratio and a column for each of the n variables. They may be
        SciPy sparse matrices. A denominator must keep one sign and stay away from 0 on the feasible points.
    weights
        A factor of any sign for each ratio. By default each is 1.
    linear
        A coefficient for each variable. By default each is 0.
    sense
        "max", the default, or "min".
    cardinality
        (least, most) variables chosen, with None for an open side. By default any number may be.
    constraints
        `Constraint`s and `scipy.optimize.LinearConstraint`s.
    variables, ratios
        Distinct names. Without names or labels they are "x1", "x2", ... and "ratio 1", "ratio 2", ...
    name
        What summaries and logs call the problem.
    context
        What the numbers stand for. The models and the readers set this and the next two.
    ratio_rules
        Limits on further sums of ratios.
    worst_of
        Further sums of ratios, the worst of which is added to the objective.

    Attributes
    ----------
    sparse_a, sparse_b
        `a` and `b` as sparse matrices. The attributes `a` and `b` are arrays. Each is made on first use.

    Raises
    ------
    ProblemError
        If an argument is bad, or a denominator can be 0 or change its sign.

    Examples
    --------
    >>> import srhx
    >>> problem = srhx.Problem(a0=[0], a=[[1, 3]], b0=[1], b=[[1, 1]], cardinality=(2, 2))
    >>> problem.is_feasible([0, 1]), round(problem.objective([1, 1]), 3)
    (False, 1.333)
    >>> srhx.solve(problem.replace(cardinality=None)).selected
    ('x2',)
    """

    MATRICES = ("a", "b")
    a0: Floats
    a: Floats
    b0: Floats
    b: Floats
    weights: Floats
    linear: Floats
    sense: str
    cardinality: tuple[int, int] | None
    constraints: tuple[Constraint, ...]
    variables: tuple[str, ...]
    ratios: tuple[str, ...]
    name: str | None
    if TYPE_CHECKING:
        context: Context
        stored_a: Stored
        stored_b: Stored
        sparse_a: Sparse
        sparse_b: Sparse
        _derived: Derived
        _row_names: tuple[str | None, ...]
    else:
        a = dense_view("a")
        b = dense_view("b")
        sparse_a = sparse_view("a")
        sparse_b = sparse_view("b")
        constraints = cached_property(lambda self: table_of(self).constraints())
    ratio_rules: tuple[RatioRule, ...] = ()
    worst_of: tuple[RatioSum, ...] = ()

    @within_memory("hold the problem")
    def __init__(
        self,
        a0: ArrayLike,
        a: ArrayLike | Sparse,
        b0: ArrayLike,
        b: ArrayLike | Sparse,
        *,
        weights: ArrayLike | None = None,
        linear: ArrayLike | None = None,
        sense: str = "max",
        cardinality: Sequence[int | None] | None = None,
        constraints: Iterable[Constraint | LinearConstraint | ConstraintTable] | None = None,
        variables: Iterable[str] | None = None,
        ratios: Iterable[str] | None = None,
        name: str | None = None,
        context: Context | None = None,
        ratio_rules: Iterable[RatioRule] | None = None,
        worst_of: Iterable[RatioSum] | None = None,
    ) -> None:
        matrices = {"a": Matrix.of(a, "a")}
        matrices["b"] = matrices["a"] if b is a else Matrix.of(b, "b")
        m, n = matrices["a"].values.shape
        rules = StatedConstraints(constraints)
        unlisted = _stays_unlisted(matrices["a"].values, b0, matrices["b"].values)
        if not unlisted:
            matrices = _listed_within_limits(matrices, rules)
        _check_shapes(matrices)
        _check_sense_and_name(sense, name)

        by_ratio = {"a0": labels_of(a0), "b0": labels_of(b0), "weights": labels_of(weights)}
        down = _ratio_axis(ratios, matrices, by_ratio)
        across = _variable_axis(variables, matrices, {"linear": labels_of(linear)} | rules.labels())
        self._store(matrices, down, across)
        vars(self).update(
            a0=down.numbers(a0, "a0"),
            b0=down.numbers(b0, "b0"),
            weights=down.numbers(np.ones(m) if weights is None else weights, "weights"),
            linear=across.numbers(np.zeros(n) if linear is None else linear, "linear"),
            sense=sense,
            cardinality=_cardinality(cardinality, n),
            variables=across.names,
            ratios=down.names,
            name=name,
            context=context or Context(),
        )

        has_sparse_rows = is_sparse(self.stored_a) or (unlisted and bool(rules.names))
        table = rules.table(across, has_sparse_rows)
        self._check_magnitudes(table)
        self._store_further_sums(ratio_rules, worst_of, table)
        self._derive(table, vars(self).pop("_original", None))

    def _store(self, matrices: Mapping[str, Matrix], down: Axis, across: Axis) -> None:
        """Keep `a` and `b` in the order of the ratios and the variables. If one is sparse, both are."""
        sparse = any(is_sparse(matrix.values) for matrix in matrices.values())
        for place, (values, rows, columns) in matrices.items():
            values = down.arranged(values, rows, f"the rows of {place}")
            values = across.arranged(values, columns, f"the columns of {place}", axis=1)
            vars(self)[f"stored_{place}"] = to_sparse(values) if sparse else values

    def _store_further_sums(
        self, rules: Iterable[RatioRule] | None, worst_of: Iterable[RatioSum] | None, table: ConstraintTable
    ) -> None:
        if rules:
            vars(self)["ratio_rules"] = checked_rules(rules, self.m, self.n, full_names(table.names))
        if worst_of:
            vars(self)["worst_of"] = tuple(total.checked(self.m, self.n, "worst_of") for total in worst_of)

    def _derive(self, table: ConstraintTable, original: "Problem | None" = None) -> None:
        """Check the denominators. An `original` has the same ones, and other arguments may have changed."""
        rows = Rows.between(table.matrix, table.limits[:, 0], table.limits[:, 1])
        least, most = self.cardinality or (0, self.n)
        sizes = rows.cardinality(least, min(most, self.n))
        earlier = None if original is None else self._inherit(original, table, sizes)
        naming = Naming(self._name_ratio, self._name_choice)
        denominators = certify(self.b0, self.stored_b, rows, sizes, naming, earlier)
        derived = Derived(table.matrix, table.limits, rows, sizes, denominators)
        vars(self).update(_derived=derived, _row_names=table.names)

    def _inherit(
        self, original: "Problem", table: ConstraintTable, sizes: tuple[int, int]
    ) -> Denominators | None:
        """Keep what is still true of the original's context. Return its floors, if they still hold."""
        old = table_of(original)
        lost, looser = row_changes(old, table)
        own_rules = {(rule.name, rule.digest) for rule in self.ratio_rules}
        lost += [rule.name for rule in original.ratio_rules if (rule.name, rule.digest) not in own_rules]
        changed = self._differences_from(original)
        if lost or len(table.names) > len(old.names) or len(own_rules) > len(original.ratio_rules):
            changed.append("constraints")
        vars(self)["context"] = context_after(original.context, changed, lost, (old, table), self.variables)
        least, most = original._derived.sizes
        narrower = not looser and least <= sizes[0] and sizes[1] <= most
        return original._derived.denominators if narrower else None

    def _differences_from(self, original: "Problem") -> list[str]:
        """The arguments that differ, among those that are neither the ratios nor the rules."""
        plain = ("weights", "linear", "sense", "cardinality")
        changed = [name for name in plain if not np.array_equal(getattr(self, name), getattr(original, name))]
        if [total.digest for total in self.worst_of] != [total.digest for total in original.worst_of]:
            changed.append("worst_of")
        return changed

    @property
    def m(self) -> int:
        """The number of ratios."""
        return len(self.a0)

    @property
    def n(self) -> int:
        """The number of variables."""
        return len(self.linear)

    @property
    def is_sparse(self) -> bool:
        """Whether the ratios or the constraints are stored as sparse matrices."""
        return is_sparse(self.stored_a) or is_sparse(self._derived.matrix)

    @property
    def constraint_names(self) -> tuple[str, ...]:
        """Each constraint's name, or "constraint k" where it has none."""
        return full_names(self._row_names)

    @cached_property
    def digest(self) -> str:
        """A hash of the numbers and the sense. Neither names nor the way of storing enter it."""
        least, most = self.cardinality or (0, self.n)
        heading = f"{self.m} {self.n} {self.sense} {least} {min(most, self.n)}"
        objective = (self.a0, self.stored_a, self.b0, self.stored_b, self.weights, self.linear)
        matrix, limits, _ = table_of(self)
        heading += "".join(f" {rule.digest}" for rule in self.ratio_rules)
        heading += "".join(f" {total.digest}" for total in self.worst_of)
        return digest_of(heading, (*objective, matrix, limits.ravel()), (self.m + len(limits)) * self.n)

    def contributions(self, x: ArrayLike) -> Floats:
        """Each ratio's weighted value.

        Parameters
        ----------
        x
            A feasible 0/1 point, by position or, as a dict or a Series, by name.
        """
        point = self._point(x)
        return self.weights * ((self.a0 + self.stored_a @ point) / (self.b0 + self.stored_b @ point))

    def objective(self, x: ArrayLike) -> float:
        """The objective.

        Parameters
        ----------
        x
            A feasible 0/1 point, by position or, as a dict or a Series, by name.
        """
        point = self._point(x)
        value = math.fsum(self.contributions(x).tolist()) + float(self.linear @ point)
        if not self.worst_of:
            return value
        at = Point.at(point, self.b0, self.stored_b)
        worst = min if self.sense == "max" else max
        return value + worst(total.value(at) for total in self.worst_of)

    def is_feasible(self, x: ArrayLike) -> bool:
        """Whether a point meets the cardinality range, the constraints and the ratio rules.

        Parameters
        ----------
        x
            Any 0/1 point, by position or, as a dict or a Series, by name.
        """
        point = self._point(x)
        return self._meets_rows(point) and all(slack >= 0 for slack in ratio_slacks(self, point).values())

    def _meets_rows(self, point: Floats) -> bool:
        least, most = self.cardinality or (0, self.n)
        return bool(least <= point.sum() <= most) and self._derived.rows.hold(point)

    def replace(self, **changes: object) -> "Problem":
        """A copy with some arguments changed. It is checked as a new problem is.

        Parameters
        ----------
        **changes
            Any arguments of `Problem`, such as ``cardinality=(0, 5)``.
        """
        for field in changes.keys() - self.__dataclass_fields__.keys():
            raise unknown("argument", field, self.__dataclass_fields__)
        self._check_sums_outlast(changes)
        arguments: dict[str, Any] = {"a": self.stored_a, "b": self.stored_b, "constraints": table_of(self)}
        arguments |= {field: getattr(self, field) for field in self.__dataclass_fields__.keys() - arguments}
        arguments.update(changes)
        if changes.keys() & RESTATING:
            return Problem(**arguments)
        changed = Problem.__new__(Problem)
        vars(changed)["_original"] = self  # The constructor takes it from there.
        Problem.__init__(changed, **arguments)
        return changed

    def _check_sums_outlast(self, changes: Mapping[str, object]) -> None:
        """Refuse changes that would silently give the further sums of ratios another meaning."""
        for field in ("ratio_rules", "worst_of"):
            if getattr(self, field) and field not in changes and changes.keys() & {"b0", "b"}:
                raise ProblemError(
                    f"this problem's {field} use its denominators; state it again, or pass {field}=()"
                )
        if self.worst_of and "worst_of" not in changes and changes.get("sense", self.sense) != self.sense:
            raise ProblemError("the worst of several sums changes with the sense; state the problem again")

    def __getstate__(self) -> dict[str, object]:
        state = super().__getstate__()
        state.pop("constraints", None)
        return state

    def __setstate__(self, state: Mapping[str, object]) -> None:
        super().__setstate__(state)
        if "_row_names" not in state:  # Pickled when every problem held its constraints one by one.
            vars(self).update(_row_names=tuple(c.name for c in self.constraints))
        if "context" not in state:  # Pickled by the first release, whose floors could be wrong.
            vars(self).update(context=Context())
            self._derive(
                StatedConstraints(self.constraints).table(Axis.named("variable", self.variables), False)
            )

    def __repr__(self) -> str:
        name = f"{self.name!r}, " if self.name else ""
        return f"<Problem {name}{self.sense} of {self.m} ratios in {self.n} variables>"

    def _repr_html_(self) -> str:
        return display.as_html(self)

    def _point(self, x: ArrayLike) -> Floats:
        needs_no_check = type(x) is np.ndarray and x.dtype == bool and x.shape == (self.n,)
        if needs_no_check:
            return np.asarray(x, float)
        point = Axis.named("variable", self.variables).numbers(x, "x")
        if ((point != 0) & (point != 1)).any():
            raise ProblemError("x must hold only zeros and ones")
        return point

    def _check_magnitudes(self, table: ConstraintTable) -> None:
        with np.errstate(over="ignore", invalid="ignore"):
            top = (np.abs(self.a0) + absolute_sums(self.stored_a)) * np.maximum(np.abs(self.weights), 1)
            sizes = np.maximum(top, np.abs(self.b0) + absolute_sums(self.stored_b))
            others = np.append(np.abs(self.linear).sum(), absolute_sums(table.matrix))
        for i in np.flatnonzero(~np.isfinite(sizes)).tolist():
            raise ProblemError(
                f"the coefficients of {self._name_ratio(i)} overflow when added; scale them down"
            )
        for k in np.flatnonzero(~np.isfinite(others)):
            place = f"constraint {k}" if k else "linear"
            raise ProblemError(f"the coefficients of {place} overflow when added; scale them down")

    def _name_ratio(self, i: int) -> str:
        default = f"ratio {i + 1}"
        return default if self.ratios[i] == default else f"{default} ({self.ratios[i]!r})"

    def _name_choice(self, x: Bools) -> str:
        """The point `x` in words that follow "when", in the terms of a `Model` if this is one."""
        coding = self.context.coding
        if coding and coding.selected(x) is not None:
            return _name_values(coding.values(x))
        names = [
            str(j + 1) if self.variables[j] == f"x{j + 1}" else repr(self.variables[j])
            for j in np.flatnonzero(x)
        ]
        if len(names) < 2:
            return f"only variable {names[0]} is chosen" if names else "no variable is chosen"
        return f"variables {', '.join(names[:-1])} and {names[-1]} are chosen"


def table_of(problem: Problem) -> ConstraintTable:
    """A problem's constraints as one table. It can stand among the `constraints` of another problem."""
    return ConstraintTable(problem._derived.matrix, problem._derived.limits, problem._row_names)


def ratio_slacks(problem: Problem, x: np.ndarray) -> dict[str, float]:
    """The slack of each ratio rule at the 0/1 point `x`. It is -inf where one of its denominators is 0."""
    if not problem.ratio_rules:
        return {}
    with np.errstate(all="ignore"):
        point = Point.at(x, problem.b0, problem.stored_b)
        return {rule.name: rule.slack(point) for rule in problem.ratio_rules}


def _stays_unlisted(a: Stored, b0: ArrayLike, b: Stored) -> bool:
    """Whether these are still the matrices of a product line, whose denominators need no proof."""
    if not (isinstance(a, ProductMatrix) and isinstance(b, ProductMatrix) and a.is_multiple_of(b)):
        return False
    return bool((as_vector(unlabelled(b0), "b0") > 0).all())


def _listed_within_limits(matrices: Mapping[str, Matrix], rules: StatedConstraints) -> dict[str, Matrix]:
    """The matrices with all their columns written out, or a refusal if the problem is too large."""
    listed = {}
    for place, matrix in matrices.items():
        values = to_dense(matrix.values, place) if is_unlisted(matrix.values) else matrix.values
        listed[place] = Matrix(values, matrix.rows, matrix.columns)
    m, n = listed["a"].values.shape
    nonzeros = max(count_nonzeros(matrix.values) for matrix in listed.values()) + rules.nonzeros()
    check_size(m, n, len(rules.names), nonzeros=nonzeros)
    return listed


def _check_shapes(matrices: Mapping[str, Matrix]) -> None:
    m, n = matrices["a"].values.shape
    rows, columns = matrices["b"].values.shape
    if (rows, columns) != (m, n):
        raise ProblemError(f"a is {m} × {n} but b is {rows} × {columns}; they must match")


def _check_sense_and_name(sense: object, name: object) -> None:
    if not isinstance(sense, str) or sense not in ("max", "min"):
        raise unknown("sense", sense, ["max", "min"])
    if name is not None and not isinstance(name, str):
        raise ProblemError(f"name must be text, not {reprlib.repr(name)}")


def _ratio_axis(names: object, matrices: Mapping[str, Matrix], vectors: Mapping[str, Labels | None]) -> Axis:
    m, _ = matrices["a"].values.shape
    defaults = tuple([f"ratio {i}" for i in range(1, m + 1)])
    row_labels = {place: matrix.rows for place, matrix in matrices.items()}
    return Axis.of_problem("ratio", defaults, names, row_labels, vectors)


def _variable_axis(
    names: object, matrices: Mapping[str, Matrix], vectors: Mapping[str, Labels | None]
) -> Axis:
    _, n = matrices["a"].values.shape
    if isinstance(names, CombinedNames) and len(names) == n:  # There may be millions, so they stay unlisted.
        return Axis.named("variable", cast(Labels, names))
    defaults = tuple([f"x{j}" for j in range(1, n + 1)])
    column_labels = {place: matrix.columns for place, matrix in matrices.items()}
    return Axis.of_problem("variable", defaults, names, column_labels, vectors)


def _name_values(values: Mapping[str, float]) -> str:
    nonzero = [f"{name} = {value}" for name, value in values.items() if value]
    if not nonzero:
        return "every variable is 0"
    listed = ", ".join(nonzero)
    return f"{listed} and the rest are 0" if len(nonzero) < len(values) else listed


def _cardinality(cardinality: object, n: int) -> tuple[int, int] | None:
    if cardinality is None:
        return None
    pair = as_list(cardinality, "cardinality", "two whole numbers, (least, most)")
    if len(pair) != 2:
        raise ProblemError(f"cardinality must be (least, most), not {reprlib.repr(cardinality)}")
    least = 0 if pair[0] is None else as_integer(pair[0], "cardinality: least")
    most = max(n, least) if pair[1] is None else as_integer(pair[1], "cardinality: most")
    if least > most:
        raise ProblemError(f"cardinality: least ({least}) exceeds most ({most})")
    if least > n:
        raise ProblemError(f"cardinality: least ({least}) exceeds the number of variables ({n})")
    return least, most

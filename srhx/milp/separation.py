"""Calling a model's separators, and keeping the cuts and lazy constraints that they give."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from srhx.base.arrays import Bools, Floats, Ints
from srhx.linear_model import Expression, LinearModel, Relation, RowBlock
from srhx.milp.program import NO_ROWS, Program, Rows

MIP_TOLERANCE = 2e-7
"""By how much a MIP solver's point may break a lazy constraint: more than the solver's own tolerance."""

INTEGRAL = 1e-6
"""A value this near to a whole number counts as whole."""

_WEAKEST_CUT = 1e-6
"""A cut must be broken by this share of its largest entry, which is well above the LP's tolerance."""
_ACTIVITY_ROUNDING = 1e-12
"""A row that is broken by less than this share of its terms may be broken by rounding alone."""
_MOST_IDLE_ROUNDS = 3
"""A separated row is dropped when more LPs than this in a row have not rested on it."""
_MOST_ORIGINS = 20
"""How many origins a node hands to its children. Each costs them one call of a separator."""
_VIOLATION = {"<=": np.positive, ">=": np.negative, "==": np.abs}
"""For each sense, what turns a row's activity less its limit into the amount by which it is broken."""


class Origin(NamedTuple):
    """Where some rows came from: a separator, the point that it saw, and their places among its rows.

    A variable can mean something else under other bounds, so a row is never carried to another model.
    That model's own separator is shown the same point, and what it gives holds there.
    """

    separator: int
    point: Floats
    places: Ints


class Separators:
    """The separators of `model`, whose unscaled arrays are `program`. Points and rows are unscaled too."""

    def __init__(self, model: LinearModel, program: Program) -> None:
        self._all = [*model.cut_separators, *model.lazy_separators]
        self._first_lazy = len(model.cut_separators)
        self._program = program
        self._width = program.frame().width

    def broken(self, point: Floats, *, lazy: bool, tolerance: float) -> Iterator[tuple[Origin, Rows]]:
        """Each separator's rows that `point` breaks: its cuts, or if it is whole, its lazy constraints."""
        separators = range(self._first_lazy)
        if lazy:
            whole = np.where(self._program.integer, np.rint(point) + 0.0, point)
            if np.abs(whole - point).max() > INTEGRAL:
                return
            point = whole
            separators = range(self._first_lazy, len(self._all))
        for separator in separators:
            blocks = self._ask(separator, point)
            places = self._places_broken(blocks, point, tolerance)
            if len(places):
                yield Origin(separator, point, places), self._rows_at(places, blocks)

    def broken_rows(self, point: Floats, *, lazy: bool) -> Rows:
        """All the cuts, or all the lazy constraints, that a MIP solver's point breaks."""
        tolerance = MIP_TOLERANCE if lazy else _WEAKEST_CUT
        rows = NO_ROWS
        for _, more in self.broken(np.asarray(point, dtype=float), lazy=lazy, tolerance=tolerance):
            rows = rows.plus(more)
        return rows

    def repeated(self, origin: Origin) -> Rows:
        """This model's rows for an origin in another model like it."""
        if origin.separator >= len(self._all) or len(origin.point) != len(self._width):
            return NO_ROWS
        return self._rows_at(origin.places, self._ask(origin.separator, origin.point))

    def _ask(self, separator: int, point: Floats) -> list[RowBlock]:
        def value(expression: Expression) -> Floats:
            columns, coefficients, constant = expression.arrays()
            return (coefficients * point[columns]).sum(axis=-1) + constant

        with np.errstate(all="ignore"):
            relations = _listed(self._all[separator](value))
        return [RowBlock.of(relation) for relation in relations]

    def _places_broken(self, blocks: list[RowBlock], point: Floats, tolerance: float) -> Ints:
        broken = [np.zeros(0, bool)]
        with np.errstate(all="ignore"):
            for columns, coefficients, sense, limit in blocks:
                terms = coefficients * point[columns]
                size = np.abs(coefficients * self._width[columns]).max(axis=1, initial=0)
                rounding = _ACTIVITY_ROUNDING * (np.abs(terms).sum(axis=1) + np.abs(limit))
                violation = _VIOLATION[sense](terms.sum(axis=1) - limit)
                broken.append(violation > tolerance * size + rounding)
        return np.flatnonzero(np.concatenate(broken))

    def _rows_at(self, places: Ints, blocks: list[RowBlock]) -> Rows:
        """The rows of `blocks` at `places`, but for those that overflow. Their keys index `places`."""
        chosen = []
        first = 0
        for columns, coefficients, sense, limit in blocks:
            k = places[(first <= places) & (places < first + len(limit))] - first
            chosen.append(RowBlock(columns[k], coefficients[k], sense, limit[k]))
            first += len(limit)
        if not any(len(block.limit) for block in chosen):
            return NO_ROWS
        with np.errstate(all="ignore"):
            rows = self._program.rows_of(chosen)
            return rows.select(np.isfinite(rows.error + rows.limit))


def _listed(given: Relation | Iterable[Relation] | None) -> list[Relation]:
    """What a separator has returned or yields, as a list."""
    if given is None:
        return []
    if isinstance(given, Relation):
        return [given]
    if isinstance(given, Iterable):
        relations = list(given)
        if all(isinstance(relation, Relation) for relation in relations):
            return relations
    raise TypeError("a separator must yield or return comparisons of variables, such as `z <= y`")


class Pool:
    """The separated `rows` of `model`, scaled as its unscaled `program` will be. Keys start at `key`."""

    def __init__(self, model: LinearModel, program: Program, key: int) -> None:
        self.rows = NO_ROWS
        self.key = key
        self.has_cuts = bool(model.cut_separators)
        self.has_lazy = bool(model.lazy_separators)
        self._separators = Separators(model, program)
        self._shift, self._width = program.frame()
        self._origins: dict[int, Origin] = {}
        self._idle: Ints = np.zeros(0, np.int64)

    def add_cuts(self, scaled: Floats) -> int:
        """Add the cuts that a point of the scaled program breaks, and return their number."""
        found = self._separators.broken(self._unscaled(scaled), lazy=False, tolerance=_WEAKEST_CUT)
        return sum(self._add(origin, rows) for origin, rows in found)

    def add_lazy(self, scaled: Floats, tolerance: float) -> int:
        """Add the lazy constraints that a point breaks, if it is whole, and return their number."""
        found = self._separators.broken(self._unscaled(scaled), lazy=True, tolerance=tolerance)
        return sum(self._add(origin, rows) for origin, rows in found)

    def broken_rows(self, scaled: Floats, *, lazy: bool) -> Rows:
        """The scaled rows that a MIP solver's point breaks, for it to add itself. They are not kept."""
        rows = self._separators.broken_rows(self._unscaled(scaled), lazy=lazy)
        return rows.scaled(self._shift, self._width)

    def inherit(self, origins: Iterable[Origin]) -> None:
        """Separate again what was useful in a model like this one."""
        for origin in origins:
            self._add(origin, self._separators.repeated(origin))

    def age(self, binding: Bools) -> None:
        """Note which rows the last LP's bound rested on, and drop those that have long been of no use."""
        idle = np.where(binding, 0, self._idle + 1)
        kept = idle <= _MOST_IDLE_ROUNDS
        self.rows = self.rows.select(kept)
        self._idle = idle[kept]

    def origins(self) -> tuple[Origin, ...]:
        """The latest origins of the rows that the last LP's bound rested on."""
        binding = self.rows.key[self._idle == 0]
        useful = []
        for key, origin in self._origins.items():
            first, end = np.searchsorted(binding, [key, key + len(origin.places)])
            if first < end:
                useful.append(origin._replace(places=origin.places[binding[first:end] - key]))
        oldest = self.rows.key.min(initial=self.key)
        self._origins = {
            key: origin for key, origin in self._origins.items() if key + len(origin.places) > oldest
        }
        return tuple(useful[-_MOST_ORIGINS:])

    def _unscaled(self, scaled: Floats) -> Floats:
        return self._shift + self._width * scaled

    def _add(self, origin: Origin, rows: Rows) -> int:
        count = len(rows.key)
        if count:
            new = rows.scaled(self._shift, self._width)._replace(key=self.key + rows.key)
            self._origins[self.key] = origin
            self.key += len(origin.places)
            self.rows = self.rows.plus(new)
            self._idle = np.append(self._idle, np.zeros(count, np.int64))
        return count

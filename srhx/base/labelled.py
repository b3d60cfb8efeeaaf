"""Matching dicts, Series and DataFrames to variables, ratios, products or sites by their labels.

`Axis.positions` is the one place that decides what a set of labels means.
"""

import math
import numbers
import reprlib
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from itertools import islice
from typing import TYPE_CHECKING, NamedTuple, TypeGuard, cast

import numpy as np

from srhx.base.arrays import Bools, Floats, as_list, as_matrix, as_names, as_number, as_vector, frozen
from srhx.base.combinations import positions_of
from srhx.base.matrices import Stored, as_sparse, is_sparse, is_unlisted
from srhx.errors import ProblemError

if TYPE_CHECKING:
    import pandas

Labels = tuple[str, ...]

_SHOWN_NAMES = 7
"""A message shows six names, and then that there are more."""


class SideLabels(tuple[str, ...]):
    """The labels along one side of a matrix. Unlike a plain tuple, they count as labels and not as data."""

    @classmethod
    def of(cls, labels: Iterable[object]) -> "SideLabels":
        """These labels, as text."""
        return cls(map(str, labels))


def is_series(values: object) -> "TypeGuard[pandas.Series]":
    """Whether `values` is a pandas Series."""
    return getattr(values, "ndim", 0) == 1 and hasattr(values, "items") and hasattr(values, "index")


def labels_of(values: object) -> Labels | None:
    """The keys of a dict or the index of a Series, as text; None for anything without labels."""
    if isinstance(values, SideLabels):
        return values
    if isinstance(values, Mapping):
        return tuple(map(str, values))
    return tuple(map(str, values.index)) if is_series(values) else None


def unlabelled(values: object) -> object:
    """The values of a dict; anything else as it is."""
    return list(values.values()) if isinstance(values, Mapping) else values


def are_positions(labels: Sequence[str]) -> bool:
    """Whether these are the labels 0, 1, 2, ... that pandas gives to data without any."""
    return all(label == str(k) for k, label in enumerate(labels))


class Matrix(NamedTuple):
    """A matrix with the labels of its rows and columns, where it has any."""

    values: Stored
    rows: Labels | None
    columns: Labels | None

    @classmethod
    def of(cls, values: object, place: str) -> "Matrix":
        """Read an array, a sparse matrix, a DataFrame, or rows that may be dicts or Series."""
        if is_unlisted(values) or is_sparse(values):
            return cls(_as_unlabelled_matrix(cast("Stored", values), place), None, None)
        if hasattr(values, "columns") and len(getattr(values, "shape", ())) == 2:
            rows = tuple(map(str, values.index)) if hasattr(values, "index") else None
            return cls(as_matrix(values, place), rows, tuple(map(str, values.columns)))
        return cls._of_rows(unlabelled(values), labels_of(values), place)

    @classmethod
    def _of_rows(cls, values: object, labels: Labels | None, place: str) -> "Matrix":
        """The first row that has labels gives the order of the columns."""
        is_listed = not isinstance(values, str | bytes | set) and getattr(values, "ndim", 1) == 1
        if not (is_listed and isinstance(values, Iterable)):
            return cls(as_matrix(values, place), labels, None)
        rows = list(values)
        columns = next(filter(None, map(labels_of, rows)), None)
        if columns:
            axis = Axis.named("variable", columns)
            rows = [axis.numbers(row, f"{place}, row {i}") for i, row in enumerate(rows, 1)]
        return cls(as_matrix(rows, place), labels, columns)


def _as_unlabelled_matrix(values: Stored, place: str) -> Stored:
    """A product line's matrix as it is, or a sparse matrix in the canonical form."""
    if is_unlisted(values):
        return values
    if 0 in values.shape:
        raise ProblemError(f"{place} is empty: it needs at least one row and one column")
    return as_sparse(values, place)


class Axis:
    """Members of one kind, which `per` names, in their order: variables, ratios, products or sites.

    Their names are `names`, or else the labels of the first labelled one of `data`, or else numbered.
    If `names` is a Series, the members also answer to its index: these are their `aliases`.
    """

    def __init__(self, per: str, size: int, names: object, *data: object) -> None:
        self.per = per
        self.aliases = labels_of(names) if is_series(names) else None
        if names is None:
            labelled = (labels for labels in map(labels_of, data) if labels is not None)
            names = next(labelled, None) or [f"{per} {k}" for k in range(1, size + 1)]
        self.names = as_names(names, f"the list of {per}s", size, per)

    @classmethod
    def named(cls, per: str, names: Labels, aliases: Labels | None = None) -> "Axis":
        """The axis with these `names`, which are not checked again."""
        axis = cls.__new__(cls)
        axis.per = per
        axis.names = names
        axis.aliases = aliases
        return axis

    @classmethod
    def of_problem(
        cls,
        per: str,
        defaults: Labels,
        names: object,
        matrices: Mapping[str, Labels | None],
        vectors: Mapping[str, Labels | None],
    ) -> "Axis":
        """The order of `names`, else that of the labels of the `matrices`, else that of the `vectors`."""
        size = len(defaults)
        if names is not None:
            return cls.named(per, as_names(names, f"{per}s", size, per), labels_of(names))
        found = {place: labels for place, labels in matrices.items() if labels}
        if not all(map(are_positions, found.values())):
            return cls._of_labels(per, defaults, found, None)
        # The matrices have no labels, or only pandas' 0, 1, 2, ...
        numbered = next(iter(found.values()), None)
        found = _with_own_labels(vectors, defaults, numbered)
        _check_one_order(per, found)
        return cls._of_labels(per, defaults, found, numbered)

    @classmethod
    def _of_labels(
        cls, per: str, defaults: Labels, found: Mapping[str, Labels], numbered: Labels | None
    ) -> "Axis":
        """The axis that is named by the first of the labels `found` that are more than positions."""
        size = len(defaults)
        named = [(place, labels) for place, labels in found.items() if not are_positions(labels)]
        if not named:
            return cls.named(per, defaults, numbered)
        place, labels = named[0]
        are_shuffled_positions = any(
            are_positions(other) and set(other) == set(labels) for other in found.values()
        )
        if are_shuffled_positions:
            return cls.named(per, defaults, tuple(map(str, range(size))))
        return cls.named(per, as_names(labels, f"the labels of {place}", size, per))

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def position(self) -> Mapping[str, int]:
        """Each name's place."""
        return positions_of(self.names)

    @cached_property
    def _alias_position(self) -> dict[str, int]:
        return {alias: j for j, alias in enumerate(self.aliases or ())}

    def positions(self, labels: Sequence[str], place: str, *, partial: bool = False) -> list[int]:
        """Where each label stands among the members. Only `partial` labels may leave members out.

        The labels 0, 1, 2, ... of a Series without an index go by position, unless some are members' names.
        """
        given = set(labels)
        if len(given) < len(labels):
            [(label, _)] = Counter(labels).most_common(1)
            raise ProblemError(f"{place}: duplicate label {label!r}")
        complete = len(labels) == len(self)
        if (complete or partial) and (position := self._position_of_all(given)) is not None:
            return [position[label] for label in labels]
        if complete and are_positions(labels) and given.isdisjoint(self.names):
            return list(range(len(labels)))
        raise self._mismatch(labels, place, partial)

    def _position_of_all(self, labels: set[str]) -> Mapping[str, int] | None:
        """The places of the aliases if these hold all the `labels`, or else those of the names if they do."""
        for position in (self._alias_position, self.position):
            if len(position) == len(self) and position.keys() >= labels:
                return position
        return None

    def _mismatch(self, labels: Sequence[str], place: str, partial: bool) -> ProblemError:
        """The error for labels that are not the members' names."""
        given = set(labels)
        absent = (name for name in self.names if name not in given)
        missing = [] if partial else list(islice(absent, _SHOWN_NAMES))
        extra = [label for label in labels if label not in self.position]
        faults = []
        if missing:
            faults.append(f"it lacks {reprlib.repr(missing)}")
        if extra:
            faults.append(f"{reprlib.repr(extra)} is not among them")
        shown = reprlib.repr(list(self.names[:_SHOWN_NAMES]))
        return ProblemError(
            f"the labels of {place} do not match the {self.per}s: {', and '.join(faults)}. The {self.per}s "
            f"are {shown}; to go by position, pass a plain list or array"
        )

    def order(self, labels: Sequence[str] | None, size: int, place: str) -> list[int] | slice:
        """Where each member stands among `size` values that carry these labels, or none."""
        if labels is not None:
            return np.argsort(self.positions(labels, place)).tolist()
        if size != len(self):
            raise ProblemError(f"{place} has {size} entries but needs {len(self)}, one for each {self.per}")
        return slice(None)

    def arranged(self, values: Floats, labels: Labels | None, place: str, axis: int = 0) -> Floats:
        """The array `values`, whose `axis` carries `labels`, in this order."""
        if labels is None:
            return values
        return frozen(np.take(values, np.argsort(self.positions(labels, place)), axis))

    def numbers(self, values: object, place: str) -> Floats:
        """A read-only number for each member. A message points to a bad one by its position."""
        labels = labels_of(values)
        if labels is None:
            return as_vector(values, place, len(self), self.per)
        return self.arranged(as_vector(unlabelled(values), place), labels, place)

    def entries(self, values: object, place: str) -> list[object]:
        """One entry of `values`, of any type, for each member."""
        if hasattr(values, "columns"):
            raise ProblemError(f"{place} must be one column, with an entry for each {self.per}, not a table")
        listed = as_list(unlabelled(values), place, "values")
        order = self.order(labels_of(values), len(listed), place)
        return listed if isinstance(order, slice) else [listed[k] for k in order]

    def vector(self, values: object, place: str, least: float | None = None) -> Floats:
        """A number for each member, where a single one stands for all. A message names the member."""
        if isinstance(values, numbers.Number):
            return np.full(len(self), number_from(values, place, least))
        entries = self.entries(values, place)
        if set(map(type, entries)) <= {float, np.float64, np.int64}:
            vector = np.array(entries, float)
            if are_allowed(vector, least).all():
                return vector
        pairs = zip(self.names, entries, strict=True)
        return np.array(
            [number_from(entry, f"{place}, {self.per} {name!r},", least) for name, entry in pairs]
        )

    def find(self, member: object, place: str) -> int:
        """The position of the member with this name."""
        if str(member) not in self.position:
            raise ProblemError(f"{place}: there is no {self.per} {member!r} among {reprlib.repr(self.names)}")
        return self.position[str(member)]

    def mask(self, members: object, place: str) -> Bools:
        """True for each member that is named, or that a dict or Series of true and false marks."""
        if self._is_marking(members):
            return np.array(self.entries(members, place), bool)
        mask = np.zeros(len(self), bool)
        mask[[self.find(member, place) for member in _one_or_several(members, place)]] = True
        return mask

    def _is_marking(self, values: object) -> bool:
        """Whether a dict or a Series marks members by its values, rather than listing their names."""
        labels = labels_of(values)
        if not labels:
            return False
        marks = list(values.values() if isinstance(values, Mapping) else np.asarray(values))
        if all(isinstance(mark, bool | np.bool_) for mark in marks):
            return True
        return self._are_all_members(labels) and self._are_zero_one_marks(marks)

    def _are_all_members(self, labels: Labels) -> bool:
        return len(labels) == len(self) and set(labels) in (set(self.names), set(self.aliases or ()))

    def _are_zero_one_marks(self, marks: Sequence[object]) -> bool:
        could_be_names = len(marks) <= 2 and ("0" in self.names or "1" in self.names)
        return not could_be_names and all(isinstance(mark, numbers.Real) and mark in (0, 1) for mark in marks)


def _one_or_several(names: object, place: str) -> Iterable[object]:
    if names is None:
        return []
    if isinstance(names, str | numbers.Integral):
        return [names]
    return names if isinstance(names, set) else as_list(names, place, "names")


def number_from(value: object, place: str, least: float | None) -> float:
    """`value` as a number of at least `least`. Minus infinity passes only where it is `least`."""
    if isinstance(value, float | np.floating) and value == least == -math.inf:
        return -math.inf
    number = as_number(value, place)
    if least is not None and number < least:
        raise ProblemError(f"{place} must be {least:g} or more, not {number:g}")
    return number


def are_allowed(values: Floats, least: float | None) -> Bools:
    """Which of the `values` pass `number_from`."""
    return np.isfinite(values) if least is None else (values >= least) & (values < math.inf)


def _with_own_labels(
    vectors: Mapping[str, Labels | None], defaults: Labels, numbered: Labels | None
) -> dict[str, Labels]:
    """The vectors with a label for each member, where these are neither the `defaults` nor the `numbered`."""
    known = (set(defaults), set(numbered or ()))
    return {
        place: labels
        for place, labels in vectors.items()
        if labels and len(labels) == len(defaults) and set(labels) not in known
    }


def _check_one_order(per: str, vectors: Mapping[str, Labels]) -> None:
    """Refuse labels in two orders where nothing says which of them the matrices follow."""
    first: dict[frozenset[str], str] = {}
    for place, labels in vectors.items():
        other = first.setdefault(frozenset(labels), place)
        if vectors[other] != labels:
            raise ProblemError(
                f"{other} and {place} list the {per}s in different orders, and a and b have no labels; "
                f"pass {per}s= in the order of a and b"
            )

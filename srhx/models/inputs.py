"""The types of what users pass to the models. pandas is never imported: its objects are known by shape."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Protocol, TypeAlias, TypeGuard, TypeVar, cast

import numpy as np

if TYPE_CHECKING:
    from pandas import DataFrame

Given = TypeVar("Given")
Value_co = TypeVar("Value_co", covariant=True)


class ByName(Protocol[Value_co]):
    """Values by name: a dict, a Series, or a DataFrame as its columns. Names are compared as text."""

    def items(self) -> Iterable[tuple[Hashable, Value_co]]:
        """Each name with its value."""


class Table(Protocol):
    """A DataFrame, or another array with headings."""

    @property
    def columns(self) -> Iterable[Hashable]:
        """The headings."""

    def __array__(self) -> np.ndarray: ...


Name: TypeAlias = str | int
"""The name of a product, a site or a customer. A whole number stands for its digits."""

Names: TypeAlias = Name | Iterable[Name]
"""One name or several."""

Numbers: TypeAlias = float | Iterable[float] | ByName[float]
"""One number for all, or one for each: in a list or an array by position, in a dict or a Series by name."""

Matrix: TypeAlias = Iterable[Numbers] | ByName[Numbers] | Table
"""Rows of numbers: lists, an array, a sparse matrix, a DataFrame, or a dict by row or by (row, column)."""

Labelling: TypeAlias = Iterable[Hashable] | ByName[Hashable]
"""A label for each product or customer, such as its category: by position or by name."""

Limit: TypeAlias = float | Sequence[float | None]
"""The most, or (least, most) with None for an open side."""

Capacity: TypeAlias = tuple[Numbers, Limit]
"""What each item uses of a resource, and the limit on the sum."""


def has_names(values: object) -> TypeGuard[ByName[object]]:
    """Whether `values` is a dict, a Series or a DataFrame."""
    return hasattr(values, "items")


def is_frame(values: object) -> "TypeGuard[DataFrame]":
    """Whether `values` is a DataFrame."""
    return hasattr(values, "iterrows")


def reusable(values: Given) -> Given:
    """An argument that can be read twice: an iterator, such as a generator, as a list; any other as it is."""
    return cast(Given, list(values)) if isinstance(values, Iterator) else values

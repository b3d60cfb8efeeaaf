"""Eight floats as one value, for the inner loops of kernels.

LLVM maps the type to whatever vector registers the processor has. Its own vectoriser leaves loops over a few
dozen variables scalar, and those are the common case here. Arrays read this way have rows padded to `WIDTH`.

The functions here run only in kernels. Each has its instructions in the method of the same name of
``lowering.lanes.Writer``, and Numba takes the type of its result from its annotation.
"""

from typing import Protocol

from srhx.base.arrays import Floats
from srhx.native.compiler.kernels import Function, Kernel
from srhx.native.compiler.structs import WIDTH

__all__ = ["WIDTH"]

OPERATIONS: list[Kernel] = []
Index = int | tuple[int, int]
"""A place in a vector or in a matrix."""


class Lanes(Protocol):
    """Eight floats. They have +, -, * and /, lane by lane. A float in their place stands for eight copies."""

    def __add__(self, other: "Lanes | float") -> "Lanes": ...
    def __radd__(self, other: float) -> "Lanes": ...
    def __sub__(self, other: "Lanes | float") -> "Lanes": ...
    def __rsub__(self, other: float) -> "Lanes": ...
    def __mul__(self, other: "Lanes | float") -> "Lanes": ...
    def __rmul__(self, other: float) -> "Lanes": ...
    def __truediv__(self, other: "Lanes | float") -> "Lanes": ...
    def __rtruediv__(self, other: float) -> "Lanes": ...


def _operation(function: Function) -> Function:
    OPERATIONS.append(function)
    return function


@_operation
def load(array: Floats, index: Index) -> Lanes:
    """The eight entries from `index` on."""
    raise NotImplementedError


@_operation
def store(array: Floats, index: Index, lanes: Lanes | float) -> None:
    """Overwrite the eight entries from `index` on."""
    raise NotImplementedError


@_operation
def spread(number: float) -> Lanes:
    """Eight copies."""
    raise NotImplementedError


@_operation
def first(lanes: Lanes) -> float:
    """Lane 0."""
    raise NotImplementedError


@_operation
def total(lanes: Lanes) -> float:
    """The sum of the lanes."""
    raise NotImplementedError


@_operation
def highest(lanes: Lanes) -> float:
    """The largest of the lanes, none of which may be NaN."""
    raise NotImplementedError


@_operation
def any_less(a: Lanes | float, b: Lanes | float) -> bool:
    """Whether a is less than b in some lane."""
    raise NotImplementedError


@_operation
def if_less(a: Lanes | float, b: Lanes | float, then: Lanes | float, otherwise: Lanes | float) -> Lanes:
    """Lane by lane; `otherwise` where a or b is NaN."""
    raise NotImplementedError


@_operation
def larger(a: Lanes | float, b: Lanes | float) -> Lanes:
    """The maximum, lane by lane; b where either is NaN."""
    raise NotImplementedError


@_operation
def smaller(a: Lanes | float, b: Lanes | float) -> Lanes:
    """The minimum, lane by lane; b where either is NaN."""
    raise NotImplementedError


@_operation
def absolute(lanes: Lanes) -> Lanes:
    """The absolute value, lane by lane."""
    raise NotImplementedError


@_operation
def root(lanes: Lanes) -> Lanes:
    """The square root, lane by lane."""
    raise NotImplementedError

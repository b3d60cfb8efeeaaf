"""Kernels: functions that are compiled, and the units in which they are compiled and kept."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from srhx.base.arrays import Ints
from srhx.native.compiler.structs import Struct

Kernel = Callable[..., Any]
"""A function marked with `kernel`. Each has arguments and a result of its own types."""
Compiled = Callable[..., float]
"""An entry's machine code, as a ctypes function of the structs' addresses. It releases the GIL."""
Function = TypeVar("Function", bound=Kernel)

EPSILON = 2.0**-50
"""Four times the spacing of floats near 1: the unit in which bounds allow for rounding."""
KERNELS: list[Kernel] = []
"""All the kernels that have been imported."""


def kernel(function: Function) -> Function:
    """Mark a function to be compiled with Numba, so that the search and other kernels can call it.

    Parameters
    ----------
    function
        It takes positional arguments and makes no new array.

    Returns
    -------
    function
        The same function, which Python can still call.

    Examples
    --------
    >>> from srhx.native.api import kernel
    >>> @kernel
    ... def positive_part(value):
    ...     return max(value, 0.0)
    >>> positive_part(-2.0)
    0.0
    """
    KERNELS.append(function)
    return function


@dataclass(frozen=True)
class Unit:
    """Kernels that can be called from outside, compiled together with all that they call."""

    name: str
    entries: tuple[Kernel, ...]
    """The kernels that can be called from outside. Each returns a float or nothing."""
    example: Callable[[], tuple[Struct, ...]]
    """It makes structs of the types that every entry takes."""
    plugin: str = ""
    """For a unit made from a plugin's kernels, the plugin's name."""
    digest: str = ""
    """A hash of all else that its code depends on, beside the source of srhx."""

    def symbols(self) -> dict[str, Kernel]:
        """The entries by their names in the machine code."""
        return {f"srhx_{self.name}_{number}": entry for number, entry in enumerate(self.entries)}


def call(entry: int, *structs: Struct | int) -> float:
    """In a kernel, call the entry of another unit at this address with its structs, or their addresses."""
    raise NotImplementedError


def exchange(integers: Ints, value: int) -> int:
    """In a kernel, set ``integers[0]`` and return what it was, as one step that all threads see in order."""
    raise NotImplementedError

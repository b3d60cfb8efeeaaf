"""Named numbers that both kernels and Python can read and change."""

import ctypes
import inspect
import math
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import NDArray

_C_TYPES = {float: ctypes.c_double, int: ctypes.c_int64, bool: ctypes.c_bool}
_WORD_BYTES = 8


class _RecordType(type(ctypes.Structure)):  # type: ignore[misc]
    """Turns a class's annotations into the fields of a C structure."""

    def __new__(cls, name: str, bases: tuple[type, ...], namespace: dict[str, object]) -> "_RecordType":
        # Without slots, a misspelt field would become an attribute that no kernel sees.
        return super().__new__(cls, name, bases, {"__slots__": (), **namespace})

    def __init__(cls, name: str, bases: tuple[type, ...], namespace: dict[str, object]) -> None:
        super().__init__(name, bases, namespace)
        declared = inspect.get_annotations(cls, eval_str=True)
        for field, kind in declared.items():
            if kind not in _C_TYPES:
                raise TypeError(f"{name}.{field} must be declared as float, int or bool")
            if field in namespace:
                raise TypeError(f"{name}.{field} cannot have a default: pass its value to {name}()")
        if declared and any(hasattr(base, "_fields_") for base in bases):
            raise TypeError(f"{name} cannot add fields to another record")
        if declared:
            cls._fields_ = [(field, _C_TYPES[kind]) for field, kind in declared.items()]


if TYPE_CHECKING:
    # To a type checker, a C structure has every attribute. A record has only those that it declares.
    _Structure = object
else:
    _Structure = _RecordType("_Structure", (ctypes.Structure,), {})


class Record(_Structure):
    """The base of a class whose fields are declared as `float`, `int` or `bool`.

    A record is a field of a `Struct`. Kernels and Python both use ``record.name``, on the same memory.

    Parameters
    ----------
    **values
        The first values of fields. The others start at 0.

    Examples
    --------
    >>> from srhx.native.compiler.records import Record
    >>> class Pace(Record):
    ...     step: float
    ...     rounds: int
    >>> pace = Pace(step=0.5)
    >>> pace.rounds += 1
    >>> pace.step, pace.rounds
    (0.5, 1)
    """

    def __init__(self, **values: float) -> None:
        for name, value in values.items():
            setattr(self, name, value)

    @classmethod
    def word_count(cls) -> int:
        """How many entries of an array of floats it takes."""
        return math.ceil(ctypes.sizeof(cls) / _WORD_BYTES)  # type: ignore[arg-type]

    @classmethod
    def inside(cls, array: NDArray[np.float64] | NDArray[np.int64]) -> Self:
        """A record whose memory is the start of `array`."""
        return cls.from_buffer(array.data)  # type: ignore[attr-defined]

    def __reduce__(self) -> tuple[type, tuple[()], dict[str, float]]:
        values = {name: getattr(self, name) for name in inspect.get_annotations(type(self))}
        return type(self), (), values

    def __setstate__(self, values: dict[str, float]) -> None:
        Record.__init__(self, **values)

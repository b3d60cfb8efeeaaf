"""Named groups of arrays that kernels receive as one pointer.

Numba passes a named tuple field by field, some hundred machine words here, which more than doubles the time
of compilation and makes every call slow.
"""

import ctypes
import math
from array import array
from typing import Self

import numpy as np

from srhx.base.arrays import Floats
from srhx.native.compiler.records import Record

WIDTH = 8
"""Kernels read this many floats at once, so rows are padded to a multiple of it."""
FIELD_WORDS = 3
"""A field's part of a struct's table: its address or value, and the lengths of its first and last axis."""
_LINE_BYTES = 64
"""The size of a cache line."""


class Real(float):
    """A float as a field of a struct. A plain float is refused, as its example might have been an integer."""


class Struct:
    """The base of a frozen dataclass of C-ordered vectors and matrices, records, integers and structs.

    A short solve makes tables for hundreds of fields, and that takes longer than its search. So the code here
    avoids calls where it can.
    """

    _table: "array[int] | None" = None
    """For each field, its address or value, and its shape."""

    def fields(self) -> dict[str, "Field"]:
        """The fields by name, in their order."""
        return {name: getattr(self, name) for name in self.__dataclass_fields__}  # type: ignore[attr-defined]

    @property
    def address(self) -> int:
        """The pointer that compiled code takes. It is good while this object lives."""
        table = self._table
        if table is None:
            # If two threads get here at once, both use the table that is stored first.
            table = vars(self).setdefault("_table", self._new_table())
        return table.buffer_info()[0]

    def _new_table(self) -> "array[int]":
        words: list[int] = []
        for name, value in self.fields().items():
            if isinstance(value, np.ndarray):
                shape = value.shape
                if not value.flags.c_contiguous or len(shape) not in (1, 2):
                    raise TypeError(f"{type(self).__name__}.{name} must be a C-ordered vector or matrix")
                words += (_address(value), shape[0], shape[-1])
            else:
                words += (self._word(name, value), 0, 0)
        return array("q", words)

    def _word(self, name: str, value: "Field") -> int:
        if isinstance(value, Struct):
            return value.address
        if isinstance(value, Record):
            return ctypes.addressof(value)  # type: ignore[arg-type]
        if isinstance(value, Real):
            return int(np.float64(value).view(np.int64))
        if isinstance(value, int | np.integer | np.bool_):
            return int(value)
        raise TypeError(
            f"{type(self).__name__}.{name} is a {type(value).__name__}, but a struct holds only arrays, "
            "records, integers and structs; a float belongs in a Record"
        )

    def __getstate__(self) -> dict[str, "Field"]:
        """The fields alone: a copy has addresses of its own."""
        return self.fields()


Field = np.ndarray | Record | Struct | int | Real


class Vectors(Struct):
    """The base of a struct whose fields are all padded vectors of floats, of one length."""

    @classmethod
    def zeros(cls, length: int) -> Self:
        """All its vectors, side by side in memory."""
        names = cls.__dataclass_fields__  # type: ignore[attr-defined]
        rows = floats(len(names), length)
        count, width = rows.shape
        first = _address(rows)
        # Every length in the table is the width, and the addresses then replace every third word.
        table = array("q", [width]) * (FIELD_WORDS * count)
        table[::FIELD_WORDS] = array("q", range(first, first + rows.nbytes, rows.strides[0]))
        vectors = object.__new__(cls)
        vars(vectors).update(zip(names, rows, strict=True), _table=table)
        return vectors


_first_byte = ctypes.c_char.from_buffer


def _address(values: np.ndarray) -> int:
    if values.flags.writeable and values.size:
        return ctypes.addressof(_first_byte(values))  # type: ignore[arg-type]
    return values.ctypes.data  # This way is slower.


def padded(size: int) -> int:
    """An odd number of whole lanes, so that the rows of a matrix fall in different cache sets."""
    lanes = (size + WIDTH - 1) // WIDTH
    return (lanes | 1) * WIDTH


def floats(*shape: int) -> Floats:
    """A vector or a matrix of zeros with padded rows, aligned to cache lines."""
    width = padded(shape[-1])
    padded_shape = (*shape[:-1], width)
    # The spare entries let the array start at the block's first cache line.
    block = np.zeros(math.prod(padded_shape) + WIDTH)
    offset = -ctypes.addressof(_first_byte(block)) % _LINE_BYTES  # type: ignore[arg-type]
    return np.ndarray(padded_shape, np.float64, block, offset)

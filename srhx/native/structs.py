"""Named groups of arrays that kernels receive as one pointer.

Numba passes a named tuple field by field, some hundred machine words here, which more than doubles the time
of compilation and makes every call slow.
"""

from functools import cached_property
from typing import Any

import numpy as np

WIDTH = 8
"""Kernels read this many floats at once, so rows are padded to a multiple of it."""
FIELD_WORDS = 3


class Struct:
    """The base of a frozen dataclass of C-ordered vectors and matrices, records, integers and structs."""

    def fields(self) -> dict[str, Any]:
        """The fields by name, in their order."""
        return {name: getattr(self, name) for name in type(self).__annotations__}

    @cached_property
    def address(self) -> int:
        """The pointer that compiled code takes. It is good while this object lives."""
        return _words(self._table)[0]

    @cached_property
    def _table(self) -> np.ndarray:
        return np.array([_words(value) for value in self.fields().values()], np.int64)


def _words(value: Any) -> tuple[int, ...]:
    """A field's address or value, and its shape."""
    if isinstance(value, np.ndarray):
        if not value.flags.c_contiguous:
            raise TypeError("kernels need C-ordered arrays")
        return (value.ctypes.data, *value.shape, 0, 0)[:FIELD_WORDS]
    return (value.address if isinstance(value, Struct) else value, 0, 0)

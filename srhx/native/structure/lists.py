"""Many lists of whole numbers in two arrays, as kernels need them."""

from dataclasses import dataclass

import numpy as np

from srhx.base.arrays import Ints
from srhx.native.compiler.structs import Struct


@dataclass(frozen=True)
class Lists(Struct):
    """List k is ``items[starts[k] : starts[k + 1]]``."""

    starts: Ints
    items: np.ndarray
    """Whole numbers, of any type."""

    @classmethod
    def of(cls, owners: Ints, items: Ints, count: int) -> "Lists":
        """`count` lists, each with its owner's items in the order given."""
        order = np.argsort(owners, kind="stable")
        return cls(np.searchsorted(owners[order], np.arange(count + 1)), items[order])

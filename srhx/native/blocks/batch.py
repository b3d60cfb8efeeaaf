"""A kernel that calls another kernel in each of several blocks."""

from dataclasses import dataclass

import numpy as np

from srhx.base.arrays import Floats, Ints
from srhx.native.compiler.kernels import Unit, call, kernel
from srhx.native.compiler.records import Record
from srhx.native.compiler.structs import Struct


class Order(Record):
    """What is to be done in each block."""

    entry: int
    """The address of a kernel that takes one block's struct."""


@dataclass(frozen=True)
class Batch(Struct):
    """Blocks that one thread goes through."""

    order: Order
    addresses: Ints
    """Those of the blocks' structs."""
    results: Floats
    """What the kernel returned in each block."""


@kernel
def call_in_each(batch: Batch) -> None:
    """Carry out the batch's order in each of its blocks."""
    for k in range(len(batch.addresses)):
        batch.results[k] = call(batch.order.entry, batch.addresses[k])


def _example() -> tuple[Struct, ...]:
    return (Batch(Order(), np.zeros(1, np.int64), np.zeros(1)),)


UNIT = Unit("batch", (call_in_each,), _example)

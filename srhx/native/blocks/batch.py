"""A kernel that calls another kernel in each of several blocks, which it shares with other threads."""

from dataclasses import dataclass

import numpy as np

from srhx.base.arrays import Floats, Ints
from srhx.native.compiler.kernels import Unit, call, kernel
from srhx.native.compiler.records import Record
from srhx.native.compiler.structs import Struct
from srhx.native.sharing import claim


class Order(Record):
    """What is to be done in each block."""

    entry: int
    """The address of a kernel that takes one block's struct."""
    turn: int
    """A new number for each order."""


@dataclass(frozen=True)
class Batch(Struct):
    """Blocks that the threads go through together, as one of those threads sees them."""

    order: Order
    addresses: Ints
    """Those of the blocks' structs."""
    results: Floats
    """What the kernel returned in each block."""
    last_turns: Ints
    first: int
    """For `srhx.native.sharing`: the blocks' last turns, and the block at which this thread begins."""


@kernel
def call_in_each(batch: Batch) -> None:
    """Carry out the batch's order in each of its blocks that this thread can claim."""
    order = batch.order
    count = len(batch.addresses)
    for place in range(batch.first, batch.first + count):
        k = place % count
        if claim(batch.last_turns, k, order.turn):
            batch.results[k] = call(order.entry, batch.addresses[k])


def _example() -> tuple[Struct, ...]:
    return (Batch(Order(), np.zeros(1, np.int64), np.zeros(1), np.zeros(1, np.int64), 0),)


UNIT = Unit("batch", (call_in_each,), _example)

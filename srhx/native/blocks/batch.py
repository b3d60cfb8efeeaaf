"""A kernel that calls another kernel in each of several blocks, which it shares with other threads."""

from dataclasses import dataclass

import numpy as np

from srhx.base.arrays import Floats, Ints
from srhx.native.compiler.kernels import Unit, call, exchange, kernel
from srhx.native.compiler.records import Record
from srhx.native.compiler.structs import Struct


class Order(Record):
    """What is to be done in each block."""

    entry: int
    """The address of a kernel that takes one block's struct."""
    number: int
    """It differs from that of every earlier order."""


@dataclass(frozen=True)
class Batch(Struct):
    """Blocks that the threads go through together, as one of those threads sees them."""

    order: Order
    addresses: Ints
    """Those of the blocks' structs."""
    results: Floats
    """What the kernel returned in each block."""
    last_orders: Ints
    """For each block, the number of the last order that a thread took up in it."""
    first: int
    """This thread begins at this block, so that it mostly has the same blocks in its cache."""


@kernel
def call_in_each(batch: Batch) -> None:
    """Carry out the batch's order in each of its blocks in which no other thread has begun to."""
    order = batch.order
    count = len(batch.addresses)
    for turn in range(count):
        k = (batch.first + turn) % count
        if exchange(batch.last_orders[k:], order.number) != order.number:
            batch.results[k] = call(order.entry, batch.addresses[k])


def _example() -> tuple[Struct, ...]:
    return (Batch(Order(), np.zeros(1, np.int64), np.zeros(1), np.zeros(1, np.int64), 0),)


UNIT = Unit("batch", (call_in_each,), _example)

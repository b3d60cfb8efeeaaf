"""The kernels' random numbers: a linear congruential generator, of whose state the high bits are used.

The bounds and the plugins draw few numbers, and take them from 31 bits of state. The annealing draws
billions, and uses all 64 bits for their longer period.
"""

from typing import Protocol

import numpy as np

from srhx.native.compiler.kernels import kernel
from srhx.native.compiler.records import Record

SEEDS = 1 << 31
"""A seed is a whole number from 0 to below this."""
_UNUSED_BITS = 33
"""A state of 31 bits lies in the high bits of 64, where it wraps round by itself."""
_SHORT_MULTIPLIER = np.uint64(1103515245)
_SHORT_INCREMENT = np.uint64(12345 << _UNUSED_BITS)
_LONG_MULTIPLIER = np.uint64(6364136223846793005)
_LONG_INCREMENT = np.uint64(1442695040888963407)
_LOW_BITS = np.uint64(32)


class Source(Protocol):
    """A record with the state of a generator."""

    random: int


class Chance(Record):
    """A state of 31 bits."""

    random: int


def new_chance(seed: int) -> Chance:
    """The state that gives this seed's numbers."""
    return Chance(random=seed << _UNUSED_BITS)


@kernel
def _next_bits(source: Source, multiplier: np.uint64, increment: np.uint64) -> int:
    """Advance the state, and return its high 32 bits."""
    state = np.uint64(source.random) * multiplier + increment
    source.random = int(np.int64(state))
    return int(np.int64(state >> _LOW_BITS))


@kernel
def draw(chance: Chance, count: int) -> int:
    """A random whole number from 0 to ``count - 1``."""
    return _next_bits(chance, _SHORT_MULTIPLIER, _SHORT_INCREMENT) * count >> 32


@kernel
def draw_fraction(chance: Chance) -> float:
    """A random number from 0 to below 1."""
    return _next_bits(chance, _SHORT_MULTIPLIER, _SHORT_INCREMENT) / (1 << 32)


@kernel
def draw_long(source: Source, count: int) -> int:
    """`draw` from a state of 64 bits, which may start at any number."""
    return _next_bits(source, _LONG_MULTIPLIER, _LONG_INCREMENT) * count >> 32

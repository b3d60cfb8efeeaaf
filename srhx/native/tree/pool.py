"""Open nodes in a fixed amount of memory, as a heap with the largest key first.

A node's words and its warm starts are stored as two chains of equal blocks, so that a node takes only the
room that it needs, and the children of a node share its warm starts.
"""

import errno
import math
import mmap
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from srhx.base.arrays import Floats, Ints
from srhx.native.compiler.kernels import kernel
from srhx.native.compiler.lanes import WIDTH, load, store
from srhx.native.compiler.records import Record
from srhx.native.compiler.structs import Struct
from srhx.native.memory import Node
from srhx.native.sharing import acquire, release

DEPTH_KEY = 1e290
"""A key of this size or more stands for a node's depth; any other is its bound."""
_NEXT, _USERS = range(2)
"""The columns of ``Pool.links``."""
_HEAP_BYTES = 12
"""A node's entry in the heap: its key and its first block."""
_LEAST_ROOM = 1e5
"""If the system refuses even so few bytes, a smaller pool will not help."""


class PoolCount(Record):
    """How a pool's blocks are used. Block 0 stands for none."""

    open: int
    """The nodes in the pool."""
    spare: int
    """The blocks that hold nothing."""
    free: int
    """The first of the chain of blocks that were given back."""
    unused: int
    """The first block that was never written to."""
    reserve: int
    """The pool is full once only this many blocks are spare."""
    least_reserve: int


@dataclass(frozen=True)
class Pool(Struct):
    """The open nodes of a tree, or of a dive.

    Warm starts give way to the last `vital` blocks, which hold `extra` nodes. ``links[b]`` is the next block,
    and the users of a chain that starts at b. The `lock` guards all this, and the bounds of the workers'
    nodes, `held`.
    """

    count: PoolCount
    lock: Ints
    held: Floats
    keys: Floats
    firsts: NDArray[np.int32]
    links: NDArray[np.int32]
    blocks: Floats
    vital: int
    extra: int

    @property
    def bytes_taken(self) -> float:
        """The memory that it has written to."""
        return self.count.unused * self._block_bytes

    def allow(self, room: float) -> None:
        """Count it as full at `room` bytes, if that is less than it was made for."""
        spare = len(self.blocks) - int(room / self._block_bytes) - 2
        self.count.reserve = max(spare, self.count.least_reserve)

    @property
    def _block_bytes(self) -> float:
        all_bytes = self.blocks.nbytes + self.links.nbytes + self.keys.nbytes + self.firsts.nbytes
        return all_bytes / len(self.blocks)


def _untouched(float_count: int, integer_count: int) -> tuple[Floats, NDArray[np.int32]]:
    """Two vectors of zeros. NumPy would ask for huge pages, whose clearing slows a short solve."""
    memory = mmap.mmap(-1, 8 * float_count + 4 * integer_count, access=mmap.ACCESS_COPY)
    reals = np.frombuffer(memory, np.float64, float_count)
    return reals, np.frombuffer(memory, np.int32, integer_count, reals.nbytes)


def new_pool(node: Node, room: float, extra: int, workers: int = 0) -> Pool:
    """An empty pool that is full at `room` bytes, and can then still take `extra` nodes like `node`.

    Memory is not taken from the system until it is written to. Under a cap on the address space, the pool
    may get less room.
    """
    while True:
        try:
            return _new_pool(node, room, extra, workers)
        except OSError as error:
            if error.errno != errno.ENOMEM:
                raise
            if room < _LEAST_ROOM:
                raise MemoryError("there is no room for the open nodes of a tree") from None
            # A far smaller pool leaves address space for the rest of the search.
            room /= 8


def _new_pool(node: Node, room: float, extra: int, workers: int) -> Pool:
    # Wide blocks waste room at the end of a chain, and narrow ones on links. A square root balances the two.
    lanes = min(math.isqrt(node.words.size + node.warm.size) // 6, node.words.size // WIDTH)
    width = WIDTH * max(lanes, 1)
    node_blocks = math.ceil(node.words.size / width)
    warm_blocks = len(node.warm) * math.ceil(node.warm.shape[1] / width)
    vital = extra * node_blocks
    # The extra nodes' warm starts get about a quarter of the room at most.
    reserve = vital + min(extra * warm_blocks, int(room / 32 / width) + 2 * warm_blocks)
    block_bytes = 8 * width + 8 + _HEAP_BYTES / node_blocks
    blocks = int(room / block_bytes) + reserve + 1
    nodes = blocks // node_blocks + 1
    reals, integers = _untouched(blocks * width + nodes, nodes + 2 * blocks)
    return Pool(
        count=PoolCount(spare=blocks - 1, unused=1, reserve=reserve, least_reserve=reserve),
        lock=np.zeros(1, np.int64),
        held=np.full(workers, -np.inf),
        keys=reals[blocks * width :],
        firsts=integers[:nodes],
        links=integers[nodes:].reshape(blocks, 2),
        blocks=reals[: blocks * width].reshape(blocks, width),
        vital=vital,
        extra=extra,
    )


@kernel
def lock(pool: Pool) -> None:
    """Wait until no other thread uses the pool."""
    acquire(pool.lock)


@kernel
def unlock(pool: Pool) -> None:
    """Let other threads use the pool."""
    release(pool.lock)


@kernel
def _write(pool: Pool, source: Floats, size: int, rest: int) -> int:
    """Put `size` floats in front of the chain `rest`, and return the new first block."""
    count = pool.count
    width = pool.blocks.shape[1]
    for start in range(0, size, width):
        block = count.free
        if block:
            count.free = pool.links[block, _NEXT]
        else:
            block = count.unused
            count.unused += 1
        for k in range(0, min(width, size - start), WIDTH):
            store(pool.blocks, (block, k), load(source, start + k))
        pool.links[block, _NEXT] = rest
        rest = block
        count.spare -= 1
    return rest


@kernel
def _read(pool: Pool, target: Floats, size: int, block: int, frees: bool) -> int:
    """Copy what `_write` put in front of a chain, free its blocks if asked, and return the rest."""
    count = pool.count
    width = pool.blocks.shape[1]
    for start in range((size - 1) // width * width, -1, -width):
        for k in range(0, min(width, size - start), WIDTH):
            store(target, start + k, load(pool.blocks, (block, k)))
        rest = int(np.int64(pool.links[block, _NEXT]))
        if frees:
            pool.links[block, _NEXT] = count.free
            count.free = block
            count.spare += 1
        block = rest
    return block


@kernel
def _store_warm_starts(pool: Pool, node: Node) -> None:
    """Store the node's warm starts, or drop them if they would take vital blocks."""
    needed = 0
    for used in node.used:
        needed += (used + pool.blocks.shape[1] - 1) // pool.blocks.shape[1]
    for k in range(len(node.used)):
        node.used[k] *= pool.count.spare - needed >= pool.vital
    for k in range(len(node.used)):
        node.head.warm = _write(pool, node.warm[k], node.used[k], node.head.warm)
    pool.links[node.head.warm, _USERS] = 0


@kernel
def push(pool: Pool, node: Node, key: float) -> None:
    """Store a copy of the node in hand. Until ``head.warm`` is set to 0, copies share their warm starts."""
    if not node.head.warm:
        _store_warm_starts(pool, node)
    pool.links[node.head.warm, _USERS] += 1
    at = pool.count.open
    pool.count.open += 1
    while at > 0 and pool.keys[(at - 1) // 2] <= key:
        parent = (at - 1) // 2
        pool.keys[at] = pool.keys[parent]
        pool.firsts[at] = pool.firsts[parent]
        at = parent
    pool.keys[at] = key
    pool.firsts[at] = _write(pool, node.words, len(node.words), 0)


@kernel
def pop(pool: Pool, node: Node) -> None:
    """Take the node with the largest key in hand."""
    size = pool.count.open - 1
    pool.count.open = size
    first = int(np.int64(pool.firsts[0]))
    key = pool.keys[size]
    last = pool.firsts[size]
    at = 0
    while 2 * at + 1 < size:
        child = 2 * at + 1
        if child + 1 < size and pool.keys[child + 1] > pool.keys[child]:
            child += 1
        if pool.keys[child] <= key:
            break
        pool.keys[at] = pool.keys[child]
        pool.firsts[at] = pool.firsts[child]
        at = child
    pool.keys[at] = key
    pool.firsts[at] = last

    _read(pool, node.words, len(node.words), first, True)
    block = node.head.warm
    node.head.warm = 0
    pool.links[block, _USERS] -= 1
    frees = pool.links[block, _USERS] == 0
    for k in range(len(node.used) - 1, -1, -1):
        block = _read(pool, node.warm[k], node.used[k], block, frees)


@kernel
def highest_bound(pool: Pool) -> float:
    """The largest bound of an open or a held node."""
    bound = -math.inf
    for held in pool.held:
        bound = max(bound, held)
    if pool.count.open and pool.keys[0] < DEPTH_KEY:
        return max(bound, pool.keys[0])
    for at in range(pool.count.open):
        block = pool.firsts[at]
        while pool.links[block, _NEXT]:
            block = pool.links[block, _NEXT]
        bound = max(bound, pool.blocks[block, 0])  # A node's first word is its bound.
    return bound

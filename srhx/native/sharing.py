"""How threads share work within a kernel: claims on the items of a list, and locks.

To share out a list, each thread goes once round it, and does the items that no other has claimed. So they all
end at about the same time. Each begins at a place of its own, so that from one turn to the next it mostly has
the same items in its cache.
"""

from srhx.base.arrays import Ints
from srhx.native.compiler.kernels import exchange, kernel


@kernel
def claim(last_turns: Ints, k: int, turn: int) -> bool:
    """Whether this thread is the first to ask for item k in this `turn`, whose number must be new.

    `last_turns` has for each item the last turn in which it was claimed.
    """
    return exchange(last_turns[k:], turn) != turn


@kernel
def acquire(lock: Ints) -> None:
    """Spin until no other thread holds the lock, which is the array's first entry."""
    while exchange(lock, 1):
        pass


@kernel
def release(lock: Ints) -> None:
    """Let other threads have the lock."""
    exchange(lock, 0)

"""How threads share out a list of items within a kernel, so that they all end at about the same time.

Each thread goes once round the whole list, and does the items that no other has claimed. It begins at a place
of its own, so that from one turn to the next it mostly has the same items in its cache.
"""

from srhx.base.arrays import Ints
from srhx.native.compiler.kernels import exchange, kernel


@kernel
def claim(last_turns: Ints, k: int, turn: int) -> bool:
    """Whether this thread is the first to ask for item k in this `turn`, whose number must be new.

    `last_turns` has for each item the last turn in which it was claimed.
    """
    return exchange(last_turns[k:], turn) != turn

"""Several rounds of the prices in one call on each thread. Waking the threads for each would take too long.

In a round, the threads share the clusters, and the first to find none left moves the point. No thread leads,
so the rounds end even if another thread starts late, or never.
"""

from srhx.native.compiler.kernels import exchange, kernel
from srhx.native.sharing import acquire, claim, release
from srhx.native.sites.memory import Arrays, Part
from srhx.native.sites.point import move_point
from srhx.native.sites.tables import choose_sets

_MOST_LOOKS = 300_000
"""A thread looks for the next round for about a millisecond, and then leaves the rest to the others. A longer
wait shows that the threads outnumber the free cores."""


@kernel
def _end_round(arrays: Arrays, part: Part) -> None:
    """Wait for the others to finish their clusters, move the point, and begin the next round."""
    locks = arrays.meeting.locks
    for thread in range(part.count):
        acquire(locks[thread])
    move_point(arrays, part)
    arrays.pace.rounds_left -= 1
    arrays.pace.turn += 1
    for thread in range(part.count):
        release(locks[thread])


@kernel
def _next_round_comes(arrays: Arrays, part: Part, turn: int) -> bool:
    """Wait a little for another thread to end this turn's round; say whether it did."""
    for _ in range(_MOST_LOOKS):
        # An exchange makes the compiler read the turn anew.
        exchange(arrays.meeting.idling[part.number], 0)
        if arrays.pace.turn != turn:
            return True
    return False


@kernel
def take_rounds(arrays: Arrays, part: Part) -> None:
    """Take part in the rounds that are left."""
    lock = arrays.meeting.locks[part.number]
    while True:
        acquire(lock)
        turn = arrays.pace.turn
        if not arrays.pace.rounds_left:
            release(lock)
            return
        choose_sets(arrays, part)
        ends_round = claim(arrays.meeting.last_ended, 0, turn)
        release(lock)
        if ends_round:
            _end_round(arrays, part)
        elif not _next_round_comes(arrays, part, turn):
            return

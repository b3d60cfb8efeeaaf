"""Pseudo-costs: how far the bound really fell after earlier splits, against what was guessed for them."""

import math
from dataclasses import dataclass

import numpy as np

from srhx.base.arrays import Floats
from srhx.native.compiler.kernels import kernel
from srhx.native.compiler.structs import Struct
from srhx.native.memory import FREE, Memory

_VARIABLE, _BOUND, _GUESSES = range(3)
NOTE_SIZE = 4
"""The floats of a warm start in which a node tells its children about its split."""


@dataclass(frozen=True)
class History(Struct):
    """A row for each child of a split, and a column for each split; the last column adds up all the others.

    An entry of `falls` over that of `guesses` is how far the bound has fallen for each unit that was guessed.
    """

    falls: Floats
    guesses: Floats


def new_history(splits: int) -> History:
    """No record yet of any of so many possible `splits`."""
    return History(np.zeros((2, splits + 1)), np.zeros((2, splits + 1)))


@kernel
def all_splits(history: History) -> int:
    """The column of the sums over all splits."""
    return history.falls.shape[1] - 1


@kernel
def record_fall(history: History, split: int, child: int, fall: float, guess: float) -> None:
    """Count a `fall` from a node's bound to that of its `child`, which is 0 or 1."""
    for column in (split, all_splits(history)):
        history.falls[child, column] += fall
        history.guesses[child, column] += guess


@kernel
def expected_fall(history: History, j: int, value: int, guess: float) -> float:
    """The `guess` for fixing the problem's variable j, corrected by its own record and by everybody's."""
    falls = history.falls[value]
    guesses = history.guesses[value]
    everybody = all_splits(history)
    usual = (falls[everybody] + 1e-300) / (guesses[everybody] + 1e-300)
    return guess * ((falls[j] + usual * guess) / (guesses[j] + guess))


@kernel
def leave_note(note: Floats, j: int, bound: float, guesses: tuple[float, float]) -> None:
    """Note a split on variable j of a node with this bound; a j of -1 notes that there is none."""
    note[_VARIABLE] = j
    note[_BOUND] = bound
    note[_GUESSES] = guesses[0]
    note[_GUESSES + 1] = guesses[1]


@kernel
def learn(memory: Memory, history: History, note: Floats, bound: float) -> None:
    """Record the fall to the child's `bound`, given its parent's note."""
    j = int(note[_VARIABLE])
    state = memory.node.state
    if j >= 0 and state[j] != FREE and abs(bound) < math.inf:
        fall = max(note[_BOUND] - max(bound, memory.best.tally.cutoff), 0.0)
        record_fall(history, j, state[j], fall, note[_GUESSES + state[j]])

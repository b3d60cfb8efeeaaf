"""Finds multipliers at which the relaxation's value is low, by the volume algorithm.

The subgradient is the rows' excess at the blocks' choices, whose running mean tends to a best mixture of
them.
"""

import numpy as np

from srhx.base.arrays import Floats
from srhx.native.blocks.relaxation import Guess, Relaxation
from srhx.native.volume import next_pace, weight_of_newest

# `srhx.native.volume` explains these. A step is dear here, so they react faster than the covering bound's.
_FIRST_PACE = 0.5
_FASTER = 1.2
_SLOWER = 0.6
_PATIENCE = 6
_MOST_WEIGHT = 0.2


class Descent:
    """The best `multipliers` so far with their estimated `value`, and the `mean` of the recent choices."""

    def __init__(self, relaxation: Relaxation, multipliers: Floats) -> None:
        self._relaxation = relaxation
        self.multipliers = multipliers
        first = relaxation.guess(multipliers)
        self.value = first.priced
        self.mean = first.x
        self._direction = first.excess
        self.pace = _FIRST_PACE
        self._failures = 0

    def revalue(self) -> Guess:
        """Estimate the value again: choices met since may be better at these multipliers too."""
        guess = self._relaxation.guess(self.multipliers)
        self.value = guess.priced
        return guess

    def step(self, target: float) -> Guess:
        """Try multipliers that aim at the value `target`, and return the blocks' choices there."""
        direction = self._usable(self._direction)
        length = float(direction @ direction)
        distance = self.pace * max(self.value - target, 0.0) / length if length > 0 else 0.0
        trial = np.maximum(self.multipliers + distance * direction, 0.0)
        guess = self._relaxation.guess(trial)
        still_downhill = float(guess.excess @ direction) > 0
        self._failures += 1
        if guess.priced < self.value:
            self.multipliers = trial
            self.value = guess.priced
            self._failures = 0
        self.pace = next_pace(self.pace, self._failures, still_downhill, _PATIENCE, (_FASTER, _SLOWER))
        self._mix(guess)
        return guess

    def _usable(self, excess: Floats) -> Floats:
        """The excess without the rows that have room and no price, whose multipliers cannot fall."""
        return np.where(self.multipliers > 0, excess, np.maximum(excess, 0.0))

    def _mix(self, guess: Guess) -> None:
        """Add the choices to the mean, with the weight that leaves the rows' excess least."""
        old = self._usable(self._direction)
        change = self._usable(guess.excess) - old
        weight = weight_of_newest(float(old @ change), float(change @ change), _MOST_WEIGHT)
        self.mean = self.mean + weight * (guess.x - self.mean)
        self._direction = self._direction + weight * (guess.excess - self._direction)

"""The rules of the volume algorithm, which the covering bound and the prices on blocks share.

It is a subgradient method. It steps from the best multipliers so far, along a running mean of the
subgradients, and the same mean of the maximisers tends to a solution of the relaxation. A step is `pace`
times the one that would reach the target if the bound fell along a straight line.

Python may call these kernels too.
"""

from srhx.native.compiler.kernels import kernel

_MOST_PACE = 2.0
"""A longer step could end further from the best multipliers than it began."""
_LEAST_WEIGHT = 0.02
"""With a smaller share for the newest subgradient, the mean would stop following the multipliers."""


@kernel
def next_pace(
    pace: float, failures: int, still_downhill: bool, patience: int, factors: tuple[float, float]
) -> float:
    """The pace after a step, given the number of `failures` in a row to lower the bound.

    It rises by the first of the `factors` after a step that gained and still points downhill. It falls by the
    second after each `patience` failures.
    """
    faster, slower = factors
    if failures == 0:
        return min(faster * pace, _MOST_PACE) if still_downhill else pace
    return slower * pace if failures % patience == 0 else pace


@kernel
def weight_of_newest(along: float, squared: float, most: float) -> float:
    """The share of the newest subgradient, up to `most`, that makes the mean shortest.

    With d the newest less the mean, `along` is ``mean @ d`` and `squared` is ``d @ d``.
    """
    if not squared > 0:
        return most
    return min(max(-along / squared, _LEAST_WEIGHT), most)

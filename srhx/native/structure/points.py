"""How many points there are to try."""

from collections import Counter

import numpy as np

from srhx.native.structure.groups import Groups

MANY = 1e30
"""Counts are cut off here, so that their products stay finite."""


def count_points(groups: Groups, least: int, most: int) -> float:
    """The 0/1 points with `least` to `most` ones that respect the groups; past MANY, not exactly."""
    sizes = np.bincount(groups.of + 1, minlength=len(groups.exact) + 1)
    forced = int(groups.exact.sum())
    if most < max(forced, least):
        return 0.0
    optional_groups = Counter(sizes[1:][~groups.exact].tolist())
    # A variable outside the groups is an optional group of one.
    optional_groups += Counter({1: int(sizes[0])})
    with np.errstate(over="ignore"):
        # Entry k counts the points that have k ones beside those of the exact groups.
        ways = np.minimum(np.prod(sizes[1:][groups.exact], dtype=float, keepdims=True), MANY)
        for size, number in optional_groups.items():
            k = np.arange(1, min(number, most - forced) + 1)
            choices = np.exp(np.append(0, np.cumsum(np.log(size * (number + 1 - k) / k))))
            ways = np.minimum(np.convolve(ways, np.minimum(choices, MANY))[: most - forced + 1], MANY)
    return float(ways[max(least - forced, 0) :].sum())

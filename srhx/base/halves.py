"""Listing the 0/1 points that meet linear rows, by listing each half of the variables and pairing them."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from srhx.base.arrays import Bools, Floats, Ints

_MOST_BITS = 62
"""A half's choice is held as the bits of a signed 64-bit number."""
_MOST_ENTRIES = 1 << 24
"""The limit on a half's choices × the rows, which is 128 MB of sums."""
_BLOCK_PAIRS = 1 << 13
"""Up to so many pairs are all tried, at once. More are first divided, which may rule many out."""


class _Half(NamedTuple):
    """Choices among some of the variables: the bits of each, and a column of what it adds to the rows."""

    codes: Ints
    sums: Floats

    def where(self, keep: Bools) -> "_Half":
        return self if keep.all() else _Half(self.codes[keep], self.sums.compress(keep, axis=1))


def points(
    matrix: Floats, limit: Floats, ones: Bools, free: Bools, most: int, spend: Callable[[int], None]
) -> Iterator[Bools] | None:
    """Blocks of all the points with ``matrix @ x <= limit`` that add some of `free` to `ones`.

    None if a half has more than `most` choices. The caller may lower `limit` in place between blocks.
    `spend` is told the size of each array that is worked on.
    """
    first, second = np.array_split(np.flatnonzero(free), 2)
    if len(first) > _MOST_BITS:
        return None
    most = min(most, _MOST_ENTRIES // max(len(limit), 1))
    fixed = matrix @ ones

    def lowest(columns: Ints) -> Floats:
        return np.minimum(matrix[:, columns], 0).sum(axis=1)

    # The sums of the first half include the fixed variables.
    first_half = _choices(matrix[:, first], fixed, limit - lowest(second), most, spend)
    if first_half is None:
        return None
    second_half = _choices(matrix[:, second], 0 * fixed, limit - fixed - lowest(first), most, spend)
    if second_half is None:
        return None

    def blocks() -> Iterator[Bools]:
        for left, right in _pairs(first_half, second_half, limit, spend):
            block = np.tile(ones, (len(left), 1))
            block[:, first] = left[:, None] >> np.arange(len(first)) & 1
            block[:, second] = right[:, None] >> np.arange(len(second)) & 1
            yield block

    return blocks()


def _choices(
    columns: Floats, start: Floats, room: Floats, most: int, spend: Callable[[int], None]
) -> _Half | None:
    """The choices among `columns` whose sums, from `start`, fit in `room`."""
    half = _Half(np.zeros(1, np.int64), start[:, None])
    for j in range(columns.shape[1]):
        sums = np.hstack([half.sums, half.sums + columns[:, j, None]])
        spend(sums.size)
        allowed = room - np.minimum(columns[:, j + 1 :], 0).sum(axis=1)
        half = _Half(np.append(half.codes, half.codes | 1 << j), sums)
        half = half.where((sums <= allowed[:, None]).all(axis=0))
        if len(half.codes) > most:
            return None
    return half


def _pairs(
    left: _Half, right: _Half, limit: Floats, spend: Callable[[int], None]
) -> Iterator[tuple[Ints, Ints]]:
    """The codes of the pairs that fit. The lists are divided until few enough pairs are left to try."""
    stack = [(left, right)]
    while stack:
        left, right = stack.pop()
        spend(left.sums.size + right.sums.size)
        left = _fitting(left, right, limit)
        right = _fitting(right, left, limit)
        count = len(left.codes) * len(right.codes)
        if count == 0:
            continue
        excess = left.sums.max(axis=1) + right.sums.max(axis=1) - limit
        if count > _BLOCK_PAIRS:
            stack += _divided(left, right, excess)
            continue
        binding = excess > 0
        spend(count * int(binding.sum()))
        sums = left.sums[binding, :, None] + right.sums[binding, None, :]
        i, j = np.nonzero((sums <= limit[binding, None, None]).all(axis=0))
        if len(i):
            yield left.codes[i], right.codes[j]


def _fitting(half: _Half, other: _Half, limit: Floats) -> _Half:
    """The choices of `half` that each row allows beside its own best choice of `other`."""
    if len(other.codes) == 0:
        return half
    return half.where((half.sums + other.sums.min(axis=1, keepdims=True) <= limit[:, None]).all(axis=0))


def _divided(left: _Half, right: _Half, excess: Floats) -> list[tuple[_Half, _Half]]:
    """The pairs in two parts, cut across the row that rules out the greatest share; the low part last."""
    halves = (left, right)
    spreads = np.array([np.ptp(left.sums, axis=1), np.ptp(right.sums, axis=1)])
    rows = np.flatnonzero((excess > 0) & spreads.any(axis=0))
    if len(rows):
        row = rows[np.argmax(excess[rows] / spreads[:, rows].sum(axis=0))]
        side = int(np.argmax(spreads[:, row]))
        keys = halves[side].sums[row]
    else:  # No row rules out any pair, so the longer list is cut in the middle.
        side = int(len(right.codes) > len(left.codes))
        keys = np.arange(len(halves[side].codes), dtype=float)
    middle = keys.min() / 2 + keys.max() / 2
    # However the middle is rounded, the least key is low and the greatest is not.
    is_low = ((keys <= middle) & (keys < keys.max())) | (keys == keys.min())
    parts = [halves[side].where(~is_low), halves[side].where(is_low)]
    return [(left, part) if side else (part, right) for part in parts]

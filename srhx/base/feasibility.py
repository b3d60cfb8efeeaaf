"""Linear rows over 0/1 variables: what satisfies them, what they imply, and a point that meets them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from srhx.base.arrays import Bools, Floats
from srhx.base.matrices import (
    HoldsMatrices,
    Sparse,
    Stored,
    absolute_sums,
    as_stored,
    by_row,
    dense_view,
    entry_rows,
    mapped,
    packed,
    sparse_view,
    stacked,
    with_entries,
)

ROUNDING = 1e-13
"""A row may be off by this share of its chosen terms' size, so that 0.1 + 0.2 <= 0.3 holds."""

NEARLY_WHOLE = 2e-12
"""A number counts as whole within this share of itself, which covers the allowances taken off it."""

EXACT_BELOW = 2.0**51
"""Sums of whole numbers of less than this size have no rounding."""

_WHOLE_ALLOWANCE = 0.25
"""The allowance of a row of large whole numbers. It is well below the 1 by which such a row can be broken."""
_MODERATE = 1e10
"""In a row whose numbers add up to less, `NEARLY_WHOLE` of them stays far below 1."""
_SEARCH_NODES = 300
"""The nodes of a short search, beyond the one for each variable that a single dive takes."""


class Undecided(Exception):
    """Neither a point nor a proof that there is none was found with the work allowed."""


@dataclass(frozen=True, eq=False, init=False)
class Rows(HoldsMatrices):
    """``matrix @ x <= limit``, with the rounding allowance already in both sides.

    The matrix is given dense or sparse. `matrix` is an array and `sparse` a `scipy.sparse.csr_array`; the
    one that is not stored is made on first use. No method here needs it.
    """

    MATRICES = ("matrix",)
    stored_matrix: Stored
    limit: Floats
    if TYPE_CHECKING:
        matrix: Floats
        sparse: Sparse
    else:
        matrix = dense_view("matrix")
        sparse = sparse_view("matrix")

    def __init__(
        self,
        matrix: Stored | None = None,
        limit: Floats | None = None,
        *,
        stored_matrix: Stored | None = None,
    ) -> None:
        # dataclasses.replace passes the stored matrix, and a new one beside it if that is what changes.
        given = stored_matrix if matrix is None else matrix
        if given is None or limit is None:
            raise TypeError("Rows needs a matrix and a limit")
        vars(self).update(stored_matrix=as_stored(given), limit=limit)

    @classmethod
    def between(cls, matrix: Stored, lower: Floats, upper: Floats) -> "Rows":
        """The finite sides of ``lower <= matrix @ x <= upper``."""
        capped = np.isfinite(upper)
        floored = np.isfinite(lower)
        sides = stacked([matrix[capped], -matrix[floored]])
        limit = np.concatenate([upper[capped], -lower[floored]])
        loose = mapped(sides, _loosened)
        room = limit + ROUNDING * np.abs(limit)
        # Large whole numbers add up exactly, and the usual allowance would let a whole unit through.
        with np.errstate(over="ignore"):
            total = absolute_sums(sides) + np.abs(limit)
        exact = (total * ROUNDING > _WHOLE_ALLOWANCE) & (total < EXACT_BELOW)
        if exact.any():
            exact &= (limit % 1 == 0) & (absolute_sums(mapped(sides, lambda entries: entries % 1)) == 0)
            loose = _in_rows(sides, ~exact, _loosened)
            room[exact] = limit[exact] + _WHOLE_ALLOWANCE
        return cls(loose, room)

    def plus(self, row: Floats, limit: float) -> "Rows":
        """These rows and ``row @ x <= limit``."""
        return Rows(stacked([self.stored_matrix, np.atleast_2d(row)]), np.append(self.limit, limit))

    def widened(self) -> "Rows":
        """Rows that every point of these meets, in whatever order its terms are added."""
        return Rows(mapped(self.stored_matrix, _loosened), self.limit + ROUNDING * np.abs(self.limit))

    def tightened(self) -> "Rows":
        """Rows with the same points, where each limit of whole numbers is a sum that they can reach."""
        step = by_row(self.stored_matrix, common_steps)
        whole = step > 0
        matrix = _in_rows(self.stored_matrix, whole, np.rint)
        drift = NEARLY_WHOLE * absolute_sums(matrix[whole])
        limit = self.limit.copy()
        limit[whole] = np.floor((limit[whole] + drift) / step[whole]) * step[whole]
        return Rows(matrix, limit)

    def hold(self, x: np.ndarray) -> bool:
        """Whether the 0/1 point `x` satisfies every row."""
        return len(self.limit) == 0 or bool((self.stored_matrix @ x <= self.limit).all())

    def cardinality(self, least: int, most: int) -> tuple[int, int]:
        """The part of a cardinality range that no single row rules out; ``least > most`` if none."""
        if len(self.limit) == 0:
            return least, most
        matrix = self.stored_matrix
        blocks = [(slice(None), matrix)] if isinstance(matrix, np.ndarray) else packed(matrix)
        for rows, block in blocks:
            limit = self.limit[rows]
            lightest = np.cumsum(np.sort(block, axis=1), axis=1)
            room = limit + ROUNDING * np.abs(block).sum(axis=1)
            fits = np.column_stack([limit >= 0, lightest <= room[:, None]])
            if not fits.any(axis=1).all():
                return 1, 0
            # The sizes that fit a row form a range, and the zeros that a packed block omits extend it.
            least = max(least, int(fits.argmax(axis=1).max()))
            most = min(most, matrix.shape[1] - int(fits[:, ::-1].argmax(axis=1).max()))
        return (least, most) if least <= most else (1, 0)

    def propagate(self, ones: Bools, free: Bools) -> tuple[Bools, Bools] | None:
        """Fix the free variables that the rows force. None if the rows cannot hold."""
        while True:
            columns = self.stored_matrix[:, free]
            slack = self.limit - self.stored_matrix @ ones - mapped(columns, _negative_part).sum(axis=1)
            if (slack < 0).any():
                return None
            to_zero = _exceeding(columns, slack)
            to_one = _exceeding(-columns, slack)
            if (to_zero & to_one).any():
                return None
            if not (to_zero | to_one).any():
                return ones, free
            index = np.flatnonzero(free)
            ones = ones.copy()
            ones[index[to_one]] = True
            free = free.copy()
            free[index[to_zero | to_one]] = False

    def find_point(self, check: Callable[[], None] = lambda: None) -> Bools | None:
        """A 0/1 point that satisfies the rows, None if there is none, or `Undecided` after a short search.

        `check` is called at each node, and may end the search with an exception.
        """
        n = self.stored_matrix.shape[1]
        stack = [(np.zeros(n, bool), np.ones(n, bool))]
        for _ in range(_SEARCH_NODES + n):
            if not stack:
                return None
            check()
            node = self.propagate(*stack.pop())
            if node is None:
                continue
            ones, free = node
            excess = self.stored_matrix @ ones - self.limit
            if (excess <= 0).all():
                return ones
            broken = self.stored_matrix[excess > 0]
            relief = (mapped(broken, _negative_part) / largest_sizes(broken)[:, None]).sum(axis=0)
            pick = np.arange(n) == np.argmin(np.where(free, relief, math.inf))
            stack += [(ones, free & ~pick), (ones | pick, free & ~pick)]
        raise Undecided


def _loosened(entries: Floats) -> Floats:
    return entries - ROUNDING * np.abs(entries)


def _negative_part(entries: Floats) -> Floats:
    return np.minimum(entries, 0)


def _in_rows(matrix: Stored, rows: Bools, function: Callable[[Floats], Floats]) -> Stored:
    """`matrix` with `function` applied to the entries of some `rows`."""
    if isinstance(matrix, np.ndarray):
        return np.where(rows[:, None], function(matrix), matrix)
    return with_entries(matrix, np.where(rows[entry_rows(matrix)], function(matrix.data), matrix.data))


def _exceeding(matrix: Stored, slack: Floats) -> Bools:
    """The columns that have an entry above its row's `slack`, which is 0 or more."""
    if isinstance(matrix, np.ndarray):
        return np.asarray((matrix > slack[:, None]).any(axis=0))
    columns = np.zeros(matrix.shape[1], bool)
    columns[matrix.indices[matrix.data > slack[entry_rows(matrix)]]] = True
    return columns


def largest_sizes(matrix: Stored) -> Floats:
    """The size of each row's largest entry."""
    return by_row(matrix, lambda rows: np.maximum(rows.max(axis=1), -rows.min(axis=1)))


def common_steps(matrix: Floats) -> Floats:
    """For each row of moderate whole numbers their greatest common divisor; 0 for the other rows."""
    rounded = np.rint(matrix)
    whole = (np.abs(matrix - rounded) <= NEARLY_WHOLE / 1.5 * np.abs(rounded)).all(axis=1)
    whole &= np.abs(rounded).sum(axis=1) < _MODERATE
    steps = np.zeros(len(matrix))
    steps[whole] = np.gcd.reduce(rounded[whole].astype(np.int64), axis=1)
    return steps


def least_sums(matrix: Stored, least: int, most: int) -> Floats:
    """For each row, its smallest sum over between `least` and `most` columns."""
    if not isinstance(matrix, np.ndarray):
        sums = np.zeros(matrix.shape[0])
        for rows, block in packed(matrix):
            zeros_left_out = matrix.shape[1] - block.shape[1]
            sums[rows] = least_sums(block, max(least - zeros_left_out, 0), most)
        return sums
    if least == 0 and (most >= matrix.shape[1] or matrix.min(initial=0) >= 0):
        return np.minimum(matrix, 0).sum(axis=1)
    ordered = np.sort(matrix, axis=1)
    return ordered[:, :least].sum(axis=1) + np.minimum(ordered[:, least:most], 0).sum(axis=1)

"""Proof that each denominator keeps one sign, and stays away from zero, on the feasible points.

Quick arguments settle most denominators, many at a time: the cardinality range, groups of variables, rows
that state a floor, and if-then rows. The rest go to the list of all feasible points if that is short, or else
to a search. In a large sparse problem that search first sees only a denominator's own variables; after that,
the rows are filled in if they fit.
"""

import contextlib
import graphlib
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from srhx.base import halves
from srhx.base.arrays import Bools, Floats, Ints, frozen
from srhx.base.deadline import check_time
from srhx.base.feasibility import Rows, Undecided, largest_sizes, least_sums
from srhx.base.limits import MOST_COEFFICIENTS
from srhx.base.matrices import (
    Sparse,
    Stored,
    count_nonzeros,
    is_sparse,
    is_unlisted,
    mapped,
    row_entries,
    stacked,
    to_dense,
)
from srhx.base.multipliers import safe_bound
from srhx.base.positivity import EFFORTS, Budget, Effort, decide
from srhx.base.sparse_rows import LocalRows, least_sums_in_groups
from srhx.errors import ProblemError

CANCELLATION = 1e-12
"""A denominator smaller than this share of its own terms counts as zero."""

_BLOCK_ENTRIES = 1 << 20
"""Dense work is done in arrays of up to about so many numbers, which is 8 MB."""
_FEW_POINTS = 10_000
"""Up to so many feasible points are listed once, for all the denominators."""
_COUNT_ROUNDING = 1e-6
"""A row's limit on a count may miss a whole number by this much, through its allowance for rounding."""
_SAME_FINGERPRINT = 1e-9
"""Rows whose fingerprints are this close may be multiples of each other. A false match only wastes work."""


class Denominators(NamedTuple):
    """``sign[i] * (b0[i] + b[i] @ x) >= floor[i] > 0`` at every feasible x."""

    sign: Floats
    floor: Floats


class Naming(NamedTuple):
    """The words of a refusal for a ratio, given its number, and for a point."""

    ratio: Callable[[int], str]
    choice: Callable[[Bools], str]


class _Group(NamedTuple):
    """Between `least` and `most` of the variables `members` are chosen."""

    members: Ints | slice
    least: int
    most: int


def certify(
    b0: Floats,
    b: Stored,
    rows: Rows,
    cardinality: tuple[int, int],
    naming: Naming,
    earlier: Denominators | None = None,
) -> Denominators:
    """The sign and a positive floor of every denominator, or a `ProblemError` with a witness.

    `earlier` holds for a set of points that includes these, and takes the place of any search.
    """
    m = len(b0)
    least, most = cardinality
    if least > most:
        return Denominators(frozen(np.ones(m)), frozen(np.ones(m)))
    if is_unlisted(b):  # It has no negative entry, and b0 is positive.
        return Denominators(frozen(np.ones(m)), b0)
    known = _by_quick_arguments(b0, b, rows, cardinality)
    if earlier is not None:
        left = np.flatnonzero(known.floor == 0)
        known.sign[left] = earlier.sign[left]
        known.floor[left] = earlier.floor[left]
    if not known.floor.all():
        _by_searches(known, b0, b, rows, cardinality, naming)
    if not known.floor.all():
        raise ProblemError(
            f"could not establish that the denominator of {naming.ratio(int(known.floor.argmin()))} stays "
            "away from zero under the constraints; add a constraint that states its least value: the ratio's "
            "row of b, with lower = that value - b0"
        )
    return Denominators(frozen(known.sign), frozen(known.floor))


def _by_quick_arguments(b0: Floats, b: Stored, rows: Rows, cardinality: tuple[int, int]) -> Denominators:
    """What the cardinality range, groups and stated floors establish. The floor is 0 where they fail."""
    known = Denominators(np.ones(len(b0)), np.zeros(len(b0)))
    _by_groups(known, b0, b, [_Group(slice(None), *cardinality)])
    if len(rows.limit):
        if not known.floor.all():
            _by_groups(known, b0, b, _groups(rows))
        _by_stated_floors(known, b0, b, rows)
    return known


def _by_searches(
    known: Denominators, b0: Floats, b: Stored, rows: Rows, cardinality: tuple[int, int], naming: Naming
) -> None:
    """Search for the floors that are missing, as far as the ratios and the rows fit in dense arrays."""
    m, n = b.shape
    _, most = cardinality
    if is_sparse(b) and (m + len(rows.limit)) * n > _BLOCK_ENTRIES:
        _by_own_variables(known, b0, b, rows, most)
    left = np.flatnonzero(known.floor == 0)
    # A constraint with two limits is two rows.
    room = MOST_COEFFICIENTS // n - len(rows.limit) // 2
    if len(left) > room and len(rows.limit) * n <= _BLOCK_ENTRIES:
        left = left[:1]  # The problem will be refused, and this may soon find the choice that is to blame.
    if not 0 < len(left) <= room:
        return
    dense_b = to_dense(b[left], "b")
    dense_rows = Rows(rows.sparse.toarray(), rows.limit) if is_sparse(rows.stored_matrix) else rows
    renumbered = Naming(lambda i: naming.ratio(int(left[i])), naming.choice)
    found = _by_dense_methods(b0[left], dense_b, dense_rows, cardinality, renumbered)
    known.sign[left] = found.sign
    known.floor[left] = found.floor


def _by_dense_methods(
    b0: Floats,
    b: Floats,
    rows: Rows,
    cardinality: tuple[int, int],
    naming: Naming,
) -> Denominators:
    """What if-then rows, listing and searching establish. The floor is 0 where they fail."""
    m, n = b.shape
    least, most = cardinality
    known = Denominators(np.ones(m), np.zeros(m))
    _by_implications(known, b0, b, rows)
    rows = rows.tightened().plus(np.ones(n), most).plus(-np.ones(n), -least)
    searched: dict[tuple[float, bytes], tuple[float, float]] = {}
    # First a short list and a brief search, which settle most; then a long list and every search.
    for listing, efforts in ((EFFORTS[1], EFFORTS[:1]), (EFFORTS[2], EFFORTS)):
        if not known.floor.all():
            _by_listing(known, b0, b, rows, listing)
        for i in np.flatnonzero(known.floor == 0).tolist():
            key = b0[i], b[i].tobytes()
            found = searched.get(key) or _by_search(
                b0[i], b[i], rows, efforts, naming.ratio(i), naming.choice
            )
            if found is None:
                break
            known.sign[i], known.floor[i] = searched[key] = found
    return known


def _by_own_variables(known: Denominators, b0: Floats, b: Sparse, rows: Rows, most: int) -> None:
    """Search each denominator's own variables, under what the rows imply for them, until that fails."""
    local = LocalRows(rows)
    left = np.flatnonzero(known.floor == 0)
    for i, (columns, terms) in zip(left.tolist(), row_entries(b[left]), strict=True):
        check_time()
        relaxed = local.on(columns, _BLOCK_ENTRIES) if len(columns) else None
        if relaxed is None:
            return
        relaxed = relaxed.tightened().plus(np.ones(len(columns)), most)
        side = _likely_sign(b0[i], terms)
        try:
            floor, witness = decide(float(_shrunk(side * b0[i])), _shrunk(side * terms), relaxed, EFFORTS[1])
        except Undecided:
            return
        if witness is not None:  # It need not be part of a feasible point.
            return
        known.sign[i] = side
        known.floor[i] = floor if floor < math.inf else 1.0


def _likely_sign(b0: float, b: Floats) -> float:
    """A denominator's sign where every variable is one half."""
    return 1.0 if b0 + b.sum() / 2 >= 0 else -1.0


def _shrunk(terms: Floats) -> Floats:
    """The terms, each lowered so that a sum of them is positive only if the true one does not count as 0."""
    return terms - CANCELLATION * np.abs(terms)


def _raise_floors(known: Denominators, ratios: Ints, side: float, lowest: Floats) -> None:
    better = lowest > known.floor[ratios]
    known.sign[ratios[better]] = side
    known.floor[ratios[better]] = lowest[better]


def _unsettled(known: Denominators, width: int) -> Iterator[tuple[Ints, float]]:
    """Blocks of the ratios that have no floor yet, with each sign to try."""
    length = max(_BLOCK_ENTRIES // width, 1)
    for side in (1.0, -1.0):
        ratios = np.flatnonzero(known.floor == 0)
        for first in range(0, len(ratios), length):
            check_time()
            yield ratios[first : first + length], side


def _by_groups(known: Denominators, b0: Floats, b: Stored, groups: list[_Group]) -> None:
    """Take the least terms that each of the disjoint `groups` allows."""
    width = count_nonzeros(b) // len(b0) + 1 if is_sparse(b) else b.shape[1]
    for ratios, side in _unsettled(known, width):
        terms = mapped(side * b[ratios], _shrunk)
        if is_sparse(terms) and len(groups) > 1:
            sums = least_sums_in_groups(terms, groups)
        else:
            sums = np.sum([least_sums(terms[:, members], least, most) for members, least, most in groups], 0)
        _raise_floors(known, ratios, side, _shrunk(side * b0[ratios]) + sums)


def _groups(rows: Rows) -> list[_Group]:
    """A partition of the variables by the rows that count them, those that demand a choice first."""
    counted: dict[bytes, _Group] = {}
    for (members, entries), limit in zip(row_entries(rows.stored_matrix), rows.limit.tolist(), strict=True):
        check_time()
        if len(members) and (entries == entries[0]).all():
            _, least, most = counted.get(members.tobytes(), (members, 0, len(members)))
            count = min(max(limit / float(entries[0]), 0), len(members))
            if entries[0] > 0:
                most = min(most, math.floor(count + _COUNT_ROUNDING))
            else:
                least = max(least, math.ceil(count - _COUNT_ROUNDING))
            counted[members.tobytes()] = _Group(members, least, most)
    groups = []
    left = np.ones(rows.stored_matrix.shape[1], bool)
    for group in sorted(counted.values(), key=lambda g: (g.least == 0, g.most - g.least)):
        if left[group.members].all():
            left[group.members] = False
            groups.append(group)
    return [*groups, _Group(np.flatnonzero(left), 0, int(left.sum()))]


def _by_stated_floors(known: Denominators, b0: Floats, b: Stored, rows: Rows) -> None:
    """Use each row that is a multiple of a denominator's terms. A weighted sum of its entries finds it."""
    # Weights from 0.5 to 1 that follow no pattern, so that rows which differ seldom have the same sum.
    weights = 0.75 + np.sin(np.arange(b.shape[1]) ** 2.0) / 4

    def fingerprints(matrix: Stored) -> tuple[Floats, Floats]:
        scale = largest_sizes(matrix)
        return matrix @ weights / np.where(scale > 0, scale, math.nan), scale

    prints, scale = fingerprints(b)
    row_prints, row_scale = fingerprints(rows.stored_matrix)
    order = np.argsort(prints)
    for side in (1.0, -1.0):
        firsts = np.searchsorted(prints[order], -side * row_prints - _SAME_FINGERPRINT)
        lasts = np.searchsorted(prints[order], -side * row_prints + _SAME_FINGERPRINT)
        for r in np.flatnonzero(firsts < lasts).tolist():
            check_time()
            ratios = order[firsts[r] : lasts[r]]
            together = _without_empty_columns(stacked([rows.stored_matrix[[r]], side * b[ratios]]))
            row = Rows(together[:1], rows.limit[[r]]).widened()
            with np.errstate(over="ignore"):
                multiples = scale[ratios, None] / row_scale[r]
            constant = _shrunk(side * b0[ratios])
            lowest, _ = safe_bound(constant, _shrunk(together[1:]), row.matrix, row.limit, multiples)
            _raise_floors(known, ratios, side, lowest)


def _without_empty_columns(matrix: Stored) -> Floats:
    """An array of the columns of a sparse `matrix` that have a nonzero. An array is returned as it is."""
    return matrix if isinstance(matrix, np.ndarray) else matrix[:, np.unique(matrix.indices)].toarray()


def _by_implications(known: Denominators, b0: Floats, b: Floats, rows: Rows) -> None:
    """Where x_j needs x_k, move a negative term of x_j to x_k. That is exact if no variable needs two."""
    matrix = rows.matrix
    limit = rows.limit
    pairs = ((matrix > 0).sum(axis=1) == 1) & ((matrix < 0).sum(axis=1) == 1) & (limit == 0)
    pairs &= np.isclose(matrix.max(axis=1), -matrix.min(axis=1), atol=0)
    if not pairs.any():
        return
    wide = Rows(matrix[pairs], limit[pairs]).widened()
    needs: dict[int, dict[int, int]] = {}
    for r, row in enumerate(wide.matrix):
        needs.setdefault(int(row.argmax()), {})[int(row.argmin())] = r
    try:
        order = list(graphlib.TopologicalSorter(needs).static_order())[::-1]
    except graphlib.CycleError:
        order = list(needs)
    for ratios, side in _unsettled(known, sum(wide.matrix.shape)):
        terms = _shrunk(side * b[ratios])
        left = terms.T.copy()
        moved = np.zeros((len(wide.limit), len(ratios)))
        for j in filter(needs.__contains__, order):
            check_time()
            for count, (k, r) in enumerate(needs[j].items(), 1):
                room = math.inf if count == len(needs[j]) else np.maximum(left[k], 0)
                moved[r] = np.clip(-left[j], 0, room)
                left[j] += moved[r]
                left[k] -= moved[r]
        with np.errstate(over="ignore"):
            multipliers = moved.T / wide.matrix.max(axis=1)
        lowest, _ = safe_bound(_shrunk(side * b0[ratios]), terms, wide.matrix, wide.limit, multipliers)
        _raise_floors(known, ratios, side, lowest)


def _by_listing(known: Denominators, b0: Floats, b: Floats, rows: Rows, effort: Effort) -> None:
    """Evaluate the denominators at every feasible point, if the rows leave few."""
    n = b.shape[1]
    wide = rows.widened()
    points = np.zeros((0, n), bool)
    with contextlib.suppress(Undecided), np.errstate(over="ignore", invalid="ignore"):
        ones = np.zeros(n, bool)
        free = np.ones(n, bool)
        blocks = halves.points(wide.matrix, wide.limit, ones, free, effort.listed, Budget(effort.work).spend)
        if blocks is None:
            return
        for block in blocks:
            points = np.vstack([points, block])
            if len(points) > _FEW_POINTS:
                return
        for ratios, side in _unsettled(known, n + len(points)):
            values = _shrunk(side * b0[ratios]) + points @ _shrunk(side * b[ratios]).T
            _raise_floors(known, ratios, side, values.min(axis=0) if len(points) else np.ones(len(ratios)))


def _by_search(
    b0: float,
    b: Floats,
    rows: Rows,
    efforts: tuple[Effort, ...],
    ratio: str,
    name_choice: Callable[[Bools], str],
) -> tuple[float, float] | None:
    """One denominator's sign and floor, if found. Both signs get a little effort before either gets much."""
    likely = _likely_sign(b0, b)
    witnesses: dict[float, str] = {}
    for effort in efforts:
        for side in (s for s in (likely, -likely) if s not in witnesses):
            constant = float(_shrunk(np.array(side * b0)))
            terms = _shrunk(side * b)
            try:
                floor, x = decide(constant, terms, rows, effort)
            except Undecided:
                continue
            if x is None:
                return side, floor if floor < math.inf else 1.0
            choice = name_choice(x)
            witnesses[side] = f"{_nonzero_value(b0, b[x], ratio, choice):g} when {choice}"
        if len(witnesses) == 2:
            raise ProblemError(
                f"the denominator of {ratio} changes sign: it is {witnesses[likely]} and {witnesses[-likely]}"
            )
    return None


def _nonzero_value(b0: float, chosen_terms: Floats, ratio: str, choice: str) -> float:
    """A denominator's value at a feasible point, or a refusal if that counts as 0."""
    value = math.fsum([b0, *chosen_terms])
    size = abs(b0) + np.abs(chosen_terms).sum()
    if abs(value) <= 2 * CANCELLATION * size:
        nearly = f": it is {value:g}, which counts as 0 beside terms of {size:g}" if value else ""
        raise ProblemError(f"{ratio} has denominator 0 when {choice}{nearly}")
    return value

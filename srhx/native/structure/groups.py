"""Groups and if-then rules, found from the numbers of the rows ``matrix @ x <= limit``."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from srhx.base.arrays import Bools, Floats, Ints
from srhx.base.feasibility import Rows
from srhx.native.layout.entries import Entries
from srhx.native.structure.data import Survey

_SPACING = 2.0**-52
"""The spacing of floats near 1. Each addition rounds by less than this share of the terms' sizes."""
_MOST_BITS = 20_000
"""With more variables, groups come from single rows alone: bit sets of conflicts would take n² bits."""

Check = Callable[[], None]
"""It is called often, and raises if the search is to stop."""


@dataclass(frozen=True)
class Groups:
    """Disjoint groups of two or more variables, of each of which a feasible point holds at most one.

    ``of[j]`` is the group of variable j, or -1. A group that is `exact` needs exactly one.
    A row that is `redundant` holds at every 0/1 point that respects the groups.
    """

    of: Ints
    exact: Bools
    redundant: Bools

    def members(self) -> list[Ints]:
        """Each group's variables, in rising order."""
        order = np.argsort(self.of, kind="stable")
        return np.split(order, np.searchsorted(self.of[order], np.arange(len(self.exact))))[1:]


def find_groups(rows: Rows, check: Check = lambda: None) -> Groups:
    """The groups that the rows imply. Where they overlap, exact ones come first, and then larger ones."""
    of = np.full(rows.stored_matrix.shape[1], -1)
    if not len(rows.limit):
        return Groups(of, np.zeros(0, bool), np.zeros(0, bool))
    matrix = Entries.of(rows.stored_matrix)
    find = _grown_groups if matrix.width <= _MOST_BITS else _single_row_groups
    exact: list[bool] = []
    for members, is_exact in find(matrix, rows.limit, check):
        of[members] = len(exact)
        exact.append(is_exact)
    groups = Groups(of, np.array(exact, bool), np.zeros(len(rows.limit), bool))
    groups.redundant[:] = _always_hold(matrix, rows.limit, groups)
    return groups


def find_implications(rows: Rows, check: Check = lambda: None) -> Ints:
    """Pairs (j, k), one in each row of the result, such that choosing j forces k to be chosen.

    They come from rows with one entry of one sign: ``x <= y``, ``x + z <= 2 y`` or ``2 x <= y + z``.
    """
    matrix = Entries.of(rows.stored_matrix)
    rises = matrix.only(matrix.values > 0)
    falls = matrix.only(matrix.values < 0)
    suited = np.flatnonzero(np.minimum(rises.lengths, falls.lengths) == 1)
    if not len(suited):
        return np.zeros((0, 2), np.int64)
    check()
    rounding = _SPACING * matrix.lengths * matrix.sums(np.abs(matrix.values))
    slack = rows.limit - falls.sums(falls.values) + rounding
    # The one entry of a row is paired with each entry of the other sign.
    counts = np.maximum(rises.lengths, falls.lengths)[suited]
    row = np.repeat(suited, counts)
    offset = np.arange(len(row)) - np.repeat(np.cumsum(counts) - counts, counts)
    rise = rises.starts[row] + np.minimum(offset, rises.lengths[row] - 1)
    fall = falls.starts[row] + np.minimum(offset, falls.lengths[row] - 1)
    forced = rises.values[rise] - falls.values[fall] > slack[row]
    codes = rises.columns[rise[forced]].astype(np.int64) * matrix.width + falls.columns[fall[forced]]
    check()
    # NumPy's `unique` hashes, which takes many times as long as this sort.
    codes.sort()
    distinct = codes[np.diff(codes, prepend=-1) != 0]
    return np.column_stack(np.divmod(distinct, matrix.width))


def groups_of(survey: Survey) -> Groups:
    """`find_groups`, for ``survey.once``."""
    return find_groups(survey.form.rows, survey.check)


def implications_of(survey: Survey) -> Ints:
    """`find_implications`, for ``survey.once``."""
    return find_implications(survey.form.rows, survey.check)


def larger_cliques(rows: Rows, wanted: Bools, check: Check) -> tuple[list[Ints], Bools]:
    """At-most-one sets, perhaps overlapping, that hold those of the `wanted` rows; and the rows replaced."""
    matrix = Entries.of(rows.stored_matrix)
    found = _at_most_one(matrix, rows.limit, check)
    n = matrix.width
    largest = matrix.reduced(np.maximum, matrix.values)
    conflicts = _conflicts(list(found.values()), n, check)
    replaced = np.zeros(len(wanted), bool)
    cliques: list[Ints] = []
    holders = [0] * n  # For each variable, a bit for each clique that holds it.
    for r, members in found.items():
        if wanted[r] and largest[r] <= rows.limit[r]:
            replaced[r] = True
            if not _common(members, holders):
                check()
                cliques.append(np.array(list(_bits(_grown(members, -1, conflicts, check)))))
                for j in cliques[-1]:
                    holders[j] |= 1 << len(cliques)
    return cliques, replaced


def _grown(members: int, allowed: int, conflicts: list[int], check: Check) -> int:
    """The bit set `members`, with as many `allowed` variables as greedily keep all pairs in conflict."""
    candidates = _common(members, conflicts) & allowed & ~members
    while candidates:
        check()
        best = max(_bits(candidates), key=lambda j: (conflicts[j] & candidates).bit_count())
        members |= 1 << best
        candidates &= conflicts[best] & ~members
    return members


def _single_row_groups(matrix: Entries, limit: Floats, check: Check) -> Iterator[tuple[Ints, bool]]:
    """Disjoint groups of which each is the variables of one row, and whether each is exact."""
    needed = {members.tobytes() for members in _needed(matrix, limit, check)}
    cliques = [_variables(matrix, r) for r in _clique_rows(matrix, limit)]
    cliques.sort(key=lambda members: (members.tobytes() in needed, len(members)), reverse=True)
    taken = np.zeros(matrix.width, bool)
    for members in cliques:
        check()
        if not taken[members].any():
            taken[members] = True
            yield members, members.tobytes() in needed


def _grown_groups(matrix: Entries, limit: Floats, check: Check) -> Iterator[tuple[Ints, bool]]:
    """Disjoint groups, which may gather several rows, and whether each is exact."""
    for members, is_exact in _disjoint_groups(matrix, limit, check):
        yield np.array(list(_bits(members))), is_exact


def _disjoint_groups(matrix: Entries, limit: Floats, check: Check) -> Iterator[tuple[int, bool]]:
    """Each group as a bit set, and whether it is exact."""
    if not (cliques := list(_at_most_one(matrix, limit, check).values())):
        return
    conflicts = _conflicts(cliques, matrix.width, check)
    free = (1 << matrix.width) - 1
    needed = [_bit_set(members, matrix.width) for members in _needed(matrix, limit, check)]
    for members in sorted(needed, key=int.bit_count, reverse=True):
        check()
        # All its members must be free, and in conflict with each other.
        if members.bit_count() > 1 and members & free & _common(members, conflicts) == members:
            free &= ~members
            yield members, True
    for members in _optional_groups(cliques, free, conflicts, check):
        yield members, False


def _optional_groups(cliques: list[int], free: int, conflicts: list[int], check: Check) -> Iterator[int]:
    """Disjoint groups of `free` variables, grown first from whole cliques and then from what is left."""

    def reach(members: int) -> int:
        check()
        return _common(members, conflicts).bit_count()

    cliques = [members for members in cliques if (members & free).bit_count() > 1]
    cliques.sort(key=reach, reverse=True)
    for must_be_whole in (True, False):
        for members in cliques:
            left = members & free
            is_usable = left == members if must_be_whole else left.bit_count() > 1
            if is_usable:
                check()
                grown = _grown(left, free, conflicts, check)
                free &= ~grown
                yield grown


def _variables(matrix: Entries, r: int) -> Ints:
    return matrix.columns[matrix.starts[r] : matrix.starts[r + 1]].astype(np.int64)


def _needed(matrix: Entries, limit: Floats, check: Check) -> Iterator[Ints]:
    """The sets of which a row needs at least one variable."""
    falls = matrix.only(matrix.values < 0)
    for r in np.flatnonzero(limit < 0).tolist():
        check()
        yield _variables(falls, r)


def _clique_rows(matrix: Entries, limit: Floats) -> list[int]:
    """The rows without negative entries in which no two variables fit together."""
    least = matrix.reduced(np.minimum, matrix.values)
    is_least = matrix.values == matrix.by_entry(least)
    above_least = matrix.reduced(np.minimum, np.where(is_least, np.inf, matrix.values))
    second = np.where(matrix.sums(is_least) > 1, least, above_least)
    return np.flatnonzero((matrix.lengths > 1) & (least > 0) & (least + second > limit)).tolist()


def _at_most_one(matrix: Entries, limit: Floats, check: Check) -> dict[int, int]:
    """The variables of the `_clique_rows` as bit sets, by row."""
    cliques = {}
    for r in _clique_rows(matrix, limit):
        check()
        cliques[r] = _bit_set(_variables(matrix, r), matrix.width)
    return cliques


def _conflicts(cliques: list[int], n: int, check: Check) -> list[int]:
    """For each variable, the union of the cliques that hold it."""
    conflicts = [0] * n
    for members in cliques:
        check()
        for j in _bits(members):
            conflicts[j] = conflicts[j] | members if conflicts[j] else members
    return conflicts


def _common(members: int, conflicts: list[int]) -> int:
    """The variables that are in conflict with all of `members`, themselves included."""
    common = -1
    for j in _bits(members):
        if not (common := common & conflicts[j]):
            break
    return common


def _always_hold(matrix: Entries, limit: Floats, groups: Groups) -> Bools:
    """Whether each row holds with the largest entry of each group and all the positive others."""
    group = groups.of[matrix.columns]
    rows = matrix.rows
    alone = (group < 0) & (matrix.values > 0)
    terms = matrix.values[alone]
    term_rows = rows[alone]
    if count := len(groups.exact):
        grouped = group >= 0
        codes = rows[grouped] * count + group[grouped]
        meetings, meeting, met = np.unique(codes, return_inverse=True, return_counts=True)
        tops = np.full(len(meetings), -np.inf)
        np.maximum.at(tops, meeting, matrix.values[grouped])
        sizes = np.bincount(groups.of + 1)[1:]
        unavoidable = groups.exact[meetings % count] & (met == sizes[meetings % count])
        terms = np.append(terms, np.where(unavoidable, tops, np.maximum(tops, 0)))
        term_rows = np.append(term_rows, meetings // count)
    additions = np.bincount(term_rows, terms != 0, len(limit)) - 1
    rounding = _SPACING * additions * np.bincount(term_rows, np.abs(terms), len(limit))
    return np.bincount(term_rows, terms, len(limit)) + rounding <= limit


def _bit_set(members: Ints, n: int) -> int:
    mask = np.zeros(n, bool)
    mask[members] = True
    return int.from_bytes(np.packbits(mask, bitorder="little").tobytes(), "little")


def _bits(members: int) -> Iterator[int]:
    while members:
        lowest = members & -members
        yield lowest.bit_length() - 1
        members ^= lowest

"""The problem's rows as the linear program gets them: rounded, merged, and tightened by the rules found."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from srhx.base.arrays import Floats, Ints
from srhx.base.feasibility import ROUNDING
from srhx.native.compiler.kernels import EPSILON
from srhx.native.structure.data import Survey
from srhx.native.structure.groups import groups_of, implications_of, larger_cliques
from srhx.native.structure.whole import contradict, reachable, whole_form

_MOST_IMPLIED = 2500
"""The limit on if-then rows beyond the number of the problem's own rows."""


class Row(NamedTuple):
    """``lower <= entries @ x[columns] <= upper`` at every feasible point. If `whole`, so are its numbers."""

    columns: Ints
    entries: Floats
    lower: float
    upper: float
    whole: bool


def tight_rows(survey: Survey) -> list[Row] | None:
    """Rows with finite limits, no two of them parallel; None if they show that no point is feasible."""
    rows = []
    for row in _merged(_implied(survey)):
        survey.check()
        least, most = _extremes(row)
        lower = max(row.lower, least)
        upper = min(row.upper, most)
        # Only a range that is narrower than an entry can lie between the sums.
        if row.whole and upper - lower < max(map(abs, row.entries.tolist())) - 1:
            lower, upper = reachable(row.entries, lower, upper)
        if lower > upper:
            return None
        if least < lower or upper < most:
            rows.append(Row(row.columns, row.entries, lower, upper, row.whole))
    return None if contradict(_equations(survey, rows)) else rows


def _merged(rows: Iterable[Row]) -> Iterable[Row]:
    """One row for all that have the same entries up to their sign, with the tightest of their limits."""
    merged: dict[bytes, Row] = {}
    for row in rows:
        if row.entries[0] < 0:
            row = Row(row.columns, -row.entries, -row.upper, -row.lower, row.whole)
        key = row.columns.tobytes() + row.entries.tobytes()
        old = merged.get(key, row)
        merged[key] = row._replace(lower=max(old.lower, row.lower), upper=min(old.upper, row.upper))
    return merged.values()


def _extremes(row: Row) -> tuple[float, float]:
    """The least and the largest sum of the row's entries, with room for rounding."""
    entries = row.entries.tolist()
    widening = 1 if row.whole else 1 + EPSILON * len(entries)
    least = sum(entry for entry in entries if entry < 0)
    most = sum(entry for entry in entries if entry > 0)
    return widening * least, widening * most


def _implied(survey: Survey) -> Iterator[Row]:
    """The groups, larger cliques in place of at-most-one rows, the other rows, and the if-then rules."""
    form = survey.form
    groups = survey.once(groups_of)
    for members, exact in zip(groups.members(), groups.exact, strict=True):
        yield Row(members, np.ones(len(members)), float(exact), 1, True)
    cliques, replaced = larger_cliques(form.rows, ~groups.redundant, survey.check)
    for members in cliques:
        yield Row(members, np.ones(len(members)), 0, 1, True)
    # The one-sided rows are the finite upper limits, and then the finite lower ones.
    limits = np.concatenate([form.upper, -form.lower])
    limits[np.flatnonzero(np.isfinite(limits))[groups.redundant | replaced]] = np.inf
    for entries, upper, lower in zip(form.matrix, *limits.reshape(2, -1).tolist(), strict=True):
        survey.check()
        if min(upper, lower) < math.inf and len(columns := entries.nonzero()[0]):
            yield _rounded(columns, entries[columns], -lower, upper)
    for first, then in survey.once(implications_of)[: _MOST_IMPLIED + len(form.matrix)].tolist():
        signs = [1.0, -1.0] if first < then else [-1.0, 1.0]
        yield Row(np.array(sorted((first, then))), np.array(signs), -1, 0, True)


def _rounded(columns: Ints, entries: Floats, lower: float, upper: float) -> Row:
    """The row with room for the rounding that the problem allows, in whole numbers if it has such a form."""
    sizes = list(map(abs, entries.tolist()))
    size = sum(sizes)
    unit = sizes[0]
    room = (2 * ROUNDING + EPSILON * (len(entries) + 4)) * 2 * size
    lower, upper = (min(max(limit, -2 * size), 2 * size) for limit in (lower, upper))
    if min(sizes) == max(sizes):
        whole = np.sign(entries)
    elif (found := whole_form(entries)) and np.abs(found[0]).sum() < 2.0**50:
        whole, unit = found
        room += float(np.abs(entries - unit * whole).sum())
    else:
        return Row(columns, entries, lower - room, upper + room, False)
    return Row(columns, whole, math.ceil((lower - room) / unit), math.floor((upper + room) / unit), True)


def _equations(survey: Survey, rows: list[Row]) -> Floats:
    """The equations of whole numbers as a matrix, with their right sides last."""
    data = survey.data
    equal = [row for row in rows if row.whole and row.lower == row.upper]
    equations = np.zeros((len(equal) + (data.least == data.most), len(data.linear) + 1))
    equations[len(equal) :, :-1] = 1
    equations[len(equal) :, -1] = data.least
    for equation, row in zip(equations, equal, strict=False):
        equation[row.columns] = row.entries
        equation[-1] = row.lower
    return equations

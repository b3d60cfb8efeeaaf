"""One plain sum of ratios that lies above the objective at every feasible point.

The form maximises ``f + min of the pieces h_p`` where every condition ``g_k`` is 0 or more. For multipliers
``μ >= 0``, and ``ν >= 0`` that add up to 1, such a point has

    f + min h_p  <=  L = f + sum of ν_p h_p + sum of μ_k g_k.

All these sums have the same denominators, so L has no more ratios than f.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from srhx.base.arrays import Floats, Ints
from srhx.base.ceiling import ceiling
from srhx.base.feasibility import ROUNDING, Rows
from srhx.base.matrices import Stored, as_stored, is_sparse, scaled_rows, stacked, to_dense, to_sparse
from srhx.base.ratio_sums import RatioSum
from srhx.native.compiler.kernels import EPSILON
from srhx.standard import StandardForm

_SHARE_STEPS = 2.0**40
"""The pieces' multipliers are whole multiples of one over this, so that they add up to exactly 1."""


class Lagrangian(NamedTuple):
    """L is the plain `form`'s value plus the `constant`."""

    form: StandardForm
    constant: float


def plain(form: StandardForm) -> StandardForm:
    """The form of f alone, under the linear rows alone."""
    return replace(form, conditions=(), pieces=())


def exact_shares(shares: Floats) -> Floats:
    """Nearly these shares, none negative, with a sum of exactly 1."""
    steps = np.floor(np.maximum(shares, 0) / max(np.maximum(shares, 0).sum(), 1.0) * _SHARE_STEPS)
    if len(steps):
        steps[steps.argmax()] += _SHARE_STEPS - steps.sum()
    return steps / _SHARE_STEPS


def lagrangian(form: StandardForm, multipliers: Floats) -> Lagrangian:
    """L for the multipliers of the conditions and then of the pieces, rounded upwards."""
    sums = (*form.conditions, *form.pieces)
    rounding = EPSILON * (len(sums) + 1)
    a0 = form.a0.copy()
    linear = form.linear.copy()
    constants = []
    numerators = []
    for k in np.flatnonzero(multipliers):
        # A condition counts as met within its own rounding.
        allowance = rounding + (ROUNDING if k < len(form.conditions) else 0.0)
        raised = sums[k].raised(allowance)
        a0[raised.ratios] += multipliers[k] * raised.a0
        constants.append(multipliers[k] * raised.constant)
        if raised.linear is not None:
            linear += multipliers[k] * raised.linear
        if raised.a is not None:
            numerators.append((raised.ratios, multipliers[k] * raised.a))
    a0 += rounding * np.abs(form.a0) * (a0 != form.a0)
    linear += rounding * np.abs(form.linear) * (linear != form.linear)
    a = _with_numerators(form.stored_a, numerators, rounding) if numerators else form.stored_a
    return Lagrangian(replace(plain(form), a0=a0, a=a, linear=linear), math.fsum(constants))


def objective_and_slack(form: StandardForm, multipliers: Floats) -> tuple[Lagrangian, Lagrangian]:
    """L in two parts, each rounded upwards: f with the pieces, and the conditions at their multipliers."""
    is_condition = np.arange(len(multipliers)) < len(form.conditions)
    no_a = scaled_rows(form.stored_a, np.zeros(form.m))
    no_objective = replace(form, a0=np.zeros(form.m), a=no_a, linear=np.zeros(form.n))
    objective = lagrangian(form, np.where(is_condition, 0.0, multipliers))
    slack = lagrangian(no_objective, np.where(is_condition, multipliers, 0.0))
    return objective, slack


def _with_numerators(a: Stored, numerators: list[tuple[Ints, Stored]], rounding: float) -> Stored:
    """`a` plus each matrix of `numerators` in the rows that go with it, rounded upwards."""
    rows = np.concatenate([ratios for ratios, _ in numerators])
    further = stacked([matrix for _, matrix in numerators])
    raised = a + rounding * abs(a)
    if not is_sparse(a):
        np.add.at(raised, rows, to_dense(further, "a rule"))
        return raised
    from scipy.sparse import csr_array

    into_rows = csr_array((np.ones(len(rows)), (rows, np.arange(len(rows)))), shape=(a.shape[0], len(rows)))
    return as_stored(raised + into_rows @ to_sparse(further))


def _by_piece(form: StandardForm) -> Iterator[Lagrangian]:
    """f plus each piece alone."""
    for shares in np.eye(len(form.pieces)):
        yield lagrangian(form, np.append(np.zeros(len(form.conditions)), shares))


def highest(form: StandardForm) -> float:
    """A value that no feasible point exceeds, found without a search."""
    if form.pieces:
        return min(highest(above) + constant + EPSILON * abs(constant) for above, constant in _by_piece(form))
    return ceiling(form.a0, form.stored_a, form.b0, form.stored_b, form.floor, form.linear, form.most)


def lowest(form: StandardForm) -> float:
    """A value below that of every feasible point."""
    values = []
    for above, constant in _by_piece(form) if form.pieces else [Lagrangian(plain(form), 0.0)]:
        negated_a = scaled_rows(above.stored_a, np.full(form.m, -1.0))
        negated = replace(above, a0=-above.a0, a=negated_a, linear=-above.linear)
        values.append(constant - highest(negated))
    least = min(values)
    # L was rounded the other way, by far less than this.
    return least - max(abs(least), abs(highest(form)), math.ulp(1.0) ** 16)


def is_one_ratio(total: RatioSum) -> bool:
    """Whether a limit on this sum is a linear row."""
    return len(total.ratios) == 0 or (len(total.ratios) == 1 and total.linear is None)


def with_rows_for_single_ratios(form: StandardForm) -> StandardForm:
    """The form with a row in place of each condition that is one ratio. Rounding may admit further points."""
    single = [total.raised(ROUNDING) for total in form.conditions if is_one_ratio(total)]
    if not single or form.is_unlisted:
        return form
    others = tuple(total for total in form.conditions if not is_one_ratio(total))
    return with_sums_above(replace(form, conditions=others), single, 0.0)


def with_sums_above(form: StandardForm, sums: list[RatioSum], level: float) -> StandardForm:
    """The form with a row for each of these single ratios, which holds wherever that reaches `level`."""
    entries = []
    limits = []
    for total in sums:
        needed = level - total.constant
        size = abs(level) + abs(total.constant)
        if len(total.ratios):
            bottom = _dense_row(form.stored_b, int(total.ratios[0]))
            top = np.zeros(form.n) if total.a is None else _dense_row(total.a, 0)
            b0 = form.b0[total.ratios[0]]
            a0 = total.a0[0]
        else:
            bottom = np.zeros(form.n)
            top = np.zeros(form.n) if total.linear is None else total.linear
            b0 = 1.0
            a0 = 0.0
        row = needed * bottom - top - EPSILON * (size * np.abs(bottom) + np.abs(top))
        entries.append(to_sparse(row[None]) if form.is_sparse else row[None])
        limits.append(a0 - needed * b0 + EPSILON * (size * abs(b0) + abs(a0)))
    matrix = stacked([form.stored_matrix, *entries])
    lower = np.append(form.lower, np.full(len(limits), -math.inf))
    upper = np.append(form.upper, limits)
    rows = Rows.between(matrix, lower, upper)
    least, most = rows.cardinality(form.least, form.most)
    return replace(form, matrix=matrix, lower=lower, upper=upper, rows=rows, least=least, most=most)


def _dense_row(matrix: Stored, i: int) -> Floats:
    return to_dense(matrix[i : i + 1], "a row")[0]

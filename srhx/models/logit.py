"""Assortment and maximum capture, the two problems of choice under a logit."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Unpack

import numpy as np

from srhx.base.arrays import Bools, Floats, as_integer
from srhx.base.context import with_context
from srhx.base.labelled import Axis, SideLabels
from srhx.errors import ProblemError
from srhx.models.input_matrix import InputMatrix, is_matrix, names_as_labels
from srhx.models.inputs import Matrix, Name, Names, Numbers
from srhx.models.market import Market
from srhx.models.pairs import Pairs
from srhx.models.rule_arguments import Rules, takes_rules
from srhx.problem import Problem

WIDEST_EXPONENT = 300.0
"""Assortment weights are scaled to lie below e^300, and no-purchase weights above e^-300."""
CERTAIN = 40.0
"""A site this far above the competitor in utility wins all but e^-40 = 4e-18 of the customer."""


@takes_rules()
def assortment(
    revenues: Numbers | Matrix,
    *,
    weights: Matrix | None = None,
    utilities: Matrix | None = None,
    shares: Numbers | None = None,
    no_purchase: Numbers | Matrix | None = None,
    costs: Numbers | None = None,
    products: Iterable[Name] | None = None,
    segments: Iterable[Name] | None = None,
    today: Names | None = None,
    **rules: Unpack[Rules],
) -> Problem:
    """Which products to offer, for the most expected revenue under a mixed or latent-class logit.

    With the preference weights v and the no-purchase weights v0, the objective is::

        sum_i shares[i] * (sum_j revenues[j] v[i, j] x[j]) / (v0[i] + sum_j v[i, j] x[j]) - fixed_costs · x

    Data with labels (dicts, Series, DataFrames) are matched by label, and other data by position.

    Parameters
    ----------
    revenues
        What one sale brings in: a number for each product, or a row of them for each segment.
    weights
        v, each 0 or more, with a row for each segment and a column for each product. It may be a SciPy sparse
        matrix, and the problem is then sparse.
    utilities
        log v, laid out like `weights`. Give exactly one of the two.
    shares
        Each segment's size, 0 or more. By default they are equal and add up to 1. They are not normalised.
    no_purchase
        v0, on the scale of the preferences: a value for each segment, or a column for each rival. The default
        is the weight 1, which is the utility 0.
    costs
        Each product's unit cost. With them the objective is the margin.
    products, segments
        Names. By default they are the data's labels, or else numbered.
    today
        The products on offer now, which `compare` and `explain` set beside the optimum.
    **rules
        The `Rules` that every model takes, such as `max_items`, `capacities` and `min_share`.

    Returns
    -------
    Problem
        It has a variable for each product.

    Examples
    --------
    >>> import srhx
    >>> problem = srhx.assortment({"tea": 3, "jam": 5}, weights=[[1.0, 0.2]], max_items=1, min_share=0.4)
    >>> srhx.solve(problem).selected
    ('tea',)
    """
    preferences = _preferences(weights, utilities)
    earned = _VectorOrMatrix(revenues, "revenues", preferences)
    rivals = _Outside(no_purchase, "no_purchase", preferences, sparse=utilities is None)

    # Whatever is given for each product, or for each segment, may tell their names and the matrix's sides.
    per_product = (earned.vector, costs, rules.get("fixed_costs"), rules.get("categories"))
    per_segment = (names_as_labels(segments), shares, rivals.vector)
    preferences.turn_towards(*per_product, names_as_labels(products), per_row=per_segment, item="product")
    m, n = preferences.shape
    items = Axis("product", n, products, preferences.columns, earned.columns, *per_product)
    groups = Axis("segment", m, segments, preferences.rows, earned.rows, shares, rivals.labels)

    if utilities is None:
        v = preferences.pairs(groups, items, 0)
        v0 = rivals.weights(groups)
    else:
        own_utilities = preferences.matrix(groups, items, -math.inf)
        v, v0 = _scaled_weights(own_utilities, rivals.utilities(groups), groups)
    prices = earned.by_item(groups, items)
    earnings = _earnings(v, prices, None if costs is None else items.vector(costs, "costs"))
    sizes = groups.vector(1 / m if shares is None else shares, "shares", 0)
    market = Market(items, groups, sizes, weights=v.stored(), outside=v0, earnings=earnings.stored())
    return with_context(
        market.problem(rules),
        item="product",
        group="segment",
        measure="revenue" if costs is None else "margin",
        today=_today(items, today),
        prices=None if costs is None else prices,
    )


@takes_rules()
def capture(
    *,
    utilities: Matrix | None = None,
    weights: Matrix | None = None,
    competitor: Numbers | Matrix,
    demand: Numbers = 1,
    sites: int | None = None,
    candidates: Iterable[Name] | None = None,
    customers: Iterable[Name] | None = None,
    today: Names | None = None,
    **rules: Unpack[Rules],
) -> Problem:
    """Which sites to open, to capture the most demand from a competitor under a logit.

    With the sites' weights v and the competitor's weights v0, the objective is::

        sum_i demand[i] * (sum_j v[i, j] x[j]) / (v0[i] + sum_j v[i, j] x[j]) - fixed_costs · x

    Data with labels (dicts, Series, DataFrames) are matched by label, and other data by position.

    Parameters
    ----------
    utilities
        log v, of any size, with a row for each customer and a column for each candidate site.
    weights
        v, each 0 or more, laid out like `utilities`. Give exactly one of the two. `weights`, and `competitor`
        beside it, may be SciPy sparse matrices.
    competitor
        v0, on the same scale: a value for each customer, or a row of them where there are several rivals. A
        customer with no rival (weight 0) is won by any open site in reach, and otherwise counts 0.
    demand
        Each customer's demand, 0 or more; 1 by default.
    sites
        Opens exactly this many; not with `min_items` or `max_items`. By default any number may open.
    candidates, customers
        Names. By default they are the data's labels, or else numbered.
    today
        The sites that are open now, which `compare` and `explain` set beside the optimum.
    **rules
        The `Rules` that every model takes, such as `fixed_costs`, `capacities` and `min_share`.

    Returns
    -------
    Problem
        It has a variable for each candidate site.

    Examples
    --------
    >>> import srhx
    >>> problem = srhx.capture(weights=[[2, 1], [0, 3]], competitor=1, candidates=["Pier", "Mall"], sites=1)
    >>> srhx.solve(problem).selected
    ('Mall',)
    """
    preferences = _preferences(weights, utilities)
    if competitor is None:
        raise ProblemError("competitor is needed: a value for each customer, or a column for each rival")
    are_weights = utilities is None
    rivals = _Outside(competitor, "competitor", preferences, sparse=are_weights)

    # Whatever is given for each site, or for each customer, may tell their names and the matrix's sides.
    per_site = (rules.get("fixed_costs"), rules.get("categories"))
    per_customer = (names_as_labels(customers), demand, rivals.vector)
    preferences.turn_towards(*per_site, names_as_labels(candidates), per_row=per_customer, item="site")
    m, n = preferences.shape
    items = Axis("site", n, candidates, preferences.columns, *per_site)
    groups = Axis("customer", m, customers, preferences.rows, rivals.labels, demand)

    least = 0 if are_weights else -math.inf
    ours = preferences.pairs(groups, items, least)
    theirs = rivals.pairs(groups, least)
    if are_weights:
        ours = _logarithms(ours)
        theirs = _logarithms(theirs)
    v = _relative_weights(ours, theirs).stored()
    if sites is not None:
        if "min_items" in rules or "max_items" in rules:
            raise ProblemError("give either sites, the exact number to open, or min_items and max_items")
        rules["min_items"] = rules["max_items"] = as_integer(sites, "sites")
    sizes = groups.vector(demand, "demand", 0)
    market = Market(items, groups, sizes, weights=v, outside=np.ones(m), earnings=v)
    return with_context(
        market.problem(rules),
        item="site",
        group="customer",
        measure="captured demand",
        today=_today(items, today),
    )


class _VectorOrMatrix:
    """An argument that is either a `vector` or a `matrix`. Both are None if it is left out."""

    def __init__(self, given: object, place: str, preferences: InputMatrix, *, sparse: bool = False) -> None:
        self.place = place
        self.matrix = InputMatrix(given, place, sparse=sparse) if is_matrix(given, preferences) else None
        self.vector = None if self.matrix else given

    @property
    def rows(self) -> SideLabels | None:
        """The labels of the matrix's rows."""
        return self.matrix.rows if self.matrix else None

    @property
    def columns(self) -> SideLabels | None:
        """The labels of the matrix's columns."""
        return self.matrix.columns if self.matrix else None

    def by_item(self, groups: Axis, items: Axis) -> Floats:
        """A number for each item, or a row of them for each group."""
        if self.matrix is None:
            return items.vector(self.vector, self.place)
        self.matrix.turn_towards(names_as_labels(items.names))
        return self.matrix.matrix(groups, items)


class _Outside(_VectorOrMatrix):
    """The alternatives that are not ours to choose: a value for each group, or a column for each rival."""

    @property
    def labels(self) -> object:
        """What may name the segments or customers."""
        return self.rows if self.matrix else self.vector

    @property
    def is_given(self) -> bool:
        """Whether the user has stated any."""
        return self.matrix is not None or self.vector is not None

    def pairs(self, groups: Axis, least: float) -> Pairs:
        """A row for each group and a column for each rival."""
        if self.matrix is None:
            return Pairs.of_table(groups.vector(self.vector, self.place, least)[:, None])
        self.matrix.turn_towards(per_row=[names_as_labels(groups.names)])
        rivals = Axis("rival", self.matrix.shape[1], None, self.matrix.columns)
        return self.matrix.pairs(groups, rivals, least)

    def weights(self, groups: Axis) -> Floats:
        """Each group's total weight; 1 by default."""
        if not self.is_given:
            return np.ones(len(groups))
        with np.errstate(over="ignore"):
            return self.pairs(groups, 0).by_row(np.add, 0.0)

    def utilities(self, groups: Axis) -> Floats:
        """The utility of each group's total weight; 0 by default."""
        if not self.is_given:
            return np.zeros(len(groups))
        total = self.pairs(groups, -math.inf).by_row(np.logaddexp, -math.inf)
        for i in np.flatnonzero(total == -math.inf):
            raise ProblemError(f"{self.place}, {groups.per} {groups.names[i]!r}, must be a finite number")
        return total


def _preferences(weights: Matrix | None, utilities: Matrix | None) -> InputMatrix:
    if (weights is None) == (utilities is None):
        raise ProblemError(
            "give exactly one of weights (preference weights, 0 or more) and utilities (their logarithms)"
        )
    if utilities is None:
        return InputMatrix(weights, "weights", sparse=True)
    return InputMatrix(utilities, "utilities")


def _today(items: Axis, today: Names | None) -> tuple[str, ...] | None:
    return None if today is None else marked_names(items, items.mask(today, "today"))


def marked_names(items: Axis, marked: Bools) -> tuple[str, ...]:
    """The names of the `marked` items."""
    return tuple(items.names[j] for j in np.flatnonzero(marked))


def _earnings(weights: Pairs, prices: Floats, unit_costs: Floats | None) -> Pairs:
    """Each weight times the margin of its sale. `prices` are by product, or by segment and product."""
    with np.errstate(over="ignore", invalid="ignore"):
        margins = prices if unit_costs is None else prices - unit_costs
        of_pairs = margins[weights.rows, weights.columns] if margins.ndim == 2 else margins[weights.columns]
        earnings = weights.values * of_pairs
    if not np.isfinite(earnings).all():
        raise ProblemError("a revenue times its preference weight overflows; scale the revenues down")
    return weights.holding(earnings)


def _logarithms(weights: Pairs) -> Pairs:
    with np.errstate(divide="ignore"):
        return weights.holding(np.log(weights.values))


def _relative_weights(own: Pairs, rivals: Pairs) -> Pairs:
    """The sites' weights against rivals whose weights add up to 1, from the utilities of both."""
    with np.errstate(over="ignore", under="ignore", invalid="ignore"):
        outside = rivals.by_row(np.logaddexp, -math.inf)
        # The share t / (1 + t) is 1 to the last bit of a float from t = e^40 on, so the cap changes no value.
        lead = np.minimum(own.values - outside[own.rows], CERTAIN)
        alone = outside == -math.inf
        if alone.any():
            # With no rival every site in reach is that certain, and the sites keep their proportions.
            in_reach = own.holding(np.where(own.values > -math.inf, own.values, math.inf))
            weakest = in_reach.by_row(np.minimum, math.inf)
            certain = np.minimum(own.values - weakest[own.rows] + CERTAIN, WIDEST_EXPONENT)
            lead = np.where(alone[own.rows], certain, lead)
        return own.holding(np.exp(lead))


def _scaled_weights(utilities: Floats, outside: Floats, segments: Axis) -> tuple[Pairs, Floats]:
    """The weights of the products and of no purchase. A common factor in a segment cancels in its ratio."""
    with np.errstate(over="ignore", under="ignore"):
        lead = utilities - outside[:, None]
        shift = np.maximum(lead.max(axis=1) - WIDEST_EXPONENT, 0)
        for i in np.flatnonzero(shift > WIDEST_EXPONENT):
            raise ProblemError(
                f"in segment {segments.names[i]!r} a utility exceeds that of no purchase by "
                f"{lead[i].max():g}; the limit is {2 * WIDEST_EXPONENT:g}. Are these weights, not utilities?"
            )
        return Pairs.of_table(np.exp(lead - shift[:, None])), np.exp(-shift)

"""Prices from ladders: an assortment with a variable for each product at each of its prices."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sized
from dataclasses import replace
from typing import NamedTuple, Unpack

import numpy as np

from srhx.base.arrays import Bools, Floats, as_number
from srhx.base.constraints import SparseRow, sparse_row
from srhx.base.context import with_context
from srhx.base.labelled import Axis, are_positions, labels_of
from srhx.base.limits import check_size
from srhx.errors import ProblemError, unknown
from srhx.models.input_matrix import InputMatrix, is_matrix, names_as_labels
from srhx.models.inputs import ByName, Limit, Matrix, Name, Names, Numbers, is_frame, reusable
from srhx.models.ladders import RANGE, Ladder, Ladders, Limited, ladder, rung_of
from srhx.models.logit import assortment
from srhx.models.price_rules import ChangeLimit, index_limits, order_rules
from srhx.models.rule_arguments import Rules, takes_rules, without_floors
from srhx.models.rules import as_mapping
from srhx.problem import Constraint, Problem

ONE_PRICE = "one price for "
"""The name of the rule that gives a product one price begins with this."""
ON_THE_LADDERS = "only prices on the ladders"
"""The name of the rule that keeps today's prices from being chosen where they are not on their ladders."""


@takes_rules()
def pricing(
    ladders: ByName[Ladder],
    *,
    utilities: Numbers | Matrix,
    price_coefficients: Numbers | Matrix,
    costs: Numbers = 0,
    optional: bool | Names = (),
    shares: Numbers | None = None,
    no_purchase: Numbers | Matrix | None = None,
    segments: Iterable[Name] | None = None,
    today: ByName[float | None] | None = None,
    max_changes: int | None = None,
    price_order: Iterable[Names] | None = None,
    price_index: Limit | None = None,
    **rules: Unpack[Rules],
) -> Problem:
    """Which price to ask for each product, for the most expected margin under a logit.

    At price p, segment i has the utility ``utilities[i, j] + price_coefficients[i, j] * p`` for product j.
    The rules name and count products, whatever their prices.

    Parameters
    ----------
    ladders
        ``{product: prices}``. The prices are a list, a text such as "$2; $2.50", or ``{"lowest": 2,
        "highest": 4, "step": 0.5}``. A DataFrame with these three columns has a row for each product.
    utilities
        At price 0, with a row for each segment and a column for each product.
    price_coefficients
        The change in utility for one unit of price, usually below 0: one number, one for each segment, one
        for each product, or a table like `utilities`. A plain list that fits both goes by segment.
    costs
        Each product's unit cost, in the prices' unit; 0 by default.
    optional
        The products that may be left out, or True for all. Every other gets exactly one price.
    shares
        Each segment's size, 0 or more. By default they are equal and add up to 1.
    no_purchase
        The utility of buying nothing: a value for each segment, or a column for each rival; 0 by default.
    segments
        Their names. By default they are the data's labels, or else numbered.
    today
        ``{product: price}`` for the products on offer now. A price that is not on its ladder is compared with
        the optimum. It may be kept under `max_changes`, and is otherwise never chosen.
    max_changes
        The most products that differ from `today`: by a new price, or by being dropped or added.
    price_order
        Tuples of products, from cheap to dear. Among those on offer, no price is above a later one.
    price_index
        The most, or (least, most), for the sum of the prices over the sum of today's: 1.03 is 3% above. It
        covers the products that are on offer both `today` and in the answer.
    **rules
        The `Rules` that every model takes, such as `max_items`, `capacities` and `min_share`.

    Returns
    -------
    Problem
        Its variables are named like ``tea @ 3``, and ``result.values`` is ``{product: price}``.

    Examples
    --------
    >>> import srhx
    >>> ladders = {"tea": [2, 3, 4], "jam": {"lowest": 3, "highest": 5, "step": 0.5}}
    >>> today = {"tea": 2, "jam": 3}
    >>> problem = srhx.pricing(ladders, utilities=[3, 3], price_coefficients=-1, today=today, max_changes=1)
    >>> srhx.solve(problem).values
    {'tea': 3.0, 'jam': 3.0}
    """
    products, rungs = _rungs(ladders)
    prices_today = _prices_today(today, products)
    off_ladder = {name: price for name, price in prices_today.items() if rung_of(price, rungs[name]) is None}
    coding = _coding(rungs, off_ladder)
    owner = coding.owner
    present = None if today is None else coding.point(prices_today)

    segments = reusable(segments)
    tastes = _tastes(utilities, price_coefficients, products, segments, shares, no_purchase)
    check_size(len(tastes.segments), len(owner))
    unit_costs = products.vector(costs, "costs")
    # An assortment of the products, with no earnings, serves to read the rules that name them.
    by_product = assortment(
        0, weights=np.ones((1, len(products))), products=products.names, **without_floors(rules)
    )
    is_optional = _optional(optional, products)
    limited = _limits_on_change(max_changes, price_index, coding, present, is_optional)
    constraints = [
        *(_at_every_price(rule, coding) for rule in by_product.constraints),
        *_one_price_each(coding, is_optional),
        *order_rules(price_order, coding, is_optional),
        *(rule.constraint() for rule in limited),
    ]
    if off_ladder and max_changes is None:
        constraints.append(Constraint(coding.point(off_ladder), upper=0, name=ON_THE_LADDERS))

    least, most = by_product.cardinality or (None, None)
    problem = assortment(
        coding.prices - unit_costs[owner],
        utilities=tastes.at_price_zero[:, owner] + tastes.slopes[:, owner] * coding.prices,
        shares=shares,
        no_purchase=no_purchase,
        fixed_costs=-by_product.linear[owner],
        min_items=least,
        max_items=most,
        constraints=constraints,
        products=coding.names,
        segments=tastes.segments.names if segments is None else segments,
        min_share=rules.get("min_share"),
        districts=rules.get("districts"),
        name=by_product.name,
    )
    return with_context(
        problem,
        measure="margin" if unit_costs.any() else "revenue",
        prices=coding.prices,
        coding=replace(coding, limited=tuple(limited)),
        today=None if present is None else tuple(problem.variables[j] for j in np.flatnonzero(present)),
    )


def _rungs(ladders: object) -> tuple[Axis, dict[str, Floats]]:
    """The products, and the prices of each."""
    if is_frame(ladders) and set(ladders.columns) == set(RANGE):
        ladders = ladders.T
    given = as_mapping(ladders, "ladders", "{product: prices}")
    if not given:
        raise ProblemError("ladders is empty: it needs at least one product")
    products = Axis("product", len(given), list(given))
    pairs = zip(products.names, given.values(), strict=True)
    return products, {name: ladder(prices, f"the ladder of {name!r}") for name, prices in pairs}


def _coding(rungs: dict[str, Floats], off_ladder: dict[str, float]) -> Ladders:
    """A variable for each rung, and for each of today's prices `off_ladder` so that today has a value."""
    prices = rungs | {name: np.append(rungs[name], price) for name, price in off_ladder.items()}
    owner = np.repeat(np.arange(len(prices)), [len(own) for own in prices.values()])
    return Ladders(tuple(prices), owner, np.concatenate(list(prices.values())))


def _optional(optional: bool | Names, products: Axis) -> Bools:
    if isinstance(optional, bool):
        return np.full(len(products), optional)
    return products.mask(optional, "optional")


def _limits_on_change(
    max_changes: int | None,
    price_index: Limit | None,
    coding: Ladders,
    present: Bools | None,
    optional: Bools,
) -> list[Limited]:
    """The rules that compare the prices with today's, whose variables are `present`."""
    if max_changes is None and price_index is None:
        return []
    if present is None:
        raise ProblemError(f"{'price_index' if max_changes is None else 'max_changes'} needs today's prices")
    limited: list[Limited] = []
    if max_changes is not None:
        limited.append(ChangeLimit.of(max_changes, coding, present, optional))
    if price_index is not None:
        limited += index_limits(price_index, coding, present)
    return limited


def _prices_today(today: object, items: Axis) -> dict[str, float]:
    """The price of each product that is on offer today."""
    asked = {}
    for product, price in as_mapping(today, "today", "{product: price}").items():
        if str(product) not in items.position:
            raise unknown("product", product, items.names)
        if price is not None:
            asked[str(product)] = as_number(price, f"the price of {product!r}")
    return asked


class _Tastes(NamedTuple):
    """Each segment's utility for each product is ``at_price_zero + slopes * price``."""

    segments: Axis
    at_price_zero: Floats
    slopes: Floats


def _tastes(
    utilities: object,
    coefficients: object,
    products: Axis,
    names: object,
    shares: object,
    no_purchase: object,
) -> _Tastes:
    """The checked tastes. The segments have these `names`, or else the labels of any of the other data."""
    base = InputMatrix(utilities, "utilities")
    base.turn_towards(names_as_labels(products.names))
    if len(products) == 1 and base.columns is None and not is_matrix(utilities):
        base.transpose()  # One product, and a utility for each segment.
    m = base.shape[0]
    outside = InputMatrix(no_purchase, "no_purchase").rows if is_matrix(no_purchase) else no_purchase

    def segments_with(labelled: object) -> Axis:
        return Axis("segment", m, names, base.rows, labelled, shares, outside)

    place = "price_coefficients"
    if is_matrix(coefficients, base):
        table = InputMatrix(coefficients, place)
        table.turn_towards(names_as_labels(products.names))
        segments = segments_with(table.rows)
        slopes = table.matrix(segments, products)
    elif _goes_by_product(coefficients, products, segments_with(None)):
        segments = segments_with(None)
        slopes = np.tile(products.vector(coefficients, place), (m, 1))
    else:
        segments = segments_with(coefficients)
        slopes = np.tile(segments.vector(coefficients, place)[:, None], (1, len(products)))
    return _Tastes(segments, base.matrix(segments, products, -math.inf), slopes)


def _goes_by_product(values: object, products: Axis, segments: Axis) -> bool:
    """Whether a vector has an entry for each product. Where it fits the segments too, it is theirs."""
    if isinstance(values, str) or not isinstance(values, Sized):
        return False
    labels = labels_of(values) or ()
    if set(labels).isdisjoint(products.names):
        fits_only_products = len(values) == len(products) != len(segments)
        return fits_only_products and set(labels).isdisjoint(segments.names)
    return not _fit_the_segments(labels, products, segments)


def _fit_the_segments(labels: tuple[str, ...], products: Axis, segments: Axis) -> bool:
    """Whether these labels, of which some name products, can be those of the segments."""
    if len(labels) != len(segments):
        return False
    if set(labels) in (set(segments.names), set(segments.aliases or ())) or are_positions(labels):
        return True
    # Segments without names take these labels, unless they are words that mostly name the products.
    are_unnamed = segments.names == Axis("segment", len(segments), None).names
    are_numbers = all(map(str.isdigit, labels))
    naming_products = len(set(labels) & set(products.names))
    are_mostly_products = len(labels) == len(products) and 2 * naming_products > len(labels)
    return are_unnamed and (are_numbers or not are_mostly_products)


def _one_price_each(ladders: Ladders, optional: Bools) -> list[Constraint]:
    rules = []
    for k, name in enumerate(ladders.products):
        row = SparseRow.of(ladders.variables(k), 1, len(ladders.owner))
        rules.append(Constraint(row, None if optional[k] else 1, 1, ONE_PRICE + name))
    return rules


def _at_every_price(rule: Constraint, ladders: Ladders) -> Constraint:
    """A rule on products as one on their variables."""
    products, coefficients, _ = sparse_row(rule)
    variables = [ladders.variables(k) for k in products.tolist()]
    columns = np.concatenate([np.zeros(0, int), *variables])
    entries = np.repeat(coefficients, [len(own) for own in variables])
    return Constraint(SparseRow.of(columns, entries, len(ladders.owner)), *rule.limits, rule.name)

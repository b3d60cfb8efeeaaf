"""A product line from respondents' part-worths: an assortment of every combination of levels."""

from __future__ import annotations

import numbers
from collections.abc import Iterable
from typing import TypeAlias, Unpack, cast

import numpy as np

from srhx.base.arrays import Floats, Ints, as_number
from srhx.base.constraints import ConstraintTable, SparseRow
from srhx.base.context import with_context
from srhx.base.line_facts import LineFacts, Rival
from srhx.errors import ProblemError, unknown
from srhx.models.inputs import ByName, Labelling, Name, Numbers, Table
from srhx.models.ladders import Ladder
from srhx.models.line_rules import ONE_PRICE_EACH, on_profiles, one_price_each
from srhx.models.lines import Line
from srhx.models.part_worths import Columns, PartWorths
from srhx.models.price_scale import Price, PriceScale
from srhx.models.profiles import Attributes
from srhx.models.rule_arguments import Rules, takes_rules, without_floors
from srhx.models.shares import with_min_share
from srhx.models.study import Product, Study, given_names
from srhx.problem import Constraint, Problem

OBJECTIVES = ("margin", "revenue", "share")

Profile: TypeAlias = str | ByName[object] | Iterable[object]
"""A combination of levels: its name, ``{attribute: level}``, or a level for each attribute in their order."""
Profiles: TypeAlias = str | ByName[object] | Iterable[Profile] | Table
"""One combination or several: in a list, as ``{name: {attribute: level}}``, or as the rows of a DataFrame."""


@takes_rules()
def product_line(
    part_worths: ByName[object] | Iterable[ByName[object]],
    *,
    price: str | None = "price",
    none: str | None = "none",
    rivals: Profiles | None = (),
    costs: float | ByName[float | ByName[float]] | None = None,
    forbidden: Profiles | None = (),
    objective: str = "margin",
    shares: Numbers | str | None = None,
    respondents: Iterable[Name] | str | None = None,
    today: Profiles | None = None,
    prices: Ladder | None = None,
    one_price: bool = False,
    exponent: float = 1.0,
    **rules: Unpack[Rules],
) -> Problem:
    """Which profiles to offer, for the most margin, revenue or share for each respondent under a logit.

    A profile has one level of each attribute, and is named like ``s/gloss/20``. Among the rules,
    `fixed_costs` may be given by level like `costs`, `category_limits` without `categories` takes levels as
    its keys (``{"size=s": 1}``), and `districts` may name a column.

    Parameters
    ----------
    part_worths
        A DataFrame or ``{heading: column}``, with a row for each respondent and columns headed
        ``attribute=level``. A column headed by the bare name of the price holds price coefficients.
    price
        The attribute whose levels are prices; "price" by default. There need be none for the share.
    none
        The column with the utility of buying nothing; "none" by default, and None if everybody buys.
    rivals
        The profiles that others sell, by name or as ``{attribute: level}``, at any price between the tested
        ones. ``{name: {attribute: level}}`` gives them names.
    costs
        Unit costs as ``{"attribute=level": cost}``, which add up; or one cost for every profile. They are in
        the prices' unit, and 0 by default.
    forbidden
        Combinations of some levels, which no chosen profile may have.
    objective
        "margin", the default; "revenue"; or "share".
    shares
        Each respondent's weight, 0 or more, or the name of that column. By default they are equal and add up
        to 1.
    respondents
        Their names, or the name of that column. By default they are the rows' labels, or else numbered.
    today
        The profiles that we sell now, given like `rivals`.
    prices
        The prices to choose from, as a ladder of `pricing`; by default the tested ones. Their part-worths are
        interpolated linearly between the tested levels, or are the price times the coefficient.
    one_price
        Whether profiles that differ only in price are kept from being offered together; off by default.
    exponent
        Multiplies all utilities. It is above 0, and 1 by default. Above 1 it makes choices sharper.
    **rules
        The `Rules` that every model takes, such as `max_items`, `fixed_costs` and `min_share`.

    Returns
    -------
    Problem
        It has a variable for each profile.

    Examples
    --------
    >>> import srhx
    >>> worths = {"lid=plain": [1, 0], "lid=locking": [0, 2], "price": [-0.5, -0.4], "none": [-2, -1]}
    >>> problem = srhx.product_line(worths, prices=[4, 6, 8], one_price=True, max_items=2)
    >>> srhx.solve(problem).selected
    ('plain/6', 'locking/6')
    """
    _check_settings(objective, one_price, exponent)
    columns = Columns(part_worths, none)
    sizes = columns.take(shares, "shares")
    names = columns.take(respondents, "respondents")
    districts = cast(Labelling | None, columns.take(rules.get("districts"), "districts"))
    table = PartWorths(columns, price, names, sizes, float(exponent))
    people = table.respondents

    priced = _price_attribute(table.attributes, price)
    if priced is None:
        _refuse_without_prices(table.attributes, objective, prices, one_price)
    tested = _study(table, priced)
    sold_today = tested.products(today, "today")
    rival_products = tested.products(rivals, "rivals")
    offered = [] if priced is None else tested.scale.choices(prices)
    study = tested.at_prices([*offered, *(product.price for product in sold_today if product.price)])
    present = study.profiles(sold_today)
    profiles, bans = _variables(study, len(offered), forbidden, present)

    own_rules: list[Constraint | ConstraintTable] = [*bans]
    if one_price and priced is not None:
        own_rules.append(one_price_each(study.attributes, priced, profiles))
    on_items = on_profiles(without_floors(rules), study.attributes, profiles, own_rules)
    alternatives = _alternatives(study, rival_products, table.no_purchase)
    amounts = study.amounts(profiles)
    line = Line(
        attributes=study.attributes,
        profiles=profiles,
        worths=study.worths,
        no_purchase=np.logaddexp.reduce(alternatives) if alternatives else None,
        earnings=_earnings(study.attributes, profiles, amounts, costs, objective),
        respondents=people.names,
        shares=people.vector(1 / len(people) if sizes is None else sizes, "shares", 0),
    )
    problem = with_min_share(line.problem(on_items), rules.get("min_share"), districts, people)
    described_rivals = _rivals(study, rival_products, given_names(rivals), alternatives, problem)
    return with_context(
        problem,
        item="profile",
        group="respondent",
        measure="revenue" if objective == "margin" and costs is None else objective,
        prices=amounts,
        today=None if today is None else tuple(study.attributes.label(present)),
        merged=(ONE_PRICE_EACH,) if one_price else (),
        line=_facts(study, profiles, offered, described_rivals),
    )


def _check_settings(objective: str, one_price: object, exponent: object) -> None:
    if objective not in OBJECTIVES:
        raise unknown("objective", objective, OBJECTIVES)
    if not isinstance(one_price, bool | np.bool_):
        raise ProblemError(f"one_price must be True or False, not {one_price!r}")
    if as_number(exponent, "exponent") <= 0:
        raise ProblemError(f"exponent must be above 0, not {exponent!r}")


def _price_attribute(attributes: Attributes, price: str | None) -> int | None:
    """The position of the price among the attributes. Only one with the default name may be absent."""
    is_absent = price == "price" and "price" not in map(str.casefold, attributes.names)
    return None if price is None or is_absent else attributes.find(price, "price")


def _refuse_without_prices(attributes: Attributes, objective: str, prices: object, one_price: bool) -> None:
    """Refuse the arguments that have no meaning where no attribute is the price."""
    advice = f"set price= to one of the attributes {attributes.names}"
    if objective != "share":
        raise ProblemError(f"the {objective} needs prices: {advice}, or set objective='share'")
    if prices is not None:
        raise ProblemError(f"choosing among prices needs prices: {advice}")
    if one_price:
        raise ProblemError(f"one_price needs prices: {advice}")


def _study(table: PartWorths, priced: int | None) -> Study:
    """The study at its tested prices."""
    attributes = table.attributes
    if priced is None:
        return Study(attributes, table.worths)
    of_price = table.worths[priced]
    if table.has_coefficient:
        scale = PriceScale(slope=of_price[:, 0])
    else:
        scale = PriceScale.of_levels(attributes.levels[priced], attributes.prices(priced), of_price)
    return Study(attributes, table.worths, priced, scale)


def _alternatives(study: Study, rivals: list[Product], no_purchase: Floats | None) -> list[Floats]:
    """The respondents' utilities of all that is not ours: of each rival, and then of buying nothing."""
    of_rivals = [study.utility(product) for product in rivals]
    return of_rivals if no_purchase is None else [*of_rivals, no_purchase]


def _variables(study: Study, offered: int, forbidden: object, present: Ints) -> tuple[Ints, list[Constraint]]:
    """The profiles that are variables, and the rules that keep some of them from being chosen.

    Only the first `offered` levels of the price may be chosen. A profile that is sold today is a variable in
    any case, so that today's line has a value.
    """
    attributes = study.attributes
    allowed = attributes.allowed(forbidden, respondents=len(study.worths[0]))
    banned = {"forbidden": present[~allowed[present]]}
    if study.priced is not None and offered < len(study.prices):
        by_price = np.moveaxis(allowed.reshape(attributes.shape), study.priced, 0)  # A view of `allowed`.
        by_price[offered:] = False
        price_levels_today = attributes.split(present)[study.priced]
        banned["only the prices on offer"] = present[price_levels_today >= offered]
    allowed[present] = True
    profiles = np.flatnonzero(allowed)
    rules = []
    for name, members in banned.items():
        if len(members):
            row = SparseRow.of(np.searchsorted(profiles, members), 1, len(profiles))
            rules.append(Constraint(row, upper=0, name=name))
    return profiles, rules


def _rivals(
    study: Study, products: list[Product], names: list[str] | None, outside: list[Floats], problem: Problem
) -> tuple[Rival, ...]:
    """The rivals, whose utilities are the first of those `outside` our line."""
    if not products:
        return ()
    weights = np.exp(outside - np.max(outside, axis=0))
    fractions = weights / weights.sum(axis=0)
    bands = problem.context.bands
    rivals = []
    for k, product in enumerate(products):
        levels = study.described(product)
        name = names[k] if names else "/".join(levels.values())
        part = bands.in_first(fractions[k]) if bands else fractions[k]
        rivals.append(Rival(name, levels, product.price.amount if product.price else None, part))
    return tuple(rivals)


def _facts(study: Study, profiles: Ints, offered: list[Price], rivals: tuple[Rival, ...]) -> LineFacts:
    attributes = study.attributes
    amounts = [price.amount for price in offered]
    return LineFacts(
        attributes=tuple(attributes.names),
        levels=tuple(map(tuple, attributes.levels)),
        combinations=profiles.astype(np.int32),
        price=None if study.priced is None else attributes.names[study.priced],
        price_range=(min(amounts), max(amounts)) if amounts else None,
        rivals=rivals,
    )


def _earnings(
    attributes: Attributes, profiles: Ints, prices: Floats | None, costs: object, objective: str
) -> Floats:
    """What a sale of each profile adds to the objective."""
    unit_costs: float | Floats
    if isinstance(costs, numbers.Number):
        unit_costs = as_number(costs, "costs")
    else:
        unit_costs = attributes.total(attributes.costs(costs), profiles)
    if prices is None or objective == "share":
        return np.ones(len(profiles))
    return prices - unit_costs if objective == "margin" else prices

"""Product tables: the assortment problem that they state."""

import numpy as np

from srhx.base.arrays import Bools, Floats
from srhx.files.cells import keyword
from srhx.files.layouts.choices import Choices, preferences
from srhx.files.layouts.contents import named_rules
from srhx.files.layouts.contents.members import Members
from srhx.files.layouts.options import check_options
from srhx.files.layouts.readers import outside, segments
from srhx.files.wording import listed
from srhx.models.logit import assortment
from srhx.problem import Problem


def read(choices: Choices) -> Problem:
    """Which products to offer."""
    check_options(choices.options, segments.OPTIONS)
    choices.gather()
    items = choices.items
    (scale,) = choices.main.scales
    market = segments.market(choices, scale)
    ours = market.ours
    rules = choices.side_rules(ours, exempt=np.flatnonzero(~ours).tolist())
    counts = choices.rules.counts(choices.options)
    prices = _checked_prices(choices, ours, rules["include"])
    items.check_totals(np.column_stack([np.atleast_2d(prices).T, choices.pairs[scale].T]))
    theirs = items.named(~ours)
    today = named_rules.today(choices.rules, items, choices.options)
    costs = segments.costs(choices, ours)
    problem = assortment(
        prices[..., ours],
        **preferences(scale, choices.pairs[scale][:, ours]),
        costs=costs,
        products=items.named(ours),
        today=None if today is None else [name for name in today if name not in theirs],
        segments=choices.groups.names,
        shares=market.shares,
        no_purchase=market.no_purchase,
        min_items=counts.min_items,
        max_items=counts.max_items,
        **rules,
    )
    goal = "objective: revenue" if costs is None else "objective: margin (price less unit cost)"
    if prices.ndim > 1:
        goal += ", with prices by segment"
    rivals = f"outside our range: {listed(theirs)}" if theirs else ""
    choices.note(problem.n, counts, problem.constraint_names, goal, rivals, segments.today_in_words(problem))
    return problem


def _checked_prices(choices: Choices, ours: Bools, included: list[str]) -> Floats:
    """The prices of all rows, unless one of `ours` seems to be a rival's product, or buying nothing."""
    items = choices.items
    optional = [k for k in np.flatnonzero(ours).tolist() if items.names[k] not in included]
    doubtful = [k for k in optional if outside.may_be_outside(items.names[k]) and not items.is_confirmed(k)]
    prices = _prices(choices, unpriced=[*np.flatnonzero(~ours).tolist(), *doubtful])
    earns = np.count_nonzero(np.atleast_2d(prices), axis=0) > 0
    for k in doubtful:
        _check_is_ours(items, k, earns=bool(earns[k]))
    unpaid = [items.names[k] for k in optional if not earns[k]]
    if unpaid:
        choices.book.notes.assumed.append(
            f"{listed(unpaid)}, with no revenue, can be left out like any product"
        )
    return prices


def _prices(choices: Choices, unpriced: list[int]) -> Floats:
    """A price for each product, or a row of them for each segment. The `unpriced` may leave theirs empty."""
    if "revenue" in choices.pairs:
        return choices.pairs["revenue"]
    for word in ("revenue", "price"):
        prices = choices.items.numbers(word, defaults=dict.fromkeys(unpriced, 0.0))
        if prices is not None:
            return prices
    raise choices.main.table.header_fault("a product table needs a column 'price' or 'revenue'")


def _check_is_ours(items: Members, k: int, *, earns: bool) -> None:
    """Refuse a row with a doubtful name, if it has no price or its name leaves no doubt."""
    name = items.names[k]
    is_nothing = outside.is_nothing(name)
    is_surely_nothing = is_nothing and " " in keyword(name)  # One word, such as Nothing, can be a brand.
    if earns and not is_surely_nothing:
        return
    cause = "does not look like a product of ours; write [no purchase] or [rival: NAME]"
    if outside.is_rival(name) and not is_nothing:
        raise items.doubt(k, cause, rivals=[name])
    raise items.doubt(k, cause, no_purchase=name)

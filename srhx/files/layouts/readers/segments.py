"""What the tables of a range and of price ladders share: the segments, the rivals and the unit costs."""

from typing import NamedTuple

import numpy as np

from srhx.base.arrays import Bools, Floats
from srhx.base.labelled import Axis
from srhx.errors import ProblemError, unknown
from srhx.files.cells import keyword, text
from srhx.files.layouts.choices import Choices
from srhx.files.layouts.contents import stated_rules, totals
from srhx.files.layouts.contents.members import Field, first_cell
from srhx.files.layouts.readers import outside
from srhx.files.layouts.words.headings import word_of
from srhx.files.wording import counted
from srhx.models.inputs import Numbers
from srhx.problem import Problem

OPTIONS = (
    *stated_rules.OPTIONS,
    *stated_rules.COLUMN_OPTIONS,
    *("shares", "no_purchase", "rivals", "objective", "costs", "sparse"),
)
_DEFAULT_NO_PURCHASE = {"weight": 1.0, "utility": 0.0}
_ROUNDED_WHOLE = 1.05
"""Percentages that were rounded one by one add up to no more than this."""
_MOST_OF_FRACTIONS = 1.5
"""Under a heading with %, shares that add up to no more than this are fractions all the same."""
_SUM_TOLERANCE = 1e-6


class Market(NamedTuple):
    """Which rows are `ours`, and the models' arguments for the segments. Rivals count as `no_purchase`."""

    ours: Bools
    shares: Numbers | None
    no_purchase: Numbers | None


class _NoPurchase(NamedTuple):
    """A `value` from the option or by default, or `columns` from the tables, perhaps from items' `rows`."""

    value: Numbers | None
    columns: list[Floats]
    rows: Bools


def market(choices: Choices, scale: str) -> Market:
    """The segments, and what they can choose besides our products."""
    groups = choices.groups
    values = choices.pairs[scale]
    groups.check_totals(values, totals.STRONG_EVIDENCE)
    rivals = outside.named_in(choices, "rivals")
    nothing = _no_purchase(choices, scale)
    parts = [
        *nothing.columns,
        *outside.columns(groups, scale, "competitor"),
        *values.T[rivals & ~nothing.rows],
    ]
    ours = ~(rivals | nothing.rows)
    if not ours.any():
        raise ProblemError("every product is a rival's; there is nothing to choose")
    shares = _shares(choices)
    if not parts:
        return Market(ours, shares, nothing.value)
    return Market(ours, shares, outside.joined(groups, scale, nothing.value, "no_purchase", parts))


def _no_purchase(choices: Choices, scale: str) -> _NoPurchase:
    """Buying nothing: as the option gives it or names its row; or as the tables state it; or by default."""
    given = choices.options.get("no_purchase")
    stated = outside.columns(choices.groups, scale, "no purchase")
    if isinstance(given, str):
        rows = outside.named_in(choices, "no_purchase")
        return _NoPurchase(None, list(choices.pairs[scale].T[rows]), rows)
    no_rows = np.zeros(len(choices.items), bool)
    if given is not None:
        return _NoPurchase(given, [], no_rows)
    if stated:
        return _NoPurchase(None, stated, no_rows)
    default = _DEFAULT_NO_PURCHASE[scale]
    choices.book.notes.assumed.append(f"no-purchase {scale} {default:g}")
    return _NoPurchase(default, [], no_rows)


def _shares(choices: Choices) -> Numbers | None:
    """The segments' shares; None if they are equal."""
    groups = choices.groups
    assumed = choices.book.notes.assumed
    field = groups.take_one("share")
    stated = groups.numbers("share", least=0)
    if "shares" in choices.options:
        return choices.options["shares"]
    if field is None or stated is None:
        if len(groups) > 1:
            assumed.append("equal shares")
        return None
    shares = _as_fractions(stated, field)
    total = _total(shares)
    if abs(total - 1) >= _SUM_TOLERANCE:
        assumed.append(f"the shares add up to {total:g} and are not normalised")
    return shares


def _as_fractions(shares: Floats, field: Field) -> Floats:
    """The shares with a % in their heading applied. Percentages that exceed the whole are refused."""
    first = first_cell(field)
    in_percent = any(text(spots[0].cell).endswith("%") for spots in field.values())
    if "%" in first.heading and word_of(first.heading) == "share" and _total(shares) > _MOST_OF_FRACTIONS:
        shares = shares / 100
        in_percent = True
    total = _total(shares)
    if in_percent and total > _ROUNDED_WHOLE:
        raise first.fault(
            f"the shares add up to {total:.0%}; leave out any segment that stands for others together"
        )
    return shares


def _total(shares: Floats) -> float:
    with np.errstate(over="ignore"):
        return float(shares.sum())


def costs(choices: Choices, ours: Bools) -> Floats | None:
    """The unit costs of our products; None if the objective is the revenue."""
    objective = _objective(choices)
    if objective == "revenue":
        return None
    if "costs" in choices.options:
        names = choices.items.named(ours)
        return Axis("product", len(names), names).vector(choices.options["costs"], "costs")
    stated = choices.items.numbers("unit cost", defaults=dict.fromkeys(np.flatnonzero(~ours).tolist(), 0.0))
    if stated is not None:
        return stated[ours]
    if objective == "margin":
        raise ProblemError("the margin needs a column 'unit cost', or the option costs")
    return None


def _objective(choices: Choices) -> str | None:
    stated = choices.rules.value("objective")
    objective = choices.options.get("objective", None if stated is None else keyword(stated.cell))
    if objective not in (None, "margin", "revenue"):
        raise unknown("objective", objective, ["margin", "revenue"])
    return objective


def today_in_words(problem: Problem) -> str:
    """How many products are offered today; empty if that is not known."""
    return "" if problem.context.today is None else f"today: {counted(len(problem.context.today), 'product')}"

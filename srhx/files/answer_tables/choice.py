"""The tables of what is chosen: its figures, its changes from today, its rivals, and its customers."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from srhx.base.text import capital
from srhx.files.answer_tables.sheet import EVERYWHERE, Column, Kind, Medium, Sheet, Value, total
from srhx.files.answer_tables.terms import is_model, is_per_customer, items_of, market
from srhx.findings import Answer, Item, RivalSales
from srhx.result import Result

_NEGLIGIBLE = 1e-9
"""A sum that misses the objective by this share of its terms does so through rounding."""


class Entry(NamedTuple):
    """An item, with its variable in the `best` choice and in that of `today`, where it is in them."""

    name: str
    best: str | None
    today: str | None


def choice(answer: Answer, medium: Medium) -> Sheet:
    """The chosen items, largest first. The page adds today's other items, so that today adds up too."""
    if is_model(answer.result):
        return _values(answer)
    entries = _chosen(answer)
    if medium == "page" and entries:
        entries += _dropped(answer)
        if answer.subject.item == "site":
            # A few openings and closures would be lost among the many sites that stay.
            entries.sort(key=lambda entry: entry.best == entry.today)
    return Sheet("choice", "The choice", list(_columns(answer, entries)))


def dropped(answer: Answer) -> Sheet:
    """The items that go, with today's figures."""
    entries = [] if is_model(answer.result) else _dropped(answer)
    names = Column(capital(answer.subject.item), [entry.today for entry in entries])
    sales = [column for column in _sales(answer, entries) if not column.is_blank]
    costs = [_item(answer, entry.today).fixed_cost or None for entry in entries]
    return Sheet("dropped", "Dropped", [names, *sales, Column("Fixed cost", costs, "amount", appended=True)])


def _values(answer: Answer) -> Sheet:
    values = answer.result.values
    names = sorted(values, key=lambda name: not values[name])
    today = answer.comparison.today.values if answer.comparison else {}
    columns = [
        Column("Variable", names),
        Column("Value", [values[name] for name in names], "count"),
        Column("Today", [today.get(name) for name in names], "count", appended=True),
    ]
    return Sheet("choice", "The choice", columns)


def _chosen(answer: Answer) -> list[Entry]:
    result = answer.result
    today = items_of(answer.comparison.today) if answer.comparison else {}
    entries = [Entry(name, variable, today.get(name)) for name, variable in items_of(result).items()]
    return sorted(entries, key=lambda entry: -result.shares.get(str(entry.best), 0))


def _dropped(answer: Answer) -> list[Entry]:
    if answer.comparison is None or answer.result.x is None:
        return []
    best = items_of(answer.result)
    today = items_of(answer.comparison.today)
    return [Entry(name, None, variable) for name, variable in today.items() if name not in best]


def _item(answer: Answer, variable: str | None) -> Item:
    return Item() if variable is None else answer.subject.items.get(variable, Item())


def _columns(answer: Answer, entries: Sequence[Entry]) -> Iterator[Column]:
    yield from _descriptions(answer, entries)
    if answer.comparison:
        yield Column(
            "Change", [_change(answer, entry) for entry in entries], "tag", media=("page", "workbook")
        )
    yield from _prices(answer, entries)
    yield from _sales(answer, entries)
    if answer.sites and answer.comparison:
        yield _from_own(answer, entries)
    if answer.subject.net:
        yield from _costs(answer, entries)


def _descriptions(answer: Answer, entries: Sequence[Entry]) -> Iterator[Column]:
    """What each item is. On the page, prices and levels leave the name for columns of their own."""
    heading = capital(answer.subject.item)
    variables = [entry.best or entry.today for entry in entries]
    levels = _levels([_item(answer, variable).levels for variable in variables])
    has_totals = market(answer) is not None and len(entries) > 1
    names = [f"{heading} {k}" if levels else entry.name for k, entry in enumerate(entries, 1)]
    yield Column(heading, variables, media=("workbook", "terminal"))
    yield Column(heading, names, totals=["Total"] if has_totals else [], media=("page",))
    yield from levels


def _levels(described: Sequence[Mapping[str, str]]) -> list[Column]:
    """A column for each attribute."""
    columns = []
    for attribute in dict.fromkeys(attribute for levels in described for attribute in levels):
        values = [levels.get(attribute) for levels in described]
        columns.append(Column(capital(attribute), values, media=("page", "workbook"), appended=True))
    return columns


def _change(answer: Answer, entry: Entry) -> str:
    if entry.best is None:
        return "close" if answer.subject.item == "site" else "drop"
    if entry.today is None:
        return "new"
    return "keep" if entry.best == entry.today else "new price"


def _prices(answer: Answer, entries: Sequence[Entry]) -> Iterator[Column]:
    items = [_item(answer, entry.best) for entry in entries]
    values = answer.result.values
    media: tuple[Medium, ...] = ("page", "workbook")
    if values:
        today = answer.comparison.today.values if answer.comparison else {}
        for heading, prices in (("Price today", today), ("Price", values)):
            yield Column(heading, [prices.get(e.name) for e in entries], "price", media=media, appended=True)
    yield Column("Of prices tried", [item.edge for item in items], "tag", media=media, appended=True)


def _sales(answer: Answer, entries: Sequence[Entry]) -> Iterator[Column]:
    """Shares, units and earnings. The figure that the objective adds up is also given for today."""
    result = answer.result
    subject = answer.subject
    whole = market(answer)
    # A general problem sells nothing. A bare result does not say what it was of, so it shows all it has.
    is_general = subject.item == "variable" and len(subject.variables) > 0
    counted = _counted_field(answer)

    def figures(heading: str, field: str, kind: Kind, per: float = 1.0) -> Iterator[Column]:
        if field == counted and per == 1 and kind == "number":
            kind = "amount"
        if answer.comparison and field == counted and (kind == "amount" or is_per_customer(answer)):
            today = getattr(answer.comparison.today, field)
            values = [today[entry.today] / per if entry.today in today else None for entry in entries]
            yield Column(
                f"{heading} today", values, kind, [total(values)], ("page", "workbook"), appended=True
            )
        best = getattr(result, field)
        values = [best[entry.best] / per if entry.best in best else None for entry in entries]
        yield Column(heading, values, kind, [total(values)], ("workbook",) if is_general else EVERYWHERE)

    if whole:
        yield from figures("Share", "shares", "percent", whole)
    if subject.item == "site":
        yield from figures("Demand", "shares", "number")
    elif result.shares:
        if not is_per_customer(answer):
            yield from figures("Units" if whole else "Share", "shares", "number")
        if subject.measure != "share" or result.revenues != result.shares:
            yield from figures("Revenue", "revenues", "number")
    if result.margins:
        yield from figures("Margin", "margins", "number")


def _counted_field(answer: Answer) -> str | None:
    """The field of a result whose sum is the objective, before fixed costs; None for a general problem."""
    subject = answer.subject
    if subject.item == "variable":
        return None
    if subject.measure == "margin":
        return "margins"
    return "shares" if subject.item == "site" or subject.measure == "share" else "revenues"


def _from_own(answer: Answer, entries: Sequence[Entry]) -> Column:
    """The part of each new site's demand that one's own sites have today."""
    new_sites = [site for site in answer.sites if site.status == "new"]
    today = set(answer.comparison.today.selected) if answer.comparison else set()
    # Both are in the order of the variables.
    opened = [name for name in answer.result.selected if name not in today]
    taken = {name: site.from_own for name, site in zip(opened, new_sites, strict=True)} if today else {}
    values = [taken.get(entry.name) for entry in entries]
    return Column("From own sites", values, "amount", [total(values)], appended=True)


def _costs(answer: Answer, entries: Sequence[Entry]) -> Iterator[Column]:
    earned = getattr(answer.result, _counted_field(answer) or "revenues")
    costs: list[Value] = []
    profits: list[Value] = []
    for entry in entries:
        is_known = entry.best in earned and entry.best in answer.subject.items
        cost = _item(answer, entry.best).fixed_cost
        costs.append(cost if is_known else None)
        profits.append(earned[entry.best] - cost if is_known else None)
    yield Column("Fixed cost", costs, "amount", [total(costs)], appended=True)
    yield Column("Net", profits, "amount", [total(profits)], appended=True)
    saved = [None if entry.best else _item(answer, entry.today).fixed_cost or None for entry in entries]
    yield Column("Cost saved", saved, "amount", [total(saved)], appended=True)


def account(answer: Answer) -> Sheet:
    """How the objective follows from the earnings and the fixed costs, today and at best."""
    subject = answer.subject
    results = {"Today": answer.comparison.today, "Best": answer.result} if answer.comparison else {}
    columns = []
    for heading, result in results.items():
        if subject.net and result.objective is not None:
            earned = math.fsum(result.contributions.values())
            columns.append(Column(heading, [earned, result.objective - earned], "amount", [result.objective]))
    if len(columns) > 1:
        today, best = ([*column.values, *column.totals] for column in columns)
        *gains, gain = [total([new]) - total([old]) for old, new in zip(today, best, strict=True)]
        columns.append(Column("Change", gains, "gain", [gain]))
    labels = Column("Figure", [capital(subject.measure), "Fixed costs"], totals=["Net"])
    return Sheet("account", "How it adds up", [labels, *columns] if columns else [])


def changes(answer: Answer) -> Sheet:
    """What to add, to drop, and to give another value."""
    comparison = answer.comparison
    if comparison is None:
        return Sheet("changes", "Changes from today", [])
    lists = {"add": comparison.add, "drop": comparison.drop, "change": tuple(comparison.changes)}
    names = [name for listed in lists.values() for name in listed]
    columns = [
        Column("Change", [verb for verb, listed in lists.items() for _ in listed], "tag"),
        Column(capital(answer.subject.item), names),
    ]
    if comparison.best.values:
        kind: Kind = "count" if is_model(comparison.best) else "price"
        for heading, result in (("Today", comparison.today), ("Best", comparison.best)):
            columns.append(Column(heading, [result.values.get(name) for name in names], kind))
    return Sheet("changes", "Changes from today", columns)


def rivals(answer: Answer) -> Sheet:
    """The rivals' shares, largest first. With our own and those who buy nothing, they make the whole."""
    whole = market(answer)
    known = _rivals_by_sales(answer)
    if not known or not whole or answer.result.objective is None:
        return Sheet("rivals", "Rivals", [])
    shares = [_rival_shares("Share", answer.result, [rival.best for rival in known], whole)]
    if answer.comparison and answer.comparison.today.objective is not None:
        sales_today = [rival.today for rival in known]
        shares.insert(0, _rival_shares("Share today", answer.comparison.today, sales_today, whole))
    labels = ["All rivals", "Ours"]
    if any(total(column.totals[2:]) > _NEGLIGIBLE for column in shares):
        labels.append("Staying at home" if answer.subject.item == "site" else "Buying nothing")
    return Sheet("rivals", "Rivals", [*_rival_descriptions(known, labels), *shares])


def _rivals_by_sales(answer: Answer) -> list[RivalSales]:
    sites = [site for site in answer.sites if site.status == "rival"]
    shops = [RivalSales(site.name, {}, site.after, site.before) for site in sites]
    return sorted([*answer.subject.rivals, *shops], key=lambda rival: -rival.best)


def _rival_shares(heading: str, result: Result, sales: list[float | None], whole: float) -> Column:
    """The column's totals are the shares of all rivals, of ours, and of those who buy nothing."""
    shares = [None if sold is None else sold / whole for sold in sales]
    ours = total(result.shares.values()) / whole
    nobody = max(1 - ours - total(shares), 0.0)
    return Column(heading, shares, "percent", [total(shares), ours, nobody])


def _rival_descriptions(known: list[RivalSales], labels: list[str]) -> list[Column]:
    """The names, and any levels. The page numbers a rival whose name only repeats its levels."""
    names = Column("Rival", [rival.name for rival in known], totals=labels)
    levels = _levels([rival.levels for rival in known])
    if not levels:
        return [names]
    short = [
        f"Rival {k}" if rival.name == "/".join(rival.levels.values()) else rival.name
        for k, rival in enumerate(known, 1)
    ]
    return [replace(names, media=("workbook",)), replace(names, values=short, media=("page",)), *levels]


def groups(answer: Answer) -> Sheet:
    """What each segment, customer or ratio contributes."""
    subject = answer.subject
    result = answer.result
    names = list(result.contributions) if len(result.contributions) > 1 else []
    results = {capital(subject.measure): result}
    if answer.comparison and answer.comparison.today.contributions:
        results["Today"] = answer.comparison.today
    columns = []
    labels = ["Total"]
    for heading, shown in results.items():
        values = [shown.contributions[name] for name in names]
        objective = shown.objective or 0.0
        rest = objective - total(values)
        if abs(rest) > _NEGLIGIBLE * total(map(abs, values)):
            labels = ["Total", "Fixed costs" if subject.net else "Other terms", capital(subject.objective)]
        columns.append(Column(heading, values, "amount", [total(values), rest, objective]))
    return Sheet(
        "groups", f"By {subject.group}", [Column(capital(subject.group), names, totals=labels), *columns]
    )

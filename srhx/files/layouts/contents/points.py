"""Tables of coordinates: customers, candidates, own sites and rivals, together or on sheets of their own."""

import re
from collections.abc import Callable, Sequence

from srhx.files.cells import Row, keyword
from srhx.files.layouts.contents.columns import Columns
from srhx.files.layouts.contents.members import Facts, Members
from srhx.files.layouts.words.headings import AXES, GROUPS, Heading, word_of
from srhx.files.layouts.words.roles import role, roles_in
from srhx.files.table import Spot

_ONLY_OF_CUSTOMERS = ("demand", "district", "beta", "no purchase")

Applies = Callable[[Heading], bool]
"""Whether a heading describes some kind of member."""


def _describes_customers(heading: Heading) -> bool:
    return heading.word in (*AXES, *_ONLY_OF_CUSTOMERS)


def _describes_sites(heading: Heading) -> bool:
    return heading.word not in _ONLY_OF_CUSTOMERS


def read(facts: Facts, columns: Columns, rows: list[Row], *, defining: bool) -> None:
    """Add a table's customers and sites or, unless it is `defining`, describe those that are known."""
    roles = _roles(columns, rows)
    customers = [row for row, whose in zip(rows, roles, strict=True) if whose == "customer"]
    sites = [row for row, whose in zip(rows, roles, strict=True) if whose != "customer"]

    positions = facts.groups.positions(_names(columns, customers, facts.groups), defining=defining)
    _describe(facts.groups, positions, columns, customers, are_customers=True)

    positions = facts.items.positions(_names(columns, sites, facts.items), defining=defining)
    facts.roles.update(zip(positions, (whose for whose in roles if whose != "customer"), strict=True))
    _describe(facts.items, positions, columns, sites, are_customers=False)


def _describe(
    members: Members, positions: list[int], columns: Columns, rows: list[Row], *, are_customers: bool
) -> None:
    """Give the members the columns that apply to them, and any other in which they have a filled cell."""
    if not rows:
        return
    applies = _describes_customers if are_customers else _describes_sites
    size_is_demand = are_customers and not columns.under("demand")
    for j, heading in columns.others.items():
        if heading.word == "role":
            continue
        if heading.word == "size" and size_is_demand:
            heading = Heading("demand")
        if applies(heading) or any(row.at(j) != "" for row in rows):
            members.describe(heading, positions, columns.table.spots(rows, j))


def fill_missing_side(facts: Facts) -> None:
    """In a file with one list of places, each is both a customer and a candidate."""
    sites = facts.items
    customers = facts.groups
    candidates = [k for k, whose in facts.roles.items() if whose == "candidate"]
    if customers and not candidates and sites.position(customers.names[0]) is None:
        _copy(customers, range(len(customers)), sites, _describes_sites)
        _keep_only(customers, _describes_customers)
    elif not customers and any(heading.word == "demand" for heading in sites.fields):
        _copy(sites, candidates, customers, _describes_customers)
        _keep_only(sites, _describes_sites)
    else:
        return
    facts.book.notes.assumed.append("each customer's place is a candidate site")


def _copy(source: Members, chosen: Sequence[int], target: Members, applies: Applies) -> None:
    """Add the `chosen` members to the `target`, with the fields that apply there."""
    positions = {k: target.add(source.spots[k], source.names[k]) for k in chosen}
    for heading, field in source.fields.items():
        if applies(heading):
            described = [k for k in chosen if k in field]
            target.describe(heading, [positions[k] for k in described], [field[k][0] for k in described])


def _keep_only(members: Members, applies: Applies) -> None:
    members.fields = {heading: field for heading, field in members.fields.items() if applies(heading)}


def _names(columns: Columns, rows: list[Row], members: Members) -> list[Spot]:
    """The cells that name these rows. Without a column of names, they are numbered."""
    if columns.keys:
        return columns.table.spots(rows, columns.keys[0])
    spots = columns.table.spots(rows, min(columns.others))
    return [spot.holding(f"{members.kind} {k}") for k, spot in enumerate(spots, len(members) + 1)]


def _roles(columns: Columns, rows: list[Row]) -> list[str]:
    stated = columns.under("role")
    if not stated:
        return [_common_role(columns)] * len(rows)
    return [role(spot) for spot in columns.table.spots(rows, min(stated))]


def _common_role(columns: Columns) -> str:
    """The role of every row of a table without a column of roles: by its title, or else by its headings."""
    key = columns.table.heading(columns.keys[0]) if columns.keys else "name"
    word = word_of(key)
    if word == "competitor":
        return "rival"
    by_title = _role_in_title(columns, key)
    if by_title is not None:
        return by_title
    is_titled_sites = re.search(r"\bsites?\b", keyword(columns.table.sheet.name))
    if word in GROUPS and not is_titled_sites:
        return "customer"
    return "customer" if word == "name" and columns.under("demand") else "candidate"


def _role_in_title(columns: Columns, key: str) -> str | None:
    """The role that a sheet's title gives to its rows, whose names are headed `key`."""
    has_demand = bool(columns.under("demand"))
    # A list of customers stays one under a title such as "Current".
    lists_customers = word_of(key) in GROUPS and (has_demand or bool(roles_in(key, adjectives=False)))
    roles = roles_in(columns.table.sheet.name, adjectives=not lists_customers)
    if len(roles) > 1:
        cause = f"the title may mean {' or '.join(sorted(roles))}; give the table a column 'role'"
        raise columns.table.header_fault(cause)
    # And a list of sites stays one under a title such as "Towns".
    if roles == {"customer"} and word_of(key) == "site" and not has_demand:
        return None
    return min(roles, default=None)

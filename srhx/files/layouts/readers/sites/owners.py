"""Which sites are ours already, which are rivals', and which are candidates."""

from typing import NamedTuple

import numpy as np

from srhx.base.arrays import Bools
from srhx.errors import ProblemError
from srhx.files.layouts.choices import Choices
from srhx.files.layouts.readers import outside
from srhx.files.layouts.words.roles import role, roles_in
from srhx.files.wording import listed


class Owners(NamedTuple):
    """For each site, whether it is our `own` and whether it is a rival's."""

    own: Bools
    rivals: Bools

    @property
    def candidates(self) -> Bools:
        """The sites that are neither."""
        return ~(self.own | self.rivals)


class _Roles(NamedTuple):
    """Each site's role or "", and whether it `is_stated` in a column of roles, and not inferred."""

    roles: list[str]
    is_stated: list[bool]

    def are(self, wanted: str) -> Bools:
        return np.array([found == wanted for found in self.roles], bool)


def read(choices: Choices) -> Owners:
    """Whose each site is. The options outrank the tables."""
    items = choices.items
    in_tables = _roles(choices)
    if "customer" in in_tables.roles:
        k = in_tables.roles.index("customer")
        raise items.spots[k].fault(
            f"{items.names[k]!r} is a site in this table, so its role cannot be customer"
        )
    named_own = outside.named_in(choices, "own")
    named_rivals = outside.named_in(choices, "rivals")
    both = items.named(named_own & named_rivals)
    if both:
        raise ProblemError(f"site {both[0]!r} is named in both own and rivals")
    owners = Owners(
        own=named_own | (in_tables.are("own") & ~named_rivals),
        rivals=named_rivals | (in_tables.are("rival") & ~named_own),
    )
    candidates = np.flatnonzero(owners.candidates).tolist()
    presumed = [k for k in candidates if not in_tables.is_stated[k] and not items.is_confirmed(k)]
    _check_names(choices, owners, presumed)
    _check_sheets(choices, presumed)
    if owners.rivals.all():
        raise ProblemError("every site is a rival's; there is nothing to choose")
    return owners


def _roles(choices: Choices) -> _Roles:
    items = choices.items
    of_points = items.for_each("") | choices.roles
    field = items.take_one("role")
    if field is not None:
        roles = items.values(field, role, of_points)
        return _Roles(roles, [found != "" for found in roles])
    with_roles = [columns.table for columns in choices.tables if columns.under("role")]
    return _Roles(list(of_points.values()), [spot.table in with_roles for spot in items.spots])


def _check_names(choices: Choices, owners: Owners, presumed: list[int]) -> None:
    """Refuse a `presumed` candidate that is named like a rival."""
    items = choices.items
    doubtful = outside.rival_names([items.names[k] for k in presumed])
    if doubtful:
        raise items.doubt(
            items.names.index(doubtful[0]),
            "does not look like a candidate; give it the role rival",
            rivals=[*items.named(owners.rivals), *doubtful],
        )


def _check_sheets(choices: Choices, presumed: list[int]) -> None:
    """Refuse a second sheet of `presumed` candidates, unless its title or the option keep confirms them."""
    titles = list(dict.fromkeys(choices.items.spots[k].table.sheet.name for k in presumed))
    for title in titles[1:]:
        if roles_in(title) != {"candidate"} and not choices.book.corrections.keeps(title):
            raise ProblemError(
                f"the sheets {listed(titles)} each list sites; say whose they are, by naming {title!r} in "
                "the option rivals, in the option own, or for more candidates in the option keep"
            )

"""Whose a place is, from a cell or a sheet's title: a customer, a candidate, our own or a rival's."""

import re
from functools import lru_cache

from srhx.files.cells import keyword, text
from srhx.files.table import Spot

_NOUNS = {
    "rival": "rival|competitor|competition|competing",
    "customer": "customer|demand|population|client",
    "candidate": "candidate",
}
_PLACES = {"customer": "zone|town|origin"}
_ADJECTIVES = {"own": "own|our|existing|current", "candidate": "new|potential|proposed|possible"}
_A_SITE = re.compile(r"\b(store|shop|site|branch)")
"""Beside these, a place only says where they are, as in "town centre store"."""
_DENIAL = re.compile(r"^(no|non|not|ex)\b|\b(former|closed|their)\b")


@lru_cache(maxsize=256)
def roles_in(words: str, *, adjectives: bool = True) -> frozenset[str]:
    """The roles that a text may name. A noun outranks an adjective, as in "existing customer"."""
    spelt = keyword(words)
    by_rank = [_NOUNS]
    if adjectives:
        by_rank += [_ADJECTIVES] if _A_SITE.search(spelt) else [_PLACES, _ADJECTIVES]
    for patterns in by_rank:
        roles = {role for role, names in patterns.items() if re.search(rf"\b({names})s?\b", spelt)}
        if roles:
            return frozenset(roles)
    return frozenset()


def role(spot: Spot) -> str:
    """The one role in a cell."""
    written = text(spot.cell)
    found = roles_in(written)
    if len(found) == 1 and not _DENIAL.search(keyword(written)):
        return min(found)
    doubt = f", which may mean {' or '.join(sorted(found))}" if len(found) > 1 else ""
    raise spot.fault(f"write customer, candidate, own or rival, not {written!r}{doubt}")

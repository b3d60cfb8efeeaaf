"""What a heading means, in each of its usual spellings."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple, TypeGuard

from srhx.base.numerals import CURRENCY
from srhx.files.cells import Cell, as_name, by_spelling, keyword, qualified, text, trim

_SPELLINGS = {
    "product": "product name, item, item name, alternative",
    "site": "site name, sites, candidate, candidate site, location, store, store name, shop, facility, "
    "destination",
    "segment": "segment name, segments, class, customer segment",
    "customer": "customer name, customers, zone, town, demand point, origin, respondent, "
    "respondent name, resp, respid, caseid, case id, sys respnum",
    "name": "id",
    "revenue": "unit revenue",
    "price": "unit price, selling price, retail price, sales price",
    "prices": "price ladder, ladder, price points, price levels",
    "lowest price": "min price, minimum price",
    "highest price": "max price, maximum price",
    "price step": "step",
    "unit cost": "unit costs, cost per unit, variable cost, marginal cost, cost price, cogs",
    "fixed cost": "",
    "category": "",
    "capacity": "",
    "force": "",
    "optional": "",
    "today": "stocked today, listed today, offered today, sold today, open today, stocked, listed, current, "
    "currently stocked, currently listed, currently open, current range, in current range, today's range",
    "price today": "current price, today's price, today price",
    "weight": "preference weight",
    "utility": "",
    "distance": "distances, dist, km, miles, minutes, travel time, drive time",
    "share": "segment share, segment size, segment weight, respondent weight, sample weight, "
    "sampling weight, survey weight",
    "no purchase": "none, no buy, no choice, outside, outside option, outside good",
    "competitor": "competitors, competitor name, competition, rival, rivals, rival name",
    "price coefficient": "price coefficients, price coef, price beta, beta price",
    "demand": "population",
    "district": "",
    "size": "attractiveness, floor area, floor space",
    "role": "type, kind, status",
    "x": "easting",
    "y": "northing",
    "latitude": "lat",
    "longitude": "lon, lng, long",
}
"""Each word that a heading can stand for, with its other spellings."""
_WORDS = by_spelling(_SPELLINGS)

PREFERENCES = ("weight", "utility")
PAIRS = (*PREFERENCES, "distance")
"""What a table gives for each pair of an item and a group. One of these words is called a *scale*."""
OUTSIDE = ("no purchase", "competitor")
"""What a group can choose besides our items."""
ITEMS = ("product", "site")
GROUPS = ("segment", "customer")
KEYS = (*ITEMS, *GROUPS, "name")
"""The headings of columns of names."""
COORDINATES = (("x", "y"), ("latitude", "longitude"))
AXES = (*COORDINATES[0], *COORDINATES[1])
SLOPE = "price coefficient"
PRICE_RANGE = ("lowest price", "highest price", "price step")
MONEY = ("revenue", "price", "prices", *PRICE_RANGE, "price today", "unit cost", "fixed cost")
LENGTHS = {
    **dict.fromkeys(("km", "kilometres", "kilometers"), "km"),
    **dict.fromkeys(("m", "metres", "meters"), "m"),
    **dict.fromkeys(("mi", "miles"), "miles"),
    **dict.fromkeys(("min", "minutes"), "minutes"),
}
AREAS = {"m2": "m2", "sqm": "m2", "sqft": "sqft", "ft2": "sqft"}

_TAKE_A_NAME = (*PAIRS, *OUTSIDE, "capacity", "revenue", "price", SLOPE)
"""The words that may be followed by a colon and a name."""
_AFTER = {
    **dict.fromkeys(MONEY, rf"(?:{CURRENCY})(?: ?(?:/|per) ?(?:unit|item|piece|pc))?"),
    "fixed cost": CURRENCY,
    **dict.fromkeys(("distance", "x", "y"), "|".join(LENGTHS)),
    **dict.fromkeys(("today", "optional"), r"\?|y/n|yes/no"),
    **dict.fromkeys(("product", "site", *GROUPS), "id|code"),
    "share": "%",
    "size": "|".join(AREAS),
}
"""What may follow a word without changing its meaning, such as a unit."""
_IN_BRACKETS = re.compile(r"(.+?) ?[(\[](?:in )?([^()\[\]]+)[)\]]")
"""As in "price (in €)"."""
_LAST_WORD = re.compile(r"(.+?)(?: in | |(?=[?%]))([^ ]+)")
"""As in "distance in km" or "share%"."""
_WORD_FIRST = re.compile(
    r"(utility|weight|distance|price)(?:\s+(?:to|for)\s+|[\s_.-]+|(?=[(\[\d]))(.+)", re.I | re.S
)
"""As in "Distance to Harbour" or "price_2"."""
_WORD_LAST = re.compile(r"(.+?)[\s_.-]+(utility|weight)", re.I | re.S)
"""As in "Families utility"."""
_OUTSIDE_SCALE = re.compile(r"(.+) (utility|weight)|(utility|weight) (?:of )?(.+)")
"""As in "no purchase utility" or "weight of competitor"."""
_MASS = re.compile(
    r"(?:in )?(?:[km]?g|grams?|kilos?|kilograms?|lbs?|pounds?|oz|ounces?|tonnes?|tons?)"
    r"|net|gross|pack|package|case|shipping|product|item|unit|per .+"
)
_DESCRIPTIVE = re.compile(
    r"sku|ean|upc|gtin|barcode|brand|supplier|manufacturer|address|post ?code|zip( code)?|[fou]?id|objectid"
    r"|geometry|.+ (id|code)"
)
_LONGEST = 300
"""Longer text is no heading, and would make the patterns slow."""
_SHORTEST_CORRECTED = 5
"""A shorter word is one letter away from too many other words."""
_SHORTEST_WITH_A_WRONG_LETTER = 7
"""In a shorter word, a changed letter gives other words, as "prize" for "price"."""


class Heading(NamedTuple):
    """The `word` that a heading stands for, or "", and the `name` after it.

    `scale` is "weight" or "utility" if the heading of an outside option states it. A heading that
    `lacks_colon`, as ``Utility Families`` does, is less sure to mean what it seems to.
    """

    word: str
    name: str = ""
    scale: str = ""
    lacks_colon: bool = False

    @property
    def label(self) -> str:
        """The name, without the apostrophe that may protect it."""
        return as_name(self.name)

    @property
    def is_named_pair(self) -> bool:
        """Whether it is like ``utility: young``."""
        return self.word in PAIRS and self.name != ""


UNKNOWN = Heading("")


@lru_cache(maxsize=4096)
def meaning(heading: str) -> Heading:
    """The meaning of a heading such as ``Unit Cost (€)``, ``weight: young`` or ``Utility Families``."""
    word, name = qualified(heading)
    if len(word) > _LONGEST:
        return UNKNOWN
    known = _word(word)
    if known.word:
        return known._replace(name=name) if not name or known.word in _TAKE_A_NAME else UNKNOWN
    if ":" in heading or len(heading) > _LONGEST:
        return UNKNOWN
    if match := _WORD_FIRST.fullmatch(heading):
        return Heading(keyword(match[1]), _unbracketed(match[2]), lacks_colon=True)
    if match := _WORD_LAST.fullmatch(heading):
        return Heading(keyword(match[2]), match[1], lacks_colon=True)
    return UNKNOWN


def word_of(cell: Cell) -> str:
    """The word that a cell stands for as a heading, or ""."""
    return meaning(text(cell)).word


def meanings(cells: Iterable[Cell]) -> list[Heading]:
    """The meanings of those cells that have one."""
    headings = (meaning(cell) for cell in cells if is_worded(cell))
    return [heading for heading in headings if heading.word]


def is_worded(cell: Cell) -> TypeGuard[str]:
    """Whether a cell has more than a plain number has. This quick test spares rows of data the patterns."""
    return isinstance(cell, str) and cell.lstrip("-+.,0123456789") != ""


def has_coordinates(words: set[str]) -> bool:
    """Whether these words include x and y, or latitude and longitude."""
    return any(words.issuperset(axes) for axes in COORDINATES)


def is_mass(heading: Heading) -> bool:
    """Whether a heading such as ``weight: kg`` is about how heavy a product is."""
    return heading.word == "weight" and bool(_MASS.fullmatch(keyword(heading.name)))


def is_descriptive(heading: str) -> bool:
    """Whether a heading is that of a code, a brand or an address, which no model has a use for."""
    return bool(_DESCRIPTIVE.fullmatch(keyword(heading)))


def corrected(heading: Cell, words: Iterable[str]) -> str | None:
    """An unknown heading with one typing error put right, if that makes it one of `words`."""
    if word_of(heading):
        return None
    typed, name = qualified(heading)
    for word in words:
        if _is_mistyped(typed, word):
            return f"{word}: {name}" if name else word
    return None


def _word(spelling: str) -> Heading:
    """The meaning of the part of a heading before any colon."""
    if spelling in _WORDS:
        return Heading(_WORDS[spelling])
    if parts := _IN_BRACKETS.fullmatch(spelling) or _LAST_WORD.fullmatch(spelling):
        word = _WORDS.get(parts[1], "")
        if word in _AFTER and re.fullmatch(_AFTER[word], parts[2]):
            return Heading(word)
    return _outside_with_scale(spelling)


def _outside_with_scale(spelling: str) -> Heading:
    match = _OUTSIDE_SCALE.fullmatch(spelling)
    if match is None:
        return UNKNOWN
    word = _WORDS.get(match[1] or match[4], "")
    return Heading(word, scale=match[2] or match[3]) if word in OUTSIDE else UNKNOWN


def _unbracketed(name: str) -> str:
    return trim(name[1:-1]) if name[0] + name[-1] in ("()", "[]") else name


def _is_mistyped(typed: str, word: str) -> bool:
    """Whether one letter after the first was added, lost, changed or swapped with the next."""
    if len(word) < _SHORTEST_CORRECTED or typed == word or typed[:1] != word[0]:
        return False
    agreeing = 0
    while agreeing < min(len(typed), len(word)) and typed[agreeing] == word[agreeing]:
        agreeing += 1
    wrong = typed[agreeing:]
    right = word[agreeing:]
    is_added = wrong[1:] == right
    is_lost = wrong == right[1:]
    is_swapped = wrong[1::-1] + wrong[2:] == right
    is_changed = wrong[1:] == right[1:] and len(word) >= _SHORTEST_WITH_A_WRONG_LETTER
    return is_added or is_lost or is_swapped or is_changed

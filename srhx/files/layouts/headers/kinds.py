"""Which kind of table a row of headings stands above, if any."""

from collections import Counter
from typing import Literal, NamedTuple

from srhx.files.cells import Cell, is_number, keyword, qualified
from srhx.files.layouts.words.headings import (
    GROUPS,
    KEYS,
    PAIRS,
    PREFERENCES,
    SLOPE,
    Heading,
    has_coordinates,
    is_worded,
    meanings,
)

Layout = Literal["general", "part-worths", "points", "product", "site", "group", ""]
"""A table of "points" has coordinates. "product", "site" and "group" name what has a row. "" is no table."""

CELLS_SEARCHED = 100
"""A row of data shows its numbers within so many cells, however long it is."""

_STANDARD: tuple[tuple[str, set[str], Layout], ...] = (
    ("type", {"constant", "lower", "upper"}, "general"),
    ("product", {"revenue", "weight", "utility"}, "product"),
    ("site", {"weight", "utility"}, "site"),
)
"""A standard header holds one of these keys, spelt just so, and one of the words after it."""
_OF_A_PRODUCT = ("revenue", "price", "prices", "lowest price")
_OF_A_GROUP = ("share", "no purchase", "demand", SLOPE)
_OF_A_POINT = (*KEYS, "competitor", "role", "demand", "size")


class Kind(NamedTuple):
    """A table's `layout`.

    It `has_coefficients` if it holds the preferences, the distances or a general problem, and so can be a
    book's main table. A header that `is_standard` outranks any other.
    """

    layout: Layout
    has_coefficients: bool = False
    is_standard: bool = False


def classify(cells: list[Cell]) -> Kind:
    """The kind of table that has these cells as its header."""
    worded = [cell for cell in cells if is_worded(cell)]
    standard = _standard_layout(worded)
    if standard == "general":
        return Kind("general", has_coefficients=True, is_standard=True)
    if not standard and _has_levels(worded):
        return Kind("part-worths", has_coefficients=True)
    kind = _by_meaning(meanings(worded))
    if standard and kind.layout != "points":
        return Kind(standard, kind.has_coefficients, is_standard=True)
    if not kind.layout or any(map(is_number, cells[:CELLS_SEARCHED])):
        return Kind("")
    return kind


def _standard_layout(headings: list[str]) -> Layout:
    keywords = set(map(keyword, headings))
    before_colons = {qualified(heading)[0] for heading in headings}
    for key, companions, layout in _STANDARD:
        if key in keywords and companions & before_colons:
            return layout
    return ""


def _has_levels(headings: list[str]) -> bool:
    """Whether some attribute has two columns headed attribute=level."""
    levels = Counter(keyword(heading.partition("=")[0]) for heading in headings if "=" in heading[1:-1])
    return max(levels.values(), default=0) > 1


def _by_meaning(headings: list[Heading]) -> Kind:
    words = {heading.word for heading in headings}
    has_named_pairs = any(heading.is_named_pair for heading in headings)
    if "product" in words or _describes_names(words, _OF_A_PRODUCT):
        return Kind(_unless_only_names("product", words), _has_any(words, PREFERENCES))
    if not has_named_pairs and _lists_points(words):
        return Kind("points" if _has_any(words, _OF_A_POINT) else "")
    if _lists_sites(words, has_named_pairs):
        has_coefficients = has_named_pairs or _has_any(words, PREFERENCES) or _is_long_table_of_sites(words)
        return Kind(_unless_only_names("site", words), has_coefficients)
    if _has_any(words, GROUPS) or _describes_names(words, _OF_A_GROUP):
        return Kind(_unless_only_names("group", words), has_named_pairs)
    return Kind("", has_named_pairs)


def _lists_points(words: set[str]) -> bool:
    """Whether there are coordinates, other than beside the sites' utilities or distances."""
    has_utilities_of_sites = "site" in words and "utility" in words
    return has_coordinates(words) and not has_utilities_of_sites and not _is_long_table_of_sites(words)


def _lists_sites(words: set[str], has_named_pairs: bool) -> bool:
    return "site" in words or ("name" in words and has_named_pairs and not _has_any(words, GROUPS))


def _is_long_table_of_sites(words: set[str]) -> bool:
    """Whether there is a row for each pair of a site and a customer."""
    return "site" in words and _has_any(words, GROUPS) and _has_any(words, PAIRS)


def _describes_names(words: set[str], properties: tuple[str, ...]) -> bool:
    """Whether a column "name" stands beside one of these properties, which shows what it names."""
    return "name" in words and _has_any(words, properties)


def _unless_only_names(layout: Layout, words: set[str]) -> Layout:
    """A row that heads nothing but columns of names is no header."""
    return "" if words.issubset(KEYS) else layout


def _has_any(words: set[str], wanted: tuple[str, ...]) -> bool:
    return not words.isdisjoint(wanted)

"""Which model a book states, and which of its other sheets have a part in it."""

from srhx.files.layouts.book import Book
from srhx.files.layouts.contents.columns import Columns
from srhx.files.layouts.contents.stated_rules import BY_NAME, COUNTS, ON_PRICES
from srhx.files.layouts.contents.vocabulary import PRICES, PRODUCTS, SITES, Vocabulary
from srhx.files.layouts.headers.header import Header
from srhx.files.layouts.options import Options
from srhx.files.layouts.words.headings import AXES, OUTSIDE, PRICE_RANGE, SLOPE

_PRICE = {"revenue", "price", "prices"}
_WORKINGS = {"category", "size"}
"""What a list of items does not add to a standard table that is complete without it."""


def vocabulary(book: Book, words: set[str], options: Options) -> Vocabulary:
    """The model, from the `words` in the main table and in the statements."""
    if not _is_about_products(book, words, options):
        return SITES
    return PRICES if _has_ladders(book, words, options) else PRODUCTS


def _is_about_products(book: Book, words: set[str], options: Options) -> bool:
    if book.main.layout == "product":
        return True
    if book.main.layout != "group" or "distance" in words or "threshold" in options:
        return False
    # The rows are groups, so the columns may be products or sites.
    has_list_of_products = any(header.layout == "product" for header in book.other)
    return has_list_of_products or not words.isdisjoint({"segment", *_PRICE})


def _has_ladders(book: Book, words: set[str], options: Options) -> bool:
    if "revenue" in book.main.words:
        return False
    in_side_table = any(SLOPE in header.words for header in book.other if not header.has_coefficients)
    has_slopes = SLOPE in words or in_side_table or "price_coefficients" in options
    return has_slopes or not words.isdisjoint(("prices", *PRICE_RANGE))


def wanted_statements(book: Book, stated: set[str]) -> set[str]:
    """The statements that make a sheet one of settings. `stated` are the words of the main table's own.

    Other sheets may hold the parameters from which formulas have made a table of preferences.
    """
    main = book.main
    wanted = {*COUNTS, *BY_NAME, *ON_PRICES, *OUTSIDE, "share", "demand", "today", "min share"}
    if main.layout != "product":
        wanted |= {"sites", "max closed"}
    if any("capacity" in header.words for header in (main, *book.other)):
        wanted |= {"min", "max", "capacity"}
    if "revenue" not in main.words and main.layout != "site":
        wanted |= {SLOPE, "objective"}
    if "distance" in main.words or main.layout == "points":
        wanted |= {"decay", "beta", "reach", "min distance"}
    return wanted - stated


def side_headers(book: Book, main: Columns, stated: set[str]) -> list[Header]:
    """The tables on other sheets that say something which the main table and the statements do not."""
    lacking = _Lacking(book, main, stated)
    unused = [header for header in book.other if not book.is_used(header.sheet)]
    return [header for header in unused if not header.has_coefficients and lacking.is_supplied_by(header)]


class _Lacking:
    """The properties of items and of groups that the main table and the statements leave open."""

    def __init__(self, book: Book, main: Columns, stated: set[str]) -> None:
        self._vocabulary = main.vocabulary
        given = stated | {heading.word for heading in main.others.values()}
        self._needs_points = main.has_points or "distance" in given
        self._of_items = _lacking_of_items(main, given, is_standard=book.main.is_standard)
        self._of_groups = set(main.vocabulary.of_groups) - given - set(AXES)
        if self._of_groups & {"share", "demand"}:
            self._of_groups |= {"weight", "size", "share"}  # In a list of groups, each of these means that.

    def is_supplied_by(self, side: Header) -> bool:
        if side.layout == "points" and self._vocabulary is SITES:
            wanted = self._of_items | (self._of_groups & {"demand"})
            return self._needs_points or bool(side.words & wanted)
        if side.layout == "group":
            return bool(side.words & self._of_groups)
        return side.layout == self._vocabulary.item and bool(side.words & self._of_items)


def _lacking_of_items(main: Columns, given: set[str], *, is_standard: bool) -> set[str]:
    lacking = set(main.vocabulary.of_items) - given - set(AXES)
    if main.vocabulary is PRICES:
        return lacking | _PRICE  # A ladder may go on in another table.
    is_complete = main.vocabulary is SITES or bool(given & _PRICE)
    if not is_complete:
        return lacking
    lacking -= _PRICE
    if is_standard and not main.is_long and "distance" not in given:
        lacking -= _WORKINGS
    return lacking

"""Which of a book's headers is that of its main table."""

from srhx.errors import ProblemError
from srhx.files.layouts.headers.header import Header
from srhx.files.layouts.words.headings import GROUPS, ITEMS, PAIRS, Heading, is_mass
from srhx.files.wording import listed


def choose(headers: list[Header]) -> Header | None:
    """The one table with coefficients; or else the first of points; or else the first list of items."""
    _demote_lists_of_masses(headers)
    main = _with_coefficients(headers)
    if main is not None:
        return main
    for layouts in (("points",), ITEMS):
        for header in headers:
            if header.layout in layouts:
                return header
    return None


def _with_coefficients(headers: list[Header]) -> Header | None:
    tables = [header for header in headers if header.has_coefficients]
    standard = [header for header in tables if header.is_standard]
    best = standard or tables
    if len(best) > 1:
        titles = listed(header.sheet.name for header in best)
        raise ProblemError(f"the sheets {titles} each hold a table; set the option sheet to one of them")
    return best[0] if best else None


def _demote_lists_of_masses(headers: list[Header]) -> None:
    """Beside preferences without prices, a list of products with a column "weight" is a side table."""
    tables = [header for header in headers if header.has_coefficients]
    if len(tables) < 2 or not any(map(_lacks_prices, tables)):
        return
    for header in filter(_may_list_masses, tables):
        header.has_coefficients = False


def _lacks_prices(header: Header) -> bool:
    return header.layout != "site" and header.words.isdisjoint(("revenue", "price", "prices"))


def _may_list_masses(header: Header) -> bool:
    if header.layout != "product" or not header.words.isdisjoint(GROUPS):
        return False
    return all(_may_be_a_mass(heading) for heading in header.headings if heading.word in PAIRS)


def _may_be_a_mass(heading: Heading) -> bool:
    return is_mass(heading) or (heading.word == "weight" and not heading.name)

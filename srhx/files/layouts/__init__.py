"""The layouts of tables: what their headings and rows mean, and the problem that they state."""

from collections.abc import Mapping, Sequence
from typing import Any

from srhx.errors import ProblemError, TooLarge
from srhx.files.layouts import book, general, ladders, part_worths, products, sites
from srhx.files.layouts.choices import Choices
from srhx.files.layouts.columns import PRICES, PRODUCTS, SITES
from srhx.files.sheet import Sheet
from srhx.problem import Problem


def check_size(sheets: Sequence[Sheet], options: Mapping[str, Any]) -> None:
    """Refuse a table beyond the limits from the top rows of its sheets. Other faults wait for `read`."""
    try:
        book.Book(sheets, options)
    except TooLarge:
        raise
    except ProblemError:
        pass


def read(sheets: Sequence[Sheet], options: Mapping[str, Any]) -> Problem:
    """The problem in these sheets. A refusal ends with what each column was taken for."""
    found = book.Book(sheets, options)
    own = book.OPTIONS if sheets[0].title is None else (*book.OPTIONS, "sheet")
    try:
        return found.finish(_problem(found, {key: value for key, value in options.items() if key not in own}))
    except ProblemError as error:
        error.args = (f"{error}{found.reading()}",)
        raise


def _problem(found: book.Book, options: Mapping[str, Any]) -> Problem:
    if found.main.layout == "general":
        return general.read(found, options)
    if found.main.layout == "part-worths":
        return part_worths.read(found, options)
    choices = Choices(found, options)
    return {PRODUCTS: products, PRICES: ladders, SITES: sites}[choices.words].read(choices)

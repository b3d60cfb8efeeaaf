"""The layouts of tables: what their headings and rows mean, and the problem that they state.

`srhx.files.formats.read` turns a file into `Sheet`s, which are rows of cells. From there to a `Problem`:

1. `headers` finds each sheet's header and tells its layout from it. A `Book` holds the sheets, and knows
   which has the main table.
2. A general problem, or a table of part-worths, goes straight to its reader.
3. The other tables describe *items* (products or sites), *groups* (segments or customers) and *pairs* of an
   item and a group. `Choices` gathers these, and the rules, from all sheets, with the parts in `contents`.
4. `checks` refuses what would be read as something that it probably is not.
5. One of the `readers` makes the arguments of a model in `srhx.models`, and calls it.

`words` says what a single heading or cell means. `writer` writes the one layout that srhx also saves.

Every step keeps three rules. A cell stays a `Spot` until it is used, so that a refusal can name its place.
What could mean two things is refused, with the options that settle it. What is assumed or passed over goes
into `Book.notes`. The manual's section "How to change a table layout" says where each kind of change goes.
"""

from collections.abc import Mapping, Sequence
from typing import cast

from srhx.errors import ProblemError, TooLarge
from srhx.files.layouts.book import Book
from srhx.files.layouts.choices import Choices
from srhx.files.layouts.contents.vocabulary import PRICES, PRODUCTS, SITES
from srhx.files.layouts.options import OF_EVERY_TABLE, Options
from srhx.files.layouts.readers import general, ladders, part_worths, products, sites
from srhx.files.sheet import Sheet
from srhx.problem import Problem

_READERS = {PRODUCTS: products.read, PRICES: ladders.read, SITES: sites.read}


def check_size(sheets: Sequence[Sheet], options: Mapping[str, object]) -> None:
    """Refuse a table beyond the limits from the top rows of its sheets. Other faults wait for `read`."""
    try:
        Book(sheets, cast(Options, options))
    except TooLarge:
        raise
    except ProblemError:
        pass


def read(sheets: Sequence[Sheet], options: Mapping[str, object]) -> Problem:
    """The problem in these sheets. A refusal ends with what each column was taken for."""
    book = Book(sheets, cast(Options, options))
    has_titles = sheets[0].title is not None
    applied = (*OF_EVERY_TABLE, "sheet") if has_titles else OF_EVERY_TABLE
    for_the_reader = {key: value for key, value in options.items() if key not in applied}
    try:
        return book.finish(_problem(book, cast(Options, for_the_reader)))
    except ProblemError as error:
        error.args = (f"{error}{book.columns_in_words()}",)
        raise


def _problem(book: Book, options: Options) -> Problem:
    if book.main.layout == "general":
        return general.read(book, options)
    if book.main.layout == "part-worths":
        return part_worths.read(book, options)
    choices = Choices(book, options)
    return _READERS[choices.vocabulary](choices)

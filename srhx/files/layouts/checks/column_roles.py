"""Refusing a product or site table with unknown columns, no preferences, or preferences of two kinds."""

from collections.abc import Sequence

from srhx.files.layouts import questions
from srhx.files.layouts.book import Book
from srhx.files.layouts.contents.columns import Columns
from srhx.files.layouts.contents.vocabulary import SITES
from srhx.files.layouts.words.headings import PAIRS, PREFERENCES, word_of
from srhx.files.wording import listed


def check(book: Book, tables: Sequence[Columns], also: str) -> None:
    """Check the `tables`, the main one first. A refusal of unknown columns says what is `also` needed."""
    main = tables[0]
    unknown = {columns.table: columns.unknown for columns in tables}
    known = main.vocabulary.headings
    if not main.scales and not main.has_points:
        lack = _lack_of_preferences(main)
        questions.refuse_unknown(book, unknown, known, lack, named_rows=False)
        raise main.table.header_fault(lack[0].lower() + lack[1:])
    doubtful = _unknown_under(main, tuple(main.scales))
    if doubtful:
        also = f"If {listed(doubtful)} is a {main.vocabulary.group}, name it in the option keep. {also}"
    questions.refuse_unknown(book, unknown, known, also, named_rows=all(columns.keys for columns in tables))
    _check_one_scale(main)


def _lack_of_preferences(main: Columns) -> str:
    candidates = _unknown_under(main, PAIRS)
    if len(candidates) > 1:
        return f"Any of {listed(candidates)} may hold the preferences."
    return (
        f"No column holds preferences: head one for each {main.vocabulary.group} 'utility: NAME' or 'weight: "
        "NAME'; or, where the headings are names, set the option values to "
        f"{' or '.join(main.vocabulary.of_pairs)}."
    )


def _unknown_under(columns: Columns, words: tuple[str, ...]) -> list[str]:
    """The headings of the unknown columns that have one of these words."""
    headings = map(columns.table.heading, columns.unknown)
    return [heading for heading in headings if word_of(heading) in words]


def _check_one_scale(main: Columns) -> None:
    """Only a long table may have distances beside its weights or its utilities."""
    if main.scales.issuperset(PREFERENCES) or (len(main.scales) > 1 and not main.is_long):
        or_distances = ", or all 'distance: NAME'" if main.vocabulary is SITES else ""
        raise main.table.header_fault(
            f"head the {main.vocabulary.group}s' columns either all 'weight: NAME' (preference weights) or "
            f"all 'utility: NAME' (their logarithms){or_distances}"
        )

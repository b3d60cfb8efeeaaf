"""Refusals that ask what a column holds. They list the meanings, and choose none of them for the user."""

import re
from collections.abc import Collection, Mapping, Sequence

from srhx.errors import ProblemError
from srhx.files.cells import keyword, text
from srhx.files.layouts.book import Book
from srhx.files.layouts.words.flags import FLAGS
from srhx.files.layouts.words.headings import PAIRS, corrected, is_descriptive, is_mass, meaning
from srhx.files.layouts.words.roles import roles_in
from srhx.files.table import Table, starts_with_brackets
from srhx.files.wording import BLANK, listed, named

_AMOUNT = re.compile(r"\W*([A-Z]{3} ?)?\d")
"""The start of a number, perhaps after a sign or a currency."""
_ROWS_SAMPLED = 200
_MOST_BLANKS = 30
_MOST_UNKNOWN_SHOWN = 200


def what_they_hold(book: Book, headings: Sequence[str], known: Collection[str]) -> str:
    """The lines that ask for the meaning of each heading. An evident typing error is put right."""
    meanings = {heading: corrected(heading, known) or BLANK for heading in headings[:_MOST_BLANKS]}
    advice = book.corrections.advise_columns(meanings)
    if BLANK not in meanings.values():
        return f"To correct the spelling, add{advice}"
    choices = ", ".join(f"{word}: NAME" if word in (*PAIRS, "capacity") else word for word in known)
    return (
        f"Say what a column holds, in place of {BLANK}. The meanings are: {choices}; and note, for a column "
        f"that is no part of the problem.{advice}"
    )


def refuse_unknown(
    book: Book,
    columns: Mapping[Table, list[int]],
    known: Collection[str],
    also: str = "",
    *,
    named_rows: bool,
) -> None:
    """Refuse all the unknown `columns` at once. `also` says what else the file needs.

    Leaving them out is offered only if the tables have `named_rows`, and none could change the answer.
    """
    places = [(table, j) for table, unknown in columns.items() for j in unknown]
    if not places:
        return
    headings = list(dict.fromkeys(table.written(j) for table, j in places))
    suggestions = _suggestions(headings, known)
    sentences = [*_unknown_in_words(columns), *suggestions, also.strip()]
    lines = [" ".join(filter(None, sentences))]
    if named_rows and not suggestions and all(_only_describes(table, j) for table, j in places):
        advice = book.corrections.advise_ignore(headings)
        lines.append(f"If the problem does not need {listed(headings)}, add{advice}")
    lines.append(what_they_hold(book, headings, known))
    raise ProblemError("\n".join(lines))


def _unknown_in_words(columns: Mapping[Table, list[int]]) -> list[str]:
    sentences = []
    for table, unknown in columns.items():
        if unknown:
            headings = named("column", list(map(table.written, unknown)), _MOST_UNKNOWN_SHOWN)
            sentences.append(str(table.header_fault(f"unknown {headings}.")))
    return sentences


def _suggestions(headings: list[str], known: Collection[str]) -> list[str]:
    corrections = {heading: corrected(heading, known) for heading in headings}
    return [f"Did you mean {right!r} for {heading!r}?" for heading, right in corrections.items() if right]


def _only_describes(table: Table, column: int) -> bool:
    """Whether a column is headed as a code or a mass, or holds neither amounts nor marks nor roles."""
    heading = table.written(column)
    if is_descriptive(heading) or is_mass(meaning(heading)):
        return True
    rows = (row for row in table.rows[:_ROWS_SAMPLED] if not starts_with_brackets(row))
    cells = {text(row.at(column)) for row in rows} - {""}
    return not any(_AMOUNT.match(cell) or keyword(cell) in FLAGS or roles_in(cell) for cell in cells)

"""Lines of free text around a table: footnotes, and what must not be mistaken for one."""

import re

from srhx.files.cells import Row, is_number, keyword, text
from srhx.files.table import Table

_FOOTNOTE = re.compile(r"[*†‡¹²³]|(notes?|sources?|n\.?b\.?) ?:", re.IGNORECASE)
_LIMIT = re.compile(
    r"\b(at (most|least)|(no|not) (more|fewer|less) than|up to|exactly|must|never|not both|only (if|with)"
    r"|budget|limit(ed|s)?|(max|min)(imum)?\.? (\d+ )?[^\W\d]+)\b"
)
_WORDS_OF_A_SENTENCE = 3
LONGEST_LINE_SHOWN = 80


def as_text(row: Row) -> str:
    """The filled cells of a row, as one line."""
    return " ".join(map(text, row.filled))


def reads_like_a_rule(row: Row) -> bool:
    """Whether a row has words such as "at most" or "budget"."""
    return bool(_LIMIT.search(keyword(as_text(row))))


def take_footnotes(table: Table) -> list[Row]:
    """Remove the footnotes at the end of a table, and return them. One that reads like a rule is refused."""
    start = _start_of_footnotes(table.rows)
    footnotes = table.rows[start:]
    for row in footnotes:
        if reads_like_a_rule(row):
            raise table.row_fault(
                row,
                f"{as_text(row)[:LONGEST_LINE_SHOWN]!r} reads like a rule. Write it as one, such as [max "
                "items] and a number; or put # in front if it is only a remark",
            )
    del table.rows[start:]
    return footnotes


def _start_of_footnotes(rows: list[Row]) -> int:
    """Footnotes begin with a sign such as * or "Source:", or with a sentence after an empty row."""
    start = len(rows)
    for k in reversed(range(1, len(rows))):
        if not _is_prose(rows[k]):
            break
        line = as_text(rows[k])
        is_after_a_gap = rows[k].number > rows[k - 1].number + 1
        is_a_sentence = len(line.split()) >= _WORDS_OF_A_SENTENCE
        if _FOOTNOTE.match(line) or (is_after_a_gap and is_a_sentence):
            start = k
    return start


def _is_prose(row: Row) -> bool:
    """Whether a row has no number and no statement, and is one cell or is marked as a footnote."""
    line = as_text(row)
    if line.startswith("[") or any(map(is_number, row.filled)):
        return False
    return len(row.filled) == 1 or bool(_FOOTNOTE.match(line))

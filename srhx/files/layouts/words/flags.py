"""Columns of yes and no."""

from collections.abc import Iterable

from srhx.files.cells import keyword, text
from srhx.files.table import Spot

_TICKS = ("✓", "✔", "☑")
_CROSSES = ("✗", "✘", "☐", "–", "—")
_YES = (
    *("y", "yes", "true", "t", "1", "x", "in", "on"),
    *("ja", "j", "oui", "o", "si", "sí", "sim", "wahr", "vrai"),
)
_NO = ("", "n", "no", "false", "f", "0", "out", "off", "nein", "non", "não", "nee", "falsch", "faux")
FLAGS = dict.fromkeys((*_YES, *_TICKS), True) | dict.fromkeys((*_NO, *_CROSSES), False)


def flag(spot: Spot) -> bool:
    """A cell's yes or no."""
    word = keyword(spot.cell)
    if word not in FLAGS:
        raise spot.fault(f"write yes, no or nothing, not {text(spot.cell)!r}")
    return FLAGS[word]


def check_marks(spots: Iterable[Spot]) -> None:
    """Refuse a column in which x or o, which alone mean yes, may be the opposite of another mark."""
    marks = {keyword(spot.cell): spot for spot in spots}
    has_a_no = any(FLAGS.get(word) is False for word in marks)
    for word, spot in marks.items():
        if not FLAGS.get(word):
            continue
        for opposite in _possible_opposites(word, has_a_no=has_a_no):
            if opposite in marks:
                pair = f"{text(marks[opposite].cell)!r} and {text(spot.cell)!r}"
                raise marks[opposite].fault(f"either of the marks {pair} may mean yes; write yes and no")


def _possible_opposites(yes: str, *, has_a_no: bool) -> list[str]:
    """Those of o and x that may mean no beside this word for yes, in a column that `has_a_no` or not."""
    opposites = []
    if yes not in ("o", "oui"):
        opposites.append("o")
    if yes != "x" and (yes in _TICKS or not has_a_no):
        opposites.append("x")
    return opposites

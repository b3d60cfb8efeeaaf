"""Numbers as people write them: ``1,234.5``, ``1.234,5``, ``40%``, ``3,50 €``, ``(12)``."""

import re

MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}
MARK_NAMES = {".": "point", ",": "comma"}

_CURRENCY = "[$€£¥₹₩₽₺]"
_DRESSED = re.compile(
    rf"([-+]?)(?:{_CURRENCY} ?)?([-+]?)([0-9.,][0-9.,' ]*?)([eE][-+]?[0-9]{{1,4}})? ?(?:(%)|{_CURRENCY})?"
)
_PLAIN = str.maketrans("−–\u00a0\u202f\u2009’０１２３４５６７８９．－＋％", "--   '0123456789.-+%")
_DIGITS = {
    mark: re.compile(rf"([0-9]*|[1-9][0-9]{{0,2}}(?:[{group}' ][0-9]{{3}})+)(?:[{mark}]([0-9]*))?")
    for mark, group in (".,", ",.")
}
_BARE_ROW = {mark: re.compile(rf"[-+0-9eE{mark}|]*") for mark in ".,"}
_INFINITY = re.compile("[-+]?(?:inf|infinity)", re.IGNORECASE)
_LONGEST = 1100


def parse(text: str, mark: str) -> float | None:
    """The number that `text` spells with this decimal mark, or None."""
    text = text.translate(_PLAIN)
    if _INFINITY.fullmatch(text):
        return float(text)
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    dressed = _DRESSED.fullmatch(text) if len(text) <= _LONGEST else None
    digits = dressed and _DIGITS[mark].fullmatch(dressed[3])
    if not dressed or not digits or (dressed[1] and dressed[2]) or not (digits[1] or digits[2]):
        return None
    exponent = int((dressed[4] or "e0")[1:]) - (2 if dressed[5] else 0)
    return float(f"{dressed[1]}{dressed[2]}{re.sub('[^0-9]', '', digits[1])}.{digits[2] or 0}e{exponent}")


def parse_bare(texts: list[str], mark: str) -> list[float] | None:
    """A quick way for a row of numbers with nothing but digits, sign, mark and exponent; else None."""
    joined = "|".join(texts)
    if not _BARE_ROW[mark].fullmatch(joined):
        return None
    try:
        numbers = list(map(float, texts if mark == "." else joined.replace(",", ".").split("|")))
    except ValueError:
        return None
    return numbers if len(numbers) == len(texts) else None


def marks_allowing(text: str) -> list[str]:
    """The decimal marks under which `text` is a number. ``1,234`` allows both."""
    return [mark for mark in ".," if parse(text, mark) is not None]


def spell(number: float) -> str:
    """The shortest exact spelling that cannot be taken for thousands, as ``1.234`` can."""
    text = repr(number).removesuffix(".0")
    return text + "0" if re.fullmatch(r"-?[1-9][0-9]{0,2}\.[0-9]{3}", text) else text

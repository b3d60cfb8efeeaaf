"""The one reader of numbers as people write them: ``1,234.5``, ``1.234,5``, ``40%``, ``5,- €``, ``99¢``.

It serves the cells of tables, the lists in price ladders, and the price levels of part-worths.
"""

import math
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from srhx.errors import ProblemError

MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}
MARK_NAMES = {".": "point", ",": "comma"}

_DOLLARS = "usd cad aud nzd sgd hkd mxn brl"
_SIGNS = {
    "$": _DOLLARS,
    "us$": "usd",
    "r$": "brl",
    "€": "eur",
    "euro": "eur",
    "euros": "eur",
    "£": "gbp",
    "¥": "jpy cny",
    "₹": "inr",
    "kr": "sek nok dkk",
    "zł": "pln",
    "kč": "czk",
    "fr.": "chf",
}
"""The currencies that a sign may stand for."""
_CENTS = {"¢": f"{_DOLLARS} eur", "ct": f"{_DOLLARS} eur", "p": "gbp"}
"""The same for the signs of a hundredth."""
_CODES = sorted({code for codes in _SIGNS.values() for code in codes.split()} | {"huf", "zar", "krw"})
_OTHER_SIGNS = "[¤֏؋৳฿៛₠-₿﷼]"
CURRENCY = "|".join([*map(re.escape, [*_SIGNS, *_CODES]), _OTHER_SIGNS])
"""A regular expression for the sign or the code of a currency, in lower case."""
_POINT_CURRENCIES = ("$", "us$", "£")
"""Where these stand in front, a comma before three digits sets off thousands."""

_NUMERAL = re.compile(
    rf"(?P<sign>[-+]?)(?:(?P<before>{CURRENCY}) ?)?(?P<inner_sign>[-+]?)"
    r"(?P<digits>[0-9.,][0-9.,' ]*?)(?P<exponent>e[-+]?[0-9]{1,4})?"
    rf" ?(?P<after>%|{CURRENCY}|{'|'.join(_CENTS)})?"
)
_DIGITS = {
    mark: re.compile(rf"([0-9]*|[1-9][0-9]{{0,2}}(?:[{group}' ][0-9]{{3}})+)(?:[{mark}]([0-9]*))?")
    for mark, group in (".,", ",.")
}
_DASH_FOR_CENTS = re.compile(r"(?<=[0-9][.,])--?(?![0-9])")
_PLAIN = str.maketrans("−–—\u00a0\u202f\u2009’０１２３４５６７８９．－＋％＄￥￡", "---   '0123456789.-+%$¥£")
_BARE_ROW = {mark: re.compile(rf"[-+0-9eE{mark}|]*") for mark in ".,"}
_SIMPLE = re.compile(r"-?[0-9]{1,20}(?:\.[0-9]{1,20})?")
"""Most numbers, which need no more than `float`."""
_INFINITY = re.compile("[-+]?(?:inf|infinity)")
_SEPARATORS = re.compile(r"[;|/\n]|,\s")
_LONGEST = 1100
"""The exact decimal form of any float is shorter."""
_WIDEST_SPREAD = 100
"""One product is not tested at a price and at a hundred times that price."""


class Numeral(NamedTuple):
    """A number, and the `unit` written with it: "%", a currency or its cents in lower case, or "".

    The `value` of ``40%`` is 0.4, and that of ``99¢`` is 0.99.
    """

    value: float
    unit: str


def read(text: str, mark: str) -> Numeral | None:
    """The number that `text` spells with this decimal mark, and its unit; or None."""
    if len(text) > _LONGEST:
        return None
    text = _DASH_FOR_CENTS.sub("00", text.translate(_PLAIN).lower())
    if _INFINITY.fullmatch(text):
        return Numeral(float(text), "")
    parts = _NUMERAL.fullmatch(_with_minus_in_front(text))
    if not parts or _is_doubly_marked(parts):
        return None
    digits = _DIGITS[mark].fullmatch(parts["digits"])
    if not digits or not any(digits.groups()):
        return None
    return _numeral(parts, whole=digits[1], fraction=digits[2])


def _with_minus_in_front(text: str) -> str:
    """Accountants write -5 as ``(5)`` or ``5-``."""
    if text.startswith("(") and text.endswith(")"):
        return "-" + text[1:-1]
    if text.endswith("-"):
        return "-" + text[:-1]
    return text


def _is_doubly_marked(parts: re.Match[str]) -> bool:
    """Whether a numeral has two signs, or two units."""
    return bool((parts["sign"] and parts["inner_sign"]) or (parts["before"] and parts["after"]))


def _numeral(parts: re.Match[str], whole: str, fraction: str | None) -> Numeral:
    """The number is spelt for `float`, and not computed, so that it is rounded only once."""
    unit = parts["before"] or parts["after"] or ""
    exponent = int((parts["exponent"] or "e0")[1:])
    if unit == "%" or is_cents(unit):
        exponent -= 2
    sign = parts["sign"] + parts["inner_sign"]
    ungrouped = re.sub("[^0-9]", "", whole)
    return Numeral(float(f"{sign}{ungrouped}.{fraction or 0}e{exponent}"), unit)


def parse(text: str, mark: str) -> float | None:
    """The number that `text` spells with this decimal mark, or None."""
    if mark == "." and _SIMPLE.fullmatch(text):
        return float(text)
    numeral = read(text, mark)
    return None if numeral is None else numeral.value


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
    return [mark for mark in ".," if read(text, mark) is not None]


def unit_of(text: str) -> str:
    """The unit written with a number, under either decimal mark; "" if it has none or is no number."""
    numeral = read(text, ".") or read(text, ",")
    return numeral.unit if numeral else ""


def is_cents(unit: str) -> bool:
    """Whether a unit is the hundredth of a currency."""
    return unit in _CENTS


def one_currency(units: Iterable[str]) -> bool:
    """Whether all these signs and codes can stand for the same currency, as ``$``, ``¢`` and ``usd`` can."""
    meanings = [set((_SIGNS | _CENTS).get(unit, unit).split()) for unit in set(units) if unit]
    return not meanings or bool(set.intersection(*meanings))


def split(text: str) -> list[str]:
    """The entries of a list such as ``2; 2,5; 3`` or ``2, 2.5, 3``."""
    return [entry.strip() for entry in _SEPARATORS.split(text) if entry.strip()]


def prices(texts: Sequence[str], mark: str | None = None, *, bare_mark: str | None = ".") -> list[float]:
    """The alternative prices of one product, which share a currency and a decimal mark.

    Where the prices themselves leave the mark open, it is `mark`; or `bare_mark`, if no price has a currency.
    Cents become hundredths, unless all the prices are in cents.
    """
    shown = ", ".join(map(repr, texts))
    units = _units_of_prices(texts, shown)
    readings = _readings(texts)
    if not readings:
        raise ProblemError(f"the prices {shown} have both decimal points and decimal commas")
    if len(readings) > 1:
        mark = mark or _customary_mark(texts, units, bare_mark)
        if mark is None:
            raise ProblemError(
                f"the prices {shown} may each be a decimal or thousands; write thousands without a "
                "separator, or decimals with a fourth digit, or set a file's option decimal"
            )
        readings = {mark: readings[mark]}
    (values,) = readings.values()
    return [tidy(100 * value) for value in values] if all(map(is_cents, units)) else values


def _units_of_prices(texts: Sequence[str], shown: str) -> set[str]:
    """The units of some prices, or a refusal if they are not all prices in one currency."""
    units = set()
    for text in texts:
        numeral = read(text, ".") or read(text, ",")
        if numeral is None or numeral.unit == "%" or not math.isfinite(numeral.value):
            raise ProblemError(f"a price must be a number such as 19.99, not {text!r}")
        units.add(numeral.unit)
    if not one_currency(units):
        raise ProblemError(f"the prices {shown} are in more than one currency")
    if "" in units and any(map(is_cents, units)):
        raise ProblemError(f"of the prices {shown}, some are in cents and some have no unit; give each one")
    return units


def point_sets_off_thousands(texts: Sequence[str]) -> bool:
    """Whether these prices make sense only with decimal commas, as ``999`` and ``1.299`` do."""
    return all(read(text, ",") for text in texts) and list(_readings(texts)) == [","]


def tidy(number: float) -> float:
    """The number without the error that a few steps of arithmetic leave: 2.19 for 2.1899999999999995."""
    short = float(f"{number:.10g}")
    return short if math.isclose(short, number, rel_tol=1e-12) else number


def spell(number: float) -> str:
    """The shortest exact spelling that cannot be taken for thousands, as ``1.234`` can."""
    text = repr(number).removesuffix(".0")
    return text + "0" if re.fullmatch(r"-?[1-9][0-9]{0,2}\.[0-9]{3}", text) else text


def _readings(texts: Sequence[str]) -> dict[str, list[float]]:
    """The different lists of prices that `texts` can spell, by decimal mark."""
    readings: dict[str, list[float]] = {}
    for mark in ".,":
        values = [value for text in texts if (value := parse(text, mark)) is not None]
        if len(values) == len(texts) and values not in readings.values():
            readings[mark] = values
    # Beside 999, the price 1.299 is not a little over 1.
    close = {mark: values for mark, values in readings.items() if _spread(values) < _WIDEST_SPREAD}
    return close or readings


def _spread(values: list[float]) -> float:
    sizes = [abs(value) for value in values if value]
    return max(sizes, default=1) / min(sizes, default=1)


def _customary_mark(texts: Sequence[str], units: set[str], bare_mark: str | None) -> str | None:
    if units == {""}:
        return None if bare_mark == "." and "," in "".join(texts) else bare_mark
    return "." if all(text.lower().startswith(_POINT_CURRENCIES) for text in texts) else None

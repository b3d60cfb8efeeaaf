"""Numbers that a workbook shows as codes, such as ``000123`` or ``SKU-007``."""

import re

from srhx.files.cells import EXACT_BELOW

_COLOUR = re.compile(r"\[[A-Za-z]+\]")
_TOKEN = re.compile(r'"[^"]*"|\\.|[-0#. /()+A-DF-Z]')
_CODE = re.compile(f"(?:{_TOKEN.pattern}){{1,60}}")


def code_pattern(number_format: str) -> str:
    """The part of a workbook's number format that pads or dresses a code, such as ``000-000``; else ""."""
    pattern = _COLOUR.sub("", number_format).partition(";")[0]
    return pattern if "0" in pattern and pattern != "0" and _CODE.fullmatch(pattern) else ""


def as_code(number: float, pattern: str) -> str:
    """The number as a `code_pattern` shows it, or "" if that would hide a digit or a sign.

    In a pattern, 0 is a digit that is always shown, and # one that is shown if the number has it.
    """
    tokens = _TOKEN.findall(pattern)
    point = tokens.index(".") if "." in tokens else len(tokens)
    decimals = tokens[point:].count("0")
    spelt = f"{number:.{decimals}f}"
    slots = [k for k, token in enumerate(tokens) if token == "0" or (token == "#" and k < point)]
    if not slots or not 0 <= number < EXACT_BELOW or float(spelt) != number:
        return ""
    digits = spelt.replace(".", "").zfill(tokens.count("0"))
    return _filled(tokens, slots, list(digits))


def _filled(tokens: list[str], slots: list[int], digits: list[str]) -> str:
    """The pattern with a digit in each slot, from the right. The first slot takes all that are left."""
    shown = ["" if token == "#" else token.removeprefix("\\").strip('"') for token in tokens]
    first, *others = slots
    for k in reversed(others):
        shown[k] = digits.pop() if digits else ""
    shown[first] = "".join(digits)
    return "".join(shown).strip()

"""Lists and mappings whose names Hydra's grammar refuses, such as ``{"Sales area (m2)":size,thé:[a,b]}``."""

import re
from collections.abc import Callable, Iterator

_CLOSING = {"[": "]", "{": "}"}
# A quote opens only at the start of a name and closes only at its end, so that Ben's needs none.
_QUOTED = re.compile(r"""\s*(["'])((?:\\.|(?!\1)[^\\])*)\1\s*(?=[,:\]}]|$)""", re.DOTALL)


class _Malformed(Exception):
    """The text is not a list or a mapping."""


def parse(text: str, scalar: Callable[[str], object]) -> list[object] | dict[str, object] | None:
    """The list or mapping that `text` spells, or None. `scalar` reads a value that has no quotes."""
    try:
        return _collection(text, scalar)
    except _Malformed:
        return None


def _collection(text: str, scalar: Callable[[str], object]) -> list[object] | dict[str, object]:
    if len(text) < 2 or _CLOSING.get(text[0]) != text[-1]:
        raise _Malformed
    items = _split(text[1:-1], ",")
    if not items[-1].strip():
        items.pop()
    if text[0] == "[":
        return [_value(item, scalar) for item in items]
    mapping = {}
    for item in items:
        # Without quotes, the last colon ends the name, as in {capacity: Größe:5}.
        *name_parts, value = _split(item, ":")
        if not name_parts:
            raise _Malformed
        if _QUOTED.fullmatch(name_parts[0]):
            value = ":".join([*name_parts[1:], value])
            name_parts = name_parts[:1]
        name = ":".join(name_parts)
        mapping[_without_quotes(name) or name.strip()] = _value(value, scalar)
    return mapping


def _value(text: str, scalar: Callable[[str], object]) -> object:
    quoted = _without_quotes(text)
    if quoted is not None:
        return quoted
    nested = parse(text.strip(), scalar)
    return scalar(text) if nested is None else nested


def _without_quotes(text: str) -> str | None:
    """What stands between the quotes; None if `text` is not quoted."""
    found = _QUOTED.fullmatch(text)
    return None if found is None else re.sub(rf"\\([\\{found[1]}])", r"\1", found[2])


def _split(text: str, separator: str) -> list[str]:
    """The pieces between the separators that are outside all quotes and brackets."""
    pieces = []
    awaited: list[str] = []  # the closing bracket of each that is open
    start = 0
    for position, character in _outside_quotes(text):
        if character in _CLOSING:
            awaited.append(_CLOSING[character])
        elif character in _CLOSING.values():
            if not awaited or awaited.pop() != character:
                raise _Malformed
        elif character == separator and not awaited:
            pieces.append(text[start:position])
            start = position + 1
    if awaited:
        raise _Malformed
    return [*pieces, text[start:]]


def _outside_quotes(text: str) -> Iterator[tuple[int, str]]:
    """The position of each character that is no part of a quoted name, and that character."""
    position = 0
    while position < len(text):
        starts_a_name = position == 0 or text[position - 1] in ",:[{"
        if starts_a_name and (quoted := _QUOTED.match(text, position)):
            position = quoted.end()
        else:
            yield position, text[position]
            position += 1

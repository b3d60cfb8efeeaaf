"""JSON that is read within limits and without silent losses, and written for people to read."""

import json
import re
import reprlib
from collections import Counter
from collections.abc import Collection, Mapping

import numpy as np

from srhx.base import limits
from srhx.errors import ProblemError, unknown

_CONTENTS = {"srhx": "problem", "srhx-result": "result"}
"""What each family of format tags is for."""
_STRING = re.compile(rb'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))


def parse(text: str) -> dict[str, object]:
    """The object that `text` holds."""
    _check_limits(text)
    try:
        data = json.loads(text, object_pairs_hook=_without_duplicates)
    except json.JSONDecodeError as error:
        near = text[max(0, error.pos - 15) : error.pos + 15].strip()
        raise ProblemError(
            f"not valid JSON at line {error.lineno}, column {error.colno}, near {near!r}: {error.msg}"
        ) from None
    except ProblemError:
        raise
    except ValueError:
        raise ProblemError("a whole number has thousands of digits, more than a coefficient can") from None
    if not isinstance(data, dict):
        raise ProblemError(f"the file must hold a JSON object, {{...}}, not {reprlib.repr(data)}")
    return data


def check_keys(data: Mapping[str, object], required: Collection[str], optional: Collection[str] = ()) -> None:
    """Refuse an unknown key, suggesting the nearest, and then a missing one."""
    for key in data:
        if key not in required and key not in optional:
            raise unknown("key", key, [*required, *optional])
    for key in required:
        if key not in data:
            raise ProblemError(f"the key {key!r} is missing")


def check_format(given: object, expected: str, *later: str) -> None:
    """Refuse any format tag but `expected`, such as srhx/1, and its `later` versions."""
    newest = (expected, *later)[-1]
    family, version = newest.split("/")
    tag = re.fullmatch(r"(srhx(?:-result)?)/([0-9]{1,9})", given) if isinstance(given, str) else None
    if tag and tag[1] != family:
        raise ProblemError(f"this file holds a {_CONTENTS[tag[1]]} ({given}), not a {_CONTENTS[family]}")
    if tag and int(tag[2]) > int(version):
        raise ProblemError(f"format {given} is newer than this srhx reads ({newest}); upgrade srhx")
    if given is None:
        raise ProblemError(f'the key \'format\' is missing; add "format": "{expected}"')
    if not isinstance(given, str) or given not in (expected, *later):
        raise ProblemError(f"format must be {expected!r}, not {reprlib.repr(given)}")


def dump(data: Mapping[str, object]) -> bytes:
    """An object with a line for each key, and for each row of a matrix or a list of objects."""
    lines = ",\n".join(f" {_line(key)}: {_block(value)}" for key, value in data.items())
    return f"{{\n{lines}\n}}\n".encode(errors="backslashreplace")


def _block(value: object) -> str:
    """A list of lists or of objects with a line for each; anything else on one line."""
    if isinstance(value, list | np.ndarray) and len(value) and not np.isscalar(value[0]):
        return "[\n  " + ",\n  ".join(map(_line, value)) + "\n ]"
    return _line(value)


def _line(value: object) -> str:
    return json.dumps(value, ensure_ascii=False, allow_nan=False, default=np.ndarray.tolist)


def _check_limits(text: str) -> None:
    limits.check_count(text.count(","), limits.MOST_VALUES, "values")
    bare = _STRING.sub(b"", text.encode(errors="replace"))
    brackets = np.frombuffer(bare.translate(None, _NOT_BRACKETS), np.uint8)
    # Two rows for each ratio, an object and a row for each constraint, and a few for the other keys.
    containers = 2 * (limits.MOST_RATIOS + limits.MOST_CONSTRAINTS) + 100
    limits.check_count(len(brackets) // 2, containers, "lists and objects")
    steps = np.where((brackets == ord("[")) | (brackets == ord("{")), np.int8(1), np.int8(-1))
    depth = int(steps.cumsum(dtype=np.int32).max(initial=0))
    limits.check_count(depth, limits.MOST_NESTING, "levels of nesting")


def _without_duplicates(pairs: list[tuple[str, object]]) -> dict[str, object]:
    data = dict(pairs)
    if len(data) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise ProblemError(f"duplicate key {key!r}: it appears more than once in one object")
    return data

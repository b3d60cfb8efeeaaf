"""The wording of a reader's notes, and of the options that a refusal offers."""

import re
import shlex
from collections.abc import Iterable, Mapping

from srhx.base import text
from srhx.base.context import with_context
from srhx.problem import Problem

_BARE = re.compile(r"(?!(?i:true|false|null|inf|nan)$)[A-Za-z]\w*(?:[ /-]\w+)*", re.ASCII)
"""A name that needs no quotes on the command line."""
LONGEST_SHOWN = 60
"""A message cuts a longer name or heading short."""
BLANK = "?"
"""What stands in printed options for a meaning that only the user can know."""


class Notes:
    """What a reader read, what it assumed, and what it passed over."""

    def __init__(self) -> None:
        self.read: list[str] = []
        self.assumed: list[str] = []
        self.unused: list[str] = []

    def on(self, problem: Problem) -> Problem:
        """`problem`, with these notes as two lines in its context."""
        parts = {"Assumed": self.assumed, "Not used": self.unused}
        second = " ".join(f"{key}: {'; '.join(dict.fromkeys(part))}." for key, part in parts.items() if part)
        return with_context(problem, notes=tuple(filter(None, ("; ".join(self.read), second))))


def outline(problem: Problem) -> str:
    """The size of a general problem, in words."""
    sizes = {"variable": problem.n, "ratio": problem.m, "constraint": len(problem.constraint_names)}
    parts = [
        ", ".join(counted(size, noun) for noun, size in sizes.items()),
        choose(*problem.cardinality or (0, None)),
    ]
    return "; ".join(filter(None, parts))


def choose(least: float | None, most: float | None) -> str:
    """A limit on the number chosen, in words; empty if there is none."""
    if least == most and least is not None:
        return f"choose exactly {least}"
    sides = []
    if least:
        sides.append(f"at least {least}")
    if most is not None:
        sides.append(f"at most {most}")
    return f"choose {' and '.join(sides)}" if sides else ""


def counted(number: int, noun: str, names: Iterable[str] = ()) -> str:
    """Such as "1 rule" or "2 segments ('young', 'old')"."""
    shown = listed(names)
    return text.counted(number, noun) + (f" ({shown})" if shown else "")


def listed(names: Iterable[str], most: int = 6) -> str:
    """The first few names, in quotes."""
    return text.some(list(names), most, _quoted)


def _quoted(name: str) -> str:
    return repr(name if len(name) <= LONGEST_SHOWN else f"{name[: LONGEST_SHOWN - 3]}...")


def named(noun: str, names: list[str], most: int = 20) -> str:
    """Such as "columns 'SKU', 'Brand'"."""
    return f"{noun if len(names) == 1 else noun + 's'} {listed(names, most)}"


def as_options(options: Mapping[str, object]) -> str:
    """Two lines that give these options, for the command line and for Python."""
    words = " ".join(shlex.quote(f"instance.{key}={_typed(value)}") for key, value in options.items())
    arguments = ", ".join(f"{key}={value!r}" for key, value in options.items())
    return f"\n  command line: {words}\n  Python:       {arguments}"


def _typed(value: object) -> str:
    """A value in Hydra's grammar, which has no quotes for keys; such a mapping becomes a list of pairs."""
    if isinstance(value, dict) and all(map(_BARE.fullmatch, value)):
        return "{" + ",".join(f"{key}:{_typed(entry)}" for key, entry in value.items()) + "}"
    if isinstance(value, dict | list | tuple):
        return "[" + ",".join(map(_typed, value.items() if isinstance(value, dict) else value)) + "]"
    if not isinstance(value, str):
        return str(value).lower()
    return value if _BARE.fullmatch(value) else _in_hydra_quotes(value)


def _in_hydra_quotes(value: str) -> str:
    """Text in double quotes. Backslashes are doubled only before ${, before a quote and at the end."""
    without_interpolation = re.sub(r"(\\*)\$\{", r"\1\1\\${", value)

    def escaped(match: re.Match[str]) -> str:
        backslashes, quote = match.groups()
        return 2 * backslashes + ('\\"' if quote else "")

    return '"' + re.sub(r'(\\*)("|\Z)', escaped, without_interpolation) + '"'

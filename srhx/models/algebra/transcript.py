"""A model's formulas as they were written, one operation after another, and their exact values.

Nothing here is multiplied out or collected, so these values are an independent check of the translation.
"""

from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple

from srhx.models.algebra.constants import Number, plus, reciprocal, sign_of


class Unknown(NamedTuple):
    """The model's variable with this number."""

    number: int


class Operation(NamedTuple):
    """An operator, and the lines of the transcript that are its operands.

    "or" is the left operand, or the right one where the left has no value.
    """

    operator: Literal["+", "-", "*", "/", "or"]
    left: int
    right: int


class Transcript:
    """A list of lines that only grows. A formula is the number of its last line."""

    def __init__(self) -> None:
        self._lines: list[Number | Unknown | Operation] = []

    def add(self, line: Number | Unknown | Operation) -> int:
        """Append a line, and return its number."""
        self._lines.append(line)
        return len(self._lines) - 1

    def values(self, formulas: Iterable[int], at: Sequence[int]) -> dict[int, Number | None]:
        """The value of each formula where variable k is ``at[k]``; None where it divides by 0."""
        values: dict[int, Number | None] = {}
        for number in self._needed(formulas):
            line = self._lines[number]
            if isinstance(line, Operation):
                values[number] = _apply(line.operator, values[line.left], values[line.right])
            elif isinstance(line, Unknown):
                values[number] = at[line.number]
            else:
                values[number] = line
        return values

    def _needed(self, formulas: Iterable[int]) -> list[int]:
        """The lines that these formulas are made of, in their order."""
        needed = set()
        waiting = list(formulas)
        while waiting:
            number = waiting.pop()
            line = self._lines[number]
            if isinstance(line, Operation) and number not in needed:
                waiting += line.left, line.right
            needed.add(number)
        return sorted(needed)


def _apply(operator: str, left: Number | None, right: Number | None) -> Number | None:
    if operator == "or":
        return right if left is None else left
    if left is None or right is None:
        return None
    return _arithmetic(operator, left, right)


def _arithmetic(operator: str, left: Number, right: Number) -> Number | None:
    if operator == "+":
        return plus(left, right)
    if operator == "-":
        return plus(left, -right)
    if operator == "*":
        return 0 if left == 0 or right == 0 else left * right
    return left * reciprocal(right) if sign_of(right) else None

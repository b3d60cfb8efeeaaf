"""One plugin function with its options."""

import inspect
import math
import numbers
import os
import types
import typing
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, NamedTuple, Protocol

from srhx.errors import NotApplicable, ProblemError, unknown

REQUIRED = inspect.Parameter.empty
"""The default of an option that has none."""

Choice = str | Callable[..., object] | Mapping[str, object]
"""A plugin's name, a plain function, or ``{"name": either of them, option: value, ...}``."""


@dataclass(frozen=True)
class Component:
    """A formulation, bounds, heuristic, strategy or instance, from the package or file `source`.

    The function's keyword-only parameters are its options. If `arguments` says how many arguments srhx
    passes, so are all its parameters after those.
    """

    kind: str
    name: str
    function: Callable[..., object]
    source: str
    chosen: Mapping[str, object] = field(default_factory=dict)
    arguments: int | None = None

    @cached_property
    def defaults(self) -> dict[str, object]:
        """Each option's default, or `REQUIRED`."""
        first = math.inf if self.arguments is None else self.arguments
        return {
            p.name: p.default
            for k, p in enumerate(inspect.signature(self.function).parameters.values())
            if p.kind is p.KEYWORD_ONLY or (p.kind is p.POSITIONAL_OR_KEYWORD and k >= first)
        }

    @property
    def options(self) -> dict[str, object]:
        """Each option's value in force."""
        return self.defaults | dict(self.chosen)

    @property
    def summary(self) -> str:
        """The first line of the function's docstring."""
        return (inspect.getdoc(self.function) or "").partition("\n")[0]

    def configure(self, options: Mapping[str, object]) -> "Component":
        """This component with `options`, checked against the function's signature."""
        hints = _hints(self.function) if options else {}
        for option, value in options.items():
            if option not in self.defaults:
                raise unknown(f"option of {self.kind}={self.name}:", option, self.defaults)
            if option in hints and not _fits(value, hints[option]):
                raise ProblemError(f"{self.kind}.{option} must be {_describe(hints[option])}, not {value!r}")
        for option, default in self.defaults.items():
            if default is REQUIRED and option not in options:
                raise ProblemError(f"{self.kind}={self.name} needs the option {self.kind}.{option}")
        return replace(self, chosen=dict(options)) if options else self

    def __call__(self, *arguments: object) -> object:
        try:
            return self.function(*arguments, **self.chosen)
        except NotApplicable as error:
            if error.plugin is None:
                self._sign(error)
            raise

    def _sign(self, error: NotApplicable) -> None:
        """Record that this plugin does not apply, and name it in the message unless that does already."""
        error.plugin = f"{self.kind}={self.name}"
        reason = str(error) or "it gives no reason"
        if not reason.startswith((f"{self.kind}=", f"{self.kind}.")):
            error.args = (f"{error.plugin} does not apply: {reason}",)


class Finder(Protocol):
    """What a run needs of the registry."""

    def find(self, kind: str, choice: Choice) -> Component:
        """The component that `choice` names."""


class _OptionType(NamedTuple):
    """The classes that pass for an option's annotation, and the words for them in a refusal."""

    classes: type | tuple[type, ...]
    words: str


_CHECKED: dict[object, _OptionType] = {
    bool: _OptionType(bool, "true or false"),
    int: _OptionType(numbers.Integral, "a whole number"),
    float: _OptionType(numbers.Real, "a number"),
    str: _OptionType((str, os.PathLike), "text"),
    list: _OptionType((list, tuple), "a list"),
    dict: _OptionType(Mapping, "a mapping"),
    Mapping: _OptionType(Mapping, "a mapping"),
    type(None): _OptionType(type(None), "null"),
}
"""An option with any other annotation takes any value."""


def _hints(function: Callable[..., object]) -> dict[str, object]:
    function = getattr(function, "func", function)
    try:
        return typing.get_type_hints(function)
    except (NameError, TypeError):
        return dict(getattr(function, "__annotations__", {}))


def _fits(value: object, hint: object) -> bool:
    origin = typing.get_origin(hint) or hint
    if origin in (typing.Union, types.UnionType):
        return any(_fits(value, part) for part in typing.get_args(hint))
    if origin is Literal:
        return value in typing.get_args(hint)
    if origin in (int, float) and (isinstance(value, bool) or value != value):  # Only NaN is unlike itself.
        return False
    return origin not in _CHECKED or isinstance(value, _CHECKED[origin].classes)


def _describe(hint: object) -> str:
    origin = typing.get_origin(hint) or hint
    if origin in (typing.Union, types.UnionType):
        return " or ".join(_describe(part) for part in typing.get_args(hint))
    if origin is Literal:
        return "one of " + ", ".join(map(str, typing.get_args(hint)))
    return _CHECKED[origin].words

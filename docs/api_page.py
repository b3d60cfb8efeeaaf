"""Keeps api.md true to the code. Run ``python docs/api_page.py`` after a change to a public name.

To add a name, write a line such as "- `srhx.solve`" under the right heading. This fills in its call, the
first paragraph of its docstring and its methods.
"""

import inspect
import pkgutil
import re
import textwrap
from collections.abc import Callable
from pathlib import Path

PAGE = Path(__file__).with_name("api.md")
ENTRY = re.compile(r"^- `(srhx\.[\w.]+).*\n(?:  .*\n)*", re.MULTILINE)
"""One item of a list, with its indented lines. The group is the name."""

_WIDTH = 120
_NEVER_CALLED = ("srhx.Run", "srhx.StandardForm", "srhx.native.api.Own")
"""Plugins are given these, and do not make them."""
# pluggy's marker has no docstring of srhx's.
_HOOKIMPL = "- `srhx.hookimpl`:\n  The decorator that marks a function as one of the [hooks](#hooks).\n"


def updated(page: str) -> str:
    """The page, with each entry written anew from the code."""
    return ENTRY.sub(lambda entry: _entry(entry[1]), page)


def _entry(name: str) -> str:
    if name == "srhx.hookimpl":
        return _HOOKIMPL
    subject = pkgutil.resolve_name(name)
    is_exception = inspect.isclass(subject) and issubclass(subject, Exception)
    call = name if is_exception or name in _NEVER_CALLED else name + _arguments(subject)
    lines = _wrapped(f"`{call}`:", "- ", "  ") + _wrapped(_summary(subject), "  ", "  ")
    for method_name, method in _methods(subject).items():
        lines += _wrapped(f"`{method_name}{_arguments(method)}`: {_summary(method)}", "  - ", "    ")
    return "".join(f"{line}\n" for line in lines)


def _methods(subject: object) -> dict[str, Callable[..., object]]:
    """The public methods that a class of srhx has, in the order of its source."""
    if not inspect.isclass(subject):
        return {}
    own_classes = [base for base in subject.__mro__ if base.__module__.startswith("srhx")]
    names = [name for base in own_classes for name in vars(base) if not name.startswith("_")]
    fields = inspect.get_annotations(subject)
    members = {name: getattr(subject, name) for name in names if name not in fields}
    # A second spelling of a method has the first as its `__name__`, and is left out.
    return {name: member for name, member in members.items() if callable(member) and member.__name__ == name}


def _arguments(subject: Callable[..., object]) -> str:
    """Such as "(problem, k=5)", without the types."""
    parameters = [
        parameter.replace(annotation=parameter.empty, default=_shown_default(parameter))
        for parameter in inspect.signature(subject).parameters.values()
        if parameter.name != "self" and not parameter.name.startswith("_")
    ]
    return str(inspect.Signature(parameters)).replace("=Ellipsis", "=...")


def _shown_default(parameter: inspect.Parameter) -> object:
    default = parameter.default
    is_plain = default is None or type(default) in (bool, int, float, str, tuple)
    return default if is_plain or default is parameter.empty else ...


def _summary(subject: object) -> str:
    """The docstring's first paragraph, with the formula that follows it if its sentence goes on there."""
    first, *others = (inspect.getdoc(subject) or "").split("\n\n")
    if not first.endswith(".") and others:
        first = f"{first} {others[0]}"
    return " ".join(first.replace("``", "`").split())


def _wrapped(text: str, first_indent: str, indent: str) -> list[str]:
    return textwrap.wrap(
        text, _WIDTH, initial_indent=first_indent, subsequent_indent=indent, break_on_hyphens=False
    )


if __name__ == "__main__":
    PAGE.write_text(updated(PAGE.read_text("utf-8")), "utf-8")

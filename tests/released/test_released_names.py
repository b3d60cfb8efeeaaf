"""Every name, argument, built-in plugin and option that a release offered is still there.

Each text file here was listed from the release of that commit, and never changes. A line is a name, with its
arguments if it can be called, where ``...`` marks one that has a default; or ``kind=plugin(options)``.
"""

import importlib
import inspect
from inspect import Parameter
from pathlib import Path

import pytest

from srhx.registry import installed

POSITIONAL = (Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD)
NAMED = (Parameter.POSITIONAL_OR_KEYWORD, Parameter.KEYWORD_ONLY)
FIELD = object()
"""Stands for an attribute that is declared by a class, and that only its instances have."""


def find(path):
    """What a dotted path or ``kind=plugin`` names."""
    if "=" in path:
        kind, name = path.split("=")
        return installed().components[kind][name].function
    owner, _, name = path.rpartition(".")
    try:
        return getattr(importlib.import_module(owner), name)
    except ModuleNotFoundError:
        owner = find(owner)
    if hasattr(owner, name):
        return getattr(owner, name)
    if any(name in inspect.get_annotations(ancestor) for ancestor in owner.__mro__):
        return FIELD
    raise AttributeError(f"{owner.__name__} has no {name}")


def names_of(parameters, kinds):
    return [parameter.name for parameter in parameters if parameter.kind in kinds]


def check_calls(arguments, function):
    """The fullest and the barest call that `arguments` allowed must still fit, with the same meaning."""
    old = inspect.signature(eval(f"lambda {arguments}: None")).parameters.values()
    new = inspect.signature(function)
    by_position = names_of(old, POSITIONAL)
    only_by_position = names_of(old, [Parameter.POSITIONAL_ONLY])
    required = [parameter for parameter in old if parameter.default is Parameter.empty]

    new.bind(*only_by_position, **dict.fromkeys(names_of(old, NAMED)))
    new.bind(*names_of(required, POSITIONAL), **dict.fromkeys(names_of(required, [Parameter.KEYWORD_ONLY])))
    now = names_of(new.parameters.values(), POSITIONAL)
    if not names_of(new.parameters.values(), [Parameter.VAR_POSITIONAL]):
        skipped = len(only_by_position)
        if now[skipped : len(by_position)] != by_position[skipped:]:
            raise TypeError(f"its arguments are now in the order {now}")


def check_options(arguments, function):
    """A plugin's options are checked by name, so ``**options`` cannot stand in for one."""
    old = inspect.signature(eval(f"lambda {arguments}: None")).parameters
    new = inspect.signature(function).parameters
    if lost := old.keys() - new.keys():
        raise TypeError(f"it lacks the options {sorted(lost)}")
    for name in names_of(new.values(), [Parameter.KEYWORD_ONLY]):
        was_required = name in old and old[name].default is Parameter.empty
        if new[name].default is Parameter.empty and not was_required:
            raise TypeError(f"it now needs the option {name}")


def fault_of(line):
    path, bracket, arguments = line.removesuffix(")").partition("(")
    try:
        found = find(path)
        if bracket:
            check = check_options if "=" in path else check_calls
            check(arguments, found)
    except (AttributeError, KeyError, TypeError) as error:
        return f"{path}: {error!r}"
    return None


@pytest.mark.parametrize("release", sorted(Path(__file__).parent.glob("*.txt")), ids=lambda file: file.stem)
def test_all_that_a_release_offered_is_still_there(release):
    faults = list(filter(None, map(fault_of, release.read_text().splitlines())))
    assert not faults, "\n".join(faults)


@pytest.mark.parametrize(
    "line",
    [
        "srhx.gone",
        "srhx.gone.solve",
        "srhx.Result.gone",
        "srhx.solve(problem, gone=...)",
        "srhx.solve(problem, formulation=..., strategy=...)",
        "srhx.solve(problem=...)",
        "strategy=gone()",
        "strategy=custom_bb(*, gone=...)",
    ],
)
def test_each_kind_of_loss_is_noticed(line):
    assert fault_of(line)

"""The name of a job, as the terminal and MLflow show it: "custom_bb lin4 refined | 10x20 seed 3"."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from srhx import tracking
from srhx.experiments.job import FILE_OPTIONS, METHOD, Origin, Part, Values
from srhx.experiments.overrides import key_of
from srhx.hookspecs import KINDS

_IN_OTHER_WORDS = {*KINDS, "instance.m", "instance.n", "instance.seed", "instance.path"}
_NOT_IN_NAMES = {*FILE_OPTIONS, "tracking.uri", "suite", "study"}


def of_job(parts: Mapping[str, Part], values: Values, lines: Sequence[str], origin: Origin) -> str:
    """The method, the instance, and whichever other overrides of `lines` vary in the sweep."""
    words = [*_method(parts, values, lines), "|", *_instance(parts["instance"], origin.root)]
    if origin.sweep:
        left_out = _IN_OTHER_WORDS | _NOT_IN_NAMES | origin.constant
        words += [line for line in lines if key_of(line) not in left_out]
    return " ".join(tracking.without_secrets(words))


def common_folder(instances: Sequence[Part]) -> str | None:
    """The deepest folder that holds the files of all the instances; None if they have no files."""
    folders = [os.path.dirname(os.path.abspath(path)) for instance in instances for path in _paths(instance)]
    return os.path.commonpath(folders) if folders else None


def _method(parts: Mapping[str, Part], values: Values, lines: Sequence[str]) -> list[str]:
    """The strategy, and the other plugins that the user has chosen."""
    chosen = {"strategy", *map(key_of, lines)}
    if "formulation" in values:
        chosen.add("formulation")
    return [parts[kind].name for kind in METHOD if kind in chosen]


def _instance(instance: Part, root: str | None) -> list[str]:
    options = instance.options
    words = []
    if paths := _paths(instance):
        words.append("+".join(os.path.relpath(path, root) if root else Path(path).name for path in paths))
    elif instance.name != "paper":
        words.append(instance.name)
    if "m" in options and "n" in options:
        words.append(f"{options['m']}x{options['n']}")
    if "seed" in options:
        words.append(f"seed {options['seed']}")
    return words


def _paths(instance: Part) -> list[str]:
    """The instance's file, or the several files of one problem."""
    given = instance.given.get("path")
    if isinstance(given, list):
        return [str(path) for path in given]
    return [instance.options["path"]] if instance.options.get("path") else []

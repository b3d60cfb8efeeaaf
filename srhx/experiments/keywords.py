"""The arguments of `srhx.sweep` as overrides, with plain functions and problems turned into plugins."""

import itertools
import os
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import NamedTuple, TypeGuard

import cloudpickle
import numpy as np

from srhx.errors import ProblemError
from srhx.experiments import overrides, passwords, versions
from srhx.experiments.grid import Axis
from srhx.experiments.plugins import Extras, Version
from srhx.hookspecs import HOOKS, KINDS, hookimpl
from srhx.models.algebra.model import Model
from srhx.problem import Problem
from srhx.registry import installed

_WITH_OPTIONS = (*KINDS, "tracking", "hydra", "solver_parameters")
"""The keywords whose dict is a set of options, and not one value."""
_LISTS_OF_NAMES = ("today", "curve")
"""The keywords whose list is one value, unless it holds lists."""
_HYDRAS_GROUPS = {"hydra.launcher": "hydra/launcher", "hydra.sweeper": "hydra/sweeper"}

Row = list[str]
"""The overrides for one value of a keyword."""


class Keywords:
    """`lines` hold for every job, a job takes one row from each of `axes`, and `extras` has the functions."""

    def __init__(self, arguments: Sequence[str], options: Mapping[str, object]) -> None:
        for argument in arguments:
            if not isinstance(argument, str):
                raise ProblemError(f"sweep takes options by keyword, as in instance=..., not {argument!r}")
        self._plugins = _GivenPlugins()
        plugin_files = self._take_plugins(options.get("plugins"))
        self.lines = overrides.read([*arguments, *plugin_files], sweeping=True)
        self.axes: list[Axis] = []
        for key, value in options.items():
            if key != "plugins":
                self._take(key, list(self._rows(key, value)))
        self.extras = self._plugins.extras()

    def _take_plugins(self, plugins: object) -> Row:
        """The override that names the plugin files. Modules and other objects go to `extras`."""
        if plugins is None:
            return []
        files = []
        for plugin in plugins if isinstance(plugins, list | tuple) else [plugins]:
            if isinstance(plugin, str | os.PathLike):
                files.append(os.fspath(plugin))
            else:
                self._plugins.add(plugin, f"plugin {plugin!r}")
        return [f"plugins={overrides.literal(files)}"] if files else []

    def _take(self, key: str, rows: list[Row]) -> None:
        taken = set(map(overrides.key_of, self.lines))
        for line in itertools.chain(*rows):
            if overrides.key_of(line) in taken:
                raise ProblemError(f"{overrides.key_of(line)} is given twice")
        if len(rows) == 1:
            self.lines += rows[0]
        elif key in ("experiment", "hydra"):
            raise ProblemError(f"{key} takes one value in srhx.sweep")
        else:
            self.axes.append(rows)

    def _rows(self, key: str, value: object) -> Iterator[Row]:
        """The overrides for each of the values that `value` stands for."""
        if isinstance(value, Iterator):
            value = list(value)
        if _is_list(value) and not _is_one_value(key, value):
            yield from self._rows_of_axis(key, value)
        elif isinstance(value, Mapping) and (key in _WITH_OPTIONS or key.startswith("hydra.")):
            yield from self._rows_of_options(key, value)
        else:
            yield self._row(key, value)

    def _rows_of_axis(self, key: str, values: Collection[object]) -> Iterator[Row]:
        if len(values) == 0:
            raise ProblemError(f"{key} has no values to sweep over")
        for value in values:
            yield from self._rows(key, tuple(value) if _is_list(value) else value)

    def _rows_of_options(self, key: str, options: Mapping[str, object]) -> Iterator[Row]:
        """Every combination of the values of a plugin's options. The option ``name`` chooses the plugin."""
        if key == "instance" and "path" in options:
            options = {"name": "file", **options}
        is_group = key in KINDS or key in _HYDRAS_GROUPS
        axes = []
        for option, value in options.items():
            chooses_plugin = is_group and option == "name"
            axes.append(self._rows(key if chooses_plugin else f"{key}.{option}", value))
        for rows in itertools.product(*axes):
            yield list(itertools.chain(*rows))

    def _row(self, key: str, value: object) -> Row:
        if key in KINDS and value is None:
            return []
        if key == "tracking" and not isinstance(value, str):
            return [] if value else ["tracking=none"]
        hook = _hook_of(key, value)
        if hook in HOOKS and not isinstance(value, str):
            value = self._plugins.name_for(hook, value)
        return [f"{_hydras_key(key)}={_literal(key, _plain(key, value))}"]


class _Function(NamedTuple):
    """A function that is to become a plugin, the name that it would like, and the version of its code."""

    function: Callable[..., object]
    name: str
    source: str
    code: str | None


class _OneFunctionPlugin:
    """Offers `function` under `name` for the hook `kind`. The registry takes `source` for its origin."""

    def __init__(self, kind: str, name: str, function: Callable[..., object], source: str) -> None:
        self.__name__ = source
        setattr(self, kind, hookimpl(lambda: {name: function}))


class _GivenPlugins:
    """Collects the objects, functions and problems that were given in Python, as plugins."""

    def __init__(self) -> None:
        self._pickled: list[bytes] = []
        self._versions: list[Version] = []
        self._names: dict[tuple[str, int], str] = {}
        """By kind and `id`, the name of each function or problem."""
        self._kept: list[object] = []
        """Those functions and problems, so that no other object gets the id of one."""

    def extras(self) -> Extras:
        """All that has been collected."""
        return Extras(objects=tuple(self._pickled), versions=tuple(self._versions))

    def add(self, plugin: object, description: str) -> None:
        """Take an object that has hooks."""
        try:
            self._pickled.append(cloudpickle.dumps(plugin))
        except Exception as error:
            raise ProblemError(f"the {description} cannot be sent to the solving process: {error}") from error

    def name_for(self, kind: str, given: object) -> str:
        """The name of the plugin that is the function `given`, or that gives the problem `given`."""
        for component in installed().components[kind].values():
            if component.function is given:
                return component.name
        if (kind, id(given)) not in self._names:
            self._names[kind, id(given)] = self._add_function(kind, _as_function(kind, given))
            self._kept.append(given)
        return self._names[kind, id(given)]

    def _add_function(self, kind: str, given: _Function) -> str:
        name = self._free_name(kind, given.name)
        self.add(_OneFunctionPlugin(kind, name, given.function, given.source), f"{kind} {name}")
        self._versions.append(Version(kind, name, given.code or versions.of_function(given.function)))
        return name

    def _free_name(self, kind: str, wanted: str) -> str:
        """`wanted` as an identifier, with a number after it if another plugin has that name."""
        stem = re.sub(r"\W+", "_", wanted, flags=re.ASCII).strip("_")
        if not stem.isidentifier():
            stem = f"{kind}_{stem}"
        taken = set(installed().components[kind])
        taken.update(version.name for version in self._versions if version.kind == kind)
        candidates = itertools.chain([stem], (f"{stem}_{number}" for number in itertools.count(2)))
        return next(name for name in candidates if name not in taken)


def _as_function(kind: str, given: object) -> _Function:
    if kind == "instance" and isinstance(given, Model | Problem):
        problem = given.to_problem() if isinstance(given, Model) else given
        return _Function(lambda: problem, problem.name or "problem", source="python", code=problem.digest)
    if not callable(given):
        raise ProblemError(f"{kind} must be a name, a function, a dict or a list of them, not {given!r}")
    inner = getattr(given, "func", given)  # that of a functools.partial
    name = getattr(inner, "__name__", type(inner).__name__)
    return _Function(given, name, source=getattr(inner, "__module__", None) or "python", code=None)


def _is_list(value: object) -> TypeGuard[Collection[object]]:
    return isinstance(value, list | range) or (isinstance(value, np.ndarray) and value.ndim > 0)


def _is_one_value(key: str, values: Collection[object]) -> bool:
    return key in _LISTS_OF_NAMES and not any(map(_is_list, values))


def _hook_of(key: str, value: object) -> str:
    """The hook whose plugin `value` would be. A strategy's option may name one, as ``branching`` does."""
    if not callable(value):
        return key
    return "contender" if key == "strategy.bound" else key.removeprefix("strategy.")


def _hydras_key(key: str) -> str:
    """The key of a keyword's override, with the prefix that adds what the defaults lack."""
    if key == "experiment":
        return "+experiment"
    if ".env_set." in key:
        return f"++{key}"
    return _HYDRAS_GROUPS.get(key, key)


def _plain(key: str, value: object) -> object:
    """`value` in numbers, text, lists and dicts alone."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {_plain(key, name): _plain(key, item) for name, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(key, item) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if value is None or isinstance(value, str | int | float):
        return value
    raise ProblemError(
        f"{key} must be a number, text, or a tuple or dict of them, not {type(value).__name__}; "
        "bind anything else to the plugin's function with functools.partial"
    )


def _literal(key: str, value: object) -> str:
    """As on the command line, ``${...}`` in text is replaced, except in the name of an input that exists."""
    if not isinstance(value, str) or (key.endswith(".path") and os.path.exists(value)):
        return overrides.literal(value)
    shown = passwords.hidden(key, value)
    return overrides.quoted(shown) if "${" in shown else overrides.literal(shown)

"""Finding plugins: the built-ins, those of installed packages, and those a user names."""

import importlib
import importlib.metadata
import importlib.util
import os
import pkgutil
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache
from pathlib import Path

import pluggy

import srhx.plugins
from srhx import hookspecs
from srhx.base.component import Choice, Component
from srhx.errors import ProblemError, unknown
from srhx.result import UNUSED


class Registry:
    """The components on offer, by kind and name.

    `plugins` are modules, objects, or paths of Python files, to use beside the installed ones. An installed
    plugin that is broken is left out and described in `faults`, so that the others still work.
    """

    def __init__(self, plugins: Iterable[object] = ()) -> None:
        self.components: dict[str, dict[str, Component]] = {kind: {} for kind in hookspecs.HOOKS}
        self.faults: list[str] = []
        self._clashes: dict[tuple[str, str], str] = {}
        self._manager = pluggy.PluginManager("srhx")
        self._manager.add_hookspecs(hookspecs)
        for module in _built_in():
            self._add(module, "srhx")
        for entry in importlib.metadata.entry_points(group="srhx"):
            self._add_installed(entry)
        for plugin in plugins:
            self._add_named(plugin)
        for fault in self.faults:
            warnings.warn(fault, RuntimeWarning, stacklevel=2)

    def find(self, kind: str, choice: Choice) -> Component:
        """The component that `choice` names, with its options checked."""
        if isinstance(choice, Component):
            return choice
        options: dict[str, object] = dict(choice) if isinstance(choice, Mapping) else {"name": choice}
        name = options.pop("name", None)
        if callable(name):
            return self._of_function(kind, name).configure(options)
        if not isinstance(name, str) or name not in self.components[kind]:
            raise ProblemError(" ".join([str(unknown(kind, name, self.components[kind])), *self.faults]))
        if (kind, name) in self._clashes:
            raise ProblemError(self._clashes[kind, name])
        return self.components[kind][name].configure(options)

    def _of_function(self, kind: str, function: Callable[..., object]) -> Component:
        """A plain function as a component, under a name that no other component has."""
        for component in self.components[kind].values():
            if component.function is function:
                return component
        inner = getattr(function, "func", function)
        name = getattr(inner, "__name__", type(inner).__name__).strip("<>")
        module = getattr(inner, "__module__", None) or "function"
        taken = name in self.components[kind] or name == UNUSED
        name = f"{module}.{name}" if taken else name
        return Component(kind, name, function, module, arguments=hookspecs.ARGUMENTS[kind])

    def _add_installed(self, entry: importlib.metadata.EntryPoint) -> None:
        """Add an installed package's plugin, or note that it is broken."""
        source = entry.dist.name if entry.dist else entry.name
        try:
            self._add(entry.load(), source)
        except (Exception, SystemExit) as error:
            self.faults.append(_broken(f"{entry.name} ({entry.value}, from {source})", error))

    def _add_named(self, plugin: object) -> None:
        """Add a plugin that the user has named, or refuse it if it is broken."""
        is_path = isinstance(plugin, str | os.PathLike)
        source = str(plugin) if is_path else getattr(plugin, "__name__", type(plugin).__name__)
        try:
            self._add(_load_file(Path(source)) if is_path else plugin, source)
        except (Exception, SystemExit) as error:
            raise ProblemError(_broken(source, error)) from error

    def _add(self, plugin: object, source: str) -> None:
        if self._manager.is_registered(plugin):
            return
        self._manager.register(plugin, name=f"{source}:{id(plugin)}")
        try:
            self._manager.check_pending()
            offered = [c for kind in hookspecs.HOOKS for c in self._offers(plugin, kind, source)]
            if not offered and source != "srhx":
                raise TypeError(f"it offers nothing; mark one of {', '.join(hookspecs.HOOKS)} with hookimpl")
        except Exception:
            self._manager.unregister(plugin)
            raise
        for component in offered:
            holder = self.components[component.kind].setdefault(component.name, component)
            if holder is not component:
                clash = (
                    f"plugin {source} takes the {component.kind} name {component.name!r}, which "
                    f"{holder.source} already uses; rename it or remove the plugin."
                )
                self._clashes[component.kind, component.name] = clash
                self.faults.append(clash)

    def _offers(self, plugin: object, kind: str, source: str) -> Iterator[Component]:
        if all(impl.plugin is not plugin for impl in getattr(self._manager.hook, kind).get_hookimpls()):
            return
        others = self._manager.get_plugins() - {plugin}
        for functions in self._manager.subset_hook_caller(kind, others)():
            if not isinstance(functions, Mapping):
                raise TypeError(f"its {kind} hook must return {{name: function}}")
            for name, function in functions.items():
                if not (isinstance(name, str) and name.isidentifier() and callable(function)):
                    raise TypeError(f"its {kind} {name!r} must be a function with an identifier for a name")
                component = Component(kind, name, function, source)
                if "name" in component.defaults:
                    raise TypeError(f"its {kind} {name!r} cannot have an option called 'name'")
                yield component


@cache
def installed() -> Registry:
    """The built-in and installed plugins. Kept, because scanning for them takes longer than a small solve."""
    return Registry()


def registry_for(plugins: Iterable[object] | Registry) -> Registry:
    """The installed plugins and `plugins`, which may also be one path or a registry already built."""
    if isinstance(plugins, Registry):
        return plugins
    extra = [plugins] if isinstance(plugins, str | os.PathLike) else list(plugins)
    return Registry(extra) if extra else installed()


def _built_in() -> Iterator[object]:
    for module in pkgutil.walk_packages(srhx.plugins.__path__, "srhx.plugins."):
        if not module.ispkg:
            yield importlib.import_module(module.name)


def _load_file(path: Path) -> object:
    spec = importlib.util.spec_from_file_location(f"srhx_plugin_{path.stem}", path)
    if spec is None or spec.loader is None or not path.is_file():
        raise FileNotFoundError("there is no such Python file")
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def _broken(source: str, error: BaseException) -> str:
    return f"plugin {source} is broken: {type(error).__name__}: {error}."

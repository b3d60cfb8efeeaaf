"""The plugins of a job beside the installed ones, in a form that reaches any process."""

import functools
import importlib
import os
import pickle
import sys
from collections.abc import Sequence
from typing import NamedTuple

from srhx.experiments import versions
from srhx.registry import Registry, installed

PluginFiles = str | Sequence[object] | None
"""A value of the option ``plugins``."""

_loaded: set[str] = set()
"""The modules that were imported while plugin files were loaded."""
_searched: set[str] = set()
"""The folders that were added to ``sys.path`` for plugin files."""


class Version(NamedTuple):
    """The hash of the `code` of a plain function that has become the plugin `name`."""

    kind: str
    name: str
    code: str


class Extras(NamedTuple):
    """Python files, pickled objects, and the version of each plain function among those objects."""

    files: tuple[str, ...] = ()
    objects: tuple[bytes, ...] = ()
    versions: tuple[Version, ...] = ()

    def with_files(self, files: PluginFiles) -> "Extras":
        """These extras with the files that the option ``plugins`` names."""
        if isinstance(files, str):
            files = [files]
        paths = [os.path.expanduser(str(file)) for file in files or ()]
        return self._replace(files=tuple(dict.fromkeys(paths)))

    def version_of(self, kind: str, name: str) -> str | None:
        """The hash of a plugin's code, if it is one of the plain functions."""
        for version in self.versions:
            if version.kind == kind and version.name == name:
                return version.code
        return None


@functools.cache
def registry_of(extras: Extras) -> Registry:
    """The installed plugins and `extras`, loaded once in each process.

    A file can import the modules beside it and those in the working folder, however Python was started.
    """
    if not extras.files and not extras.objects:
        return installed()
    folders = [os.path.dirname(os.path.abspath(file)) for file in extras.files]
    added = [folder for folder in dict.fromkeys([os.getcwd(), *folders]) if folder not in sys.path]
    sys.path += added
    _searched.update(added)
    importlib.invalidate_caches()
    objects = [pickle.loads(pickled) for pickled in extras.objects]
    before = set(sys.modules)
    try:
        return Registry([*extras.files, *objects])
    finally:
        _loaded.update(sys.modules.keys() - before)


def _is_users_python(name: str) -> bool:
    """Whether this loaded module is the user's own Python file, or their folder with no __init__.py."""
    module = sys.modules.get(name)
    if file := getattr(module, "__file__", None):
        return file.endswith(".py") and versions.is_users(name, file)
    return any(versions.is_users(name, folder) for folder in getattr(module, "__path__", ()))


def forget() -> None:
    """Unload the plugin files and the user's modules that they imported, which may be edited before long."""
    registry_of.cache_clear()
    versions.forget()
    for name in list(filter(_is_users_python, _loaded)):
        del sys.modules[name]
    _loaded.clear()
    # Or else the next command's plugin would import a module of the same name from this one's folder.
    sys.path[:] = [folder for folder in sys.path if folder not in _searched]
    _searched.clear()

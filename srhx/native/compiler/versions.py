"""The version of a unit's machine code: a hash of its source and of the processor that it is for.

Every process computes it before its first search. So paths are plain text here, and imports are found by a
pattern, both of which are many times quicker than `pathlib` and `ast`.
"""

import hashlib
import os
import re
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from srhx.native.compiler import targets
from srhx.native.compiler.kernels import Unit

_COMPILER = os.path.dirname(__file__)
_NATIVE = os.path.dirname(_COMPILER)
_PACKAGE = os.path.dirname(_NATIVE)
_IMPORT = re.compile(r"\n *(?:from|import) srhx\.(?P<module>[\w.]+)(?: import (?P<names>\([^)]*|.*))?")
_HEX_DIGITS = 20
"""Eighty bits: too many for two versions to be equal by chance, and few enough for a file's name."""


class _Source(NamedTuple):
    digest: bytes
    imported: list[str]
    """The files that it makes a unit depend on."""


def version(unit: Unit, target: targets.Target) -> str:
    """It changes with the target and with any of the unit's `sources`."""
    entries = [entry.__name__ for entry in unit.entries]
    # The types of the structs' arrays are compiled in, and on Windows NumPy 2 widened the default integer.
    default_integer = np.dtype(int).name
    facts = (targets.description(target), entries, unit.digest, default_integer)
    digest = hashlib.sha256(repr(facts).encode())
    for file in sources(unit):
        digest.update(_source(file).digest)
    return digest.hexdigest()[:_HEX_DIGITS]


def sources(unit: Unit) -> list[str]:
    """The files that a unit's code depends on.

    These are the files of its entries and of the build process, all of srhx.native that they import, and the
    other files of srhx from which they import a constant.
    """
    waiting = [function.__code__.co_filename for function in (*unit.entries, unit.example)]
    waiting.append(os.path.join(_COMPILER, "build.py"))
    found = set()
    while waiting:
        file = waiting.pop()
        if file not in found:
            found.add(file)
            waiting += _source(file).imported
    return sorted(found)


def is_edited(unit: Unit) -> bool:
    """Whether any of its sources has changed since this process first computed a version from it."""
    return any(_read(file).digest != _source(file).digest for file in sources(unit))


def _read(file: str) -> _Source:
    with open(file, "rb") as stream:
        content = stream.read()
    gives_only_constants = file.startswith(_PACKAGE + os.sep) and not file.startswith(_NATIVE + os.sep)
    imported = [] if gives_only_constants else list(_imported_files(content.decode()))
    return _Source(hashlib.sha256(content).digest(), imported)


_source = cache(_read)


def _imported_files(text: str) -> Iterator[str]:
    for statement in _IMPORT.finditer("\n" + text):
        module = statement["module"].split(".")
        names = re.findall(r"\w+", statement["names"] or "")
        imports_a_constant = any(name.isupper() for name in names)
        if module[0] == "native" or imports_a_constant:
            yield from _files_of(os.sep.join([_PACKAGE, *module]), names)


def _files_of(module_path: str, names: list[str]) -> list[str]:
    """The file of a module or a package, and of those of the imported `names` that are modules in it."""
    files = [_file_of(module_path)]
    if _file_of(module_path) != module_path + ".py":
        files += [_file_of(module_path + os.sep + name) for name in names]
    return [file for file in files if file is not None]


@cache
def _file_of(module_path: str) -> str | None:
    candidates = (os.path.join(module_path, "__init__.py"), module_path + ".py")
    return next(filter(os.path.isfile, candidates), None)

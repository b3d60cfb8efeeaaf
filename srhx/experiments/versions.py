"""Which code ran: the version of srhx, of its libraries, and of a plugin with all that it imports."""

import ast
import dis
import hashlib
import importlib.machinery
import importlib.metadata
import importlib.util
import io
import platform
import subprocess
import sys
import types
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

import cloudpickle

from srhx.base.component import Component
from srhx.tracking.entries import Plugin
from srhx.version import __version__

NUMERICAL = ("numpy", "scipy", "numba", "mip", "cbcbox", "highspy", "pyscipopt", "gurobipy")
"""The libraries whose version may change a result."""
_NOT_SOLVING = ("cli", "experiments", "report", "suites", "tracking")
"""The packages of srhx whose code cannot change a result."""
_VERSIONED = {"srhx", "__main__", "mlflow", "hydra", *NUMERICAL, *sys.stdlib_module_names}
"""The modules that are left out of a plugin's hash: a version stands for their code."""
_IMPORTERS = ("import_module", "__import__")


class Sources(NamedTuple):
    """Plugin files and the user's modules that they import, named as they could lie in one folder."""

    names: dict[str, str]
    """The new name of each plugin file."""
    codes: dict[str, bytes]
    """The code under each name."""


class _File(NamedTuple):
    """The `code` in a file of the top-level module or package `module`."""

    module: str
    name: str
    """Its path from the folder that holds that module or package."""
    code: bytes


@cache
def packages() -> dict[str, str]:
    """The versions of Python and of the installed packages that matter."""
    found = {"python": platform.python_version(), "srhx": __version__}
    for name in (*NUMERICAL, "hydra-core", "mlflow"):
        with suppress(importlib.metadata.PackageNotFoundError):
            found[name] = importlib.metadata.version(name)
    return found


def of_plugins(plugins: Iterable[Plugin]) -> dict[str, str]:
    """The versions of the installed packages that these plugins come from."""
    found = {}
    for source in {plugin.source for plugin in plugins} - {"srhx"}:
        with suppress(importlib.metadata.PackageNotFoundError):
            found[source] = importlib.metadata.version(source)
    return found


@cache
def commit(folder: str) -> str:
    """The git commit that is checked out in `folder`; empty if there is none."""
    try:
        done = subprocess.run(["git", "rev-parse", "HEAD"], cwd=folder, capture_output=True, text=True)
    except OSError:
        return ""
    return done.stdout.strip() if done.returncode == 0 else ""


@cache
def sources(files: tuple[str, ...], folder: str) -> Sources:
    """The code of the plugin `files` of a command given in `folder`, and of the user's modules they use."""
    names: dict[str, str] = {}
    codes: dict[str, bytes] = {}
    for file in files:
        path = Path(folder, file).resolve()
        for found, (module, name, code) in _reached(str(path), frozenset()).items():
            if found == path:
                name = path.name
                while codes.get(name, code) != code:
                    name = f"_{name}"  # another plugin file, from another folder, has its name
                names[file] = name
                codes[name] = code
            elif found.suffix == ".py" and is_users(module, str(found)):
                codes[name] = code
    return Sources(names, codes)


@cache
def code_version() -> str:
    """The release and a hash of the solving code, which tells edited checkouts apart."""
    root = Path(__file__).parents[1]
    files = [file for file in root.rglob("*.py") if file.relative_to(root).parts[0] not in _NOT_SOLVING]
    return f"{__version__}+{_hash(file.read_bytes() for file in sorted(files))}"


def code_of(component: Component) -> str:
    """`code_version` for a built-in; for any other plugin, a hash of its code and all that it imports."""
    if component.source == "srhx":
        return code_version()
    function = getattr(component.function, "func", component.function)
    return _of_sources(component.source, frozenset([getattr(function, "__module__", None) or ""]))


def of_function(function: Callable[..., object]) -> str:
    """A hash of a plain function: its instructions, the values and functions it uses, and their modules."""
    pickled = io.BytesIO()
    pickler = _Fingerprint(pickled)
    pickler.dump((function, getattr(function, "__code__", None)))
    return _hash([pickled.getvalue(), _of_sources("", frozenset(pickler.modules)).encode()])


def is_users(module: str, file: str) -> bool:
    """Whether the module in `file` is the user's own, as opposed to Python's, srhx's or an installed one."""
    installed = {"site-packages", "dist-packages"} & set(Path(file).parts)
    return not installed and module.partition(".")[0] not in _VERSIONED


def digest(value: object) -> str:
    """A short hash of plain data."""
    return hashlib.sha256(ascii(value).encode()).hexdigest()[:20]


def forget() -> None:
    """Read the plugins' files again when next asked."""
    for kept in (_of_sources, _reached, sources, commit):
        kept.cache_clear()


class _Fingerprint(cloudpickle.Pickler):
    """Pickles code without its file and line numbers, and notes the modules that are pickled by name."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.modules: set[str] = set()

    def persistent_id(self, value: object) -> object:
        """What stands for `value` in the pickle; None to pickle it as usual."""
        if isinstance(value, types.CodeType):
            self.modules.update(_imported_by(value))
            return value.co_code, value.co_consts, value.co_names
        if isinstance(value, types.ModuleType):
            self.modules.add(value.__name__)
        elif isinstance(value, types.FunctionType | type) and value.__module__:
            self.modules.add(value.__module__)
        elif isinstance(value, frozenset | set):
            return sorted(map(ascii, value))  # a set's own order differs from process to process
        return None


@cache
def _of_sources(file: str, modules: frozenset[str]) -> str:
    # By content, so that a copy of the folder elsewhere has the same version.
    return _hash(sorted(found.code for found in _reached(file, modules).values()))


@cache
def _reached(file: str, modules: frozenset[str]) -> dict[Path, _File]:
    """`file`, if it is one, the packages of `modules`, and all that the user's files among them import."""
    reached: dict[Path, _File] = {}
    seen = set(_VERSIONED)
    waiting: list[tuple[str, str, Path]] = []  # a top-level module, and the name and path of a file of it

    def follow(names: Iterable[str]) -> None:
        for module in {name.partition(".")[0] for name in names} - seen:
            seen.add(module)
            waiting.extend((module, name, path) for path, name in _files_of(module).items())

    follow(modules)
    if Path(file).is_file():
        waiting.insert(0, ("", Path(file).name, Path(file)))
    while waiting:
        module, name, path = waiting.pop()
        with suppress(OSError, SyntaxError, ValueError):
            code = path.read_bytes()
            reached[path.resolve()] = _File(module, name, code)
            if path.suffix == ".py" and is_users(module, str(path)):
                follow(imports(ast.parse(code)))
    return reached


def _files_of(module: str) -> dict[Path, str]:
    """The code files of a top-level module or package with their `_File.name`, found without importing it."""
    try:
        spec = importlib.util.find_spec(module)
    except (ImportError, ValueError):
        return {}
    if spec is None:
        return {}
    if spec.submodule_search_locations is None:
        return {Path(spec.origin): Path(spec.origin).name} if spec.origin and spec.has_location else {}
    names = {}
    for folder in map(Path, spec.submodule_search_locations):
        for file in folder.rglob("*"):
            if _is_hashed(module, file):
                names[file] = Path(module, file.relative_to(folder)).as_posix()
    return names


def _is_hashed(module: str, file: Path) -> bool:
    """Python files count, and the user's own compiled ones. Those of installed packages are large."""
    is_compiled = file.name.endswith(tuple(importlib.machinery.EXTENSION_SUFFIXES))
    return file.suffix == ".py" or (is_compiled and is_users(module, str(file)))


def imports(tree: ast.AST) -> Iterator[str]:
    """Every absolute import, also those inside functions. A relative one stays within the package."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield node.module
        elif isinstance(node, ast.Call) and (module := _imported_by_call(node)):
            yield module


def _imported_by_call(call: ast.Call) -> str | None:
    """The module in a call such as ``importlib.import_module("helper")``."""
    if not call.args or not isinstance(call.args[0], ast.Constant):
        return None
    return str(call.args[0].value) if ast.unparse(call.func).endswith(_IMPORTERS) else None


def _imported_by(code: types.CodeType) -> Iterator[str]:
    return (step.argval for step in dis.get_instructions(code) if step.opname == "IMPORT_NAME")


def _hash(contents: Iterable[bytes]) -> str:
    return hashlib.sha256(b"\0".join(contents)).hexdigest()[:12]

"""Units as machine code: found in the package or in the cache, or else compiled, and loaded without Numba.

Numba's own cache would miss an edit to any file but the entry point's, and needs Numba imported to be read.
"""

import ctypes
import importlib
import os
import sys
import threading
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import llvmlite.binding as llvm

from srhx.errors import ProblemError, unknown
from srhx.native.compiler import processes, storage, targets, versions
from srhx.native.compiler.kernels import Compiled, Kernel, Unit
from srhx.native.compiler.targets import Target

_loading = threading.Lock()
_engines: list[llvm.ExecutionEngine] = []
"""They own the loaded code, and so must live as long as the process."""


def load(module: str) -> dict[Kernel, Compiled]:
    """The machine code of each entry of the `UNITS` in the module of this name."""
    with _loading:
        return _load(module)


def load_plugin(unit: Unit) -> dict[Kernel, Compiled]:
    """The machine code of each entry of a unit that is made from a plugin's kernels."""
    with _loading:
        return _link([unit], machine_code("", [unit], _allowed_targets()))


def machine_code(module: str, units: Sequence[Unit], allowed: Sequence[Target]) -> dict[str, bytes]:
    """Each unit's code by its name, for the first of the `allowed` targets that has some.

    What is missing is compiled for the first target, by one process at a time.
    """
    codes = _stored(units, allowed)
    missing = [unit for unit in units if unit.name not in codes]
    if not missing:
        return codes
    target = allowed[0]
    with storage.locked_folder(stem(missing[0], target)) as folder:
        # Another process may have compiled them while this one waited for the lock.
        codes |= _stored(missing, allowed)
        missing = [unit for unit in missing if unit.name not in codes]
        if missing:
            codes |= _compile_and_keep(module, missing, target, folder)
    return codes


def compile_for_host(module: str) -> None:
    """See that the cache has the module's `UNITS` for this processor. Later processes prefer that code."""
    units = importlib.import_module(module).UNITS
    machine_code(module, units, [Target.HOST])
    if len(_stored(units, [Target.HOST])) < len(units):
        raise ProblemError("the machine code could not be kept; set SRHX_CACHE_DIR to a writable folder")


def stem(unit: Unit, target: Target) -> str:
    """How the name of a file with this code begins."""
    return f"{unit.name}-{versions.version(unit, target)}"


@cache
def _load(module: str) -> dict[Kernel, Compiled]:
    units = importlib.import_module(module).UNITS
    return _link(units, machine_code(module, units, _allowed_targets()))


def _allowed_targets() -> list[Target]:
    """Those whose code may be loaded, best first."""
    name = os.environ.get("SRHX_PROCESSOR")
    if not name:
        return [target for target in (Target.HOST, Target.COMMON) if targets.can_run(target)]
    names = [target.value for target in Target]
    if name not in names:
        raise unknown("SRHX_PROCESSOR", name, names)
    if not targets.can_run(Target(name)):
        raise ProblemError(f"SRHX_PROCESSOR is {name}, but this processor cannot run that code; unset it")
    return [Target(name)]


def _stored(units: Sequence[Unit], allowed: Sequence[Target]) -> dict[str, bytes]:
    """The code that need not be compiled, by the units' names."""
    found = {unit.name: _stored_code(unit, allowed) for unit in units}
    return {name: code for name, code in found.items() if code}


def _stored_code(unit: Unit, allowed: Sequence[Target]) -> bytes | None:
    for target in allowed:
        name = stem(unit, target)
        code = storage.read_shipped(name)
        # The cache counts only for the target that would be compiled. Otherwise building a wheel, which
        # leaves common code there, would keep a checkout from compiling for its own processor.
        if code is None and target is allowed[0]:
            code = storage.read_cached(name)
        if code is not None:
            return code
    return None


def _compile_and_keep(
    module: str, units: list[Unit], target: Target, folder: Path | None
) -> dict[str, bytes]:
    if units[0].plugin:
        _announce(f"{units[0].plugin}, which takes a few seconds", folder)
        codes = processes.compile_plugin(units[0], target)
    else:
        _announce("the native search, which takes up to a minute", folder)
        codes = processes.compile_units(module, units, target)
    if any(map(versions.is_edited, units)):
        # The code may come from the new files, and would be kept under the version of the old ones.
        raise ProblemError("srhx's files have changed since it was imported; restart Python")
    if folder is not None:
        for unit in units:
            storage.write_cached(folder, stem(unit, target), codes[unit.name])
    return codes


def _announce(what: str, folder: Path | None) -> None:
    if folder is None:
        where = "No cache folder can be written, so set SRHX_CACHE_DIR to keep it."
    else:
        where = f"It is kept in {folder}."
    print(f"srhx: compiling {what}. {where}", file=sys.stderr, flush=True)


def _link(units: Sequence[Unit], codes: dict[str, bytes]) -> dict[Kernel, Compiled]:
    """Put the object files into this process's memory, and return their entries."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(jit=True)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    _engines.append(engine)
    for code in codes.values():
        engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    functions: dict[Kernel, Compiled] = {}
    for unit in units:
        for symbol, entry in unit.symbols().items():
            pointers = [ctypes.c_void_p] * entry.__code__.co_argcount
            prototype = ctypes.CFUNCTYPE(ctypes.c_double, *pointers)
            functions[entry] = prototype(engine.get_function_address(symbol))
    return functions

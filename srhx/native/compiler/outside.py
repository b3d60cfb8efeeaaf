"""A plugin's kernels: which they are, a hash of their code, and how they reach the build process.

All this reads the functions in memory, and no file. So what is compiled is what was imported, also from a
notebook, and an edit to any kernel or constant that is used gives a new hash.
"""

import hashlib
import pickle
import sys
import types
from collections.abc import Iterable, Iterator
from contextlib import ExitStack

import numpy as np

from srhx.native.compiler.kernels import KERNELS, Kernel, Unit


def _codes(code: types.CodeType) -> Iterator[types.CodeType]:
    """The code, and that of the functions defined in it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _codes(constant)


def _used_values(function: Kernel) -> Iterator[object]:
    """The globals and enclosing variables that a function names, and the attributes that it may read."""
    names = sorted({name for code in _codes(function.__code__) for name in code.co_names})
    waiting = [function.__globals__[name] for name in names if name in function.__globals__]
    waiting += [cell.cell_contents for cell in function.__closure__ or ()]
    seen_modules = set()
    while waiting:
        value = waiting.pop()
        if not isinstance(value, types.ModuleType):
            yield value
        elif value not in seen_modules:
            seen_modules.add(value)
            waiting += [vars(value)[name] for name in names if name in vars(value)]


def _is_outside(function: Kernel) -> bool:
    return (function.__module__ or "").partition(".")[0] != "srhx"


def reached(entries: Iterable[Kernel]) -> list[Kernel]:
    """These kernels, and all that they call."""
    found = list(entries)
    for function in found:  # The list grows meanwhile.
        for value in _used_values(function):
            if isinstance(value, types.FunctionType) and value in KERNELS and value not in found:
                found.append(value)
    return found


def _described(value: object) -> object:
    """A value as text and bytes that are the same in every process."""
    if isinstance(value, np.ndarray):
        return str(value.dtype), value.shape, value.tobytes()
    if isinstance(value, tuple):
        return getattr(value, "_fields", ()), [_described(item) for item in value]
    if isinstance(value, frozenset):
        return sorted(map(repr, value))
    if isinstance(value, types.CodeType):
        return value.co_code, value.co_names, _described(value.co_consts)
    if callable(value):
        return getattr(value, "__qualname__", ""), getattr(value, "_fields", ())
    return repr(value)


def fingerprint(first: Kernel) -> str:
    """A hash of a kernel's instructions and constants, and of those of all the kernels that it calls."""
    parts = [(function.__code__, *_used_values(function)) for function in reached([first])]
    return hashlib.sha256(repr(_described(tuple(parts))).encode()).hexdigest()


def pickled(unit: Unit) -> bytes:
    """The unit and the plugin's kernels in it, for a process that does not import the plugin."""
    import cloudpickle

    kernels = [function for function in reached(unit.entries) if _is_outside(function)]
    modules = {function.__module__ for function in kernels} & sys.modules.keys()
    with ExitStack() as stack:
        for name in modules - cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(sys.modules[name])
            stack.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])
        files = [function.__code__.co_filename for function in kernels]
        return cloudpickle.dumps((unit, kernels, files), pickle.HIGHEST_PROTOCOL)


def unpickled(data: bytes) -> Unit:
    """The unit from `pickled`, ready to be compiled."""
    unit, kernels, files = pickle.loads(data)
    for function, file in zip(kernels, files, strict=True):
        # The pickle leaves out the file's name, without which an error could not show its line.
        function.__code__ = function.__code__.replace(co_filename=file)
        KERNELS.append(function)
    return unit

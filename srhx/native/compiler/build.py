"""``python -m srhx.native.compiler.build TARGET [MODULE UNIT...]``: compile those of the module's `UNITS`.

With no module, it compiles the plugin's unit that is pickled on standard input. Standard output gets a pickle
of the object files by the units' names.

This file and all that it imports are sources of every unit, so any setting that shapes the code belongs here.
"""

import gc
import importlib
import os
import pickle
import sys

from srhx.native.compiler.kernels import Unit
from srhx.native.compiler.outside import unpickled
from srhx.native.compiler.targets import Target, common_level


def main(target: str, module: str = "", *names: str) -> None:
    """Compile, and write the result."""
    # Numba makes millions of objects, and collecting among them frees little in a process this short.
    gc.disable()
    _configure_numba(Target(target))
    if module:
        by_name = {unit.name: unit for unit in importlib.import_module(module).UNITS}
        codes = _compile([by_name[name] for name in names])
    else:
        codes = _compile_plugin(unpickled(sys.stdin.buffer.read()))
    # Nothing is written earlier: a full pipe would stop this process while the parent waits for another.
    pickle.dump(codes, sys.stdout.buffer)


def _configure_numba(target: Target) -> None:
    """Replace the user's settings, which Numba reads when it is imported."""
    for name in list(os.environ):
        if name.startswith("NUMBA_"):
            del os.environ[name]
    os.environ["NUMBA_OPT"] = "2"
    os.environ["NUMBA_LOOP_VECTORIZE"] = "0"
    if target is Target.COMMON:
        level = common_level()
        if level is None:
            sys.exit("srhx knows no common level of processors for this architecture")
        os.environ["NUMBA_CPU_NAME"] = level.name
        # Left unset, these would be the features of the machine that builds.
        os.environ["NUMBA_CPU_FEATURES"] = ",".join(f"+{feature}" for feature in level.features)


def _compile(units: list[Unit]) -> dict[str, bytes]:
    from srhx.native.compiler.lowering.kernels import machine_code

    return machine_code(units)


def _compile_plugin(unit: Unit) -> dict[str, bytes]:
    """A fault in the plugin's kernels ends the process with its cause alone."""
    from numba.core.errors import NumbaError

    try:
        return _compile([unit])
    except (NumbaError, NotImplementedError) as error:
        # Numba wraps the cause in a paragraph for each caller.
        innermost = str(error).rpartition("raised a specific error:")[2]
        sys.exit(innermost.partition("raised from")[0].strip())


if __name__ == "__main__":
    main(*sys.argv[1:])

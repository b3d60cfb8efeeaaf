"""Compiling units in child processes, so that the caller never imports Numba or has its settings changed."""

import os
import pickle
import signal
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from subprocess import PIPE

from srhx.errors import PluginError
from srhx.native.compiler import outside
from srhx.native.compiler.kernels import Unit
from srhx.native.compiler.targets import Target


class BuildError(RuntimeError):
    """A build process failed, and wrote `output` on standard error."""

    def __init__(self, output: str) -> None:
        super().__init__(f"the native search did not compile:\n{output}")
        self.output = output


def compile_units(module: str, units: Sequence[Unit], target: Target) -> dict[str, bytes]:
    """The code of these of the module's `UNITS` by their names, from two processes if there are two cores."""
    parts = _halves(units) if _cores() > 1 else [units]
    commands = [[target, module, *(unit.name for unit in part)] for part in parts if part]
    codes: dict[str, bytes] = {}
    with ExitStack() as stack:
        builds = [stack.enter_context(_started(command)) for command in commands]
        for build in builds:
            codes |= _finish(build)
    return codes


def compile_plugin(unit: Unit, target: Target) -> dict[str, bytes]:
    """The code of a plugin's unit by its name."""
    try:
        with _started([target]) as build:
            return _finish(build, outside.pickled(unit))
    except BuildError as error:
        raise PluginError(f"{unit.plugin} did not compile:\n{error.output}") from None


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _halves(units: Sequence[Unit]) -> list[Sequence[Unit]]:
    """The units cut in two parts with about as much to compile. Neighbours share the most kernels."""
    kernels = {unit: outside.reached(unit.entries) for unit in units}

    def size(part: Sequence[Unit]) -> int:
        distinct = {kernel for unit in part for kernel in kernels[unit]}
        return sum(len(kernel.__code__.co_code) for kernel in distinct)

    cuts = [[units[:place], units[place:]] for place in range(len(units))]
    return min(cuts, key=lambda parts: max(map(size, parts)))


@contextmanager
def _started(arguments: list[str]) -> Iterator[subprocess.Popen[bytes]]:
    """A build process that imports the same srhx as this one. It is killed when the block ends."""
    paths = [str(Path(__file__).parents[3]), *filter(None, sys.path)]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, paths))}
    command = [sys.executable, "-P", "-m", "srhx.native.compiler.build", *arguments]
    # Numba reads settings from a .numba_config.yaml in the working folder, and this one has none.
    folder = Path(__file__).parent
    with subprocess.Popen(
        command, cwd=folder, env=environment, stdin=PIPE, stdout=PIPE, stderr=PIPE
    ) as build:
        try:
            yield build
        finally:
            build.kill()


def _finish(build: subprocess.Popen[bytes], standard_input: bytes = b"") -> dict[str, bytes]:
    """Wait for a build process, and return its code by the units' names."""
    output, errors = build.communicate(standard_input)
    if build.returncode == -signal.SIGINT:
        raise KeyboardInterrupt
    if build.returncode:
        raise BuildError(errors.decode(errors="replace").strip())
    return pickle.loads(output)

"""All that is compiled: the tree's search loop, each bound and each heuristic."""

import ctypes
import os
from functools import cache

from srhx.errors import ProblemError
from srhx.native.bands import kernels as bands
from srhx.native.blocks import batch, choices
from srhx.native.bounds.registry import BOUNDS
from srhx.native.columns import unit as columns
from srhx.native.compiler.kernels import Compiled, Kernel
from srhx.native.compiler.structs import Struct
from srhx.native.heuristics.annealing import schedule
from srhx.native.layout import likeness, strips
from srhx.native.rules.finishing import search as finishing
from srhx.native.sites import unit as sites
from srhx.native.tree import search

UNITS = [
    search.UNIT,
    schedule.UNIT,
    likeness.UNIT,
    strips.UNIT,
    *(bound.unit for bound in BOUNDS.values()),
    choices.UNIT,
    batch.UNIT,
    columns.UNIT,
    bands.UNIT,
    sites.UNIT,
    finishing.UNIT,
]


def _stamps() -> dict[str, tuple[int, int]]:
    """When each source file of srhx.native was last changed, and its size."""
    stamps = {}
    for folder, _, names in os.walk(os.path.dirname(__file__)):
        for name in names:
            if name.endswith(".py"):
                file = os.path.join(folder, name)
                status = os.stat(file)
                stamps[file] = (status.st_mtime_ns, status.st_size)
    return stamps


_STAMPS_AT_IMPORT = _stamps()


@cache
def compiled() -> dict[Kernel, Compiled]:
    """Each entry's machine code, as a ctypes function of the structs' addresses that releases the GIL.

    The first call loads the code, after compiling what is neither in the package nor in the cache.
    """
    from srhx.native.compiler.cache import load

    if _stamps() != _STAMPS_AT_IMPORT:
        # The code would be compiled from the new files, and then read structs made by the old ones.
        raise ProblemError("srhx's files have changed since it was imported; restart Python")
    return load(__name__)


def compile_for_this_machine() -> None:
    """Keep code for this processor in the cache. Later processes prefer it to the code in the package."""
    from srhx.native.compiler.cache import compile_for_host

    compile_for_host(__name__)


def run_entry(entry: Kernel, *structs: Struct) -> float:
    """Call a unit's entry. Other threads run meanwhile."""
    return compiled()[entry](*(struct.address for struct in structs))


@cache
def entry_address(entry: Kernel | None) -> int:
    """The address by which a kernel can `call` this entry; 0 for None."""
    if entry is None:
        return 0
    return ctypes.cast(compiled()[entry], ctypes.c_void_p).value or 0  # type: ignore[arg-type]

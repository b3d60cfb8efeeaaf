"""``python -m srhx.native.build``: compile the search, and write it to standard output.

The output is the entry point's name, a newline, and an object file for this processor.
"""

import gc
import sys
from typing import Any

import numba
from numba.core import types

from srhx.native.data import Data, prepare
from srhx.native.memory import Memory, Pool, allocate, new_pool
from srhx.native.search import advance
from srhx.native.struct_types import type_of
from srhx.problem import Problem
from srhx.standard import StandardForm


def _entry(data: Data, memory: Memory, pool: Pool, work: float, nodes: int, roomy: int) -> None:
    advance(data, memory, pool, work, nodes, roomy)


def _machine_code() -> bytes:
    data = prepare(StandardForm.of(Problem([0], [[1]], [1], [[1]])))
    memory = allocate(data)
    structs = (type_of(struct) for struct in (data, memory, new_pool(memory.node, 1)))
    options: dict[str, Any] = {"_nrt": False}
    signature = types.void(*structs, types.float64, types.int64, types.int64)
    function: Any = numba.cfunc(signature, **options)(_entry)
    return function.native_name.encode() + b"\n" + function._library._get_compiled_object()


if __name__ == "__main__":
    gc.disable()
    sys.stdout.buffer.write(_machine_code())

"""Teaching Numba a function: the type of its result, and its instructions."""

import inspect
from collections.abc import Callable, Sequence

from llvmlite import ir
from numba.core import types
from numba.core.base import BaseContext
from numba.core.typing import Signature
from numba.extending import lower_builtin, type_callable

from srhx.native.compiler.kernels import Kernel

Typer = Callable[..., types.Type | Signature]
"""From the kinds of a call's arguments to the kind of its result, or to its whole signature."""
Lowering = Callable[[BaseContext, ir.IRBuilder, Signature, Sequence[ir.Value]], ir.Value]
"""It writes the instructions of one call, and returns the call's result."""


def define(function: Kernel, typer: Typer, lowering: Lowering) -> None:
    """Let kernels call `function`."""
    # Numba checks a call against this signature, and otherwise against the typer's own.
    typer.pysig = inspect.signature(function)  # type: ignore[attr-defined]
    type_callable(function)(lambda context: typer)
    lower_builtin(function, types.VarArg(types.Any))(lowering)

"""How the kernels are compiled.

A function under ``numba.njit`` is optimised and turned into machine code once by itself, and again inside
each of its callers. The kernels instead go into one library, which is finished once, with the search loop.
"""

import inspect
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

from numba.core import compiler, cpu, types
from numba.core.registry import cpu_target
from numba.extending import lower_builtin, type_callable

Function = TypeVar("Function", bound=Callable[..., Any])

EPSILON = 2.0**-50
"""Four times the spacing of floats near 1: the unit in which bounds allow for rounding."""


@cache
def _library() -> Any:
    library = cpu_target.target_context.codegen().create_library("srhx")
    # It is only ever linked into the entry point, which is optimised and turned into machine code as a whole.
    library._optimize_final_module = lambda: None
    library._finalize_final_module = lambda: setattr(library, "_finalized", True)
    return library


@cache
def _compile(function: Callable[..., Any], kinds: tuple[types.Type, ...]) -> Any:
    flags: Any = compiler.Flags()
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = flags.no_rewrites = True
    flags.error_model = "numpy"
    # NaN and infinity keep their meaning: a bound spoilt by overflow must never compare as small.
    flags.fastmath = cpu.FastMathOptions({"contract"})
    # No reference counts, and so no allocation: a kernel that tried would not compile.
    flags.nrt = False
    contexts = cpu_target.typing_context, cpu_target.target_context
    return compiler.compile_extra(*contexts, function, kinds, None, flags, {}, library=_library())


def kernel(function: Function) -> Function:
    """Make a function callable from compiled code, with positional arguments. Python cannot run it."""

    def typer(*kinds: types.Type) -> Any:
        return _compile(function, tuple(map(types.unliteral, kinds))).signature

    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        if context.active_code_library is not _library():
            context.add_linking_libs([_library()])
        compiled = _compile(function, signature.args)
        return context.call_internal_no_propagate(builder, compiled.fndesc, signature, arguments)[1]

    typer.pysig = inspect.signature(function)  # type: ignore[attr-defined]
    type_callable(function)(lambda _: typer)
    lower_builtin(function, types.VarArg(types.Any))(call)
    return cast(Function, function)

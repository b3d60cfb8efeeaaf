"""How the kernels are compiled.

A function under ``numba.njit`` is optimised and turned into machine code once by itself, and again inside
each of its callers. The kernels instead go into one library, unoptimised. Each unit is then cut out of it,
and optimised and turned into machine code as a whole.

This needs private parts of Numba, each of which tests/native/test_compiler.py names.
"""

import math
from collections.abc import Collection, Sequence
from functools import cache
from typing import Protocol

import llvmlite.binding as llvm
from llvmlite import ir
from numba.core import compiler, cpu, types
from numba.core.base import BaseContext
from numba.core.codegen import CPUCodeLibrary
from numba.core.compiler_lock import global_compiler_lock
from numba.core.funcdesc import FunctionDescriptor
from numba.core.registry import cpu_target
from numba.core.typing import Signature
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from srhx.native.compiler.kernels import KERNELS, Kernel, Unit, call, exchange
from srhx.native.compiler.lowering.arrays import WORD
from srhx.native.compiler.lowering.functions import define
from srhx.native.compiler.lowering.lanes import define_lanes
from srhx.native.compiler.lowering.structs import type_of

_STRUCT = WORD.as_pointer()
_FLOAT = ir.DoubleType()
_RUNTIME = ("Py", "_Py", "numba", "NRT_")
"""How the names of the functions in Python and in Numba's runtime begin."""


class _CompileResult(Protocol):
    """What is used of Numba's class of this name, whose fields a type checker cannot see."""

    signature: Signature
    fndesc: FunctionDescriptor


def machine_code(units: Sequence[Unit]) -> dict[str, bytes]:
    """An object file for each unit, by the unit's name. Call it only once in a process."""
    # The search's own kernels never raise, and so their callers need not check.
    may_raise = any(unit.plugin for unit in units)
    for function in KERNELS:
        _define_kernel(function, may_raise)
    define_lanes()
    define(exchange, lambda *kinds: types.int64, _lower_exchange)
    with global_compiler_lock:
        for unit in units:
            _add_entries(unit)
        _library().finalize()
    return {unit.name: _object_file(unit.symbols()) for unit in units}


@cache
def _library() -> CPUCodeLibrary:
    """The library of all the kernels. Numba is kept from optimising it and from making its machine code."""
    library = cpu_target.target_context.codegen().create_library("srhx")
    library._optimize_functions = lambda module: None
    library._optimize_final_module = lambda: None
    library._finalize_final_module = lambda: None
    return library


@cache
def _compile(function: Kernel, kinds: tuple[types.Type, ...]) -> _CompileResult:
    """Add the kernel to the library, for arguments of these kinds."""
    contexts = (cpu_target.typing_context, cpu_target.target_context)
    return compiler.compile_extra(
        *contexts, function, kinds, return_type=None, flags=_flags(), locals={}, library=_library()
    )


def _flags() -> compiler.Flags:
    settings = {
        "no_compile": True,
        "no_cpython_wrapper": True,
        "no_cfunc_wrapper": True,
        "no_rewrites": True,
        # Division by zero gives infinity or NaN, and raises nothing.
        "error_model": "numpy",
        # NaN and infinity keep their meaning: a bound spoilt by overflow must never compare as small.
        "fastmath": cpu.FastMathOptions({"contract"}),
        # No reference counts, and so no allocation: a kernel that tried would not compile.
        "nrt": False,
    }
    flags = compiler.Flags()
    for name, value in settings.items():
        setattr(flags, name, value)
    return flags


def _define_kernel(function: Kernel, may_raise: bool) -> None:
    """Let other kernels call this one. It is compiled when the first such call is typed."""

    def typer(*kinds: types.Type) -> Signature:
        return _compile(function, tuple(map(types.unliteral, kinds))).signature

    def lower(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Sequence[ir.Value]
    ) -> ir.Value:
        callee = _compile(function, signature.args).fndesc
        if may_raise:
            return context.call_internal(builder, callee, signature, arguments)
        _, result = context.call_internal_no_propagate(builder, callee, signature, arguments)
        return result

    define(function, typer, lower)


def _entry_type(struct_count: int) -> ir.FunctionType:
    return ir.FunctionType(_FLOAT, [_STRUCT] * struct_count)


@infer_global(call)
class _CallTyping(AbstractTemplate):
    """`define` cannot type a function that takes any number of arguments."""

    def generic(self, kinds: Sequence[types.Type], keywords: dict[str, types.Type]) -> Signature:
        return types.float64(*kinds)


@lower_builtin(call, types.VarArg(types.Any))
def _lower_call(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Sequence[ir.Value]
) -> ir.Value:
    address, *structs = arguments
    pointers = [value if value.type == _STRUCT else builder.inttoptr(value, _STRUCT) for value in structs]
    entry = builder.inttoptr(address, _entry_type(len(structs)).as_pointer())
    return builder.call(entry, pointers)


def _lower_exchange(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Sequence[ir.Value]
) -> ir.Value:
    integers, value = arguments
    array = context.make_array(signature.args[0])(context, builder, integers)
    return builder.atomic_rmw("xchg", array.data, value, "seq_cst")


def _add_entries(unit: Unit) -> None:
    """Give each entry a function that C can call. An exception becomes infinity, and no result becomes 0."""
    context = cpu_target.target_context
    kinds = tuple(map(type_of, unit.example()))
    module = _library().create_ir_module(unit.name)
    for symbol, entry in unit.symbols().items():
        compiled = _compile(entry, kinds)
        function = ir.Function(module, _entry_type(len(kinds)), symbol)
        builder = ir.IRBuilder(function.append_basic_block())
        status, value = context.call_internal_no_propagate(
            builder, compiled.fndesc, compiled.signature, function.args
        )
        result = value if value.type == _FLOAT else _FLOAT(0)
        builder.ret(builder.select(status.is_error, _FLOAT(math.inf), result))
    _library().add_ir_module(module)


def _object_file(symbols: Collection[str]) -> bytes:
    """The machine code of these entries, and of all that they call."""
    module = _library()._final_module.clone()
    machine = _library().codegen._tm
    for value in _globals(module):
        if not value.is_declaration and value.name not in symbols:
            value.linkage = "internal"
    _optimise(module, machine)
    for value in _globals(module):
        if value.is_declaration and value.name.startswith(_RUNTIME):
            raise NotImplementedError(f"it needs {value.name}, but kernels run without Python and Numba")
    return machine.emit_object(module)


def _globals(module: llvm.ModuleRef) -> list[llvm.ValueRef]:
    return [*module.functions, *module.global_variables]


def _optimise(module: llvm.ModuleRef, machine: llvm.TargetMachine) -> None:
    options = llvm.create_pipeline_tuning_options(speed_level=2)
    # The kernels are vectorised by hand.
    options.loop_vectorization = False
    options.slp_vectorization = False
    passes = llvm.create_pass_builder(machine, options)
    # The other units' kernels go first, so that no time is spent on them.
    removal = llvm.create_new_module_pass_manager()
    removal.add_global_dead_code_eliminate_pass()
    removal.run(module, passes)
    passes.getModulePassManager().run(module, passes)

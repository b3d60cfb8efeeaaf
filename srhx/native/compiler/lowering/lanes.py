"""How Numba types lanes and writes the instructions of their operations."""

import inspect
import operator
from collections.abc import Callable, Sequence

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.base import BaseContext
from numba.core.datamodel import DataModelManager
from numba.core.typing import Signature
from numba.extending import lower_builtin, models, register_model, type_callable

from srhx.native.compiler.kernels import Kernel
from srhx.native.compiler.lanes import OPERATIONS, WIDTH, Lanes
from srhx.native.compiler.lowering.arrays import ArrayWriter
from srhx.native.compiler.lowering.functions import Lowering, define

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_LANE_NUMBER = ir.IntType(32)
_ALIGNMENT = 8
"""In bytes. Lanes may start at any entry of an array."""
_MAY_FUSE = ("contract",)
"""LLVM's flag that lets a product and a sum become one fused multiply-add."""


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = _LanesType()
_KIND_OF_ANNOTATION = {Lanes: _LANES, float: types.float64, bool: types.boolean, None: types.void}


@register_model(_LanesType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: DataModelManager, kind: _LanesType) -> None:
        super().__init__(manager, kind, _VECTOR)


class Writer:
    """Writes the instructions of one call. Each function and operator of lanes has a method of its name."""

    def __init__(self, context: BaseContext, builder: ir.IRBuilder, signature: Signature) -> None:
        self._context = context
        self._builder = builder
        self._signature = signature

    def spread(self, value: ir.Value) -> ir.Value:
        """A float as eight copies; any other value as it is."""
        if value.type != _VECTOR.element:
            return value
        in_first_lane = self._builder.insert_element(_VECTOR(ir.Undefined), value, _LANE_NUMBER(0))
        return self._shuffle(in_first_lane, [0] * WIDTH)

    def load(self, array: ir.Value, index: ir.Value) -> ir.Value:
        return self._builder.load(self._address(array, index), align=_ALIGNMENT)

    def store(self, array: ir.Value, index: ir.Value, lanes: ir.Value) -> ir.Value:
        self._builder.store(lanes, self._address(array, index), align=_ALIGNMENT)
        return self._context.get_dummy_value()

    def first(self, lanes: ir.Value) -> ir.Value:
        return self._builder.extract_element(lanes, _LANE_NUMBER(0))

    def total(self, lanes: ir.Value) -> ir.Value:
        return self._fold(lanes, self._builder.fadd)

    def highest(self, lanes: ir.Value) -> ir.Value:
        return self._fold(lanes, self.larger)

    def any_less(self, a: ir.Value, b: ir.Value) -> ir.Value:
        bits = self._builder.bitcast(self._builder.fcmp_ordered("<", a, b), ir.IntType(WIDTH))
        return self._builder.icmp_unsigned("!=", bits, bits.type(0))

    def if_less(self, a: ir.Value, b: ir.Value, then: ir.Value, otherwise: ir.Value) -> ir.Value:
        return self._builder.select(self._builder.fcmp_ordered("<", a, b), then, otherwise)

    def larger(self, a: ir.Value, b: ir.Value) -> ir.Value:
        return self.if_less(b, a, a, b)

    def smaller(self, a: ir.Value, b: ir.Value) -> ir.Value:
        return self.if_less(a, b, a, b)

    def absolute(self, lanes: ir.Value) -> ir.Value:
        return self._intrinsic("fabs", lanes)

    def root(self, lanes: ir.Value) -> ir.Value:
        return self._intrinsic("sqrt", lanes)

    def add(self, a: ir.Value, b: ir.Value) -> ir.Value:
        return self._builder.fadd(a, b, flags=_MAY_FUSE)

    def sub(self, a: ir.Value, b: ir.Value) -> ir.Value:
        return self._builder.fsub(a, b, flags=_MAY_FUSE)

    def mul(self, a: ir.Value, b: ir.Value) -> ir.Value:
        return self._builder.fmul(a, b, flags=_MAY_FUSE)

    def truediv(self, a: ir.Value, b: ir.Value) -> ir.Value:
        return self._builder.fdiv(a, b, flags=_MAY_FUSE)

    def _fold(self, lanes: ir.Value, combine: Callable[[ir.Value, ir.Value], ir.Value]) -> ir.Value:
        """Combine all the lanes into one float, in pairs."""
        for distance in (4, 2, 1):
            partners = self._shuffle(lanes, [lane ^ distance for lane in range(WIDTH)])
            lanes = combine(lanes, partners)
        return self.first(lanes)

    def _intrinsic(self, name: str, lanes: ir.Value) -> ir.Value:
        """Call ``llvm.<name>``."""
        kind = ir.FunctionType(_VECTOR, [_VECTOR])
        function = cgutils.get_or_insert_function(self._builder.module, kind, f"llvm.{name}.v{WIDTH}f64")
        return self._builder.call(function, [lanes])

    def _shuffle(self, lanes: ir.Value, order: list[int]) -> ir.Value:
        numbers = ir.Constant(ir.VectorType(_LANE_NUMBER, WIDTH), order)
        return self._builder.shuffle_vector(lanes, lanes, numbers)

    def _address(self, array: ir.Value, index: ir.Value) -> ir.Value:
        """Where lanes start, in a call whose first arguments are this array and index."""
        kind, index_kind = self._signature.args[:2]
        entry = ArrayWriter(self._context, self._builder, kind).pointer(array, index, index_kind, wrap=False)
        return self._builder.bitcast(entry, _VECTOR.as_pointer())


def define_lanes() -> None:
    """Let kernels use the functions and operators of lanes."""
    for function in OPERATIONS:
        _define_function(function)
    for name in ("add", "sub", "mul", "truediv"):
        _define_operator(getattr(operator, name), _lowering(name))
        _define_operator(getattr(operator, f"i{name}"), _lowering(name))


def _lowering(method: str) -> Lowering:
    """The lowering by this method of `Writer`, which gets each float as eight copies."""

    def lower(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Sequence[ir.Value]
    ) -> ir.Value:
        writer = Writer(context, builder, signature)
        return getattr(writer, method)(*map(writer.spread, arguments))

    return lower


def _define_function(function: Kernel) -> None:
    result = _KIND_OF_ANNOTATION[inspect.signature(function).return_annotation]
    define(function, lambda *kinds: result, _lowering(function.__name__))


def _define_operator(symbol: Callable[..., object], lowering: Lowering) -> None:
    operands = [(_LANES, _LANES), (_LANES, types.float64), (types.float64, _LANES)]

    def typer(left: types.Type, right: types.Type) -> types.Type | None:
        return _LANES if (left, right) in operands else None

    type_callable(symbol)(lambda context: typer)
    for pair in operands:
        lower_builtin(symbol, *pair)(lowering)

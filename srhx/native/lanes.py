"""Eight floats as one value, for the inner loops of kernels.

LLVM maps the type to whatever vector registers the processor has. Its own vectoriser leaves loops over a few
dozen variables scalar, and those are the common case here. Arrays read this way have rows padded to `WIDTH`.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from srhx.native.structs import WIDTH

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_INDEX = ir.IntType(32)


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = _Lanes()


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind = signature.args[0]
    array = context.make_array(kind)(context, builder, arguments[0])
    index = cgutils.unpack_tuple(builder, arguments[1]) if kind.ndim > 1 else [arguments[1]]
    pointer = cgutils.get_item_pointer(context, builder, kind, array, index)
    return builder.bitcast(pointer, _VECTOR.as_pointer())


def _shuffle(builder: Any, value: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(value, value, ir.Constant(ir.VectorType(_INDEX, WIDTH), order))


def _widen(builder: Any, value: Any) -> Any:
    if value.type == _VECTOR:
        return value
    return _shuffle(builder, builder.insert_element(_VECTOR(ir.Undefined), value, _INDEX(0)), [0] * WIDTH)


@intrinsic
def _load(_: Any, array: Any, index: Any) -> Any:
    return _LANES(array, index), lambda c, builder, s, a: builder.load(_address(c, builder, s, a), align=8)


@intrinsic
def _store(_: Any, array: Any, index: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, signature, arguments)
        builder.store(_widen(builder, arguments[2]), address, align=8)

    return types.void(array, index, value), emit


@intrinsic
def _spread(_: Any, value: Any) -> Any:
    return _LANES(types.float64), lambda c, builder, s, arguments: _widen(builder, arguments[0])


@intrinsic
def _first(_: Any, value: Any) -> Any:
    return types.float64(value), lambda c, builder, s, a: builder.extract_element(a[0], _INDEX(0))


@intrinsic
def _total(_: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        sums = arguments[0]
        for step in (4, 2, 1):
            sums = builder.fadd(sums, _shuffle(builder, sums, [k ^ step for k in range(WIDTH)]))
        return builder.extract_element(sums, _INDEX(0))

    return types.float64(value), emit


@intrinsic
def _if_less(_: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        a, b, c, d = (_widen(builder, value) for value in arguments)
        return builder.select(builder.fcmp_ordered("<", a, b), c, d)

    return _LANES(left, right, then, otherwise), emit


@intrinsic
def _absolute(_: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR])
        fabs = cgutils.get_or_insert_function(builder.module, kind, f"llvm.fabs.v{WIDTH}f64")
        return builder.call(fabs, arguments)

    return _LANES(value), emit


def _define(symbol: Callable[..., Any], instruction: str) -> None:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        left, right = (_widen(builder, value) for value in arguments)
        return getattr(builder, instruction)(left, right, flags=("contract",))

    pairs = [(_LANES, _LANES), (_LANES, types.float64), (types.float64, _LANES)]
    type_callable(symbol)(lambda _: lambda left, right: _LANES if (left, right) in pairs else None)
    for pair in pairs:
        lower_builtin(symbol, *pair)(emit)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define(getattr(operator, _name), _instruction)
    _define(getattr(operator, f"i{_name}"), _instruction)

load: Any = _load
"""``load(array, index)``: the eight entries from `index` on."""
store: Any = _store
"""``store(array, index, lanes)``."""
spread: Any = _spread
"""``spread(number)``: eight copies."""
first: Any = _first
"""``first(lanes)``: lane 0."""
total: Any = _total
"""``total(lanes)``: their sum."""
absolute: Any = _absolute
"""``absolute(lanes)``, lane by lane."""
if_less: Any = _if_less
"""``if_less(a, b, then, otherwise)``, lane by lane; `otherwise` where a or b is NaN."""

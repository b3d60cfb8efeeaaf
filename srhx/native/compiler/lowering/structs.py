"""How Numba types a `Struct` and reads its fields."""

import hashlib

import numba
import numpy as np
from llvmlite import ir
from numba.core import types
from numba.core.base import BaseContext
from numba.core.datamodel import DataModelManager
from numba.core.imputils import lower_getattr_generic
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import models, register_model

from srhx.native.compiler.lowering.arrays import WORD, ArrayWriter
from srhx.native.compiler.records import Record
from srhx.native.compiler.structs import FIELD_WORDS, Field, Real, Struct


def type_of(value: Field) -> types.Type:
    """The Numba type of a struct or of one of its fields."""
    if isinstance(value, Struct):
        kinds = {name: type_of(field) for name, field in value.fields().items()}
        return _StructType(type(value).__name__, kinds)
    if isinstance(value, Record):
        return numba.from_dtype(np.dtype(type(value)))
    if isinstance(value, np.ndarray):
        return types.Array(numba.from_dtype(value.dtype), value.ndim, "C")
    return types.float64 if isinstance(value, Real) else types.int64


class _StructType(types.Type):
    def __init__(self, name: str, kinds: dict[str, types.Type]) -> None:
        self.kinds = kinds
        # Numba tells types apart by their names, and two classes may have the same one.
        layout = hashlib.sha256(repr(kinds).encode()).hexdigest()[:12]
        super().__init__(name=f"{name}_{layout}")


@register_model(_StructType)
class _Model(models.PrimitiveModel):
    """In machine code, a struct is a pointer to its table."""

    def __init__(self, manager: DataModelManager, kind: _StructType) -> None:
        super().__init__(manager, kind, WORD.as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):
    key = _StructType

    def generic_resolve(self, struct: _StructType, name: str) -> types.Type | None:  # type: ignore[override]
        return struct.kinds.get(name)


@lower_getattr_generic(_StructType)
def _get_field(
    context: BaseContext, builder: ir.IRBuilder, struct: _StructType, table: ir.Value, name: str
) -> ir.Value:
    kind = struct.kinds[name]
    start = FIELD_WORDS * list(struct.kinds).index(name)

    def word(number: int) -> ir.Value:
        value = builder.load(builder.gep(table, [WORD(start + number)]))
        # A table never changes, so LLVM may read it once, outside a loop.
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    value_or_address = word(0)
    if kind == types.int64:
        return value_or_address
    if kind == types.float64:
        return builder.bitcast(value_or_address, ir.DoubleType())
    if isinstance(kind, types.Array):
        shape = [word(1 + axis) for axis in range(kind.ndim)]
        return ArrayWriter(context, builder, kind).new(value_or_address, shape)
    return builder.inttoptr(value_or_address, context.get_value_type(kind))  # A record or a struct.

"""Indexing arrays by integers in a few instructions.

Numba's own code for it copies the array's description to the stack and back at each access. That is
optimised away in the end, but writing and removing it takes much of the time of compilation.
"""

import operator
from collections.abc import Sequence

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.base import BaseContext
from numba.core.typing import Signature
from numba.extending import lower_builtin
from numba.np import arrayobj

WORD = ir.IntType(64)


class ArrayWriter:
    """Writes the instructions that make or index a C-ordered vector or matrix of one kind."""

    def __init__(self, context: BaseContext, builder: ir.IRBuilder, kind: types.Array) -> None:
        self._context = context
        self._builder = builder
        self._kind = kind

    def new(self, address: ir.Value, shape: list[ir.Value]) -> ir.Value:
        """An array of this shape, at an address that is a pointer or an integer."""
        builder = self._builder
        array = ir.Constant(self._context.get_value_type(self._kind), None)
        item_size = WORD(self._context.get_abi_sizeof(self._context.get_data_type(self._kind.dtype)))
        if address.type == WORD:
            address = builder.inttoptr(address, array.type.elements[self._position("data")])
        if self._kind.ndim == 1:
            count = shape[0]
            strides = [item_size]
        else:
            count = builder.mul(*shape)
            strides = [builder.mul(shape[1], item_size), item_size]
        for name, value in {"data": address, "itemsize": item_size, "nitems": count}.items():
            array = builder.insert_value(array, value, self._position(name))
        for name, values in {"shape": shape, "strides": strides}.items():
            for axis, value in enumerate(values):
                array = builder.insert_value(array, value, [self._position(name), axis])
        return array

    def length(self, array: ir.Value, axis: int) -> ir.Value:
        """The array's length along an axis."""
        return self._builder.extract_value(array, [self._position("shape"), axis])

    def pointer(self, array: ir.Value, index: ir.Value, index_kind: types.Type, *, wrap: bool) -> ir.Value:
        """The address of an entry or of a row. With `wrap`, -1 is the last."""
        builder = self._builder
        indices = self._as_words(index, index_kind)
        if wrap:
            indices = [self._wrapped(value, self.length(array, axis)) for axis, value in enumerate(indices)]
        offset = indices[0]
        if self._kind.ndim == 2:
            offset = builder.mul(offset, self.length(array, 1))
        if len(indices) == 2:
            offset = builder.add(offset, indices[1])
        return builder.gep(builder.extract_value(array, self._position("data")), [offset])

    def _as_words(self, index: ir.Value, index_kind: types.Type) -> list[ir.Value]:
        """An integer or a tuple of integers, as a list of 64-bit integers."""
        is_tuple = isinstance(index_kind, types.BaseTuple)
        values = cgutils.unpack_tuple(self._builder, index) if is_tuple else [index]
        pairs = zip(values, _parts(index_kind), strict=True)
        return [self._context.cast(self._builder, value, kind, types.int64) for value, kind in pairs]

    def _wrapped(self, index: ir.Value, length: ir.Value) -> ir.Value:
        is_negative = self._builder.icmp_signed("<", index, WORD(0))
        return self._builder.select(is_negative, self._builder.add(index, length), index)

    def _position(self, field: str) -> int:
        """Where Numba's description of an array has this field."""
        return self._context.data_model_manager[self._kind].get_field_position(field)


def _parts(index_kind: types.Type) -> list[types.Type]:
    """The kinds in a tuple of indices, or the kind of a single index."""
    return list(index_kind) if isinstance(index_kind, types.BaseTuple) else [index_kind]  # type: ignore


def _is_plain_access(kind: types.Array, index_kind: types.Type) -> bool:
    """Whether integers index a C-ordered vector or matrix of numbers. Any other access is left to Numba."""
    holds_numbers = isinstance(kind.dtype, types.Integer | types.Float)
    parts = _parts(index_kind)
    by_integers = len(parts) > 0 and all(isinstance(part, types.Integer) for part in parts)
    return kind.layout == "C" and kind.ndim in (1, 2) and holds_numbers and by_integers


def _names_an_entry(kind: types.Array, index_kind: types.Type) -> bool:
    return len(_parts(index_kind)) == kind.ndim


@lower_builtin(operator.getitem, types.Array, types.Integer)
@lower_builtin(operator.getitem, types.Array, types.BaseTuple)
def _get_item(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Sequence[ir.Value]
) -> ir.Value:
    kind, index_kind = signature.args
    array, index = arguments
    if not _is_plain_access(kind, index_kind):
        if isinstance(index_kind, types.Integer):
            return arrayobj.getitem_arraynd_intp(context, builder, signature, arguments)
        return arrayobj.getitem_array_tuple(context, builder, signature, arguments)
    writer = ArrayWriter(context, builder, kind)
    address = writer.pointer(array, index, index_kind, wrap=True)
    if _names_an_entry(kind, index_kind):
        return builder.load(address)
    row_writer = ArrayWriter(context, builder, signature.return_type)
    return row_writer.new(address, [writer.length(array, 1)])


@lower_builtin(operator.setitem, types.Array, types.Any, types.Any)
def _set_item(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Sequence[ir.Value]
) -> ir.Value:
    kind, index_kind, value_kind = signature.args
    array, index, value = arguments
    if not (_is_plain_access(kind, index_kind) and _names_an_entry(kind, index_kind)):
        return arrayobj.setitem_array(context, builder, signature, arguments)
    value = context.cast(builder, value, value_kind, kind.dtype)
    address = ArrayWriter(context, builder, kind).pointer(array, index, index_kind, wrap=True)
    builder.store(value, address)
    return context.get_dummy_value()


@lower_builtin(len, types.Array)
def _len(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Sequence[ir.Value]
) -> ir.Value:
    return ArrayWriter(context, builder, signature.args[0]).length(arguments[0], 0)

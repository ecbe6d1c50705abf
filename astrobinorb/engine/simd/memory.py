"""Vectors in memory: along the last axis of a NumPy array, or in a kernel's own array of them.

As elsewhere in compiled code, no index is checked. None may be negative.
"""

import operator
from collections.abc import Sequence
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from .numba_types import (
    ALIGNMENT,
    BYTES,
    LANE_NUMBER,
    VectorArrayType,
    VectorType,
    as_vector,
    operation,
)


def aligned(array: np.ndarray) -> np.ndarray:
    """Return a copy from which vectors load fastest. This one function is called from Python."""
    room = np.empty(array.nbytes + ALIGNMENT, np.uint8)
    start = -room.ctypes.data % ALIGNMENT
    copy = room[start : start + array.nbytes].view(array.dtype).reshape(array.shape)
    copy[...] = array
    return copy


def _count(index: Any) -> int:
    return len(index) if isinstance(index, types.BaseTuple) else 1


def _integers(context: Any, builder: Any, value: Any, given: Any) -> list[Any]:
    """Return one integer or a tuple of them as a list."""
    if isinstance(given, types.Integer):
        return [context.cast(builder, value, given, types.intp)]
    each = enumerate(cgutils.unpack_tuple(builder, value))
    return [context.cast(builder, one, given[place], types.intp) for place, one in each]


def _offset(builder: Any, shape: Sequence[Any], index: Sequence[Any]) -> Any:
    offset = index[0]
    for length, place in zip(shape[1:], index[1:], strict=True):
        offset = builder.add(builder.mul(offset, length), place)
    return offset


class _Stretch:
    """The elements of a C-contiguous array, from an index to the end of the last axis."""

    def __init__(self, context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> None:
        array = context.make_array(signature.args[0])(context, builder, values[0])
        shape = cgutils.unpack_tuple(builder, array.shape)
        index = _integers(context, builder, values[1], signature.args[1])
        self.vector = VectorType(signature.args[0].dtype)
        self.first = builder.gep(array.data, [_offset(builder, shape, index)])
        self.whole = builder.bitcast(self.first, context.get_value_type(self.vector).as_pointer())
        self.length, self.item_size = builder.sub(shape[-1], index[-1]), BYTES // self.vector.lanes
        self.is_whole = builder.icmp_signed(">=", self.length, self.length.type(self.vector.lanes))


def _suits(array: Any, index: Any) -> bool:
    return isinstance(array, types.Array) and array.layout == "C" and array.ndim == _count(index)


@operation
def load_whole(typing: Any, array: Any, index: Any) -> Any:
    """Do as `load`, where the last axis is known to fill the vector."""

    def lower(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        source = _Stretch(context, builder, signature, values)
        return builder.load(source.whole, align=source.item_size)

    return (VectorType(array.dtype)(array, index), lower) if _suits(array, index) else None


@operation
def load(typing: Any, array: Any, index: Any) -> Any:
    """Return the vector that starts at an index. Lanes beyond the last axis repeat the first."""

    def lower(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        source = _Stretch(context, builder, signature, values)
        padded = cgutils.alloca_once(builder, source.whole.type.pointee)
        with builder.if_then(builder.not_(source.is_whole), likely=False):
            first = builder.load(source.first)
            builder.store(as_vector(context, builder, first, array.dtype, source.vector), padded)
            cgutils.raw_memcpy(builder, padded, source.first, source.length, source.item_size)
        place = builder.select(source.is_whole, source.whole, padded)
        return builder.load(place, align=source.item_size)

    return (VectorType(array.dtype)(array, index), lower) if _suits(array, index) else None


@operation
def store(typing: Any, array: Any, index: Any, vector: Any) -> Any:
    """Write a vector from an index on, as far as the last axis reaches."""

    def lower(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        target = _Stretch(context, builder, signature, values)
        spare = cgutils.alloca_once(builder, values[2].type)
        place = builder.select(target.is_whole, target.whole, spare)
        builder.store(values[2], place, align=target.item_size)
        with builder.if_then(builder.not_(target.is_whole), likely=False):
            cgutils.raw_memcpy(builder, target.first, spare, target.length, target.item_size)
        return context.get_dummy_value()

    if _suits(array, index) and array.mutable and vector == VectorType(array.dtype):
        return types.none(array, index, vector), lower
    return None


def _zeros(element: Any, shape: Any) -> Any:
    result = VectorArrayType(VectorType(element), _count(shape))

    def lower(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        lengths, size = _integers(context, builder, values[0], shape), cgutils.intp_t(BYTES)
        for length in lengths:
            size = builder.mul(size, length)
        array = cgutils.create_struct_proxy(result)(context, builder)
        array.meminfo = context.nrt.meminfo_alloc_aligned(builder, size, LANE_NUMBER(ALIGNMENT))
        data = context.nrt.meminfo_data(builder, array.meminfo)
        cgutils.memset(builder, data, size, 0)
        array.data = builder.bitcast(data, array.data.type)
        array.shape = cgutils.pack_array(builder, lengths)
        return array._getvalue()

    return result(shape), lower


@operation
def vectors(typing: Any, shape: Any) -> Any:
    """Return an array of vectors of zeros. It takes only whole indices, and `len`."""
    return _zeros(types.float64, shape)


@operation
def single_vectors(typing: Any, shape: Any) -> Any:
    """Do as `vectors`, in single precision."""
    return _zeros(types.float32, shape)


def _element(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
    array = cgutils.create_struct_proxy(signature.args[0])(context, builder, values[0])
    index = _integers(context, builder, values[1], signature.args[1])
    offset = _offset(builder, cgutils.unpack_tuple(builder, array.shape), index)
    return builder.gep(array.data, [offset])


def _element_type(array: Any, index: Any) -> VectorType | None:
    suits = isinstance(array, VectorArrayType) and array.axes == _count(index)
    return array.vector if suits else None


def _assignment_type(array: Any, index: Any, value: Any) -> Any:
    vector = _element_type(array, index)
    return types.none if vector and (value == vector or isinstance(value, types.Number)) else None


type_callable(operator.getitem)(lambda context: _element_type)
type_callable(operator.setitem)(lambda context: _assignment_type)
type_callable(len)(lambda _: lambda one: types.intp if isinstance(one, VectorArrayType) else None)


@lower_builtin(operator.getitem, VectorArrayType, types.Any)
def _get(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
    return builder.load(_element(context, builder, signature, values), align=ALIGNMENT)


@lower_builtin(operator.setitem, VectorArrayType, types.Any, types.Any)
def _set(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
    vector = as_vector(context, builder, values[2], signature.args[2], signature.args[0].vector)
    builder.store(vector, _element(context, builder, signature, values), align=ALIGNMENT)
    return context.get_dummy_value()


@lower_builtin(len, VectorArrayType)
def _length(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
    array = cgutils.create_struct_proxy(signature.args[0])(context, builder, values[0])
    return builder.extract_value(array.shape, 0)

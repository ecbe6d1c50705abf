"""The operations on vectors, each as a few instructions of LLVM."""

import math
import operator
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from .numba_types import LANE_NUMBER, VectorType, as_vector, operation

#: Given a builder and its operands, it adds the instructions and returns their result.
Instructions = Callable[..., Any]


def _common_type(*operands: Any) -> VectorType | None:
    """Return the one type of vector among some operands, if all the others are numbers."""
    others = {one for one in operands if not isinstance(one, types.Integer | types.Float)}
    return only if len(others) == 1 and isinstance(only := others.pop(), VectorType) else None


def _as_vectors(context: Any, builder: Any, given: Sequence[Any], values: Sequence[Any]) -> list:
    vector = _common_type(*given)
    assert vector is not None
    return [as_vector(context, builder, *pair, vector) for pair in zip(values, given, strict=True)]


def _llvm_function(name: str) -> Instructions:
    def call(builder: Any, *operands: Any) -> Any:
        vector = operands[0].type
        own_name = f"llvm.{name}.v{vector.count}{vector.element.intrinsic_name}"
        signature = ir.FunctionType(vector, [vector] * len(operands))
        function = cgutils.get_or_insert_function(builder.module, signature, own_name)
        return builder.call(function, operands)

    return call


def _define_unary(function: Callable, instructions: Instructions) -> None:
    type_callable(function)(lambda context: lambda operand: _common_type(operand))
    lower_builtin(function, VectorType)(
        lambda context, builder, signature, values: instructions(builder, *values)
    )


def _define_binary(function: Callable, instructions: Instructions, compares: bool = False) -> None:
    def result_type(left: Any, right: Any) -> VectorType | None:
        vector = _common_type(left, right)
        return VectorType(types.boolean, vector.lanes) if vector and compares else vector

    def lower(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        return instructions(builder, *_as_vectors(context, builder, signature.args, values))

    type_callable(function)(lambda context: result_type)
    for pair in (VectorType, VectorType), (VectorType, types.Number), (types.Number, VectorType):
        lower_builtin(function, *pair)(lower)


def _less(builder: Any, left: Any, right: Any) -> Any:
    return builder.fcmp_ordered("<", left, right)


def _greater(builder: Any, left: Any, right: Any) -> Any:
    return builder.fcmp_ordered(">", left, right)


# As in Python, a NaN is the result only if it comes first.
def _minimum(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(_less(builder, right, left), right, left)


def _maximum(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(_greater(builder, right, left), right, left)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define_binary(getattr(operator, _name), getattr(ir.IRBuilder, _instruction))
    _define_binary(getattr(operator, f"i{_name}"), getattr(ir.IRBuilder, _instruction))
_define_binary(operator.lt, _less, compares=True)
_define_binary(operator.gt, _greater, compares=True)
_define_binary(min, _minimum)
_define_binary(max, _maximum)
_define_binary(math.copysign, _llvm_function("copysign"))
_define_unary(operator.neg, ir.IRBuilder.fneg)
_define_unary(abs, _llvm_function("fabs"))
_define_unary(math.sqrt, _llvm_function("sqrt"))


@operation
def spread(typing: Any, number: Any) -> Any:
    """Return a vector with one float in every lane, in that float's precision."""
    vector = VectorType(number)
    return vector(number), lambda c, builder, _, args: as_vector(
        c, builder, args[0], number, vector
    )


@operation
def where(typing: Any, condition: Any, chosen: Any, otherwise: Any) -> Any:
    """Do as `numpy.where`."""

    def lower(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        return builder.select(
            values[0], *_as_vectors(context, builder, signature.args[1:], values[1:])
        )

    vector = _common_type(chosen, otherwise)
    return vector and (vector(condition, chosen, otherwise), lower)


@operation
def nearest_integer(typing: Any, vector: Any) -> Any:
    """Do as `numpy.rint`."""
    return vector(vector), lambda c, builder, _, values: _llvm_function("rint")(builder, *values)


def _conversion(vector: VectorType, element: Any, instruction: Instructions) -> Any:
    result = VectorType(element, vector.lanes)
    return result(vector), lambda c, b, _, args: instruction(b, *args, c.get_value_type(result))


@operation
def single(typing: Any, vector: Any) -> Any:
    """Return the same lanes in single precision."""
    return _conversion(vector, types.float32, ir.IRBuilder.fptrunc)


@operation
def double(typing: Any, vector: Any) -> Any:
    """Undo `single`."""
    return _conversion(vector, types.float64, ir.IRBuilder.fpext)


def _integers_like(vector: VectorType) -> Any:
    return ir.VectorType(ir.IntType(vector.element.bitwidth), vector.lanes)


@operation
def bits_of(typing: Any, vector: Any) -> Any:
    """Return each lane's bits read as an integer, and rounded to a float."""

    def lower(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        return builder.sitofp(builder.bitcast(*values, _integers_like(vector)), values[0].type)

    return vector(vector), lower


@operation
def from_bits(typing: Any, vector: Any) -> Any:
    """Undo `bits_of`. The lanes must be within the range of such integers."""

    def lower(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        return builder.bitcast(builder.fptosi(*values, _integers_like(vector)), values[0].type)

    return vector(vector), lower


def _folded(builder: Any, value: Any, combine: Instructions) -> Any:
    """Combine the lanes by halves, so in the same order on every processor."""
    while (half := value.type.count // 2) >= 1:
        numbers = ir.VectorType(LANE_NUMBER, half)
        halves = numbers(list(range(half))), numbers(list(range(half, 2 * half)))
        value = combine(builder, *(builder.shuffle_vector(value, value, one) for one in halves))
    return builder.extract_element(value, LANE_NUMBER(0))


@operation
def total(typing: Any, vector: Any) -> Any:
    """Return the sum of the lanes."""
    return vector.element(vector), lambda c, b, _, values: _folded(b, values[0], ir.IRBuilder.fadd)


@operation
def largest(typing: Any, vector: Any) -> Any:
    """Return the largest lane's value, given that none is NaN."""
    return vector.element(vector), lambda c, b, _, values: _folded(b, values[0], _maximum)


@operation
def argmax(typing: Any, vector: Any) -> Any:
    """Return the number of the first of the largest lanes. With a NaN it may be any lane's."""

    def lower(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        top = _folded(builder, values[0], _maximum)
        tops = as_vector(context, builder, top, vector.element, vector)
        numbers = ir.VectorType(ir.FloatType(), vector.lanes)
        last, each = numbers([vector.lanes - 1.0] * vector.lanes), list(range(vector.lanes))
        places = builder.select(_less(builder, values[0], tops), last, numbers([*map(float, each)]))
        return builder.fptosi(_folded(builder, places, _minimum), cgutils.intp_t)

    return types.intp(vector), lower

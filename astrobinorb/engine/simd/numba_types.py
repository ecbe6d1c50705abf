"""The types of a vector and of an array of vectors, as numba and LLVM know them."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

#: The size of a vector, and so its lanes in double and in single precision. That is two of the
#: widest registers, whose instructions can overlap.
BYTES = 128
LANES, SINGLE_LANES = BYTES // 8, BYTES // 4
#: That of a line of the processor's cache. A load across two takes twice as long.
ALIGNMENT = 64
LANE_NUMBER = ir.IntType(32)


def operation(definition: Callable[..., Any]) -> Callable[..., Any]:
    """Define a function for kernels. To a type checker it then takes any arguments."""
    return intrinsic(definition)


class VectorType(types.Type):
    """So many ``lanes`` of floats; or of booleans, which comparisons give."""

    def __init__(self, element: Any, lanes: int | None = None) -> None:
        self.element, self.lanes = element, lanes or 8 * BYTES // element.bitwidth
        super().__init__(f"Vector({element}, {self.lanes})")


class VectorArrayType(types.Type):
    """An array on the heap, whose elements are vectors."""

    def __init__(self, vector: VectorType, axes: int) -> None:
        self.vector, self.axes = vector, axes
        super().__init__(f"Vectors({vector}, {axes})")


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: VectorType) -> None:
        element = manager.lookup(vector.element).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.lanes))


@register_model(VectorArrayType)
class _VectorArrayModel(models.StructModel):
    def __init__(self, manager: Any, array: VectorArrayType) -> None:
        members = [
            ("meminfo", types.MemInfoPointer(types.voidptr)),
            ("data", types.CPointer(array.vector)),
            ("shape", types.UniTuple(types.intp, array.axes)),
        ]
        super().__init__(manager, array, members)


def as_vector(context: Any, builder: Any, value: Any, given: Any, wanted: VectorType) -> Any:
    """Return a vector as it is, or a number in every lane."""
    if isinstance(given, VectorType):
        return value
    blank = context.get_value_type(wanted)(ir.Undefined)
    number = context.cast(builder, value, given, wanted.element)
    first = builder.insert_element(blank, number, LANE_NUMBER(0))
    return builder.shuffle_vector(first, blank, ir.VectorType(LANE_NUMBER, wanted.lanes)(None))

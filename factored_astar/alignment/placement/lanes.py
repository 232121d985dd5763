"""Vectors of float32, with a lane for each partner of the sequence that is being placed."""

from typing import Any

from numba import types
from numba.extending import intrinsic

from factored_astar._kernels.vectors import Vector, filler

PARTNERS = 8
_FLOATS = Vector(types.float32, PARTNERS)

splat = filler(PARTNERS, types.float32)


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """Return one of the vectors that a contiguous array is made of."""

    def build(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, values), align=4)

    return _FLOATS(array, types.intp), build


@intrinsic
def store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    def build(context: Any, builder: Any, _: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, array, values), align=4)
        return context.get_dummy_value()

    return types.void(array, types.intp, _FLOATS), build


def _address(context: Any, builder: Any, array: Any, values: Any) -> Any:
    data = context.make_array(array)(context, builder, values[0]).data
    vectors = builder.bitcast(data, context.get_value_type(_FLOATS).as_pointer())
    return builder.gep(vectors, [values[1]])

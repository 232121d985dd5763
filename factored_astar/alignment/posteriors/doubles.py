"""Vectors of four float64, whose range a pair HMM needs: one row can span hundreds of bits."""

from typing import Any

from numba import types
from numba.extending import intrinsic

from factored_astar._kernels.vectors import Vector, filler

WIDTH = 4
_DOUBLES = Vector(types.float64, WIDTH)

splat = filler(WIDTH, types.float64)


@intrinsic
def load(_: Any, array: Any, offset: Any) -> Any:
    """Return four elements of a contiguous array, counting from its first."""

    def build(context: Any, builder: Any, _: Any, values: Any) -> Any:
        first = builder.gep(context.make_array(array)(context, builder, values[0]).data, values[1:])
        vector = context.get_value_type(_DOUBLES)
        return builder.load(builder.bitcast(first, vector.as_pointer()), align=8)

    return _DOUBLES(array, types.intp), build


@intrinsic
def total(_: Any, doubles: Any) -> Any:
    """Return the sum of the lanes."""

    def build(context: Any, builder: Any, _: Any, values: Any) -> Any:
        indices = (context.get_constant(types.int32, lane) for lane in range(WIDTH))
        a, b, c, d = (builder.extract_element(values[0], index) for index in indices)
        return builder.fadd(builder.fadd(a, b), builder.fadd(c, d))

    return types.float64(_DOUBLES), build

"""Vectors of four float64, whose range a pair HMM needs: one row can span hundreds of bits."""

from typing import Any

from llvmlite import ir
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
def total(_: Any, vector: Any) -> Any:
    """Return the sum of the lanes of any vector of floats, adding its halves again and again."""

    def build(context: Any, builder: Any, _: Any, values: Any) -> Any:
        sums, index = values[0], ir.IntType(32)
        while half := sums.type.count // 2:
            lanes = (ir.VectorType(index, half)([*range(at, at + half)]) for at in (0, half))
            sums = builder.fadd(*(builder.shuffle_vector(sums, sums, each) for each in lanes))
        return builder.extract_element(sums, index(0))

    return vector.dtype(vector), build

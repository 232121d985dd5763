"""Vectors of eight int32 lanes for the triple tables, with loads by row and shuffles."""

from collections.abc import Callable
from functools import reduce
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from factored_astar._kernels.vectors import Vector, filler

Lanes = Any
WIDTH = 8

_INT = ir.IntType(32)
_VECTOR = ir.VectorType(_INT, WIDTH)
_LANES = Vector(types.int32, WIDTH)

splat = filler(WIDTH, types.int32)


def _shuffle(builder: Any, first: Any, second: Any, picks: Any) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(_VECTOR, list(picks)))


def _larger(builder: Any, first: Any, second: Any) -> Any:
    return builder.select(builder.icmp_signed(">", first, second), first, second)


def _row(context: Any, builder: Any, array_type: Any, array: Any, row: Any, width: int) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    start = builder.gep(data, [builder.mul(row, row.type(width))])
    return builder.bitcast(start, ir.VectorType(_INT, width).as_pointer())


@intrinsic
def load(_: Any, array: Any, row: Any) -> Any:
    """Return a row of a contiguous int32 array with eight columns."""

    def build(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.load(_row(context, builder, array, values[0], values[1], WIDTH), align=4)

    return _LANES(array, types.int64), build


@intrinsic
def load_halves(_: Any, array: Any, first: Any, second: Any) -> Any:
    """Return two rows of a contiguous int32 array with four columns."""

    def build(context: Any, builder: Any, _: Any, values: Any) -> Any:
        low, high = (
            builder.load(_row(context, builder, array, values[0], row, WIDTH // 2), align=4)
            for row in values[1:]
        )
        return _shuffle(builder, low, high, range(WIDTH))

    return _LANES(array, types.int64, types.int64), build


@intrinsic
def store(_: Any, array: Any, row: Any, lanes: Any) -> Any:
    """Set a row of a contiguous int32 array with eight columns."""

    def build(context: Any, builder: Any, _: Any, values: Any) -> None:
        builder.store(values[2], _row(context, builder, array, values[0], values[1], WIDTH), 4)

    return types.void(array, types.int64, _LANES), build


@intrinsic
def lane(_: Any, lanes: Any, index: Any) -> Any:
    """Return one lane."""
    return types.int32(
        _LANES, types.int32
    ), lambda _c, builder, _s, values: builder.extract_element(*values)


@intrinsic
def highest(_: Any, lanes: Any) -> Any:
    """Return the highest lane, in every lane."""

    def build(_context: Any, builder: Any, _: Any, values: Any) -> Any:
        best = values[0]
        for distance in (1, 2, 4):
            partners = [index ^ distance for index in range(WIDTH)]
            best = _larger(builder, best, _shuffle(builder, best, best, partners))
        return best

    return _LANES(_LANES), build


def _folding(operation: Callable[[Any, Any, Any], Any]) -> Any:
    @intrinsic
    def fold(_: Any, *operands: Any) -> Any:
        def build(_context: Any, builder: Any, _: Any, values: Any) -> Any:
            vectors = (builder.extract_value(values[0], index) for index in range(len(operands)))
            return reduce(lambda first, second: operation(builder, first, second), vectors)

        return _LANES(types.StarArgTuple.from_types(operands)), build

    return fold


# Lane by lane, of any number of operands.
add = _folding(ir.IRBuilder.add)
multiply = _folding(ir.IRBuilder.mul)
maximum = _folding(_larger)


def picker(*picks: int) -> Any:
    """Return a function of two values that picks these of their sixteen lanes."""

    @intrinsic
    def pick(_: Any, first: Any, second: Any) -> Any:
        def build(_context: Any, builder: Any, _: Any, values: Any) -> Any:
            return _shuffle(builder, values[0], values[1], picks)

        return _LANES(_LANES, _LANES), build

    return pick

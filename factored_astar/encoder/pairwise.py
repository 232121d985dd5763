"""Vectors whose lanes each hold two 16-bit integers, which x86 multiplies and adds in one step."""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from factored_astar._kernels.vectors import Vector, cpu_has

_INT16, _INT32 = ir.IntType(16), ir.IntType(32)

# After this is added to a small float32, the sum's low bits are the nearest whole number.
_ROUNDING = 1.5 * 2**23


def _instruction() -> tuple[str, int] | None:
    """The widest form of `pmaddwd` in the CPU that numba compiles for, and its lanes."""
    if cpu_has("avx512bw"):
        return "llvm.x86.avx512.pmaddw.d.512", 16
    return ("llvm.x86.avx2.pmadd.wd", 8) if cpu_has("avx2") else None


def _lanes(builder: Any, first: Any, second: Any, start: int, count: int) -> Any:
    chosen = ir.VectorType(_INT32, count)(list(range(start, start + count)))
    return builder.shuffle_vector(first, second, chosen)


def _all(vector: Any, value: float) -> Any:
    return vector.type([value] * vector.type.count)


def _pair_products(builder: Any, a: Any, b: Any) -> Any:
    if (instruction := _instruction()) is None:
        half = _all(a, 16)
        low = [builder.ashr(builder.shl(pairs, half), half) for pairs in (a, b)]
        high = [builder.ashr(pairs, half) for pairs in (a, b)]
        return builder.add(builder.mul(*low), builder.mul(*high))
    name, width = instruction
    halves = ir.VectorType(_INT16, 2 * width)
    function = cgutils.get_or_insert_function(
        builder.module, ir.FunctionType(ir.VectorType(_INT32, width), [halves] * 2), name
    )
    parts = [
        builder.call(
            function, [builder.bitcast(_lanes(builder, v, v, start, width), halves) for v in (a, b)]
        )
        for start in range(0, a.type.count, width)
    ]
    while len(parts) > 1:
        joined = _lanes(builder, parts[0], parts[1], 0, 2 * parts[0].type.count)
        parts = [*parts[2:], joined]
    return parts[0]


@intrinsic
def add_pair_products(_: Any, a: Any, b: Any, total: Any) -> Any:
    """Lane by lane, `total + a.low * b.low + a.high * b.high`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.add(arguments[2], _pair_products(builder, *arguments[:2]))

    return a(a, a, a), generate


def _nearest(builder: Any, floats: Any) -> Any:
    whole = ir.VectorType(_INT32, floats.type.count)
    sums = builder.bitcast(builder.fadd(floats, _all(floats, _ROUNDING)), whole)
    return builder.trunc(sums, ir.VectorType(_INT16, floats.type.count))


def _packer(interleave: bool) -> Any:
    def pack(_: Any, a: Any, b: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            order = list(range(2 * a.lanes))
            if interleave:
                order = [place // 2 + place % 2 * a.lanes for place in order]
            first, second = (_nearest(builder, floats) for floats in arguments)
            halves = builder.shuffle_vector(first, second, ir.VectorType(_INT32, len(order))(order))
            return builder.bitcast(halves, ir.VectorType(_INT32, a.lanes))

        return Vector(types.int32, a.lanes)(a, a), generate

    return intrinsic(pack)


# Both round two float32 vectors: to the pairs (a[0], b[0]), ..., or (a[0], a[1]), ...
pair_across, pair_along = _packer(interleave=True), _packer(interleave=False)


@intrinsic
def as_floats(_: Any, integers: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.sitofp(arguments[0], context.get_value_type(signature.return_type))

    return Vector(types.float32, integers.lanes)(integers), generate

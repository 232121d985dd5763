"""Vectors with several small integers in each lane, which x86 multiplies and adds in one step.

A lane's type says what it holds, so numba compiles only the arithmetic that a model uses.
"""

from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from factored_astar._kernels.vectors import Vector, cpu_has

PAIRS = np.int32  # two signed 16-bit integers
QUADS = np.uint32  # four bytes: unsigned on the left of a product, and signed on its right

# x86 has no product of two signed bytes, so this is added to those on the left.
ZERO_POINT = 128

_HAS_VNNI = cpu_has("avx512vnni") or cpu_has("avxvnni")
# Without VNNI it is slow to widen products of bytes, so they are first added in 16 bits.
ADDS_BYTES_IN_HALVES = cpu_has("avx2") and not _HAS_VNNI

_INT8, _INT16, _INT32 = ir.IntType(8), ir.IntType(16), ir.IntType(32)

# After this is added to a small float32, the sum's low bits are the nearest whole number.
_ROUNDING = 1.5 * 2**23


def _lanes(builder: Any, first: Any, second: Any, start: int, count: int) -> Any:
    chosen = ir.VectorType(_INT32, count)(list(range(start, start + count)))
    return builder.shuffle_vector(first, second, chosen)


def _all(vector: Any, value: float) -> Any:
    return vector.type([value] * vector.type.count)


def _call(builder: Any, name: str, result: Any, *operands: Any) -> Any:
    signature = ir.FunctionType(result, [operand.type for operand in operands])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), operands)


def _split(builder: Any, vector: Any, part: Any) -> Any:
    return builder.bitcast(vector, ir.VectorType(part, vector.type.count * 32 // part.width))


def _add_in_register(builder: Any, quads: bool, a: Any, b: Any, total: Any) -> Any:
    """One register's products, with AVX2 or AVX-512."""
    if total.type.count == 16:
        of_bytes, of_halves = "llvm.x86.avx512.pmaddubs.w.512", "llvm.x86.avx512.pmaddw.d.512"
    else:
        of_bytes, of_halves = "llvm.x86.avx2.pmadd.ub.sw", "llvm.x86.avx2.pmadd.wd"
    if quads and _HAS_VNNI:
        # This intrinsic took 32-bit lanes until LLVM 22, and takes bytes since.
        if binding.llvm_version_info[0] >= 22:
            a, b = _split(builder, a, _INT8), _split(builder, b, _INT8)
        name = f"llvm.x86.avx512.vpdpbusd.{32 * total.type.count}"
        return _call(builder, name, total.type, total, a, b)
    if quads:
        halves = _split(builder, total, _INT16)
        found = _call(builder, of_bytes, halves.type, *(_split(builder, v, _INT8) for v in (a, b)))
        return builder.bitcast(builder.add(halves, found), total.type)
    left, right = _split(builder, a, _INT16), _split(builder, b, _INT16)
    return builder.add(total, _call(builder, of_halves, total.type, left, right))


def _add_portably(builder: Any, quads: bool, a: Any, b: Any, total: Any) -> Any:
    bits = 8 if quads else 16
    down = _all(a, 32 - bits)
    for up in range(0, 32, bits):
        left, right = builder.shl(a, _all(a, up)), builder.shl(b, _all(b, up))
        left = builder.lshr(left, down) if quads else builder.ashr(left, down)
        total = builder.add(total, builder.mul(left, builder.ashr(right, down)))
    return total


@intrinsic
def add_lane_products(_: Any, a: Any, b: Any, total: Any) -> Any:
    """Lane by lane, `total` plus the inner product of the integers in `a` and in `b`.

    With `QUADS` and `ADDS_BYTES_IN_HALVES`, each lane of `total` is two sums that wrap round.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        quads = a.dtype == types.uint32
        if not cpu_has("avx2"):
            return _add_portably(builder, quads, *arguments)
        width = 16 if cpu_has("avx512bw") else 8
        parts = [
            _add_in_register(builder, quads, *(_lanes(builder, v, v, at, width) for v in arguments))
            for at in range(0, a.lanes, width)
        ]
        while len(parts) > 1:
            joined = _lanes(builder, parts[0], parts[1], 0, 2 * parts[0].type.count)
            parts = [*parts[2:], joined]
        return parts[0]

    return total(a, b, total), generate


@intrinsic
def sums_in_halves(_: Any, packed: Any) -> Any:
    """Whether `add_lane_products` leaves two sums in a lane. It is a constant for the optimiser."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        answer = ADDS_BYTES_IN_HALVES and packed.dtype == types.uint32
        return context.get_constant(types.boolean, answer)

    return types.boolean(packed), generate


def _nearest(builder: Any, floats: Any, part: Any, offset: int = 0) -> Any:
    whole = ir.VectorType(_INT32, floats.type.count)
    sums = builder.bitcast(builder.fadd(floats, _all(floats, _ROUNDING + offset)), whole)
    return builder.trunc(sums, ir.VectorType(part, floats.type.count))


@intrinsic
def store_rounded(_: Any, array: Any, offset: Any, floats: Any) -> Any:
    """Round `floats` into a left-hand factor. `offset` counts the small integers, not lanes."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        part, zero = (_INT8, ZERO_POINT) if array.dtype == types.uint32 else (_INT16, 0)
        rounded = _nearest(builder, arguments[2], part, zero)
        data = context.make_array(array)(context, builder, arguments[0]).data
        address = builder.gep(builder.bitcast(data, part.as_pointer()), [arguments[1]])
        builder.store(rounded, builder.bitcast(address, rounded.type.as_pointer()), align=1)
        return context.get_dummy_value()

    return types.void(array, types.intp, floats), generate


@intrinsic
def pack_across(_: Any, vectors: Any) -> Any:
    """Round two or four float32 vectors, to lanes that each hold one number from every vector."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits, whole = 32 // len(vectors), context.get_value_type(signature.return_type)
        packed = whole(None)
        for place, floats in enumerate(cgutils.unpack_tuple(builder, arguments[0])):
            rounded = builder.zext(_nearest(builder, floats, ir.IntType(bits)), whole)
            packed = builder.or_(packed, builder.shl(rounded, _all(rounded, place * bits)))
        return packed

    return Vector(types.int32, vectors[0].lanes)(vectors), generate


@intrinsic
def as_floats(_: Any, integers: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.sitofp(arguments[0], context.get_value_type(signature.return_type))

    return Vector(types.float32, integers.lanes)(integers), generate

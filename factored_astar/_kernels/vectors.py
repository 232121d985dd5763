"""Explicit vectors for numba kernels, whose loops are too short for its own vectoriser.

They are LLVM vector types, which compile for any CPU: a vector wider than the machine's
registers becomes several. Offsets count elements of a contiguous array, and are not checked.
"""

import operator
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 16


def cpu_has(feature: str) -> bool:
    """Return whether the target CPU has `feature`. numba may be compiling for another machine."""
    features = numba.config.CPU_FEATURES
    if features is None:
        if feature.startswith(("avx", "fma")) and not numba.config.ENABLE_AVX:
            return False
        features = binding.get_host_cpu_features().flatten()
    return f"+{feature}" in features.split(",")


# Six accumulators of this many lanes nearly fill the registers.
WIDE_LANES = 64 if cpu_has("avx512f") else 16


def aligned(size: int) -> np.ndarray:
    """Return an int32 array that starts on a cache line, so that no vector straddles two."""
    spare = np.empty(size + LANES, np.int32)
    first = -spare.__array_interface__["data"][0] // 4 % LANES
    return spare[first : first + size]


class Vector(types.Type):
    def __init__(self, dtype: Any, lanes: int) -> None:
        self.dtype, self.lanes = dtype, lanes
        super().__init__(f"Vector({dtype}, {lanes})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        element = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.lanes))


def _address(context: Any, builder: Any, signature: Any, arguments: Any, pointee: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), pointee.as_pointer())


def _broadcast(builder: Any, value: Any, lanes: int) -> Any:
    blank = ir.Constant(ir.VectorType(value.type, lanes), ir.Undefined)
    first = builder.insert_element(blank, value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, blank, ir.VectorType(ir.IntType(32), lanes)(None))


def _loader(lanes: int) -> Any:
    def load(_: Any, array: Any, offset: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            vector = context.get_value_type(signature.return_type)
            return builder.load(_address(context, builder, signature, arguments, vector), align=4)

        return Vector(array.dtype, lanes)(array, types.intp), generate

    return intrinsic(load)


def filler(lanes: int, dtype: Any = None) -> Any:
    """Make a function that puts a number in every lane, as `dtype` or else as its own type."""

    def splat(_: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return _broadcast(builder, arguments[0], lanes)

        return Vector(dtype or value, lanes)(dtype or value), generate

    return intrinsic(splat)


load, load_wide = _loader(LANES), _loader(WIDE_LANES)  # (array, offset) -> vector
splat, splat_wide = filler(LANES), filler(WIDE_LANES)  # (int32 or float32) -> vector


@intrinsic
def store(_: Any, array: Any, offset: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments, arguments[2].type)
        builder.store(arguments[2], address, align=4)
        return context.get_dummy_value()

    return types.void(array, types.intp, vector), generate


def _greater(builder: Any, vector: Vector, a: Any, b: Any) -> Any:
    is_float = isinstance(vector.dtype, types.Float)
    return (builder.fcmp_ordered if is_float else builder.icmp_signed)(">", a, b)


@intrinsic
def where_above(_: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """Lane by lane, `then if a > b else otherwise`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(_greater(builder, a, *arguments[:2]), *arguments[2:])

    return then(a, a, then, then), generate


@intrinsic
def maximum(_: Any, a: Any, b: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(_greater(builder, a, *arguments), *arguments)

    return a(a, a), generate


@intrinsic
def any_above(_: Any, a: Any, b: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = builder.bitcast(_greater(builder, a, *arguments), ir.IntType(a.lanes))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(a, a), generate


@intrinsic
def keep_first(_: Any, vector: Any, count: Any, otherwise: Any) -> Any:
    """The first `count` lanes of `vector`, and the rest from `otherwise`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        indices = ir.VectorType(ir.IntType(32), vector.lanes)(list(range(vector.lanes)))
        kept = builder.icmp_signed("<", indices, _broadcast(builder, arguments[1], vector.lanes))
        return builder.select(kept, arguments[0], arguments[2])

    return vector(vector, types.int32, vector), generate


@intrinsic
def multiply_add(_: Any, a: Any, b: Any, c: Any) -> Any:
    """`a * b + c` on float32 vectors, rounded once, so that every CPU gives the same result."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        if binding.get_process_triple().startswith("x86") and not cpu_has("fma"):
            return _emulated_multiply_add(builder, *arguments)
        vector = arguments[0].type
        function = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(vector, [vector] * 3), f"llvm.fma.v{a.lanes}f32"
        )
        return builder.call(function, arguments)

    return a(a, a, a), generate


def _emulated_multiply_add(builder: Any, *operands: Any) -> Any:
    """A fused multiply-add in float64, where LLVM would call the C library for each lane.

    The product is exact. The sum is rounded to odd (an inexact one gets a last bit of 1), which
    makes the second rounding, to float32, give what a single rounding would.
    """
    floats = operands[0].type
    doubles, integers = (ir.VectorType(t, floats.count) for t in (ir.DoubleType(), ir.IntType(64)))
    a, b, c = (builder.fpext(operand, doubles) for operand in operands)
    product = builder.fmul(a, b)
    total = builder.fadd(product, c)
    # Knuth's two-sum gives the rounding error exactly.
    from_c = builder.fsub(total, product)
    from_product = builder.fsub(total, from_c)
    error = builder.fadd(builder.fsub(product, from_product), builder.fsub(c, from_c))
    inexact = builder.zext(builder.fcmp_ordered("!=", error, doubles(None)), integers)
    bits = builder.bitcast(total, integers)
    signs = builder.xor(bits, builder.bitcast(error, integers))
    rounded_away = builder.and_(builder.lshr(signs, integers([63] * floats.count)), inexact)
    odd = builder.or_(builder.sub(bits, rounded_away), inexact)
    return builder.fptrunc(builder.bitcast(odd, doubles), floats)


@intrinsic
def trailing_zeros(_: Any, integer: Any) -> Any:
    """Count the zero bits below the lowest set bit."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(0))

    return integer(integer), generate


@intrinsic
def following(_: Any, index: Any) -> Any:
    """`index + 1`, hidden from the optimiser so that it leaves a short loop alone.

    LLVM would unroll it eightfold, and for one or two turns the set-up costs more than the work.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        integer = arguments[0].type
        after = builder.add(arguments[0], integer(1))
        return builder.asm(ir.FunctionType(integer, [integer]), "", "=r,0", [after], False)

    return types.intp(types.intp), generate


def _define(symbol: Callable[[Any, Any], Any], instruction: str) -> None:
    @type_callable(symbol)
    def _type(_: Any) -> Any:
        return lambda a, b: a if isinstance(a, Vector) and a == b else None

    @lower_builtin(symbol, Vector, Vector)
    def _generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        is_float = isinstance(signature.return_type.dtype, types.Float)
        return getattr(builder, f"f{instruction}" if is_float else instruction)(*arguments)


_define(operator.add, "add")
_define(operator.sub, "sub")
_define(operator.mul, "mul")
_define(operator.truediv, "div")

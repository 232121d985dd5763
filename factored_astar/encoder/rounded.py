"""Matrix products in small integers, which add up the same in any order, on any CPU.

With 16 bits, each row on the left and each column on the right is scaled to the same Euclidean
length and rounded. By the Cauchy-Schwarz inequality no sum then leaves 32 bits. A product is good
to about one part in 5,000, at twice the speed of float32.

With 8 bits, a row's largest value becomes 127. A column's becomes 63 or a little less, so that the
products of a run of 32 rows fit the two 16-bit sums in which AVX2 adds them. A product is good to
about one part in 50, so a network is trained with it. It is up to twice as fast again.
"""

from typing import Any, NamedTuple

import numpy as np

from factored_astar._kernels.jit import lean_inline, lean_kernel
from factored_astar._kernels.vectors import (
    LANES,
    WIDE_LANES,
    load,
    load_wide,
    maximum,
    multiply_add,
    splat,
    splat_wide,
    store,
)
from factored_astar.encoder.matrices import aligned_empty
from factored_astar.encoder.packed import (
    ADDS_BYTES_IN_HALVES,
    PAIRS,
    QUADS,
    ZERO_POINT,
    add_lane_products,
    as_floats,
    pack_across,
    store_rounded,
    sums_in_halves,
)

_LENGTH = 32_000
_LARGEST_LEFT, _LARGEST_RIGHT = 127, 63
_RUN = 8  # steps of four rows
# Of the 16 magnitudes that one 16-bit sum takes from a column. Each may yet be rounded up.
_LARGEST_RUN = (2**15 - 1) // _LARGEST_LEFT - _RUN
_TINY = 1e-15  # keeps the unit of a zero vector from being zero
_ROWS_AT_ONCE = 96  # so that they stay in the cache


class Rounded(NamedTuple):
    """Rows or columns, in groups that are read together."""

    packed: np.ndarray  # [group, step, member] PAIRS or QUADS of neighbours along the depth
    units: np.ndarray  # [row or column] what 1 stands for
    offsets: np.ndarray  # [run, column] where each sum starts, to cancel the left's zero point


def _blank(groups: int, depth: int, members: int, dtype: type) -> Rounded:
    steps, size = -(-depth // (4 if dtype == QUADS else 2)), groups * members
    packed = aligned_empty(groups, steps, members, dtype=dtype)
    runs = steps // _RUN if dtype == QUADS and ADDS_BYTES_IN_HALVES else 1
    return Rounded(packed, np.empty(size, np.float32), np.zeros((runs, size), np.int32))


def round_columns(matrix: np.ndarray) -> Rounded:
    """A right-hand factor in 16 bits. If `matrix` is not contiguous, its transpose must be."""
    if spare := -matrix.shape[1] % WIDE_LANES:  # an adapter is narrower than some CPUs' vectors
        matrix = np.ascontiguousarray(np.pad(matrix, ((0, 0), (0, spare))))
    depth, columns = matrix.shape
    result = _blank(columns // WIDE_LANES, depth, WIDE_LANES, PAIRS)
    if matrix.flags.c_contiguous:
        _round_columns(result, matrix, np.zeros(columns, np.float32))
        return result
    rows = _blank(columns, depth, 1, PAIRS)
    _round_rows(rows, matrix.T, np.empty(LANES, np.float32))
    result.packed[:] = rows.packed.reshape(len(result.packed), WIDE_LANES, -1).transpose(0, 2, 1)
    return result._replace(units=rows.units)


def quantise_columns(matrix: np.ndarray) -> Rounded:
    """A right-hand factor in 8 bits. `matrix` is contiguous, and its sizes are whole blocks."""
    result = _blank(matrix.shape[1] // WIDE_LANES, len(matrix), WIDE_LANES, QUADS)
    _quantise_columns(result, matrix)
    return result


class Scratch(NamedTuple):
    """Working memory for rounding some rows of a left-hand factor."""

    left: Rounded
    lanes: np.ndarray


def scratch_for(rows: int, right: Rounded) -> Scratch:
    packed, _, offsets = right
    left = np.empty((min(rows, _ROWS_AT_ONCE), packed.shape[1], 1), packed.dtype)
    floats = np.empty(len(left) + LANES, np.float32)
    return Scratch(Rounded(left, floats[LANES:], offsets), floats[:LANES])


@lean_kernel
def add_rounded_product(total: np.ndarray, a: np.ndarray, b: Rounded, scratch: Scratch) -> None:
    """`total += a @ b`, for contiguous arrays and a depth that is a multiple of 32."""
    for first in range(0, len(a), _ROWS_AT_ONCE):
        _round_rows(scratch.left, a[first : first + _ROWS_AT_ONCE], scratch.lanes)
        add_inner_products(total[first : first + _ROWS_AT_ONCE], scratch.left, b)


@lean_kernel
def add_inner_products(total: np.ndarray, a: Rounded, b: Rounded) -> None:
    """Add to `total[i, j]` the inner product of `a`'s vector i and `b`'s vector j."""
    rows, columns = total.shape
    left, depth, members = a.packed.reshape(-1), a.packed.shape[1], a.packed.shape[2]
    last, stride = rows - 1, b.offsets.shape[1]
    in_halves = sums_in_halves(b.packed)
    run = _RUN if in_halves else depth
    for column in range(0, columns, WIDE_LANES):
        panel, units = column * depth, load_wide(b.units, column)
        for row in range(0, rows, 6):
            at0, t0 = _start(a, row), splat_wide(np.int32(0))
            if row == last:
                for number in range(len(b.offsets)):
                    s0 = load_wide(b.offsets, number * stride + column)
                    for k in range(number * run, (number + 1) * run):
                        right = load_wide(b.packed, panel + k * WIDE_LANES)
                        s0 = _step(left, at0 + k * members, right, s0)
                    t0 = _ended(in_halves, s0, t0)
                _add(total, row, column, t0, a.units[row], units)
                continue
            # Six rows share each load of `b`. Past the end, the last row stands in.
            at1, at2 = _start(a, row + 1), _start(a, min(row + 2, last))
            at3, at4 = _start(a, min(row + 3, last)), _start(a, min(row + 4, last))
            at5 = _start(a, min(row + 5, last))
            t1 = t2 = t3 = t4 = t5 = t0
            for number in range(len(b.offsets) if in_halves else 1):
                s0 = s1 = s2 = s3 = s4 = s5 = load_wide(b.offsets, number * stride + column)
                for k in range(number * run, (number + 1) * run):
                    right, here = load_wide(b.packed, panel + k * WIDE_LANES), k * members
                    s0, s1 = _step(left, at0 + here, right, s0), _step(left, at1 + here, right, s1)
                    s2, s3 = _step(left, at2 + here, right, s2), _step(left, at3 + here, right, s3)
                    s4, s5 = _step(left, at4 + here, right, s4), _step(left, at5 + here, right, s5)
                t0, t1 = _ended(in_halves, s0, t0), _ended(in_halves, s1, t1)
                t2, t3 = _ended(in_halves, s2, t2), _ended(in_halves, s3, t3)
                t4, t5 = _ended(in_halves, s4, t4), _ended(in_halves, s5, t5)
            sums = t0, t1, t2, t3, t4, t5
            for offset in range(min(6, rows - row)):
                _add(total, row + offset, column, sums[offset], a.units[row + offset], units)


@lean_inline
def _start(a: Rounded, vector: int) -> int:
    """A group has one member or `WIDE_LANES`, both powers of two."""
    member = vector & (a.packed.shape[2] - 1)
    return (vector - member) * a.packed.shape[1] + member


@lean_inline
def _step(left: np.ndarray, at: int, right: Any, sums: Any) -> Any:
    return add_lane_products(splat_wide(left[np.uint64(at)]), right, sums)


@lean_inline
def _ended(in_halves: bool, sums: Any, total: Any) -> Any:
    """`total` plus the sums of a run."""
    return add_lane_products(splat_wide(np.int32(0x10001)), sums, total) if in_halves else sums


@lean_inline
def _add(total: np.ndarray, row: int, column: int, sums: Any, unit: float, units: Any) -> None:
    at = row * total.shape[1] + column
    store(total, at, multiply_add(as_floats(sums) * units, splat_wide(unit), load_wide(total, at)))


@lean_inline
def _unit(squares: Any) -> Any:
    return np.sqrt(squares + np.float32(_TINY**2)) / np.float32(_LENGTH)


@lean_inline
def _negated(values: Any) -> Any:
    return values - values - values


@lean_inline
def _magnitude(values: Any) -> Any:
    return maximum(values, _negated(values))


@lean_kernel
def _round_rows(result: Rounded, matrix: np.ndarray, lanes: np.ndarray) -> None:
    rows, depth = matrix.shape
    in_bytes = depth == 4 * result.packed.shape[1]
    for row in range(rows):
        sizes, size = splat(np.float32(0)), np.float32(0)
        start, end = row * depth, (row + 1) * depth
        if in_bytes:
            for at in range(start, end, LANES):
                sizes = maximum(sizes, _magnitude(load(matrix, at)))
            store(lanes, 0, sizes)
            for lane in range(LANES):
                size = max(size, lanes[lane])
            result.units[row] = (size + np.float32(_TINY)) / np.float32(_LARGEST_LEFT)
        else:
            for at in range(start, end, LANES):
                sizes = multiply_add(load(matrix, at), load(matrix, at), sizes)
            store(lanes, 0, sizes)
            for lane in range(LANES):
                size += lanes[lane]
            result.units[row] = _unit(size)
        scale = splat(np.float32(1) / result.units[row])
        for at in range(start, end, LANES):
            store_rounded(result.packed, at, load(matrix, at) * scale)


@lean_kernel
def _round_columns(result: Rounded, matrix: np.ndarray, scales: np.ndarray) -> None:
    """`scales` starts as zeros."""
    rows, columns = matrix.shape
    for row in range(rows):
        for column in range(0, columns, LANES):
            values = load(matrix, row * columns + column)
            store(scales, column, multiply_add(values, values, load(scales, column)))
    for column in range(columns):
        result.units[column] = _unit(scales[column])
        scales[column] = 1 / result.units[column]
    depth, zero = result.packed.shape[1], splat_wide(np.float32(0))
    for row in range(0, rows, 2):
        for column in range(0, columns, WIDE_LANES):
            at, scale = row * columns + column, load_wide(scales, column)
            below = load_wide(matrix, at + columns) if row + 1 < rows else zero
            pairs = pack_across((load_wide(matrix, at) * scale, below * scale))
            store(result.packed, column * depth + row // 2 * WIDE_LANES, pairs)


@lean_kernel
def _quantise_columns(result: Rounded, matrix: np.ndarray) -> None:
    columns, depth = matrix.shape[1], result.packed.shape[1]
    zero_points = splat_wide(np.uint32(0x01010101 * ZERO_POINT))
    for column in range(0, columns, WIDE_LANES):
        unit = _byte_unit(matrix, column)
        store(result.units, column, unit)
        scale = splat_wide(np.float32(1)) / unit
        for step in range(depth):
            a, b, c, d = _four_rows(matrix, step, column)
            a, b, c, d = a * scale, b * scale, c * scale, d * scale
            store(result.packed, column * depth + step * WIDE_LANES, pack_across((a, b, c, d)))
            negated = pack_across((_negated(a), _negated(b), _negated(c), _negated(d)))
            at = column + (step // _RUN * columns if sums_in_halves(result.packed) else 0)
            offsets = add_lane_products(zero_points, negated, load_wide(result.offsets, at))
            store(result.offsets, at, offsets)


@lean_inline
def _byte_unit(matrix: np.ndarray, column: int) -> Any:
    """For some columns, the least unit with which no weight and no run is too large."""
    largest = largest_run = splat_wide(np.float32(_TINY))
    for first in range(0, len(matrix) // 4, _RUN):
        low = high = splat_wide(np.float32(0))
        for step in range(first, first + _RUN):
            a, b, c, d = _four_rows(matrix, step, column)
            a, b, c, d = _magnitude(a), _magnitude(b), _magnitude(c), _magnitude(d)
            largest = maximum(largest, maximum(maximum(a, b), maximum(c, d)))
            low, high = low + a + b, high + c + d
        largest_run = maximum(largest_run, maximum(low, high))
    unit = largest / splat_wide(np.float32(_LARGEST_RIGHT))
    return maximum(unit, largest_run / splat_wide(np.float32(_LARGEST_RUN)))


@lean_inline
def _four_rows(matrix: np.ndarray, step: int, column: int) -> tuple[Any, Any, Any, Any]:
    columns = matrix.shape[1]
    at = 4 * step * columns + column
    a, b = load_wide(matrix, at), load_wide(matrix, at + columns)
    return a, b, load_wide(matrix, at + 2 * columns), load_wide(matrix, at + 3 * columns)

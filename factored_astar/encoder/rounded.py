"""Matrix products in 16-bit integers, at twice the speed of float32.

Each row on the left, and each column on the right, is scaled to the same Euclidean length and
rounded. By the Cauchy-Schwarz inequality no sum then leaves 32 bits, and whole numbers add up
the same in any order, on any CPU. A product is good to about one part in 5,000.
"""

from typing import Any, NamedTuple

import numpy as np

from factored_astar._kernels.jit import lean_inline, lean_kernel
from factored_astar._kernels.vectors import (
    LANES,
    WIDE_LANES,
    load,
    load_wide,
    multiply_add,
    splat,
    splat_wide,
    store,
)
from factored_astar.encoder.matrices import aligned_empty
from factored_astar.encoder.pairwise import add_pair_products, as_floats, pair_across, pair_along

_LENGTH = 32_000
_ROWS_AT_ONCE = 96  # so that they stay in the cache


class Rounded(NamedTuple):
    """Rows or columns, in groups that are read together."""

    pairs: np.ndarray  # [group, depth / 2, member] int32, each two neighbours along the depth
    units: np.ndarray  # [row or column] what 1 stands for


def round_columns(matrix: np.ndarray) -> Rounded:
    """A right-hand factor. If `matrix` is not contiguous, its transpose must be."""
    if spare := -matrix.shape[1] % WIDE_LANES:  # an adapter is narrower than some CPUs' vectors
        matrix = np.ascontiguousarray(np.pad(matrix, ((0, 0), (0, spare))))
    depth, columns = matrix.shape
    pairs = aligned_empty(columns // WIDE_LANES, (depth + 1) // 2, WIDE_LANES, dtype=np.int32)
    result = Rounded(pairs, np.empty(columns, np.float32))
    if matrix.flags.c_contiguous:
        _round_columns(result, matrix, np.zeros(columns, np.float32))
    else:
        rows = Rounded(np.empty((columns, depth // 2, 1), np.int32), result.units)
        _round_rows(rows, matrix.T, np.empty(LANES, np.float32))
        pairs[:] = rows.pairs.reshape(len(pairs), WIDE_LANES, -1).transpose(0, 2, 1)
    return result


class Scratch(NamedTuple):
    """Working memory for rounding some rows of a left-hand factor."""

    left: Rounded
    lanes: np.ndarray


def scratch_for(rows: int, depth: int) -> Scratch:
    most = min(rows, _ROWS_AT_ONCE)
    left = Rounded(np.empty((most, depth // 2, 1), np.int32), np.empty(most, np.float32))
    return Scratch(left, np.empty(LANES, np.float32))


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
    left, depth, members = a.pairs.reshape(-1), a.pairs.shape[1], a.pairs.shape[2]
    last, zero = rows - 1, splat_wide(np.int32(0))
    for column in range(0, columns, WIDE_LANES):
        panel, units = column * depth, load_wide(b.units, column)
        for row in range(0, rows, 6):
            at0, s0 = _start(a, row), zero
            if row == last:
                for k in range(depth):
                    right = load_wide(b.pairs, panel + k * WIDE_LANES)
                    s0 = _step(left, at0 + k * members, right, s0)
                _add(total, row, column, s0, a.units[row], units)
                continue
            # Six rows share each load of `b`. Past the end, the last row stands in.
            at1, at2 = _start(a, row + 1), _start(a, min(row + 2, last))
            at3, at4 = _start(a, min(row + 3, last)), _start(a, min(row + 4, last))
            at5 = _start(a, min(row + 5, last))
            s1 = s2 = s3 = s4 = s5 = zero
            for k in range(depth):
                right, here = load_wide(b.pairs, panel + k * WIDE_LANES), k * members
                s0, s1 = _step(left, at0 + here, right, s0), _step(left, at1 + here, right, s1)
                s2, s3 = _step(left, at2 + here, right, s2), _step(left, at3 + here, right, s3)
                s4, s5 = _step(left, at4 + here, right, s4), _step(left, at5 + here, right, s5)
            sums = s0, s1, s2, s3, s4, s5
            for offset in range(min(6, rows - row)):
                _add(total, row + offset, column, sums[offset], a.units[row + offset], units)


@lean_inline
def _start(a: Rounded, vector: int) -> int:
    """A group has one member or `WIDE_LANES`, both powers of two."""
    member = vector & (a.pairs.shape[2] - 1)
    return (vector - member) * a.pairs.shape[1] + member


@lean_inline
def _step(left: np.ndarray, at: int, right: Any, sums: Any) -> Any:
    return add_pair_products(splat_wide(left[np.uint64(at)]), right, sums)


@lean_inline
def _add(total: np.ndarray, row: int, column: int, sums: Any, unit: float, units: Any) -> None:
    at = row * total.shape[1] + column
    store(total, at, multiply_add(as_floats(sums) * units, splat_wide(unit), load_wide(total, at)))


@lean_inline
def _unit(squares: Any) -> Any:
    return np.sqrt(squares + np.float32(1e-30)) / np.float32(_LENGTH)


@lean_kernel
def _round_rows(result: Rounded, matrix: np.ndarray, lanes: np.ndarray) -> None:
    rows, depth = matrix.shape
    for row in range(rows):
        squares = splat(np.float32(0))
        for at in range(row * depth, (row + 1) * depth, LANES):
            squares = multiply_add(load(matrix, at), load(matrix, at), squares)
        store(lanes, 0, squares)
        total = np.float32(0)
        for lane in range(LANES):
            total += lanes[lane]
        result.units[row] = _unit(total)
        scale = splat(np.float32(1) / result.units[row])
        for at in range(row * depth, (row + 1) * depth, 2 * LANES):
            pairs = pair_along(load(matrix, at) * scale, load(matrix, at + LANES) * scale)
            store(result.pairs, at // 2, pairs)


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
    depth, zero = result.pairs.shape[1], splat_wide(np.float32(0))
    for row in range(0, rows, 2):
        for column in range(0, columns, WIDE_LANES):
            at, scale = row * columns + column, load_wide(scales, column)
            below = load_wide(matrix, at + columns) if row + 1 < rows else zero
            pairs = pair_across(load_wide(matrix, at) * scale, below * scale)
            store(result.pairs, column * depth + row // 2 * WIDE_LANES, pairs)

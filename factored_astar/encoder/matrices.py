"""Float32 matrices, and a product that sums every element in one order, whatever the shapes."""

import numpy as np

from factored_astar._kernels.jit import lean_kernel
from factored_astar._kernels.vectors import WIDE_LANES, load_wide, multiply_add, splat_wide, store

# Every product has a multiple of this many columns.
BLOCK = 64


def padded(columns: int) -> int:
    return -(-columns // BLOCK) * BLOCK


def aligned_empty(*shape: int, dtype: type = np.float32) -> np.ndarray:
    """An array that starts on a cache line, so that no vector load straddles two."""
    size = np.dtype(dtype).itemsize
    for extent in shape:
        size *= extent
    spare = np.empty(size + 64, np.uint8)
    return np.ndarray(shape, dtype, spare.data, -spare.__array_interface__["data"][0] % 64)


def panels(matrix: np.ndarray) -> np.ndarray:
    """[panel, row, lane]: a right-hand factor, in the order in which a product reads it."""
    rows, columns = matrix.shape
    result = aligned_empty(columns // WIDE_LANES, rows, WIDE_LANES)
    if matrix.flags.c_contiguous:
        _copy_panels(result, matrix)
    else:
        _transpose_panels(result, np.ascontiguousarray(matrix.T))
    return result


def transposed(matrix: np.ndarray) -> np.ndarray:
    """A contiguous copy of `matrix.T`, made in cache-sized blocks."""
    result = aligned_empty(*matrix.shape[::-1])
    _transpose(result, matrix)
    return result


@lean_kernel
def add_float_product(total: np.ndarray, a: np.ndarray, b: np.ndarray) -> None:
    """`total += a @ b`, for contiguous `total`, and `b` in `panels`."""
    rows, depth = a.shape
    columns = len(b) * WIDE_LANES
    for column in range(0, columns, WIDE_LANES):
        row, panel = 0, column * depth
        while rows - row >= 2:
            # Six rows share each load of `b`. Past the end, the last row stands in.
            last = rows - 1
            r0, r1, r2 = row, row + 1, min(row + 2, last)
            r3, r4, r5 = min(row + 3, last), min(row + 4, last), min(row + 5, last)
            at0, at1, at2 = r0 * columns + column, r1 * columns + column, r2 * columns + column
            at3, at4, at5 = r3 * columns + column, r4 * columns + column, r5 * columns + column
            s0, s1, s2 = load_wide(total, at0), load_wide(total, at1), load_wide(total, at2)
            s3, s4, s5 = load_wide(total, at3), load_wide(total, at4), load_wide(total, at5)
            for k in range(depth):
                right = load_wide(b, panel + k * WIDE_LANES)
                s0 = multiply_add(splat_wide(a[r0, k]), right, s0)
                s1 = multiply_add(splat_wide(a[r1, k]), right, s1)
                s2 = multiply_add(splat_wide(a[r2, k]), right, s2)
                s3 = multiply_add(splat_wide(a[r3, k]), right, s3)
                s4 = multiply_add(splat_wide(a[r4, k]), right, s4)
                s5 = multiply_add(splat_wide(a[r5, k]), right, s5)
            store(total, at0, s0)
            store(total, at1, s1)
            store(total, at2, s2)
            store(total, at3, s3)
            store(total, at4, s4)
            store(total, at5, s5)
            row += 6
        if row < rows:
            s0 = load_wide(total, row * columns + column)
            for k in range(depth):
                s0 = multiply_add(splat_wide(a[row, k]), load_wide(b, panel + k * WIDE_LANES), s0)
            store(total, row * columns + column, s0)


@lean_kernel
def _transpose(result: np.ndarray, matrix: np.ndarray) -> None:
    rows, columns = matrix.shape
    for first in range(0, rows, 8):
        for column in range(columns):
            for row in range(np.uint32(first), np.uint32(min(first + 8, rows))):
                result[column, row] = matrix[row, column]


@lean_kernel
def _copy_panels(result: np.ndarray, matrix: np.ndarray) -> None:
    rows, columns = matrix.shape
    for first in range(0, rows, 8):
        for column in range(0, columns, WIDE_LANES):
            for row in range(first, min(first + 8, rows)):
                at = column * rows + row * WIDE_LANES
                store(result, at, load_wide(matrix, row * columns + column))


@lean_kernel
def _transpose_panels(result: np.ndarray, transpose: np.ndarray) -> None:
    for panel in range(len(result)):
        for row in range(transpose.shape[1]):
            for lane in range(WIDE_LANES):
                result[panel, row, lane] = transpose[panel * WIDE_LANES + lane, row]

"""Float32 matrix products.

These are not left to BLAS because a parse must not depend on the thread count or on what else is
in a batch: here every element is summed in the same order, whatever the shapes. They also start
no threads of their own to compete with `--jobs`.
"""

import numpy as np

from factored_astar._kernels.jit import kernel
from factored_astar._kernels.vectors import WIDE_LANES, load_wide, multiply_add, splat_wide, store

# Every product has a multiple of this many columns.
BLOCK = 64


def padded(columns: int) -> int:
    return -(-columns // BLOCK) * BLOCK


def multiply(a: np.ndarray, b: np.ndarray, bias: np.ndarray | float = 0.0) -> np.ndarray:
    """`a @ b + bias`."""
    product = np.empty((len(a), b.shape[1]), np.float32)
    product[:] = bias
    add_product(product, a, b)
    return product


@kernel
def add_product(total: np.ndarray, a: np.ndarray, b: np.ndarray) -> None:
    """`total += a @ b`, for contiguous `total` and `b`."""
    rows, depth = a.shape
    columns = b.shape[1]
    for column in range(0, columns, WIDE_LANES):
        row = 0
        while rows - row >= 3:
            # Six rows share each load of `b`. Past the end, the last row stands in.
            last = rows - 1
            r0, r1, r2 = row, row + 1, row + 2
            r3, r4, r5 = min(row + 3, last), min(row + 4, last), min(row + 5, last)
            s0 = load_wide(total, r0 * columns + column)
            s1 = load_wide(total, r1 * columns + column)
            s2 = load_wide(total, r2 * columns + column)
            s3 = load_wide(total, r3 * columns + column)
            s4 = load_wide(total, r4 * columns + column)
            s5 = load_wide(total, r5 * columns + column)
            for k in range(depth):
                right = load_wide(b, k * columns + column)
                s0 = multiply_add(splat_wide(a[r0, k]), right, s0)
                s1 = multiply_add(splat_wide(a[r1, k]), right, s1)
                s2 = multiply_add(splat_wide(a[r2, k]), right, s2)
                s3 = multiply_add(splat_wide(a[r3, k]), right, s3)
                s4 = multiply_add(splat_wide(a[r4, k]), right, s4)
                s5 = multiply_add(splat_wide(a[r5, k]), right, s5)
            store(total, r0 * columns + column, s0)
            store(total, r1 * columns + column, s1)
            store(total, r2 * columns + column, s2)
            store(total, r3 * columns + column, s3)
            store(total, r4 * columns + column, s4)
            store(total, r5 * columns + column, s5)
            row += 6
        for rest in range(row, rows):
            s0 = load_wide(total, rest * columns + column)
            for k in range(depth):
                s0 = multiply_add(splat_wide(a[rest, k]), load_wide(b, k * columns + column), s0)
            store(total, rest * columns + column, s0)


@kernel
def transposed(matrix: np.ndarray) -> np.ndarray:
    rows, columns = matrix.shape
    result = np.empty((columns, rows), matrix.dtype)
    for first in range(0, rows, 16):
        for column in range(columns):
            for row in range(np.uint32(first), np.uint32(min(first + 16, rows))):
                result[column, row] = matrix[row, column]
    return result


def aligned_zeros(size: int) -> np.ndarray:
    """Float32 zeros that start on a cache line, so that no vector load straddles two."""
    spare = np.zeros(size + 16, np.float32)
    start = -spare.ctypes.data % 64 // 4
    return spare[start : start + size]

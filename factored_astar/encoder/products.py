"""Matrix products in a network's arithmetic: 8 or 16 bits, or the float32 of version 1 models.

These are not left to BLAS because a parse must not depend on the thread count or on what else is
in a batch. They also start no threads of their own to compete with `--jobs`.
"""

from typing import Any

import numpy as np

from factored_astar._kernels.jit import lean_inline
from factored_astar._kernels.vectors import WIDE_LANES
from factored_astar.encoder.matrices import add_float_product, aligned_empty, panels, transposed
from factored_astar.encoder.rounded import (
    Rounded,
    Scratch,
    add_inner_products,
    add_rounded_product,
    quantise_columns,
    round_columns,
    scratch_for,
)

# A right-hand matrix, laid out for products.
Factor = np.ndarray | Rounded


def as_factor(matrix: np.ndarray, bits: int) -> Factor:
    if bits == 32:
        return panels(matrix)
    return quantise_columns(matrix) if bits == 8 else round_columns(matrix)


def first_columns(b: Factor) -> Factor:
    """As few of the columns as a product can have: `WIDE_LANES`."""
    if isinstance(b, Rounded):
        return Rounded(b.packed[:1], b.units[:WIDE_LANES], b.offsets)
    return b[:1]


def multiply(a: np.ndarray, b: Factor, bias: np.ndarray | float = 0.0) -> np.ndarray:
    """`a @ b + bias`"""
    columns = len(b.units) if isinstance(b, Rounded) else len(b) * b.shape[2]
    product = aligned_empty(len(a), columns)
    product[:] = bias
    add_product(product, np.ascontiguousarray(a), b)
    return product


def add_product(total: np.ndarray, a: np.ndarray, b: Factor) -> None:
    """`total += a @ b`, for contiguous arrays."""
    if isinstance(b, Rounded):
        add_rounded_product(total, a, b, scratch_for(len(a), b))
    else:
        add_float_product(total, a, b)


def either(b: Factor, rows: int) -> tuple[np.ndarray | None, Rounded | None, Scratch | None]:
    """A factor as kernels take it. The arithmetic that is None is not compiled."""
    return (None, b, scratch_for(rows, b)) if isinstance(b, Rounded) else (b, None, None)


@lean_inline
def add_either_product(
    total: np.ndarray,
    a: np.ndarray,
    floats: np.ndarray | None,
    rounded: Rounded | None,
    scratch: Any,
) -> None:
    if floats is not None:
        add_float_product(total, a, floats)
    if rounded is not None:
        add_rounded_product(total, a, rounded, scratch)


def add_transposed_product(total: np.ndarray, a: np.ndarray, b: np.ndarray, bits: int) -> None:
    """`total += a.T @ b`, in 16 `bits` or 32."""
    if bits == 16:
        add_inner_products(total, *(round_columns(np.ascontiguousarray(m)) for m in (a, b)))
    else:
        add_float_product(total, transposed(a), panels(b))

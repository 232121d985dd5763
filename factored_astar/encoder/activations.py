"""Activation functions on vectors, in arithmetic that is the same on every CPU."""

from typing import Any

import numpy as np

from factored_astar._kernels.jit import lean_inline
from factored_astar._kernels.vectors import maximum, multiply_add, splat, where_above


@lean_inline
def constant(value: float) -> Any:
    return splat(np.float32(value))


@lean_inline
def tanh(x: Any) -> Any:
    """Lambert's continued fraction, cut off where it reaches 1; good to 1e-4."""
    limit = constant(4.97)
    x = maximum(where_above(x, limit, limit, x), constant(-4.97))
    square = x * x
    odd = multiply_add(square + constant(378), square, constant(17325))
    even = multiply_add(multiply_add(square, constant(28), constant(3150)), square, constant(62370))
    leading = constant(135135)
    return x * multiply_add(odd, square, leading) / multiply_add(even, square, leading)


@lean_inline
def sigmoid(x: Any) -> Any:
    half = constant(0.5)
    return multiply_add(tanh(x * half), half, half)

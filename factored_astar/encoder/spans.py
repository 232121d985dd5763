"""Features of every span of a sentence, from vectors at its two ends, and their gradient.

    feature[i, j] = max(0, left[i] + right[j] + left[i] * right[j] + width[j - i])

The product lets a unit respond to how the two ends agree. Spans are in the chart's order: by
width, then start.
"""

import numpy as np

from factored_astar._jit import inline, kernel
from factored_astar._simd import LANES, load, maximum, multiply_add, splat, store, where_above

WIDTH_CLASSES = 16


@inline
def _width_class(width: int) -> int:
    """Each width to 8, and then classes that grow by half."""
    number, limit = min(width, 8) - 1, 8
    while width > limit and number < WIDTH_CLASSES - 1:
        number, limit = number + 1, limit * 3 // 2
    return number


@kernel
def span_features(left: np.ndarray, right: np.ndarray, widths: np.ndarray) -> np.ndarray:
    """`left` and `right` are [word, unit], for a span that starts or ends with that word."""
    length, units = left.shape
    features = np.empty((length * (length + 1) // 2, units), np.float32)
    at, zero = 0, splat(np.float32(0))
    for width in range(1, length + 1):
        row = _width_class(width) * units
        for start in range(length - width + 1):
            for k in range(0, units, LANES):
                a, b = load(left, start * units + k), load(right, (start + width - 1) * units + k)
                store(
                    features, at, maximum(multiply_add(a, b, a + b) + load(widths, row + k), zero)
                )
                at += LANES
    return features


@kernel
def add_span_slopes(
    left: np.ndarray,
    right: np.ndarray,
    features: np.ndarray,
    feature_slope: np.ndarray,
    slopes: tuple[np.ndarray, np.ndarray, np.ndarray],
) -> None:
    """Add to `slopes`, those of `span_features`' three arguments."""
    left_slope, right_slope, width_slope = slopes
    length, units = left.shape
    at, zero = 0, splat(np.float32(0))
    for width in range(1, length + 1):
        row = _width_class(width) * units
        for start in range(length - width + 1):
            for k in range(0, units, LANES):
                i, j = start * units + k, (start + width - 1) * units + k
                slope = where_above(load(features, at), zero, load(feature_slope, at), zero)
                store(
                    left_slope, i, multiply_add(slope, load(right, j), slope) + load(left_slope, i)
                )
                store(
                    right_slope, j, multiply_add(slope, load(left, i), slope) + load(right_slope, j)
                )
                store(width_slope, row + k, slope + load(width_slope, row + k))
                at += LANES

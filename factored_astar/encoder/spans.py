"""Scores for every span of a sentence, from vectors at its two ends, and their gradient.

    feature[i, j] = max(0, left[i] + right[j] + left[i] * right[j] + width[j - i])
    score[i, j]   = feature[i, j] @ output + bias

The product lets a unit respond to how the two ends agree. Spans are in the chart's order: by
width, then start.
"""

from typing import NamedTuple

import numpy as np

from factored_astar._kernels.jit import kernel, lean_inline
from factored_astar._kernels.vectors import (
    LANES,
    load,
    maximum,
    multiply_add,
    splat,
    store,
    where_above,
)
from factored_astar.encoder.matrices import add_product

WIDTH_CLASSES = 16


class SpanScorer(NamedTuple):
    """A scorer's inputs and weights for one sentence, or their slopes."""

    left: np.ndarray  # [word, unit] for a span that starts with the word
    right: np.ndarray  # [word, unit] for one that ends with it
    widths: np.ndarray  # [width class, unit]
    output: np.ndarray  # [unit, output]
    bias: np.ndarray  # [output]


@lean_inline
def _width_class(width: int) -> int:
    """Each width to 8, and then classes that grow by half."""
    number, limit = min(width, 8) - 1, 8
    while width > limit and number < WIDTH_CLASSES - 1:
        number, limit = number + 1, limit * 3 // 2
    return number


@kernel
def score_spans(scorer: SpanScorer) -> tuple[np.ndarray, np.ndarray]:
    """Return the scores, [cell, output], and the features, [cell, unit]."""
    left, right, widths, output, bias = scorer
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
    scores = np.empty((len(features), len(bias)), np.float32)
    for here in range(len(scores)):
        for k in range(0, len(bias), LANES):
            store(scores, here * len(bias) + k, load(bias, k))
    add_product(scores, features, output)
    return scores, features


@kernel
def add_span_slopes(
    scorer: SpanScorer,
    output_transposed: np.ndarray,
    features: np.ndarray,
    score_slope: np.ndarray,
    slopes: SpanScorer,
) -> None:
    left, right = scorer.left, scorer.right
    length, units = left.shape
    add_product(slopes.output, features.T, score_slope)
    for here in range(len(score_slope)):
        for k in range(0, len(slopes.bias), LANES):
            store(
                slopes.bias,
                k,
                load(slopes.bias, k) + load(score_slope, here * len(slopes.bias) + k),
            )
    feature_slope = np.zeros(features.shape, np.float32)
    add_product(feature_slope, score_slope, output_transposed)

    left_slope, right_slope, width_slope, _, _ = slopes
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

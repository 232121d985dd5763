"""Scores for every span of a sentence, from vectors at its two ends, and their gradient.

    feature[i, j] = max(0, left[i] + right[j] + left[i] * right[j] + width[j - i])
    score[i, j]   = feature[i, j] @ output + bias

The product lets a unit respond to how the two ends agree. Spans are in the chart's order: by
width, then start.
"""

from typing import NamedTuple

import numpy as np

from factored_astar._kernels.jit import lean_inline, lean_kernel
from factored_astar._kernels.vectors import (
    LANES,
    WIDE_LANES,
    load,
    maximum,
    multiply_add,
    splat,
    store,
    where_above,
)
from factored_astar.encoder.layers import (
    Shapes,
    Tape,
    Values,
    Weights,
    linear,
    linear_back,
    linear_shapes,
)
from factored_astar.encoder.matrices import aligned_empty
from factored_astar.encoder.products import first_columns, multiply

WIDTH_CLASSES = 16


class SpanEnds(NamedTuple):
    """The vectors that one sentence's span features are made from, or their gradients."""

    left: np.ndarray  # [word, unit] for a span that starts with the word
    right: np.ndarray  # [word, unit] for one that ends with it
    widths: np.ndarray  # [width class, unit]


def span_shapes(name: str, inputs: int, features: int, outputs: int) -> Shapes:
    return {
        **linear_shapes(f"{name}.left", inputs, features),
        **linear_shapes(f"{name}.right", inputs, features),
        **linear_shapes(name, features, outputs),
        f"{name}.widths": (WIDTH_CLASSES, features),
    }


class SpanScorer:
    """Scores the spans of a batch, a sentence at a time, from states for their two ends."""

    def __init__(
        self, weights: Weights, name: str, left: Values, right: Values, tape: Tape | None
    ) -> None:
        self._weights, self._name, self._tape = weights, name, tape
        self._left = linear(weights, f"{name}.left", left, tape)
        self._right = linear(weights, f"{name}.right", right, tape)

    def score(self, rows: slice) -> tuple[np.ndarray, np.ndarray]:
        """The scores, [cell, output], and features, [cell, unit], of the sentence at `rows`."""
        features, bias = self._features(rows), self._weights[f"{self._name}.bias"]
        return multiply(features, self._weights.factor(self._name), bias), features

    def first_scores(self, rows: slice) -> np.ndarray:
        """The scores of only the first `WIDE_LANES` outputs."""
        factor, bias = self._weights.factor(self._name), self._weights[f"{self._name}.bias"]
        return multiply(self._features(rows), first_columns(factor), bias[:WIDE_LANES])

    def learn(self, rows: slice, features: np.ndarray, score_gradient: np.ndarray) -> None:
        assert self._tape is not None
        widths = self._tape.gradients[f"{self._name}.widths"]
        gradient = linear_back(self._weights, self._name, features, score_gradient, self._tape)
        gradients = SpanEnds(self._left.gradient[rows], self._right.gradient[rows], widths)
        _add_end_gradients(self._ends(rows), features, gradient, gradients)

    def _features(self, rows: slice) -> np.ndarray:
        ends = self._ends(rows)
        length, units = ends.left.shape
        features = aligned_empty(length * (length + 1) // 2, units)
        _fill_features(features, ends)
        return features

    def _ends(self, rows: slice) -> SpanEnds:
        widths = self._weights[f"{self._name}.widths"]
        return SpanEnds(self._left.array[rows], self._right.array[rows], widths)


@lean_inline
def width_class(width: int) -> int:
    """Each width up to 8 is a class. Above that, each class ends half as far again."""
    number, limit = min(width, 8) - 1, 8
    while width > limit and number < WIDTH_CLASSES - 1:
        number, limit = number + 1, limit * 3 // 2
    return number


@lean_kernel
def _fill_features(features: np.ndarray, ends: SpanEnds) -> None:
    left, right, widths = ends
    length, units = left.shape
    at, zero = 0, splat(np.float32(0))
    for width in range(1, length + 1):
        row = width_class(width) * units
        for start in range(length - width + 1):
            for k in range(0, units, LANES):
                a, b = load(left, start * units + k), load(right, (start + width - 1) * units + k)
                store(
                    features, at, maximum(multiply_add(a, b, a + b) + load(widths, row + k), zero)
                )
                at += LANES


@lean_kernel
def _add_end_gradients(
    ends: SpanEnds, features: np.ndarray, feature_gradient: np.ndarray, gradients: SpanEnds
) -> None:
    left, right, _ = ends
    left_gradient, right_gradient, width_gradient = gradients
    length, units = left.shape
    at, zero = 0, splat(np.float32(0))
    for width in range(1, length + 1):
        row = width_class(width) * units
        for start in range(length - width + 1):
            for k in range(0, units, LANES):
                i, j = start * units + k, (start + width - 1) * units + k
                gradient = where_above(load(features, at), zero, load(feature_gradient, at), zero)
                store(
                    left_gradient,
                    i,
                    multiply_add(gradient, load(right, j), gradient) + load(left_gradient, i),
                )
                store(
                    right_gradient,
                    j,
                    multiply_add(gradient, load(left, i), gradient) + load(right_gradient, j),
                )
                store(width_gradient, row + k, gradient + load(width_gradient, row + k))
                at += LANES

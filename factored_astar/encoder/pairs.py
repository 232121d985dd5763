"""Scores for chosen pairs of states, such as an arc's two words or a phrase's two edges.

The features are those of `spans`, with a kind of pair that the caller numbers in place of a width.
"""

from typing import NamedTuple

import numpy as np

from factored_astar._kernels.jit import lean_kernel
from factored_astar.encoder.layers import (
    Shapes,
    Tape,
    Values,
    Weights,
    dropout,
    linear,
    linear_shapes,
)


class Pairs(NamedTuple):
    left: np.ndarray  # [pair] a row of the left states
    right: np.ndarray  # [pair]
    kind: np.ndarray  # [pair]


def pair_shapes(name: str, inputs: int, features: int, kinds: int, outputs: int) -> Shapes:
    return {
        **linear_shapes(f"{name}.left", inputs, features),
        **linear_shapes(f"{name}.right", inputs, features),
        **linear_shapes(name, features, outputs),
        f"{name}.kinds": (kinds, features),
    }


def score_pairs(
    weights: Weights, name: str, left: Values, right: Values, pairs: Pairs, tape: Tape | None
) -> Values:
    """[pair, output]"""
    left = linear(weights, f"{name}.left", left, tape)
    right = linear(weights, f"{name}.right", right, tape)
    return score_projected_pairs(weights, name, left, right, pairs, tape)


def score_projected_pairs(
    weights: Weights, name: str, left: Values, right: Values, pairs: Pairs, tape: Tape | None
) -> Values:
    """As `score_pairs`, for states that have been through its layers `left` and `right`."""
    a, b = left.array[pairs.left], right.array[pairs.right]
    features = Values(np.maximum(a * b + a + b + weights[f"{name}.kinds"][pairs.kind], 0))
    if tape:

        def backward(gradient: np.ndarray) -> None:
            gradient *= features.array > 0
            add_rows(left.gradient, pairs.left, gradient * (b + 1))
            add_rows(right.gradient, pairs.right, gradient * (a + 1))
            add_rows(tape.gradients[f"{name}.kinds"], pairs.kind, gradient)

        tape.record(features, backward)
    return linear(weights, name, dropout(features, tape), tape)


@lean_kernel
def add_rows(totals: np.ndarray, places: np.ndarray, rows: np.ndarray) -> None:
    for index in range(len(places)):
        total, row = totals[places[index]], rows[index]
        for k in range(len(row)):
            total[k] += row[k]

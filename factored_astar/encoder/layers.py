"""Layers with their gradients.

Each returns its output and a function that takes the slope of the loss at that output, adds to
the slopes of its weights, and returns the slope at its input.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from factored_astar.encoder import lstm
from factored_astar.encoder.matrices import add_product, aligned_zeros, multiply, padded, transposed


class Weights(dict[str, np.ndarray]):
    """Named arrays that are views of one flat one, which an optimiser can treat as a whole."""

    def __init__(self, shapes: Mapping[str, tuple[int, ...]]) -> None:
        sizes = [int(np.prod(shape)) for shape in shapes.values()]
        self.flat = aligned_zeros(sum(map(padded, sizes)))
        start = 0
        for (name, shape), size in zip(shapes.items(), sizes, strict=True):
            self[name] = self.flat[start : start + size].reshape(shape)
            start += padded(size)

    def blank(self) -> "Weights":
        return Weights({name: array.shape for name, array in self.items()})


Backward = Callable[[np.ndarray, Weights], np.ndarray]


@dataclass
class Noise:
    """Dropout, for training."""

    random: np.random.Generator
    rate: float

    def mask(self, rows: int, columns: int, share: float = 1.0) -> np.ndarray:
        rate = share * self.rate
        kept = self.random.random((rows, columns), np.float32) >= rate
        return kept * np.float32(1 / (1 - rate))


def linear(weights: Weights, name: str, inputs: np.ndarray) -> tuple[np.ndarray, Backward]:
    def backward(slope: np.ndarray, slopes: Weights) -> np.ndarray:
        add_product(slopes[name], inputs.T, slope)
        slopes[f"{name}.bias"] += slope.sum(axis=0)
        return multiply(slope, transposed(weights[name]))

    return multiply(inputs, weights[name], weights[f"{name}.bias"]), backward


def recurrent(
    weights: Weights, name: str, inputs: np.ndarray, walk: lstm.Walk, noise: Noise | None
) -> tuple[np.ndarray, Backward]:
    gates, back_to_inputs = linear(weights, name, inputs)
    matrix = weights[f"{name}.recurrent"]
    shape = (len(walk.lengths), len(matrix))
    masks = noise.mask(*shape, 0.7) if noise else np.ones(shape, np.float32)
    trace = lstm.run(gates, matrix, masks, walk)

    def backward(slope: np.ndarray, slopes: Weights) -> np.ndarray:
        slope = np.ascontiguousarray(slope)
        lstm.run_back(gates, transposed(matrix), masks, walk, trace.cells, slope)
        add_product(slopes[f"{name}.recurrent"], trace.previous.T, gates)
        return back_to_inputs(gates, slopes)

    return trace.hidden, backward

"""Layers with their gradients, recorded on a tape."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from math import prod

import numpy as np

from factored_astar.encoder import lstm
from factored_astar.encoder.matrices import BLOCK, aligned_empty, padded
from factored_astar.encoder.products import Factor, add_transposed_product, as_factor, multiply

Shapes = dict[str, tuple[int, ...]]


class Weights(dict[str, np.ndarray]):
    """Named arrays that are views of one flat one, which an optimiser can treat as a whole."""

    def __init__(self, shapes: Mapping[str, tuple[int, ...]], bits: int = 16) -> None:
        self.bits = bits  # of the products with them
        self._shapes = dict(shapes)
        self._factors: dict[tuple[str, bool], Factor] = {}
        self.keep_in(aligned_empty(sum(padded(prod(shape)) for shape in shapes.values())))
        self.flat.fill(0)

    def keep_in(self, flat: np.ndarray) -> None:
        self.flat, start = flat, 0
        for name, shape in self._shapes.items():
            self[name] = flat[start : start + prod(shape)].reshape(shape)
            start += padded(prod(shape))

    @property
    def gradient_bits(self) -> int:
        """Eight are too few, so gradients pass straight through that rounding."""
        return max(self.bits, 16)

    def blank(self) -> "Weights":
        return Weights(self._shapes)

    def factor(self, name: str, transpose: bool = False) -> Factor:
        """A matrix laid out for products. It is kept until `changed` is called."""
        if (name, transpose) not in self._factors:
            matrix, bits = (
                (self[name].T, self.gradient_bits) if transpose else (self[name], self.bits)
            )
            self._factors[name, transpose] = as_factor(matrix, bits)
        return self._factors[name, transpose]

    def changed(self) -> None:
        self._factors.clear()


class Values:
    """A layer's output, [row, unit], and the gradient of the loss at it."""

    __slots__ = ("_gradient", "array")

    def __init__(self, array: np.ndarray) -> None:
        self.array = array
        self._gradient: np.ndarray | None = None

    @property
    def gradient(self) -> np.ndarray:
        """The gradient so far. Each layer that reads the values adds to it."""
        if self._gradient is None:
            self._gradient = np.zeros(self.array.shape, np.float32)
        return self._gradient

    def add_gradient(self, gradient: np.ndarray) -> None:
        """Add `gradient`. The array may be kept, so the caller must not use it again."""
        if self._gradient is None:
            self._gradient = np.ascontiguousarray(gradient)
        else:
            self._gradient += gradient


@dataclass
class Tape:
    """A forward pass in training: its dropout, and the recorded steps of backpropagation."""

    gradients: Weights
    random: np.random.Generator
    dropout: float = 0.0
    # The embedding rows that were used, [token, description], with gradients, [token, unit].
    row_gradients: list[tuple[np.ndarray, np.ndarray]] = field(default_factory=list)
    skipped: list[Sequence[str]] = field(default_factory=list)  # sentences whose sums overflowed
    _steps: list[tuple[Values, Callable[[np.ndarray], None]]] = field(default_factory=list)

    def record(self, output: Values, backward: Callable[[np.ndarray], None]) -> None:
        self._steps.append((output, backward))

    def mask(self, rows: int, columns: int, share: float = 1.0) -> np.ndarray:
        threshold = round(256 * share * self.dropout)
        draws = np.frombuffer(self.random.bytes(rows * columns), np.uint8).reshape(rows, columns)
        return (draws >= threshold) * np.float32(256 / (256 - threshold))

    def backward(self) -> None:
        while self._steps:
            output, step = self._steps.pop()
            if output._gradient is not None:
                step(output._gradient)


def linear_shapes(name: str, inputs: int, outputs: int) -> Shapes:
    if inputs % BLOCK or outputs % BLOCK or min(inputs, outputs) <= 0:
        raise ValueError(f"the sizes of {name} are not multiples of {BLOCK}")
    return {name: (inputs, outputs), f"{name}.bias": (outputs,)}


def linear(weights: Weights, name: str, inputs: Values, tape: Tape | None) -> Values:
    output = Values(multiply(inputs.array, weights.factor(name), weights[f"{name}.bias"]))
    if tape:
        tape.record(
            output,
            lambda gradient: inputs.add_gradient(
                linear_back(weights, name, inputs.array, gradient, tape)
            ),
        )
    return output


def linear_back(
    weights: Weights, name: str, inputs: np.ndarray, gradient: np.ndarray, tape: Tape
) -> np.ndarray:
    """Add to the gradients of a linear layer's weights, and return the gradient at its inputs."""
    add_transposed_product(tape.gradients[name], inputs, gradient, weights.gradient_bits)
    tape.gradients[f"{name}.bias"] += gradient.sum(axis=0)
    return multiply(gradient, weights.factor(name, transpose=True))


def recurrent(
    weights: Weights,
    name: str,
    inputs: Values,
    walk: lstm.Walk,
    tape: Tape | None,
    input_rows: np.ndarray | None = None,
) -> Values:
    """Without a tape, tokens may share their inputs, and `input_rows` then has each one's row."""
    gates, matrix = linear(weights, name, inputs, tape), f"{name}.recurrent"
    rows = np.arange(len(gates.array)) if input_rows is None else input_rows
    if tape is None:
        return Values(lstm.run(gates.array, rows, weights.factor(matrix), walk))
    masks = tape.mask(len(walk.lengths), len(weights[matrix]), 0.7)
    trace = lstm.Trace.blank(len(gates.array), masks)
    output = Values(lstm.run(gates.array, rows, weights.factor(matrix), walk, trace))

    def backward(gradient: np.ndarray) -> None:
        transpose = weights.factor(matrix, transpose=True)
        lstm.run_back(gates.array, transpose, masks, walk, trace.cells, gradient)
        add_transposed_product(
            tape.gradients[matrix], trace.previous, gates.array, weights.gradient_bits
        )
        gates.add_gradient(gates.array)

    tape.record(output, backward)
    return output


def scaled(inputs: Values, factors: np.ndarray, tape: Tape | None) -> Values:
    output = Values(inputs.array * factors)
    if tape:
        tape.record(output, lambda gradient: inputs.add_gradient(gradient * factors))
    return output


def dropout(inputs: Values, tape: Tape | None, share: float = 1.0) -> Values:
    if not (tape and tape.dropout):
        return inputs
    rows, columns = inputs.array.shape
    return scaled(inputs, tape.mask(rows, columns, share), tape)


def rectified(inputs: Values, tape: Tape | None) -> Values:
    return scaled(inputs, inputs.array > 0, tape)


def added(a: Values, b: Values, tape: Tape | None) -> Values:
    def backward(gradient: np.ndarray) -> None:
        a.add_gradient(gradient.copy())
        b.add_gradient(gradient)

    output = Values(a.array + b.array)
    if tape:
        tape.record(output, backward)
    return output


def side_by_side(left: Values, right: Values, tape: Tape | None) -> Values:
    def backward(gradient: np.ndarray) -> None:
        left.add_gradient(gradient[:, : left.array.shape[1]])
        right.add_gradient(gradient[:, left.array.shape[1] :])

    output = Values(np.concatenate([left.array, right.array], axis=1))
    if tape:
        tape.record(output, backward)
    return output

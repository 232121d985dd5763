"""A transformer's attention, activation and normalisation, with their gradients.

Sentences lie one after another, a row for each piece, so nothing is padded. Every sum is taken in
one order, and no result depends on the other sentences of a batch.
"""

import numpy as np

from factored_astar._kernels.jit import kernel, lean_inline, lean_kernel
from factored_astar._kernels.vectors import LANES, WIDE_LANES, load, multiply_add, store
from factored_astar.encoder.activations import constant, tanh
from factored_astar.encoder.layers import Tape, Values
from factored_astar.encoder.matrices import add_float_product
from factored_astar.encoder.pretrained.base import Norm

# GELU(x) = x / 2 * (1 + tanh(a x + b x³)), as Hendrycks and Gimpel (2016) approximate it.
_A, _B = 0.7978845608, 0.0356774081
_LOWEST_LOGIT = np.float32(-30)  # lower ones would give subnormals, which some CPUs are slow at


def attention(qkv: Values, bounds: np.ndarray, heads: int, size: int, tape: Tape | None) -> Values:
    """`qkv` is [piece, 3 * unit], and `bounds` has each window's first row, and then the end."""
    parts = qkv.array.reshape(len(qkv.array), 3, -1)
    output = Values(np.zeros_like(parts[:, 0]))
    _attend(output.array, parts, bounds, heads, size)
    if tape:
        tape.record(
            output,
            lambda gradient: _attend_back(
                qkv.gradient.reshape(parts.shape), gradient, parts, bounds, heads, size
            ),
        )
    return output


def gelu(inputs: Values, tape: Tape | None) -> Values:
    """This overwrites `inputs` with the derivative."""
    output = Values(np.empty_like(inputs.array))
    _gelu(output.array, inputs.array)
    if tape:
        tape.record(output, lambda g: inputs.add_gradient(np.multiply(g, inputs.array, out=g)))
    return output


def layer_norm(inputs: Values, norm: Norm, tape: Tape | None) -> Values:
    """This overwrites `inputs` with their standard scores."""
    output, scales = Values(np.zeros_like(inputs.array)), np.empty(len(inputs.array), np.float32)
    _normalise(output.array, inputs.array, scales, norm)
    if tape:

        def backward(gradient: np.ndarray) -> None:
            _normalise_back(gradient, inputs.array, scales, norm.gain)
            inputs.add_gradient(gradient)

        tape.record(output, backward)
    return output


@kernel
def _times(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """`a @ b`, for small matrices."""
    depth, columns = b.shape
    panels = np.zeros((-(-columns // WIDE_LANES), depth, WIDE_LANES), np.float32)
    for k in range(depth):
        for column in range(np.uint32(columns)):
            panels[column // WIDE_LANES, k, column % WIDE_LANES] = b[k, column]
    total = np.zeros((len(a), len(panels) * WIDE_LANES), np.float32)
    add_float_product(total, a, panels)
    return total[:, :columns]


@kernel
def _probabilities(queries: np.ndarray, keys: np.ndarray) -> np.ndarray:
    """softmax(queries @ keys.T / sqrt(size))"""
    table, scale = _times(queries, keys.T), np.float32(keys.shape[1] ** -0.5)
    for row in table:
        best, total = row[0], np.float32(0)
        for logit in row:
            best = max(best, logit)
        for key in range(len(row)):
            row[key] = np.exp(max((row[key] - best) * scale, _LOWEST_LOGIT))
            total += row[key]
        for key in range(len(row)):
            row[key] /= total
    return table


@lean_inline
def _add(target: np.ndarray, source: np.ndarray) -> None:
    for row in range(len(source)):
        for column in range(source.shape[1]):
            target[row, column] += source[row, column]


@kernel
def _attend(output: np.ndarray, qkv: np.ndarray, bounds: np.ndarray, heads: int, size: int) -> None:
    for window in range(len(bounds) - 1):
        rows = slice(bounds[window], bounds[window + 1])
        for head in range(heads):
            units = slice(head * size, (head + 1) * size)
            weights = _probabilities(qkv[rows, 0, units], qkv[rows, 1, units])
            _add(output[rows, units], _times(weights, qkv[rows, 2, units]))


@kernel
def _attend_back(
    at_qkv: np.ndarray,
    at_output: np.ndarray,
    qkv: np.ndarray,
    bounds: np.ndarray,
    heads: int,
    size: int,
) -> None:
    """Add to the gradient `at_qkv`. The probabilities are cheaper to find again than to keep."""
    scale = np.float32(size**-0.5)
    for window in range(len(bounds) - 1):
        rows = slice(bounds[window], bounds[window + 1])
        for head in range(heads):
            units = slice(head * size, (head + 1) * size)
            queries, keys, values = qkv[rows, 0, units], qkv[rows, 1, units], qkv[rows, 2, units]
            weights, gradient = _probabilities(queries, keys), at_output[rows, units]
            at_logits = _times(gradient, values.T)
            for query in range(len(weights)):
                mean = np.float32(0)
                for key in range(len(weights)):
                    mean += weights[query, key] * at_logits[query, key]
                for key in range(len(weights)):
                    spread = at_logits[query, key] - mean
                    at_logits[query, key] = spread * weights[query, key] * scale
            _add(at_qkv[rows, 0, units], _times(at_logits, keys))
            _add(at_qkv[rows, 1, units], _times(at_logits.T, queries))
            _add(at_qkv[rows, 2, units], _times(weights.T, gradient))


@lean_kernel
def _gelu(output: np.ndarray, inputs: np.ndarray) -> None:
    half, one = constant(0.5), constant(1)
    for at in range(0, inputs.size, LANES):
        x = load(inputs, at)
        gate = multiply_add(tanh(x * multiply_add(x * x, constant(_B), constant(_A))), half, half)
        steepness = multiply_add(x * x, constant(6 * _B), constant(2 * _A))
        store(output, at, x * gate)
        store(inputs, at, multiply_add(x * steepness, gate * (one - gate), gate))


@lean_kernel
def _normalise(output: np.ndarray, inputs: np.ndarray, scales: np.ndarray, norm: Norm) -> None:
    width = len(norm.gain)
    for row in range(len(inputs)):
        values, result, total, squares = inputs[row], output[row], 0.0, 0.0
        for k in range(width):
            total += values[k]
            squares += np.float64(values[k]) ** 2
        mean = np.float32(total / width)
        scales[row] = 1 / np.sqrt(max(squares / width - (total / width) ** 2, 0) + norm.epsilon)
        scale = scales[row]
        for k in range(width):
            values[k] = (values[k] - mean) * scale
            result[k] = values[k] * norm.gain[k] + norm.bias[k]


@lean_kernel
def _normalise_back(
    gradient: np.ndarray, standard: np.ndarray, scales: np.ndarray, gain: np.ndarray
) -> None:
    """Turn the gradient at the output into the gradient at the input."""
    width = len(gain)
    for row in range(len(gradient)):
        own, values = gradient[row], standard[row]
        total = along = np.float32(0)
        for k in range(width):
            own[k] *= gain[k]
            total += own[k]
            along += own[k] * values[k]
        total, along, scale = total / np.float32(width), along / np.float32(width), scales[row]
        for k in range(width):
            own[k] = (own[k] - total - values[k] * along) * scale
        for k in range(width, len(own)):
            own[k] = 0

"""One direction of one LSTM layer, over several sentences at once, and its gradient.

i, f, o, g = sigmoid, sigmoid, sigmoid, tanh of (input[t] + (mask * h[t - 1]) @ recurrent)
c[t] = f * c[t - 1] + i * g
h[t] = o * tanh(c[t])
"""

from typing import Any, NamedTuple

import numpy as np

from factored_astar._kernels.jit import lean_inline, lean_kernel
from factored_astar._kernels.vectors import (
    LANES,
    load,
    maximum,
    multiply_add,
    splat,
    store,
    where_above,
)
from factored_astar.encoder.products import Factor, add_either_product, either
from factored_astar.encoder.rounded import Room, Rounded, room_for


class Walk(NamedTuple):
    """The order in which rows of tokens are read."""

    first: np.ndarray  # [sentence] the row of its first step
    lengths: np.ndarray  # [sentence] longest first
    step: int  # 1 or -1


class Trace(NamedTuple):
    hidden: np.ndarray  # [token, unit]
    cells: np.ndarray  # [token, unit]
    previous: np.ndarray  # [token, unit] the masked h[t - 1]


class _Carried(NamedTuple):
    """From one step to the next: values going forward, and their slopes going back."""

    state: np.ndarray  # [sentence, unit]
    memory: np.ndarray  # [sentence, unit]
    gates: np.ndarray  # [sentence, 4 * unit] before they are squashed

    @classmethod
    def blank(cls, sentences: int, units: int) -> "_Carried":
        return cls(*(np.zeros((sentences, n * units), np.float32) for n in (1, 1, 4)))


@lean_inline
def _constant(value: float) -> Any:
    return splat(np.float32(value))


@lean_inline
def _tanh(x: Any) -> Any:
    """Lambert's continued fraction, cut off where it reaches 1; good to 1e-4."""
    limit = _constant(4.97)
    x = maximum(where_above(x, limit, limit, x), _constant(-4.97))
    square = x * x
    odd = multiply_add(square + _constant(378), square, _constant(17325))
    even = multiply_add(
        multiply_add(square, _constant(28), _constant(3150)), square, _constant(62370)
    )
    leading = _constant(135135)
    return x * multiply_add(odd, square, leading) / multiply_add(even, square, leading)


@lean_inline
def _sigmoid(x: Any) -> Any:
    half = _constant(0.5)
    return multiply_add(_tanh(x * half), half, half)


def run(gates: np.ndarray, recurrent: Factor, masks: np.ndarray, walk: Walk) -> Trace:
    """`gates` [token, 4 * unit] brings the inputs, and is left holding i, f, o and g."""
    trace = Trace(*(np.empty((len(gates), masks.shape[1]), np.float32) for _ in Trace._fields))
    carry, room = _Carried.blank(*masks.shape), room_for(*masks.shape)
    _run(gates, *either(recurrent), room, masks, walk, carry, trace)
    return trace


@lean_kernel
def _run(
    gates: np.ndarray,
    floats: np.ndarray | None,
    rounded: Rounded | None,
    room: Room,
    masks: np.ndarray,
    walk: Walk,
    carry: _Carried,
    trace: Trace,
) -> None:
    first, lengths, step = walk
    hidden, cells, previous = trace
    state, memory, sums = carry
    units = masks.shape[1]
    active = len(lengths)
    for time in range(lengths[0]):
        while lengths[active - 1] <= time:
            active -= 1
        for sentence in range(active):
            row = first[sentence] + step * time
            for k in range(0, 4 * units, LANES):
                store(sums, sentence * 4 * units + k, load(gates, row * 4 * units + k))
        if time > 0:
            add_either_product(sums[:active], state[:active], floats, rounded, room)
        for sentence in range(active):
            row = first[sentence] + step * time
            for k in range(0, units, LANES):
                source, target = sentence * 4 * units + k, row * 4 * units + k
                carried, here = sentence * units + k, row * units + k
                i, f = _sigmoid(load(sums, source)), _sigmoid(load(sums, source + units))
                o, g = (
                    _sigmoid(load(sums, source + 2 * units)),
                    _tanh(load(sums, source + 3 * units)),
                )
                c = multiply_add(f, load(memory, carried), i * g)
                h = o * _tanh(c)
                store(gates, target, i)
                store(gates, target + units, f)
                store(gates, target + 2 * units, o)
                store(gates, target + 3 * units, g)
                store(cells, here, c)
                store(hidden, here, h)
                store(previous, here, load(state, carried))
                store(memory, carried, c)
                store(state, carried, h * load(masks, carried))


def run_back(
    gates: np.ndarray,
    recurrent_transposed: Factor,
    masks: np.ndarray,
    walk: Walk,
    cells: np.ndarray,
    hidden_slope: np.ndarray,
) -> None:
    """Replace `gates`, as `run` left it, by the gradient of the inputs."""
    carry = _Carried.blank(*masks.shape)
    product = *either(recurrent_transposed), room_for(*carry.gates.shape)
    _run_back(gates, *product, masks, walk, carry, cells, hidden_slope)


@lean_kernel
def _run_back(
    gates: np.ndarray,
    floats: np.ndarray | None,
    rounded: Rounded | None,
    room: Room,
    masks: np.ndarray,
    walk: Walk,
    carry: _Carried,
    cells: np.ndarray,
    hidden_slope: np.ndarray,
) -> None:
    first, lengths, step = walk
    state_slope, memory_slope, slopes = carry
    units, one = cells.shape[1], _constant(1)
    active = 0
    for time in range(lengths[0] - 1, -1, -1):
        while active < len(lengths) and lengths[active] > time:
            active += 1
        for sentence in range(active):
            row = first[sentence] + step * time
            for k in range(0, units, LANES):
                source, target = row * 4 * units + k, sentence * 4 * units + k
                carried, here = sentence * units + k, row * units + k
                i, f = load(gates, source), load(gates, source + units)
                o, g = load(gates, source + 2 * units), load(gates, source + 3 * units)
                squashed = _tanh(load(cells, here))
                before = load(cells, here - step * units) if time > 0 else _constant(0)
                dh = load(hidden_slope, here) + load(state_slope, carried) * load(masks, carried)
                dc = load(memory_slope, carried) + dh * o * (one - squashed * squashed)
                store(slopes, target, dc * g * i * (one - i))
                store(slopes, target + units, dc * before * f * (one - f))
                store(slopes, target + 2 * units, dh * squashed * o * (one - o))
                store(slopes, target + 3 * units, dc * i * (one - g * g))
                store(memory_slope, carried, dc * f)
                store(state_slope, carried, _constant(0))
            for k in range(0, 4 * units, LANES):
                store(gates, row * 4 * units + k, load(slopes, sentence * 4 * units + k))
        if time > 0:
            add_either_product(state_slope[:active], slopes[:active], floats, rounded, room)

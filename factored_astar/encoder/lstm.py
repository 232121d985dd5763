"""One direction of one LSTM layer, over several sentences at once, and its gradient.

i, f, o, g = sigmoid, sigmoid, sigmoid, tanh of (input[t] + (mask * h[t - 1]) @ recurrent)
c[t] = f * c[t - 1] + i * g
h[t] = o * tanh(c[t])
"""

from typing import NamedTuple

import numpy as np

from factored_astar._kernels.jit import lean_kernel
from factored_astar._kernels.vectors import (
    LANES,
    load,
    multiply_add,
    store,
)
from factored_astar.encoder.activations import constant, sigmoid, tanh
from factored_astar.encoder.products import Factor, add_either_product, either
from factored_astar.encoder.rounded import Rounded, Scratch


class Walk(NamedTuple):
    """The order in which rows of tokens are read."""

    first: np.ndarray  # [sentence] the row of its first step
    lengths: np.ndarray  # [sentence] longest first
    step: int  # 1 or -1


class Trace(NamedTuple):
    """What training adds to a run: its dropout, and what the gradient will need."""

    masks: np.ndarray  # [sentence, unit]
    cells: np.ndarray  # [token, unit]
    previous: np.ndarray  # [token, unit] the masked h[t - 1]

    @classmethod
    def blank(cls, tokens: int, masks: np.ndarray) -> "Trace":
        return cls(masks, *np.empty((2, tokens, masks.shape[1]), np.float32))


class _Carry(NamedTuple):
    """From one step to the next: values going forward, and their gradients going back."""

    state: np.ndarray  # [sentence, unit]
    memory: np.ndarray  # [sentence, unit]
    gates: np.ndarray  # [sentence, 4 * unit] before they are squashed

    @classmethod
    def blank(cls, sentences: int, units: int) -> "_Carry":
        return cls(*(np.zeros((sentences, n * units), np.float32) for n in (1, 1, 4)))


def run(
    gates: np.ndarray, rows: np.ndarray, recurrent: Factor, walk: Walk, trace: Trace | None = None
) -> np.ndarray:
    """Return h, [token, unit]. Each token's inputs are in one of the `rows` of `gates`.

    With a `trace`, each token has a row of its own, which is left holding i, f, o and g.
    """
    sentences, units = len(walk.lengths), gates.shape[1] // 4
    hidden, carry = np.empty((len(rows), units), np.float32), _Carry.blank(sentences, units)
    _run(gates, rows, *either(recurrent, sentences), walk, carry, hidden, trace)
    return hidden


@lean_kernel
def _run(
    gates: np.ndarray,
    rows: np.ndarray,
    floats: np.ndarray | None,
    rounded: Rounded | None,
    scratch: Scratch | None,
    walk: Walk,
    carry: _Carry,
    hidden: np.ndarray,
    trace: Trace | None,
) -> None:
    first, lengths, step = walk
    state, memory, sums = carry
    units = hidden.shape[1]
    active = len(lengths)
    for time in range(lengths[0]):
        while lengths[active - 1] <= time:
            active -= 1
        for sentence in range(active):
            row = rows[first[sentence] + step * time]
            for k in range(0, 4 * units, LANES):
                store(sums, sentence * 4 * units + k, load(gates, row * 4 * units + k))
        if time > 0:
            add_either_product(sums[:active], state[:active], floats, rounded, scratch)
        for sentence in range(active):
            row = first[sentence] + step * time
            for k in range(0, units, LANES):
                source, target = sentence * 4 * units + k, row * 4 * units + k
                carried, here = sentence * units + k, row * units + k
                i, f = sigmoid(load(sums, source)), sigmoid(load(sums, source + units))
                o, g = (
                    sigmoid(load(sums, source + 2 * units)),
                    tanh(load(sums, source + 3 * units)),
                )
                c = multiply_add(f, load(memory, carried), i * g)
                h = o * tanh(c)
                store(hidden, here, h)
                if trace is not None:
                    store(gates, target, i)
                    store(gates, target + units, f)
                    store(gates, target + 2 * units, o)
                    store(gates, target + 3 * units, g)
                    store(trace.cells, here, c)
                    store(trace.previous, here, load(state, carried))
                    h = h * load(trace.masks, carried)
                store(memory, carried, c)
                store(state, carried, h)


def run_back(
    gates: np.ndarray,
    recurrent_transposed: Factor,
    masks: np.ndarray,
    walk: Walk,
    cells: np.ndarray,
    hidden_gradient: np.ndarray,
) -> None:
    """Replace `gates`, as `run` left it, by the gradient of the inputs."""
    carry = _Carry.blank(*masks.shape)
    product = either(recurrent_transposed, len(masks))
    _run_back(gates, *product, masks, walk, carry, cells, hidden_gradient)


@lean_kernel
def _run_back(
    gates: np.ndarray,
    floats: np.ndarray | None,
    rounded: Rounded | None,
    scratch: Scratch | None,
    masks: np.ndarray,
    walk: Walk,
    carry: _Carry,
    cells: np.ndarray,
    hidden_gradient: np.ndarray,
) -> None:
    first, lengths, step = walk
    state_gradient, memory_gradient, gradients = carry
    units, one = cells.shape[1], constant(1)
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
                squashed = tanh(load(cells, here))
                before = load(cells, here - step * units) if time > 0 else constant(0)
                dh = load(hidden_gradient, here) + load(state_gradient, carried) * load(
                    masks, carried
                )
                dc = load(memory_gradient, carried) + dh * o * (one - squashed * squashed)
                store(gradients, target, dc * g * i * (one - i))
                store(gradients, target + units, dc * before * f * (one - f))
                store(gradients, target + 2 * units, dh * squashed * o * (one - o))
                store(gradients, target + 3 * units, dc * i * (one - g * g))
                store(memory_gradient, carried, dc * f)
                store(state_gradient, carried, constant(0))
            for k in range(0, 4 * units, LANES):
                store(gates, row * 4 * units + k, load(gradients, sentence * 4 * units + k))
        if time > 0:
            add_either_product(
                state_gradient[:active], gradients[:active], floats, rounded, scratch
            )

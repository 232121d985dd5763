"""Completion costs for just the states that an input can reach.

A lexicon has tens of thousands of states, of which a word meets a few. So the projection is first
followed forwards from the start, and is solved in full only if that reaches much of it.
"""

from typing import NamedTuple

import numpy as np

from factored_astar._kernels.hash_table import KEY, VALUE, find_slot, new_table
from factored_astar._kernels.jit import kernel, lean_inline, wide
from factored_astar.transducer.cascade import first_reading
from factored_astar.transducer.distances import group_starts
from factored_astar.transducer.machine import EPSILON, Machine

MAX_STEPS = 8_000_000  # of 28 bytes each
_HEAD_START = 4  # positions' worth of steps, since the start state often has the most arcs
_SILENT = (1 << 31) - 1  # as a label: epsilon, sorted last
_NODES, _ARCS = 0, 1  # counters


class Outgoing(NamedTuple):
    """A machine's arcs, sorted by source and then by the symbol read."""

    first: np.ndarray  # int64 [states + 1]: the arcs out of s are first[s]:first[s + 1]
    reads: np.ndarray  # int32 [arcs]
    target: np.ndarray  # int32 [arcs]
    cost: np.ndarray  # float64 [arcs]
    final: np.ndarray  # float64 [states]


class _Trellis(NamedTuple):
    """A node is a position and a state. Nodes and arcs are made position by position."""

    state: np.ndarray  # int32 [nodes]
    latest: np.ndarray  # int32 [states]: the last node made for each; unset until then
    arcs: np.ndarray  # int32 [arcs, 2]: from a node, to a node
    cost: np.ndarray  # float64 [arcs]
    counters: np.ndarray  # int64 [2]


def outgoing(product: Machine) -> Outgoing:
    """Index a product, whose arcs come sorted, with each state's epsilons last."""
    first = group_starts(product.source, len(product.final))
    reads = np.where(product.reads == EPSILON, np.int32(_SILENT), product.reads)
    return Outgoing(first, reads, product.target, product.cost, product.final)


def reachable_costs(
    machine: Outgoing, symbols: np.ndarray, steps_each: int
) -> tuple[np.ndarray, np.ndarray] | None:
    """Return a table from `position << 32 | state` to a node, and the nodes' completion costs.

    Dead ends are left out. Returns None if it takes over `steps_each` arcs for each position.
    """
    room = min(steps_each * (len(symbols) + _HEAD_START), MAX_STEPS)
    trellis = _Trellis(
        np.empty(room + 1, np.int32),
        np.empty(len(machine.final), np.int32),
        np.empty((room, 2), np.int32),
        np.empty(room),
        np.zeros(2, np.int64),
    )
    cells, ahead = _solve(machine, symbols, trellis, steps_each)
    return (cells, ahead) if len(ahead) else None


@lean_inline
def _follow(
    machine: Outgoing, trellis: _Trellis, node: int, label: int, layer: int, limit: int
) -> bool:
    """Add a node's arcs with this label, into the nodes from `layer` on. False if past `limit`."""
    counters, state = trellis.counters, trellis.state[node]
    stop = machine.first[state + 1]
    for arc in range(first_reading(machine.reads, machine.first[state], stop, label), stop):
        if machine.reads[arc] != label:
            break
        if counters[_ARCS] >= limit:
            return False
        target = machine.target[arc]
        reached = wide(trellis.latest[target])
        if not (layer <= reached < counters[_NODES] and trellis.state[reached] == target):
            reached = counters[_NODES]
            trellis.latest[target], trellis.state[reached] = reached, target
            counters[_NODES] += 1
        made = counters[_ARCS]
        trellis.arcs[made, 0], trellis.arcs[made, 1] = node, reached
        trellis.cost[made] = machine.cost[arc]
        counters[_ARCS] += 1
    return True


@lean_inline
def _sweep(trellis: _Trellis, ahead: np.ndarray, start: int, stop: int) -> bool:
    """Relax these arcs, the last first. Return whether any cost fell."""
    fell = False
    for arc in range(stop - 1, start - 1, -1):
        through = trellis.cost[arc] + ahead[trellis.arcs[arc, 1]]
        if through < ahead[trellis.arcs[arc, 0]]:
            ahead[trellis.arcs[arc, 0]], fell = through, True
    return fell


@kernel
def _solve(
    machine: Outgoing, symbols: np.ndarray, trellis: _Trellis, steps_each: int
) -> tuple[np.ndarray, np.ndarray]:
    """Build the trellis forwards, and cost it backwards. No costs means that it grew too large."""
    length, counters = len(symbols), trellis.counters
    # Where each position's nodes, silent arcs and reading arcs start.
    nodes, silent, reading = np.zeros((3, length + 2), np.int64)
    trellis.state[0], trellis.latest[0], counters[_NODES] = 0, 0, 1
    for position in range(length + 1):
        limit = min(steps_each * (position + _HEAD_START), len(trellis.cost))
        node = nodes[position]
        while node < counters[_NODES]:
            if not _follow(machine, trellis, node, wide(_SILENT), nodes[position], limit):
                return new_table(0), np.empty(0)
            node += 1
        after = counters[_NODES]
        nodes[position + 1], reading[position] = after, counters[_ARCS]
        for node in range(nodes[position], after if position < length else 0):
            if not _follow(machine, trellis, node, wide(symbols[position]), after, limit):
                return new_table(0), np.empty(0)
        silent[position + 1] = counters[_ARCS]

    ahead = np.full(counters[_NODES], np.inf)
    for node in range(nodes[length], len(ahead)):
        ahead[node] = machine.final[trellis.state[node]]
    patience = 4 * len(trellis.cost)  # a tangle of epsilons may take a sweep for each node
    for position in range(length, -1, -1):
        _sweep(trellis, ahead, reading[position], silent[position + 1])
        while _sweep(trellis, ahead, silent[position], reading[position]):
            patience -= reading[position] - silent[position]
            if patience < 0:
                return new_table(0), np.empty(0)

    alive = 0
    for cost in ahead:
        alive += cost < np.inf
    cells = new_table(alive)
    for position in range(length + 1):
        for node in range(nodes[position], nodes[position + 1]):
            if ahead[node] < np.inf:
                key = position << 32 | trellis.state[node]
                slot = find_slot(cells, key)
                cells[slot, KEY], cells[slot, VALUE] = key, node
    return cells, ahead

"""A* over a cascade, for the k best distinct outputs.

A node is a state of each machine, their flags' features, and last a position in the input. For k
outputs, a node is expanded at most k times, each time with another output prefix. That loses
nothing: the bound is consistent, so those are its k cheapest prefixes, and they beat any other
whatever follows.
"""

from typing import NamedTuple

import numpy as np

from factored_astar._kernels.hash_table import EMPTY, KEY, VALUE, find_slot, new_table
from factored_astar._kernels.heap import pop, push
from factored_astar._kernels.jit import lean_inline, lean_kernel, wide
from factored_astar.transducer.cascade import END, Cascade, Moves, new_moves, successors
from factored_astar.transducer.machine import EPSILON
from factored_astar.transducer.states import (
    StateTuples,
    grown,
    grown_table,
    has_room,
    locate,
    new_states,
    number,
)

_GOAL, _START = 0, 1  # nodes
_NODE, _PARENT, _SYMBOL, _PREFIX = range(4)  # columns of an item
_ITEMS, _WAITING, _EXPANDED, _REMEMBERED, _FOUND = range(5)  # counters
_AT_GOAL, _EXHAUSTED = -1, -2
_VISIT = 1 << 62  # sets a (prefix, node) key apart from a (prefix, symbol) key
EVERY_CELL = np.empty((0, 2), np.int64)


class Bound(NamedTuple):
    """h(node) = joint[position, number of the first machines' classes] + sum of alone[state]."""

    alone: np.ndarray  # float64 [states]
    classes: np.ndarray  # int32 [states of the first machines]
    tuples: StateTuples  # of classes
    joint: np.ndarray  # float64 [positions, tuples]; or [1, cells], if only some have been solved
    cells: np.ndarray  # EVERY_CELL; or a table from `position << 32 | tuple` to a cell
    scratch: np.ndarray  # int32 [1, first machines]: room for one tuple


def separate_bound(alone: np.ndarray, length: int) -> Bound:
    """Return the bound that only adds up a term for each machine's state."""
    nothing = np.empty((1, 0), np.int32)
    joint = np.zeros((length + 1, 1))
    return Bound(alone, nothing[0], new_states(nothing), joint, EVERY_CELL, nothing)


class SearchSpace(NamedTuple):
    """What is searched for one input."""

    cascade: Cascade
    bound: Bound
    symbols: np.ndarray  # int32: what it has to read
    # The machines see this label for every symbol from it up, which none of them knows. A move
    # runs down the whole row, so if it writes this label, it has copied the symbol that it read.
    stranger: int = (1 << 31) - 1


class PathsFound(NamedTuple):
    """What a search found."""

    paths: list[tuple[list[int], float]]  # output and cost
    finished: bool  # whether it has k outputs or all that there are
    bound: float  # no path costs less, unless the search was greedy
    expanded: int
    generated: int


class _Items(NamedTuple):
    """An item is one way to reach a node."""

    items: np.ndarray  # int32 [items, 4]
    cost: np.ndarray  # float64 [items]: from the start
    priorities: np.ndarray  # float64 [items]
    agenda: np.ndarray  # int32 [items]
    cheapest: np.ndarray  # float64 [nodes]: a new item must cost less than this
    visits: np.ndarray  # int32 [nodes]: how often it has been expanded
    memory: np.ndarray  # table: (prefix, symbol) to the longer prefix; (prefix, node) visited
    counters: np.ndarray  # int64 [5]

    def with_room(self, more: int, nodes: StateTuples) -> "_Items":
        items, cost, priorities, agenda = (
            grown(column, self.counters[_ITEMS] + more) for column in self[:4]
        )
        cheapest, visits = (grown(column, len(nodes.rows)) for column in self[4:6])
        memory = grown_table(self.memory, self.counters[_REMEMBERED] + 2)
        return _Items(items, cost, priorities, agenda, cheapest, visits, memory, self.counters)

    def output(self, item: int) -> list[int]:
        symbols = []
        while item:
            symbols.append(int(self.items[item, _SYMBOL]))
            item = self.items[item, _PARENT]
        return [symbol for symbol in reversed(symbols) if symbol != EPSILON]


def _new_chart(initial: float, nodes: StateTuples) -> _Items:
    size = len(nodes.rows)
    chart = _Items(
        items=np.zeros((size, 4), np.int32),
        cost=np.full(size, initial),
        priorities=np.full(size, -np.inf),
        agenda=np.zeros(size, np.int32),
        cheapest=np.full(size, np.inf),
        visits=np.zeros(size, np.int32),
        memory=new_table(16),
        counters=np.zeros(5, np.int64),
    )
    chart.items[0, _NODE] = _START
    chart.counters[[_ITEMS, _WAITING]] = 1
    return chart


def search(task: SearchSpace, k: int, max_nodes: int, greed: float) -> PathsFound:
    """Find the `k` best outputs. With `greed` above 1 the bound is inflated and proves nothing."""
    cascade, bound, symbols, stranger = task
    start = np.append(cascade.first_row(), 0)
    nodes, moves = new_states(np.array([np.full_like(start, -1), start])), new_moves(len(start))
    chart, tape = _new_chart(cascade.initial, nodes), np.append(symbols, END).astype(np.int32)
    counters = chart.counters
    paths: list[tuple[list[int], float]] = []
    # The kernel comes back whenever it needs room, which also lets Ctrl-C through.
    while len(paths) < k:
        more = _advance(cascade, bound, tape, stranger, nodes, moves, chart, k, greed, max_nodes)
        if more == _AT_GOAL:
            paths.append((chart.output(counters[_FOUND]), float(chart.cost[counters[_FOUND]])))
        elif more == _EXHAUSTED or max(counters[_ITEMS], nodes.size[0]) + more > max_nodes:
            break
        else:
            nodes, moves = nodes.with_room(more), moves.with_room(more)
            chart = chart.with_room(more, nodes)
    least = paths[0][1] if paths else np.inf if more == _EXHAUSTED else chart.priorities[0]
    return PathsFound(
        paths, more < 0, float(least), int(counters[_EXPANDED]), int(counters[_ITEMS])
    )


@lean_inline
def _estimate(bound: Bound, rows: np.ndarray, row: int, machines: int) -> float:
    classes = bound.scratch
    for machine in range(classes.shape[1]):
        classes[0, machine] = bound.classes[rows[row, machine]]
    slot, _ = locate(bound.tuples, classes, 0)
    position, cell = wide(rows[row, -1]), bound.tuples.table[slot, VALUE]
    if len(bound.cells):
        slot = find_slot(bound.cells, position << 32 | cell)
        if bound.cells[slot, KEY] == EMPTY:
            return np.inf
        position, cell = 0, bound.cells[slot, VALUE]
    total = bound.joint[position, cell]
    for machine in range(machines):
        total += bound.alone[rows[row, machine]]
    return total


@lean_inline
def _remember(chart: _Items, key: int, value: int) -> int:
    """Return the first value given with `key`."""
    slot = find_slot(chart.memory, key)
    if chart.memory[slot, KEY] == EMPTY:
        chart.memory[slot, KEY], chart.memory[slot, VALUE] = key, value
        chart.counters[_REMEMBERED] += 1
    return chart.memory[slot, VALUE]


@lean_inline
def _has_new_prefix(chart: _Items, item: int) -> bool:
    """Whether no other item reached this node with this output. A prefix is its first item."""
    items = chart.items
    prefix = wide(items[items[item, _PARENT], _PREFIX])
    if items[item, _SYMBOL] != EPSILON:
        prefix = _remember(chart, prefix << 31 | items[item, _SYMBOL], item)
    items[item, _PREFIX] = prefix
    return _remember(chart, _VISIT | prefix << 31 | items[item, _NODE], item) == item


@lean_inline
def _add(chart: _Items, node: int, parent: int, symbol: int, cost: float, ahead: float) -> None:
    item = chart.counters[_ITEMS]
    chart.counters[_ITEMS] += 1
    chart.items[item, _NODE], chart.items[item, _PARENT] = node, parent
    chart.items[item, _SYMBOL], chart.cost[item] = symbol, cost
    chart.counters[_WAITING] = push(
        chart.priorities, chart.agenda, chart.counters[_WAITING], cost + ahead, item
    )


@lean_kernel
def _advance(
    cascade: Cascade,
    bound: Bound,
    tape: np.ndarray,
    stranger: int,
    nodes: StateTuples,
    moves: Moves,
    chart: _Items,
    k: int,
    greed: float,
    max_nodes: int,
) -> int:
    """Search on. Return _AT_GOAL, _EXHAUSTED, or the room that the next step needs."""
    counters, machines = chart.counters, len(cascade.starts)
    while counters[_WAITING]:
        if 2 * (counters[_REMEMBERED] + 2) > len(chart.memory):
            return 0
        item = wide(chart.agenda[0])
        node = wide(chart.items[item, _NODE])
        wanted = chart.visits[node] < k and (k == 1 or _has_new_prefix(chart, item))
        count = position = 0
        if wanted and node != _GOAL:
            position = nodes.rows[node, -1]
            count = successors(cascade, nodes.rows, node, min(tape[position], stranger), moves)
            if (
                count > len(moves.cost)
                or counters[_ITEMS] + count + 1 > min(len(chart.cost), max_nodes)
                or not has_room(nodes, count)
            ):
                return count + 1
        counters[_WAITING] = pop(chart.priorities, chart.agenda, counters[_WAITING])
        if not wanted:
            continue
        chart.visits[node] += 1
        if node == _GOAL:
            counters[_FOUND] = item
            return _AT_GOAL
        counters[_EXPANDED] += 1

        for move in range(count):
            moves.rows[move, -1] += moves.reads[move] != EPSILON
            ahead = _estimate(bound, moves.rows, move, machines)
            if ahead == np.inf:
                continue
            known = nodes.size[0]
            reached = number(nodes, moves.rows, move)
            if reached == known:
                chart.cheapest[reached], chart.visits[reached] = np.inf, 0
            cost = chart.cost[item] + moves.cost[move]
            if cost >= chart.cheapest[reached] or chart.visits[reached] == k:
                continue
            if k == 1:
                chart.cheapest[reached] = cost
            written = tape[position] if moves.writes[move] == stranger else moves.writes[move]
            _add(chart, reached, item, wide(written), cost, greed * ahead)

        if tape[position] == END:
            cost = chart.cost[item]
            for machine in range(machines):
                cost += cascade.final[nodes.rows[node, machine]]
            if cost < np.inf:
                _add(chart, wide(_GOAL), item, wide(EPSILON), cost, 0.0)
    return _EXHAUSTED

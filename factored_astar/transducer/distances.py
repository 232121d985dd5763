"""Exhaustive completion costs in one graph, whose arcs may be negative."""

from typing import NamedTuple

import numpy as np

from factored_astar._kernels.jit import kernel

NONE = -1


class NegativeCycle(Exception):
    """No least cost exists. `arc` is the index of the cycle's cheapest arc."""

    def __init__(self, arc: int) -> None:
        super().__init__(arc)
        self.arc = arc


class Incoming(NamedTuple):
    """A graph's arcs, grouped by the state that they enter."""

    first: np.ndarray  # int64 [states + 1]: the arcs into s are first[s]:first[s + 1]
    source: np.ndarray  # int32 [arcs]
    cost: np.ndarray  # float64 [arcs]
    given: np.ndarray  # int64 [arcs]: each arc's index in the order given
    order: np.ndarray  # int32: the states with arcs in; but for cycles, targets before sources


def group_starts(keys: np.ndarray, groups: int) -> np.ndarray:
    """Return where each key's run would start, and the last would end, were `keys` sorted."""
    return np.concatenate(([0], np.cumsum(np.bincount(keys, minlength=groups))))


def incoming(source: np.ndarray, target: np.ndarray, cost: np.ndarray, states: int) -> Incoming:
    """Index a graph for `relax`."""
    arcs = np.argsort(target, kind="stable")
    first, source = group_starts(target, states), source[arcs]
    order = _postorder(first, source)[::-1]
    return Incoming(first, source, cost[arcs], arcs, order[first[order] < first[order + 1]])


def distances(
    source: np.ndarray, target: np.ndarray, cost: np.ndarray, final: np.ndarray
) -> np.ndarray:
    """Return each state's least cost of following arcs and then paying `final`."""
    graph = incoming(source, target, cost, len(final))
    distance, via = final.copy(), np.empty((len(final), 2), np.int32)
    state = relax(graph, distance, via)
    if state == NONE:
        return distance
    cycle = [state]
    while via[cycle[-1], _NEXT] != state:
        cycle.append(via[cycle[-1], _NEXT])
    arcs = graph.given[via[cycle, _ARC]]
    raise NegativeCycle(int(arcs[np.argmin(cost[arcs])]))


_NEXT, _ARC = 0, 1


@kernel
def relax(graph: Incoming, distance: np.ndarray, via: np.ndarray) -> int:
    """Lower `distance` until distance[source] <= cost + distance[target] on every arc.

    This is Bellman-Ford with a queue, whose first order settles an acyclic graph in one pass.
    `via` [states, 2] receives each state's next state and arc. Returns NONE, or else a state on
    a negative cycle.
    """
    states = len(distance)
    queue = np.empty(states, np.int32)
    queued = np.ones(states, np.bool_)  # a state with no arc in never needs to be
    for state in range(states):
        via[state, _NEXT] = NONE
    waiting = len(graph.order)
    for place in range(waiting):
        queue[place] = graph.order[place]
    head, until_check = 0, 3 * states
    while waiting:
        target = queue[head]
        head = head + 1 if head + 1 < states else 0
        waiting -= 1
        queued[target] = False
        for arc in range(graph.first[target], graph.first[target + 1]):
            source = graph.source[arc]
            through = graph.cost[arc] + distance[target]
            if through < distance[source]:
                distance[source] = through
                via[source, _NEXT], via[source, _ARC] = target, arc
                if not queued[source]:
                    queued[source] = True
                    tail = head + waiting
                    queue[tail if tail < states else tail - states] = source
                    waiting += 1
        until_check -= 1
        if until_check == 0:
            until_check = states
            on_cycle = _find_cycle(via)
            if on_cycle != NONE:
                return on_cycle
    return NONE


@kernel
def _find_cycle(via: np.ndarray) -> int:
    """Return a state that its own best path comes back to: only a negative cycle does that."""
    walk = np.zeros(len(via), np.int32)
    for start in range(len(via)):
        state = start
        while state != NONE and walk[state] == 0:
            walk[state] = start + 1
            state = via[state, _NEXT]
        if state != NONE and walk[state] == start + 1:
            return state
    return NONE


@kernel
def _postorder(first: np.ndarray, neighbour: np.ndarray) -> np.ndarray:
    """Return all states in the order that a depth-first search leaves them."""
    states = len(first) - 1
    order, stack = np.empty(states, np.int32), np.empty(states, np.int32)
    taken = np.zeros(states, np.int32)  # 0 until seen; then 1 + the arcs followed
    left = 0
    for root in range(states):
        if taken[root]:
            continue
        stack[0], taken[root], depth = root, 1, 1
        while depth:
            state = stack[depth - 1]
            arc = first[state] + taken[state] - 1
            if arc == first[state + 1]:
                order[left] = state
                left += 1
                depth -= 1
                continue
            taken[state] += 1
            if not taken[neighbour[arc]]:
                stack[depth], taken[neighbour[arc]] = neighbour[arc], 1
                depth += 1
    return order

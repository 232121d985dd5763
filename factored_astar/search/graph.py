"""Users' graphs and projections, and the factored bound (Klein and Manning 2003, section 2)."""

import heapq
import itertools
import math
from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from factored_astar.errors import InputError, LimitError

Successors = Callable[[Any], Iterable[tuple[Hashable, float]]]
MAX_NODES = 1_000_000
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Graph:
    """A graph that is made as it is searched. Nodes are any hashable values.

    Attributes:
        start: The first node.
        successors: Gives `(next node, cost)` for each arc out of a node.
        is_goal: Whether a path may end at a node.
    """

    start: Hashable
    successors: Successors
    is_goal: Callable[[Any], bool]


@dataclass(frozen=True)
class Projection:
    """A small graph that accounts for a part of each arc's cost.

    Every arc of the full graph must project to an arc here (or stay on one node, at no cost), and
    every goal to a goal. An arc's parts may not add up to more than its cost.

    Attributes:
        project: Maps a node of the full graph to a node of this one.
        successors: As in `Graph`, for projected nodes.
        is_goal: Likewise.
        name: What messages call it.
    """

    project: Callable[[Any], Hashable]
    successors: Successors
    is_goal: Callable[[Any], bool]
    name: str | None = field(default=None, kw_only=True)


def exceeds(first: float, second: float) -> bool:
    """Whether `first` is the larger by more than rounding. Integers and fractions have none."""
    if first <= second:
        return False
    rounded = isinstance(first, float) or isinstance(second, float)
    return not (rounded and math.isclose(first, second, rel_tol=_ROUNDING, abs_tol=_ROUNDING))


def arcs_from(graph: Graph, node: Hashable) -> Iterable[tuple[Hashable, float]]:
    """Yield a node's arcs, without those of infinite cost."""
    for target, cost in graph.successors(node):
        if not cost > -math.inf:
            raise InputError(f"the arc {node!r} -> {target!r} has the cost {cost}")
        if cost < math.inf:
            yield target, cost


class Explored(NamedTuple):
    """The part of a graph that is nearest to its start."""

    nodes: list[Hashable]
    arcs: list[tuple[Hashable, Hashable, float]]
    complete: bool


def explore(graph: Graph, max_nodes: int) -> Explored:
    """List a graph breadth first, up to `max_nodes` nodes."""
    nodes, seen = [graph.start], {graph.start}
    arcs: list[tuple[Hashable, Hashable, float]] = []
    for node in nodes:
        for target, cost in arcs_from(graph, node):
            if target not in seen:
                if len(nodes) >= max_nodes:
                    return Explored(nodes, arcs, False)
                seen.add(target)
                nodes.append(target)
            arcs.append((node, target, cost))
    return Explored(nodes, arcs, True)


def completion_costs(graph: Graph, explored: Explored, name: str) -> dict[Hashable, float]:
    """Return each explored node's least cost of reaching a goal."""
    into = defaultdict(list)
    for source, target, cost in explored.arcs:
        into[target].append((source, cost))
    costs = {node: 0 if graph.is_goal(node) else math.inf for node in explored.nodes}
    if all(cost >= 0 for _, _, cost in explored.arcs):
        _dijkstra(costs, into)
    else:
        _bellman_ford(costs, into, name)
    return costs


def _dijkstra(costs: dict[Hashable, float], into: dict[Hashable, list]) -> None:
    order = itertools.count()  # nodes need not be comparable
    agenda = [(cost, next(order), node) for node, cost in costs.items() if cost == 0]
    while agenda:
        ahead, _, node = heapq.heappop(agenda)
        for source, cost in into[node] if ahead == costs[node] else ():
            if cost + ahead < costs[source]:
                costs[source] = cost + ahead
                heapq.heappush(agenda, (cost + ahead, next(order), source))


def _bellman_ford(costs: dict[Hashable, float], into: dict[Hashable, list], name: str) -> None:
    queue = deque(node for node, cost in costs.items() if cost == 0)
    queued, steps = set(queue), dict.fromkeys(queue, 0)
    while queue:
        node = queue.popleft()
        queued.remove(node)
        for source, cost in into[node]:
            if exceeds(costs[source], cost + costs[node]):
                costs[source], steps[source] = cost + costs[node], steps[node] + 1
                if steps[source] >= len(costs):
                    raise InputError(f"{name} has a negative cycle, reachable from {source!r}")
                if source not in queued:
                    queued.add(source)
                    queue.append(source)


class FactoredBound:
    """The sum of the projections' completion costs. Each is solved exhaustively, once."""

    def __init__(self, graph: Graph, projections: Iterable[Projection], max_nodes: int) -> None:
        self.size = 0
        self._solved = []
        for number, projection in enumerate(projections, 1):
            name = f"projection {repr(projection.name) if projection.name else number}"
            small = Graph(
                projection.project(graph.start), projection.successors, projection.is_goal
            )
            explored = explore(small, max_nodes)
            if not explored.complete:
                raise LimitError(f"{name} has more than the limit of {max_nodes:,} nodes")
            self._solved.append((name, projection.project, completion_costs(small, explored, name)))
            self.size += len(explored.nodes)

    def terms(self, node: Hashable) -> tuple[float, ...]:
        """Return each projection's completion cost for a node of the full graph."""
        terms = []
        for name, project, costs in self._solved:
            image = project(node)
            if image not in costs:
                raise InputError(f"{name} maps {node!r} to {image!r}, which its arcs never reach")
            terms.append(costs[image])
        return tuple(terms)

    def __call__(self, node: Hashable) -> float:
        return sum(self.terms(node))

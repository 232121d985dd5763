"""A* over a user's graph."""

import heapq
import math
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

from factored_astar.errors import warn
from factored_astar.search.graph import (
    MAX_NODES,
    FactoredBound,
    Graph,
    Projection,
    arcs_from,
    exceeds,
)


@dataclass(frozen=True, kw_only=True)
class SearchResult:
    """The cheapest path, and what it took to find it.

    Attributes:
        path: Its nodes from the start to a goal, or None if none was found.
        cost: Its cost, or infinity.
        exact: Whether the search proved that there is nothing cheaper, given true projections.
        bound: No path costs less.
        nodes: Nodes taken off the agenda and expanded.
        generated: Nodes put on the agenda.
        projection_nodes: Nodes in all the projections.
    """

    path: tuple[Any, ...] | None
    cost: float
    exact: bool
    bound: float
    nodes: int
    generated: int
    projection_nodes: int


class _Item(NamedTuple):
    priority: float
    newness: int  # of equal priorities the newest comes first, which crosses plateaus directly
    node: Hashable
    cost: float
    ahead: float
    parent: "_Item | None"


def shortest_path(
    graph: Graph, projections: Iterable[Projection] = (), *, max_nodes: int = MAX_NODES
) -> SearchResult:
    """Find the cheapest path to a goal by A*, bounded by the sum of the `projections`.

    With none, this is uniform-cost search. Costs may be negative where the projections account
    for that. If an arc or goal that the search meets contradicts the projections, it warns, and
    the result is not `exact`; nor is it once `max_nodes` nodes have been put on the agenda.
    """
    search = _Search(graph, FactoredBound(graph, projections, max_nodes))
    finished = search.run(max_nodes)
    if search.fault:
        warn(f"the path may not be the cheapest: {search.fault}; check_bound says more")
    path, item = [], search.best
    while item:
        path.append(item.node)
        item = item.parent
    return SearchResult(
        path=tuple(reversed(path)) or None,
        cost=search.best_cost,
        exact=finished and not search.fault,
        bound=-math.inf if search.fault else search.best_cost if finished else search.reached,
        nodes=search.expanded,
        generated=search.generated,
        projection_nodes=search.bound.size,
    )


class _Search:
    def __init__(self, graph: Graph, bound: FactoredBound) -> None:
        self.graph, self.bound = graph, bound
        self.agenda: list[_Item] = []
        self.cheapest: dict[Hashable, float] = {}
        self.best: _Item | None = None
        self.best_cost, self.reached = math.inf, -math.inf
        self.expanded = self.generated = 0
        self.fault: str | None = None

    def run(self, max_nodes: int) -> bool:
        """Search until nothing on the agenda can beat the best path; False if cut short."""
        self._reach(self.graph.start, 0, self.bound(self.graph.start), None)
        while self.agenda and exceeds(self.best_cost, self.agenda[0].priority):
            item = heapq.heappop(self.agenda)
            if item.cost > self.cheapest[item.node]:
                continue
            self.reached = item.priority
            self.expanded += 1
            for target, cost in arcs_from(self.graph, item.node):
                if self.generated >= max_nodes:
                    return False
                ahead = self.bound(target)
                if not self.fault and exceeds(item.ahead, cost + ahead):
                    self.fault = (
                        f"the bound falls from {item.ahead} to {ahead} "
                        f"on the arc {item.node!r} -> {target!r}, which costs {cost}"
                    )
                self._reach(target, item.cost + cost, ahead, item)
        return True

    def _reach(self, node: Hashable, cost: float, ahead: float, parent: _Item | None) -> None:
        if not exceeds(self.cheapest.get(node, math.inf), cost):
            return
        item = _Item(cost + ahead, -self.generated, node, cost, ahead, parent)
        if self.graph.is_goal(node):
            if not self.fault and exceeds(ahead, 0):
                self.fault = f"the bound is {ahead} at the goal {node!r}"
            if cost < self.best_cost:
                self.best, self.best_cost = item, cost
        if ahead < math.inf:
            self.cheapest[node] = cost
            self.generated += 1
            heapq.heappush(self.agenda, item)

"""A debugging check of a factored bound against the graph itself."""

import operator
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

from factored_astar.search.graph import (
    MAX_NODES,
    FactoredBound,
    Graph,
    Projection,
    completion_costs,
    exceeds,
    explore,
)


class Overestimate(NamedTuple):
    """A node whose bound is above the cost of a path from it to a goal."""

    node: Any
    terms: tuple[float, ...]  # of the bound, one for each projection
    cost: float


class Overcharge(NamedTuple):
    """An arc along which the bound falls by more than the arc costs."""

    source: Any
    target: Any
    falls: tuple[float, ...]  # one for each projection
    cost: float


@dataclass(frozen=True, kw_only=True)
class BoundReport:
    """What `check_bound` found. Print it for a summary.

    Attributes:
        admissible: False if the bound overestimates somewhere, True if it does nowhere, and None
            if the graph was too large to tell.
        nodes: How many nodes were checked.
        overestimates: The nodes where it does, those with the cheapest completions first.
        overcharges: The arcs to blame, nearest to the start first.
    """

    admissible: bool | None
    nodes: int
    overestimates: tuple[Overestimate, ...]
    overcharges: tuple[Overcharge, ...]

    def __str__(self) -> str:
        if self.overestimates:
            node, terms, cost = self.overestimates[0]
            lines = [
                f"inadmissible at {len(self.overestimates):,} of {self.nodes:,} nodes",
                f"at {node!r} the bound is {_added(terms)}, but a goal can be reached for {cost}",
            ]
        elif self.admissible:
            lines = [f"admissible at all {self.nodes:,} nodes"]
        else:
            lines = [f"no overestimate in the first {self.nodes:,} nodes; the rest are unchecked"]
        if self.overcharges:
            source, target, falls, cost = self.overcharges[0]
            lines.append(
                f"the arc {source!r} -> {target!r} costs {cost}, "
                f"but the bound falls by {_added(falls)}"
            )
        return "\n".join(lines)


def check_bound(
    graph: Graph, projections: Iterable[Projection], *, max_nodes: int = MAX_NODES
) -> BoundReport:
    """Solve a small instance exhaustively, and compare every node's bound with the truth.

    Of a larger graph only the first `max_nodes` nodes are checked. Faults found there are real.
    """
    bound = FactoredBound(graph, projections, max(max_nodes, MAX_NODES))
    explored = explore(graph, max_nodes)
    costs = completion_costs(graph, explored, "the graph")
    terms = {node: bound.terms(node) for node in explored.nodes}
    overestimates = [
        Overestimate(node, terms[node], cost)
        for node, cost in costs.items()
        if exceeds(sum(terms[node]), cost)
    ]
    overcharges = [
        Overcharge(source, target, tuple(map(operator.sub, terms[source], terms[target])), cost)
        for source, target, cost in explored.arcs
        if exceeds(sum(terms[source]), cost + sum(terms[target]))
    ]
    return BoundReport(
        admissible=False if overestimates else True if explored.complete else None,
        nodes=len(explored.nodes),
        overestimates=tuple(sorted(overestimates, key=lambda fault: fault.cost)),
        overcharges=tuple(overcharges),
    )


def _added(terms: tuple[float, ...]) -> str:
    return " + ".join(map(str, terms)) + f" = {sum(terms)}" if len(terms) > 1 else str(sum(terms))

"""Parses in order of score.

A parse is a sequence of choices in preorder. Taking edge e where the node's best edge is b loses
through[b] - through[e], whatever the context, so a parse's score is the best score less its
losses. As in Lawler's partition, every parse but the best is then reached exactly once: from a
better one, by moving one choice, at or after the last one moved, to the node's next best edge,
and completing the rest with best edges.
"""

import heapq
from collections.abc import Iterator
from itertools import count

import numpy as np

from factored_astar._kernels.jit import kernel
from factored_astar.errors import LimitError
from factored_astar.forest.core.derivation import Derivation
from factored_astar.forest.core.hypergraph import Hypergraph
from factored_astar.forest.core.passes import viterbi

# Only a forest whose edges use one node twice can have a parse larger than itself.
MAX_PARSE_EDGES = 10_000_000


def ranked_parses(graph: Hypergraph, scores: np.ndarray) -> Iterator[Derivation]:
    """Yield every parse, the best first. Ties come in the same order on every run."""
    choice, through = viterbi(graph, scores)
    score, moved = float(through[choice[-1]]), 0
    edges = _complete(graph, choice, choice[:0])
    yield _derivation(graph, score, edges)

    runner_up = _runners_up(graph, through)
    frontier: list[tuple[float, int, np.ndarray, int]] = []
    arrival = count()
    while True:
        positions = moved + np.flatnonzero(runner_up[edges[moved:]] >= 0)
        losses = through[edges[positions]] - through[runner_up[edges[positions]]]
        for position, loss in zip(positions.tolist(), losses.tolist(), strict=True):
            heapq.heappush(frontier, (loss - score, next(arrival), edges, position))
        if not frontier:
            return
        cost, _, better, moved = heapq.heappop(frontier)
        score = 0.0 - cost
        edges = _complete(graph, choice, np.append(better[:moved], runner_up[better[moved]]))
        yield _derivation(graph, score, edges)


def _runners_up(graph: Hypergraph, through: np.ndarray) -> np.ndarray:
    """For each edge, the next best edge of its node, or -1."""
    order = np.lexsort((-through, graph.heads()))
    runner_up = np.empty(len(order), np.int32)
    runner_up[order[:-1]] = order[1:]
    runner_up[order[graph.first_edge[1:] - 1]] = -1
    return runner_up


def _derivation(graph: Hypergraph, score: float, edges: np.ndarray) -> Derivation:
    if len(edges) > MAX_PARSE_EDGES:
        raise LimitError(f"a parse has over {MAX_PARSE_EDGES:,} edges, the limit")
    arities = graph.first_child[edges + 1] - graph.first_child[edges]
    return Derivation(score, tuple(graph.edge_ids[edges].tolist()), tuple(arities.tolist()))


@kernel
def _complete(graph: Hypergraph, choice: np.ndarray, prefix: np.ndarray) -> np.ndarray:
    """Return, in preorder, the parse that starts with `prefix` and then follows `choice`."""
    edges = [np.int32(0) for _ in range(0)]
    pending = [np.int32(len(choice) - 1)]
    while pending and len(edges) <= MAX_PARSE_EDGES:
        node = pending.pop()
        edge = prefix[len(edges)] if len(edges) < len(prefix) else choice[node]
        edges.append(edge)
        for slot in range(graph.first_child[edge + 1] - 1, graph.first_child[edge] - 1, -1):
            pending.append(graph.children[slot])
    return np.array(edges)

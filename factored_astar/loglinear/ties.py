"""Johnson et al.'s measure C: a sentence scores the share of its best parses that are correct."""

import numpy as np

from factored_astar._kernels.jit import inline, kernel
from factored_astar.forest.core.hypergraph import Hypergraph

# The same weights added in another order must still tie.
TOLERANCE = 1e-9


@inline
def _margin(score: float) -> float:
    return TOLERANCE * (1.0 + abs(score))


@kernel
def best_and_ties(
    graph: Hypergraph, scores: np.ndarray, start: int, end: int, inside: np.ndarray
) -> tuple[float, float]:
    """The best score of the forest in nodes start:end, and the log of how many parses have it.

    An inside pass over pairs, kept in `inside` [nodes, 2]: products add both parts, and a sum
    keeps the better pair, or adds the counts where the scores tie.
    """
    for node in range(start, end):
        best, ties = 0.0, 0.0
        for edge in range(graph.first_edge[node], graph.first_edge[node + 1]):
            score, ways = scores[edge], 0.0
            for slot in range(graph.first_child[edge], graph.first_child[edge + 1]):
                score += inside[graph.children[slot], 0]
                ways += inside[graph.children[slot], 1]
            if edge == graph.first_edge[node] or score > best + _margin(best):
                best, ties = score, ways
            elif score >= best - _margin(best):
                best, ties = max(best, score), np.logaddexp(ties, ways)
        inside[node, 0], inside[node, 1] = best, ties
    return inside[end - 1, 0], inside[end - 1, 1]


@kernel
def credit(parses: tuple[float, float], gold: tuple[float, float]) -> float:
    """A sentence's part of C, from `best_and_ties` of all its parses and of the correct ones."""
    return (
        min(1.0, np.exp(gold[1] - parses[1])) if gold[0] >= parses[0] - _margin(parses[0]) else 0.0
    )

"""Inside and outside passes over a hypergraph that has at least one parse.

Each inside pass is the same recurrence in another semiring:

    inside[v] = ⊕ over the edges e of v of  score[e] ⊗ (⊗ over the children c of e of inside[c])

Arrays over edges are in the hypergraph's order here, not in the caller's.
"""

import numpy as np

from factored_astar._kernels.jit import inline, kernel
from factored_astar.forest.core.hypergraph import EdgeFeatures, Hypergraph


@kernel
def edge_scores(graph: Hypergraph, features: EdgeFeatures, weights: np.ndarray) -> np.ndarray:
    """score[e] = base score of e + features of e · weights."""
    scores = np.empty(len(graph.edge_ids))
    for edge, row in enumerate(graph.edge_ids):
        score = features.base_scores[row] if len(features.base_scores) else 0.0
        for entry in range(features.first[row], features.first[row + 1]):
            score += features.values[entry] * weights[features.columns[entry]]
        scores[edge] = score
    return scores


@inline
def _add_children(graph: Hypergraph, inside: np.ndarray, edge: int, score: float) -> float:
    for slot in range(graph.first_child[edge], graph.first_child[edge + 1]):
        score += inside[graph.children[slot]]
    return score


@kernel
def viterbi(graph: Hypergraph, scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Max-plus. Return each node's first best edge, and each edge's best inside score."""
    node_count = len(graph.first_edge) - 1
    inside = np.empty(node_count)
    choice = np.empty(node_count, np.int32)
    through = np.empty(len(scores))
    for node in range(node_count):
        best = graph.first_edge[node]
        for edge in range(graph.first_edge[node], graph.first_edge[node + 1]):
            through[edge] = _add_children(graph, inside, edge, scores[edge])
            if through[edge] > through[best]:
                best = edge
        choice[node], inside[node] = best, through[best]
    return choice, through


@kernel
def log_inside(graph: Hypergraph, scores: np.ndarray) -> tuple[float, np.ndarray]:
    """Log-sum-exp. Return log Z, and the probability of each edge given its node."""
    inside = np.empty(len(graph.first_edge) - 1)
    shares = np.empty(len(scores))
    for node in range(len(inside)):
        start, end = graph.first_edge[node], graph.first_edge[node + 1]
        top = -np.inf
        for edge in range(start, end):
            shares[edge] = _add_children(graph, inside, edge, scores[edge])
            top = max(top, shares[edge])
        if end - start == 1:
            inside[node], shares[start] = top, 1.0
            continue
        total = 0.0
        for edge in range(start, end):
            shares[edge] = np.exp(shares[edge] - top)
            total += shares[edge]
        for edge in range(start, end):
            shares[edge] /= total
        inside[node] = top + np.log(total)
    return inside[-1], shares


@kernel
def outside(graph: Hypergraph, shares: np.ndarray) -> np.ndarray:
    """Return the expected number of uses of each edge.

    uses[e] = uses[node of e] × share[e], and a node's uses are those of the edges above it.
    Working from `log_inside`'s shares needs no exponential and cannot overflow.
    """
    node_uses = np.zeros(len(graph.first_edge) - 1)
    node_uses[-1] = 1.0
    uses = np.empty(len(shares))
    for node in range(len(node_uses) - 1, -1, -1):
        for edge in range(graph.first_edge[node], graph.first_edge[node + 1]):
            uses[edge] = node_uses[node] * shares[edge]
            for slot in range(graph.first_child[edge], graph.first_child[edge + 1]):
                node_uses[graph.children[slot]] += uses[edge]
    return uses


@kernel
def add_expectations(
    graph: Hypergraph, features: EdgeFeatures, weights: np.ndarray, scale: float, total: np.ndarray
) -> float:
    """Add `scale` times the expected features to `total`, and return log Z."""
    log_z, shares = log_inside(graph, edge_scores(graph, features, weights))
    uses = outside(graph, shares)
    for edge, row in enumerate(graph.edge_ids):
        mass = scale * uses[edge]
        for entry in range(features.first[row], features.first[row + 1]):
            total[features.columns[entry]] += mass * features.values[entry]
    return log_z


@kernel
def count_modulo(graph: Hypergraph, modulus: int) -> int:
    """Sum-product over the integers modulo `modulus`, which is below 2**31."""
    inside = np.empty(len(graph.first_edge) - 1, np.int64)
    for node in range(len(inside)):
        total = 0
        for edge in range(graph.first_edge[node], graph.first_edge[node + 1]):
            product = 1
            for slot in range(graph.first_child[edge], graph.first_child[edge + 1]):
                product = product * inside[graph.children[slot]] % modulus
            total += product
        inside[node] = total % modulus
    return inside[-1]

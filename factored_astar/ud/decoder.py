"""The best dependency tree with one root, crossing arcs allowed; and the marginals of its arcs.

Scores are [dependent, head], with each word's score as the root on the diagonal.
"""

import numpy as np

from factored_astar._kernels.jit import lean_kernel

# Charged for every arc from the root. It outweighs all other scores together, so the best tree has
# as few such arcs as a tree can: one. It changes the score of all those trees alike.
ROOT_COST = 1 << 44


def best_heads(scores: np.ndarray) -> np.ndarray:
    """The 1-based head of each word, or 0, in the tree with the best sum of integer `scores`."""
    size = len(scores) + 1
    weights = np.empty((size, size), np.int64)
    weights[1:, 1:], weights[1:, 0] = scores, scores.diagonal().astype(np.int64) - ROOT_COST
    heads = np.zeros(size, np.int64)
    arborescence(weights, np.empty_like(weights), np.empty((6, 2 * size), np.int64), heads)
    return heads[1:]


def zero_based(heads: np.ndarray) -> np.ndarray:
    """Where the scores hold each word's 1-based head: the root is its own."""
    return np.where(heads == 0, np.arange(len(heads)), heads - 1)


@lean_kernel
def arborescence(
    weights: np.ndarray, arcs: np.ndarray, scratch: np.ndarray, heads: np.ndarray
) -> None:
    """Chu-Liu-Edmonds in O(n²), as Tarjan (1977) arranges it. Node 0 is the root.

    Follow best incoming arcs from each node until they reach the root's tree or close a cycle. A
    cycle becomes one node, a group, that takes over the row and column of one member. An arc into
    it weighs what it gains over the cycle's own arc into the member that it enters.
    """
    size = len(weights)
    group = scratch[0]  # [node] the group that its row now stands for, or -1 once it is merged away
    entry = scratch[1]  # [group] its best incoming arc, as dependent * size + head
    above = scratch[2]  # [group] the one that it was merged into
    state = scratch[3]  # [node] its place on the path, or one of the two below
    path, gain = (
        scratch[4],
        scratch[5],
    )  # [place] a node; [node] the weight of its best incoming arc
    unseen, attached = -1, -2
    for node in range(size):
        group[node], above[node], state[node] = node, -1, unseen
        for head in range(size):
            arcs[node, head] = node * size + head
    state[0], groups = attached, size

    for start in range(1, size):
        node, length = start, 0
        while state[node] == unseen and group[node] >= 0:
            path[length], state[node] = node, length
            length += 1
            best = 0
            for head in range(1, size):
                if head != node and group[head] >= 0 and weights[node, head] > weights[node, best]:
                    best = head
            entry[group[node]], gain[node] = arcs[node, best], weights[node, best]
            if state[best] >= 0:
                first = state[best]
                _contract(weights, arcs, path[first:length], gain)
                for member in path[first:length]:
                    above[group[member]], group[member] = groups, -1
                group[best], above[groups], state[best] = groups, -1, unseen
                groups, length = groups + 1, first
            node = best
        for member in path[:length]:
            state[member] = attached

    # From the outermost group in: an arc into a group replaces those into all that it enters.
    for outer in range(groups - 1, 0, -1):
        if entry[outer] >= 0:
            inner = entry[outer] // size
            heads[inner] = entry[outer] % size
            while inner != outer:
                entry[inner], inner = -1, above[inner]


@lean_kernel
def _contract(weights: np.ndarray, arcs: np.ndarray, cycle: np.ndarray, gain: np.ndarray) -> None:
    """Make the row and column of the cycle's first node stand for all of it."""
    kept = cycle[0]
    for other in range(len(weights)):
        weights[kept, other] -= gain[kept]
    for member in cycle[1:]:
        for other in range(len(weights)):
            if weights[member, other] - gain[member] > weights[kept, other]:
                weights[kept, other] = weights[member, other] - gain[member]
                arcs[kept, other] = arcs[member, other]
            if other and weights[other, member] > weights[other, kept]:
                weights[other, kept], arcs[other, kept] = (
                    weights[other, member],
                    arcs[other, member],
                )


def arc_marginals(scores: np.ndarray) -> np.ndarray:
    """The probability of each arc among all trees with one root, for scores in nats.

    By the matrix-tree theorem, in the form of Koo et al. (2007).
    """
    # No weight is let vanish, or the matrix could be singular.
    shifted = scores.astype(np.float64) - scores.max(axis=1, keepdims=True)
    weights = np.exp(np.maximum(shifted, -25))
    roots = weights.diagonal().copy()
    np.fill_diagonal(weights, 0)
    laplacian = np.diag(weights.sum(axis=1)) - weights.T  # [head, dependent]
    laplacian[0] = roots
    inverse = np.linalg.inv(laplacian)  # [dependent, head]
    from_root = roots * inverse[:, 0]
    inverse[:, 0] = 0
    marginals = weights * (inverse.diagonal()[:, None] - inverse)
    np.fill_diagonal(marginals, from_root)
    return marginals.clip(0, 1)

"""The projection on a pair of sequences: the heaviest chain of edges that do not cross."""

from typing import NamedTuple

import numpy as np

from factored_astar._kernels.jit import lean_kernel
from factored_astar.alignment.trace.graph import MatchGraph

# A chain is one integer: its weight, above one more than its last edge's place in the pair.
_EDGE_BITS = 26
_EDGE_MASK = (1 << _EDGE_BITS) - 1


class Chains(NamedTuple):
    """A graph's pairs, with room to solve them."""

    first: np.ndarray
    second: np.ndarray
    pair_starts: np.ndarray
    offsets: np.ndarray
    owner: np.ndarray
    tree: np.ndarray  # int64 [longest sequence + 1]: a Fenwick tree of chains, by second end
    before: np.ndarray  # int64 [edge]: the best chain that can go before it
    chosen: np.ndarray  # bool [edge]: whether it is in its pair's best chain


def chains_of(graph: MatchGraph) -> Chains:
    """Return the unsolved pairs of a graph."""
    edges, tree = len(graph.first), np.empty(np.diff(graph.offsets).max() + 1, np.int64)
    shape = graph.first, graph.second, graph.pair_starts, graph.offsets, graph.owner
    return Chains(*shape, tree, np.zeros(edges, np.int64), np.zeros(edges, np.bool_))


def best_chains(graph: MatchGraph) -> tuple[int, Chains]:
    """Solve every pair. The total weight is a bound on any alignment's score."""
    chains = chains_of(graph)
    return solve_chains(chains, graph.weights), chains


def weight_before(chains: Chains) -> np.ndarray:
    """Return, for each edge, the weight of the best chain that can go before it."""
    return chains.before >> _EDGE_BITS


@lean_kernel
def solve_chains(chains: Chains, weights: np.ndarray) -> int:
    """Fill `before` and `chosen`, passing over edges that weigh nothing. Return the total.

    chain(edge) = weight(edge) + the best chain(other) with both ends before those of the edge
    """
    first, second, starts, offsets, owner, tree, before, chosen = chains
    total = 0
    for pair in range(len(starts) - 1):
        start, stop = starts[pair], starts[pair + 1]
        sequence = owner[second[start]]
        origin, size = offsets[sequence], offsets[sequence + 1] - offsets[sequence]
        for place in range(size + 1):
            tree[place] = 0
        best, low = 0, start
        while low < stop:
            high = low + 1
            while high < stop and first[high] == first[low]:
                high += 1
            for edge in range(high - 1, low - 1, -1):  # so that none builds on its own row
                chosen[edge] = False
                if weights[edge] <= 0:
                    continue
                place, prior = second[edge] - origin, 0
                while place:
                    prior, place = max(prior, tree[np.uint64(place)]), place & (place - 1)
                chain = ((prior >> _EDGE_BITS) + weights[edge]) << _EDGE_BITS | edge - start + 1
                before[edge], best, place = prior, max(best, chain), second[edge] - origin + 1
                while place <= size and tree[np.uint64(place)] < chain:
                    tree[np.uint64(place)], place = chain, place + (place & -place)
            low = high
        total += best >> _EDGE_BITS
        while best:
            edge = start + (best & _EDGE_MASK) - 1
            chosen[edge], best = True, before[edge]
    return total

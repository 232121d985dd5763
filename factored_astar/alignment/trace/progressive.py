"""Progressive alignment along a guide tree, and iterative refinement of two groups at a time."""

from collections.abc import Iterable, Iterator

import numpy as np

from factored_astar._kernels.jit import lean_kernel
from factored_astar.alignment.trace.chains import best_chains
from factored_astar.alignment.trace.graph import MatchGraph

Merge = tuple[list[int], list[int]]  # the sequences of two groups


def guide_tree(similarity: np.ndarray, known: np.ndarray) -> list[Merge]:
    """Join the groups that are most alike on average, counting only the pairs that are `known`."""
    count = len(similarity)
    sums, pairs = similarity * known, known.astype(float)
    means = np.where(known, similarity, -1).astype(np.float32)
    np.fill_diagonal(means, -2)
    members, merges, joined = [[s] for s in range(count)], [], np.zeros(count, bool)
    for _ in range(count - 1):
        a, b = divmod(int(means.argmax()), count)
        merges.append((members[a], members[b]))
        members[a], joined[b] = members[a] + members[b], True
        for table in (sums, pairs):
            table[a] = table[:, a] = table[a] + table[b]
        row = np.where(pairs[a] > 0, sums[a] / pairs[a].clip(min=1), -1)
        means[a] = means[:, a] = np.where(joined, -2, row)
        means[b] = means[:, b] = means[a, a] = -2
    return merges


def residues_of(graph: MatchGraph, sequences: list[int]) -> np.ndarray:
    """Return the numbers of some sequences' residues."""
    residues = np.empty(graph.offsets[-1], np.int64)
    return residues[: _list_residues(graph.offsets, np.sort(sequences), residues)]


@lean_kernel
def _list_residues(offsets: np.ndarray, sequences: np.ndarray, residues: np.ndarray) -> int:
    count = 0
    for sequence in sequences:
        for residue in range(offsets[sequence], offsets[sequence + 1]):
            residues[np.uint64(count)], count = residue, count + 1
    return count


def progressive(graph: MatchGraph, tree: Iterable[Merge]) -> np.ndarray:
    """Return the columns that result from making each merge of the tree optimally."""
    column = np.arange(graph.offsets[-1]) - graph.offsets[graph.owner]
    for merge in tree:
        realign(graph, column, merge)
    return column


def realign(graph: MatchGraph, column: np.ndarray, merge: Merge) -> None:
    """Set the columns of two groups to their best alignment that keeps each group as it is."""
    groups = [residues_of(graph, sequences) for sequences in sorted(merge, key=len)]
    pair, node = graph.contracted(column, groups)
    placed = np.empty(pair.offsets[-1], np.int64)
    _interleave(pair.first, pair.second, best_chains(pair)[1].chosen, pair.offsets[1], placed)
    _move(node, placed, column)


@lean_kernel
def _interleave(
    first: np.ndarray, second: np.ndarray, chosen: np.ndarray, n: int, placed: np.ndarray
) -> None:
    """Give columns to the n items of one sequence and those of the next, given their matches.

    Unmatched items lie side by side after the last match, or failing that before the first.
    """
    x, y, x_column, y_column = 0, n, 0, 0
    for edge in range(len(chosen)):
        if chosen[edge]:
            lead = (first[edge] - x) - (second[edge] - y)
            if x == 0:
                x_column, y_column = max(-lead, 0), max(lead, 0)
            while x < first[edge]:
                placed[x], x, x_column = x_column, x + 1, x_column + 1
            while y < second[edge]:
                placed[y], y, y_column = y_column, y + 1, y_column + 1
            placed[x] = placed[y] = max(x_column, y_column)
            x_column = y_column = placed[x] + 1
            x, y = x + 1, y + 1
    for rest in range(x, n):
        placed[rest] = x_column + rest - x
    for rest in range(y, len(placed)):
        placed[rest] = y_column + rest - y


@lean_kernel
def _move(node: np.ndarray, placed: np.ndarray, column: np.ndarray) -> None:
    for residue in range(len(node)):
        if node[residue] >= 0:
            column[residue] = placed[np.uint32(node[residue])]


def splits(tree: list[Merge], count: int) -> Iterator[Merge]:
    """Yield the two sides of each branch of the tree, from the leaves up."""
    for side in [side for merge in tree for side in merge][:-1]:  # the root's sides are one branch
        yield side, sorted({*range(count)} - {*side})


def clades(tree: list[Merge], count: int) -> list[list[int]]:
    """Return the `count` groups that the tree's last merges join, the largest last."""
    groups = [tree[-1][0] + tree[-1][1]]
    for first, second in tree[:-count:-1]:
        groups.remove(first + second)
        groups += first, second
    return sorted(groups, key=len)

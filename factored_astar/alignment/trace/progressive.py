"""Progressive alignment along a guide tree, and iterative refinement of two groups at a time."""

from collections.abc import Iterable, Iterator

import numpy as np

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
    wanted = np.zeros(graph.count, bool)
    wanted[sequences] = True
    return np.flatnonzero(wanted.repeat(np.diff(graph.offsets)))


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
    chosen = best_chains(pair)[1].chosen
    n, m = np.diff(pair.offsets)
    placed = _interleave(pair.first[chosen], pair.second[chosen] - n, n, m)
    for residues in groups:
        column[residues] = placed[node[residues]]


def _interleave(first: np.ndarray, second: np.ndarray, n: int, m: int) -> np.ndarray:
    """Return the columns of n and then m items, given the places of those that are matched.

    Unmatched items lie side by side after the last match, or failing that before the first.
    """
    if len(first) == 0:
        return np.append(np.arange(n), np.arange(m))
    steps = np.maximum(np.diff(first, prepend=0), np.diff(second, prepend=0)).cumsum()
    columns = []
    for matched, size in ((first, n), (second, m)):
        last = (np.searchsorted(matched, np.arange(size), "right") - 1).clip(min=0)
        columns.append(np.arange(size) + (steps - matched)[last])
    return np.concatenate(columns)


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

"""Residues joined by weighted edges, and the score of an alignment of them.

Residues are numbered through all the sequences in turn. An alignment is `column[residue]`, which
rises along each sequence, and it scores the edges that lie within a column.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from factored_astar._kernels.jit import lean_kernel


class Neighbours(NamedTuple):
    """Each edge from both of its ends."""

    starts: np.ndarray  # int64 [residue + 1]
    partners: np.ndarray  # int32 [2 * edge]
    weights: np.ndarray  # int32 [2 * edge]


@dataclass(frozen=True, eq=False)
class MatchGraph:
    """Each edge leads to a later sequence. Those of one pair of sequences are in order of both
    ends, and a residue's edges are in order of their other ends."""

    offsets: np.ndarray  # int64 [k + 1]: each sequence's first residue
    first: np.ndarray  # int32 [edge]
    second: np.ndarray  # int32 [edge]
    weights: np.ndarray  # int32 [edge], all positive

    @property
    def count(self) -> int:
        """The number of sequences."""
        return len(self.offsets) - 1

    @cached_property
    def owner(self) -> np.ndarray:
        """Each residue's sequence."""
        return np.repeat(np.arange(self.count, dtype=np.int32), np.diff(self.offsets))

    @cached_property
    def neighbours(self) -> Neighbours:
        starts, free = np.zeros((2, self.offsets[-1] + 1), np.int64)
        lists = Neighbours(starts, *np.empty((2, 2 * len(self.first)), np.int32))
        _fill_lists(self.first, self.second, self.weights, free, lists)
        return lists

    @cached_property
    def pair_starts(self) -> np.ndarray:
        """Where the edges of each pair of sequences start, and lastly the number of edges."""
        starts = np.empty(min(len(self.first), self.count**2) + 1, np.int64)
        return starts[: _find_pairs(self.first, self.second, self.owner, starts)].copy()

    def score(self, column: np.ndarray) -> int:
        """Return the weight of the edges within columns."""
        return int(_within(self.first, self.second, self.weights, column.astype(np.int64)))

    def without(self, dropped: np.ndarray) -> "MatchGraph":
        """Return the graph of the same residues, less the edges where `dropped` is true."""
        kept = ~dropped
        return MatchGraph(self.offsets, self.first[kept], self.second[kept], self.weights[kept])

    def contracted(
        self, column: np.ndarray, groups: list[np.ndarray]
    ) -> tuple["MatchGraph", np.ndarray]:
        """Make a sequence of each group of residues, with a residue for each of its columns.

        Return that graph, and the number there of each old residue (-1 if it is in no group).
        Edges are found from all groups but the last, which had best be the largest.
        """
        node, sizes = np.full(self.offsets[-1], -1, np.int32), [0]
        used = np.empty(column.max() + 1, np.int32)
        for residues in groups:
            sizes.append(_number_columns(column, residues, sizes[-1], used, node))
        offsets, sources = np.array(sizes), np.concatenate(groups[:-1])
        sources = sources[np.argsort(node[sources], kind="stable")]
        starts = self.neighbours.starts
        edges = np.empty((3, (starts[sources + 1] - starts[sources]).sum()), np.int32)
        sums = np.zeros(offsets[-1] + 1, np.int32)
        edges = edges[:, : _sum_edges(self.neighbours, sources, node, offsets, sums, edges)]
        if len(groups) > 2:
            later = np.searchsorted(offsets, edges[:2], "right")
            edges = edges[:, np.argsort(later[0] * len(offsets) + later[1], kind="stable")]
        return MatchGraph(offsets, *(row.copy() for row in edges)), node

    def part(self, edges: np.ndarray) -> tuple["MatchGraph", np.ndarray]:
        """Return the graph of some edges alone, and the old number of each of its residues."""
        residues, ends = np.unique([self.first[edges], self.second[edges]], return_inverse=True)
        first, second = ends.reshape(2, -1).astype(np.int32)
        offsets = np.unique(np.searchsorted(residues, self.offsets))
        return MatchGraph(offsets, first, second, self.weights[edges]), residues


@lean_kernel
def _fill_lists(
    first: np.ndarray, second: np.ndarray, weights: np.ndarray, free: np.ndarray, lists: Neighbours
) -> None:
    for edge in range(len(first)):
        free[np.uint32(first[edge])] += 1
        free[np.uint32(second[edge])] += 1
    for residue in range(len(free) - 1):
        lists.starts[residue + 1] = lists.starts[residue] + free[residue]
        free[residue] = lists.starts[residue]
    for edge in range(len(first)):
        for here, there in ((first[edge], second[edge]), (second[edge], first[edge])):
            slot = np.uint64(free[np.uint32(here)])
            lists.partners[slot], lists.weights[slot] = there, weights[edge]
            free[np.uint32(here)] += 1


@lean_kernel
def _find_pairs(
    first: np.ndarray, second: np.ndarray, owner: np.ndarray, starts: np.ndarray
) -> int:
    count, last = 0, (np.int32(-1), np.int32(-1))
    for edge in range(len(first)):
        pair = owner[np.uint32(first[edge])], owner[np.uint32(second[edge])]
        if pair[0] != last[0] or pair[1] != last[1]:
            starts[count], count, last = edge, count + 1, pair
    starts[count] = len(first)
    return count + 1


@lean_kernel
def _number_columns(
    column: np.ndarray, residues: np.ndarray, start: int, used: np.ndarray, node: np.ndarray
) -> int:
    """Number the columns of some residues from `start`, in `node`. Return the next number."""
    for at in range(len(used)):
        used[at] = 0
    for residue in residues:
        used[np.uint64(column[np.uint64(residue)])] = 1
    for at in range(len(used)):
        used[at], start = start, start + used[at]
    for residue in residues:
        node[np.uint64(residue)] = used[np.uint64(column[np.uint64(residue)])]
    return start


@lean_kernel
def _within(first: np.ndarray, second: np.ndarray, weights: np.ndarray, column: np.ndarray) -> int:
    total = 0
    for edge in range(len(first)):
        total += weights[edge] * (column[np.uint32(first[edge])] == column[np.uint32(second[edge])])
    return total


@lean_kernel
def _sum_edges(
    lists: Neighbours,
    sources: np.ndarray,
    node: np.ndarray,
    offsets: np.ndarray,
    sums: np.ndarray,
    edges: np.ndarray,
) -> int:
    """List the edges from each node of `sources` to later groups, in order. Count them."""
    spare = len(sums) - 1
    count, group, low, high = 0, 0, spare, 0
    for index in range(len(sources)):
        residue = sources[index]
        while node[residue] >= offsets[group]:
            group += 1
        for slot in range(np.uint64(lists.starts[residue]), np.uint64(lists.starts[residue + 1])):
            there = node[np.uint32(lists.partners[slot])]
            later = there >= offsets[group]  # which no processor could predict
            sums[np.uint32(there if later else spare)] += lists.weights[slot]
            low, high = min(low, there if later else spare), max(high, there if later else 0)
        if index + 1 == len(sources) or node[sources[index + 1]] != node[residue]:
            for there in range(low, high + 1):
                if sums[there]:
                    edges[0, count], edges[1, count] = node[residue], there
                    edges[2, count], sums[there], count = sums[there], 0, count + 1
            low, high = spare, 0
    return count

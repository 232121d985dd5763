"""The consistency transformation, which re-estimates each match through third sequences.

    P'(x ~ y) = (own * P(x ~ y) + sum over residues z of trust(z) * P(x ~ z) * P(z ~ y)) / total

The z are those of the witnesses. A witness is trusted by its similarity to both sequences, and less
if it has many close relatives. It adds to the total only as far as it has a partner for x or y, so
that a fragment, or a relative that lacks a domain, does not vote against what it cannot see.
"""

from typing import NamedTuple

import numpy as np

from factored_astar._kernels.jit import lean_kernel
from factored_astar.alignment.posteriors.comparisons import Comparisons
from factored_astar.alignment.trace.graph import MatchGraph, Neighbours

CERTAIN = 1 << 20  # the weight of an edge whose probability is 1
_OWN = 0.5  # times a pair's similarity: the trust in its own posteriors
_LEAST_SIMILARITY = 0.01
_REDUNDANCY_POWER = 4  # the power of their similarity by which two witnesses count as one
_ABSENT = 0.1  # the part of its vote that a witness keeps where it has no partner
_EDGES_PER_RESIDUE = 20  # to each sequence; if more are found, the work is redone with more room
_FAINT = 0.02  # a match of x to z that is less likely is not followed


class ConsistencyTables(NamedTuple):
    """The arrays that one round of the transformation reads."""

    lists: Neighbours
    offsets: np.ndarray
    owner: np.ndarray
    witness_index: np.ndarray  # int64 [k]: a sequence's place among the witnesses, or -1
    own: np.ndarray  # float32 [k, k]: the trust in a pair's own posteriors
    trust: np.ndarray  # float32 [k, witness]: a pair's trust is the product of its sequences'
    onward: np.ndarray  # float32, like `lists.weights`: P(z ~ y), times the trust of y's sequence
    presence: np.ndarray  # float32 [residue, witness]: how far the witness has a say on it
    row: np.ndarray  # int64 [residue]: a witness's residue's row in `slots`
    slots: np.ndarray  # uint32 [row, k + 1]: where its edges to each sequence start in `lists`


def consistency_tables(
    graph: MatchGraph, similarity: np.ndarray, comparisons: Comparisons
) -> ConsistencyTables:
    """Prepare a round. `similarity` is from 0 to 1, and known for the pairs that were compared."""
    witnesses, lists = comparisons.witnesses, graph.neighbours
    witness_index = np.full(graph.count, -1)
    witness_index[witnesses] = np.arange(len(witnesses))
    crowding = 1 + (similarity[np.ix_(witnesses, witnesses)] ** _REDUNDANCY_POWER).sum(axis=0)
    trust = (similarity[:, witnesses] / np.sqrt(crowding)).astype(np.float32)
    trust[witnesses, witness_index[witnesses]] = 0
    row = np.cumsum(witness_index[graph.owner] >= 0) - 1
    tables = ConsistencyTables(
        lists,
        graph.offsets,
        graph.owner,
        witness_index,
        (_OWN * (similarity + _LEAST_SIMILARITY)).astype(np.float32),
        trust,
        np.empty(len(lists.weights), np.float32),
        np.full((graph.offsets[-1], len(witnesses)), _ABSENT, np.float32),
        row,
        np.empty((row[-1] + 1, graph.count + 1), np.uint32),
    )
    _fill_tables(tables, (1 - _ABSENT) / CERTAIN)
    return tables


def revised_edges(
    tables: ConsistencyTables, sequence: int, others: np.ndarray, cutoff: float
) -> np.ndarray:
    """Return `[first, second and weight, edge]` from a sequence to some later ones."""
    offsets = tables.offsets
    length = offsets[sequence + 1] - offsets[sequence]
    votes = np.zeros(offsets[-1], np.float32)
    trust = tables.trust[others] * tables.trust[sequence]
    runs = np.setxor1d(others, others + 1).reshape(-1, 2)  # of consecutive sequences
    count, edges = _EDGES_PER_RESIDUE * int(length) * len(others), np.empty((3, 0), np.int32)
    while count > edges.shape[1]:
        edges = np.empty((3, count), np.int32)
        count = _revise(tables, sequence, others, runs, trust, votes, cutoff, _FAINT, edges)
    by_pair = np.argsort(tables.owner[edges[1, :count]].astype(np.uint16), kind="stable")
    return edges[:, :count].take(by_pair, axis=1)


@lean_kernel
def _fill_tables(tables: ConsistencyTables, presence_per_weight: float) -> None:
    lists, _, owner, witness_index, _, trust, onward, presence, row, slots = tables
    starts, partners, weights = lists
    for z in range(len(owner)):
        witness, sequence = witness_index[owner[z]], 0
        if witness >= 0:
            for slot in range(starts[z], starts[z + 1]):
                y = partners[slot]
                onward[slot] = weights[slot] * trust[owner[y], witness] / CERTAIN
                presence[y, witness] += weights[slot] * presence_per_weight
                while sequence <= owner[y]:
                    slots[row[z], sequence], sequence = slot, sequence + 1
            for rest in range(sequence, slots.shape[1]):
                slots[row[z], rest] = starts[z + 1]


@lean_kernel
def _revise(
    tables: ConsistencyTables,
    sequence: int,
    others: np.ndarray,
    runs: np.ndarray,
    pair_trust: np.ndarray,
    votes: np.ndarray,
    cutoff: float,
    faint: float,
    edges: np.ndarray,
) -> int:
    """List as many of the edges as fit, and count them all."""
    lists, offsets, owner, witness_index, owns, trust, onward, presence, row, slots = tables
    starts, partners, weights = lists
    count, later = 0, offsets[sequence + 1]
    for x in range(offsets[sequence], later):
        for slot in range(starts[x], starts[x + 1]):
            z, probability = partners[slot], weights[slot] / CERTAIN
            if z >= later:
                votes[z] += owns[sequence, owner[z]] * probability
            if witness_index[owner[z]] >= 0 and probability >= faint:
                factor = np.float32(probability * trust[sequence, witness_index[owner[z]]])
                firsts = slots[row[z]]
                for run in range(len(runs)):
                    low, high = firsts[np.uint64(runs[run, 0])], firsts[np.uint64(runs[run, 1])]
                    for edge in range(np.uint64(low), np.uint64(high)):
                        votes[np.uint32(partners[edge])] += factor * onward[edge]
        for other in range(len(others)):
            low, high = np.uint64(offsets[others[other]]), np.uint64(offsets[others[other] + 1])
            least = own = owns[sequence, others[other]]
            for witness in range(pair_trust.shape[1]):
                least += pair_trust[other, witness] * presence[x, witness]
            least = np.float32(cutoff * least)  # no y has a smaller total than x's alone
            for y in range(low, high):
                if votes[y] >= least:
                    total = np.float32(own)
                    for witness in range(pair_trust.shape[1]):
                        say = max(presence[x, witness], presence[y, witness])
                        total += pair_trust[other, witness] * say
                    if votes[y] >= cutoff * total:
                        if count < edges.shape[1]:
                            edges[0, count], edges[1, count] = x, y
                            edges[2, count] = min(votes[y] / total, 1) * CERTAIN
                        count += 1
            for y in range(low, high):
                votes[y] = 0
    return count

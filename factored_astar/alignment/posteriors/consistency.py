"""The consistency transformation, which re-estimates each match through third sequences.

    P'(x ~ y) = (own * P(x ~ y) + sum over residues z of trust(z) * P(x ~ z) * P(z ~ y)) / total

The z are those of the witnesses. A witness is trusted by its similarity to both sequences, and less
if it has many close relatives. It adds to the total only as far as it has a partner for x or y, so
that a fragment, or a relative that lacks a domain, does not vote against what it cannot see.
"""

from typing import NamedTuple

import numpy as np

from factored_astar._kernels.jit import lean_inline, lean_kernel, wide
from factored_astar._kernels.vectors import LANES, following, load, maximum, splat
from factored_astar.alignment.posteriors.comparisons import Comparisons
from factored_astar.alignment.posteriors.doubles import total
from factored_astar.alignment.trace.graph import MatchGraph, Neighbours

CERTAIN = 1 << 20  # the weight of an edge whose probability is 1
_OWN = 0.25  # times a pair's similarity: the trust in its own posteriors
_LEAST_SIMILARITY = 0.01
_REDUNDANCY_POWER = 4  # the power of their similarity by which two witnesses count as one
_ABSENT = 0.1  # the part of its vote that a witness keeps where it has no partner
_EDGES_PER_RESIDUE = 20  # to each sequence; if more are found, the work is redone with more room
_FAINT = 0.02  # a match of x to z that is less likely is not followed


class ConsistencyTables(NamedTuple):
    """The arrays that one round reads. Witnesses with no trust fill up the last vector."""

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
    trust = np.zeros((graph.count, -(-len(witnesses) // LANES) * LANES), np.float32)
    # No vote may be zero, which marks a residue that has had none.
    trust[:, : len(witnesses)] = similarity[:, witnesses].clip(min=1e-6) / np.sqrt(crowding)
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
        np.full((graph.offsets[-1], trust.shape[1]), _ABSENT, np.float32),
        row,
        np.empty((row[-1] + 1, graph.count + 1), np.uint32),
    )
    _fill_tables(tables, (1 - _ABSENT) / CERTAIN)
    return tables


class _Ballot(NamedTuple):
    """The partners of one sequence, and room for the votes on one of its residues."""

    runs: np.ndarray  # int64 [run, 2]: the start and stop of consecutive partners
    wanted: np.ndarray  # bool [k]: whether a sequence is a partner
    trust: np.ndarray  # float32 [k, witness]: the trust of its pair
    least: np.ndarray  # float32 [k]: the votes that its residues need at the least
    votes: np.ndarray  # float32 [residue], all zero between residues
    voted: np.ndarray  # uint32 [residue + 1]: those that have votes


def revised_edges(
    tables: ConsistencyTables, sequence: int, others: np.ndarray, cutoff: float
) -> np.ndarray:
    """Return `[first, second and weight, edge]` from a sequence to some later ones."""
    offsets = tables.offsets
    wanted = np.zeros(len(offsets) + 1, bool)
    wanted[others + 1] = True
    ballot = _Ballot(
        np.flatnonzero(wanted[1:] != wanted[:-1]).reshape(-1, 2),
        wanted[1:-1],
        tables.trust * tables.trust[sequence],
        np.empty(len(offsets) - 1, np.float32),
        np.zeros(offsets[-1], np.float32),
        np.empty(offsets[-1] + 1, np.uint32),
    )
    count = _EDGES_PER_RESIDUE * int(offsets[sequence + 1] - offsets[sequence]) * len(others)
    found = np.empty((0, 3), np.int32)
    while count > len(found):
        found = np.empty((count, 3), np.int32)
        count = _revise(tables, sequence, ballot, cutoff, found)
    edges = np.empty((3, count), np.int32)
    _sort_by_pair(found[:count], tables.owner, np.zeros(len(offsets), np.int64), edges)
    return edges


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


@lean_inline
def _collect_votes(tables: ConsistencyTables, sequence: int, x: int, ballot: _Ballot) -> int:
    """Add up the numerators for residue x. Count the residues that have one."""
    (starts, partners, weights), onward = tables.lists, tables.onward
    runs, votes, voted, count = ballot.runs, ballot.votes, ballot.voted, np.uint64(0)
    for slot in range(starts[x], starts[x + 1]):
        z, probability = np.uint32(partners[slot]), weights[slot] / CERTAIN
        third = np.uint32(tables.owner[z])
        if ballot.wanted[third]:
            voted[count], count = z, count + np.uint64(votes[z] == 0)
            votes[z] += tables.own[sequence, third] * probability
        if tables.witness_index[third] >= 0 and probability >= _FAINT:
            factor = np.float32(probability * tables.trust[sequence, tables.witness_index[third]])
            firsts = tables.slots[tables.row[z]]
            for run in range(len(runs)):
                edge, stop = wide(firsts[np.uint64(runs[run, 0])]), firsts[np.uint64(runs[run, 1])]
                while edge < stop:
                    y = np.uint32(partners[np.uint64(edge)])
                    before = votes[y]
                    votes[y] = before + factor * onward[np.uint64(edge)]
                    voted[count], count = y, count + np.uint64(before == 0)
                    edge = following(edge)
    return wide(count)


@lean_inline
def _say(tables: ConsistencyTables, ballot: _Ballot, other: int, x: int, y: int) -> float:
    """Return the witnesses' part of the denominator for residues x and y."""
    presence, width, says = tables.presence, tables.presence.shape[1], splat(np.float32(0))
    for at in range(0, width, LANES):
        say = maximum(load(presence, x * width + at), load(presence, y * width + at))
        says = says + say * load(ballot.trust, other * width + at)
    return total(says)


@lean_kernel
def _revise(
    tables: ConsistencyTables, sequence: int, ballot: _Ballot, cutoff: float, edges: np.ndarray
) -> int:
    """List as many of the edges as fit, in order of their first ends, and count them all."""
    own, votes, voted, count = tables.own[sequence], ballot.votes, ballot.voted, 0
    for x in range(tables.offsets[sequence], tables.offsets[sequence + 1]):
        for run in range(len(ballot.runs)):
            for other in range(ballot.runs[run, 0], ballot.runs[run, 1]):
                # No y has a smaller denominator than x's alone.
                ballot.least[other] = cutoff * (own[other] + _say(tables, ballot, other, x, x))
        likely = np.uint64(0)
        for at in range(_collect_votes(tables, sequence, x, ballot)):
            y = voted[at]
            enough = votes[y] >= ballot.least[np.uint32(tables.owner[y])]
            votes[y] *= np.float32(enough)
            voted[likely], likely = y, likely + np.uint64(enough)
        for at in range(wide(likely)):
            y = voted[at]
            other = wide(tables.owner[y])
            probability = votes[y] / (own[other] + _say(tables, ballot, other, x, wide(y)))
            votes[y] = 0
            if count < len(edges):
                edges[count, 0], edges[count, 1] = x, y
                edges[count, 2] = min(probability, 1) * CERTAIN
            count += probability >= cutoff
    return count


@lean_kernel
def _sort_by_pair(found: np.ndarray, owner: np.ndarray, free: np.ndarray, out: np.ndarray) -> None:
    """Sort edges by partner, first end and second end. `free` is a zero for each sequence."""
    for edge in range(len(found)):
        free[np.uint32(owner[np.uint32(found[edge, 1])] + 1)] += 1
        out[0, edge] = -1
    for sequence in range(1, len(free)):
        free[sequence] += free[sequence - 1]
    for edge in range(len(found)):
        x, y, weight = found[edge, 0], found[edge, 1], found[edge, 2]
        other = np.uint32(owner[np.uint32(y)])
        at = free[other]
        free[other] += 1
        while at and out[0, at - 1] == x and out[1, at - 1] > y:
            out[0, at], out[1, at], out[2, at] = x, out[1, at - 1], out[2, at - 1]
            at -= 1
        out[0, at], out[1, at], out[2, at] = x, y, weight

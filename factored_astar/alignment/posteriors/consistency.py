"""Making the pairs agree: a match is as likely as the other sequences say that it is.

    P'(x ~ y) = (own * P(x ~ y) + sum over residues z of trust(z) * P(x ~ z) * P(z ~ y)) / total

The z are those of the witnesses. A witness is trusted by its likeness to both sequences, and less
if it has many close relatives. It adds to the total only as far as it has a partner for x or y, so
that a fragment, or a relative that lacks a domain, does not vote against what it cannot see.
"""

from typing import NamedTuple

import numpy as np

from factored_astar._kernels.jit import lean_kernel
from factored_astar.alignment.posteriors.comparisons import Comparisons
from factored_astar.alignment.trace.graph import MatchGraph, Neighbours

CERTAIN = 1 << 20  # the weight of an edge whose probability is 1
_OWN = 0.5  # times a pair's likeness: the trust in its own posteriors
_LEAST_LIKENESS = 0.01
_KINSHIP = 4  # the power of their likeness by which two witnesses count as one
_ABSENT = 0.1  # the part of its vote that a witness keeps where it has no partner
_ROOM = 20  # edges from a residue to a sequence, on average; if more are found, it is done again
_FAINT = 0.02  # a match of x to z that is less likely is not followed


class Testimony(NamedTuple):
    """What one round reads."""

    lists: Neighbours
    offsets: np.ndarray
    owner: np.ndarray
    seat: np.ndarray  # int64 [k]: a sequence's place among the witnesses, or -1
    own: np.ndarray  # float32 [k, k]: the trust in a pair's own posteriors
    trust: np.ndarray  # float32 [k, witness]: a pair's trust is the product of its sequences'
    told: np.ndarray  # float32, like `lists.weights`: P(z ~ y), times the trust of y's sequence
    presence: np.ndarray  # float32 [residue, witness]: how far the witness has a say on it
    row: np.ndarray  # int64 [residue]: a witness's residue's row in `slots`
    slots: np.ndarray  # uint32 [row, k + 1]: where its edges to each sequence start in `lists`


def gather_testimony(
    graph: MatchGraph, likeness: np.ndarray, comparisons: Comparisons
) -> Testimony:
    """Prepare a round. `likeness` is from 0 to 1, and known for the pairs that were compared."""
    witnesses, lists = comparisons.witnesses, graph.neighbours
    seat = np.full(graph.count, -1)
    seat[witnesses] = np.arange(len(witnesses))
    crowding = 1 + (likeness[np.ix_(witnesses, witnesses)] ** _KINSHIP).sum(axis=0)
    trust = (likeness[:, witnesses] / np.sqrt(crowding)).astype(np.float32)
    trust[witnesses, seat[witnesses]] = 0
    row = np.cumsum(seat[graph.owner] >= 0) - 1
    testimony = Testimony(
        lists,
        graph.offsets,
        graph.owner,
        seat,
        (_OWN * (likeness + _LEAST_LIKENESS)).astype(np.float32),
        trust,
        np.empty(len(lists.weights), np.float32),
        np.full((graph.offsets[-1], len(witnesses)), _ABSENT, np.float32),
        row,
        np.empty((row[-1] + 1, graph.count + 1), np.uint32),
    )
    _listen(testimony, (1 - _ABSENT) / CERTAIN)
    return testimony


def revised_edges(
    testimony: Testimony, sequence: int, others: np.ndarray, cutoff: float
) -> np.ndarray:
    """Return `[first, second and weight, edge]` from a sequence to some later ones."""
    offsets = testimony.offsets
    length = offsets[sequence + 1] - offsets[sequence]
    votes = np.zeros(offsets[-1], np.float32)
    trust = testimony.trust[others] * testimony.trust[sequence]
    runs = np.setxor1d(others, others + 1).reshape(-1, 2)  # of consecutive sequences
    count, edges = _ROOM * int(length) * len(others), np.empty((3, 0), np.int32)
    while count > edges.shape[1]:
        edges = np.empty((3, count), np.int32)
        count = _revise(testimony, sequence, others, runs, trust, votes, cutoff, _FAINT, edges)
    by_pair = np.argsort(testimony.owner[edges[1, :count]].astype(np.uint16), kind="stable")
    return edges[:, :count].take(by_pair, axis=1)


@lean_kernel
def _listen(testimony: Testimony, presence_per_weight: float) -> None:
    (starts, partners, weights), _, owner, seat, _, trust, told, presence, row, slots = testimony
    for z in range(len(owner)):
        witness, sequence = seat[owner[z]], 0
        if witness >= 0:
            for slot in range(starts[z], starts[z + 1]):
                y = partners[slot]
                told[slot] = weights[slot] * trust[owner[y], witness] / CERTAIN
                presence[y, witness] += weights[slot] * presence_per_weight
                while sequence <= owner[y]:
                    slots[row[z], sequence], sequence = slot, sequence + 1
            for rest in range(sequence, slots.shape[1]):
                slots[row[z], rest] = starts[z + 1]


@lean_kernel
def _revise(
    testimony: Testimony,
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
    lists, offsets, owner, seat, owns, trust, told, presence, row, slots = testimony
    starts, partners, weights = lists
    count, later = 0, offsets[sequence + 1]
    for x in range(offsets[sequence], later):
        for slot in range(starts[x], starts[x + 1]):
            z, chance = partners[slot], weights[slot] / CERTAIN
            if z >= later:
                votes[z] += owns[sequence, owner[z]] * chance
            if seat[owner[z]] >= 0 and chance >= faint:
                factor = np.float32(chance * trust[sequence, seat[owner[z]]])
                firsts = slots[row[z]]
                for run in range(len(runs)):
                    low, high = firsts[np.uint64(runs[run, 0])], firsts[np.uint64(runs[run, 1])]
                    for onward in range(np.uint64(low), np.uint64(high)):
                        votes[np.uint32(partners[onward])] += factor * told[onward]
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

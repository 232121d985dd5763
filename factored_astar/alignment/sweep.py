"""A* over the whole lattice, a layer at a time (breadth-first heuristic search).

A node's layer is the sum of its positions, and its promise is A*'s f: the score so far plus the
bound on the rest. Only nodes that promise to beat the best known alignment are made. Once that
alignment is optimal, these are just the nodes that A* must expand; but no agenda is kept, and
duplicates meet within one layer, in a table that stays in the cache.

A layer wider than `width` loses its least promising nodes, which makes the sweep a beam search.
The highest promise lost is then a bound on whatever was missed.
"""

from typing import NamedTuple

import numpy as np

from factored_astar._kernels.jit import lean_inline, lean_kernel
from factored_astar.alignment.lattice import Lattice
from factored_astar.alignment.pairs import FORBIDDEN, PairTables, pair_losses
from factored_astar.alignment.triples import Shares, TripleTables, triple_losses

# A waiting node is a row: three words of four 16-bit positions, its promise, and its link, which
# is its parent's index in the trail above 16 bits of last move.
PROMISE, LINK, NODE_WORDS = 3, 4, 5
MOVE_BITS = 16
MOVE_MASK = (1 << MOVE_BITS) - 1
# The sweep's counters, in `Sweep.state`.
LAYER, CURSOR, EXPANDED, FLOOR, LOST, WORK, STATE_WORDS = range(7)
UNSETTLED = -1
BUCKETS = 256


class Bound(NamedTuple):
    """The projections that guide a sweep: the triples if there are any, or else the pairs."""

    lattice: Lattice
    pairs: PairTables
    shares: Shares
    triples: TripleTables
    ends: np.ndarray  # int64 [k + 1]: the first ends[s] projections lie within s sequences
    project: np.ndarray  # uint8 [move, projection]: the move as the projection sees it


class Layers(NamedTuple):
    """The nodes that wait in the next k + 1 layers, each at its number modulo k + 1."""

    nodes: np.ndarray  # int64 [k + 1, room, NODE_WORDS]
    sizes: np.ndarray  # int64 [k + 1]
    floors: np.ndarray  # int64 [k + 1]: the least promise that a full layer still admits
    peaks: np.ndarray  # int64 [k + 1]: the highest promise
    slots: np.ndarray  # int32 [power of two >= 2 * room]: a hash table for finding duplicates
    histogram: np.ndarray  # int64 [BUCKETS]
    width: int


class Sweep(NamedTuple):
    """A sweep under way."""

    layers: Layers
    trail: np.ndarray  # int64 [node]: the link of each node expanded
    state: np.ndarray  # int64 [STATE_WORDS]
    steps: np.ndarray  # int64 [move, 4]: what a move adds to the three words and to the layer
    target: int  # the least promise worth keeping
    window: int  # nodes further than this below the most promising are lost
    position: np.ndarray  # int64 [k]: of the node being expanded
    losses: np.ndarray  # int64 [projection, projected move]
    branches: np.ndarray  # int64 [2, move + 1, 2]: partial moves and their promises, old and new


@lean_inline
def _copy(nodes: np.ndarray, source: int, destination: int) -> None:
    for word in range(NODE_WORDS):
        nodes[destination, word] = nodes[source, word]


@lean_kernel
def _merge_duplicates(nodes: np.ndarray, size: int, slots: np.ndarray, state_mask: int) -> int:
    """Keep the best path to each node, in place, and return how many nodes there are."""
    bits = 2
    while 1 << bits < 2 * size:
        bits += 1
    for slot in range(1 << bits):
        slots[slot] = -1
    kept, mask = 0, (1 << bits) - 1
    for index in range(size):
        first, second, third = nodes[index, 0], nodes[index, 1], nodes[index, 2]
        last = nodes[index, LINK] & state_mask
        mixed = first * 0x2545F4914F6CDD1D + second * 0x1B03738712FAD5C9
        mixed += third * 0x369DEA0F31A53F85 + last
        mixed = (mixed ^ mixed >> 32) * 0x5851F42D4C957F2D
        slot = mixed >> (64 - bits) & mask
        other = slots[slot]
        while other >= 0:
            apart = nodes[other, 0] ^ first | nodes[other, 1] ^ second | nodes[other, 2] ^ third
            if apart == 0 and nodes[other, LINK] & state_mask == last:
                break
            slot = (slot + 1) & mask
            other = slots[slot]
        if other < 0:
            slots[slot] = kept
            _copy(nodes, index, kept)
            kept += 1
        elif nodes[index, PROMISE] > nodes[other, PROMISE]:
            _copy(nodes, index, other)
    return kept


@lean_kernel
def _narrow(nodes: np.ndarray, size: int, width: int, histogram: np.ndarray) -> tuple[int, int]:
    """Keep about the best `width` nodes. Return a floor for latecomers, and the best one lost."""
    low = high = nodes[0, PROMISE]
    for index in range(size):
        low, high = min(low, nodes[index, PROMISE]), max(high, nodes[index, PROMISE])
    shift = 0
    while (high - low) >> shift >= BUCKETS:
        shift += 1
    for bucket in range(BUCKETS):
        histogram[bucket] = 0
    for index in range(size):
        histogram[(high - nodes[index, PROMISE]) >> shift] += 1
    edge, places = 0, width
    while histogram[edge] < places:
        places -= histogram[edge]
        edge += 1
    kept, floor, lost = 0, high, low
    for index in range(size):
        promise = nodes[index, PROMISE]
        bucket = (high - promise) >> shift
        if bucket < edge or (bucket == edge and places > 0):
            places -= bucket == edge
            _copy(nodes, index, kept)
            kept, floor = kept + 1, min(floor, promise)
        else:
            lost = max(lost, promise)
    return floor + 1, max(lost, floor)


@lean_kernel
def _settle(layers: Layers, ring: int, state_mask: int, state: np.ndarray) -> None:
    """Merge a layer's duplicates and cut it to the width."""
    nodes = layers.nodes[ring]
    state[WORK] += 10 * layers.sizes[ring]
    size = _merge_duplicates(nodes, layers.sizes[ring], layers.slots, state_mask)
    if size > layers.width:
        layers.floors[ring], lost = _narrow(nodes, size, layers.width, layers.histogram)
        size, state[LOST] = layers.width, max(state[LOST], lost)
    layers.sizes[ring] = size


@lean_inline
def _find_losses(bound: Bound, position: np.ndarray, last: int, losses: np.ndarray) -> None:
    members = bound.shares.members
    if len(members) == 0:
        pair_losses(bound.lattice, bound.pairs, position, last, losses)
    for triple in range(len(members)):
        node = (
            position[members[triple, 0]],
            position[members[triple, 1]],
            position[members[triple, 2]],
        )
        triple_losses(
            bound.shares, bound.triples, triple, node, bound.project[last, triple], losses
        )


@lean_inline
def _branch(
    bound: Bound, losses: np.ndarray, branches: np.ndarray, promise: int, floor: int
) -> tuple[int, int]:
    """List in `branches[k % 2]` the moves that keep a promise of `floor`. Count them and the work.

    Moves are built a sequence at a time. No loss is negative, so a branch is cut as soon as the
    projections that it has completed lose too much.
    """
    ends, project = bound.ends, bound.project
    branches[0, 0, 0], branches[0, 0, 1] = 0, promise
    count, work = 1, 0
    for sequence in range(len(ends) - 1):
        old, new = np.uint64(sequence & 1), np.uint64(~sequence & 1)
        first, end = np.uint64(ends[sequence]), np.uint64(ends[sequence + 1])
        kept = 0
        for index in range(np.uint64(count)):
            gap = np.uint64(branches[old, index, 0])
            residue = gap | np.uint64(1 << sequence)
            with_gap = with_residue = branches[old, index, 1]
            for projection in range(first, end):
                with_gap -= losses[projection, project[gap, projection]]
                with_residue -= losses[projection, project[residue, projection]]
            # Written first and counted after, since the tests are too erratic to predict.
            branches[new, np.uint64(kept), 0], branches[new, np.uint64(kept), 1] = gap, with_gap
            kept += with_gap >= floor
            place = np.uint64(kept)
            branches[new, place, 0], branches[new, place, 1] = residue, with_residue
            kept += with_residue >= floor
        work += count * (3 + ends[sequence + 1] - ends[sequence])
        count = kept
    return count, work


@lean_kernel
def _expand(bound: Bound, sweep: Sweep, stop: int, quota: int) -> None:
    """Expand the current layer up to node `stop`, or until `quota` or a full layer intervenes."""
    nodes, sizes, floors, peaks = sweep.layers[:4]
    state, steps, position, branches = sweep.state, sweep.steps, sweep.position, sweep.branches
    k = len(position)
    ring, full = state[LAYER] % (k + 1), nodes.shape[1] - len(steps)
    node_work = 40 + len(sweep.losses) * (20 if len(bound.shares.members) else 6)
    crowded = False
    while state[CURSOR] < stop and state[WORK] < quota and not crowded:
        index, parent = state[CURSOR], state[EXPANDED]
        state[CURSOR] += 1
        first, second, third = nodes[ring, index, 0], nodes[ring, index, 1], nodes[ring, index, 2]
        promise, link = nodes[ring, index, PROMISE], nodes[ring, index, LINK]
        if promise < state[FLOOR]:
            continue
        sweep.trail[parent] = link
        state[EXPANDED] += 1
        for sequence in range(k):
            position[sequence] = nodes[ring, index, sequence >> 2] >> 16 * (sequence & 3) & 0xFFFF
        _find_losses(bound, position, link & MOVE_MASK, sweep.losses)
        count, work = _branch(bound, sweep.losses, branches, promise, state[FLOOR])
        state[WORK] += node_work + work + 4 * count
        for branch in range(count):
            move, promise = branches[k & 1, branch, 0], branches[k & 1, branch, 1]
            ahead = ring + steps[move, 3]
            ahead -= (k + 1) * (ahead > k)
            if move and promise >= floors[ahead]:
                place = sizes[ahead]
                nodes[ahead, place, 0] = first + steps[move, 0]
                nodes[ahead, place, 1] = second + steps[move, 1]
                nodes[ahead, place, 2] = third + steps[move, 2]
                nodes[ahead, place, PROMISE] = promise
                nodes[ahead, place, LINK] = parent << MOVE_BITS | move
                sizes[ahead], peaks[ahead] = place + 1, max(peaks[ahead], promise)
                crowded |= place >= full


@lean_kernel
def advance(bound: Bound, sweep: Sweep, goal: int, quota: int) -> None:
    """Sweep on until layer `goal` is settled, the work reaches `quota` or the trail is full."""
    layers, state = sweep.layers, sweep.state
    rings, full = len(layers.sizes), layers.nodes.shape[1] - len(sweep.steps)
    state_mask = MOVE_MASK if bound.lattice.affine else 0
    while state[WORK] < quota and state[EXPANDED] < len(sweep.trail):
        ring, peak = state[LAYER] % rings, -FORBIDDEN
        for other in range(rings):
            peak = max(peak, layers.peaks[other])
            if (state[CURSOR] == UNSETTLED) if other == ring else (layers.sizes[other] >= full):
                _settle(layers, other, state_mask, state)
        if state[CURSOR] == UNSETTLED:
            state[CURSOR], state[FLOOR] = 0, max(sweep.target, peak - sweep.window)
            state[LOST] = max(state[LOST], state[FLOOR] - 1)
        if state[LAYER] == goal:
            return
        stop = min(layers.sizes[ring], state[CURSOR] + len(sweep.trail) - state[EXPANDED])
        _expand(bound, sweep, stop, quota)
        if state[CURSOR] == layers.sizes[ring]:
            layers.sizes[ring], layers.floors[ring], layers.peaks[ring] = 0, -FORBIDDEN, -FORBIDDEN
            state[LAYER], state[CURSOR] = state[LAYER] + 1, UNSETTLED

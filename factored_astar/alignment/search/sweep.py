"""A* over the whole lattice, a layer at a time (breadth-first heuristic search).

A node's layer is the sum of its positions, and its priority is A*'s f: the score so far plus the
bound on the rest. Only nodes that could beat the best known alignment are made. Once that
alignment is optimal, these are just the nodes that A* must expand; but no agenda is kept, and
duplicates meet within one layer, in a table that stays in the cache.

A layer wider than `width` loses its nodes of lowest priority, which makes the sweep a beam search.
The highest priority lost is then a bound on whatever was missed.

An objective supplies a kernel that puts these steps together, and that says what each move loses
in each of its projections.
"""

from typing import NamedTuple

import numpy as np

from factored_astar._kernels.jit import lean_inline, lean_kernel

# The loss of a move that leaves the lattice: more than any two scores differ by.
FORBIDDEN = 1 << 50
# A waiting node is a row: three words of four 16-bit positions, its priority, and its link, which
# is its parent's index in the trail above 16 bits of last move.
PRIORITY, LINK, NODE_WORDS = 3, 4, 5
MOVE_BITS = 16
MOVE_MASK = (1 << MOVE_BITS) - 1
# The sweep's counters, in `Sweep.state`.
LAYER, RING, CURSOR, EXPANDED, FLOOR, LOST, WORK, CROWDED, STATE_WORDS = range(9)
UNSETTLED = -1
BUCKETS = 256


class Layers(NamedTuple):
    """The nodes that wait in the next k + 1 layers, each at its number modulo k + 1."""

    nodes: np.ndarray  # int64 [k + 1, room, NODE_WORDS]
    sizes: np.ndarray  # int64 [k + 1]
    floors: np.ndarray  # int64 [k + 1]: the least priority that a full layer still admits
    peaks: np.ndarray  # int64 [k + 1]: the highest priority
    slots: np.ndarray  # int32 [power of two >= 2 * room]: a hash table for finding duplicates
    histogram: np.ndarray  # int64 [BUCKETS]
    width: int


class Sweep(NamedTuple):
    """The state of a sweep in progress."""

    layers: Layers
    trail: np.ndarray  # int64 [node]: the link of each node expanded
    state: np.ndarray  # int64 [STATE_WORDS]
    steps: np.ndarray  # int64 [move, 4]: what a move adds to the three words and to the layer
    target: int  # the least priority worth keeping
    window: int  # nodes further than this below the highest priority are lost
    position: np.ndarray  # int64 [k]: of the node being expanded
    ends: np.ndarray  # int64 [k + 1]: the first ends[s] projections lie within s sequences
    project: np.ndarray  # uint8 [move, projection]: the move as the projection sees it
    losses: np.ndarray  # int64 [projection, projected move]
    branches: np.ndarray  # int64 [2, move + 1, 2]: partial moves and their priorities, old and new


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
        elif nodes[index, PRIORITY] > nodes[other, PRIORITY]:
            _copy(nodes, index, other)
    return kept


@lean_kernel
def _narrow(nodes: np.ndarray, size: int, width: int, histogram: np.ndarray) -> tuple[int, int]:
    """Keep about the best `width` nodes. Return a floor for later ones, and the best one pruned."""
    low = high = nodes[0, PRIORITY]
    for index in range(size):
        low, high = min(low, nodes[index, PRIORITY]), max(high, nodes[index, PRIORITY])
    shift = 0
    while (high - low) >> shift >= BUCKETS:
        shift += 1
    for bucket in range(BUCKETS):
        histogram[bucket] = 0
    for index in range(size):
        histogram[(high - nodes[index, PRIORITY]) >> shift] += 1
    edge, places = 0, width
    while histogram[edge] < places:
        places -= histogram[edge]
        edge += 1
    kept, floor, lost = 0, high, low
    for index in range(size):
        priority = nodes[index, PRIORITY]
        bucket = (high - priority) >> shift
        if bucket < edge or (bucket == edge and places > 0):
            places -= bucket == edge
            _copy(nodes, index, kept)
            kept, floor = kept + 1, min(floor, priority)
        else:
            lost = max(lost, priority)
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
def branch(sweep: Sweep, priority: int) -> int:
    """List in `branches[k % 2]` the moves whose priority stays high enough, and count them.

    Moves are built a sequence at a time. No loss is negative, so a branch is cut as soon as the
    projections that it has completed lose too much.
    """
    ends, project, losses, branches = sweep.ends, sweep.project, sweep.losses, sweep.branches
    floor = sweep.state[FLOOR]
    branches[0, 0, 0], branches[0, 0, 1] = 0, priority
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
    sweep.state[WORK] += work + 4 * count
    return count


@lean_kernel
def _tend_layers(sweep: Sweep, goal: int, state_mask: int) -> None:
    """Leave a finished layer, and merge and prune the next one and any that are full."""
    layers, state = sweep.layers, sweep.state
    rings, full = len(layers.sizes), layers.nodes.shape[1] - len(sweep.steps)
    ring, peak = state[RING], -FORBIDDEN
    if state[CURSOR] == layers.sizes[ring] and state[LAYER] < goal:
        layers.sizes[ring], layers.floors[ring], layers.peaks[ring] = 0, -FORBIDDEN, -FORBIDDEN
        ring = ring + 1 if ring + 1 < rings else 0
        state[LAYER], state[RING], state[CURSOR] = state[LAYER] + 1, ring, UNSETTLED
    for other in range(rings):
        peak = max(peak, layers.peaks[other])
        if (state[CURSOR] == UNSETTLED) if other == ring else (layers.sizes[other] >= full):
            _settle(layers, other, state_mask, state)
    if state[CURSOR] == UNSETTLED:
        state[CURSOR], state[FLOOR] = 0, max(sweep.target, peak - sweep.window)
        state[LOST] = max(state[LOST], state[FLOOR] - 1)
    state[CROWDED] = 0


@lean_inline
def has_node(sweep: Sweep, goal: int, quota: int, state_mask: int) -> bool:
    """Move on to the next node worth expanding, and return whether there is one for now.

    There is none once layer `goal` is settled, the work reaches `quota` or the trail is full.
    `state_mask` picks the bits of the last move that are part of a node.
    """
    nodes, sizes, state = sweep.layers.nodes, sweep.layers.sizes, sweep.state
    while state[WORK] < quota and state[EXPANDED] < len(sweep.trail):
        if state[CROWDED] or state[CURSOR] == UNSETTLED or state[CURSOR] == sizes[state[RING]]:
            _tend_layers(sweep, goal, state_mask)
        if state[LAYER] == goal:
            break
        if state[CURSOR] < sizes[state[RING]]:
            if nodes[state[RING], state[CURSOR], PRIORITY] >= state[FLOOR]:
                return True
            state[CURSOR] += 1
    return False


@lean_inline
def take_node(sweep: Sweep) -> tuple[int, int]:
    """Set `sweep.position` to that node's, and return its priority and its last move."""
    nodes, state = sweep.layers.nodes, sweep.state
    ring, index = state[RING], state[CURSOR]
    sweep.trail[state[EXPANDED]] = nodes[ring, index, LINK]
    state[CURSOR], state[EXPANDED] = index + 1, state[EXPANDED] + 1
    for sequence in range(len(sweep.position)):
        sweep.position[sequence] = nodes[ring, index, sequence >> 2] >> 16 * (sequence & 3) & 0xFFFF
    return nodes[ring, index, PRIORITY], nodes[ring, index, LINK] & MOVE_MASK


@lean_inline
def add_child(sweep: Sweep, move: int, priority: int) -> None:
    """Put in its layer the node that `move` reaches from the one that was just taken."""
    nodes, sizes, floors, peaks = sweep.layers[:4]
    steps, ring, index = sweep.steps, sweep.state[RING], sweep.state[CURSOR] - 1
    ahead = ring + steps[move, 3]
    ahead -= len(sizes) * (ahead >= len(sizes))
    if move and priority >= floors[ahead]:
        place = sizes[ahead]
        for word in range(3):
            nodes[ahead, place, word] = nodes[ring, index, word] + steps[move, word]
        nodes[ahead, place, PRIORITY] = priority
        nodes[ahead, place, LINK] = (sweep.state[EXPANDED] - 1) << MOVE_BITS | move
        sizes[ahead], peaks[ahead] = place + 1, max(peaks[ahead], priority)
        if place >= nodes.shape[1] - len(steps):
            sweep.state[CROWDED] = 1

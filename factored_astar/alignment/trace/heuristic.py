"""The sweep's heuristic for a match graph: the pairs' bound, at the cycles' prices.

A node's priority is the weight gained so far, plus each pair's best chain of reduced weights from
there, plus each cycle's price times the claims that can still be made: two while none of its
residues has been placed, one while one has, and then none. No move raises it.

Gaps cost nothing, so many orders of the same columns tie. Two rules leave few of them, and keep
an optimum. A column is connected by edges. And if the next residues of some sequences have no
edges to what is left of the others, the column is taken from those sequences alone.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from factored_astar._kernels.jit import lean_inline, lean_kernel, wide
from factored_astar.alignment.search import sweep as sw
from factored_astar.alignment.search.moves import BOTH, FIRST, NEITHER, SECOND, subsets, to_pattern
from factored_astar.alignment.search.passes import Heuristic
from factored_astar.alignment.trace.cycles import Prices, numbered_lists
from factored_astar.alignment.trace.graph import MatchGraph, Neighbours

_NEXT, _REACH, _LINKS = range(3)


class _TraceBound(NamedTuple):
    offsets: np.ndarray
    owner: np.ndarray
    lists: Neighbours  # with each edge's number for its weight
    reduced: np.ndarray  # int32 [edge]
    table_starts: np.ndarray  # int64 [pair + 1]: node (i, j) is at i * (m + 1) + j from here
    suffix: np.ndarray  # int32 [cell]: the best chain from each node of each pair
    claim_starts: np.ndarray  # int64 [residue + 1]
    # int32 [claim, 4]: the cycle's next residue, its previous, its price, and 1 for the last claim
    claims: np.ndarray
    # Of the node being expanded. int64 [3, k]: each sequence's next residue, and as sets of bits
    # the sequences where that has edges left, and those whose next residue it has an edge to.
    front: np.ndarray
    extras: np.ndarray  # int64 [k ** 3, 3]: a loss, if the move has these bits of these


def table_bytes(graph: MatchGraph) -> int:
    """Return the size of the tables that `priced_heuristic` makes."""
    return 4 * int(_table_starts(graph)[-1])


def _table_starts(graph: MatchGraph) -> np.ndarray:
    return np.append(0, (np.diff(graph.offsets)[subsets(graph.count, 2)] + 1).prod(axis=1).cumsum())


def priced_heuristic(graph: MatchGraph, prices: Prices) -> Heuristic:
    """Return the heuristic for a sweep at these prices."""
    starts, residues = _table_starts(graph), prices.cycles.ravel()
    following, previous = np.roll(prices.cycles, -1, axis=1), np.roll(prices.cycles, 1, axis=1)
    fields = np.broadcast_arrays(following, previous, prices.prices[:, None], np.arange(3) == 2)
    claims = np.stack(fields, axis=2).reshape(-1, 4)[np.argsort(residues, kind="stable")]
    bound = _TraceBound(
        graph.offsets,
        graph.owner,
        numbered_lists(graph),
        prices.reduced,
        starts,
        np.empty(starts[-1], np.int32),
        np.append(0, np.bincount(residues, minlength=graph.offsets[-1]).cumsum()),
        claims,
        np.empty((3, graph.count), np.int64),
        np.empty((graph.count**3, 3), np.int64),
    )
    _fill_suffixes(bound)
    lengths, advance = np.diff(graph.offsets), partial(_advance, bound)
    return Heuristic(advance, lengths, 2, prices.bound, prices.scale, True, bound.suffix.nbytes)


def columns_of(moves: np.ndarray, count: int) -> np.ndarray:
    """Return the column of each residue on a path."""
    return np.nonzero(to_pattern(moves, count))[1]


@lean_inline
def _pair(a: int, b: int) -> np.uint64:
    high = max(a, b)
    return np.uint64(high * (high - 1) // 2 + min(a, b))


@lean_kernel
def _fill_suffixes(bound: _TraceBound) -> None:
    """suffix(i, j) = max of suffix(i + 1, j) and each reduced(i, h >= j) + suffix(i + 1, h + 1)"""
    offsets, (starts, partners, edges) = bound.offsets, bound.lists
    for b in range(1, len(offsets) - 1):
        for a in range(b):
            n, m = offsets[a + 1] - offsets[a], offsets[b + 1] - offsets[b]
            table = bound.suffix[bound.table_starts[_pair(a, b)] :]
            for j in range(m + 1):
                table[n * (m + 1) + j] = 0
            for i in range(n - 1, -1, -1):
                row, below = table[i * (m + 1) :], table[(i + 1) * (m + 1) :]
                for j in range(m + 1):
                    row[j] = below[j]
                for slot in range(starts[offsets[a] + i], starts[offsets[a] + i + 1]):
                    j = partners[slot] - offsets[b]
                    if 0 <= j < m:
                        chain = bound.reduced[edges[slot]] + below[j + 1]
                        while j >= 0 and row[j] < chain:
                            row[j], j = chain, j - 1


@lean_inline
def _pair_losses(bound: _TraceBound, position: np.ndarray, losses: np.ndarray) -> None:
    """Set the losses of the pairs' own tables, and `bound.front`."""
    offsets, front, suffix, (starts, partners, edges) = (
        bound.offsets,
        bound.front,
        bound.suffix,
        bound.lists,
    )
    for b in range(len(position)):
        front[_NEXT, b], stride = offsets[b] + position[b], offsets[b + 1] - offsets[b] + 1
        for a in range(b):
            pair = _pair(a, b)
            cell = bound.table_starts[pair] + position[a] * stride + position[b]
            down, right = stride * (front[_NEXT, a] < offsets[a + 1]), position[b] + 1 < stride
            here, losses[pair, NEITHER] = suffix[np.uint64(cell)], 0
            losses[pair, FIRST] = here - suffix[np.uint64(cell + down)]
            losses[pair, SECOND] = here - suffix[np.uint64(cell + right)]
            losses[pair, BOTH] = here - suffix[np.uint64(cell + down + right)]
    for a in range(len(position)):
        residue, reach, links = front[_NEXT, a], 1 << a, 0
        if residue == offsets[a + 1]:
            front[_REACH, a] = 0
            continue
        for slot in range(np.uint64(starts[residue]), np.uint64(starts[residue + 1])):
            b = bound.owner[np.uint32(partners[slot])]
            reach |= (partners[slot] >= front[_NEXT, np.uint32(b)]) << b
            if partners[slot] == front[_NEXT, np.uint32(b)]:
                links |= 1 << b
                if a < b:
                    losses[_pair(a, b), BOTH] -= bound.reduced[edges[slot]]
        front[_REACH, a], front[_LINKS, a] = reach, links


@lean_inline
def _closure(steps: np.ndarray, start: int, within: int) -> int:
    """Return the sequences of `within` that `steps[sequence]` lead to from those of `start`."""
    done = 0
    while start != done:
        for sequence in range(len(steps)):
            if (start & ~done) >> sequence & 1:
                start, done = start | steps[sequence] & within, done | 1 << sequence
    return start


@lean_inline
def _movers(reach: np.ndarray) -> int:
    """Return unfinished sequences, as few as can be, whose next residues reach no others."""
    movers = -1
    for sequence in range(len(reach)):
        if reach[sequence] and movers >> sequence & 1:
            movers = _closure(reach, 1 << sequence, movers)
    return movers


@lean_inline
def _cycle_losses(bound: _TraceBound, a: int, losses: np.ndarray, extras: int) -> int:
    """Add what is lost by the cycles through a's next residue, when it is placed.

    Each loses its price, unless the claim is made, or it has no claims left to lose. The few that
    depend on all three sequences go on the list of `extras`, whose new length is returned.
    """
    front, claims, residue = bound.front, bound.claims, bound.front[_NEXT, a]
    for claim in range(
        np.uint64(bound.claim_starts[residue]), np.uint64(bound.claim_starts[residue + 1])
    ):
        following, previous, price = claims[claim, 0], claims[claim, 1], claims[claim, 2]
        b, c = bound.owner[np.uint32(following)], bound.owner[np.uint32(previous)]
        ahead, behind = (
            following - front[_NEXT, np.uint32(b)],
            previous - front[_NEXT, np.uint32(c)],
        )
        if ahead < 0 and behind < 0:
            continue
        if behind == 0 and (ahead < 0 or (ahead == 0 and claims[claim, 3])):
            losses[_pair(a, c), FIRST if a < c else SECOND] += price
            if ahead == 0:
                bound.extras[extras, 0], bound.extras[extras, 1] = price, 1 << a | 1 << c
                bound.extras[extras, 2], extras = 1 << a | 1 << b | 1 << c, extras + 1
        else:
            losses[_pair(a, b), FIRST if a < b else SECOND] += price
            made = ahead >= claims[claim, 3] and front[_LINKS, a] >> b & 1
            losses[_pair(a, b), BOTH] += 0 if made else price
    return extras


@lean_kernel
def _advance(bound: _TraceBound, sweep: sw.Sweep, goal: int, quota: int) -> None:
    count, losses, front = len(sweep.position), sweep.losses, bound.front
    moves = sweep.branches[count & 1]
    while sw.has_node(sweep, goal, quota, wide(0)):
        priority, _ = sw.take_node(sweep)
        _pair_losses(bound, sweep.position, losses)
        movers, extras, work = _movers(front[_REACH]), wide(0), 100 + 20 * len(losses)
        for a in range(count):
            if movers >> a & 1:
                extras = _cycle_losses(bound, a, losses, extras)
                work += 5 * (
                    bound.claim_starts[front[_NEXT, a] + 1] - bound.claim_starts[front[_NEXT, a]]
                )
            else:
                pair = _pair(a, 0 if a else 1)
                losses[pair, SECOND if a else FIRST] = losses[pair, BOTH] = sw.FORBIDDEN
        children = sw.branch(sweep, priority)
        sweep.state[sw.WORK] += work + children * (20 + extras)
        for child in range(children):
            move, priority = moves[child, 0], moves[child, 1]
            for extra in range(extras):
                if move & bound.extras[extra, 2] == bound.extras[extra, 1]:
                    priority -= bound.extras[extra, 0]
            if priority >= sweep.target and _closure(front[_LINKS], move & -move, move) == move:
                sw.add_child(sweep, move, priority)

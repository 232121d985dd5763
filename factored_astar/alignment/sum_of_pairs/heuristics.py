"""The sweep's heuristics for sum-of-pairs: the bound from pairs, and the bound from triples."""

from functools import partial
from typing import NamedTuple

import numpy as np

from factored_astar._kernels.jit import lean_inline, lean_kernel
from factored_astar.alignment.search import sweep as sw
from factored_astar.alignment.search.passes import Heuristic
from factored_astar.alignment.sum_of_pairs.lattice import Lattice
from factored_astar.alignment.sum_of_pairs.pairs import PairTables, pair_losses
from factored_astar.alignment.sum_of_pairs.triples import Shares, TripleTables, triple_losses


class _Bound(NamedTuple):
    """The projections that bound a sweep: the triples if there are any, or else the pairs."""

    lattice: Lattice
    pairs: PairTables
    shares: Shares
    triples: TripleTables


def _empty(dimensions: int, dtype: type) -> np.ndarray:
    return np.empty((0,) * dimensions, dtype)


def pair_heuristic(lattice: Lattice, pairs: PairTables) -> Heuristic:
    """Return the heuristic that sums over pairs."""
    index, scores = _empty(2, np.int64), _empty(2, np.int32)
    shares = Shares(index, lattice.lengths, scores, scores, index)
    bound = _Bound(lattice, pairs, shares, TripleTables(_empty(3, np.int32), scores, scores))
    root = int(pairs.suffix[pairs.starts[:-1], 0].sum(dtype=np.int64))
    return Heuristic(partial(_advance, bound), lattice.lengths, 2, root, 1, True)


def triple_heuristic(
    lattice: Lattice, shares: Shares, tables: TripleTables, root: int, scale: int, complete: bool
) -> Heuristic:
    """Return the heuristic that sums over triples."""
    pairs = PairTables(_empty(2, np.int64), _empty(1, np.int64), _empty(2, np.int32))
    advance = partial(_advance, _Bound(lattice, pairs, shares, tables))
    nbytes = sum(array.nbytes for array in tables)
    return Heuristic(advance, lattice.lengths, 3, root, scale, complete, nbytes)


@lean_inline
def _find_losses(bound: _Bound, sweep: sw.Sweep, last: int) -> None:
    members, position, losses = bound.shares.members, sweep.position, sweep.losses
    if len(members) == 0:
        pair_losses(bound.lattice, bound.pairs, position, last, losses)
    for triple in range(len(members)):
        node = (
            position[members[triple, 0]],
            position[members[triple, 1]],
            position[members[triple, 2]],
        )
        triple_losses(
            bound.shares, bound.triples, triple, node, sweep.project[last, triple], losses
        )


@lean_kernel
def _advance(bound: _Bound, sweep: sw.Sweep, goal: int, quota: int) -> None:
    moves = sweep.branches[len(sweep.position) & 1]
    state_mask = sw.MOVE_MASK if bound.lattice.affine else 0
    node_work = 40 + len(sweep.losses) * (20 if len(bound.shares.members) else 6)
    while sw.has_node(sweep, goal, quota, state_mask):
        priority, last = sw.take_node(sweep)
        _find_losses(bound, sweep, last)
        sweep.state[sw.WORK] += node_work
        for child in range(sw.branch(sweep, priority)):
            sw.add_child(sweep, moves[child, 0], moves[child, 1])

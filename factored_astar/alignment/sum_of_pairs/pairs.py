"""The projections on pairs of sequences: Klein and Manning's bound."""

from typing import NamedTuple

import numpy as np

from factored_astar._kernels.fixed_point import IMPOSSIBLE
from factored_astar._kernels.jit import lean_inline, lean_kernel
from factored_astar.alignment.budget import Budget
from factored_astar.alignment.search.moves import BOTH, FIRST, NEITHER, SECOND, subsets
from factored_astar.alignment.search.sweep import FORBIDDEN
from factored_astar.alignment.sum_of_pairs.lattice import Lattice, residue_ceiling

_CELL_WORK = 3


class Pair(NamedTuple):
    """Two sequences, of n and m residues, with the fields of a `Lattice`."""

    terms: np.ndarray
    first_sites: np.ndarray  # [n + 1]
    second_sites: np.ndarray  # [m + 1]
    first_extend: np.ndarray  # [n + 1]
    second_extend: np.ndarray  # [m + 1]


class PairTables(NamedTuple):
    """The best score from each node of each pair's lattice to its end."""

    members: np.ndarray  # int64 [pair, 2]
    starts: np.ndarray  # int64 [pair + 1]: node (i, j) is cell starts[pair] + i * (m + 1) + j
    suffix: np.ndarray  # int32 [cell, last move]: one column if gaps are linear; BOTH is NEITHER


def pair_starts(lengths: np.ndarray) -> np.ndarray:
    """Return the first cell of each pair's lattice, and lastly the number of cells."""
    return np.append(0, (lengths[subsets(len(lengths), 2)] + 1).prod(axis=1).cumsum())


def pair_table_bytes(lattice: Lattice) -> int:
    """Return the size of `pair_tables(lattice)`."""
    return int(pair_starts(lattice.lengths)[-1]) * (12 if lattice.affine else 4)


def pair_tables(lattice: Lattice, budget: Budget, *, informed: bool = True) -> PairTables:
    """Solve every pair, or if not `informed` give each residue to come the highest score.

    A* under the latter bound is uniform-cost search, with costs shifted to be non-negative.
    """
    members, starts = subsets(len(lattice.lengths), 2), pair_starts(lattice.lengths)
    suffix = np.empty((starts[-1], 3 if lattice.affine else 1), np.int32)
    for index, (a, b) in enumerate(members):
        n, m = lattice.lengths[[a, b]] + 1
        table = suffix[starts[index] : starts[index + 1]].reshape(n, m, -1)
        if informed:
            sites, extend = lattice.sites, lattice.extend
            pair = Pair(lattice.terms, sites[a, :n], sites[b, :m], extend[a, :n], extend[b, :m])
            solve_pair(pair, table, budget)
        else:
            for i in range(n):
                table[i] = residue_ceiling(lattice) * (n - 1 - i + np.arange(m)[::-1, None])
            budget.spend(int(n * m))
    return PairTables(members, starts, suffix)


def solve_pair(pair: Pair, suffix: np.ndarray, budget: Budget) -> None:
    """Fill `suffix[i, j, last move]`, which has one column if gaps are linear and else three."""
    n, m, _ = suffix.shape
    for start, stop in budget.slices(n, _CELL_WORK * n * m):
        _fill_suffix(pair, suffix, n - stop, n - start)


@lean_kernel
def _fill_suffix(pair: Pair, suffix: np.ndarray, start: int, stop: int) -> None:
    """Fill rows `start` to `stop`, given those after them, by Gotoh's recurrence.

    suffix[node, last] = max over moves of score(move) + suffix[node + move, move], where a gap
    pays for opening unless move = last.
    """
    terms, first_sites, second_sites, first_extend, second_extend = pair
    n, m = len(first_sites) - 1, len(second_sites) - 1
    affine = suffix.shape[2] > 1
    after_first = FIRST if affine else 0
    for i in range(stop - 1, start - 1, -1):
        row = first_sites[i]
        right = diagonal = IMPOSSIBLE
        for j in range(m, -1, -1):
            column = second_sites[j]
            both = diagonal + terms[row, column, BOTH]
            first = IMPOSSIBLE
            if i < n:
                first = suffix[i + 1, j, after_first] + second_extend[j]
                diagonal = suffix[i + 1, j, 0]
            elif j == m:
                both = 0
            second = right + first_extend[i]
            best = max(both, first + terms[row, column, FIRST], second + terms[row, column, SECOND])
            right = max(best, second)
            suffix[i, j, 0] = best
            if affine:
                suffix[i, j, FIRST], suffix[i, j, SECOND] = max(best, first), right


@lean_inline
def pair_losses(
    lattice: Lattice, tables: PairTables, position: np.ndarray, last: int, losses: np.ndarray
) -> None:
    """Set `losses[pair, pair move]` to what that move takes off the pair's bound."""
    suffix = tables.suffix
    affine = 1 if lattice.affine else 0
    for pair in range(len(tables.members)):
        a, b = tables.members[pair, 0], tables.members[pair, 1]
        i, j = position[a], position[b]
        row, column, stride = lattice.sites[a, i], lattice.sites[b, j], lattice.lengths[b] + 1
        cell = tables.starts[pair] + i * stride + j
        state = ((last >> a & 1) | (last >> b & 1) << 1) % BOTH * affine
        here = suffix[cell, state]
        first = second = both = -FORBIDDEN
        if i < lattice.lengths[a]:
            first = suffix[cell + stride, FIRST * affine] + lattice.extend[b, j]
            first += lattice.terms[row, column, FIRST] * (state != FIRST)
        if j < lattice.lengths[b]:
            second = suffix[cell + 1, SECOND * affine] + lattice.extend[a, i]
            second += lattice.terms[row, column, SECOND] * (state != SECOND)
            if i < lattice.lengths[a]:
                both = suffix[cell + stride + 1, 0] + lattice.terms[row, column, BOTH]
        losses[pair, NEITHER] = here - suffix[cell, 0] - lattice.terms[row, column, NEITHER]
        losses[pair, FIRST], losses[pair, SECOND] = here - first, here - second
        losses[pair, BOTH] = here - both

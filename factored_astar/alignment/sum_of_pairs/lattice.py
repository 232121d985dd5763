"""The objective as integer arrays, and the score of a path through the lattice."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from factored_astar.alignment.search.moves import BOTH, FIRST, SECOND, to_pattern


class Lattice(NamedTuple):
    """The objective for k sequences of at most n residues. Penalties are negative."""

    lengths: np.ndarray  # int64 [k]
    sites: np.ndarray  # int32 [k, n + 1]: a position's class, which is all that `terms` needs
    # int32 [class, class, pair move]: gap against gap, opening with FIRST, with SECOND, the match
    terms: np.ndarray
    extend: np.ndarray  # int32 [k, n + 1]: a gap at this position against a residue
    affine: bool  # if not, the last move does not matter and is no part of a node


def path_score(lattice: Lattice, moves: np.ndarray) -> int:
    """Return the sum-of-pairs score of the alignment whose columns are `moves`."""
    return pattern_score(lattice, to_pattern(moves, len(lattice.lengths)))


def pattern_score(lattice: Lattice, present: np.ndarray) -> int:
    """Return the score of the alignment with a residue where `present[sequence, column]` is 1."""
    positions = present.cumsum(axis=1) - present
    sites = np.take_along_axis(lattice.sites, positions, axis=1)
    extend = np.take_along_axis(lattice.extend, positions, axis=1)
    total = 0
    for a, b in combinations(range(len(present)), 2):
        move = present[a] + 2 * present[b]
        continues = (move == np.append(BOTH, move[:-1])) & (present[a] != present[b])
        total += lattice.terms[sites[a], sites[b], move][~continues].sum(dtype=np.int64)
        total += extend[b, move == FIRST].sum(dtype=np.int64)
        total += extend[a, move == SECOND].sum(dtype=np.int64)
    return int(total)


def largest_term(lattice: Lattice) -> int:
    """Return the most that a pair can gain or lose in one column."""
    return max(int(np.abs(lattice.terms).max()) - int(lattice.extend.min()), 1)


def residue_ceiling(lattice: Lattice) -> int:
    """Return the most that one residue can add to the score of a pair."""
    return (max(int(lattice.terms.max()), 0) + 1) // 2

"""Moves in the alignment lattice.

A node is a position in each sequence. A move is a column: bit s is set if sequence s gives it a
residue. Projected on a pair of sequences, a move is one of the four below.
"""

from itertools import combinations

import numpy as np

NEITHER, FIRST, SECOND, BOTH = range(4)


def to_pattern(moves: np.ndarray, count: int) -> np.ndarray:
    """Return `present[sequence, column]` for the columns `moves` of `count` sequences."""
    return moves >> np.arange(count)[:, None] & 1


def to_moves(present: np.ndarray) -> np.ndarray:
    """Invert `to_pattern`."""
    return (1 << np.arange(len(present))) @ present


def subsets(count: int, size: int) -> np.ndarray:
    """Return the subsets of `range(count)` as rows, in order of their last member."""
    rows = sorted(combinations(range(count), size), key=lambda members: members[::-1])
    return np.array(rows, np.int64).reshape(-1, size)

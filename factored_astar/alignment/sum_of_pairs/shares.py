"""Divides each pair's score among the k - 2 triples that contain the pair, before any shifting."""

import numpy as np

from factored_astar._kernels.fixed_point import POSSIBLE
from factored_astar.alignment.budget import Budget
from factored_astar.alignment.search.moves import BOTH, NEITHER, subsets
from factored_astar.alignment.sum_of_pairs.lattice import Lattice, largest_term
from factored_astar.alignment.sum_of_pairs.pairs import pair_starts
from factored_astar.alignment.sum_of_pairs.triples import Shares

_FINEST_UNIT = 128
# In residues: triples whose longest sequences differ by less than this count as about as long.
_LENGTH_SCALE = 1.5


def share_unit(lattice: Lattice) -> int:
    """Return how finely a point of score can be cut with no risk of overflow; 0 if not at all."""
    columns = 3 * int(lattice.lengths.max() + 1)
    largest_share = largest_term(lattice) * (len(lattice.lengths) - 2)
    return min(_FINEST_UNIT, -POSSIBLE // (6 * columns * largest_share))


def share_cells(lattice: Lattice) -> int:
    """Return the number of pair nodes, counted once for each triple that has a share of them."""
    return int(pair_starts(lattice.lengths)[-1]) * (len(lattice.lengths) - 2)


def first_shares(lattice: Lattice, unit: int, budget: Budget) -> Shares:
    """Give each triple `unit` times the terms of its pairs, but for the cost of gap against gap."""
    count, starts = len(lattice.lengths), pair_starts(lattice.lengths)
    terms = np.empty((share_cells(lattice), 4), np.int32)
    first_cell = {}
    for index, (a, b) in enumerate(subsets(count, 2)):
        n, m = (lattice.lengths[[a, b]] + 1).tolist()
        thirds = sorted({*range(count)} - {a, b})
        longest = np.maximum(lattice.lengths[thirds], max(n, m) - 1)
        charges = _column_charges(longest, -int(lattice.terms[0, 0, NEITHER]) * unit)
        for copy, (third, charge) in enumerate(zip(thirds, charges.tolist(), strict=True)):
            # A pair has (residues - matches + empty columns) columns, and its residues are fixed.
            by_class = lattice.terms[:, lattice.sites[b, :m]] * unit
            by_class[:, :, NEITHER] -= charge
            by_class[:-1, :-1, BOTH] += charge
            first_cell[a, b, third] = start = copy * starts[-1] + starts[index]
            block = terms[start : start + n * m].reshape(n, m, 4)
            for low, high in budget.slices(n, 4 * n * m):
                block[low:high] = by_class[lattice.sites[a, low:high]]
    members = subsets(count, 3)
    own = [(first_cell[a, b, c], first_cell[a, c, b], first_cell[b, c, a]) for a, b, c in members]
    return Shares(members, lattice.lengths, lattice.extend * unit, terms, np.array(own))


def _column_charges(longest: np.ndarray, gap_gap: int) -> np.ndarray:
    """Return what each triple pays for a pair's column beyond an equal share. They sum to 0.

    The cost of gap against gap is in effect a cost for every column. A triple sees only its own
    columns, so the cost goes to the triples with the longest sequences, which see the most.
    """
    weights = np.exp((longest - longest.max()) / _LENGTH_SCALE)
    paid = np.rint(weights.cumsum() / weights.sum() * gap_gap * len(longest))
    return np.diff(paid, prepend=0).astype(np.int64) - gap_gap

"""The sum-of-pairs objective, for one family."""

from typing import Any

import numpy as np

from factored_astar.alignment.budget import Budget
from factored_astar.alignment.options import MAX_RESIDUES
from factored_astar.alignment.outcome import Aligned
from factored_astar.alignment.search.moves import to_moves, to_pattern
from factored_astar.alignment.sequences.alphabets import encode
from factored_astar.alignment.sequences.family import Family, pattern
from factored_astar.alignment.sum_of_pairs.lattice import pattern_score
from factored_astar.alignment.sum_of_pairs.scoring import Scoring
from factored_astar.alignment.sum_of_pairs.solver import LatticeSolver


class SumOfPairs:
    """A family under a matrix and gap costs."""

    def __init__(self, family: Family, scoring: Scoring) -> None:
        for unit in family.units:
            if len(unit.residues) > MAX_RESIDUES:
                raise unit.too_long()
        self._family, self._scoring, self.points = family, scoring, scoring.points
        self._codes = [encode(unit, scoring.alphabet, scoring.matrix) for unit in family.units]
        self.lattice = scoring.lattice(self._codes)

    def as_options(self) -> dict[str, Any]:
        """Return the keyword arguments that ask for this objective."""
        return self._scoring.as_options() | self._family.as_options()

    def score(self, present: np.ndarray) -> int:
        """Return the score of the alignment that has its residues where `present` is 1."""
        return pattern_score(self.lattice, present)

    def solve(self, budget: Budget, projections: str) -> Aligned:
        """Search within the budget. If that yields no alignment, make one however late it is."""
        given = to_moves(pattern(self._family.units))
        budget.search = solver = LatticeSolver(self.lattice, budget, given)
        stopped_by = solver.run(projections)
        present, fruitless = to_pattern(solver.moves, len(self._codes)), solver.moves is given
        found = Aligned(
            present, solver.score, solver.bound, solver.nodes, solver.last_sweep_nodes, stopped_by
        )
        budget.search = None
        del solver  # and its tables
        if stopped_by and fruitless:
            from factored_astar.alignment.sum_of_pairs.fallback import fallback_alignment

            present = fallback_alignment(self._family, self._scoring, self._codes, budget.memory)
            if (score := self.score(present)) > found.score:
                stopped_by = None if score == found.bound else stopped_by
                return found._replace(present=present, score=score, stopped_by=stopped_by)
        return found

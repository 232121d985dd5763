"""A transducer as arrays of integers, and the changes of weight that leave its paths' costs alone.

Costs are whole numbers of billionths, held in float64. So decimal weights add exactly (a cycle of
0.1, 0.2 and -0.3 costs nothing), and infinity needs no special case.
"""

from typing import NamedTuple

import numpy as np

from factored_astar.transducer.distances import distances

EPSILON = 0
SCALE = 1e9


class Machine(NamedTuple):
    """A weighted transducer that starts in state 0."""

    source: np.ndarray  # int32 [arcs]
    target: np.ndarray  # int32 [arcs]
    reads: np.ndarray  # int32 [arcs]
    writes: np.ndarray  # int32 [arcs]
    cost: np.ndarray  # float64 [arcs]
    final: np.ndarray  # float64 [states]: the cost of stopping; infinite where not final
    initial: float = 0.0  # paid once by every path

    def only(self, arcs: np.ndarray) -> "Machine":
        """Return the machine with just these arcs, given as a mask or as indices."""
        source, target, reads, writes, cost = (column[arcs] for column in self[:5])
        return Machine(source, target, reads, writes, cost, self.final, self.initial)

    def completions(self) -> np.ndarray:
        """Return each state's least cost of finishing, whatever is read and written."""
        return distances(self.source, self.target, self.cost, self.final)

    def useful_arcs(self) -> np.ndarray:
        """Return the indices of the arcs on some path from the start to a final state."""
        arcs = np.flatnonzero(np.isfinite(self.cost))
        source, target, free = self.source[arcs], self.target[arcs], np.zeros(len(arcs))
        start = np.where(np.arange(len(self.final)) == 0, 0.0, np.inf)
        reached = distances(target, source, free, start)
        finishes = distances(source, target, free, np.where(self.final < np.inf, 0.0, np.inf))
        return arcs[reached[source] + finishes[target] == 0]

    def lifted(self, arcs: np.ndarray) -> "Machine":
        """Move weight along the paths until neither `arcs` nor a final weight is negative.

        This is Johnson's reweighting. It raises `NegativeCycle` if `arcs` hold one.
        """
        chosen = self.only(arcs)
        potential = distances(chosen.source, chosen.target, chosen.cost, np.minimum(self.final, 0))
        return self._replace(
            cost=self.cost + potential[self.target] - potential[self.source],
            final=self.final - potential,
            initial=self.initial + potential[0],
        )


def one_state(reads: np.ndarray, writes: np.ndarray, cost: np.ndarray) -> Machine:
    """Return the machine that takes these arcs in any order."""
    state = np.zeros(len(cost), np.int32)
    return Machine(state, state, reads.astype(np.int32), writes.astype(np.int32), cost, np.zeros(1))

"""A transducer as arrays of integers, and the changes of weight that leave its paths' costs alone.

Costs are whole numbers of billionths, held in float64. So decimal weights add exactly (a cycle of
0.1, 0.2 and -0.3 costs nothing), and infinity needs no special case.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from factored_astar.transducer.distances import distances
from factored_astar.transducer.flags import NO_FLAGS

# A label above EPSILON is a symbol. Those below read nothing: -1 - n is the nth flag, and an arc
# that reads BACKOFF is taken only to read a symbol that its state has no arc for.
EPSILON = 0
BACKOFF = -(1 << 30)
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
    flags: np.ndarray = NO_FLAGS

    def only(self, arcs: np.ndarray) -> "Machine":
        """Return the machine with just these arcs, given as a mask or as indices."""
        source, target, reads, writes, cost = (column[arcs] for column in self[:5])
        return Machine(source, target, reads, writes, cost, self.final, self.initial, self.flags)

    def relaxed(self) -> "Machine":
        """Return the machine with flags and back-off as epsilons, which only adds paths."""
        return self._replace(reads=np.maximum(self.reads, EPSILON), flags=NO_FLAGS)

    def starting_at(self, start: int) -> "Machine":
        """Return the machine with the numbers of state 0 and `start` exchanged."""
        numbers = np.arange(len(self.final), dtype=np.int32)
        numbers[[0, start]] = start, 0
        source, target = numbers[self.source], numbers[self.target]
        return self._replace(source=source, target=target, final=self.final[numbers])

    def relabelled(self, reads: ArrayLike, writes: ArrayLike) -> "Machine":
        """Return the machine with each side's labels looked up. Those below EPSILON stay."""
        read = np.asarray(reads, np.int32)[np.maximum(self.reads, EPSILON)]
        return self._replace(
            reads=np.where(self.reads < EPSILON, self.reads, read),
            writes=np.asarray(writes, np.int32)[self.writes],
        )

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

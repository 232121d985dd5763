"""The best output of a cascade of transducers."""

from collections.abc import Iterable

import numpy as np

from factored_astar.errors import InputError, LimitError
from factored_astar.transducer.astar import Bound, separate_bound
from factored_astar.transducer.cascade import Cascade, in_a_row
from factored_astar.transducer.distances import NegativeCycle
from factored_astar.transducer.projection import Plan, Projection, plans, project
from factored_astar.transducer.searcher import Method, Searcher
from factored_astar.transducer.transducer import Transducer

MAX_PROJECTION_ARCS = 4_000_000
MAX_TABLE_CELLS = 1 << 25  # 256 MB of completion costs


class Composition(Searcher):
    """Transducers in a chain: each reads what the one before it writes.

    An output costs the least, over the hidden strings in between, of the machines' summed costs.
    `max_projection_arcs` limits the product of the first few machines that the bound is taken
    from. It trades preparation for search, and never changes a cost.
    """

    def __init__(
        self, transducers: Iterable[Transducer], *, max_projection_arcs: int = MAX_PROJECTION_ARCS
    ) -> None:
        super().__init__(transducers)
        self._readable = set(self._machines[0].reads.tolist())
        self._cascade = in_a_row(self._machines)
        self._max_arcs = max_projection_arcs
        self._projections: dict[Plan, Projection | None] = {}
        self._projection_for(0)  # refuses a negative cycle now, not in the middle of a batch

    def _prepare(self, symbols: np.ndarray, method: Method) -> tuple[Cascade, Bound, np.ndarray]:
        if method == "astar":
            return self._cascade, self._projection_for(len(symbols)).bound(symbols), symbols
        if (self._cascade.cost < 0).any():
            raise self._negative_cycle("uniform-cost search cannot bound")
        nothing = np.zeros(len(self._cascade.final))
        return self._cascade, separate_bound(nothing, len(symbols)), symbols

    def _projection_for(self, length: int) -> Projection:
        """Return the tightest projection whose table for such an input fits in memory."""
        for plan in plans(len(self._machines)):
            if plan not in self._projections:
                try:
                    built = project(self._machines, plan, len(self._names), self._max_arcs)
                except NegativeCycle:
                    built = None
                self._projections[plan] = built
            projection = self._projections[plan]
            if projection and (length + 1) * len(projection.solved.final) <= MAX_TABLE_CELLS:
                return projection
        if any(self._projections.values()):
            raise LimitError("too long for machines with negative cycles")
        raise self._negative_cycle("the machines before it can feed without reading any input")

    def _negative_cycle(self, which: str) -> InputError:
        culprit = next(one for one in self._transducers[::-1] if one._cycle_line is not None)
        return InputError(
            f"this arc is on a negative cycle, which {which}", culprit.name, culprit._cycle_line
        )

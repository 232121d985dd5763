"""The best output of a cascade of transducers."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np

from factored_astar.errors import InputError, LimitError
from factored_astar.transducer.astar import SearchSpace, separate_bound
from factored_astar.transducer.cascade import in_a_row
from factored_astar.transducer.distances import NegativeCycle
from factored_astar.transducer.formats.listing import Units
from factored_astar.transducer.projection import BoundPlan, MachineProjection, plans, project
from factored_astar.transducer.searcher import Method, Searcher
from factored_astar.transducer.spellings import warn_of_mismatch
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
        self._readers, self._writer = self._transducers[:1], self._transducers[-1]
        self._splitter = self._splitter_for(self._reached_by_input())
        for before, after in pairwise(self._transducers):
            warn_of_mismatch(before._written, after._input_side, after.name)
        self._stranger = len(self._names)  # see `SearchSpace`
        arriving = np.arange(self._stranger + 1)
        for index in range(len(self._machines)):
            self._machines[index] = self._widened(index, arriving, np.arange(self._stranger))
            arriving = np.unique(self._machines[index].writes)
        self._cascade = in_a_row(self._machines)
        self._max_arcs = max_projection_arcs
        self._projections: dict[BoundPlan, MachineProjection | None] = {}
        if next(self._tightest_first(), None) is None:
            raise self._negative_cycle("the machines before it can feed without reading any input")

    def _reached_by_input(self) -> list[Transducer]:
        """A rule that copies unknown symbols lets the next machine's tags through as well."""
        reached = self._transducers[:1]
        for before, after in pairwise(self._transducers):
            if not (before._reads_any and after._units is Units.LETTERS):
                break
            reached.append(after)
        return reached

    def _prepare(self, symbols: np.ndarray, method: Method) -> SearchSpace:
        if method == "uniform":
            if (self._cascade.cost < 0).any():
                raise self._negative_cycle("uniform-cost search cannot bound")
            nothing = separate_bound(np.zeros(len(self._cascade.final)), len(symbols))
            return SearchSpace(self._cascade, nothing, symbols, self._stranger)
        for projection in self._tightest_first():
            if bound := projection.bound(np.minimum(symbols, self._stranger), MAX_TABLE_CELLS):
                return SearchSpace(self._cascade, bound, symbols, self._stranger)
        raise LimitError("too long for machines with negative cycles")

    def _tightest_first(self) -> Iterator[MachineProjection]:
        """Yield the projections that are small enough, building each when it is first needed."""
        for plan in plans(len(self._machines)):
            if plan not in self._projections:
                try:
                    built = project(self._machines, plan, self._stranger + 1, self._max_arcs)
                except NegativeCycle:
                    built = None
                self._projections[plan] = built
            if projection := self._projections[plan]:
                yield projection

    def _negative_cycle(self, which: str) -> InputError:
        culprit = next(one for one in self._transducers[::-1] if one._has_negative_cycle)
        arc = "this arc" if culprit._cycle_line else "an arc"
        return InputError(
            f"{arc} is on a negative cycle, which {which}", culprit.name, culprit._cycle_line
        )

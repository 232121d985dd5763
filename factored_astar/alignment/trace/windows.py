"""Exact search, a window of columns at a time.

Every edge is given to the window that holds its earlier end in the first alignment, so the
windows' optima add up to a bound, wherever the cuts are. If each optimum uses only its own
window's residues, they join up into an alignment that reaches the bound. A window whose best
alignment borrows residues from the right is joined to the next, and solved again.
"""

import math
from dataclasses import replace

import numpy as np

from factored_astar.alignment.budget import Budget
from factored_astar.alignment.search.passes import Heuristic, Pass, widest
from factored_astar.alignment.trace.chains import best_chains, weight_before
from factored_astar.alignment.trace.cycles import CycleRelaxation, finest_scale
from factored_astar.alignment.trace.graph import MatchGraph
from factored_astar.alignment.trace.heuristic import columns_of, priced_heuristic, table_bytes

_LONGEST = 60_000  # residues of a sequence in a window. The sweep holds a position in 16 bits.
# What follows sets the speed alone: no value could make a result or a bound wrong.
_NARROWEST = 10  # columns
_CALM = 2  # a cut is this many columns from any match on which a pair disagrees
_STEPS, _STEP_GROWTH = 30, 1.8
_WIDTH, _WIDTH_GROWTH = 8, 3
_BEAM = 0.5
_PASS_WORK = 300_000


class _ColumnWindow:
    """The edges whose earlier ends lie from column `start` to `stop`."""

    def __init__(
        self, whole: MatchGraph, edges: np.ndarray, start: int, stop: int, bound: int
    ) -> None:
        self.start, self.stop, self.edges = start, stop, edges
        self.graph, self.residues = whole.part(edges)
        self.bound = min(bound, best_chains(self.graph)[0])
        self.score = self.round = 0
        self.relaxation: CycleRelaxation | None = None
        self.too_large = False


class WindowSearch:
    """A search that can stop at any moment: `columns()`, `score` and `bound` always hold."""

    def __init__(self, graph: MatchGraph, column: np.ndarray, budget: Budget) -> None:
        self._graph, self._first_column, self._budget = graph, column, budget
        # Residues with the same place share a column, and those at -1 have one to themselves.
        self._place = column.astype(np.int64) << 32
        self._earlier = np.minimum(column[graph.first], column[graph.second])
        self._windows: list[_ColumnWindow] = []
        self.nodes = self.last_sweep_nodes = 0
        if len(graph.weights):
            cuts = _cuts(graph, column, self._earlier)
            number = np.searchsorted(cuts, self._earlier, "right") - 1
            order = np.argsort(number, kind="stable")
            used, starts = np.unique(number[order], return_index=True)
            limits = [0, *cuts[used[1:]].tolist(), int(column.max()) + 1]
            for edges, start, stop in zip(
                np.split(order, starts[1:]), limits, limits[1:], strict=False
            ):
                self._windows.append(self._window(edges, start, stop, 1 << 62))

    @property
    def score(self) -> int:
        return sum(window.score for window in self._windows)

    @property
    def bound(self) -> int:
        return sum(window.bound for window in self._windows)

    def columns(self) -> np.ndarray:
        """Return the best alignment found."""
        place, offsets = self._place, self._graph.offsets
        after = np.concatenate(
            [np.maximum.accumulate(row) for row in np.split(place, offsets[1:-1])]
        )
        order = np.lexsort((place < 0, after))
        fresh = (np.diff(after[order], prepend=-2) > 0) | (place[order] < 0)
        column = np.empty_like(place)
        column[order] = fresh.cumsum() - 1
        return column

    def run(self, rounds: float = math.inf) -> None:
        """Give the open windows more and more effort, until each is proved or will not fit."""
        while waiting := [
            w for w in self._windows if w.score < w.bound and w.round < rounds and not w.too_large
        ]:
            lowest = min(window.round for window in waiting)
            for window in waiting:
                if window.round == lowest and window in self._windows:
                    self._attempt(window)

    def _window(self, edges: np.ndarray, start: int, stop: int, bound: int) -> _ColumnWindow:
        window = _ColumnWindow(self._graph, edges, start, stop, bound)
        place, graph = self._place[window.residues], window.graph
        window.score = graph.score(np.where(place < 0, -1 - np.arange(len(place)), place))
        return window

    def _attempt(self, window: _ColumnWindow) -> None:
        graph, budget, number = window.graph, self._budget, window.round
        memory, scale = budget.memory - table_bytes(graph), finest_scale(graph)
        if memory < budget.memory // 3 or scale == 0 or np.diff(graph.offsets).max() > _LONGEST:
            window.too_large = True
            return
        relaxation = window.relaxation = window.relaxation or CycleRelaxation(graph, scale)
        window.round += 1
        if number:
            try:
                relaxation.descend(window.score, int(_STEPS * _STEP_GROWTH ** (number - 1)), budget)
            finally:
                window.bound = min(window.bound, relaxation.best.bound // scale)
        width = _WIDTH * _WIDTH_GROWTH**number
        window.too_large = width >= widest(graph.count, memory)
        if window.score < window.bound:
            heuristic = priced_heuristic(graph, relaxation.best)
            # This spares a narrow beam from making all 2^k - 1 successors of every node.
            reach = int(_BEAM * graph.weights.max() * width**0.3) + 1
            self._sweep(window, heuristic, width, memory, reach)
        if window.score == window.bound:
            window.relaxation = None

    def _sweep(
        self, window: _ColumnWindow, heuristic: Heuristic, width: int, memory: int, reach: int
    ) -> None:
        sweep = Pass(heuristic, window.score, width, memory, reach)
        self._budget.spend(_PASS_WORK + heuristic.nbytes // 8)
        while not (sweep.finished or sweep.full):
            nodes, work = sweep.advance(math.inf)
            self.nodes, self.last_sweep_nodes = self.nodes + nodes, sweep.nodes
            window.bound = min(window.bound, max(sweep.ceiling, window.score))
            if (moves := sweep.path()) is not None:
                self._adopt(window, columns_of(moves, window.graph.count))
            self._budget.spend(work)

    def _adopt(self, window: _ColumnWindow, column: np.ndarray) -> None:
        """Take what a better alignment does with the window's own residues."""
        own = self._first_column[window.residues] < window.stop
        score = window.graph.score(np.where(own, column, -1 - np.arange(len(column))))
        if score > window.score:
            self._place[
                (window.start <= self._first_column) & (self._first_column < window.stop)
            ] = -1
            self._place[window.residues[own]] = (window.start << 32) + column[own]
            window.score = score
        if window.graph.score(column) > window.score:
            at = self._windows.index(window)
            if at + 1 < len(self._windows):
                other = self._windows[at + 1]
                edges, bound = np.union1d(window.edges, other.edges), window.bound + other.bound
                self._windows[at : at + 2] = [self._window(edges, window.start, other.stop, bound)]


def _cuts(graph: MatchGraph, column: np.ndarray, earlier: np.ndarray) -> np.ndarray:
    """Return columns to start windows at: where a cut lets no pair do better, and all agree."""
    width, ends = int(column.max()) + 1, graph.offsets[1:] + graph.offsets[:-1] - 1
    first, second = (
        (ends[graph.owner[end]] - end)[::-1].astype(np.int32) for end in (graph.first, graph.second)
    )
    mirror = replace(graph, first=first, second=second, weights=graph.weights[::-1].copy())
    (best, chains), (_, mirrored) = best_chains(graph), best_chains(mirror)
    pair = np.repeat(np.arange(len(graph.pair_starts) - 1), np.diff(graph.pair_starts))
    left, right = np.zeros((2, pair[-1] + 1, width + 1), np.int64)
    np.maximum.at(left, (pair, earlier + 1), weight_before(chains) + graph.weights)
    np.maximum.at(right, (pair, width - earlier), weight_before(mirrored)[::-1] + graph.weights)
    apart = np.maximum.accumulate(left, axis=1) + np.maximum.accumulate(right, axis=1)[:, ::-1]
    fit = apart.sum(axis=0) == best

    disputed = chains.chosen != (column[graph.first] == column[graph.second])
    for end in (graph.first, graph.second):
        fit[(column[end[disputed], None] + np.arange(1 - _CALM, 1 + _CALM)).clip(0, width)] = False
    cuts = [0]
    for cut in np.flatnonzero(fit[:width]).tolist():
        if cut >= cuts[-1] + _NARROWEST:
            cuts.append(cut)
    return np.array(cuts)

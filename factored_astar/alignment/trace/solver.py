"""Improves a draft to the best trace: by two groups at a time, then several, then all sequences."""

import math
from dataclasses import replace

import numpy as np

from factored_astar.alignment.budget import Budget, OutOfTime
from factored_astar.alignment.options import MAX_SEQUENCES
from factored_astar.alignment.trace.chains import best_chains
from factored_astar.alignment.trace.graph import MatchGraph
from factored_astar.alignment.trace.progressive import Merge, clades, realign, residues_of, splits
from factored_astar.alignment.trace.windows import WindowSearch

_PASSES = 3  # of refinement, at most
_SETTLED = 2e-4  # a pass that gains less than this part of the score is the last
_GROUPS, _GROUP_ROUNDS = (4, 8), 3
_PINNED = 30  # times heavier


class TraceSolver:
    """A search that can stop at any moment: `column`, `score` and `bound` always hold.

    Only `graph` is scored. `hints` has fainter edges too, which place what the score leaves open.
    """

    def __init__(
        self,
        graph: MatchGraph,
        hints: MatchGraph,
        tree: list[Merge],
        column: np.ndarray,
        budget: Budget,
    ) -> None:
        self._graph, self._hints, self._tree, self._budget = graph, hints, tree, budget
        self.column, self.score, self.bound = column, graph.score(column), best_chains(graph)[0]
        self.nodes = self.last_sweep_nodes = 0

    def offer(self, column: np.ndarray) -> None:
        """Take an alignment, unless it scores less than the present one."""
        if (score := self._graph.score(column)) >= self.score:
            self.column, self.score = column, score

    def run(self, effort: str, rounds: float = math.inf) -> str | None:
        """Search as far as `effort` asks. Unless the score is then proved, return why not."""
        cause = "effort"
        try:
            if effort != "draft":
                self._refine()
            if effort == "prove" and self._graph.count > MAX_SEQUENCES:
                cause = "size"
                for count in _GROUPS:
                    self._search_groups(count)
            elif effort == "prove":
                cause = "memory"
                self._search_windows(rounds)
        except OutOfTime:
            cause = "time"
        except MemoryError:
            cause = "memory"
        return None if self.score == self.bound else cause

    def _refine(self) -> None:
        """Realign the two sides of each branch of the tree, until little is gained."""
        hints, column = self._hints, self.column.copy()
        after = hints.score(column)
        for _ in range(_PASSES):
            try:
                for split in splits(self._tree, hints.count):
                    realign(hints, column, split)
                    edges = len(hints.weights) * min(map(len, split)) // hints.count
                    self._budget.spend(200_000 + 20 * len(column) + 10 * edges)
            finally:
                self.offer(column.copy())
            before, after = after, hints.score(column)
            if after - before <= _SETTLED * after:
                return

    def _search_groups(self, count: int) -> None:
        """Search with each of the tree's largest clades as one sequence, for a few rounds."""
        if self.score == self.bound:
            return
        groups = [residues_of(self._graph, clade) for clade in clades(self._tree, count)]
        (graph, node), (hints, _) = (
            g.contracted(self.column, groups) for g in (self._graph, self._hints)
        )
        column = np.empty(graph.offsets[-1], np.int64)
        column[node] = self.column
        one_by_one = [(list(range(group)), [group]) for group in range(1, count)]
        inner, watched = (
            TraceSolver(graph, hints, one_by_one, column, self._budget),
            self._budget.search,
        )
        try:
            self._budget.search = None  # its score and bound are not the family's
            inner._search_windows(_GROUP_ROUNDS)
        finally:
            self._budget.search, self.nodes = watched, self.nodes + inner.nodes
            self.last_sweep_nodes = inner.last_sweep_nodes
            self.offer(inner.column[node])

    def _search_windows(self, rounds: float) -> None:
        if self.score == self.bound:
            return
        search = WindowSearch(self._graph, self.column, self._budget)
        if self._budget.search is not None:
            self._budget.search = search
        try:
            search.run(rounds)
        finally:
            self.bound = min(self.bound, search.bound)
            self.nodes, self.last_sweep_nodes = search.nodes, search.last_sweep_nodes
            if search.score > self.score:
                self.offer(search.columns())
                self._place_the_rest()

    def _place_the_rest(self) -> None:
        """Refine by the hints, with the residues that score pinned to their columns."""
        graph, hints, column = self._graph, self._hints, self.column
        scoring, within = np.zeros(len(column), bool), column[graph.first] == column[graph.second]
        scoring[graph.first[within]] = scoring[graph.second[within]] = True
        pinned = scoring[hints.first] & scoring[hints.second]
        pinned &= column[hints.first] == column[hints.second]
        hints = replace(hints, weights=np.where(pinned, hints.weights * _PINNED, hints.weights))
        for split in 2 * [*splits(self._tree, graph.count)]:
            column = self.column.copy()
            realign(hints, column, split)
            self.offer(column)

"""Finds one sentence's best derivations, and proves them best if the budget allows.

No tree scores more than `top`, the sum of the projections' separate optima. A tree within
`margin` of `top` is within `margin` of the constituency projection's optimum too, so it lies in
the forest that the outside pass cuts at that depth. A* searches that forest. If what it finds is
within `margin` of `top`, nothing outside the forest can beat it, which is the proof. If not, the
margin widens, and what was found becomes a floor below which no edge is made. Where the forests
grow large, `shifting` lowers `top` instead.
"""

import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from time import perf_counter
from typing import NamedTuple

import numpy as np

from factored_astar._kernels.fixed_point import POSSIBLE, SCALE
from factored_astar._kernels.vectors import aligned
from factored_astar.dependency.viterbi import Halves, inside_outside
from factored_astar.parser.options import Search
from factored_astar.parser.search import astar, shifting
from factored_astar.parser.search.distinct import Symbols, printed_symbols
from factored_astar.parser.search.edges import SearchOutcome, read_derivation
from factored_astar.parser.search.exhaustive import fill_chart
from factored_astar.parser.search.scores import SentenceScores
from factored_astar.pcfg.grammar import Joins, PhraseGrammar
from factored_astar.pcfg.inside import InsideChart, inside_pass
from factored_astar.pcfg.outside import END, OUTSIDE, START, STATE, CutForest, outside_pass

_FIRST_MARGIN = 2 * SCALE
_MARGIN_GROWTH = 1.6
_FIRST_CAPACITY = 2000
_CAPACITY_GROWTH = 8
_EXPECTED_GROWTH = 12  # at most, in hyperedges of the next forest for each node of the last
_LAST_RESORT_BUDGET = 1 << 20
# A shift costs another inside pass. That pays once a forest has this many nodes for each pair of
# words, and again each time that the forests have grown by so much.
_NODES_WORTH_A_SHIFT = 1.0
_GROWTH_WORTH_A_SHIFT = 1.5
_SHORT = 55  # words; below this, the cost is mostly that of finding the shift


class Analysis(NamedTuple):
    steps: np.ndarray  # as `read_derivation` gives them
    heads: np.ndarray
    score: int
    phrase_score: int


@dataclass
class Solution:
    analyses: list[Analysis] = field(default_factory=list)  # best first
    derivable: bool = False
    proved: bool = False
    popped: int = 0
    seconds: dict[str, float] = field(default_factory=dict)
    _clock: float = field(default_factory=perf_counter)

    def charge(self, phase: str) -> None:
        """Add the time since the last call to the total for `phase`."""
        now = perf_counter()
        self.seconds[phase] = self.seconds.get(phase, 0.0) + now - self._clock
        self._clock = now


class Solver:
    """Solves sentences under one grammar. Each thread keeps its chart from one to the next."""

    def __init__(self, grammar: PhraseGrammar) -> None:
        self.grammar = grammar
        self._symbols = printed_symbols(grammar)
        self._local = threading.local()

    def solve(
        self,
        scores: SentenceScores,
        search: Search,
        k: int,
        budget: int,
        retagged: Sequence[int] = (),
    ) -> Solution:
        """`budget` caps the hyperedges of a forest, and the edges that one search of it makes.

        Trees that differ only in the tags of the words at `retagged` count as one.
        """
        solution = Solution()
        size = len(self.grammar.rules.state_anchor) * scores.phrases.anchors.shape[1]
        if len(getattr(self._local, "inside", ())) < size:
            self._local.inside = aligned(size)
        chart = inside_pass(self.grammar.rules, scores.phrases, self._local.inside)
        solution.charge("pcfg")
        solution.derivable = chart.best > POSSIBLE
        if not solution.derivable:
            return solution
        halves = inside_outside(scores.dependencies)
        solution.charge("dependency")
        symbols = Symbols(*self._symbols, np.zeros(chart.length, np.bool_))
        for word in retagged:
            symbols.retagged[word] = True
        query = _Query(self.grammar, symbols, scores, chart, halves, solution, k, budget)
        if search == "astar":
            query.deepen()
        else:
            query.search_everything(search)
        if not solution.analyses:
            query.lexicalise_best_phrases()
        return solution


@dataclass
class _Query:
    grammar: PhraseGrammar
    symbols: Symbols
    scores: SentenceScores
    chart: InsideChart
    halves: Halves
    solution: Solution
    k: int
    budget: int
    forest_capacity: int = _FIRST_CAPACITY
    edge_capacity: int = _FIRST_CAPACITY
    joins: Joins | None = None  # those that `chart` has in it

    def deepen(self) -> None:
        solution = self.solution
        top, margin, floor = self.chart.best + self.halves.best, _FIRST_MARGIN, POSSIBLE
        shift, large = None, _NODES_WORTH_A_SHIFT * max(self.chart.length, _SHORT) ** 2
        while forest := self._cut_forest(self.chart.best - margin):
            if not self._search(forest, self._factored_bounds(forest), floor):
                return
            if len(solution.analyses) == self.k:
                floor = solution.analyses[-1].score
            if forest.complete or floor >= top - margin:
                solution.proved = True
                return
            margin = int(margin * _MARGIN_GROWTH)
            gap = top - solution.analyses[0].score if solution.analyses else 0
            if len(forest.nodes) > large and gap > margin:
                shift, large = self._shift(shift, forest), len(forest.nodes) * _GROWTH_WORTH_A_SHIFT
                top = self.chart.best + self.halves.best
                margin = max(int(margin / _MARGIN_GROWTH**2), _FIRST_MARGIN)
            margin = min(top - floor, margin)
            self.forest_capacity = max(self.forest_capacity, _EXPECTED_GROWTH * len(forest.nodes))

    def _shift(self, shift: shifting.Shift | None, forest: CutForest) -> shifting.Shift:
        rules, scores, solution = self.grammar.rules, self.scores, self.solution
        shift = shift or shifting.Shift.nothing(scores)
        shift = shifting.improved(shift, rules, scores, forest, solution.analyses[0].score)
        self.halves = inside_outside(scores.dependencies, shift.extras())
        solution.charge("dependency")
        self.joins = shift.joins()
        self.chart = inside_pass(rules, shift.phrases(scores), self.chart.inside, self.joins)
        solution.charge("pcfg")
        return shift

    def search_everything(self, search: Search) -> None:
        """Search the whole forest without the projections' help."""
        forest = self._cut_forest(POSSIBLE)
        if forest and search == "uniform":
            self.solution.proved = self._search(forest, self._blind_bounds(forest), POSSIBLE)
        elif forest:
            found = fill_chart(self.grammar.rules, self.scores, forest, self.budget)
            self.solution.proved = self._record(forest, found)

    def lexicalise_best_phrases(self) -> None:
        """Fall back to the constituency projection's best tree, ignoring the budget."""
        self.k, self.budget = 1, max(self.budget, _LAST_RESORT_BUDGET)
        forest = self._cut_forest(self.chart.best)
        if forest:
            self._search(forest, self._factored_bounds(forest), POSSIBLE)

    def _capacities(self, first: int) -> Iterator[int]:
        """Yield growing capacities: most sentences need little memory, and clearing it is slow."""
        while first < self.budget:
            yield first
            first *= _CAPACITY_GROWTH
        yield self.budget

    def _cut_forest(self, floor: int) -> CutForest | None:
        rules, floor = self.grammar.rules, max(floor, POSSIBLE)
        for capacity in self._capacities(self.forest_capacity):
            self.forest_capacity = capacity
            forest = outside_pass(
                rules, self.scores.phrases, self.chart, floor, capacity, self.joins
            )
            self.solution.charge("pcfg")
            if not forest.overflowed:
                return forest
        return None

    def _search(self, forest: CutForest, bounds: astar.Bounds, floor: int) -> bool:
        """Run A*, keep what it finds, and say whether it ran to its end."""
        problem = (self.grammar.rules, self.symbols, self.scores, forest, bounds)
        for capacity in self._capacities(max(self.edge_capacity, 2 * len(forest.hyperedges))):
            self.edge_capacity = capacity
            found = astar.search(*problem, self.k, floor, capacity)
            if not found.overflowed:
                break
        return self._record(forest, found)

    def _record(self, forest: CutForest, found: SearchOutcome) -> bool:
        solution = self.solution
        solution.popped += found.popped
        # A search cut short lists the best trees that it reached, but perhaps fewer than before.
        if len(found.goals) >= max(len(solution.analyses), 1):
            solution.analyses = []
            for goal, score in zip(found.goals.tolist(), found.scores.tolist(), strict=True):
                steps, heads, phrase_score = read_derivation(
                    self.grammar.rules, self.scores, forest, found.edges, goal
                )
                solution.analyses.append(Analysis(steps, heads, score, phrase_score))
        solution.charge("search")
        return not found.overflowed

    def _factored_bounds(self, forest: CutForest) -> astar.Bounds:
        outside = np.ascontiguousarray(forest.nodes[:, OUTSIDE])
        return astar.Bounds(outside, self.halves.inside, self.halves.outside)

    def _blind_bounds(self, forest: CutForest) -> astar.Bounds:
        """The bounds of uniform-cost search: zero, plus the most that the words left could gain.

        Each word left brings one tag, one binary rule with its dependency, and two unary rules.
        """
        phrases, dependencies = self.scores.phrases, self.scores.dependencies

        def gain(*tables: np.ndarray) -> int:
            return sum(int(table.max(initial=0)) for table in tables)

        rule, stops = gain(phrases.rules, phrases.anchors), 2 * gain(dependencies.stop)
        per_word = gain(phrases.tags, dependencies.attach) + 3 * rule + stops
        nodes = forest.nodes
        words_left = self.chart.length - (nodes[:, END] - nodes[:, START])
        unary_left = nodes[:, STATE] < self.grammar.rules.first_top
        bound = words_left * per_word + unary_left * rule + gain(dependencies.root) + stops
        zeros = np.zeros_like(dependencies.stop)
        return astar.Bounds(bound.astype(np.int32), zeros, zeros)

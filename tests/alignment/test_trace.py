"""The search for the heaviest trace, on graphs far more contrary than any family's."""

import math
from contextlib import suppress
from itertools import combinations, count, product
from random import Random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from factored_astar.alignment import budget
from factored_astar.alignment.budget import Budget, OutOfTime
from factored_astar.alignment.trace import windows
from factored_astar.alignment.trace.chains import best_chains
from factored_astar.alignment.trace.cycles import CycleRelaxation
from factored_astar.alignment.trace.graph import MatchGraph
from factored_astar.alignment.trace.progressive import clades, guide_tree, progressive, realign
from factored_astar.alignment.trace.solver import TraceSolver
from tests.alignment.twin import heaviest_trace

MEMORY = 1 << 26
seeds = st.integers(0, 10**6)


def random_graph(seed, sequences, longest=None):
    random = Random(seed)
    longest = longest or {2: 20, 3: 11, 4: 6, 5: 3}[sequences]
    offsets = np.cumsum([0] + [random.randint(longest // 2, longest) for _ in range(sequences)])
    reach, density = random.choice([1, 2, 9]), random.choice([0.1, 0.3, 0.6])
    edges = [
        (x, y, random.randint(1, 100))
        for a, b in combinations(range(sequences), 2)
        for x, y in product(range(*offsets[a : a + 2]), range(*offsets[b : b + 2]))
        if abs(x - offsets[a] - y + offsets[b]) <= reach and random.random() < density
    ]
    return MatchGraph(offsets, *np.array(edges, np.int32).reshape(-1, 3).T.copy())


def tree_of(graph):
    return guide_tree(np.ones((graph.count,) * 2), ~np.eye(graph.count, dtype=bool))


def flush_left(graph):
    return np.arange(graph.offsets[-1]) - graph.offsets[graph.owner]


def check_columns(graph, column, score):
    assert all((np.diff(row) > 0).all() for row in np.split(column, graph.offsets[1:-1]))
    assert graph.weights[column[graph.first] == column[graph.second]].sum() == score


@given(seeds)
def test_a_pair_is_solved_exactly(seed):
    graph = random_graph(seed, 2)
    assert best_chains(graph)[0] == heaviest_trace(graph)
    check_columns(graph, progressive(graph, tree_of(graph)), heaviest_trace(graph))


@given(seeds, st.integers(3, 5), st.booleans(), st.booleans())
def test_score_equals_a_full_dynamic_programme(seed, sequences, poor_start, cut_anywhere):
    graph = random_graph(seed, sequences)
    start = flush_left(graph) if poor_start else progressive(graph, tree_of(graph))
    search = TraceSolver(graph, graph, tree_of(graph), start, Budget(math.inf, MEMORY))
    with pytest.MonkeyPatch.context() as patch:
        if cut_anywhere:
            patch.setattr(windows, "_cuts", lambda _, column, __: np.arange(0, column.max() + 1, 2))
        if poor_start:
            patch.setattr(TraceSolver, "_refine", lambda _: None)
        assert search.run("prove") is None
    assert search.score == search.bound == heaviest_trace(graph)
    check_columns(graph, search.column, search.score)


@given(seeds, st.integers(3, 5))
def test_no_prices_take_the_bound_below_the_optimum(seed, sequences):
    graph = random_graph(seed, sequences)
    if len(graph.weights):
        relaxation = CycleRelaxation(graph, 64)
        relaxation.descend(0, 60, Budget(math.inf, MEMORY))
        assert heaviest_trace(graph) <= relaxation.best.bound // 64 <= best_chains(graph)[0]


@pytest.mark.parametrize("seed", range(4))
def test_stopping_at_any_moment_gives_an_alignment_and_a_true_bound(monkeypatch, seed):
    graph = random_graph(seed, 4, 7)
    best = heaviest_trace(graph)
    monkeypatch.setattr(budget, "_GRACE", 0)
    for ticks in (int(1.5**power) for power in count()):
        monkeypatch.setattr("time.monotonic", count().__next__)
        search = windows.WindowSearch(graph, flush_left(graph), Budget(ticks, MEMORY))
        with suppress(OutOfTime):
            search.run()
        assert search.score <= graph.score(search.columns()) <= best <= search.bound
        if search.score == search.bound:
            break


@given(seeds)
def test_groups_are_realigned_exactly_and_kept_whole(seed):
    graph = random_graph(seed, 4)
    before = progressive(graph, tree_of(graph))
    after, groups = before.copy(), np.split(np.arange(len(before)), [graph.offsets[2]])
    realign(graph, after, ([0, 1], [2, 3]))
    pair, node = graph.contracted(before, groups)
    check_columns(graph, after, graph.score(node) + heaviest_trace(pair))
    for group in groups:
        assert (np.equal.outer(*[before[group]] * 2) == np.equal.outer(*[after[group]] * 2)).all()


def test_search_over_groups_gains_on_refinement_and_claims_no_proof():
    graph = random_graph(7, 14, 10)
    tree, scores = tree_of(graph), []
    assert sorted(np.concatenate(clades(tree, 8))) == list(range(14))
    for effort, cause in [("draft", "effort"), ("refine", "effort"), ("prove", "size")]:
        search = TraceSolver(graph, graph, tree, progressive(graph, tree), Budget(math.inf, MEMORY))
        assert search.run(effort) == cause
        check_columns(graph, search.column, search.score)
        assert search.bound == best_chains(graph)[0]
        scores.append(search.score)
    assert scores[0] < scores[1] < scores[2]

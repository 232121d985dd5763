"""Every search against enumeration, on random small models."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from factored_astar._kernels.fixed_point import IMPOSSIBLE
from factored_astar.parser.search.constraints import require_brackets, require_tree
from factored_astar.parser.search.solver import Solver
from factored_astar.parser.search.trees import build_tree
from factored_astar.treebank.reader import parse_tree
from tests.parser.random_models import (
    best_by_tree,
    every_derivation,
    random_grammar,
    random_scores,
    seeds,
)

lengths = st.integers(1, 5)
BUDGET = 10**6


def problem(seed, length, joint=False):
    random = np.random.default_rng(seed)
    grammar = random_grammar(random)
    return grammar, random_scores(random, grammar, length, joint)


def solve(grammar, scores, search="astar", k=1, budget=BUDGET):
    solution = Solver(grammar).solve(scores, search, k, budget)
    words = [f"w{i}" for i in range(len(scores.head_of))]
    trees = [(str(build_tree(grammar, a.steps, words)), a.score) for a in solution.analyses]
    return solution, trees


def assert_ranked(found, best, k):
    assert [score for _, score in found] == sorted(best.values(), reverse=True)[:k]
    assert len(dict(found)) == len(found)
    assert all(best[tree] == score for tree, score in found)


@pytest.mark.parametrize("search", ["astar", "uniform", "exhaustive"])
@settings(max_examples=120)
@given(seeds, lengths, st.booleans())
def test_the_best_tree_is_that_of_enumeration(search, seed, length, joint):
    grammar, scores = problem(seed, length, joint)
    derivations = every_derivation(grammar, scores)
    solution, found = solve(grammar, scores, search)
    assert_ranked(found, best_by_tree(derivations), 1)
    assert solution.proved and found
    for (tree, score), analysis in zip(found, solution.analyses, strict=True):
        assert (tree, score, analysis.phrase_score) in {
            (d.text, d.score, d.phrase_score) for d in derivations
        }


@pytest.mark.parametrize("search", ["astar", "uniform"])
@given(seeds, lengths, st.sampled_from([2, 5, 40]), st.booleans())
def test_the_k_best_distinct_trees_are_those_of_enumeration(search, seed, length, k, joint):
    grammar, scores = problem(seed, length, joint)
    assert_ranked(
        solve(grammar, scores, search, k)[1], best_by_tree(every_derivation(grammar, scores)), k
    )


@settings(max_examples=150)
@given(seeds, lengths, st.data())
def test_required_brackets_select_among_all_trees(seed, length, data):
    grammar, scores = problem(seed, length)
    start = data.draw(st.integers(0, length - 1))
    end, label = (
        data.draw(st.integers(start + 1, length)),
        data.draw(st.sampled_from([None, "P", "Q"])),
    )

    def has_bracket(text):
        return any(
            span == [start, end] and node.label in ([label] if label else "PQ")
            for node, *span in parse_tree(text).spans()
        )

    best = best_by_tree(d for d in every_derivation(grammar, scores) if has_bracket(d.text))
    require_brackets(grammar, scores.phrases, [(start, end, label)])
    assert_ranked(solve(grammar, scores, k=3)[1], best, 3)


@given(seeds, lengths)
def test_a_required_tree_gets_the_score_of_its_best_derivation(seed, length):
    for tree, score in list(best_by_tree(every_derivation(*problem(seed, length))).items())[:4]:
        grammar, scores = problem(seed, length)
        required = parse_tree(tree)
        require_tree(grammar, scores.phrases, required, [[tag] for tag in required.tags()])
        assert solve(grammar, scores, k=2)[1] == [(tree, score)]


@given(seeds, lengths, st.integers(1, 60))
def test_a_small_budget_gives_a_real_tree_and_no_false_proof(seed, length, budget):
    grammar, scores = problem(seed, length)
    derivations = every_derivation(grammar, scores)
    solution, found = solve(grammar, scores, budget=budget)
    assert len(found) == 1
    assert set(found) <= {(d.text, d.score) for d in derivations}
    if solution.proved:
        assert_ranked(found, best_by_tree(derivations), 1)


@settings(max_examples=15)
@given(seeds, st.sampled_from([15, 16, 17, 18, 33]))
def test_astar_equals_the_exhaustive_chart_across_vector_boundaries(seed, length):
    grammar, scores = problem(seed, length)
    fast, slow = (solve(grammar, scores, s, budget=10**7)[0] for s in ("astar", "exhaustive"))
    assert fast.proved and slow.proved
    assert fast.analyses[0].score == slow.analyses[0].score


@pytest.mark.parametrize("search", ["astar", "uniform", "exhaustive"])
def test_an_underivable_sentence_gets_no_tree_and_no_proof(search):
    grammar, scores = problem(0, 3)
    scores.phrases.tags[1] = IMPOSSIBLE
    solution, found = solve(grammar, scores, search)
    assert (solution.derivable, solution.proved, found) == (False, False, [])

"""Shifting score between the projections lowers the bound, and changes no answer."""

from unittest.mock import patch

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from factored_astar._kernels.fixed_point import POSSIBLE
from factored_astar.dependency.viterbi import Extras, best_tree, inside_outside
from factored_astar.parser.search import shifting, solver
from factored_astar.pcfg.inside import inside_pass
from factored_astar.pcfg.outside import outside_pass
from tests.parser.random_models import best_by_tree, every_derivation, seeds
from tests.parser.test_search import assert_ranked, problem, solve


def random_shift(scores, seed):
    shift = shifting.Shift.nothing(scores)
    shift.amounts[:-1] = np.random.default_rng(seed).integers(-2000, 2000, len(shift.amounts) - 1)
    return shift


def shifted_chart(grammar, scores, shift):
    room = np.empty(len(grammar.rules.state_anchor) * scores.phrases.anchors.shape[1], np.int32)
    return inside_pass(grammar.rules, shift.phrases(scores), room, shift.joins())


def bound(grammar, scores, shift):
    halves = inside_outside(scores.dependencies, shift.extras())
    return shifted_chart(grammar, scores, shift).best + halves.best


def always_shifting():
    return patch.object(solver, "_NODES_WORTH_A_SHIFT", 0)


@settings(max_examples=100)
@given(seeds, st.integers(2, 5), st.sampled_from([1, 4]), st.booleans())
def test_any_shift_gives_the_trees_of_enumeration(seed, length, k, joint):
    grammar, scores = problem(seed, length, joint)
    arbitrary = patch.object(shifting, "improved", return_value=random_shift(scores, seed))
    with always_shifting(), arbitrary:
        solution, found = solve(grammar, scores, k=k)
    assert solution.proved
    assert_ranked(found, best_by_tree(every_derivation(grammar, scores)), k)


def test_a_shifted_search_equals_the_exhaustive_chart_across_vector_boundaries():
    for seed, length in enumerate([15, 16, 17, 18, 33]):
        grammar, scores = problem(seed, length)
        with always_shifting(), patch.object(shifting, "improved", wraps=shifting.improved) as spy:
            fast = solve(grammar, scores, budget=10**7)[0]
        slow = solve(grammar, scores, "exhaustive", budget=10**7)[0]
        assert spy.called and fast.proved and slow.proved
        assert fast.analyses[0].score == slow.analyses[0].score


@given(seeds, st.integers(1, 8))
def test_the_best_tree_s_counts_are_a_slope_of_its_score(seed, length):
    _, scores = problem(seed, length)
    here, there = (random_shift(scores, seed + step).extras() for step in range(2))
    counts = Extras(*map(np.zeros_like, here))
    best = best_tree(scores.dependencies, here, counts)
    assert best == inside_outside(scores.dependencies, here).best
    assert counts.head.sum() == 1 + counts.left_start.sum() + counts.right_end.sum() == length
    moved = sum(int(c @ (b - a)) for c, a, b in zip(counts, here, there, strict=True))
    assert inside_outside(scores.dependencies, there).best >= best + moved


def test_the_shift_that_is_found_closes_most_of_the_gap():
    before = after = 0
    for seed in range(10):
        grammar, scores = problem(seed, 10)
        best, nothing = solve(grammar, scores)[0].analyses[0].score, shifting.Shift.nothing(scores)
        chart = shifted_chart(grammar, scores, nothing)
        forest = outside_pass(grammar.rules, scores.phrases, chart, POSSIBLE, 10**5)
        found = shifting.improved(nothing, grammar.rules, scores, forest, best)
        gaps = [bound(grammar, scores, shift) - best for shift in (nothing, found)]
        assert gaps[0] >= gaps[1] >= 0
        before, after = before + gaps[0], after + gaps[1]
    assert after < before / 2

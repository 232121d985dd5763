"""The decoder and the marginals against a list of all the trees."""

from functools import cache
from itertools import product

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from factored_astar.ud.decoder import arc_marginals, best_heads


@cache
def all_trees(length):
    """[tree, word]: each word's head, the root being its own."""

    def is_tree(heads):
        reached = list(range(length))
        for _ in range(length):
            reached = [heads[word] for word in reached]
        return len(set(reached)) == 1

    return np.array([heads for heads in product(range(length), repeat=length) if is_tree(heads)])


def test_there_are_as_many_trees_as_cayley_says():
    assert [len(all_trees(n)) for n in range(1, 7)] == [n ** (n - 1) for n in range(1, 7)]


@settings(max_examples=500)
@given(
    st.integers(1, 6), st.sampled_from([2, 5, 200_000]), st.integers(0, 3), st.integers(0, 2**32)
)
def test_the_decoder_finds_the_best_tree_with_one_root(length, spread, favour, seed):
    scores = np.random.default_rng(seed).integers(-spread, spread, (length, length), np.int32)
    # Many words that want to be the root, or pairs that want each other and so make cycles.
    scores = [scores, scores + spread * np.eye(length, dtype=np.int32), scores + scores.T, scores][
        favour
    ]
    words, trees = np.arange(length), all_trees(length)
    heads = best_heads(scores)
    columns = np.where(heads == 0, words, heads - 1)
    assert (trees == columns).all(axis=1).any() and (heads == 0).sum() == 1
    assert scores[words, columns].sum() == scores[words, trees].sum(axis=1).max()


@given(st.integers(1, 5), st.integers(0, 2**32))
def test_the_marginals_are_sums_over_the_trees(length, seed):
    scores = 3 * np.random.default_rng(seed).standard_normal((length, length))
    words, trees = np.arange(length), all_trees(length)
    weights = np.exp(scores[words, trees].sum(axis=1))
    expected = np.zeros_like(scores)
    np.add.at(expected, (words, trees), weights[:, None] / weights.sum())
    np.testing.assert_allclose(arc_marginals(scores), expected, atol=1e-6)

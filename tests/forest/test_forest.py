import math

import numpy as np
import pytest
from hypothesis import given
from scipy.special import logsumexp, softmax

from factored_astar import InputError, LimitError
from factored_astar.forest import Forest, ForestBuilder
from tests.forest.brute_force import finite_differences, random_forest, random_weights, seeds


@given(seeds)
def test_sums_equal_enumeration(seed):
    sample, weights = random_forest(seed), random_weights(seed)
    forest = sample.forest
    assert forest.count() == len(sample.parses)
    if not sample.parses:
        assert not forest and forest.log_z() == -math.inf and forest.k_best(3) == []
        assert not forest.marginals().any()
        return
    probabilities = softmax(sample.scores(weights))
    uses = [np.bincount(parse, minlength=forest.edge_count) for parse in sample.parses]
    assert forest.log_z(weights) == pytest.approx(logsumexp(sample.scores(weights)))
    assert forest.marginals(weights) == pytest.approx(probabilities @ uses)
    assert forest.expected_features(weights) == pytest.approx(probabilities @ sample.features)
    assert forest.expected_features(weights) == pytest.approx(
        finite_differences(forest.log_z, weights), abs=1e-6
    )


@given(seeds)
@pytest.mark.parametrize("tied", [False, True])
def test_k_best_lists_every_parse_once_in_order(tied, seed):
    sample, weights = random_forest(seed, base=not tied), random_weights(seed)
    weights = weights.round() if tied else weights
    scores = dict(zip(sample.parses, sample.scores(weights), strict=True))
    ranked = sample.forest.k_best(len(scores) + 5, weights)
    assert sorted(parse.edges for parse in ranked) == sorted(scores)
    assert [p.score for p in ranked] == pytest.approx([scores[p.edges] for p in ranked])
    assert [p.score for p in ranked] == pytest.approx(sorted(scores.values(), reverse=True))
    assert sample.forest.k_best(2, weights) == ranked[:2]
    assert not ranked or sample.forest.best(weights) == ranked[0]


@given(seeds)
def test_restrict_keeps_the_parses_within_the_edges(seed):
    sample, weights = random_forest(seed), random_weights(seed)
    mask = np.random.default_rng(seed).random(sample.forest.edge_count) < 0.8
    kept = np.flatnonzero(mask)
    ranked = sample.forest.restrict(mask).k_best(1000, weights)
    pairs = zip(sample.parses, sample.scores(weights), strict=True)
    assert {tuple(kept[list(p.edges)]): p.score for p in ranked} == pytest.approx(
        {parse: score for parse, score in pairs if mask[list(parse)].all()}
    )


def bracketings(length):
    builder = ForestBuilder()
    for start in range(length):
        builder.add((start, start + 1))
        for end in range(start + 2, length + 1):
            for split in range(start + 1, end):
                builder.add((start, end), [(start, split), (split, end)])
    return builder.build((0, length))


@pytest.mark.parametrize("n", [1, 18, 19, 20, 31, 36, 60])
def test_counts_are_exact_past_machine_words(n):
    assert bracketings(n + 1).count() == math.comb(2 * n, n) // (n + 1)


def squarings(depth):
    builder = ForestBuilder()
    for _ in range(3):
        builder.add(0)
    for level in range(depth):
        builder.add(level + 1, [level, level])
    return builder.build(depth)


def test_counts_are_exact_past_floating_point():
    assert squarings(12).count() == 3**4096


def test_astronomical_forests_are_refused():
    with pytest.raises(LimitError, match="digits"):
        squarings(2000).count()
    with pytest.raises(LimitError, match="edges"):
        squarings(40).best()


def test_a_deep_forest_needs_no_recursion():
    forest = Forest(np.arange(20_000), np.arange(-1, 19_999)[:, None])
    assert forest.best().fold(lambda _, below: 1 + sum(below)) == 20_000


def test_fold_sees_children_in_order():
    builder = ForestBuilder()
    builder.add("S", "ab", label="S")
    builder.add("b", label="b")
    builder.add("a", label="a")
    forest = builder.build("S")
    assert forest.best().fold(lambda e, below: forest.labels[e] + "".join(below)) == "Sab"


def test_extreme_scores_do_not_overflow():
    forest = Forest([0, 0, 0], [[], [], []], base_scores=[1e4, -1e4, -math.inf])
    assert (forest.count(), forest.log_z(), list(forest.marginals())) == (2, 1e4, [1, 0, 0])


def test_a_cycle_is_named():
    builder = ForestBuilder()
    builder.add("S", ["NP"])
    builder.add("NP", ["NP"])
    builder.add("NP")
    with pytest.raises(InputError, match="cyclic: NP is its own descendant"):
        builder.build("S")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Forest([-1], [[]]), "heads"),
        (lambda: Forest([0], [[-2]]), "children"),
        (lambda: Forest([0, 1], [[]]), "one row"),
        (lambda: Forest([0], [0], child_offsets=[0, 2]), "child_offsets"),
        (lambda: Forest([0], [[]], [[math.nan]]), "finite"),
        (lambda: Forest([0], [[]], base_scores=[math.nan]), "base_scores"),
        (lambda: Forest([0], [[]], [[1, 1]], feature_names="aa"), "different names"),
        (lambda: Forest([0], [[]], [[1]]).log_z([1, 2]), "2 weights for 1"),
        (lambda: Forest([0], [[]], [[1]]).log_z({"a": 1}), "no names"),
        (lambda: Forest([0], [[]]).restrict([1]), "edge numbers"),
        (lambda: Forest([], []).best(), "no parse"),
    ],
)
def test_bad_arrays_are_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()

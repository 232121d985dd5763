import math

import numpy as np
import pytest
from hypothesis import given
from scipy.special import logsumexp

from factored_astar import InputError
from factored_astar.forest import ForestBuilder
from factored_astar.loglinear import Example, fit_conditional
from factored_astar.loglinear.conditional import loss_and_gradient
from factored_astar.loglinear.corpus import ForestCorpus
from factored_astar.loglinear.ranges import largest_magnitudes
from tests.forest.brute_force import finite_differences, random_forest, random_weights, seeds


def random_examples(seed, size=4, **options):
    """Return examples, and for each its sample and a mask of the correct parses."""
    rng = np.random.default_rng(seed)
    examples, truths = [], []
    while len(examples) < size:
        sample = random_forest(rng.integers(2**32), **options)
        if sample.parses:
            gold = sample.parses[rng.integers(len(sample.parses))]
            examples.append(Example(sample.forest, gold))
            truths.append((sample, np.array([set(p) <= set(gold) for p in sample.parses])))
    return examples, truths


def candidates(*features, gold=0):
    builder = ForestBuilder()
    for candidate in features:
        builder.add("root", features=candidate)
    return Example(builder.build("root"), [gold])


@given(seeds)
def test_loss_equals_enumeration_and_gradient_equals_finite_differences(seed):
    examples, truths = random_examples(seed)
    corpus, weights, precision = ForestCorpus(examples), random_weights(seed), np.array([0, 0.5, 2])
    loss, gradient = loss_and_gradient(weights, corpus, precision)
    surprise = sum(
        logsumexp(sample.scores(weights)) - logsumexp(sample.scores(weights)[correct])
        for sample, correct in truths
    )
    assert loss == pytest.approx(surprise + precision @ weights**2 / 2)
    slopes = finite_differences(lambda w: loss_and_gradient(w, corpus, precision)[0], weights)
    assert gradient == pytest.approx(slopes, abs=1e-6)


@given(seeds)
def test_largest_magnitudes_equal_enumeration(seed):
    examples, truths = random_examples(seed)
    largest = np.abs(np.vstack([sample.features for sample, _ in truths])).max(axis=0)
    assert list(largest_magnitudes(ForestCorpus(examples))) == [value or 1 for value in largest]


def test_magnitudes_of_more_features_than_one_pass_holds():
    example = candidates({f"{i:03}": i + 1 for i in range(70)}, {})
    assert list(largest_magnitudes(ForestCorpus([example]))) == list(range(1, 71))


def test_without_a_prior_the_estimate_is_the_log_odds():
    examples = [candidates(["a"], [], gold=gold) for gold in (0, 0, 0, 1)]
    assert fit_conditional(examples, sigma=math.inf).weights == pytest.approx([math.log(3)], 1e-4)


def test_the_default_prior_is_seven_times_the_largest_value():
    (weight,) = fit_conditional([candidates({"a": 2}, {})]).weights
    assert 2 / (1 + math.exp(2 * weight)) == pytest.approx(weight / 14**2, abs=1e-4)


def test_named_features_are_matched_across_forests():
    model = fit_conditional([candidates(["b"], ["a"]), candidates(["c"], ["b"])])
    assert model.feature_names == ("a", "b", "c")
    assert model.select(candidates(["a"], ["new"], ["c"]).forest).edges == (2,)


def test_a_callback_can_stop_the_training():
    losses = []

    def stop(model, loss):
        losses.append(loss)
        raise StopIteration

    fit_conditional([candidates(["a"], [])], callback=stop)
    assert len(losses) == 1 and losses[0] < math.log(2)


def test_a_gold_parse_outside_the_forest_is_named():
    builder = ForestBuilder()
    builder.add("S", ["NP"])
    builder.add("NP")
    with pytest.raises(InputError, match="item 7: the gold parse is not in the forest"):
        Example(builder.build("S"), [0], name="item 7")

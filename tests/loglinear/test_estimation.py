import math

import numpy as np
import pytest
from hypothesis import given
from scipy.special import logsumexp

from factored_astar import InputError
from factored_astar.forest import read_sentences
from factored_astar.loglinear import (
    Example,
    Model,
    cross_validate,
    diagnose,
    evaluate,
    fit_conditional,
    fit_max_correct,
)
from factored_astar.loglinear.annealing import _Annealer, _sweep
from factored_astar.loglinear.corpus import ForestCorpus
from tests.forest.brute_force import WIDTH, random_weights, seeds
from tests.loglinear.test_conditional import candidates, random_examples


def credits(truths, weights):
    best = [np.isclose(s.scores(weights), s.scores(weights).max()) for s, _ in truths]
    return [correct[top].mean() for top, (_, correct) in zip(best, truths, strict=True)]


@given(seeds)
def test_both_measures_equal_enumeration(seed):
    examples, truths = random_examples(seed, base=False)
    weights = random_weights(seed).round() / 10  # many ties, and inexact sums
    ambiguous = [(sample, correct) for sample, correct in truths if len(correct) > 1]
    scores = evaluate(Model(weights), examples)
    assert scores.ambiguous == len(ambiguous)
    assert scores.correct == pytest.approx(sum(credits(ambiguous, weights)))
    assert scores.neg_log_pl == pytest.approx(
        sum(logsumexp(s.scores(weights)) - logsumexp(s.scores(weights)[c]) for s, c in ambiguous)
    )


def test_the_baseline_is_uniform():
    scores = evaluate(None, [candidates([], [], [], []), candidates([])])
    assert (scores.percent_correct, scores.neg_log_pl) == pytest.approx((25, math.log(4)))


@given(seeds)
def test_diagnosis_equals_the_definitions(seed):
    examples, truths = random_examples(seed, size=2)

    def everywhere(test):
        return {j for j in range(WIDTH) if all(test(s.features[:, j], c) for s, c in truths)}

    constant = everywhere(lambda f, _: f.min() == f.max())
    found = diagnose(examples)
    assert set(found.pseudo_constant) == constant
    assert set(found.pseudo_maximal) == everywhere(lambda f, c: f[c].min() >= f.max()) - constant
    assert set(found.pseudo_minimal) == everywhere(lambda f, c: f[c].max() <= f.min()) - constant


@given(seeds)
def test_annealing_keeps_true_account_of_c(seed):
    examples, truths = random_examples(seed, base=seed % 2 == 0)
    annealer, rng = _Annealer(ForestCorpus(examples)), np.random.default_rng(seed)
    walk = annealer._walk(np.zeros(WIDTH))
    for _ in range(3):
        _sweep(annealer.stack, walk, rng.normal(size=WIDTH), rng.exponential(0.2, WIDTH))
        assert walk.credits == pytest.approx(credits(truths, walk.weights))


def test_max_correct_ignores_an_outlier_that_likelihood_follows():
    examples = [candidates({"a": 1}, {})] * 3 + [candidates({}, {"a": 50})]
    assert evaluate(fit_conditional(examples), examples).correct == 1
    assert evaluate(fit_max_correct(examples), examples).correct == 3


def test_max_correct_finds_separating_weights_and_is_repeatable():
    rng = np.random.default_rng(0)
    hidden, lists = rng.normal(size=5), rng.integers(0, 4, (30, 4, 5))
    examples = [
        candidates(
            *(dict(zip("abcde", row, strict=True)) for row in rows), gold=(rows @ hidden).argmax()
        )
        for rows in lists
    ]
    model = fit_max_correct(examples)
    assert evaluate(model, examples).correct == 30
    assert list(model.weights) == list(fit_max_correct(examples).weights)


@pytest.mark.parametrize("fit", [fit_conditional, fit_max_correct])
def test_nothing_to_learn(fit):
    assert len(fit([candidates([], [])]).weights) == 0
    assert list(fit([candidates(["a"], ["a"])]).weights) == [0]


def test_each_sentence_is_held_out_exactly_once():
    examples = [candidates([f"right {i}"], [f"wrong {i}"]) for i in range(23)]
    sizes = []

    def fit(training):
        sizes.append(len(training))
        return fit_conditional(training)

    scores = cross_validate(examples, fit)
    assert sorted(sizes) == [20] * 3 + [21] * 7
    assert (scores.ambiguous, scores.percent_correct) == pytest.approx((23, 50))
    with pytest.raises(InputError, match="10 folds of 3 sentences"):
        cross_validate(examples[:3])


@pytest.mark.slow
def test_spawned_workers_get_a_function_that_they_cannot_import(monkeypatch):
    monkeypatch.setattr("factored_astar._batch.processes.may_fork", lambda: False)
    examples = [candidates(["right"], [f"wrong {i}"]) for i in range(4)]
    one, two = (
        cross_validate(examples, lambda some: fit_conditional(some, sigma=1), folds=2, jobs=jobs)
        for jobs in (1, 2)
    )
    assert one == two and one.percent_correct == 100


@pytest.mark.parametrize("names", [None, ["了", "e\u0301", "\ud800"]])
def test_a_model_survives_saving(tmp_path, names):
    Model([0.1, -2e-30, 3], names).save(tmp_path / "m.json")
    model = Model.load(tmp_path / "m.json")
    assert list(model.weights) == [0.1, -2e-30, 3]
    assert model.feature_names == (names and tuple(names))


def test_format_version_1_is_still_read(tmp_path):
    text = '{"format": "factored-astar loglinear", "version": 1, "weights": {"a": -1.5}}'
    (path := tmp_path / "m.json").write_text(text)
    assert Model.load(path).select(candidates(["a"], []).forest).edges == (1,)
    for old, new, message in [
        (": 1,", ": 2,", "upgrade"),
        ("-1.5", "null", "finite"),
        ("}}", "", "m.json:2: not a"),
    ]:
        path.write_text(text.replace(old, new))
        with pytest.raises(InputError, match=message):
            Model.load(path)


def test_both_estimators_beat_the_baseline_on_a_real_treebank(corpora):
    pytest.importorskip("delphin")
    sentences = read_sentences(corpora / "data/delphin/indra/mrs")
    examples = [Example(s.forest, s.gold) for s in sentences if s.gold]
    baseline = evaluate(None, examples)
    for fit in (fit_conditional, lambda training: fit_max_correct(training, sweeps=40)):
        scores = cross_validate(examples, fit, folds=3)
        assert scores.correct > 5 * baseline.correct and scores.neg_log_pl < baseline.neg_log_pl

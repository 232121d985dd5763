"""The encoder's kernels against numpy, and its gradient against finite differences."""

from pathlib import Path

import numpy as np
import pytest
from scipy.special import expit

from factored_astar.encoder import lstm
from factored_astar.encoder.encoder import EncoderSizes
from factored_astar.encoder.layers import Tape
from factored_astar.encoder.products import as_factor
from factored_astar.parser.training.corpus import load_corpus
from factored_astar.parser.training.examples import gold_sentences, make_examples
from factored_astar.parser.training.recipe import Recipe
from factored_astar.parser.training.sgd.optimiser import Adam
from factored_astar.parser.training.start import new_model
from factored_astar.treebank.reader import parse_tree

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.mark.parametrize("bits", [16, 32])
@pytest.mark.parametrize(("step", "is_training"), [(1, True), (-1, True), (-1, False)])
def test_the_lstm_is_the_textbook_one(step, is_training, bits):
    random, units, lengths = np.random.default_rng(0), 32, np.array([5, 3, 3, 1])
    inputs = 3 * random.standard_normal((12, 4 * units), np.float32)
    recurrent = 0.3 * random.standard_normal((units, 4 * units), np.float32)
    masks, rows, trace = np.ones((4, units), np.float32), random.integers(0, 12, 12), None
    if is_training:
        masks, rows = random.random((4, units), np.float32), np.arange(12)
        trace = lstm.Trace.blank(12, masks)
    first = np.cumsum(lengths) - (lengths if step > 0 else 1)
    walk = lstm.Walk(first, lengths, step)
    hidden = lstm.run(inputs.copy(), rows, as_factor(recurrent, bits), walk, trace)
    for start, length, mask in zip(first, lengths, masks, strict=True):
        h = c = np.zeros(units)
        for row in range(start, start + step * length, step):
            i, f, o, g = np.split(inputs[rows[row]] + (mask * h) @ recurrent, 4)
            c = expit(f) * c + expit(i) * np.tanh(g)
            h = expit(o) * np.tanh(c)
            np.testing.assert_allclose(hidden[row], h, atol=1e-3)


@pytest.fixture(scope="module")
def learner():
    corpus = load_corpus([EXAMPLES / "treebank.mrg", EXAMPLES / "treebank.conllu"], None, None, 0)
    marked = [
        parse_tree(str(tree).replace("(S (NP", "(S (NP-SBJ")) for tree in corpus.phrases.train
    ]
    sizes = EncoderSizes(layers=3, units=64, grams=2, residual=True)
    recipe = Recipe(sizes=sizes, span_features=64)
    sentences = gold_sentences(corpus._replace(with_functions=marked), "basic", False)
    model = new_model(sentences, recipe)
    examples = make_examples(model.scorers, sentences)
    weights = model.network.weights.flat
    weights += 0.05 * np.random.default_rng(0).standard_normal(len(weights))
    return model, [examples[index] for index in (0, 2, -2, 7, -3)]


def test_a_sentence_reads_the_same_alone_as_in_any_batch(learner):
    model, examples = learner
    together = model.network.encode([example.words for example in examples])
    for index, example in enumerate(examples):
        alone = model.network.encode([example.words])
        for view in ("words", "before", "after"):
            own = getattr(together, view).array[together.rows(index)]
            np.testing.assert_array_equal(getattr(alone, view).array, own)


def test_the_gradient_of_every_array_matches_finite_differences(learner):
    model, examples = learner
    network = model.network

    def differentiate(bits=32):  # rounding would swamp small differences
        network.weights.bits = bits
        network.weights.changed()
        tape = Tape(network.weights.blank(), np.random.default_rng(1), 0.3)
        loss = model.loss(network.encode([example.words for example in examples], tape), examples)
        tape.backward()
        return loss, tape

    tape, embeddings = differentiate()[1], network.encoder.embeddings
    ((rows, gradients),) = tape.row_gradients
    embedding_gradient = np.zeros((len(embeddings) + 1, embeddings.shape[1]), np.float32)
    own, shared = np.hsplit(gradients, 2)
    np.add.at(embedding_gradient, rows[:, 0], own)
    np.add.at(embedding_gradient, rows[:, 1:], shared[:, None])
    arrays = [(name, array, tape.gradients[name]) for name, array in network.weights.items()]
    assert {"functions", "arcs", "deprels.kinds", "rules"} <= set(network.weights)
    for name, array, gradient in [*arrays, ("embeddings", embeddings, embedding_gradient[:-1])]:
        original, norm, losses = array.copy(), np.linalg.norm(gradient), []
        for step in (4e-3, -4e-3):
            array[:] = original + step * gradient / norm
            losses.append(differentiate()[0])
        array[:] = original
        assert (losses[0] - losses[1]) / 8e-3 == pytest.approx(norm, rel=0.04, abs=0.01), name
    for bits, error in ((8, 0.2), (16, 0.02)):
        exact, rough = tape.gradients.flat, differentiate(bits)[1].gradients.flat
        assert np.linalg.norm(rough - exact) < error * np.linalg.norm(exact)


def test_adam_finds_a_minimum_and_leaves_other_rows_alone():
    weights, rows = np.zeros((3, 2), np.float32), np.array([2, 0])
    optimiser, target = Adam(weights), np.array([[1, -2], [0.5, 3]], np.float32)
    for step in range(600):
        optimiser.step(weights[rows] - target, 0.05 * (1 - step / 600), rows)
    np.testing.assert_allclose(weights, [[0.5, 3], [0, 0], [1, -2]], atol=1e-2)

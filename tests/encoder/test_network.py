"""The encoder's kernels against numpy, and its gradient against finite differences."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit

from factored_astar.encoder import lstm
from factored_astar.encoder.layers import Noise
from factored_astar.encoder.matrices import multiply, transposed
from factored_astar.encoder.network import PHRASE, Pass
from factored_astar.encoder.optimiser import Adam
from factored_astar.parser.models.neural.likelihood import Likelihood
from factored_astar.parser.models.neural.training import Recipe, initial_projections
from factored_astar.parser.training.corpus import load_corpus
from factored_astar.treebank.annotate import Annotation, lexicalise
from factored_astar.treebank.binarise import binarise

TREEBANK = Path(__file__).parents[2] / "examples" / "treebank.mrg"


@given(st.integers(1, 14), st.integers(1, 40), st.sampled_from([64, 192]))
def test_products_are_numpy_s_and_no_row_depends_on_its_batch(rows, depth, columns):
    random = np.random.default_rng(rows)
    a, b = (
        random.standard_normal(shape, np.float32) for shape in [(rows, depth), (depth, columns)]
    )
    np.testing.assert_allclose(multiply(a, b), a @ b, atol=1e-4)
    np.testing.assert_array_equal(multiply(a, b), np.vstack([multiply(row[None], b) for row in a]))
    np.testing.assert_array_equal(transposed(a), a.T)


@pytest.mark.parametrize("step", [1, -1])
def test_the_lstm_is_the_textbook_one(step):
    random, units, lengths = np.random.default_rng(0), 16, np.array([5, 3, 3, 1])
    inputs = 3 * random.standard_normal((12, 4 * units), np.float32)
    recurrent = 0.3 * random.standard_normal((units, 4 * units), np.float32)
    masks = random.random((4, units), np.float32)
    first = np.cumsum(lengths) - (lengths if step > 0 else 1)
    hidden = lstm.run(inputs.copy(), recurrent, masks, lstm.Walk(first, lengths, step)).hidden
    for start, length, mask in zip(first, lengths, masks, strict=True):
        h = c = np.zeros(units)
        for row in range(start, start + step * length, step):
            i, f, o, g = np.split(inputs[row] + (mask * h) @ recurrent, 4)
            c = expit(f) * c + expit(i) * np.tanh(g)
            h = expit(o) * np.tanh(c)
            np.testing.assert_allclose(hidden[row], h, atol=1e-3)


@pytest.fixture(scope="module")
def learner():
    corpus = load_corpus(TREEBANK, None, None, 0)
    nodes = [lexicalise(tree, corpus.head_rules) for tree in corpus.train]
    derivations, random = binarise(nodes, Annotation({"markov_order": 0})), np.random.default_rng(0)
    sizes = {"units": 64, "phrase_features": 64, "dependency_features": 64}
    projections, numbering = initial_projections(derivations, Recipe(sizes=sizes), random)
    network = projections.network
    network.weights.flat[:] += 0.05 * random.standard_normal(len(network.weights.flat))
    likelihood = Likelihood(projections, numbering, valence=True)
    return network, likelihood, [likelihood.example(derivations[index]) for index in (2, 7, 0)]


def test_a_sentence_reads_the_same_alone_as_in_a_batch(learner):
    network, _, examples = learner
    together = Pass(network, [example.rows for example in examples])
    for index, example in enumerate(examples):
        alone = Pass(network, [example.rows])
        np.testing.assert_array_equal(alone.spans(PHRASE, 0)[0], together.spans(PHRASE, index)[0])


def test_the_gradient_of_every_array_matches_finite_differences(learner):
    network, likelihood, examples = learner

    def differentiate(slopes):
        return likelihood.gradient(network, examples, Noise(np.random.default_rng(1), 0.3), slopes)

    slopes = network.weights.blank()
    _, rows, row_slopes = differentiate(slopes)
    embedding_slope = np.zeros_like(network.embeddings)
    np.add.at(embedding_slope, rows, row_slopes)
    arrays = [(name, array, slopes[name]) for name, array in network.weights.items()]
    for name, array, slope in [*arrays, ("embeddings", network.embeddings, embedding_slope)]:
        original, norm, losses = array.copy(), np.linalg.norm(slope), []
        for step in (3e-3, -3e-3, 0):
            array[:] = original + step * slope / norm
            losses.append(differentiate(network.weights.blank()).loss)
        assert (losses[0] - losses[1]) / 6e-3 == pytest.approx(norm, rel=0.03), name


def test_adam_finds_a_minimum_and_leaves_other_rows_alone():
    weights, rows = np.zeros((3, 2), np.float32), np.array([2, 0])
    optimiser, target = Adam(weights), np.array([[1, -2], [0.5, 3]], np.float32)
    for step in range(600):
        optimiser.step(weights[rows] - target, 0.05 * (1 - step / 600), rows)
    np.testing.assert_allclose(weights, [[0.5, 3], [0, 0], [1, -2]], atol=1e-2)

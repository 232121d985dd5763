"""The kernel that scores a sentence, against the formulas that training uses."""

import numpy as np
import pytest

from factored_astar import Parser
from factored_astar._kernels.fixed_point import to_fixed
from factored_astar.parser.models.counts.dependencies import root_head
from tests.parser.conftest import TREEBANK


@pytest.mark.parametrize("dep", ["basic", "val"])
@pytest.mark.parametrize(
    "text", ["Go", "The dog saw a zebra in the harbour with a hat and a cat ."]
)
def test_every_score_is_the_model_s_probability(dep, text):
    projections, words = Parser.train(TREEBANK, dep=dep)._model.projections, text.split()
    _, heads, position, _ = projections.look_up(words, [None] * len(words), False)
    model, weight = projections.dependencies, 0.6
    scores = model.score(heads, position, weight)

    def fixed(probability):
        return to_fixed(weight * np.log(probability))

    above, side = heads.at(np.s_[:, None]), (position > position[:, None]).astype(int)
    distances = np.arange(len(scores.attach))[:, None, None]
    going_on = 1 - model._stop(above, side, distances)
    expected = fixed(going_on * model._tag(above, side, distances, heads.tag))
    assert np.array_equal(
        scores.attach, expected + fixed(model.word_probability(above, side, heads))
    )

    sides = (np.arange(len(words) + 1) > position[:, None]).astype(int)
    assert np.array_equal(scores.stop, fixed(model._stop(above, sides, scores.distance[position])))

    root, right = root_head(model.tag_count), np.ones(1, int)
    tags = model._tag(root, right, 0 * right, heads.tag)
    assert np.array_equal(scores.root, fixed(tags * model.word_probability(root, right, heads)))

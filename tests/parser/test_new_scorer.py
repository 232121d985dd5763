"""A scorer that is added in this one file. docs/development.md walks through it."""

import pytest

from factored_astar import InputError, Parser
from factored_astar.encoder.layers import linear, linear_shapes
from factored_astar.encoder.matrices import padded
from factored_astar.encoder.targets import Target, softmax_loss
from factored_astar.parser.models.neural.scorer import SCORERS, Scorer, register
from tests.parser.conftest import CONLLU


class SubjectScorer(Scorer):
    """Says of each word whether its relation is one of `relations`."""

    name = "subjects"

    def __init__(self, relations):
        self.relations = relations

    @classmethod
    def learn(cls, sentences, options):
        seen = {relation for own in sentences if own.ud for relation in own.ud.deprels}
        return cls(sorted(r for r in seen if "subj" in r)) if seen else None

    def shapes(self, inputs):
        return linear_shapes(self.name, inputs, padded(2))

    def targets(self, sentence):
        if sentence.ud is None:
            return {}
        classes = [relation in self.relations for relation in sentence.ud.deprels]
        return {self.name: Target.of_classes(classes, padded(2))}

    def loss(self, weights, states, examples):
        scores, total = linear(weights, self.name, states.words, states.tape), 0.0
        for number, example in enumerate(examples):
            if target := example.targets.get(self.name):
                rows = states.rows(number)
                total += softmax_loss(scores.array[rows], 2, target, scores.gradient[rows])
        return total

    def export(self):
        return {"relations": self.relations}, {}

    @classmethod
    def restore(cls, header, arrays):
        return cls(header["relations"])

    def describe(self):
        return {"subject_relations": self.relations}

    def subjects(self, network, words):
        scores = linear(network.weights, self.name, network.encode([words]).words, None).array
        return [word for word, row in zip(words, scores, strict=True) if row[1] > row[0]]


def test_a_new_scorer_is_trained_saved_loaded_and_read(tmp_path):
    register(SubjectScorer)
    try:
        Parser.train(CONLLU).save(tmp_path / "model")
        parser = Parser.load(tmp_path / "model")
    finally:
        del SCORERS[SubjectScorer.name]
    model, words = parser._model.neural, ["The", "cat", "saw", "a", "dog", "."]
    assert model.scorers["subjects"].subjects(model.network, words) == ["cat"]
    assert parser.describe()["subject_relations"] == ["nsubj"]
    with pytest.raises(InputError, match="a scorer, 'subjects', that is not installed"):
        Parser.load(tmp_path / "model")

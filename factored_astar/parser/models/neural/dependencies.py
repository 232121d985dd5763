"""The scorers of Universal Dependencies, on an encoder's states.

Each word has scores for its UPOS, XPOS, features, lemma edit and head, and each arc for its
relation. `ud.batch` turns them into trees.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from factored_astar._archive import Arrays
from factored_astar.encoder.encoder import States
from factored_astar.encoder.layers import Shapes, Values, Weights, linear, linear_shapes
from factored_astar.encoder.matrices import padded
from factored_astar.encoder.pairs import Pairs, pair_shapes, score_projected_pairs
from factored_astar.encoder.targets import Target, TrainingExample, joined, softmax, softmax_loss
from factored_astar.parser.models.neural.scorer import GoldSentence, Scorer, ScorerOptions, register
from factored_astar.ud.annotation import UniversalDependencies
from factored_astar.ud.arcs import DISTANCE_CLASSES, ArcScorer, arc_shapes, fill_distance_classes
from factored_astar.ud.batch import Batch, BatchScores
from factored_astar.ud.decoder import arc_marginals, zero_based
from factored_astar.ud.guidelines import GivenTags
from factored_astar.ud.labels import COLUMNS, WORD_COLUMNS, Labels
from factored_astar.ud.treebank import ROOT_RELATION

# Beside a target for each column, an example has these two. The second gives the arcs whose
# relations are taught, one for each word; a teacher's `HEADS` are spread over many.
HEADS, TREE = "heads", "tree"

# A sentence's parse matters more than its morphology, which would otherwise outweigh it.
_WORD_COLUMN_WEIGHT = np.float32(0.5)


@register
@dataclass
class DependencyScorer(Scorer):
    name = "ud"

    labels: Labels
    arc_features: int = 192
    relation_features: int = 128

    @classmethod
    def learn(cls, sentences: Sequence[GoldSentence], options: ScorerOptions) -> Self | None:
        trees = [sentence.ud for sentence in sentences if sentence.ud]
        return cls(Labels.learn(trees)) if trees else None

    @property
    def format_version(self) -> int:
        return 3 if self.labels.guidelines else 2

    def export(self) -> tuple[dict[str, Any], Arrays]:
        sizes = {"arc_features": self.arc_features, "relation_features": self.relation_features}
        return self.labels.to_json() | sizes, {}

    @classmethod
    def restore(cls, header: dict[str, Any], arrays: Arrays) -> Self:
        return cls(Labels.from_json(header), header["arc_features"], header["relation_features"])

    def describe(self) -> dict[str, Any]:
        classes = self.labels.classes
        relations = [ROOT_RELATION, *classes["deprels"]]
        return {"upos": sorted(classes["upos"]), "deprels": sorted(relations)}

    def count(self, column: str) -> int:
        return len(self.labels.classes[column])

    def shapes(self, inputs: int) -> Shapes:
        shapes = arc_shapes(inputs, self.arc_features)
        for column in WORD_COLUMNS:
            shapes |= linear_shapes(column, inputs, padded(self.count(column)))
        outputs = padded(self.count("deprels"))
        return shapes | pair_shapes(
            "deprels", inputs, self.relation_features, DISTANCE_CLASSES, outputs
        )

    def targets(self, sentence: GoldSentence) -> dict[str, Target]:
        if (tree := sentence.ud) is None:
            return {}
        arcs = Target.of_classes(zero_based(np.array(tree.heads)), len(tree.heads))
        return {HEADS: arcs, TREE: arcs} | {
            column: Target.of_classes(
                self.labels.numbered(tree, column), padded(self.count(column))
            )
            for column in COLUMNS
        }

    def loss(self, weights: Weights, states: States, examples: Sequence[TrainingExample]) -> float:
        taught = [
            (n, example.targets) for n, example in enumerate(examples) if HEADS in example.targets
        ]
        if not taught:
            return 0.0
        loss, arcs = 0.0, ArcScorer(weights, states)
        heads = np.arange(len(states.words.array))
        for sentence, targets in taught:
            rows = states.rows(sentence)
            scores = arcs.score(rows)
            gradient = np.zeros_like(scores)
            loss += softmax_loss(scores, len(scores), targets[HEADS], gradient)
            arcs.learn(rows, gradient)
            heads[rows] = rows.start + targets[TREE].places % len(scores)
        for column, values in self._columns(weights, states, heads):
            width = values.array.shape[1]
            places, counts = joined([(states.starts[n] * width, t[column]) for n, t in taught])
            target = Target(places, counts if column == "deprels" else counts * _WORD_COLUMN_WEIGHT)
            loss += softmax_loss(values.array, self.count(column), target, values.gradient)
        return loss

    def annotate(
        self,
        weights: Weights,
        states: States,
        sentences: Sequence[Sequence[str]],
        confidence: bool = False,
        given: Sequence[GivenTags] | None = None,
    ) -> list[UniversalDependencies]:
        """`sentences` are the words as they were written, for their lemmas."""
        arcs, relations = ArcScorer(weights, states), _RelationScorer(weights, states)
        scores = BatchScores(
            [states.rows(sentence) for sentence in range(len(sentences))],
            arcs.score,
            {c: v.array[:, : self.count(c)] for c, v in _word_columns(weights, states)},
            lambda words, heads: relations.score(words, heads).array[:, : self.count("deprels")],
        )
        batch = Batch(self.labels, scores)
        return [
            batch.annotate(number, words, given[number] if given else (), confidence)
            for number, words in enumerate(sentences)
        ]

    def head_probabilities(
        self, weights: Weights, states: States, temperature: np.float32
    ) -> list[np.ndarray]:
        """For each sentence, [dependent, head]."""
        arcs, sentences = ArcScorer(weights, states), range(len(states.starts))
        return [arc_marginals(arcs.score(states.rows(n)) / temperature) for n in sentences]

    def column_probabilities(
        self, weights: Weights, states: States, heads: np.ndarray, temperature: np.float32
    ) -> dict[str, np.ndarray]:
        """For each column, [row, class], given each row's head as a row; the root is its own."""
        probabilities = {
            column: softmax(values.array[:, : self.count(column)] / temperature)
            for column, values in self._columns(weights, states, heads)
        }
        probabilities["deprels"][heads == np.arange(len(heads))] = 0
        return probabilities

    def _columns(
        self, weights: Weights, states: States, heads: np.ndarray
    ) -> Iterator[tuple[str, Values]]:
        yield from _word_columns(weights, states)
        yield "deprels", _RelationScorer(weights, states).score(np.arange(len(heads)), heads)


def _word_columns(weights: Weights, states: States) -> Iterator[tuple[str, Values]]:
    for column in WORD_COLUMNS:
        yield column, linear(weights, column, states.words, states.tape)


class _RelationScorer:
    def __init__(self, weights: Weights, states: States) -> None:
        self._weights, self._tape = weights, states.tape
        self._dependents = linear(weights, "deprels.left", states.words, states.tape)
        self._heads = linear(weights, "deprels.right", states.words, states.tape)

    def score(self, words: np.ndarray, heads: np.ndarray) -> Values:
        """[arc, relation], for arcs between these rows of the states."""
        kinds = np.empty_like(heads)
        fill_distance_classes(kinds, heads - words)
        pairs = Pairs(words, heads, kinds)
        return score_projected_pairs(
            self._weights, "deprels", self._dependents, self._heads, pairs, self._tape
        )

"""The marginal probability of each part of a tree, under a log-linear model's scores.

A phrase or tag has its marginal under the constituency projection, and an arc under the dependency
projection. Given tags and required brackets are in the scores, so they are taken as certain.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from factored_astar._kernels.fixed_point import POSSIBLE, SCALE
from factored_astar.dependency import marginals as dependency_passes
from factored_astar.parser.result import Confidences
from factored_astar.parser.search.scores import SentenceScores
from factored_astar.pcfg import marginals as phrase_passes
from factored_astar.pcfg.grammar import PhraseGrammar, span_cell
from factored_astar.treebank.tree import Tree

# Scores are divided by this first. A trained model is too sure of itself, and float32 could not
# tell its nearly certain answers apart.
TEMPERATURE = 1.5

_EXTREME = 25.0  # nats; training, too, takes no notice of what lies beyond


class Marginals:
    def __init__(self, grammar: PhraseGrammar) -> None:
        self._grammar = grammar

    @cached_property
    def _has_label(self) -> dict[str, np.ndarray]:
        """Map each label to the anchors whose unary chains contain it."""
        chains = self._grammar.chains
        labels = {label for chain in chains for label in chain}
        return {label: np.flatnonzero([label in chain for chain in chains]) for label in labels}

    @cached_property
    def _is_tag(self) -> dict[str, np.ndarray]:
        tags = np.array(self._grammar.tags)
        return {tag: tags == tag for tag in self._grammar.tags}

    def of_trees(
        self,
        scores: SentenceScores,
        dependency_weight: float,
        trees: Sequence[tuple[Tree, list[int]]],
    ) -> list[Confidences]:
        """Return the confidences of each tree with its heads. An overflow gives zeros."""
        rules, tags, anchors = scores.phrases
        weights = [
            _weights(rules),
            _weights(tags - tags.max(axis=1, keepdims=True)),
            _weights(anchors),
        ]
        _, expected = phrase_passes.expectations(
            self._grammar.rules, phrase_passes.PhraseWeights(*weights)
        )
        nats = np.float32(1 / (SCALE * TEMPERATURE * (dependency_weight or 1)))
        attach, stop = scores.dependencies.attach[0], scores.dependencies.stop
        arcs = dependency_passes.expectations(
            attach.astype(np.float32) * nats, stop.astype(np.float32) * nats
        )[1]

        found, length = [], len(tags)
        for tree, heads in trees:
            spans = [
                expected.anchors[self._has_label[node.label], span_cell(length, start, end)].sum()
                for node, start, end in tree.spans()[:-1]
                if node.word is None
            ]
            own_tags = (expected.tags * [self._is_tag[tag] for tag in tree.tags()]).sum(axis=1)
            governors = [head - 1 if head else word for word, head in enumerate(heads)]
            parts = spans, own_tags, arcs[governors, np.arange(length)]
            found.append(Confidences(*(np.nan_to_num(part).clip(0, 1).tolist() for part in parts)))
        return found


def _weights(scores: np.ndarray) -> np.ndarray:
    nats = scores.astype(np.float32) * np.float32(1 / (SCALE * TEMPERATURE))
    return np.exp(nats.clip(-_EXTREME, _EXTREME)) * (scores > POSSIBLE)

"""Log-linear projections: rule weights, and scores anchored to spans from the encoder.

The constituency projection scores each tag, each unary chain on each span and each unfinished
phrase. The dependency projection scores four things on the span from word i to word j: the arcs
i -> j and j -> i, i's right half ending at j, and j's left half ending at i. On a span of one
word, the first is the root's arc.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, ClassVar, Self

import numpy as np

from factored_astar._archive import Arrays
from factored_astar._kernels.fixed_point import IMPOSSIBLE, MAX_LOCAL, SCALE, to_fixed
from factored_astar._kernels.jit import kernel
from factored_astar.dependency.viterbi import DependencyScores
from factored_astar.encoder.layers import Weights
from factored_astar.encoder.matrices import BLOCK
from factored_astar.encoder.network import DEPENDENCY, PHRASE, Network, Pass, Sizes
from factored_astar.encoder.vocabulary import Vocabulary
from factored_astar.parser.models.base import checked
from factored_astar.parser.search.scores import SentenceScores, no_dependencies, one_head_each
from factored_astar.pcfg.grammar import PhraseGrammar, PhraseScores, span_cell


@dataclass
class NeuralProjections:
    estimator: ClassVar[str] = "loglinear"
    grammar: PhraseGrammar
    vocabulary: Vocabulary
    network: Network
    outputs: np.ndarray  # [anchor] the network's output that scores it; rare anchors share one
    dependency_weight: float = 1.0

    @cached_property
    def _rule_scores(self) -> np.ndarray:
        return to_fixed(self.network.weights["rules"])

    def score(
        self, words: Sequence[str], tags: Sequence[str | None], open_class: bool = False
    ) -> SentenceScores:
        grammar, length = self.grammar, len(words)
        encoded = Pass(self.network, [self.vocabulary.rows(words)])
        tag_scores = to_fixed(encoded.tags(0)[:, : len(grammar.tags)])
        for place, given in enumerate(tags):
            if given is not None:
                tag_scores[place, [tag != given for tag in grammar.tags]] = IMPOSSIBLE
        anchors = grammar.blank_anchors(length)
        _fill_anchors(anchors, encoded.spans(PHRASE, 0)[0], self.outputs)

        spans = encoded.spans(DEPENDENCY, 0)[0]
        attach, stop = (
            to_fixed(self.dependency_weight * spans.take(at)) for at in dependency_places(length)
        )
        position, first_head, distance, *_ = no_dependencies(length)
        root = attach.diagonal().copy()
        return SentenceScores(
            PhraseScores(self._rule_scores, tag_scores, anchors),
            DependencyScores(position, first_head, distance, attach[None], stop, root),
            one_head_each(length, len(grammar.tags)),
        )

    def likeliest_tag(self, word: str) -> str:
        return self.grammar.tags[self.score([word], [None]).phrases.tags[0].argmax()]

    def export(self) -> tuple[dict[str, Any], Arrays]:
        sizes, weights, embeddings = self.network
        header = {"sizes": sizes._asdict(), "descriptions": self.vocabulary.descriptions}
        learnt = {**weights, "embeddings": embeddings}
        halved = {name: array.astype(np.float16) for name, array in learnt.items()}
        return header, {**halved, "outputs": self.outputs}

    @classmethod
    def restore(cls, grammar: PhraseGrammar, header: dict[str, Any], arrays: Arrays) -> Self:
        sizes, vocabulary = Sizes(**header["sizes"]), Vocabulary(header["descriptions"])
        outputs = checked(arrays, "outputs", (grammar.anchor_count,)).astype(np.int32)
        if not (
            0 <= outputs.min() <= outputs.max() < sizes.anchors
            and len(grammar.tags) <= sizes.tags
            and len(grammar.rules.parent) == sizes.rules
        ):
            raise ValueError("the network does not fit the grammar")
        saved = {name: checked(arrays, name, shape) for name, shape in sizes.shapes().items()}
        weights = Weights(sizes.shapes())
        for name, array in saved.items():
            weights[name][:] = array
        embeddings = checked(arrays, "embeddings", (vocabulary.size, sizes.embedding))
        return cls(grammar, vocabulary, Network(sizes, weights, embeddings), outputs)


@lru_cache(128)
def dependency_places(length: int) -> tuple[np.ndarray, np.ndarray]:
    """Where the flattened span scores hold `attach[head, dependent]` and `stop[head, boundary]`."""
    head, other = np.ogrid[:length, : length + 1]
    first, last = np.minimum(head, other), np.maximum(head, other)
    attach = span_cell(length, first, last + 1) * BLOCK + (other < head)
    stop = span_cell(length, first, np.maximum(head + 1, other)) * BLOCK + 2 + (other <= head)
    return attach[:, :length].copy(), stop


@kernel
def _fill_anchors(anchors: np.ndarray, spans: np.ndarray, outputs: np.ndarray) -> None:
    """`anchors[a, cell] = to_fixed(spans[cell, outputs[a]])`"""
    fixed = np.empty((spans.shape[1], len(spans)), np.int32)
    for here in range(len(spans)):
        for output in range(spans.shape[1]):
            fixed[output, here] = np.rint(
                min(max(spans[here, output] * SCALE, -MAX_LOCAL), MAX_LOCAL)
            )
    for anchor in range(len(outputs)):
        source, target = fixed[outputs[anchor]], anchors[anchor]
        for here in range(len(source)):
            target[here] = source[here]

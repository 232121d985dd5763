"""A network's scores as the two projections that the search takes."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

import numpy as np

from factored_astar._archive import Arrays
from factored_astar._kernels.fixed_point import IMPOSSIBLE, MAX_LOCAL, SCALE, to_fixed
from factored_astar._kernels.jit import lean_inline, lean_kernel
from factored_astar._kernels.vectors import WIDE_LANES
from factored_astar.dependency.viterbi import DependencyScores
from factored_astar.encoder.encoder import Sentences, States
from factored_astar.parser.equivalents import readings
from factored_astar.parser.models.neural.model import NeuralModel
from factored_astar.parser.models.neural.outputs import RULES, PhraseOutputs, dependency_places
from factored_astar.parser.search.scores import SentenceScores, no_dependencies, one_head_each
from factored_astar.pcfg.grammar import PhraseGrammar, PhraseScores


@dataclass
class NeuralProjections:
    estimator: ClassVar[str] = "loglinear"
    model: NeuralModel
    grammar: PhraseGrammar
    outputs: np.ndarray  # as in `PhraseScorer`
    rule_scores: np.ndarray
    dependency_weight: float = 1.0
    _read: dict[tuple[str, ...], tuple[PhraseOutputs, slice]] = field(default_factory=dict)

    @classmethod
    def of(cls, model: NeuralModel) -> Self:
        scorers = model.phrases
        assert scorers is not None
        return cls(model, scorers.grammar, scorers.outputs, to_fixed(model.network.weights[RULES]))

    def having_read(self, sentences: Sentences, states: States) -> Self:
        """The same projections, quicker on these sentences: a batch is cheaper than its parts."""
        outputs = PhraseOutputs(self.model.network.weights, states)
        read = {tuple(words): (outputs, states.rows(n)) for n, words in enumerate(sentences)}
        return replace(self, _read=read)

    def outputs_for(self, words: Sequence[str]) -> tuple[PhraseOutputs, slice]:
        if found := self._read.get(tuple(words)):
            return found
        network = self.model.network
        return PhraseOutputs(network.weights, network.encode([words])), slice(len(words))

    def score(
        self, words: Sequence[str], tags: Sequence[str | None], open_class: bool = False
    ) -> SentenceScores:
        grammar, length = self.grammar, len(words)
        outputs, rows = self.outputs_for(words)
        tag_scores = _fixed_table(outputs.tags.array[rows, : len(grammar.tags)])
        for place, given in enumerate(tags):
            if given is not None:
                allowed = readings(words[place], given)
                tag_scores[place, [tag not in allowed for tag in grammar.tags]] = IMPOSSIBLE
        anchors = grammar.blank_anchors(length)
        phrases = outputs.phrases.score(rows)[0]
        _fill_anchors(anchors, phrases, self.outputs, np.empty(phrases.shape[::-1], np.int32))

        spans = outputs.dependencies.first_scores(rows)
        weight, places = np.float32(self.dependency_weight), dependency_places(length, WIDE_LANES)
        attach, stop = (_fixed_table(weight * spans.take(at)) for at in places)
        position, first_head, distance, *_ = no_dependencies(length)
        root = attach.diagonal().copy()
        return SentenceScores(
            PhraseScores(self.rule_scores, tag_scores, anchors),
            DependencyScores(position, first_head, distance, attach[None], stop, root),
            one_head_each(length, len(grammar.tags)),
        )

    def likeliest_tag(self, word: str) -> str:
        return self.grammar.tags[self.score([word], [None]).phrases.tags[0].argmax()]

    def export(self) -> tuple[dict[str, Any], Arrays]:
        return self.model.export()


@lean_inline
def _fixed(nats: float) -> int:
    return np.rint(min(max(-MAX_LOCAL, nats * SCALE), MAX_LOCAL))  # in this order, NaN is lowest


def _fixed_table(nats: np.ndarray) -> np.ndarray:
    """`to_fixed`, which on a small table spends its time in numpy's calls."""
    fixed = np.empty(nats.shape, np.int32)
    _fill_fixed(fixed.ravel(), nats.ravel())
    return fixed


@lean_kernel
def _fill_fixed(fixed: np.ndarray, nats: np.ndarray) -> None:
    for place in range(len(nats)):
        fixed[place] = _fixed(nats[place])


@lean_kernel
def _fill_anchors(
    anchors: np.ndarray, spans: np.ndarray, outputs: np.ndarray, fixed: np.ndarray
) -> None:
    """`anchors[a, cell] = to_fixed(spans[cell, outputs[a]])`, by way of `fixed[output, cell]`"""
    for here in range(len(spans)):
        for output in range(spans.shape[1]):
            fixed[output, here] = _fixed(spans[here, output])
    for anchor in range(len(outputs)):
        source, target = fixed[outputs[anchor]], anchors[anchor]
        for here in range(len(source)):
            target[here] = source[here]

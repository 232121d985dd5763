"""The scorers of the two projections, on an encoder's states.

The constituency projection scores each tag, each rule, each unary chain on each span and each
unfinished phrase, from the gaps at the span's edges. The dependency projection scores four things
on the span from word i to word j: the arcs i -> j and j -> i, i's right half ending at j, and j's
left half ending at i. On a span of one word, the first is the root's arc.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from factored_astar._archive import Arrays
from factored_astar._checks import integers
from factored_astar.encoder.encoder import States
from factored_astar.encoder.layers import Shapes, Weights, linear, linear_shapes
from factored_astar.encoder.matrices import BLOCK, padded
from factored_astar.encoder.spans import SpanScorer, span_shapes
from factored_astar.pcfg.grammar import NO_ANCHOR, PhraseGrammar, Rules, span_cell

# The names of the scorers' weights, and of their targets in a lesson.
RULES, TAGS, PHRASE, DEPENDENCY = "rules", "tags", "phrase", "dependency"


@dataclass
class PhraseScorers:
    grammar: PhraseGrammar
    outputs: np.ndarray  # [anchor] the output that scores it; rare anchors share one
    phrase_features: int = 192
    dependency_features: int = 192

    @cached_property
    def tag_width(self) -> int:
        return padded(len(self.grammar.tags))

    @cached_property
    def output_width(self) -> int:
        return padded(int(self.outputs.max()) + 1)

    @cached_property
    def rules_by_output(self) -> Rules:
        """The grammar with outputs for anchors, so that those that share one pool their counts."""
        rules, outputs = self.grammar.rules, np.append(self.outputs, NO_ANCHOR).astype(np.int32)
        return rules._replace(
            anchor=outputs[rules.anchor], state_anchor=outputs[rules.state_anchor]
        )

    def shapes(self, inputs: int) -> Shapes:
        return {
            RULES: self.grammar.rules.parent.shape,
            **linear_shapes(TAGS, inputs, self.tag_width),
            **span_shapes(PHRASE, inputs, self.phrase_features, self.output_width),
            **span_shapes(DEPENDENCY, inputs, self.dependency_features, BLOCK),
        }

    def export(self) -> tuple[dict[str, Any], Arrays]:
        sizes = {name: getattr(self, name) for name in ("phrase_features", "dependency_features")}
        return sizes, {"outputs": self.outputs}

    @classmethod
    def restore(
        cls, grammar: PhraseGrammar, header: dict[str, Any], arrays: Arrays
    ) -> "PhraseScorers":
        anchors = grammar.anchor_count
        outputs = integers("outputs", arrays["outputs"], (anchors,), 0, anchors + 1)
        return cls(grammar, outputs, header["phrase_features"], header["dependency_features"])


class PhraseOutputs:
    """The three scorers, applied to a batch of sentences."""

    def __init__(self, weights: Weights, states: States) -> None:
        words, tape = states.words, states.tape
        self.tags = linear(weights, TAGS, words, tape)
        self.phrases = SpanScorer(weights, PHRASE, states.before, states.after, tape)
        self.dependencies = SpanScorer(weights, DEPENDENCY, words, words, tape)


@lru_cache(128)
def dependency_places(length: int) -> tuple[np.ndarray, np.ndarray]:
    """Where the flattened span scores hold `attach[head, dependent]` and `stop[head, boundary]`."""
    head, other = np.ogrid[:length, : length + 1]
    first, last = np.minimum(head, other), np.maximum(head, other)
    attach = span_cell(length, first, last + 1) * BLOCK + (other < head)
    stop = span_cell(length, first, np.maximum(head + 1, other)) * BLOCK + 2 + (other <= head)
    return attach[:, :length].copy(), stop

"""The network's outputs for the two projections.

The constituency projection scores each tag, each rule, each unary chain on each span and each
unfinished phrase, from the gaps at the span's edges. The dependency projection scores four things
on the span from word i to word j: the arcs i -> j and j -> i, i's right half ending at j, and j's
left half ending at i. On a span of one word, the first is the root's arc.
"""

from functools import lru_cache

import numpy as np

from factored_astar.encoder.encoder import States
from factored_astar.encoder.layers import Weights, linear
from factored_astar.encoder.matrices import BLOCK
from factored_astar.encoder.spans import SpanScorer
from factored_astar.pcfg.grammar import span_cell

# The names of the weights, and of their targets in an example.
RULES, TAGS, PHRASE, DEPENDENCY = "rules", "tags", "phrase", "dependency"


class PhraseOutputs:
    """The three scorers, applied to a batch of sentences."""

    def __init__(self, weights: Weights, states: States) -> None:
        words, tape = states.words, states.tape
        self.tags = linear(weights, TAGS, words, tape)
        self.phrases = SpanScorer(weights, PHRASE, states.before, states.after, tape)
        self.dependencies = SpanScorer(weights, DEPENDENCY, words, words, tape)


@lru_cache(128)
def dependency_places(length: int, outputs: int = BLOCK) -> tuple[np.ndarray, np.ndarray]:
    """Where the flattened span scores hold `attach[head, dependent]` and `stop[head, boundary]`."""
    head, other = np.ogrid[:length, : length + 1]
    first, last = np.minimum(head, other), np.maximum(head, other)
    attach = span_cell(length, first, last + 1) * outputs + (other < head)
    stop = span_cell(length, first, np.maximum(head + 1, other)) * outputs + 2 + (other <= head)
    return attach[:, :length].copy(), stop

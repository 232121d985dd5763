"""The conditional likelihood of trees under each projection, over its packed chart.

loss = log Z(sentence) - score(tree)        gradient = expected counts - the tree's counts
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from factored_astar._simd import LANES
from factored_astar.dependency import marginals as dependency_marginals
from factored_astar.encoder.layers import Noise, Weights
from factored_astar.encoder.matrices import transposed
from factored_astar.encoder.network import DEPENDENCY, PHRASE, Network, Pass
from factored_astar.parser.models.loglinear import LogLinearProjections, dependency_places
from factored_astar.pcfg import marginals as phrase_marginals
from factored_astar.pcfg.grammar import NO_ANCHOR, Numbering, span_cell
from factored_astar.treebank.binarise import Derivation

# Scores are cut off here before they are exponentiated in float32.
_EXTREME = 25.0


class Example(NamedTuple):
    """A training tree, as the places of the scores that it pays."""

    rows: np.ndarray  # [word, description] in the vocabulary
    tags: np.ndarray  # [word]
    rules: np.ndarray
    anchors: tuple[np.ndarray, np.ndarray]  # cells and outputs
    dependencies: np.ndarray  # in the flattened span scores


class Gradient(NamedTuple):
    loss: float
    rows: np.ndarray  # of the embeddings, with repeats
    row_slopes: np.ndarray


class Likelihood:
    def __init__(
        self, projections: LogLinearProjections, numbering: Numbering, valence: bool
    ) -> None:
        self._valence = valence
        self._vocabulary, self._numbering = projections.vocabulary, numbering
        # The chart is indexed by the network's outputs here, so shared ones gather their counts.
        rules, outputs = projections.grammar.rules, np.append(projections.outputs, NO_ANCHOR)
        self._rules = rules._replace(
            anchor=outputs[rules.anchor].astype(np.int32),
            state_anchor=outputs[rules.state_anchor].astype(np.int32),
        )

    def example(self, derivation: Derivation) -> Example:
        length = len(derivation.words)
        rules = np.array([self._numbering.rules[step.rule] for step in derivation.steps])
        start, _, end, head, dependent = np.array([step[1:] for step in derivation.steps]).T
        outputs = self._rules.anchor[rules]
        anchored, binary, words = outputs != NO_ANCHOR, dependent >= 0, np.arange(length)

        governor, left, right = words.copy(), words.copy(), words + 1
        governor[dependent[binary]] = head[binary]
        np.minimum.at(left, head, start)
        np.maximum.at(right, head, end)
        attach, stop = dependency_places(length)
        return Example(
            self._vocabulary.rows(derivation.words),
            np.array([self._numbering.states[tag] for tag in derivation.tags]),
            rules,
            (span_cell(length, start, end)[anchored], outputs[anchored]),
            np.concatenate([attach[governor, words], stop[words, left], stop[words, right]]),
        )

    def gradient(
        self, network: Network, examples: Sequence[Example], noise: Noise | None, slopes: Weights
    ) -> Gradient:
        """Add the gradient for `examples`, longest first, to `slopes`."""
        encoded = Pass(network, [example.rows for example in examples], noise)
        loss = 0.0
        for sentence, example in enumerate(examples):
            loss += self._phrases(network.weights["rules"], encoded, sentence, example, slopes)
            loss += _dependencies(encoded, sentence, example, slopes, self._valence)
        return Gradient(loss, *encoded.backward(slopes))

    def _phrases(
        self, rule_scores: np.ndarray, encoded: Pass, sentence: int, gold: Example, slopes: Weights
    ) -> float:
        tag_count, words = self._rules.tag_count, np.arange(len(gold.tags))
        tags = encoded.tags(sentence)[:, :tag_count]
        tags = tags - tags.max(axis=1, keepdims=True)  # every tree has one tag a word
        spans, backward = encoded.spans(PHRASE, sentence)
        anchors = np.zeros((len(spans) + LANES, spans.shape[1]), np.float32)
        np.exp(spans.clip(-_EXTREME, _EXTREME), out=anchors[:-LANES])
        weights = phrase_marginals.PhraseWeights(
            np.exp(rule_scores), np.exp(tags.clip(-_EXTREME, 0)), transposed(anchors)
        )
        log_z, expected = phrase_marginals.expectations(self._rules, weights)
        if not np.isfinite(log_z + expected.rules.sum()):
            return 0.0  # beyond the range of float32: no lesson this time

        np.subtract.at(expected.rules, gold.rules, 1)
        slopes["rules"] += expected.rules
        expected.tags[words, gold.tags] -= 1
        encoded.tag_slopes(sentence)[:, :tag_count] += expected.tags
        slope = transposed(expected.anchors)[:-LANES]
        slope[gold.anchors] -= 1
        backward(slope, slopes)
        paid = (
            rule_scores[gold.rules].sum() + tags[words, gold.tags].sum() + spans[gold.anchors].sum()
        )
        return float(log_z - paid)


def _dependencies(
    encoded: Pass, sentence: int, gold: Example, slopes: Weights, valence: bool
) -> float:
    spans, backward = encoded.spans(DEPENDENCY, sentence)
    attach, stop = dependency_places(len(gold.tags))
    log_z, arcs, stops = dependency_marginals.expectations(spans.take(attach), spans.take(stop))
    if not np.isfinite(log_z + arcs.sum()):
        return 0.0
    slope = np.zeros(spans.size, np.float32)
    # Rounding noise is dropped, lest it shrink into the slow subnormal range.
    slope[attach], slope[stop] = arcs.round(12), stops.round(12)
    slope[gold.dependencies] -= 1
    if not valence:
        slope[stop] = 0  # their weights start at zero, and so stay there
    backward(slope.reshape(spans.shape), slopes)
    return float(log_z - spans.take(gold.dependencies).sum())

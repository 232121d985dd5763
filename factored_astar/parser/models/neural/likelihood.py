"""The conditional likelihood of trees under each projection, over its packed chart.

loss = log Z(sentence) - score(tree)        gradient = expected counts - the tree's counts
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from factored_astar._kernels.jit import kernel, lean_inline
from factored_astar._kernels.vectors import LANES
from factored_astar.dependency import marginals as dependency_marginals
from factored_astar.encoder.layers import Noise, Weights
from factored_astar.encoder.network import DEPENDENCY, PHRASE, Network, Pass
from factored_astar.parser.models.neural.projections import NeuralProjections, dependency_places
from factored_astar.pcfg import marginals as phrase_marginals
from factored_astar.pcfg.grammar import NO_ANCHOR, Numbering, Rules, span_cell
from factored_astar.pcfg.marginals import PhraseWeights
from factored_astar.treebank.binarise import BinarisedTree

# Scores are cut off here before they are exponentiated in float32.
_EXTREME = 25.0


class Example(NamedTuple):
    """A training tree, as the places of the scores that it pays."""

    rows: np.ndarray  # [word, description] in the vocabulary
    tags: np.ndarray  # [word]
    rules: np.ndarray
    cells: np.ndarray  # of its anchors
    outputs: np.ndarray  # of the same
    dependencies: np.ndarray  # in the flattened span scores


class Gradient(NamedTuple):
    loss: float
    rows: np.ndarray  # of the embeddings, with repeats
    row_slopes: np.ndarray


class Likelihood:
    def __init__(self, projections: NeuralProjections, numbering: Numbering, valence: bool) -> None:
        self._valence = valence
        self._vocabulary, self._numbering = projections.vocabulary, numbering
        # The chart is indexed by the network's outputs here, so shared ones gather their counts.
        rules, outputs = projections.grammar.rules, np.append(projections.outputs, NO_ANCHOR)
        self._rules = rules._replace(
            anchor=outputs[rules.anchor].astype(np.int32),
            state_anchor=outputs[rules.state_anchor].astype(np.int32),
        )

    def example(self, derivation: BinarisedTree) -> Example:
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
            span_cell(length, start, end)[anchored],
            outputs[anchored],
            np.concatenate([attach[governor, words], stop[words, left], stop[words, right]]),
        )

    def gradient(
        self, network: Network, examples: Sequence[Example], noise: Noise | None, slopes: Weights
    ) -> Gradient:
        """Add the gradient for `examples`, longest first, to `slopes`."""
        encoded = Pass(network, [example.rows for example in examples], noise)
        loss, rule_weights = 0.0, np.exp(network.weights["rules"])
        for sentence, gold in enumerate(examples):
            spans, backward = encoded.spans(PHRASE, sentence)
            scores = _PhraseTables(rule_weights, encoded.tags(sentence), spans)
            targets = _PhraseTables(
                slopes["rules"], encoded.tag_slopes(sentence), np.empty_like(spans)
            )
            loss += _phrase_loss(self._rules, scores, gold, targets)
            backward(targets.spans, slopes)

            spans, backward = encoded.spans(DEPENDENCY, sentence)
            places = dependency_places(len(gold.tags))
            cost, slope = _dependency_loss(spans.reshape(-1), *places, gold, self._valence)
            loss += cost
            backward(slope.reshape(spans.shape), slopes)
        return Gradient(loss, *encoded.backward(slopes))


class _PhraseTables(NamedTuple):
    rules: np.ndarray  # [rule]
    tags: np.ndarray  # [word, output]
    spans: np.ndarray  # [cell, output]


@kernel
def _phrase_loss(
    rules: Rules, scores: _PhraseTables, gold: Example, slopes: _PhraseTables
) -> float:
    """Add to the slopes of rules and tags, set those of spans. `scores.rules` are exponentials."""
    (length, _), (cells, outputs) = scores.tags.shape, scores.spans.shape
    tags = np.empty((length, rules.tag_count), np.float32)
    anchors = np.zeros((outputs, cells + LANES), np.float32)
    loss = 0.0
    for word in range(length):
        best = scores.tags[word, : rules.tag_count].max()  # every tree has one tag a word
        loss += best - scores.tags[word, gold.tags[word]]
        for tag in range(rules.tag_count):
            tags[word, tag] = _weight(scores.tags[word, tag] - best)
    for here in range(cells):
        for output in range(outputs):
            anchors[output, here] = _weight(scores.spans[here, output])
    log_z, expected = phrase_marginals.expectations(
        rules, PhraseWeights(scores.rules, tags, anchors)
    )
    if not np.isfinite(log_z + expected.rules.sum()):
        slopes.spans.fill(0)
        return 0.0  # beyond the range of float32: no lesson this time

    for rule in range(len(expected.rules)):
        slopes.rules[rule] += expected.rules[rule]
    for word in range(length):
        for tag in range(rules.tag_count):
            slopes.tags[word, tag] += _dusted(expected.tags[word, tag]) - (tag == gold.tags[word])
    for here in range(cells):
        for output in range(outputs):
            slopes.spans[here, output] = _dusted(expected.anchors[output, here])
    for rule in gold.rules:
        slopes.rules[rule] -= 1
        loss -= np.log(scores.rules[rule])
    for index in range(len(gold.cells)):
        slopes.spans[gold.cells[index], gold.outputs[index]] -= 1
        loss -= scores.spans[gold.cells[index], gold.outputs[index]]
    return log_z + loss


@kernel
def _dependency_loss(
    spans: np.ndarray, attach_at: np.ndarray, stop_at: np.ndarray, gold: Example, valence: bool
) -> tuple[float, np.ndarray]:
    """Return the loss and the slopes of the flattened `spans`."""
    log_z, arcs, stops = dependency_marginals.expectations(
        spans.take(attach_at), spans.take(stop_at)
    )
    slopes = np.zeros(len(spans), np.float32)
    if not np.isfinite(log_z + arcs.sum()):
        return 0.0, slopes
    for place in gold.dependencies:
        slopes[place] = -1
        log_z -= spans[place]
    for head in range(len(arcs)):
        for k in range(len(arcs)):
            slopes[attach_at[head, k]] += _dusted(arcs[head, k])
        for k in range(len(arcs) + 1):
            slopes[stop_at[head, k]] += _dusted(stops[head, k])
            if not valence:
                slopes[stop_at[head, k]] = 0  # their weights start at zero, and so stay there
    return log_z, slopes


@lean_inline
def _weight(score: float) -> float:
    return np.exp(np.float32(min(max(score, -_EXTREME), _EXTREME)))


@lean_inline
def _dusted(count: float) -> float:
    """Tiny counts teach nothing, and would shrink into subnormals, which some CPUs are slow at."""
    return count if count > 1e-9 else 0

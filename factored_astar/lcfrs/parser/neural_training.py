"""Training the neural model. Every loss is a softmax, so no chart is needed.

The network also learns each word's head and function. Parsing does not ask for them, but on a small
treebank they teach the encoder more than the spans alone do.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from factored_astar._files import StrPath
from factored_astar.encoder.encoder import Encoder, EncoderSizes, States
from factored_astar.encoder.layers import Values, Weights, linear, linear_shapes
from factored_astar.encoder.matrices import padded
from factored_astar.encoder.network import Network
from factored_astar.encoder.pretrained.opening import open_pretrained
from factored_astar.encoder.targets import softmax
from factored_astar.lcfrs.parser.markovise import RuleUse, dependencies
from factored_astar.lcfrs.parser.neural import (
    NOTHING,
    TAGS,
    NeuralGrammar,
    Outputs,
    cell,
    span_scorer,
)
from factored_astar.lcfrs.parser.projection import ContextFreeProjection
from factored_astar.lcfrs.parser.rules import NONE, RuleSet
from factored_astar.lcfrs.tree import DiscontinuousTree, runs
from factored_astar.parser.training.sgd.batching import TrainingSet, count_tokens, shuffled_batches
from factored_astar.parser.training.sgd.fit import Selection, fit
from factored_astar.parser.training.sgd.trainer import Rates, Trainer
from factored_astar.text.spelling import canonical
from factored_astar.text.tokeniser import Tokeniser

_FUNCTIONS, _HEAD, _DEPENDENT = "functions", "arcs.head", "arcs.dependent"
_SPAN_FEATURES, _ARC_UNITS = 192, 128
_ARC_SCALE = np.float32(_ARC_UNITS**-0.5)
_RULE_SHARE = 0.1  # of the rules' log probabilities, in a derivation's score
_BATCH_TOKENS, _JITTER = 400, 0.3
_EPOCH_RANGE = 4, 60


class _Recipe(NamedTuple):
    sizes: EncoderSizes
    rates: Rates
    vocabulary_rows: int
    effort: int  # passes over the treebank, times the square root of its tokens


_FROM_NOTHING = _Recipe(
    EncoderSizes(embedding=128, layers=3, units=128, grams=6, residual=True),
    Rates(dropout=0.35),
    200_000,
    12_000,
)
_FINE_TUNING = _Recipe(
    EncoderSizes(layers=1, units=256),
    Rates(rate=2e-3, embedding_rate=5e-3, dropout=0.2),
    3_000,
    3_500,
)


class GoldLabels(NamedTuple):
    words: Sequence[str]
    tags: np.ndarray  # [word] columns
    functions: np.ndarray  # [word]
    heads: np.ndarray  # [word] the root is its own
    cells: np.ndarray  # [step] of the gold derivation
    columns: np.ndarray  # [step]


def gold_labels(
    grammar: NeuralGrammar,
    tree: DiscontinuousTree,
    edges: Sequence[RuleUse],
    functions: dict[str, int],
) -> GoldLabels:
    """`functions` numbers each function as it is first seen."""
    rules, length = grammar.rules, len(tree.tokens)
    steps = []
    for rule, left, right in edges:
        starts = [start for start, _ in runs(left | right)]
        columns = grammar.steps.piece_shapes[rules.rule_ids[rule]].tolist()
        for (split, end), column in zip(sorted([*runs(left), *runs(right)]), columns, strict=False):
            start = max(start for start in starts if start <= split)
            if column not in (NONE, NOTHING):
                steps.append((cell(length, start, end - start), column))
    heads, names = dependencies(tree)
    return GoldLabels(
        canonical(tree.tokens),
        np.array([grammar.outputs.tags[rules.tag_ids[tag]] for tag in tree.tags]),
        np.array([functions.setdefault(name, len(functions)) for name in names]),
        np.array(heads),
        *np.array(steps, np.int64).reshape(-1, 2).T,
    )


@dataclass(frozen=True)
class Loss:
    """Returns the summed loss, and leaves its gradients on the states' tape."""

    weights: Weights
    outputs: Outputs
    functions: int

    def __call__(self, states: States, batch: Sequence[GoldLabels]) -> float:
        tags = self._classes(TAGS, len(self.outputs.tags), states, [g.tags for g in batch])
        functions = self._classes(_FUNCTIONS, self.functions, states, [g.functions for g in batch])
        return tags + functions + self._arcs(states, batch) + self._spans(states, batch)

    def _layer(self, name: str, states: States) -> Values:
        return linear(self.weights, name, states.words, states.tape)

    def _classes(self, name: str, count: int, states: States, gold: list[np.ndarray]) -> float:
        scores = self._layer(name, states)
        loss, scores.gradient[:, :count] = _choose(scores.array[:, :count], np.concatenate(gold))
        return loss

    def _arcs(self, states: States, batch: Sequence[GoldLabels]) -> float:
        heads, dependents, total = self._layer(_HEAD, states), self._layer(_DEPENDENT, states), 0.0
        for number, gold in enumerate(batch):
            rows = states.rows(number)
            head, dependent = heads.array[rows], dependents.array[rows]
            # einsum, unlike BLAS, sums in the same order whatever the number of threads.
            loss, gradient = _choose(
                np.einsum("du,hu->dh", dependent, head) * _ARC_SCALE, gold.heads
            )
            dependents.gradient[rows] = np.einsum("dh,hu->du", gradient, head) * _ARC_SCALE
            heads.gradient[rows] = np.einsum("dh,du->hu", gradient, dependent) * _ARC_SCALE
            total += loss
        return total

    def _spans(self, states: States, batch: Sequence[GoldLabels]) -> float:
        scorer, outputs, total = span_scorer(self.weights, states), self.outputs, 0.0
        for number, gold in enumerate(batch):
            logits, features = scorer.score(states.rows(number))
            gradient = np.zeros_like(logits)
            for first, end in ((NOTHING, outputs.no_entry), (outputs.no_entry, outputs.count)):
                own = (first <= gold.columns) & (gold.columns < end)
                right = np.zeros(len(logits), np.int64)
                right[gold.cells[own]] = gold.columns[own] - first
                loss, gradient[:, first:end] = _choose(logits[:, first:end], right)
                total += loss
            scorer.learn(states.rows(number), features, gradient)
        return total


def _choose(scores: np.ndarray, right: np.ndarray) -> tuple[float, np.ndarray]:
    """The loss of a softmax over each row, and its gradient."""
    rows = np.arange(len(right))
    # Far smaller probabilities would shrink into subnormals, which some CPUs are slow at.
    probabilities = softmax(np.maximum(scores, scores.max(axis=1, keepdims=True) - 30))
    loss = -float(np.log(probabilities[rows, right]).sum())
    probabilities[rows, right] -= 1
    return loss, probabilities


def untrained(
    rules: RuleSet,
    log_probabilities: np.ndarray,
    derived: Sequence[tuple[DiscontinuousTree, Sequence[RuleUse]]],
    pretrained: StrPath | None,
    random: np.random.Generator,
) -> tuple[NeuralGrammar, list[GoldLabels], Loss]:
    recipe, trees = _FINE_TUNING if pretrained else _FROM_NOTHING, [tree for tree, _ in derived]
    counts = Counter(word for tree in trees for word in canonical(tree.tokens))
    encoder = Encoder.untrained(recipe.sizes, counts, random, most_rows=recipe.vocabulary_rows)
    if pretrained:
        encoder.pretrained = open_pretrained(pretrained, adapters=None)
    projection = ContextFreeProjection(rules, _RULE_SHARE)
    outputs = Outputs(rules, projection)
    function_count = len({name for tree in trees for name in tree.functions})
    shapes = outputs.shapes(encoder.width, _SPAN_FEATURES)
    shapes |= linear_shapes(_FUNCTIONS, encoder.width, padded(function_count))
    for name in (_HEAD, _DEPENDENT):
        shapes |= linear_shapes(name, encoder.width, _ARC_UNITS)
    network = Network.random(encoder, shapes, random)
    tokeniser = Tokeniser.learn(tree.tokens for tree in trees)
    grammar = NeuralGrammar(rules, _RULE_SHARE * log_probabilities, projection, network, tokeniser)
    functions: dict[str, int] = {}
    golds = [gold_labels(grammar, tree, edges, functions) for tree, edges in derived]
    # Most spans have no label. Starting there spares the first steps a huge gradient.
    network.weights["spans.bias"][[NOTHING, outputs.no_entry]] = np.log(outputs.count) + 2
    return grammar, golds, Loss(network.weights, outputs, function_count)


def train_neural(
    rules: RuleSet,
    log_probabilities: np.ndarray,
    derived: Sequence[tuple[DiscontinuousTree, Sequence[RuleUse]]],
    rate: Callable[[NeuralGrammar], float],
    dev_sentences: int,
    *,
    pretrained: StrPath | None,
    epochs: int | None,
    seed: int,
    progress: bool,
) -> NeuralGrammar:
    """The trained network, at the precision of a model file. `rate` scores it on the dev set."""
    recipe, random = _FINE_TUNING if pretrained else _FROM_NOTHING, np.random.default_rng(seed)
    grammar, golds, loss = untrained(rules, log_probabilities, derived, pretrained, random)
    tokens = count_tokens(golds)
    epochs = epochs or int(np.clip(round(recipe.effort / tokens**0.5), *_EPOCH_RANGE))
    size = min(_BATCH_TOKENS, tokens // 4 + 1)  # a tiny treebank needs its steps too
    batches = (b for _ in range(epochs) for b in shuffled_batches(golds, size, _JITTER, random))
    trainer = Trainer(grammar.network, loss, recipe.rates, seed)
    selection = Selection(lambda: rate(grammar), lambda: grammar.export()[1], dev_sentences)
    best = fit(trainer, TrainingSet(batches, epochs * tokens), selection, None, progress)
    return NeuralGrammar.restore(rules, grammar.weights, grammar.export()[0], best)

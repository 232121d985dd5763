"""Online training of the log-linear projections."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

import numpy as np

from factored_astar._kernels.jit import kernel
from factored_astar._progress import progress_bar
from factored_astar.encoder.layers import Noise
from factored_astar.encoder.matrices import padded
from factored_astar.encoder.network import Network, Sizes
from factored_astar.encoder.optimiser import Adam, scheduled_rate
from factored_astar.encoder.vocabulary import UNKNOWN, Vocabulary
from factored_astar.parser.models.counts.estimation import count_rules, relative_frequencies
from factored_astar.parser.models.neural.likelihood import Example, Gradient, Likelihood
from factored_astar.parser.models.neural.projections import NeuralProjections
from factored_astar.pcfg.grammar import Numbering, PhraseGrammar
from factored_astar.treebank.binarise import BinarisedTree

MAX_TRAINING_LENGTH = 100

# A step's sentences are split in this many shards, whatever the number of cores, so that the
# model does not depend on it.
_SHARDS = 2
_MIN_ANCHOR_COUNT = 10
_CHECKS = 8
_PATIENCE = 3


@dataclass(frozen=True)
class Recipe:
    """How to train. One set of defaults serves every treebank."""

    epochs: int | None = None
    seed: int = 0
    valence: bool = True  # whether stops are scored
    rate: float = 3e-3
    embedding_rate: float = 2e-2
    decay: float = 0.02
    dropout: float = 0.3
    word_dropout: float = 1.0  # a word seen c times passes as unknown with odds of this to c
    shard_tokens: int = 200
    max_norm: float = 2.0  # of the gradient per token
    sizes: dict[str, int] = field(default_factory=dict)

    def epochs_for(self, tokens: int) -> int:
        """Small treebanks get more passes, though less time."""
        return self.epochs or int(np.clip(round(7000 / tokens**0.5), 6, 40))


def train_loglinear(
    derivations: Sequence[BinarisedTree],
    judge: Callable[[NeuralProjections], float],
    recipe: Recipe,
    show_progress: bool,
) -> NeuralProjections:
    """Return the projections that `judge` rated highest, stopping once they cease to improve."""
    random = np.random.default_rng(recipe.seed)
    live, numbering = initial_projections(derivations, recipe, random)
    likelihood = Likelihood(live, numbering, recipe.valence)
    examples = [likelihood.example(d) for d in derivations if len(d.words) <= MAX_TRAINING_LENGTH]
    best, best_rating, setbacks = _snapshot(live), -np.inf, 0
    if not examples:
        return best
    trainer = _Trainer(likelihood, live.network, examples, recipe, random)
    with progress_bar("training", trainer.total_tokens, "tokens", show=show_progress) as bar:
        for progress in trainer.run(bar.update):
            candidate = _snapshot(live)
            rating = judge(candidate)
            bar.set_postfix(dev=f"{rating:.1f}")
            if rating >= best_rating:
                best, best_rating, setbacks = candidate, rating, 0
            elif progress > 0.5 and (setbacks := setbacks + 1) == _PATIENCE:
                break
    return best


def initial_projections(
    derivations: Sequence[BinarisedTree], recipe: Recipe, random: np.random.Generator
) -> tuple[NeuralProjections, Numbering]:
    """An untrained encoder, with rule weights part of the way to their relative frequencies."""
    grammar, numbering, uses = count_rules(derivations)
    vocabulary = Vocabulary.learn(word for derivation in derivations for word in derivation.words)
    outputs = _share_outputs(grammar, uses)
    sizes = Sizes(
        vocabulary.size, padded(len(grammar.tags)), padded(int(outputs.max()) + 1), len(uses)
    )
    network = Network.random(sizes._replace(**recipe.sizes), random)
    network.weights["rules"][:] = 0.5 * relative_frequencies(grammar, uses)
    return NeuralProjections(grammar, vocabulary, network, outputs), numbering


def _snapshot(live: NeuralProjections) -> NeuralProjections:
    """A copy at the precision of a model file, so that saving changes no result."""
    return NeuralProjections.restore(live.grammar, *live.export())


def _share_outputs(grammar: PhraseGrammar, uses: np.ndarray) -> np.ndarray:
    """Give each common anchor an output. A rare one shares its outer label's, or the last."""
    anchors = grammar.rules.anchor
    counts = np.bincount(anchors[anchors >= 0], uses[anchors >= 0], grammar.anchor_count)
    keys = [*grammar.chains, *grammar.parts]
    common = [key for key, count in zip(keys, counts, strict=True) if count >= _MIN_ANCHOR_COUNT]
    number = {key: output for output, key in enumerate(common)}
    shared = [number.get(chain[:1], len(common)) for chain in grammar.chains]
    shared += [len(common)] * len(grammar.parts)
    return np.array([number.get(*pair) for pair in zip(keys, shared, strict=True)], np.int32)


class _Trainer:
    def __init__(
        self,
        likelihood: Likelihood,
        network: Network,
        examples: list[Example],
        recipe: Recipe,
        random: np.random.Generator,
    ) -> None:
        self._likelihood, self._network, self._examples = likelihood, network, examples
        self._recipe, self._random = recipe, random
        self._lengths = np.array([len(example.tags) for example in examples])
        self._epochs = recipe.epochs_for(self._lengths.sum())
        self.total_tokens = self._epochs * int(self._lengths.sum())
        counts = np.bincount(np.concatenate([example.rows[:, 0] for example in examples]))
        self._unknown_chance = recipe.word_dropout / (recipe.word_dropout + counts + 1e-9)
        self._noises = [Noise(stream, recipe.dropout) for stream in random.spawn(_SHARDS)]
        self._slopes = [network.weights.blank() for _ in range(_SHARDS)]
        # Each thread also updates a share of the weights.
        self._optimisers = [
            Adam(part, recipe.decay) for part in np.split(network.weights.flat, _SHARDS)
        ]
        self._embedding_optimiser = Adam(network.embeddings)

    def run(self, advance: Callable[[int], object]) -> Iterator[float]:
        """Train, pausing `_CHECKS` times with the share of the work that is done."""
        done = checks = 0
        with ThreadPoolExecutor(min(_SHARDS, os.cpu_count() or 1)) as pool:
            for _ in range(self._epochs):
                for batch in self._batches():
                    tokens = int(self._lengths[batch].sum())
                    self._step(pool, batch, tokens, (done + tokens / 2) / self.total_tokens)
                    done += tokens
                    advance(tokens)
                    if done * _CHECKS // self.total_tokens > checks:
                        checks = done * _CHECKS // self.total_tokens
                        yield done / self.total_tokens

    def _batches(self) -> list[np.ndarray]:
        """Sentences of roughly one length go together, so that the LSTM's steps are full."""
        jitter = self._random.uniform(0.7, 1.3, len(self._lengths))
        order = np.argsort(self._lengths * jitter, kind="stable")
        batches: list[np.ndarray] = []
        start = tokens = 0
        for end, length in enumerate(self._lengths[order].tolist(), 1):
            tokens += length
            full = tokens >= _SHARDS * self._recipe.shard_tokens and (end - start) % _SHARDS == 0
            if full or end == len(order):
                batch = order[start:end]
                batches.append(batch[np.argsort(-self._lengths[batch], kind="stable")])
                start, tokens = end, 0
        return [batches[index] for index in self._random.permutation(len(batches))]

    def _step(
        self, pool: ThreadPoolExecutor, batch: np.ndarray, tokens: int, progress: float
    ) -> None:
        recipe = self._recipe
        shards = range(min(_SHARDS, len(batch)))
        # Dealt as a snake, so that the shards take the same time.
        turn = np.arange(len(batch)) % (2 * _SHARDS)
        owner = np.minimum(turn, 2 * _SHARDS - 1 - turn)
        gradients = list(pool.map(lambda s: self._differentiate(s, batch[owner == s]), shards))

        parts = list(zip(*[np.split(slopes.flat, _SHARDS) for slopes in self._slopes], strict=True))
        norm = sum(pool.map(lambda part: _gather(*part), parts)) ** 0.5
        scale = min(1 / tokens, recipe.max_norm / max(norm, 1e-9))
        rate = scheduled_rate(recipe.rate, progress)

        def update(share: int) -> None:
            total = parts[share][0]
            total *= np.float32(scale)
            self._optimisers[share].step(total, rate)
            total.fill(0)

        updates = pool.map(update, range(_SHARDS))
        rows, places = np.unique(np.concatenate([g.rows for g in gradients]), return_inverse=True)
        row_slopes = _sum_rows(places, np.concatenate([g.row_slopes for g in gradients]), len(rows))
        self._embedding_optimiser.step(
            row_slopes * np.float32(scale), scheduled_rate(recipe.embedding_rate, progress), rows
        )
        list(updates)

    def _differentiate(self, shard: int, sentences: np.ndarray) -> Gradient:
        noise, examples = self._noises[shard], []
        for sentence in sentences:
            example = self._examples[sentence]
            rows = example.rows.copy()
            rows[noise.random.random(len(rows)) < self._unknown_chance[rows[:, 0]], 0] = UNKNOWN
            examples.append(example._replace(rows=rows))
        return self._likelihood.gradient(self._network, examples, noise, self._slopes[shard])


@kernel
def _gather(total: np.ndarray, other: np.ndarray) -> float:
    """Move `other` into `total`, and return the sum of its squares."""
    squares = np.zeros(32, np.float32)
    for first in range(0, len(total), len(squares)):
        here, there = total[first : first + len(squares)], other[first : first + len(squares)]
        for k in range(len(here)):
            here[k] += there[k]
            there[k] = 0
            squares[k] += here[k] * here[k]
    return squares.sum()


@kernel
def _sum_rows(places: np.ndarray, rows: np.ndarray, count: int) -> np.ndarray:
    sums = np.zeros((count, rows.shape[1]), np.float32)
    for index, place in enumerate(places):
        for k in range(rows.shape[1]):
            sums[place, k] += rows[index, k]
    return sums

"""Stochastic gradient descent on a network, for any loss over its states."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from dataclasses import dataclass
from itertools import islice, repeat
from typing import Generic, NamedTuple

import numpy as np

from factored_astar._archive import Arrays
from factored_astar._batch.processes import may_fork
from factored_astar._kernels.jit import kernel
from factored_astar.encoder.encoder import States
from factored_astar.encoder.layers import Tape
from factored_astar.encoder.network import Network
from factored_astar.encoder.pretrained.interface import OwnOptimiser
from factored_astar.encoder.vocabulary import NONE
from factored_astar.parser.training.sgd.batching import SHARDS, Item, count_tokens, shard_of
from factored_astar.parser.training.sgd.optimiser import Adam, scheduled_rate
from factored_astar.parser.training.sgd.shard_worker import ShardWorker, shared_copy


@dataclass(frozen=True)
class Rates:
    rate: float = 3e-3
    embedding_rate: float = 2e-2
    pretrained_rate: float = 1.5e-4
    decay: float = 0.02
    dropout: float = 0.3
    max_norm: float = 2.0  # of the gradient per token


class _ShardResult(NamedTuple):
    """What one shard of a batch gives, besides the gradients of the weights."""

    loss: float
    row_gradients: list[tuple[np.ndarray, np.ndarray]]
    skipped: list[Sequence[str]]


class Trainer(Generic[Item]):
    """`loss(states, items)` returns its sum, and leaves its gradients on the states' tape."""

    def __init__(
        self,
        network: Network,
        loss: Callable[[States, Sequence[Item]], float],
        rates: Rates,
        seed: int,
    ) -> None:
        self._network, self._loss, self._rates, self._seed = network, loss, rates, seed
        if pretrained := network.encoder.pretrained:
            pretrained.start_training()
        self._in_pytorch = pretrained if isinstance(pretrained, OwnOptimiser) else None
        # PyTorch has threads of its own.
        shards = 1 if self._in_pytorch else SHARDS
        self._gradients = [network.weights.blank() for _ in range(shards)]
        self._forks = shards == 2 and (os.cpu_count() or 1) > 1 and may_fork()
        if self._forks:
            network.encoder.embeddings = shared_copy(network.encoder.embeddings)
            for weights in (network.weights, self._gradients[1]):
                weights.keep_in(shared_copy(weights.flat))
        # Each thread also updates a share of the weights.
        shares = np.split(network.weights.flat, shards)
        self._optimisers = [Adam(share, rates.decay) for share in shares]
        self._embedding_optimiser = Adam(network.encoder.embeddings)
        self.steps = self.tokens = 0
        self.skipped: list[Sequence[str]] = []  # a sentence, each time that its sums overflow

    def run(self, batches: Iterable[list[Item]], total_tokens: int) -> Iterator[float]:
        """Train on the batches not yet done, yielding the loss per token after each."""
        left = islice(batches, self.steps, None)
        with (
            ShardWorker(self._second_shards(left)) if self._forks else nullcontext() as worker,
            ThreadPoolExecutor(min(len(self._gradients), os.cpu_count() or 1)) as pool,
        ):
            for batch in left:
                if self.tokens >= total_tokens:
                    return
                if worker:
                    worker.ask()
                    outcomes = [self._differentiate(0, batch), worker.answer()]
                elif self._in_pytorch:  # from a second thread, PyTorch would start a second team
                    outcomes = [self._differentiate(0, batch)]
                else:
                    shards = range(len(self._gradients))
                    outcomes = list(pool.map(self._differentiate, shards, repeat(batch)))
                tokens = count_tokens(batch)
                progress = min((self.tokens + tokens / 2) / total_tokens, 1)
                self._step(pool, outcomes, tokens, scheduled_rate(1, progress))
                self.skipped += [words for outcome in outcomes for words in outcome.skipped]
                self.steps, self.tokens = self.steps + 1, self.tokens + tokens
                yield sum(outcome.loss for outcome in outcomes) / tokens

    def progress(self) -> Arrays:
        """What `resume` needs to go on as if training had never stopped."""
        counts = {"counts": np.array([self.steps, self.tokens])}
        return counts | self._arrays() | (self._in_pytorch.progress() if self._in_pytorch else {})

    def resume(self, saved: Arrays) -> None:
        self.steps, self.tokens = saved["counts"].tolist()
        for name, array in self._arrays().items():
            array[:] = saved[name].reshape(array.shape)
        for optimiser in (*self._optimisers, self._embedding_optimiser):
            optimiser.steps = self.steps
        self._network.weights.changed()
        if self._in_pytorch:
            self._in_pytorch.resume(saved)

    def _arrays(self) -> Arrays:
        network = self._network
        arrays = {"weights": network.weights.flat, "embeddings": network.encoder.embeddings}
        for number, optimiser in enumerate([*self._optimisers, self._embedding_optimiser]):
            arrays |= {f"mean{number}": optimiser.mean, f"variance{number}": optimiser.variance}
        return arrays

    def _step(
        self, pool: ThreadPoolExecutor, outcomes: list[_ShardResult], tokens: int, pace: float
    ) -> None:
        rates, shards = self._rates, len(self._gradients)
        parts = list(zip(*[np.split(s.flat, shards) for s in self._gradients], strict=True))
        norm = sum(pool.map(_gather, parts)) ** 0.5
        if not np.isfinite(norm):
            raise FloatingPointError("training diverged")
        scale = min(1 / tokens, rates.max_norm / max(norm, 1e-9))

        def update(share: int) -> None:
            total = parts[share][0]
            total *= np.float32(scale)
            self._optimisers[share].step(total, pace * rates.rate)
            total.fill(0)

        updates = pool.map(update, range(shards))
        rows, gradients = (
            np.concatenate(arrays)
            for arrays in zip(
                *[pair for own in outcomes for pair in own.row_gradients], strict=True
            )
        )
        used, places = np.unique(rows, return_inverse=True)
        sums = _sum_rows(places.reshape(rows.shape), gradients, len(used)) * np.float32(scale)
        real = used != NONE
        self._embedding_optimiser.step(sums[real], pace * rates.embedding_rate, used[real])
        if self._in_pytorch:
            self._in_pytorch.step(scale, pace * rates.pretrained_rate)
        list(updates)
        self._network.weights.changed()

    def _second_shards(self, batches: Iterator[list[Item]]) -> Iterator[_ShardResult]:
        """Run in the worker, which has its own copy of the batches, so that none need be sent."""
        for batch in batches:
            self._network.weights.changed()
            yield self._differentiate(1, batch)
            self.steps += 1

    def _differentiate(self, shard: int, batch: list[Item]) -> _ShardResult:
        if not (items := shard_of(batch, shard, len(self._gradients))):
            return _ShardResult(0.0, [], [])
        random = np.random.default_rng([self._seed, self.steps, shard])
        tape = Tape(self._gradients[shard], random, self._rates.dropout)
        loss = self._loss(self._network.encode([item.words for item in items], tape), items)
        tape.backward()
        return _ShardResult(loss, tape.row_gradients, tape.skipped)


def _gather(parts: Sequence[np.ndarray]) -> float:
    """Move all the parts into the first, and return the sum of its squares."""
    total, *others = parts
    for other in others:
        total += other
        other.fill(0)
    return _sum_of_squares(total)


@kernel
def _sum_of_squares(values: np.ndarray) -> float:
    squares = np.zeros(32, np.float32)
    for first in range(0, len(values), len(squares)):
        here = values[first : first + len(squares)]
        for k in range(len(here)):
            squares[k] += here[k] * here[k]
    return squares.sum()


@kernel
def _sum_rows(places: np.ndarray, gradients: np.ndarray, count: int) -> np.ndarray:
    """A word's own row has the first half of its gradient, and its other rows the second."""
    size = gradients.shape[1] // 2
    sums = np.zeros((count, size), np.float32)
    for word in range(len(places)):
        for description in range(places.shape[1]):
            total, gradient = (
                sums[places[word, description]],
                gradients[word, size * (description > 0) :],
            )
            for k in range(size):
                total[k] += gradient[k]
    return sums

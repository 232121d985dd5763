"""Cutting examples into batches. Their order depends only on the data and the seed."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np

# A batch is split in this many shards, whatever the number of cores, so that the model does not
# depend on it.
SHARDS = 2


class HasWords(Protocol):
    @property
    def words(self) -> Sequence[str]: ...


Item = TypeVar("Item", bound=HasWords)


class TrainingSet(NamedTuple, Generic[Item]):
    """Every batch of a whole training run, in order."""

    batches: Iterable[list[Item]]
    tokens: int


def count_tokens(items: Iterable[HasWords]) -> int:
    return sum(len(item.words) for item in items)


def shuffled_batches(
    items: Sequence[Item],
    tokens: int,
    jitter: float,
    random: np.random.Generator,
    length: Callable[[Sequence[str]], int] = len,
) -> list[list[Item]]:
    """Batch one pass. A batch has sentences of similar `length`, within a share of `jitter`."""
    lengths = np.array([length(item.words) for item in items])
    order = np.argsort(lengths * random.uniform(1 - jitter, 1 + jitter, len(items)), kind="stable")
    batches: list[list[Item]] = []
    filled = tokens
    for index in order.tolist():
        if filled >= tokens and not (batches and len(batches[-1]) % SHARDS):
            batches.append([])
            filled = 0
        batches[-1].append(items[index])
        filled += len(items[index].words)
    return [batches[index] for index in random.permutation(len(batches))]


def shard_of(batch: Sequence[Item], shard: int, shards: int) -> list[Item]:
    """The longest sentence left goes to the emptiest shard, so that all take the same time."""
    filled, own = [0] * shards, []
    for item in sorted(batch, key=lambda item: -len(item.words)):
        emptiest = filled.index(min(filled))
        filled[emptiest] += len(item.words) + 2  # a sentence has some cost of its own
        if emptiest == shard:
            own.append(item)
    return own


def interleaved(*streams: tuple[Iterable[list[Item]], float]) -> Iterator[list[Item]]:
    """Merge streams of batches. Each has a pace: the tokens that it gives in a unit of time."""
    sources = {number: iter(batches) for number, (batches, _) in enumerate(streams)}
    clocks = [0.0] * len(streams)
    while sources:
        number = min(sources, key=clocks.__getitem__)
        if (batch := next(sources[number], None)) is None:
            del sources[number]
        else:
            clocks[number] += count_tokens(batch) / streams[number][1]
            yield batch

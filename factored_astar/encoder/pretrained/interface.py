"""What the encoder and the trainer need of a pretrained model."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np

from factored_astar._archive import Arrays
from factored_astar.encoder.layers import Shapes, Tape, Values, Weights


class AdapterDepth(NamedTuple):
    """Shares of the base's layers. Syntax is in the middle ones, so the top ones are left off."""

    kept: float = 5 / 6
    frozen: float = 0.0  # the lowest layers, without adapters; they cost half as much to train


class Pretrained(ABC):
    kind: str  # for `describe`
    width: int  # of a word's vector
    batched = False  # whether it may trade the last digits of a result for speed
    format_version = 2  # the oldest of a model file that can hold it

    def shapes(self) -> Shapes:
        """The shapes of any weights that are kept and trained with the rest of the network's."""
        return {}

    def initialise(self, weights: Weights, random: np.random.Generator) -> None:
        """Set those weights to their starting values."""
        return

    def load_base(self) -> None:
        """Read whatever the model file only names, or raise an `InputError`."""
        return

    @abstractmethod
    def vectors(
        self, weights: Weights, sentences: Sequence[Sequence[str]], tape: Tape | None
    ) -> Values:
        """[word, unit]: the mean of each word's first and last pieces."""

    @abstractmethod
    def count_pieces(self, words: Sequence[str]) -> int: ...

    @abstractmethod
    def export(self) -> tuple[dict[str, Any], Arrays]: ...

    @abstractmethod
    def start_training(self) -> None: ...

    @contextmanager
    def labelling(self, threads: int) -> Iterator[None]:
        """Prepare to label text in so many threads at once."""
        yield


@runtime_checkable
class OwnOptimiser(Protocol):
    """A pretrained model that keeps and updates its weights itself."""

    def step(self, scale: float, rate: float) -> None:
        """Follow `scale` times the gradient that has gathered."""

    def progress(self) -> Arrays:
        """All that training has changed, at full precision."""

    def resume(self, arrays: Arrays) -> None: ...

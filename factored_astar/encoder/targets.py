"""Training examples: for each scorer, how often a sentence's analysis uses each of its scores.

A gold tree uses some scores once each. A teacher gives expected counts, its marginal probabilities.
The loss is `log Z - sum(count * score)`, and its gradient is the marginal less the count.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

# A teacher's counts are rounded to multiples of this.
QUANTUM = 1 / 128


class Target(NamedTuple):
    places: np.ndarray  # int32, in one sentence's flattened scores
    counts: np.ndarray  # float32

    @classmethod
    def certain(cls, places: ArrayLike) -> "Target":
        found = np.asarray(places, np.int32)
        return cls(found, np.ones(len(found), np.float32))

    @classmethod
    def of_classes(cls, classes: Sequence[int] | np.ndarray, width: int) -> "Target":
        """The target with one class in each row of `width` scores; a negative class is skipped."""
        chosen = np.asarray(classes, np.int64)
        return cls.certain((np.arange(len(chosen)) * width + chosen)[chosen >= 0])

    @classmethod
    def of_marginals(cls, marginals: np.ndarray, random: np.random.Generator) -> "Target":
        """Rounding at random drops most of the small counts, and leaves every sum unbiased."""
        flat = marginals.reshape(-1)
        places = np.flatnonzero(flat > QUANTUM / 1000)
        quanta = np.floor(flat[places] / QUANTUM + random.random(len(places)))
        return cls(
            places[quanta > 0].astype(np.int32), (QUANTUM * quanta[quanta > 0]).astype(np.float32)
        )


class TrainingExample(NamedTuple):
    """A training example. It trains whichever scorers it has targets for."""

    words: Sequence[str]
    targets: Mapping[str, Target]


def softmax(scores: np.ndarray) -> np.ndarray:
    """The softmax along the last axis."""
    weights = np.exp(scores - scores.max(axis=-1, keepdims=True))
    return weights / weights.sum(axis=-1, keepdims=True)


def softmax_loss(scores: np.ndarray, classes: int, target: Target, gradient: np.ndarray) -> float:
    """Return the cross-entropy over each row's first `classes`, and add to `gradient`."""
    rows, columns = np.divmod(target.places, scores.shape[1])
    probabilities = softmax(scores[:, :classes])
    loss = -float(np.log(probabilities[rows, columns] + np.float32(1e-30)) @ target.counts)
    probabilities *= np.bincount(rows, target.counts, len(scores)).astype(np.float32)[:, None]
    # Smaller ones would shrink into subnormals, which some CPUs are slow at.
    probabilities[probabilities < 1e-9] = 0
    probabilities[rows, columns] -= target.counts
    gradient[:, :classes] += probabilities
    return loss


def joined(targets: Sequence[tuple[int, Target]]) -> Target:
    """Several sentences' targets as one, given the place at which each one's scores start."""
    return Target(
        np.concatenate([target.places + first for first, target in targets]),
        np.concatenate([target.counts for _, target in targets]),
    )

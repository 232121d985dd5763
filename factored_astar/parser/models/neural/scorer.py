"""The protocol of a scorer: a trained component that reads the encoder's states.

To add one, subclass `Scorer` and decorate it with `register`. Training, checkpoints and model files
need no change. Decoding is not part of the protocol, because phrases are found by A* and function
tags need the finished tree.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple, Self, TypeVar

from factored_astar._archive import Arrays
from factored_astar.encoder.encoder import States
from factored_astar.encoder.layers import Shapes, Weights
from factored_astar.encoder.targets import Target, TrainingExample
from factored_astar.treebank.binarise import BinarisedTree
from factored_astar.treebank.tree import Tree
from factored_astar.ud.treebank import DependencyTree


class GoldSentence(NamedTuple):
    """A training sentence, with whichever annotations its treebank has."""

    words: Sequence[str]  # spelt canonically
    derivation: BinarisedTree | None = None
    with_functions: Tree | None = None  # the same tree, if its treebank marks function tags
    ud: DependencyTree | None = None


class ScorerOptions(NamedTuple):
    span_features: int = 192
    valence: bool = True  # whether the dependency projection scores stops
    span_outputs: int | None = None  # the most that the phrase scorer may have


class Scorer(ABC):
    name: ClassVar[str]  # its key in `NeuralModel.scorers` and in a model file

    @classmethod
    @abstractmethod
    def learn(cls, sentences: Sequence[GoldSentence], options: ScorerOptions) -> Self | None:
        """A scorer with the labels of `sentences`, or None if they have none for it."""

    @abstractmethod
    def shapes(self, inputs: int) -> Shapes:
        """The shapes of its weights by name, given the width of a state."""

    def initialise(self, weights: Weights) -> None:
        """Set any weights that should not start as `Network.random` leaves them."""
        return

    @abstractmethod
    def targets(self, sentence: GoldSentence) -> dict[str, Target]:
        """What `sentence` teaches, under names that no other scorer uses. It may be nothing."""

    @abstractmethod
    def loss(self, weights: Weights, states: States, examples: Sequence[TrainingExample]) -> float:
        """The loss of the examples that have its targets. Gradients go on the states' tape."""

    @property
    def format_version(self) -> int:
        """The oldest format of a model file that can hold it."""
        return 3

    @abstractmethod
    def export(self) -> tuple[dict[str, Any], Arrays]:
        """What `restore` needs: JSON, and arrays. The network saves the weights."""

    @classmethod
    @abstractmethod
    def restore(cls, header: dict[str, Any], arrays: Arrays) -> Self:
        """Raises `ValueError`, `TypeError` or `LookupError` if the file is damaged."""

    def describe(self) -> dict[str, Any]:
        """Its entries in `Parser.describe`."""
        return {}


AnyScorer = TypeVar("AnyScorer", bound=Scorer)

SCORERS: dict[str, type[Scorer]] = {}


def register(scorer: type[AnyScorer]) -> type[AnyScorer]:
    SCORERS[scorer.name] = scorer
    return scorer

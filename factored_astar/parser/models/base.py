"""What the parser needs of a model's projections, however they were estimated."""

from collections.abc import Sequence
from typing import Any, ClassVar, Protocol, Self

from factored_astar._archive import Arrays
from factored_astar.parser.search.scores import SentenceScores
from factored_astar.pcfg.grammar import PhraseGrammar


class Projections(Protocol):
    estimator: ClassVar[str]
    grammar: PhraseGrammar
    dependency_weight: float  # a tree scores constituency + dependency_weight * dependency

    def score(
        self, words: Sequence[str], tags: Sequence[str | None], open_class: bool = False
    ) -> SentenceScores:
        """Score canonical words. A given tag, one of the grammar's, is the only one allowed.

        With `open_class`, a word without one may take even tags that the model rules out.
        """

    def likeliest_tag(self, word: str) -> str: ...

    def export(self) -> tuple[dict[str, Any], Arrays]: ...

    @classmethod
    def restore(cls, grammar: PhraseGrammar, header: dict[str, Any], arrays: Arrays) -> Self: ...


def checked(arrays: Arrays, name: str, shape: tuple[int, ...]) -> Any:
    """An array from a model file, which kernels will trust to have `shape`."""
    if arrays[name].shape != shape:
        raise ValueError(f"{name} has the wrong shape")
    return arrays[name]

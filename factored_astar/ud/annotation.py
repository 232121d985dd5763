"""A sentence's Universal Dependencies, as the parser gives them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple


class WordColumns(NamedTuple):
    """A sentence that lacks only its lemmas."""

    words: Sequence[str]
    upos: list[str]
    xpos: list[str]
    feats: list[str]
    heads: list[int]  # 1-based, 0 for the root
    deprels: list[str]


@dataclass(frozen=True)
class UniversalDependencies:
    """CoNLL-U's columns, each a list with an item for each word."""

    upos: list[str]
    xpos: list[str]
    feats: list[str]
    lemmas: list[str]
    heads: list[int]  # 1-based, 0 for the root
    deprels: list[str]
    score: float  # the sum of the arcs' log probabilities, in nats
    confidences: list[float] | None = None  # that each word has this head and relation
    deps: list[str] | None = None  # the enhanced graph, as in "2:nsubj|4:nsubj:xsubj"
    exact: bool = True  # False if the search for the best valid tree gave up

    @classmethod
    def flat(cls, length: int, confidence: bool) -> "UniversalDependencies":
        """What is said of words that could not be parsed: that they hang from the first."""
        heads = [min(word, 1) for word in range(length)]
        columns = [[value] * length for value in ("X", "_", "_", "_")]
        deprels = ["dep" if head else "root" for head in heads]
        upos, xpos, feats, lemmas = columns
        return cls(
            upos, xpos, feats, lemmas, heads, deprels, 0.0, [0.0] * length if confidence else None
        )

    def extend(self, piece: "UniversalDependencies") -> None:
        """Add the next piece of a sentence. Its root hangs from the first's."""
        offset, root = len(self.heads), piece.heads.index(0)
        self.heads.extend(head + offset for head in piece.heads)
        for name in ("upos", "xpos", "feats", "lemmas", "deprels", "confidences"):
            if getattr(self, name) is not None:
                getattr(self, name).extend(getattr(piece, name))
        self.heads[offset + root] = self.heads.index(0) + 1 if offset else 0
        if offset:
            self.deprels[offset + root] = "parataxis"
            if self.confidences:
                self.confidences[offset + root] = 0.0

    def to_json(self) -> dict[str, Any]:
        columns = ("upos", "xpos", "feats", "lemmas", "heads", "deprels", "deps", "confidences")
        return {name: getattr(self, name) for name in columns if getattr(self, name) is not None}

"""A sentence's Universal Dependencies, as the parser gives them."""

from dataclasses import dataclass
from typing import Any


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

    def to_json(self) -> dict[str, Any]:
        columns = ("upos", "xpos", "feats", "lemmas", "heads", "deprels", "confidences")
        return {name: getattr(self, name) for name in columns if getattr(self, name) is not None}

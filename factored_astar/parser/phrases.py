"""A tree's phrases as pieces of the sentence."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from factored_astar.text.tokens import as_written
from factored_astar.treebank.tree import Tree

Offsets = Sequence[tuple[int, int]]


@dataclass(frozen=True)
class Phrase:
    """The phrase over a sentence's `tokens[start:end]`."""

    label: str
    start: int
    end: int
    head: int  # 1-based, in the sentence
    tokens: list[str]
    text: str  # spaced as it was written
    offsets: tuple[int, int] | None  # of its characters, where the sentence came from text
    confidence: float | None  # that a treebank would have it, if confidence was asked for

    @property
    def head_word(self) -> str:
        return self.tokens[self.head - 1 - self.start]

    def to_json(self) -> dict[str, Any]:
        keys = ("label", "start", "end", "head", "text", "offsets", "confidence")
        return {key: getattr(self, key) for key in keys if getattr(self, key) is not None}


def list_phrases(
    tree: Tree,
    tokens: list[str],
    heads: Sequence[int],
    offsets: Offsets | None,
    confidences: Sequence[float] | None,
) -> list[Phrase]:
    """All but the root, parents first. `confidences` are in the order of `Tree.spans`."""
    spans = [span for span in tree.spans()[:-1] if span[0].word is None]
    found = {}
    for index, (node, start, end) in enumerate(spans):
        head = next(word for word in range(start, end) if not start < heads[word] <= end)
        places = None if offsets is None else offsets[start:end]
        found[id(node)] = Phrase(
            node.label,
            start,
            end,
            head + 1,
            tokens[start:end],
            as_written(tokens[start:end], places),
            None if places is None else (places[0][0], places[-1][1]),
            None if confidences is None else confidences[index],
        )
    return [found[id(node)] for node in tree.nodes() if id(node) in found]

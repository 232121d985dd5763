"""Matches as users see them: with their text, their context and their named nodes."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from factored_astar.query.batches import CorpusBatch
from factored_astar.query.corpus import LABEL, NONE, FlatCorpus
from factored_astar.query.matcher import CONFIDENCE, Ways
from factored_astar.query.patterns import Pattern
from factored_astar.query.syntax import NODE

CONTEXT_WORDS = 50  # on each side of a match
COLUMNS = ("document", "sentence", "pattern", "start", "end", "left", "text", "right")

_NodeFields = tuple[str, int, int, str, tuple[int, int] | None, int]


@dataclass(slots=True)
class MatchedNode:
    """A phrase, tag or word, over its sentence's `tokens[start:end]`."""

    label: str
    start: int
    end: int
    text: str
    offsets: tuple[int, int] | None  # of its characters, where the sentence came from text
    _place: int = field(repr=False, compare=False)  # of `text`, in that of the sentences round it

    def to_json(self) -> dict[str, Any]:
        record = {"start": self.start, "end": self.end, "text": self.text, "label": self.label}
        return record if self.offsets is None else record | {"offsets": self.offsets}


@dataclass(slots=True)
class Match(MatchedNode):
    """A node at which a pattern matches. `left + text + right` is its sentence, or part of it."""

    document: str
    sentence: int  # from 1 in the document
    pattern: str  # its name
    left: str
    right: str
    nodes: dict[str, MatchedNode]  # by name; a name that this match does not use is left out
    variables: dict[str, str]  # what variable groups captured, and the labels of named arcs
    confidence: float | None  # that a treebank would have the match
    fields: Mapping[str, Any]  # the other cells of its document's row

    def to_json(self) -> dict[str, Any]:
        """What `find --format json` prints."""
        record = {"document": self.document, "sentence": self.sentence, "pattern": self.pattern}
        record |= MatchedNode.to_json(self) | {"left": self.left, "right": self.right}
        record["nodes"] = {name: node.to_json() for name, node in self.nodes.items()}
        if self.variables:
            record["variables"] = self.variables
        if self.confidence is not None:
            record["confidence"] = self.confidence
        return record

    def to_row(self) -> dict[str, Any]:
        """A flat dictionary, as `pandas.DataFrame` takes it. A name gives its node's text."""
        row = self._cells()
        return row | {f"document_{k}" if k in row else k: v for k, v in self.fields.items()}

    def _cells(self) -> dict[str, Any]:
        place = self.document, self.sentence, self.pattern, self.start, self.end
        texts = self.left.strip(), self.text, self.right.strip()
        row = dict(zip(COLUMNS, place + texts, strict=True))
        if self.confidence is not None:
            row["confidence"] = self.confidence
        named = {name: node.text for name, node in self.nodes.items()} | self.variables
        return row | {column_of(name): text for name, text in named.items()}


def column_of(name: str) -> str:
    """Return the column of a name in a pattern, which must not be one of the fixed columns."""
    return name + "_" if name in COLUMNS or name == "confidence" else name


class CorpusText:
    """The text of a corpus, and where each word is in it."""

    def __init__(self, corpus: FlatCorpus) -> None:
        self.corpus = corpus

    @cached_property
    def _layout(self) -> tuple[str, np.ndarray, np.ndarray, Any]:
        words, spaces, offsets = self.corpus.written()
        lengths = np.fromiter(map(len, words), np.intp)
        starts = np.concatenate([[0], np.cumsum(lengths + (spaces or 1))])
        if spaces is None:
            text = " ".join(words)
        else:
            text = "".join(word + " " * space for word, space in zip(words, spaces, strict=True))
        return text, starts, starts[:-1] + lengths, offsets

    def characters(self, start: np.ndarray, end: np.ndarray) -> tuple[list[int], list[int]]:
        _, starts, ends, _ = self._layout
        return starts[start].tolist(), np.where(start < end, ends[end - 1], starts[start]).tolist()

    def nodes(self, nodes: np.ndarray) -> Iterator[_NodeFields]:
        """Yield the fields of each one's `MatchedNode`."""
        corpus, (text, _, _, offsets) = self.corpus, self._layout
        start, end = corpus.spans(nodes)
        labels = corpus.attribute(LABEL).at(nodes)
        firsts = corpus.first_words[corpus.sentence[nodes]].tolist()
        columns = labels, firsts, start.tolist(), end.tolist(), *self.characters(start, end)
        for label, first, low, high, left, right in zip(*columns, strict=True):
            is_placed = offsets and low < high and offsets[low]
            place = (offsets[low][0], offsets[high - 1][1]) if is_placed else None
            yield label, low - first, high - first, text[left:right], place, left

    def contexts(self, nodes: np.ndarray) -> Iterator[tuple[str, str]]:
        """Yield the text on the left and on the right of each node."""
        corpus, text = self.corpus, self._layout[0]
        (start, end), sentence = corpus.spans(nodes), corpus.sentence[nodes]
        first = np.maximum(start - CONTEXT_WORDS, corpus.first_words[sentence])
        last = np.minimum(end + CONTEXT_WORDS, corpus.first_words[sentence + 1])
        places = *self.characters(start, end), *self.characters(first, last)
        for left, right, low, high in zip(*places, strict=True):
            yield text[low:left], text[right:high]


def matches_of(
    batch: CorpusBatch, text: CorpusText, pattern: Pattern, ways: Ways
) -> Iterator[Match]:
    """Yield them one by one, since the texts of nested phrases can far outgrow their sentence."""
    values = {variable: ways.value(variable) for variable in pattern._variables}
    named = {
        variable[1:]: zip(own.tolist(), text.nodes(np.maximum(own, 0)), strict=True)
        for variable, own in values.items()
        if variable[0] == NODE
    }
    strings = {variable[1:]: own for variable, own in values.items() if variable[0] != NODE}
    sure = ways.bound[CONFIDENCE].round(4).tolist() if CONFIDENCE in ways.bound else None
    sentences = text.corpus.sentence[ways.rows].tolist()
    each = zip(sentences, text.nodes(ways.rows), text.contexts(ways.rows), strict=True)
    for place, (sentence, node, (left, right)) in enumerate(each):
        others = ((name, *next(own)) for name, own in named.items())
        yield Match(
            *node,
            document=batch.documents[batch.owners[sentence]],
            sentence=batch.numbers[sentence],
            pattern=pattern.name,
            left=left,
            right=right,
            nodes={name: MatchedNode(*own) for name, other, own in others if other != NONE},
            variables={name: own[place] for name, own in strings.items() if own[place] != NONE},
            confidence=sure[place] if sure else None,
            fields=batch.fields[sentence] if batch.fields else {},
        )

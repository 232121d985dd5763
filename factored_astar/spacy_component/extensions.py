"""benepar's extension attributes, read from plain lists that travel with a `Doc`."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from operator import itemgetter
from typing import Any

from spacy.tokens import Doc, Span, Token

from factored_astar.spacy_component import NonConstituentException
from factored_astar.spacy_component.tokens import Parsed
from factored_astar.treebank.tree import Tree

_KEY = "factored_astar"
# A constituent is a span with the chain of labels on it. Every word is one, perhaps with none.
# Each is a row, and they are listed outer before inner, from left to right.
_START, _END, _LABELS, _PARENT, _TAG, _CONFIDENCE, _EXACT = range(7)
_WHITE_SPACE = (0, 0, (), None, None, None, True)  # the row of an empty parse
# `Tree` escapes round brackets. benepar escapes these as well.
_ESCAPES = str.maketrans({"[": "-LSB-", "]": "-RSB-", "{": "-LCB-", "}": "-RCB-"})
_RETOKENISED = "this Doc's tokens changed after it was parsed; run the component on it again"


def store(doc: Doc, sentences: Parsed, *, own_tags: bool) -> None:
    """Keep the parses. With `own_tags`, the trees show the tags that the tokens have."""
    rows: list[list[Any]] = []
    for places, parse in sentences:
        chains: dict[tuple[int, int], list[str]] = {(n, n + 1): [] for n in range(len(places))}
        chains.setdefault((0, len(places)), [])
        confidences = {(0, len(places)): parse.confidence}
        for phrase in parse.phrases():
            chains.setdefault((phrase.start, phrase.end), []).append(phrase.label)
            confidences.setdefault((phrase.start, phrase.end), phrase.confidence)
        tags, open_rows = parse.tags, list[int]()
        if own_tags:
            tags = [doc[place].tag_ or tag for place, tag in zip(places, tags, strict=True)]
        for start, end in sorted(chains, key=lambda span: (span[0], -span[1])):
            while open_rows and rows[open_rows[-1]][_END] <= places[start]:
                open_rows.pop()
            parent = open_rows[-1] if open_rows else None
            open_rows.append(len(rows))
            tag, confidence = (
                tags[start] if end == start + 1 else None,
                confidences.get((start, end)),
            )
            rows.append(
                [
                    places[start],
                    places[end - 1] + 1,
                    chains[start, end],
                    parent,
                    tag,
                    confidence,
                    parse.exact,
                ]
            )
    doc.user_data[_KEY] = {"length": len(doc), "rows": rows, "offsets": [t.idx for t in doc]}


def _rows(doc: Doc) -> Sequence[Sequence[Any]]:
    stored = doc.user_data.get(_KEY)
    if stored is None:
        raise ValueError("this Doc has not been through the factored_astar component")
    if stored["length"] != len(doc):
        raise ValueError(_RETOKENISED)
    return stored["rows"]


def _check_tokens(span: Span) -> None:
    """Refuse a sentence whose tokens have moved, even if their number is the same.

    To compare the whole `Doc` for each span would take quadratic time.
    """
    doc, rows, start, end = span.doc, _rows(span.doc), span.start, span.end
    index = bisect_right(rows, start, key=itemgetter(_START)) - 1
    while index is not None and index >= 0:
        start, end = min(start, rows[index][_START]), max(end, rows[index][_END])
        index = rows[index][_PARENT]
    offsets = doc.user_data[_KEY].get("offsets")  # which earlier releases did not save
    if offsets and list(offsets[start : end + 1]) != [t.idx for t in doc[start : end + 1]]:
        raise ValueError(_RETOKENISED)


def _find(span: Span) -> int | None:
    """The row of a span, or None if it is all white space, which is no part of any constituent."""
    _check_tokens(span)
    doc, start, end = span.doc, span.start, span.end
    while start < end and doc[start].is_space:
        start += 1
    while start < end and doc[end - 1].is_space:
        end -= 1
    if start == end:
        return None
    rows = _rows(doc)
    index = bisect_left(rows, (start, -end), key=lambda row: (row[_START], -row[_END]))
    if index == len(rows) or (rows[index][_START], rows[index][_END]) != (start, end):
        raise NonConstituentException(f"this span is not a constituent: {span.text[:60]!r}")
    return index


def _column(column: int, span: Span) -> Any:
    index = _find(span)
    return (_WHITE_SPACE if index is None else _rows(span.doc)[index])[column]


def _within(span: Span) -> range:
    rows, first = _rows(span.doc), _find(span)
    if first is None:
        return range(0)
    return range(first, bisect_left(rows, rows[first][_END], key=itemgetter(_START)))


def _span(doc: Doc, index: int) -> Span:
    row = _rows(doc)[index]
    return doc[row[_START] : row[_END]]


def _labels(span: Span) -> tuple[str, ...]:
    return tuple(_column(_LABELS, span))


def _constituents(span: Span) -> Iterator[Span]:
    return (_span(span.doc, index) for index in _within(span))


def _children(span: Span) -> Iterator[Span]:
    rows, inside = _rows(span.doc), _within(span)
    return (_span(span.doc, index) for index in inside if rows[index][_PARENT] == inside[0])


def _parent(span: Span) -> Span | None:
    parent = _column(_PARENT, span)
    return None if parent is None else _span(span.doc, parent)


def _parse_string(span: Span) -> str:
    rows, inside = _rows(span.doc), _within(span)
    below: dict[int | None, list[Tree]] = {}
    trees: list[Tree] = []
    for index in reversed(inside):
        row = rows[index]
        trees = below.pop(index, [])[::-1]
        if row[_TAG] is not None:
            trees = [Tree(row[_TAG], word=span.doc[row[_START]].text)]
        for label in reversed(row[_LABELS]):
            trees = [Tree(label, trees)]
        below.setdefault(row[_PARENT], []).extend(reversed(trees))
    return " ".join(map(str, trees)).translate(_ESCAPES)


def _of_token(getter: Callable[[Span], Any], token: Token) -> Any:
    return getter(token.doc[token.i : token.i + 1])


# spaCy pickles the getters for its spawned workers, so none is a lambda.
_SPAN_GETTERS: dict[str, Callable[[Span], Any]] = {
    "labels": _labels,
    "parse_string": _parse_string,
    "parent": _parent,
    "children": _children,
    "constituents": _constituents,
    "confidence": partial(_column, _CONFIDENCE),
    "exact": partial(_column, _EXACT),
}
_ON_TOKENS = ("labels", "parse_string", "parent")
ASSIGNED = [f"span._.{name}" for name in _SPAN_GETTERS] + [f"token._.{name}" for name in _ON_TOKENS]


def register() -> None:
    for name, getter in _SPAN_GETTERS.items():
        Span.set_extension(name, getter=getter, force=True)
    for name in _ON_TOKENS:
        Token.set_extension(name, getter=partial(_of_token, _SPAN_GETTERS[name]), force=True)

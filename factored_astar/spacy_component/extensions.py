"""benepar's extension attributes, read from plain lists that travel with a `Doc`."""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

from spacy.tokens import Doc, Span, Token

from factored_astar.treebank.tree import Tree, escape

if TYPE_CHECKING:
    from factored_astar.parser.result import Parse

_KEY = "factored_astar"
# A constituent is a span with the chain of labels on it. Every word is one, perhaps with none.
# Each is a row, and they are listed outer before inner, from left to right.
_START, _END, _LABELS, _PARENT, _TAG, _CONFIDENCE, _EXACT = range(7)


def store(doc: Doc, sentences: Sequence[tuple[list[int], "Parse"]]) -> None:
    """Keep each parse, given with the places of its words in `doc`."""
    rows: list[list[Any]] = []
    for places, parse in sentences:
        chains: dict[tuple[int, int], list[str]] = {(n, n + 1): [] for n in range(len(places))}
        chains.setdefault((0, len(places)), [])
        confidences = {(0, len(places)): parse.confidence}
        for phrase in parse.phrases():
            chains.setdefault((phrase.start, phrase.end), []).append(phrase.label)
            confidences.setdefault((phrase.start, phrase.end), phrase.confidence)
        tags, open_rows = parse.tags, list[int]()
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
    doc.user_data[_KEY] = {"length": len(doc), "rows": rows}


def _rows(doc: Doc) -> Sequence[Sequence[Any]]:
    stored = doc.user_data.get(_KEY)
    if stored is None:
        raise ValueError("this Doc has not been through the factored_astar component")
    if stored["length"] != len(doc):
        raise ValueError("this Doc's tokens changed after it was parsed")
    return stored["rows"]


def _find(span: Span) -> int:
    """The row of a span. White space at its ends is no part of any constituent."""
    doc, start, end = span.doc, span.start, span.end
    while start < end and doc[start].is_space:
        start += 1
    while start < end and doc[end - 1].is_space:
        end -= 1
    rows = _rows(doc)
    index = bisect_left(rows, (start, -end), key=lambda row: (row[_START], -row[_END]))
    if index == len(rows) or (rows[index][_START], rows[index][_END]) != (start, end):
        raise ValueError(f"this span is not a constituent: {span.text[:60]!r}")
    return index


def _within(span: Span) -> range:
    rows, first = _rows(span.doc), _find(span)
    return range(first, bisect_left(rows, rows[first][_END], key=lambda row: row[_START]))


def _span(doc: Doc, index: int) -> Span:
    row = _rows(doc)[index]
    return doc[row[_START] : row[_END]]


def _constituents(span: Span) -> Iterator[Span]:
    return (_span(span.doc, index) for index in _within(span))


def _children(span: Span) -> Iterator[Span]:
    rows, inside = _rows(span.doc), _within(span)
    return (_span(span.doc, index) for index in inside if rows[index][_PARENT] == inside[0])


def _parent(span: Span) -> Span | None:
    parent = _rows(span.doc)[_find(span)][_PARENT]
    return None if parent is None else _span(span.doc, parent)


def _parse_string(span: Span) -> str:
    rows, inside = _rows(span.doc), _within(span)
    below: dict[int | None, list[Tree]] = {}
    for index in reversed(inside):
        row = rows[index]
        trees = below.pop(index, [])[::-1]
        if row[_TAG] is not None:
            trees = [Tree(row[_TAG], word=escape(span.doc[row[_START]].text))]
        for label in reversed(row[_LABELS]):
            trees = [Tree(label, trees)]
        below.setdefault(row[_PARENT], []).extend(reversed(trees))
    return " ".join(map(str, trees))


def _column(
    column: int, convert: Callable[[Any], Any] = lambda value: value
) -> Callable[[Span], Any]:
    return lambda span: convert(_rows(span.doc)[_find(span)][column])


def register() -> None:
    getters = {
        "labels": _column(_LABELS, tuple),
        "parse_string": _parse_string,
        "parent": _parent,
        "children": _children,
        "constituents": _constituents,
        "confidence": _column(_CONFIDENCE),
        "exact": _column(_EXACT),
    }
    for name, getter in getters.items():
        Span.set_extension(name, getter=getter, force=True)
    for name in ("labels", "parse_string", "parent"):
        Token.set_extension(name, getter=_of_token(getters[name]), force=True)


def _of_token(getter: Callable[[Span], Any]) -> Callable[[Token], Any]:
    return lambda token: getter(token.doc[token.i : token.i + 1])

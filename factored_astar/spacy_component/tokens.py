"""Filling in the attributes that a `Doc`'s tokens lack. What is already set stays."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np
from spacy.tokens import Doc, Span

from factored_astar.spacy_component import chunks

if TYPE_CHECKING:
    from factored_astar.parser import Parse, Sentence

# Each sentence's parse, with the places of its words in the `Doc`.
Parsed = Sequence[tuple[list[int], "Parse"]]

_UD_COLUMNS = {"POS": "upos", "MORPH": "feats", "LEMMA": "lemmas"}
_OF_SPACE = {"TAG": "_SP", "POS": "SPACE", "MORPH": "_"}


def lacks(doc: Doc, attribute: str) -> bool:
    """Whether any token is without it."""
    return not doc.has_annotation(attribute, require_complete=True)


def lacks_ud(doc: Doc) -> bool:
    return any(lacks(doc, attribute) for attribute in (*_UD_COLUMNS, "DEP"))


def fill_sentence_starts(doc: Doc, sentences: Iterable["Sentence"]) -> None:
    """Start `sentences`, which were found in the text, at the tokens that are undecided."""
    offsets = [token.idx for token in doc]
    found = {bisect_right(offsets, s.offsets[0][0]) - 1 for s in sentences if s.offsets}
    marks, follows_word = [], False
    for token in doc:
        starts = token.is_sent_start
        if starts is None:  # white space alone makes no sentence
            starts = follows_word and token.i in found
        marks.append(1 if starts else -1)
        follows_word = not token.is_space or (follows_word and not starts)
    doc.from_array("SENT_START", np.array(marks).astype(np.uint64))


def fill_tags(doc: Doc, parsed: Parsed) -> None:
    _fill(doc, "TAG", [(places, parse.tags) for places, parse in parsed])


def fill_ud(doc: Doc, parsed: Parsed) -> None:
    for attribute, name in _UD_COLUMNS.items():
        _fill(doc, attribute, [(places, getattr(parse.ud, name)) for places, parse in parsed])
    if lacks(doc, "DEP"):
        _fill_arcs(doc, parsed)


def _fill(doc: Doc, attribute: str, columns: Sequence[tuple[list[int], Sequence[str]]]) -> None:
    values = {i: value for column in columns for i, value in zip(*column, strict=True)}
    for i in np.flatnonzero(doc.to_array(attribute) == 0).tolist():
        value = values.get(i) or _OF_SPACE.get(attribute, doc[i].text)
        if attribute == "MORPH":
            doc[i].set_morph(value)
        else:
            setattr(doc[i], f"{attribute.lower()}_", value)


def _fill_arcs(doc: Doc, parsed: Parsed) -> None:
    """White space hangs from its neighbour in the sentence, as in spaCy's own pipelines."""
    arcs = {}
    for places, parse in parsed:
        assert parse.ud is not None
        for place, head, relation in zip(places, parse.ud.heads, parse.ud.deprels, strict=True):
            arcs[place] = (places[head - 1], relation) if head else (place, "ROOT")
    if _has_no_heads(doc[:]):
        chunks.mark_arcs_as_ud(doc)
    rows, starts = doc.to_array(["HEAD", "DEP"]), doc.to_array("SENT_START")
    # Some given heads with the rest of another tree could make a cycle, so they are not mixed.
    for sentence in filter(_has_no_heads, doc.sents):
        first = next((token.i for token in sentence if not token.is_space), sentence.start)
        for i in range(sentence.start, sentence.end):
            head, relation = arcs.get(i) or (max(i - 1, first), "ROOT" if i == first else "dep")
            rows[i] = (head - i) % 2**64, doc[i].dep or doc.vocab.strings.add(relation)
    # Setting heads redraws the sentences, and would lose one whose given arcs have no root.
    doc.from_array(["HEAD", "DEP"], rows).from_array("SENT_START", starts)


def _has_no_heads(span: Span) -> bool:
    return all(token.head.i == token.i for token in span)

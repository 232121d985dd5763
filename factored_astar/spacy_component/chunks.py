"""`Doc.noun_chunks` from Universal Dependencies.

spaCy's rules for English expect its own relations, such as `dobj` and `pobj`. Given UD's, they
would silently find the subjects and miss the rest.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from spacy.tokens import Doc, Token

_KEY = "factored_astar.has_ud_arcs"
_NOMINAL = {"NOUN", "PROPN", "PRON"}
# Dependents that belong to their head's chunk, with or without a subtype.
_BEFORE = {"det", "amod", "compound", "nummod", "nmod", "goeswith"}
_AFTER = {"flat", "goeswith"}
# The universal relations that spaCy's English pipelines use too, and those that they do not.
_SHARED_RELATIONS = {
    *("ROOT", "acl", "advcl", "advmod", "amod", "appos", "aux", "case", "cc", "ccomp", "compound"),
    *("conj", "csubj", "dep", "det", "expl", "mark", "nmod", "nsubj", "nummod", "parataxis"),
    *("punct", "xcomp"),
}
_RELATIONS = _SHARED_RELATIONS | {
    *("clf", "cop", "discourse", "dislocated", "fixed", "flat", "goeswith", "iobj", "list", "obj"),
    *("obl", "orphan", "reparandum", "root", "vocative"),
}

_Chunks = Iterator[tuple[int, int, int]]


def register(vocab: Any, *, beside_parser: bool) -> None:
    """The language's own rules still serve for arcs that another component sets."""
    vocab.get_noun_chunks = partial(_noun_chunks, vocab.get_noun_chunks, beside_parser)


def mark_arcs_as_ud(doc: Doc) -> None:
    doc.user_data[_KEY] = True


def _noun_chunks(
    otherwise: Callable[[Doc], _Chunks] | None, beside_parser: bool, doc: Doc
) -> _Chunks:
    if doc.user_data.get(_KEY) or not len(doc) or _seem_ours(doc, beside_parser):
        return _from_ud(doc)
    if otherwise is None:
        raise NotImplementedError("noun chunks need a model with Universal Dependencies")
    return otherwise(doc)


def _seem_ours(doc: Doc, beside_parser: bool) -> bool:
    """Judge arcs by their relations, since most copies of a `Doc` lose the mark in `user_data`."""
    relations = {token.dep_ for token in doc}
    if not all(relation.partition(":")[0] in _RELATIONS for relation in relations):
        return False
    # Most of spaCy's other parsers give UD themselves, and their languages' rules expect it.
    return not beside_parser or (doc.lang_ == "en" and not relations <= _SHARED_RELATIONS)


def _from_ud(doc: Doc) -> _Chunks:
    """Of chunks that overlap, the outer or else the first."""
    extents = [_extent(token) for token in doc if token.pos_ in _NOMINAL]
    label, reached = doc.vocab.strings.add("NP"), 0
    for start, end in sorted(extents, key=lambda extent: (extent[0], -extent[1])):
        if start >= reached:
            yield start, end, label
            reached = end


def _extent(noun: Token) -> tuple[int, int]:
    starts = [word.left_edge.i for word in noun.lefts if word.dep_.partition(":")[0] in _BEFORE]
    lasts = [word.i for word in noun.rights if word.dep_.partition(":")[0] in _AFTER]
    return min([noun.i, *starts]), max([noun.i, *lasts]) + 1

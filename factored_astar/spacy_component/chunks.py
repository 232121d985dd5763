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

_Chunks = Iterator[tuple[int, int, int]]


def register(vocab: Any) -> None:
    """The language's own rules still serve for arcs that another component sets."""
    vocab.get_noun_chunks = partial(_noun_chunks, vocab.get_noun_chunks)


def mark_arcs_as_ud(doc: Doc) -> None:
    doc.user_data[_KEY] = True


def _noun_chunks(otherwise: Callable[[Doc], _Chunks] | None, doc: Doc) -> _Chunks:
    if doc.user_data.get(_KEY) or not len(doc):
        return _from_ud(doc)
    if otherwise is None:
        raise NotImplementedError("noun chunks need a model with Universal Dependencies")
    return otherwise(doc)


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

"""The pipeline component. It parses spaCy's tokens, and fills in only what a `Doc` lacks."""

import io
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from spacy.language import Language
from spacy.tokens import Doc
from spacy.util import minibatch

from factored_astar._files import StrPath
from factored_astar.spacy_component import chunks, extensions

if TYPE_CHECKING:
    from factored_astar.parser import Parse, Parser

_FILE = "parser.model"
_COLUMNS = {"TAG": "xpos", "POS": "upos", "MORPH": "feats", "LEMMA": "lemmas"}
_OF_SPACE = {"TAG": "_SP", "POS": "SPACE", "MORPH": "_"}


@Language.factory("factored_astar", default_config={"model": None, "confidence": False})
def make_component(nlp: Language, name: str, model: str | None, confidence: bool) -> "Component":
    chunks.register(nlp.vocab)
    return Component(model, confidence)


class Component:
    def __init__(self, model: StrPath | None = None, confidence: bool = False) -> None:
        self._path, self._confidence = model, confidence
        # Loaded on first use, as a saved pipeline brings its own copy, wherever the first one was.
        self._loaded: Parser | None = None
        extensions.register()

    @property
    def parser(self) -> "Parser":
        from factored_astar.parser import Parser

        if self._loaded is None:
            self._loaded = Parser.load(self._path)
        return self._loaded

    def __call__(self, doc: Doc) -> Doc:
        return next(self.pipe([doc]))

    def pipe(self, docs: Iterable[Doc], *, batch_size: int = 128) -> Iterator[Doc]:
        for batch in minibatch(docs, batch_size):
            sentences = [self._sentences(doc) for doc in batch]
            words = [
                [doc[i].text for i in own]
                for doc, each in zip(batch, sentences, strict=True)
                for own in each
            ]
            lacking = [
                [a for a in (*_COLUMNS, "DEP") if not doc.has_annotation(a)] for doc in batch
            ]
            wants_ud = self.parser._model.has_ud and any(lacking)
            parses = self.parser.parse_sents(
                words, dependencies="ud" if wants_ud else None, confidence=self._confidence
            )
            for doc, each, attributes in zip(batch, sentences, lacking, strict=True):
                parsed = [(places, next(parses)) for places in each]
                extensions.store(doc, parsed)
                _annotate(doc, parsed, attributes)
                if wants_ud and "DEP" in attributes:
                    _set_arcs(doc, parsed)
                yield doc

    def _sentences(self, doc: Doc) -> list[list[int]]:
        """The places of each sentence's tokens, but for white space."""
        if doc.has_annotation("SENT_START"):
            starts = {sentence.start for sentence in doc.sents}
        else:
            offsets = [token.idx for token in doc]
            firsts = (s.offsets[0][0] for s in self.parser.split(doc.text) if s.offsets)
            starts = {bisect_right(offsets, first) - 1 for first in firsts}
        bounds = pairwise(sorted({0, len(doc), *starts}))
        found = ([i for i in range(start, end) if not doc[i].is_space] for start, end in bounds)
        return list(filter(None, found))

    def to_bytes(self, **_: Any) -> bytes:
        content = io.BytesIO()
        self.parser._model.save(content)
        return content.getvalue()

    def from_bytes(self, content: bytes, **_: Any) -> Self:
        from factored_astar.parser import Parser
        from factored_astar.parser.model_file import ParserModel

        self._loaded = Parser(ParserModel.load(io.BytesIO(content)))
        return self

    def to_disk(self, path: StrPath, **_: Any) -> None:
        Path(path).mkdir(parents=True, exist_ok=True)
        self.parser.save(Path(path, _FILE))

    def from_disk(self, path: StrPath, **_: Any) -> Self:
        return self.from_bytes(Path(path, _FILE).read_bytes())


def _annotate(doc: Doc, sentences: Sequence[tuple[list[int], "Parse"]], lacking: list[str]) -> None:
    if not doc.has_annotation("SENT_START"):
        starts = {0, *(places[0] for places, _ in sentences[1:])}
        doc.from_array(
            ["SENT_START"],
            np.array([[1 if i in starts else -1] for i in range(len(doc))]).astype(np.uint64),
        )
    for attribute in set(lacking) & set(_COLUMNS):
        values: dict[int, str] = {}
        for places, parse in sentences:
            if attribute == "TAG":
                values |= zip(places, parse.tags, strict=True)
            elif parse.ud:
                values |= zip(places, getattr(parse.ud, _COLUMNS[attribute]), strict=True)
        for token in doc if values else ():
            value = values.get(token.i) or _OF_SPACE.get(attribute, token.text)
            if attribute == "MORPH":
                token.set_morph(value)
            else:
                setattr(token, f"{attribute.lower()}_", value)


def _set_arcs(doc: Doc, sentences: Sequence[tuple[list[int], "Parse"]]) -> None:
    """White space hangs from its neighbour in the sentence, as in spaCy's own pipelines."""
    arcs = {}
    for sentence in doc.sents:
        first = next((token.i for token in sentence if not token.is_space), sentence.start)
        for i in range(sentence.start, sentence.end):
            arcs[i] = (max(i - 1, first), "ROOT" if i == first else "dep")
    for places, parse in sentences:
        assert parse.ud is not None
        for place, head, relation in zip(places, parse.ud.heads, parse.ud.deprels, strict=True):
            arcs[place] = (places[head - 1], relation) if head else (place, "ROOT")
    rows = [((head - i) % 2**64, doc.vocab.strings.add(name)) for i, (head, name) in arcs.items()]
    doc.from_array(["HEAD", "DEP"], np.array(rows, np.uint64))
    chunks.mark_arcs_as_ud(doc)

"""The pipeline component. It parses spaCy's tokens, and fills in only what a `Doc` lacks."""

import io
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from spacy.language import Language
from spacy.tokens import Doc
from spacy.util import minibatch, raise_error

from factored_astar._files import StrPath
from factored_astar.errors import InputError
from factored_astar.spacy_component import chunks, extensions, tokens

if TYPE_CHECKING:
    from factored_astar.parser import Parser

ErrorHandler = Callable[[str, Any, list[Doc], Exception], Any]

_FACTORY = "factored_astar"
_FILE = "parser.model"
_BENEPAR_MODEL = re.compile(r"benepar_\w+")
_TOKEN_ATTRIBUTES = ("is_sent_start", "tag", "pos", "morph", "lemma", "head", "dep")


@Language.factory(
    _FACTORY,
    default_config={
        "model": None,
        "confidence": False,
        "disable_tagger": False,
        "subbatch_max_tokens": None,
    },
    assigns=["doc.sents", *(f"token.{name}" for name in _TOKEN_ATTRIBUTES), *extensions.ASSIGNED],
)
def make_component(
    nlp: Language,
    name: str,
    model: str | None,
    confidence: bool,
    disable_tagger: bool,
    subbatch_max_tokens: int | None,  # benepar's; the parser sizes its own batches
) -> "Component":
    # Any other path is not checked yet: a saved pipeline names a file that it no longer needs.
    if model and _BENEPAR_MODEL.fullmatch(model) and not Path(model).is_file():
        raise InputError(
            f"{model} is a model of benepar. For English, leave out `model` or give "
            '"accurate"; for another language, give a file from `factored-astar train`'
        )
    others = [meta for meta in map(nlp.get_pipe_meta, nlp.pipe_names) if meta.factory != _FACTORY]
    chunks.register(nlp.vocab, beside_parser=any("token.dep" in meta.assigns for meta in others))
    component = Component(model, confidence, name=name, disable_tagger=disable_tagger)
    component.set_error_handler(nlp.default_error_handler)
    return component


class Component:
    def __init__(
        self,
        model: StrPath | None = None,
        confidence: bool = False,
        *,
        name: str = _FACTORY,
        disable_tagger: bool = False,
    ) -> None:
        self.name = name
        self._path, self._confidence, self._disable_tagger = model, confidence, disable_tagger
        self._error_handler: ErrorHandler = raise_error
        # Loaded on first use, as a saved pipeline brings its own copy, wherever the first one was.
        self._loaded: Parser | None = None
        extensions.register()

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Extensions belong to the process, so they do not come with a pickled pipeline."""
        self.__dict__.update(state)
        extensions.register()

    @property
    def parser(self) -> "Parser":
        from factored_astar.parser import Parser

        if self._loaded is None:
            self._loaded = Parser.load(self._path)
        return self._loaded

    def __call__(self, doc: Doc) -> Doc:
        self._annotate([doc])
        return doc

    def pipe(self, docs: Iterable[Doc], *, batch_size: int = 128) -> Iterator[Doc]:
        for batch in minibatch(docs, batch_size):
            yield from self._without_failures(batch)

    def set_error_handler(self, error_handler: ErrorHandler) -> None:
        self._error_handler = error_handler

    def get_error_handler(self) -> ErrorHandler:
        return self._error_handler

    def _without_failures(self, batch: list[Doc]) -> list[Doc]:
        """Annotate a batch. Only the documents that fail alone go to the error handler."""
        try:
            self._annotate(batch)
            return batch
        except Exception as error:
            if len(batch) == 1:
                self._error_handler(self.name, self, batch, error)
                return []
        return [done for doc in batch for done in self._without_failures([doc])]

    def _annotate(self, batch: list[Doc]) -> None:
        sentences = [self._sentences(doc) for doc in batch]
        words = [
            [doc[i].text for i in places]
            for doc, each in zip(batch, sentences, strict=True)
            for places in each
        ]
        wants_ud = self.parser._model.has_ud and any(map(tokens.lacks_ud, batch))
        parses = self.parser.parse_sents(
            words, dependencies="ud" if wants_ud else None, confidence=self._confidence
        )
        for doc, each in zip(batch, sentences, strict=True):
            parsed = [(places, next(parses)) for places in each]
            extensions.store(doc, parsed, own_tags=self._disable_tagger)
            if not self._disable_tagger:
                tokens.fill_tags(doc, parsed)
            if wants_ud:
                tokens.fill_ud(doc, parsed)

    def _sentences(self, doc: Doc) -> list[list[int]]:
        """The places of each sentence's tokens, but for white space."""
        if tokens.lacks(doc, "SENT_START"):
            tokens.fill_sentence_starts(doc, self.parser.split(doc.text))
        bounds = pairwise(sorted({0, len(doc), *(sentence.start for sentence in doc.sents)}))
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

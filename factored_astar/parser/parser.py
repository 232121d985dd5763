"""The `Parser` class."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from factored_astar._batch.backlog import supply_of
from factored_astar._batch.ordering import run_in_order
from factored_astar._files import StrPath
from factored_astar.documents.document import FieldNames, TextDocument
from factored_astar.errors import InputError, warn
from factored_astar.parser.model_file import ParserModel, shipped_model
from factored_astar.parser.options import (
    DEFAULT_MAX_LENGTH,
    Dependencies,
    Options,
    Projection,
    Search,
    check_choice,
)
from factored_astar.parser.reading import MODES, SentenceReader
from factored_astar.parser.result import Parse, TreeScore
from factored_astar.parser.sentence import Bracket, Origin, Sentence, located
from factored_astar.parser.task import Parsing
from factored_astar.text.passages import Passage, RunningText
from factored_astar.treebank.prepare import prepare
from factored_astar.treebank.reader import as_tree

if TYPE_CHECKING:
    import nltk

SentenceLike = str | Sequence[str] | Sequence[tuple[str, str | None]] | Sentence


class Parser:
    """An exact lexicalised parser. Get one from `load` or `train`; threads may share it."""

    def __init__(self, model: ParserModel) -> None:
        self._model = model

    @classmethod
    def load(cls, path: StrPath | None = None) -> "Parser":
        """Open a model file, or an English model by name: "bundled", the default, or "accurate"."""
        return cls(ParserModel.load(shipped_model("bundled") if path is None else path))

    @classmethod
    def train(
        cls,
        trees: StrPath | Iterable[Any],
        *,
        dev: StrPath | Iterable[Any] | None = None,
        head_rules: StrPath | None = None,
        estimator: str | None = None,
        pcfg: str | None = None,
        dep: str | None = None,
        epochs: int | None = None,
        seed: int = 0,
        progress: bool = True,
        keep_functions: bool = False,
        encoder: StrPath | None = None,
        adapter: bool = False,
        from_: StrPath | None = None,
        teacher: StrPath | Iterable[StrPath] | None = None,
        unlabelled: StrPath | Iterable[StrPath] | None = None,
        checkpoint: StrPath | None = None,
        resume: bool = False,
        dependency_weight: float | None = None,
    ) -> "Parser":
        """Train on a path, or on any number of paths, bracketed strings and `nltk.Tree`s.

        Paths may hold bracketed trees, CoNLL-U or both. `estimator` is "neural" by default, or
        "counts" if `pcfg` or `dep` names one of the paper's models, or "joint". Without `dev`, some
        of `trees` are held out. With `progress`, standard error says what was read and what time
        is left. `dependency_weight` is tuned unless it is given; 1 is the paper's plain product.

        `encoder` is a Hugging Face folder or hub name, which is fine-tuned or, with `adapter`, left
        frozen under low-rank adapters. `from_` is a model to go on from. Each `teacher` is a model,
        which labels the `unlabelled` text files. Training saves its state in the folder
        `checkpoint`, if one is given, and with `resume` goes on from there.
        """
        from factored_astar.parser.training.plan import Plan
        from factored_astar.parser.training.train import train

        plan = Plan.resolve(
            estimator,
            pcfg,
            dep,
            epochs=epochs,
            seed=seed,
            progress=progress,
            keep_functions=keep_functions,
            encoder=encoder,
            adapter=adapter,
            from_=from_,
            teacher=_paths(teacher),
            unlabelled=_paths(unlabelled),
            checkpoint=checkpoint,
            resume=resume,
            dependency_weight=dependency_weight,
        )
        return cls(train(trees, dev, head_rules, plan))

    def save(self, path: StrPath) -> None:
        """Write the model file, atomically."""
        self._model.save(path)

    def parse(
        self,
        sentence: SentenceLike,
        *,
        tags: Sequence[str | None] | None = None,
        brackets: Sequence[Bracket] = (),
        k: int = 1,
        projection: Projection = "both",
        search: Search = "astar",
        max_length: int = DEFAULT_MAX_LENGTH,
        max_edges: int | None = None,
        dependencies: Dependencies | None = None,
        confidence: bool = False,
        functions: bool = False,
        explain: bool = False,
    ) -> Parse:
        """Parse one sentence: a string, which is tokenised, or tokens or (word, tag) pairs.

        `tags` and `brackets` are as in `Sentence`. With `k` above 1, the result's `alternatives`
        are the next best distinct trees. `dependencies="ud"` fills its `ud`, and with
        `projection="dep"` looks for no phrases. `confidence` says how likely each part is right.
        `functions` adds function tags, as in NP-SBJ. `dependencies="enhanced"` adds `ud.deps`.
        `explain` gives each tree's `parts`, and its `differences` from the best.
        """
        search_options = k, projection, search, max_length, max_edges
        options = Options(*search_options, dependencies, confidence, functions, explain)
        given = self._sentence(sentence)
        if tags is not None or brackets:
            tags = given.tags if tags is None else tags
            given = replace(given, tags=tags, brackets=[*given.brackets, *brackets])
        return Parsing(self._model, options).run([given])[0]

    def parse_sents(
        self,
        sentences: Iterable[SentenceLike],
        *,
        k: int = 1,
        projection: Projection = "both",
        search: Search = "astar",
        max_length: int = DEFAULT_MAX_LENGTH,
        max_edges: int | None = None,
        dependencies: Dependencies | None = None,
        confidence: bool = False,
        functions: bool = False,
        explain: bool = False,
        jobs: int = 1,
        scheduler: str | None = None,
    ) -> Iterator[Parse]:
        """Parse lazily and in order: in `jobs` processes, or on the Dask cluster at `scheduler`.

        A list is parsed in batches. One process never reads an iterator ahead of need.
        """
        if isinstance(sentences, str):
            raise TypeError("parse_sents takes many sentences; for running text, pass split(text)")
        search_options = k, projection, search, max_length, max_edges
        options = Options(*search_options, dependencies, confidence, functions, explain)
        task = Parsing(self._model, options)
        given = (self._numbered(each, number) for number, each in enumerate(sentences, 1))
        return run_in_order(task, given, supply_of(sentences), jobs, scheduler)

    def parse_documents(
        self,
        documents: StrPath | Iterable[StrPath | Mapping[Any, Any]],
        *,
        input: str | None = None,
        text_field: str = "text",
        id_field: str | None = None,
        jobs: int = 1,
        scheduler: str | None = None,
        **options: Any,
    ) -> Iterator[Parse]:
        """Parse the sentences of files, folders or rows, lazily and in order.

        A string is a path, and a row is a mapping. A pandas frame, or a column of texts, stands for
        its rows. `input` is the files' format, as in the command, and `options` are as in
        `parse_sents`. Each parse has its `document`, its `sentence` number and its row's `fields`.
        A bad row, or a bad file in a folder, gets an `InputWarning`, and the rest go on.
        """
        if input is not None:
            check_choice("input", input, MODES)
        task = Parsing(self._model, Options(**options))
        names = FieldNames(text_field, id_field)
        reader = SentenceReader(self._model.tokeniser, input, names, lambda error: warn(str(error)))
        items = _paths_or_rows(documents, text_field)
        given = (record.sentence for record in reader.of_paths_or_rows(items))
        return run_in_order(task, given, supply_of(items), jobs, scheduler)

    def split(self, text: str | Iterable[str], *, markdown: bool = False) -> Iterator[Sentence]:
        """Split running text, or its lines, into tokenised sentences with character offsets.

        With `markdown`, marks and code blocks are left out, and offsets are in the source.
        """
        lines = text.split("\n") if isinstance(text, str) else (t.removesuffix("\n") for t in text)
        sentences = self._split(lines, markdown)
        return self._model.tokeniser.language.notice_foreign(sentences, lambda s: s.tokens, None)

    def score(self, tree: "str | nltk.Tree", *, explain: bool = False) -> TreeScore:
        """The model's score for a tree, with the heads and annotation that suit it best.

        With `explain`, its `parts` are the local scores that it is the sum of.
        """
        if self._model.projections is None:
            raise InputError("this model has no phrases, as it was trained on CoNLL-U alone")
        return self._model.engine.score(prepare(as_tree(tree)), explain)

    def describe(self) -> dict[str, Any]:
        """What the model is, and what it was trained on."""
        model = self._model
        facts = {
            "format_version": model.format_version,
            "estimator": model.estimator,
            **model.facts,
        }
        if model.projections:
            grammar = model.projections.grammar
            facts |= {
                "dependency_weight": model.projections.dependency_weight,
                "states": len(grammar.rules.state_anchor),
                "rules": len(grammar.rules.parent),
                "labels": sorted({label for chain in grammar.chains for label in chain}),
                "tags": sorted(set(grammar.tags)),
            }
        if model.neural:
            facts |= model.neural.describe() | {"calibrated": sorted(model.calibration.knots)}
        return facts

    def as_nltk(self, *, k: int = 1) -> "nltk.parse.api.ParserI":
        """This parser with the methods of NLTK's `CoreNLPParser`. `parse` yields `k` trees."""
        from factored_astar.parser.nltk_adapter import NltkParser

        return NltkParser(self, k)

    def _split(self, lines: Iterable[str], markdown: bool) -> Iterator[Sentence]:
        passages: Iterable[Passage] = [RunningText(lines)]
        if markdown:
            from factored_astar.text.markdown import markdown_paragraphs

            passages = markdown_paragraphs(lines)
        segments = TextDocument("", passages).segments(self._model.tokeniser)
        for number, (tokens, starts_paragraph, space_after) in enumerate(segments, 1):
            starts = starts_paragraph and number > 1
            origin = Origin(number=number, starts_paragraph=starts, space_after=space_after)
            yield located(tokens, origin)

    def _numbered(self, given: SentenceLike, number: int) -> Sentence:
        """Return one of many sentences, with the number that is its `sent_id` in CoNLL-U."""
        if not isinstance(given, Iterable | Sentence):
            raise InputError(
                f"row {number} (counting from 1) is {given!r:.40}, not text or tokens; "
                "in pandas, fillna('') replaces empty cells"
            )
        sentence = self._sentence(given)
        return replace(sentence, _origin=(sentence._origin or Origin())._replace(number=number))

    def _sentence(self, sentence: SentenceLike) -> Sentence:
        if isinstance(sentence, str):
            return located(self._model.tokeniser.tokenise(sentence))
        if isinstance(sentence, Sentence):
            return sentence
        items: list[Any] = list(sentence)
        if items and all(isinstance(item, tuple | list) and len(item) == 2 for item in items):
            return Sentence([word for word, _ in items], [tag for _, tag in items])
        return Sentence(items)


def _paths_or_rows(given: Any, text_field: str) -> Iterable[Any]:
    if isinstance(given, str | os.PathLike | Mapping):
        return [given]
    if hasattr(given, "to_frame"):  # a pandas column
        given = given.to_frame(text_field)
    return given.to_dict("records") if hasattr(given, "itertuples") else given


def _paths(given: StrPath | Iterable[StrPath] | None) -> list[StrPath]:
    return [given] if isinstance(given, str | os.PathLike) else list(given or ())

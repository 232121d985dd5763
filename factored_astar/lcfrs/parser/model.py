"""The `TreebankParser` class."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from factored_astar._batch.backlog import supply_of
from factored_astar._batch.ordering import run_in_order
from factored_astar._files import StrPath
from factored_astar.errors import InputError
from factored_astar.lcfrs import limits
from factored_astar.lcfrs.parser.engine import TreebankParsing
from factored_astar.lcfrs.parser.markovise import PHRASE
from factored_astar.lcfrs.parser.model_file import Facts, format_version, load_model, save_model
from factored_astar.lcfrs.parser.result import Parse, SearchOptions, TaggedSentence, check_range
from factored_astar.lcfrs.parser.weighted import WeightedGrammar
from factored_astar.lcfrs.tree import DiscontinuousTree
from factored_astar.text.tokeniser import Token, Tokeniser
from factored_astar.treebank.tree import ROOT

SentenceLike = str | Sequence[str] | Sequence[tuple[str, str]] | TaggedSentence


class TreebankParser:
    """A parser of sentences into trees with crossing branches. Use `train` or `load`."""

    def __init__(self, grammar: WeightedGrammar, facts: Facts) -> None:
        self._grammar, self._facts = grammar, facts

    @classmethod
    def train(
        cls,
        trees: Iterable[DiscontinuousTree],
        *,
        estimator: str = "loglinear",
        fan_out: int = limits.DEFAULT_FAN_OUT,
        horizontal: int | None = None,
        vertical: int | None = None,
        epochs: int | None = None,
        max_length: int | None = None,
        dev: Iterable[DiscontinuousTree] | None = None,
        head_rules: StrPath | None = None,
        encoder: StrPath | None = None,
        seed: int = 0,
        progress: bool = False,
    ) -> "TreebankParser":
        """Read a markovised grammar off `trees`, and estimate its weights.

        Args:
            estimator: "counts" for relative frequencies, "loglinear" for conditional maximum
                entropy with features of the words, "neural" for a network that also tags.
            fan_out: the most components that a phrase may have; 1 gives a context-free grammar.
            horizontal: how many of its latest children a partial phrase remembers: 1, neural 0.
            vertical: 1 for plain labels, 2 to add the parent's, and so on: 2, neural 1.
            epochs: passes over the sentences: 2, or for a network as the treebank's size suggests.
            max_length: longer sentences are only counted: 30, neural 120.
            dev: trees to measure the model on. A network needs some, or holds some out.
            head_rules: a file of rules to use in place of the treebank's own heads.
            encoder: the folder of a pretrained Hugging Face model, for the network to start from.
            progress: show progress on standard error.
        """
        from factored_astar.lcfrs.parser.estimation import TrainingPlan, estimate

        plan = TrainingPlan(
            estimator=estimator,
            fan_out=fan_out,
            horizontal=horizontal,
            vertical=vertical,
            epochs=epochs,
            max_length=max_length,
            head_rules=head_rules,
            encoder=encoder,
            seed=seed,
            progress=progress,
        )
        return cls(*estimate(trees, dev, plan))

    @classmethod
    def load(cls, path: StrPath) -> "TreebankParser":
        return cls(*load_model(path))

    def save(self, path: StrPath) -> None:
        save_model(self._grammar, self._facts, path)

    @property
    def tags(self) -> frozenset[str]:
        """The tags of the training trees."""
        return frozenset(self._grammar.rules.tag_ids)

    @property
    def needs_tags(self) -> bool:
        """Whether every token must come with its tag. Only a neural model tags."""
        return self._grammar.tokeniser is None

    def parse(
        self,
        tokens: SentenceLike,
        tags: Sequence[str | None] | None = None,
        *,
        k: int = 1,
        max_edges: int = limits.DEFAULT_EDGES,
        max_length: int | None = None,
        search: str = "astar",
    ) -> Parse:
        """Return the best tree, or else the best available with `exact` false.

        A neural model takes a string, or tokens with any tags or none. The others need every tag.
        A search that takes `max_edges` items off the agenda, or finds no derivation, falls back on
        the best tree without gaps, or on phrases side by side. A sentence of over `max_length`
        tokens is parsed in pieces, which share the budget. An unknown tag stands for any tag.
        `search="uniform"` does without the bound, for comparison; it needs a counted model.
        """
        task = self._task(k=k, max_edges=max_edges, max_length=max_length, search=search)
        return task.run([self._sentence(tokens, tags)])[0]

    def parse_sents(
        self,
        sentences: Iterable[SentenceLike],
        *,
        jobs: int = 1,
        scheduler: str | None = None,
        **options: Any,
    ) -> Iterator[Parse]:
        """Parse lazily and in order, with the options of `parse`. A token may be (word, tag)."""
        if isinstance(sentences, str):
            raise TypeError("parse_sents takes many sentences; for running text, pass split(text)")
        given = map(self._sentence, sentences)
        return run_in_order(self._task(**options), given, supply_of(sentences), jobs, scheduler)

    def split(
        self, text: str | Iterable[str], *, markdown: bool = False
    ) -> Iterator[TaggedSentence]:
        """Split running text, or its lines, into sentences for a neural model to parse."""
        lines = text.split("\n") if isinstance(text, str) else (t.removesuffix("\n") for t in text)
        if markdown:
            from factored_astar.text.markdown import markdown_sentences

            return map(_located, markdown_sentences(self._tokeniser, lines))
        return map(_located, self._tokeniser.sentences(lines))

    def describe(self) -> dict[str, Any]:
        """What the model is, and what it was trained on."""
        rules = self._grammar.rules
        phrases = [symbol for symbol in rules.symbols if symbol.kind == PHRASE]
        return {
            "kind": "LCFRS parser",
            "format_version": format_version(self._grammar),
            **self._grammar.describe(),
            "needs_tags": self.needs_tags,
            **self._facts,
            "fan_out": max(symbol.fan_out for symbol in rules.symbols),
            "symbols": len(rules.symbols),
            "rules": rules.observed,
            "labels": sorted({label for symbol in phrases for label in symbol.labels} - {ROOT}),
            "tags": sorted(self.tags),
        }

    @property
    def _tokeniser(self) -> Tokeniser:
        if self._grammar.tokeniser is None:
            raise InputError(
                "give a list of tokens, and a list with one tag for each; only a neural model tags"
            )
        return self._grammar.tokeniser

    def _task(self, **options: Any) -> TreebankParsing:
        return TreebankParsing(self._grammar, SearchOptions(**options))

    def _tokenised(self, sentence: str) -> TaggedSentence:
        return _located(self._tokeniser.tokenise(sentence))

    def _sentence(self, given: Any, tags: Any = None) -> TaggedSentence:
        if isinstance(given, str) and tags is None:
            given = self._tokenised(given)
        offsets = None
        if isinstance(given, TaggedSentence):
            given, tags, offsets = given.tokens, given.tags if tags is None else tags, given.offsets
        elif tags is None:
            pairs = [word if isinstance(word, tuple) else (word, None) for word in given]
            given, tags = [pair[0] for pair in pairs], [pair[-1] for pair in pairs]
        if isinstance(given, str) or isinstance(tags, str) or len(given) != len(tags):
            raise InputError("give a list of tokens, and a list with one tag for each")
        known = [tag for tag in tags if tag is not None]
        if not all(isinstance(text, str) and text for text in (*given, *known)):
            raise InputError("tokens and tags must be strings, and not empty")
        if len(known) < len(tags) and self.needs_tags:
            raise InputError("this model needs a tag for each token; only a neural model tags")
        check_range("the number of tokens", len(given), 0, limits.MAX_TOKENS)
        return TaggedSentence(list(given), list(tags), offsets)


def _located(tokens: list[Token]) -> TaggedSentence:
    offsets = [token.place for token in tokens]
    return TaggedSentence([token.text for token in tokens], [None] * len(tokens), offsets)

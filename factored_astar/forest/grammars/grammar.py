"""NLTK's context-free and feature grammars, as sources of forests."""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from nltk.featstruct import TYPE
from nltk.grammar import Production, read_grammar, standard_nonterm_parser

from factored_astar._files import StrPath
from factored_astar.errors import InputError, LimitError, warn
from factored_astar.forest.core.sentence import Sentence
from factored_astar.forest.features.templates import Template, Templates
from factored_astar.forest.features.trees import Constituent, LocalTree, TreeForest
from factored_astar.forest.grammars.automaton import Category, RuleAutomaton
from factored_astar.forest.grammars.chart import ROOT, AutomatonChart
from factored_astar.forest.grammars.notation import DRS, category_reader, describe, written
from factored_astar.forest.grammars.unification import Frozen
from factored_astar.text.decoding import read_text, source_name

MAX_GRAMMAR_CHARACTERS = 20_000_000
MAX_WORDS = 1_000
_REMEMBERED = 500_000  # unifications kept from one sentence to the next

_NOT_SYNTAX = re.compile(r"""^\s*#.*|"[^"\n]*"|'[^'\n]*'""", re.MULTILINE)
_FEATURE_SYNTAX = re.compile(r"\[(?![\d.]+\])|\?")
_LOGIC = re.compile(r"<.*?(?<!-)>")


class Grammar:
    """A grammar in the notation of NLTK's `.cfg` and `.fcfg` files. It has NLTK's parses."""

    def __init__(self, text: str, *, source: StrPath | None = None) -> None:
        """Read a grammar from a string. `source` is for messages."""
        self._text, self._source, syntax = text, source, _NOT_SYNTAX.sub("", text)
        self._featured = ".fcfg" in Path(str(source).lower()).suffixes or bool(
            _FEATURE_SYNTAX.search(syntax)
        )
        self._read_category = category_reader(drt=any(map(DRS.search, _LOGIC.findall(syntax))))
        reader = self._read_category if self._featured else None
        self._start, self._productions = _read_productions(text, reader, source)
        self._vocabulary = {s for p in self._productions for s in p.rhs() if isinstance(s, str)}
        self._automaton = RuleAutomaton(self._start, self._productions)

    @classmethod
    def load(cls, path: StrPath) -> "Grammar":
        """Read a grammar file."""
        return cls(read_text(path, MAX_GRAMMAR_CHARACTERS), source=source_name(path))

    def count(self, words: str | Sequence[str]) -> int:
        """The exact number of parses of a list of words, or of a string split at spaces."""
        return self._count(_split(words))

    def parse(
        self, words: str | Sequence[str], *, features: Iterable[str | Template] | None = None
    ) -> Sentence:
        """All the parses, with features of the given kinds: by default, all the built-in ones."""
        text = " ".join(words := _split(words))
        return self._trees(words, Templates(features)).sentence(text, text)

    def describe(self) -> dict[str, Any]:
        """Its kind and size."""
        return {
            "kind": "feature grammar" if self._featured else "context-free grammar",
            "start": str(self._start.get(TYPE, "?") if self._featured else self._start),
            "rules": len(self._productions),
            "words": len(self._vocabulary),
        }

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(Grammar, source=self._source), (self._text,)

    def _count(self, words: Sequence[str], *place: Any) -> int:
        chart = self._chart(words, *place)
        return chart.forest.count() if chart else 0

    def _is_start(self, name: str | None) -> bool:
        """Whether `name` is the start category's."""
        return self._automaton.category(self._start).key == (name,)

    def _chart(self, words: Sequence[str], *place: Any) -> AutomatonChart | None:
        """Parse, or warn of unknown words at `place`, a file and line."""
        if len(words) > MAX_WORDS:
            raise LimitError(f"the sentence has over {MAX_WORDS:,} words, the limit")
        if unknown := [word for word in dict.fromkeys(words) if word not in self._vocabulary]:
            listed = ", ".join(repr(word[:40]) for word in unknown[:10])
            warn(f"unknown word{'s' * (len(unknown) > 1)} {listed}: no parse", *place)
            return None
        if self._automaton.size > _REMEMBERED:
            self._automaton = RuleAutomaton(self._start, self._productions)
        return AutomatonChart(self._automaton, words)

    def _trees(self, words: Sequence[str], templates: Templates, *place: Any) -> TreeForest:
        trees = TreeForest(templates)
        if not (chart := self._chart(words, *place)):
            return trees
        constituents: dict[int, Constituent] = {}
        rules: dict[int, str] = {}
        for head, rule, daughters in chart.local_trees():
            if head == ROOT:
                trees.add_root(daughters[0])
                continue
            for node in {head, *daughters}.difference(constituents):
                category, start, end = chart.items[node]
                assert isinstance(category, Category)
                constituents[node] = self._constituent(category.frozen, start, end)
            if rule not in rules:
                rules[rule] = str(self._productions[rule]).replace("[]", "").strip()
            parts = tuple(constituents[node] for node in daughters)
            children = [node for node in daughters if not constituents[node].is_word]
            trees.add(head, children, LocalTree(rules[rule], constituents[head], parts, words))
        return trees

    def _constituent(self, frozen: Frozen, start: int, end: int) -> Constituent:
        if isinstance(word := frozen[0][0], str):
            return Constituent(word, start, end, is_word=True)
        name, attributes = describe(frozen)
        notation = written(frozen) if attributes else None
        return Constituent(name, start, end, attributes, notation=notation)


def _read_productions(text: str, reader: Any, source: StrPath | None) -> tuple[Any, list[Any]]:
    """`reader` reads a category with features; it is None for a context-free grammar."""
    reached = 0

    def lines() -> Iterator[str]:
        nonlocal reached
        for line in text.split("\n"):
            reached += 1
            yield line

    featured, reader = reader is not None, reader or standard_nonterm_parser
    if not _NOT_SYNTAX.sub("", text).strip():
        raise InputError("the grammar has no rules", source)
    try:
        start, productions = read_grammar(lines(), reader, probabilistic=not featured)
    except (ValueError, TypeError, AttributeError, RecursionError) as error:
        cause = str(error.__cause__ or error).splitlines()[-1].strip(" ^")
        raise InputError(f"cannot read this rule: {cause[:200]}", source, reached) from None
    if text.rstrip().endswith("\\"):
        raise InputError("the last rule is cut off after its backslash", source)
    if not featured:  # a PCFG's probabilities are dropped
        return start, [Production(p.lhs(), p.rhs()) for p in productions]
    for symbol in (start, *(s for p in productions for s in (p.lhs(), *p.rhs()))):
        if isinstance(symbol, list):
            raise InputError(f"{symbol!r} is a list, not a category", source)
    return start, productions


def _split(words: str | Sequence[str]) -> list[str]:
    return words.split() if isinstance(words, str) else list(words)

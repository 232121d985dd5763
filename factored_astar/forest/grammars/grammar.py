"""NLTK's context-free and feature grammars, as sources of forests."""

import re
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from nltk.featstruct import TYPE

from factored_astar._files import StrPath
from factored_astar.errors import InputWarning, LimitError, warn
from factored_astar.forest.core.sentence import Sentence
from factored_astar.forest.features.templates import Template, Templates
from factored_astar.forest.features.trees import Constituent, LocalTree, TreeForest
from factored_astar.forest.grammars.agreement import (
    RuleAgreement,
    constituent,
    has_variables,
    root_bindings,
)
from factored_astar.forest.grammars.automaton import Category, RuleAutomaton
from factored_astar.forest.grammars.chart import ROOT, AutomatonChart
from factored_astar.forest.grammars.notation import DRS, category_reader
from factored_astar.forest.grammars.reading import PROBABILITY, read_rules
from factored_astar.forest.grammars.unification import Frozen
from factored_astar.text.composing import compose
from factored_astar.text.decoding import read_text, source_name

MAX_GRAMMAR_CHARACTERS = 20_000_000
MAX_WORDS = 1_000
_REMEMBERED = 500_000  # unifications kept from one sentence to the next

_NOT_SYNTAX = re.compile(r"""^[^\S\n]*#.*|"[^"\n]*"|'[^'\n]*'""", re.MULTILINE)
_FEATURE_SYNTAX = re.compile(rf"(?!{PROBABILITY})\[|\?")
_LOGIC = re.compile(r"<.*?(?<!-)>")


class Grammar:
    """A grammar in the notation of NLTK's `.cfg` and `.fcfg` files. It has NLTK's parses."""

    def __init__(self, text: str, *, source: StrPath | None = None) -> None:
        """Read a grammar from a string. `source` is for messages."""
        text = compose(text)
        self._text, self._source, syntax = text, source, _NOT_SYNTAX.sub("", text)
        self._featured = ".fcfg" in Path(str(source).lower()).suffixes or bool(
            _FEATURE_SYNTAX.search(syntax)
        )
        self._read_category = category_reader(drt=any(map(DRS.search, _LOGIC.findall(syntax))))
        reader = self._read_category if self._featured else None
        self._start, self._productions = read_rules(text, reader, source)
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
        return _read_again, (self._text, self._source)

    def _count(self, words: Sequence[str], *place: Any) -> int:
        chart = self._chart(words, *place)
        return chart.forest.count() if chart else 0

    def _is_start(self, name: str | None) -> bool:
        """Whether `name` is the start category's."""
        return self._automaton.category(self._start).key == (name,)

    def _chart(self, words: Sequence[str], *place: Any) -> AutomatonChart | None:
        """Parse, or warn of unknown words at `place`, a file and line."""
        check_length(words)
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
        categories: dict[int, Frozen] = {}
        constituents: dict[int, Constituent] = {}
        rules: dict[int, str] = {}
        for head, rule, daughters in chart.local_trees():
            if head == ROOT:  # its edges come after those of its daughters
                trees.add_root(daughters[0], root_bindings(self._start, categories[daughters[0]]))
                continue
            for node in {head, *daughters}.difference(constituents):
                category, start, end = chart.items[node]
                assert isinstance(category, Category)
                categories[node] = category.frozen
                constituents[node] = constituent(category.frozen, start, end)
            production = self._productions[rule]
            if rule not in rules:
                rules[rule] = str(production).replace("[]", "").strip()
            parts = tuple(constituents[node] for node in daughters)
            children = [node for node in daughters if not constituents[node].is_word]
            agreement = None
            if self._featured and any(has_variables(categories[n]) for n in (head, *children)):
                below = [categories[node] for node in children]
                agreement = RuleAgreement(production, categories[head], below)
            tree = LocalTree(rules[rule], constituents[head], parts, words)
            trees.add(head, children, tree, agreement)
        return trees


def check_length(words: Sequence[str]) -> None:
    """Refuse a sentence that is past the limit."""
    if len(words) > MAX_WORDS:
        raise LimitError(f"the sentence has over {MAX_WORDS:,} words, the limit")


def _read_again(text: str, source: StrPath | None) -> Grammar:
    """Unpickle a grammar, whose warnings have been given."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        return Grammar(text, source=source)


def _split(words: str | Sequence[str]) -> list[str]:
    """Accents are composed, as they are in the grammar."""
    return list(map(compose, words.split() if isinstance(words, str) else words))

"""A written grammar as a function of a batch of sentences or lattices."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from factored_astar._batch.task import Task
from factored_astar.errors import InputError, LimitError
from factored_astar.lcfrs.formalism.automaton import Automaton
from factored_astar.lcfrs.formalism.grammar import Grammar
from factored_astar.lcfrs.parser.result import Parse, Reason, TaggedSentence
from factored_astar.lcfrs.tree import flat_tree
from factored_astar.text.composing import compose

Input = TaggedSentence | Automaton


@dataclass(frozen=True)
class GrammarParse(Parse):
    """Without a derivation, the tree is flat and the score means nothing."""

    derivation: str | None = None
    count: int | None = None  # of all the derivations, unless the search was given up
    cause: str | None = None  # of there being none

    def to_json(self) -> dict[str, Any]:
        return super().to_json() | ({} if self.count is None else {"count": self.count})

    def _analysis(self) -> dict[str, Any]:
        own = {"derivation": self.derivation} if self.derivation else {"score": None}
        return super()._analysis() | own

    def _remark(self) -> str | None:
        return self.cause


@dataclass(frozen=True)
class GrammarParsing(Task[Input, GrammarParse]):
    grammar: Grammar
    k: int
    max_edges: int

    def run(self, batch: list[Input]) -> list[GrammarParse]:
        return [self._parse(item) for item in batch]

    def stand_in(self, item: Input, cause: str) -> GrammarParse:
        return _failure(item, "failed", cause)

    def tokens(self, item: Input) -> int:
        return item._states if isinstance(item, Automaton) else len(item.tokens)

    def _parse(self, item: Input) -> GrammarParse:
        grammar, is_lattice = self.grammar, isinstance(item, Automaton)
        try:
            given = item if isinstance(item, Automaton) else item.tokens
            chart = grammar.parse(given, max_edges=self.max_edges)
        except InputError as error:
            reason: Reason = "budget" if isinstance(error, LimitError) else "failed"
            return _failure(item, reason, error.cause)
        ranked = [
            GrammarParse(
                tree=found.tree() if grammar._linear else flat_tree(found.tokens),
                score=found.score,
                exact=True,
                edges=chart.forest.edge_count,
                derivation=str(found),
            )
            for found in chart.derivations(self.k)
        ]
        if ranked:
            return replace(ranked[0], alternatives=tuple(ranked[1:]), count=chart.count())
        if not (is_lattice or _words(item)):
            return GrammarParse(flat_tree(()), 0.0, True, 0, count=0)
        unknown = [word for word in _words(item) if compose(word) not in grammar.words]
        detail = f"; the grammar has no word {unknown[0][:40]!r}" if unknown else ""
        return replace(_failure(item, "underivable", f"no derivation{detail}"), count=0)


def _words(item: Input) -> Sequence[str]:
    return () if isinstance(item, Automaton) else item.tokens


def _failure(item: Input, reason: Reason, cause: str) -> GrammarParse:
    return GrammarParse(flat_tree(_words(item)), 0.0, False, 0, reason, cause=cause)

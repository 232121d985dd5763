"""Written grammars with features."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

from factored_astar._files import StrPath
from factored_astar.errors import InputError
from factored_astar.lcfrs.formalism.automaton import Automaton, sentence_automaton
from factored_astar.lcfrs.formalism.binarise import binarise, unused_mark
from factored_astar.lcfrs.formalism.chart import LATTICE_COST, Chart, edge_features
from factored_astar.lcfrs.formalism.deduction import Edge, Item, intersect
from factored_astar.lcfrs.formalism.notation import LCFRS, Definition, read_definition
from factored_astar.lcfrs.formalism.rules import Predicate, Rule, Variable
from factored_astar.lcfrs.limits import DEFAULT_CHART_EDGES, MAX_GRAMMAR_CHARACTERS
from factored_astar.text.composing import compose
from factored_astar.text.decoding import read_text, source_name

_ROOT: Item = ("", ())


class Grammar:
    """A linear context-free rewriting system, or a range-concatenation grammar, with features.

    Use `load` or `from_text`, which convert a tree-adjoining grammar to an LCFRS. `str(grammar)`
    is in the notation that they read.
    """

    def __init__(self, definition: Definition) -> None:
        self._definition = definition
        self._linear = definition.formalism == LCFRS

    @classmethod
    def load(cls, path: StrPath) -> "Grammar":
        lines = read_text(path, MAX_GRAMMAR_CHARACTERS).split("\n")
        return cls(read_definition(lines, source_name(path)))

    @classmethod
    def from_text(cls, text: str) -> "Grammar":
        return cls(read_definition(compose(text).split("\n"), None))

    @cached_property
    def words(self) -> frozenset[str]:
        """The words in its rules."""
        rules = self._definition.rules
        return frozenset(w for rule in rules for p in (rule.head, *rule.body) for w in p.words())

    def parse(
        self, sentence: str | Sequence[str] | Automaton, *, max_edges: int = DEFAULT_CHART_EDGES
    ) -> Chart:
        """Find every derivation of a list of tokens, a string split at spaces, or a lattice.

        It is a `LimitError` if that takes more than `max_edges` attempts to match a rule, and an
        `InputError` if the derivations are infinitely many.
        """
        copied = None
        if isinstance(sentence, Automaton):
            self._require_linear("parse a lattice")
        else:
            tokens = sentence.split() if isinstance(sentence, str) else list(sentence)
            sentence = sentence_automaton(tokens)
            copied = None if self._linear else list(map(compose, tokens))
        weights = {LATTICE_COST: -1.0, **self._definition.weights}
        return Chart(self._edges(sentence, max_edges), weights, copied)

    def intersect(self, automaton: Automaton, *, max_edges: int = DEFAULT_CHART_EDGES) -> "Grammar":
        """The grammar of the derivations whose strings `automaton` accepts. It may have cycles."""
        self._require_linear("be intersected with an automaton")
        mark = unused_mark(self._definition.rules, "/")
        start = self._definition.start + mark

        def renamed(predicate: Predicate, item: Item) -> Predicate:
            label = start if item == _ROOT else item[0] + mark + "-".join(map(str, item[1]))
            return predicate._replace(label=label)

        rules = tuple(
            replace(
                edge.rule,
                head=renamed(edge.rule.head, edge.item),
                body=tuple(map(renamed, edge.rule.body, edge.children)),
                features=tuple(edge_features(edge).items()),
                origin=edge.rule.origin or edge.rule,
            )
            for edge in self._edges(automaton, max_edges)
        )
        costly = any(LATTICE_COST in dict(rule.features) for rule in rules)
        weights = ({LATTICE_COST: -1.0} if costly else {}) | self._definition.weights
        return Grammar(Definition(rules, start, weights, LCFRS))

    def binarised(self) -> "Grammar":
        """An equivalent grammar with at most two children in a rule. `parse` always uses it."""
        self._require_linear("be binarised")
        rules = tuple(rule for group in self._parsing_rules for rule in reversed(group))
        return Grammar(self._definition._replace(rules=rules))

    def __str__(self) -> str:
        rules, start, weights, formalism = self._definition
        weighing = [f"%weight {name} {weight!r}" for name, weight in weights.items()]
        return "\n".join(
            [f"%formalism {formalism}", f"%start {start}", *weighing, *map(str, rules)]
        )

    @cached_property
    def _parsing_rules(self) -> list[list[Rule]]:
        rules = self._definition.rules
        return binarise(rules) if self._linear else [[rule] for rule in rules]

    def _edges(self, automaton: Automaton, max_edges: int) -> list[Edge]:
        """The edges of the complete derivations, those of the root first."""
        present = {word for _, _, word in automaton._arcs}
        rules = [
            rule
            for written, group in zip(self._definition.rules, self._parsing_rules, strict=True)
            if present.issuperset(written.head.words())
            for rule in group
        ]
        ways: dict[Item, list[Edge]] = {}
        for edge in intersect(rules, automaton, self._linear, max_edges):
            ways.setdefault(edge.item, []).append(edge)
        top = Predicate(self._definition.start, ((Variable("x"),),))
        accept = Rule(top, (top,), hidden=True)
        edges = [
            Edge(_ROOT, accept, ((top.label, (0, final)),), cost)
            for final, cost in automaton._finals.items()
            if (top.label, (0, final)) in ways
        ]
        for edge in edges:  # the list grows as it is read
            for child in edge.children:
                edges += ways.pop(child, ())
        return edges

    def _require_linear(self, action: str) -> None:
        if not self._linear:
            raise InputError(f"a range-concatenation grammar cannot {action}")

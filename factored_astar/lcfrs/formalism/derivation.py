"""Derivations of written grammars, and the trees that they derive."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from factored_astar.errors import InputError
from factored_astar.lcfrs.formalism.rules import CHILD, FOOT, NODE, WORD, Piece, Rule, Variable
from factored_astar.lcfrs.tree import TOP, DiscontinuousTree, TreeBuilder
from factored_astar.treebank.tree import escape

Strings = tuple[tuple[str, ...], ...]


class Application(NamedTuple):
    """A use of one of the grammar's rules as it was written, and the strings that it yields."""

    rule: Rule
    children: Sequence["Application"]
    strings: Strings


@dataclass(frozen=True, eq=False)
class Derivation:
    """One parse. `str` of it is the derivation tree, with the strings that each rule yields."""

    score: float
    edges: tuple[int, ...]  # in the chart's forest
    _root: Application = field(repr=False)
    _linear: bool = field(repr=False)

    @property
    def tokens(self) -> tuple[str, ...]:
        """The sentence; in a lattice, the path that was taken."""
        return self._root.strings[0]

    def tree(self) -> DiscontinuousTree:
        """The derived tree, without the phrases that have no words."""
        if not self._linear:
            raise InputError("range concatenation may use a word twice, so it derives no tree")
        builder = TreeBuilder()
        # Each rule's pieces hang from a node `top`; what it adjoins over hangs from `foot`.
        stack = [(self._root, [0], TOP, TOP)]
        while stack:
            node, starts, top, foot = stack.pop()
            words, child_starts = _positions(node, starts)
            made: list[int] = []
            for kind, above, label, child in node.rule.pieces or _plain_pieces(node.rule):
                parent = top if above < 0 else made[above]
                if kind == WORD:
                    made.append(builder.token(*next(words), "", parent))
                    continue
                made.append(builder.phrase(label if kind == NODE else None, parent))
                if kind == CHILD:
                    stack.append((node.children[child], child_starts[child], parent, made[-1]))
                elif kind == FOOT:
                    builder.parents[foot] = parent
        return _with_tags(builder.build())

    def __str__(self) -> str:
        parts: list[str] = []
        stack: list[Application | None] = [self._root]
        while stack:
            node = stack.pop()
            if node is None:
                parts[-1] += ")"
            elif node.rule.pieces != (Piece(FOOT, -1),):  # a site where nothing adjoined
                strings = ", ".join(" ".join(map(escape, string)) or "ε" for string in node.strings)
                parts.append(f"({node.rule.head.label} <{strings}>")
                stack += [None, *reversed(node.children)]
        return " ".join(parts)


def concatenate(rule: Rule, children: Sequence[Application]) -> Strings:
    """The string yield function of a linear rule."""
    values = {
        variable: string
        for predicate, child in zip(rule.body, children, strict=True)
        for variable, string in zip(predicate.variables(), child.strings, strict=True)
    }
    return tuple(
        tuple(word for s in argument for word in (values[s] if isinstance(s, Variable) else [s]))
        for argument in rule.head.arguments
    )


def _positions(
    node: Application, starts: list[int]
) -> tuple[Iterator[tuple[int, str]], list[list[int]]]:
    """Given where a node's strings start: its own words' positions, and its children's starts."""
    places = {
        variable: (child, place)
        for child, predicate in enumerate(node.rule.body)
        for place, variable in enumerate(predicate.variables())
    }
    words, child_starts = [], [[0] * len(child.strings) for child in node.children]
    for position, argument in zip(starts, node.rule.head.arguments, strict=True):
        for symbol in argument:
            if isinstance(symbol, Variable):
                child, place = places[symbol]
                child_starts[child][place] = position
                position += len(node.children[child].strings[place])
            else:
                words.append((position, symbol))
                position += 1
    return iter(words), child_starts


def _plain_pieces(rule: Rule) -> list[Piece]:
    words = [Piece(WORD, 0)] * len(rule.head.words())
    children = [Piece(CHILD, 0, child=child) for child in range(len(rule.body))]
    return [Piece(NODE, -1, rule.head.label), *words, *children]


def _with_tags(tree: DiscontinuousTree) -> DiscontinuousTree:
    """Make each phrase over nothing but one word that word's tag."""
    length, root = len(tree.tokens), len(tree.parents) - 1
    sizes = Counter(tree.parents)
    tagging = {parent for parent in tree.parents[:length] if sizes[parent] == 1}
    builder = TreeBuilder()
    for node, parent in enumerate(tree.parents[:root]):
        above = TOP if parent == root else parent
        if node < length:
            tag = tree.labels[parent - length] if parent in tagging else ""
            builder.token(node, tree.tokens[node], tag, above)
        else:
            builder.phrase(None if node in tagging else tree.labels[node - length], above)
    return builder.build()

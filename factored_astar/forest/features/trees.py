"""Forests of phrase-structure trees, whose features are functions of local trees."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import partial
from types import MappingProxyType
from typing import Any, NamedTuple, Self

from factored_astar.errors import InputError, warn
from factored_astar.forest.core.builder import ForestBuilder
from factored_astar.forest.core.derivation import Derivation
from factored_astar.forest.core.forest import Forest
from factored_astar.forest.core.sentence import Place, Sentence
from factored_astar.treebank.tree import escape

MAX_LOCAL_TREES = 500_000


class Meaning(str):
    """An attribute's text, with the value that it stands for.

    Logical expressions that differ only in the names of their bound variables are equal values.
    """

    value: Any

    @classmethod
    def of(cls, value: Any) -> Self:
        meaning = cls(value)
        meaning.value = value
        return meaning


class Constituent(NamedTuple):
    """A phrase or a word, covering `words[start:end]`."""

    category: str  # such as NP or VP/NP; for a word, the word
    start: int
    end: int
    attributes: Mapping[str, str] = MappingProxyType({})  # such as {"AGR.NUM": "sg"}
    is_word: bool = False
    notation: str | None = None  # the category with its attributes, as a grammar writes it


class LocalTree(NamedTuple):
    """One application of a rule: all that a feature can see."""

    rule: str
    mother: Constituent
    daughters: tuple[Constituent, ...]
    words: Sequence[str]  # the whole sentence


class GoldNode(NamedTuple):
    """A phrase of a correct tree. A tree is a list of them, children first."""

    category: str | None  # None matches any
    start: int
    end: int
    children: Sequence[int]  # the phrases among its daughters
    attributes: Mapping[str, str] = MappingProxyType({})  # some of those that it must have


Extractor = Callable[[LocalTree], Mapping[str, float]]

_TOP = object()


class TreeForest:
    """Collects local trees. The children of an edge are its daughters that are not words."""

    def __init__(self, extract: Extractor) -> None:
        self._extract = extract
        self._edges: list[tuple[Hashable, Sequence[Hashable], LocalTree, Mapping[str, float]]] = []
        self._roots: list[Hashable] = []

    def add(self, head: Hashable, children: Sequence[Hashable], tree: LocalTree) -> None:
        """Add one way to build `head`."""
        self._edges.append((head, children, tree, self._extract(tree)))

    def add_root(self, node: Hashable) -> None:
        """Count the trees of `node` as parses."""
        self._roots.append(node)

    def sentence(
        self,
        name: str,
        text: str,
        golds: Sequence[Sequence[GoldNode]] = (),
        place: Place = (None, None),
    ) -> Sentence:
        """All the parses, and those that match one of `golds`, which differ.

        A gold tree that none matches gets a warning at `place`.
        """
        forest, builder = self._forest(), ForestBuilder()
        for number, gold in enumerate(golds):
            try:
                self._add_matching(builder, gold, number)
            except InputError as error:
                warn(f"the gold parse is not in the forest: {error}", *place)
        correct = builder.build(_TOP) if golds else None
        return Sentence(name, text, forest, correct or None, partial(_write_tree, forest))

    def _forest(self) -> Forest:
        """Each edge is labelled with its local tree, or None at the very top."""
        builder = ForestBuilder()
        for head, children, tree, features in self._edges:
            builder.add(head, children, features, label=tree)
        for root in self._roots:
            builder.add(_TOP, [root])
        return builder.build(_TOP)

    def _add_matching(self, builder: ForestBuilder, gold: Sequence[GoldNode], number: int) -> None:
        """Add the parses that match `gold`. If there are none, the error names where it departs."""
        by_span = defaultdict(list)
        for edge in self._edges:
            by_span[edge[2].mother.start, edge[2].mother.end].append(edge)
        matched: set[tuple[Hashable, int, int]] = set()
        edges = []
        for index, node in enumerate(gold):
            before = len(matched)
            for head, children, tree, features in by_span[node.start, node.end]:
                pairs = [(*pair, number) for pair in zip(children, node.children, strict=False)]
                if (
                    node.category in (None, tree.mother.category)
                    and len(children) == len(node.children)
                    and matched.issuperset(pairs)
                    and _has_attributes(tree.mother, node.attributes)
                ):
                    edges.append(((head, index, number), pairs, features, tree))
                    matched.add((head, index, number))
            if len(matched) == before:
                raise InputError(self._lack(gold, node))
        roots = [(root, len(gold) - 1, number) for root in self._roots]
        if matched.isdisjoint(roots):
            raise InputError(f"no parse has {gold[-1].category} as its root")
        for key, pairs, features, tree in edges:
            builder.add(key, pairs, features, label=tree)
        for root in roots:
            builder.add(_TOP, [root])

    def _lack(self, gold: Sequence[GoldNode], node: GoldNode) -> str:
        if not self._edges:
            return "the sentence has no parse"
        below = " ".join(str(gold[child].category) for child in node.children)
        attributes = ", ".join(f"{name}={value}" for name, value in node.attributes.items())
        label = (node.category or "a root") + (f"[{attributes}]" if attributes else "")
        words = " ".join(self._edges[0][2].words[node.start : node.end])
        return f"no parse has {label}{' -> ' + below if below else ''} over {words!r}"


def _has_attributes(phrase: Constituent, wanted: Mapping[str, str]) -> bool:
    pairs = ((value, phrase.attributes.get(name)) for name, value in wanted.items())
    return all(
        one == other
        or (isinstance(one, Meaning) and isinstance(other, Meaning) and one.value == other.value)
        for one, other in pairs
    )


def bracket(tree: LocalTree, below: Sequence[str], attributes: bool = False) -> str:
    """Write a local tree, given the brackets of its daughters that are not words."""
    phrases = iter(below)
    parts = [escape(d.category) if d.is_word else next(phrases) for d in tree.daughters]
    label = (attributes and tree.mother.notation) or escape(tree.mother.category)
    return f"({' '.join([label, *parts])})"


def _write_tree(forest: Forest, parse: Derivation, attributes: bool = False) -> str:
    trees = forest.labels or ()

    def combine(edge: int, below: list[str]) -> str:
        return bracket(trees[edge], below, attributes) if trees[edge] else below[0]

    return parse.fold(combine)

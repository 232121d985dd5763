"""Forests of phrase-structure trees, whose features are functions of local trees."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import partial
from types import MappingProxyType
from typing import NamedTuple

from factored_astar.errors import InputError, warn
from factored_astar.forest.core.builder import ForestBuilder
from factored_astar.forest.core.derivation import Derivation
from factored_astar.forest.core.forest import Forest
from factored_astar.forest.core.sentence import Place, Sentence
from factored_astar.treebank.tree import escape

MAX_LOCAL_TREES = 500_000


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
        self, name: str, text: str, gold: Sequence[GoldNode] = (), place: Place = (None, None)
    ) -> Sentence:
        """All the parses, and those that match `gold`; if none does, warn at `place`."""
        forest, correct = self._forest(), None
        try:
            correct = self._matching(gold) if gold else None
        except InputError as error:
            warn(f"the gold parse is not in the forest: {error}", *place)
        return Sentence(name, text, forest, correct, partial(_write_tree, forest))

    def _forest(self) -> Forest:
        """Each edge is labelled with its local tree, or None at the very top."""
        builder = ForestBuilder()
        for head, children, tree, features in self._edges:
            builder.add(head, children, features, label=tree)
        for root in self._roots:
            builder.add(_TOP, [root])
        return builder.build(_TOP)

    def _matching(self, gold: Sequence[GoldNode]) -> Forest:
        """The parses that match `gold`. If there are none, the error names where it departs."""
        by_span = defaultdict(list)
        for edge in self._edges:
            by_span[edge[2].mother.start, edge[2].mother.end].append(edge)
        builder = ForestBuilder()
        matched: set[tuple[Hashable, int]] = set()
        for index, node in enumerate(gold):
            before = len(matched)
            for head, children, tree, features in by_span[node.start, node.end]:
                pairs = list(zip(children, node.children, strict=False))
                if (
                    node.category in (None, tree.mother.category)
                    and len(children) == len(node.children)
                    and matched.issuperset(pairs)
                    and node.attributes.items() <= tree.mother.attributes.items()
                ):
                    builder.add((head, index), pairs, features, label=tree)
                    matched.add((head, index))
            if len(matched) == before:
                raise InputError(self._lack(gold, node))
        for root in self._roots:
            builder.add(_TOP, [(root, len(gold) - 1)])
        if not (forest := builder.build(_TOP)):
            raise InputError(f"no parse has {gold[-1].category} as its root")
        return forest

    def _lack(self, gold: Sequence[GoldNode], node: GoldNode) -> str:
        if not self._edges:
            return "the sentence has no parse"
        below = " ".join(str(gold[child].category) for child in node.children)
        attributes = ", ".join(f"{name}={value}" for name, value in node.attributes.items())
        label = (node.category or "a root") + (f"[{attributes}]" if attributes else "")
        words = " ".join(self._edges[0][2].words[node.start : node.end])
        return f"no parse has {label}{' -> ' + below if below else ''} over {words!r}"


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

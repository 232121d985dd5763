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
# From a mother and what the parse above fixes in it, to the mother as it is in that parse and what
# is fixed in each child. None fixes nothing.
Agreement = Callable[[Constituent, Any], tuple[Constituent, Sequence[Any]]]

_TOP = object()


class _TreeEdge(NamedTuple):
    head: Hashable
    children: Sequence[Hashable]
    tree: LocalTree
    features: Mapping[str, float]
    agreement: Agreement | None

    def agreeing(self, bindings: Any) -> tuple[Constituent, Sequence[Any]]:
        if self.agreement is None:
            return self.tree.mother, [None] * len(self.children)
        return self.agreement(self.tree.mother, bindings)


class TreeForest:
    """Collects local trees. The children of an edge are its daughters that are not words."""

    def __init__(self, extract: Extractor) -> None:
        self._extract = extract
        self._edges: list[_TreeEdge] = []
        self._roots: list[tuple[Hashable, Any]] = []

    def add(
        self,
        head: Hashable,
        children: Sequence[Hashable],
        tree: LocalTree,
        agreement: Agreement | None = None,
    ) -> None:
        """Add one way to build `head`. It needs `agreement` if its categories have variables."""
        self._edges.append(_TreeEdge(head, children, tree, self._extract(tree), agreement))

    def add_root(self, node: Hashable, bindings: Any = None) -> None:
        """Count the trees of `node` as parses."""
        self._roots.append((node, bindings))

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
        edges = [edge._replace(features={}) for edge in self._edges]
        write = partial(_write_tree, edges, [bindings for _, bindings in self._roots])
        return Sentence(name, text, forest, correct or None, write)

    def _forest(self) -> Forest:
        """Each edge is labelled with its local tree, or None at the very top."""
        builder = ForestBuilder()
        for edge in self._edges:
            builder.add(edge.head, edge.children, edge.features, label=edge.tree)
        for root, _ in self._roots:
            builder.add(_TOP, [root])
        return builder.build(_TOP)

    def _add_matching(self, builder: ForestBuilder, gold: Sequence[GoldNode], number: int) -> None:
        """Add the parses that match `gold`. If there are none, the error names where it departs.

        A node is split by the phrase that it matches, and by what the parse above fixes in it.
        """
        candidates, top = self._candidates(gold), len(gold) - 1
        roots = [(root, top, fixed, number) for root, fixed in self._roots if candidates[root, top]]
        if not roots:
            raise InputError(f"no parse has {gold[-1].category} as its root")
        keys, seen, edges, unfit = list(roots), set(roots), [], gold[-1]
        for key in keys:  # the list grows as it is read
            head, index, bindings, _ = key
            node = gold[index]
            for edge in candidates[head, index]:
                mother, below = edge.agreeing(bindings)
                if not _fits(node, mother, edge.tree.mother.category):
                    unfit = node
                    continue
                triples = zip(edge.children, node.children, below, strict=True)
                children = [(*triple, number) for triple in triples]
                edges.append((key, children, edge))
                keys += [child for child in children if child not in seen]
                seen.update(children)
        whole: set[Hashable] = set()
        for key, children, edge in sorted(edges, key=lambda found: found[0][1]):
            if whole.issuperset(children):
                builder.add(key, children, edge.features, label=edge.tree)
                whole.add(key)
        if whole.isdisjoint(roots):
            raise InputError(self._lack(gold, unfit))
        for root in roots:
            builder.add(_TOP, [root])

    def _candidates(self, gold: Sequence[GoldNode]) -> dict[tuple[Hashable, int], list[_TreeEdge]]:
        """The edges that may build each gold phrase, by their head and its number."""
        by_span = defaultdict(list)
        for edge in self._edges:
            by_span[edge.tree.mother.start, edge.tree.mother.end].append(edge)
        found: dict[tuple[Hashable, int], list[_TreeEdge]] = defaultdict(list)
        for index, node in enumerate(gold):
            before = len(found)
            for edge in by_span[node.start, node.end]:
                if (
                    len(edge.children) == len(node.children)
                    and all(
                        pair in found for pair in zip(edge.children, node.children, strict=True)
                    )
                    and _may_fit(node, edge)
                ):
                    found[edge.head, index].append(edge)
            if len(found) == before:
                raise InputError(self._lack(gold, node))
        return found

    def _lack(self, gold: Sequence[GoldNode], node: GoldNode) -> str:
        if not self._edges:
            return "the sentence has no parse"
        below = " ".join(str(gold[child].category) for child in node.children)
        attributes = ", ".join(f"{name}={value}" for name, value in node.attributes.items())
        label = (node.category or "a root") + (f"[{attributes}]" if attributes else "")
        words = " ".join(self._edges[0].tree.words[node.start : node.end])
        return f"no parse has {label}{' -> ' + below if below else ''} over {words!r}"


def _may_fit(node: GoldNode, edge: _TreeEdge) -> bool:
    """Agreement may yet add attributes, a slash, or a name where there is none."""
    mother = edge.tree.mother
    if edge.agreement is None:
        return _fits(node, mother, mother.category)
    name = mother.category.partition("/")[0]
    return name in ("?", (node.category or name).partition("/")[0])


def _fits(node: GoldNode, phrase: Constituent, name_in_chart: str) -> bool:
    pairs = ((value, phrase.attributes.get(name)) for name, value in node.attributes.items())
    return node.category in (None, phrase.category, name_in_chart) and all(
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


def _write_tree(
    edges: Sequence[_TreeEdge], roots: Sequence[Any], parse: Derivation, attributes: bool = False
) -> str:
    """The forest's edges are `edges`, and then one for each root, whose bindings are `roots`."""
    top, *preorder = parse.edges
    trees, waiting = [], [roots[top - len(edges)]]
    for edge in map(edges.__getitem__, preorder):
        tree = edge.tree
        if attributes:
            mother, below = edge.agreeing(waiting.pop())
            waiting += reversed(below)
            tree = tree._replace(mother=mother)
        trees.append(tree)
    written: list[str] = []
    for tree, arity in zip(reversed(trees), parse.arities[:0:-1], strict=True):
        written.append(bracket(tree, [written.pop() for _ in range(arity)], attributes))
    return written[0]

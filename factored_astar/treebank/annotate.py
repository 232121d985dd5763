"""Lexicalise trees, and split their labels as an annotation preset says."""

import tomllib
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from factored_astar._files import bundled
from factored_astar.treebank.heads import HeadRules
from factored_astar.treebank.tree import ROOT, Tree


@dataclass(slots=True, eq=False)
class Node:
    """A tree node that knows its span and its head. Lists of them have children first."""

    label: str
    word: str | None
    children: list["Node"]
    start: int
    end: int
    head: int  # position of the head word
    head_tag: str
    head_child: int
    parent: "Node | None" = None
    marks: str = ""


def lexicalise(tree: Tree, head_rules: HeadRules) -> list[Node]:
    """Return the nodes of a normalised tree, the root last."""
    nodes: list[Node] = []

    def visit(source: Tree, children: list[Node]) -> Node:
        end = nodes[-1].end if nodes else 0
        if source.word is not None:
            node = Node(source.label, source.word, children, end, end + 1, end, source.label, 0)
        else:
            index = head_rules.head_child(source)
            head, start = children[index], children[0].start
            node = Node(source.label, None, children, start, end, head.head, head.head_tag, index)
            for child in children:
                child.parent = node
        nodes.append(node)
        return node

    tree.fold(visit)
    return nodes


def _grandparent(node: Node) -> Sequence[str]:
    above = node.parent.parent if node.parent else None
    return [above.label] if above else []


# What a split may look at, given a node and the sentence's tags. Each gives the values that hold.
_FEATURES: dict[str, Callable[[Node, list[str]], Sequence[str]]] = {
    "parent": lambda node, _: [node.parent.label] if node.parent else [],
    "grandparent": lambda node, _: _grandparent(node),
    "word": lambda node, _: [node.word.lower()] if node.word else [],
    "head_tag": lambda node, _: [node.head_tag],
    "first_child": lambda node, _: [child.label for child in node.children[:1]],
    "last_child": lambda node, _: [child.label for child in node.children[-1:]],
    "only_child": lambda node, _: ["yes"] * bool(node.parent and len(node.parent.children) == 1),
    "unary": lambda node, _: ["yes"] * (len(node.children) == 1),
    "flat": lambda node, _: ["yes"] * all(child.word is not None for child in node.children),
    "descendant_tags": lambda node, tags: tags[node.start : node.end],
}


class _Split:
    def __init__(self, entry: dict[str, Any]) -> None:
        self._on = entry["on"]
        self._feature = _FEATURES[entry["by"]]
        self._marks = {
            value: mark for mark, values in entry.get("marks", {}).items() for value in values
        }
        self.min_count: int = entry.get("min_count", 0)

    def applies(self, label: str, is_tag: bool) -> bool:
        if isinstance(self._on, str):
            return label != ROOT and is_tag == (self._on == "tags")
        return label in self._on

    def mark(self, node: Node, tags: list[str]) -> str:
        for value in self._feature(node, tags):
            if not self._marks:
                return value
            if value in self._marks:
                return self._marks[value]
        return ""


class Annotation:
    """A preset: splits, and how much an intermediate state remembers (see `binarise`)."""

    def __init__(self, preset: dict[str, Any]) -> None:
        self.markov_order: int | None = preset.get("markov_order")
        self.markov_min_count: int = preset.get("markov_min_count", 0)
        self.anonymous_dependents = False  # rules then name only their head child
        self._splits = [_Split(entry) for entry in preset.get("split", [])]

    @classmethod
    def named(cls, name: str) -> "Annotation":
        return cls(tomllib.loads(bundled(f"grammars/annotation/{name}.toml").read_text("utf-8")))

    def mark(self, trees: Iterable[list[Node]]) -> None:
        """Set every node's `marks`. A mark rarer on its label than its `min_count` is left off."""
        applicable: dict[tuple[str, bool], list[_Split]] = {}
        alike: dict[tuple[str, bool, tuple[str, ...]], list[Node]] = {}
        for nodes in trees:
            tags = [node.label for node in nodes if node.word is not None]
            for node in nodes:
                kind = (node.label, node.word is not None)
                if kind not in applicable:
                    applicable[kind] = [split for split in self._splits if split.applies(*kind)]
                marks = tuple([split.mark(node, tags) for split in applicable[kind]])
                alike.setdefault((*kind, marks), []).append(node)

        counts: Counter[tuple[str, _Split, str]] = Counter()
        for (label, is_tag, marks), nodes in alike.items():
            for split, mark in zip(applicable[label, is_tag], marks, strict=True):
                counts[label, split, mark] += len(nodes)
        for (label, is_tag, marks), nodes in alike.items():
            kept = " ".join(
                mark if counts[label, split, mark] >= split.min_count else ""
                for split, mark in zip(applicable[label, is_tag], marks, strict=True)
            )
            for node in nodes:
                node.marks = kept

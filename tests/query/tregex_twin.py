"""Tregex as its Javadoc defines it, with random patterns and trees."""

import re
from dataclasses import dataclass, field
from typing import Any

from tests.query.twins import (
    Part,
    RandomPatterns,
    bound,
    closure,
    holding,
    inverse,
    relying_on,
    then,
)


@dataclass(eq=False)
class Node:
    label: str
    children: list
    confidence: float = 1.0
    parent: Any = field(default=None, repr=False)

    def __post_init__(self):
        for child in self.children:
            child.parent = self

    def __str__(self):
        return (
            f"({self.label} {' '.join(map(str, self.children))})" if self.children else self.label
        )

    def nodes(self):
        return [self, *(node for child in self.children for node in child.nodes())]

    def leaves(self):
        return [node for node in self.nodes() if not node.children]

    def ancestors(self):
        return [self.parent, *self.parent.ancestors()] if self.parent else []

    def root(self):
        return [self, *self.ancestors()][-1]

    def right_sisters(self):
        sisters = self.parent.children if self.parent else [self]
        return sisters[sisters.index(self) + 1 :]

    def following(self):
        ours = [self, *self.ancestors()]
        return [node for own in ours for sister in own.right_sisters() for node in sister.nodes()]

    def next(self):
        later = self.following()
        beyond = {node for between in later for node in between.following()}
        return [node for node in later if node not in beyond]

    def head(self):
        """By Collins's rules for VP and PP; the other labels here have none."""
        order = self.children[::-1] if self.label.startswith("PP") else self.children
        named = {"VP": ["VP", "NN"], "PP": ["IN"]}.get(self.label[:2], [])
        found = [child for name in named for child in order if child.label.split("-")[0] == name]
        return (found or order)[:1]


def random_tree(random, depth=3):
    confidence = random.randrange(1, 10) / 10
    if not depth or (depth < 3 and random.random() < 0.4):
        return Node(random.choice(["NN", "IN"]), [Node(random.choice("xy"), [])], confidence)
    children = [random_tree(random, depth - 1) for _ in range(random.choice([1, 1, 2, 2, 3]))]
    return Node(random.choice(["VP", "VP-1", "PP", "PP-1", "PP-2", "A"]), children, confidence)


def nth(items, number):
    return items[number - 1 : number] if number > 0 else items[::-1][-number - 1 : -number]


def _child(number):
    return lambda node: nth(node.children, number)


def _only_child(node):
    return node.children if len(node.children) == 1 else []


def _leaves_below(node):
    return node.leaves() if node.children else []


_DOWN_AND_UP = {
    "< >": lambda node: node.children,
    "<< >>": lambda node: node.nodes()[1:],
    "<, >,": _child(1),
    "<- >-": _child(-1),
    "<` >`": _child(-1),
    "<2 >2": _child(2),
    "<-2 >-2": _child(-2),
    "<<, >>,": closure(_child(1)),
    "<<- >>-": closure(_child(-1)),
    "<: >:": _only_child,
    "<<: >>:": closure(_only_child),
    "<# >#": Node.head,
    "<<# >>#": closure(Node.head),
    "$++ $--": Node.right_sisters,
    "$.. $,,": Node.right_sisters,
    "$+ $-": lambda node: node.right_sisters()[:1],
    "$. $,": lambda node: node.right_sisters()[:1],
    ".. ,,": Node.following,
    ". ,": Node.next,
}
TREGEX = {
    **{symbols.split()[0]: down for symbols, down in _DOWN_AND_UP.items()},
    **{symbols.split()[1]: inverse(down) for symbols, down in _DOWN_AND_UP.items()},
    "$": lambda node: [n for n in node.parent.children if n is not node] if node.parent else [],
    "==": lambda node: [node],
    "<=": lambda node: [node, *node.children],
    "<<<": _leaves_below,
    "<<<2": lambda node: nth(_leaves_below(node), 2),
    "<<<-1": lambda node: nth(_leaves_below(node), -1),
}
_LABELS = {
    "__": lambda node: True,
    "_ROOT_": lambda node: node.parent is None,
    "VP": lambda node: node.label == "VP",
    "NN|x|A": lambda node: node.label in ("NN", "x", "A"),
    "@PP|IN": lambda node: node.label.split("-")[0] in ("PP", "IN"),
    "@/P$/": lambda node: node.label.split("-")[0].endswith("P"),
    "/N/": lambda node: "N" in node.label,
}


class RandomTregex(RandomPatterns):
    def __init__(self, random):
        super().__init__(random)
        self.known = {}

    def related(self, symbol, node):
        """Remember the answers, since the definitions take cubic time."""
        if (symbol, node) not in self.known:
            self.known[symbol, node] = TREGEX[symbol](node)
        return self.known[symbol, node]

    def everything(self, node):
        return node.root().nodes()

    def label(self):
        text = self.choice("__", _LABELS)
        if text != "__" and self.random.random() < 0.3:
            return "!" + text, lambda node: not _LABELS[text](node)
        return text, _LABELS[text]

    def description(self):
        text, ways = self._description()
        return Part(text, then(ways, lambda node, own: [relying_on(own, node.confidence)]))

    def _description(self):
        chance = self.random.random()
        if chance < 0.25 and (names := [name for name in self.names if name in "ab"]):
            name = self.random.choice(names)
            if chance < 0.15:
                return Part(f"={name}", lambda node, own: [own] * (own.get(name) is node))
            return Part(
                f"~{name}",
                lambda node, own: [own] * (name in own and own[name].label == node.label),
            )
        if chance > 0.85:

            def captured(node, own):
                found = re.search("^[A-Z]*(.)$", node.label.replace("-", "A"))
                return bound(own, "g", found[1]) if found else []

            return self.named(Part("/^[-A-Z]*(.)$/#1%g", captured))
        text, test = self.label()
        return self.named(Part(text, holding(test)))

    def relation(self, depth):
        chance = self.random.random()
        if chance < 0.05:
            return self._all_children()
        symbol = text = self.random.choice("<>.," if chance < 0.2 else list(TREGEX))

        def others(node):
            return self.related(symbol, node)

        reached = others
        if chance < 0.2:
            via, test = self.label()
            text, reached = f"{symbol}+({via})", closure(others, test)
        target = self.target(depth)
        return Part(
            f"{text} {target.text}",
            lambda node, own: [way for other in reached(node) for way in target.ways(other, own)],
        )

    def _all_children(self):
        parts = [self.description() for _ in range(self.random.choice([1, 2]))]

        def ways(node, before):
            found = [before] * (len(node.children) == len(parts))
            for child, part in zip(node.children, parts, strict=False):
                found = [way for own in found for way in part.ways(child, own)]
            return found

        return Part("<... { " + " ; ".join(part.text for part in parts) + " }", ways)

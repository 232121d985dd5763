"""Reduce a distributed tree to what is parsed and scored."""

import re
from collections.abc import Collection
from functools import lru_cache

from factored_astar.treebank.tree import ROOT, TOP_LABELS, Tree

EMPTY_ELEMENT = "-NONE-"
# The category ends where a function tag or index begins; -LRB- and its kin are whole.
_CATEGORY = re.compile(r"-[^-]+-|.[^-=|]*")


@lru_cache(4096)
def category(label: str) -> str:
    """`NP` for `NP-SBJ-1`, `NP=2` or `NP|ADJP`."""
    match = _CATEGORY.match(label)
    return match[0] if match else label


def normalise(tree: Tree, splice: Collection[str] = (), drop: Collection[str] = ()) -> Tree:
    """Remove empty elements, function tags and indices, and put the tree under `ROOT`.

    Phrases labelled as in `splice` give way to their children; nodes labelled as in `drop` go,
    words and all. A tree left without words is a `ROOT` without children.
    """

    def reduce(node: Tree, reduced: list[list[Tree]]) -> list[Tree]:
        label = category(node.label)
        if label == EMPTY_ELEMENT or label in drop:
            return []
        if node.word is not None:
            return [Tree(label, word=node.word)]
        children = [child for group in reduced for child in group]
        if not children or label in TOP_LABELS or label in splice:
            return children
        return [Tree(label, children)]

    return Tree(ROOT, tree.fold(reduce))

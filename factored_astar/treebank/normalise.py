"""Reduce a distributed tree to what is parsed and scored."""

import re
from collections.abc import Collection
from functools import lru_cache

from factored_astar.treebank.conventions import listed
from factored_astar.treebank.tree import ROOT, TOP_LABELS, Tree

EMPTY_ELEMENT = "-NONE-"
# The category ends where a function tag or index begins; -LRB- and its kin are whole.
_CATEGORY = re.compile(r"-[^-]+-|.[^-=|]*")


@lru_cache(4096)
def category(label: str) -> str:
    """Return a label's category: `NP` for `NP-SBJ-1`, `NP=2` or `NP|ADJP`."""
    match = _CATEGORY.match(label)
    return match[0] if match else label


@lru_cache(4096)
def split_label(label: str) -> tuple[str, str]:
    """Split a label into category and function tags: `("PP", "LOC-PRD")` for `PP-LOC-PRD-1`.

    The second is empty if there are none.
    """
    bare = category(label)
    parts = re.split("[-=]", label[len(bare) :].partition("|")[0])
    return bare, "-".join(part for part in parts if part and not part.isdigit())


def join_label(bare: str, functions: str) -> str:
    """Invert `split_label`."""
    return f"{bare}-{functions}" if functions else bare


def is_root(label: str) -> bool:
    """Return whether `label`, at the top of a tree, is only the bracket round the sentence."""
    return not label or category(label).upper() in listed("roots")


def normalise(
    tree: Tree,
    splice: Collection[str] = (),
    drop: Collection[str] = (),
    *,
    keep_functions: bool = False,
) -> Tree:
    """Remove empty elements, function tags and indices, and put the tree under `ROOT`.

    Phrases labelled as in `splice` give way to their children; nodes labelled as in `drop` go,
    words and all. A tree left without words is a `ROOT` without children.
    """

    def reduce(node: Tree, reduced: list[list[Tree]]) -> list[Tree]:
        label = category(node.label)
        if label == EMPTY_ELEMENT or label in drop:
            return []
        if node.word is not None:
            return [Tree(_tag(node.label), word=node.word)]
        children = [child for group in reduced for child in group]
        if not children or label in TOP_LABELS or label in splice:
            return children
        return [Tree(join_label(*split_label(node.label)) if keep_functions else label, children)]

    top = tree.fold(reduce)
    while len(top) == 1 and top[0].word is None and is_root(top[0].label):
        top = list(top[0].children)
    return Tree(ROOT, top)


def without_repeated_phrases(tree: Tree) -> Tree:
    """Merge each phrase with an only child of its own category, as in `(NP (NP it))`.

    Removing empty elements leaves these behind. The outer phrase's function tags come first.
    """

    def merge(node: Tree, children: list[Tree]) -> Tree:
        bare, functions = split_label(node.label)
        if len(children) == 1 and children[0].word is None and category(children[0].label) == bare:
            return Tree(node.label, children[0].children) if functions else children[0]
        return Tree(node.label, children, node.word)

    return tree.fold(merge)


@lru_cache(4096)
def _tag(label: str) -> str:
    """Remove a tag's function, but keep its grammatical case."""
    bare, suffix = split_label(label)
    return join_label(bare, suffix) if suffix in listed("inflections") else bare

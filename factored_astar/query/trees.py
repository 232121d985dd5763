"""Phrase trees in flat arrays. As in Tregex, a word is a node below its tag."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from operator import methodcaller

import numpy as np

from factored_astar.query.corpus import LABEL, NONE, ROOT, FlatCorpus, Wording
from factored_astar.query.heads import head_children
from factored_astar.query.strings import Strings
from factored_astar.treebank.tree import Tree

CATEGORY = "category"  # the attribute that `@` tests

_OPEN, _WORD, _CLOSE = 1, 0, -1  # kinds of token, by what they add to the depth
# A category ends at a mark of annotation, unless it starts with one, as -LRB- does.
_CATEGORY = re.compile(r"(?:([-=|#^~_\[])[^-=|#^~_\[]*\1?)?[^-=|#^~_\[]*")


@dataclass(kw_only=True, eq=False)
class PhraseTrees(FlatCorpus):
    """Nodes are numbered parents first, so a node's descendants follow it directly."""

    parent: np.ndarray
    stop: np.ndarray  # the node after its last descendant
    degree: np.ndarray  # its number of children
    leaves: np.ndarray  # the node of each word
    by_level: np.ndarray  # the nodes in breadth-first order, in which sisters are adjacent
    rank: np.ndarray  # each node's place in that order

    def children(self, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the range of each node's children in `by_level`. It is empty for `NONE`."""
        first = self.rank.take(nodes + 1, mode="clip")
        return first, first + np.where(nodes == NONE, 0, self.degree[nodes])

    @cached_property
    def head(self) -> np.ndarray:
        """Each node's head child."""
        return head_children(self.attribute(CATEGORY), self.parent, self.by_level)

    def written(self) -> Wording:
        return self.wording or Wording(self.attribute(LABEL).at(self.leaves))

    def _derive(self, name: str) -> Strings:
        if name == ROOT:
            return self._marking(self.first_nodes[:-1])
        return self.attribute(LABEL).map(_category)


def _category(label: str) -> str:
    found = None if label.isalnum() else _CATEGORY.match(label)
    return found[0] if found else label


def from_brackets(text: str) -> PhraseTrees | None:
    """Read whole trees with one word under each tag. Return None if the text has anything else."""
    tokens = Strings.of(text.replace("(", " (").replace(")", " ) ").split())
    kinds = _kinds(tokens)
    depth = np.cumsum(kinds)
    if not len(kinds) or kinds[0] != _OPEN or depth[-1] or depth.min() < 0:
        return None
    words = np.flatnonzero(kinds == _WORD)
    if not depth[words].all():
        return None
    is_tagged = (kinds[words - 1] == _OPEN) & (kinds[words + 1] == _CLOSE)
    is_labelled = tokens.codes[words - 1] != tokens.numbers.get("(", NONE)
    # A tree that starts inside another shows a missing bracket, even if the count comes right.
    is_nested = depth[tokens.among(["(", "(ROOT", "(TOP"])] > 1
    if not (is_tagged & is_labelled).all() or is_nested.any():
        return None
    return _from_tokens(tokens, kinds)


def from_trees(trees: Iterable[Tree]) -> PhraseTrees:
    """Flatten trees. Round brackets in their words are spelt as in treebanks."""
    tokens = Strings.of(token for tree in trees for token in _tokens(tree))
    return _from_tokens(tokens, _kinds(tokens))


def leaves_of(tree: Tree) -> list[str]:
    """Return the words and childless nodes. What is below a word, such as its lemma, is none."""
    leaves, stack = [], [tree]
    while stack:
        node = stack.pop()
        if node.word is None and node.children:
            stack += reversed(node.children)
        else:
            leaves.append(node.label if node.word is None else node.word)
    return leaves


def _tokens(tree: Tree) -> Iterator[str]:
    stack: list[Tree | None] = [tree]  # None closes a bracket
    while stack:
        node = stack.pop()
        if node is None:
            yield ")"
        elif node.word is None:
            yield "(" + node.label
            stack += [None, *reversed(node.children)]
        else:
            word = node.word.replace("(", "-LRB-").replace(")", "-RRB-")
            yield from ("(" + node.label, word, ")")


def _kinds(tokens: Strings) -> np.ndarray:
    kinds = {"(": _OPEN, ")": _CLOSE}
    distinct = [kinds.get((token or " ")[0], _WORD) for token in tokens.numbers]
    return np.array(distinct, np.int8)[tokens.codes]


def _from_tokens(tokens: Strings, kinds: np.ndarray) -> PhraseTrees:
    """The tokens are `(LABEL`, words and `)`, and they balance."""
    is_node = kinds != _CLOSE
    places = np.flatnonzero(is_node)
    nodes, passed = np.arange(len(places)), np.cumsum(is_node)
    levels = np.cumsum(kinds) - (kinds == _OPEN)
    levels = levels.astype(np.min_scalar_type(levels.max()))  # small integers sort in linear time

    # The brackets of one level open and close in turn.
    brackets = np.flatnonzero(kinds)
    brackets = brackets[np.argsort(levels[brackets], kind="stable")]
    stop = nodes + 1
    stop[passed[brackets[::2]] - 1] = passed[brackets[1::2]]

    # A first child follows its parent, and in breadth-first order its sisters follow it.
    level = levels[places]
    by_level, rank = np.argsort(level, kind="stable"), np.empty_like(nodes)
    rank[by_level] = nodes
    is_first = level[by_level] > level[by_level - 1]
    parent = by_level[np.maximum.accumulate(nodes * is_first)][rank] - 1

    is_leaf = stop == nodes + 1
    words_before = np.concatenate([[0], np.cumsum(is_leaf)])
    first_nodes = np.append(np.flatnonzero(level == 0), len(nodes))
    labels = Strings(tokens.codes[places], tokens.numbers).map(methodcaller("removeprefix", "("))
    return PhraseTrees(
        first_nodes=first_nodes,
        first_words=words_before[first_nodes],
        start=words_before[:-1],
        end=words_before[stop],
        attributes={LABEL: labels},
        parent=parent,
        stop=stop,
        degree=np.bincount(parent + 1, minlength=len(nodes) + 1)[1:],
        leaves=np.flatnonzero(is_leaf),
        by_level=by_level,
        rank=rank,
    )

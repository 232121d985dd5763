"""A light phrase-structure tree. Nothing here recurses, so depth is no limit."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:
    import nltk

ROOT = "ROOT"
TOP_LABELS = {"", ROOT, "TOP"}  # what treebanks call it
UNLABELLED = "X"  # a phrase that no model has labelled

Value = TypeVar("Value")

_BRACKETS = {"(": "-LRB-", ")": "-RRB-", "[": "-LSB-", "]": "-RSB-", "{": "-LCB-", "}": "-RCB-"}
_ESCAPED = re.compile("|".join(_BRACKETS.values()))
_UNESCAPED = {name: bracket for bracket, name in _BRACKETS.items()}
_UNWRITABLE = re.compile(r"[()\s]")


def escape(token: str) -> str:
    """Spell a token so that it is one leaf in brackets: `-LRB-`, `-RRB-`, and `_` for a space."""
    if token.isalnum():
        return token
    return _UNWRITABLE.sub(lambda match: _BRACKETS.get(match[0], "_"), token)


def unescape(leaf: str) -> str:
    """Turn `-LRB-` and its kin back into brackets."""
    return _ESCAPED.sub(lambda match: _UNESCAPED[match[0]], leaf) if "B-" in leaf else leaf


class Tree:
    """A phrase (a label and children) or a preterminal (a tag and a word)."""

    __slots__ = ("children", "label", "word")

    def __init__(self, label: str, children: Sequence["Tree"] = (), word: str | None = None):
        self.label = label
        self.children = children
        self.word = word

    def nodes(self) -> Iterator["Tree"]:
        """Yield every node, parents first, left to right."""
        stack = [self]
        while stack:
            node = stack.pop()
            yield node
            stack.extend(reversed(node.children))

    def fold(self, combine: Callable[["Tree", list[Value]], Value]) -> Value:
        """Call `combine(node, its children's values)` bottom-up, left to right."""
        order, stack = [], [self]
        while stack:
            node = stack.pop()
            order.append(node)
            stack.extend(node.children)
        values: list[Value] = []
        for node in reversed(order):
            first = len(values) - len(node.children)
            values[first:] = [combine(node, values[first:])]
        return values[0]

    def words(self) -> list[str]:
        return [node.word for node in self.nodes() if node.word is not None]

    def tags(self) -> list[str]:
        return [node.label for node in self.nodes() if node.word is not None]

    def spans(self) -> list[tuple["Tree", int, int]]:
        """Return every node with its start and end in words, children first."""
        found: list[tuple[Tree, int, int]] = []

        def visit(node: Tree, starts: list[int]) -> int:
            end = found[-1][2] if found else 0
            start = starts[0] if starts else end
            found.append((node, start, end + (node.word is not None)))
            return start

        self.fold(visit)
        return found

    def __str__(self) -> str:
        """Return the tree in Penn brackets, on one line."""
        parts: list[str] = []
        stack: list[Tree | None] = [self]  # None closes a bracket
        while stack:
            node = stack.pop()
            if node is None:
                parts.append(")")
            elif node.word is not None:
                parts.append(f" ({escape(node.label)} {escape(node.word)})")
            else:
                parts.append(f" ({escape(node.label)}")
                stack.append(None)
                stack.extend(reversed(node.children))
        return "".join(parts)[1:]

    def __repr__(self) -> str:
        return f"<Tree {self}>"

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle as a flat list, which is quick and needs no recursion."""
        return _from_flat, ([(n.label, len(n.children), n.word) for n in self.nodes()],)

    def to_nltk(self) -> "nltk.Tree":
        """Return the same tree for NLTK, with its leaves spelt as in `str(self)`."""
        from nltk import Tree as NltkTree

        def convert(node: Tree, children: list[Any]) -> Any:
            return NltkTree(node.label, children if node.word is None else [escape(node.word)])

        return self.fold(convert)


def flat_tree(words: Sequence[str], tags: Sequence[str]) -> Tree:
    """Return a tree with all the words under one unlabelled phrase."""
    leaves = [Tree(tag, (), word) for word, tag in zip(words, tags, strict=True)]
    return Tree(ROOT, [Tree(UNLABELLED, leaves)] if leaves else [])


def _from_flat(nodes: list[tuple[str, int, str | None]]) -> Tree:
    built: list[Tree] = []
    for label, count, word in reversed(nodes):
        built.append(Tree(label, [built.pop() for _ in range(count)], word))
    return built[0]

"""Trees whose branches may cross. A node's yield is a bit mask of token positions."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from factored_astar.errors import InputError, LimitError
from factored_astar.lcfrs.limits import MAX_TOKENS
from factored_astar.treebank.normalise import EMPTY_ELEMENT
from factored_astar.treebank.tree import ROOT, escape

TOP = -1  # the parent of the root
NO_FUNCTION = "--"

_ROOT_LABELS = frozenset({"", "root", "vroot", "top"})
_PUNCTUATION_TAGS = frozenset({"punct", "punc", "pun", "let"})


@dataclass(frozen=True, slots=True)
class DiscontinuousTree:
    """A sentence and its phrases. `str(tree)` is its discbracket line.

    Nodes are numbered: first the tokens, then the phrases, children before parents, and the root
    last. `parents` and `functions` have an entry for each node. A token without a tag has "".
    """

    tokens: tuple[str, ...]
    tags: tuple[str, ...]
    labels: tuple[str, ...]
    parents: tuple[int, ...]
    functions: tuple[str, ...]

    def phrases(self) -> list[tuple[str, tuple[int, ...]]]:
        """The label and token positions of each phrase, children first."""
        masks = yields(self)[len(self.tokens) :]
        return [
            (label, tuple(i for start, end in runs(mask) for i in range(start, end)))
            for label, mask in zip(self.labels, masks, strict=True)
        ]

    def __str__(self) -> str:
        parts, length, below = [], len(self.tokens), children(self)
        stack: list[int | None] = [len(below) - 1]  # None closes a bracket
        while stack:
            node = stack.pop()
            if node is None:
                parts.append(")")
            elif node < length:
                leaf, tag = f"{node}={escape(self.tokens[node])}", self.tags[node]
                parts.append(f" ({escape(tag)} {leaf})" if tag else f" {leaf}")
            else:
                parts.append(f" ({escape(self.labels[node - length])}")
                stack += [None, *reversed(below[node])]
        return "".join(parts)[1:]


class TreeBuilder:
    """Collects the nodes of a tree, in any order."""

    def __init__(self) -> None:
        self.parents: list[int] = []  # callers may set these once the parent is known
        self.functions: list[str] = []
        self._labels: list[str | None] = []
        self._tokens: dict[int, tuple[int, str]] = {}  # node: position and word

    def phrase(self, label: str | None, parent: int = TOP, function: str = NO_FUNCTION) -> int:
        """Add a phrase. One labelled None is left out, and its children go to its parent."""
        self._labels.append(label)
        self.parents.append(parent)
        self.functions.append(function)
        return len(self.parents) - 1

    def token(
        self, position: int, word: str, tag: str, parent: int = TOP, function: str = NO_FUNCTION
    ) -> int:
        """Add a token. Only the order of the positions matters."""
        if len(self._tokens) == MAX_TOKENS:
            raise LimitError(f"a tree has more than the limit of {MAX_TOKENS:,} tokens")
        node = self.phrase(tag, parent, function)
        self._tokens[node] = position, word
        return node

    def leaf(
        self, position: int, word: str, tag: str, parent: int = TOP, function: str = NO_FUNCTION
    ) -> int:
        """Add a treebank's leaf, which is a token unless it is an empty element."""
        if tag == EMPTY_ELEMENT:
            return self.phrase(None, parent)
        return self.token(position, word, tag, parent, function)

    def build(self, root: str = ROOT) -> DiscontinuousTree:
        """Put all that has no parent under `root`, and drop the phrases without any token."""
        tokens = sorted(self._tokens, key=self._tokens.__getitem__)
        if len({position for position, _ in self._tokens.values()}) < len(tokens):
            raise InputError("two words have the same position")
        parents = self._visible_parents(root)
        # Walking up from each token in turn finds every node's children from left to right.
        below: dict[int, list[int]] = {}
        for node in tokens:
            while node != TOP:
                seen = parents[node] in below
                below.setdefault(parents[node], []).append(node)
                node = TOP if seen else parents[node]
        phrases, stack = [], [TOP]
        while stack:
            phrases.append(stack.pop())
            stack.extend(node for node in below.get(phrases[-1], ()) if node in below)
        nodes = tokens + phrases[:0:-1]
        number = {node: index for index, node in enumerate([*nodes, TOP])}
        labels = [self._labels[node] or "" for node in nodes]
        return DiscontinuousTree(
            tokens=tuple(self._tokens[node][1] for node in tokens),
            tags=tuple(labels[: len(tokens)]),
            labels=(*labels[len(tokens) :], root),
            parents=(*(number[parents[node]] for node in nodes), TOP),
            functions=(*(self.functions[node] for node in nodes), NO_FUNCTION),
        )

    def _visible_parents(self, root: str) -> dict[int, int]:
        """Each node's parent, past unlabelled phrases and the treebank's own name for the root."""
        below: dict[int, list[int]] = {}
        for node, parent in enumerate(self.parents):
            below.setdefault(parent, []).append(node)
        parents = {}
        stack = [(node, TOP) for node in below.get(TOP, ())]
        while stack:
            node, parent = stack.pop()
            parents[node] = parent
            label = self._labels[node]
            hidden = label is None or (
                parent == TOP and root == ROOT and label.lower() in _ROOT_LABELS
            )
            stack.extend((child, parent if hidden else node) for child in below.get(node, ()))
        if len(parents) < len(self.parents):
            raise InputError("a phrase is its own ancestor")
        return parents


def flat_tree(tokens: Sequence[str], tags: Sequence[str] | None = None) -> DiscontinuousTree:
    builder = TreeBuilder()
    for position, token in enumerate(tokens):
        builder.token(position, token, tags[position] if tags else "")
    return builder.build()


def yields(tree: DiscontinuousTree) -> list[int]:
    """The mask of each node."""
    masks = [1 << position for position in range(len(tree.tokens))] + [0] * len(tree.labels)
    for node, parent in enumerate(tree.parents[:-1]):
        masks[parent] |= masks[node]
    return masks


def children(tree: DiscontinuousTree) -> list[list[int]]:
    """The children of each node, in the order of their first tokens."""
    masks = yields(tree)
    below: list[list[int]] = [[] for _ in masks]
    for node in sorted(range(len(masks) - 1), key=lambda node: first_position(masks[node])):
        below[tree.parents[node]].append(node)
    return below


def first_position(mask: int) -> int:
    return (mask & -mask).bit_length() - 1


def fan_out(mask: int) -> int:
    """The number of unbroken runs of tokens."""
    return (mask & ~(mask << 1)).bit_count()


def runs(mask: int) -> Iterator[tuple[int, int]]:
    """The start and end of each run, from left to right."""
    while mask:
        start = first_position(mask)
        carried = mask + (1 << start)
        yield start, first_position(carried)
        mask &= carried


def is_punctuation(tag: str) -> bool:
    """Whether the Alpino, Lassy, STTS, Penn or Universal tag set uses `tag` for punctuation."""
    if tag.lower().removesuffix("()") in _PUNCTUATION_TAGS:
        return True
    return tag not in ("", "$", "#", "--") and not any(letter.isalnum() for letter in tag)

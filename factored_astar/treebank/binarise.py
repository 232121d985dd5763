"""Turn lexicalised trees into derivations: the form in which models count and score them.

A phrase is built outward from its head, right dependents first, so every binary rule knows its
head child and adds one dependency. Over each finished span stands exactly one unary rule, which
carries the chain of phrase labels on that span (none, for a bare word). So unary rules never
stack, and a parser needs no unary closure.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from enum import IntEnum
from typing import NamedTuple

from factored_astar.treebank.annotate import Annotation, Node

# The history that tells a TOP over a bare word from a phrase with the same label.
WORD_TOP = ("word",)


class Kind(IntEnum):
    TAG = 0  # over a word
    PART = 1  # a head with some of its dependents
    WHOLE = 2  # a head with all of them
    TOP = 3  # a TAG or WHOLE under its unary chain; what binary rules take as a child


class State(NamedTuple):
    kind: Kind
    label: str
    marks: str = ""
    history: tuple[str, ...] = ()


# With `anonymous_dependents`, the TOP of every child but the head.
_DEPENDENT = State(Kind.TOP, "", "dependent")


class StateRule(NamedTuple):
    parent: State
    left: State  # the only child of a unary rule
    right: State | None = None
    head_is_left: bool = True
    chain: tuple[str, ...] = ()  # of a unary rule: phrase labels, outermost first, without ROOT


class Step(NamedTuple):
    """One use of a rule."""

    rule: StateRule
    start: int
    split: int  # equals `end` for a unary rule
    end: int
    head: int
    dependent: int  # -1 for a unary rule


class BinarisedTree(NamedTuple):
    words: list[str]
    tags: list[State]
    steps: list[Step]  # children first; the last builds the root


def binarise(trees: Sequence[list[Node]], annotation: Annotation) -> list[BinarisedTree]:
    """Annotate and binarise a treebank.

    A PART state remembers the side it last grew on and the labels of its latest `markov_order`
    children, or only the latest where the full history is rarer than `markov_min_count`.
    """
    annotation.mark(trees)
    counts: Counter[State] = Counter()
    if annotation.markov_min_count:
        for nodes in trees:
            for node in nodes:
                if len(node.children) > 2:
                    counts.update(state for _, state in _growth(node, annotation.markov_order))
    rare = {
        state: state._replace(history=(state.history[0], state.history[-1]))
        for state, count in counts.items()
        if count < annotation.markov_min_count and state.kind == Kind.PART
    }
    interned: dict[StateRule, StateRule] = {}  # one object for all uses of a rule
    return [_derive(nodes, annotation, rare, interned) for nodes in trees]


def _growth(phrase: Node, order: int | None) -> Iterator[tuple[int, State]]:
    """Yield each dependent's index in the order of attachment, and the state that results."""
    head, count = phrase.head_child, len(phrase.children)
    indices = [*range(head + 1, count), *range(head - 1, -1, -1)]
    labels = [phrase.children[head].label]
    for index in indices[:-1]:
        labels.append(phrase.children[index].label)
        side = "right" if index > head else "left"
        history = () if order == 0 else (side, *labels[-(order or len(labels)) :])
        yield index, State(Kind.PART, phrase.label, phrase.marks, history)
    yield indices[-1], State(Kind.WHOLE, phrase.label, phrase.marks)


def _derive(
    nodes: list[Node],
    annotation: Annotation,
    rare: dict[State, State],
    interned: dict[StateRule, StateRule],
) -> BinarisedTree:
    derivation = BinarisedTree([], [], [])

    def add(rule: StateRule, start: int, split: int, end: int, head: int, dependent: int) -> None:
        rule = interned.setdefault(rule, rule)
        derivation.steps.append(Step(rule, start, split, end, head, dependent))

    def top(node: Node) -> State:
        if annotation.anonymous_dependents and node.parent and node.head != node.parent.head:
            return _DEPENDENT
        return State(Kind.TOP, node.label, node.marks, () if node.word is None else WORD_TOP)

    chain: list[str] = []  # the labels over `bottom` so far, innermost first
    for node in nodes:
        if node.word is not None:
            bottom, chain = State(Kind.TAG, node.label, node.marks), []
            derivation.words.append(node.word)
            derivation.tags.append(bottom)
        elif len(node.children) > 1:
            head = node.children[node.head_child]
            bottom, chain, start, end = top(head), [], head.start, head.end
            for index, state in _growth(node, annotation.markov_order):
                child, parent = node.children[index], rare.get(state, state)
                if index > node.head_child:
                    rule, split, end = StateRule(parent, bottom, top(child), True), end, child.end
                else:
                    rule, split, start = (
                        StateRule(parent, top(child), bottom, False),
                        start,
                        child.start,
                    )
                add(rule, start, split, end, node.head, child.head)
                bottom = parent
        if node.word is None and node.parent is not None:
            chain.append(node.label)
        if node.parent is None or len(node.parent.children) > 1:
            rule = StateRule(top(node), bottom, chain=tuple(reversed(chain)))
            add(rule, node.start, node.end, node.end, node.head, -1)
    return derivation

"""A binarised grammar as integer arrays, and the scores that it takes for one sentence."""

from collections import Counter
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from factored_astar._archive import Arrays
from factored_astar._checks import integers, number, texts
from factored_astar._kernels.jit import lean_inline, plain
from factored_astar._kernels.vectors import LANES
from factored_astar.treebank.binarise import WORD_TOP, Kind, State, StateRule
from factored_astar.treebank.tree import ROOT

NO_ANCHOR = -1
PAIR_RUN = 32  # `Rules.pairs` is padded to a multiple of this, with pairs that have no rules
# The columns of `Rules.pairs`.
LEFT_CHILD, RIGHT_CHILD, FIRST_RULE, END_RULE = range(4)


class Rules(NamedTuple):
    """A grammar as the arrays that kernels read.

    States are numbered tags first, then those that binary rules build, then those that unary
    rules build. Rules are numbered binary first, grouped by their children, then unary.
    """

    tag_count: int
    first_top: int  # the first state that unary rules build
    root: int
    binary_count: int
    parent: np.ndarray  # [rule]
    left: np.ndarray  # [rule] the only child of a unary rule
    right: np.ndarray  # [rule] -1 for a unary rule
    head_is_left: np.ndarray  # [rule]
    anchor: np.ndarray  # [rule] the row of `PhraseScores.anchors` that it pays, or NO_ANCHOR
    state_anchor: np.ndarray  # [state] the anchor of every binary rule that builds it
    pairs: np.ndarray  # [pair, column] for each run of binary rules with the same two children
    parent_start: np.ndarray  # [state + 1] runs of `by_parent`
    by_parent: np.ndarray  # [rule] rule numbers, sorted by parent


class PhraseScores(NamedTuple):
    """The constituency projection's local scores for one sentence, in fixed point.

    A derivation pays `tags` for each word, and `rules` and `anchors` for each rule that it uses.
    """

    rules: np.ndarray  # [rule]
    tags: np.ndarray  # [word, tag state]
    anchors: np.ndarray  # [anchor, cell] with `padded_cells` columns


class Joins(NamedTuple):
    """Extra scores for each binary rule, by the side and the boundaries of its dependent.

    Each has `LANES` entries to spare. Where a left dependent ends needs no score of its own:
    every boundary is a split just once, so that would only offset `right_start`.
    """

    left_start: np.ndarray  # [boundary]
    right_start: np.ndarray  # [boundary]
    right_end: np.ndarray  # [boundary]


@lean_inline
def cell(length: int, start: int, width: int) -> int:
    """Number the spans of a sentence by width, then start, so that a vector holds many starts."""
    return ((width - 1) * (2 * length + 2 - width) >> 1) + start


def span_cell(length: int, start: Any, end: Any) -> Any:
    """Compute `cell` outside kernels, for numbers or arrays."""
    return plain(cell)(length, start, end - start)


@lean_inline
def padded_cells(length: int) -> int:
    """Return the number of spans, plus padding for a vector that starts at the last."""
    return length * (length + 1) // 2 + LANES


class PhraseGrammar:
    """Rules, with the labels that trees are rebuilt from.

    An anchor is a class of rules that a model may score by span: one for each unary chain, and
    after them one for each label in `parts`, paid by the unfinished phrases of that label.
    """

    def __init__(
        self,
        tags: list[str],
        chains: list[tuple[str, ...]],
        parts: list[str],
        root: int,
        table: np.ndarray,
    ) -> None:
        self.tags = tags  # the treebank's tag for each tag state
        self.chains = chains
        self.parts = parts
        self.anchor_count = len(chains) + len(parts)
        self._table = table  # [5, rule] parent, left, right, head_is_left, anchor
        self.rules = _index(table, len(tags), root)

    def blank_anchors(self, length: int) -> np.ndarray:
        return np.zeros((self.anchor_count, span_cell(length, 0, length) + 1 + LANES), np.int32)

    def export(self) -> tuple[dict[str, Any], Arrays]:
        labels = {"tags": self.tags, "chains": list(map(list, self.chains)), "parts": self.parts}
        return {**labels, "root": self.rules.root}, {"grammar": self._table}

    @classmethod
    def restore(cls, header: dict[str, Any], arrays: Arrays) -> "PhraseGrammar":
        tags, parts = texts("tags", header["tags"]), texts("parts", header["parts"])
        chains = [tuple(texts("a chain", chain)) for chain in header["chains"]]
        if not all(label for labels in (tags, *chains) for label in labels):
            raise ValueError("a label is empty")
        table = integers("the grammar", arrays["grammar"], (5, None), -1, 1 << 31)
        root = number("the root", header["root"], 0, 1 << 31, int)
        _check(table, root, len(tags), len(chains), len(parts))
        return cls(tags, chains, parts, root, table)


class Numbering(NamedTuple):
    """The ids that `build_grammar` assigned."""

    states: dict[State, int]
    rules: dict[StateRule, int]


def build_grammar(rules: Iterable[StateRule]) -> tuple[PhraseGrammar, Numbering]:
    distinct = set(rules)
    used = {state for rule in distinct for state in rule[:3] if isinstance(state, State)}
    states = {state: place for place, state in enumerate(sorted(used))}
    chains = sorted({rule.chain for rule in distinct if rule.right is None})
    parts = sorted({state.label for state in states if state.kind == Kind.PART})
    anchors = {key: place for place, key in enumerate([*chains, *parts])}

    def row(rule: StateRule) -> tuple[int, ...]:
        parent, left = states[rule.parent], states[rule.left]
        if rule.right is None:
            return parent, left, -1, 1, anchors[rule.chain]
        anchor = anchors[rule.parent.label] if rule.parent.kind == Kind.PART else NO_ANCHOR
        return parent, left, states[rule.right], rule.head_is_left, anchor

    rows = {rule: row(rule) for rule in distinct}
    sharing = Counter(rule[1:3] for rule in distinct)

    def order(rule: StateRule) -> tuple[Any, ...]:
        """Pairs whose loops run equally long go together, which spares mispredicted branches."""
        if rule.right is None:
            return True, rows[rule]
        words = [child.history == WORD_TOP for child in (rule.left, rule.right)]
        has_part = not any(words) and Kind.PART in (rule.left.kind, rule.right.kind)
        return False, words, sharing[rule[1:3]], has_part, rows[rule][1:3], rows[rule]

    ordered = sorted(rows, key=order)
    tags = [state.label for state in states if state.kind == Kind.TAG]
    table = np.array([rows[rule] for rule in ordered], np.int32).T
    grammar = PhraseGrammar(tags, chains, parts, states[State(Kind.TOP, ROOT)], table)
    return grammar, Numbering(states, {rule: place for place, rule in enumerate(ordered)})


def _check(table: np.ndarray, root: int, tags: int, chains: int, parts: int) -> None:
    """Check the invariants that `Rules` states, on which the kernels rely."""
    parent, left, right, head_is_left, anchor = table
    binary, unary = slice((right >= 0).sum()), slice((right >= 0).sum(), None)
    states, first_top = int(parent.max()) + 1, int(parent[unary].min())
    ranges = [
        (parent[binary], tags, first_top),
        (left[binary], tags, states),
        (right[binary], tags, states),
        (head_is_left, 0, 2),
        (anchor[binary], NO_ANCHOR, chains + parts),
        (left[unary], 0, first_top),
        (right[unary], -1, 0),
        (anchor[unary], 0, chains),
        (np.array([first_top]), tags, states),
        (np.array([root]), first_top, states),
        (np.array([states]), 0, tags + 3 * len(parent)),
    ]
    if any(((values < low) | (values >= end)).any() for values, low, end in ranges):
        raise ValueError("a rule refers to a state or a label that does not exist")
    state_anchor = np.empty(states, np.int32)
    state_anchor[parent[binary]] = anchor[binary]
    if (state_anchor[parent[binary]] != anchor[binary]).any():
        raise ValueError("the rules of a state differ in their anchors")


def _index(table: np.ndarray, tag_count: int, root: int) -> Rules:
    parent, left, right, head_is_left, anchor = np.ascontiguousarray(table, np.int32)
    binary_count = int((right >= 0).sum())
    binary = slice(binary_count)
    state_count, first_top = int(parent.max()) + 1, int(parent[binary_count:].min())
    state_anchor = np.full(state_count, NO_ANCHOR, np.int32)
    state_anchor[parent[binary]] = anchor[binary]
    children = left[binary].astype(np.int64) * state_count + right[binary]
    firsts = np.flatnonzero(np.diff(children, prepend=-1))
    ends = np.append(firsts, binary_count)[1:]
    pairs = np.zeros((len(firsts) + -len(firsts) % PAIR_RUN, 4), np.uint32)
    pairs[: len(firsts)] = np.transpose([left[firsts], right[firsts], firsts, ends])
    by_parent = np.argsort(parent, kind="stable")
    parent_start = np.searchsorted(parent[by_parent], np.arange(state_count + 1))
    return Rules(
        tag_count,
        first_top,
        int(root),
        binary_count,
        parent,
        left,
        right,
        head_is_left,
        anchor,
        state_anchor,
        pairs,
        parent_start.astype(np.int32),
        by_parent.astype(np.int32),
    )

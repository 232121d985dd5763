"""The best valid tree, by branch and bound.

A tree scores the sum of its arcs, less what each word's tag and relation lose against the best
that it could have on that arc. A node of the search narrows some words' heads and labels. Its best
tree, valid or not, is found by Chu-Liu-Edmonds and bounds all of its others. If that tree has a
conflict of k conditions, every valid tree breaks one of them, so the node has k children: the i-th
breaks condition i and meets those before it. The first valid tree off the agenda is the best.

Relations are scored only for arcs that reach the top of the agenda. Until then an arc is taken to
lose nothing by its relation, which keeps the bound.
"""

import heapq
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from factored_astar._kernels.jit import lean_inline, lean_kernel
from factored_astar.ud.constraints import Constraints, WordCondition
from factored_astar.ud.decoder import ROOT_COST, arborescence

# A loss that no tree may have. It is above all of a sentence's other losses together.
FORBIDDEN = 1 << 31

# The budget is of nodes, each of which takes time in proportion to the square of the length.
_MOST_NODES, _MOST_CELLS = 2000, 20_000_000

# From words and their heads to [arc, relation] losses. The root's relation is the last.
RelationLosses = Callable[[np.ndarray, np.ndarray], np.ndarray]


class LabelledTree(NamedTuple):
    heads: np.ndarray  # 0-based; the root is its own
    groups: np.ndarray  # of the words' tags
    relations: np.ndarray


class _Node(NamedTuple):
    """What is left open to each word. Nodes share their arrays, which are never changed."""

    heads: np.ndarray  # [word, head] bool
    labels: dict[
        int, np.ndarray
    ]  # [word][group, relation] its tag's loss or FORBIDDEN, if narrowed
    least: np.ndarray  # [word, relation] the least loss of a tag that may go with the relation


def best_valid_tree(
    constraints: Constraints,
    arcs: np.ndarray,
    tag_losses: np.ndarray,
    relation_losses: RelationLosses,
    budget: int | None = None,
) -> tuple[LabelledTree, bool]:
    """The tree, and whether it is proved the best of the valid ones.

    `arcs` are [word, head] and `tag_losses` [word, group], in whole numbers. No loss is negative.
    Past `budget` nodes, the search goes depth first, for as many again. It may then end
    on a tree that is not valid.
    """
    budget = budget or min(_MOST_NODES, _MOST_CELLS // arcs.size)
    return _BranchAndBound(constraints, arcs, tag_losses, relation_losses).run(budget)


class _BranchAndBound:
    def __init__(
        self,
        constraints: Constraints,
        arcs: np.ndarray,
        tag_losses: np.ndarray,
        relation_losses: RelationLosses,
    ) -> None:
        self._constraints, self._relation_losses = constraints, relation_losses
        self._arcs, self._tag_losses = arcs.astype(np.int64), tag_losses.astype(np.int64)
        self._losses = np.empty((0, constraints.label_shape[1]), np.int64)  # [scored arc, relation]
        self._scored = np.full(arcs.shape, -1)  # [word, head] its row of those
        size = len(arcs) + 1
        self._scratch = np.empty((2, size, size), np.int64), np.empty((7, 2 * size), np.int64)
        self._agenda: list[tuple[int, int, int, _Node, np.ndarray, np.ndarray]] = []
        self._nodes = 0
        self._depth = 0  # rises only past the budget, so that the newest nodes then come first

    def run(self, budget: int) -> tuple[LabelledTree, bool]:
        least = self._tag_losses.min(axis=1, keepdims=True).repeat(self._losses.shape[1], axis=1)
        self._add(_Node(np.ones(self._arcs.shape, bool), {}, least))
        best_groups, tree = self._tag_losses.argmin(axis=1), None
        while self._agenda and (tree is None or self._nodes < 2 * budget):
            *_, node, heads, relations = heapq.heappop(self._agenda)
            if relations.min() < 0:
                self._score_relations(heads)
                self._add(node)
                continue
            groups = best_groups.copy()
            for word, labels in node.labels.items():
                groups[word] = labels[:, relations[word]].argmin()
            tree = LabelledTree(heads, groups, relations)
            if not (conflict := self._constraints.conflict(*tree)):
                return tree, self._depth == 0
            self._depth += self._nodes >= budget
            for condition in conflict:
                self._add(self._narrowed(node, condition, is_met=False))
                if condition is not conflict[-1]:
                    node = self._narrowed(node, condition, is_met=True)
        assert tree is not None
        return tree, False

    def _add(self, node: _Node) -> None:
        """Put a node on the agenda with its best tree, if it has any."""
        self._nodes += 1
        tree = np.empty((2, len(self._arcs)), np.int64)
        score = _best_tree(
            self._arcs, node.heads, node.least, self._scored, self._losses, *self._scratch, tree
        )
        if score > -FORBIDDEN // 2:
            heapq.heappush(
                self._agenda, (-self._depth, -score, self._nodes, node, tree[0], tree[1])
            )

    def _score_relations(self, heads: np.ndarray) -> None:
        (words,) = (self._scored[np.arange(len(heads)), heads] < 0).nonzero()
        if len(words):
            self._scored[words, heads[words]] = np.arange(len(words)) + len(self._losses)
            self._losses = np.concatenate(
                [self._losses, self._relation_losses(words, heads[words])]
            )

    def _narrowed(self, node: _Node, condition: WordCondition, is_met: bool) -> _Node:
        word = condition.word
        if condition.heads is not None:
            heads = node.heads.copy()
            heads[word] &= condition.heads == is_met
            return _Node(heads, node.labels, node.least)
        before = node.labels.get(word, self._tag_losses[word, :, None])
        labels, least = np.where(condition.labels == is_met, before, FORBIDDEN), node.least.copy()
        least[word] = labels.min(axis=0)
        return _Node(node.heads, node.labels | {word: labels}, least)


@lean_kernel
def _best_tree(
    arcs: np.ndarray,
    allowed: np.ndarray,
    least: np.ndarray,
    scored: np.ndarray,
    losses: np.ndarray,
    squares: np.ndarray,
    rows: np.ndarray,
    tree: np.ndarray,
) -> int:
    """Fill `tree` with a node's best heads, and their relations or -1; and return its score."""
    length, root = least.shape[0], least.shape[1] - 1
    weights, heads = squares[0], rows[6]
    for word in range(length):
        unscored = _least(least[word, :root])
        for head in range(length):
            loss = least[word, root] if head == word else unscored
            if scored[word, head] >= 0:
                loss = _best_relation(least[word], losses[scored[word, head]])[1]
            weight = max(arcs[word, head] - loss, -FORBIDDEN) if allowed[word, head] else -FORBIDDEN
            weights[word + 1, head + 1] = weight
        weights[word + 1, 0] = weights[word + 1, word + 1] - ROOT_COST
    arborescence(weights, squares[1], rows, heads)
    score = 0
    for word in range(length):
        head = heads[word + 1] - 1 if heads[word + 1] else word
        tree[0, word], tree[1, word] = head, -1
        score += arcs[word, head] if allowed[word, head] else -FORBIDDEN
        if scored[word, head] >= 0:
            tree[1, word], loss = _best_relation(least[word], losses[scored[word, head]])
        else:
            loss = least[word, root] if head == word else _least(least[word, :root])
        score -= loss
    return score


@lean_inline
def _best_relation(tag_losses: np.ndarray, relation_losses: np.ndarray) -> tuple[int, int]:
    best, least = 0, tag_losses[0] + relation_losses[0]
    for relation in range(1, len(tag_losses)):
        loss = tag_losses[relation] + relation_losses[relation]
        if loss < least:
            best, least = relation, loss
    return best, least


@lean_inline
def _least(losses: np.ndarray) -> int:
    least = FORBIDDEN
    for loss in losses:
        least = min(least, loss)
    return least

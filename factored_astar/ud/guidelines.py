"""The tags and trees that a treebank allows, and the best of them for a sentence."""

from collections.abc import Callable, Collection, Sequence
from typing import Any, NamedTuple

import numpy as np

from factored_astar._kernels.fixed_point import MAX_LOCAL, SCALE
from factored_astar.ud.constraints import Constraints, Rules, obeyed_by
from factored_astar.ud.search import FORBIDDEN, LabelledTree, best_valid_tree
from factored_astar.ud.tags import AFTER_HEAD, AS_HEAD, BEFORE_HEAD, TagSet
from factored_astar.ud.treebank import ROOT_RELATION, DependencyTree

# From words and their heads to [arc, relation] scores in nats.
RelationScores = Callable[[np.ndarray, np.ndarray], np.ndarray]

# Where a user's tag overrules the scorer's, the arcs around it were scored for another reading.
# A relation that is unusual for the given tag loses this much.
_UNUSUAL_RELATION = 24 * SCALE
_LOWEST = np.float32(-1e30)


class GivenTag(NamedTuple):
    names: Collection[str] = ()  # the word must have one of these, if the treebank has any
    is_certain: bool = False  # as a user's is, and the phrase tree's is not


# For each word, or for none.
GivenTags = Sequence[GivenTag]


class Guidelines:
    """What a treebank allows: its tags, and the constraints that it obeys."""

    def __init__(self, classes: dict[str, list[str]], tag_set: TagSet, rules: Rules) -> None:
        self._classes, self.tag_set = classes, tag_set
        self.constraints = Constraints(rules, tag_set.tags, [*classes["deprels"], ROOT_RELATION])
        self._root_losses = np.array([FORBIDDEN] * len(classes["deprels"]) + [0])
        groups = self.constraints.groups
        self._members = [np.flatnonzero(groups == group) for group in range(groups.max() + 1)]
        self._by_group = np.concatenate(self._members)
        self._group_starts = np.cumsum([0, *map(len, self._members[:-1])])

    @classmethod
    def learn(cls, classes: dict[str, list[str]], trees: Sequence[DependencyTree]) -> "Guidelines":
        return cls(classes, TagSet.learn(classes, trees), obeyed_by(trees))

    def including(self, trees: Sequence[DependencyTree]) -> "Guidelines":
        """What this and another treebank allow between them."""
        tag_set = self.tag_set.including(self._classes, TagSet.learn(self._classes, trees))
        return Guidelines(self._classes, tag_set, obeyed_by(trees, self.constraints.rules))

    @classmethod
    def from_json(cls, classes: dict[str, list[str]], saved: dict[str, Any]) -> "Guidelines":
        return cls(classes, TagSet.from_json(classes, saved), saved["constraints"])

    def to_json(self) -> dict[str, Any]:
        return self.tag_set.to_json() | {"constraints": self.constraints.rules}

    def best_tree(
        self,
        arcs: np.ndarray,
        tag_scores: np.ndarray,
        relation_scores: RelationScores,
        given: GivenTags = (),
    ) -> tuple[LabelledTree, np.ndarray, bool]:
        """A sentence's best valid tree, its words' tags, and whether it is proved the best.

        `arcs` are [word, head] in fixed point, and `tag_scores` [word, tag] in nats. Those that
        `given` rules out are overwritten.
        """
        relations = len(self._root_losses)
        np.fmax(tag_scores, _LOWEST, out=tag_scores)  # after an overflow, every tag stays possible
        unusual: dict[int, np.ndarray] = {}  # [word][role, relation]
        for word, (names, is_certain) in enumerate(given):
            if allowed := self.tag_set.named(names):
                row, own = tag_scores[word], tag_scores[word, allowed]
                if is_certain and own.max() < row.max():
                    best = allowed[own.argmax()]
                    unusual[word] = _UNUSUAL_RELATION * self.tag_set.unusual_relations(best)
                row[:], row[allowed] = -np.inf, own

        def relation_losses(words: np.ndarray, heads: np.ndarray) -> np.ndarray:
            losses = np.full((len(words), relations), FORBIDDEN)
            losses[:, :-1] = _losses(relation_scores(words, heads))
            losses[words == heads] = self._root_losses
            for row, word, head in zip(losses, words, heads, strict=True) if unusual else ():
                if word in unusual:
                    row += unusual[word][BEFORE_HEAD if word < head else AFTER_HEAD]
                if head in unusual and head != word:
                    row += unusual[head][AS_HEAD]
            return losses

        by_group = np.maximum.reduceat(tag_scores.take(self._by_group, 1), self._group_starts, 1)
        tag_losses = np.where(by_group == -np.inf, FORBIDDEN, _losses(by_group))
        arcs = np.maximum(arcs, -MAX_LOCAL)
        tree, is_exact = best_valid_tree(self.constraints, arcs, tag_losses, relation_losses)
        tags = tag_scores.argmax(axis=1)
        for word in (self.constraints.groups[tags] != tree.groups).nonzero()[0]:
            members = self._members[tree.groups[word]]
            tags[word] = members[tag_scores[word, members].argmax()]
        return tree, tags, is_exact


def _losses(scores: np.ndarray) -> np.ndarray:
    """How far each score is below the best of its row, in fixed point."""
    nats = scores.max(axis=-1, keepdims=True) - scores
    return np.ceil(np.fmin(nats * SCALE, MAX_LOCAL)).astype(np.int64)

"""The UPOS, XPOS and features that a treebank gives a word together, so that they agree."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from factored_astar._checks import integers, texts
from factored_astar.ud.treebank import BLANK, ROOT_RELATION, DependencyTree

TAG_COLUMNS = ("upos", "xpos", "feats")

# A UPOS with a smaller share of the uses of an XPOS is taken for a slip of the annotators.
_RAREST_UPOS = 0.001
# A relation with a smaller share of the uses of a tag is unusual for it.
_RAREST_RELATION = 0.01
# A word's roles in an arc. The root counts as after its head.
_ROLES = 3
BEFORE_HEAD, AFTER_HEAD, AS_HEAD = range(_ROLES)


class Tag(NamedTuple):
    upos: str
    xpos: str
    feats: str


class TagSet:
    """`rows` are [tag, column], the numbers of each tag's classes.

    `usual` has for each XPOS the relations that are usual for its words in each role.
    """

    def __init__(
        self, classes: dict[str, list[str]], rows: np.ndarray, usual: dict[str, list[list[str]]]
    ) -> None:
        self._sizes = [len(classes[column]) for column in TAG_COLUMNS]
        self._rows = integers("the tags", rows, (None, 3), 0, np.array(self._sizes))
        self._rows, self._usual = np.unique(self._rows, axis=0), usual
        if not len(rows):
            raise ValueError("there are no tags")
        for before, after, as_head in usual.values():
            texts("the usual relations", before + after + as_head)
        self._relations = [*classes["deprels"], ROOT_RELATION]
        self._codes = np.ravel_multi_index(tuple(self._rows.T), self._sizes)
        self.tags = [
            Tag(classes["upos"][upos], classes["xpos"][xpos], classes["feats"][feats])
            for upos, xpos, feats in self._rows.tolist()
        ]

    @classmethod
    def learn(cls, classes: dict[str, list[str]], trees: Sequence[DependencyTree]) -> "TagSet":
        counts = Counter(tag for tree in trees for tag in tags_of(tree))
        pairs, totals = Counter[tuple[str, str]](), Counter[str]()
        for (upos, xpos, _), count in counts.items():
            pairs[upos, xpos] += count
            totals[xpos] += count * (xpos != BLANK)
        numbers = [{name: n for n, name in enumerate(classes[c])} for c in TAG_COLUMNS]
        numbers[0][BLANK] = 0
        rows = [
            [own[name] for own, name in zip(numbers, tag, strict=True)]
            for tag in counts
            if pairs[tag.upos, tag.xpos] >= _RAREST_UPOS * totals[tag.xpos]
            and all(name in own for own, name in zip(numbers, tag, strict=True))
        ]
        return cls(classes, np.array(rows or [[0, 0, 0]]), _usual_relations(trees))

    def including(self, classes: dict[str, list[str]], other: "TagSet") -> "TagSet":
        return TagSet(classes, np.vstack([self._rows, other._rows]), other._usual | self._usual)

    @classmethod
    def from_json(cls, classes: dict[str, list[str]], saved: dict[str, Any]) -> "TagSet":
        return cls(classes, np.array(saved["tags"]), saved["usual_relations"])

    def to_json(self) -> dict[str, Any]:
        return {"tags": self._rows.tolist(), "usual_relations": self._usual}

    def scores(self, tables: Mapping[str, np.ndarray], words: slice | np.ndarray) -> np.ndarray:
        """[word, tag], from the scores [word, class] of each column."""
        upos, xpos, feats = (
            tables[column][words].take(own, axis=1)
            for column, own in zip(TAG_COLUMNS, self._rows.T, strict=True)
        )
        return upos + xpos + feats

    def best(self, tables: Mapping[str, np.ndarray]) -> np.ndarray:
        """Each word's best tag. It is nearly always the best of each column."""
        codes = np.ravel_multi_index([tables[c].argmax(axis=1) for c in TAG_COLUMNS], self._sizes)
        best = np.searchsorted(self._codes, codes).clip(max=len(self._codes) - 1)
        others = np.flatnonzero(self._codes[best] != codes)
        best[others] = self.scores(tables, others).argmax(axis=1)
        return best

    def named(self, names: Collection[str]) -> list[int]:
        """The tags that have one of `names` as their XPOS or, failing that, as their UPOS."""
        by_xpos, by_upos = self._by_name
        found = [number for name in names for number in by_xpos.get(name, ())]
        return found or [number for name in names for number in by_upos.get(name, ())]

    def unusual_relations(self, tag: int) -> np.ndarray:
        """[role, relation], where the root's relation is last."""
        usual = self._usual.get(self.tags[tag].xpos, [self._relations] * _ROLES)
        return np.array([[relation not in own for relation in self._relations] for own in usual])

    @cached_property
    def _by_name(self) -> tuple[dict[str, list[int]], dict[str, list[int]]]:
        by_xpos, by_upos = defaultdict[str, list[int]](list), defaultdict[str, list[int]](list)
        for number, tag in enumerate(self.tags):
            by_xpos[tag.xpos].append(number)
            by_upos[tag.upos].append(number)
        return by_xpos, by_upos


def tags_of(tree: DependencyTree) -> list[Tag]:
    return list(map(Tag, tree.upos, tree.xpos, tree.feats))


def _usual_relations(trees: Sequence[DependencyTree]) -> dict[str, list[list[str]]]:
    counts = defaultdict[str, list[Counter[str]]](lambda: [Counter() for _ in range(_ROLES)])
    uses = Counter(xpos for tree in trees for xpos in tree.xpos)
    for tree in trees:
        rows = zip(tree.xpos, tree.heads, tree.deprels, strict=True)
        for word, (xpos, head, deprel) in enumerate(rows, 1):
            role = BEFORE_HEAD if word < head else AFTER_HEAD
            counts[xpos][role][deprel if head else ROOT_RELATION] += 1
            if head:
                counts[tree.xpos[head - 1]][AS_HEAD][deprel] += 1
    return {
        xpos: [
            [name for name, count in own.most_common() if count >= _RAREST_RELATION * uses[xpos]]
            for own in roles
        ]
        for xpos, roles in sorted(counts.items())
        if xpos != BLANK
    }

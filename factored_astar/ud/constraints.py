"""What makes a dependency tree invalid, as grammars/ud-constraints.toml describes it.

Heads are 0-based here, and the root is its own head. A word's label is its relation with its tag's
group; the tags of a group are those that no constraint tells apart.
"""

import tomllib
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from factored_astar._checks import texts
from factored_astar._files import bundled
from factored_astar._kernels.jit import lean_inline, lean_kernel, wide
from factored_astar.ud.decoder import zero_based
from factored_astar.ud.tags import Tag, tags_of
from factored_astar.ud.treebank import ROOT_RELATION, DependencyTree

Rules = dict[str, dict[str, Any]]

_KINDS = ("word", "head", "sibling", "before", "gap", "crossing")
_WORD, _HEAD, _SIBLING, _BEFORE, _GAP, _CROSSING = range(len(_KINDS))
_PATTERNS = ("word", "head", "unless")
# A treebank obeys a constraint that at most this share of its sentences break.
_TOLERANCE = 0.001


class WordCondition(NamedTuple):
    """That a word has one of `heads` and one of `labels`. None stands for any."""

    word: int
    heads: np.ndarray | None = None  # [head] bool
    labels: np.ndarray | None = None  # [group, relation] bool


class Constraints:
    """`rules`, for words with these tags and relations."""

    def __init__(self, rules: Rules, tags: Sequence[Tag], relations: Sequence[str]) -> None:
        self.rules, self._rules = rules, list(rules.values())
        self._kinds = np.array([_KINDS.index(rule["kind"]) for rule in rules.values()], np.int64)
        patterns = _Patterns(tags, relations)
        masks = np.zeros((len(tags), len(relations), len(rules), len(_PATTERNS)), bool)
        for number, rule in enumerate(rules.values()):
            for role, name in enumerate(_PATTERNS):
                if name in rule:
                    masks[:, :, number, role] = patterns.matches(rule[name])
        first: dict[bytes, int] = {}
        alike = [first.setdefault(mask.tobytes(), tag) for tag, mask in enumerate(masks)]
        kept, self.groups = np.unique(alike, return_inverse=True)  # [tag]
        self._masks = masks[kept]  # [group, relation, rule, pattern]

    @property
    def label_shape(self) -> tuple[int, ...]:
        return self._masks.shape[:2]

    def are_valid(
        self, starts: np.ndarray, heads: np.ndarray, groups: np.ndarray, relations: np.ndarray
    ) -> np.ndarray:
        """For trees that lie end to end. `starts` has one more, for the end of the last."""
        valid = np.empty(len(starts) - 1, bool)
        _check(self._kinds, self._masks, starts, heads, groups, relations, valid)
        return valid

    def broken(self, heads: np.ndarray, groups: np.ndarray, relations: np.ndarray) -> list[str]:
        """The names of the rules that the tree breaks."""
        tree, numbers = (heads, groups, relations), [-1]
        while (rule := _violation(self._kinds, self._masks, *tree, numbers[-1] + 1)[0]) >= 0:
            numbers.append(rule)
        return [name for number, name in enumerate(self.rules) if number in numbers]

    def conflict(
        self, heads: np.ndarray, groups: np.ndarray, relations: np.ndarray
    ) -> list[WordCondition]:
        """Conditions that this tree meets, and that no valid tree meets all of. None if valid.

        Each is on heads or on labels, not both.
        """
        rule, word, other = _violation(self._kinds, self._masks, heads, groups, relations, 0)
        if rule < 0:
            return []
        matches, head_matches, excuses = self._masks[:, :, rule].transpose(2, 0, 1)
        kind, head, places = self._kinds[rule], int(heads[word]), np.arange(len(heads))

        def attached(word: int) -> WordCondition:
            return WordCondition(word, heads=places == heads[word])

        def no_dependent(word: int, labels: np.ndarray) -> WordCondition:
            """Why `word` is not a dependent of `head` with one of `labels`."""
            if heads[word] == head:
                return WordCondition(word, labels=~labels)
            return WordCondition(word, heads=places != head)

        conditions = [WordCondition(word, labels=matches)]
        if kind == _BEFORE:
            conditions.append(WordCondition(word, heads=places > word))
        elif kind != _WORD:
            conditions.append(attached(word))
        if kind == _HEAD:
            conditions.append(WordCondition(head, labels=head_matches))
            if "unless" in self._rules[rule]:
                conditions += [no_dependent(n, excuses) for n in range(len(heads)) if n != head]
        elif kind == _SIBLING:
            conditions += [WordCondition(other, labels=matches), attached(other)]
        elif kind == _GAP:
            conditions.append(no_dependent(other, matches))
        elif kind == _CROSSING:
            conditions.append(attached(other))
            # Unless its own arc crosses, `other` offends by all of its path to the root.
            if not _crosses(word, head, other, heads[other]):
                while other != heads[other]:
                    conditions.append(attached(other := int(heads[other])))
        return conditions


def obeyed_by(trees: Sequence[DependencyTree], rules: Rules | None = None) -> Rules:
    """Those of `rules`, by default UD's own, that the treebank obeys."""
    if rules is None:
        rules = tomllib.loads(bundled("grammars/ud-constraints.toml").read_text("utf-8"))
    tags: dict[Tag, int] = {}
    relations = {ROOT_RELATION: 0}
    numbered = [
        (
            zero_based(np.array(tree.heads)),
            [tags.setdefault(tag._replace(xpos=""), len(tags)) for tag in tags_of(tree)],
            [
                relations.setdefault(name, len(relations)) if head else 0
                for name, head in zip(tree.deprels, tree.heads, strict=True)
            ],
        )
        for tree in trees
    ]
    constraints, broken = Constraints(rules, list(tags), list(relations)), Counter[str]()
    for heads, own_tags, own_relations in numbered:
        broken.update(
            constraints.broken(heads, constraints.groups[own_tags], np.array(own_relations))
        )
    return {name: rule for name, rule in rules.items() if broken[name] <= _TOLERANCE * len(trees)}


class _Patterns:
    def __init__(self, tags: Sequence[Tag], relations: Sequence[str]) -> None:
        self._shape = len(tags), len(relations)
        self._places: dict[str, dict[str, list[int]]] = {
            key: {} for key in ("deprel", "upos", "pos", "feats")
        }
        for number, relation in enumerate(relations):
            self._note("deprel", number, relation, relation.partition(":")[0])
        for number, tag in enumerate(tags):
            feats = tag.feats.split("|")
            external = (own.removeprefix("ExtPos=") for own in feats if own.startswith("ExtPos="))
            self._note("upos", number, tag.upos)
            self._note("pos", number, next(external, tag.upos))
            self._note("feats", number, *feats)

    def _note(self, key: str, number: int, *values: str) -> None:
        for value in values:
            self._places[key].setdefault(value, []).append(number)

    def matches(self, pattern: dict[str, Any]) -> np.ndarray:
        """[tag, relation]"""
        mask = np.ones(self._shape, bool)
        for key, values in pattern.items():
            if key == "except":
                for exception in values:
                    mask &= ~self.matches(exception)
                continue
            has = np.zeros(self._shape[key == "deprel"], bool)
            has[[n for value in texts(key, values) for n in self._places[key].get(value, ())]] = 1
            mask &= has if key == "deprel" else has[:, None]
        return mask


@lean_kernel
def _check(
    kinds: np.ndarray,
    masks: np.ndarray,
    starts: np.ndarray,
    heads: np.ndarray,
    groups: np.ndarray,
    relations: np.ndarray,
    valid: np.ndarray,
) -> None:
    for tree in range(len(valid)):
        own = slice(starts[tree], starts[tree + 1])
        valid[tree] = (
            _violation(kinds, masks, heads[own], groups[own], relations[own], wide(0))[0] < 0
        )


@lean_kernel
def _violation(
    kinds: np.ndarray,
    masks: np.ndarray,
    heads: np.ndarray,
    groups: np.ndarray,
    relations: np.ndarray,
    first_rule: int,
) -> tuple[int, int, int]:
    """The first rule that is broken, or -1; the word that matches it; and another that it involves.

    Only `word` constraints apply to the root.
    """
    for rule in range(first_rule, len(kinds)):
        kind = kinds[rule]
        for word in range(len(heads)):
            head = heads[word]
            if not masks[groups[word], relations[word], rule, 0]:
                continue
            if kind == _WORD or (kind == _BEFORE and word < head):
                return rule, word, word
            if head == word:
                continue
            if kind == _HEAD and masks[groups[head], relations[head], rule, 1]:
                is_excused = False
                for other in range(len(heads)):
                    if heads[other] == head and other != head:
                        is_excused |= masks[groups[other], relations[other], rule, 2]
                if not is_excused:
                    return rule, word, head
            elif kind == _SIBLING:
                for other in range(word):
                    is_sibling = heads[other] == head and other != head
                    if is_sibling and masks[groups[other], relations[other], rule, 0]:
                        return rule, word, other
            elif kind == _GAP:
                for other in range(min(word, head) + 1, max(word, head)):
                    if heads[other] != head or not masks[groups[other], relations[other], rule, 0]:
                        return rule, word, other
            elif kind == _CROSSING:
                other = _crossing_word(heads, word)
                if other >= 0:
                    return rule, word, other
    return -1, -1, -1


@lean_inline
def _crossing_word(heads: np.ndarray, word: int) -> int:
    """A word whose arc crosses that of `word`, or that lies under it but not below its head."""
    head = heads[word]
    for other in range(len(heads)):
        if _crosses(word, head, other, heads[other]):
            return other
    first, last = min(word, head), max(word, head)
    for other in range(first + 1, last):
        if heads[other] == other or not first <= heads[other] <= last:
            above = other
            while above != head and above != heads[above]:
                above = heads[above]
            if above != head:
                return other
    return -1


@lean_inline
def _crosses(word: int, head: int, one: int, other: int) -> bool:
    """Whether an arc between `one` and `other` passes over `word` but not over `head`."""
    first, last = min(one, other), max(one, other)
    return first < word < last and not first <= head <= last

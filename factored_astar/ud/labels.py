"""The values that each column can take, as a treebank has them."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from factored_astar.ud.lemmas import Edit, find_edit
from factored_astar.ud.treebank import DependencyTree

WORD_COLUMNS = ("upos", "xpos", "feats", "lemmas")
COLUMNS = (*WORD_COLUMNS, "deprels")
BLANK = "_"
ROOT_RELATION = "root"

_MOST = {"upos": 256, "xpos": 1024, "feats": 1024, "lemmas": 512, "deprels": 256}
_FALLBACKS = {"upos": "X", "xpos": BLANK, "feats": BLANK, "lemmas": BLANK, "deprels": "dep"}
_MIN_EDIT_COUNT = 3


class Labels:
    """`classes` lists each column's values, commonest first; those of `lemmas` are edits.

    `irregular` has the lemmas that no common edit gives, by word and UPOS.
    """

    def __init__(self, classes: dict[str, list[str]], irregular: dict[str, str]) -> None:
        self.classes = {column: list(classes[column]) for column in COLUMNS}
        self.irregular = irregular
        names = [*irregular.values(), *(name for names in classes.values() for name in names)]
        if not (all(self.classes.values()) and all(isinstance(name, str) for name in names)):
            raise ValueError("a column has no values, or one that is not text")
        self._edits = [None if name == BLANK else Edit.parse(name) for name in classes["lemmas"]]
        self._edited = lru_cache(1 << 15)(self._edit)

    @classmethod
    def learn(cls, trees: Sequence[DependencyTree]) -> "Labels":
        counts = {
            column: Counter(v for t in trees for v in _values(t, column)) for column in COLUMNS
        }
        counts["lemmas"] = Counter(
            {e: n for e, n in counts["lemmas"].items() if n >= _MIN_EDIT_COUNT}
        )
        classes = {
            column: [name for name, _ in counts[column].most_common() if name][: _MOST[column]]
            or [_FALLBACKS[column]]
            for column in COLUMNS
        }
        seen: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
        for tree in trees:
            for word, upos, lemma in zip(tree.words, tree.upos, tree.lemmas, strict=True):
                if lemma != BLANK:
                    seen[word, upos][lemma] += 1
        regular, irregular = set(classes["lemmas"]), {}
        for (word, upos), lemmas in seen.items():
            lemma = lemmas.most_common(1)[0][0]
            if (edit := find_edit(word, lemma)) is None or edit.name not in regular:
                irregular[f"{word}\t{upos}"] = lemma
        return cls(classes, irregular)

    def to_json(self) -> dict[str, Any]:
        return {"classes": self.classes, "irregular": self.irregular}

    @cached_property
    def numbers(self) -> dict[str | None, dict[str | None, int]]:
        return {c: {name: n for n, name in enumerate(names)} for c, names in self.classes.items()}

    def numbered(self, tree: DependencyTree, column: str) -> list[int]:
        """Each word's class, or -1 where there is nothing to learn."""
        return [self.numbers[column].get(value, -1) for value in _values(tree, column)]

    def lemma(self, word: str, upos: str, best: int, scores: np.ndarray) -> str:
        """By the `best` edit, or else the best by `scores` that fits the word."""
        found = self.irregular.get(f"{word}\t{upos}") or self._edited(word, best)
        if found is None:
            ranked = np.argsort(-scores[: len(self._edits)], kind="stable").tolist()
            found = next(filter(None, (self._edit(word, edit) for edit in ranked)), word)
        return found

    def _edit(self, word: str, number: int) -> str | None:
        edit = self._edits[number]
        return BLANK if edit is None else edit.apply(word)


def _values(tree: DependencyTree, column: str) -> Sequence[str | None]:
    if column == "lemmas":
        pairs = zip(tree.words, tree.lemmas, strict=True)
        edits = [None if lemma == BLANK else find_edit(word, lemma) for word, lemma in pairs]
        return [edit.name if edit else None for edit in edits]
    values: list[str] = getattr(tree, column)
    if column == "deprels":  # the root's needs no scorer
        pairs_ = zip(values, tree.heads, strict=True)
        return [v if head and v not in (BLANK, ROOT_RELATION) else None for v, head in pairs_]
    return [None if column == "upos" and value == BLANK else value for value in values]

"""The values that each column can take, as a treebank has them."""

from collections import Counter
from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from factored_astar._checks import texts
from factored_astar.ud.edits import Orthography, find_edit
from factored_astar.ud.guidelines import Guidelines
from factored_astar.ud.lemmas import Lemmatiser
from factored_astar.ud.lexicon import LemmaLexicon, regular_lemmas
from factored_astar.ud.tags import TAG_COLUMNS
from factored_astar.ud.treebank import BLANK, ROOT_RELATION, DependencyTree
from factored_astar.ud.version_2_lemmas import Version2Lemmatiser

WORD_COLUMNS = (*TAG_COLUMNS, "lemmas")
COLUMNS = (*WORD_COLUMNS, "deprels")

_MOST = {"upos": 256, "xpos": 1024, "feats": 1024, "lemmas": 512, "deprels": 256}
_FALLBACKS = {"upos": "X", "xpos": BLANK, "feats": BLANK, "lemmas": BLANK, "deprels": "dep"}
_MIN_EDIT_COUNT = 3


@dataclass
class Labels:
    """`classes` lists each column's values, commonest first; those of `lemmas` are edits."""

    classes: dict[str, list[str]]
    lemmatiser: Lemmatiser | Version2Lemmatiser
    guidelines: Guidelines | None  # unless it is of format version 2

    @classmethod
    def learn(cls, trees: Sequence[DependencyTree]) -> "Labels":
        orthography = Orthography.learn(
            pair for tree in trees for pair in zip(tree.words, regular_lemmas(tree), strict=True)
        )
        counts = {
            column: Counter(v for tree in trees for v in _values(tree, column, orthography))
            for column in COLUMNS
        }
        counts["lemmas"] = Counter(
            {e: n for e, n in counts["lemmas"].items() if n >= _MIN_EDIT_COUNT}
        )
        classes = {
            column: [name for name, _ in counts[column].most_common() if name][: _MOST[column]]
            or [_FALLBACKS[column]]
            for column in COLUMNS
        }
        lemmatiser = Lemmatiser(
            classes["lemmas"], LemmaLexicon.learn(trees, orthography), orthography
        )
        return cls(classes, lemmatiser, Guidelines.learn(classes, trees))

    def including(self, trees: Sequence[DependencyTree]) -> "Labels":
        """The same classes, with the lemmas and within the guidelines of another treebank too."""
        if not (trees and self.guidelines and isinstance(self.lemmatiser, Lemmatiser)):
            return self
        lexicon, orthography = deepcopy(self.lemmatiser.lexicon), self.lemmatiser.orthography
        lexicon.update(LemmaLexicon.learn(trees, orthography))
        lemmatiser = Lemmatiser(self.classes["lemmas"], lexicon, orthography)
        return Labels(self.classes, lemmatiser, self.guidelines.including(trees))

    def to_json(self) -> dict[str, Any]:
        guidelines = self.guidelines.to_json() if self.guidelines else {}
        return {"classes": self.classes} | self.lemmatiser.to_json() | guidelines

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> "Labels":
        classes = {column: texts(column, saved["classes"][column]) for column in COLUMNS}
        if not all(classes.values()):
            raise ValueError("a column has no values")
        if "lemmatiser" not in saved:
            return cls(classes, Version2Lemmatiser.from_json(classes["lemmas"], saved), None)
        lemmatiser = Lemmatiser.from_json(classes["lemmas"], saved)
        return cls(classes, lemmatiser, Guidelines.from_json(classes, saved))

    @cached_property
    def numbers(self) -> dict[str | None, dict[str | None, int]]:
        return {c: {name: n for n, name in enumerate(names)} for c, names in self.classes.items()}

    def numbered(self, tree: DependencyTree, column: str) -> list[int]:
        """Each word's class, or -1 where there is nothing to learn."""
        values = _values(tree, column, self.lemmatiser.orthography)
        return [self.numbers[column].get(value, -1) for value in values]


def _values(tree: DependencyTree, column: str, orthography: Orthography) -> Sequence[str | None]:
    if column == "lemmas":
        edits = [
            None if lemma == BLANK else find_edit(word, lemma, orthography)
            for word, lemma in zip(tree.words, regular_lemmas(tree), strict=True)
        ]
        return [edit.name if edit else None for edit in edits]
    values: list[str] = getattr(tree, column)
    if column == "deprels":  # the root's needs no scorer
        pairs_ = zip(values, tree.heads, strict=True)
        return [v if head and v not in (BLANK, ROOT_RELATION) else None for v, head in pairs_]
    return [None if column == "upos" and value == BLANK else value for value in values]

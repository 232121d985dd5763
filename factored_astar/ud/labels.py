"""The values that each column can take, as a treebank has them."""

from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from typing import Any

from factored_astar.ud.lemmas import BLANK, Lemmatiser, find_edit, learn_lexicon
from factored_astar.ud.treebank import DependencyTree

WORD_COLUMNS = ("upos", "xpos", "feats", "lemmas")
COLUMNS = (*WORD_COLUMNS, "deprels")
ROOT_RELATION = "root"

_MOST = {"upos": 256, "xpos": 1024, "feats": 1024, "lemmas": 512, "deprels": 256}
_FALLBACKS = {"upos": "X", "xpos": BLANK, "feats": BLANK, "lemmas": BLANK, "deprels": "dep"}
_MIN_EDIT_COUNT = 3


class Labels:
    """`classes` lists each column's values, commonest first; those of `lemmas` are edits."""

    def __init__(self, classes: dict[str, list[str]], lexicon: dict[str, dict[str, str]]) -> None:
        self.classes = {column: list(classes[column]) for column in COLUMNS}
        names = [name for names in classes.values() for name in names]
        if not (all(self.classes.values()) and all(isinstance(name, str) for name in names)):
            raise ValueError("a column has no values, or one that is not text")
        self.lemmatiser = Lemmatiser(self.classes["lemmas"], lexicon)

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
        examples = (
            row for t in trees for row in zip(t.words, t.upos, _regular_lemmas(t), strict=True)
        )
        return cls(classes, learn_lexicon(examples, set(classes["lemmas"])))

    def to_json(self) -> dict[str, Any]:
        return {"classes": self.classes, "lexicon": self.lemmatiser.lexicon}

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> "Labels":
        """Some files have a smaller lexicon, `irregular`, keyed by word, tab and UPOS."""
        if "lexicon" in saved:
            return cls(saved["classes"], saved["lexicon"])
        lexicon: dict[str, dict[str, str]] = {}
        for key, lemma in saved["irregular"].items():
            word, upos = key.rsplit("\t", 1)
            lexicon.setdefault(upos, {})[word] = lemma
        return cls(saved["classes"], lexicon)

    @cached_property
    def numbers(self) -> dict[str | None, dict[str | None, int]]:
        return {c: {name: n for n, name in enumerate(names)} for c, names in self.classes.items()}

    def numbered(self, tree: DependencyTree, column: str) -> list[int]:
        """Each word's class, or -1 where there is nothing to learn."""
        return [self.numbers[column].get(value, -1) for value in _values(tree, column)]


def _regular_lemmas(tree: DependencyTree) -> list[str]:
    """Blank for a typo, or the first part of a split word, whose lemma is another spelling's."""
    split = {head for head, own in zip(tree.heads, tree.deprels, strict=True) if own == "goeswith"}
    return [
        BLANK if number in split or "Typo=Yes" in feats else lemma
        for number, (lemma, feats) in enumerate(zip(tree.lemmas, tree.feats, strict=True), 1)
    ]


def _values(tree: DependencyTree, column: str) -> Sequence[str | None]:
    if column == "lemmas":
        pairs = zip(tree.words, _regular_lemmas(tree), strict=True)
        edits = [None if lemma == BLANK else find_edit(word, lemma) for word, lemma in pairs]
        return [edit.name if edit else None for edit in edits]
    values: list[str] = getattr(tree, column)
    if column == "deprels":  # the root's needs no scorer
        pairs_ = zip(values, tree.heads, strict=True)
        return [v if head and v not in (BLANK, ROOT_RELATION) else None for v, head in pairs_]
    return [None if column == "upos" and value == BLANK else value for value in values]

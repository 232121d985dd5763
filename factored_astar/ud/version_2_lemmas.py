"""The lemmatiser of model files of format version 2, whose lemmas must not change."""

from collections.abc import Collection, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from factored_astar.ud.annotation import WordColumns
from factored_astar.ud.edits import Edit, Orthography
from factored_astar.ud.treebank import BLANK

_KNOWN_LEMMA_NATS = 4.0


class Version2Lemmatiser:
    """`edits` are the names of a scorer's classes. `lexicon` is by UPOS, and then word."""

    orthography = Orthography()

    def __init__(self, edits: Sequence[str], lexicon: dict[str, dict[str, str]]) -> None:
        if not all(set(map(type, words.values())) <= {str} for words in lexicon.values()):
            raise ValueError("a lemma is not text")
        self._lexicon = lexicon
        self._edits = [None if name == BLANK else Edit.parse(name) for name in edits]

    @classmethod
    def from_json(cls, edits: Sequence[str], saved: dict[str, Any]) -> "Version2Lemmatiser":
        """Some files have a smaller lexicon, `irregular`, keyed by word, tab and UPOS."""
        if "lexicon" in saved:
            return cls(edits, saved["lexicon"])
        lexicon: dict[str, dict[str, str]] = {}
        for key, lemma in saved["irregular"].items():
            word, upos = key.rsplit("\t", 1)
            lexicon.setdefault(upos, {})[word] = lemma
        return cls(edits, lexicon)

    def to_json(self) -> dict[str, Any]:
        return {"lexicon": self._lexicon}

    def known_lemmas(self, upos: str) -> Collection[str]:
        return self._known.get(upos, ())

    def lemmas(self, sentence: WordColumns, scores: np.ndarray) -> list[str]:
        return list(map(self._lemma, sentence.words, sentence.upos, scores))

    def _lemma(self, word: str, upos: str, scores: np.ndarray) -> str:
        """`scores` rate the edits, in nats. One that gives a lemma of the lexicon gains a few."""
        words = self._lexicon.get(upos, {})
        if found := words.get(word) or (upos != "PROPN" and words.get(word.lower())):
            return found
        best, floor = None, -np.inf
        for number in np.argsort(-scores, kind="stable").tolist():
            if scores[number] < floor:
                break
            edit = self._edits[number]
            if lemma := BLANK if edit is None else edit.apply(word, self.orthography):
                if lemma in self._known.get(upos, ()):
                    return lemma
                if best is None:
                    best, floor = lemma, scores[number] - _KNOWN_LEMMA_NATS
        return best or word

    @cached_property
    def _known(self) -> dict[str, set[str]]:
        return {upos: set(words.values()) for upos, words in self._lexicon.items()}

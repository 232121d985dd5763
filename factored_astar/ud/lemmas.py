"""Lemmas: looked up for a word that the treebank has, and otherwise made by an edit script.

One edit serves every word that inflects alike. But which words do is largely a matter of memory
(`hoped`, `hopped`, `sold`), and a table remembers better than a network.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

BLANK = "_"

# With a smaller share for its commonest lemma, a word is left to its context, as `'s` is.
_SETTLED_SHARE = 0.7
_KNOWN_LEMMA_NATS = 4.0

_CASES: dict[str, Callable[[str], str]] = {
    "kept": str,
    "lower": str.lower,
    "title": str.capitalize,
    "upper": str.upper,
}


class Edit(NamedTuple):
    """Replace the ends of a word, whatever their case, and then set the case of the whole."""

    old_start: str
    new_start: str
    old_end: str
    new_end: str
    case: str

    @classmethod
    def parse(cls, name: str) -> "Edit":
        edit = cls(*name.split("\t"))
        if edit.case not in _CASES:
            raise ValueError(f"no such case as {edit.case!r}")
        return edit

    @property
    def name(self) -> str:
        return "\t".join(self)

    def apply(self, word: str) -> str | None:
        """The lemma, or None if the word does not have these ends."""
        start, end = len(self.old_start), len(word) - len(self.old_end)
        if start > end or (word[:start].lower(), word[end:].lower()) != (
            self.old_start,
            self.old_end,
        ):
            return None
        return _CASES[self.case](self.new_start + word[start:end] + self.new_end).strip() or None


@lru_cache(1 << 16)
def find_edit(word: str, lemma: str) -> Edit | None:
    """The edit that keeps the longest stem, or None if no edit gives the lemma."""
    from difflib import SequenceMatcher

    old, new = word.lower(), lemma.lower()
    at, to, size = 0, 0, len(old)
    if old != new:
        at, to, size = SequenceMatcher(
            None, old[:99], new[:99], autojunk=False
        ).find_longest_match()
    for case in ("lower", "kept", "title", "upper"):
        edit = Edit(old[:at], new[:to], old[at + size :], new[to + size :], case)
        if edit.apply(word) == lemma:
            return edit
    return None


def learn_lexicon(
    examples: Iterable[tuple[str, str, str]], edits: Collection[str]
) -> dict[str, dict[str, str]]:
    """From (word, UPOS, lemma), each lemma that is settled, or that none of `edits` gives."""
    seen: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    for word, upos, lemma in examples:
        if lemma != BLANK:
            seen[upos, word][lemma] += 1
    lexicon: dict[str, dict[str, str]] = {}
    for (upos, word), lemmas in sorted(seen.items()):
        lemma, count = lemmas.most_common(1)[0]
        edit = find_edit(word, lemma)
        if count >= _SETTLED_SHARE * lemmas.total() or edit is None or edit.name not in edits:
            lexicon.setdefault(upos, {})[word] = lemma
    return lexicon


class Lemmatiser:
    """`edits` are the names of a scorer's classes. `lexicon` is by UPOS, and then word."""

    def __init__(self, edits: Sequence[str], lexicon: dict[str, dict[str, str]]) -> None:
        if not all(set(map(type, words.values())) <= {str} for words in lexicon.values()):
            raise ValueError("a lemma is not text")
        self.lexicon = lexicon
        self._edits = [None if name == BLANK else Edit.parse(name) for name in edits]

    def lemma(self, word: str, upos: str, scores: np.ndarray) -> str:
        """`scores` rate the edits, in nats. One that gives a lemma of the lexicon gains a few."""
        words = self.lexicon.get(upos, {})
        if found := words.get(word) or (upos != "PROPN" and words.get(word.lower())):
            return found
        best, floor = None, -np.inf
        for number in np.argsort(-scores, kind="stable").tolist():
            if scores[number] < floor:
                break
            edit = self._edits[number]
            if lemma := BLANK if edit is None else edit.apply(word):
                if lemma in self._known.get(upos, ()):
                    return lemma
                if best is None:
                    best, floor = lemma, scores[number] - _KNOWN_LEMMA_NATS
        return best or word

    @cached_property
    def _known(self) -> dict[str, set[str]]:
        return {upos: set(words.values()) for upos, words in self.lexicon.items()}

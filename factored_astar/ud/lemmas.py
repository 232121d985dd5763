"""Lemmas as edit scripts, so that one class serves every word that inflects alike."""

from collections.abc import Callable
from difflib import SequenceMatcher
from functools import lru_cache
from typing import NamedTuple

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

"""Edit scripts, each of which turns every word that inflects alike into its lemma."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import takewhile
from typing import NamedTuple

from factored_astar._checks import texts

_CASES = ("lower", "kept", "title", "upper")
_APOSTROPHES = "'’"
_THOUSANDS = re.compile(r"(?<=\d),(?=\d{3}(?!\d))")


@dataclass(frozen=True)
class Orthography:
    """How a treebank spells its lemmas, where that is not Unicode's default."""

    capitals: str = ""
    smalls: str = ""  # the lower case of each capital, such as the Turkish `ı` for `I`
    apostrophe: str = ""  # the one that stands for both
    drops_commas: bool = False  # as in `1,000`

    def __post_init__(self) -> None:
        if len(self.capitals) != len(self.smalls) or self.apostrophe not in _APOSTROPHES:
            raise ValueError("the lemmas' orthography is ill-formed")
        texts("the lemmas' letters", [self.capitals, self.smalls])

    @classmethod
    def learn(cls, pairs: Iterable[tuple[str, str]]) -> "Orthography":
        """From (word, lemma)."""
        initials, marks = Counter[tuple[str, str]](), Counter[str]()
        drops = 0
        for word, lemma in pairs:
            if not word.isalpha():
                marks.update(mark for mark in _APOSTROPHES if mark in lemma)
                if _THOUSANDS.search(word):
                    drops += (lemma == _THOUSANDS.sub("", word)) - (lemma == word)
            if word[:1].isupper() and lemma[:1].islower() and lemma[0].upper() == word[0]:
                initials[word[0], lemma[0]] += 1
        smalls = {capital: small for (capital, small), _ in reversed(initials.most_common())}
        smalls = {capital: small for capital, small in smalls.items() if small != capital.lower()}
        smalls["İ"] = "i"  # Unicode adds a combining dot, which no treebank wants
        apostrophe = max(_APOSTROPHES, key=marks.__getitem__)
        return cls("".join(smalls), "".join(smalls.values()), apostrophe, drops > 0)

    def respell(self, word: str) -> str:
        if word.isalpha() or not self.apostrophe:
            return word
        if self.drops_commas:
            word = _THOUSANDS.sub("", word)
        return word.replace("’" if self.apostrophe == "'" else "'", self.apostrophe)

    def lower(self, word: str) -> str:
        for capital in self.capitals:  # they are few, and `translate` is slow on a long text
            if capital in word:
                return word.translate(self._to_lower).lower()
        return word.lower()

    def in_case(self, word: str, case: str) -> str:
        if case == "kept":
            return word
        if case == "lower":
            return self.lower(word)
        if case == "upper":
            return word.translate(self._to_upper).upper()
        return (
            word[:1].translate(self._to_upper) + word[1:].translate(self._to_lower)
        ).capitalize()

    def recased(self, lemma: str, word: str, case: str) -> str:
        """As `in_case`, but `kept` gives the lemma the case of the word that it came from."""
        if case != "kept":
            return self.in_case(lemma, case)
        if lemma == word:
            return word
        pairs = zip(self.lower(word), self.lower(lemma), strict=False)
        shared = sum(1 for _ in takewhile(lambda pair: pair[0] == pair[1], pairs))
        rest = "upper" if word[-2:].isupper() else "lower" if shared or word.islower() else "title"
        return word[:shared] + self.in_case(lemma[shared:], rest)

    @cached_property
    def _to_lower(self) -> dict[int, int]:
        return str.maketrans(self.capitals, self.smalls)

    @cached_property
    def _to_upper(self) -> dict[int, int]:
        """`İ` is the capital of `i` only where `I` belongs to another letter."""
        return str.maketrans(self.smalls, self.capitals) if "I" in self.capitals else {}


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

    def apply(self, word: str, orthography: Orthography) -> str | None:
        """The lemma, or None if the word does not have these ends."""
        start, end, lower = len(self.old_start), len(word) - len(self.old_end), orthography.lower
        if (
            start > end
            or lower(word[end:]) != self.old_end
            or lower(word[:start]) != self.old_start
        ):
            return None
        lemma = self.new_start + word[start:end] + self.new_end
        return orthography.in_case(lemma, self.case).strip() or None


@lru_cache(1 << 16)
def find_edit(word: str, lemma: str, orthography: Orthography) -> Edit | None:
    """The edit that keeps the longest stem, or None if no edit gives the lemma."""
    from difflib import SequenceMatcher

    word, lemma = orthography.respell(word), orthography.respell(lemma)
    old, new = orthography.lower(word), orthography.lower(lemma)
    at, to, size = 0, 0, len(old)
    if old != new:
        at, to, size = SequenceMatcher(
            None, old[:99], new[:99], autojunk=False
        ).find_longest_match()
    for case in _CASES:
        edit = Edit(old[:at], new[:to], old[at + size :], new[to + size :], case)
        if edit.apply(word, orthography) == lemma:
            return edit
    return None

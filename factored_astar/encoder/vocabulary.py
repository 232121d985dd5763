"""The descriptions of a word that have embeddings: the word itself, its shape and its pieces."""

from collections import Counter
from collections.abc import Iterable, Mapping
from functools import lru_cache
from struct import Struct

import numpy as np

from factored_astar.text.shape import word_shape

NONE = -1  # pads a word's rows
UNKNOWN = 0  # the row of an unknown word
ABSENT = 1  # the row of an unknown shape or affix

_FIXED = 10  # descriptions that every word has: itself, its shape, four suffixes and four prefixes
_DIGITS = str.maketrans("123456789", "0" * 9)
_MIN_TYPES = 3
_GRAM = 4
_LONGEST_CACHED = 64


class Vocabulary:
    """A word has rows for itself, its shape, its affixes and up to `grams` inner pieces.

    `spellings` replaces characters that training hardly showed, such as `½`, with some that it did.
    """

    def __init__(
        self, descriptions: list[str], grams: int = 0, spellings: dict[str, str] | None = None
    ) -> None:
        self.descriptions, self.grams, self.spellings = descriptions, grams, spellings or {}
        self._respelling = str.maketrans(self.spellings)
        self.size = len(descriptions) + 2
        self._rows = dict(zip(descriptions, range(2, self.size), strict=True))
        self._defaults = UNKNOWN, *[ABSENT] * (_FIXED - 1), *[NONE] * grams
        self._pack = Struct(f"={len(self._defaults)}i").pack
        self._look_up = lru_cache(1 << 15)(self._find_rows)

    @classmethod
    def learn(cls, counts: Mapping[str, int], grams: int, most: int) -> "Vocabulary":
        """Keep the commonest words, and the shapes and pieces that most words share."""
        words: Counter[str] = Counter()
        shared: Counter[str] = Counter()
        for word, count in counts.items():
            whole, *parts = _describe(word, grams)
            words[whole] += count
            shared.update(parts)

        def commonest(tally: Mapping[str, int], limit: int) -> list[str]:
            return sorted(tally, key=lambda name: (-tally[name], name))[:limit]

        pieces = commonest({p: n for p, n in shared.items() if n >= _MIN_TYPES}, most // 3)
        return cls(sorted(pieces + commonest(words, most - len(pieces))), grams)

    def rows(self, words: Iterable[str]) -> np.ndarray:
        """[word, description]; the word's own row comes first."""
        found = [
            self._look_up(word) if len(word) <= _LONGEST_CACHED else self._find_rows(word)
            for word in words
        ]
        return np.frombuffer(bytearray().join(found), np.int32).reshape(-1, _FIXED + self.grams)

    def _find_rows(self, word: str) -> bytes:
        descriptions, row = _describe(word.translate(self._respelling), self.grams), self._rows.get
        rows = map(row, descriptions, self._defaults)
        return self._pack(*rows, *self._defaults[len(descriptions) :])


def _describe(word: str, grams: int) -> list[str]:
    lower = word.lower() if word.isalpha() else word.lower().translate(_DIGITS)
    inner = range(1, min(len(lower) - _GRAM, grams + 1))
    return [
        *("w " + lower, "c " + word_shape(word)),
        *("s1 " + lower[-1:], "s2 " + lower[-2:], "s3 " + lower[-3:], "s4 " + lower[-4:]),
        *("p1 " + lower[:1], "p2 " + lower[:2], "p3 " + lower[:3], "p4 " + lower[:4]),
        *["g " + lower[start : start + _GRAM] for start in inner],
    ]

"""The descriptions of a word that have embeddings: the word itself, its shape and its affixes."""

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np

from factored_astar.text.shape import word_shape

UNKNOWN = 0  # the row of an unknown word
ABSENT = 1  # the row of any other unknown description

_SUFFIXES, _PREFIXES = (1, 2, 3, 4), (1, 2, 3, 4)
_DIGITS = str.maketrans("123456789", "0" * 9)
_MIN_TYPES = 3


class Vocabulary:
    def __init__(self, descriptions: list[str]) -> None:
        self.descriptions = descriptions
        self.size = len(descriptions) + 2
        self._rows = {description: row for row, description in enumerate(descriptions, 2)}
        self._look_up = lru_cache(1 << 15)(self._find_rows)

    @classmethod
    def learn(cls, words: Iterable[str]) -> "Vocabulary":
        """Keep every word, and each shape or affix that several words share."""
        described = [_describe(word) for word in set(words)]
        shared = Counter(description for row in described for description in row[1:])
        kept = {description for description, types in shared.items() if types >= _MIN_TYPES}
        return cls(sorted(kept | {row[0] for row in described}))

    def rows(self, words: Sequence[str]) -> np.ndarray:
        """[word, description]; the word's own row comes first."""
        return np.array([self._look_up(word) for word in words], np.int32)

    def _find_rows(self, word: str) -> tuple[int, ...]:
        whole, *parts = _describe(word)
        return (self._rows.get(whole, UNKNOWN), *[self._rows.get(part, ABSENT) for part in parts])


def _describe(word: str) -> list[str]:
    lower = word.lower().translate(_DIGITS)
    return [
        f"w {lower}",
        f"c {word_shape(word)}",
        *[f"s{size} {lower[-size:]}" for size in _SUFFIXES],
        *[f"p{size} {lower[:size]}" for size in _PREFIXES],
    ]

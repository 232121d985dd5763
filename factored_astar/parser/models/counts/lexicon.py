"""The counting models' lexicon: P(word | tag), smoothed for rare and unknown words.

P(tag | word) is refined along a chain of ever closer descriptions of the word, each smoothed
towards the last: its shape, its shape with suffixes of one to four letters, the word in lower
case, and the word itself. Shapes and suffixes count each word type once, since an unknown word is
like the rare ones. Bayes' rule then turns the estimate round.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from factored_astar._archive import Arrays
from factored_astar._checks import integers, texts
from factored_astar._kernels.fixed_point import IMPOSSIBLE, MAX_LOCAL, SCALE
from factored_astar._kernels.jit import lean_kernel
from factored_astar.text.shape import word_shape

_LONGEST_SUFFIX = 4
_SIGNATURE_PRIOR = 4.0  # in word types
_WORD_PRIOR = 0.6  # in tokens
_SPLIT_PRIOR = 3.0  # in tokens
# A tag this much less likely than a word's best is ruled out. This is part of the model.
_SUPPORT = 2e-3
_RARE = 20


class _Totals(NamedTuple):
    tag_of_state: np.ndarray
    tag_counts: np.ndarray
    state_counts: np.ndarray
    state_share: np.ndarray  # [state] of its tag's word types


class Lexicon:
    def __init__(self, tags: Sequence[str], words: list[str], entries: np.ndarray) -> None:
        """`tags` has each tag state's tag; `entries` has rows of (word, tag state, count)."""
        self.words = words
        self._number = {word: index for index, word in enumerate(words)}
        self.tag_names = sorted(set(tags))
        self.tag_of_state = np.searchsorted(self.tag_names, tags).astype(np.int32)
        self._entries = entries[np.lexsort((entries[:, 1], entries[:, 0]))]
        word, state, count = self._entries.T
        self._first_entry = np.searchsorted(word, np.arange(len(words) + 2)).tolist()
        state_counts = np.bincount(state, count, len(tags))
        self._tag_counts = self._by_tag(state_counts)
        state_types = np.bincount(state, minlength=len(tags))
        share = state_types / self._by_tag(state_types)[self.tag_of_state]
        self._totals = _Totals(self.tag_of_state, self._tag_counts, state_counts, share)
        self._count_descriptions()
        self._look_up = lru_cache(1 << 14)(self._probabilities)
        self._guess = lru_cache(1 << 13)(self._guess_from)

    @classmethod
    def count(cls, tags: Sequence[str], tagged: Iterable[tuple[str, int]]) -> "Lexicon":
        counts = Counter(tagged)
        words = sorted({word for word, _ in counts})
        number = {word: index for index, word in enumerate(words)}
        rows = [(number[word], state, count) for (word, state), count in counts.items()]
        return cls(tags, words, np.array(rows, np.int32))

    def export(self) -> tuple[dict[str, Any], Arrays]:
        return {"words": self.words}, {"lexicon": self._entries}

    @classmethod
    def restore(cls, tags: Sequence[str], header: dict[str, Any], arrays: Arrays) -> "Lexicon":
        words = texts("the vocabulary", header["words"])
        ends = len(words), len(tags), 1 << 31
        entries = integers("the lexicon", arrays["lexicon"], (None, 3), (0, 0, 1), ends)
        if not all(np.bincount(entries[:, n], minlength=ends[n]).all() for n in (0, 1)):
            raise ValueError("a word or a tag is not in the lexicon")
        return cls(tags, words, entries)

    def numbers(self, words: Sequence[str]) -> np.ndarray:
        """Each word's place in `words`, or one past the end if it is unknown."""
        return np.array([self._number.get(word, len(self.words)) for word in words], np.int64)

    def emissions(
        self, words: Sequence[str], tags: Sequence[str | None], open_class: bool = False
    ) -> tuple[np.ndarray, np.ndarray]:
        """For each word, log P(word | tag state) in fixed point, and P(word | tag).

        A word with a given tag takes that alone; with `open_class`, the others take any.
        """
        rows = [
            self._look_up(word, place == 0, tag, open_class)
            for place, (word, tag) in enumerate(zip(words, tags, strict=True))
        ]
        return np.array([row[0] for row in rows]), np.array([row[1] for row in rows])

    def ruled_out(self, words: Sequence[str], tags: Sequence[str | None]) -> list[str | None]:
        offered = self.emissions(words, [None] * len(words))[1]
        return [
            tag if tag in self.tag_names and not row[self.tag_names.index(tag)] else None
            for tag, row in zip(tags, offered, strict=True)
        ]

    def likeliest_tag(self, word: str) -> str:
        by_tag = self._look_up(word, False, None, False)[1]
        return self.tag_names[(by_tag * self._tag_counts).argmax()]

    def _probabilities(
        self, word: str, initial: bool, allowed: str | None, open_class: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        index = self._number.get(word, len(self.words))
        own = self._entries[self._first_entry[index] : self._first_entry[index + 1]]
        own_tags = np.bincount(self.tag_of_state[own[:, 1]], own[:, 2], len(self.tag_names))
        own_tags = own_tags.astype(np.float64, copy=False)  # of no entries, they are integers
        posterior = self._posterior(word, initial, own_tags)
        if allowed is not None:
            posterior = posterior * [name == allowed for name in self.tag_names]
        support = _SUPPORT if allowed is None and not open_class else 0.0
        by_state, by_tag = np.zeros(len(self.tag_of_state), np.int32), np.empty(len(posterior))
        _turn_round(self._totals, own, own_tags, posterior, support, by_state, by_tag)
        return by_state, by_tag

    def _posterior(self, word: str, initial: bool, own_tags: np.ndarray) -> np.ndarray:
        """P(tag | word)."""
        # A capital that opens a sentence says little.
        forms = [word, word.lower()] if initial and word.istitle() else [word]
        known = self._descriptions
        guesses = [
            self._guess(tuple(known[s] for s in _signatures(form) if s in known)) for form in forms
        ]
        posterior = guesses[0] if len(guesses) == 1 else np.mean(guesses, axis=0)
        variants = self._variants.get(word.lower(), ())
        others = [index for index in variants if self.words[index] != word]
        if others:
            counts = self._word_tags[others].sum(axis=0)
            trust = 4.0 if initial else 1.0
            posterior = _smooth(counts * min(1.0, trust / counts.sum()), posterior, _WORD_PRIOR)
        return _smooth(own_tags, posterior, _WORD_PRIOR)

    def _guess_from(self, descriptions: tuple[int, ...]) -> np.ndarray:
        """P(tag | descriptions), of which the last is the closest."""
        if not descriptions:
            return self._prior
        coarser = self._guess(descriptions[:-1])
        return _smooth(self._types[descriptions[-1]], coarser, _SIGNATURE_PRIOR)

    def _by_tag(self, by_state: np.ndarray) -> np.ndarray:
        return np.bincount(self.tag_of_state, by_state, len(self.tag_names))

    def _count_descriptions(self) -> None:
        word, state, count = self._entries.T
        self._word_tags = np.zeros((len(self.words), len(self.tag_names)), np.float32)
        np.add.at(self._word_tags, (word, self.tag_of_state[state]), count)
        totals = self._word_tags.sum(axis=1)
        self._variants: dict[str, list[int]] = {}
        for index, spelling in enumerate(self.words):
            self._variants.setdefault(spelling.lower(), []).append(index)

        self._descriptions: dict[str, int] = {}
        rare = np.flatnonzero(totals <= _RARE)
        pairs = [
            (self._descriptions.setdefault(signature, len(self._descriptions)), index)
            for index in rare.tolist()
            for signature in _signatures(self.words[index])
        ]
        rows, members = np.array(pairs, np.int64).reshape(-1, 2).T
        shares = self._word_tags / totals[:, None]
        self._types = np.zeros((len(self._descriptions), len(self.tag_names)), np.float32)
        for tag in range(len(self.tag_names)):
            self._types[:, tag] = np.bincount(rows, shares[members, tag], len(self._types))
        self._prior = _smooth(shares[rare].sum(axis=0), 1 / len(self.tag_names), 1.0)


@lean_kernel
def _turn_round(
    totals: _Totals,
    own: np.ndarray,
    own_tags: np.ndarray,
    posterior: np.ndarray,
    support: float,
    by_state: np.ndarray,
    by_tag: np.ndarray,
) -> None:
    """Bayes' rule, for a word with `own` entries. `by_state` starts at zero."""
    tag_of_state, tag_counts, state_counts, state_share = totals
    frequency = least = 0.0
    for entry in range(len(own)):
        by_state[own[entry, 1]] = own[entry, 2]
        frequency += own[entry, 2]
    frequency = max(frequency, 1.0)
    for probability in posterior:
        least = max(least, support * probability)
    for tag, probability in enumerate(posterior):
        by_tag[tag] = (
            min(probability * frequency / tag_counts[tag], 1.0) if probability >= least else 0.0
        )
    for state, tag in enumerate(tag_of_state):
        if by_tag[tag] == 0:
            by_state[state] = IMPOSSIBLE
            continue
        share = (by_state[state] + _SPLIT_PRIOR * state_share[state]) / (
            own_tags[tag] + _SPLIT_PRIOR
        )
        nats = np.log(min(posterior[tag] * share * frequency / state_counts[state], 1.0))
        by_state[state] = np.rint(max(-MAX_LOCAL, nats * SCALE))


def _signatures(word: str) -> list[str]:
    shape, lower = word_shape(word), word.lower()
    return [
        f"{shape} {lower[len(lower) - size :]}"
        for size in range(min(_LONGEST_SUFFIX + 1, len(lower)))
    ]


def _smooth(counts: np.ndarray, prior: np.ndarray | float, strength: float) -> np.ndarray:
    return (counts + strength * prior) / (counts.sum() + strength)
